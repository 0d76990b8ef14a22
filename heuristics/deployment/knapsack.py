"""The division of ``max_changes`` and the budget among islands: a multiple-choice knapsack."""

import numpy as np

from optmesh.base.arrays import Floats, Ints
from optmesh.heuristics.deployment.archive import Archive
from optmesh.heuristics.deployment.metropolis import Goal

# The dynamic program keeps about so many partial solutions. Up to that number, it is exact.
_MAX_STATES = 2048


def choose_slots(archives: list[Archive], weights: list[float], goal: Goal) -> list[int] | None:
    """Choose a slot of each island's archive, so that the whole is best and within the limits.

    The score of the whole is the least of the islands' scores, or their sum with the given weights.
    The result is None if no choice is within the limits.
    """
    options = [np.flatnonzero(archive.scores > -np.inf) for archive in archives]
    if any(len(slots) == 0 for slots in options):
        return None
    # Every island needs its least changes in any case, so only those beyond them are counted.
    least = [archive.actions[slots].min() for archive, slots in zip(archives, options, strict=True)]
    spare_changes = goal.max_changes - sum(least)

    # A state is a choice of slots for the islands so far. At first there is only the empty choice.
    scores, changes, costs = np.zeros(1), np.zeros(1), np.zeros(1)
    kept_by_island = []
    for archive, slots, weight, needed in zip(archives, options, weights, least, strict=True):
        if goal.fair:
            scores = np.minimum.outer(scores, archive.scores[slots]).ravel()
        else:
            scores = np.add.outer(scores, weight * archive.scores[slots]).ravel()
        changes = np.add.outer(changes, archive.actions[slots] - needed).ravel()
        costs = np.add.outer(costs, archive.costs[slots]).ravel()
        kept = np.flatnonzero((changes <= spare_changes) & (costs <= goal.budget))
        if len(kept) == 0:
            return None
        if len(slots) > 1:
            kept = kept[_states_to_keep(scores[kept], changes[kept], costs[kept])]
        scores, changes, costs = scores[kept], changes[kept], costs[kept]
        kept_by_island.append(kept)

    # Trace the best state back. Each state was numbered by its predecessor and its last option.
    state = int(np.lexsort((changes, costs, -scores))[0])
    chosen = []
    for slots, kept in zip(reversed(options), reversed(kept_by_island), strict=True):
        state, option = divmod(int(kept[state]), len(slots))
        chosen.append(int(slots[option]))
    return chosen[::-1]


def _states_to_keep(scores: Floats, changes: Floats, costs: Floats) -> Ints:
    """Return the partial solutions to keep: the best for each effort, on a grid if need be."""
    by_merit = np.lexsort((changes, costs, -scores))
    # A level is the rank of a value among the distinct ones. Halving it makes the grid coarser.
    _values, change_level = np.unique(changes[by_merit], return_inverse=True)
    _values, cost_level = np.unique(costs[by_merit], return_inverse=True)
    while True:
        cells = change_level * (cost_level.max() + 1) + cost_level
        _cells, firsts = np.unique(cells, return_index=True)
        if len(firsts) <= _MAX_STATES:
            # The cheapest is kept as well, because later islands may need what the others spend.
            cheapest = np.lexsort((-scores, changes, costs))[0]
            return np.union1d(by_merit[firsts], [cheapest]).astype(np.int32)
        if change_level.max() > cost_level.max():
            change_level = change_level // 2
        else:
            cost_level = cost_level // 2
