"""Collecting what a map says about each router's hardware, from its own row and from its links."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from optmesh.base.errors import InputError
from optmesh.network.model import Node
from optmesh.readers.bands import band_of_label, parse_bands, parse_width
from optmesh.readers.device_models import bands_of_model
from optmesh.readers.interfaces import MapInterface, RouterHardware
from optmesh.readers.link_listing import LinkListing
from optmesh.readers.links import MapLink
from optmesh.readers.maps.findings import Findings
from optmesh.readers.routers import Routers
from optmesh.readers.rows import Row
from optmesh.readers.user_terms import imports_interfaces
from optmesh.readers.vocabulary import CABLE


def read_hardware(
    routers: Routers, links: Iterable[MapLink], findings: Findings
) -> dict[str, RouterHardware]:
    """Return the hardware of each online router, by its id."""
    interfaces = {router: _InterfaceList(row) for router, row in routers.rows.items()}
    for link in links:
        for listing in link.listings:
            for router, interface in _interfaces_at_ends(listing):
                interfaces[router].add(interface)
    owner_of_address = {
        interface.address: router
        for router, listed in interfaces.items()
        for interface in listed.interfaces
    }

    hardware = {}
    for router, row in routers.rows.items():
        read_detail = partial(findings.read_detail, "router", row)
        model = read_detail("model", str)
        stated_bands = read_detail("bands", parse_bands)
        model_bands = None
        if model and not stated_bands:
            model_bands = bands_of_model(model, has_interfaces=imports_interfaces())
            if model_bands is None:
                findings.skip("unknown device model", model)
        next_hop = read_detail("next_hop", str)
        if next_hop is not None:
            with suppress(InputError):  # The name fits several routers.
                next_hop = routers.find(next_hop) or owner_of_address.get(next_hop, next_hop)
        width_mhz = read_detail("width_mhz", parse_width)
        on_channels = _interfaces_on_channels(routers.nodes[router], width_mhz)
        hardware[router] = RouterHardware(
            model=model,
            next_hop=next_hop,
            bands=tuple(stated_bands or model_bands or ()),
            bands_are_from_model=model_bands is not None,
            interfaces=tuple(interfaces[router].interfaces or on_channels),
        )
    return hardware


class _InterfaceList:
    """The interfaces of one router. Two with the same name or address are one interface."""

    def __init__(self, row: Row) -> None:
        self.interfaces: list[MapInterface] = []
        self._index_of_label: dict[str, int] = {}
        listed = row.cells.get("interfaces")
        for interface in listed if isinstance(listed, list | tuple) else ():
            self.add(interface)

    def add(self, new: MapInterface) -> None:
        """Add an interface, or fill in what is not yet known about it."""
        labels = [label.casefold() for label in (new.address, new.name) if label]
        known = [self._index_of_label[label] for label in labels if label in self._index_of_label]
        if known:
            index = known[0]
            stated = vars(self.interfaces[index]).items()
            self.interfaces[index] = replace(
                new, **{field: value for field, value in stated if value is not None}
            )
        else:
            index = len(self.interfaces)
            self.interfaces.append(new)
        for label in labels:
            self._index_of_label.setdefault(label, index)


def _interfaces_at_ends(listing: LinkListing) -> Iterator[tuple[str, MapInterface]]:
    """Yield each end of a radio link whose interface is named, with that interface."""
    if listing.medium == CABLE:
        return
    names = (listing.source_interface, listing.target_interface)
    addresses = (listing.source_address, listing.target_address)
    for router, name, address in zip(listing.ends, names, addresses, strict=True):
        if name or address:
            interface = MapInterface(
                name=name,
                address=address,
                band=listing.band,
                channel=listing.channel,
                width_mhz=listing.width_mhz,
            )
            yield router, interface


def _interfaces_on_channels(node: Node, width_mhz: float | None) -> list[MapInterface]:
    """Return a radio for each of a router's current channels."""
    return [
        MapInterface(
            band=band_of_label(channel),
            channel=channel,
            width_mhz=width_mhz,
            inferred_from="its channel",
        )
        for channel in node.current_channels or ()
        if isinstance(channel, int)
    ]
