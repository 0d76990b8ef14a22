"""Looking up methods and models. A kind's built-in ones are listed in ``<kind>/kind.py``."""

from collections.abc import Callable, Iterable, Mapping
from pkgutil import resolve_name
from typing import Any

from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, Plan, find_declaration
from optmesh.solving.method import Method, SolvingKind

# The methods that users have registered, by kind and name.
USER_METHODS: dict[tuple[str, str], Method] = {}


def solving_kind(kind: str) -> SolvingKind:
    """Return the solving layer's declaration of the kind with this name."""
    return find_declaration("optmesh.solving.{kind}.kind", kind, SolvingKind)


def find_builder(kind: str, form: str | None) -> Callable[..., Any]:
    forms = solving_kind(kind).models
    if form is not None and form not in forms:
        raise InputError(describe_unknown(f"form of the {kind} model,", form, forms))
    builder: Callable[..., Any] = resolve_name(forms[form or next(iter(forms))])
    return builder


def find_completion(kind: str) -> Callable[..., None] | None:
    """`function(instance, plan, run)` offers the best plan on the channels of a partial one."""
    target = solving_kind(kind).complete
    return None if target is None else resolve_name(target)


def add_user_method(method: Method) -> None:
    """Add a method after all others of its kind, in place of any earlier one with its name."""
    USER_METHODS.pop((method.kind, method.name), None)
    USER_METHODS[method.kind, method.name] = method


def methods_of(kind: str) -> dict[str, Method]:
    registered = [method for method in USER_METHODS.values() if method.kind == kind]
    return {method.name: method for method in [*solving_kind(kind).methods, *registered]}


def all_methods() -> list[Method]:
    """Return the methods of every kind."""
    return [method for kind in PROBLEMS for method in methods_of(kind).values()]


def find_method(kind: str, name: str) -> Method:
    methods = methods_of(kind)
    if name not in methods:
        raise InputError(describe_unknown(f"{kind} method", name, methods))
    return methods[name]


def validate_method_options(
    kinds: Iterable[str],
    methods: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]],
) -> dict[str, dict[str, dict[str, Any]]]:
    """By kind, the methods to run with their options; all of them if none is named.

    Names and options are checked now, before hours are spent.
    """
    named = None if methods is None else [methods] if isinstance(methods, str) else list(methods)
    if named == []:
        raise InputError("names no method", ("methods",))
    chosen = {
        kind: {name: dict(options.get(name, {})) for name in named or methods_of(kind)}
        for kind in kinds
    }
    for kind, own in chosen.items():
        for name, given in own.items():
            find_method(kind, name).read_options(given)
    running = dict.fromkeys(name for own in chosen.values() for name in own)
    for name in options:
        if name not in running:
            raise InputError(
                describe_unknown("method among those compared,", name, running), ("options",)
            )
    return chosen


def method_from_plan(kind: str, name: str, plan: Plan) -> Method:
    """A method that offers a plan which is at hand."""

    def offer(instance: Instance, options: Record, run: Run) -> None:
        run.offer(plan)

    return Method(kind, name, offer, "")
