"""Pricing: finding the most valuable link set, when each arc has a price per Mb/s.

This is the subproblem of column generation. The prices come from the duals of a master LP, and a
link set whose value exceeds the price of a channel's time would improve that LP.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from optmesh.base.arrays import Floats, Floats2
from optmesh.base.clock import Clock
from optmesh.formulations.linksets import local_search
from optmesh.formulations.linksets.item_search import SECONDS_PER_STEP, ItemSearch
from optmesh.formulations.linksets.item_search import PricingResult as PricingResult
from optmesh.formulations.linksets.items import Items
from optmesh.formulations.linksets.pool import (
    LinkSet,
    LinkSetPool,
    link_set_from_rows,
    link_set_to_rows,
)
from optmesh.network.signals import RECEIVER, SENDER

# Tuned settings that the column generations of the utility and topology problems share.
# The number of random walks in one round.
WALKS_PER_ROUND = 24
# The steps per walk. A round tries the next length only if the shorter walks have found nothing.
WALK_LENGTHS = (10, 60, 400)
# The work after which the exact search is first tried, even if the walks still find sets.
FIRST_PROOF_WORK = 2e7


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
            self.work += work
            clock.spend(SECONDS_PER_STEP * work)
        return found

    def search(self, floor: float, clock: Clock, budget: float = math.inf) -> PricingResult:
        """Search exactly for link sets whose value exceeds ``floor``. See ``ItemSearch.run``."""
        work_before = self._exact_search.work
        result = self._exact_search.run(floor, clock, budget)
        self.work += self._exact_search.work - work_before
        return result

    def prepare_search(self, clock: Clock) -> None:
        """Do the work that only the first exact search needs, so that it is not timed with it."""
        self._exact_search.prepare_tree(clock)

    def undominated_items(self, clock: Clock) -> Items | None:
        """Return items that suffice for a most valuable set, or None if there are too many.

        Raises ``OutOfTimeError`` if the clock runs out.
        """
        return self._exact_search.undominated_items(clock)

    @cached_property
    def _exact_search(self) -> ItemSearch:
        """The search over all items that can send alone and have a positive weight."""
        feasible_alone = np.arange(len(self.signals.rates)) <= self.signals.top_level[:, None]
        arcs, levels = np.array(np.nonzero(feasible_alone & (self._weights > 0)), np.int32)
        items = Items(arcs=arcs, levels=levels, weights=self._weights[arcs, levels])
        return ItemSearch(self.pool, items)

    @cached_property
    def _weights(self) -> Floats2:
        """By arc and level, what the arc adds to the value of a set at that level."""
        return np.asarray(self.prices[:, None] * self.signals.rates - self.fees[:, None])
