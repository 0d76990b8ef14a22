"""The reader of the meshviewer maps that Freifunk communities publish.

A map has three types of link. Only ``wifi`` links carry the traffic that is planned. The other two
show which routers are gateways: a ``vpn`` link is a tunnel over the internet, and a link of the
type ``other`` is a cable, through which a router can share another router's uplink.
"""

from typing import Annotated, Any

import networkx as nx
from pydantic import BeforeValidator, ConfigDict

from optmesh.base.errors import InputError
from optmesh.base.records import FAIL_FAST, Flag, Fraction, Name, Record
from optmesh.readers.maps.columns import ROUTER_COLUMNS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row

# How the summary describes the links of each type that is left out.
_LEFT_OUT_LINKS = {
    "vpn": "over a VPN, used only to find the gateways",
    "other": "by cable, used only to find the routers that share an uplink",
}


def _null_to_false(value: Any) -> Any:
    return False if value is None else value


def _to_lowercase(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_NullableFlag = Annotated[Flag, BeforeValidator(_null_to_false)]


class _MapRecord(Record):
    """A part of a map. The many fields that are not declared here are never read."""

    model_config = ConfigDict(extra="ignore")


class _Node(_MapRecord):
    """A router of a map. ``vpn`` says that it has a tunnel, and so an uplink of its own."""

    node_id: Name
    hostname: Any = None
    is_online: _NullableFlag
    is_gateway: _NullableFlag = False
    vpn: _NullableFlag = False
    location: Any = None


class _Link(_MapRecord):
    """A link of a map, with the transmit quality (TQ, from 0 to 1) that each end reports."""

    type: Annotated[str, BeforeValidator(_to_lowercase)]
    source: Name
    target: Name
    source_tq: Fraction | None = None
    target_tq: Fraction | None = None


class _Map(_MapRecord):
    nodes: Annotated[tuple[_Node, ...], FAIL_FAST]
    links: Annotated[tuple[_Link, ...], FAIL_FAST]


def is_meshviewer(document: JsonObject) -> bool:
    """Return whether a JSON document has a list of nodes, one of which has a ``node_id``."""
    nodes = document.get("nodes")
    return isinstance(nodes, list) and any("node_id" in object_or_empty(node) for node in nodes)


def read_meshviewer(document: JsonObject) -> RawMap:
    """Read a map's routers and wifi links, and work out which routers are gateways."""
    check_map_size(
        routers=len(list_of_objects(document, "nodes")),
        links=len(list_of_objects(document, "links")),
    )
    mesh_map = _Map(**document)

    links = []
    findings = Findings()
    for index, link in enumerate(mesh_map.links):
        if link.type == "wifi":
            links.append(_make_link_row(index, link))
        else:
            description = _LEFT_OUT_LINKS.get(link.type, "of a type other than wifi, vpn and other")
            findings.leave_out("link", description, f"links[{index}]")

    gateways = _find_gateways(mesh_map)
    return RawMap(
        format_name="a meshviewer map",
        routers=[
            _make_router_row(index, node, is_gateway=node.node_id in gateways)
            for index, node in enumerate(mesh_map.nodes)
        ],
        links=links,
        findings=findings,
        is_community_map=True,
    )


def _find_gateways(mesh_map: _Map) -> set[str]:
    """Return the routers that have an uplink, and those that reach such a router by cable.

    A cable counts only if the routers at both of its ends are online.
    """
    online_nodes = [node for node in mesh_map.nodes if node.is_online]
    online = {node.node_id for node in online_nodes}
    gateways = {node.node_id for node in online_nodes if node.is_gateway or node.vpn}
    cables: nx.Graph[str] = nx.Graph()
    for link in mesh_map.links:
        if link.type == "vpn":
            gateways.update([link.source, link.target])
        elif link.type == "other" and link.source in online and link.target in online:
            cables.add_edge(link.source, link.target)
    for cabled_routers in nx.connected_components(cables):
        if not cabled_routers.isdisjoint(gateways):
            gateways.update(cabled_routers)
    return gateways


def _make_link_row(index: int, link: _Link) -> Row:
    """Return the row of a wifi link. Its quality in both directions is the lower of its two TQs."""
    if link.source_tq is None or link.target_tq is None:
        raise InputError("a wifi link needs source_tq and target_tq", ("links", index))
    cells = {
        "source": link.source,
        "target": link.target,
        "quality": min(link.source_tq, link.target_tq),
        "two_way": True,
    }
    return Row(place=f"links[{index}]", cells=cells)


def _make_router_row(index: int, node: _Node, *, is_gateway: bool) -> Row:
    location = ROUTER_COLUMNS.make_row("", object_or_empty(node.location)).cells
    return ROUTER_COLUMNS.make_row(
        f"nodes[{index}]",
        fields={},
        id=node.node_id,
        name=None if node.hostname is None else str(node.hostname),
        gateway=is_gateway,
        online=node.is_online,
        lat=location.get("lat"),
        lon=location.get("lon"),
    )
