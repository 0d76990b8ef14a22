"""The reader of the meshviewer maps that Freifunk communities publish.

A link whose type starts with ``wifi`` is a radio link, one whose type starts with ``vpn`` is a
tunnel over the internet, and one of the type ``other`` is a cable. ``uplinks.py`` works out which
nodes are servers and which are gateways.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict

from optmesh.base.errors import InputError
from optmesh.base.records import FAIL_FAST, Flag, Fraction, Name, Record
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.community_rows import (
    UNTYPED,
    skip_other_sections,
    take_position,
    translate_type,
)
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.uplinks import CommunityNode, build_community_map
from optmesh.readers.rows import Row, fields_except
from optmesh.readers.user_terms import imports_interfaces, normalise_term
from optmesh.readers.words import interpret_link

# The bands that some maps append to the type "wifi".
_BAND_OF_TYPE = {"wifi24": "2.4", "wifi5": "5"}


def _null_to_false(value: Any) -> Any:
    return False if value is None else value


def _to_lowercase(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_NullableFlag = Annotated[Flag, BeforeValidator(_null_to_false)]


class _MapRecord(Record):
    """The fields of a part of a map that the reader interprets. The others go to its row."""

    model_config = ConfigDict(extra="ignore")


class _Node(_MapRecord):
    """A node of a map. ``gateway`` names the gateway that it uses, and ``vpn`` marks a tunnel."""

    node_id: Name
    hostname: Any = None
    is_online: _NullableFlag
    is_gateway: _NullableFlag = False
    vpn: _NullableFlag = False
    gateway: Any = None
    gateway_nexthop: Any = None


class _Link(_MapRecord):
    """A link of a map, with the transmit quality (TQ, from 0 to 1) that each end reports."""

    type: Annotated[str | None, BeforeValidator(_to_lowercase)] = None
    source: Name
    target: Name
    source_tq: Fraction | None = None
    target_tq: Fraction | None = None


class _Map(_MapRecord):
    nodes: Annotated[tuple[_Node, ...], FAIL_FAST]
    links: Annotated[tuple[_Link, ...], FAIL_FAST]


def is_meshviewer(content: Any) -> bool:
    """Return whether a JSON value has a list of nodes, one of which has a ``node_id``."""
    nodes = object_or_empty(content).get("nodes")
    return isinstance(nodes, list) and any("node_id" in object_or_empty(node) for node in nodes)


def read_meshviewer(document: JsonObject) -> RawMap:
    """Read a map's routers, radio links and cables, and work out which routers are gateways."""
    listed_nodes = list_of_objects(document, "nodes")
    listed_links = list_of_objects(document, "links")
    check_map_size(routers=len(listed_nodes), links=len(listed_links))
    mesh_map = _Map(**document)

    nodes = [
        _read_node(index, node, listed_nodes[index]) for index, node in enumerate(mesh_map.nodes)
    ]
    links = [
        _read_link(index, link, listed_links[index]) for index, link in enumerate(mesh_map.links)
    ]
    findings = Findings()
    skip_other_sections(document, findings, "nodes", "links")
    return build_community_map("a meshviewer map", nodes, links, findings)


def _read_node(index: int, node: _Node, listed: JsonObject) -> CommunityNode:
    fields = fields_except(listed, *_Node.model_fields)
    position = take_position(fields, "location")
    row = ROUTER_COLUMNS.make_row(
        f"nodes[{index}]",
        fields,
        id=node.node_id,
        name=None if isinstance(node.hostname, dict | list | None) else str(node.hostname),
        online=node.is_online,
        next_hop=node.gateway_nexthop,
        **position,
    )
    return CommunityNode(
        row=row,
        is_online=node.is_online,
        is_marked_gateway=node.is_gateway,
        has_tunnel=node.vpn,
        selected_gateway=str(node.gateway) if node.gateway else None,
    )


def _read_link(index: int, link: _Link, listed: JsonObject) -> Row:
    word = link.type or UNTYPED
    row = LINK_COLUMNS.make_row(
        f"links[{index}]",
        fields_except(listed, *_Link.model_fields),
        source=link.source,
        target=link.target,
        type=word,
        source_tq=link.source_tq,
        target_tq=link.target_tq,
        band=_BAND_OF_TYPE.get(word),
    )
    if normalise_term(word) == "other":
        row = translate_type(row, "cable")
    elif word.startswith("wifi"):
        row = translate_type(row, "wifi")
    elif word.startswith("vpn"):
        row = translate_type(row, "vpn")

    # A deployment import plans a whole city, and says how many of its links have no quality.
    lacks_tq = None in (link.source_tq, link.target_tq) and not imports_interfaces()
    if lacks_tq and word.startswith("wifi") and interpret_link(row).medium == "radio":
        raise InputError("a wifi link needs source_tq and target_tq", ("links", index))
    return row
