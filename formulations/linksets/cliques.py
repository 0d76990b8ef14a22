"""Finding heavy cliques: groups of items that conflict pairwise, so that a link set holds only one.

A clique is a bit set, as ``conflicts.py`` describes. Throughout, ``conflicts`` has a row for each
item with all the items that conflict with it, and ``order`` lists items from the heaviest down.
The statement ``bits &= bits - 1`` clears the lowest set bit of a word.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Ints, Longs, Longs2
from optmesh.base.compilation import as_int64, kernel, kernel_helper, random_uniform, trailing_zeros
from optmesh.formulations.linksets.conflicts import (
    WORD_BITS,
    ConflictTable,
    describe_candidate,
    find_conflicts,
    new_conflict_table,
)
from optmesh.formulations.linksets.items import Items
from optmesh.formulations.linksets.powers import FIRST_STACK, LinkSetStacks, shrink

# A move of the local search looks at this many random items, and forces in the one that displaces
# the least weight. The value is tuned.
_ITEMS_PER_MOVE = 12


class CliqueSearch(NamedTuple):
    """The conflicts among some items, and the working memory for finding cliques of them."""

    conflicts: Longs2
    candidates: Longs
    trial: Longs
    members: Ints


def new_clique_search(stacks: LinkSetStacks, items: Items) -> CliqueSearch:
    """Find all conflicts among some items, each of which must be able to send alone."""
    table = new_conflict_table(len(stacks.snr), len(items.arcs))
    shrink(stacks, FIRST_STACK, 0)
    _fill_table(stacks, table, items.arcs, items.levels)
    words = table.conflicts.shape[1]
    return CliqueSearch(
        conflicts=table.conflicts,
        candidates=np.zeros(words, np.int64),
        trial=np.zeros(words, np.int64),
        members=np.zeros(len(items.arcs), np.int32),
    )


def pack_cliques(members: Bools2) -> Longs2:
    """Convert rows that say by item whether it is a member to bit sets."""
    padded = np.pad(members, ((0, 0), (0, -members.shape[1] % WORD_BITS)))
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").astype(np.int64)


def unpack_cliques(cliques: Longs2, items: int) -> Bools2:
    """Convert bit sets to rows that say by item whether it is a member."""
    octets = cliques.astype("<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=items, bitorder="little").view(bool)


@kernel
def _fill_table(stacks: LinkSetStacks, table: ConflictTable, arcs: Ints, levels: Ints) -> None:
    """Fill the whole table of conflicts, for a stack that is empty."""
    for item in range(len(arcs)):
        describe_candidate(stacks, table, item, arcs[item], levels[item])
    find_conflicts(stacks, table, len(arcs), True)


@kernel
def complete_clique(search: CliqueSearch, clique: Longs, order: Ints) -> None:
    """Add each item of ``order`` to the clique if it conflicts with all members so far."""
    _complete(search, clique, order)


@kernel
def improve_clique(
    search: CliqueSearch, clique: Longs, weights: Floats, order: Ints, moves: int, rng_state: Longs
) -> float:
    """Make a clique heavier by local search among the items of ``order``, and return its weight.

    A move forces an item into the clique, drops the members that do not conflict with it, and
    completes the clique greedily. It is kept if it loses no weight. The clique may be empty at
    first, and its members that ``order`` lacks are dropped.
    """
    size = 0
    weight = 0.0
    for item in order:
        if _contains(clique, item):
            search.members[size] = item
            size += 1
            weight += weights[item]

    for _ in range(moves):
        forced = _choose_item(search, size, weights, order, rng_state)
        for word in range(len(clique)):
            search.trial[word] = 0
        search.trial[forced // WORD_BITS] = as_int64(1) << (forced % WORD_BITS)
        for member in search.members[:size]:
            if _contains(search.conflicts[forced], member):
                search.trial[member // WORD_BITS] |= as_int64(1) << (member % WORD_BITS)
        _complete(search, search.trial, order)

        trial_weight = 0.0
        for item in order:
            if _contains(search.trial, item):
                trial_weight += weights[item]
        if trial_weight >= weight:
            weight = trial_weight
            size = 0
            for item in order:
                if _contains(search.trial, item):
                    search.members[size] = item
                    size += 1

    for word in range(len(clique)):
        clique[word] = 0
    for member in search.members[:size]:
        clique[member // WORD_BITS] |= as_int64(1) << (member % WORD_BITS)
    return weight


@kernel_helper
def _contains(bits: Longs, item: int) -> bool:
    is_set: bool = (bits[item // WORD_BITS] >> (item % WORD_BITS)) & 1 == 1
    return is_set


@kernel_helper
def _choose_item(
    search: CliqueSearch, size: int, weights: Floats, order: Ints, rng_state: Longs
) -> int:
    """Draw some items, mostly heavy ones, and return the one that displaces the least weight."""
    chosen = order[0]
    least_loss = np.inf
    for _ in range(_ITEMS_PER_MOVE):
        item = order[int(random_uniform(rng_state) ** 2 * len(order))]
        loss = 0.0
        for member in search.members[:size]:
            if member == item:
                loss = np.inf  # A member would change nothing.
            elif not _contains(search.conflicts[item], member):
                loss += weights[member]
        if loss < least_loss:
            least_loss = loss
            chosen = item
    return int(chosen)


@kernel_helper
def _complete(search: CliqueSearch, clique: Longs, order: Ints) -> None:
    """Do the work of ``complete_clique``."""
    candidates = search.candidates
    for word in range(len(candidates)):
        candidates[word] = -1  # All bits are set.
    for word in range(len(clique)):
        bits = clique[word]
        while bits:
            _keep_common(candidates, search.conflicts[WORD_BITS * word + trailing_zeros(bits)])
            bits &= bits - 1
    for item in order:
        if _contains(candidates, item):
            clique[item // WORD_BITS] |= as_int64(1) << (item % WORD_BITS)
            _keep_common(candidates, search.conflicts[item])


@kernel_helper
def _keep_common(bits: Longs, other: Longs) -> None:
    for word in range(len(bits)):
        bits[word] &= other[word]
