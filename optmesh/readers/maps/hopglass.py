"""The reader of ``nodes.json`` and ``graph.json``, the files of HopGlass and the old meshviewer.

``nodes.json`` holds the nodes: by their ids in version 1, and as a list in version 2.
``graph.json`` has its own list of nodes, and links that name their ends by an index into that list.
A link's ``tq`` is the reciprocal of batman-adv's transmit quality: 1 is perfect, and more is worse.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.parsing import read_flag
from optmesh.network.channels import channel_of_frequency
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.community_rows import (
    UNTYPED,
    label_link,
    skip_other_sections,
    take_position,
    translate_type,
)
from optmesh.readers.maps.field_values import pop_number_field, read_number_field
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty, unnest
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.uplinks import CommunityNode, build_community_map
from optmesh.readers.rows import Row, fields_except
from optmesh.readers.user_terms import normalise_term

# A transmit quality of 0 has no reciprocal. hopglass-server writes this number for it, and yanic 0.
_TQ_OF_DEAD_LINK = 255
_WIFI_FREQUENCIES_MHZ = range(2300, 5925)  # At 6 GHz, the numbers of the channels repeat.
_NESTED_FIELDS = ("flags", "statistics", "nodeinfo", "nodeinfo.hardware", "nodeinfo.network")
_INTERFACES_OF_GROUP = {
    "wireless": MapInterface(medium="radio"),
    "other": MapInterface(medium="cable"),
    **dict.fromkeys(("tunnel", "fastd", "l2tp", "gre"), MapInterface(medium="tunnel")),
}


def is_hopglass(content: Any) -> bool:
    """Return whether a JSON value is a graph with ``batadv``, or has nodes with a ``nodeinfo``."""
    document = object_or_empty(content)
    if "links" in object_or_empty(document.get("batadv")):
        return True
    nodes = document.get("nodes")
    if isinstance(nodes, dict):
        nodes = list(nodes.values())
    return isinstance(nodes, list) and any("nodeinfo" in object_or_empty(node) for node in nodes)


def read_hopglass(files: Sequence[MapFile[JsonObject]]) -> RawMap:
    """Read any number of files of nodes and of graphs into one map."""
    _check_size(files)
    findings = Findings()
    nodes: list[CommunityNode] = []
    for file in files:
        skip_other_sections(file.content, findings, "nodes", "batadv")
        with file.context():
            for place, key, listed in _list_nodes(file.content):
                node = _read_node(place, key, listed, findings)
                nodes.append(_mark_source(node, file))

    has_nodes_file = bool(nodes)
    node_by_id = {node.id: node for node in nodes}
    graphs = [file for file in files if "batadv" in file.content]
    links: list[Row] = []
    for file in graphs:
        graph = object_or_empty(file.content["batadv"])
        with file.context():
            graph_nodes = [
                _read_graph_node(index, listed)
                for index, listed in enumerate(list_of_objects(graph, "nodes"))
            ]
            ids = [node.id for node in graph_nodes]
            rows = [
                _read_link(index, listed, ids, node_by_id, findings)
                for index, listed in enumerate(list_of_objects(graph, "links"))
            ]
        links += file.mark_source(
            _join_directions(rows, findings) if graph.get("directed") else rows
        )
        if not has_nodes_file:
            nodes += [_mark_source(node, file) for node in graph_nodes]

    raw_map = build_community_map("a HopGlass map", nodes, links, findings)
    if not graphs:
        raw_map.remarks.append("The links of such a map are in graph.json; import both files.")
    if not has_nodes_file:
        raw_map.remarks.append(
            "The routers' names and positions, and which of them are servers, are in nodes.json; "
            "import both files."
        )
    return raw_map


def _mark_source(node: CommunityNode, file: MapFile[JsonObject]) -> CommunityNode:
    return replace(node, row=replace(node.row, source=file.source))


def _check_size(files: Sequence[MapFile[JsonObject]]) -> None:
    routers = graph_nodes = links = 0
    for file in files:
        graph = object_or_empty(file.content.get("batadv"))
        listed = file.content.get("nodes")
        with file.context():
            routers += len(listed) if isinstance(listed, list | dict) else 0
            graph_nodes += len(list_of_objects(graph, "nodes"))
            links += len(list_of_objects(graph, "links"))
            check_map_size(routers=max(routers, graph_nodes), links=links)


def _list_nodes(document: JsonObject) -> list[tuple[str, str | None, JsonObject]]:
    """Return the place, the key (in version 1) and the fields of each node of a file."""
    nodes = document.get("nodes")
    if isinstance(nodes, dict):
        return [(f"nodes.{key}", key, object_or_empty(node)) for key, node in nodes.items()]
    listed = list_of_objects(document, "nodes")
    return [(f"nodes[{index}]", None, node) for index, node in enumerate(listed)]


def _read_node(
    place: str, key: str | None, listed: JsonObject, findings: Findings
) -> CommunityNode:
    fields = unnest(listed, *_NESTED_FIELDS)

    def take_flag(name: str) -> bool | None:
        value = fields.pop(name, None)
        return None if value is None else Row(place, {name: value}).read(name, read_flag)

    node_id = fields.pop("nodeinfo.node_id", key)
    if node_id in (None, ""):
        raise InputError(f"{place}, nodeinfo.node_id: is required")
    is_online = take_flag("flags.online")
    if is_online is None:
        findings.note("router", "without the flag online, and taken to be online", str(node_id))
        is_online = True
    is_marked_gateway = any([take_flag("flags.gateway"), take_flag("nodeinfo.vpn")])
    has_tunnel = bool(take_flag("flags.uplink"))
    selected_gateway = fields.pop("statistics.gateway", None)
    next_hop = fields.pop("statistics.gateway_nexthop", None)
    cells = {
        "name": fields.pop("nodeinfo.hostname", None),
        "model": fields.pop("nodeinfo.hardware.model", None),
        "next_hop": next_hop or fields.pop("statistics.nexthop", None),
        "interfaces": _take_interfaces(fields),
        "current_channels": _take_channels(fields),
        **take_position(fields, "nodeinfo.location"),
    }
    return CommunityNode(
        row=ROUTER_COLUMNS.make_row(place, fields, id=node_id, online=is_online, **cells),
        is_online=is_online,
        is_marked_gateway=is_marked_gateway,
        has_tunnel=has_tunnel,
        selected_gateway=str(selected_gateway) if selected_gateway else None,
    )


def _take_interfaces(fields: JsonObject) -> list[MapInterface] | None:
    """Return the interfaces that a node meshes on. It lists their addresses grouped by medium."""
    interfaces = []
    for mesh in object_or_empty(fields.pop("nodeinfo.network.mesh", None)).values():
        for group, addresses in object_or_empty(object_or_empty(mesh).get("interfaces")).items():
            template = _INTERFACES_OF_GROUP.get(group, MapInterface(medium=None))
            if isinstance(addresses, list):
                interfaces += [replace(template, address=str(address)) for address in addresses]
    return interfaces or None


def _take_channels(fields: JsonObject) -> list[int] | None:
    """Return the channels on which a node measures its airtime, which it does for each radio."""
    radios = fields.get("statistics.airtime")
    if not isinstance(radios, list):
        return None
    stated = [object_or_empty(radio).get("frequency") for radio in radios]
    frequencies = [mhz for mhz in stated if isinstance(mhz, int)]
    channels = [channel_of_frequency(mhz) for mhz in frequencies if mhz in _WIFI_FREQUENCIES_MHZ]
    known = [channel for channel in channels if channel is not None]
    if len(known) < len(radios):
        return None  # The field stays, and so is reported as not read.
    del fields["statistics.airtime"]
    return list(dict.fromkeys(known)) or None


def _read_graph_node(index: int, listed: JsonObject) -> CommunityNode:
    """Read a node of the graph. One that the map knows only as a neighbour has just an address."""
    place = f"batadv.nodes[{index}]"
    node_id = listed.get("node_id") or listed.get("id")
    if not node_id:
        raise InputError(f"{place}: needs a node_id or an id")
    is_online = not listed.get("unseen")
    fields = fields_except(listed, "node_id", "id", "unseen")
    row = ROUTER_COLUMNS.make_row(place, fields, id=node_id, online=is_online)
    return CommunityNode(row=row, is_online=is_online)


def _read_link(
    index: int,
    listed: JsonObject,
    ids: Sequence[str],
    node_by_id: dict[str, CommunityNode],
    findings: Findings,
) -> Row:
    place = f"batadv.links[{index}]"
    fields = fields_except(listed, "source", "target", "type", "vpn", "bidirect")
    source, target = (_find_end(listed, end, ids, place) for end in ("source", "target"))
    quality = _take_quality(fields, place)
    word = str(listed.get("type") or "").strip().lower() or UNTYPED
    if listed.get("vpn"):
        word = "vpn"
    row = LINK_COLUMNS.make_row(
        place, fields, source=source, target=target, type=word, source_tq=quality, target_tq=quality
    )
    if normalise_term(word) == "other":
        return translate_type(row, "cable")
    if word == UNTYPED:
        ends = [node_by_id[end] for end in (source, target) if end in node_by_id]
        return _infer_medium(row, ends, findings)
    return row


def _find_end(link: JsonObject, end: str, ids: Sequence[str], place: str) -> str:
    index = read_number_field(link, end, place)
    if index is None or not index.is_integer() or index >= len(ids):
        raise InputError(
            f"{place}, {end}: must be the index of one of the graph's {len(ids):,} nodes, "
            f"not {quote_value(link.get(end))}"
        )
    return ids[int(index)]


def _take_quality(fields: JsonObject, place: str) -> float:
    """Return a link's transmit quality from 0 to 1."""
    reciprocal = pop_number_field(fields, "tq", place)
    if reciprocal is None:
        raise InputError(f"{place}, tq: is required")
    if reciprocal == 0 or reciprocal >= _TQ_OF_DEAD_LINK:
        return 0.0
    if reciprocal < 1:
        raise InputError(
            f"{place}, tq: must be at least 1, since it is the reciprocal of the link's quality, "
            f"not {reciprocal:g}"
        )
    return 1 / reciprocal


def _infer_medium(link: Row, ends: Sequence[CommunityNode], findings: Findings) -> Row:
    """Give a type to a link of the old meshviewer, if the interfaces of its ends allow only one."""
    possible = {"radio", "cable"}
    for node in ends:
        media = {interface.medium for interface in node.row.cells.get("interfaces", ())}
        if media and None not in media:
            possible &= media
    if len(possible) != 1:
        return link
    medium = possible.pop()
    description = f"without a type, and taken to be by {medium} from the routers' interfaces"
    findings.note("link", description, label_link(link))
    return link.with_cells(type=medium)


def _join_directions(links: Sequence[Row], findings: Findings) -> list[Row]:
    """Join the two directions of each link, which a directed graph lists apart, into one row.

    The graph does not tell parallel links apart, so the best of each direction are joined first.
    """
    groups: dict[tuple[str, ...], tuple[list[Row], list[Row]]] = {}
    for link in links:
        source, target = link.text("source"), link.text("target")
        key = (normalise_term(link.text("type")), *sorted([source, target]))
        forward, backward = groups.setdefault(key, ([], []))
        if source <= target:
            forward.append(link)
        else:
            backward.append(link)

    joined = []
    for directions in groups.values():
        for rows in directions:
            rows.sort(key=lambda row: -row.cells["source_tq"])
        for there, back in zip_longest(*directions):
            if there is not None and back is not None:
                joined.append(there.with_cells(target_tq=back.cells["source_tq"]))
                continue
            link = there or back
            joined.append(link)
            if link.text("type") in ("wireless", "radio", UNTYPED):
                description = "listed in one direction only, whose quality is used for both"
                findings.note("link", description, label_link(link))
    return joined
