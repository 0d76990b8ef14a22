"""The best schedule for a topology plan's channels and routes."""

from collections import defaultdict

from optmesh.errors import InputError
from optmesh.formulations.topology_master import Route
from optmesh.heuristics.topology.scheduling import offer_scheduled
from optmesh.problems.instance import Instance
from optmesh.problems.topology.checker import tuned_in
from optmesh.problems.topology.data import TopologyData, data_of
from optmesh.problems.topology.plan import TopologyPlan, hops_of
from optmesh.records import Record
from optmesh.registry import Method
from optmesh.result import Result
from optmesh.run import Run
from optmesh.solving import Settings, solve_with


def reschedule(result: Result, *, reroute: bool = False, time_limit: float = 60) -> Result:
    """Keep the channels and, unless `reroute`, the routes; and find the best schedule for them.

    That it is the best is proven, unless a note says that the time was too short.
    """
    plan = result.plan
    if not isinstance(plan, TopologyPlan):
        raise InputError("only a topology result with a plan can be rescheduled")

    def method(instance: Instance, options: Record, run: Run) -> None:
        run.offer(plan)
        data = data_of(instance, plan.relays)
        offer_scheduled(data, tuned_in(data, plan), run, None if reroute else _routes(data, plan))

    name = f"{result.method}, {'rerouted' if reroute else 'rescheduled'}"
    settings = Settings(seed=result.seed, time_limit=time_limit)
    return solve_with(result.instance, Method("topology", name, method, ""), {}, settings)


def _routes(data: TopologyData, plan: TopologyPlan) -> list[Route]:
    parts: dict[int, list[tuple[int, float]]] = defaultdict(list)
    number = data.mesh.number
    for demand, source, target, megabits in hops_of(plan):
        if (part := megabits / data.megabits[demand]) > 1e-8:
            parts[demand].append((data.signals.number[number[source], number[target]], part))
    return [(demand, tuple(parts[demand])) for demand in range(len(data.sources))]
