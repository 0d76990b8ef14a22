"""Looking up methods and models. A kind's built-in ones are listed in ``<kind>/kind.py``."""

from collections.abc import Callable, Iterable, Mapping
from pkgutil import resolve_name
from typing import Any

from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, Plan, find_declaration
from optmesh.solving.decisions import Decisions
from optmesh.solving.method import Method, ModelForm, SolvingKind

# The methods that users have registered, by kind and name.
USER_METHODS: dict[tuple[str, str], Method] = {}


def solving_kind(kind: str) -> SolvingKind:
    """Return the solving layer's declaration of the kind with this name."""
    return find_declaration("optmesh.solving.{kind}.kind", kind, SolvingKind)


def find_form(kind: str, name: str | None) -> tuple[str, ModelForm]:
    """Return the name and the declaration of a form of a kind's model, by default the first."""
    forms = solving_kind(kind).models
    if name is None:
        name = next(iter(forms))
    elif not isinstance(name, str) or name not in forms:
        raise InputError(describe_unknown(f"{kind} model form", name, forms))
    return name, forms[name]


def find_decisions(kind: str) -> type[Decisions]:
    """Return the class of a kind's decisions."""
    decisions_class: type[Decisions] = resolve_name(solving_kind(kind).decisions)
    return decisions_class


def find_completion(kind: str) -> Callable[..., None] | None:
    """Return the kind's function that completes a plan of channels alone, or None if it has none.

    ``function(instance, plan, run)`` offers the best whole plan that has those channels.
    """
    target = solving_kind(kind).complete
    return None if target is None else resolve_name(target)


def add_user_method(method: Method) -> None:
    """Add a method after all others of its kind, in place of any earlier one with its name."""
    USER_METHODS.pop((method.kind, method.name), None)
    USER_METHODS[method.kind, method.name] = method


def methods_of(kind: str) -> dict[str, Method]:
    """Return the methods of a kind by name: the built-in ones, and then the registered ones."""
    registered = [method for method in USER_METHODS.values() if method.kind == kind]
    return {method.name: method for method in [*solving_kind(kind).methods, *registered]}


def all_methods() -> list[Method]:
    """Return the methods of every kind."""
    return [method for kind in PROBLEMS for method in methods_of(kind).values()]


def find_method(kind: str, name: str) -> Method:
    """Return a kind's method with this name, or raise ``InputError`` if there is none."""
    methods = methods_of(kind)
    if name not in methods:
        raise InputError(describe_unknown(f"{kind} method", name, methods))
    return methods[name]


def validate_method_options(
    kinds: Iterable[str],
    methods: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]],
) -> dict[str, dict[str, dict[str, Any]]]:
    """Check the methods and options of a batch of runs, so that a mistake shows before any run.

    Parameters
    ----------
    kinds
        The kinds of the instances in the batch.
    methods
        One name, several names, or None for all methods of each kind.
    options
        The options that the user has given, by the name of a method.

    Returns
    -------
    dict
        By kind and then by name, each method to run with the options that were given for it.
    """
    requested = _to_list_of_names(methods)
    chosen: dict[str, dict[str, dict[str, Any]]] = {}
    for kind in kinds:
        names = list(methods_of(kind)) if requested is None else requested
        chosen[kind] = {name: dict(options.get(name, {})) for name in names}
        for name, given in chosen[kind].items():
            find_method(kind, name).read_options(given)

    names_to_run = dict.fromkeys(name for by_name in chosen.values() for name in by_name)
    for name in options:
        if name not in names_to_run:
            cause = describe_unknown("method", name, names_to_run)
            raise InputError(f"must name a method among those compared: {cause}", ("options",))
    return chosen


def _to_list_of_names(methods: str | Iterable[str] | None) -> list[str] | None:
    if methods is None:
        return None
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names:
        raise InputError("names no method", ("methods",))
    return names


def method_from_plan(kind: str, name: str, plan: Plan) -> Method:
    """Make a method that only offers a given plan, so that the plan gets a checked result."""

    def offer_plan(instance: Instance, options: Record, run: Run) -> None:
        run.offer(plan)

    return Method(kind=kind, name=name, target=offer_plan, summary="")
