"""Heuristic pricing: take a few arcs out of a set, and refill it greedily with some noise."""

import numpy as np

from optmesh.base.arrays import Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import kernel, kernel_helper, random_uniform
from optmesh.formulations.linksets.powers import LinkSetStacks, highest_feasible_level, push, shrink


@kernel_helper
def _refill(
    sets: LinkSetStacks, weights: Floats2, priced: Ints, candidates: Ints, dice: Longs
) -> int:
    """Add arcs until none fits. Returns the work done."""
    count, work, noise = len(priced), 0, random_uniform(dice)
    for at in range(count):
        candidates[at] = priced[at]
    while count:
        kept, best, chosen, chosen_level = 0, 0.0, -1, 0
        work += count
        for at in range(count):
            arc = candidates[at]
            level = highest_feasible_level(sets, 0, arc)
            if level >= 0 and weights[arc, level] > 0:
                candidates[kept] = arc
                kept += 1
                score = weights[arc, level] * (1.01 - noise * random_uniform(dice))
                if score > best:
                    best, chosen, chosen_level = score, arc, level
        count = kept
        if chosen >= 0:
            # A lower rate leaves room for others.
            if kept > 1 and random_uniform(dice) < 0.3:
                chosen_level = int(random_uniform(dice) * (chosen_level + 1))
            push(sets, 0, chosen, chosen_level)
    return work


@kernel_helper
def _keep_some(
    sets: LinkSetStacks, weights: Floats2, members: Ints2, size: int, priced: Ints, dice: Longs
) -> None:
    """Rebuild a set around a change: a newcomer that pushes others out, or a few leavers."""
    shrink(sets, 0, 0)
    leaving = 1.5 / max(size, 2)
    if random_uniform(dice) < 0.5:
        arc = priced[int(random_uniform(dice) * len(priced))]
        level = highest_feasible_level(sets, 0, arc)
        push(sets, 0, arc, min(level, int(random_uniform(dice) * 1.3 * (level + 1))))
        leaving /= 4
    for at in range(size):
        other = at + int(random_uniform(dice) * (size - at))
        arc, wanted = members[other, 0], members[other, 1]
        members[other, 0], members[other, 1] = members[at, 0], members[at, 1]
        members[at, 0], members[at, 1] = arc, wanted
        if weights[arc, wanted] > 0 and random_uniform(dice) >= leaving:
            level = highest_feasible_level(sets, 0, arc)
            if level >= 0:
                push(sets, 0, arc, level if random_uniform(dice) < leaving else min(level, wanted))


@kernel_helper
def _copy(sets: LinkSetStacks, members: Ints2) -> int:
    for at in range(sets.size[0]):
        members[at, 0], members[at, 1] = sets.arcs[0, at], sets.levels[0, at]
    return int(sets.size[0])


@kernel
def climb(
    sets: LinkSetStacks, weights: Floats2, priced: Ints, start: Ints2, steps: int, dice: Longs
) -> tuple[Ints2, int]:
    """The best set seen on a walk from a start, as rows of arc and level, and the work done."""
    members = np.empty((sets.arcs.shape[1], 2), np.int32)
    best = np.empty((sets.arcs.shape[1], 2), np.int32)
    candidates, size, value = np.empty_like(priced), len(start), 0.0
    for at in range(size):
        members[at, 0], members[at, 1] = start[at, 0], start[at, 1]
        value += weights[start[at, 0], start[at, 1]]
    best_size, highest, work = 0, 0.0, 0
    for _ in range(steps):
        _keep_some(sets, weights, members, size, priced, dice)
        work += size * size + _refill(sets, weights, priced, candidates, dice)
        reached = 0.0
        for at in range(sets.size[0]):
            reached += weights[sets.arcs[0, at], sets.levels[0, at]]
        if reached >= value * (1 - 0.1 * random_uniform(dice) / max(size, 1)):
            size, value = _copy(sets, members), reached
        if reached > highest:
            best_size, highest = _copy(sets, best), reached
    return best[:best_size], work
