"""Driving a column generation to its end, and the best schedule for given channels."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress

from optmesh.base.arrays import Bools2
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import CLOSED_GAP, UNFINISHED, Run
from optmesh.formulations.linksets.pricing import FIRST_PROOF_WORK
from optmesh.formulations.topology.master import Route
from optmesh.heuristics.topology.plans import plan_from
from optmesh.problems.instance import Instance
from optmesh.problems.topology.checker import tuned_in
from optmesh.problems.topology.data import TopologyData, data_of
from optmesh.problems.topology.plan import TopologyPlan, arc_traffic_of
from optmesh.solving.topology.column_generation import ColumnGeneration, settled


def optimize(
    generation: ColumnGeneration, clock: Clock, report: Callable[[], None] = lambda: None
) -> None:
    """Until no column can help or time runs out. Proofs get a share of the work all along."""
    proof_due = FIRST_PROOF_WORK
    with suppress(OutOfTimeError):
        while generation.gap() > CLOSED_GAP:
            improved = generation.improve(clock)
            if not improved or generation.work > proof_due:
                budget = generation.work / 4 if improved else math.inf
                improved |= _prove(generation, clock, budget)
                proof_due = 2 * generation.work
            report()
            if not improved:
                return


def _prove(generation: ColumnGeneration, clock: Clock, budget: float) -> bool:
    """Prove ever closer bounds, until better columns turn up."""
    slack = min(generation.gap(), 1.0)
    while slack:
        slack = slack / 2 if slack > 0.02 else 0.0
        if (found := generation.prove(clock, slack, budget)) is not False:
            return bool(found)
    return False


def offer_scheduled(
    data: TopologyData, tuned: Bools2, run: Run, routes: Iterable[Route] | None = None
) -> None:
    """Offer the best plan on these channels, and if routes are given, on those alone."""
    run.stage = "scheduling"
    lanes, closing = settled(data, tuned), run.finishing_clock()
    generation = ColumnGeneration(
        data, lanes, run.rng, closing, routes or (), fixed=routes is not None
    )
    master = generation.master
    optimize(generation, run.clock, lambda: run.record(master.throughput))
    run.offer(plan_from(data, tuned, master.shares(), master.routed()))
    run.notes += [UNFINISHED] * (generation.gap() > OPTIMAL_GAP)


def offer_rescheduled(instance: Instance, plan: TopologyPlan, run: Run, reroute: bool) -> None:
    """The plan, and then the best schedule on its channels and, unless `reroute`, its routes."""
    run.offer(plan)
    data = data_of(instance, plan.relays)
    offer_scheduled(data, tuned_in(data, plan), run, None if reroute else _routes(data, plan))


def _routes(data: TopologyData, plan: TopologyPlan) -> list[Route]:
    parts: dict[int, list[tuple[int, float]]] = defaultdict(list)
    number = data.mesh.number
    for demand, source, target, megabits in arc_traffic_of(plan):
        if (part := megabits / data.megabits[demand]) > 1e-8:
            parts[demand].append((data.signals.number[number[source], number[target]], part))
    return [(demand, tuple(parts[demand])) for demand in range(len(data.sources))]
