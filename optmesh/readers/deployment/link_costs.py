"""The usable rates of links, and the metrics that the routing protocol charges for them."""

import math
from collections.abc import Sequence
from enum import Enum
from statistics import median

from optmesh.base.limits import MAX_METRIC, MIN_METRIC
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.records import DraftLink, RateSource
from optmesh.readers.link_listing import LinkListing
from optmesh.readers.links import CABLE_MBPS, full_rate, round_rate
from optmesh.readers.maps.dumps import BABEL_COST_PER_ETX
from optmesh.readers.vocabulary import CABLE, OTHER_BAND

HOP_PENALTY = 0.06  # batman-adv multiplies a path's TQ by 240/255 at each hop, which is exp(-0.06).
CABLE_ETX = 0.1  # This is what olsrd charges for a lossless Ethernet link.
_METRIC_DIGITS = 6

# 802.11a/g carries about 24 Mb/s at its top rate of 54 Mb/s. The difference is a fixed time per
# frame, for the preamble, the backoff and the acknowledgement.
_TOP_LEGACY_PHY_MBPS = 54
_TOP_LEGACY_USABLE_MBPS = 24
_OVERHEAD_SECONDS_PER_MEGABIT = 1 / _TOP_LEGACY_USABLE_MBPS - 1 / _TOP_LEGACY_PHY_MBPS
_LOWEST_PHY_MBPS = 1
_HIGHEST_PHY_MBPS = 10_000  # 802.11ax ends at 9.6 Gb/s, so a higher rate is in another unit.


class Protocol(Enum):
    """How the metrics of a network follow from what its file says."""

    ETX = "ETX"
    BATMAN = "batman-adv"
    STATED = "stated"


def usable_rate(phy_mbps: float) -> float:
    """Return the rate that is left of a PHY rate after the overhead of 802.11.

    Up to 54 Mb/s, each frame costs a fixed time. Faster radios aggregate frames, and are taken to
    keep the efficiency that they have at 54 Mb/s, which errs on the low side.
    """
    legacy_mbps = min(phy_mbps, _TOP_LEGACY_PHY_MBPS)
    return phy_mbps / (1 + legacy_mbps * _OVERHEAD_SECONDS_PER_MEGABIT)


def set_rates(cleaned: CleanedMap, links: Sequence[DraftLink], perfect_mbps: float) -> None:
    """Give each direction of each link the best rate from the most reliable source that it has."""
    for link in links:
        offers: dict[RateSource, tuple[list[float], list[float]]] = {}
        for listing in link.listings:
            source, there, back = _read_rates(listing, link, perfect_mbps)
            if listing.ends != link.ends:
                there, back = back, there
            for rates, mbps in zip(offers.setdefault(source, ([], [])), (there, back), strict=True):
                if mbps is not None:
                    rates.append(mbps)
        if not offers:
            link.rates_mbps = (perfect_mbps, perfect_mbps)
            continue
        link.rate_source = next(source for source in RateSource if source in offers)
        forward, backward = offers[link.rate_source]
        link.rates_mbps = round_rate(max(forward or backward)), round_rate(max(backward or forward))
        _note_doubtful_phy_rates(cleaned, link)
        if len({listing.ends for listing in link.listings}) < len(link.listings):
            description = "listed more than once, and merged (the best rate and metric are kept)"
            cleaned.findings.note("link", description, cleaned.routers.link_label(link.ends))


def _read_rates(
    listing: LinkListing, link: DraftLink, perfect_mbps: float
) -> tuple[RateSource, float | None, float | None]:
    """Return where a row's rates come from, its rate, and its reverse rate if it gives one."""
    is_cable = link.radios is None and listing.medium != OTHER_BAND
    there, back = (
        usable_rate(mbps) if mbps is not None and _is_phy_rate(mbps) and not is_cable else None
        for mbps in (listing.phy_rate_mbps, listing.reverse_phy_rate_mbps)
    )
    source = RateSource.PHY
    if there is None and back is None:
        there = CABLE_MBPS if is_cable else full_rate(listing, perfect_mbps)
        source = RateSource.NOTHING
        if listing.quality is not None and not is_cable:
            source, there = RateSource.QUALITY, there * listing.quality
    if listing.rate_mbps is not None:
        source, there, back = RateSource.STATED, listing.rate_mbps, None
    back = listing.reverse_rate_mbps or back
    if listing.is_two_way and source is not RateSource.PHY:
        back = back or there
    return source, there, back


def _is_phy_rate(mbps: float) -> bool:
    return _LOWEST_PHY_MBPS <= mbps <= _HIGHEST_PHY_MBPS


def _note_doubtful_phy_rates(cleaned: CleanedMap, link: DraftLink) -> None:
    measured = [
        mbps
        for listing in link.listings
        for mbps in (listing.phy_rate_mbps, listing.reverse_phy_rate_mbps)
        if mbps is not None and listing.medium != CABLE
    ]
    label = cleaned.routers.link_label(link.ends)
    if not all(map(_is_phy_rate, measured)):
        cleaned.findings.note("link", "with a PHY rate that Wi-Fi lacks, which is ignored", label)
    elif link.rate_source is RateSource.PHY and _LOWEST_PHY_MBPS in measured:
        description = "at the lowest PHY rate, 1 Mb/s, which an idle link may report too"
        cleaned.findings.note("link", description, label)


def set_metrics(cleaned: CleanedMap, links: Sequence[DraftLink]) -> Protocol:
    """Give each link its metric, all in the terms of one protocol, and return that protocol.

    If a link is listed in both directions, the worse of them counts.
    """
    listings = [listing for link in links for listing in link.listings]
    protocol = _choose_protocol(listings)
    scales = {is_cable: _find_scale(links, is_cable=is_cable) for is_cable in (False, True)}
    for link in links:
        unit, typical = scales[link.radios is None]
        best_of_direction: dict[tuple[str, str], float] = {}
        for listing in link.listings:
            if listing.metric is not None and not MIN_METRIC <= listing.metric <= MAX_METRIC:
                label = cleaned.routers.link_label(link.ends)
                cleaned.findings.note("link", "with a metric out of range, which is ignored", label)
            metric = _measure(listing, protocol, unit, is_cable=link.radios is None)
            if metric is not None:
                direction = link.ends if listing.is_two_way else listing.ends
                best_of_direction[direction] = min(metric, best_of_direction.get(direction, metric))
        link.has_measured_metric = bool(best_of_direction)
        if best_of_direction:
            metric = max(best_of_direction.values())
        elif protocol is Protocol.BATMAN:
            metric = HOP_PENALTY
        else:
            metric = typical
            link.has_typical_metric = protocol is Protocol.STATED
        link.metric = float(f"{min(max(metric, MIN_METRIC), MAX_METRIC):.{_METRIC_DIGITS}g}")
    return protocol


def states_metric(link: DraftLink) -> bool:
    """Return whether any row of a link states a metric of its own."""
    return any(_stated_metric(listing) is not None for listing in link.listings)


def _find_scale(links: Sequence[DraftLink], *, is_cable: bool) -> tuple[float, float]:
    """Return the cost of one unit of ETX on a medium, and that of a link that tells nothing.

    Both are medians over the stated metrics of that medium. If it has none, the unit is that of the
    other medium, or else 1, and the link counts as lossless.
    """
    metrics: dict[bool, list[float]] = {False: [], True: []}
    units: dict[bool, list[float]] = {False: [], True: []}
    lossless_etx = {False: 1, True: CABLE_ETX}
    for link in links:
        wired = link.radios is None
        for listing in link.listings:
            metric = _stated_metric(listing)
            if metric is not None:
                metrics[wired].append(metric)
                etx = _estimate_etx(listing, is_cable=wired) or lossless_etx[wired]
                units[wired].append(metric / etx)
    unit = median(units[is_cable] or units[not is_cable] or [1.0])
    return unit, median(metrics[is_cable] or [unit * lossless_etx[is_cable]])


def _choose_protocol(listings: Sequence[LinkListing]) -> Protocol:
    """Return the protocol whose measure most rows give. Any stated metric wins."""
    if any(_stated_metric(listing) is not None for listing in listings):
        return Protocol.STATED
    measured = [listing for listing in listings if listing.quality is not None]
    with_tq = sum(listing.has_tq and listing.metric_name != "ETX" for listing in measured)
    return Protocol.BATMAN if 2 * with_tq > len(measured) else Protocol.ETX


def _stated_metric(listing: LinkListing) -> float | None:
    """Return a row's metric, unless that is only another form of its ETX or its TQ."""
    name = (listing.metric_name or "").casefold()
    if name.startswith("etx") or name in ("babel", "tq", "255/tq") or listing.metric is None:
        return None
    return listing.metric if MIN_METRIC <= listing.metric <= MAX_METRIC else None


def _measure(
    listing: LinkListing, protocol: Protocol, unit: float, *, is_cable: bool
) -> float | None:
    """Return the metric that follows from one row, or None if the row does not tell it."""
    stated = _stated_metric(listing)
    if stated is not None:
        return stated
    if protocol is Protocol.BATMAN:
        return None if listing.quality is None else HOP_PENALTY - math.log(listing.quality)
    etx = _estimate_etx(listing, is_cable=is_cable)
    return None if etx is None else unit * etx


def _estimate_etx(listing: LinkListing, *, is_cable: bool) -> float | None:
    if listing.etx:
        return listing.etx
    if is_cable and listing.metric_name == "Babel" and listing.metric:
        return listing.metric / BABEL_COST_PER_ETX
    if listing.quality is None:
        return None
    return (CABLE_ETX if is_cable else 1) / listing.quality
