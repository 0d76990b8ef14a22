"""Turning the links that a file lists into one two-way link for each pair of routers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_MBPS, MIN_MBPS
from optmesh.base.parsing import read_flag
from optmesh.readers.link_ends import Ends, LinkEndFinder
from optmesh.readers.maps.columns import is_offline
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.routers import Routers
from optmesh.readers.rows import Row, make_number_parser

CABLE_MBPS = 100.0  # The rate of a cable that states none.

_MAX_ETX = 2**32  # A generous limit, which only refuses nonsense.
_RATE_DECIMALS = 6  # Rates are in Mb/s, so they are rounded to whole bits per second.

# Words in a link's type. A type with both a cable word and a radio word, such as "wireless LAN",
# means a radio link.
_CABLE_WORDS = re.compile(r"\b(wired|cable|ethernet|eth|lan|fib(er|re)|copper|kabel)\b")
_RADIO_WORDS = re.compile(r"\b(wireless|wi-?fi|radio|air)\b")
_TUNNEL_WORDS = re.compile(r"vpn\b|\b(tunnel|wireguard|fastd|l2tp|gre)\b")


@dataclass
class MapLink:
    """The link between two routers, merged from all the rows that list it.

    Attributes
    ----------
    wired
        Whether the link is a cable.
    rates
        The rate in Mb/s of each direction that is listed, by (sender, receiver). If only one
        direction is listed, its rate holds for both.
    """

    wired: bool
    rates: dict[Ends, float]


def reverse(ends: Ends) -> Ends:
    return ends[1], ends[0]


def read_links(raw_map: RawMap, routers: Routers, perfect_rate_mbps: float) -> dict[Ends, MapLink]:
    """Return the usable links of a map, each under its ends in the order first listed.

    ``perfect_rate_mbps`` is the rate of a radio link of quality 1 that states no rate. Whatever is
    merged or left out is added to the map's findings.
    """
    findings = raw_map.findings
    end_finder = LinkEndFinder(routers, findings)
    rate_reader = _RateReader(raw_map.links, perfect_rate_mbps)
    links: dict[Ends, MapLink] = {}
    for row in raw_map.links:
        link_type = row.lowercase_text("type").replace("_", " ")
        wired = _is_cable(row, link_type)
        if is_offline(row):
            findings.leave_out("link", "marked as down", row.place)
            continue
        if _TUNNEL_WORDS.search(link_type):
            findings.leave_out("link", "over a VPN", row.place)
            continue

        for ends in end_finder.find_ends(row):
            link = MapLink(wired=wired, rates=rate_reader.read_rates(row, ends, wired=wired))
            label = routers.link_label(ends)
            if ends == reverse(ends):
                findings.leave_out("link", "from a router to itself", label)
            elif 0 in link.rates.values():
                findings.leave_out("link", "with a quality or rate of 0", label)
            elif ends in links:
                _merge_into(links[ends], link, ends, findings, label)
            elif reverse(ends) in links:
                _merge_into(links[reverse(ends)], link, ends, findings, label)
            else:
                links[ends] = link
    return links


def _is_cable(row: Row, link_type: str) -> bool:
    """Return whether the cell ``wired`` or the link's type says that it is a cable."""
    if row.read("wired", read_flag):
        return True
    return bool(_CABLE_WORDS.search(link_type)) and not _RADIO_WORDS.search(link_type)


def _merge_into(known: MapLink, new: MapLink, ends: Ends, findings: Findings, label: str) -> None:
    """Merge a further row, listed in the direction ``ends``, into the link of the same routers."""
    if known.wired != new.wired:
        findings.leave_out("link", "by radio, in parallel with a cable", label)
        if new.wired:
            known.wired = True
            known.rates = new.rates
    elif ends in known.rates:
        findings.leave_out("link", "listed more than once (the best rate is kept)", label)
        for direction, mbps in new.rates.items():
            known.rates[direction] = max(mbps, known.rates.get(direction, 0))
    else:
        if new.rates[ends] == known.rates[reverse(ends)]:
            description = "listed in both directions, and merged"
        else:
            description = "listed in both directions with different rates, both of which are kept"
        findings.note("link", description, label)
        known.rates[ends] = new.rates[ends]


class _RateReader:
    """Works out the rates of links from the cells for rate, quality and ETX."""

    def __init__(self, rows: Sequence[Row], perfect_rate_mbps: float) -> None:
        self._perfect_rate_mbps = perfect_rate_mbps
        self._parsers = {
            key: make_number_parser(rows, key)
            for key in ("rate_mbps", "reverse_rate_mbps", "quality", "etx")
        }

    def read_rates(self, row: Row, ends: Ends, *, wired: bool) -> dict[Ends, float]:
        """Return the rate in the direction ``ends``, and the reverse rate if the row has one.

        A stated rate is used as it is. Without one, a cable has ``CABLE_MBPS``, and a radio link
        has the rate of a perfect link times its quality.
        """
        quality = self._read_quality(row)
        forward_mbps = self._read_number(row, "rate_mbps", maximum=MAX_MBPS)
        reverse_mbps = self._read_number(row, "reverse_rate_mbps", maximum=MAX_MBPS)
        if forward_mbps is None:
            forward_mbps = CABLE_MBPS if wired else self._perfect_rate_mbps * quality
        if "two_way" in row.cells:
            reverse_mbps = forward_mbps

        rates = {ends: _round_rate(forward_mbps)}
        if reverse_mbps is not None:
            rates[reverse(ends)] = _round_rate(reverse_mbps)
        return rates

    def _read_quality(self, row: Row) -> float:
        """Return a link's quality from 0 to 1: as it is stated, or else 1 / ETX, or else 1.

        The ETX is the expected number of transmissions per delivered packet, and so at least 1.
        """
        quality = row.read("quality", self._parse_quality)
        if quality is not None:
            return quality
        etx = self._read_number(row, "etx", maximum=_MAX_ETX)
        if etx is None:
            return 1.0
        return 1 / max(etx, 1)

    def _parse_quality(self, cell: Any) -> float:
        """Parse a fraction, or a percentage that is written with its sign."""
        parse = self._parsers["quality"]
        is_percentage = str(cell).endswith("%")
        quality = parse(cell.removesuffix("%")) / 100 if is_percentage else parse(cell)
        if not 0 <= quality <= 1:
            raise InputError(
                f"must be from 0 to 1, not {quote_value(cell)}; write a percentage with the sign %"
            )
        return quality

    def _read_number(self, row: Row, key: str, maximum: int) -> float | None:
        """Read an optional cell that must lie between 0 and a maximum."""
        number = row.read(key, self._parsers[key])
        if number is not None and not 0 <= number <= maximum:
            cause = f"must be from 0 to {maximum:,}, not {quote_value(row.cells[key])}"
            raise row.error(key, cause)
        return number


def _round_rate(mbps: float) -> float:
    """Round a rate, and raise a tiny one to the least that an instance allows. 0 stays 0."""
    if mbps == 0:
        return 0.0
    return max(round(mbps, _RATE_DECIMALS), MIN_MBPS)
