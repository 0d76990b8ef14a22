"""Feasibility and least powers of link sets that grow and shrink at one end, like stacks.

Powers are shares of the maximum power, and received power is in units of the noise. Let
``snr[j, i]`` be what the receiver of member i hears from the sender of member j at full power.
The least powers p put every SINR exactly at its threshold (equations 10 to 12 of the JGRP paper)::

    p[i] * snr[i, i] = threshold[i] * (1 + sum(p[j] * snr[j, i] for j != i))

Dividing row i by ``snr[i, i]`` gives the linear system ``(I - F) p = u``, with::

    F[i, j] = threshold[i] * snr[j, i] / snr[i, i]    for j != i, and F[i, i] = 0
    u[i] = threshold[i] / snr[i, i]

F and u are not negative. The set is feasible exactly if the solution is positive and at most 1.

The searches ask very often whether one more arc fits into a set, so the system is never solved
from scratch. Each stack keeps the LU factors of ``I - F``. A new arc adds one row and one column
to them and leaves the rest as it is, so removing the newest arcs needs no arithmetic at all.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Floats3, Ints, Ints2, Longs, Longs2
from optmesh.base.compilation import inline_helper, kernel, kernel_helper
from optmesh.network.signals import RECEIVER, SENDER, SinrModel

# The columns of an array with one row per member of a link set.
ARC = 0
LEVEL = 1
# The level of an arc that cannot join a set at any rate. It is below every real level.
NO_LEVEL = -1
# The stack of all code that works on one set at a time. Only JGRP builds several sets at once.
FIRST_STACK = 0


class LinkSetStacks(NamedTuple):
    """One or more feasible link sets of a network, each kept as a stack of arcs.

    The first four fields describe the network. In all others, the first index is the stack.

    Attributes
    ----------
    snr
        ``[router, router]``: the signal-to-noise ratio between two routers at full power. It is
        symmetric.
    arc_ends
        ``[arc, SENDER or RECEIVER]``: the routers of each arc.
    thresholds
        ``[level]``: the SINR that a rate needs, as a ratio. It rises with the level.
    rates
        ``[level]``: the rate in Mb/s.
    size
        ``[stack]``: the number of members.
    arcs
        ``[stack, member]``: the members' arcs, in the order in which they were added.
    levels
        ``[stack, member]``: the members' levels.
    busy
        ``[stack, router]``: whether the router sends or receives in the set.
    factors
        ``[stack, member, member]``: the LU factors of ``I - F``. L lies below the diagonal (its
        own diagonal is all ones), and U on and above it. The entries off the diagonal are never
        positive, and are stored without their minus signs.
    powers
        ``[stack, size, member]``: the least powers of the first ``size`` members, had the set no
        others. The rows of smaller sizes are kept, so that they are valid again after ``shrink``.
    version
        ``[stack]``: a counter that rises with every change of the set.
    cached_version
        ``[stack, router]``: the version for which the next two fields were computed. They depend
        only on the sender of a new arc, so all arcs of one sender share them.
    power_rise
        ``[stack, router, member]``: if the router began to send, how much the member would have
        to raise its power per unit of the router's power.
    power_limit
        ``[stack, router]``: the most power with which the router can send before it or a member
        would exceed the maximum.
    """

    snr: Floats2
    arc_ends: Ints2
    thresholds: Floats
    rates: Floats
    size: Ints
    arcs: Ints2
    levels: Ints2
    busy: Bools2
    factors: Floats3
    powers: Floats3
    version: Longs
    cached_version: Longs2
    power_rise: Floats3
    power_limit: Floats2


def new_stacks(signals: SinrModel, count: int = 1) -> LinkSetStacks:
    """Return ``count`` empty link sets of a network."""
    routers = len(signals.snr)
    # Each member occupies two routers, so a set's size is one of 0, 1, ..., routers // 2.
    sizes = routers // 2 + 1
    return LinkSetStacks(
        snr=signals.snr,
        arc_ends=signals.arcs,
        thresholds=signals.thresholds,
        rates=signals.rates,
        size=np.zeros(count, np.int32),
        arcs=np.zeros((count, sizes), np.int32),
        levels=np.zeros((count, sizes), np.int32),
        busy=np.zeros((count, routers), bool),
        factors=np.zeros((count, sizes, sizes)),
        powers=np.zeros((count, sizes, sizes)),
        version=np.ones(count, np.int64),
        cached_version=np.zeros((count, routers), np.int64),
        power_rise=np.zeros((count, routers, sizes)),
        power_limit=np.zeros((count, routers)),
    )


@kernel_helper
def _substitute_forward(stacks: LinkSetStacks, stack: int, sender: int, solution: Floats) -> None:
    """Solve ``L y = f``, where f is the column that a new sender would add to F.

    The result y, with one entry per member, is written to ``solution``.
    """
    for i in range(stacks.size[stack]):
        arc = stacks.arcs[stack, i]
        member_sender = stacks.arc_ends[arc, SENDER]
        member_receiver = stacks.arc_ends[arc, RECEIVER]
        total = stacks.thresholds[stacks.levels[stack, i]] * stacks.snr[sender, member_receiver]
        total /= stacks.snr[member_sender, member_receiver]
        for j in range(i):
            total += stacks.factors[stack, i, j] * solution[j]
        solution[i] = total


@kernel_helper
def _cache_sender_effect(stacks: LinkSetStacks, stack: int, sender: int) -> None:
    """Compute ``power_rise`` and ``power_limit`` for a router that is not yet in the set.

    If the router sends with power q, the members' powers solve ``(I - F) p = u + q f``, where f
    is its column of F. So they rise by q times the solution of ``(I - F) rise = f``, which is
    found by forward and back substitution. The limit is the largest q, up to 1, at which no
    member's power exceeds 1.
    """
    size = stacks.size[stack]
    rise = stacks.power_rise[stack, sender]
    _substitute_forward(stacks, stack, sender, rise)
    limit = 1.0
    for i in range(size - 1, -1, -1):
        total = rise[i]
        for j in range(i + 1, size):
            total += stacks.factors[stack, i, j] * rise[j]
        rise[i] = total / stacks.factors[stack, i, i]
        headroom = 1 - stacks.powers[stack, size, i]
        if rise[i] * limit > headroom:
            # The rise can be 0 here only if rounding has put the member's power just above 1.
            limit = headroom / rise[i] if rise[i] != 0 else 0.0
    stacks.power_limit[stack, sender] = limit
    stacks.cached_version[stack, sender] = stacks.version[stack]


@inline_helper
def interference_at_receiver(stacks: LinkSetStacks, stack: int, arc: int) -> tuple[float, float]:
    """Return what the receiver of a new arc would hear apart from its own signal.

    If the arc is sent with power q, that is ``interference + q * feedback``. The first number is
    the noise plus the members' signals at their present powers. The second arises because the
    members must raise their powers against the new sender.

    This also brings ``power_rise`` and ``power_limit`` up to date for the arc's sender.
    """
    sender = stacks.arc_ends[arc, SENDER]
    receiver = stacks.arc_ends[arc, RECEIVER]
    size = stacks.size[stack]
    if stacks.cached_version[stack, sender] != stacks.version[stack]:
        _cache_sender_effect(stacks, stack, sender)
    interference = 1.0  # The noise.
    feedback = 0.0
    for i in range(size):
        # This is the hottest loop. Unsigned indices spare numba its test for negative ones.
        member_sender = stacks.arc_ends[np.uint32(stacks.arcs[stack, i]), SENDER]
        gain = stacks.snr[receiver, np.uint32(member_sender)]
        interference += gain * stacks.powers[stack, size, i]
        feedback += gain * stacks.power_rise[stack, sender, i]
    return interference, feedback


@inline_helper
def highest_feasible_level(stacks: LinkSetStacks, stack: int, arc: int) -> int:
    """Return the highest level at which an arc can join a set, or ``NO_LEVEL``.

    At power q, the arc meets a threshold if ``q * signal >= threshold * (interference + q *
    feedback)``. A level is feasible if this holds at the sender's power limit.
    """
    sender = stacks.arc_ends[arc, SENDER]
    receiver = stacks.arc_ends[arc, RECEIVER]
    if stacks.busy[stack, np.uint32(sender)] or stacks.busy[stack, np.uint32(receiver)]:
        return NO_LEVEL
    interference, feedback = interference_at_receiver(stacks, stack, arc)
    power_limit = stacks.power_limit[stack, sender]
    signal = stacks.snr[sender, receiver]
    feasible_levels = 0
    while feasible_levels < len(stacks.thresholds):
        threshold = stacks.thresholds[feasible_levels]
        if threshold * interference > power_limit * (signal - threshold * feedback):
            break
        feasible_levels += 1
    return feasible_levels - 1 if power_limit > 0 else NO_LEVEL


@kernel_helper
def push(stacks: LinkSetStacks, stack: int, arc: int, level: int) -> None:
    """Add an arc to a set, at a level that ``highest_feasible_level`` allows.

    The new member gets the power that puts its SINR exactly at the threshold, and the others
    raise theirs in proportion to it. The LU factors gain a last column and a last row.
    """
    sender = stacks.arc_ends[arc, SENDER]
    receiver = stacks.arc_ends[arc, RECEIVER]
    size = stacks.size[stack]  # This is also the index of the new member.
    interference, feedback = interference_at_receiver(stacks, stack, arc)
    threshold = stacks.thresholds[level]
    signal = stacks.snr[sender, receiver]
    net_signal = signal - threshold * feedback
    power = threshold * interference / net_signal

    factors = stacks.factors[stack]
    new_powers = stacks.powers[stack, size + 1]
    # A helper cannot allocate, so the new column of U passes through the row of the new powers.
    _substitute_forward(stacks, stack, sender, new_powers)
    for i in range(size):
        factors[i, size] = new_powers[i]
        new_powers[i] = stacks.powers[stack, size, i] + power * stacks.power_rise[stack, sender, i]
        # The new row of L, multiplied by U, must give the new row of I - F.
        member_sender = stacks.arc_ends[stacks.arcs[stack, i], SENDER]
        total = threshold * stacks.snr[receiver, member_sender] / signal
        for j in range(i):
            total += factors[size, j] * factors[j, i]
        factors[size, i] = total / factors[i, i]
    factors[size, size] = net_signal / signal
    new_powers[size] = power

    stacks.arcs[stack, size] = arc
    stacks.levels[stack, size] = level
    stacks.busy[stack, sender] = True
    stacks.busy[stack, receiver] = True
    stacks.size[stack] += 1
    stacks.version[stack] += 1


@kernel_helper
def shrink(stacks: LinkSetStacks, stack: int, size: int) -> None:
    """Keep the first ``size`` members of a set, and remove the others. A size of 0 empties it."""
    for member in range(size, stacks.size[stack]):
        arc = stacks.arcs[stack, member]
        stacks.busy[stack, stacks.arc_ends[arc, SENDER]] = False
        stacks.busy[stack, stacks.arc_ends[arc, RECEIVER]] = False
    stacks.size[stack] = size
    stacks.version[stack] += 1


@kernel_helper
def copy_members(stacks: LinkSetStacks, members: Ints2) -> int:
    """Write the first stack's set into ``members`` as rows of arc and level. Return its size."""
    size = int(stacks.size[FIRST_STACK])
    for member in range(size):
        members[member, ARC] = stacks.arcs[FIRST_STACK, member]
        members[member, LEVEL] = stacks.levels[FIRST_STACK, member]
    return size


@kernel
def load_members(stacks: LinkSetStacks, members: Ints2) -> bool:
    """Replace the first stack's set by rows of arc and level, and say whether they are feasible.

    The members are added one at a time. If one does not fit, the stack keeps those before it.
    """
    shrink(stacks, FIRST_STACK, 0)
    for member in range(len(members)):
        arc = members[member, ARC]
        level = members[member, LEVEL]
        if highest_feasible_level(stacks, FIRST_STACK, arc) < level:
            return False
        push(stacks, FIRST_STACK, arc, level)
    return True
