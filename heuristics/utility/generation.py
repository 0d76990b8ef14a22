"""Column generation for the utility problem. docs/utility.md says why its bound holds."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from optmesh.arrays import Floats
from optmesh.clock import Clock, OutOfTimeError
from optmesh.formulations.linksets.pool import LinkSet, Pool, alone
from optmesh.formulations.linksets.pricing import Priced, Pricing
from optmesh.formulations.utility_master import Master
from optmesh.heuristics.utility.plans import next_arcs, plan_from, tdma_plan
from optmesh.problems.utility.data import UtilityData, geometric_mean
from optmesh.run import CLOSED_GAP, Run

Search = Callable[[Pricing, float, Clock, float], Priced]  # With a floor and a budget of work.

_FIRST_PROOF_WORK = 2e7
_WALKS, _STEPS = 24, (10, 60, 400)


class Generation:
    """Gives the run a plan and a bound at once, and improves both until they meet."""

    def __init__(self, data: UtilityData, run: Run, search: Search = Pricing.search) -> None:
        self._data, self._run, self._search = data, run, search
        self.pool = Pool(data.signals, (alone(data.signals, a) for a in next_arcs(data).values()))
        self.master: Master | None = None
        # Both leave out the flows that reach no gateway, so that the others are still served well.
        self._value, self._bound = 0.0, math.inf
        self._work, self._proof_due = 0, _FIRST_PROOF_WORK

    def optimize(self) -> None:
        data, run = self._data, self._run
        run.offer(tdma_plan(data))
        for potentials in data.relays.astype(float), np.where(data.relays, data.airtime, 0.0):
            self._prove(potentials, self.pricing(potentials).quick_bound())
        if not len(data.senders):
            return
        with suppress(OutOfTimeError):
            self.master = Master(data, self.pool, run.clock)
            while self._improve(self.master):
                pass
        if (master := self.master) and self._value:
            run.offer(plan_from(data, self.pool, master.shares(), master.flow(), master.sent()))

    def pricing(self, potentials: Floats) -> Pricing:
        """An arc's price is the fall in potential along it."""
        fall = -np.diff(potentials[self._data.signals.arcs])[:, 0]
        return Pricing(self.pool, fall.clip(min=0))

    def gap(self) -> float:
        return self._bound / self._value - 1 if self._value else math.inf

    def _improve(self, master: Master) -> bool:
        """One round. False if no link set can help any more."""
        run = self._run
        run.stage = f"{len(self.pool)} link sets"
        master.solve(run.clock, within=1e-4)
        self._value = self._mean(master.sent())
        run.record(geometric_mean(self._data.flow_rates(master.sent())))
        potentials, in_use = master.potentials(), list(master.shares())
        pricing = self.pricing(potentials)
        self._prove(potentials, pricing.quick_bound())
        if self.gap() <= CLOSED_GAP:
            return False
        level = max(map(pricing.value, in_use)) * (1 + CLOSED_GAP / 4)
        added = self._climb(master, pricing, in_use, level)
        self._work += pricing.work
        if added and self._work < self._proof_due:
            return True
        self._proof_due = 2 * self._work
        budget = self._work / 2 if added else math.inf
        return self._settle(master, pricing, potentials, level, budget) or added

    def _climb(self, master: Master, pricing: Pricing, in_use: list[LinkSet], level: float) -> bool:
        """Look for better sets near those in use, first briefly."""
        run = self._run
        for steps in _STEPS:
            starts = [in_use[at] for at in run.rng.permutation(len(in_use))[:_WALKS]]
            found = pricing.climb(starts, steps, run.rng, run.clock)
            if master.add(members for members in found if pricing.value(members) > level):
                return True
        return False

    def _settle(
        self, master: Master, pricing: Pricing, potentials: Floats, level: float, budget: float
    ) -> bool:
        """Prove ever lower ceilings on a set's worth, until a better set turns up."""
        run, start = self._run, pricing.work
        slack = min(self.gap(), 1.0)
        while slack:
            slack = slack / 2 if slack > 0.02 else 0.0
            run.stage = f"{len(self.pool)} link sets, proving"
            left = budget - (pricing.work - start)
            found, ceiling = self._search(pricing, level * (1 + slack), run.clock, left)
            if ceiling is not None:
                self._prove(potentials, ceiling)
            if master.add(found):
                return True
            if ceiling is None:
                return False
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
