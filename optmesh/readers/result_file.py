"""Reading saved results, and checking results and plans. None of this uses a solver."""

from collections.abc import Mapping
from typing import Any

from optmesh.base.errors import (
    MAX_VIOLATIONS_SHOWN,
    InputError,
    error_context,
    join_names,
    make_printable,
)
from optmesh.base.files import PathLike
from optmesh.core.check import check_result
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, kind_of
from optmesh.problems.verdict import Verdict
from optmesh.readers.document import read_document
from optmesh.readers.instance_file import InstanceLike, open_instance


def check(
    subject: Result | Instance | PathLike, plan: Plan | Mapping[str, Any] | None = None
) -> Verdict:
    """Check a result, or a plan for an instance, without using a solver.

    A plan passes if it satisfies every constraint of its problem, to within one part in a million.
    A result must also state the objective, gap, status and metrics that the checker finds. The
    check fails if the plan is better than a stated bound, but it does not prove that bound again.

    Parameters
    ----------
    subject : Result, Instance, str or os.PathLike
        Without ``plan``, this is the result to check, or its file. With ``plan``, it is the
        instance, its file or its bundled name, or a ``Result`` whose instance is used.
    plan : plan of the instance's kind, dict or None, default None
        The plan to check. A dict has the keys that a plan has in a result file.

    Returns
    -------
    Verdict
        The rules that are broken or, if there are none, the plan's objective and metrics. A result
        without a plan does not pass.

    Raises
    ------
    InputError
        If a file cannot be read, or if the plan does not have the form of the instance's kind.
    TypeError
        If an ``Instance`` is given without a plan.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-2x2", "single-channel")
    >>> optmesh.check(result).ok
    True
    >>> plan = result.plan.to_dict()
    >>> plan["radios"]["n1"] = [99]
    >>> optmesh.check(result.instance, plan).violations[0]
    "router 'n1' has the unknown channel 99"
    """
    if plan is not None:
        instance = subject.instance if isinstance(subject, Result) else subject
        return _check_plan(instance, plan)
    if isinstance(subject, Instance):
        raise TypeError("to check an instance, give a plan for it too")
    result = subject if isinstance(subject, Result) else read_result(subject)
    with error_context(result.instance.name):
        return check_result(result)


def _check_plan(source: InstanceLike, plan: Plan | Mapping[str, Any]) -> Verdict:
    with open_instance(source) as instance:
        kind = kind_of(instance)
        with error_context(None, "plan"):
            parsed_plan = kind.read_plan(plan)
        return kind.check(instance, parsed_plan)


def load_result(path: PathLike) -> Result:
    """Read a saved result, and check its plan and its figures.

    Parameters
    ----------
    path : str or os.PathLike
        A file from ``Result.save`` or ``optmesh solve --out``, or the file of one run of a study.

    Returns
    -------
    Result
        The result as it was saved. If an earlier release saved a ``bound`` for a network with added
        relays, that is given as the ``conditional_bound``, and the plan is not called optimal.

    Raises
    ------
    InputError
        If the file cannot be read, is not a result, or fails ``check``. A result that claims no
        plan, such as an infeasible one, is accepted.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-2x2", "single-channel")
    >>> result.save("result.json")
    >>> optmesh.load_result("result.json") == result
    True
    """
    result = read_result(path)
    claims_a_plan = (
        result.plan is not None
        or result.objective is not None
        or result.status in ("optimal", "feasible")
    )
    if claims_a_plan:
        with error_context(result.instance.name):
            verdict = check_result(result, is_being_opened=True)
        if not verdict.ok:
            cause = (
                f"fails the check: {join_names(verdict.violations, at_most=MAX_VIOLATIONS_SHOWN)}"
            )
            raise InputError(cause, source=make_printable(str(path)))
    return result


def as_result(source: Result | PathLike) -> Result:
    """Return a result as it is, or load and check the result in a file."""
    return source if isinstance(source, Result) else load_result(source)


def read_result(path: PathLike) -> Result:
    """Read a saved result without checking its plan."""
    with error_context(make_printable(str(path))):
        document = read_document(path)
        is_run_of_study = "outcome" in document
        if is_run_of_study:
            if not isinstance(document.get("result"), dict):
                raise InputError(
                    "has no single result, because it is a study's run that failed or that covers "
                    "several intervals of time"
                )
            document = document["result"]
        elif "network" in document and "instance" not in document:
            raise InputError("is an instance, not a result; optmesh solve --out makes a result")
        result = Result(**document)
        predates_conditional_bounds = "conditional_bound" not in document
        return _with_bound_made_conditional(result) if predates_conditional_bounds else result


def _with_bound_made_conditional(result: Result) -> Result:
    """Correct an earlier release's result that gives a conditional bound as the instance's.

    Such a release stated the bound on a network with added relays as if it held for all plans.
    """
    if result.bound is None and all(step.get("bound") is None for step in result.steps):
        return result
    condition = kind_of(result.instance).bound_condition(result.instance)
    if condition is None:
        return result
    return result.replace(
        status="feasible" if result.status == "optimal" else result.status,
        bound=None,
        gap=None,
        conditional_bound=result.bound,
        condition=None if result.bound is None else condition,
        steps=[
            {**step, "bound": None, "conditional_bound": step.get("bound")} for step in result.steps
        ],
    )
