"""The limits on the shares, for given routes, compiled for the search.

Each limit is a *row* of the constraint matrix, and its *utilisation* is the part of its capacity
that the traffic takes. Router v owns the rows ``ROWS_PER_ROUTER * v + way``. A gateway has its
three limits there. Any other router has the limits of the link to its next hop: ``UP`` and ``DOWN``
for a cable, and ``BOTH_WAYS`` for the airtime around a wireless link.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2, Floats3, Ints, Ints2
from optmesh.base.compilation import inline_helper, kernel, kernel_helper
from optmesh.heuristics.deployment.graph import Forest, Graph
from optmesh.network.interference import Conflicts
from optmesh.network.mesh import FORWARD, REVERSE
from optmesh.problems.deployment.data import BOTH_WAYS, DOWN, NONE, UP, DeploymentData

ROWS_PER_ROUTER = 3
# The two edges of a spectrum: its lowest and its highest frequency.
_LOW = 0
_HIGH = 1


class Capacities(NamedTuple):
    """What the routers want and the links offer.

    Attributes
    ----------
    demand, gateway_limits, ends, rates, spectrum, airtime_limit
        As in ``DeploymentData``.
    near_starts, near_links
        The links that are near link ``e`` are ``near_links[near_starts[e]:near_starts[e + 1]]``.
    """

    demand: Floats2
    gateway_limits: Floats2
    ends: Ints2
    rates: Floats2
    spectrum: Floats3
    airtime_limit: Floats2
    near_starts: Ints
    near_links: Ints


class Traffic(NamedTuple):
    """The rows of the present routes, and their utilisations.

    Attributes
    ----------
    shares
        For each router, its share.
    flow
        Routers by ``UP`` and ``DOWN``: the Mb/s on the router's next link, or through its uplink.
    time_per_mbps
        Routers by ``UP`` and ``DOWN``: 1 over the rate of the next link, or 1 for a gateway.
    airtime
        For each router, the airtime of its next link.
    sender, spectrum
        For each wireless link that carries traffic, the router whose next link it is, and its
        lowest and highest frequency. The lowest frequency of any other link is infinite.
    conflict_starts, conflicts
        The routers whose next links conflict with that of router ``v`` are
        ``conflicts[conflict_starts[v]:conflict_starts[v + 1]]``.
    scale, utilization
        For each row, 1 over its capacity, and its utilisation. Both are 0 if it does not apply.
    """

    shares: Floats
    flow: Floats2
    time_per_mbps: Floats2
    airtime: Floats
    sender: Ints
    spectrum: Floats2
    conflict_starts: Ints
    conflicts: Ints
    scale: Floats
    utilization: Floats


def capacities_of(data: DeploymentData, near: Conflicts) -> Capacities:
    """Collect the capacities of a network, given which of its links are near each other."""
    return Capacities(
        demand=data.demand,
        gateway_limits=data.gateway_limits,
        ends=data.ends,
        rates=data.rates,
        spectrum=data.spectrum,
        airtime_limit=data.airtime_limit,
        near_starts=near.indptr.astype(np.int32, copy=False),
        near_links=near.indices.astype(np.int32, copy=False),
    )


def empty_traffic(capacities: Capacities) -> Traffic:
    """Allocate the traffic of a network."""
    router_count = len(capacities.demand)
    link_count = len(capacities.ends)
    return Traffic(
        shares=np.ones(router_count),
        flow=np.zeros((router_count, 2)),
        time_per_mbps=np.zeros((router_count, 2)),
        airtime=np.zeros(router_count),
        sender=np.zeros(link_count, dtype=np.int32),
        spectrum=np.zeros((link_count, 2)),
        conflict_starts=np.zeros(router_count + 1, dtype=np.int32),
        # The extra entry is for the last link that ``_update_conflicts`` writes and then discards.
        conflicts=np.zeros(len(capacities.near_links) + 1, dtype=np.int32),
        scale=np.zeros(ROWS_PER_ROUTER * router_count),
        utilization=np.zeros(ROWS_PER_ROUTER * router_count),
    )


@kernel
def highest_utilization(
    graph: Graph, forest: Forest, capacities: Capacities, traffic: Traffic
) -> float:
    """Return the highest utilisation that ``traffic.shares`` cause on the given routes."""
    update_rows(graph, forest, capacities, traffic)
    return update_utilization(forest, capacities, traffic)


@kernel_helper
def update_rows(graph: Graph, forest: Forest, capacities: Capacities, traffic: Traffic) -> None:
    """Set up the rows for new routes or channels. ``traffic.shares`` must be above 0."""
    _update_flow(forest, capacities, traffic)
    for link in range(len(traffic.sender)):
        traffic.spectrum[link, _LOW] = np.inf
    for router in range(len(forest.order)):
        row = ROWS_PER_ROUTER * router
        for way in range(ROWS_PER_ROUTER):
            traffic.scale[row + way] = 0.0
        link = forest.next_link[router]
        if link == NONE:
            traffic.time_per_mbps[router, UP] = traffic.time_per_mbps[router, DOWN] = 1.0
            for way in range(ROWS_PER_ROUTER):
                traffic.scale[row + way] = 1 / capacities.gateway_limits[router, way]
            continue
        upward = FORWARD if capacities.ends[link, 0] == router else REVERSE
        traffic.time_per_mbps[router, UP] = 1 / capacities.rates[link, upward]
        traffic.time_per_mbps[router, DOWN] = 1 / capacities.rates[link, 1 - upward]
        if graph.link_interfaces[link, 0] == NONE:
            traffic.scale[row + UP] = traffic.scale[row + DOWN] = 1.0
        elif traffic.flow[router, UP] + traffic.flow[router, DOWN] > 0:
            channel = graph.link_channel[link]
            traffic.scale[row + BOTH_WAYS] = 1 / capacities.airtime_limit[link, channel]
            traffic.sender[link] = router
            traffic.spectrum[link, _LOW] = capacities.spectrum[link, channel, _LOW]
            traffic.spectrum[link, _HIGH] = capacities.spectrum[link, channel, _HIGH]
    _update_conflicts(forest, capacities, traffic)


@inline_helper
def _update_conflicts(forest: Forest, capacities: Capacities, traffic: Traffic) -> None:
    """List the conflicts among the links that carry traffic."""
    count = 0
    for router in range(len(forest.order)):
        link = forest.next_link[router]
        if link != NONE and traffic.spectrum[link, _LOW] < np.inf:
            low, high = traffic.spectrum[link, _LOW], traffic.spectrum[link, _HIGH]
            for position in range(capacities.near_starts[link], capacities.near_starts[link + 1]):
                other = capacities.near_links[position]
                # This is the search's hottest loop, and a branch here would be unpredictable. So
                # every link is written down, and then overwritten unless it overlaps.
                traffic.conflicts[count] = traffic.sender[other]
                other_low = traffic.spectrum[other, _LOW]
                other_high = traffic.spectrum[other, _HIGH]
                count += (other_low < high) & (low < other_high)
        traffic.conflict_starts[router + 1] = count


@inline_helper
def _update_flow(forest: Forest, capacities: Capacities, traffic: Traffic) -> None:
    """Add up the routers' traffic from the leaves to the gateways."""
    for router in range(len(forest.order)):
        share = 0.0 if forest.next_link[router] == NONE else traffic.shares[router]
        traffic.flow[router, UP] = share * capacities.demand[router, UP]
        traffic.flow[router, DOWN] = share * capacities.demand[router, DOWN]
    for position in range(len(forest.order) - 1, -1, -1):
        router = forest.order[position]
        above = forest.next_router[router]
        if above != NONE:
            traffic.flow[above, UP] += traffic.flow[router, UP]
            traffic.flow[above, DOWN] += traffic.flow[router, DOWN]


@kernel_helper
def update_utilization(forest: Forest, capacities: Capacities, traffic: Traffic) -> float:
    """Compute the utilisation of every row from ``traffic.shares``, and return the highest."""
    _update_flow(forest, capacities, traffic)
    highest = 0.0
    for router in range(len(forest.order)):
        row = ROWS_PER_ROUTER * router
        up = traffic.flow[router, UP] * traffic.time_per_mbps[router, UP]
        down = traffic.flow[router, DOWN] * traffic.time_per_mbps[router, DOWN]
        traffic.airtime[router] = up + down
        traffic.utilization[row + UP] = up * traffic.scale[row + UP]
        traffic.utilization[row + DOWN] = down * traffic.scale[row + DOWN]
        highest = max(highest, max(traffic.utilization[row + UP], traffic.utilization[row + DOWN]))
    for router in range(len(forest.order)):
        row = ROWS_PER_ROUTER * router + BOTH_WAYS
        load = traffic.airtime[router] if forest.next_link[router] == NONE else 0.0
        for position in range(traffic.conflict_starts[router], traffic.conflict_starts[router + 1]):
            load += traffic.airtime[traffic.conflicts[position]]
        traffic.utilization[row] = load * traffic.scale[row]
        highest = max(highest, traffic.utilization[row])
    return highest
