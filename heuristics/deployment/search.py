"""``Search``: the search for the best setup of any deployment network."""

from copy import deepcopy

import numpy as np

from optmesh.base.clock import Clock
from optmesh.heuristics.deployment.annealing import plain_goal
from optmesh.heuristics.deployment.graph import setup_of
from optmesh.heuristics.deployment.islands import (
    IslandSearch,
    is_large,
    islands_to_search,
)
from optmesh.heuristics.deployment.knapsack import choose_slots
from optmesh.heuristics.deployment.metropolis import Goal
from optmesh.heuristics.deployment.purchases import PurchaseSearch, must_choose_purchases
from optmesh.heuristics.deployment.windows import WindowSearch
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.islands import Part
from optmesh.problems.deployment.outcome import Outcome, outcome_of
from optmesh.problems.deployment.setup import (
    Setup,
    are_equal,
    count_changes,
    current_setup,
    effort_of,
)


class Search:
    """A simulated annealing of the channels and purchases, which can be resumed.

    Its kernels release the GIL, but one search must not be used by two threads at once.

    Each island is searched by itself. If the islands share ``max_changes`` or a budget, each keeps
    its best setup for every effort, and the limits are then divided among them.

    Parameters
    ----------
    data
        The network, of one island or of many.
    seed
        The seed of the random numbers.
    """

    def __init__(self, data: DeploymentData, seed: int) -> None:
        self._data = data
        islands = islands_to_search(data)
        goal = plain_goal(data)
        if len(islands) > 1:
            is_limited = goal.max_changes < len(data.router_of)
            goal = goal._replace(tracks_changes=is_limited, tracks_cost=goal.budget > 0)
        self._goal = goal
        self._parts: list[Part] = []
        self._searches: list[IslandSearch] = []
        self._best: Outcome | None = None
        self._is_best_outdated = True
        # The kernels take for granted that every radio has a channel that is allowed.
        if data.allowed[np.isnan(data.interface_price)].any(axis=1).all():
            rng = np.random.default_rng(seed)
            for part in islands:
                search_class = _search_class_for(part.data, goal)
                self._parts.append(part)
                self._searches.append(search_class(part.data, goal, rng))

    @property
    def best(self) -> Outcome | None:
        """The best valid plan so far, or None. It is evaluated when it is first asked for."""
        if self._is_best_outdated and self._searches:
            self._is_best_outdated = False
            setup = self._combine_islands()
            if setup is not None:
                self._keep_if_better(setup)
        return self._best

    def improve(self, clock: Clock) -> None:
        """Run one round of annealings, which is fitted to the clock.

        A round has a length that suits the network, so it may end long before the clock does.
        """
        # The small islands come first, and leave the time that they do not need to the large ones.
        routers_left = len(self._data.ids)
        for part, search in zip(self._parts, self._searches, strict=True):
            search.improve(clock.portion(len(part.routers) / routers_left))
            routers_left -= len(part.routers)
        self._is_best_outdated = True

    def adopt(self, setup: Setup) -> None:
        """Offer a valid setup, both as a whole and island by island."""
        for part, search in zip(self._parts, self._searches, strict=True):
            search.adopt(part.extract(setup))
        self._keep_if_better(deepcopy(setup))
        self._is_best_outdated = True

    def adopt_affordable_islands(self, setup: Setup) -> None:
        """Take the islands that fit the limits from a setup that is valid but for those limits."""
        for part, search in zip(self._parts, self._searches, strict=True):
            own = part.extract(setup)
            fits_changes = count_changes(part.data, own) <= self._goal.max_changes
            if fits_changes and effort_of(part.data, own).cost <= self._goal.budget:
                search.adopt(own)
        self._is_best_outdated = True

    def _combine_islands(self) -> Setup | None:
        archives = [search.archive for search in self._searches]
        weights = [float(part.data.weight.sum()) for part in self._parts]
        slots = choose_slots(archives, weights, self._goal)
        if slots is None:
            return None
        setup = current_setup(self._data)
        for part, archive, slot in zip(self._parts, archives, slots, strict=True):
            part.insert(setup_of(part.data, archive.choices[slot]), setup)
        return setup

    def _keep_if_better(self, setup: Setup) -> None:
        if self._best is not None and are_equal(setup, self._best.setup):
            return
        outcome = outcome_of(self._data, setup)
        if self._best is None or outcome.value > self._best.value:
            self._best = outcome


def _search_class_for(island: DeploymentData, goal: Goal) -> type[IslandSearch]:
    if is_large(island):
        return WindowSearch
    return PurchaseSearch if must_choose_purchases(island, goal) else IslandSearch
