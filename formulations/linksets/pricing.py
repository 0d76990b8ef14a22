"""Pricing: finding the most valuable link set, when each arc has a price per Mb/s.

This is the subproblem of column generation. The prices come from the duals of a master LP, and a
link set whose value exceeds the price of a channel's time would improve that LP.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.linksets import dominance, exact_search, local_search
from optmesh.formulations.linksets.items import Items, sort_for_search
from optmesh.formulations.linksets.pool import (
    LinkSet,
    LinkSetPool,
    link_set_from_rows,
    link_set_to_rows,
)
from optmesh.network.signals import RECEIVER, SENDER

# Work is counted in steps of the searches. A step is roughly one test of an arc against a set.

# Tuned settings that the column generations of the utility and topology problems share.
# The number of random walks in one round.
WALKS_PER_ROUND = 24
# The steps per walk. A round tries the next length only if the shorter walks have found nothing.
WALK_LENGTHS = (10, 60, 400)
# The work after which the exact search is first tried, even if the walks still find sets.
FIRST_PROOF_WORK = 2e7

# The exact search holds one bit for each pair of items, which is 32 MB at this limit.
MAX_ITEMS = 16_000
# With fewer items than this, the search is quick without removing the dominated ones.
_MIN_ITEMS_FOR_DOMINANCE = 1_000
# With more items than this, too many would remain.
_MAX_ITEMS_FOR_DOMINANCE = 200_000
# What a step costs on a clock with a work limit, whose unit is roughly a second.
_SECONDS_PER_STEP = 2e-8
# The exact search returns to look at the clock after this work, about a hundredth of a second.
_WORK_PER_CALL = 500_000
# After a first find, the exact search may continue until it has done twice its work so far, plus
# this much. Column generation gains more from new prices than from the very best set.
_EXTRA_WORK_AFTER_FIND = 4 * _WORK_PER_CALL


class PricingResult(NamedTuple):
    """The outcome of an exact search.

    Attributes
    ----------
    found
        Link sets whose value exceeds the floor that was asked for. The last is the best.
    bound
        A value that no link set exceeds, or None if the search did not prove one.
    """

    found: list[LinkSet]
    bound: float | None


class Pricing:
    """The pricing problem for one vector of prices, with its bounds and searches.

    The value of a link set is the sum, over its arcs, of ``price * rate - fee``.

    Attributes
    ----------
    pool
        The pool whose network and working memory the searches use. They add no set to it.
    prices
        By arc, the value of one Mb/s.
    fees
        By arc, the cost of being in the set at all, whatever the rate. The default is 0.
    priced_arcs
        The arcs that add a positive value at their highest rate. No others are worth adding.
    work
        The steps that all searches have taken so far.
    """

    def __init__(self, pool: LinkSetPool, prices: Floats, fees: Floats | None = None) -> None:
        self.pool = pool
        self.signals = pool.signals
        self.prices = prices
        self.fees = np.zeros(len(prices)) if fees is None else fees
        self._value_alone = self.prices * self.signals.top_rate - self.fees
        self.priced_arcs = np.flatnonzero(self._value_alone > 0).astype(np.int32)
        self.work = 0
        self._tree: exact_search.SearchTree | None = None
        self._has_too_many_items = False

    def value(self, members: LinkSet) -> float:
        """Return the value of a link set at these prices."""
        rates = self.signals.rates
        return float(
            sum(self.prices[arc] * rates[level] - self.fees[arc] for arc, level in members)
        )

    def matching_bound(self) -> float:
        """Return a quick upper bound on the value of any link set, which ignores interference.

        A router is in at most one arc of a set. So a set is worth no more than the sum, over the
        routers, of the best arc that each sends on. The same holds for the best arc that each
        receives on. It also holds for half the sum of each router's best arc in either direction,
        because every arc has two ends. The bound is the least of these three.
        """
        best_outgoing = np.zeros(len(self.signals.snr))
        best_incoming = np.zeros(len(self.signals.snr))
        np.maximum.at(best_outgoing, self.signals.arcs[:, SENDER], self._value_alone)
        np.maximum.at(best_incoming, self.signals.arcs[:, RECEIVER], self._value_alone)
        best_either = np.maximum(best_outgoing, best_incoming)
        return float(min(best_outgoing.sum(), best_incoming.sum(), best_either.sum() / 2))

    def random_walks(
        self, starts: Iterable[LinkSet], steps: int, rng: np.random.Generator, clock: Clock
    ) -> list[LinkSet]:
        """Search heuristically: return the best set on a random walk from each start.

        Raises ``OutOfTimeError`` if the clock runs out.
        """
        if len(self.priced_arcs) == 0:
            return []
        found = []
        for start in starts:
            clock.check()
            rng_state = rng.integers(1, 2**63, size=1)
            members, work = local_search.random_walk(
                self.pool.stacks,
                self._weights,
                self.priced_arcs,
                link_set_to_rows(start),
                steps,
                rng_state,
            )
            found.append(link_set_from_rows(members))
            self._count_work(work, clock)
        return found

    def search(self, floor: float, clock: Clock, budget: float = math.inf) -> PricingResult:
        """Search exactly for link sets whose value exceeds ``floor``.

        If the search finishes, its bound is the value of the best set, or the floor if no set
        exceeds that. A higher floor prunes more, and so is proven sooner.

        The search stops without a bound if the clock runs out, if it has done ``budget`` steps,
        or if the problem has too many items. It also stops a while after it has found a set.
        """
        tree = self._prepare_tree(clock)
        if tree is None:
            return PricingResult(found=[], bound=None)

        stacks = self.pool.stacks
        members = np.zeros((stacks.arcs.shape[1], 2), np.int32)
        found: list[LinkSet] = []
        spent = 0
        exact_search.restart(stacks, tree, floor)
        while spent < budget and not clock.expired:
            work, outcome = exact_search.advance(stacks, tree, _WORK_PER_CALL, members)
            spent += work
            self._count_work(work, clock)
            if outcome == exact_search.SEARCH_FINISHED:
                return PricingResult(found=found, bound=float(tree.best_value[0]))
            if outcome != exact_search.BUDGET_SPENT:  # Then it is the size of a better set.
                found.append(link_set_from_rows(members[:outcome]))
                budget = min(budget, 2 * spent + _EXTRA_WORK_AFTER_FIND)
        return PricingResult(found=found, bound=None)

    def positive_items(self) -> Items:
        """Return the items that can send alone and have a positive weight."""
        feasible_alone = np.arange(len(self.signals.rates)) <= self.signals.top_level[:, None]
        arcs, levels = np.array(np.nonzero(feasible_alone & (self._weights > 0)), np.int32)
        return Items(arcs=arcs, levels=levels, weights=self._weights[arcs, levels])

    def undominated_items(self, clock: Clock) -> Items | None:
        """Return items that suffice for a most valuable set, or None if there are too many.

        Raises ``OutOfTimeError`` if the clock runs out.
        """
        items = self.positive_items()
        if len(items.arcs) > _MAX_ITEMS_FOR_DOMINANCE:
            return None
        items = items.select(np.argsort(-items.weights, kind="stable"))
        scan = dominance.new_scan(self.signals, items)
        scanned = 0
        while scanned < len(items.arcs):
            clock.check()
            scanned, work = dominance.scan_items(scan, scanned, _WORK_PER_CALL)
            self._count_work(work, clock)
            if scan.kept_count[0] > MAX_ITEMS:
                return None
        return items.select(scan.kept[: scan.kept_count[0]])

    def _prepare_tree(self, clock: Clock) -> exact_search.SearchTree | None:
        """Return the search tree, or None if there are too many items or the clock runs out."""
        if clock.expired or self._has_too_many_items:
            return None
        if self._tree is None:
            items: Items | None = self.positive_items()
            if items is not None and len(items.arcs) >= _MIN_ITEMS_FOR_DOMINANCE:
                try:
                    items = self.undominated_items(clock)
                except OutOfTimeError:
                    return None
            if items is None:
                self._has_too_many_items = True
                return None
            self._tree = exact_search.new_tree(
                self.pool.stacks, sort_for_search(self.signals, items)
            )
        return self._tree

    def _count_work(self, work: int, clock: Clock) -> None:
        self.work += work
        clock.spend(_SECONDS_PER_STEP * work)

    @cached_property
    def _weights(self) -> Floats2:
        """By arc and level, what the arc adds to the value of a set at that level."""
        return np.asarray(self.prices[:, None] * self.signals.rates - self.fees[:, None])
