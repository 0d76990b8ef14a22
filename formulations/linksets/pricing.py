"""Pricing: which link set is worth most, if each arc has a price per Mb/s?"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2
from optmesh.base.clock import Clock
from optmesh.formulations.linksets import exact_search, quick_search
from optmesh.formulations.linksets.pool import (
    LinkSet,
    LinkSetPool,
    link_set_from_rows,
    link_set_to_rows,
)

# Of column generation: the walks of a round, their steps, and the work before its first proof.
WALKS_PER_ROUND, WALK_LENGTHS, FIRST_PROOF_WORK = 24, (10, 60, 400), 2e7
# The exact search holds a bit for each pair of items.
_MOST_ITEMS = 24_000
_WORK_BETWEEN_LOOKS = 500_000  # At the clock; about a hundredth of a second.


class PricingResult(NamedTuple):
    found: list[LinkSet]  # Sets that are worth more than was asked for.
    bound: float | None  # No set at all is worth more. None if that was not proven.


class Pricing:
    """The searches for one vector of prices. `work` counts their steps."""

    def __init__(self, pool: LinkSetPool, prices: Floats, fees: Floats | None = None) -> None:
        """`fees` is what each arc costs to take part at all."""
        self.pool, self.signals, self.prices = pool, pool.signals, prices
        self.fees = np.zeros(len(prices)) if fees is None else fees
        self._worth = self.prices * self.signals.top_rate - self.fees
        self.priced = np.flatnonzero(self._worth > 0).astype(np.int32)
        self.work = self._studied = 0

    def value(self, members: LinkSet) -> float:
        rates = self.signals.rates
        return float(
            sum(self.prices[arc] * rates[level] - self.fees[arc] for arc, level in members)
        )

    def matching_bound(self) -> float:
        """No set is worth more, as each router is at one end of one arc at most."""
        best = np.zeros((2, len(self.signals.snr)))
        for end in 0, 1:
            np.maximum.at(best[end], self.signals.arcs[:, end], self._worth)
        return float(min(*best.sum(axis=1), best.max(axis=0).sum() / 2))

    def climb(
        self, starts: Iterable[LinkSet], steps: int, rng: np.random.Generator, clock: Clock
    ) -> list[LinkSet]:
        """The best set on a random walk from each start."""
        found = []
        for start in starts if len(self.priced) else ():
            clock.check()
            walk = link_set_to_rows(start), steps, rng.integers(1, 2**63, 1)
            members, work = quick_search.climb(self.pool.stacks, self._weights, self.priced, *walk)
            found.append(link_set_from_rows(members))
            self._count(work, clock)
        return found

    def search(self, floor: float, clock: Clock, budget: float = math.inf) -> PricingResult:
        """Find the best set, or prove that none is worth more than the floor.

        A higher floor is proven sooner. Once it has a set, it goes on only for a while.
        """
        if clock.expired or (tree := self._tree) is None:
            return PricingResult([], None)
        stacks, found, spent = self.pool.stacks, list[LinkSet](), 0
        while (first := self._studied) < len(tree.arcs):
            if clock.expired:
                return PricingResult([], None)
            self._studied += 500
            exact_search.find_rivals(stacks, tree, first, self._studied)
            self._count(min(500, len(tree.arcs)) * len(tree.arcs) // 8, clock)
        members = np.zeros((stacks.arcs.shape[1], 2), np.int32)
        exact_search.restart(stacks, tree, floor)
        while spent < budget and not clock.expired:
            work, size = exact_search.advance(stacks, tree, _WORK_BETWEEN_LOOKS, members)
            spent += work
            self._count(work, clock)
            if size < 0:
                return PricingResult(found, float(tree.best[0]))
            if size:
                found.append(link_set_from_rows(members[:size]))
                budget = min(budget, 2 * spent + 4 * _WORK_BETWEEN_LOOKS)
        return PricingResult(found, None)

    def _count(self, work: int, clock: Clock) -> None:
        self.work += work
        clock.spend(2e-8 * work)

    @cached_property
    def _weights(self) -> Floats2:
        """Arcs by levels."""
        return np.asarray(self.prices[:, None] * self.signals.rates - self.fees[:, None])

    @cached_property
    def _tree(self) -> exact_search.Tree | None:
        possible = np.arange(len(self.signals.rates)) <= self.signals.top_level[:, None]
        arcs, levels = np.nonzero(possible & (self._weights > 0))
        if len(arcs) > _MOST_ITEMS:
            return None
        weights = self._weights[arcs, levels]
        order = np.argsort(weights, kind="stable")
        items = arcs[order].astype(np.int32), levels[order].astype(np.int32), weights[order]
        return exact_search.new_tree(self.pool.stacks, *items)
