"""Pricing: which link set is worth most, if each arc has a price per Mb/s?"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optmesh.arrays import Floats
from optmesh.clock import Clock
from optmesh.formulations.linksets import exact_search, quick_search
from optmesh.formulations.linksets.pool import LinkSet, Pool, as_rows, link_set

# The exact search holds a bit for each pair of items.
_MOST_ITEMS = 12_000
_WORK_BETWEEN_LOOKS = 500_000  # At the clock; about a hundredth of a second.


class Priced(NamedTuple):
    found: list[LinkSet]  # Sets that are worth more than was asked for.
    bound: float | None  # No set at all is worth more. None if that was not proven.


class Pricing:
    """The searches for one vector of prices. `work` counts their steps."""

    def __init__(self, pool: Pool, prices: Floats) -> None:
        self.pool, self.signals, self.prices = pool, pool.signals, prices
        self.priced = np.flatnonzero(prices > 0).astype(np.int32)
        self.work = 0

    def value(self, members: LinkSet) -> float:
        return float(sum(self.prices[arc] * self.signals.rates[level] for arc, level in members))

    def quick_bound(self) -> float:
        """No set is worth more, as each router is at one end of one arc at most."""
        worth, ends = self.prices * self.signals.top_rate, self.signals.arcs
        best = np.zeros((2, len(self.signals.heard)))
        for end in 0, 1:
            np.maximum.at(best[end], ends[:, end], worth)
        return float(min(*best.sum(axis=1), best.max(axis=0).sum() / 2))

    def climb(
        self, starts: Iterable[LinkSet], steps: int, rng: np.random.Generator, clock: Clock
    ) -> list[LinkSet]:
        """The best set on a random walk from each start."""
        found = []
        for start in starts if len(self.priced) else ():
            clock.check()
            arguments = self.prices, self.priced, as_rows(start), steps, rng.integers(1, 2**63, 1)
            members, work = quick_search.climb(self.pool.stacks, *arguments)
            found.append(link_set(members))
            self.work += work
        return found

    def search(self, floor: float, clock: Clock, budget: float = math.inf) -> Priced:
        """Find the best set, or prove that none is worth more than the floor.

        A higher floor is proven sooner. Once it has a set, it goes on only for a while.
        """
        if (tree := self._tree) is None:
            return Priced([], None)
        stacks, found, spent = self.pool.stacks, list[LinkSet](), 0
        members = np.zeros((stacks.arcs.shape[1], 2), np.int32)
        exact_search.restart(stacks, tree, floor)
        while spent < budget and not clock.expired:
            work, size = exact_search.advance(stacks, tree, _WORK_BETWEEN_LOOKS, members)
            spent, self.work = spent + work, self.work + work
            if size < 0:
                return Priced(found, float(tree.best[0]))
            if size:
                found.append(link_set(members[:size]))
                budget = min(budget, 2 * spent + 4 * _WORK_BETWEEN_LOOKS)
        return Priced(found, None)

    @cached_property
    def _tree(self) -> exact_search.Tree | None:
        possible = np.arange(len(self.signals.rates)) <= self.signals.top_level[self.priced, None]
        at, levels = np.nonzero(possible)
        if len(at) > _MOST_ITEMS:
            return None
        arcs = self.priced[at]
        weights = self.prices[arcs] * self.signals.rates[levels]
        order = np.argsort(weights, kind="stable")
        self.work += len(at) ** 2 // 4
        items = arcs[order], levels[order].astype(np.int32), weights[order]
        return exact_search.new_tree(self.pool.stacks, *items)
