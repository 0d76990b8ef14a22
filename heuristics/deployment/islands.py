"""The search on one island, which fills an archive with the island's best setups."""

import math

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.heuristics.deployment.annealing import Annealer, average_weight
from optmesh.heuristics.deployment.archive import empty_archive
from optmesh.heuristics.deployment.graph import choices_of
from optmesh.heuristics.deployment.groups import connected_groups, one_channel_per_group
from optmesh.heuristics.deployment.metropolis import FAULTS, Goal
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.islands import Part, split_into_islands, whole_as_part
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import Setup, current_setup

# An island with more routers than this is too large to evaluate at each step.
_MAX_WHOLE_ROUTERS = 400
# A network with at most so many routers is searched as one island, since splitting takes longer.
_MAX_UNSPLIT_ROUTERS = 12
# The slots of an archive that tells setups apart by their effort.
ARCHIVE_SLOTS = 64

# A round starts with up to so many annealings of the whole island, which take this share of it.
# These and the following constants were tuned.
_ANNEALINGS = 4
_GLOBAL_SHARE = 0.4
# Each of them gets about this share of its planned steps at least, unless it is the only one.
_LEAST_STEP_SHARE = 0.5
# The rest goes to annealings with a focus: the numbers of its routers, and the share of the usual
# steps that it gets.
_LEAST_FOCUS = 8
_MOST_FOCUS = 30
_FOCUS_STEP_SHARE = 0.15
_WORK_PER_FOCUS = 2e-4
# The temperatures, as multiples of a router's average weight. The first is varied by a factor of 2.
_FIRST_TEMPERATURE = 1.0
_LAST_TEMPERATURE = 0.02
# Under max_changes, a move must often undo a good change to make a better one, so it starts hotter.
# And a change has a random penalty between these, in the same unit.
_TEMPERATURE_FACTOR_UNDER_LIMIT = 3.0
_ACTION_PENALTIES = (1e-3, 1.0)
# This share of the annealings gets only a random part of a limit that islands share.
_PARTIAL_LIMIT_CHANCE = 0.7
# A search for a first valid setup takes at least so many steps.
_MIN_REPAIR_STEPS = 2000


def is_large(data: DeploymentData) -> bool:
    """Return whether an island is too large to evaluate as a whole at each step."""
    return len(data.ids) > _MAX_WHOLE_ROUTERS


def islands_to_search(data: DeploymentData) -> list[Part]:
    """Split a network into islands, from the smallest to the largest."""
    if len(data.ids) <= _MAX_UNSPLIT_ROUTERS:
        return [whole_as_part(data)]
    return sorted(split_into_islands(data), key=lambda part: len(part.routers))


def ball_around(data: DeploymentData, centre: int, size: int) -> list[int]:
    """Return so many routers that are the fewest hops from one, by breadth-first search."""
    ball = [centre]
    for router in ball:
        for _link, neighbour in data.links_at[router]:
            if len(ball) < size and neighbour not in ball:
                ball.append(neighbour)
    return ball


class IslandSearch:
    """Repeated annealings of an island as a whole.

    Attributes
    ----------
    archive
        The best valid setups so far. It is empty until one is found.
    sufficient_score
        The search ends at this score. It is 0 by default, at which every router has a share of 1.
    """

    def __init__(self, data: DeploymentData, goal: Goal, rng: Generator) -> None:
        self._data = data
        self._goal = goal
        self._rng = rng
        self.sufficient_score = 0.0
        self._limits_changes = goal.max_changes < len(data.router_of)
        self._unit = average_weight(data)
        promised = BackupPromise(data).dominator
        self._annealer = Annealer(
            data, data.near, promised, rng, computes_scores=not is_large(data)
        )
        self._start = self._choose_start()
        is_shared = goal.tracks_changes or goal.tracks_cost
        self.archive = empty_archive(ARCHIVE_SLOTS if is_shared else 1, len(self._start))
        self._annealer.visit(self._start, goal, self.archive)

    def adopt(self, setup: Setup) -> None:
        """Offer a valid setup to the archive."""
        self._annealer.visit(choices_of(self._data, setup), self._goal, self.archive)

    def improve(self, clock: Clock) -> None:
        """Anneal the whole island a few times, and then one neighbourhood after another."""
        global_work = _ANNEALINGS * self._annealer.planned_steps * self._annealer.work_per_step
        if global_work == 0:
            return
        share = _GLOBAL_SHARE if len(self._data.ids) > _LEAST_FOCUS else 1.0
        self._anneal_globally(clock.portion(share))
        self._anneal_locally(global_work * (1 - share) / share, clock)

    def _anneal_globally(self, clock: Clock) -> None:
        """Anneal the whole island several times.

        The second annealing begins on random channels, the last from the best setup, and the others
        from the start.
        """
        annealer = self._annealer
        # If the time is short, one slow annealing is better than several hasty ones.
        affordable = clock.remaining / (annealer.planned_steps * annealer.work_per_step)
        count = math.ceil(min(_ANNEALINGS, affordable / _LEAST_STEP_SHARE))
        for number in range(count):
            if self._has_sufficient_score() or clock.expired:
                return
            goal = self._draw_goal() if number > 0 else self._goal
            best = self._best_within(goal)
            steps = annealer.planned_steps
            if best is None:
                steps = max(steps, _MIN_REPAIR_STEPS)
            if best is not None and number == _ANNEALINGS - 1:
                annealer.visit(best, goal)
            elif number == 1:
                annealer.visit(self._draw_start(), goal)
            else:
                annealer.visit(self._start, goal)
            portion = clock.portion(1 / (count - number))
            annealer.anneal(goal, self.archive, steps, self._draw_temperatures(), portion)

    def _anneal_locally(self, work: float, clock: Clock) -> None:
        """Anneal random neighbourhoods of the best setup, for about so much work.

        An annealing of the whole island seldom finds the best channels in all of its parts at once.
        This keeps what is good in the other parts.
        """
        annealer = self._annealer
        while work > 0 and not self._has_sufficient_score() and not clock.expired:
            goal = self._draw_goal()
            best = self._best_within(goal)
            if best is None:
                break
            centre = int(self._rng.integers(len(self._data.ids)))
            size = int(self._rng.integers(_LEAST_FOCUS, _MOST_FOCUS))
            annealer.focus(ball_around(self._data, centre, size))
            steps = math.ceil(_FOCUS_STEP_SHARE * annealer.planned_steps)
            annealer.visit(best, goal)
            annealer.anneal(goal, self.archive, steps, self._draw_temperatures(), clock)
            clock.spend(_WORK_PER_FOCUS)
            work -= _WORK_PER_FOCUS + steps * annealer.work_per_step
        annealer.focus(None)

    def _draw_temperatures(self) -> tuple[float, float]:
        first = _FIRST_TEMPERATURE * 2 ** self._rng.uniform(-1, 1)
        if self._limits_changes:
            first *= _TEMPERATURE_FACTOR_UNDER_LIMIT
        return first * self._unit, _LAST_TEMPERATURE * self._unit

    def _has_sufficient_score(self) -> bool:
        """Return whether a setup has a sufficient score, and uses none of a shared limit."""
        archive = self.archive
        is_free = (archive.actions == 0) & (archive.costs == 0)
        return bool((is_free & (archive.scores >= self.sufficient_score)).any())

    def _choose_start(self) -> Ints:
        """Return the current setup, or one with fewer faults in which all channels are allowed."""
        data = self._data
        start = current_setup(data)
        if must_change(data).any():
            start = one_channel_per_group(data, connected_groups(data))
        faults = self._count_faults(start)
        if faults > 0:
            one_channel_per_band = one_channel_per_group(data, data.band)
            if self._count_faults(one_channel_per_band) < faults:
                start = one_channel_per_band
        return choices_of(data, start)

    def _count_faults(self, setup: Setup) -> float:
        self._annealer.visit(choices_of(self._data, setup), self._goal)
        return float(self._annealer.state.accepted[FAULTS])

    def _draw_start(self) -> Ints:
        """Return a start on random channels, from which other valid setups may be in reach."""
        allowed = self._data.allowed
        # All radios share one random order of preference, so that most of their links stay live.
        preference = self._rng.uniform(1, 2, allowed.shape[1])
        start = self._start.copy()
        radios = np.flatnonzero(start[: len(allowed)] != NONE)
        if len(radios) > 0:
            start[radios] = (allowed[radios] * preference).argmax(axis=1)
        return start

    def _draw_goal(self) -> Goal:
        """Return the goal with a random price on the limited effort, or a random part of it.

        Without a price, changes that gain nothing would use up the limit. And what is shared with
        other islands may be worth more there, so the archive also needs setups that use less.
        """
        goal, rng = self._goal, self._rng
        best = self.archive.scores.argmax()
        if self._limits_changes:
            goal = goal._replace(
                action_penalty=self._unit * math.exp(rng.uniform(*np.log(_ACTION_PENALTIES)))
            )
        if goal.tracks_changes and rng.random() < _PARTIAL_LIMIT_CHANCE:
            goal = goal._replace(max_changes=int(rng.integers(self.archive.actions[best] + 1)))
        if goal.tracks_cost and rng.random() < _PARTIAL_LIMIT_CHANCE:
            goal = goal._replace(budget=rng.random() * self.archive.costs[best])
        return goal if self._best_within(goal) is not None else self._goal

    def _best_within(self, goal: Goal) -> Ints | None:
        archive = self.archive
        fits = (archive.actions <= goal.max_changes) & (archive.costs <= goal.budget)
        scores = np.where(fits, archive.scores, -np.inf)
        return archive.choices[scores.argmax()] if scores.max() > -np.inf else None
