"""All the link sets that are worth having, where they are few."""

import numpy as np

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.base.compilation import kernel
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, link_set_to_rows
from optmesh.formulations.linksets.powers import LinkSetStacks, fill, highest_feasible_level


def enumerate_link_sets(pool: LinkSetPool, most: int, clock: Clock) -> list[LinkSet] | None:
    """None if more than `most` sets are feasible.

    A set is left out if one of its rates could be raised, or if its arcs would carry as much by
    taking turns. Neither needs another router or more of any router's time.
    """
    signals = pool.signals
    levels = np.zeros(len(signals.arcs), np.int32)
    feasible: list[LinkSet] = [()]
    for members in feasible:
        clock.check()
        fill(pool.stacks, link_set_to_rows(members))
        first = members[-1][0] + 1 if members else 0
        _top_levels(pool.stacks, first, levels)
        for arc in (first + np.flatnonzero(levels[first:] >= 0)).tolist():
            feasible += [(*members, (arc, level)) for level in range(levels[arc] + 1)]
        if len(feasible) > most:
            return None
    known, share = set(feasible), (signals.rates / signals.top_rate[:, None]).tolist()
    return [
        members
        for members in feasible[1:]
        if (len(members) == 1 or sum(share[arc][level] for arc, level in members) > 1)
        and not any(
            (*members[:at], (arc, level + 1), *members[at + 1 :]) in known
            for at, (arc, level) in enumerate(members)
        )
    ]


@kernel
def _top_levels(sets: LinkSetStacks, first: int, levels: Ints) -> None:
    for arc in range(first, len(levels)):
        levels[arc] = highest_feasible_level(sets, 0, arc)
