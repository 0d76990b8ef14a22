"""Checking a result: its plan against the rules, and its stated figures against its plan."""

import math
from collections.abc import Iterator

from optmesh.base.errors import make_printable
from optmesh.core.result import Result, beats_bound, relative_gap, settle_at_zero, status_of_plan
from optmesh.problems.kinds import kind_of
from optmesh.problems.verdict import TOLERANCE, Verdict


def check_result(result: Result, is_being_opened: bool = False) -> Verdict:
    """Check a result's plan and, if that is valid, the figures that the result states for it.

    A result that is being opened is held only to the rules under which any release has saved it.
    """
    if result.plan is None:
        cause = f"the result has no plan; its status is {result.status}"
        if result.reason:
            cause += f": {make_printable(result.reason)}"
        return Verdict(violations=(cause,))
    kind = kind_of(result.instance)
    check_plan = kind.check_saved if is_being_opened and kind.check_saved else kind.check
    verdict = check_plan(result.instance, kind.read_plan(result.plan))
    if not verdict.ok:
        return verdict
    false_claims = tuple(_false_claims(result, verdict))
    if false_claims:
        return Verdict(violations=false_claims)
    return verdict


def _false_claims(result: Result, verdict: Verdict) -> Iterator[str]:
    """Yield a message for each figure of a result that disagrees with the verdict on its plan."""
    objective = verdict.objective
    assert objective is not None
    kind = kind_of(result.instance)
    sense = kind.sense
    bound = settle_at_zero(result.instance, objective, result.bound)
    # A file from an earlier release may state the gap to the noise, which claims less.
    gap = relative_gap(objective, bound if result.status == "optimal" else result.bound)
    status = status_of_plan(gap)

    if result.sense != sense:
        yield f"the result states the sense {result.sense}, but the problem's is {sense}"
    if not _agree(result.objective, objective):
        yield f"the result states the objective {result.objective}, but the plan's is {objective}"
    if bound is not None and beats_bound(sense, objective, bound):
        yield f"the bound {result.bound} is wrong, as the plan's objective {objective} is better"
    condition = None if result.bound is None else kind.bound_condition(result.instance)
    if condition is not None:
        yield f"the result states a bound for all plans, but it can hold only for plans {condition}"
    conditional_bound = settle_at_zero(result.instance, objective, result.conditional_bound)
    if conditional_bound is not None and beats_bound(sense, objective, conditional_bound):
        yield (
            f"the conditional bound {conditional_bound} is wrong, as the plan's objective "
            f"{objective} is better"
        )
    if not _agree(result.gap, gap, absolute_tolerance=TOLERANCE):
        yield f"the result states the gap {result.gap}, but its plan and bound give {gap}"
    if result.status != status:
        yield f"the result states the status {result.status}, but its plan and bound give {status}"
    for name, value in verdict.metrics.items():
        # A file from an earlier release may lack a metric.
        if name in result.metrics and not _agree(result.metrics[name], value):
            yield f"the result states {name} {result.metrics[name]}, but the plan's is {value}"


def _agree(stated: float | None, actual: float | None, absolute_tolerance: float = 0.0) -> bool:
    """Return whether two figures are equal but for rounding, or are both absent."""
    if stated is None or actual is None:
        return stated is None and actual is None
    return math.isclose(stated, actual, rel_tol=TOLERANCE, abs_tol=absolute_tolerance)
