"""The parameter ``members``, which says what each numbered link set of a user's model contains."""

from collections.abc import Iterable

import numpy as np
import pyomo.environ as pyo

from optmesh.formulations.builder import Model
from optmesh.formulations.linksets.pool import LinkSet
from optmesh.network.signals import SinrModel

# A transmission as a model names it: the ids of its sender and its receiver, and its Mb/s.
Member = tuple[str, str, float]


def add_members(model: Model, signals: SinrModel, link_sets: Iterable[LinkSet]) -> None:
    """Add ``members`` to a model whose set ``link_sets`` numbers these link sets from 0."""
    model.members = pyo.Param(
        model.link_sets,
        within=pyo.Any,
        mutable=True,  # Column generation adds further link sets.
        doc="The source, the target and the rate in Mb/s of each transmission of the link set.",
    )
    for number, link_set in enumerate(link_sets):
        model.members[number] = named_members(signals, link_set)


def named_members(signals: SinrModel, link_set: LinkSet) -> tuple[Member, ...]:
    """Name the arcs and levels of a link set by routers and rates."""
    return tuple((*signals.arc_ids[arc], float(signals.rates[level])) for arc, level in link_set)


def numbered_members(signals: SinrModel, members: Iterable[Member]) -> LinkSet:
    """Return the link set of some transmissions, whose arcs and rates the network must have."""
    number = signals.mesh.router_number
    return tuple(
        sorted(
            (
                signals.arc_number[number[source], number[target]],
                int(np.searchsorted(signals.rates, rate)),
            )
            for source, target, rate in members
        )
    )


def link_set_of(model: Model, signals: SinrModel, number: int) -> LinkSet:
    """Return the link set that has this number in a model."""
    return numbered_members(signals, model.members[number].value)
