"""An instance from a networkx graph."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from optmesh.base.errors import InputError, quote_value
from optmesh.network.model import Node
from optmesh.problems.instance import Instance
from optmesh.readers.parts import ProblemLike, RadioLike, assemble, plain

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(
    graph: "nx.Graph[Any]",
    *,
    channels: Sequence[int | str],
    problem: ProblemLike = None,
    name: str | None = None,
    radios: int | None = None,
    rate_mbps: float | None = None,
    radio: RadioLike = None,
) -> Instance:
    """Attributes named as in the file format are read, and so is `pos`; others are ignored.

    A router's id is its node as text. In a directed graph, the edge back gives the reverse rate.
    """
    nodes = [_router(at, *node) for at, node in enumerate(graph.nodes(data=True))]
    links: list[dict[str, Any]] = []
    unanswered: dict[tuple[Any, Any], dict[str, Any]] = {}
    for source, target, attributes in graph.edges(data=True):
        rates = _known(attributes, ("rate_mbps", "reverse_rate_mbps", "wired"))
        if graph.is_directed() and (there := unanswered.pop((target, source), None)):
            there.setdefault("reverse_rate_mbps", rates.get("rate_mbps", rate_mbps))
        else:
            links.append({"source": str(source), "target": str(target), **rates})
            unanswered[source, target] = links[-1]
    title = name or str(graph.name) or "unnamed"
    return assemble(
        nodes, links, channels, problem, title, radios=radios, rate_mbps=rate_mbps, radio=radio
    )


def _router(at: int, node: Any, attributes: Mapping[str, Any]) -> dict[str, Any]:
    router = _known(attributes, list(Node.model_fields)) | {"id": str(node)}
    if "pos" in attributes and not router.keys() & {"x", "lat"}:
        position = plain(attributes["pos"])
        if not isinstance(position, list | tuple) or len(position) != 2:
            cause = (
                f"must be two numbers, x and y, not {quote_value(position)} (router {str(node)!r})"
            )
            raise InputError(cause, ("network", "nodes", at, "pos"))
        router["x"], router["y"] = position
    return router


def _known(attributes: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: plain(attributes[key]) for key in keys if attributes.get(key) is not None}
