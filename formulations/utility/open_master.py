"""The master LP in a form that stays correct under a user's own constraints and link sets.

The master of ``master_model.py`` relies on its optimum being that of the instance: it has only the
arcs that the optimum needs, and a lower bound on each rate that only the optimum is known to meet.
This form assumes neither. It adds these components:

``members[link_set]``
    The transmissions of each link set.
``touches[index]``
    The sender and the rate in Mb/s of each row of ``tangent``.
``absorption``
    A constraint for each gateway.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo

from optmesh.base.clock import Clock
from optmesh.base.limits import MAX_MBPS
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.linksets.members import add_members, link_set_of, named_members
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.utility.master_model import (
    Tangents,
    add_master,
    sender_rate_ranges,
    tangent_row,
)
from optmesh.problems.utility.data import UtilityData

# A sender gets no further tangent if it has one within this relative distance of its rate.
_TANGENT_TOLERANCE = 1e-4
# A new tangent touches at no less than this share of the rate that the LP credits to the sender.
# That keeps its slope finite if the sender's rate is 0.
_LARGEST_STEP = 0.1
# Below this share of its highest rate, a sender counts as silent, and gets no further tangent.
_SMALLEST_RATE = 1e-6
# No rate has a logarithm above this, whatever a model without tangents may say.
_LARGEST_LOGARITHM = math.log(MAX_MBPS)


def open_master_model(
    data: UtilityData, pool: LinkSetPool, tangents: Tangents, clock: Clock | None = None
) -> Model:
    """Build the master LP over the arcs of any pool. Senders that have no path get the rate 0."""
    build = ModelBuilder("utility_master", clock)
    model = build.model
    add_master(build, data, pool, tangents)
    add_members(model, data.signals, pool)
    model.touches = pyo.Param(
        model.tangents,
        within=pyo.Any,
        mutable=True,  # Column generation adds further tangents.
        doc="The sender, and the rate in Mb/s at which the tangent touches its logarithm.",
    )
    for index, router_and_point in enumerate(tangents):
        model.touches[index] = router_and_point
    for sent in model.sent.values():
        sent.setlb(0)
    for (source, _), flow in model.flow.items():
        if source not in model.relays and source not in model.gateways:
            flow.setub(0)  # No gateway can be reached from here.
    sources = {source for source, _ in model.arcs}

    @build.constraint(model.gateways)
    def absorption(m: Model, gateway: str) -> Any:
        """A gateway may pass traffic on to another gateway, but it does not create any.

        passed[g] >= 0
        """
        if gateway not in sources:
            return SKIP
        return m.passed[gateway] >= 0

    return model


def _ignore(_items: list[Any]) -> None:
    pass


class OpenMaster:
    """Adds link sets and tangents to a model from ``open_master_model``.

    Unlike ``Master``, it changes the Pyomo model itself, so that the model ends up with the
    solution. ``on_change`` is told of each variable and constraint that is added or rewritten.

    Attributes
    ----------
    model
        The model.
    pool
        The model's link sets. Add to it only through ``add_link_sets``.
    """

    def __init__(
        self, model: Model, data: UtilityData, on_change: Callable[[list[Any]], None] = _ignore
    ) -> None:
        self.model = model
        self._data = data
        self._on_change = on_change
        self._link_sets = [link_set_of(model, data.signals, number) for number in model.members]
        self.pool = LinkSetPool(data.signals, self._link_sets)
        self._points: dict[str, list[float]] = defaultdict(list)
        for entry in model.touches.values():
            router, point = entry.value
            self._points[router].append(point)
        self._highest_rate = {router: top for router, (_, top) in sender_rate_ranges(data).items()}

    def add_link_sets(self, link_sets: Iterable[LinkSet]) -> int:
        """Add a ``share`` for each set that is new and feasible, and return how many there were."""
        model = self.model
        count_before = len(self._link_sets)
        for link_set in link_sets:
            if not self.pool.add(link_set):
                continue
            number = len(self._link_sets)
            self._link_sets.append(link_set)
            model.link_sets.add(number)
            members = named_members(self._data.signals, link_set)
            model.members[number] = members
            share = model.share[number]
            share.set_value(0)
            self._add_to_row(model.time[0], share)
            for source, target, rate in members:
                self._add_to_row(model.capacity[source, target], -rate * share)
            self._on_change([share])
        return len(self._link_sets) - count_before

    def add_tangents(self) -> int:
        """Add a tangent for each sender whose logarithm the solution overestimates.

        Returns the number of new tangents.
        """
        model = self.model
        if model.component("tangent") is None:
            return 0  # The user has deleted the constraint.
        count_before = len(model.tangents)
        for router in model.senders:
            flow_count = int(self._data.flow_counts[self._data.mesh.router_number[router]])
            rate = model.sent[router].value
            utility = model.utility[router].value
            if utility is None:
                continue  # The user has taken this variable out of every constraint.
            credited_rate = flow_count * math.exp(min(utility, _LARGEST_LOGARITHM))
            point = max(rate, _LARGEST_STEP * credited_rate)
            if credited_rate <= rate or point < _SMALLEST_RATE * self._highest_rate[router]:
                continue
            if any(abs(known / point - 1) <= _TANGENT_TOLERANCE for known in self._points[router]):
                continue
            index = len(model.tangents)
            model.tangents.add(index)
            model.touches[index] = (router, point)
            model.tangent[index] = tangent_row(model, router, point, flow_count)
            self._points[router].append(point)
            self._on_change([model.tangent[index]])
        return len(model.tangents) - count_before

    def shares(self) -> dict[LinkSet, float]:
        """Return the link sets that the solution uses, with their shares of the time."""
        values = (share.value for share in self.model.share.values())
        pairs = zip(self._link_sets, values, strict=True)
        return {link_set: share for link_set, share in pairs if share > 0}

    def _add_to_row(self, row: Any, term: Any) -> None:
        """Add a term to the left side of a constraint of the form ``body <= upper``."""
        row.set_value(row.body + term <= pyo.value(row.upper))
        self._on_change([row])
