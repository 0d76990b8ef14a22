"""The least powers of link sets that grow and shrink at one end, like stacks.

With every SINR at its threshold, the powers solve (I - F) p = u, where F and u are not negative.
The set is feasible exactly if that solution is positive and at most 1. Each new arc adds a row
and a column to the LU factors of I - F, and taking it away again costs nothing.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Floats3, Ints, Ints2, Longs, Longs2
from optmesh.base.compilation import inline_helper, kernel, kernel_helper
from optmesh.network.signals import SinrModel


class LinkSetStacks(NamedTuple):
    """Several link sets of one network. From `size` on, the first index says which."""

    snr: Floats2
    ends: Ints2
    thresholds: Floats
    rates: Floats
    size: Ints
    arcs: Ints2
    levels: Ints2
    busy: Bools2  # By router.
    factors: Floats3  # L below the diagonal, and U from it on; both without their minus signs.
    powers: Floats3  # By the size that the set had.
    # What a further sender would do, kept for as long as its stamp is the set's version.
    version: Longs
    stamp: Longs2
    rise: Floats3  # In each member's power, per unit of the sender's.
    room: Floats2  # The most power that the sender can use.


def new_stacks(signals: SinrModel, count: int = 1) -> LinkSetStacks:
    routers = len(signals.snr)
    most = routers // 2 + 1
    return LinkSetStacks(
        *(signals.snr, signals.arcs, signals.thresholds, signals.rates),
        np.zeros(count, np.int32),
        np.zeros((count, most), np.int32),
        np.zeros((count, most), np.int32),
        np.zeros((count, routers), bool),
        np.zeros((count, most, most)),
        np.zeros((count, most, most)),
        np.ones(count, np.int64),
        np.zeros((count, routers), np.int64),
        np.zeros((count, routers, most)),
        np.zeros((count, routers)),
    )


@kernel_helper
def _forward(sets: LinkSetStacks, which: int, sender: int, out: Floats) -> None:
    """The sender's column of F, through the inverse of L."""
    for i in range(sets.size[which]):
        arc = sets.arcs[which, i]
        own, receiver = sets.ends[arc, 0], sets.ends[arc, 1]
        total = sets.thresholds[sets.levels[which, i]] * sets.snr[sender, receiver]
        total /= sets.snr[own, receiver]
        for j in range(i):
            total += sets.factors[which, i, j] * out[j]
        out[i] = total


@kernel_helper
def _study(sets: LinkSetStacks, which: int, sender: int) -> None:
    size, rise, room = sets.size[which], sets.rise[which, sender], 1.0
    _forward(sets, which, sender, rise)
    for i in range(size - 1, -1, -1):
        total = rise[i]
        for j in range(i + 1, size):
            total += sets.factors[which, i, j] * rise[j]
        rise[i] = total / sets.factors[which, i, i]
        if rise[i] * room > 1 - sets.powers[which, size, i]:
            room = (1 - sets.powers[which, size, i]) / rise[i] if rise[i] else 0.0
    sets.room[which, sender], sets.stamp[which, sender] = room, sets.version[which]


@inline_helper
def _disturbance(sets: LinkSetStacks, which: int, arc: int) -> tuple[float, float]:
    """What the arc's receiver hears now, and how that grows per unit of its sender's power."""
    sender, receiver, size = sets.ends[arc, 0], sets.ends[arc, 1], sets.size[which]
    if sets.stamp[which, sender] != sets.version[which]:
        _study(sets, which, sender)
    now, growth = 1.0, 0.0
    for i in range(size):
        gain = sets.snr[receiver, sets.ends[sets.arcs[which, i], 0]]
        now += gain * sets.powers[which, size, i]
        growth += gain * sets.rise[which, sender, i]
    return now, growth


@inline_helper
def highest_feasible_level(sets: LinkSetStacks, which: int, arc: int) -> int:
    """The highest level of rate at which an arc can join a set, or -1."""
    sender, receiver = sets.ends[arc, 0], sets.ends[arc, 1]
    if sets.busy[which, sender] or sets.busy[which, receiver]:
        return -1
    now, growth = _disturbance(sets, which, arc)
    room, signal = sets.room[which, sender], sets.snr[sender, receiver]
    level = 0
    while level < len(sets.thresholds):
        if sets.thresholds[level] * now > room * (signal - sets.thresholds[level] * growth):
            break
        level += 1
    return level - 1 if room > 0 else -1


@kernel_helper
def push(sets: LinkSetStacks, which: int, arc: int, level: int) -> None:
    """Add an arc at a level that `top_level` allows."""
    sender, receiver, size = sets.ends[arc, 0], sets.ends[arc, 1], sets.size[which]
    now, growth = _disturbance(sets, which, arc)
    threshold, signal = sets.thresholds[level], sets.snr[sender, receiver]
    power = threshold * now / (signal - threshold * growth)
    factors, column = sets.factors[which], sets.powers[which, size + 1]
    _forward(sets, which, sender, column)
    for i in range(size):
        factors[i, size] = column[i]
        column[i] = sets.powers[which, size, i] + power * sets.rise[which, sender, i]
        total = threshold * sets.snr[receiver, sets.ends[sets.arcs[which, i], 0]] / signal
        for j in range(i):
            total += factors[size, j] * factors[j, i]
        factors[size, i] = total / factors[i, i]
    factors[size, size], column[size] = (signal - threshold * growth) / signal, power
    sets.arcs[which, size], sets.levels[which, size] = arc, level
    sets.busy[which, sender] = sets.busy[which, receiver] = True
    sets.size[which] += 1
    sets.version[which] += 1


@kernel_helper
def shrink(sets: LinkSetStacks, which: int, size: int) -> None:
    """Keep the first so many arcs."""
    for i in range(size, sets.size[which]):
        arc = sets.arcs[which, i]
        sets.busy[which, sets.ends[arc, 0]] = sets.busy[which, sets.ends[arc, 1]] = False
    sets.size[which] = size
    sets.version[which] += 1


@kernel
def fill(sets: LinkSetStacks, members: Ints2) -> bool:
    """Make the first set from rows of arc and level. False if they cannot send at once."""
    shrink(sets, 0, 0)
    for at in range(len(members)):
        if highest_feasible_level(sets, 0, members[at, 0]) < members[at, 1]:
            return False
        push(sets, 0, members[at, 0], members[at, 1])
    return True
