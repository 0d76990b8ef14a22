"""Turning the ends of links into radios, and finding the radios that each link joins."""

import heapq
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import networkx as nx

from optmesh.network.channels import WIFI_BANDS, channel_range
from optmesh.readers.candidates.radio_ids import EXTERNAL
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.band_inference import Connection, Endpoint
from optmesh.readers.deployment.equipment import is_possible_width
from optmesh.readers.deployment.records import BandSource, DraftLink, Equipment, MapRadio
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.link_ends import Ends
from optmesh.readers.link_listing import LinkListing
from optmesh.readers.vocabulary import RADIO

# OpenWrt names the virtual interfaces of one radio alike, as in "wlan0-1" and "phy0-mesh0".
_RADIO_IN_NAME = re.compile(r"(wlan|phy)\d+(?=$|[-.])")
_RANK_OF_SOURCE = {source: rank for rank, source in enumerate(BandSource)}


def build_radios_and_links(
    cleaned: CleanedMap,
    equipment: Mapping[str, Equipment],
    connections: Sequence[Connection],
    default_band: str,
) -> tuple[dict[str, list[MapRadio]], list[DraftLink]]:
    """Return the radios that each router meshes on, and the links in the order of the file."""
    builder = _Builder(cleaned, equipment)
    endpoints = dict.fromkeys(endpoint for _, ends in connections for endpoint in ends or ())
    builder.place_endpoints(list(endpoints))
    for listing, ends in connections:
        builder.add_listed_link(listing, ends)
    in_range = [routers for routers, link in cleaned.links.items() if not link.listings]
    builder.equip_routers_in_range(in_range, default_band)
    for routers in in_range:
        builder.add_link_in_range(routers)
    return builder.finish(), list(builder.links.values())


class _Builder:
    """Collects the radios in use and the links between them."""

    def __init__(self, cleaned: CleanedMap, equipment: Mapping[str, Equipment]) -> None:
        self.links: dict[frozenset[object], DraftLink] = {}
        self._cleaned = cleaned
        self._equipment = equipment
        self._in_use = {
            router: [radio for radio in known.radios if radio.is_stated and known.meshes_on_all]
            for router, known in equipment.items()
        }
        self._external: dict[str, list[MapRadio]] = {}
        self._radios_of_endpoint: dict[Endpoint, list[MapRadio]] = {}
        self._endpoints_of_radio: dict[MapRadio, list[Endpoint]] = {}
        self._noted: set[tuple[str, str]] = set()

    def place_endpoints(self, endpoints: Sequence[Endpoint]) -> None:
        """Find the radios of all endpoints, starting with those that the user has named."""

        def is_named_by_user(endpoint: Endpoint) -> bool:
            return any(
                endpoint.is_called(radio.name) for radio in self._equipment[endpoint.router].radios
            )

        named = [endpoint for endpoint in endpoints if endpoint.interface is not None]
        for endpoint in sorted(named, key=is_named_by_user, reverse=True):
            if endpoint.is_external:
                self._place_external_endpoint(endpoint)
            else:
                self._place_named_endpoint(endpoint)
        for endpoint in endpoints:
            if endpoint.interface is None:
                self._place_unnamed_endpoint(endpoint)

    def add_listed_link(
        self, listing: LinkListing, endpoints: tuple[Endpoint, Endpoint] | None
    ) -> None:
        """Add a row to the link that it describes, or to each of them."""
        if endpoints is None:
            self._find_link(listing.ends, None).listings.append(listing)
            return
        candidates = []
        for endpoint in endpoints:
            radios = self._radios_of_endpoint[endpoint]
            if listing.channel is not None:
                on_channel = [radio for radio in radios if radio.channel == listing.channel]
                unset = [radio for radio in radios if radio.channel is None]
                radios = (on_channel or unset or radios)[:1]
            for radio in radios:
                self._learn_settings(endpoint.router, radio, listing)
            candidates.append(radios)
        for pair in _pair_radios(*candidates):
            self._find_link(listing.ends, pair).listings.append(listing)

    def equip_routers_in_range(self, pairs: Sequence[Ends], default_band: str) -> None:
        """Put one radio into use on each router of these pairs that has none in use yet.

        Its band is the device's only one, or else that of a neighbour. Bands spread outwards from
        the gateways, so that a guess does not cut a router off.
        """
        graph: nx.Graph[str] = nx.Graph()
        graph.add_edges_from(pairs)
        for router in graph:
            radios = self._equipment[router].radios
            if len(radios) == 1 and not self._in_use[router]:
                self._take_radio(router, radios[0].band, BandSource.MODEL)
        self._spread_bands(graph, default_band)
        for router in graph:
            possible = list(filter(self._equipment[router].may_have, (default_band, *WIFI_BANDS)))
            if possible and not self._in_use[router]:
                self._take_radio(router, possible[0], BandSource.GUESS)
        for first, second in pairs:
            self._use_second_radio_if_needed(first, second)
            self._use_second_radio_if_needed(second, first)

    def _spread_bands(self, graph: "nx.Graph[str]", default_band: str) -> None:
        """Give routers without a radio a neighbour's band, starting nearest to the gateways."""
        gateways = [router for router in graph if self._cleaned.nodes[router].gateway]
        hops = {
            router: distance
            for distance, layer in enumerate(nx.bfs_layers(graph, gateways))
            for router in layer
        }
        rank = {router: (hops.get(router, math.inf), index) for index, router in enumerate(graph)}
        queue = sorted((rank[router], router) for router in graph if self._in_use[router])
        while queue:
            _rank, router = heapq.heappop(queue)
            # The default band is passed on first.
            for radio in sorted(self._in_use[router], key=lambda one: one.band != default_band):
                is_guess = radio.band_source is BandSource.GUESS
                source = BandSource.GUESS if is_guess else BandSource.NEIGHBOUR
                for other in graph[router]:
                    if not self._in_use[other] and self._equipment[other].may_have(radio.band):
                        self._take_radio(other, radio.band, source)
                        heapq.heappush(queue, (rank[other], other))

    def _use_second_radio_if_needed(self, router: str, neighbour: str) -> None:
        """Use another known radio of a router, if only that can reach a neighbour of known band."""
        if any(self._used_in_band(router, radio.band) for radio in self._in_use[neighbour]):
            return
        own_bands = {radio.band for radio in self._equipment[router].radios}
        for radio in self._in_use[neighbour]:
            if radio.band in own_bands and radio.band_source is not BandSource.GUESS:
                self._take_radio(router, radio.band, BandSource.NEIGHBOUR)
                return

    def add_link_in_range(self, ends: Ends) -> None:
        """Link two routers that ``--range`` has joined, on each band in which both have a radio."""
        source, target = ends
        pairs = []
        for band in WIFI_BANDS:
            pairs += _pair_radios(
                self._used_in_band(source, band), self._used_in_band(target, band)
            )
        for pair in pairs:
            self._find_link(ends, pair)
        if not pairs:
            label = self._cleaned.routers.link_label(ends)
            self._cleaned.findings.leave_out("link", "in range, but with no band in common", label)

    def finish(self) -> dict[str, list[MapRadio]]:
        """Apply each router's own width to its radios, and return them."""
        for router, radios in self._in_use.items():
            known = self._equipment[router]
            for radio in radios:
                self._learn_width(router, radio, known.width_mhz)
            named = [radio for radio in radios if radio in self._endpoints_of_radio]
            if not known.radios and not named and len(radios) > 1:
                description = "taken to have a radio in each of the bands of the linked routers"
                self._note(router, description)
        return {
            router: radios + self._external.get(router, [])
            for router, radios in self._in_use.items()
        }

    def _place_external_endpoint(self, endpoint: Endpoint) -> None:
        assert endpoint.band is not None
        assert endpoint.interface is not None
        name = f"{EXTERNAL}{endpoint.interface.name}"
        radio = MapRadio(
            band=endpoint.band, band_source=endpoint.band_source, name=name, is_external=True
        )
        self._learn_settings(endpoint.router, radio, endpoint.interface)
        self._external.setdefault(endpoint.router, []).append(radio)
        self._radios_of_endpoint[endpoint] = [radio]

    def _place_named_endpoint(self, endpoint: Endpoint) -> None:
        assert endpoint.band is not None
        assert endpoint.interface is not None
        known = self._equipment[endpoint.router]
        listed = [radio for radio in known.radios if radio.band == endpoint.band]
        taken = [
            radio
            for radio in self._used_in_band(endpoint.router, endpoint.band)
            if radio in self._endpoints_of_radio
        ]
        free = [radio for radio in listed if radio not in taken]
        named = [radio for radio in listed if endpoint.is_called(radio.name)]
        same_device = [
            radio
            for radio in taken
            if any(_are_of_one_radio(endpoint, other) for other in self._endpoints_of_radio[radio])
        ]
        if named:
            radio = named[0]
        elif same_device or (taken and not free and known.is_complete):
            radio = (same_device or taken)[0]
            self._note(endpoint.router, "with several interfaces on one radio, which were merged")
        elif free:
            radio = next(
                (one for one in free if one.channel == endpoint.interface.channel), free[0]
            )
        else:
            radio = MapRadio(band=endpoint.band, band_source=endpoint.band_source)
        self._use(endpoint.router, radio, endpoint.band_source)
        radio.name = radio.name or endpoint.interface.name
        self._learn_settings(endpoint.router, radio, endpoint.interface)
        self._endpoints_of_radio.setdefault(radio, []).append(endpoint)
        self._radios_of_endpoint[endpoint] = [radio]

    def _place_unnamed_endpoint(self, endpoint: Endpoint) -> None:
        """Give an endpoint all stated radios of its band, or else the router's first one."""
        assert endpoint.band is not None
        radios = self._used_in_band(endpoint.router, endpoint.band)
        if not radios:
            radios = [self._take_radio(endpoint.router, endpoint.band, endpoint.band_source)]
        elif not self._equipment[endpoint.router].meshes_on_all:
            radios = radios[:1]
            self._use(endpoint.router, radios[0], endpoint.band_source)
        self._radios_of_endpoint[endpoint] = radios

    def _take_radio(self, router: str, band: str, source: BandSource) -> MapRadio:
        """Put the router's known radio of a band into use, or else a new one."""
        listed = (radio for radio in self._equipment[router].radios if radio.band == band)
        radio = next(listed, None) or MapRadio(band=band, band_source=source)
        self._use(router, radio, source)
        for interface in self._cleaned.hardware[router].interfaces:
            if interface.medium == RADIO and interface.band == band:
                self._learn_settings(router, radio, interface)
                break
        return radio

    def _use(self, router: str, radio: MapRadio, source: BandSource) -> None:
        """Record that a link uses a radio, and what told that the link is in the radio's band."""
        if radio not in self._in_use[router]:
            self._in_use[router].append(radio)
            radio.band_source = source
        elif _RANK_OF_SOURCE[source] < _RANK_OF_SOURCE[radio.band_source]:
            radio.band_source = source

    def _used_in_band(self, router: str, band: str) -> list[MapRadio]:
        return [radio for radio in self._in_use[router] if radio.band == band]

    def _learn_settings(
        self, router: str, radio: MapRadio, stated: MapInterface | LinkListing
    ) -> None:
        """Give a radio the channel and the width of an interface or a link, unless it has them."""
        if stated.band not in (None, radio.band):
            return
        if stated.channel is not None and radio.channel is None:
            if stated.channel in channel_range(radio.band):
                radio.channel = stated.channel
            else:
                self._note(router, "with a channel outside its radio's band, which is ignored")
        self._learn_width(router, radio, stated.width_mhz)

    def _learn_width(self, router: str, radio: MapRadio, width_mhz: float | None) -> None:
        if width_mhz is None or radio.width_mhz is not None:
            return
        if is_possible_width(radio.band, width_mhz):
            radio.width_mhz = int(width_mhz)
        else:
            description = (
                f"with a width that plans cannot have at {radio.band} GHz, so it is ignored"
            )
            self._note(router, description)

    def _find_link(self, ends: Ends, radios: tuple[MapRadio, MapRadio] | None) -> DraftLink:
        """Return the link between two radios, or the cable between two routers, new if need be."""
        key = frozenset(radios or ends)
        if key not in self.links:
            self.links[key] = DraftLink(ends=ends, radios=radios)
        return self.links[key]

    def _note(self, router: str, description: str) -> None:
        if (router, description) not in self._noted:
            self._noted.add((router, description))
            self._cleaned.findings.note("router", description, self._cleaned.routers.label(router))


def _are_of_one_radio(first: Endpoint, second: Endpoint) -> bool:
    """Return whether the names of two endpoints mark them as virtual interfaces of one radio."""
    names = [
        endpoint.interface.name if endpoint.interface else None for endpoint in (first, second)
    ]
    one, other = (_RADIO_IN_NAME.match(name or "") for name in names)
    return one is not None and other is not None and one[0] == other[0]


def _pair_radios(
    sources: Iterable[MapRadio], targets: Iterable[MapRadio]
) -> list[tuple[MapRadio, MapRadio]]:
    """Return the pairs of radios of one band that may be on one channel, or else all pairs."""
    pairs = list(product(sources, targets))
    matching = [
        (source, target)
        for source, target in pairs
        if source.channel == target.channel or None in (source.channel, target.channel)
    ]
    return matching or pairs
