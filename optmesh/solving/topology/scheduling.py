"""The best schedule for given channels, offered to a run as a plan."""

from collections import defaultdict
from collections.abc import Sequence

from optmesh.base.arrays import Bools2
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import UNFINISHED, Run
from optmesh.formulations.topology.columns import ChannelGroups, Route
from optmesh.heuristics.topology.plans import plan_from_master
from optmesh.problems.instance import Instance
from optmesh.problems.topology.data import TopologyData, data_of
from optmesh.problems.topology.plan import TopologyPlan, arc_traffic_of
from optmesh.solving.topology.column_generation import ColumnGeneration
from optmesh.solving.topology.iteration import iterate_to_optimum

# An arc that carries at most this fraction of a demand holds only rounding noise.
_NEGLIGIBLE_FRACTION = 1e-8


def offer_best_schedule(
    data: TopologyData, tuned: Bools2, run: Run, fixed_routes: Sequence[Route] = ()
) -> None:
    """Offer the best plan on these channels. A note says so if it is not proven to be the best.

    If ``fixed_routes`` is given, it has one route for each demand, and the plan keeps them.
    """
    run.stage = "scheduling"
    generation = ColumnGeneration(
        data,
        ChannelGroups.all_fixed(tuned),
        run.rng,
        run.finishing_clock(),  # The first LP gives a plan, so it may run past the time limit.
        routes=fixed_routes,
        fixed_routes=len(fixed_routes) > 0,
    )
    master = generation.master
    iterate_to_optimum(generation, run.clock, after_round=lambda: run.record(master.throughput))
    run.offer(plan_from_master(data, master))
    if generation.gap() > OPTIMAL_GAP:
        run.notes.append(UNFINISHED)


def offer_rescheduled(instance: Instance, plan: TopologyPlan, run: Run, *, reroute: bool) -> None:
    """Offer a plan, and then the best plan on its channels and, unless ``reroute``, its routes."""
    run.offer(plan)
    data = data_of(instance, plan.relays)
    tuned = data.assignment_of(plan)
    if reroute:
        offer_best_schedule(data, tuned, run)
    else:
        offer_best_schedule(data, tuned, run, fixed_routes=_routes_of(data, plan))


def _routes_of(data: TopologyData, plan: TopologyPlan) -> list[Route]:
    """Return for each demand one route that splits its traffic over the arcs as the plan does."""
    router_numbers = data.mesh.router_number
    arc_fractions: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for demand, sender, receiver, megabits in arc_traffic_of(plan):
        fraction = megabits / data.megabits[demand]
        if fraction > _NEGLIGIBLE_FRACTION:
            arc = data.signals.arc_number[router_numbers[sender], router_numbers[receiver]]
            arc_fractions[demand].append((arc, fraction))
    return [
        Route(demand=demand, arc_fractions=tuple(arc_fractions[demand]))
        for demand in range(data.demand_count)
    ]
