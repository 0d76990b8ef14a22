"""FITC, by Maleki and Mirjalily, "Fault-tolerant interference-aware topology control in multi-radio
multi-channel wireless mesh networks". docs/topology-methods.md lists our departures.
"""

from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from optmesh.base.arrays import Bools2, Floats2
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, join_names
from optmesh.base.records import Fraction, Rate, Record
from optmesh.core.run import Run
from optmesh.heuristics.topology import tmkc
from optmesh.heuristics.topology.channels import interference_aware, random_common
from optmesh.heuristics.topology.formation import Backbone, best_paths, connect, least_power
from optmesh.heuristics.topology.plans import along, written
from optmesh.heuristics.topology.relays import repaired
from optmesh.problems.instance import Instance
from optmesh.problems.topology.data import TopologyData
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.solving.topology.scheduling import offer_rescheduled


class FitcOptions(Record):
    assignment: Literal["ia-ca", "rc-ca"] = Field(
        default="ia-ca", description="channels by interference; or rc-ca: one common, rest random"
    )
    selection: Literal["ia-cs", "r-cs"] = Field(
        default="ia-cs", description="a link's channel by its SINR; or r-cs: at random"
    )
    hops_weight: Fraction = Field(default=1 / 3, description="of a path's hops in its cost")
    power_weight: Fraction = Field(default=1 / 3, description="of its powers")
    balance_weight: Fraction = Field(default=1 / 3, description="of the use of its routers")
    interference: Literal["hybrid", "full"] = Field(
        default="hybrid", description="heed the interference range; or full: hear everything"
    )
    fixed_power: bool = Field(default=False, description="always send with the maximum power")
    fixed_rate: Rate | None = Field(default=None, description="always send at this many Mb/s")
    improve: Literal["nothing", "schedule", "routes"] = Field(
        default="nothing", description="then find the best schedule; or the best routes with it"
    )

    def model_post_init(self, _: Any) -> None:
        if not (self.hops_weight or self.power_weight or self.balance_weight):
            raise InputError("one of the three weights must be above 0")


def fitc(instance: Instance, options: FitcOptions, run: Run) -> None:
    run.stage = "forming the network"
    data = repaired(instance, run.clock)
    backbone, tuned = form(data, options, run.rng, run.clock)
    run.stage = "scheduling"
    plan = schedule(data, backbone, tuned, options, run.rng, run.clock)
    if options.improve == "nothing":
        run.offer(plan)
    else:
        offer_rescheduled(instance, plan, run, options.improve == "routes")


def form(
    data: TopologyData, options: FitcOptions, rng: Generator, clock: Clock
) -> tuple[Backbone, Bools2]:
    """NFMA: the links, the paths and the channels."""
    weights = np.array([options.hops_weight, options.power_weight, options.balance_weight])
    backbone = best_paths(data, connect(data, least_power(data), clock), weights, clock)
    if options.assignment == "rc-ca":
        return backbone, random_common(data, rng)
    return backbone, interference_aware(data, backbone.links, _heard(data, options), clock)


def schedule(
    data: TopologyData,
    backbone: Backbone,
    tuned: Bools2,
    options: FitcOptions,
    rng: Generator,
    clock: Clock,
) -> TopologyPlan:
    """TMKC, with each demand on its best path."""
    signals, loads = data.signals, np.zeros(len(data.signals.arcs))
    for paths, megabits in zip(backbone.paths, data.megabits, strict=True):
        loads[paths[0]] += megabits
    arcs = np.flatnonzero(loads).astype(np.int32)
    usable = tuned[signals.arcs[arcs, 0]] & tuned[signals.arcs[arcs, 1]]
    if options.selection == "r-cs":
        drawn = np.where(usable, rng.random(usable.shape), -1).argmax(axis=1)
        usable = drawn[:, None] == np.arange(data.shape[1])
    power = 1.0 if options.fixed_power else least_power(data)
    rules = tmkc.Rules(_heard(data, options), power, _level(data, options.fixed_rate))
    periods = list(tmkc.schedule(signals, arcs, loads[arcs], usable, rules, clock))
    routed = {along(demand, paths[0]): 1.0 for demand, paths in enumerate(backbone.paths)}
    return written(data, tuned, periods, routed, backbone.paths)


def _heard(data: TopologyData, options: FitcOptions) -> Floats2:
    signals = data.signals
    return signals.snr if options.interference == "hybrid" else signals.snr_without_cutoff


def _level(data: TopologyData, rate: float | None) -> int | None:
    rates = data.signals.rates.tolist()
    if rate is not None and rate not in rates:
        cause = f"must be one of the radio's rates, {join_names([f'{r:g}' for r in rates], 32)}"
        raise InputError(f"{cause}, not {rate:g}", ("fitc", "fixed_rate"))
    return None if rate is None else rates.index(rate)
