"""Building an instance from a networkx graph."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from optmesh.base.errors import InputError, error_context, quote_value
from optmesh.network.model import Node
from optmesh.problems.instance import Instance
from optmesh.readers.assembly import (
    ProblemLike,
    RadioLike,
    assemble_instance,
    kind_of_problem,
    to_python_value,
)
from optmesh.readers.import_kind import import_kind

if TYPE_CHECKING:
    import networkx as nx

_LINK_ATTRIBUTES = ("rate_mbps", "reverse_rate_mbps", "wired")
# Only a problem whose routers have interfaces reads these attributes.
_INTERFACE_NODE_ATTRIBUTES = ("interfaces", "outdoor", "gateway_price")
_INTERFACE_LINK_ATTRIBUTES = ("source_interface", "target_interface", "metric", "price")


def from_networkx(
    graph: "nx.Graph[Any]",
    *,
    channels: Sequence[int | str] = (),
    country: str | None = None,
    problem: ProblemLike = None,
    name: str | None = None,
    radios: int | None = None,
    rate_mbps: float | None = None,
    radio: RadioLike = None,
) -> Instance:
    """Build an instance from a networkx graph.

    Each node becomes a router, whose id is the node as text, and each edge becomes a link.
    Attributes that are named like the fields of ``Node`` and ``Link`` are read. So is a node's
    ``pos``, as x and y in metres. All other attributes are ignored, and so are those of the
    deployment problem if the problem is another.

    Parameters
    ----------
    graph : networkx.Graph or networkx.DiGraph
        The network. In a directed graph, two opposite edges form one link, and the second of them
        gives the link's reverse rate. For the deployment problem, a multigraph can hold parallel
        links. An undirected graph does not keep the order of an edge's ends, so there an edge
        whose two interfaces have different ids needs the attribute ``source``, which names the node
        of its ``source_interface``.
    channels : sequence of int or str, default ()
        The labels of the available channels, which must not overlap. Every problem but deployment
        needs them.
    country : str, default None
        The two-letter code of the country whose legal channels a deployment plan may use.
    problem : problem record or mapping, default None
        The problem, such as a ``CapacityProblem``, or a mapping with its keys. The kind is
        ``"capacity"`` unless another one is stated.
    name : str, default None
        The name of the instance. None means the graph's name, or ``"unnamed"`` if it has none.
    radios : int, default None
        The number of radios of each router that does not state its own. None means one radio.
    rate_mbps : float, default None
        The usable rate of each link that does not state its own, in Mb/s.
    radio : mapping, default None
        The keys of ``network.radio``: power, noise and path loss. The utility and topology
        problems need them.

    Returns
    -------
    Instance
        The validated instance.

    Raises
    ------
    InputError
        If a ``pos`` is not two numbers, or if the values do not form a valid instance.

    Examples
    --------
    >>> import optmesh
    >>> import networkx as nx
    >>> graph = nx.cycle_graph(4)
    >>> graph.nodes[0]["gateway"] = True
    >>> optmesh.from_networkx(graph, channels=[36, 40], radios=2, rate_mbps=12, name="ring")
    <Instance 'ring': capacity, 4 routers, 4 links>
    """
    with error_context(None, "problem", "kind"):
        has_interfaces = import_kind(kind_of_problem(problem)).has_interfaces
    node_keys = [
        key for key in Node.model_fields if has_interfaces or key not in _INTERFACE_NODE_ATTRIBUTES
    ]
    link_keys = _LINK_ATTRIBUTES + (_INTERFACE_LINK_ATTRIBUTES if has_interfaces else ())
    nodes = [
        _read_node(index, node, attributes, node_keys)
        for index, (node, attributes) in enumerate(graph.nodes(data=True))
    ]
    if not name:
        name = str(graph.name) or "unnamed"
    return assemble_instance(
        name=name,
        problem=problem,
        nodes=nodes,
        links=_read_edges(graph, link_keys, default_rate_mbps=rate_mbps),
        channels=channels,
        country=country,
        default_radios=radios,
        rate_mbps=rate_mbps,
        radio=radio,
    )


def _read_node(
    index: int, node: Any, attributes: Mapping[str, Any], keys: Iterable[str]
) -> dict[str, Any]:
    """Return the keys of the router for one node. ``pos`` counts if it has no other position."""
    router = _pick_attributes(attributes, keys)
    router["id"] = str(node)
    if "pos" in attributes and "x" not in router and "lat" not in router:
        position = to_python_value(attributes["pos"])
        if not isinstance(position, list | tuple) or len(position) != 2:
            raise InputError(
                f"must be two numbers, x and y, not {quote_value(position)} (router {str(node)!r})",
                ("network", "nodes", index, "pos"),
            )
        router["x"], router["y"] = position
    return router


def _read_edges(
    graph: "nx.Graph[Any]", keys: Sequence[str], default_rate_mbps: float | None
) -> list[dict[str, Any]]:
    """Return the keys of each link, with opposite edges of a directed graph joined into one."""
    links: list[dict[str, Any]] = []
    awaiting_reverse_edge: dict[tuple[Any, ...], dict[str, Any]] = {}
    for source, target, attributes in graph.edges(data=True):
        values = _pick_attributes(attributes, keys)
        source_interface = values.get("source_interface")
        target_interface = values.get("target_interface")
        if source_interface != target_interface and not graph.is_directed():
            source, target = _orient_edge(len(links), (source, target), attributes.get("source"))
        source_end = (source, str(source_interface))
        target_end = (target, str(target_interface))
        if graph.is_directed() and (target_end, source_end) in awaiting_reverse_edge:
            link = awaiting_reverse_edge.pop((target_end, source_end))
            link.setdefault("reverse_rate_mbps", values.get("rate_mbps", default_rate_mbps))
        else:
            link = {"source": str(source), "target": str(target), **values}
            links.append(link)
            awaiting_reverse_edge[source_end, target_end] = link
    return links


def _orient_edge(index: int, ends: tuple[Any, Any], source: Any) -> tuple[Any, Any]:
    """Return the ends of an undirected edge, beginning with the one that it names as its source."""
    if source not in ends:
        raise InputError(
            f"must say which of {str(ends[0])!r} and {str(ends[1])!r} has the source_interface, "
            "since an undirected graph does not keep the order of an edge's ends",
            ("network", "links", index, "source"),
        )
    return ends if source == ends[0] else (ends[1], ends[0])


def _pick_attributes(attributes: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Return those of the wanted attributes that have a value."""
    return {
        key: to_python_value(attributes[key]) for key in keys if attributes.get(key) is not None
    }
