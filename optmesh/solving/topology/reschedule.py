"""The best schedule for a topology plan's channels and routes."""

from optmesh.base.errors import InputError
from optmesh.base.records import Record
from optmesh.core.result import Result
from optmesh.core.run import Run
from optmesh.problems.instance import Instance
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.solving.method import Method
from optmesh.solving.solve import RunSettings, solve_with
from optmesh.solving.topology.scheduling import offer_rescheduled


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
    settings = RunSettings(seed=result.seed, time_limit=time_limit)
    return solve_with(result.instance, Method("topology", name, method, ""), {}, settings)
