"""SA-JRCA's channel assignment: Algorithm 2, and the mapping onto physical channels."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from optmesh.base.arrays import Floats, Ints, Longs
from optmesh.base.compilation import as_int64, kernel, kernel_helper
from optmesh.heuristics.reconfiguration.link_state import (
    FELT,
    LOAD,
    Air,
    busiest,
    change,
    fill,
    has_room,
    move_links,
    put,
    ripple,
    undo,
)
from optmesh.problems.reconfiguration.data import ReconfigurationData

_EQUAL = 1 - 1e-10  # Costs that differ by rounding alone are ties, and the first one wins.


def assign_channels(air: Air, loads: Floats, keep: bool = False) -> float:
    """Fill `air`, the heaviest link first, and return equation 18's cost.

    With `keep`, a link whose ends had a common channel stays on one, and is served first.
    """
    loaded = np.flatnonzero(loads)
    late = air.switches[loaded].all(axis=1) & keep
    fill(air, np.full(len(loads), -1, np.int32), loads)
    return _assign(air, loaded[np.lexsort((-loads[loaded].round(12), late))], loads, keep)


def physical_channels(data: ReconfigurationData, logical: Ints, loads: Floats) -> Ints:
    """Rename the channels so that the least load has to switch, by the Hungarian method."""
    switched = np.zeros((len(data.channels),) * 2)
    np.add.at(switched, logical, loads[:, None] * data.switches)
    return np.append(linear_sum_assignment(switched)[1], -1).astype(np.int32)[logical]


@kernel_helper
def contention_cost(air: Air) -> float:
    """Equation 18: the average contention plus the highest utilisation."""
    return float(air.sums[FELT] / air.sums[LOAD] + busiest(air)[1]) if air.sums[LOAD] else 0.0


@kernel
def _assign(air: Air, order: Longs, loads: Floats, keep: bool) -> float:
    for link in order:
        best = _best_channel(air, link, loads[link], keep)
        if best < 0 and keep:
            best = _best_channel(air, link, loads[link], not keep)
        if best < 0:
            best = _merge(air, link, loads[link])
        put(air, link, best, loads[link])
    return contention_cost(air)


@kernel_helper
def _best_channel(air: Air, link: int, load: float, keep: bool) -> int:
    """Of those that the radios allow; -1 if there is none."""
    best, lowest = -1, math.inf
    for channel in range(air.users.shape[1]):
        if has_room(air, link, channel) and not (keep and air.switches[link, channel]):
            change(air, link, channel, load)
            cost = contention_cost(air)
            if cost < lowest * _EQUAL:
                best, lowest = channel, cost
            undo(air)
    return best


@kernel_helper
def _merge(air: Air, link: int, load: float) -> int:
    """Both ends are full and share no channel. One end gives a channel up for one of the other's,
    and so do all links that are connected to it on that channel. Returns the common channel.
    """
    best, lowest = (0, 0, 0), math.inf
    for end in range(2):
        giver, other = as_int64(air.ends[link, end]), air.ends[link, 1 - end]
        for old in range(air.users.shape[1]):
            for new in range(air.users.shape[1]):
                if air.users[giver, old] and air.users[other, new]:
                    move_links(air, giver, old, new)
                    ripple(air, old, new, True)
                    change(air, link, new, load)
                    cost = contention_cost(air)
                    if cost < lowest * _EQUAL:
                        best, lowest = (giver, old, new), cost
                    undo(air)
    move_links(air, best[0], best[1], best[2])
    ripple(air, best[1], best[2], True)
    air.logged[0] = 0
    return best[2]
