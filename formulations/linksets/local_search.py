"""Heuristic pricing: a random walk over link sets, by removing a few arcs and refilling greedily.

Throughout, ``weights[arc, level]`` is what an arc adds to a set's value at that level,
``priced_arcs`` lists the arcs whose weight is positive at some level, and ``rng_state`` is the
state of ``random_uniform``. The set that is being built is the first of the stacks.
"""

import numpy as np

from optmesh.base.arrays import Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import kernel, kernel_helper, random_uniform
from optmesh.formulations.linksets.powers import (
    ARC,
    FIRST_STACK,
    LEVEL,
    NO_LEVEL,
    LinkSetStacks,
    copy_members,
    highest_feasible_level,
    push,
    shrink,
)

# These constants are tuned. They affect how soon good sets are found, but never a bound.

# The mean number of members that a perturbation removes at random.
_MEAN_REMOVALS = 1.5
# The chance that a perturbation forces a random arc into the set.
_INSERTION_CHANCE = 0.5
# A forced arc displaces members itself, so random removals are then rarer by this factor.
_FEWER_REMOVALS_AFTER_INSERTION = 4
# A forced arc's level is drawn from a range this much too long, and then cut to the highest
# feasible level. That makes the highest level the most likely one.
_LEVEL_RANGE_STRETCH = 1.3
# The greedy choice multiplies each weight by this number minus a random amount below 1. It is
# above 1, so that the product stays clearly positive.
_SCORE_FACTOR = 1.01
# The chance that a greedily chosen arc gets a random level, which may leave room for other arcs.
_RANDOM_LEVEL_CHANCE = 0.3
# The walk accepts a worse set if the loss is at most a random part of this share of the mean
# weight of a member.
_ACCEPTED_LOSS = 0.1

_NO_ARC = -1


@kernel
def random_walk(
    stacks: LinkSetStacks,
    weights: Floats2,
    priced_arcs: Ints,
    start: Ints2,
    steps: int,
    rng_state: Longs,
) -> tuple[Ints2, int]:
    """Walk from a link set, and return the most valuable set that a step made, and the work done.

    Each step perturbs the current set and refills it greedily. The outcome becomes the current
    set unless it is clearly worse. Sets are given and returned as rows of arc and level, and the
    start may be empty.
    """
    current = np.empty((stacks.arcs.shape[1], 2), np.int32)
    current_size = len(start)
    current_value = 0.0
    for member in range(current_size):
        current[member, ARC] = start[member, ARC]
        current[member, LEVEL] = start[member, LEVEL]
        current_value += weights[start[member, ARC], start[member, LEVEL]]

    best = np.empty((stacks.arcs.shape[1], 2), np.int32)
    best_size = 0
    best_value = 0.0
    candidates = np.empty_like(priced_arcs)
    work = 0
    for _ in range(steps):
        _perturb(stacks, weights, current, current_size, priced_arcs, rng_state)
        work += current_size * current_size
        work += _refill(stacks, weights, priced_arcs, candidates, rng_state)
        value = 0.0
        for member in range(stacks.size[FIRST_STACK]):
            value += weights[stacks.arcs[FIRST_STACK, member], stacks.levels[FIRST_STACK, member]]

        accepted_loss = _ACCEPTED_LOSS * random_uniform(rng_state) / max(current_size, 1)
        if value >= current_value * (1 - accepted_loss):
            current_size = copy_members(stacks, current)
            current_value = value
        if value > best_value:
            best_size = copy_members(stacks, best)
            best_value = value
    return best[:best_size], work


@kernel_helper
def _perturb(
    stacks: LinkSetStacks,
    weights: Floats2,
    members: Ints2,
    size: int,
    priced_arcs: Ints,
    rng_state: Longs,
) -> None:
    """Build a random variation of a set, which is given as the first ``size`` rows of ``members``.

    The stack is emptied, and sometimes a random arc is forced into it first. The members then
    return in random order. A member stays out if it has no positive weight, if it no longer fits,
    or by chance. Otherwise it gets its former level, or the highest that still fits if that is
    lower. By chance it gets the highest level that fits even if that is above its former one.
    """
    shrink(stacks, FIRST_STACK, 0)
    change_chance = _MEAN_REMOVALS / max(size, 2)
    if random_uniform(rng_state) < _INSERTION_CHANCE:
        arc = priced_arcs[int(random_uniform(rng_state) * len(priced_arcs))]
        highest = highest_feasible_level(stacks, FIRST_STACK, arc)
        drawn = int(random_uniform(rng_state) * _LEVEL_RANGE_STRETCH * (highest + 1))
        push(stacks, FIRST_STACK, arc, min(highest, drawn))
        change_chance /= _FEWER_REMOVALS_AFTER_INSERTION

    for index in range(size):
        # This is one step of a Fisher-Yates shuffle: swap a random later member to this index.
        other = index + int(random_uniform(rng_state) * (size - index))
        arc = members[other, ARC]
        former_level = members[other, LEVEL]
        members[other, ARC] = members[index, ARC]
        members[other, LEVEL] = members[index, LEVEL]
        members[index, ARC] = arc
        members[index, LEVEL] = former_level

        if weights[arc, former_level] > 0 and random_uniform(rng_state) >= change_chance:
            level = highest_feasible_level(stacks, FIRST_STACK, arc)
            if level > NO_LEVEL:
                if random_uniform(rng_state) >= change_chance:
                    level = min(level, former_level)
                push(stacks, FIRST_STACK, arc, level)


@kernel_helper
def _refill(
    stacks: LinkSetStacks, weights: Floats2, priced_arcs: Ints, candidates: Ints, rng_state: Longs
) -> int:
    """Add arcs to the set greedily until none fits, and return the number of arcs tested.

    Each round scores every candidate by its weight at the highest level that fits, times a random
    factor, and adds the best. The strength of the randomness is drawn once per call. An arc that
    does not fit cannot fit after the set has grown, so it is dropped from ``candidates``, which
    is working memory of the same length as ``priced_arcs``.
    """
    randomness = random_uniform(rng_state)
    candidate_count = len(priced_arcs)
    for index in range(candidate_count):
        candidates[index] = priced_arcs[index]

    work = 0
    while candidate_count > 0:
        work += candidate_count
        kept_count = 0
        best_score = 0.0
        best_arc = _NO_ARC
        best_level = 0
        for index in range(candidate_count):
            arc = candidates[index]
            level = highest_feasible_level(stacks, FIRST_STACK, arc)
            if level > NO_LEVEL and weights[arc, level] > 0:
                candidates[kept_count] = arc
                kept_count += 1
                factor = _SCORE_FACTOR - randomness * random_uniform(rng_state)
                score = weights[arc, level] * factor
                if score > best_score:
                    best_score = score
                    best_arc = arc
                    best_level = level
        candidate_count = kept_count

        if best_arc != _NO_ARC:
            if kept_count > 1 and random_uniform(rng_state) < _RANDOM_LEVEL_CHANCE:
                best_level = int(random_uniform(rng_state) * (best_level + 1))
            push(stacks, FIRST_STACK, best_arc, best_level)
    return work
