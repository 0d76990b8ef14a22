"""The analysis of a result: a baseline to compare it with, and the links that limit it.

Both need a solver, so they are computed here and not in ``optmesh.report``. The functions return
the plain records of ``optmesh.core.analysis``, which the report puts into words.
"""

from pkgutil import resolve_name

from optmesh.base.errors import NotApplicableError
from optmesh.core.analysis import Analysis, BaselineOutcome, LimitingLinks
from optmesh.core.result import Result
from optmesh.core.run import UNFINISHED
from optmesh.network.model import has_current_channels
from optmesh.solving.registry import solving_kind
from optmesh.solving.solve import RunSettings, solve_with

# The user waits for the baseline after the run has ended, so its time limit is short: a share of
# the time that the run took, but at least a few seconds.
_BASELINE_TIME_SHARE = 0.1
_MIN_BASELINE_SECONDS = 2.0


def analyse(result: Result) -> Analysis:
    """Compute everything that the report of a result needs from a solver."""
    return Analysis(baseline=run_baseline(result), limiting_links=find_limiting_links(result))


def run_baseline(
    result: Result, min_seconds: float = _MIN_BASELINE_SECONDS
) -> BaselineOutcome | None:
    """Solve the result's instance with a baseline, against which a gain can be stated.

    The baseline is the routers' current channels, if the instance lists them. Otherwise
    it is the simple method that the kind declares. Its time limit is at least ``min_seconds``.

    Return None if there is nothing to compare: the result has no plan, was interrupted or comes
    from the baseline itself, or the kind's simple method does not apply to the instance.
    """
    instance = result.instance
    uses_current_channels = has_current_channels(instance.network)
    method = "current" if uses_current_channels else solving_kind(instance.problem.kind).baseline
    if result.objective is None or result.method == method or result.interrupted:
        return None

    settings = RunSettings(time_limit=max(min_seconds, _BASELINE_TIME_SHARE * result.seconds))
    try:
        baseline = solve_with(instance, method, {}, settings)
    except NotApplicableError as error:
        if not uses_current_channels:
            return None
        # A user who lists current channels expects a gain, and should learn why there is none.
        return BaselineOutcome(
            method=method, uses_current_channels=True, status="not_applicable", reason=error.cause
        )

    if UNFINISHED in baseline.notes:
        # A plan from a run that was cut short would make the gain look larger than it is.
        return BaselineOutcome(
            method=method, uses_current_channels=uses_current_channels, status="unfinished"
        )
    return BaselineOutcome(
        method=method,
        uses_current_channels=uses_current_channels,
        status="no_plan" if baseline.objective is None else "solved",
        objective=baseline.objective,
        reason=baseline.reason,
    )


def find_limiting_links(result: Result) -> LimitingLinks | None:
    """Say for each row of ``result.links`` whether that link limits the objective.

    Return None if the result has no plan, or if its kind needs no solver to tell.
    """
    function_name = solving_kind(result.instance.problem.kind).bottlenecks
    if function_name is None or result.plan is None:
        return None
    is_limiting = resolve_name(function_name)(result)
    return tuple(bool(flag) for flag in is_limiting)
