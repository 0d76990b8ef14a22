"""Turning the links that a file lists into one two-way link for each pair of routers."""

import math
from dataclasses import dataclass, field

from optmesh.base.limits import MIN_MBPS
from optmesh.readers.link_ends import Ends, LinkEndFinder
from optmesh.readers.link_listing import LinkListing, ListingReader
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.quantities import list_converted_units
from optmesh.readers.routers import Routers
from optmesh.readers.statuses import note_offline_names, resolve_statuses
from optmesh.readers.vocabulary import CABLE, OTHER_BAND, RADIO, TUNNEL
from optmesh.readers.words import interpret_link

CABLE_MBPS = 100.0  # The rate of a cable that states none.

_RATE_DECIMALS = 6  # Rates are in Mb/s, so they are rounded to whole bits per second.
# From this band upwards, channels are so wide that a link is at least as fast as a cable.
_LOWEST_FAST_BAND_GHZ = 10


@dataclass
class MapLink:
    """The link between two routers, merged from all the rows that list it.

    Attributes
    ----------
    wired
        Whether the link takes no Wi-Fi channel: it is a cable, or a radio link on another band.
    rates
        The rate in Mb/s of each direction that is listed, by (sender, receiver). If only one
        direction is listed, its rate holds for both.
    listings
        What each usable row says, including the rows of parallel links that the rates leave out.
    """

    wired: bool
    rates: dict[Ends, float]
    listings: list[LinkListing] = field(default_factory=list)


def reverse(ends: Ends) -> Ends:
    """Return the ends of a link in the opposite order."""
    source, target = ends
    return target, source


def read_links(
    raw_map: RawMap,
    routers: Routers,
    perfect_rate_mbps: float,
    *,
    accepts_cables: bool,
    has_interfaces: bool,
) -> dict[Ends, MapLink]:
    """Return the usable links of a map, each under its ends in the order first listed.

    ``perfect_rate_mbps`` is the rate of a radio link of quality 1 that states no rate. Whatever is
    merged or left out is added to the map's findings. If the kind of problem ``has_interfaces``,
    it makes its own links from the listings, so what the merged rates omit is not reported.
    """
    findings = raw_map.findings
    end_finder = LinkEndFinder(routers, findings)
    listing_reader = ListingReader(raw_map.links, findings)
    links: dict[Ends, MapLink] = {}
    kept_rows = []
    # These findings are about the merged rates, and are discarded if the kind does not use those.
    rate_findings = Findings() if has_interfaces else findings
    for row in resolve_statuses(raw_map.links, "link", findings):
        meaning = interpret_link(row, findings)
        if not meaning.is_live:
            findings.leave_out("link", "marked as down", meaning.explain(row.location))
            continue
        if meaning.type == TUNNEL:
            findings.leave_out("link", "over a VPN", row.location)
            continue

        for ends in end_finder.find_ends(row):
            listing = listing_reader.read(row, ends, meaning)
            rates = _work_out_rates(listing, perfect_rate_mbps)
            link = MapLink(wired=listing.medium != RADIO, rates=rates, listings=[listing])
            label = routers.link_label(ends)
            if ends == reverse(ends):
                findings.leave_out("link", "from a router to itself", label)
            elif listing.etx == math.inf:
                findings.leave_out("link", "with an infinite ETX, which marks a dead link", label)
            elif listing.quality == 0 or 0 in rates.values():
                findings.leave_out("link", "with a quality or rate of 0", label)
            elif link.wired and not accepts_cables:
                description = "by cable or on another band, which this kind of problem cannot have"
                findings.leave_out("link", description, label)
            else:
                _note_other_band(listing, perfect_rate_mbps, findings, label)
                _note_unused_measures(listing, rate_findings, label)
                kept_rows.append(row)
                for unit in list_converted_units(row):
                    findings.note("link", f"with a rate in {unit}, converted to Mb/s", label)
                known = links.get(ends) or links.get(reverse(ends))
                if known is None:
                    links[ends] = link
                else:
                    _merge_into(known, link, ends, rate_findings, label)
    note_offline_names(kept_rows, "link", findings)
    return links


def _note_other_band(
    listing: LinkListing, perfect_rate_mbps: float, findings: Findings, label: str
) -> None:
    """Record what the instance cannot express about a link that is not on Wi-Fi."""
    if listing.medium == OTHER_BAND:
        band = "another band" if listing.band is None else f"{listing.band} GHz"
        description = f"on {band}, planned like a cable, without a Wi-Fi channel"
        if listing.rate_mbps is None:
            description += f", at up to {choose_full_rate(listing, perfect_rate_mbps):g} Mb/s"
        findings.note("link", description, label)


def _note_unused_measures(listing: LinkListing, findings: Findings, label: str) -> None:
    """Record the measures of a link that its rate does not follow from."""
    if listing.medium != CABLE and listing.rate_mbps is None:
        if listing.phy_rate_mbps is not None or listing.reverse_phy_rate_mbps is not None:
            findings.note("link", "with a measured PHY rate, which sets no usable rate", label)
        if listing.metric is not None and listing.quality is None:
            findings.note("link", "with a routing metric that sets no rate", label)


def _merge_into(known: MapLink, new: MapLink, ends: Ends, findings: Findings, label: str) -> None:
    """Merge a further row, listed in the direction ``ends``, into the link of the same routers."""
    known.listings += new.listings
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


def _work_out_rates(listing: LinkListing, perfect_rate_mbps: float) -> dict[Ends, float]:
    """Return the rate in the direction of the row, and the reverse rate if the row has one.

    A stated rate is used as it is. Without one, a cable has ``CABLE_MBPS``, and a radio link has
    its full rate times its quality.
    """
    forward_mbps = listing.rate_mbps
    if forward_mbps is None:
        forward_mbps = choose_full_rate(listing, perfect_rate_mbps)
        if listing.medium != CABLE and listing.quality is not None:
            forward_mbps *= listing.quality
    reverse_mbps = listing.reverse_rate_mbps
    if reverse_mbps is None and listing.is_two_way:
        reverse_mbps = forward_mbps

    rates = {listing.ends: round_rate(forward_mbps)}
    if reverse_mbps is not None:
        rates[reverse(listing.ends)] = round_rate(reverse_mbps)
    return rates


def choose_full_rate(listing: LinkListing, perfect_rate_mbps: float) -> float:
    """Return the rate of a link of quality 1 that states no rate."""
    is_fast_band = listing.band is not None and float(listing.band) >= _LOWEST_FAST_BAND_GHZ
    return CABLE_MBPS if listing.medium == CABLE or is_fast_band else perfect_rate_mbps


def round_rate(mbps: float) -> float:
    """Round a rate, and raise a tiny one to the least that an instance allows. 0 stays 0."""
    if mbps == 0:
        return 0.0
    return max(round(mbps, _RATE_DECIMALS), MIN_MBPS)
