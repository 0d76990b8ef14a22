"""Assembling an instance from routers and links that were gathered in code."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optmesh.base.defaults import DEFAULT_KIND
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Problem

ProblemLike = Problem | Mapping[str, Any] | None
RadioLike = Mapping[str, Any] | None


def assemble_instance(
    *,
    name: str,
    problem: ProblemLike,
    nodes: Iterable[Mapping[str, Any]],
    links: Iterable[Mapping[str, Any]] | None,
    channels: Sequence[int | str] = (),
    country: str | None = None,
    default_radios: int | None = None,
    range_m: float | None = None,
    rate_mbps: float | None = None,
    radio: RadioLike = None,
) -> Instance:
    """Build and validate an instance from parts that have the keys of the instance file.

    ``default_radios`` applies to the routers that do not state ``radios``. A problem that states no
    kind is of the default kind.
    """
    if problem is None:
        problem = {}
    if isinstance(problem, Mapping):
        problem = {"kind": DEFAULT_KIND, **problem}
    node_defaults = {} if default_radios is None else {"radios": default_radios}
    document: dict[str, Any] = {
        "name": name,
        "problem": problem,
        "network": {
            "nodes": [{**node_defaults, **node} for node in nodes],
            "links": None if links is None else list(links),
            "channels": channels,
            "country": country,
            "range_m": range_m,
            "rate_mbps": rate_mbps,
            "radio": radio,
        },
    }
    return Instance(**document)


def kind_of_problem(problem: ProblemLike) -> Any:
    """Return the kind that a problem states, which is not validated yet, or else the default."""
    if isinstance(problem, Mapping):
        return problem.get("kind", DEFAULT_KIND)
    return getattr(problem, "kind", DEFAULT_KIND)


def to_python_value(value: Any) -> Any:
    """Convert a NumPy value to a Python one, and a whole float to an int.

    pandas often stores a column of integer ids as floats, and the id 7 must not become "7.0".
    """
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value
