"""Checking a result: its plan against the rules, and its figures against the plan."""

import math
from collections.abc import Iterator

from optmesh.base.errors import make_printable
from optmesh.core.result import Result, beats_bound, relative_gap, status_of_plan
from optmesh.problems.kinds import kind_of
from optmesh.problems.verdict import TOLERANCE, Verdict


def check_result(result: Result) -> Verdict:
    if result.plan is None:
        cause = f"the result has no plan; its status is {result.status}"
        return Verdict((f"{cause}: {make_printable(result.reason)}" if result.reason else cause,))
    verdict = kind_of(result.instance).check(result.instance, result.plan)
    claims = tuple(_false_claims(result, verdict)) if verdict else ()
    return Verdict(claims) if claims else verdict


def _false_claims(result: Result, verdict: Verdict) -> Iterator[str]:
    objective, sense = verdict.objective, kind_of(result.instance).sense
    assert objective is not None
    gap = relative_gap(objective, result.bound)
    if result.sense != sense:
        yield f"the result states the sense {result.sense}, but the problem's is {sense}"
    if not _same(result.objective, objective):
        yield f"the result states the objective {result.objective}, but the plan's is {objective}"
    if result.bound is not None and beats_bound(sense, objective, result.bound):
        yield f"the bound {result.bound} is wrong: the plan's objective {objective} beats it"
    if not _same(result.gap, gap, within=TOLERANCE):
        yield f"the result states the gap {result.gap}, but its plan and bound give {gap}"
    if result.status != (status := status_of_plan(gap)):
        yield f"the result states the status {result.status}, but its plan and bound give {status}"
    for name, value in verdict.metrics.items():
        if not _same(result.metrics.get(name, value), value):
            yield f"the result states {name} {result.metrics[name]}, but the plan's is {value}"


def _same(stated: float | None, found: float | None, within: float = 0.0) -> bool:
    if stated is None or found is None:
        return stated is found
    return math.isclose(stated, found, rel_tol=TOLERANCE, abs_tol=within)
