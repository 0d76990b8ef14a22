"""The best setups that an annealing has seen: those that no other beats in score and in effort."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Ints, Ints2
from optmesh.base.compilation import inline_helper, kernel, kernel_helper
from optmesh.heuristics.deployment.duals import PRECISION

# Each of two scores may be off by the precision of their computation, so closer ones are equal.
_SCORE_TIE = 2 * PRECISION


class Archive(NamedTuple):
    """A fixed number of slots, each with a valid setup.

    Attributes
    ----------
    scores
        For each slot, the logarithm of the setup's value, or -inf if the slot is empty.
    actions, costs
        For each slot, the two measures of effort. One that does not matter to the caller is 0.
    choices
        For each slot, the setup.
    """

    scores: Floats
    actions: Floats
    costs: Floats
    choices: Ints2


def empty_archive(slots: int, item_count: int) -> Archive:
    """Allocate an archive."""
    return Archive(
        scores=np.full(slots, -np.inf),
        actions=np.zeros(slots),
        costs=np.zeros(slots),
        choices=np.zeros((slots, item_count), dtype=np.int32),
    )


@kernel
def offer(archive: Archive, choices: Ints, score: float, actions: float, cost: float) -> None:
    """Call ``record`` from Python."""
    record(archive, choices, score, actions, cost)


@kernel_helper
def record(archive: Archive, choices: Ints, score: float, actions: float, cost: float) -> None:
    """Keep a setup unless another is as good in every way, and drop those that it beats."""
    for slot in range(len(archive.scores)):
        is_no_harder = archive.actions[slot] <= actions and archive.costs[slot] <= cost
        if is_no_harder and archive.scores[slot] >= score - _SCORE_TIE:
            return
    free = -1
    for slot in range(len(archive.scores)):
        is_no_easier = archive.actions[slot] >= actions and archive.costs[slot] >= cost
        if is_no_easier and archive.scores[slot] <= score + _SCORE_TIE:
            archive.scores[slot] = -np.inf
        if archive.scores[slot] == -np.inf:
            free = slot
    if free < 0:
        free = _least_useful_slot(archive)
    archive.scores[free] = score
    archive.actions[free] = actions
    archive.costs[free] = cost
    copy_into(archive.choices[free], choices)


@inline_helper
def _least_useful_slot(archive: Archive) -> int:
    """Return the slot whose score is the least ahead of a setup that takes no more effort."""
    weakest, smallest_lead = 0, np.inf
    for slot in range(len(archive.scores)):
        for other in range(len(archive.scores)):
            if other == slot or archive.actions[other] > archive.actions[slot]:
                continue
            lead = archive.scores[slot] - archive.scores[other]
            if archive.costs[other] <= archive.costs[slot] and lead < smallest_lead:
                weakest, smallest_lead = slot, lead
    return weakest


@inline_helper
def copy_into(target: Ints | Floats, source: Ints | Floats) -> None:
    """Copy an array. An assignment to a slice would allocate, which a helper must not do."""
    for index in range(len(source)):
        target[index] = source[index]
