"""A user's own heuristic as a method."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import create_model

from optmesh.base.compilation import compile_pending
from optmesh.base.errors import (
    InputError,
    RejectedPlanError,
    describe_unknown,
    error_context,
    quote_value,
)
from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, kind_of
from optmesh.solving import registry
from optmesh.solving.method import Method

_GIVEN = ("seed", "time_limit")


def register(kind: str, name: str, function: Callable[..., Any]) -> None:
    """Make `function(instance)` a method of this kind, for `solve` and `compare`.

    It returns a plan or None, or yields plans until the time is up. It gets `seed` and
    `time_limit` if it takes them, and its other arguments are the method's options.
    """
    if kind not in PROBLEMS:
        raise InputError(describe_unknown("kind", kind, PROBLEMS))
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]{0,99}", name):
        raise InputError(
            f"a method's name has only letters, digits, _ and -, not {quote_value(name)}"
        )
    if (earlier := registry.methods_of(kind).get(name)) and isinstance(earlier.target, str):
        raise InputError(f"{name!r} is a method of optmesh; choose another name")
    if not callable(function):
        raise InputError(f"the method must be a function, not {quote_value(function)}")
    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    method = Method(kind, name, _Adapter(function), summary, declared=_options_of(function))
    registry.add_user_method(method)


def _options_of(function: Callable[..., Any]) -> type[Record]:
    parameters = list(inspect.signature(function).parameters.values())
    if not parameters:
        raise InputError("the function must take the instance as its first argument")
    fields: dict[str, Any] = {}
    for one in parameters[1:]:
        if one.name in _GIVEN or one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            continue
        if not isinstance(one.default, bool | int | float | str | None):
            cause = "needs a default that a result can save: a number, text, a flag or None"
            raise InputError(f"the argument {one.name!r} {cause}")
        wanted = int | float if type(one.default) is int else type(one.default)
        fields[one.name] = (
            int | float | str | bool | None if one.default is None else wanted,
            one.default,
        )
    return create_model("Options", __base__=Record, **fields)


@dataclass(frozen=True)
class _Adapter:
    function: Callable[..., Any]

    def __call__(self, instance: Instance, options: Record, run: Run) -> None:
        limit = math.inf if run.clock.meter else run.clock.remaining
        taken = inspect.signature(self.function).parameters
        given = {key: v for key, v in zip(_GIVEN, (run.seed, limit), strict=True) if key in taken}
        made = self.function(instance, **given, **dict(options))
        failure = NoPlanError("the function gave no plan")
        for plan in made if isinstance(made, Iterator) else [made]:
            try:
                if plan is not None:
                    offer_given(instance, plan, run)
            except NoPlanError as error:
                failure = error
            run.clock.spend(1e-3)
            if run.clock.expired:
                break
        if run.best is None:
            raise failure


def offer_given(instance: Instance, plan: object, run: Run) -> None:
    """A plan of channels alone gets the best traffic that they allow."""
    kind, complete = kind_of(instance), registry.find_completion(instance.problem.kind)
    partial = isinstance(plan, Mapping) and plan.keys() - {"gateways", "relays"} == {"radios"}
    try:
        with error_context(None, "plan"):
            if complete and partial and isinstance(plan, Mapping):
                parsed = kind.empty_plan.replace(**plan)
            else:
                complete, parsed = None, kind.read_plan(plan)
    except InputError as error:
        raise RejectedPlanError(f"the checker cannot read a plan: {error}") from None
    if complete:
        compile_pending()
        complete(instance, parsed, run)
    else:
        run.offer(parsed)
