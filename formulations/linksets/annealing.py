"""Simulated annealing of one link set, with moves that look only at the members nearby.

A move forces an arc into the set at a random level. The members that cannot bear it fall to a lower
level or leave. The move is accepted if their loss is less than the arc's value plus a random
allowance, which grows with the temperature.

``powers.py`` solves a linear system over all members, which is slow for a set of a hundred arcs.
Here, each member instead adjusts its power to what its receiver hears, until no power changes. This
is the power control of Foschini and Miljanic. It keeps a small margin, so it may reject a set that
is only just feasible, but every set that it accepts is feasible.

Members have numbers, which are used again after they leave. A *bit set* of members is a row of
64-bit words, in which member i is bit ``i % 64`` of word ``i // 64``.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2, Ints, Ints2, Longs, Longs2
from optmesh.base.compilation import inline_helper, kernel_helper, random_uniform, trailing_zeros
from optmesh.formulations.linksets.conflicts import WORD_BITS
from optmesh.formulations.linksets.powers import NO_LEVEL
from optmesh.network.signals import RECEIVER, SENDER, SinrModel

NO_MEMBER = -1

# A member sends with this multiple of the power that it needs, so that the adjustments end.
_POWER_MARGIN = 1.01
# A move is given up if the powers have not settled after this many adjustments.
_MAX_ADJUSTMENTS = 200
# The number of entries in the tables from which a move draws its level and its allowance.
_DRAWS = 1024
# A level is drawn in proportion to its rate, times the logarithm of the range of SINRs in which it
# is the highest feasible level. The highest level counts with this range. The value was tuned.
_TOP_LEVEL_SINR_RANGE = 12.0
# A move that is carried out counts as this many steps of work. One that is only tested is 1 step.
_STEPS_PER_TRIAL = 15


class AnnealedSet(NamedTuple):
    """A feasible link set, the values of the arcs, and the working memory of the moves.

    Attributes
    ----------
    snr, arc_ends, thresholds, rates, top_level
        The network, as in ``SinrModel``.
    inverse_snr
        ``[arc]``: the power that the arc needs per unit of SINR, against the noise alone.
    audible_starts, audible
        Router r hears ``audible[audible_starts[r]:audible_starts[r + 1]]``, which includes itself.
    drawn_levels, drawn_allowances
        The tables from which a move draws. The allowances are exponentially distributed.
    prices, slopes
        ``[arc]``: the value of the arc's first Mb/s, and by how much each Mb/s lowers the value of
        the next. The caller sets them.
    member_end
        ``[0]``: a number that is above those of all members.
    arcs, senders, receivers, levels, powers
        ``[member]``: its arc, routers, level and power. A free number has ``NO_LEVEL``.
    saved_levels, saved_powers
        ``[member]``: the values from before the current move.
    member_at
        ``[router]``: the member that the router is part of, or ``NO_MEMBER``.
    heard, reached
        ``[router, word]``: the bit sets of the members whose sender the router hears, and of those
        whose receiver would hear the router.
    unsettled
        ``[word]``: the bit set of the members that have to adjust their power.
    displaced, displaced_levels
        The members that the current move pushes to a lower level, and those levels.
    """

    snr: Floats2
    arc_ends: Ints2
    thresholds: Floats
    rates: Floats
    top_level: Ints
    inverse_snr: Floats
    audible_starts: Longs
    audible: Longs
    drawn_levels: Longs
    drawn_allowances: Floats
    prices: Floats
    slopes: Floats
    member_end: Longs
    arcs: Longs
    senders: Longs
    receivers: Longs
    levels: Longs
    powers: Floats
    saved_levels: Longs
    saved_powers: Floats
    member_at: Longs
    heard: Longs2
    reached: Longs2
    unsettled: Longs
    displaced: Longs
    displaced_levels: Longs


def new_annealed_set(signals: SinrModel, rng: np.random.Generator) -> AnnealedSet:
    """Return an empty set, in which no arc has a value yet."""
    routers = len(signals.snr)
    members = routers // 2 + 1  # A move adds its arc before the displaced members are removed.
    words = members // WORD_BITS + 1
    listeners, audible = np.nonzero((signals.snr > 0) | np.eye(routers, dtype=bool))
    thresholds = signals.thresholds
    sinr_ranges = np.append(thresholds[1:] / thresholds[:-1], _TOP_LEVEL_SINR_RANGE)
    level_weights = signals.rates * np.log(sinr_ranges)
    senders, receivers = signals.arcs.T
    return AnnealedSet(
        snr=signals.snr,
        arc_ends=signals.arcs,
        thresholds=thresholds,
        rates=signals.rates,
        top_level=signals.top_level,
        inverse_snr=1 / signals.snr[senders, receivers],
        audible_starts=np.searchsorted(listeners, np.arange(routers + 1)),
        audible=np.ascontiguousarray(audible),
        drawn_levels=rng.choice(len(thresholds), _DRAWS, p=level_weights / level_weights.sum()),
        drawn_allowances=rng.exponential(size=_DRAWS),
        prices=np.zeros(len(senders)),
        slopes=np.zeros(len(senders)),
        member_end=np.zeros(1, np.int64),
        arcs=np.zeros(members, np.int64),
        senders=np.zeros(members, np.int64),
        receivers=np.zeros(members, np.int64),
        levels=np.full(members, NO_LEVEL, np.int64),
        powers=np.zeros(members),
        saved_levels=np.zeros(members, np.int64),
        saved_powers=np.zeros(members),
        member_at=np.full(routers, NO_MEMBER, np.int64),
        heard=np.zeros((routers, words), np.int64),
        reached=np.zeros((routers, words), np.int64),
        unsettled=np.zeros(words, np.int64),
        displaced=np.zeros(members, np.int64),
        displaced_levels=np.zeros(members, np.int64),
    )


@kernel_helper
def add_member(state: AnnealedSet, member: int, arc: int, level: int, power: float) -> None:
    """Put an arc into the set under a free number. The caller must keep the set feasible."""
    state.arcs[member] = arc
    state.senders[member] = state.arc_ends[arc, SENDER]
    state.receivers[member] = state.arc_ends[arc, RECEIVER]
    state.levels[member] = level
    state.powers[member] = power
    state.member_at[state.senders[member]] = member
    state.member_at[state.receivers[member]] = member
    state.member_end[0] = max(state.member_end[0], member + 1)
    _flip_bits(state, member)


@kernel_helper
def remove_member(state: AnnealedSet, member: int) -> None:
    """Take a member out of the set, and free its number."""
    state.levels[member] = NO_LEVEL
    state.powers[member] = 0.0
    for router in (state.senders[member], state.receivers[member]):
        if state.member_at[router] == member:  # A new member may have taken the router over.
            state.member_at[router] = NO_MEMBER
    _flip_bits(state, member)


@kernel_helper
def _flip_bits(state: AnnealedSet, member: int) -> None:
    """Enter a member into the bit sets of the routers around it, or take it out again."""
    word = member // WORD_BITS
    bit = np.int64(1) << (member % WORD_BITS)
    sender = state.senders[member]
    for position in range(state.audible_starts[sender], state.audible_starts[sender + 1]):
        state.heard[state.audible[position], word] ^= bit
    receiver = state.receivers[member]
    for position in range(state.audible_starts[receiver], state.audible_starts[receiver + 1]):
        state.reached[state.audible[position], word] ^= bit


@kernel_helper
def sweep(
    state: AnnealedSet, candidates: Longs, count: int, temperature: float, rng_state: Longs
) -> int:
    """Try a move with each of the first ``count`` candidate arcs, and return the steps of work.

    The mean allowance of a move is ``temperature`` times the arc's value at its highest level.
    """
    steps = count
    for index in range(count):
        arc = candidates[index]
        draw = int(random_uniform(rng_state) * _DRAWS * _DRAWS)
        level = min(state.drawn_levels[draw % _DRAWS], state.top_level[arc])
        holder = state.member_at[state.arc_ends[arc, SENDER]]
        if holder != NO_MEMBER and state.arcs[holder] == arc and state.levels[holder] == level:
            continue
        allowance = temperature * state.drawn_allowances[draw // _DRAWS]
        budget = _value(state, arc, level) + allowance * _value(state, arc, state.top_level[arc])
        displaced_count, budget = _find_displaced(state, arc, level, budget)
        if budget > 0:
            _try_move(state, arc, level, displaced_count, budget)
            steps += _STEPS_PER_TRIAL
    return steps


@inline_helper
def _value(state: AnnealedSet, arc: int, level: int) -> float:
    """Return what an arc is worth at a level. Capacity never has a negative value."""
    if level == NO_LEVEL:
        return 0.0
    price = state.prices[arc]
    slope = state.slopes[arc]
    rate = state.rates[level]
    if slope * rate > price:
        rate = price / slope
    return float(rate * (price - 0.5 * slope * rate))


@inline_helper
def _find_displaced(state: AnnealedSet, arc: int, level: int, budget: float) -> tuple[int, float]:
    """List the members that cannot keep their level beside a new arc, each taken by itself.

    Returns their number, and the budget less their loss. It stops once the budget is used up, so
    the members that both hear the arc and are heard by it, which lose the most, come first.
    """
    sender = state.arc_ends[arc, SENDER]
    receiver = state.arc_ends[arc, RECEIVER]
    need = state.thresholds[level] * state.inverse_snr[arc]
    words = (state.member_end[0] + WORD_BITS - 1) // WORD_BITS
    count = 0
    for is_one_way in range(2):
        for word in range(words):
            if is_one_way:
                bits = state.heard[receiver, word] ^ state.reached[sender, word]
            else:
                bits = state.heard[receiver, word] & state.reached[sender, word]
            while bits != 0:
                bit = trailing_zeros(bits)
                bits ^= np.int64(1) << bit
                member = word * WORD_BITS + bit
                new_level = _level_beside(state, member, sender, receiver, need)
                if new_level != state.levels[member]:
                    budget -= _value(state, state.arcs[member], state.levels[member])
                    budget += _value(state, state.arcs[member], new_level)
                    if budget <= 0:
                        return count, budget
                    state.displaced[count] = member
                    state.displaced_levels[count] = new_level
                    count += 1
    return count, budget


@inline_helper
def _level_beside(state: AnnealedSet, member: int, sender: int, receiver: int, need: float) -> int:
    """Return the highest level, up to its own, that a member can have beside a new arc.

    ``need`` is the power that the new arc needs against the noise alone. The test is that of
    ``conflicts.py``, solved for the member's threshold.
    """
    if state.member_at[sender] == member or state.member_at[receiver] == member:
        return NO_LEVEL
    level = state.levels[member]
    # Per unit of its threshold, the member needs the power own + caused * (the new arc's power).
    own = state.powers[member] / state.thresholds[level]
    caused = state.snr[state.receivers[member], sender] * state.inverse_snr[state.arcs[member]]
    # The new arc needs the power need + suffered * (the member's power).
    suffered = need * state.snr[state.senders[member], receiver]
    member_load = own + caused * (need + suffered)
    arc_load = suffered * (own + caused)
    if state.thresholds[0] * member_load > 1 or need + state.thresholds[0] * arc_load > 1:
        return NO_LEVEL
    while (
        state.thresholds[level] * member_load > 1 or need + state.thresholds[level] * arc_load > 1
    ):
        level -= 1
    return int(level)


@kernel_helper
def _try_move(
    state: AnnealedSet, arc: int, level: int, displaced_count: int, budget: float
) -> None:
    """Lower the displaced members and add the arc. Undo that if further losses exceed a budget."""
    end = state.member_end[0]
    new_member = end
    for member in range(end):
        state.saved_levels[member] = state.levels[member]
        state.saved_powers[member] = state.powers[member]
        if state.levels[member] == NO_LEVEL:
            new_member = min(new_member, member)
    for index in range(displaced_count):
        member = state.displaced[index]
        state.levels[member] = state.displaced_levels[index]
        state.unsettled[member // WORD_BITS] |= np.int64(1) << (member % WORD_BITS)
    budget = _settle_powers(state, budget)

    sender = state.arc_ends[arc, SENDER]
    receiver = state.arc_ends[arc, RECEIVER]
    member_at_sender = state.member_at[sender]
    member_at_receiver = state.member_at[receiver]
    add_member(state, new_member, arc, level, 0.0)
    state.unsettled[new_member // WORD_BITS] |= np.int64(1) << (new_member % WORD_BITS)
    budget = _settle_powers(state, budget)

    if budget > 0 and state.levels[new_member] != NO_LEVEL:
        for member in range(end):
            if state.levels[member] == NO_LEVEL and state.saved_levels[member] != NO_LEVEL:
                remove_member(state, member)
    else:
        remove_member(state, new_member)
        state.member_at[sender] = member_at_sender
        state.member_at[receiver] = member_at_receiver
        for member in range(end):
            state.levels[member] = state.saved_levels[member]
            state.powers[member] = state.saved_powers[member]


@kernel_helper
def _settle_powers(state: AnnealedSet, budget: float) -> float:
    """Adjust powers until no member is unsettled, and return the budget less the losses.

    A member that would need more than the maximum power falls to a lower level. If the result is
    not positive, the powers have not settled.
    """
    words = (state.member_end[0] + WORD_BITS - 1) // WORD_BITS
    adjustments = 0
    word = 0
    while word < words and budget > 0:
        if state.unsettled[word] == 0:
            word += 1
            continue
        bit = trailing_zeros(state.unsettled[word])
        member = word * WORD_BITS + bit
        power_before = state.powers[member]
        budget -= _adjust_power(state, member, words)
        if state.powers[member] != power_before:
            for other_word in range(words):
                state.unsettled[other_word] |= state.reached[state.senders[member], other_word]
        state.unsettled[word] ^= np.int64(1) << bit
        word = 0
        adjustments += 1
        if adjustments > _MAX_ADJUSTMENTS:
            budget = 0.0
    for word in range(words):
        state.unsettled[word] = 0
    return budget


@inline_helper
def _adjust_power(state: AnnealedSet, member: int, words: int) -> float:
    """Give a member the power that it needs, and return its loss if it must lower its level."""
    receiver = state.receivers[member]
    interference = 1.0  # The noise.
    for word in range(words):
        bits = state.heard[receiver, word]
        while bits != 0:
            bit = trailing_zeros(bits)
            bits ^= np.int64(1) << bit
            other = word * WORD_BITS + bit
            if other != member:
                interference += state.powers[other] * state.snr[state.senders[other], receiver]

    arc = state.arcs[member]
    power_per_sinr = interference * state.inverse_snr[arc]
    level = state.levels[member]
    while level != NO_LEVEL and state.thresholds[level] * power_per_sinr > 1:
        level -= 1
    loss = 0.0
    if level != state.levels[member]:
        loss = _value(state, arc, state.levels[member]) - _value(state, arc, level)
        state.levels[member] = level

    needed = 0.0 if level == NO_LEVEL else state.thresholds[level] * power_per_sinr
    if not needed <= state.powers[member] <= needed * _POWER_MARGIN**2:
        state.powers[member] = min(1.0, needed * _POWER_MARGIN)
    return loss
