"""Freifunk meshviewer maps. docs/import.md states the rule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import networkx as nx
from pydantic import BeforeValidator, ConfigDict

from optmesh.errors import InputError, printable
from optmesh.readers.survey import Site, Survey
from optmesh.records import FAIL_FAST, Name, Number, Record, Share

_Flag = Annotated[bool, BeforeValidator(lambda value: False if value in (None, "") else value)]
_Word = Annotated[str, BeforeValidator(lambda v: v.strip().lower() if isinstance(v, str) else v)]


class _Entry(Record):
    """Part of a map. The many fields that are not named here are never read."""

    model_config = ConfigDict(extra="ignore")


class _Location(_Entry):
    latitude: Number
    longitude: Number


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
    source_tq: Share | None = None
    target_tq: Share | None = None


class _Map(_Entry):
    nodes: Annotated[tuple[_Node, ...], FAIL_FAST]
    links: Annotated[tuple[_Link, ...], FAIL_FAST]


def read_meshviewer(document: Mapping[str, Any]) -> Survey:
    """The online routers, the wifi links between them, and the gateways."""
    nodes = document.get("nodes")
    first = nodes[0] if isinstance(nodes, list) and nodes else {}
    if not isinstance(nodes, list) or (
        isinstance(first, dict) and first and "node_id" not in first
    ):
        raise InputError("is not a meshviewer map, which has nodes with a node_id, and links")
    found, survey = _Map(**document), Survey()
    uplinks = _read_routers(found.nodes, survey)
    listed = {node.node_id for node in found.nodes}
    cables: nx.Graph[str] = nx.Graph()
    for at, link in enumerate(found.links):
        ends = {link.source, link.target}
        if link.type == "vpn":
            uplinks |= ends
            survey.left_out["link", "over a VPN (these mark gateways)"] += 1
        elif not ends <= listed:
            survey.left_out["link", "to a router that the map lacks"] += 1
        elif not all(end in survey.sites for end in ends):
            survey.left_out["link", "to an offline router"] += 1
        elif len(ends) == 1:
            survey.left_out["link", "from a router to itself"] += 1
        elif link.type == "other":
            cables.add_edge(link.source, link.target)
            survey.left_out["link", "by cable (these pass a gateway's uplink on)"] += 1
        elif link.type != "wifi":
            survey.left_out["link", "of a type other than wifi, vpn and other"] += 1
        elif link.source_tq is None or link.target_tq is None:
            raise InputError("a wifi link needs source_tq and target_tq", ("links", at))
        elif quality := min(link.source_tq, link.target_tq):
            survey.add_link(link.source, link.target, quality)
        else:
            survey.left_out["link", "of quality 0"] += 1
    for cabled in nx.connected_components(cables):
        if not cabled.isdisjoint(uplinks):
            uplinks |= cabled
    survey.sites = {key: replace(s, gateway=key in uplinks) for key, s in survey.sites.items()}
    return survey


def _read_routers(nodes: tuple[_Node, ...], survey: Survey) -> set[str]:
    """Add the online routers, and return those that the map marks as having an uplink."""
    uplinks = set()
    for node in nodes:
        if not node.is_online:
            survey.left_out["router", "offline"] += 1
            continue
        if node.is_gateway or node.vpn:
            uplinks.add(node.node_id)
        if node.node_id in survey.sites:
            survey.left_out["router", "listed a second time"] += 1
            continue
        position = _position(node.location)
        if node.location and position is None:
            survey.left_out["position", "incomplete, impossible or at 0/0"] += 1
        name = printable(str(node.hostname or ""))[:200].strip() or None
        survey.sites[node.node_id] = Site(node.node_id, name, position)
    return uplinks


def _position(location: Any) -> tuple[float, float] | None:
    """No plan depends on a map's positions, so a bad one is dropped rather than refused."""
    try:
        place = _Location(**location)
    except (InputError, TypeError):
        return None
    lat, lon = place.latitude, place.longitude
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) else None
