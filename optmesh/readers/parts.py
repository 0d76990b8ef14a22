"""An instance from routers and links that were gathered in code."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Problem

ProblemLike = Problem | Mapping[str, Any] | None
RadioLike = Mapping[str, Any] | None


def assemble(
    nodes: Iterable[Mapping[str, Any]],
    links: Iterable[Mapping[str, Any]] | None,
    channels: Sequence[int | str],
    problem: ProblemLike,
    name: str,
    *,
    radios: int | None = None,
    **network: Any,
) -> Instance:
    """`radios` is for the routers that state none. The kind is capacity unless stated."""
    default = {} if radios is None else {"radios": radios}
    if problem is None or isinstance(problem, Mapping):
        problem = {"kind": "capacity", **(problem or {})}
    parts: dict[str, Any] = {
        "name": name,
        "problem": problem,
        "network": {
            "nodes": [{**default, **node} for node in nodes],
            "links": None if links is None else list(links),
            "channels": channels,
            **network,
        },
    }
    return Instance(**parts)


def plain(value: Any) -> Any:
    """A NumPy value as a Python one, and a whole float as an int: a column of ids may be floats."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return int(value) if isinstance(value, float) and value.is_integer() else value
