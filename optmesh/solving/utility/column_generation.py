"""Column generation for the utility problem. docs/utility.md says why its bound holds."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.linksets.pool import LinkSetPool, singleton_set
from optmesh.formulations.linksets.pricing import (
    FIRST_PROOF_WORK,
    WALK_LENGTHS,
    WALKS_PER_ROUND,
    Pricing,
    PricingResult,
)
from optmesh.formulations.utility.master import Master
from optmesh.heuristics.utility.plans import next_arcs, plan_from, tdma_plan
from optmesh.problems.utility.data import UtilityData, geometric_mean

Search = Callable[
    [Pricing, float, Clock, float], PricingResult
]  # With a floor and a budget of work.
Market = dict[int, tuple[Pricing, float]]  # By region: its prices, and the worth of a set in use.

_ENOUGH = 0.04  # A gap within a relaxation.
# How near to a rate a tangent has to lie: at first, while sets are found, and at the end.
_COARSEST, _FINE, _FINEST = 0.3, 0.03, 1e-4


def start(data: UtilityData, run: Run) -> None:
    """Give the run a plan and a bound at once."""
    run.offer(tdma_plan(data))
    pool = LinkSetPool(data.signals)
    for potentials in data.relays.astype(float), np.where(data.relays, data.airtime, 0.0):
        ceiling = Pricing(pool, prices_of(data, potentials)).matching_bound()
        run.prove(geometric_mean(data.flow_rates(data.fairest(potentials, ceiling))))


def prices_of(data: UtilityData, potentials: Floats) -> Floats:
    """An arc's price is the fall in potential along it."""
    return np.asarray(-np.diff(potentials[data.signals.arcs])[:, 0]).clip(min=0)


class ColumnGeneration:
    """Improves plan and bound until they meet.

    With `regions`, by arc, these do not hear each other. That is quicker, and gives only a bound.
    """

    def __init__(
        self,
        data: UtilityData,
        run: Run,
        rng: Generator,
        search: Search = Pricing.search,
        regions: Ints | None = None,
    ) -> None:
        self._data, self._run, self._rng, self._search = data, run, rng, search
        self._relaxed = regions is not None
        self._regions = np.zeros(len(data.signals.arcs), np.int32) if regions is None else regions
        numbers, firsts = np.unique(self._regions, return_index=True)
        arcs = [*next_arcs(data).values(), *firsts.tolist()[: len(firsts) * self._relaxed]]
        self.pool = LinkSetPool(data.signals, (singleton_set(data.signals, arc) for arc in arcs))
        self._numbers: list[int] = numbers.tolist()
        self.master: Master | None = None
        # Both leave out the flows that reach no gateway, so that the others are still served well.
        self._value, self._bound = 0.0, math.inf
        self._work, self._proof_due, self._within = 0, FIRST_PROOF_WORK, _COARSEST
        self._enough = _ENOUGH if self._relaxed else CLOSED_GAP
        self._best: tuple[Any, ...] = ()

    def optimize(self, clock: Clock) -> None:
        """It can be taken up again."""
        data = self._data
        with suppress(OutOfTimeError):
            self.master = self.master or Master(data, self.pool, clock, self._regions)
            while self._improve(self.master, clock):
                pass
        if self._best and not self._relaxed:
            self._run.offer(plan_from(data, self.pool, *self._best))

    def gap(self) -> float:
        return self._bound / self._value - 1 if self._value else math.inf

    def _improve(self, master: Master, clock: Clock) -> bool:
        """One round. False if no link set can help any more."""
        master.solve(clock, self._within)
        sent = master.sent()
        if self._mean(sent) >= self._value * (1 - 1e-9):
            self._value, self._best = self._mean(sent), (master.shares(), master.flow(), sent)
        if not self._relaxed:
            self._run.stage = f"{len(self.pool)} link sets"
            self._run.record(geometric_mean(self._data.flow_rates(sent)))
        potentials = master.potentials()
        market = self._market(master, potentials)
        self._prove(potentials, sum(pricing.matching_bound() for pricing, _ in market.values()))
        if self.gap() <= self._enough:
            return False
        self._within *= 0.9 if self._within > _FINE else 1.0
        added = self._climb(master, market, clock)
        self._work += sum(pricing.work for pricing, _ in market.values())
        if added and (clock.progress < 0.7 if self._relaxed else self._work < self._proof_due):
            return True
        if not added and self._within > max(_FINEST, self._enough):
            self._within = max(self._within / 30, _FINEST)
            return True
        self._proof_due = 2 * self._work
        budget = self._work / 2 if added else math.inf
        return self._settle(master, market, potentials, clock, budget) or added

    def _market(self, master: Master, potentials: Floats) -> Market:
        prices = prices_of(self._data, potentials)
        return {
            region: (
                Pricing(self.pool, prices * (self._regions == region)),
                master.time_price(region) * (1 + self._enough / 4) + 1e-12,
            )
            for region in self._numbers
        }

    def _climb(self, master: Master, market: Market, clock: Clock) -> bool:
        """Look for better sets near those in use, first briefly."""
        in_use = list(master.shares())
        for steps in WALK_LENGTHS:
            added = 0
            for region, (pricing, level) in market.items():
                own = [sets for sets in in_use if self._regions[sets[0][0]] == region] or [()]
                count = max(4, WALKS_PER_ROUND // len(market))
                starts = [own[at] for at in self._rng.permutation(len(own))[:count]]
                found = pricing.climb(starts, steps, self._rng, clock)
                added += master.add(sets for sets in found if pricing.value(sets) > level)
            if added:
                return True
        return False

    def _settle(
        self, master: Master, market: Market, potentials: Floats, clock: Clock, budget: float
    ) -> bool:
        """Prove ever lower ceilings on a set's worth, until a better set turns up."""
        slack = self._enough if self._relaxed else min(self.gap(), 1.0)
        while slack and self.gap() > self._enough:
            slack = slack / 2 if slack > 0.02 else 0.0
            ceilings, added, decided = 0.0, 0, True
            for pricing, level in market.values():
                before = pricing.work
                found, ceiling = self._search(pricing, level * (1 + slack), clock, budget)
                while self._relaxed and found and ceiling is None:  # Any ceiling is news here.
                    added, floor = added + master.add(found), pricing.value(found[-1])
                    found, ceiling = self._search(pricing, floor * (1 + slack), clock, budget)
                budget -= pricing.work - before
                ceilings += pricing.matching_bound() if ceiling is None else ceiling
                added, decided = added + master.add(found), decided and ceiling is not None
            self._prove(potentials, ceilings)
            if added or not decided:
                return added > 0
        return False

    def _prove(self, potentials: Floats, ceiling: float) -> None:
        """No link set is worth more than the ceiling at the prices of these potentials."""
        data = self._data
        sent = data.fairest(potentials, ceiling)
        self._bound = min(self._bound, self._mean(sent))
        self._run.prove(geometric_mean(data.flow_rates(sent)))

    def _mean(self, sent: Floats) -> float:
        rates = self._data.flow_rates(sent)
        return geometric_mean(rates[rates > 0]) if rates.any() else 0.0
