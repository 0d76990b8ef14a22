"""The search on one island, which fills an archive with the island's best setups."""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.heuristics.deployment.annealing import Annealer
from optmesh.heuristics.deployment.archive import empty_archive
from optmesh.heuristics.deployment.graph import choices_of
from optmesh.heuristics.deployment.groups import connected_groups, one_channel_per_group
from optmesh.heuristics.deployment.metropolis import FAULTS, Goal
from optmesh.network.interference import Conflicts
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.islands import Part, restrict_to, split_into_islands
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import Setup, current_setup

# An island with more routers is too slow to value whole at each step.
MAX_WHOLE_ROUTERS = 250
# A network with at most so many routers is searched as one island, since splitting takes longer.
_MAX_UNSPLIT_ROUTERS = 12
# The slots of an archive that tells setups apart by their effort.
ARCHIVE_SLOTS = 64

# One round has so many annealings. This and the following constants were tuned.
_ANNEALINGS = 6
# The temperatures, as multiples of the weight that a router has in the score on average.
_FIRST_TEMPERATURE = 0.5
_LAST_TEMPERATURE = 0.01
# An annealing that starts from the best setup is this much cooler at first.
_REHEATING = 0.4
# A search for a first valid setup takes at least so many steps.
_MIN_REPAIR_STEPS = 2000


def islands_with_nearness(data: DeploymentData) -> list[tuple[Part, Conflicts]]:
    """Split a network into islands, from the smallest to the largest, each with its near links."""
    parts = split_into_islands(data) if len(data.ids) > _MAX_UNSPLIT_ROUTERS else []
    if len(parts) <= 1:
        whole = restrict_to(data, np.arange(len(data.ids), dtype=np.int32))
        return [(Part(data, whole.routers, whole.interfaces, whole.links), data.near)]
    parts.sort(key=lambda part: len(part.routers))
    return [(part, data.near[part.links][:, part.links]) for part in parts]


class IslandSearch:
    """Repeated annealings of an island as a whole.

    Attributes
    ----------
    archive
        The best valid setups so far. It is empty until one is found.
    """

    def __init__(self, data: DeploymentData, near: Conflicts, goal: Goal, rng: Generator) -> None:
        self._data = data
        self._goal = goal
        self._rng = rng
        promised = BackupPromise(data).dominator
        self._annealer = Annealer(data, near, promised, rng, len(data.ids) <= MAX_WHOLE_ROUTERS)
        self._start = self._choose_start()
        is_shared = goal.tracks_changes or goal.tracks_cost
        self.archive = empty_archive(ARCHIVE_SLOTS if is_shared else 1, len(self._start))
        self._annealer.visit(self._start, goal, self.archive)

    @property
    def planned_work(self) -> float:
        """The work of a round that no clock cuts short."""
        return _ANNEALINGS * self._annealer.planned_steps * self._annealer.work_per_step

    def adopt(self, setup: Setup) -> None:
        """Offer a valid setup to the archive."""
        self._annealer.visit(choices_of(self._data, setup), self._goal, self.archive)

    def improve(self, clock: Clock) -> None:
        """Anneal a few times, in turn from the start and from the best setup."""
        annealer = self._annealer
        unit = 1 / max(1, int(self._data.counted.sum()))
        for number in range(_ANNEALINGS):
            if annealer.planned_steps == 0 or self._is_perfect() or clock.expired:
                return
            goal = self._draw_goal(unit) if number > 0 else self._goal
            first = _FIRST_TEMPERATURE * unit * 2 ** self._rng.uniform(-1, 1)
            best = self._best_within(goal)
            steps = annealer.planned_steps
            if best is None:
                steps = max(steps, _MIN_REPAIR_STEPS)
            if best is None or number % 2 == 0:
                annealer.visit(self._start if number != 2 else self._draw_start(), goal)
            else:
                annealer.visit(best, goal)
                first *= _REHEATING
            temperatures = (first, _LAST_TEMPERATURE * unit)
            portion = clock.portion(1 / (_ANNEALINGS - number))
            annealer.anneal(goal, self.archive, steps, temperatures, portion)

    def _is_perfect(self) -> bool:
        """Return whether every router gets all of its demand, at no effort that others share."""
        archive = self.archive
        return bool(((archive.scores == 0) & (archive.steps == 0) & (archive.costs == 0)).any())

    def _choose_start(self) -> Ints:
        """Return the current setup, or one with fewer faults in which all channels are allowed."""
        data = self._data
        setups = [current_setup(data)]
        if must_change(data).any():
            setups = [one_channel_per_group(data, connected_groups(data))]
        faults = [self._count_faults(setups[0])]
        if faults[0] > 0:
            setups.append(one_channel_per_group(data, data.band))
            faults.append(self._count_faults(setups[1]))
        return choices_of(data, setups[faults.index(min(faults))])

    def _count_faults(self, setup: Setup) -> float:
        self._annealer.visit(choices_of(self._data, setup), self._goal)
        return float(self._annealer.state.standing[FAULTS])

    def _draw_start(self) -> Ints:
        """Return a start on random channels, from which other valid setups may be in reach."""
        allowed = self._data.allowed
        liking = self._rng.uniform(1, 2, allowed.shape[1])
        start = self._start.copy()
        radios = np.flatnonzero(start[: len(allowed)] != NONE)
        if len(radios) > 0:
            start[radios] = (allowed[radios] * liking).argmax(axis=1)
        return start

    def _draw_goal(self, unit: float) -> Goal:
        """Return the goal with a random price on the limited effort, or a random part of it.

        Without a price, changes that gain nothing would use up the limit. And what is shared with
        other islands may be worth more there, so the archive needs modest setups too.
        """
        goal, rng = self._goal, self._rng
        best = self.archive.scores.argmax()
        if goal.max_changes < len(self._data.router_of):
            goal = goal._replace(step_price=unit * 10 ** rng.uniform(-3, -0.5))
        if goal.tracks_changes and rng.random() < 0.7:
            goal = goal._replace(max_changes=int(rng.integers(self.archive.steps[best] + 1)))
        if goal.tracks_cost and rng.random() < 0.7:
            goal = goal._replace(budget=rng.random() * self.archive.costs[best])
        return goal if self._best_within(goal) is not None else self._goal

    def _best_within(self, goal: Goal) -> Ints | None:
        archive = self.archive
        fits = (archive.steps <= goal.max_changes) & (archive.costs <= goal.budget)
        scores = np.where(fits, archive.scores, -np.inf)
        return archive.choices[scores.argmax()] if scores.max() > -np.inf else None
