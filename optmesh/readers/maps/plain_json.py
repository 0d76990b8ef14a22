"""The reader of plain JSON lists of nodes and links, for JSON that is in no other format.

No standard defines such files. The reader accepts the layouts that graph libraries write, such as
networkx, D3, vis.js and Cytoscape, and the lists of objects that web interfaces return.
"""

from collections import Counter
from typing import Any, NamedTuple

from optmesh.base.errors import InputError, error_context, quote_value
from optmesh.readers.maps.columns import (
    LINK_COLUMNS,
    POSITION_KEYS,
    ROUTER_COLUMNS,
    names_both_ends,
)
from optmesh.readers.maps.geojson import add_geometry
from optmesh.readers.maps.json_values import JsonObject, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.shapes import Geometry, Layer, Point
from optmesh.readers.rows import Row, fields_except

_NODE_LISTS = ("nodes", "routers", "sites", "vertices", "devices")
_LINK_LISTS = ("links", "edges", "connections")
# The keys under which a file may keep its lists, instead of at its top level.
_WRAPPERS = ("graph", "elements", "data", "topology", "results")
# The keys of objects within a node or a link whose fields count as its own.
_NESTED_FIELDS = (
    "data",
    "properties",
    "attributes",
    "metadata",
    "location",
    "position",
    "coordinates",
    "geo",
    "gps",
)
# These keys say nothing that the lists do not show.
_GRAPH_FLAGS = ("directed", "multigraph")
_ENDS = ("source", "target")


class _Entry(NamedTuple):
    """An entry of a list of nodes or links. It has a key if that list is a JSON object."""

    place: str
    key: str | None
    value: Any


def is_plain_json(value: Any) -> bool:
    """Return whether a JSON value has a list of nodes or of links, or is itself such a list."""
    _, lists = _unwrap(value)
    if isinstance(lists, list):
        return bool(lists) and (_is_link(lists[0]) or _is_node(lists[0]))
    return _has_lists(lists)


def read_plain_json(value: Any) -> RawMap:
    """Read the nodes and links. A file with only links has their ends as its routers."""
    layer = Layer("JSON lists of nodes and links")
    raw_map = layer.raw_map
    nodes, links = _find_entries(value, raw_map)
    for node in nodes:
        _add_node(layer, node.place, node.key, node.value)
    for link in links:
        _add_link(layer, link.place, link.value)
    if any("x" in row.cells and "lat" not in row.cells for row in layer.routers):
        raw_map.remarks.append("Its x and y are taken as metres, and not as those of a drawing.")
    if not nodes:
        raw_map.routers = None
    elif len(nodes) == len(layer.routers):
        _resolve_indices(layer.routers, raw_map)
    raw_map.remarks = list(dict.fromkeys(raw_map.remarks))
    return raw_map


def _has_lists(value: Any) -> bool:
    return any(
        key.casefold() in (*_NODE_LISTS, *_LINK_LISTS) and isinstance(entries, list | dict)
        for key, entries in object_or_empty(value).items()
    )


def _unwrap(value: Any) -> tuple[str | None, Any]:
    """Return the key under which a file keeps its lists, if it has one, and the value there."""
    if isinstance(value, dict) and not _has_lists(value):
        for key in _WRAPPERS:
            if _has_lists(value.get(key)) or isinstance(value.get(key), list):
                return key, value[key]
    return None, value


def _is_node(entry: Any) -> bool:
    keys = ROUTER_COLUMNS.find_columns(_flatten(object_or_empty(entry)))
    return not keys.keys().isdisjoint(("id", "name", *POSITION_KEYS))


def _is_link(entry: Any) -> bool:
    if isinstance(entry, list):
        return len(entry) in (2, 3) and all(type(end) in (str, int) for end in entry[:2])
    return LINK_COLUMNS.find_columns(_flatten(object_or_empty(entry))).keys() >= set(_ENDS)


def _find_entries(value: Any, raw_map: RawMap) -> tuple[list[_Entry], list[_Entry]]:
    """Return the entries of the nodes and of the links, and record the sections that are left."""
    wrapper, lists = _unwrap(value)
    unread = {} if wrapper is None else fields_except(value, wrapper)
    nodes: list[_Entry] = []
    links: list[_Entry] = []
    if isinstance(lists, list):
        for index, entry in enumerate(lists):
            listed = _Entry(place=f"{wrapper or ''}[{index}]", key=None, value=entry)
            if _is_link(entry):
                links.append(listed)
            else:
                nodes.append(listed)
            check_map_size(routers=len(nodes), links=len(links))
    else:
        for key, entries in lists.items():
            place = key if wrapper is None else f"{wrapper}.{key}"
            if key.casefold() in _NODE_LISTS and isinstance(entries, list | dict):
                check_map_size(routers=len(nodes) + len(entries))
                nodes += _list_entries(place, entries)
            elif key.casefold() in _LINK_LISTS and isinstance(entries, list | dict):
                check_map_size(links=len(links) + len(entries))
                links += _list_entries(place, entries)
            elif key != "adjacency":
                unread[key] = entries
        if "adjacency" in lists:
            links += _list_adjacent(lists["adjacency"], nodes)

    for key, section in fields_except(unread, *_GRAPH_FLAGS).items():
        if section not in (None, "", [], {}):
            raw_map.findings.skip_section(key, section)
    return nodes, links


def _list_entries(place: str, entries: list[Any] | JsonObject) -> list[_Entry]:
    if isinstance(entries, dict):
        return [
            _Entry(place=f"{place}[{quote_value(key)}]", key=key, value=entry)
            for key, entry in entries.items()
        ]
    return [
        _Entry(place=f"{place}[{index}]", key=None, value=entry)
        for index, entry in enumerate(entries)
    ]


def _list_adjacent(adjacency: Any, nodes: list[_Entry]) -> list[_Entry]:
    """Return the links of networkx's adjacency data, which lists the neighbours of each node."""
    is_list_of_lists = isinstance(adjacency, list) and all(type(row) is list for row in adjacency)
    if not is_list_of_lists or len(adjacency) != len(nodes):
        raise InputError("must hold one list of neighbours for each node", ("adjacency",))
    check_map_size(links=sum(map(len, adjacency)))
    links: list[_Entry] = []
    for index, node in enumerate(nodes):
        source = _label_of(node.value) if isinstance(node.value, dict) else node.value
        for neighbour in _list_entries(f"adjacency[{index}]", adjacency[index]):
            fields = fields_except(object_or_empty(neighbour.value), "id")
            link = {**fields, "source": source, "target": neighbour.value}
            links.append(_Entry(place=neighbour.place, key=None, value=link))
    return links


def _flatten(entry: JsonObject) -> JsonObject:
    """Return an entry's fields, with those of the usual nested objects. Outer fields win."""
    fields = {}
    nested: JsonObject = {}
    for key, value in entry.items():
        if key in _NESTED_FIELDS and _is_geometry(value):
            nested["geometry"] = value
        elif key in _NESTED_FIELDS and isinstance(value, dict):
            nested |= _flatten(value)
        else:
            fields[key] = value
    for key, value in nested.items():
        is_hidden = key in fields and fields[key] != value
        fields[f"nested {key}" if is_hidden else key] = value
    return fields


def _is_geometry(value: Any) -> bool:
    return object_or_empty(value).keys() >= {"type", "coordinates"}


def _take_geometry(place: str, fields: JsonObject) -> Geometry:
    """Remove a GeoJSON geometry from an entry's fields, and return it. It may be empty."""
    geometry = Geometry()
    if _is_geometry(fields.get("geometry")):
        with error_context(None, place):
            add_geometry(geometry, fields.pop("geometry"))
    return geometry


def _add_node(layer: Layer, place: str, key: str | None, node: Any) -> None:
    """Add a node, which is an object, a bare id, or a pair of an id and an object."""
    if isinstance(node, list) and len(node) == 2 and isinstance(node[1], dict):
        node = {"id": node[0], **node[1]}
    elif type(node) in (str, int):
        node = {"id": node} if key is None else {"name": node}
    if not isinstance(node, dict):
        raise InputError(f"{place}: must hold keys and values, or an id, not {quote_value(node)}")
    fields = _flatten(node)
    geometry = _take_geometry(place, fields)
    if isinstance(fields.get("coordinates"), list) and not geometry.points:
        geometry.points.append(Point.from_lon_lat(fields.pop("coordinates")))
        layer.raw_map.remarks.append(
            "Its lists named coordinates are taken to have the longitude first, as in GeoJSON."
        )

    if geometry != Geometry():
        layer.add_feature(place, fields, geometry, fallback_id=key)
        return
    row = ROUTER_COLUMNS.make_row(place, fields)
    if isinstance(row.cells.get("position"), list):
        layer.raw_map.remarks.append("Its positions are taken to have the latitude first.")
    if key is not None and "id" in row.cells:
        row = row.with_cells(local_addresses=row.cells.get("local_addresses", [key]))
    layer.routers.append(row if "id" in row.cells else row.with_cells(id=key))


def _add_link(layer: Layer, place: str, link: Any) -> None:
    """Add a link, which is an object, or a list of its ends and perhaps an object or a weight."""
    if isinstance(link, list) and len(link) in (2, 3):
        extra = link[2] if len(link) == 3 else None
        attributes = extra if isinstance(extra, dict) else {"weight": extra}
        link = {**attributes, "source": link[0], "target": link[1]}
    if not isinstance(link, dict):
        cause = f"must hold keys and values, or a source and a target, not {quote_value(link)}"
        raise InputError(f"{place}: {cause}")
    fields = _flatten(link)
    geometry = _take_geometry(place, fields)
    if geometry.lines:
        layer.add_feature(place, fields, geometry)
        return
    row = LINK_COLUMNS.make_row(place, fields)
    for end in _ENDS:
        # D3 replaces the ends of a link by the nodes themselves.
        if isinstance(row.cells.get(end), dict):
            row = row.with_cells(**{end: _label_of(row.cells[end])})
    layer.raw_map.links.append(row)


def _label_of(node: JsonObject) -> Any:
    """Return the id, the name or the position in the list by which a link can name a node."""
    cells = ROUTER_COLUMNS.make_row("", node).cells
    return cells.get("id", cells.get("name", node.get("index")))


def _resolve_indices(routers: list[Row], raw_map: RawMap) -> None:
    """Replace the ends of the links by ids, if they are positions in the list of nodes.

    Ends that are all whole numbers are ids if each is the id of a node. They are positions if none
    is, or if each is a valid position.
    """
    ends = [row.cells[end] for row in raw_map.links if names_both_ends(row) for end in _ENDS]
    if not ends or any(type(end) is not int for end in ends):
        return
    labels = [str(row.cells.get("id", row.cells.get("name", ""))) for row in routers]
    known_labels = set(labels)
    is_id = [str(end) in known_labels for end in ends]
    all_are_positions = all(0 <= end < len(routers) for end in ends)
    if all(is_id) or (any(is_id) and not all_are_positions):
        if all_are_positions and any(labels[end] != str(end) for end in ends):
            raw_map.remarks.append(
                "The ends of its links are taken as ids, and not as positions in the list of nodes."
            )
        return

    raw_map.remarks.append(
        "The ends of its links are taken as positions in the list of nodes, counted from 0."
    )
    label_counts = Counter(labels)
    for index, row in enumerate(routers):
        if "id" not in row.cells and (not labels[index] or label_counts[labels[index]] > 1):
            labels[index] = f"node-{index}"
            routers[index] = row.with_cells(id=labels[index])
    for number, row in enumerate(raw_map.links):
        if names_both_ends(row):
            source = _label_at(labels, row.cells["source"])
            target = _label_at(labels, row.cells["target"])
            raw_map.links[number] = row.with_cells(source=source, target=target)


def _label_at(labels: list[str], index: int) -> str:
    """Return the label of the node at a position, or else a text that names no router."""
    return labels[index] if 0 <= index < len(labels) else f"position {index}"
