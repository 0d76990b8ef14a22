"""Freifunk meshviewer maps. docs/import.md states the rule."""

from typing import Annotated, Any

import networkx as nx
from pydantic import BeforeValidator, ConfigDict

from optmesh.base.errors import InputError
from optmesh.base.records import FAIL_FAST, Flag, Fraction, Name, Record
from optmesh.readers.maps.listing import SITES, Listing, entries, fields_of, within_limits
from optmesh.readers.rows import Row

MESHVIEWER = "a meshviewer map"

_Flag = Annotated[Flag, BeforeValidator(lambda value: False if value is None else value)]
_Word = Annotated[str, BeforeValidator(lambda v: v.strip().lower() if isinstance(v, str) else v)]


class _Entry(Record):
    """Part of a map. The many fields that are not named here are never read."""

    model_config = ConfigDict(extra="ignore")


class _Node(_Entry):
    node_id: Name
    hostname: Any = None
    is_online: _Flag
    is_gateway: _Flag = False
    vpn: _Flag = False
    location: Any = None


class _Link(_Entry):
    type: _Word
    source: Name
    target: Name
    source_tq: Fraction | None = None
    target_tq: Fraction | None = None


class _Map(_Entry):
    nodes: Annotated[tuple[_Node, ...], FAIL_FAST]
    links: Annotated[tuple[_Link, ...], FAIL_FAST]


def read_meshviewer(document: dict[str, Any]) -> Listing:
    within_limits(entries(document, "nodes"), entries(document, "links"))
    found, listing = _Map(**document), Listing(MESHVIEWER, [], [])
    online = {node.node_id for node in found.nodes if node.is_online}
    uplinks = {n.node_id for n in found.nodes if n.is_online and (n.is_gateway or n.vpn)}
    cables: nx.Graph[str] = nx.Graph()
    for at, link in enumerate(found.links):
        ends, place = {link.source, link.target}, f"links[{at}]"
        if link.type == "vpn":
            uplinks |= ends
            listing.findings.leave_out("link", "over a VPN, which marks a gateway", place)
        elif link.type == "other":
            cables.add_edges_from([(link.source, link.target)] * (ends <= online))
            listing.findings.leave_out("link", "by cable, which passes an uplink on", place)
        elif link.type != "wifi":
            listing.findings.leave_out("link", "of a type other than wifi, vpn and other", place)
        elif link.source_tq is None or link.target_tq is None:
            raise InputError("a wifi link needs source_tq and target_tq", ("links", at))
        else:
            quality = min(link.source_tq, link.target_tq)
            cells = {"source": link.source, "target": link.target, "quality": quality}
            listing.links.append(Row(place, cells | {"two_way": True}))
    for cabled in nx.connected_components(cables):
        if not cabled.isdisjoint(uplinks):
            uplinks |= cabled
    listing.sites = [
        _site(at, node, node.node_id in uplinks) for at, node in enumerate(found.nodes)
    ]
    return listing


def _site(at: int, node: _Node, gateway: bool) -> Row:
    place = SITES.row("", fields_of({"location": node.location}, "location")).cells
    name = None if node.hostname is None else str(node.hostname)
    given = {"lat": place.get("lat"), "lon": place.get("lon"), "online": node.is_online}
    return SITES.row(f"nodes[{at}]", {}, id=node.node_id, name=name, gateway=gateway, **given)
