"""What a file says of a network: its routers, its links, and their islands."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import InputError, make_printable
from optmesh.network.mesh import pairs_within, to_cartesian
from optmesh.network.model import Node
from optmesh.readers.links import Ends, Links, Span
from optmesh.readers.maps.listing import Listing
from optmesh.readers.sites import Sites


@dataclass(frozen=True)
class Island:
    """Routers that reach each other. Islands are numbered from 1, the largest first."""

    number: int
    nodes: list[Node]
    links: list[Ends]

    @property
    def gateways(self) -> int:
        return sum(node.gateway for node in self.nodes)


class Survey:
    def __init__(self, listing: Listing, rate_mbps: float, longest_km: float) -> None:
        self.listing, self.findings = listing, listing.findings
        self.sites = Sites(listing)
        self.links = Links(listing, self.sites, rate_mbps)
        self.nodes, self.spans = self.sites.nodes, self.links.spans
        if not self.nodes:
            raise self.refusal("lists no router that is online")
        self._judge_long_links(longest_km)

    def refusal(self, cause: str) -> InputError:
        """With what was left out, which is often the deeper cause."""
        text = "; left out: ".join([cause, *self.findings.lines("Left out")[:3]])
        return InputError(make_printable(". ".join([text, *self.listing.remarks[:1]])))

    def set_gateways(self, names: Iterable[str]) -> None:
        """Make these routers, given by id or by name, the only gateways."""
        chosen = {self.sites.require(name) for name in names}
        for router, node in self.nodes.items():
            self.nodes[router] = node.model_copy(update={"gateway": router in chosen})

    def keep_placed(self, purpose: str) -> None:
        """Leave out the routers without a position."""
        placed = self._points()
        if not placed:
            raise self.refusal(f"has no positions, which are needed {purpose}")
        for router in [router for router in self.nodes if router not in placed]:
            self.findings.leave_out("router", "without a position", self.sites.label(router))
            del self.nodes[router]
        for ends in [ends for ends in self.spans if not placed.keys() >= {*ends}]:
            del self.spans[ends]

    def link_within(self, range_m: float, rate_mbps: float) -> None:
        points = self._points()
        if not points:
            raise self.refusal("has no positions, which --range needs")
        ids = list(points)
        pairs = pairs_within(np.array(list(points.values())), range_m).tolist()
        for ends in ((ids[a], ids[b]) for a, b in pairs):
            if (ends[1], ends[0]) not in self.spans:
                self.spans.setdefault(ends, Span(False, {ends: rate_mbps}))

    def islands(self) -> list[Island]:
        """The islands of two routers or more. Of two with as many routers, more links win."""
        graph = nx.Graph(list(self.spans))
        parts = sorted(
            nx.connected_components(graph),
            key=lambda part: (-len(part), -sum(len(graph[router]) for router in part)),
        )
        islands = [Island(number, [], []) for number in range(1, len(parts) + 1)]
        home = {key: island for island, part in zip(islands, parts, strict=True) for key in part}
        for router, node in self.nodes.items():
            if router in home:
                home[router].nodes.append(node)
        for ends in self.spans:
            home[ends[0]].links.append(ends)
        return islands

    def _points(self) -> dict[str, Floats]:
        """In metres, of the routers that have a position."""
        nodes = [n for n in self.nodes.values() if n.lat is not None or n.x is not None]
        if nodes and nodes[0].lat is not None:
            points = to_cartesian(np.array([(node.lat, node.lon) for node in nodes]))
        else:
            points = np.array([(node.x, node.y) for node in nodes])
        return {node.id: point for node, point in zip(nodes, points, strict=True)}

    def _judge_long_links(self, longest_km: float) -> None:
        """A router far from all its neighbours has a wrong position. Any other such link is a
        tunnel, unless most are: then the file is of a wired network.
        """
        points = self._points()
        far = {
            ends: np.linalg.norm(points[ends[0]] - points[ends[1]]) > 1000 * longest_km
            for ends, span in self.spans.items()
            if not span.wired and points.keys() >= {*ends}
        }
        long = [ends for ends in far if far[ends]]
        settled = {router for ends in far if not far[ends] for router in ends}
        strained = Counter(router for ends in long for router in ends)
        mostly = len(long) > max(len(far) / 2, 2, *strained.values())
        over = f"over {longest_km:g} km"
        for ends in long:
            label, astray = self.links.label(ends), [end for end in ends if end not in settled]
            if mostly:
                self.findings.note("link", f"{over} long, too far for a radio, but kept", label)
            elif astray:
                self.findings.note("link", f"{over} long, kept, as a position seems wrong", label)
                self._forget_position(max(astray, key=strained.__getitem__))
            else:
                self.findings.leave_out("link", f"{over} long, so most likely a tunnel", label)
                del self.spans[ends]

    def _forget_position(self, router: str) -> None:
        node = self.nodes[router]
        if node.lat is not None or node.x is not None:
            self.findings.leave_out("position", "far from all its router's neighbours", router)
            self.nodes[router] = node.model_copy(update=dict.fromkeys(("lat", "lon", "x", "y")))
