"""The best schedule for a topology plan's channels and routes."""

from optmesh.errors import InputError
from optmesh.heuristics.topology.scheduling import offer_rescheduled
from optmesh.problems.instance import Instance
from optmesh.problems.topology.plan import TopologyPlan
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
        offer_rescheduled(instance, plan, run, reroute)

    name = f"{result.method}, {'rerouted' if reroute else 'rescheduled'}"
    settings = Settings(seed=result.seed, time_limit=time_limit)
    return solve_with(result.instance, Method("topology", name, method, ""), {}, settings)
