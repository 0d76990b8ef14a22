"""Running the exact search over some items under a clock."""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.linksets import dominance, exact_search
from optmesh.formulations.linksets.items import Items, sort_for_search
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, link_set_from_rows

# Work is counted in steps of the searches. A step is roughly one test of an arc against a set.

# What a step costs on a clock with a work limit, whose unit is roughly a second.
SECONDS_PER_STEP = 2e-8
# The exact search holds one bit for each pair of items, which is 50 MB at this limit.
MAX_ITEMS = 20_000

# With fewer items than this, the search is quick without removing the dominated ones.
_MIN_ITEMS_FOR_DOMINANCE = 1_000
# With more items than this, too many would remain.
_MAX_ITEMS_FOR_DOMINANCE = 200_000
# The kernels return to look at the clock after this work, about a hundredth of a second.
_WORK_PER_CALL = 500_000
# After a first find, a search may continue until it has done twice its work so far, plus this
# much. Column generation gains more from new prices than from the very best set.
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


class ItemSearch:
    """The exact search for the heaviest link set that some items can form.

    Parameters
    ----------
    pool
        The pool whose network and working memory the search uses. It adds no set to it.
    items
        The items. Each must be able to send alone, and have a positive weight.

    Attributes
    ----------
    work
        The steps that have been taken so far.
    """

    def __init__(self, pool: LinkSetPool, items: Items) -> None:
        self.work = 0
        self._pool = pool
        self._items = items
        self._tree: exact_search.SearchTree | None = None
        self._has_too_many_items = False

    def undominated_items(self, clock: Clock) -> Items | None:
        """Return items that suffice for a heaviest set, or None if there are too many.

        Raises ``OutOfTimeError`` if the clock runs out.
        """
        if len(self._items.arcs) > _MAX_ITEMS_FOR_DOMINANCE:
            return None
        items = self._items.select(np.argsort(-self._items.weights, kind="stable"))
        scan = dominance.new_scan(self._pool.signals, items)
        scanned = 0
        while scanned < len(items.arcs):
            clock.check()
            scanned, work = dominance.scan_items(scan, scanned, _WORK_PER_CALL)
            self._count_work(work, clock)
            if scan.kept_count[0] > MAX_ITEMS:
                return None
        return items.select(scan.kept[: scan.kept_count[0]])

    def run(
        self, floor: float, clock: Clock, budget: float = math.inf, stop_after_find: bool = True
    ) -> PricingResult:
        """Search for link sets whose weight exceeds ``floor``.

        If the search finishes, its bound is the weight of the best set, or the floor if no set
        exceeds that. A higher floor prunes more, and so is proven sooner.

        The search stops without a bound if the clock runs out, if it has done ``budget`` steps,
        or if there are too many items. With ``stop_after_find``, it also stops a while after it
        has found a set.
        """
        tree = self.prepare_tree(clock)
        if tree is None:
            return PricingResult(found=[], bound=None)

        stacks = self._pool.stacks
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
                if stop_after_find:
                    budget = min(budget, 2 * spent + _EXTRA_WORK_AFTER_FIND)
        return PricingResult(found=found, bound=None)

    def prepare_tree(self, clock: Clock) -> exact_search.SearchTree | None:
        """Return the search tree, or None if there are too many items or the clock runs out.

        ``run`` calls this itself. The tree is made only once.
        """
        if clock.expired or self._has_too_many_items:
            return None
        if self._tree is None:
            items: Items | None = self._items
            if len(self._items.arcs) >= _MIN_ITEMS_FOR_DOMINANCE:
                try:
                    items = self.undominated_items(clock)
                except OutOfTimeError:
                    return None
            if items is None:
                self._has_too_many_items = True
                return None
            ordered = sort_for_search(self._pool.signals, items)
            self._tree = exact_search.new_tree(self._pool.stacks, ordered)
        return self._tree

    def _count_work(self, work: int, clock: Clock) -> None:
        self.work += work
        clock.spend(SECONDS_PER_STEP * work)
