"""Checking plans and saved results, without a solver."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from optmesh.errors import InputError, listed, located, printable
from optmesh.files import PathLike
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, kind_of
from optmesh.problems.verdict import TOLERANCE, Verdict
from optmesh.readers.document import read_document
from optmesh.readers.instance_file import opened
from optmesh.result import Result, gap_between, refutes, status_of_plan


def check(
    subject: Result | Instance | PathLike, plan: Plan | Mapping[str, Any] | None = None
) -> Verdict:
    """Check a result or a result file; or, given an instance and a plan, that plan.

    A result must also state the figures that the checker finds. Its bound is held against its
    plan, but only a solver can prove it anew.
    """
    if plan is not None:
        with opened(subject.instance if isinstance(subject, Result) else subject) as instance:
            kind = kind_of(instance)
            with located(None, "plan"):
                parsed = kind.read_plan(plan)
            return kind.check(instance, parsed)
    if isinstance(subject, Instance):
        raise TypeError("to check an instance, give a plan for it too")
    result = subject if isinstance(subject, Result) else read_result(subject)
    if result.plan is None:
        cause = f"the result has no plan; its status is {result.status}"
        return Verdict((f"{cause}: {printable(result.reason)}" if result.reason else cause,))
    verdict = check(result.instance, result.plan)
    claims = tuple(_false_claims(result, verdict)) if verdict else ()
    return Verdict(claims) if claims else verdict


def load_result(path: PathLike) -> Result:
    """Read a saved result. One whose plan or figures fail the check is refused."""
    result = read_result(path)
    claims_plan = result.status in ("optimal", "feasible") or result.objective is not None
    if (claims_plan or result.plan is not None) and not (verdict := check(result)):
        cause = f"fails the check: {listed(verdict.violations, 3)}"
        raise InputError(cause, source=printable(str(path)))
    return result


def result_from(source: Result | PathLike) -> Result:
    return source if isinstance(source, Result) else load_result(source)


def read_result(path: PathLike) -> Result:
    """Read a saved result without checking its plan."""
    with located(printable(str(path))):
        document = read_document(path)
        if "outcome" in document:  # A study's run.
            if not isinstance(document.get("result"), dict):
                raise InputError("is a run that failed, or one over time, and has no single result")
            document = document["result"]
        elif "network" in document and "instance" not in document:
            raise InputError("is an instance, not a result; optmesh solve --out makes a result")
        return Result(**document)


def _false_claims(result: Result, verdict: Verdict) -> Iterator[str]:
    objective, sense = verdict.objective, kind_of(result.instance).sense
    assert objective is not None
    gap = gap_between(objective, result.bound)
    if result.sense != sense:
        yield f"the result states the sense {result.sense}, but the problem's is {sense}"
    if not _same(result.objective, objective):
        yield f"the result states the objective {result.objective}, but the plan's is {objective}"
    if result.bound is not None and refutes(sense, objective, result.bound):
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
