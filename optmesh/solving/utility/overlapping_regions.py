"""A bound for a large network, from regions that share out the weight of each item.

An *item* is an arc at one level. If the weights that an item has in the regions add up to its whole
weight, no link set is worth more than the sum of the regions' best values. docs/utility.md has the
proof. The potentials and the shares come from the clique relaxation, so a long arc that silences
several regions pays into each of them.
"""

import math

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from optmesh.base.arrays import Floats, Floats2, Ints
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.formulations.linksets.floors import FloorSchedule
from optmesh.formulations.linksets.item_search import ItemSearch
from optmesh.formulations.linksets.items import Items, needed_power
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.utility.clique_relaxation import CliqueRelaxation
from optmesh.problems.utility.data import UtilityData
from optmesh.solving.utility.bounds import prove_bound
from optmesh.solving.utility.regions import partition_points

# These constants are tuned.
# The relaxation's dense linear algebra is too slow for more routers than this.
_MAX_ROUTERS = 400
# The relaxation should take no more than this share of the time.
_RELAXATION_SHARE = 0.35
# There is a region for so many routers at first. The number of regions then shrinks by the factor.
_ROUTERS_PER_REGION = 50
_FEWER_REGIONS = 0.75
# A region's floors start from this multiple of the prices of its cliques.
_FIRST_FLOOR = 1.3


class _Region:
    """One region's search, and the least value that it has proven no link set to exceed."""

    def __init__(self, pool: LinkSetPool, items: Items, clique_prices: float) -> None:
        self.bound = float(items.weights.sum())
        self.is_solved = len(items.arcs) == 0
        self.floors = FloorSchedule(_FIRST_FLOOR * clique_prices)
        self._search = ItemSearch(pool, items)

    def tighten(self, clock: Clock, time_share: float) -> None:
        """Try to prove the next floor. The region may plan with a share of the time left."""
        self._search.prepare_tree(clock)  # This time says nothing about the floors.
        floor = self.floors.next_floor()
        search_clock = self.floors.next_clock(clock)
        found, bound = self._search.run(floor, search_clock, stop_after_find=False)
        if bound is None:
            self.floors.record_failure()
            return
        self.bound = min(self.bound, bound)
        self.is_solved = bool(found)  # The bound is then the value of a link set.
        self.floors.record_proof(floor, search_clock.elapsed, time_share * clock.remaining)


def bound_by_overlapping_regions(
    data: UtilityData, run: Run, potentials: Floats, rng: Generator, clock: Clock
) -> bool:
    """Give the run the bounds of ever fewer regions, starting the relaxation from some potentials.

    Returns False if the network is too large. Raises ``OutOfTimeError`` if time runs out.
    """
    if len(potentials) > _MAX_ROUTERS:
        return False
    relaxation = CliqueRelaxation(data, potentials, rng)
    # The number of BLAS threads would change the rounding, and with it the course of the run.
    with threadpool_limits(limits=1, user_api="blas"):
        if not relaxation.solve(clock.portion(_RELAXATION_SHARE), clock):
            return False
        count = math.ceil(len(potentials) / _ROUTERS_PER_REGION)
        while count > 0:
            solve_regions(data, run, relaxation, count, clock)
            count = int(count * _FEWER_REGIONS)
    return True


def solve_regions(
    data: UtilityData, run: Run, relaxation: CliqueRelaxation, count: int, clock: Clock
) -> None:
    """Search so many regions until each one's best value is known, and report each better bound."""
    pool = LinkSetPool(data.signals)
    items = relaxation.items
    centres = _clique_centres(data, relaxation)
    clique_regions = partition_points(centres, count, relaxation.prices)
    regions = []
    for number, shares in enumerate(_item_shares(relaxation, clique_regions, count)):
        shared_items = items._replace(weights=items.weights * shares)
        clique_prices = float(relaxation.prices[clique_regions == number].sum())
        regions.append(_Region(pool, shared_items.select(shared_items.weights > 0), clique_prices))

    while unsolved := [region for region in regions if not region.is_solved]:
        clock.check()
        quickest = min(unsolved, key=lambda region: region.floors.planned_seconds)
        quickest.tighten(clock, time_share=1 / len(unsolved))
        prove_bound(data, run, relaxation.potentials, sum(region.bound for region in regions))


def _clique_centres(data: UtilityData, relaxation: CliqueRelaxation) -> Floats2:
    """Return where each clique lies: the mean position of its items, above all the short ones."""
    items = relaxation.items
    midpoints = data.mesh.positions[data.signals.arcs[items.arcs]].mean(axis=1)
    weights = relaxation.members / needed_power(data.signals, items)
    totals = weights.sum(axis=1, keepdims=True)
    return np.asarray(weights @ midpoints / np.where(totals > 0, totals, 1))


def _item_shares(relaxation: CliqueRelaxation, clique_regions: Ints, count: int) -> Floats2:
    """Return, by region and item, shares that add up to 1 for each item.

    They are in proportion to the prices of the region's cliques that hold the item. An item that
    no priced clique holds is shared equally.
    """
    in_region = clique_regions == np.arange(count)[:, None]
    paid = (in_region * relaxation.prices) @ relaxation.members
    paid[:, ~paid.any(axis=0)] = 1
    return np.asarray(paid / paid.sum(axis=0))
