"""FITC, the heuristic of Maleki and Mirjalily for the topology problem.

The paper is "Fault-tolerant interference-aware topology control in multi-radio multi-channel
wireless mesh networks" (Computer Networks 110, 2016). Its heuristic has two parts:

1. ``form_network`` is the network formation and modification algorithm, NFMA. It chooses the
   links, the paths and the channels.
2. ``schedule_demands`` is the throughput maximisation that preserves K-connectivity, TMKC. It
   chooses the schedule, with the powers and rates.

``optmesh/solving/topology/fitc.py`` runs the two as the method ``fitc``.
``docs/topology-methods.md`` lists where this implementation departs from the paper.
"""

from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from optmesh.base.arrays import Bools2, Floats2
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, join_names
from optmesh.base.limits import MAX_RATES
from optmesh.base.records import Fraction, Rate, Record
from optmesh.formulations.topology.columns import Route
from optmesh.heuristics.topology import tmkc
from optmesh.heuristics.topology.channels import (
    interference_aware_assignment,
    random_common_assignment,
)
from optmesh.heuristics.topology.formation import (
    Backbone,
    PathWeights,
    k_connected_links,
    minimum_power,
    select_backbone,
)
from optmesh.heuristics.topology.plans import build_plan
from optmesh.problems.topology.data import TopologyData
from optmesh.problems.topology.plan import TopologyPlan


class FitcOptions(Record):
    """The options of the method ``fitc``. The defaults give the heuristic of the paper."""

    assignment: Literal["ia-ca", "rc-ca"] = Field(
        default="ia-ca",
        description="How channels are assigned: by interference (ia-ca), or as one common channel "
        "and random others (rc-ca).",
    )
    selection: Literal["ia-cs", "r-cs"] = Field(
        default="ia-cs",
        description="Which of its channels a link sends on: the one with the best SINR (ia-cs), "
        "or a random one (r-cs).",
    )
    hops_weight: Fraction = Field(
        default=1 / 3, description="The weight of a path's number of hops in its cost."
    )
    power_weight: Fraction = Field(
        default=1 / 3, description="The weight of a path's transmit powers in its cost."
    )
    balance_weight: Fraction = Field(
        default=1 / 3, description="The weight of how often other paths use a path's routers."
    )
    interference: Literal["hybrid", "full"] = Field(
        default="hybrid",
        description="Which interference counts: only that within the interference range (hybrid), "
        "or all of it (full).",
    )
    fixed_power: bool = Field(
        default=False, description="Whether every transmission uses the maximum power."
    )
    fixed_rate: Rate | None = Field(
        default=None, description="The one rate that every transmission uses, in Mb/s."
    )
    improve: Literal["nothing", "schedule", "routes"] = Field(
        default="nothing",
        description="What to optimise afterwards: nothing, the schedule (schedule), or the routes "
        "and the schedule (routes).",
    )

    def model_post_init(self, _: Any) -> None:
        """Refuse weights under which all paths cost the same."""
        if self.hops_weight == self.power_weight == self.balance_weight == 0:
            raise InputError("one of hops_weight, power_weight and balance_weight must be above 0")


def form_network(
    data: TopologyData, options: FitcOptions, rng: Generator, clock: Clock
) -> tuple[Backbone, Bools2]:
    """Choose the links and paths, and a channel assignment that keeps those links (NFMA).

    The links of ``data`` must be K-connected, so any relays must have been added.
    """
    links = k_connected_links(data, minimum_power(data), clock)
    weights = PathWeights(
        hops=options.hops_weight, power=options.power_weight, balance=options.balance_weight
    )
    backbone = select_backbone(data, links, weights, clock)
    if options.assignment == "rc-ca":
        tuned = random_common_assignment(data, rng)
    else:
        snr = _assumed_snr(data, options)
        tuned = interference_aware_assignment(data, backbone.links, snr, clock)
    return backbone, tuned


def schedule_demands(
    data: TopologyData,
    backbone: Backbone,
    tuned: Bools2,
    options: FitcOptions,
    rng: Generator,
    clock: Clock,
) -> TopologyPlan:
    """Send each demand along its best path, schedule the traffic (TMKC), and return the plan."""
    signals = data.signals
    primary_paths = [paths[0] for paths in backbone.paths]
    # Equations 40 to 42: the traffic of each arc, and the arcs that have any.
    arc_megabits = np.zeros(len(signals.arcs))
    for path, megabits in zip(primary_paths, data.megabits, strict=True):
        arc_megabits[path] += megabits
    loaded_arcs = np.flatnonzero(arc_megabits).astype(np.int32)

    senders, receivers = signals.arcs[loaded_arcs].T
    allowed_channels = tuned[senders] & tuned[receivers]
    if options.selection == "r-cs":
        allowed_channels = _keep_one_random_channel(allowed_channels, rng)

    settings = tmkc.Settings(
        interference_snr=_assumed_snr(data, options),
        min_power=1.0 if options.fixed_power else minimum_power(data),
        fixed_level=_level_of_rate(data, options.fixed_rate),
    )
    schedule = tmkc.build_schedule(
        signals, loaded_arcs, arc_megabits[loaded_arcs], allowed_channels, settings, clock
    )
    route_fractions = {Route.along(demand, path): 1.0 for demand, path in enumerate(primary_paths)}
    return build_plan(data, tuned, schedule, route_fractions, backbone.paths)


def _keep_one_random_channel(allowed_channels: Bools2, rng: Generator) -> Bools2:
    """Keep one of the allowed channels in each arc's row. This is random selection, R-CS."""
    draws = np.where(allowed_channels, rng.random(allowed_channels.shape), -1)
    selected = np.zeros_like(allowed_channels)
    selected[np.arange(len(selected)), draws.argmax(axis=1)] = True
    return selected


def _assumed_snr(data: TopologyData, options: FitcOptions) -> Floats2:
    """Return the signal between each two routers that FITC counts as interference."""
    if options.interference == "hybrid":
        return data.signals.snr
    return data.signals.snr_without_cutoff


def _level_of_rate(data: TopologyData, rate: float | None) -> int | None:
    """Return the position of the option ``fixed_rate`` among the rates, if it is set."""
    if rate is None:
        return None
    rates: list[float] = data.signals.rates.tolist()
    if rate in rates:
        return rates.index(rate)
    valid_rates = join_names([f"{valid:g}" for valid in rates], MAX_RATES)
    if rate in data.signals.required_sinr:
        # The SINR rises from level to level, so the next level has the least of all higher rates.
        better_rate = min(higher for higher in rates if higher > rate)
        cause = (
            f"the radio's rate of {rate:g} Mb/s is never used, because {better_rate:g} Mb/s needs "
            f"no more SINR; choose one of the rates in use ({valid_rates})"
        )
    else:
        cause = f"must be one of the radio's rates in use ({valid_rates}), not {rate:g}"
    raise InputError(cause, ("fitc", "fixed_rate"))
