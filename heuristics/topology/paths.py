"""Compiled search for disjoint paths, and FITC's choice among them for all pairs of routers."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Floats2, Ints, Longs
from optmesh.base.compilation import as_int64, kernel, kernel_helper
from optmesh.network.signals import SinrModel

Path = list[int]  # Arcs.


class Graph(NamedTuple):
    """Some links, as each router's arcs, the shortest first; and room for one pair's paths."""

    starts: Ints
    arcs: Ints
    heads: Ints  # Where each of `arcs` leads.
    tails: Ints  # By arc.
    power: Floats  # By arc: what the highest rate needs.
    entered_by: Longs  # By router: the arc of its path, or -1.
    last_arcs: Longs  # The arc by which each path reaches the target.
    reached_by: Longs  # By entrance and exit of each router: the half that the search came from.
    reached_over: Longs
    queue: Longs
    costs: Floats2


def graph_of(signals: SinrModel, links: Bools) -> Graph:
    routers, arcs = len(signals.snr), np.flatnonzero(np.repeat(links, 2)).astype(np.int32)
    tails, heads = signals.arcs[arcs].T
    order = np.lexsort((signals.distance[tails, heads], tails))
    return Graph(
        np.searchsorted(tails[order], np.arange(routers + 1)).astype(np.int32),
        *(arcs[order], heads[order], signals.arcs[:, 0].copy()),
        signals.thresholds[-1] / signals.snr[*signals.arcs.T],
        *(np.zeros(routers, np.int64), np.zeros(routers, np.int64)),
        *(np.zeros(2 * routers, np.int64), np.zeros(routers, np.int64)),
        np.zeros(2 * routers, np.int64),
        np.zeros((routers + 1, 6)),
    )


def paths_between(graph: Graph, source: int, target: int, k: int) -> list[Path]:
    """Disjoint paths: the shortest each time, rerouted if that leaves fewer than k."""
    paths = []
    for last in graph.last_arcs[: find_paths(graph, source, target, k)].tolist():
        paths.append([last])
        while (router := graph.tails[paths[-1][0]]) != source:
            paths[-1].insert(0, int(graph.entered_by[router]))
    return paths


@kernel
def find_paths(graph: Graph, source: int, target: int, k: int) -> int:
    """Pseudo code 1, and then augmenting paths up to k. Returns their number."""
    for router in range(len(graph.entered_by)):
        graph.entered_by[router] = -1
    starts, count = graph.starts, 0
    most = min(starts[source + 1] - starts[source], starts[target + 1] - starts[target])
    for rerouting in range(2):
        while count < min(most, k if rerouting else most):
            if not _augment(graph, source, target, count, rerouting == 1):
                break
            count += 1
    return count


@kernel_helper
def _augment(graph: Graph, source: int, target: int, count: int, rerouting: bool) -> bool:
    """Breadth first over halves of routers: 2r is an entrance, and 2r + 1 an exit."""
    came, queue = graph.reached_by, graph.queue
    for half in range(len(came)):
        came[half] = -1
    came[2 * source] = came[2 * source + 1] = queue[0] = 2 * source + 1
    direct = False
    for at in range(count):
        direct |= graph.tails[graph.last_arcs[at]] == source
    head, size = 0, 1
    while head < size and came[2 * target] < 0:
        half, router = queue[head], queue[head] // 2
        head += 1
        used = graph.entered_by[router]
        if half % 2 == 0 or used >= 0:
            # On through a free router, back along a path, or back into a router of a path.
            onward = half - 1 if half % 2 else half + 1 if used < 0 else 2 * graph.tails[used] + 1
            if came[onward] < 0:
                came[onward], queue[size] = half, onward
                size += 1
        for at in range(graph.starts[router], graph.starts[router + half % 2]):
            other = graph.heads[at]
            if came[2 * other] >= 0 or (direct and router == source and other == target):
                continue
            if rerouting or graph.entered_by[other] < 0:
                came[2 * other], graph.reached_over[other] = half, graph.arcs[at]
                queue[size] = 2 * other
                size += 1
    if came[2 * target] < 0:
        return False
    graph.last_arcs[count], half = graph.reached_over[target], came[2 * target]
    while half != 2 * source + 1:
        if half % 2 == 0:
            undone = came[half] == half + 1
            graph.entered_by[half // 2] = -1 if undone else graph.reached_over[half // 2]
        half = came[half]
    return True


@kernel
def count_usage(graph: Graph, source: int, k: int, usage: Floats) -> None:
    """Add the paths to all later routers to each router's usage."""
    for target in range(source + 1, len(usage)):
        count = find_paths(graph, source, target, k)
        usage[source] += count
        usage[target] += count
        for router in range(len(usage)):
            usage[router] += graph.entered_by[router] >= 0


@kernel
def rank_paths(
    graph: Graph, source: int, target: int, count: int, usage: Floats, weights: Floats
) -> None:
    """Equations 16 to 29 for the paths that were found last. Their costs go to column 5."""
    costs = graph.costs
    for column in range(5):
        costs[count, column] = 1e-300
    for path in range(count):
        hops = power = total_power = 0.0
        busiest = max(usage[source], usage[target]) - count
        total_usage, arc = usage[source] + usage[target] - 2 * count, graph.last_arcs[path]
        while arc >= 0:
            router = graph.tails[arc]
            hops, power = hops + 1, max(power, graph.power[arc])
            total_power += graph.power[arc]
            if router != source:
                busiest = max(busiest, usage[router] - 1)
                total_usage += usage[router] - 1
            arc = graph.entered_by[router]
        figures = hops, power, total_power, busiest, total_usage
        for column in range(5):
            costs[path, column] = figures[column]
            costs[count, column] = max(costs[count, column], figures[column])
    for path in range(count):
        costs[path, 5] = 0.0
        for column in range(5):
            weight = weights[(column + 1) // 2] / (2 if column else 1)
            costs[path, 5] += weight * costs[path, column] / costs[count, column]


@kernel
def keep_best(
    graph: Graph, source: int, k: int, usage: Floats, weights: Floats, kept: Bools
) -> None:
    """Pseudo code 3: mark the links of the k best paths to each later router."""
    for target in range(source + 1, len(usage)):
        count = find_paths(graph, source, target, k)
        rank_paths(graph, source, target, count, usage, weights)
        for _ in range(min(k, count)):
            best = 0
            for path in range(count):
                best = path if graph.costs[path, 5] < graph.costs[best, 5] else best
            graph.costs[best, 5], arc = np.inf, as_int64(graph.last_arcs[best])
            while arc >= 0:
                kept[arc // 2], arc = True, graph.entered_by[graph.tails[arc]]
