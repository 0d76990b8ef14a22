"""Checking plans and saved results, without a solver."""

from collections.abc import Mapping
from typing import Any

from optmesh.base.errors import InputError, error_context, join_names, make_printable
from optmesh.base.files import PathLike
from optmesh.core.check import check_result
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, kind_of
from optmesh.problems.verdict import Verdict
from optmesh.readers.document import read_document
from optmesh.readers.instance_file import open_instance


def check(
    subject: Result | Instance | PathLike, plan: Plan | Mapping[str, Any] | None = None
) -> Verdict:
    """Check a result or a result file; or, given an instance and a plan, that plan.

    A result must also state the figures that the checker finds. Its bound is held against its
    plan, but only a solver can prove it anew.
    """
    if plan is not None:
        with open_instance(
            subject.instance if isinstance(subject, Result) else subject
        ) as instance:
            kind = kind_of(instance)
            with error_context(None, "plan"):
                parsed = kind.read_plan(plan)
            return kind.check(instance, parsed)
    if isinstance(subject, Instance):
        raise TypeError("to check an instance, give a plan for it too")
    result = subject if isinstance(subject, Result) else read_result(subject)
    with error_context(result.instance.name):
        return check_result(result)


def load_result(path: PathLike) -> Result:
    """Read a saved result. One whose plan or figures fail the check is refused."""
    result = read_result(path)
    claims_plan = result.status in ("optimal", "feasible") or result.objective is not None
    if (claims_plan or result.plan is not None) and not (verdict := check(result)):
        cause = f"fails the check: {join_names(verdict.violations, 3)}"
        raise InputError(cause, source=make_printable(str(path)))
    return result


def as_result(source: Result | PathLike) -> Result:
    return source if isinstance(source, Result) else load_result(source)


def read_result(path: PathLike) -> Result:
    """Read a saved result without checking its plan."""
    with error_context(make_printable(str(path))):
        document = read_document(path)
        if "outcome" in document:  # A study's run.
            if not isinstance(document.get("result"), dict):
                raise InputError("is a run that failed, or one over time, and has no single result")
            document = document["result"]
        elif "network" in document and "instance" not in document:
            raise InputError("is an instance, not a result; optmesh solve --out makes a result")
        return Result(**document)
