"""What one row of a file says about a link: its quality, its rates, its band and its interfaces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_MBPS
from optmesh.network.channels import WIFI_BANDS, band_of_frequency, channel_of_frequency
from optmesh.readers.bands import band_of_label, parse_bands, parse_frequency, parse_width
from optmesh.readers.link_ends import Ends
from optmesh.readers.link_quality import QualityReader
from optmesh.readers.maps.columns import parse_channel_list
from optmesh.readers.maps.findings import Findings
from optmesh.readers.quantities import make_number_parser
from optmesh.readers.rows import Row
from optmesh.readers.vocabulary import CABLE, OTHER_BAND, RADIO
from optmesh.readers.words import Meaning

_NUMBER_KEYS = (
    "rate_mbps",
    "reverse_rate_mbps",
    "metric",
    "phy_rate_mbps",
    "reverse_phy_rate_mbps",
)
# These frequencies name a band, as in "5.8 GHz", although they fit the grid of channels.
_ROUND_FREQUENCIES_MHZ = (5000, 5800, 6000)
_MAX_FREQUENCY_DIGITS = 5  # The highest channels, such as 60480 MHz, have this many digits.


@dataclass(frozen=True, kw_only=True)
class LinkListing:
    """One usable row of a link. Whatever the row does not say is None.

    Attributes
    ----------
    ends
        The ids of the source and the target, in the order of the row.
    medium
        "radio" for Wi-Fi, "other-band" for any other radio, or "cable".
    is_medium_assumed
        Whether the row names no known type, so that it is Wi-Fi only by default.
    quality
        The quality from 0 to 1 that follows from the ETX, the TQs or the delivery ratios.
    has_tq
        Whether the row gives a transmit quality of batman-adv.
    is_two_way
        Whether the row speaks for both directions.
    etx
        The expected transmission count, without olsrd's factor of 1,024.
    metric, metric_name
        The routing protocol's own cost of the link, and the name of that metric.
    rate_mbps, reverse_rate_mbps
        The stated usable rates, from the source to the target and back.
    phy_rate_mbps, reverse_phy_rate_mbps
        The measured rates of the physical layer, likewise.
    band, channel, width_mhz
        The band in GHz, the 802.11 number of the channel, and the channel's width.
    source_interface, target_interface, source_address, target_address
        The name and the address of the interface at each end.
    """

    ends: Ends
    medium: str
    is_medium_assumed: bool
    quality: float | None
    has_tq: bool
    is_two_way: bool
    etx: float | None
    metric: float | None
    metric_name: str | None
    rate_mbps: float | None
    reverse_rate_mbps: float | None
    phy_rate_mbps: float | None
    reverse_phy_rate_mbps: float | None
    band: str | None
    channel: int | None
    width_mhz: float | None
    source_interface: str | None
    target_interface: str | None
    source_address: str | None
    target_address: str | None


class ListingReader:
    """Reads the rows of a map's links.

    A faulty rate or quality is refused. A faulty detail, such as a width, is only reported.
    """

    def __init__(self, rows: Sequence[Row], findings: Findings) -> None:
        self._findings = findings
        self._qualities = QualityReader(rows, findings)
        self._parsers = {key: make_number_parser(rows, key) for key in _NUMBER_KEYS}

    def read(self, row: Row, ends: Ends, meaning: Meaning) -> LinkListing:
        """Return the listing of a row that is live, and that is no tunnel."""
        read_detail = partial(self._findings.read_detail, "link", row)
        band, channel = self._read_band_and_channel(row)
        band = band or meaning.band
        if band is None and channel is not None and meaning.type != OTHER_BAND:
            band = band_of_label(channel)
        medium = meaning.type or RADIO
        if medium != CABLE and band is not None and band not in WIFI_BANDS:
            medium = OTHER_BAND
        etx = self._qualities.read_etx(row)
        has_source_tq = "source_tq" in row.cells
        has_target_tq = "target_tq" in row.cells
        return LinkListing(
            ends=ends,
            medium=medium,
            is_medium_assumed=meaning.type is None,
            quality=self._qualities.read_quality(row, etx),
            has_tq=has_source_tq or has_target_tq,
            is_two_way="two_way" in row.cells or (has_source_tq and has_target_tq),
            etx=etx,
            metric=read_detail("metric", self._parsers["metric"]),
            metric_name=read_detail("metric_name", str),
            rate_mbps=row.read_bounded("rate_mbps", self._parsers["rate_mbps"], MAX_MBPS),
            reverse_rate_mbps=row.read_bounded(
                "reverse_rate_mbps", self._parsers["reverse_rate_mbps"], MAX_MBPS
            ),
            phy_rate_mbps=read_detail("phy_rate_mbps", self._parsers["phy_rate_mbps"]),
            reverse_phy_rate_mbps=read_detail(
                "reverse_phy_rate_mbps", self._parsers["reverse_phy_rate_mbps"]
            ),
            band=band,
            channel=channel,
            width_mhz=read_detail("width_mhz", parse_width),
            source_interface=read_detail("source_interface", str),
            target_interface=read_detail("target_interface", str),
            source_address=read_detail("source_address", str),
            target_address=read_detail("target_address", str),
        )

    def _read_band_and_channel(self, row: Row) -> tuple[str | None, int | None]:
        """Read the cells ``band``, ``frequency`` and ``channel``. Each can imply the others."""
        read_detail = partial(self._findings.read_detail, "link", row)
        bands = read_detail("band", parse_bands) or []
        mhz = read_detail("frequency", parse_frequency)
        channel = read_detail("channel", _parse_one_channel)
        if channel is not None and band_of_label(channel) == band_of_frequency(channel):
            mhz, channel = channel, None  # The channel is given as its frequency.

        if len(bands) > 1:
            # A link that works on several bands can be planned if one of them is Wi-Fi.
            bands = [band for band in bands if band in WIFI_BANDS] or bands[:1]
        band = bands[0] if len(bands) == 1 else None
        if mhz is not None:
            band = band or parse_bands(mhz)[0]
            if channel is None and mhz not in _ROUND_FREQUENCIES_MHZ:
                channel = channel_of_frequency(mhz)
        return band, channel


def _parse_one_channel(cell: Any) -> int | None:
    """Parse a link's channel, as a number or in MHz. A word such as "auto" gives None."""
    labels = [str(label) for label in parse_channel_list(cell)]
    if not labels:
        return None
    if not labels[0].removeprefix("-").isdecimal() or len(labels[0]) > _MAX_FREQUENCY_DIGITS:
        raise InputError(f"must be a channel's number or frequency, not {quote_value(cell)}")
    return int(labels[0])
