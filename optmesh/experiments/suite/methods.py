"""Choosing the methods to run on a suite, whose instances may be of several kinds."""

from collections.abc import Iterable

from optmesh.base.errors import InputError, describe_unknown
from optmesh.instances.catalogue import SuiteName
from optmesh.solving.registry import methods_of, solving_kind

# The methods that every kind has, and that prove bounds.
PROVING_METHODS = ("auto", "exact")


def heuristics_of(kind: str) -> list[str]:
    """Return the names of a kind's built-in heuristics and baselines."""
    names = [method.name for method in solving_kind(kind).methods]
    return [name for name in names if name not in PROVING_METHODS]


def choose_methods(names: list[str], methods: str | Iterable[str] | None) -> dict[str, list[str]]:
    """Return by kind the methods to run on the instances with these names.

    A named method is run on those kinds that have it, and a kind that has none of them is left out.
    By default, every method is run but ``exact``, whose work the records have done already.
    """
    kinds = dict.fromkeys(SuiteName.parse(name).kind for name in names)
    if methods is None:
        return {kind: [name for name in methods_of(kind) if name != "exact"] for kind in kinds}

    requested = [methods] if isinstance(methods, str) else list(methods)
    if not requested:
        raise InputError("names no method", ("methods",))
    known = dict.fromkeys(name for kind in kinds for name in methods_of(kind))
    for name in requested:
        if name not in known:
            cause = f"no kind in this suite has the method: {describe_unknown('name', name, known)}"
            raise InputError(cause, ("methods",))
    chosen = {kind: [name for name in requested if name in methods_of(kind)] for kind in kinds}
    return {kind: methods_of_kind for kind, methods_of_kind in chosen.items() if methods_of_kind}
