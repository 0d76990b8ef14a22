"""Giving a band to each end of each Wi-Fi link.

An *endpoint* is the end of one or more links at a router. The links that name one address or
interface share an endpoint, and an end that names neither is an endpoint of its own. Bands are
assigned in this order:

1. What is stated: by the user's table, by the link or the interface, or by a one-band device.
2. Linked endpoints share their band.
3. A named endpoint takes the only band in which its device has a radio left. An endpoint without a
   name takes a band that its router uses already.
4. The largest group of linked endpoints that still lack a band takes the default band, and steps 2
   and 3 repeat.

A Wi-Fi link that ends on an Ethernet port has an *external* radio there. That is a device of its
own, about which the router's model and its other radios tell nothing.
"""

from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from optmesh.network.channels import WIFI_BANDS
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.records import BandSource, Equipment, MapRadio
from optmesh.readers.interfaces import MapInterface, is_wired_port, medium_of_interface
from optmesh.readers.link_listing import LinkListing
from optmesh.readers.vocabulary import CABLE, RADIO


@dataclass(eq=False, kw_only=True)
class Endpoint:
    """The end of one or more links. ``interface`` is None if the file does not name it."""

    router: str
    interface: MapInterface | None
    equipment: Equipment
    is_external: bool = False
    band: str | None = None
    band_source: BandSource = BandSource.GUESS
    neighbours: list["Endpoint"] = field(default_factory=list)

    def is_called(self, name: str | None) -> bool:
        """Return whether the endpoint has this name or address."""
        if self.interface is None or name is None:
            return False
        labels = (self.interface.name, self.interface.address)
        return name.casefold() in [label.casefold() for label in labels if label]


class Connection(NamedTuple):
    """A row of the file, and the endpoints that it joins, or None if it takes no channel."""

    listing: LinkListing
    endpoints: tuple[Endpoint, Endpoint] | None


def infer_bands(
    cleaned: CleanedMap, equipment: Mapping[str, Equipment], default_band: str
) -> list[Connection]:
    """Return the usable rows of the map's links, with a band at each end of those by Wi-Fi."""
    listings = [
        _recognise_cable(cleaned, listing)
        for link in cleaned.links.values()
        for listing in link.listings
    ]
    endpoints = _Endpoints(cleaned, equipment)
    endpoints.allow_unlisted_radios(listings)
    connections = [connection for listing in listings for connection in endpoints.connect(listing)]
    _BandSolver(endpoints.of_router, default_band).solve()

    usable = []
    for listing, ends in connections:
        label = cleaned.routers.link_label(listing.ends)
        if ends is None or len({endpoint.band for endpoint in ends}) == 1:
            usable.append(Connection(listing, ends))
        elif listing.band is None:
            description = "listed as Wi-Fi, but between radios of two bands, so taken as cable"
            cleaned.findings.note("link", description, label)
            usable.append(Connection(listing, None))
        else:
            cleaned.findings.leave_out("link", "whose ends are stated to be in two bands", label)
    return usable


def _recognise_cable(cleaned: CleanedMap, listing: LinkListing) -> LinkListing:
    """Return a row as a cable if it ends on an Ethernet port, and nothing in it shows a radio."""
    names = [name for name in (listing.source_interface, listing.target_interface) if name]
    signs = (listing.band, listing.channel, listing.phy_rate_mbps, listing.reverse_phy_rate_mbps)
    shows_radio = any(signs) or any(medium_of_interface(name) == RADIO for name in names)
    if not listing.is_medium_assumed or shows_radio or not any(map(is_wired_port, names)):
        return listing
    description = "on an Ethernet port and with no sign of a radio, so taken as cable"
    cleaned.findings.note("link", description, cleaned.routers.link_label(listing.ends))
    return replace(listing, medium=CABLE)


class _Endpoints:
    """Makes the endpoints of the links, each with the band that is stated for it."""

    def __init__(self, cleaned: CleanedMap, equipment: Mapping[str, Equipment]) -> None:
        self.of_router: dict[str, list[Endpoint]] = {router: [] for router in cleaned.nodes}
        self._cleaned = cleaned
        self._equipment = equipment
        self._named: dict[tuple[str, MapInterface], list[Endpoint]] = {}
        self._interface_called = {
            (router, label.casefold()): interface
            for router, hardware in cleaned.hardware.items()
            for interface in hardware.interfaces
            for label in (interface.name, interface.address)
            if label
        }

    def allow_unlisted_radios(self, listings: Iterable[LinkListing]) -> None:
        """Take a list of radios as partial if the router's links show more interfaces than it has.

        The device model then tells the others. Without one, they may be of any band.
        """
        named = {
            (router, interface)
            for listing in listings
            if listing.medium == RADIO
            for router, interface in self._interfaces_at(listing)
            if interface is not None and not self._is_external(router, interface)
        }
        for router, count in Counter(router for router, _ in named).items():
            equipment = self._equipment[router]
            if equipment.is_stated and count > len(equipment.radios):
                for band in Counter(equipment.model_bands) - equipment.band_counts:
                    equipment.radios.append(MapRadio(band=band, band_source=BandSource.MODEL))
                equipment.is_complete = bool(equipment.model_bands)

    def connect(self, listing: LinkListing) -> list[Connection]:
        """Return what a row stands for: a cable, a link on each of some bands, or nothing."""
        if listing.medium != RADIO:
            return [Connection(listing, None)]
        findings = self._cleaned.findings
        label = self._cleaned.routers.link_label(listing.ends)
        ends = self._interfaces_at(listing)
        devices = [self._device_at(*end) for end in ends]
        shared = [band for band in WIFI_BANDS if all(each.may_have(band) for each in devices)]
        if not shared:
            description = (
                "listed as Wi-Fi, but between devices with no band in common, so taken as cable"
            )
            findings.note("link", description, label)
            return [Connection(listing, None)]
        if listing.band is not None and listing.band not in shared:
            if any(each.is_stated and not each.may_have(listing.band) for each in devices):
                findings.leave_out("link", "in a band that one end's stated radios lack", label)
                return []
            findings.note("link", "in a band that the device model lacks, but kept", label)

        bands = [listing.band]
        is_open = listing.band is None and all(interface is None for _, interface in ends)
        if is_open and all(each.meshes_on_all for each in devices):
            bands = [*shared]
        connections = []
        for band in bands:
            source, target = (self._find_endpoint(*end, band) for end in ends)
            source.neighbours.append(target)
            target.neighbours.append(source)
            connections.append(Connection(listing, (source, target)))
        return connections

    def _is_external(self, router: str, interface: MapInterface | None) -> bool:
        """Return whether an interface is an Ethernet port that the user's table does not name."""
        if interface is None or not is_wired_port(interface.name):
            return False
        named = {radio.name.casefold() for radio in self._equipment[router].radios if radio.name}
        return named.isdisjoint(str(one).casefold() for one in (interface.name, interface.address))

    def _device_at(self, router: str, interface: MapInterface | None) -> Equipment:
        return Equipment() if self._is_external(router, interface) else self._equipment[router]

    def _interfaces_at(self, listing: LinkListing) -> list[tuple[str, MapInterface | None]]:
        """Return each end's router, and its interface if the row names one."""
        labels_at_ends = (
            (listing.source_address, listing.source_interface),
            (listing.target_address, listing.target_interface),
        )
        ends = []
        for router, labels in zip(listing.ends, labels_at_ends, strict=True):
            keys = [(router, label.casefold()) for label in labels if label]
            found = [self._interface_called[key] for key in keys if key in self._interface_called]
            ends.append((router, found[0] if found else None))
        return ends

    def _find_endpoint(
        self, router: str, interface: MapInterface | None, band: str | None
    ) -> Endpoint:
        """Return the endpoint of a link's end, given the band that the link states."""
        if interface is None:
            endpoint = self._add_endpoint(router, None)
        else:
            endpoint = self._find_named_endpoint(router, interface, band)
        if endpoint.band is None and band is not None:
            endpoint.band, endpoint.band_source = band, BandSource.FILE
        return endpoint

    def _find_named_endpoint(
        self, router: str, interface: MapInterface, band: str | None
    ) -> Endpoint:
        """Return the endpoint that an interface already has for a band, or else add one."""
        known = self._named.setdefault((router, interface), [])
        # Some maps give all links of a router one address, and tell its radios apart by band.
        is_one_radio = interface.name is not None
        for endpoint in known:
            if is_one_radio or band is None or endpoint.band in (None, band):
                return endpoint
        if known:
            interface = replace(interface, band=band, channel=None, width_mhz=None)
        endpoint = self._add_endpoint(router, interface)
        known.append(endpoint)
        return endpoint

    def _add_endpoint(self, router: str, interface: MapInterface | None) -> Endpoint:
        endpoint = Endpoint(
            router=router,
            interface=interface,
            equipment=self._device_at(router, interface),
            is_external=self._is_external(router, interface),
        )
        self._apply_stated_band(endpoint)
        self.of_router[router].append(endpoint)
        return endpoint

    def _apply_stated_band(self, endpoint: Endpoint) -> None:
        for radio in endpoint.equipment.radios:
            if endpoint.is_called(radio.name):
                endpoint.band, endpoint.band_source = radio.band, radio.band_source
                return
        if endpoint.interface is not None and endpoint.interface.band in WIFI_BANDS:
            endpoint.band = endpoint.interface.band
            is_inferred = endpoint.interface.inferred_from is not None
            endpoint.band_source = BandSource.INTERFACE if is_inferred else BandSource.FILE


class _BandSolver:
    """Gives a band to every endpoint that has none."""

    def __init__(self, endpoints_of: Mapping[str, Sequence[Endpoint]], default_band: str) -> None:
        self._endpoints_of = endpoints_of
        self._preferred_bands = [default_band, *WIFI_BANDS]
        self._changed_routers = dict.fromkeys(endpoints_of)  # A set that keeps its order.

    def solve(self) -> None:
        endpoints = [
            endpoint for endpoints in self._endpoints_of.values() for endpoint in endpoints
        ]
        for endpoint in endpoints:
            equipment = endpoint.equipment
            if endpoint.band is None and equipment.is_complete and len(equipment.band_counts) == 1:
                only = equipment.radios[0]
                endpoint.band, endpoint.band_source = only.band, only.band_source
        self._spread([endpoint for endpoint in endpoints if endpoint.band is not None])
        self._deduce()

        for group in sorted(_find_open_groups(endpoints), key=len, reverse=True):
            for endpoint in group:
                if endpoint.band is None:
                    endpoint.band = self._guess(endpoint, group)
                    self._spread([endpoint])
                    self._deduce()

    def _spread(self, endpoints: Iterable[Endpoint]) -> None:
        """Pass the bands of these endpoints on along the links, breadth first."""
        queue = deque(endpoints)
        while queue:
            endpoint = queue.popleft()
            assert endpoint.band is not None
            self._changed_routers[endpoint.router] = None
            for other in endpoint.neighbours:
                if other.band is None and other.equipment.may_have(endpoint.band):
                    other.band = endpoint.band
                    other.band_source = _derive(BandSource.NEIGHBOUR, [endpoint])
                    queue.append(other)

    def _deduce(self) -> None:
        """Give open endpoints the bands that follow from the other endpoints of their routers."""
        while self._changed_routers:
            router, _ = self._changed_routers.popitem()
            endpoints = [
                endpoint for endpoint in self._endpoints_of[router] if not endpoint.is_external
            ]
            settled = [endpoint for endpoint in endpoints if endpoint.band is not None]
            for endpoint in endpoints:
                if endpoint.band is None and self._deduce_band(endpoint, settled):
                    settled.append(endpoint)
                    self._spread([endpoint])

    def _deduce_band(self, endpoint: Endpoint, settled: Sequence[Endpoint]) -> bool:
        """Give an endpoint the band that its router's others imply. Return whether there is one."""
        if endpoint.interface is None:
            far_end = endpoint.neighbours[0].equipment
            for other in settled:
                if other.band is not None and far_end.may_have(other.band):
                    endpoint.band, endpoint.band_source = other.band, other.band_source
                    return True
            return False
        named = [other for other in settled if other.interface is not None]
        unused = endpoint.equipment.band_counts - Counter(str(other.band) for other in named)
        if len(unused) != 1:
            return False
        (endpoint.band,) = unused
        endpoint.band_source = _derive(BandSource.OTHER_RADIO, named)
        return True

    def _guess(self, endpoint: Endpoint, group: Sequence[Endpoint]) -> str:
        """Return the possible band that most of the group can have. Preference breaks a tie."""
        possible = filter(endpoint.equipment.may_have, self._preferred_bands)
        return max(
            possible,
            key=lambda band: sum(other.equipment.may_have(band) for other in group),
        )


def _derive(source: BandSource, premises: Iterable[Endpoint]) -> BandSource:
    """Return the source of a derived band. What follows from a guess is a guess too."""
    is_guess = any(endpoint.band_source is BandSource.GUESS for endpoint in premises)
    return BandSource.GUESS if is_guess else source


def _find_open_groups(endpoints: Iterable[Endpoint]) -> list[list[Endpoint]]:
    """Return the connected groups of endpoints without a band, in the order of the file."""
    groups = []
    seen: set[Endpoint] = set()
    for start in endpoints:
        if start.band is None and start not in seen:
            seen.add(start)
            group = [start]
            for endpoint in group:  # The list grows while it is traversed.
                for other in endpoint.neighbours:
                    if other.band is None and other not in seen:
                        seen.add(other)
                        group.append(other)
            groups.append(group)
    return groups
