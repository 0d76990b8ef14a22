"""Giving a band to each end of each Wi-Fi link.

A *port* is the end of one or more links at a router. The links that name one address or interface
share a port, and an end that names neither is a port of its own. Bands are assigned in this order:

1. What is stated: by the user's table, by the link or the interface, or by a one-band device.
2. Linked ports share their band.
3. A named port takes the only band in which its device has a radio left. A port without a name
   takes a band that its router uses already.
4. The largest group of linked ports that is still open takes the default band, and 2 and 3 repeat.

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
class Port:
    """The end of one or more links. ``interface`` is None if the file does not name it."""

    router: str
    interface: MapInterface | None
    equipment: Equipment
    is_external: bool = False
    band: str | None = None
    band_source: BandSource = BandSource.GUESS
    neighbours: list["Port"] = field(default_factory=list)

    def is_called(self, name: str | None) -> bool:
        """Return whether the port has this name or address."""
        if self.interface is None or name is None:
            return False
        labels = (self.interface.name, self.interface.address)
        return name.casefold() in [label.casefold() for label in labels if label]


class Connection(NamedTuple):
    """A row of the file, and the two ports that it joins. They are None if it takes no channel."""

    listing: LinkListing
    ports: tuple[Port, Port] | None


def infer_bands(
    cleaned: CleanedMap, equipment: Mapping[str, Equipment], default_band: str
) -> list[Connection]:
    """Return the usable rows of the map's links, with a band at each end of those by Wi-Fi."""
    listings = [
        _recognise_cable(cleaned, listing)
        for link in cleaned.links.values()
        for listing in link.listings
    ]
    ports = _Ports(cleaned, equipment)
    ports.allow_unlisted_radios(listings)
    connections = [connection for listing in listings for connection in ports.connect(listing)]
    _BandSolver(ports.of_router, default_band).solve()

    usable = []
    for listing, ends in connections:
        label = cleaned.routers.link_label(listing.ends)
        if ends is None or ends[0].band == ends[1].band:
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


class _Ports:
    """Makes the ports of the links, each with the band that is stated for it."""

    def __init__(self, cleaned: CleanedMap, equipment: Mapping[str, Equipment]) -> None:
        self.of_router: dict[str, list[Port]] = {router: [] for router in cleaned.nodes}
        self._cleaned = cleaned
        self._equipment = equipment
        self._named: dict[tuple[str, MapInterface], list[Port]] = {}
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
            description = "listed as Wi-Fi, but between devices with no band in common, so taken as"
            findings.note("link", f"{description} cable", label)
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
            source, target = (self._find_port(*end, band) for end in ends)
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

    def _find_port(self, router: str, interface: MapInterface | None, band: str | None) -> Port:
        """Return the port of a link's end, given the band that the link states."""
        known = [] if interface is None else self._named.setdefault((router, interface), [])
        for port in known:
            # Some maps give all links of a router one address, and tell its radios apart by band.
            is_one_radio = interface is not None and interface.name is not None
            if is_one_radio or band is None or port.band in (None, band):
                break
        else:
            if known and interface is not None:
                interface = replace(interface, band=band, channel=None, width_mhz=None)
            port = Port(
                router=router,
                interface=interface,
                equipment=self._device_at(router, interface),
                is_external=self._is_external(router, interface),
            )
            self._apply_stated_band(port)
            known.append(port)
            self.of_router[router].append(port)
        if port.band is None and band is not None:
            port.band, port.band_source = band, BandSource.FILE
        return port

    def _apply_stated_band(self, port: Port) -> None:
        for radio in port.equipment.radios:
            if port.is_called(radio.name):
                port.band, port.band_source = radio.band, radio.band_source
                return
        if port.interface is not None and port.interface.band in WIFI_BANDS:
            port.band = port.interface.band
            is_inferred = port.interface.inferred_from is not None
            port.band_source = BandSource.INTERFACE if is_inferred else BandSource.FILE


class _BandSolver:
    """Gives a band to every port that has none."""

    def __init__(self, ports_of: Mapping[str, Sequence[Port]], default_band: str) -> None:
        self._ports_of = ports_of
        self._preferred_bands = [default_band, *WIFI_BANDS]
        self._changed_routers = dict.fromkeys(ports_of)  # A set that keeps its order.

    def solve(self) -> None:
        ports = [port for ports in self._ports_of.values() for port in ports]
        for port in ports:
            equipment = port.equipment
            if port.band is None and equipment.is_complete and len(equipment.band_counts) == 1:
                only = equipment.radios[0]
                port.band, port.band_source = only.band, only.band_source
        self._spread([port for port in ports if port.band is not None])
        self._deduce()

        for group in sorted(_find_open_groups(ports), key=len, reverse=True):
            for port in group:
                if port.band is None:
                    port.band = self._guess(port, group)
                    self._spread([port])
                    self._deduce()

    def _spread(self, ports: Iterable[Port]) -> None:
        """Pass the bands of these ports on along the links, to the nearest open ports first."""
        queue = deque(ports)
        while queue:
            port = queue.popleft()
            assert port.band is not None
            self._changed_routers[port.router] = None
            for other in port.neighbours:
                if other.band is None and other.equipment.may_have(port.band):
                    other.band = port.band
                    other.band_source = _derive(BandSource.NEIGHBOUR, [port])
                    queue.append(other)

    def _deduce(self) -> None:
        """Give open ports the bands that follow from the other ports of their routers."""
        while self._changed_routers:
            router, _ = self._changed_routers.popitem()
            ports = [port for port in self._ports_of[router] if not port.is_external]
            settled = [port for port in ports if port.band is not None]
            for port in ports:
                if port.band is None and self._deduce_band(port, settled):
                    settled.append(port)
                    self._spread([port])

    def _deduce_band(self, port: Port, settled: Sequence[Port]) -> bool:
        """Give a port a band if the router's settled ports imply one, and say whether they do."""
        if port.interface is None:
            far_end = port.neighbours[0].equipment
            for other in settled:
                if other.band is not None and far_end.may_have(other.band):
                    port.band, port.band_source = other.band, other.band_source
                    return True
            return False
        named = [other for other in settled if other.interface is not None]
        unused = port.equipment.band_counts - Counter(str(other.band) for other in named)
        if len(unused) != 1:
            return False
        (port.band,) = unused
        port.band_source = _derive(BandSource.OTHER_RADIO, named)
        return True

    def _guess(self, port: Port, group: Sequence[Port]) -> str:
        """Return the first preferred band that the port can have, and most others of its group."""
        possible = filter(port.equipment.may_have, self._preferred_bands)
        return max(
            possible,
            key=lambda band: sum(other.equipment.may_have(band) for other in group),
        )


def _derive(source: BandSource, premises: Iterable[Port]) -> BandSource:
    """Return the source of a derived band. What follows from a guess is a guess too."""
    is_guess = any(port.band_source is BandSource.GUESS for port in premises)
    return BandSource.GUESS if is_guess else source


def _find_open_groups(ports: Iterable[Port]) -> list[list[Port]]:
    """Return the connected groups of ports without a band, in the order of the file."""
    groups = []
    seen: set[Port] = set()
    for start in ports:
        if start.band is None and start not in seen:
            seen.add(start)
            group = [start]
            for port in group:  # The list grows while it is traversed.
                for other in port.neighbours:
                    if other.band is None and other not in seen:
                        seen.add(other)
                        group.append(other)
            groups.append(group)
    return groups
