"""The compiled search for disjoint paths, and FITC's ranking of them.

Paths between two routers are disjoint if they share no other router. FITC needs them for all pairs
of routers, so this code is compiled. The numbers of equations and pseudo codes are those of Maleki
and Mirjalily's paper.

The search splits each router r into two nodes. Arcs arrive at its entrance, node ``2 * r``, and
leave from its exit, node ``2 * r + 1``. Only one path can pass from the entrance to the exit.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Floats2, Ints, Longs
from optmesh.base.compilation import kernel, kernel_helper
from optmesh.network.signals import SinrModel

# The arcs of a path, from its source to its target.
Path = list[int]

# In an array of arcs or nodes, this stands for none.
_NONE = -1

# The columns of PathSearch.metrics.
_HOPS = 0  # The number of arcs (equation 16).
_MAX_POWER = 1  # The highest power that an arc needs (equation 18).
_TOTAL_POWER = 2  # The sum of those powers (equation 21).
_MAX_USAGE = 3  # The highest number of other pairs' paths through a router (equation 25).
_TOTAL_USAGE = 4  # The sum of those numbers (equation 26).
_METRIC_COUNT = 5

# Metrics are divided by at least this, because a usage can be 0 on all paths of a pair.
_MIN_DIVISOR = 1e-300


class PathSearch(NamedTuple):
    """A graph, with the arrays in which the kernels work on one pair of routers at a time.

    Attributes
    ----------
    starts
        The arcs that leave router r are at positions ``starts[r]`` up to ``starts[r + 1]`` of
        ``out_arcs``.
    out_arcs
        The arcs of the graph, sorted by their sender, and for each sender the shortest first.
    out_receivers
        The receiver of each arc in ``out_arcs``.
    senders
        For each arc of the whole network, its sender.
    required_power
        For each arc of the whole network, the power that the highest rate needs (equation 19), as
        a fraction of the maximum.
    entering_arc
        For each router, the arc on which a path enters it. It is -1 for a router on no path, and
        for the source and the target.
    last_arcs
        For each path, the arc on which it reaches the target. From there, ``senders`` and
        ``entering_arc`` lead back to the source.
    previous_node
        For each node, the node from which the current search reached it, or -1.
    search_arc
        For each router, the arc on which the current search reached its entrance.
    queue
        The nodes in the order in which the current search reached them.
    metrics
        For each path, a row of five metrics. The constants above name the columns.
    costs
        For each path, its cost.
    """

    starts: Ints
    out_arcs: Ints
    out_receivers: Ints
    senders: Ints
    required_power: Floats
    entering_arc: Longs
    last_arcs: Longs
    previous_node: Longs
    search_arc: Longs
    queue: Longs
    metrics: Floats2
    costs: Floats


def new_path_search(signals: SinrModel, links: Bools) -> PathSearch:
    """Prepare to search the graph that has both arcs of each marked link."""
    router_count = len(signals.snr)
    all_senders, all_receivers = signals.arcs.T
    arcs = np.flatnonzero(np.repeat(links, 2)).astype(np.int32)
    senders, receivers = signals.arcs[arcs].T
    order = np.lexsort((signals.distance[senders, receivers], senders))
    return PathSearch(
        starts=np.searchsorted(senders[order], np.arange(router_count + 1)).astype(np.int32),
        out_arcs=arcs[order],
        out_receivers=receivers[order],
        senders=all_senders.copy(),
        required_power=signals.thresholds[-1] / signals.snr[all_senders, all_receivers],
        entering_arc=np.zeros(router_count, np.int64),
        last_arcs=np.zeros(router_count, np.int64),
        previous_node=np.zeros(2 * router_count, np.int64),
        search_arc=np.zeros(router_count, np.int64),
        queue=np.zeros(2 * router_count, np.int64),
        metrics=np.zeros((router_count, _METRIC_COUNT)),
        costs=np.zeros(router_count),
    )


def disjoint_paths(search: PathSearch, source: int, target: int, k: int) -> list[Path]:
    """Return the paths of ``find_paths`` as lists. There are at least k if that many exist."""
    path_count = find_paths(search, source, target, k)
    paths = []
    for last_arc in search.last_arcs[:path_count].tolist():
        backwards = []
        arc = last_arc
        while arc != _NONE:
            backwards.append(arc)
            arc = int(search.entering_arc[search.senders[arc]])
        paths.append(backwards[::-1])
    return paths


@kernel
def find_paths(search: PathSearch, source: int, target: int, k: int) -> int:
    """Find disjoint paths between two routers, and return their number.

    The first phase is pseudo code 1. It takes a path with the fewest hops through the routers that
    are still free, for as long as there is one. Such greedy paths can block each other, so this
    may give fewer than k paths although k exist. The second phase then adds augmenting paths, as
    in a maximum flow, which may reroute the earlier ones.

    The paths are left in ``search.last_arcs`` and ``search.entering_arc``.
    """
    for router in range(len(search.entering_arc)):
        search.entering_arc[router] = _NONE
    source_degree = search.starts[source + 1] - search.starts[source]
    target_degree = search.starts[target + 1] - search.starts[target]
    most_paths = min(source_degree, target_degree)

    path_count = 0
    may_reroute = False
    while path_count < most_paths:
        if may_reroute and path_count >= k:
            break
        if _search_path(search, source, target, path_count, may_reroute):
            _store_path(search, source, target, path_count)
            path_count += 1
        elif may_reroute:
            break  # No more disjoint paths exist.
        else:
            may_reroute = True  # The second phase begins.
    return path_count


@kernel_helper
def _search_path(
    search: PathSearch, source: int, target: int, path_count: int, may_reroute: bool
) -> bool:
    """Search breadth first for one more path, and return whether the target was reached.

    Without ``may_reroute``, the search enters only routers that are on no path. With it, the
    search may also enter a router of an earlier path, from where it can only walk backwards along
    that path. The way that it took is left in ``search.previous_node`` and ``search.search_arc``.
    """
    previous_node = search.previous_node
    queue = search.queue
    source_exit = 2 * source + 1
    target_entrance = 2 * target
    for node in range(len(previous_node)):
        previous_node[node] = _NONE
    previous_node[2 * source] = source_exit
    previous_node[source_exit] = source_exit

    # A link from the source to the target has no router on it that would mark it as taken.
    direct_link_taken = False
    for path in range(path_count):
        if search.senders[search.last_arcs[path]] == source:
            direct_link_taken = True

    queue[0] = source_exit
    queue_start = 0
    queue_end = 1
    while queue_start < queue_end and previous_node[target_entrance] == _NONE:
        node = queue[queue_start]
        queue_start += 1
        router = node // 2
        is_exit = node % 2 == 1

        # First take the step that does not follow an arc forwards, if there is one.
        path_arc = search.entering_arc[router]
        if path_arc == _NONE:
            next_node = _NONE if is_exit else node + 1  # Forwards through a free router.
        elif is_exit:
            next_node = node - 1  # Backwards through a router of a path.
        else:
            next_node = 2 * search.senders[path_arc] + 1  # Backwards over an arc of a path.
        if next_node != _NONE and previous_node[next_node] == _NONE:
            previous_node[next_node] = node
            queue[queue_end] = next_node
            queue_end += 1
        if not is_exit:
            continue

        # Then follow the arcs that leave the exit.
        for position in range(search.starts[router], search.starts[router + 1]):
            neighbour = search.out_receivers[position]
            if previous_node[2 * neighbour] != _NONE:
                continue
            if direct_link_taken and router == source and neighbour == target:
                continue
            if may_reroute or search.entering_arc[neighbour] == _NONE:
                previous_node[2 * neighbour] = node
                search.search_arc[neighbour] = search.out_arcs[position]
                queue[queue_end] = 2 * neighbour
                queue_end += 1
    return bool(previous_node[target_entrance] != _NONE)


@kernel_helper
def _store_path(search: PathSearch, source: int, target: int, path: int) -> None:
    """Trace the last search back from the target, and record it as the path with this number.

    Each router whose entrance the search reached over an arc is entered by that arc from now on.
    A router that the search passed backwards drops out of its earlier path.
    """
    search.last_arcs[path] = search.search_arc[target]
    node = search.previous_node[2 * target]
    while node != 2 * source + 1:
        router = node // 2
        is_entrance = node % 2 == 0
        if is_entrance:
            if search.previous_node[node] == node + 1:
                search.entering_arc[router] = _NONE
            else:
                search.entering_arc[router] = search.search_arc[router]
        node = search.previous_node[node]


@kernel
def count_router_usage(search: PathSearch, source: int, k: int, usage: Floats) -> None:
    """Find the paths from a router to each higher-numbered router, and count them in ``usage``.

    After a call for every source, ``usage`` has for each router the number of paths that start at
    it, end at it or pass through it.
    """
    for target in range(source + 1, len(usage)):
        path_count = find_paths(search, source, target, k)
        usage[source] += path_count
        usage[target] += path_count
        for router in range(len(usage)):
            if search.entering_arc[router] != _NONE:
                usage[router] += 1


@kernel
def compute_path_costs(
    search: PathSearch,
    source: int,
    target: int,
    path_count: int,
    usage: Floats,
    metric_weights: Floats,
) -> None:
    """Fill ``search.costs`` for the paths that ``find_paths`` found last (equations 16 to 29).

    Each path has five metrics. Each metric is divided by its largest value among the paths of this
    pair, and a path's cost is the weighted sum of the five ratios. ``usage`` comes from
    ``count_router_usage``. The pair's own paths are subtracted from it (equation 24).
    """
    source_usage = usage[source] - path_count
    target_usage = usage[target] - path_count
    for path in range(path_count):
        hops = 0
        max_power = 0.0
        total_power = 0.0
        max_usage = max(source_usage, target_usage)
        total_usage = source_usage + target_usage
        arc = search.last_arcs[path]
        while arc != _NONE:
            hops += 1
            max_power = max(max_power, search.required_power[arc])
            total_power += search.required_power[arc]
            router = search.senders[arc]
            if router != source:
                max_usage = max(max_usage, usage[router] - 1)
                total_usage += usage[router] - 1
            arc = search.entering_arc[router]
        search.metrics[path, _HOPS] = hops
        search.metrics[path, _MAX_POWER] = max_power
        search.metrics[path, _TOTAL_POWER] = total_power
        search.metrics[path, _MAX_USAGE] = max_usage
        search.metrics[path, _TOTAL_USAGE] = total_usage
        search.costs[path] = 0.0

    for metric in range(_METRIC_COUNT):
        largest = _MIN_DIVISOR
        for path in range(path_count):
            largest = max(largest, search.metrics[path, metric])
        for path in range(path_count):
            search.costs[path] += metric_weights[metric] * search.metrics[path, metric] / largest


@kernel
def mark_best_paths(
    search: PathSearch,
    source: int,
    k: int,
    usage: Floats,
    metric_weights: Floats,
    marked_links: Bools,
) -> None:
    """Mark the links of the k cheapest paths from a router to each higher-numbered router.

    This is pseudo code 3 for one source. Of paths that cost the same, the one found first wins.
    """
    for target in range(source + 1, len(usage)):
        path_count = find_paths(search, source, target, k)
        compute_path_costs(search, source, target, path_count, usage, metric_weights)
        for _ in range(min(k, path_count)):
            cheapest = 0
            for path in range(path_count):
                if search.costs[path] < search.costs[cheapest]:
                    cheapest = path
            search.costs[cheapest] = np.inf  # The next round then takes another path.
            arc = search.last_arcs[cheapest]
            while arc != _NONE:
                link = arc // 2
                marked_links[link] = True
                arc = search.entering_arc[search.senders[arc]]
