"""The user's table of interfaces, which states the radios that a map says nothing about."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from optmesh.base.errors import InputError, error_context, join_names, make_printable, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_INTERFACES, MAX_NAME_LENGTH
from optmesh.base.parsing import read_number
from optmesh.network.channels import WIDTHS_MHZ, WIFI_BANDS
from optmesh.readers.bands import BandAndChannel, locate_channel, parse_bands, parse_width
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.deployment.equipment import (
    is_possible_width,
    list_radios,
    parse_channel_labels,
    read_outdoor,
)
from optmesh.readers.deployment.records import BandSource, Equipment, MapRadio
from optmesh.readers.maps.columns import ROUTER_COLUMNS
from optmesh.readers.rows import Row
from optmesh.readers.table import read_table

_SHARED_KEYS = (
    "radios",
    "bands",
    "current_channels",
    "allowed_channels",
    "width_mhz",
    "outdoor",
    "indoor",
)
_SYNONYMS = {key: ", ".join(ROUTER_COLUMNS.synonyms[key]) for key in _SHARED_KEYS}
_SYNONYMS["width_mhz"] += ", width"
_COLUMNS = ColumnNames(
    router="id, node id, router id, site id, node, site, name, hostname, router name, site name",
    interface="radio, ifname, interface name, address, mac",
    **_SYNONYMS,
)
_COLUMNS.interchangeable_keys.add("router")


def apply_interface_table(
    path: PathLike, cleaned: CleanedMap, equipment: Mapping[str, Equipment]
) -> None:
    """Replace what the map says about the routers that the table lists.

    The user wrote the table and can correct it, so any fault in it is refused.
    """
    with error_context(make_printable(os.fspath(path))):
        rows = read_table(path, _COLUMNS, ["router"])
        if not any(key in row.cells for row in rows for key in _SHARED_KEYS):
            raise InputError(f"states nothing in any of the columns {join_names(_SHARED_KEYS)}")
        cleaned.findings.skip_unread("interface", rows)
        rows_of: dict[str, list[Row]] = {}
        for row in rows:
            name = row.text("router")
            if name in cleaned.routers.offline:
                cleaned.findings.leave_out("interface", "of an offline router", row.place)
                continue
            with row.cell_context("router"):
                rows_of.setdefault(cleaned.routers.require(name), []).append(row)
        for router, own_rows in rows_of.items():
            _apply_rows(own_rows, equipment[router])


def _apply_rows(rows: Sequence[Row], equipment: Equipment) -> None:
    """Apply all the rows of one router. A row without a radio speaks of the router as a whole."""
    radios: list[MapRadio] = []
    has_no_radio = False
    outdoor = None
    for row in rows:
        stated = read_outdoor(row)
        if stated is not None and outdoor not in (None, stated):
            key = "outdoor" if "outdoor" in row.cells else "indoor"
            raise row.error(key, "contradicts an earlier row of this router")
        if stated is not None:
            outdoor = stated

        count = row.read("radios", _parse_count)
        has_no_radio = has_no_radio or count == 0
        bands = row.read("bands", parse_wifi_bands) or []
        channels = row.read("current_channels", partial(parse_channels, bands=bands)) or []
        allowed = row.read("allowed_channels", partial(parse_channels, bands=bands)) or []
        width_mhz = row.read("width_mhz", parse_known_width)
        listed = list_radios(bands, channels, count, BandSource.TABLE)
        _check_row(row, listed, count, radios)
        if listed:
            _describe_radios(row, listed, width_mhz, allowed)
            radios += listed
        else:
            equipment.width_mhz = width_mhz or equipment.width_mhz
            equipment.allowed_channels = allowed or equipment.allowed_channels
        if has_no_radio and radios:
            raise row.error("radios", "is 0 in one row of this router, but another lists a radio")

    if outdoor is not None:
        equipment.outdoor = outdoor
    if radios or has_no_radio:
        _keep_known_settings(radios, equipment.radios)
        equipment.radios = radios
        equipment.is_complete = equipment.meshes_on_all = True


def _check_row(
    row: Row, listed: Sequence[MapRadio], count: int | None, earlier: Sequence[MapRadio]
) -> None:
    """Refuse a row whose count or name does not fit the radios that it lists."""
    if count is not None and count != len(listed):
        cause = f"is {count}, but the row gives a band or a channel for {len(listed)}"
        raise row.error("radios", cause)
    if len(earlier) + len(listed) > MAX_INTERFACES:
        raise row.error("router", f"has more than the limit of {MAX_INTERFACES} radios")
    if row.read("interface", str) is not None:
        name = row.text("interface").casefold()
        if len(listed) != 1:
            raise row.error("interface", "names one radio, so its row needs one band or channel")
        if any(name == (radio.name or "").casefold() for radio in earlier):
            raise row.error("interface", "is listed twice for this router")


def _describe_radios(
    row: Row, radios: Sequence[MapRadio], width_mhz: int | None, allowed: Sequence[BandAndChannel]
) -> None:
    """Give the radios of a row its name, its width and its allowed channels."""
    if row.read("interface", str) is not None:
        radios[0].name = make_printable(row.text("interface"))[:MAX_NAME_LENGTH]
    if width_mhz is not None:
        fitting = [radio for radio in radios if is_possible_width(radio.band, width_mhz)]
        if not fitting:
            raise row.error("width_mhz", f"must be at most 20 at 2.4 GHz, not {width_mhz}")
        for radio in fitting:
            radio.width_mhz = width_mhz
    for band, number in allowed:
        if all(radio.band != band for radio in radios):
            cause = f"channel {number} is of the {band} GHz band, in which the row has no radio"
            raise row.error("allowed_channels", cause)
    for radio in radios:
        numbers = (number for band, number in allowed if band == radio.band)
        radio.allowed_channels = tuple(dict.fromkeys(numbers)) or None


def _keep_known_settings(stated: Sequence[MapRadio], known: Sequence[MapRadio]) -> None:
    """Keep the channels that the map gives for a band's only radio, where the table gives none."""
    for radio in stated:
        in_table = [other for other in stated if other.band == radio.band]
        in_map = [other for other in known if other.band == radio.band]
        if len(in_table) == 1 and len(in_map) == 1:
            (known_radio,) = in_map
            if radio.channel is None:
                radio.channel = known_radio.channel
            radio.allowed_channels = radio.allowed_channels or known_radio.allowed_channels


def _parse_count(cell: Any) -> int:
    count = read_number(cell)
    if count not in range(MAX_INTERFACES + 1):
        cause = f"must be a whole number from 0 to {MAX_INTERFACES}, not {quote_value(cell)}"
        raise InputError(cause)
    return int(count)


def parse_wifi_bands(cell: Any) -> list[str]:
    """Parse a list of bands, each of which must be one of Wi-Fi."""
    bands = parse_bands(cell)
    if not set(bands) <= set(WIFI_BANDS):
        raise InputError(f"must be 2.4, 5 or 6, not {quote_value(cell)}")
    return bands


def parse_channels(cell: Any, bands: Sequence[str]) -> list[BandAndChannel]:
    """Parse a list of channels, each of which must be of one of the row's bands, if it has any."""
    channels = []
    for label in parse_channel_labels(cell):
        band, number = locate_channel(label, bands)
        if bands and band not in bands:
            raise InputError(f"channel {label} is of the {band} GHz band, which the row lacks")
        channels.append((band, number))
    return channels


def parse_known_width(cell: Any) -> int:
    """Parse a channel width that an interface can have."""
    width_mhz = parse_width(cell)
    if width_mhz not in WIDTHS_MHZ:
        raise InputError(f"must be one of {join_names(WIDTHS_MHZ)}, not {quote_value(cell)}")
    return int(width_mhz)
