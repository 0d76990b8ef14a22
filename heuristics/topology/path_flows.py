"""The traffic of the slot search: each demand's paths, and the prices that steer them.

An arc may carry more than its capacity, but its price then rises. The price is that of the
augmented Lagrangian method::

    price[a] = max(0, multiplier[a] + slope[a] * (load[a] - capacity[a]))

Traffic moves from dear paths to cheap ones by gradient projection. The multipliers follow the
prices slowly, so an overload that lasts becomes ever dearer.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optmesh.base.arrays import Bools, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import inline_helper, kernel_helper
from optmesh.formulations.topology.columns import Route
from optmesh.heuristics.heap import heap_pop, heap_push
from optmesh.heuristics.topology.paths import new_path_search
from optmesh.network.signals import SENDER
from optmesh.problems.topology.data import TopologyData

# The values of this group were tuned. Prices are scaled so that a long arc costs about 1.
_MAX_PATHS = 64  # The most paths that one demand can use at once.
_SHORTEST_ARC_PRICE = 0.15  # An arc's first price is this plus its share of the greatest length.
_HOP_COST = 1e-3  # Each hop costs this on top of its price, so that paths make no idle detours.
_SLOPE_FLOOR = 0.5  # An arc's slope is in proportion to its multiplier plus this.

# A capacity below this many Mb/s is what rounding has left of one that was taken away.
_NO_CAPACITY = 1e-9
# The throughput stays above this many Mb/s, even while the slots cannot serve every demand.
_MIN_THROUGHPUT = 1e-9
# The paths of all demands together have room for about this many arcs.
_MAX_PATH_ENTRIES = 20_000_000
_MIN_PATHS = 2


class PathFlows(NamedTuple):
    """The paths of all demands, and the load, capacity and price of each arc.

    Attributes
    ----------
    starts, out_arcs, neighbours
        The arcs that leave router r are ``out_arcs[starts[r]:starts[r + 1]]``. ``neighbours`` has
        their receivers in the same order.
    arc_ends
        ``[arc, SENDER or RECEIVER]``: the routers of each arc.
    sources, targets, volume_shares
        ``[demand]``: its two routers, and its fraction of the total volume. The fraction is 0 for
        a demand that is left out.
    throughput
        ``[0]``: the traffic of all demands together, in Mb/s.
    loads, capacities
        ``[arc]``: its traffic, and what the schedule gives it, in Mb/s.
    multipliers, slopes
        ``[arc]``: the two parameters of its price.
    path_fractions
        ``[demand, path]``: the fraction of the demand on the path. It is 0 for a free place.
    path_lengths, path_arcs
        The number of arcs of each path, and the arcs from the target back to the source. A path's
        row is ``demand * (paths per demand) + path``.
    lengths
        The cost of each entry of ``out_arcs`` in the search for shortest paths.
    distances, entering_arc, heap_routers, heap_distances
        The working memory of that search.
    is_on_cheapest
        ``[arc]``: working memory that marks the arcs of a demand's cheapest path.
    """

    starts: Ints
    out_arcs: Ints
    neighbours: Ints
    arc_ends: Ints2
    sources: Longs
    targets: Longs
    volume_shares: Floats
    throughput: Floats
    loads: Floats
    capacities: Floats
    multipliers: Floats
    slopes: Floats
    path_fractions: Floats2
    path_lengths: Longs
    path_arcs: Ints2
    lengths: Floats
    distances: Floats
    entering_arc: Longs
    heap_routers: Longs
    heap_distances: Floats
    is_on_cheapest: Bools


def new_path_flows(data: TopologyData, throughput: float) -> PathFlows:
    """Return flows without any path, whose first prices grow with an arc's length and airtime."""
    signals = data.signals
    arc_count = len(signals.arcs)
    graph = new_path_search(signals, np.ones(len(signals.links), dtype=bool))
    senders, receivers = signals.arcs.T
    metres = signals.distance[senders, receivers].clip(min=1.0)
    airtimes = signals.top_rate.max() / signals.top_rate
    affordable_paths = _MAX_PATH_ENTRIES // (data.demand_count * data.router_count)
    paths = max(_MIN_PATHS, min(_MAX_PATHS, affordable_paths))
    return PathFlows(
        starts=graph.starts,
        out_arcs=graph.out_arcs,
        neighbours=receivers[graph.out_arcs],
        arc_ends=signals.arcs,
        sources=np.array(data.sources),
        targets=np.array(data.targets),
        volume_shares=data.megabits / data.megabits.sum(),
        throughput=np.array([throughput]),
        loads=np.zeros(arc_count),
        capacities=np.zeros(arc_count),
        multipliers=(_SHORTEST_ARC_PRICE + metres / metres.max()) * airtimes,
        slopes=np.zeros(arc_count),
        path_fractions=np.zeros((data.demand_count, paths)),
        path_lengths=np.zeros(data.demand_count * paths, np.int64),
        path_arcs=np.zeros((data.demand_count * paths, data.router_count), np.int32),
        lengths=np.zeros(arc_count),
        distances=np.zeros(data.router_count),
        entering_arc=np.zeros(data.router_count, np.int64),
        heap_routers=np.zeros(arc_count + 1, np.int64),
        heap_distances=np.zeros(arc_count + 1),
        is_on_cheapest=np.zeros(arc_count, dtype=bool),
    )


def least_path_costs(flows: PathFlows, usable: Bools) -> Floats:
    """Return each demand's least sum of multipliers on a path of usable arcs, or infinity."""
    senders, receivers = flows.arc_ends[usable].T
    routers = len(flows.distances)
    graph = csr_array((flows.multipliers[usable], (senders, receivers)), (routers, routers))
    sources, rows = np.unique(flows.sources, return_inverse=True)
    return np.asarray(dijkstra(graph, indices=sources)[rows, flows.targets])


def leave_out_unscheduled_demands(flows: PathFlows) -> None:
    """Give no more traffic to the demands that have no path on arcs with capacity."""
    costs = least_path_costs(flows, flows.capacities >= _NO_CAPACITY)
    flows.volume_shares[np.isinf(costs)] = 0.0


def route_traffic(flows: PathFlows) -> dict[Route, float]:
    """Return the paths that carry traffic, each with its Mb/s."""
    traffic: dict[Route, float] = {}
    for demand, path in np.argwhere(flows.path_fractions > 0).tolist():
        row = demand * flows.path_fractions.shape[1] + path
        backwards = flows.path_arcs[row, : flows.path_lengths[row]].tolist()
        route = Route.along(demand, reversed(backwards))
        share = flows.volume_shares[demand] * flows.path_fractions[demand, path]
        mbps = float(share * flows.throughput[0])
        if mbps > 0:
            traffic[route] = traffic.get(route, 0.0) + mbps
    return traffic


@inline_helper
def arc_price(flows: PathFlows, arc: int) -> float:
    """Return the price of one more Mb/s on an arc."""
    overload = flows.loads[arc] - flows.capacities[arc]
    return float(max(0.0, flows.multipliers[arc] + flows.slopes[arc] * overload))


@kernel_helper
def update_prices(
    flows: PathFlows, step: float, steepness: float, unscheduled_factor: float
) -> None:
    """Move each multiplier by the share ``step`` of the way to its price, and renew the slopes.

    ``steepness`` is about the share by which 1 Mb/s raises a price. It is ``unscheduled_factor``
    times as high on an arc without capacity, which drives out traffic too small to earn a slot.
    """
    for arc in range(len(flows.loads)):
        flows.multipliers[arc] += step * (arc_price(flows, arc) - flows.multipliers[arc])
        flows.slopes[arc] = steepness * (flows.multipliers[arc] + _SLOPE_FLOOR)
        if flows.capacities[arc] < _NO_CAPACITY:
            flows.slopes[arc] *= unscheduled_factor
    for position in range(len(flows.out_arcs)):
        flows.lengths[position] = arc_price(flows, flows.out_arcs[position]) + _HOP_COST


@kernel_helper
def adjust_throughput(flows: PathFlows, worth: float) -> None:
    """Scale all traffic, so that one more Mb/s of it would cost about ``worth``.

    This is one step of Newton's method. It also adds the loads up anew, to clear rounding errors.
    """
    throughput = flows.throughput[0]
    cost = 0.0
    curvature = 0.0
    for arc in range(len(flows.loads)):
        share = flows.loads[arc] / throughput
        cost += share * arc_price(flows, arc)
        curvature += share * share * flows.slopes[arc]
        flows.loads[arc] = 0.0
    throughput = max(throughput / 2, throughput + (worth - cost) / curvature, _MIN_THROUGHPUT)
    flows.throughput[0] = throughput

    demands, paths = flows.path_fractions.shape
    for demand in range(demands):
        for path in range(paths):
            fraction = flows.path_fractions[demand, path]
            if fraction > 0:
                flows.path_fractions[demand, path] = 0.0
                _add_traffic(flows, demand, path, fraction)


@kernel_helper
def _add_traffic(flows: PathFlows, demand: int, path: int, fraction: float) -> None:
    """Put a further fraction of a demand on one of its paths. The fraction may be negative."""
    flows.path_fractions[demand, path] += fraction
    mbps = fraction * flows.volume_shares[demand] * flows.throughput[0]
    row = demand * flows.path_fractions.shape[1] + path
    for hop in range(flows.path_lengths[row]):
        flows.loads[flows.path_arcs[row, hop]] += mbps


@kernel_helper
def add_shortest_path(flows: PathFlows, demand: int) -> int:
    """Give a demand its shortest path, move traffic to it, and return the arcs that were scanned.

    The path takes the place of the least used one, and takes over any traffic of that.
    """
    scanned = _search_shortest_path(flows, flows.sources[demand], flows.targets[demand])
    paths = flows.path_fractions.shape[1]
    least_used = 0
    routed = 0.0
    for path in range(paths):
        routed += flows.path_fractions[demand, path]
        if flows.path_fractions[demand, path] < flows.path_fractions[demand, least_used]:
            least_used = path
    fraction = flows.path_fractions[demand, least_used]
    _add_traffic(flows, demand, least_used, -fraction)

    row = demand * paths + least_used
    hops = 0
    router = flows.targets[demand]
    while router != flows.sources[demand]:
        flows.path_arcs[row, hops] = flows.entering_arc[router]
        router = flows.arc_ends[flows.entering_arc[router], SENDER]
        hops += 1
    flows.path_lengths[row] = hops
    _add_traffic(flows, demand, least_used, fraction if routed > 0 else 1.0)
    _shift_traffic(flows, demand, least_used)
    return scanned


@kernel_helper
def balance_paths(flows: PathFlows, demand: int) -> None:
    """Move traffic of a demand to the cheapest of the paths that it uses."""
    paths = flows.path_fractions.shape[1]
    cheapest = 0
    least_cost = math.inf
    for path in range(paths):
        if flows.path_fractions[demand, path] > 0:
            cost = _path_cost(flows, demand * paths + path)
            if cost < least_cost:
                cheapest = path
                least_cost = cost
    _shift_traffic(flows, demand, cheapest)


@kernel_helper
def _path_cost(flows: PathFlows, row: int) -> float:
    cost = 0.0
    for hop in range(flows.path_lengths[row]):
        cost += arc_price(flows, flows.path_arcs[row, hop]) + _HOP_COST
    return cost


@kernel_helper
def _shift_traffic(flows: PathFlows, demand: int, cheapest: int) -> None:
    """Move traffic from each dearer path of a demand to ``cheapest``, until both cost the same."""
    paths = flows.path_fractions.shape[1]
    cheapest_row = demand * paths + cheapest
    cheapest_slope = 0.0
    for hop in range(flows.path_lengths[cheapest_row]):
        arc = flows.path_arcs[cheapest_row, hop]
        flows.is_on_cheapest[arc] = True
        cheapest_slope += flows.slopes[arc]

    demand_mbps = flows.volume_shares[demand] * flows.throughput[0]
    least_cost = _path_cost(flows, cheapest_row)
    for path in range(paths):
        fraction = flows.path_fractions[demand, path]
        if fraction == 0 or path == cheapest:
            continue
        row = demand * paths + path
        saving = _path_cost(flows, row) - least_cost
        if saving < 0:
            continue
        # The load changes only on the arcs that are on exactly one of the two paths.
        slope = cheapest_slope
        for hop in range(flows.path_lengths[row]):
            arc = flows.path_arcs[row, hop]
            slope += -flows.slopes[arc] if flows.is_on_cheapest[arc] else flows.slopes[arc]
        if saving < fraction * demand_mbps * slope and slope > 1e-9 * cheapest_slope:
            fraction = saving / (demand_mbps * slope)
        _add_traffic(flows, demand, path, -fraction)
        _add_traffic(flows, demand, cheapest, fraction)
        least_cost = _path_cost(flows, cheapest_row)

    for hop in range(flows.path_lengths[cheapest_row]):
        flows.is_on_cheapest[flows.path_arcs[cheapest_row, hop]] = False


@kernel_helper
def _search_shortest_path(flows: PathFlows, source: int, target: int) -> int:
    """Run Dijkstra's algorithm with a binary heap, and return the number of arcs that it scanned.

    The path is left in ``flows.entering_arc``.
    """
    for router in range(len(flows.distances)):
        flows.distances[router] = math.inf
    flows.distances[source] = 0.0
    heap_size = heap_push(flows.heap_routers, flows.heap_distances, 0, source, 0.0)
    scanned = 0
    while heap_size > 0 and flows.heap_routers[0] != target:
        router = flows.heap_routers[0]
        distance = flows.heap_distances[0]
        heap_size = heap_pop(flows.heap_routers, flows.heap_distances, heap_size)
        if distance > flows.distances[router]:
            continue  # The router has been reached on a shorter path since.
        scanned += flows.starts[router + 1] - flows.starts[router]
        for position in range(flows.starts[router], flows.starts[router + 1]):
            neighbour = flows.neighbours[position]
            new_distance = distance + flows.lengths[position]
            if new_distance < flows.distances[neighbour]:
                flows.distances[neighbour] = new_distance
                flows.entering_arc[neighbour] = flows.out_arcs[position]
                heap_size = heap_push(
                    flows.heap_routers, flows.heap_distances, heap_size, neighbour, new_distance
                )
    return scanned
