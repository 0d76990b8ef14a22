"""The next hops that the routing protocol may pick in some plan, and bounds on path metrics."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2
from optmesh.base.clock import Clock
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.routing import METRIC_TIE, distances_to_gateways

# The model tells two metrics apart only if they differ by this share of the longest path. Finer
# differences would be at the mercy of a solver's tolerances.
_RESOLUTION = 1e-6
# A metric counts as a multiple of a unit if it differs from one by at most this share.
_ROUNDING = 1e-13
# The work of one shortest-path search, for each router and each link.
_WORK_PER_SEARCH_AND_ITEM = 5e-7


class Arc(NamedTuple):
    """A link in the direction in which a router may use it as its next hop."""

    router: int
    link: int
    next_router: int


class NextHops:
    """The arcs that some plan may route over. It raises ``OutOfTimeError`` if the clock expires.

    An arc is left out if the links that are always live offer a shorter way, or if every path from
    its far end leads back through its own router.

    Attributes
    ----------
    nearest, farthest
        For each router, a lower and an upper bound on the metric of its path in any plan.
    shortest_over
        For each arc, a lower bound on the metric of a path that starts with it.
    arcs
        The arcs, ordered by router and then by link.
    slack
        Two metrics that differ by more than this are no tie in any plan.
    """

    def __init__(self, reduction: Reduction, clock: Clock) -> None:
        data = self._data = reduction.data
        self._reduction = reduction
        self.nearest: Floats = distances_to_gateways(data, reduction.possible, reduction.gateways)
        self.farthest: Floats = distances_to_gateways(data, reduction.always_live, data.gateway)
        # A path has at most one link from each router, and each link may lose a tie's tolerance.
        longest = sum(max((data.metric[link] for link, _ in at), default=0) for at in data.links_at)
        self.slack = 2 * METRIC_TIE * float(longest)  # For both of two paths that are compared.
        self._certain_distance = metrics_between_routers(data, reduction.always_live)

        self.shortest_over: dict[Arc, float] = {}
        for router in np.flatnonzero(~data.gateway).tolist():
            clock.spend(_WORK_PER_SEARCH_AND_ITEM * (len(data.ids) + len(data.ends)))
            clock.check()
            self._add_arcs(router)
        self.arcs = list(self.shortest_over)
        self._tighten_farthest()

    @cached_property
    def leaving(self) -> dict[int, list[Arc]]:
        """The arcs of each router."""
        arcs = defaultdict(list)
        for arc in self.arcs:
            arcs[arc.router].append(arc)
        return arcs

    @cached_property
    def entering(self) -> dict[int, list[Arc]]:
        """The arcs that lead to each router."""
        arcs = defaultdict(list)
        for arc in self.arcs:
            arcs[arc.next_router].append(arc)
        return arcs

    @cached_property
    def on_link(self) -> dict[int, list[Arc]]:
        """The one or two arcs of each link that has any."""
        arcs = defaultdict(list)
        for arc in self.arcs:
            arcs[arc.link].append(arc)
        return dict(sorted(arcs.items()))

    @cached_property
    def may_pass(self) -> Bools2:
        """Routers by routers: whether the first one's path may include the second."""
        is_arc = np.zeros(self._certain_distance.shape)
        for arc in self.arcs:
            is_arc[arc.router, arc.next_router] = 1.0
        return np.isfinite(dijkstra(csr_array(is_arc)))

    @cached_property
    def resolution(self) -> float:
        """The least difference between two metrics that the model may rest on."""
        longest = max([self.farthest.max(), *(self._data.metric[arc.link] for arc in self.arcs)])
        return max(_RESOLUTION * float(longest), self.slack)

    @cached_property
    def metric_unit(self) -> float:
        """A power of ten of which every metric is a multiple, or 0 if none is large enough.

        Two paths whose metrics are no tie then differ by at least this much.
        """
        metrics = self._data.metric[self._reduction.possible]
        if len(metrics) == 0 or not self.arcs:
            return 0.0
        unit = 10.0 ** math.floor(math.log10(metrics.min()))
        while unit >= self.resolution:
            if np.allclose(np.round(metrics / unit) * unit, metrics, rtol=_ROUNDING, atol=0):
                return unit
            unit /= 10
        return 0.0

    def max_distance_excess(self, router: int, other: int) -> float:
        """Bound by how much one router's path metric can exceed another's."""
        by_bounds = self.farthest[router] - self.nearest[other]
        return float(min(by_bounds, self._certain_distance[router, other]))

    def _add_arcs(self, router: int) -> None:
        data = self._data
        reduction = self._reduction
        elsewhere = reduction.possible & (data.ends != router).all(axis=1)
        onward = distances_to_gateways(data, elsewhere, reduction.gateways)
        for link, neighbour in data.links_at[router]:
            metric = data.metric[link]
            shortest = metric + onward[neighbour]
            if not reduction.possible[link] or math.isinf(shortest):
                continue
            has_shorter_path = shortest > self.farthest[router] + self.slack
            has_shortcut = metric > self._certain_distance[router, neighbour] + self.slack
            if not has_shorter_path and not has_shortcut:
                self.shortest_over[Arc(router, link, neighbour)] = float(shortest)

    def _tighten_farthest(self) -> None:
        """Bound each path by the longest arcs of the routers that it can reach, and by its arcs."""
        data = self._data
        count = len(data.ids)
        longest_arc = np.zeros(count)
        for router, link, _next_router in self.arcs:
            longest_arc[router] = max(longest_arc[router], data.metric[link])
        farthest = np.minimum(self.farthest, self.may_pass @ longest_arc)
        for _round in range(count):
            over_arcs = np.zeros(count)
            for router, link, next_router in self.arcs:
                over_arcs[router] = max(
                    over_arcs[router], data.metric[link] + farthest[next_router]
                )
            over_certain_links = (self._certain_distance + over_arcs).min(axis=1)
            if (over_certain_links >= farthest).all():
                break
            farthest = np.minimum(farthest, over_certain_links)
        self.farthest = np.maximum(farthest, self.nearest)


def metrics_between_routers(data: DeploymentData, live: Bools) -> Floats2:
    """Return the least metric between every two routers over some links, or infinity."""
    metrics = np.full((len(data.ids), len(data.ids)), math.inf)
    np.minimum.at(metrics, tuple(data.ends[live].T), data.metric[live])
    # A sparse matrix has 0 where there is no link.
    return dijkstra(csr_array(np.where(np.isfinite(metrics), metrics, 0.0)), directed=False)
