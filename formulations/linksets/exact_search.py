"""Exact pricing by branch and bound, in steps that can be taken up again.

An item is an arc at one level of rate. Items are numbered from the lightest up, and sets of them
are rows of bits. At each node the candidates are those that can join the set as it stands. Groups
of candidates that exclude each other pairwise then cover as much of their weight as the gap to
the best value allows. A better set needs an item that is left uncovered, so only those are tried.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Ints, Ints2, Longs, Longs2
from optmesh.base.compilation import (
    inline_helper,
    kernel,
    kernel_helper,
    leading_zeros,
    trailing_zeros,
)
from optmesh.formulations.linksets.powers import LinkSetStacks, highest_feasible_level, push, shrink

# A group takes at least this share of the gap, which bounds the number of groups.
_QUANTUM = 1 / 48


class Tree(NamedTuple):
    arcs: Ints  # By item.
    levels: Ints
    weights: Floats
    rivals: Longs2
    candidates: Longs2  # By depth.
    branches: Longs2
    values: Floats
    best: Floats  # One number: only sets that are worth more are looked for.
    open_items: Longs  # Room to work in.
    uncovered: Floats
    top: Ints  # By arc.
    top_stamp: Longs


def new_tree(sets: LinkSetStacks, arcs: Ints, levels: Ints, weights: Floats) -> Tree:
    """A tree over items in rising order of weight. It needs `find_rivals` for each."""
    words, depth = (len(arcs) + 63) // 64, sets.arcs.shape[1] + 1
    return Tree(
        *(arcs, levels, weights),
        np.zeros((len(arcs), words), np.int64),
        np.zeros((depth, words), np.int64),
        np.zeros((depth, words), np.int64),
        np.zeros(depth),
        np.zeros(1),
        np.zeros(words, np.int64),
        np.zeros(len(arcs)),
        np.zeros(len(sets.ends), np.int32),
        np.zeros(len(sets.ends), np.int64),
    )


@inline_helper
def _top(sets: LinkSetStacks, tree: Tree, arc: int) -> int:
    if tree.top_stamp[arc] != sets.version[0]:
        tree.top[arc], tree.top_stamp[arc] = highest_feasible_level(sets, 0, arc), sets.version[0]
    return int(tree.top[arc])


@kernel
def find_rivals(sets: LinkSetStacks, tree: Tree, first: int, last: int) -> None:
    for item in range(first, min(last, len(tree.arcs))):
        shrink(sets, 0, 0)
        push(sets, 0, tree.arcs[item], tree.levels[item])
        for word in range(tree.rivals.shape[1]):
            bits = 0
            for other in range(64 * word, min(64 * word + 64, len(tree.arcs))):
                bits |= (_top(sets, tree, tree.arcs[other]) < tree.levels[other]) << (other & 63)
            tree.rivals[item, word] = bits
        tree.rivals[item, item >> 6] &= ~(1 << (item & 63))


@kernel_helper
def _choose_branches(tree: Tree, depth: int) -> int:
    """Returns the work done."""
    left, group, words = tree.branches[depth], tree.open_items, 0
    for word in range(len(left)):
        bits = left[word] = tree.candidates[depth, word]
        while bits:
            item = 64 * word + trailing_zeros(bits)
            bits &= bits - 1
            tree.uncovered[item], words = tree.weights[item], word + 1
    gap = tree.best[0] - tree.values[depth]
    least, first, work = gap * _QUANTUM, 0, 0
    while gap > 0:
        while first < words and not left[first]:
            first += 1
        if first == words:
            break
        weight = min(gap, max(least, tree.uncovered[64 * first + trailing_zeros(left[first])]))
        gap -= weight
        for word in range(first, words):
            group[word] = left[word]
        for word in range(first, words):
            while group[word]:
                bit = trailing_zeros(group[word])
                item = 64 * word + bit
                tree.uncovered[item] -= weight
                if tree.uncovered[item] <= 0:
                    left[word] ^= 1 << bit
                for later in range(word, words):
                    group[later] &= tree.rivals[item, later]
                work += 1
    return work


@kernel
def restart(sets: LinkSetStacks, tree: Tree, floor: float) -> None:
    """Begin a search for sets that are worth more than the floor."""
    shrink(sets, 0, 0)
    tree.best[0] = floor
    for item in range(len(tree.arcs)):
        tree.candidates[0, item >> 6] |= 1 << (item & 63)
    _choose_branches(tree, 0)


@kernel
def advance(sets: LinkSetStacks, tree: Tree, budget: int, found: Ints2) -> tuple[int, int]:
    """Search until the budget is spent, a better set is found or the tree is exhausted.

    Returns the work done, and the size of the set now in `found`: 0 for none, -1 at the end.
    """
    work = 0
    while work < budget:
        depth, word = sets.size[0], tree.rivals.shape[1] - 1
        while word >= 0 and not tree.branches[depth, word]:
            word -= 1
        if word < 0:
            if depth == 0:
                return work, -1
            shrink(sets, 0, depth - 1)
            continue
        bit = 63 - leading_zeros(tree.branches[depth, word])
        item = 64 * word + bit
        tree.branches[depth, word] ^= 1 << bit
        tree.candidates[depth, word] ^= 1 << bit
        # Rounding may make two ways of asking disagree, and this one guards the arithmetic.
        if highest_feasible_level(sets, 0, tree.arcs[item]) < tree.levels[item]:
            continue
        push(sets, 0, tree.arcs[item], tree.levels[item])
        value = tree.values[depth + 1] = tree.values[depth] + tree.weights[item]
        for word in range(tree.rivals.shape[1]):
            bits = kept = tree.candidates[depth, word] & ~tree.rivals[item, word]
            while bits:
                bit = trailing_zeros(bits)
                bits &= bits - 1
                other = 64 * word + bit
                if _top(sets, tree, tree.arcs[other]) < tree.levels[other]:
                    kept ^= 1 << bit
                work += 1
            tree.candidates[depth + 1, word] = kept
        better = value > tree.best[0]
        tree.best[0] = max(value, tree.best[0])
        work += 20 + _choose_branches(tree, depth + 1)
        if better:
            for at in range(depth + 1):
                found[at, 0], found[at, 1] = sets.arcs[0, at], sets.levels[0, at]
            return work, depth + 1
    return work, 0
