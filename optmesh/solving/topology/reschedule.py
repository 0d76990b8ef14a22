"""The public function that finds the best schedule for a topology plan's channels and routes."""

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
    """Find the best schedule for the channels and routes of a topology plan.

    This shows how much of a heuristic's gap is due to its schedule, and with ``reroute``, how much
    is due to its routes. The new plan is proven to be the best for what was kept, unless a note
    says that the time was too short.

    Parameters
    ----------
    result : Result
        A result of a topology instance that has a plan. Its channels and relays are kept.
    reroute : bool, default False
        Whether to find the best routes as well. Otherwise, each demand keeps its paths and the
        split of its traffic among them.
    time_limit : float, default 60
        The time limit in seconds.

    Returns
    -------
    Result
        A result whose plan is at least as good as the given one. Its method is the given result's,
        followed by ", rescheduled" or ", rerouted". It has no ``bound``, because other channels
        may be better.

    Raises
    ------
    InputError
        If the result has no topology plan, or the time limit is not valid.
    RejectedPlanError
        If the result's plan does not pass the checker.

    Examples
    --------
    >>> import optmesh
    >>> fitc = optmesh.solve("topology-random-7", "fitc")
    >>> rerouted = optmesh.reschedule(fitc, reroute=True)
    >>> rerouted.method
    'fitc, rerouted'
    >>> rerouted.objective > fitc.objective
    True
    >>> rerouted.plan.radios == fitc.plan.radios
    True
    """
    plan = result.plan
    if not isinstance(plan, TopologyPlan):
        raise InputError("only a topology result with a plan can be rescheduled")

    def run_method(instance: Instance, options: Record, run: Run) -> None:
        offer_rescheduled(instance, plan, run, reroute=reroute)

    suffix = "rerouted" if reroute else "rescheduled"
    method = Method(
        kind="topology", name=f"{result.method}, {suffix}", target=run_method, summary=""
    )
    settings = RunSettings(seed=result.seed, time_limit=time_limit)
    return solve_with(result.instance, method, {}, settings)
