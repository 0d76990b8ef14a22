"""The search on an island whose budget cannot buy everything: ruin and recreate.

A purchase gains far more than a change of channel, so an annealing soon freezes on its first
purchases. This search sells a random part of them again and again, and lets a short annealing spend
the money anew. Unless a comment gives another reason, the constants were tuned.
"""

import math

from numpy.random import Generator

from optmesh.base.clock import Clock
from optmesh.heuristics.deployment.graph import choices_of, setup_of
from optmesh.heuristics.deployment.islands import IslandSearch, ball_around
from optmesh.heuristics.deployment.metropolis import SCORE, Goal
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.setup import Setup, effort_of

# The shares of a round's remaining time: for annealing without money, for annealing the whole
# island, and then for rebuilding. The rest polishes the best setup.
_FREE_SHARE = 0.2
_GLOBAL_SHARE = 0.1
_REBUILDING_SHARE = 0.85
# A round has this many rebuilds for each thing that is for sale.
_REBUILDS_PER_ITEM = 4
_STEPS_PER_REBUILD = 2000
_STEPS_WITHOUT_MONEY = 10_000
_WORK_PER_REBUILD = 3e-4
# The chances that a rebuild sells anything, and that it may then buy anywhere on the island.
_SELLING_CHANCE = 0.8
_UNFOCUSED_CHANCE = 0.3
# Otherwise its focus has a ball of between so many routers, and so many around each thing sold.
_FOCUS_ROUTERS = (6, 20)
_ROUTERS_AROUND_SALE = 5
# At the start of a round, a rebuild that loses this much of the score is kept with the chance 1/e.
_FIRST_TOLERANCE = 0.02
# A cost counts as lower only by this share, which is far more than the rounding of a sum of prices.
_LEAST_SAVING = 1e-9


def must_choose_purchases(data: DeploymentData, goal: Goal) -> bool:
    """Return whether the things that an island can afford compete for the budget."""
    total = data.prices[data.prices <= goal.budget].sum()
    if goal.tracks_cost:  # Other islands share the budget, so any spending competes with theirs.
        return bool(total > 0)
    return bool(total > goal.budget)


def spend_less(
    data: DeploymentData, setup: Setup, goal: Goal, rng: Generator, clock: Clock
) -> Setup:
    """Search under ever lower budgets, and return the last setup that reaches the goal's target."""
    while (cost := effort_of(data, setup).cost) > 0 and not clock.expired:
        lower = goal._replace(budget=cost * (1 - _LEAST_SAVING), target=math.inf)
        search = PurchaseSearch(data, lower, rng)
        search.sufficient_score = goal.target
        search.adopt_part_of(setup)
        search.improve(clock)
        if search.archive.scores[0] < goal.target:
            break
        setup = setup_of(data, search.archive.choices[0])
    return setup


class PurchaseSearch(IslandSearch):
    """Repeated rebuilding of an island's purchases."""

    _has_tried_without_money = False

    def adopt_part_of(self, setup: Setup) -> None:
        """Sell random purchases of a valid setup until it is within the budget, and adopt that."""
        # Only the purchases of the setup last visited can be sold, so visit it without a limit.
        self._annealer.visit(choices_of(self._data, setup), self._goal._replace(budget=math.inf))
        self.adopt(setup)

    def improve(self, clock: Clock) -> None:
        """Anneal the whole island, rebuild its purchases many times, and polish the best setup."""
        annealer = self._annealer
        if annealer.planned_steps == 0:
            return
        steps = min(_STEPS_PER_REBUILD, annealer.planned_steps)
        count = _REBUILDS_PER_ITEM * len(annealer.state.moves.for_sale)
        if not self._has_tried_without_money and not self._has_sufficient_score():
            self._anneal_without_money(clock.portion(_FREE_SHARE))
        has_plan = self._best_within(self._goal) is not None
        self._anneal_globally(clock.portion(_GLOBAL_SHARE if has_plan else 1.0))
        self._rebuild_repeatedly(count, steps, clock.portion(_REBUILDING_SHARE))
        rebuilding_work = count * steps * annealer.work_per_step
        self._anneal_locally((1 - _REBUILDING_SHARE) * rebuilding_work, clock)

    def _anneal_without_money(self, clock: Clock) -> None:
        """Find what retuning alone gains.

        The archive keeps the first of equally good setups, so money is then spent only for a gain.
        """
        self._has_tried_without_money = True
        annealer, goal = self._annealer, self._goal._replace(budget=0.0)
        annealer.visit(self._start, goal)
        steps = min(_STEPS_WITHOUT_MONEY, annealer.planned_steps)
        annealer.anneal(goal, self.archive, steps, self._draw_temperatures(), clock)

    def _rebuild_repeatedly(self, count: int, steps: int, clock: Clock) -> None:
        """Go from one rebuilt setup to the next, tolerating ever smaller losses."""
        annealer = self._annealer
        is_shared = self._goal.tracks_changes or self._goal.tracks_cost
        start = None
        for number in range(count):
            if self._has_sufficient_score() or clock.expired:
                break
            goal = self._draw_goal()
            # A part of a shared limit differs from one rebuild to the next, and so does its start.
            if start is None or is_shared:
                start = self._best_within(goal)
            if start is None:
                break
            annealer.visit(start, goal)
            tolerance = _FIRST_TOLERANCE * (1 - max(number / count, clock.progress))
            least_score = annealer.state.accepted[SCORE] - self._rng.exponential(tolerance)
            self._rebuild(goal, steps, clock)
            if annealer.is_valid and annealer.state.accepted[SCORE] > least_score:
                start = annealer.state.graph.choices.copy()

    def _rebuild(self, goal: Goal, steps: int, clock: Clock) -> None:
        """Sell a part of the purchases of the setup last visited, and anneal."""
        data, annealer, rng = self._data, self._annealer, self._rng
        sold = self._sell_some(goal) if rng.random() < _SELLING_CHANCE else []
        if rng.random() >= _UNFOCUSED_CHANCE:
            centre, size = rng.integers(len(data.ids)), rng.integers(*_FOCUS_ROUTERS)
            routers = ball_around(data, int(centre), int(size))
            for router in data.item_routers[sold].tolist():
                routers += ball_around(data, router, _ROUTERS_AROUND_SALE)
            annealer.focus(routers)
        if annealer.planned_steps > 0:
            annealer.anneal(goal, self.archive, steps, self._draw_temperatures(), clock)
        annealer.focus(None)
        clock.spend(_WORK_PER_REBUILD)

    def _sell_some(self, goal: Goal) -> list[int]:
        """Sell purchases down to a random part of their cost, mostly a large one. Return them."""
        moves, choices = self._annealer.state.moves, self._annealer.state.graph.choices
        bought = moves.for_sale[choices[moves.for_sale] != NONE]
        budget = math.sqrt(self._rng.random()) * float(moves.price[bought].sum())
        self._annealer.visit(choices.copy(), goal._replace(budget=budget))
        return [item for item in bought.tolist() if choices[item] == NONE]
