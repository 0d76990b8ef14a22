"""Exact pricing by depth-first branch and bound, in steps that can be resumed.

An *item* is an arc at one level, and its *weight* is what it adds to the value of a link set. The
search looks for the feasible set of items with the greatest total weight. Two items *conflict* if
they cannot be in a set together, even with no other member.

A node of the search tree is a feasible set, which is held in the first of the stacks. Its depth is
its number of members. Its *candidates* are the items that can join it as it stands and that have
not been tried yet. ``_choose_branches`` proves for as many candidates as it can that they cannot
make a better set by themselves, and only the others are tried, the heaviest first.

Items are numbered in rising order of weight. A set of items is a *bit set*: a row of 64-bit words,
in which item i is bit ``i % 64`` of word ``i // 64``. So the lowest set bit is the lightest item.
The statement ``bits &= bits - 1`` clears the lowest set bit of a word.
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
from optmesh.formulations.linksets.powers import (
    FIRST_STACK,
    LinkSetStacks,
    copy_members,
    highest_feasible_level,
    push,
    shrink,
)

# What `advance` returns in place of the size of a better set.
BUDGET_SPENT = 0
SEARCH_FINISHED = -1

_WORD_BITS = 64
_NO_ITEM = -1
# Each clique takes at least this share of a node's gap, which limits the number of cliques and so
# the time per node. The value is tuned.
_MIN_CLIQUE_SHARE = 1 / 48
# The work that is counted for a node itself, where handling one candidate counts as 1.
_WORK_PER_NODE = 20


class SearchTree(NamedTuple):
    """The items of a pricing problem, and the state of the search over them.

    Attributes
    ----------
    arcs
        ``[item]``: the item's arc.
    levels
        ``[item]``: the item's level.
    weights
        ``[item]``: the item's weight. All are positive, and they rise with the item's number.
    conflicts
        ``[item, word]``: the bit set of the other items that conflict with the item.
    candidates
        ``[depth, word]``: the bit set of the candidates of each node on the current path.
    branches
        ``[depth, word]``: the bit set of those candidates that still have to be tried.
    values
        ``[depth]``: the total weight of each node on the current path.
    best_value
        One number: the value that a set has to exceed. It rises with each set that is found.
    clique_candidates
        ``[word]``: working memory for the bit set of the items that can still join a clique.
    uncovered_weight
        ``[item]``: working memory for the part of a weight that no clique covers yet.
    cached_level
        ``[arc]``: the highest level at which the arc can join the current set.
    cached_version
        ``[arc]``: the version of the set for which ``cached_level`` was computed.
    """

    arcs: Ints
    levels: Ints
    weights: Floats
    conflicts: Longs2
    candidates: Longs2
    branches: Longs2
    values: Floats
    best_value: Floats
    clique_candidates: Longs
    uncovered_weight: Floats
    cached_level: Ints
    cached_version: Longs


def new_tree(stacks: LinkSetStacks, arcs: Ints, levels: Ints, weights: Floats) -> SearchTree:
    """Return a search tree over items, which must be given in rising order of weight.

    Before a search, ``find_conflicts`` must have been called for every item.
    """
    items = len(arcs)
    words = (items + _WORD_BITS - 1) // _WORD_BITS
    depths = stacks.arcs.shape[1] + 1
    return SearchTree(
        arcs=arcs,
        levels=levels,
        weights=weights,
        conflicts=np.zeros((items, words), np.int64),
        candidates=np.zeros((depths, words), np.int64),
        branches=np.zeros((depths, words), np.int64),
        values=np.zeros(depths),
        best_value=np.zeros(1),
        clique_candidates=np.zeros(words, np.int64),
        uncovered_weight=np.zeros(items),
        cached_level=np.zeros(len(stacks.arc_ends), np.int32),
        cached_version=np.zeros(len(stacks.arc_ends), np.int64),
    )


@kernel
def find_conflicts(stacks: LinkSetStacks, tree: SearchTree, start: int, stop: int) -> None:
    """Fill the rows of ``tree.conflicts`` for the items in ``range(start, stop)``.

    Each item is put into the set alone, and every other item that then does not fit conflicts
    with it.
    """
    items = len(tree.arcs)
    for item in range(start, min(stop, items)):
        shrink(stacks, FIRST_STACK, 0)
        push(stacks, FIRST_STACK, tree.arcs[item], tree.levels[item])
        for word in range(tree.conflicts.shape[1]):
            first_item = _WORD_BITS * word
            bits = 0
            for other in range(first_item, min(first_item + _WORD_BITS, items)):
                if not _item_fits(stacks, tree, other):
                    bits |= 1 << (other - first_item)
            tree.conflicts[item, word] = bits
        # The item did not fit beside itself, but it must not count as its own conflict.
        tree.conflicts[item, item // _WORD_BITS] &= ~(1 << (item % _WORD_BITS))


@kernel
def restart(stacks: LinkSetStacks, tree: SearchTree, floor: float) -> None:
    """Begin a search for sets whose value exceeds ``floor``, with all items as candidates."""
    shrink(stacks, FIRST_STACK, 0)
    tree.best_value[0] = floor
    for item in range(len(tree.arcs)):
        tree.candidates[0, item // _WORD_BITS] |= 1 << (item % _WORD_BITS)
    _choose_branches(tree, 0)


@kernel
def advance(stacks: LinkSetStacks, tree: SearchTree, budget: int, found: Ints2) -> tuple[int, int]:
    """Continue the search until it finds a better set, spends its budget of work, or finishes.

    Each pass of the loop takes the heaviest branch of the current node and descends into it, or
    backtracks if the node has no branch left. All state is in the stacks and the tree, so the next
    call resumes where this one stopped.

    Returns the work done and the outcome. The outcome is ``BUDGET_SPENT``, ``SEARCH_FINISHED``,
    or the size of a better set, whose rows of arc and level have been written to ``found``.
    """
    work = 0
    while work < budget:
        depth = stacks.size[FIRST_STACK]
        item = _take_heaviest_branch(tree.branches[depth], tree.candidates[depth])
        if item == _NO_ITEM:
            if depth == 0:
                return work, SEARCH_FINISHED
            shrink(stacks, FIRST_STACK, depth - 1)
            continue
        # A candidate has passed this test before, but at the root it was implied by other
        # arithmetic, and rounding may differ. `push` relies on exactly this form of the test.
        if highest_feasible_level(stacks, FIRST_STACK, tree.arcs[item]) < tree.levels[item]:
            continue

        push(stacks, FIRST_STACK, tree.arcs[item], tree.levels[item])
        value = tree.values[depth] + tree.weights[item]
        tree.values[depth + 1] = value
        is_better = value > tree.best_value[0]
        if is_better:
            tree.best_value[0] = value

        # The child's candidates are those of its parent that still fit. The table of conflicts
        # removes most of the others cheaply, and the rest need a test against the whole set.
        for word in range(tree.conflicts.shape[1]):
            fitting = tree.candidates[depth, word] & ~tree.conflicts[item, word]
            untested = fitting
            while untested:
                bit = trailing_zeros(untested)
                untested &= untested - 1
                if not _item_fits(stacks, tree, _WORD_BITS * word + bit):
                    fitting ^= 1 << bit
                work += 1
            tree.candidates[depth + 1, word] = fitting

        work += _WORK_PER_NODE + _choose_branches(tree, depth + 1)
        if is_better:
            return work, copy_members(stacks, found)
    return work, BUDGET_SPENT


@inline_helper
def _item_fits(stacks: LinkSetStacks, tree: SearchTree, item: int) -> bool:
    """Say whether an item can join the current set. The items of one arc share a cached test."""
    arc = tree.arcs[item]
    if tree.cached_version[arc] != stacks.version[FIRST_STACK]:
        tree.cached_level[arc] = highest_feasible_level(stacks, FIRST_STACK, arc)
        tree.cached_version[arc] = stacks.version[FIRST_STACK]
    fits: bool = tree.levels[item] <= tree.cached_level[arc]
    return fits


@inline_helper
def _take_heaviest_branch(branches: Longs, candidates: Longs) -> int:
    """Remove the heaviest item from a node's branches and return it, or return ``_NO_ITEM``.

    The item also leaves the node's candidates. All sets that contain it are searched below this
    branch, so the later branches need not consider it.
    """
    word = len(branches) - 1
    while word >= 0 and branches[word] == 0:
        word -= 1
    if word < 0:
        return _NO_ITEM
    bit: int = _WORD_BITS - 1 - leading_zeros(branches[word])
    branches[word] ^= 1 << bit
    candidates[word] ^= 1 << bit
    return _WORD_BITS * word + bit


@kernel_helper
def _choose_branches(tree: SearchTree, depth: int) -> int:
    """Decide which candidates of the node at this depth must be tried. Return the work done.

    This is the bound of the branch and bound. The *gap* is the weight that the node can gain
    without beating the best value. It is distributed over *cliques*, which are groups of
    candidates that conflict pairwise. A clique's part of the gap covers that much of the weight of
    each item in it, and an item may be in several cliques.

    A link set holds at most one item of each clique. So the items whose weight is fully covered
    can together add no more than the gap, and a better set needs an item that is not covered.
    Those items are the branches.
    """
    uncovered = tree.branches[depth]  # A bit set. What remains in it at the end are the branches.
    end_word = 0  # The words from this one on hold no candidate.
    for word in range(len(uncovered)):
        bits = tree.candidates[depth, word]
        uncovered[word] = bits
        while bits:
            item = _WORD_BITS * word + trailing_zeros(bits)
            bits &= bits - 1
            tree.uncovered_weight[item] = tree.weights[item]
            end_word = word + 1

    gap = tree.best_value[0] - tree.values[depth]
    min_cover = gap * _MIN_CLIQUE_SHARE
    clique_candidates = tree.clique_candidates
    first_word = 0  # The words before this one hold no uncovered item.
    work = 0
    while gap > 0:
        # The lightest uncovered item starts the next clique, and sets how much it covers.
        while first_word < end_word and uncovered[first_word] == 0:
            first_word += 1
        if first_word == end_word:
            break
        lightest = _WORD_BITS * first_word + trailing_zeros(uncovered[first_word])
        cover = min(gap, max(min_cover, tree.uncovered_weight[lightest]))
        gap -= cover

        # The clique grows greedily: it takes the lightest uncovered item that conflicts with all
        # of its members, until there is none.
        for word in range(first_word, end_word):
            clique_candidates[word] = uncovered[word]
        for word in range(first_word, end_word):
            while clique_candidates[word]:
                bit = trailing_zeros(clique_candidates[word])
                item = _WORD_BITS * word + bit
                tree.uncovered_weight[item] -= cover
                if tree.uncovered_weight[item] <= 0:
                    uncovered[word] ^= 1 << bit
                # This also removes the item itself, since it is not among its own conflicts.
                for later_word in range(word, end_word):
                    clique_candidates[later_word] &= tree.conflicts[item, later_word]
                work += 1
    return work
