"""The Lagrangian bound, which needs no solver and works for a network of any size.

Whatever the channels are, the links of one interface share its airtime, the links around one router
share the channels of their band, and cables and gateways have their capacities. The budget is a
limit too: each thing for sale takes of it at least its cost times the part of it that is used. Put
a dual price on each of these limits, and let every router take its cheapest path. By weak duality,
any dual prices give a bound. docs/deployment-model.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.network.mesh import FORWARD, REVERSE
from optmesh.problems.deployment.data import BOTH_WAYS, DOWN, UP, DeploymentData
from optmesh.problems.deployment.nearness import incidence_of_band, pairs_to_matrix, within_hops
from optmesh.problems.deployment.setup import possible_gateways, possible_links
from optmesh.problems.deployment.shares import LimitMatrix

_ITERATIONS = 150
# A price changes by at most the factor exp(step) in an iteration, and the step shrinks with time.
# With an exponent between 0.5 and 1, the steps add up to any distance, and yet their noise fades.
_FIRST_STEP = 1.5
_DECAY_ITERATIONS = 4
_DECAY_EXPONENT = 0.75
# Traffic jumps between paths of nearly equal cost, so the prices follow a moving average of the
# utilisations, in which the latest has this weight.
_LATEST_WEIGHT = 0.3
# No price falls below this share of the mean weight, so that it can recover quickly.
_LOWEST_PRICE = 1e-9
# A cable has a limit for each direction. A gateway has one for uplink, downlink and their sum.
_LIMITS_PER_CABLE = 2
_LIMITS_PER_GATEWAY = 3
# Estimates of the work, in the clock's units of about a second.
_WORK_PER_ITERATION = 5e-4
_WORK_PER_ITERATION_AND_ARC = 4e-7


def lagrangian_bounds(data: DeploymentData, island_of: Ints, clock: Clock) -> Floats:
    """Return an upper bound on the value of each island, given the island of each router.

    The prices rise where a limit is exceeded and fall elsewhere. The iterations end early if the
    clock expires, but the first one always runs.
    """
    network = _PricedNetwork(data, island_of)
    island_count = int(island_of.max()) + 1
    island_of_limit = network.island_of_limit
    bounds = np.ones(island_count)
    if not data.counted.any():
        return bounds
    unit = data.weight[data.counted].mean()
    prices = np.full(len(island_of_limit), unit)
    utilization = np.ones(len(island_of_limit))
    for iteration in range(_ITERATIONS):
        paths = [network.cheapest_paths(prices, way) for way in (UP, DOWN)]
        cost = data.demand[:, UP] * paths[UP].cost + data.demand[:, DOWN] * paths[DOWN].cost
        total_price = np.bincount(island_of_limit, weights=prices, minlength=island_count)
        values, shares = _dual_values(data, island_of, cost, total_price.astype(float))
        bounds = np.minimum(bounds, values)

        clock.spend(_WORK_PER_ITERATION + _WORK_PER_ITERATION_AND_ARC * network.arc_count)
        if clock.expired:
            break
        latest = sum(network.utilization(paths[way], shares, way) for way in (UP, DOWN))
        utilization += _LATEST_WEIGHT * (latest - utilization)
        step = _FIRST_STEP / (1 + iteration / _DECAY_ITERATIONS) ** _DECAY_EXPONENT
        prices = np.maximum(
            prices * np.exp(step * np.clip(utilization - 1, -1, 1)), _LOWEST_PRICE * unit
        )
    return bounds


def _dual_values(
    data: DeploymentData, island_of: Ints, cost: Floats, total_price: Floats
) -> tuple[Floats, Floats]:
    """Return each island's bound at some prices, and the share that each router takes at them.

    ``cost`` is what each router's whole demand costs on its cheapest paths, and ``total_price`` is
    the sum of each island's prices. With w for the routers' weights, the bounds are::

        fair:          min(share) <= total_price / sum(cost)
        proportional:  sum(w * log(share)) <= total_price + sum(w * log(s) - cost * s)

    where ``s = min(1, w / cost)``.
    """

    def sum_by_island(per_router: Floats) -> Floats:
        return np.bincount(island_of, weights=per_router, minlength=len(total_price)).astype(float)

    # A router or an island without demand divides by 0. fmin then ignores the infinity or the NaN.
    with np.errstate(divide="ignore", invalid="ignore"):
        if data.fair:
            values = np.fmin(1.0, total_price / sum_by_island(cost))
            return values, values[island_of]
        shares = np.fmin(1.0, data.weight / cost)
        surplus = np.where(data.counted, data.weight * np.log(shares) - cost * shares, 0.0)
        mean_logarithm = (total_price + sum_by_island(surplus)) / sum_by_island(data.weight)
        return np.exp(np.fmin(0.0, mean_logarithm)), shares


class _Paths(NamedTuple):
    """The cheapest paths to the Internet: each router's cost per Mb/s, and each vertex's parent."""

    cost: Floats
    parent: Ints


class _PricedNetwork:
    """The links that a plan may have, and what 1 Mb/s on each of them takes of each limit.

    An *arc* is a link in one direction, or the uplink of a possible gateway. In the graph, every
    arc is a vertex between its two ends, so that parallel links stay apart. The vertices are the
    routers, then the Internet, and then the arcs.

    Attributes
    ----------
    island_of_limit
        The island of each limit. The limits are those of the interfaces, then those of each link as
        a cable in its two directions, then three for each router as a gateway, then one for the
        links around each interface, and then the budget of each island.
    """

    def __init__(self, data: DeploymentData, island_of: Ints) -> None:
        router_count = len(data.ids)
        self._demand = data.demand
        self._island_of = island_of
        routers: list[Ints] = [
            data.router_of,
            np.repeat(data.ends[:, 0], _LIMITS_PER_CABLE),
            np.repeat(np.arange(router_count, dtype=np.int32), _LIMITS_PER_GATEWAY),
            data.router_of,
        ]
        self.island_of_limit: Ints = np.concatenate(
            [island_of[np.concatenate(routers)], np.arange(island_of.max() + 1, dtype=np.int32)]
        )
        links = np.repeat(np.flatnonzero(possible_links(data)), 2).astype(np.int32)
        directions = np.tile([FORWARD, REVERSE], len(links) // 2)
        gateways = np.flatnonzero(possible_gateways(data)).astype(np.int32)
        self._internet = router_count
        self._tails = np.concatenate([data.ends[links, directions], gateways])
        self._heads = np.concatenate(
            [data.ends[links, 1 - directions], np.full(len(gateways), self._internet)]
        )
        self.arc_count = len(self._tails)
        self._matrices = [
            self._limit_matrix(data, links, directions, gateways, way) for way in (UP, DOWN)
        ]

    def _limit_matrix(
        self, data: DeploymentData, links: Ints, directions: Ints, gateways: Ints, way: int
    ) -> LimitMatrix:
        """Return limits by arcs: the part of the limit that 1 Mb/s of one way takes on the arc."""
        sending = directions if way == UP else 1 - directions
        time = 1 / data.rates[links, sending]
        first_cable_limit = len(data.router_of)
        first_gateway_limit = first_cable_limit + _LIMITS_PER_CABLE * len(data.ends)
        least_busy = np.where(data.allowed, data.busy, 1.0).min(axis=1, initial=1.0)
        airtime = data.problem.usable_airtime * (1 - least_busy)

        cables = np.flatnonzero(data.wired[links])
        cable_limits = first_cable_limit + _LIMITS_PER_CABLE * links[cables] + sending[cables]
        # Each entry has some rows of the matrix, their columns, and their values.
        entries = [(cable_limits, cables, time[cables])]
        # For each arc, the money that 1 Mb/s stands for: the prices times the parts that it uses.
        spending = np.zeros(self.arc_count)
        # All downlink traffic crosses a link in the same direction, so it uses at most all of the
        # link. Upward traffic is not charged, as a cable carries its full rate in both directions.
        if way == DOWN:
            spending[: len(links)] = np.nan_to_num(data.link_price[links]) * time
        wireless = np.flatnonzero(~data.wired[links])
        for interfaces in data.link_interfaces[links[wireless]].T:
            used = time[wireless] / airtime[interfaces]
            entries.append((interfaces, wireless, used))
            spending[wireless] += np.nan_to_num(data.interface_price[interfaces]) * used
        # A router that buys an uplink sends its own demand through it, on top of its capacity.
        capacity = (data.gateway_limits + np.column_stack([data.demand, data.weight]))[gateways]
        uplinks = len(links) + np.arange(len(gateways))
        for column in way, BOTH_WAYS:
            limits = first_gateway_limit + _LIMITS_PER_GATEWAY * gateways + column
            entries.append((limits, uplinks, 1 / capacity[:, column]))
        total_capacity = np.minimum(capacity[:, UP] + capacity[:, DOWN], capacity[:, BOTH_WAYS])
        spending[uplinks] = np.nan_to_num(data.gateway_price[gateways]) / total_capacity

        rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
        own_limits = first_gateway_limit + _LIMITS_PER_GATEWAY * len(data.ids)
        airtime_of_links = csr_array(
            (time[wireless], (links[wireless], wireless)), (len(data.ends), self.arc_count)
        )
        islands_and_arcs = (self._island_of[self._tails], np.arange(self.arc_count))
        blocks = [
            csr_array((values, (rows, columns)), (own_limits, self.arc_count)),
            _neighbourhood_limits(data) @ airtime_of_links,
            csr_array(
                (spending / (data.spending_limit or 1.0), islands_and_arcs),
                (int(self._island_of.max()) + 1, self.arc_count),
            ),
        ]
        return csr_array(vstack(blocks))

    def cheapest_paths(self, prices: Floats, way: int) -> _Paths:
        """Search from the Internet, against the direction of the arcs."""
        # An arc's vertex has two edges, each of which gets half of the arc's price.
        halves = np.tile(np.asarray(prices @ self._matrices[way]) / 2, 2)
        arcs = self._internet + 1 + np.arange(self.arc_count)
        edges = (np.concatenate([self._heads, arcs]), np.concatenate([arcs, self._tails]))
        size = self._internet + 1 + self.arc_count
        graph = csr_array((halves, edges), (size, size))
        cost, parent, _source = dijkstra(
            graph, indices=[self._internet], return_predecessors=True, min_only=True
        )
        return _Paths(cost[: self._internet], np.where(parent < 0, self._internet, parent))

    def utilization(self, paths: _Paths, shares: Floats, way: int) -> Floats:
        """Return how much of each limit the routers take on these paths, at these shares."""
        traffic = np.zeros(len(paths.parent))
        traffic[: self._internet] = self._demand[:, way] * shares
        # Sum the traffic over each subtree. Each pass doubles the depth that the sums cover.
        ancestor = paths.parent
        while (ancestor != self._internet).any():
            traffic = traffic + np.bincount(ancestor, weights=traffic, minlength=len(traffic))
            ancestor = ancestor[ancestor]
        return np.asarray(self._matrices[way] @ traffic[self._internet + 1 :])


def _neighbourhood_limits(data: DeploymentData) -> LimitMatrix:
    """Return interfaces by links: the part of a neighbourhood's limit that unit airtime takes.

    The neighbourhood of an interface has the links of its band with an end that is at most half of
    ``hops`` from its router. Any two of them are near, so they share each channel of the band.
    """
    router_count, interface_count = len(data.ids), len(data.router_of)
    limits: LimitMatrix = csr_array((interface_count, len(data.ends)))
    for band in np.unique(data.link_band[~data.wired]).tolist():
        interfaces = np.flatnonzero(data.band == band)
        routers = pairs_to_matrix(
            interfaces, data.router_of[interfaces], (interface_count, router_count)
        )
        incidence = incidence_of_band(data.ends, data.link_band, band, router_count)
        hops = (data.problem.interference.hops or 0) // 2
        links = within_hops(routers, incidence, hops) @ incidence.T
        channel_count = max(1, data.allowed[interfaces].any(axis=0).sum())
        limits = limits + links.astype(float) / (channel_count * data.problem.usable_airtime)
    return limits
