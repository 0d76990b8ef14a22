"""Exact pricing by depth-first branch and bound, in steps that can be resumed.

An *item* is an arc at one level, and its *weight* is what it adds to the value of a link set. The
search looks for the feasible set of items with the greatest total weight.

A node of the search tree is a feasible set, which is held in the first of the stacks. Its depth is
its number of members. Its *candidates* are the items that can join it as it stands and that have
not been tried yet. ``_choose_branches`` proves for as many candidates as it can that they cannot
make a better set by themselves, and only the others are tried.

The candidates keep the order of the items, and the last is tried first. The search is correct in
any order, but quickest in that of ``sort_for_search``. ``conflicts.py`` describes the bit
sets.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, kernel, kernel_helper, trailing_zeros
from optmesh.formulations.linksets.conflicts import (
    WORD_BITS,
    ConflictTable,
    describe_candidate,
    find_conflicts,
    new_conflict_table,
)
from optmesh.formulations.linksets.items import Items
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

# The place in `next_branch` of a node whose candidates have yet to be listed.
_NEW_NODE = -2
# Each clique takes at least this share of a node's gap, which limits the number of cliques and so
# the time per node. The value is tuned.
_MIN_CLIQUE_SHARE = 1 / 500
# Work is counted in tests of an item against the set. These say what the other steps count for.
_WORK_PER_NODE = 20
_PAIRS_PER_WORK = 25
_CLIQUE_MEMBERS_PER_WORK = 2


class SearchTree(NamedTuple):
    """The items of a pricing problem, and the state of the search over them.

    Attributes
    ----------
    arcs, levels, weights
        ``[item]``: the item's arc, its level and its weight. All weights are positive.
    candidates
        ``[depth, place]``: the items that were candidates when each node on the current path was
        entered.
    candidate_count
        ``[depth]``: the number of those items.
    is_branch
        ``[depth, place]``: whether the candidate has to be tried.
    next_branch
        ``[depth]``: the last place that may hold a branch that has not been tried yet.
    values
        ``[depth]``: the total weight of each node on the current path.
    best_value
        One number: the value that a set has to exceed. It rises with each set that is found.
    table
        The conflicts among the candidates of the node that was entered last.
    uncovered, clique_candidates
        ``[word]``: working memory for the bit sets of the candidates whose weight is not fully
        covered, and of those that can still join a clique.
    uncovered_weight
        ``[place]``: working memory for the part of a weight that no clique covers yet.
    cached_level
        ``[arc]``: the highest level at which the arc can join the current set.
    cached_version
        ``[arc]``: the version of the set for which ``cached_level`` was computed.
    """

    arcs: Ints
    levels: Ints
    weights: Floats
    candidates: Ints2
    candidate_count: Ints
    is_branch: Bools2
    next_branch: Ints
    values: Floats
    best_value: Floats
    table: ConflictTable
    uncovered: Longs
    clique_candidates: Longs
    uncovered_weight: Floats
    cached_level: Ints
    cached_version: Longs


def new_tree(stacks: LinkSetStacks, items: Items) -> SearchTree:
    """Return a search tree over items. Call ``restart`` before each search."""
    count = len(items.arcs)
    table = new_conflict_table(len(stacks.snr), count)
    words = table.conflicts.shape[1]
    depths = stacks.arcs.shape[1] + 1
    return SearchTree(
        arcs=items.arcs,
        levels=items.levels,
        weights=items.weights,
        candidates=np.zeros((depths, count), np.int32),
        candidate_count=np.zeros(depths, np.int32),
        is_branch=np.zeros((depths, count), bool),
        next_branch=np.zeros(depths, np.int32),
        values=np.zeros(depths),
        best_value=np.zeros(1),
        table=table,
        uncovered=np.zeros(words, np.int64),
        clique_candidates=np.zeros(words, np.int64),
        uncovered_weight=np.zeros(count),
        cached_level=np.zeros(len(stacks.arc_ends), np.int32),
        cached_version=np.zeros(len(stacks.arc_ends), np.int64),
    )


def restart(stacks: LinkSetStacks, tree: SearchTree, floor: float) -> None:
    """Begin a search for sets whose value exceeds ``floor``, with all items as candidates."""
    shrink(stacks, FIRST_STACK, 0)
    tree.best_value[0] = floor
    tree.next_branch[0] = _NEW_NODE


@kernel
def advance(stacks: LinkSetStacks, tree: SearchTree, budget: int, found: Ints2) -> tuple[int, int]:
    """Continue the search until it finds a better set, spends its budget of work, or finishes.

    Each pass of the loop descends into the next branch of the current node, or backtracks if the
    node has no branch left. All state is in the stacks and the tree, so the next call resumes
    where this one stopped.

    Returns the work done and the outcome. The outcome is ``BUDGET_SPENT``, ``SEARCH_FINISHED``,
    or the size of a better set, whose rows of arc and level have been written to ``found``.
    """
    work = 0
    while work < budget:
        depth = int(stacks.size[FIRST_STACK])
        if tree.next_branch[depth] == _NEW_NODE:
            work += _WORK_PER_NODE + _list_candidates(stacks, tree, depth)
            count = int(tree.candidate_count[depth])
            work += find_conflicts(stacks, tree.table, count, False) // _PAIRS_PER_WORK
            work += _choose_branches(tree, depth) // _CLIQUE_MEMBERS_PER_WORK
            tree.next_branch[depth] = count - 1

        place = tree.next_branch[depth]
        while place >= 0 and not tree.is_branch[depth, place]:
            place -= 1
        if place < 0:
            if depth == 0:
                return work, SEARCH_FINISHED
            shrink(stacks, FIRST_STACK, depth - 1)
            continue

        item = tree.candidates[depth, place]
        push(stacks, FIRST_STACK, tree.arcs[item], tree.levels[item])
        tree.next_branch[depth] = place - 1
        tree.next_branch[depth + 1] = _NEW_NODE
        value = tree.values[depth] + tree.weights[item]
        tree.values[depth + 1] = value
        if value > tree.best_value[0]:
            tree.best_value[0] = value
            return work, copy_members(stacks, found)
    return work, BUDGET_SPENT


@kernel_helper
def _list_candidates(stacks: LinkSetStacks, tree: SearchTree, depth: int) -> int:
    """List the candidates of a new node, and enter them into the table. Return the work done.

    They are the candidates of its parent that still fit, except for the branches that the parent
    has tried, since all sets that contain one of those are searched below that branch.
    """
    is_root = depth == 0
    offered = len(tree.arcs) if is_root else tree.candidate_count[depth - 1]
    count = 0
    for place in range(offered):
        item = place
        if not is_root:
            if place > tree.next_branch[depth - 1] and tree.is_branch[depth - 1, place]:
                continue
            item = tree.candidates[depth - 1, place]
        arc = tree.arcs[item]
        if tree.cached_version[arc] != stacks.version[FIRST_STACK]:  # An arc's items share a test.
            tree.cached_level[arc] = highest_feasible_level(stacks, FIRST_STACK, arc)
            tree.cached_version[arc] = stacks.version[FIRST_STACK]
        if tree.levels[item] <= tree.cached_level[arc]:
            tree.candidates[depth, count] = item
            describe_candidate(stacks, tree.table, count, arc, tree.levels[item])
            count += 1
    tree.candidate_count[depth] = count
    return offered + count


@kernel_helper
def _choose_branches(tree: SearchTree, depth: int) -> int:
    """Decide which candidates of a new node must be tried. Return the members of all cliques.

    This is the bound of the branch and bound. The *gap* is the weight that the node can gain
    without beating the best value. It is distributed over *cliques*, which are groups of
    candidates that conflict pairwise. A clique's part of the gap covers that much of the weight of
    each item in it, and an item may be in several cliques.

    A link set holds at most one item of each clique. So the items whose weight is fully covered
    can together add no more than the gap, and a better set needs an item that is not covered.
    Those items are the branches.
    """
    count = tree.candidate_count[depth]
    words = (count + WORD_BITS - 1) // WORD_BITS
    uncovered = tree.uncovered
    for word in range(words):
        uncovered[word] = 0
    for place in range(count):
        uncovered[place // WORD_BITS] |= as_int64(1) << (place % WORD_BITS)
        tree.uncovered_weight[place] = tree.weights[tree.candidates[depth, place]]

    gap = tree.best_value[0] - tree.values[depth]
    min_cover = gap * _MIN_CLIQUE_SHARE
    clique_candidates = tree.clique_candidates
    first_word = 0  # The words before this one hold no uncovered item.
    members = 0
    while gap > 0:
        # The first uncovered item starts the next clique, and sets how much it covers.
        while first_word < words and uncovered[first_word] == 0:
            first_word += 1
        if first_word == words:
            break
        first = WORD_BITS * first_word + trailing_zeros(uncovered[first_word])
        cover = min(gap, max(min_cover, tree.uncovered_weight[first]))
        gap -= cover

        # The clique grows greedily: it takes the first uncovered item that conflicts with all of
        # its members, until there is none.
        for word in range(first_word, words):
            clique_candidates[word] = uncovered[word]
        for word in range(first_word, words):
            while clique_candidates[word]:
                bit = trailing_zeros(clique_candidates[word])
                place = WORD_BITS * word + bit
                tree.uncovered_weight[place] -= cover
                if tree.uncovered_weight[place] <= 0:
                    uncovered[word] ^= as_int64(1) << bit
                # This also removes the item itself, since it is not among its own conflicts.
                for later_word in range(word, words):
                    clique_candidates[later_word] &= tree.table.conflicts[place, later_word]
                members += 1

    for place in range(count):
        tree.is_branch[depth, place] = tree.uncovered_weight[place] > 0
    return members
