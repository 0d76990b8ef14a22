"""The reader of NetJSON's NetworkGraph, in which routing daemons publish their topology."""

import math
import re
from collections.abc import Sequence
from typing import Any

from optmesh.base.errors import InputError, error_context
from optmesh.readers.interfaces import medium_of_interface
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.dumps import (
    assume_medium,
    is_default_route,
    parse_prefix,
    remark_on_unknown_media,
)
from optmesh.readers.maps.field_values import parse_optional_number
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.netjson_costs import OLSRD2_PROTOCOLS, CostMeaning, choose_cost_meaning
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, clean_cell, fields_except, has_no_value

_TUNNEL_PROTOCOLS = ("openvpn", "wireguard", "zerotier")
# olsrd2's types of nodes and links. They tell the asked router from the others, and no medium.
_OLSRD2_ROUTER_TYPES = ("local", "node")
_OLSRD2_PREFIX_TYPES = ("lan", "attached")
# These repeat, in other words, the router's id or the link's ends and cost.
_OLSRD2_REPEATED_KEYS = ("router_id", "router_addr", "source_addr", "target_addr", "cost_text")
_GRAPH_KEYS = (
    "type",
    "protocol",
    "version",
    "revision",
    "metric",
    "label",
    "router_id",
    "topology_id",
    "nodes",
    "links",
)


def is_netjson(value: Any) -> bool:
    """Return whether parsed JSON is a NetworkGraph or a NetworkCollection."""
    return object_or_empty(value).get("type") in ("NetworkGraph", "NetworkCollection")


def read_netjson(document: JsonObject) -> RawMap:
    """Read a NetworkGraph, or the one in a NetworkCollection."""
    findings = Findings()
    graph = _find_graph(document, findings)
    nodes = list_of_objects(graph, "nodes")
    links = list_of_objects(graph, "links")
    check_map_size(routers=len(nodes), links=len(links))
    for name, section in fields_except(graph, *_GRAPH_KEYS).items():
        if section:
            findings.skip_section(name, section)

    protocol = _protocol_of(graph)
    prefixes = _find_prefixes(nodes, protocol)
    gateways = set()
    router_links = {}
    for index, link in enumerate(links):
        source, target = str(link.get("source")), str(link.get("target"))
        if source not in prefixes and target not in prefixes:
            router_links[index] = link
        for router, other_end in ((source, target), (target, source)):
            if other_end in prefixes and is_default_route(prefixes[other_end]):
                gateways.add(router)

    router_rows = []
    for index, node in enumerate(nodes):
        node_id = str(node.get("id"))
        if node_id in prefixes:
            findings.leave_out("address range", "listed as a node", prefixes[node_id])
            continue
        row = _read_node(node, f"nodes[{index}]", protocol)
        if node_id in gateways:
            findings.note("router", "taken as a gateway because of a default route", node_id)
            row = row.with_cells(gateway=True)
        router_rows.append(row)

    metric = str(graph.get("metric") or "").strip()
    link_rows, remarks = _read_links(router_links, metric, protocol, findings)
    return RawMap(
        format_name="a NetJSON graph",
        routers=router_rows,
        links=link_rows,
        findings=findings,
        remarks=remarks + remark_on_unknown_media(link_rows),
    )


def _find_graph(document: JsonObject, findings: Findings) -> JsonObject:
    """Return the document itself or, if it is a collection, its graph.

    olsrd2 prints the same mesh once for IPv4 and once for IPv6, and the larger graph is taken.
    """
    if document.get("type") != "NetworkCollection":
        return document
    members = list_of_objects(document, "collection")
    graphs = [member for member in members if member.get("type") == "NetworkGraph"]
    is_olsrd2 = all(_protocol_of(graph) in OLSRD2_PROTOCOLS for graph in graphs)
    if not graphs or (len(graphs) > 1 and not is_olsrd2):
        raise InputError(f"must hold one NetworkGraph, not {len(graphs)}", ("collection",))
    chosen = max(graphs, key=lambda graph: len(list_of_objects(graph, "links")))
    for index, member in enumerate(members):
        if member is chosen:
            continue
        if member.get("type") == "NetworkGraph":
            name = str(member.get("topology_id") or f"collection[{index}]")
            findings.leave_out("graph", "of olsrd2 beside the one with the most links", name)
        else:
            findings.skip("section", str(member.get("type")))
    return chosen


def _protocol_of(graph: JsonObject) -> str:
    """Return the letters and digits of a graph's protocol, in lower case."""
    return re.sub(r"[\W_]", "", str(graph.get("protocol") or "").casefold())


def _find_prefixes(nodes: Sequence[JsonObject], protocol: str) -> dict[str, str]:
    """Return the nodes that are address ranges and no routers: each one's range by its id."""
    prefixes = {}
    for node in nodes:
        node_id = str(node.get("id"))
        if protocol in OLSRD2_PROTOCOLS:
            # The id and the label both consist of the router's address and then the range.
            endings = [re.split(r"[_ ]", str(node.get(key)))[-1] for key in ("id", "label")]
            ranges = [ending for ending in endings if _is_range(ending)]
            if ranges or _type_of(node) in _OLSRD2_PREFIX_TYPES:
                prefixes[node_id] = ranges[0] if ranges else endings[0]
        elif protocol != "static" and _is_range(node_id):
            prefixes[node_id] = node_id
    return prefixes


def _is_range(text: str) -> bool:
    network = parse_prefix(text)
    return network is not None and network.num_addresses > 1


def _type_of(entry: JsonObject) -> str:
    return str(object_or_empty(entry.get("properties")).get("type")).strip().casefold()


def _list_fields(entry: JsonObject, protocol: str) -> JsonObject:
    """Return the fields of a node or link together with its properties."""
    fields = _flatten(entry, "properties")
    if protocol in OLSRD2_PROTOCOLS and _type_of(entry) in _OLSRD2_ROUTER_TYPES:
        return fields_except(fields, "type", *_OLSRD2_REPEATED_KEYS)
    return fields


def _flatten(outer: JsonObject, key: str) -> JsonObject:
    """Replace the object under a key by its fields. Outer fields win."""
    if not isinstance(outer.get(key), dict):
        return outer
    return object_or_empty(outer[key]) | fields_except(outer, key)


def _read_node(node: JsonObject, place: str, protocol: str) -> Row:
    """Read a router. Its position may be in a ``location``, or in a GeoJSON point."""
    fields = _flatten(_list_fields(node, protocol), "location")
    if _is_point(fields.get("geometry")):
        coordinates = fields["geometry"]["coordinates"]
        fields = fields_except(fields, "geometry")
    elif _is_point(fields):
        # The location was a point, whose fields now stand among the others.
        coordinates = fields["coordinates"]
        fields = fields_except(fields, "type", "coordinates")
    else:
        return ROUTER_COLUMNS.make_row(place, fields)
    lon, lat, *_ = coordinates
    return ROUTER_COLUMNS.make_row(place, fields, lon=lon, lat=lat)


def _is_point(value: Any) -> bool:
    """Return whether a value is a GeoJSON point with at least two coordinates."""
    point = object_or_empty(value)
    coordinates = point.get("coordinates")
    return point.get("type") == "Point" and isinstance(coordinates, list) and len(coordinates) > 1


def _read_links(
    links: dict[int, JsonObject], metric: str, protocol: str, findings: Findings
) -> tuple[list[Row], list[str]]:
    """Return the rows of the links, which are given by their indices, and remarks on the costs."""
    costs = {index: _read_cost(link, index, metric) for index, link in links.items()}
    stated = [cost for cost in costs.values() if cost is not None]
    meaning = choose_cost_meaning(metric, protocol, stated)
    rows = []
    for index, link in links.items():
        row = _read_link(link, f"links[{index}]", costs[index], meaning, protocol)
        cost = costs[index]
        if cost is None and stated and meaning.cells is not None:
            findings.note("link", "without a usable cost", row.place)
        if "type" not in row.cells and "wired" not in row.cells:
            if protocol.startswith(_TUNNEL_PROTOCOLS):
                row = assume_medium(row, "tunnel", "the graph's protocol", findings)
            elif cost is not None and meaning.marks_cable(cost):
                row = assume_medium(row, "cable", "the protocol's cost for Ethernet", findings)
        rows.append(row)
    if protocol in OLSRD2_PROTOCOLS:
        rows = _apply_local_interfaces(rows, findings)
    return rows, meaning.remarks


def _read_cost(link: JsonObject, index: int, metric: str) -> float | None:
    """Read a cost. A faulty ETX is refused, and any other faulty cost is listed as not read."""
    cell = clean_cell(link.get("cost"))
    if has_no_value(cell):
        return None
    try:
        with error_context(None, "links", index, "cost"):
            return parse_optional_number(cell, may_be_infinite=True)
    except InputError:
        if not metric or metric.casefold().startswith("etx"):
            raise
        return None


def _read_link(
    link: JsonObject, place: str, cost: float | None, meaning: CostMeaning, protocol: str
) -> Row:
    fields = _list_fields(link, protocol)
    cells: dict[str, Any] = {}
    if cost is not None and math.isfinite(cost):
        cells.update(metric=cost, metric_name=meaning.metric_name)
    if cost is not None and meaning.cells is not None:
        cells.update(meaning.cells(cost))
        fields = fields_except(fields, "cost")

    # For the links of the asked router, olsrd2 lists the interfaces. It routes over the cheapest.
    interfaces = fields.get("links") if protocol in OLSRD2_PROTOCOLS else None
    if isinstance(interfaces, list) and interfaces:
        listed = [object_or_empty(entry) for entry in interfaces]
        used = next((entry for entry in listed if entry.get("cost") == cost), listed[0])
        cells["source_interface"] = used.get("interface")
        cells["source_address"] = used.get("source_addr")
        cells["target_address"] = used.get("target_addr")
        if len(listed) == 1:
            fields = fields_except(fields, "links")
    return LINK_COLUMNS.make_row(place, fields, **cells)


def _apply_local_interfaces(rows: Sequence[Row], findings: Findings) -> list[Row]:
    """Give both directions of a link the medium that the name of its interface suggests."""

    def pair(row: Row) -> frozenset[str]:
        return frozenset((row.text("source"), row.text("target")))

    media = {
        pair(row): medium_of_interface(row.text("source_interface"))
        for row in rows
        if "source_interface" in row.cells
    }
    typed = []
    for row in rows:
        medium = media.get(pair(row))
        if medium is None or "type" in row.cells:
            typed.append(row)
        else:
            typed.append(assume_medium(row, medium, "the asked router's interface", findings))
    return typed
