"""Which pairs of candidates cannot join a link set together.

An *item* is an arc at one level. A *candidate* is an item that can join the set in the first of
the stacks by itself. Two candidates *conflict* if they share a router, or if the test below shows
that they cannot both join.

A new sender is heard directly, and also makes the members raise their powers. The sum of both is
its *effective gain* at a receiver. It grows with the set, so a larger set has more conflicts.

Here, a sender's power is a share of its ``power_limit``, and received power is a multiple of what
the receiver hears from the noise and the members. If candidate j needs the power ``need[j]`` when
it joins alone, then beside candidate k the least powers p of the two satisfy::

    p[j] = need[j] + x * p[k],  with  x = need[j] * gain[sender of k, receiver of j]
    p[k] = need[k] + y * p[j],  with  y = need[k] * gain[sender of j, receiver of k]

The solution is ``p[j] = (need[j] + x * need[k]) / (1 - x * y)``, and the like for k. The two
conflict unless both powers are positive and at most 1.

A set of candidates is a *bit set*: a row of 64-bit words, in which candidate i is bit ``i % 64`` of
word ``i // 64``.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Floats2, Ints, Longs2
from optmesh.base.compilation import as_int64, kernel_helper
from optmesh.formulations.linksets.powers import (
    FIRST_STACK,
    LinkSetStacks,
    interference_at_receiver,
)
from optmesh.network.signals import RECEIVER, SENDER

WORD_BITS = 64


class ConflictTable(NamedTuple):
    """The conflicts among some candidates, and the working memory to find them.

    Attributes
    ----------
    conflicts
        ``[candidate, word]``: the bit set of the other candidates that conflict with the
        candidate.
    senders, receivers, need
        ``[candidate]``: its two routers, and the power that it needs if it joins alone.
    gain
        ``[sender, receiver]``: the effective gain, for the routers of the candidates.
    used_senders, used_receivers
        The different senders and receivers of the candidates, at the start of each array.
    is_listed
        ``[router]``: working memory for making these two lists.
    member_gain
        ``[member]``: working memory for the gain from each member's sender at one receiver.
    heard
        ``[receiver, bit]``: the gain at the receiver from the sender of each candidate of one word.
    caused
        ``[sender, bit]``: the y that the sender gives each candidate of one word.
    """

    conflicts: Longs2
    senders: Ints
    receivers: Ints
    need: Floats
    gain: Floats2
    used_senders: Ints
    used_receivers: Ints
    is_listed: Bools
    member_gain: Floats
    heard: Floats2
    caused: Floats2


def new_conflict_table(routers: int, items: int) -> ConflictTable:
    """Return a table with room for so many candidates."""
    words = (items + WORD_BITS - 1) // WORD_BITS
    return ConflictTable(
        conflicts=np.zeros((items, words), np.int64),
        senders=np.zeros(words * WORD_BITS, np.int32),
        receivers=np.zeros(words * WORD_BITS, np.int32),
        need=np.zeros(words * WORD_BITS),
        gain=np.zeros((routers, routers)),
        used_senders=np.zeros(routers, np.int32),
        used_receivers=np.zeros(routers, np.int32),
        is_listed=np.zeros(routers, bool),
        member_gain=np.zeros(routers),
        heard=np.zeros((routers, WORD_BITS)),
        caused=np.zeros((routers, WORD_BITS)),
    )


@kernel_helper
def describe_candidate(
    stacks: LinkSetStacks, table: ConflictTable, candidate: int, arc: int, level: int
) -> None:
    """Enter an item that can join the set into the table, under the number ``candidate``."""
    sender = stacks.arc_ends[arc, SENDER]
    receiver = stacks.arc_ends[arc, RECEIVER]
    interference, feedback = interference_at_receiver(stacks, FIRST_STACK, arc)
    threshold = stacks.thresholds[level]
    power = threshold * interference / (stacks.snr[sender, receiver] - threshold * feedback)
    table.senders[candidate] = sender
    table.receivers[candidate] = receiver
    table.need[candidate] = power / stacks.power_limit[FIRST_STACK, sender]


@kernel_helper
def find_conflicts(stacks: LinkSetStacks, table: ConflictTable, count: int, whole: bool) -> int:
    """Fill ``table.conflicts`` for the first ``count`` candidates. Return the pairs handled.

    Unless the table is to be ``whole``, a row is filled only from the candidate's own word on.

    The table is filled one word at a time. What the word's candidates mean to each router is first
    gathered into short rows, so that the processor can test several pairs in one instruction.
    """
    sender_count = _list_routers(table.senders, count, table.used_senders, table.is_listed)
    receiver_count = _list_routers(table.receivers, count, table.used_receivers, table.is_listed)
    _compute_gains(stacks, table, sender_count, receiver_count)

    for first in range(0, count, WORD_BITS):
        end = min(first + WORD_BITS, count)
        word = first // WORD_BITS
        _gather_word(table, first, end, sender_count, receiver_count)
        needs = table.need[first : first + WORD_BITS]
        for candidate in range(count if whole else end):
            need = table.need[candidate]
            heard = table.heard[table.receivers[candidate]]
            caused = table.caused[table.senders[candidate]]
            fitting = 0
            for bit in range(WORD_BITS):
                x = need * heard[bit]
                y = caused[bit]
                # These say p[j] <= 1 and p[k] <= 1. A shared router has made x or y infinite, and
                # then one of them is false. The loop has no branch, so that it can be vectorised.
                fits = (need + x * (needs[bit] + y) <= 1) & (needs[bit] + y * (need + x) <= 1)
                fitting |= fits << bit
            if first <= candidate < end:  # A candidate must not count as its own conflict.
                fitting |= as_int64(1) << (candidate - first)
            table.conflicts[candidate, word] = ~fitting
    return count * (count // 2 + sender_count + receiver_count)


@kernel_helper
def _list_routers(routers: Ints, count: int, distinct: Ints, is_listed: Bools) -> int:
    """Write the different ones of the first ``count`` routers to ``distinct``, and count them."""
    size = 0
    for index in range(count):
        if not is_listed[routers[index]]:
            is_listed[routers[index]] = True
            distinct[size] = routers[index]
            size += 1
    for index in range(size):
        is_listed[distinct[index]] = False
    return size


@kernel_helper
def _compute_gains(
    stacks: LinkSetStacks, table: ConflictTable, sender_count: int, receiver_count: int
) -> None:
    """Compute the effective gain from each used sender to each used receiver."""
    size = stacks.size[FIRST_STACK]
    for receiver in table.used_receivers[:receiver_count]:
        interference = 1.0  # The noise.
        for member in range(size):
            member_sender = stacks.arc_ends[stacks.arcs[FIRST_STACK, member], SENDER]
            table.member_gain[member] = stacks.snr[receiver, member_sender]
            interference += table.member_gain[member] * stacks.powers[FIRST_STACK, size, member]
        scale = 1 / interference
        for sender in table.used_senders[:sender_count]:
            gain = stacks.snr[receiver, sender]
            for member in range(size):
                gain += table.member_gain[member] * stacks.power_rise[FIRST_STACK, sender, member]
            table.gain[sender, receiver] = gain * scale * stacks.power_limit[FIRST_STACK, sender]


@kernel_helper
def _gather_word(
    table: ConflictTable, first: int, end: int, sender_count: int, receiver_count: int
) -> None:
    """Fill ``heard`` and ``caused`` for the candidates in ``range(first, end)``.

    An entry is infinite where the candidate occupies the router itself.
    """
    for candidate in range(first, end):
        bit = candidate - first
        sender = table.senders[candidate]
        receiver = table.receivers[candidate]
        need = table.need[candidate]
        for router in table.used_receivers[:receiver_count]:
            table.heard[router, bit] = table.gain[sender, router]
        for router in table.used_senders[:sender_count]:
            table.caused[router, bit] = need * table.gain[router, receiver]
        for router in sender, receiver:
            table.heard[router, bit] = np.inf
            table.caused[router, bit] = np.inf
