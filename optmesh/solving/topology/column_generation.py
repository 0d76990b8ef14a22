"""Column generation for the topology problem: the best routes and schedule on some lanes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2, Ints2
from optmesh.base.clock import Clock
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.formulations.linksets.pricing import WALK_LENGTHS, WALKS_PER_ROUND, Pricing
from optmesh.formulations.topology.master import Lanes, Master, Prices, Route, Use
from optmesh.heuristics.topology.plans import along
from optmesh.problems.topology.data import TopologyData

_BETTER = 1 + 2e-7  # What a column must gain by to count.


class NoRouteError(Exception):
    """The lanes leave a demand without any route."""


class ColumnGeneration:
    """`bound` holds for these lanes, and with `fixed` only for those routes."""

    def __init__(
        self,
        data: TopologyData,
        lanes: Lanes,
        rng: Generator,
        clock: Clock,
        routes: Iterable[Route] = (),
        uses: Iterable[Use] = (),
        fixed: bool = False,
    ) -> None:
        self._data, self._rng, self._fixed = data, rng, fixed
        self._pool, signals = LinkSetPool(data.signals), data.signals
        self._widths = np.array(lanes.widths)
        self._on_lane: Bools2 = np.asarray(
            lanes.members[signals.arcs].all(axis=1)
        )  # Arcs by lanes.
        self._live: Bools = np.asarray(self._on_lane.any(axis=1))
        self._starts, self._start_of = np.unique(data.sources, return_inverse=True)
        routes = [route for route in routes if all(self._live[arc] for arc, _ in route[1])]
        if not fixed:
            routes += self._cheapest(1 / signals.top_rate)[1]
        uses = [(lane, tuple(m for m in sets if self._on_lane[m[0], lane])) for lane, sets in uses]
        uses = [use for use in uses if use[1]]
        uses += [use for _, arcs in routes for arc, _ in arcs for use in self._alone(arc)]
        self.master = Master(data, lanes, routes, uses, clock)
        self.bound, self.work = math.inf, 0
        self.master.solve(clock)

    def gap(self) -> float:
        return self.bound / self.master.throughput - 1

    def improve(self, clock: Clock, effort: int = len(WALK_LENGTHS), reroute: bool = True) -> bool:
        """One round, with so many ever longer walks. False if they find nothing."""
        prices, in_use = self.master.prices(), list(self.master.shares())
        arc_prices, added = self._route(prices, reroute)
        pricings = self._pricings(prices, arc_prices)
        for steps in WALK_LENGTHS[:effort]:
            for lane, pricing in pricings.items():
                starts = [members for own, members in in_use if own == lane] or [()]
                count = max(2, WALKS_PER_ROUND * self._widths[lane] // self._widths.sum())
                picked = [starts[at] for at in self._rng.permutation(len(starts))[:count]]
                found = pricing.climb(picked, steps, self._rng, clock)
                added += self._add(lane, found, pricing, prices)
            if added:
                break
        self.work += sum(pricing.work for pricing in pricings.values())
        if added:
            self.master.solve(clock)
        return added > 0

    def prove(self, clock: Clock, slack: float, budget: float = math.inf) -> bool | None:
        """Try for a bound within `slack` of the value. True if that turned up better columns,
        False if it did not, and None if it could not be decided.
        """
        prices = self.master.prices()
        arc_prices, added = self._route(prices)
        ceilings, decided = np.zeros(len(self._widths)), True
        spare = slack * self.master.throughput / self._widths.sum()
        for lane, pricing in self._pricings(prices, arc_prices).items():
            floor = prices.lanes[lane] * _BETTER + spare + 1e-9 * self.master.throughput
            found, ceiling = pricing.search(floor, clock, budget)
            decided &= ceiling is not None
            ceilings[lane] = pricing.matching_bound() if ceiling is None else ceiling
            added += self._add(lane, found, pricing, prices)
            self.work += pricing.work
        # All that the demands must pay for their arcs is at most what the link sets are worth.
        worth = ceilings @ self._widths + prices.routers @ self.master.lanes.free_radios
        if cost := self._data.megabits @ self._route_costs(arc_prices):
            self.bound = min(self.bound, float(worth * self._data.megabits.sum() / cost))
        if added and not clock.expired:
            self.master.solve(clock)
        return True if added else False if decided else None

    def _route(self, prices: Prices, reroute: bool = True) -> tuple[Floats, int]:
        """Add the routes that are cheaper than those in use. Returns a price for every arc.

        An arc that the LP lacks costs what it would on its own. Then each arc's price is lowered
        as far as no demand's cheapest route gets cheaper, which leaves fewer sets worth having.
        """
        data, signals, known = self._data, self._data.signals, ~np.isnan(prices.arcs)
        if self._fixed or not reroute:
            return np.where(known, prices.arcs, 0.0), 0
        time = np.where(self._on_lane, prices.lanes, np.inf)
        time[:, -1] += prices.routers[signals.arcs].sum(axis=1)
        dearest = np.where(known, prices.arcs, time.min(axis=1) / signals.top_rate)
        distance, routes = self._cheapest(dearest)
        costs = distance[self._start_of, data.targets]
        better = [routes[at] for at in np.flatnonzero(costs * _BETTER < prices.demands)]
        added = self.master.add_routes(better)
        arcs = (arc for route in better for arc, _ in route[1])
        added += self.master.add_uses(
            (int(time[a].argmin()), singleton_set(signals, a)) for a in arcs
        )
        lowest = np.zeros(len(dearest))
        for demand in np.flatnonzero(prices.demands * costs > 0):
            potential = distance[self._start_of[demand]].clip(max=costs[demand])
            np.maximum(lowest, np.diff(potential[signals.arcs])[:, 0], out=lowest)
        return np.where(self._live, np.where(known, dearest, lowest), 0.0), added

    def _route_costs(self, arc_prices: Floats) -> Floats:
        """By demand: the least that it can pay per Mb/s."""
        if self._fixed:
            return np.array(
                [sum(arc_prices[a] * p for a, p in arcs) for _, arcs in self.master.routes]
            )
        return self._distances(arc_prices)[0][self._start_of, self._data.targets]

    def _distances(self, arc_prices: Floats) -> tuple[Floats2, Ints2]:
        """From each source, over the arcs that are on some lane; and each router's predecessor."""
        signals = self._data.signals
        ends = tuple(signals.arcs[self._live].T)
        graph = csr_array((arc_prices[self._live] + 1e-300, ends), signals.snr.shape)
        return dijkstra(graph, indices=self._starts, return_predecessors=True)

    def _cheapest(self, arc_prices: Floats) -> tuple[Floats2, list[Route]]:
        """Of equally cheap routes, one with little airtime."""
        signals = self._data.signals
        nudge = 1e-10 * arc_prices[self._live].max(initial=0) * signals.rates[-1] / signals.top_rate
        distance, before = self._distances(arc_prices + nudge)
        routes = []
        for demand, router in enumerate(self._data.targets):
            path: list[int] = []
            while (previous := int(before[self._start_of[demand], router])) >= 0:
                path, router = [signals.number[previous, router], *path], previous
            if not path:
                raise NoRouteError
            routes.append(along(demand, path))
        return distance, routes

    def _pricings(self, prices: Prices, arc_prices: Floats) -> dict[int, Pricing]:
        fees = prices.routers[self._data.signals.arcs].sum(axis=1)
        return {
            lane: Pricing(self._pool, arc_prices * on_lane, fees * (lane == len(self._widths) - 1))
            for lane, on_lane in enumerate(self._on_lane.T)
            if on_lane.any()
        }

    def _add(self, lane: int, found: Sequence[LinkSet], pricing: Pricing, prices: Prices) -> int:
        floor = prices.lanes[lane] * _BETTER + 1e-9 * self.master.throughput
        better = (members for members in found if pricing.value(members) > floor)
        return self.master.add_uses(
            (lane, m) for m in better if self._pool.least_powers(m) is not None
        )

    def _alone(self, arc: int) -> list[Use]:
        return [
            (lane, singleton_set(self._data.signals, arc))
            for lane in np.flatnonzero(self._on_lane[arc]).tolist()
        ]


def settled(data: TopologyData, tuned: Bools2) -> Lanes:
    """The lanes of given channels."""
    return Lanes(tuned, 0, np.zeros(data.shape[0], dtype=np.int32))


def pooled(data: TopologyData) -> Lanes:
    """The relaxation: every radio may spread its time over all channels."""
    return Lanes(np.zeros((data.shape[0], 0), dtype=bool), data.shape[1], data.radios)
