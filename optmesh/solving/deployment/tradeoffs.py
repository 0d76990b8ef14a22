"""The gain against the budget, and against the number of changes.

Each point of a curve is a short solve of the instance under a lower limit. The limits are solved in
ascending order, and each solve starts from the best plan that is known within its limit.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count
from typing import Literal

import numpy as np
import pandas as pd

from optmesh.base.clock import Clock
from optmesh.core.result import relative_gap, status_of_plan
from optmesh.core.run import CLOSED_GAP
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import NONE
from optmesh.problems.deployment.outcome import outcome_of
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import channels_before_changes
from optmesh.problems.verdict import round_significant
from optmesh.solving.deployment.continuation import least_useful_seconds, solve_briefly
from optmesh.solving.deployment.plan_pool import GAIN_DECIMALS, CheckedPlan, Limits, PlanPool

# The budgets below a plan's cost divide it into at most this many steps.
_BUDGET_STEPS = 6
# A float holds this many significant digits exactly.
_BUDGET_DIGITS = 15
# The numbers of changes that are tried beyond the forced ones: the first few, and then these
# times 1, 10, 100 and so on.
_FIRST_CHANGES = (0, 1, 2, 3, 4, 5, 7)
_LATER_CHANGES = (10, 15, 20, 30, 50)
# The solve with a budget of 0 gets this many times the time of another, since the answer quotes it.
_WEIGHT_OF_NO_BUDGET = 2


class Curve:
    """The best plans of a pool against one key of the problem."""

    def __init__(self, pool: PlanPool, key: Literal["budget", "max_changes"]) -> None:
        self._pool = pool
        self._key = key
        self._tried: list[float] = []

    @cached_property
    def _planned(self) -> list[float]:
        """The limits to try. They suit the plan that is the best when they are first needed."""
        return _budgets(self._pool) if self._key == "budget" else _numbers_of_changes(self._pool)

    @property
    def untried(self) -> list[float]:
        """The limits that belong on the curve, but for which there was no time."""
        return [limit for limit in self._planned if not self._is_known(limit)]

    def trace(self, clock: Clock) -> None:
        """Solve the instance under a series of limits. If the time is short, try fewer of them."""
        pool = self._pool
        waiting = list(self._planned)
        while waiting:
            limit = waiting[0]
            if not self._is_shown(limit) or self._is_settled(limit):
                del waiting[0]
                continue
            affordable = clock.remaining / least_useful_seconds(pool.data)
            if affordable < 1:
                return
            if affordable < len(waiting):
                places = np.linspace(0, len(waiting), int(affordable), endpoint=False)
                waiting = [waiting[int(place)] for place in places]
            weight = _WEIGHT_OF_NO_BUDGET if self._key == "budget" and limit == 0 else 1
            self._solve(limit, clock.portion(weight / (weight + len(waiting) - 1)))
            if not clock.stopped():
                self._tried.append(waiting.pop(0))

    def ensure_zero(self, clock: Clock, interrupted: Callable[[], bool]) -> None:
        """Solve for a limit of 0 if ``trace`` has not, even though the clock has expired."""
        if self._is_known(0) or interrupted():
            return
        seconds = _WEIGHT_OF_NO_BUDGET * least_useful_seconds(self._pool.data)
        self._solve(0, Clock(seconds, interrupted, clock.meter))
        if not interrupted():
            self._tried.append(0)

    def table(self) -> pd.DataFrame:
        """Return a row for each limit that was tried. The last row is the pool's best plan."""
        pool = self._pool
        last = pool.data.problem.budget if self._key == "budget" else pool.best.metrics["changes"]
        rows = [
            self._row(limit, pool.best_within(self._limits(limit)))
            for limit in self._planned
            if self._is_shown(limit) and self._is_known(limit)
        ]
        rows.append(self._row(last, pool.best))
        columns = [self._key, "status", "cost", "purchases", "changes", "objective", "bound"]
        table = pd.DataFrame(rows, columns=[*columns, "typical_mbps"])
        table = table.astype({"purchases": "Int64", "changes": "Int64", "bound": float})
        # Of two plans that count as equally good, the one with the lower limit may be ahead by one
        # part in a million.
        table["objective"] = table["objective"][::-1].cummin()
        current = pool.current_value if pool.current_value > 0 else math.nan
        table[["gain", "gain_bound"]] = (table[["objective", "bound"]] / current).round(
            GAIN_DECIMALS
        )
        return table

    def _limits(self, limit: float) -> Limits:
        return Limits(**{self._key: limit})

    def _is_shown(self, limit: float) -> bool:
        """Return whether a limit rules out the best plan. A budget of 0 is shown in any case."""
        if self._key == "budget" and limit == 0:
            return True
        return not self._pool.fits(self._pool.best, self._limits(limit))

    def _is_known(self, limit: float) -> bool:
        """Return whether a solve has covered a limit, or none is needed."""
        covers_best = self._pool.fits(self._pool.best, self._limits(limit))
        return covers_best or limit in self._tried or self._is_settled(limit)

    def _is_settled(self, limit: float) -> bool:
        """Return whether the plans and bounds that are known leave nothing to find."""
        best = self._pool.best_within(self._limits(limit))
        bound = self._pool.bound_within(self._limits(limit))
        value = 0.0 if best is None else best.value
        return bound is not None and value >= bound * (1 - CLOSED_GAP)

    def _solve(self, limit: float, clock: Clock) -> None:
        pool = self._pool
        if self._key == "max_changes" and limit == 0:
            _offer_purchases_alone(pool)
        problem = pool.instance.problem.replace(**{self._key: limit})
        known = pool.best_within(self._limits(limit))
        start = None if known is None else known.plan
        instance = pool.instance.replace(problem=problem)
        result = solve_briefly(instance, start, pool.seed, clock, richer=pool.best.setup)
        pool.add_result(result, self._limits(limit))

    def _row(self, limit: float, best: CheckedPlan | None) -> dict[str, object]:
        data = self._pool.data
        bound = self._pool.bound_within(self._limits(limit))
        if best is None and bound == 0:
            return {self._key: limit, "status": "infeasible"}
        if best is None:
            return {self._key: limit, "status": "no_solution", "bound": bound}
        if bound is not None:
            bound = max(bound, best.value)  # A plan may beat a bound by rounding.
        mbps = (best.shares * data.weight)[data.counted]
        return {
            self._key: limit,
            "status": status_of_plan(relative_gap(best.value, bound)),
            **{name: best.metrics[name] for name in ("cost", "purchases", "changes")},
            "objective": best.value,
            "bound": bound,
            "typical_mbps": round_significant(float(np.median(mbps))) if len(mbps) else math.nan,
        }


def _offer_purchases_alone(pool: PlanPool) -> None:
    """Add the best plan's purchases on the current channels, which a short search may not find."""
    data, setup = pool.data, pool.best.setup
    channels = channels_before_changes(data, setup)
    setup = setup._replace(channels=channels)
    existing = np.flatnonzero(channels != NONE)
    is_allowed = data.allowed[existing, channels[existing]].all()
    if pool.best.plan.purchases and is_allowed and not any(setup_violations(data, setup)):
        pool.add_outcome(outcome_of(data, setup))


def _budgets(pool: PlanPool) -> list[float]:
    """Return 0, and some multiples of the lowest price below the cost of the best plan."""
    cost = pool.best.cost
    if cost == 0:
        return [0.0]
    lowest_price = pool.data.prices[pool.data.prices > 0].min()
    multiples = np.round(np.arange(_BUDGET_STEPS) / _BUDGET_STEPS * cost / lowest_price)
    # Only the rounding of the product is taken off, so that each budget still pays for its items.
    budgets = {round_significant(lowest_price * n, _BUDGET_DIGITS) for n in (1, *multiples)}
    return sorted(budget for budget in budgets if budget < cost)


def _numbers_of_changes(pool: PlanPool) -> list[float]:
    """Return the first few numbers of changes, and then ever wider steps up to the best plan's."""
    forced = int(must_change(pool.data).sum())
    most = pool.best.metrics["changes"]
    numbers: list[float] = []
    if forced > 0:
        numbers.append(forced - 1)  # The curve also shows that fewer changes give no plan.
    for extra in _rising_counts():
        if forced + extra >= most:
            break
        numbers.append(forced + extra)
    return numbers


def _rising_counts() -> Iterator[int]:
    yield from _FIRST_CHANGES
    for power in count():
        yield from (number * 10**power for number in _LATER_CHANGES)
