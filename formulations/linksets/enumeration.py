"""Listing all link sets that a schedule may need, for networks that have few of them."""

import numpy as np

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.base.compilation import kernel
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, link_set_to_rows
from optmesh.formulations.linksets.powers import (
    ARC,
    FIRST_STACK,
    NO_LEVEL,
    LinkSetStacks,
    highest_feasible_level,
    load_members,
)


def enumerate_link_sets(pool: LinkSetPool, most: int, clock: Clock) -> list[LinkSet] | None:
    """Return the feasible link sets that are not dominated, or None if over ``most`` are feasible.

    A set is dominated if one of its rates could be raised, or if its arcs would carry as much by
    taking turns. Neither replacement needs another router, or more of any router's time, so no
    optimum is lost. The pool lends its network and its working memory, and gains no sets.
    """
    feasible = _feasible_sets(pool, most, clock)
    if feasible is None:
        return None
    known = set(feasible)
    # By arc and level: the time that the arc needs alone, at its highest rate, to carry what it
    # carries in one unit of time at that level.
    time_alone = (pool.signals.rates / pool.signals.top_rate[:, None]).tolist()

    def beats_taking_turns(members: LinkSet) -> bool:
        return len(members) == 1 or sum(time_alone[arc][level] for arc, level in members) > 1

    def can_raise_a_rate(members: LinkSet) -> bool:
        for index, (arc, level) in enumerate(members):
            raised = (*members[:index], (arc, level + 1), *members[index + 1 :])
            if raised in known:
                return True
        return False

    return [
        members
        for members in feasible
        if beats_taking_turns(members) and not can_raise_a_rate(members)
    ]


def _feasible_sets(pool: LinkSetPool, most: int, clock: Clock) -> list[LinkSet] | None:
    """Return all feasible sets but the empty one, or None if there are more than ``most`` in all.

    Every part of a feasible set is feasible. So a breadth-first search from the empty set reaches
    each set exactly once if it adds only arcs with a higher number than those in the set.
    """
    highest_levels = np.zeros(len(pool.signals.arcs), np.int32)
    feasible: list[LinkSet] = [()]
    for members in feasible:  # The list is the search's queue, and grows during the loop.
        clock.check()
        load_members(pool.stacks, link_set_to_rows(members))
        first_arc = members[-1][ARC] + 1 if members else 0
        _find_highest_levels(pool.stacks, first_arc, highest_levels)
        fitting_arcs = first_arc + np.flatnonzero(highest_levels[first_arc:] != NO_LEVEL)
        for arc in fitting_arcs.tolist():
            feasible += [(*members, (arc, level)) for level in range(highest_levels[arc] + 1)]
        if len(feasible) > most:
            return None
    return feasible[1:]


@kernel
def _find_highest_levels(stacks: LinkSetStacks, first_arc: int, levels: Ints) -> None:
    """Write into ``levels`` the highest level at which each arc from ``first_arc`` on can join."""
    for arc in range(first_arc, len(levels)):
        levels[arc] = highest_feasible_level(stacks, FIRST_STACK, arc)
