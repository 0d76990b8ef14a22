"""Turning a user's own heuristic into a method."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pydantic import create_model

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

_METHOD_NAME = re.compile(r"\w[\w-]{0,99}")
# A function that has arguments with these names gets them from the run. They are not options.
_RUN_ARGUMENTS = ("seed", "time_limit")
# A partial plan has one of the first keys, and may have any of the others too.
_MAIN_KEYS_OF_PARTIAL_PLAN = ({"radios"}, {"channels"})
_OPTIONAL_KEYS_OF_PARTIAL_PLAN = {"gateways", "relays", "purchases"}
# A user's function counts no work itself. So that it still reaches a work limit, this much is
# charged for each value that it returns or yields.
_WORK_PER_PLAN = 1e-3


def register(kind: str, name: str, function: Callable[..., Any]) -> None:
    """Add a heuristic of your own as a method, for ``solve``, ``compare`` and ``study``.

    Each plan that the function makes goes through the checker, and the best one counts.
    Registering a name again replaces the earlier function.

    Parameters
    ----------
    kind : {"capacity", "utility", "reconfiguration", "topology", "deployment"}
        The kind of problem that the function solves.
    name : str
        The name of the method. It has at most 100 letters, digits, ``_`` and ``-``, and must not
        be the name of a built-in method.
    function : callable
        The heuristic, which takes the ``Instance`` as its first argument. It returns a plan or
        None, or it is a generator that yields plans until it ends or the time is up. The first line
        of its docstring describes the method.

    Raises
    ------
    InputError
        If the kind is unknown, the name is not allowed, or the function's arguments do not fit.

    Notes
    -----
    A plan is a dict with the keys that a plan has in a result file. For the capacity and topology
    problems, ``radios`` alone is enough, with ``gateways`` or ``relays`` if the plan chooses any.
    optmesh then finds the best traffic and schedule for those channels. For the deployment
    problem, ``channels`` alone is enough, with ``purchases`` if the plan makes any.

    If the function has an argument ``seed``, it gets the run's seed. If it has an argument
    ``time_limit``, it gets the remaining seconds, which are infinite under a work limit. Its other
    arguments are the options of the method. Each needs a default that is a number, a string, a
    boolean or None.

    Examples
    --------
    >>> import optmesh
    >>> def one_channel(instance, position=0):
    ...     channel = instance.network.channels[position]
    ...     return {"radios": {node.id: [channel] for node in instance.network.nodes}}
    >>> optmesh.register("capacity", "one-channel", one_channel)
    >>> result = optmesh.solve("capacity-grid-2x2", "one-channel", position=1)
    >>> result.status, result.plan.radios["n1"]
    ('feasible', (40,))
    """
    if kind not in PROBLEMS:
        raise InputError(describe_unknown("kind", kind, PROBLEMS))
    if not isinstance(name, str) or not _METHOD_NAME.fullmatch(name):
        raise InputError(
            f"a method's name may have only letters, digits, _ and -, not {quote_value(name)}"
        )
    if _is_built_in(kind, name):
        raise InputError(f"{name!r} is a method of optmesh; choose another name")
    if not callable(function):
        raise InputError(f"the method must be a function, not {quote_value(function)}")
    docstring = inspect.getdoc(function) or ""
    method = Method(
        kind=kind,
        name=name,
        target=_UserMethod(function),
        summary=docstring.partition("\n")[0],
        options_class=_make_options_class(function),
    )
    registry.add_user_method(method)


def _is_built_in(kind: str, name: str) -> bool:
    return any(method.name == name for method in registry.solving_kind(kind).methods)


def _make_options_class(function: Callable[..., Any]) -> type[Record]:
    """Make a record with a field for each argument of a function that is an option."""
    parameters = list(inspect.signature(function).parameters.values())
    if not parameters:
        raise InputError("the function must take the instance as its first argument")
    fields: dict[str, Any] = {}
    for parameter in parameters[1:]:
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if is_variadic or parameter.name in _RUN_ARGUMENTS:
            continue
        if not isinstance(parameter.default, bool | int | float | str | None):
            raise InputError(
                f"the argument {parameter.name!r} needs a default that a result can save: "
                "a number, a string, a boolean or None"
            )
        fields[parameter.name] = (_option_type(parameter.default), parameter.default)
    return create_model("Options", __base__=Record, **fields)


def _option_type(default: object) -> Any:
    """Infer the type of an option from its default."""
    if default is None:
        return int | float | str | bool | None
    if type(default) is int:
        return int | float  # People often write the default of a real number as 0 or 1.
    return type(default)


@dataclass(frozen=True)
class _UserMethod:
    """A user's function in the form that a ``Method`` needs.

    A study reads the attribute ``function`` to tell whether the user's code has changed.
    """

    function: Callable[..., Any]

    def __call__(self, instance: Instance, options: Record, run: Run) -> None:
        returned = self.function(instance, **self._run_arguments(run), **dict(options))
        plans = returned if isinstance(returned, Iterator) else [returned]
        failure = NoPlanError("the function gave no plan")
        for plan in plans:
            if plan is not None:
                try:
                    _offer_user_plan(instance, plan, run)
                except NoPlanError as error:
                    # These channels cannot be completed to a plan, but later ones may be.
                    failure = error
            run.clock.spend(_WORK_PER_PLAN)
            if run.clock.expired:
                break
        if run.best is None:
            raise failure

    def _run_arguments(self, run: Run) -> dict[str, float]:
        """Return those of ``seed`` and ``time_limit`` that the function takes."""
        accepted = inspect.signature(self.function).parameters
        arguments: dict[str, float] = {}
        if "seed" in accepted:
            arguments["seed"] = run.seed
        if "time_limit" in accepted:
            arguments["time_limit"] = math.inf if run.clock.meter else run.clock.remaining
        return arguments


def _offer_user_plan(instance: Instance, plan: object, run: Run) -> None:
    """Offer a whole plan as it is, or complete a partial one with the best traffic it allows."""
    kind = kind_of(instance)
    complete = registry.find_completion(instance.problem.kind)
    if complete is not None and isinstance(plan, Mapping) and _is_partial(plan):
        with _reject_unreadable_plan():
            partial_plan = kind.empty_plan.replace(**plan)
        complete(instance, partial_plan, run)
    else:
        with _reject_unreadable_plan():
            whole_plan = kind.read_plan(plan)
        run.offer(whole_plan)


def _is_partial(plan: Mapping[str, Any]) -> bool:
    return plan.keys() - _OPTIONAL_KEYS_OF_PARTIAL_PLAN in _MAIN_KEYS_OF_PARTIAL_PLAN


@contextmanager
def _reject_unreadable_plan() -> Iterator[None]:
    """Report a malformed plan as a fault of the method, and not of the user's input."""
    try:
        with error_context(None, "plan"):
            yield
    except InputError as error:
        raise RejectedPlanError(f"the checker cannot read a plan: {error}") from None
