"""Column generation for the utility problem. docs/utility.md describes it and proves its bound."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.linksets.floors import FloorSchedule
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.formulations.linksets.pricing import (
    FIRST_PROOF_WORK,
    WALK_LENGTHS,
    WALKS_PER_ROUND,
    Pricing,
    PricingResult,
)
from optmesh.formulations.utility.master import Master
from optmesh.formulations.utility.master_model import region_of, single_region
from optmesh.heuristics.utility.plans import FlowSolution, plan_from_solution
from optmesh.problems.utility.data import UtilityData, geometric_mean
from optmesh.solving.utility.bounds import prove_bound

# An exact search, called like `Pricing.search`: with the problem, a floor and a clock.
ExactSearch = Callable[[Pricing, float, Clock], PricingResult]

# These constants are tuned. They affect how soon the gap closes, but no bound's validity.

# A relaxation is solved only to this gap, since its own optimum is no more than a bound.
_RELAXATION_GAP = 0.04
# A relaxation leaves the exact search out for this share of its time, while the walks find sets.
_RELAXATION_WALK_SHARE = 0.7
# Each region gets at least this many random walks in a round.
_MIN_WALKS_PER_REGION = 4

# The tangent tolerance is how near to each sender's rate the master must have a tangent. It starts
# coarse, since early rates are soon outdated, and decays in each round until it reaches the working
# value. Whenever the walks find nothing, it is divided further, down to the final value.
_INITIAL_TOLERANCE = 0.3
_WORKING_TOLERANCE = 0.03
_FINAL_TOLERANCE = 1e-4
_TOLERANCE_DECAY = 0.9
_TOLERANCE_DIVISOR = 30

# The floors of the exact search start from this multiple of the price of time.
_FIRST_FLOOR = 3.0
# A relaxation's regions are searched for sets that exceed their price of time by these shares.
_RELAXATION_SLACKS = (0.02, 0.0)
# While the walks find sets, proofs may take the first of these multiples of the other steps' time.
# They may take the second if the latter half of that time has improved the plan by less than the
# given share.
_PROOF_EFFORT = 0.1
_PROOF_EFFORT_WHEN_STALLED = 6.0
_STALLED_GAIN = 0.004
# A link set counts as improving if its value exceeds the price of time by this part of the target
# gap, plus a margin for a price of 0. Sets that gain less cannot keep the gap above its target.
_IMPROVEMENT_PART_OF_GAP = 1 / 4
_IMPROVEMENT_MARGIN = 1e-12
# A later solution replaces the best one unless it is worse by more than this share, for rounding.
_ROUNDING = 1e-9


class _RegionPricing(NamedTuple):
    """One region's pricing problem in a round, and the value that an improving set must exceed."""

    region: int
    pricing: Pricing
    threshold: float


class ColumnGeneration:
    """Improves a plan and a bound, and reports both to the run, until they meet.

    Each round solves the master LP, turns its duals into prices, and looks for link sets that
    would improve it. Random walks are tried first. The exact search runs when they find nothing,
    and also from time to time before that, so that a run which is stopped early has a good bound.

    Parameters
    ----------
    data
        The instance. It must have at least one sender.
    run
        The run that receives the plans and the bounds.
    rng
        The random numbers for the walks.
    search
        An exact search to use in place of the compiled branch and bound. It is not given a series
        of floors, since a MILP takes equally long for each. A relaxation ignores it.
    regions
        By arc, the number of a region. If this is given, regions are assumed not to interfere with
        each other. That relaxation is quicker to price, and gives a bound but no plan.
    """

    def __init__(
        self,
        data: UtilityData,
        run: Run,
        rng: Generator,
        search: ExactSearch | None = None,
        regions: Ints | None = None,
    ) -> None:
        self._data = data
        self._run = run
        self._rng = rng
        self._search = search
        self._is_relaxation = regions is not None
        self._regions = single_region(data) if regions is None else regions
        self._target_gap = _RELAXATION_GAP if self._is_relaxation else CLOSED_GAP

        region_numbers, first_arc_of_region = np.unique(self._regions, return_index=True)
        self._region_numbers: list[int] = region_numbers.tolist()
        initial_arcs = list(data.next_hop_arcs().values())
        if self._is_relaxation:  # A region has a time constraint only if it has a link set.
            initial_arcs += first_arc_of_region.tolist()
        initial_sets = [singleton_set(data.signals, arc) for arc in initial_arcs]
        self.pool = LinkSetPool(data.signals, initial_sets)
        self.master: Master | None = None  # It is built when there is a clock to build it under.
        self.potentials: Floats | None = None  # Those of the last round.

        self._best_solution: FlowSolution | None = None
        self._best_value = 0.0  # This and the bound are in terms of `_mean_of_served_flows`.
        self._bound = math.inf
        self._tangent_tolerance = _INITIAL_TOLERANCE
        self._walk_work = 0
        self._floors = FloorSchedule(_FIRST_FLOOR)  # They are multiples of the price of time.
        self._proof_seconds = 0.0
        self._has_too_many_items = False
        # After each round, the seconds so far that did not go into proofs, and the best value.
        self._search_seconds = [0.0]
        self._values = [0.0]

    def optimize(self, clock: Clock) -> None:
        """Run rounds until the gap is closed or the clock runs out. A later call resumes."""
        with self._run.until_stopped():
            if self.master is None:
                self.master = Master(self._data, self.pool, clock, self._regions)
            while self._run_round(self.master, clock):
                pass
        if self._best_solution is not None and not self._is_relaxation:
            self._run.offer(plan_from_solution(self._data, self.pool, self._best_solution))

    def gap(self) -> float:
        """Return the share by which the bound exceeds the best value. It is infinite at first."""
        if self._best_value == 0:
            return math.inf
        return self._bound / self._best_value - 1

    def _run_round(self, master: Master, clock: Clock) -> bool:
        """Solve the master and price once. Return whether another round could make progress."""
        stopwatch = clock.portion()
        master.solve(clock, self._tangent_tolerance)
        self._record_solution(master)
        potentials = self.potentials = master.potentials()
        problems = self._pricing_problems(master, potentials)
        self._prove_bound(potentials, sum(problem.pricing.matching_bound() for problem in problems))
        if self.gap() <= self._target_gap:
            return False
        if self._tangent_tolerance > _WORKING_TOLERANCE:
            self._tangent_tolerance *= _TOLERANCE_DECAY

        walks_added_sets = self._price_by_walks(master, problems, clock)
        self._walk_work += sum(problem.pricing.work for problem in problems)
        self._search_seconds.append(self._search_seconds[-1] + stopwatch.elapsed)
        self._values.append(self._best_value)
        if walks_added_sets:
            if self._is_proof_due(clock):
                self._price_exactly(master, problems, potentials, clock, while_due=True)
            return True
        if self._tangent_tolerance > max(_FINAL_TOLERANCE, self._target_gap):
            # Finer tangents change the prices, so a proof at the present ones would be wasted.
            finer = self._tangent_tolerance / _TOLERANCE_DIVISOR
            self._tangent_tolerance = max(finer, _FINAL_TOLERANCE)
            return True
        return self._price_exactly(master, problems, potentials, clock, while_due=False)

    def _record_solution(self, master: Master) -> None:
        """Keep the master's solution if it is the best so far, and report the progress."""
        sender_rates = master.sender_rates()
        value = self._mean_of_served_flows(sender_rates)
        if value >= self._best_value * (1 - _ROUNDING):
            self._best_value = value
            self._best_solution = FlowSolution(
                shares=master.shares(), arc_traffic=master.arc_traffic(), sender_rates=sender_rates
            )
        if not self._is_relaxation:
            self._run.stage = f"{len(self.pool)} link sets found"
            self._run.record(geometric_mean(self._data.flow_rates(sender_rates)))

    def _pricing_problems(self, master: Master, potentials: Floats) -> list[_RegionPricing]:
        """Return a pricing problem for each region, in which only its own arcs have a price."""
        prices = self._data.arc_prices(potentials)
        factor = 1 + self._target_gap * _IMPROVEMENT_PART_OF_GAP
        return [
            _RegionPricing(
                region=region,
                pricing=Pricing(self.pool, np.where(self._regions == region, prices, 0.0)),
                threshold=master.time_price(region) * factor + _IMPROVEMENT_MARGIN,
            )
            for region in self._region_numbers
        ]

    def _price_by_walks(self, master: Master, problems: list[_RegionPricing], clock: Clock) -> bool:
        """Walk from some of the sets in use, ever further. Return whether that added a set."""
        sets_in_use = list(master.shares())
        walks_per_region = max(_MIN_WALKS_PER_REGION, WALKS_PER_ROUND // len(problems))
        for steps in WALK_LENGTHS:
            added = 0
            for region, pricing, threshold in problems:
                candidates = [
                    members
                    for members in sets_in_use
                    if region_of(members, self._regions) == region
                ]
                if not candidates:
                    candidates = [()]  # Start from the empty set.
                chosen = self._rng.permutation(len(candidates))[:walks_per_region]
                starts = [candidates[index] for index in chosen]
                found = pricing.random_walks(starts, steps, self._rng, clock)
                improving = [members for members in found if pricing.value(members) > threshold]
                added += master.add_link_sets(improving)
            if added > 0:
                return True
        return False

    def _is_proof_due(self, clock: Clock) -> bool:
        """Say whether the exact search should run although the walks still find sets."""
        if self._is_relaxation:
            return clock.progress >= _RELAXATION_WALK_SHARE
        if self._walk_work < FIRST_PROOF_WORK or self._has_too_many_items:
            return False
        search_seconds = self._search_seconds[-1]
        value_halfway = self._values[bisect_left(self._search_seconds, search_seconds / 2)]
        has_stalled = self._best_value < value_halfway * (1 + _STALLED_GAIN)
        effort = _PROOF_EFFORT_WHEN_STALLED if has_stalled else _PROOF_EFFORT
        return self._proof_seconds < effort * search_seconds

    def _price_exactly(
        self,
        master: Master,
        problems: list[_RegionPricing],
        potentials: Floats,
        clock: Clock,
        while_due: bool,
    ) -> bool:
        """Prove ever lower bounds on the value of a link set. Return whether that added a set.

        It is much quicker to prove that no set exceeds a high floor than that none exceeds the
        threshold, and each such proof gives a bound. So the floor falls step by step, until it
        reaches the threshold or a search finds a better set. With ``while_due``, the steps also
        end when the proofs have had their share of the time.
        """
        if self._is_relaxation:
            return self._price_regions_exactly(master, problems, potentials, clock)
        _, pricing, threshold = problems[0]
        stopwatch = clock.portion()
        if self._search is not None:
            found, bound = self._search(pricing, threshold, clock)
            self._proof_seconds += stopwatch.elapsed
            if bound is not None:
                self._prove_bound(potentials, bound)
            return master.add_link_sets(found) > 0

        pricing.prepare_search(clock)
        preparation_seconds = stopwatch.elapsed
        while self.gap() > self._target_gap and (not while_due or self._is_proof_due(clock)):
            clock.check()
            floor = max(self._floors.next_floor(), 1.0)
            search_clock = self._floors.next_clock(clock)
            found, bound = pricing.search(floor * threshold, search_clock)
            self._proof_seconds += preparation_seconds + search_clock.elapsed
            preparation_seconds = 0.0
            if bound is not None:
                self._prove_bound(potentials, bound)
            if found:
                return master.add_link_sets(found) > 0
            if bound is not None:
                if floor == 1:
                    return False
                self._floors.record_proof(floor, search_clock.elapsed, clock.remaining)
            elif search_clock.expired:
                self._floors.record_failure()
            else:  # The problem has too many items for the search.
                self._has_too_many_items = True
                return False
        return False

    def _price_regions_exactly(
        self, master: Master, problems: list[_RegionPricing], potentials: Floats, clock: Clock
    ) -> bool:
        """Bound the value of a link set in each region. Return whether that added a set."""
        for slack in _RELAXATION_SLACKS:
            total_value_bound = 0.0
            added = 0
            all_finished = True
            for problem in problems:
                found, value_bound = self._search_region(problem, slack, clock)
                added += master.add_link_sets(found)
                if value_bound is None:
                    all_finished = False
                    value_bound = problem.pricing.matching_bound()
                total_value_bound += value_bound
            self._prove_bound(potentials, total_value_bound)
            if added > 0 or not all_finished or self.gap() <= self._target_gap:
                return added > 0
        return False

    def _search_region(self, problem: _RegionPricing, slack: float, clock: Clock) -> PricingResult:
        """Search one region for sets whose value exceeds its threshold by the slack.

        A search stops without a bound soon after it has found a set. A relaxation exists only for
        its bound, so it then searches again above the best set so far, until a search finishes.
        """
        pricing = problem.pricing
        result = pricing.search(problem.threshold * (1 + slack), clock)
        found: list[LinkSet] = list(result.found)
        while result.found and result.bound is None:
            best_value = pricing.value(result.found[-1])
            result = pricing.search(best_value * (1 + slack), clock)
            found += result.found
        return PricingResult(found=found, bound=result.bound)

    def _prove_bound(self, potentials: Floats, value_bound: float) -> None:
        """Report the bound that follows if, at these potentials, no set exceeds ``value_bound``."""
        sender_rates = prove_bound(self._data, self._run, potentials, value_bound)
        self._bound = min(self._bound, self._mean_of_served_flows(sender_rates))

    def _mean_of_served_flows(self, sender_rates: Floats) -> float:
        """Return the geometric mean of the positive flow rates.

        This is the objective, unless some flow can reach no gateway. The objective is then always
        0, and this mean still makes the other flows get their best rates.
        """
        rates = self._data.flow_rates(sender_rates)
        return geometric_mean(rates[rates > 0]) if rates.any() else 0.0
