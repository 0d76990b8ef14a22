"""Telling the routers of a community's map from its VPN servers, and finding the gateways.

What such a map calls a gateway is usually a server in a data centre, which the routers reach
through tunnels. The gateways of the mesh are the routers that have an uplink of their own. A router
that is cabled to one of them shares that uplink, and is no gateway unless it has one too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx

from optmesh.readers.maps.community_rows import label_link
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.rows import Row
from optmesh.readers.words import interpret_link

# The model that maps made from OLSR's data, such as Leipzig's, give to their servers.
_SERVER_MODEL = "vpn server"


@dataclass(frozen=True, kw_only=True)
class CommunityNode:
    """A node of a community's map, which may be a router or a server.

    Attributes
    ----------
    row
        Its row, which has an ``id``, and may have a ``model`` and a ``next_hop``.
    is_online
        Whether the map shows it as running.
    is_marked_gateway
        Whether the map calls it a gateway.
    has_tunnel
        Whether the map says that it keeps a tunnel over an uplink of its own.
    selected_gateway
        The id or address of the gateway through which it reaches the internet.
    """

    row: Row
    is_online: bool
    is_marked_gateway: bool = False
    has_tunnel: bool = False
    selected_gateway: str | None = None

    @property
    def id(self) -> str:
        return self.row.text("id")

    @property
    def label(self) -> str:
        return str(self.row.cells.get("name", self.id))


def build_community_map(
    format_name: str, nodes: Sequence[CommunityNode], links: Sequence[Row], findings: Findings
) -> RawMap:
    """Return the map without its servers and their links, and with its gateways marked."""
    online = [node for node in nodes if node.is_online]
    servers = _find_servers(online, links)
    gateways = {node.id for node in online if node.is_marked_gateway or node.has_tunnel}

    marked = set(gateways)
    # Such a map holds OLSR's link qualities in the fields for batman-adv's.
    is_from_olsr = any(_is_named_server(node) for node in nodes)

    mesh_links = []
    for link in links:
        ends = {link.text("source"), link.text("target")}
        meaning = interpret_link(link)
        is_tunnel = meaning.medium == "tunnel"
        leads_to_server = not ends.isdisjoint(servers)
        if (is_tunnel or leads_to_server) and meaning.is_live and not _has_quality_zero(link):
            gateways.update(ends)
        if leads_to_server and not is_tunnel:
            listed_as = meaning.medium or repr(link.text("type"))
            description = f"to a VPN server, listed as {listed_as} but taken to be a tunnel"
            findings.leave_out("link", description, label_link(link))
        else:
            mesh_links.append(link.with_cells(metric_name="ETX") if is_from_olsr else link)

    routers = [node for node in online if node.id not in servers]
    evidence = dict.fromkeys(gateways - marked, "inferred from a tunnel")
    for router in _find_uplinks_by_next_hop(routers, gateways, findings):
        evidence[router] = "inferred from a next hop outside the mesh"
    gateways.update(evidence)
    _note_cabled_gateways(routers, gateways, mesh_links, findings)

    rows = []
    for node in nodes:
        if node.id in servers:
            findings.leave_out("VPN server", "outside the mesh", node.label)
        elif "gateway" in node.row.cells:  # The user has named a field that marks the gateways.
            evidence.pop(node.id, None)
            rows.append(node.row)
        else:
            rows.append(node.row.with_cells(gateway=node.id in gateways))
    return RawMap(
        format_name=format_name,
        routers=rows,
        links=mesh_links,
        findings=findings,
        is_community_map=True,
        uplink_evidence=evidence,
    )


def _is_named_server(node: CommunityNode) -> bool:
    return node.row.lowercase_text("model") == _SERVER_MODEL


def _find_servers(nodes: Sequence[CommunityNode], links: Sequence[Row]) -> set[str]:
    """Return the ids of the VPN servers: the marked gateways that have no radio link.

    A map made from OLSR's data marks every router with an uplink as a gateway, and may give a
    tunnel the type of a radio link. There only the model tells a server.
    """
    named = {node.id for node in nodes if _is_named_server(node)}
    if named:
        return named
    with_radio = {
        link.text(end)
        for link in links
        if interpret_link(link).medium in ("radio", "other band")
        for end in ("source", "target")
    }
    return {node.id for node in nodes if node.is_marked_gateway} - with_radio


def _note_cabled_gateways(
    routers: Sequence[CommunityNode], gateways: set[str], links: Sequence[Row], findings: Findings
) -> None:
    """Point out the gateways that cables join, since their tunnels may run over one uplink."""
    online = {router.id for router in routers}
    cables = []
    for link in links:
        ends = (link.text("source"), link.text("target"))
        meaning = interpret_link(link)
        is_usable = meaning.is_live and online.issuperset(ends) and not _has_quality_zero(link)
        if is_usable and meaning.medium == "cable":
            cables.append(ends)
    cabled = set()
    for group in nx.connected_components(nx.Graph(cables)):
        if len(group & gateways) > 1:
            cabled.update(group & gateways)
    for router in routers:
        if router.id in cabled and "gateway" not in router.row.cells:
            description = "cabled to another gateway, and counted as having a separate uplink"
            findings.note("router", description, router.label)


def _has_quality_zero(link: Row) -> bool:
    keys = ("source_tq", "target_tq", "quality", "reverse_quality")
    return any(link.cells.get(key) == 0 for key in keys)


def _find_uplinks_by_next_hop(
    routers: Sequence[CommunityNode], gateways: set[str], findings: Findings
) -> set[str]:
    """Return the further routers whose next hop is their gateway, and so the end of a tunnel.

    If that gateway is a router of the mesh, they are only its neighbours, and depend on its uplink.
    """
    router_at = {_normalise_address(router.id): router.id for router in routers}
    found = set()
    for router in routers:
        selected = _normalise_address(router.selected_gateway or "")
        next_hop = _normalise_address(router.row.lowercase_text("next_hop"))
        if not selected or selected != next_hop or router.id in gateways:
            continue
        neighbour = router_at.get(selected)
        if neighbour is None:
            found.add(router.id)
            findings.note("router", "with an uplink that only the next hop shows", router.label)
        elif neighbour not in gateways:
            description = "naming as the gateway a neighbour that shows no uplink (see --gateways)"
            findings.note("router", description, router.label)
    return found


def _normalise_address(text: str) -> str:
    """Write a MAC address as the id of its node is written: in lower case, without colons."""
    return text.strip().casefold().replace(":", "")
