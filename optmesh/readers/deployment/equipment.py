"""What each router is known to have, from its row of the file or from its device model."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_INTERFACES
from optmesh.base.parsing import read_flag
from optmesh.network.channels import (
    DEFAULT_WIDTH_MHZ,
    WIDTHS_MHZ,
    WIFI_BANDS,
)
from optmesh.readers.bands import BandAndChannel, locate_channel, parse_width
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.records import BandSource, Equipment, MapRadio
from optmesh.readers.device_models import bands_of_model
from optmesh.readers.maps.columns import parse_channel_list
from optmesh.readers.rows import Row


def read_equipment(cleaned: CleanedMap) -> dict[str, Equipment]:
    """Return the equipment of each router, by its id."""
    return {router: _read_router(cleaned, router) for router in cleaned.nodes}


def parse_channel_labels(cell: Any) -> list[int | str]:
    """Return the channels in a cell, as numbers if possible. One may be there twice."""
    words = [str(word).removesuffix(".0") for word in parse_channel_list(cell)]
    return [int(word) if re.fullmatch(r"-?[0-9]{1,6}", word) else word for word in words]


def list_radios(
    bands: Sequence[str], channels: Sequence[BandAndChannel], count: int | None, source: BandSource
) -> list[MapRadio]:
    """Return a radio for each channel, and one for each of the bands that these do not account for.

    A stated ``count`` of radios adds further ones if all are of one band, since it is then theirs.
    """
    radios = [MapRadio(band=band, channel=number, band_source=source) for band, number in channels]
    remaining = Counter(band for band in bands if band in WIFI_BANDS)
    remaining.subtract(radio.band for radio in radios)
    radios += [MapRadio(band=band, band_source=source) for band in remaining.elements()]
    if count is not None and len({radio.band for radio in radios}) == 1:
        missing = min(count, MAX_INTERFACES) - len(radios)
        radios += [MapRadio(band=radios[0].band, band_source=source) for _ in range(missing)]
    return radios


def is_possible_width(band: str, width_mhz: float) -> bool:
    """Return whether an instance accepts this width in this band."""
    return width_mhz in WIDTHS_MHZ and (band != "2.4" or width_mhz <= DEFAULT_WIDTH_MHZ)


def read_outdoor(row: Row) -> bool | None:
    """Return what a row's cell ``outdoor`` or ``indoor`` says, if it has either."""
    outdoor = row.read("outdoor", lambda cell: _read_setting(cell, "outdoor"))
    indoor = row.read("indoor", lambda cell: _read_setting(cell, "indoor"))
    if outdoor is not None and outdoor == indoor:
        raise row.error("indoor", "contradicts the column outdoor")
    return outdoor if indoor is None else not indoor


def _read_setting(cell: object, column: str) -> bool:
    """Read yes or no, or the word "indoor" or "outdoor", in a column of one of these names."""
    word = str(cell).casefold().removesuffix("s")
    return word == column if word in ("indoor", "outdoor") else read_flag(cell)


def _read_router(cleaned: CleanedMap, router: str) -> Equipment:
    node, hardware = cleaned.nodes[router], cleaned.hardware[router]
    row = cleaned.routers.rows[router]
    label = cleaned.routers.label(router)
    stated_bands = () if hardware.bands_are_from_model else hardware.bands
    model_bands = bands_of_model(hardware.model, has_interfaces=True) if hardware.model else None

    def locate_all(labels: Iterable[int | str] | None) -> list[BandAndChannel]:
        located = []
        for channel in labels or ():
            try:
                located.append(locate_channel(channel, stated_bands))
            except InputError:
                description = "with a channel that is no Wi-Fi channel, so it is ignored"
                cleaned.findings.note("router", description, f"{label} ({channel})")
        return located

    def keep_possible(channels: Sequence[BandAndChannel]) -> list[BandAndChannel]:
        """Drop the channels outside the router's stated bands, which would each add a radio."""
        own_bands = stated_bands or WIFI_BANDS
        others = [str(number) for band, number in channels if band not in own_bands]
        if others:
            description = "with a channel outside its stated band, so the channel is ignored"
            cleaned.findings.note("router", description, f"{label} ({' and '.join(others)})")
        return [(band, number) for band, number in channels if band in own_bands]

    fixed = keep_possible(locate_all(node.fixed_channels))
    allowed = locate_all(node.allowed_channels)
    current = keep_possible(locate_all(row.read("current_channels", parse_channel_labels)))
    count = node.radios if "radios" in node.model_fields_set else None
    # A ``Node`` cannot have 0 radios, so that is the only stated count which it lacks.
    has_no_radio = count is None and row.read("radios", str) is not None
    # A fixed channel that the router is not on yet is meant for a radio of that band.
    bands = Counter(stated_bands) | Counter(band for band, _ in fixed)
    if not (bands or current or model_bands) and len({band for band, _ in allowed}) == 1:
        only_allowed_band, _ = allowed[0]
        bands[only_allowed_band] = 1
    radios = list_radios(list(bands.elements()), current, count, BandSource.FILE)
    _fix_channels(radios, fixed)
    if count is not None and count > max(len(radios), 1):
        description = "with radios that are left out unless links show them, for lack of a band"
        cleaned.findings.note("router", description, label)

    stated_count = 0 if has_no_radio else count
    if stated_count is not None and stated_count < len(radios):
        description = "with more bands or channels than radios, and given a radio for each"
        cleaned.findings.note("router", description, label)
    if model_bands is not None and Counter(one.band for one in radios) - Counter(model_bands):
        description = "with a stated radio that the device model lacks, which is kept"
        cleaned.findings.note("router", description, f"{label} ({hardware.model})")

    is_stated = bool(radios or stated_bands or has_no_radio)
    if not is_stated:
        radios = [MapRadio(band=band, band_source=BandSource.MODEL) for band in model_bands or ()]
    return Equipment(
        radios=radios,
        is_complete=is_stated or model_bands is not None,
        meshes_on_all=is_stated and not cleaned.raw_map.is_community_map,
        model_bands=model_bands or (),
        width_mhz=_read_width(row),
        allowed_channels=allowed,
        outdoor=read_outdoor(row),
    )


def _fix_channels(radios: Sequence[MapRadio], fixed: Sequence[BandAndChannel]) -> None:
    """Allow one radio nothing but each fixed channel, if possible the radio that is on it."""
    in_use = {(radio.band, radio.channel) for radio in radios}
    for band, number in sorted(fixed, key=lambda channel: channel not in in_use):
        free = [radio for radio in radios if radio.band == band and not radio.allowed_channels]
        radio = next((radio for radio in free if radio.channel == number), free[0])
        radio.allowed_channels = (number,)
        if radio.channel is None:
            radio.channel = number


def _read_width(row: Row) -> float | None:
    try:
        return row.read("width_mhz", parse_width)
    except InputError:
        return None  # The reading of the hardware has reported it.
