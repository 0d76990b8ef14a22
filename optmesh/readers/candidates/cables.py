"""Proposing cables between routers that stand close together."""

from statistics import median_low
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from optmesh.base.arrays import Bools, Floats2, Ints
from optmesh.network.mesh import RANGE_SLACK, component_labels
from optmesh.network.model import Link
from optmesh.problems.deployment.data import data_of
from optmesh.readers.candidates.offers import Offers, metric_of, routers_of
from optmesh.readers.deployment.link_costs import CABLE_ETX, round_metric
from optmesh.readers.links import CABLE_MBPS

# Ethernet reaches 100 m, and a cable that follows walls is much longer than the straight line.
DEFAULT_CABLE_RANGE_M = 50.0
CABLES_PER_ROUTER = 3
# If more routers than this share one position, it is taken for a map's placeholder. Routers that
# are cabled together count as one.
_MAX_ROUTERS_AT_ONE_POSITION = 5


class TypicalLink(NamedTuple):
    """The rate and the metric of a new link, and whether they are those of installed links."""

    rate_mbps: float
    metric: float
    is_median: bool


class UnplacedRouters(NamedTuple):
    """The ids of the routers that get no cable, because it is not known where they stand."""

    without_position: list[str]
    at_placeholder: list[str]


def find_median_link(offers: Offers, *, wired: bool) -> TypicalLink | None:
    """Return the medians of the installed cables or wireless links, or None if there are none."""
    links = [link for link in offers.installed_links if link.wired == wired]
    if not links:
        return None
    return TypicalLink(
        rate_mbps=median_low(map(offers.rate_of, links)),
        metric=median_low(map(metric_of, links)),
        is_median=True,
    )


def find_typical_cable(offers: Offers) -> TypicalLink:
    """Return a cable like the network's own, or else one that routes prefer to any radio link."""
    median = find_median_link(offers, wired=True)
    if median is not None:
        return median
    least_metric = min(map(metric_of, offers.installed_links), default=1.0)
    metric = round_metric(CABLE_ETX * least_metric)
    return TypicalLink(rate_mbps=CABLE_MBPS, metric=metric, is_median=False)


def propose_cables(offers: Offers, price: float, range_m: float) -> UnplacedRouters:
    """Offer each router a cable to the nearest few routers that cables do not yet join it to."""
    data = data_of(offers.instance)
    groups = component_labels(data.ends[data.wired & np.isnan(data.link_price)], len(data.ids))
    has_position = ~np.isnan(data.positions[:, 0])
    at_placeholder = _find_placeholders(data.positions, groups, has_position)
    placed = np.flatnonzero(has_position & ~at_placeholder)

    cable = find_typical_cable(offers)
    cabled = {routers_of(link) for link in offers.links if link.wired}
    pairs = _nearest_pairs(data.positions[placed], groups[placed], data.gateway[placed], range_m)
    for first, second in pairs:
        source, target = data.ids[placed[first]], data.ids[placed[second]]
        if frozenset((source, target)) not in cabled:
            offers.links.append(make_cable(source, target, cable, price))
    return UnplacedRouters(
        without_position=[data.ids[router] for router in np.flatnonzero(~has_position)],
        at_placeholder=[data.ids[router] for router in np.flatnonzero(at_placeholder)],
    )


def make_cable(source: str, target: str, like: TypicalLink, price: float) -> Link:
    """Return the offer of a cable between two routers."""
    return Link(
        source=source,
        target=target,
        wired=True,
        rate_mbps=like.rate_mbps,
        metric=like.metric,
        price=price,
    )


def _find_placeholders(positions: Floats2, groups: Ints, has_position: Bools) -> Bools:
    """Mark the routers whose exact position too many others share."""
    routers_at: dict[tuple[float, ...], list[int]] = {}
    for router in np.flatnonzero(has_position).tolist():
        routers_at.setdefault(tuple(positions[router]), []).append(router)
    at_placeholder = np.zeros(len(positions), dtype=bool)
    for routers in routers_at.values():
        at_placeholder[routers] = len(set(groups[routers])) > _MAX_ROUTERS_AT_ONE_POSITION
    return at_placeholder


def _nearest_pairs(
    positions: Floats2, groups: Ints, gateway: Bools, range_m: float
) -> list[tuple[int, int]]:
    """Pair each router with the nearest few within range that belong to another group."""
    if len(positions) == 0:
        return []
    tree = KDTree(positions)
    pairs = set()
    for router, position in enumerate(positions):
        near = np.array(tree.query_ball_point(position, range_m * RANGE_SLACK))
        # A gateway uses its own uplink, so a cable between two gateways would carry nothing.
        near = near[(groups[near] != groups[router]) & ~(gateway[near] & gateway[router])]
        distances = np.linalg.norm(positions[near] - position, axis=1)
        by_distance = near[np.lexsort((near, distances))]  # The lower index breaks a tie.
        for other in by_distance[:CABLES_PER_ROUTER].tolist():
            pairs.add((min(router, other), max(router, other)))
    return sorted(pairs)
