"""Warnings where an instance's radios and channels do not fit what its file says about them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from optmesh.base.errors import join_names
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, WIFI_BANDS, channels_overlap
from optmesh.network.model import Network, Node
from optmesh.readers.bands import band_of_label
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.interfaces import MapInterface, RouterHardware
from optmesh.readers.link_listing import LinkListing
from optmesh.readers.maps.findings import Findings
from optmesh.readers.selection import Selection
from optmesh.readers.vocabulary import RADIO


def warn_of_contradictions(
    cleaned: CleanedMap, selection: Selection, network: Network
) -> list[str]:
    """Return a line for each way in which a plan could ask for radios that do not exist."""
    findings = Findings()
    with_radio_link = {
        router for ends, link in selection.links.items() if not link.wired for router in ends
    }
    for node in network.nodes:
        if node.id in with_radio_link:
            hardware = cleaned.hardware[node.id]
            bands = _bands_of_radios(cleaned.nodes[node.id], hardware)
            description = _compare_radios(node, bands, node.allowed_channels or network.channels)
            if hardware.bands_are_from_model and not hardware.bands:
                description = "with no radio, but with a radio link"
            if description is not None:
                if hardware.bands_are_from_model:
                    description += ", judging by the device model"
                findings.note("router", description, cleaned.routers.label(node.id))

    planned_bands = {band_of_label(channel) for channel in network.channels}
    for ends, link in selection.links.items():
        if not link.wired and None not in planned_bands:
            description = _compare_link(link.listings, planned_bands, network.channels)
            if description is not None:
                findings.note("link", description, cleaned.routers.link_label(ends))
    lines = findings.noticed_lines()
    if lines:
        lines.append(
            "So a plan may not fit the equipment. Set --radios and --channels to match it, or give "
            "each router its radios and allowed_channels."
        )
    return lines


def warn_of_overlaps(channels: Sequence[int | str], widths_mhz: Mapping[int, float]) -> list[str]:
    """Return a line if any channels overlap, given that their labels are 802.11 numbers."""
    numbers = [channel for channel in channels if isinstance(channel, int)]
    widths = {number: widths_mhz.get(number, DEFAULT_WIDTH_MHZ) for number in numbers}

    def describe(number: int) -> str:
        return f"{number} ({widths[number]:g} MHz)" if number in widths_mhz else str(number)

    pairs = [
        f"{describe(first)} with {describe(second)}"
        for first, second in combinations(numbers, 2)
        if channels_overlap(first, widths[first], second, widths[second])
    ]
    if not pairs:
        return []
    return [
        f"If the channels are 802.11 numbers, some of them overlap: {join_names(pairs)}. Plans do "
        "not take that into account; choose others with --channels."
    ]


def collect_stated_widths(cleaned: CleanedMap, selection: Selection) -> dict[int, float]:
    """Return the greatest width in MHz at which the selected routers and links use each channel."""
    users: list[MapInterface | LinkListing] = []
    for node in selection.nodes:
        users += cleaned.hardware[node.id].interfaces
    for link in selection.links.values():
        users += link.listings
    widths: dict[int, float] = {}
    for user in users:
        if user.medium != RADIO or user.channel is None or user.width_mhz is None:
            continue
        if user.band in (None, band_of_label(user.channel)):
            widths[user.channel] = max(user.width_mhz, widths.get(user.channel, 0))
    return widths


def _bands_of_radios(stated: Node, hardware: RouterHardware) -> list[str | None]:
    """Return the band of each Wi-Fi radio that the file shows, with None where it is unknown."""
    radios = [interface for interface in hardware.interfaces if interface.medium == RADIO]
    bands: list[str | None] = list(hardware.bands) or [radio.band for radio in radios]
    if "radios" in stated.model_fields_set:
        radios_of_unknown_band = max(0, stated.radios - len(bands))
        bands += [None] * radios_of_unknown_band
    return [band for band in bands if band is None or band in WIFI_BANDS]


def _compare_radios(
    node: Node, bands: Sequence[str | None], channels: Iterable[int | str]
) -> str | None:
    """Describe how the channels that a plan may give a router exceed its radios, if they do."""
    if not bands:
        return None
    radios = Counter(bands)
    channels_in = Counter(band_of_label(channel) for channel in channels)
    for band in WIFI_BANDS:
        available = radios[band] + radios[None]
        possible = min(node.radios, channels_in[band])
        if available == 0 and possible > 0:
            return f"with no {band} GHz radio in the file, but planned with channels of that band"
        if radios[band] and available < possible:
            return (
                f"with fewer {band} GHz radios in the file ({available}) than a plan may use "
                f"({possible})"
            )
    possible = min(node.radios, channels_in.total())
    if len(bands) < possible:
        return f"with fewer radios in the file ({len(bands)}) than a plan may use ({possible})"
    return None


def _compare_link(
    listings: Sequence[LinkListing], bands: set[str | None], channels: Sequence[int | str]
) -> str | None:
    """Describe how a link's band or channel in the file differs from those planned, if it does."""
    stated_bands = {listing.band for listing in listings}
    if stated_bands and None not in stated_bands and bands.isdisjoint(stated_bands):
        names = " or ".join(sorted(map(str, stated_bands)))
        return f"at {names} GHz in the file, but planned with channels of another band"
    if any(listing.channel not in (None, *channels) for listing in listings):
        return "on a channel in the file that is not among those planned"
    return None
