"""The network that a file describes, after its defects have been repaired or left out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import InputError, error_context, join_names, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.network.mesh import pairs_within, to_cartesian
from optmesh.network.model import Node
from optmesh.readers.hardware import read_hardware
from optmesh.readers.import_kind import import_kind
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.link_ends import Ends
from optmesh.readers.links import MapLink, read_links, reverse
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.maps.read_files import read_raw_map
from optmesh.readers.routers import Routers
from optmesh.readers.user_terms import UserTerms
from optmesh.readers.vocabulary import RADIO

_METRES_PER_KM = 1000
_FINDINGS_PER_ERROR = 3  # An error message quotes at most this many lines of the findings.


@dataclass(frozen=True)
class Island:
    """A connected component of the map. Islands are numbered from 1, the largest first."""

    number: int
    nodes: list[Node]
    links: list[Ends]

    @property
    def gateway_count(self) -> int:
        return sum(node.gateway for node in self.nodes)


class CleanedMap:
    """The usable routers and links of a file. Most methods change them in place.

    Attributes
    ----------
    raw_map
        The file as it was read.
    findings
        What has been left out or repaired, from the reading of the file onwards.
    routers
        The lookup of routers by their names.
    nodes
        The routers by their ids. This is the same dict as ``routers.nodes``.
    links
        The links by their ends. Each pair of routers occurs in one order only.
    hardware
        What the file says about each router's model, radios and next hop, by the router's id.
    left_out_gateways
        A clause for each gateway that was left out, which says why.
    """

    def __init__(
        self,
        raw_map: RawMap,
        perfect_rate_mbps: float,
        *,
        accepts_cables: bool = True,
        has_interfaces: bool = False,
    ) -> None:
        self.raw_map = raw_map
        self.findings = raw_map.findings
        self.findings.skip_unread("router", raw_map.routers or ())
        self.findings.skip_unread("link", raw_map.links)
        self.routers = Routers(raw_map, has_interfaces=has_interfaces)
        self.nodes = self.routers.nodes
        self.links = read_links(
            raw_map,
            self.routers,
            perfect_rate_mbps,
            accepts_cables=accepts_cables,
            has_interfaces=has_interfaces,
        )
        self.hardware = read_hardware(self.routers, self.links.values(), self.findings)
        self.left_out_gateways: list[str] = []
        if not self.nodes:
            raise self.error("lists no router that is online")

    def error(self, cause: str) -> InputError:
        """Return an error that adds what was left out or not understood, often the real cause."""
        message = cause
        for line in self.findings.left_out_lines()[:_FINDINGS_PER_ERROR]:
            message += f"; the import left out {line}"
        if self.raw_map.remarks:
            message += f". {self.raw_map.remarks[0]}"
        lines_by_opening = {
            "The import did not understand (see --word)": self.findings.assumed_lines(),
            "The import did not read (see --column)": self.findings.skipped_lines(),
        }
        for opening, lines in lines_by_opening.items():
            if lines:
                listed = "; ".join(lines[:_FINDINGS_PER_ERROR])
                message = f"{message.rstrip('.')}. {opening} {listed}"
        return InputError(make_printable(message))

    def check_long_links(self, longest_km: float) -> None:
        """Find the most likely explanation of each radio link that is too long, and act on it.

        - If most links are too long, the file describes a wired network, and all links are kept.
        - Otherwise, if an end of the link has no link of plausible length, its position must be
          wrong. The position is removed, and the link is kept.
        - Otherwise both ends are where they belong, so the link must be a tunnel. It is left out.
        """
        lengths_m = self._radio_link_lengths()
        long_links = []
        routers_with_short_link: set[str] = set()
        for ends, length_m in lengths_m.items():
            if length_m > _METRES_PER_KM * longest_km:
                long_links.append(ends)
            else:
                routers_with_short_link.update(ends)

        long_links_at = Counter(router for ends in long_links for router in ends)
        # One or two long links prove nothing, and neither do any number that all meet at one
        # router, since a single wrong position explains those.
        is_wired_network = (
            len(long_links) > len(lengths_m) / 2
            and len(long_links) > 2
            and len(long_links) > max(long_links_at.values())
        )
        too_long = f"over {longest_km:g} km long"
        for ends in long_links:
            label = self.routers.link_label(ends)
            suspects = [router for router in ends if router not in routers_with_short_link]
            if is_wired_network:
                self.findings.note("link", f"{too_long}, too far for a radio, but kept", label)
            elif suspects:
                description = f"{too_long}, but kept because a position seems to be wrong"
                self.findings.note("link", description, label)
                self._remove_position(max(suspects, key=lambda router: long_links_at[router]))
            else:
                self.findings.leave_out("link", f"{too_long}, so most likely a tunnel", label)
                del self.links[ends]

    def set_gateways(self, names: Iterable[str]) -> None:
        """Make these routers, given by their ids or names, the only gateways."""
        gateways = {self.routers.require(name) for name in names}
        for router, node in self.nodes.items():
            self.nodes[router] = node.model_copy(update={"gateway": router in gateways})

    def remove_routers_without_position(self, kind_name: str) -> None:
        """Leave out the routers that have no position, and their links, as a kind requires."""
        if not self.has_positions():
            raise self.error(f"has no positions, which are needed for the {kind_name} problem")
        for router, node in list(self.nodes.items()):
            if not has_position(node):
                label = self.routers.label(router)
                self.findings.leave_out("router", "without a position", label)
                if node.gateway:
                    self.left_out_gateways.append(f"{quote_value(label)} has no position")
                del self.nodes[router]
        for source, target in list(self.links):
            if source not in self.nodes or target not in self.nodes:
                del self.links[source, target]

    def add_links_within(self, range_m: float, rate_mbps: float) -> None:
        """Add a radio link between every two routers within range that are not linked yet."""
        points = self._points()
        if not points:
            raise self.error("has no positions, which --range needs")
        routers = list(points)
        for first, second in pairs_within(np.array(list(points.values())), range_m).tolist():
            ends = (routers[first], routers[second])
            if ends not in self.links and reverse(ends) not in self.links:
                self.links[ends] = MapLink(wired=False, rates={ends: rate_mbps})

    def has_positions(self) -> bool:
        """Return whether at least one router has a position."""
        return any(has_position(node) for node in self.nodes.values())

    def find_islands(self) -> list[Island]:
        """Return the islands of two or more routers, ordered by their routers and then links."""
        graph = nx.Graph(list(self.links))

        def size(component: set[str]) -> tuple[int, int]:
            link_ends = sum(len(graph[router]) for router in component)
            return len(component), link_ends

        islands = []
        island_of: dict[str, Island] = {}
        components = sorted(nx.connected_components(graph), key=size, reverse=True)
        for number, component in enumerate(components, start=1):
            island = Island(number=number, nodes=[], links=[])
            islands.append(island)
            for router in component:
                island_of[router] = island

        # Filling the islands in these loops keeps routers and links in the order of the file.
        for router, node in self.nodes.items():
            if router in island_of:
                island_of[router].nodes.append(node)
        for source, target in self.links:
            island_of[source].links.append((source, target))
        return islands

    def _points(self) -> dict[str, Floats]:
        """Return the Cartesian coordinates, in metres, of each router that has a position."""
        nodes = [node for node in self.nodes.values() if has_position(node)]
        if nodes and nodes[0].lat is not None:
            points = to_cartesian(np.array([(node.lat, node.lon) for node in nodes]))
        else:
            points = np.array([(node.x, node.y) for node in nodes])
        return {node.id: point for node, point in zip(nodes, points, strict=True)}

    def _radio_link_lengths(self) -> dict[Ends, float]:
        """Return the length in metres of each radio link whose ends both have a position."""
        points = self._points()
        return {
            (source, target): float(np.linalg.norm(points[source] - points[target]))
            for (source, target), link in self.links.items()
            if not link.wired and source in points and target in points
        }

    def _remove_position(self, router: str) -> None:
        node = self.nodes[router]
        if has_position(node):
            self.findings.leave_out("position", "far from all the router's neighbours", router)
            no_position = {"lat": None, "lon": None, "x": None, "y": None}
            self.nodes[router] = node.model_copy(update=no_position)


def read_cleaned_map(
    paths: PathLike | Sequence[PathLike],
    links_path: PathLike | None,
    encoding: str | None,
    options: ImportOptions,
) -> CleanedMap:
    """Read files and clean them, and apply the options that change their routers or links."""
    kind = import_kind(options.kind)
    terms = UserTerms(options.words, options.columns, has_interfaces=kind.has_interfaces)
    with terms.applied():
        raw_map = read_raw_map(paths, links_path, encoding)
        cleaned = CleanedMap(
            raw_map,
            options.rate_mbps,
            accepts_cables=kind.accepts_cables,
            has_interfaces=kind.has_interfaces,
        )
    for flag, given in (("--word", terms.words), ("--column", terms.columns)):
        if given.unused():
            names = join_names([quote_value(term) for term in given.unused()])
            raw_map.remarks.insert(0, f"Nothing in the file matches {names} of {flag}.")
    cleaned.check_long_links(options.longest_km)
    if options.gateways is not None:
        with error_context(None, "--gateways"):
            cleaned.set_gateways(options.gateways)
    if kind.uses_sinr:
        cleaned.remove_routers_without_position(options.kind)
    if options.range_m is not None:
        cleaned.add_links_within(options.range_m, options.rate_mbps)

    # Routers with interfaces keep a radio link that runs in parallel with a cable.
    has_parallel_radio_link = kind.has_interfaces and any(
        listing.medium == RADIO for link in cleaned.links.values() for listing in link.listings
    )
    if not has_parallel_radio_link and all(link.wired for link in cleaned.links.values()):
        if options.range_m is not None:
            raise cleaned.error(
                f"has no wireless link, and no two routers are within {options.range_m:g} m"
            )
        raise cleaned.error(
            "has no wireless link; give a table of links with --links, or link the routers "
            "within a distance with --range"
        )
    return cleaned


def has_position(node: Node) -> bool:
    """Return whether a router has a position, in degrees or in metres."""
    return node.lat is not None or node.x is not None
