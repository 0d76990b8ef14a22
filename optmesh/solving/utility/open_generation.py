"""Column generation under a user's constraints and objective. docs/utility.md proves its bound.

``ColumnGeneration`` takes its prices from the routers' potentials, which holds only for the master
as it stands. Here the prices are the duals of the capacity constraints, which holds under any
linear constraints that do not involve the shares of the link sets.
"""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.backend.duals import DualSolution, solve_relaxation
from optmesh.formulations.linksets.pricing import WALK_LENGTHS, WALKS_PER_ROUND, Pricing
from optmesh.formulations.utility.open_master import OpenMaster
from optmesh.problems.utility.data import UtilityData
from optmesh.problems.verdict import TOLERANCE

# A link set counts as improving if its value exceeds the price of time by this share, plus a margin
# for a price of 0.
_IMPROVEMENT = 1e-7
_IMPROVEMENT_MARGIN = 1e-12


class OpenGeneration:
    """Adds link sets and tangents to a user's master until its linear relaxation is solved.

    Attributes
    ----------
    bound
        The tightest bound so far on the model's objective over all link sets, or None.
    infeasible
        Whether it is proven that no link sets at all would give the model a solution.
    """

    def __init__(self, master: OpenMaster, data: UtilityData, rng: Generator) -> None:
        self._master = master
        self._model = master.model
        self._data = data
        self._rng = rng
        self.bound: float | None = None
        self.infeasible = False

    def optimize(self, clock: Clock) -> None:
        """Run rounds until no link set or tangent is missing. This may raise OutOfTimeError."""
        while self._run_round(clock):
            pass

    def _run_round(self, clock: Clock) -> bool:
        """Solve the relaxation and price once. Return whether the model has grown."""
        solution = solve_relaxation(self._model, clock)
        if solution is None:
            return self._shorten_schedule(clock)
        pricing = Pricing(self._master.pool, self._prices(solution))
        time_price = max(0.0, solution.duals[self._model.time[0]])
        self._prove_bound(solution, time_price, pricing.matching_bound())
        added_tangents = self._master.add_tangents()
        if self._price_by_walks(pricing, time_price, clock) or added_tangents:
            return True
        search = pricing.search(_threshold(time_price), clock)
        if search.bound is not None:
            self._prove_bound(solution, time_price, search.bound)
        return self._master.add_link_sets(search.found) > 0

    def _shorten_schedule(self, clock: Clock) -> bool:
        """Look for link sets that would make an infeasible model feasible. Return whether any did.

        Every arc can send alone, so with enough time the link sets can carry any traffic. This step
        therefore lifts the limit on the time, and minimises the time that is needed.
        """
        model = self._model
        model.time[0].deactivate()
        try:
            solution = solve_relaxation(model, clock, minimize=sum(model.share.values()))
        finally:
            model.time[0].activate()
        if solution is None:
            self.infeasible = True
            return False
        pricing = Pricing(self._master.pool, self._prices(solution))
        if self._price_by_walks(pricing, 1.0, clock):
            return True
        search = pricing.search(_threshold(1.0), clock)
        if search.bound is not None:
            # Divided by the highest value of any link set, the duals are feasible for all sets.
            least_time = solution.objective / search.bound
            self.infeasible = least_time > len(self._data.channels) * (1 + TOLERANCE)
        return not self.infeasible and self._master.add_link_sets(search.found) > 0

    def _prices(self, solution: DualSolution) -> Floats:
        """Return each arc's price per Mb/s, which is the dual of its capacity.

        An arc that is not worth using has a range of optimal duals. It gets the lowest, at which
        the reduced cost of its flow is 0. Otherwise pricing would find sets that no traffic wants.
        """
        model = self._model
        prices = np.zeros(len(self._data.signals.arc_ids))
        for arc, name in enumerate(self._data.signals.arc_ids):
            flow = model.flow[name]
            lower, upper = (flow.value, flow.value) if flow.fixed else flow.bounds
            if lower == 0 and upper == 0:
                continue
            prices[arc] = solution.duals[model.capacity[name]]
            if lower == 0:
                prices[arc] += min(0.0, solution.reduced_costs[flow])
        return prices.clip(min=0)

    def _price_by_walks(self, pricing: Pricing, time_price: float, clock: Clock) -> bool:
        """Walk from some of the sets in use, ever further. Return whether that added a set."""
        starts = list(self._master.shares()) or [()]
        for steps in WALK_LENGTHS:
            chosen = self._rng.permutation(len(starts))[:WALKS_PER_ROUND]
            found = pricing.random_walks([starts[i] for i in chosen], steps, self._rng, clock)
            improving = [each for each in found if pricing.value(each) > _threshold(time_price)]
            if self._master.add_link_sets(improving) > 0:
                return True
        return False

    def _prove_bound(self, solution: DualSolution, time_price: float, value_bound: float) -> None:
        """Keep the bound that follows if no link set has a value above ``value_bound``."""
        gain = len(self._data.channels) * max(0.0, value_bound - time_price)
        bound = solution.objective + gain if solution.maximize else solution.objective - gain
        tighter = min if solution.maximize else max
        self.bound = bound if self.bound is None else tighter(self.bound, bound)


def _threshold(time_price: float) -> float:
    return time_price * (1 + _IMPROVEMENT) + _IMPROVEMENT_MARGIN
