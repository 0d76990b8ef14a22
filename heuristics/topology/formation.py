"""FITC's first two steps: a K-connected graph at low power, and the K best paths in it."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.base.clock import Clock
from optmesh.heuristics.topology import paths
from optmesh.heuristics.topology.paths import Path, graph_of, paths_between
from optmesh.problems.topology.data import TopologyData


class Backbone(NamedTuple):
    links: Bools  # Those on the K best paths of some pair of routers.
    paths: list[list[Path]]  # By demand, the best first.


def least_power(data: TopologyData) -> float:
    """Equations 12 to 14: the share of the maximum at which all have K links at the top rate."""
    signals = data.signals
    heard = np.zeros_like(signals.snr)
    heard[*signals.arcs.T] = signals.snr[*signals.arcs.T]
    weakest = np.partition(heard, -data.connectivity, axis=1)[:, -data.connectivity].min()
    return min(1.0, float(signals.thresholds[-1] / weakest))


def connect(data: TopologyData, power: float, clock: Clock) -> Bools:
    """The links at that power. Where too few routers would part them, more power opens the
    shortest link across.
    """
    signals = data.signals
    heard = signals.snr[*signals.links.T]
    links: Bools = heard * power >= signals.thresholds[-1] * (1 - 1e-12)
    while cut := data.cut_among(links):
        clock.check()
        links[np.where(data.across(cut), heard, -1).argmax()] = True
    return links


def best_paths(data: TopologyData, links: Bools, weights: Floats, clock: Clock) -> Backbone:
    graph, k = graph_of(data.signals, links), data.connectivity
    usage, kept = np.zeros(data.shape[0]), np.zeros_like(links)
    for source in range(len(usage)):
        clock.check()
        paths.count_usage(graph, source, k, usage)
    for source in range(len(usage)):
        clock.check()
        paths.keep_best(graph, source, k, usage, weights, kept)
    chosen = []
    for source, target in zip(data.sources, data.targets, strict=True):
        # The paths of a pair are found from its earlier router, and serve both ways.
        first, second = sorted((source, target))
        found = paths_between(graph, first, second, k)
        paths.rank_paths(graph, first, second, len(found), usage, weights)
        best = [found[at] for at in np.argsort(graph.costs[: len(found), 5], kind="stable")[:k]]
        chosen.append(best if first == source else [[a ^ 1 for a in reversed(p)] for p in best])
    return Backbone(kept, chosen)
