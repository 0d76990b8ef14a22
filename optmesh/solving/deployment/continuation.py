"""Solving a variation of an instance, starting from a plan that is already known."""

from collections.abc import Callable
from dataclasses import replace

from optmesh.base.clock import Clock
from optmesh.core.result import Result
from optmesh.core.run import Run
from optmesh.heuristics.deployment.effort import least_effort
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.data import DeploymentData, data_of
from optmesh.problems.deployment.outcome import build_plan, outcome_of
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.setup import Setup, read_setup
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan
from optmesh.solving.deployment.methods import auto
from optmesh.solving.registry import find_method
from optmesh.solving.solve import RunSettings, solve_with
from optmesh.solving.strategy import SolverOptions

# A short solve searches for at most this share of its time. The rest takes out needless changes.
_SEARCH_SHARE = 0.85
# It goes on with ``auto`` if the search has ended by itself within this share of the time.
_MAX_SHARE_BEFORE_PROOF = 0.5
# The work of preparing a solve and checking its plans: a fixed part, and a part for each router,
# interface and link.
_WORK_PER_SOLVE = 0.005
_WORK_PER_ITEM = 5e-5
# A solve is worth starting only if it has this many times that work.
_MIN_TIME_FACTOR = 3


def solve_from(
    instance: Instance,
    start: Plan | None,
    settings: RunSettings,
    cancelled: Callable[[], bool],
    improve: Callable[[Instance, SolverOptions, Run], None] = auto,
) -> Result:
    """Improve on a plan, which must be valid for the instance. The result is never worse."""

    def continue_from_plan(instance: Instance, options: SolverOptions, run: Run) -> None:
        if start is not None:
            run.offer(start)
        improve(instance, options, run)

    method = find_method(instance.problem.kind, "auto")
    method = replace(method, target=continue_from_plan, options_class=method.options)
    return solve_with(instance, method, {}, settings, cancelled=cancelled)


def least_useful_seconds(data: DeploymentData) -> float:
    """Estimate the time below which ``solve_briefly`` would hardly get to search."""
    return _MIN_TIME_FACTOR * _preparation_work(data)


def solve_briefly(
    instance: Instance, start: Plan | None, seed: int, clock: Clock, richer: Setup | None = None
) -> Result:
    """Improve on a plan until a clock expires, and prove a bound only if there is time to spare.

    ``auto`` would give most of a short time to a MILP that cannot finish in it. ``richer`` is a
    good setup under higher limits, from which the search may take single islands.
    """

    def improve(instance: Instance, options: SolverOptions, run: Run) -> None:
        try:
            _search_and_prove(instance, options, run, richer)
        finally:
            clock.spend(run.clock.elapsed)

    preparation = _preparation_work(data_of(instance))
    clock.spend(preparation)
    limit = max(clock.remaining, preparation)
    if clock.meter:
        settings = RunSettings(seed=seed, work_limit=limit)
    else:
        settings = RunSettings(seed=seed, time_limit=limit)
    return solve_from(instance, start, settings, clock.stopped, improve)


def _search_and_prove(
    instance: Instance, options: SolverOptions, run: Run, richer: Setup | None
) -> None:
    data = data_of(instance)
    search = Search(data, run.seed)
    if run.best is not None:
        start, _verdict = run.best
        assert isinstance(start, DeploymentPlan)
        search.adopt(read_setup(data, start.channels, start.purchases))
    if richer is not None:
        search.adopt_affordable_islands(richer)
    search.improve(run.clock.portion(_SEARCH_SHARE))
    found = search.best
    if found is not None:
        run.offer(build_plan(data, found))
    if run.clock.progress <= _MAX_SHARE_BEFORE_PROOF:
        auto(instance, options, run)
    elif found is not None and not run.clock.expired:
        setup = least_effort(data, found.setup, found.value, run.clock, run.seed)
        run.offer(build_plan(data, outcome_of(data, setup)))


def _preparation_work(data: DeploymentData) -> float:
    return _WORK_PER_SOLVE + _WORK_PER_ITEM * (len(data.ids) + len(data.router_of) + len(data.ends))
