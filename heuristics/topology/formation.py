"""FITC's first two steps: a K-connected graph at low power, and the K best paths in that graph.

The numbers of equations and pseudo codes are those of Maleki and Mirjalily's paper.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.base.clock import Clock
from optmesh.base.compilation import plain_python_if
from optmesh.heuristics.topology.paths import (
    Path,
    PathSearch,
    compute_path_costs,
    count_router_usage,
    disjoint_paths,
    mark_best_paths,
    new_path_search,
)
from optmesh.problems.topology.data import TopologyData

# The link that determines the minimum power must not be lost to rounding at that power.
_ROUNDING_SLACK = 1 - 1e-12
# With up to this many routers, plain Python finds the backbone sooner than a kernel is loaded.
_MAX_ROUTERS_FOR_PLAIN_PYTHON = 10


class PathWeights(NamedTuple):
    """The weights of the three terms of a path's cost, which are α1, α2 and α3 in equation 29."""

    hops: float
    power: float
    balance: float


class Backbone(NamedTuple):
    """The links that the channel assignment must keep, and the paths of the demands.

    Attributes
    ----------
    links
        For each link, whether it lies on one of the K best paths of some pair of routers.
    paths
        For each demand, its K best disjoint paths, the best first.
    """

    links: Bools
    paths: list[list[Path]]


def minimum_power(data: TopologyData) -> float:
    """Return the least power at which every router has K links that carry the highest rate.

    These are equations 12 to 14. The power is a fraction of the maximum, and it is 1 if even the
    maximum is too low.
    """
    signals = data.signals
    senders, receivers = signals.arcs.T
    link_snr = np.zeros_like(signals.snr)
    link_snr[senders, receivers] = signals.snr[senders, receivers]
    k = data.connectivity
    kth_strongest = np.partition(link_snr, -k, axis=1)[:, -k]
    return min(1.0, float(signals.thresholds[-1] / kth_strongest.min()))


def k_connected_links(data: TopologyData, power: float, clock: Clock) -> Bools:
    """Mark the links that carry the highest rate at this power, and more until K-connected.

    While a cut of fewer than K routers remains, the strongest link across it is added, as if its
    ends raised their power. This takes the place of pseudo code 2, which repairs pairs of routers.
    """
    signals = data.signals
    first_ends, second_ends = signals.links.T
    link_snr = signals.snr[first_ends, second_ends]
    chosen: Bools = link_snr * power >= signals.thresholds[-1] * _ROUNDING_SLACK
    while (cut := data.small_cut_among(chosen)) is not None:
        clock.check()
        strongest = np.where(data.links_across(cut), link_snr, -1).argmax()
        chosen[strongest] = True
    return chosen


def select_backbone(
    data: TopologyData, links: Bools, weights: PathWeights, clock: Clock
) -> Backbone:
    """Find the K cheapest disjoint paths between every two routers, over the marked links.

    This is pseudo code 3. A path's cost depends on how often all other paths use its routers. So
    a first pass counts that usage, and a second pass finds the same paths again and ranks them.
    That way, the paths of all pairs never have to be stored.
    """
    search = new_path_search(data.signals, links)
    k = data.connectivity
    metric_weights = _metric_weights(weights)

    with plain_python_if(data.router_count <= _MAX_ROUTERS_FOR_PLAIN_PYTHON):
        usage = np.zeros(data.router_count)
        for source in range(data.router_count):
            clock.check()
            count_router_usage(search, source, k, usage)

        backbone_links = np.zeros_like(links)
        for source in range(data.router_count):
            clock.check()
            mark_best_paths(search, source, k, usage, metric_weights, backbone_links)

        demand_paths = [
            _best_paths(search, source, target, k, usage, metric_weights)
            for source, target in zip(data.sources, data.targets, strict=True)
        ]
    return Backbone(links=backbone_links, paths=demand_paths)


def _metric_weights(weights: PathWeights) -> Floats:
    """Return the weight of each of a path's metrics, in the order of ``PathSearch.metrics``.

    The power and the balance are each the mean of a maximum and a sum (equations 23 and 28).
    """
    half_power = weights.power / 2
    half_balance = weights.balance / 2
    return np.array([weights.hops, half_power, half_power, half_balance, half_balance])


def _best_paths(
    search: PathSearch, source: int, target: int, k: int, usage: Floats, metric_weights: Floats
) -> list[Path]:
    """Return the k cheapest disjoint paths from one router to another, the cheapest first."""
    # The backbone has the paths that were found from the lower-numbered router of each pair.
    lower, higher = sorted((source, target))
    paths = disjoint_paths(search, lower, higher, k)
    compute_path_costs(search, lower, higher, len(paths), usage, metric_weights)
    cheapest_first = np.argsort(search.costs[: len(paths)], kind="stable")
    best = [paths[index] for index in cheapest_first[:k]]
    if source == lower:
        return best
    return [_reverse_path(path) for path in best]


def _reverse_path(path: Path) -> Path:
    # The two arcs of a link differ only in the lowest bit of their numbers.
    return [arc ^ 1 for arc in reversed(path)]
