"""The usable rates of links, and the metrics that the routing protocol charges for them."""

import math
from collections.abc import Sequence
from enum import Enum
from statistics import median
from typing import NamedTuple

from optmesh.base.limits import MAX_METRIC, MIN_METRIC
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment.records import DraftLink, RateSource
from optmesh.readers.link_listing import LinkListing
from optmesh.readers.links import CABLE_MBPS, choose_full_rate, round_rate
from optmesh.readers.maps.dumps import BABEL_COST_PER_ETX
from optmesh.readers.vocabulary import CABLE, OTHER_BAND

HOP_PENALTY = 0.06  # batman-adv multiplies a path's TQ by 240/255 at each hop, which is exp(-0.06).
CABLE_ETX = 0.1  # This is what olsrd charges for a lossless Ethernet link.
_METRIC_DIGITS = 6  # Metrics are rounded to this many significant digits.

# 802.11a/g carries about 24 Mb/s at its top rate of 54 Mb/s. The difference is a fixed time per
# frame, for the preamble, the backoff and the acknowledgement.
_TOP_LEGACY_PHY_MBPS = 54
_TOP_LEGACY_USABLE_MBPS = 24
_OVERHEAD_SECONDS_PER_MEGABIT = 1 / _TOP_LEGACY_USABLE_MBPS - 1 / _TOP_LEGACY_PHY_MBPS
_LOWEST_PHY_MBPS = 1
_HIGHEST_PHY_MBPS = 10_000  # 802.11ax ends at 9.6 Gb/s, so a higher rate is in another unit.


class RoutingProtocol(Enum):
    """How the metrics of a network follow from what its file says."""

    ETX = "ETX"
    BATMAN = "batman-adv"
    STATED = "stated"


class _ListedRates(NamedTuple):
    """The usable rates that one row gives for a link, in Mb/s, and what they follow from."""

    source: RateSource
    forward: float | None
    backward: float | None


class _Scale(NamedTuple):
    """The metric of one unit of ETX on a medium, and that of a link whose rows give none."""

    per_etx: float
    typical: float


def estimate_usable_rate(phy_mbps: float) -> float:
    """Return the rate that is left of a PHY rate after the overhead of 802.11.

    Up to 54 Mb/s, each frame costs a fixed time. Faster radios aggregate frames, and are taken to
    keep the efficiency that they have at 54 Mb/s, which errs on the low side.
    """
    legacy_mbps = min(phy_mbps, _TOP_LEGACY_PHY_MBPS)
    return phy_mbps / (1 + legacy_mbps * _OVERHEAD_SECONDS_PER_MEGABIT)


def set_rates(cleaned: CleanedMap, links: Sequence[DraftLink], perfect_mbps: float) -> None:
    """Give each direction of each link the best rate from the most reliable source that it has."""
    for link in links:
        if not link.listings:
            link.rates_mbps = (perfect_mbps, perfect_mbps)
            continue
        listed = [_read_rates(listing, link, perfect_mbps) for listing in link.listings]
        sources = {rates.source for rates in listed}
        link.rate_source = next(source for source in RateSource if source in sources)
        reliable = [rates for rates in listed if rates.source is link.rate_source]
        forward = [rates.forward for rates in reliable if rates.forward is not None]
        backward = [rates.backward for rates in reliable if rates.backward is not None]
        # A direction that no row gives a rate for takes that of the other direction.
        link.rates_mbps = round_rate(max(forward or backward)), round_rate(max(backward or forward))
        _note_doubtful_phy_rates(cleaned, link)
        if len({listing.ends for listing in link.listings}) < len(link.listings):
            description = "listed more than once, and merged (the best rate and metric are kept)"
            cleaned.findings.note("link", description, cleaned.routers.link_label(link.ends))


def _read_rates(listing: LinkListing, link: DraftLink, perfect_mbps: float) -> _ListedRates:
    """Return a row's rates in the direction of its link, which may be the opposite of the row's."""
    is_cable = link.radios is None and listing.medium != OTHER_BAND
    there = back = None
    if not is_cable:
        there = _convert_phy_rate(listing.phy_rate_mbps)
        back = _convert_phy_rate(listing.reverse_phy_rate_mbps)

    if listing.rate_mbps is not None:
        source = RateSource.STATED
        there, back = listing.rate_mbps, None
    elif there is not None or back is not None:
        source = RateSource.PHY
    elif is_cable:
        source = RateSource.NOTHING
        there = CABLE_MBPS
    elif listing.quality is not None:
        source = RateSource.QUALITY
        there = choose_full_rate(listing, perfect_mbps) * listing.quality
    else:
        source = RateSource.NOTHING
        there = choose_full_rate(listing, perfect_mbps)

    back = listing.reverse_rate_mbps or back
    if listing.is_two_way and source is not RateSource.PHY:
        back = back or there
    if listing.ends == link.ends:
        return _ListedRates(source=source, forward=there, backward=back)
    return _ListedRates(source=source, forward=back, backward=there)


def _convert_phy_rate(mbps: float | None) -> float | None:
    """Return the usable part of a PHY rate, or None if it is missing or impossible for Wi-Fi."""
    if mbps is None or not _is_phy_rate(mbps):
        return None
    return estimate_usable_rate(mbps)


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


def set_metrics(cleaned: CleanedMap, links: Sequence[DraftLink]) -> RoutingProtocol:
    """Give each link its metric, all in the terms of one protocol, and return that protocol.

    If a link is listed in both directions, the worse of them counts.
    """
    listings = [listing for link in links for listing in link.listings]
    protocol = _choose_protocol(listings)
    radio_scale = _find_scale(links, is_cable=False)
    cable_scale = _find_scale(links, is_cable=True)
    for link in links:
        is_cable = link.radios is None
        scale = cable_scale if is_cable else radio_scale
        best_of_direction: dict[tuple[str, str], float] = {}
        for listing in link.listings:
            if listing.metric is not None and not MIN_METRIC <= listing.metric <= MAX_METRIC:
                label = cleaned.routers.link_label(link.ends)
                cleaned.findings.note("link", "with a metric out of range, which is ignored", label)
            metric = _derive_metric(listing, protocol, scale.per_etx, is_cable=is_cable)
            if metric is not None:
                direction = link.ends if listing.is_two_way else listing.ends
                best_of_direction[direction] = min(metric, best_of_direction.get(direction, metric))
        link.has_measured_metric = bool(best_of_direction)
        if best_of_direction:
            metric = max(best_of_direction.values())
        elif protocol is RoutingProtocol.BATMAN:
            metric = HOP_PENALTY
        else:
            metric = scale.typical
            link.has_typical_metric = protocol is RoutingProtocol.STATED
        link.metric = round_metric(metric)
    return protocol


def round_metric(metric: float) -> float:
    """Round a metric, and keep it within the range that an instance allows."""
    in_range = min(max(metric, MIN_METRIC), MAX_METRIC)
    return float(f"{in_range:.{_METRIC_DIGITS}g}")


def states_metric(link: DraftLink) -> bool:
    """Return whether any row of a link states a metric of its own."""
    return any(_stated_metric(listing) is not None for listing in link.listings)


def _find_scale(links: Sequence[DraftLink], *, is_cable: bool) -> _Scale:
    """Return the scale of the metrics of cables, or of radio links.

    Both values are medians over the stated metrics of that medium. If it has none, the metric per
    ETX is that of the other medium, or else 1, and a link without a metric counts as lossless.
    """
    metrics, ratios = _list_stated_metrics(links, is_cable=is_cable)
    if metrics:
        return _Scale(per_etx=median(ratios), typical=median(metrics))
    _, other_ratios = _list_stated_metrics(links, is_cable=not is_cable)
    per_etx = median(other_ratios) if other_ratios else 1.0
    return _Scale(per_etx=per_etx, typical=per_etx * _lossless_etx(is_cable=is_cable))


def _list_stated_metrics(
    links: Sequence[DraftLink], *, is_cable: bool
) -> tuple[list[float], list[float]]:
    """Return the metrics that are stated for one medium, and the ratio of each to its ETX."""
    metrics = []
    ratios = []
    of_medium = [link for link in links if (link.radios is None) == is_cable]
    for link in of_medium:
        for listing in link.listings:
            metric = _stated_metric(listing)
            if metric is not None:
                etx = _estimate_etx(listing, is_cable=is_cable) or _lossless_etx(is_cable=is_cable)
                metrics.append(metric)
                ratios.append(metric / etx)
    return metrics, ratios


def _lossless_etx(*, is_cable: bool) -> float:
    return CABLE_ETX if is_cable else 1


def _choose_protocol(listings: Sequence[LinkListing]) -> RoutingProtocol:
    """Return the protocol whose measure most rows give. Any stated metric wins."""
    if any(_stated_metric(listing) is not None for listing in listings):
        return RoutingProtocol.STATED
    measured = [listing for listing in listings if listing.quality is not None]
    with_tq = sum(listing.has_tq and listing.metric_name != "ETX" for listing in measured)
    return RoutingProtocol.BATMAN if 2 * with_tq > len(measured) else RoutingProtocol.ETX


def _stated_metric(listing: LinkListing) -> float | None:
    """Return a row's metric, unless that is only another form of its ETX or its TQ."""
    name = (listing.metric_name or "").casefold()
    if name.startswith("etx") or name in ("babel", "tq", "255/tq") or listing.metric is None:
        return None
    return listing.metric if MIN_METRIC <= listing.metric <= MAX_METRIC else None


def _derive_metric(
    listing: LinkListing, protocol: RoutingProtocol, per_etx: float, *, is_cable: bool
) -> float | None:
    """Return the metric that follows from one row, or None if the row does not tell it."""
    stated = _stated_metric(listing)
    if stated is not None:
        return stated
    if protocol is RoutingProtocol.BATMAN:
        return None if listing.quality is None else HOP_PENALTY - math.log(listing.quality)
    etx = _estimate_etx(listing, is_cable=is_cable)
    return None if etx is None else per_etx * etx


def _estimate_etx(listing: LinkListing, *, is_cable: bool) -> float | None:
    if listing.etx:
        return listing.etx
    if is_cable and listing.metric_name == "Babel" and listing.metric:
        return listing.metric / BABEL_COST_PER_ETX
    if listing.quality is None:
        return None
    return _lossless_etx(is_cable=is_cable) / listing.quality
