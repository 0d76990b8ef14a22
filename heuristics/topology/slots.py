"""The schedule of the slot search: equal time slots on each channel, with a link set in each.

One *round* anneals one slot of every channel at the prices of ``path_flows.py``, and then lets the
traffic and the prices follow.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import kernel, kernel_helper, random_uniform
from optmesh.formulations.linksets.annealing import AnnealedSet, add_member, remove_member, sweep
from optmesh.formulations.linksets.powers import NO_LEVEL
from optmesh.heuristics.topology.path_flows import (
    PathFlows,
    add_shortest_path,
    adjust_throughput,
    arc_price,
    balance_paths,
    update_prices,
)
from optmesh.network.signals import RECEIVER, SENDER
from optmesh.problems.topology.data import TopologyData

# Scanning this many arcs in a plain loop takes about as long as one step of the annealing.
_ARCS_PER_STEP = 10


class Slots(NamedTuple):
    """The link set of every slot. Slot s belongs to channel ``s % (number of channels)``.

    Attributes
    ----------
    sizes
        ``[slot]``: the number of members of its link set.
    arcs, levels, powers
        ``[slot, member]``: the members, and powers at which they are feasible.
    radios
        ``[router]``: the number of its radios.
    uses
        ``[router, channel]``: the number of slots in which the router sends or receives.
    allowed
        ``[router, channel]``: whether the router may use the channel at all.
    rounds, path_searches
        ``[0]``: the numbers of rounds and of searches for a shortest path so far.
    active_arcs, candidates
        Working memory for the arcs that a round considers, and for those of one slot.
    router_factors
        ``[router]``: working memory for the share of its value that an arc at the router keeps.
    """

    sizes: Longs
    arcs: Ints2
    levels: Ints2
    powers: Floats2
    radios: Ints
    uses: Ints2
    allowed: Bools2
    rounds: Longs
    path_searches: Longs
    active_arcs: Longs
    candidates: Longs
    router_factors: Floats


class RoundSettings(NamedTuple):
    """The parameters of a round.

    Attributes
    ----------
    temperature
        The temperature of the annealing.
    sweeps
        How often each candidate arc is tried in a slot.
    idle_chance
        The chance that an arc without load is a candidate.
    extra_radio_factor
        The share of its value that an arc keeps for each end that lacks a radio for the channel.
    price_step, steepness, unscheduled_factor
        The arguments of ``update_prices``.
    worth
        The argument of ``adjust_throughput``.
    path_searches
        The number of demands that look for a new path.
    """

    temperature: float
    sweeps: int
    idle_chance: float
    extra_radio_factor: float
    price_step: float
    steepness: float
    unscheduled_factor: float
    worth: float
    path_searches: int


def new_slots(data: TopologyData) -> Slots:
    """Return one empty slot for each channel."""
    shape = (data.channel_count, data.router_count // 2)
    return Slots(
        sizes=np.zeros(data.channel_count, np.int64),
        arcs=np.zeros(shape, np.int32),
        levels=np.zeros(shape, np.int32),
        powers=np.zeros(shape),
        radios=data.radios.astype(np.int32),
        uses=np.zeros(data.assignment_shape, np.int32),
        allowed=np.ones(data.assignment_shape, dtype=bool),
        rounds=np.zeros(1, np.int64),
        path_searches=np.zeros(1, np.int64),
        active_arcs=np.zeros(len(data.signals.arcs), np.int64),
        candidates=np.zeros(len(data.signals.arcs), np.int64),
        router_factors=np.zeros(data.router_count),
    )


def split_slots(slots: Slots) -> Slots:
    """Return the same schedule with each slot split into two of half the length."""
    return slots._replace(
        sizes=np.tile(slots.sizes, 2),
        arcs=np.tile(slots.arcs, (2, 1)),
        levels=np.tile(slots.levels, (2, 1)),
        powers=np.tile(slots.powers, (2, 1)),
        uses=2 * slots.uses,
    )


@kernel
def run_rounds(
    slots: Slots,
    flows: PathFlows,
    link_set: AnnealedSet,
    settings: RoundSettings,
    min_steps: int,
    rng_state: Longs,
) -> int:
    """Run rounds until they have taken ``min_steps`` steps of work, and return their steps."""
    channels = slots.uses.shape[1]
    demands = len(flows.sources)
    steps = 0
    while steps < min_steps:
        update_prices(
            flows,
            settings.price_step,
            settings.steepness,
            settings.unscheduled_factor,
        )
        for _ in range(settings.path_searches):
            scanned = add_shortest_path(flows, slots.path_searches[0] % demands)
            steps += 1 + scanned // _ARCS_PER_STEP
            slots.path_searches[0] += 1
        if slots.path_searches[0] < demands:
            continue  # Some demand has no path yet.
        for demand in range(demands):
            balance_paths(flows, demand)
        adjust_throughput(flows, settings.worth)
        steps += len(flows.path_lengths) + len(flows.loads) // _ARCS_PER_STEP

        if settings.sweeps > 0:
            active_count = _list_active_arcs(slots, flows, settings.idle_chance, rng_state)
            first_slot = slots.rounds[0] * channels % len(slots.sizes)
            for slot in range(first_slot, first_slot + channels):
                steps += _anneal_slot(
                    slots, flows, link_set, settings, slot, active_count, rng_state
                )
            slots.rounds[0] += 1
    return steps


@kernel_helper
def _list_active_arcs(slots: Slots, flows: PathFlows, idle_chance: float, rng_state: Longs) -> int:
    """List the arcs with a load and some random others, and return their number."""
    count = 0
    for arc in range(len(flows.loads)):
        if flows.loads[arc] > 0 or random_uniform(rng_state) < idle_chance:
            slots.active_arcs[count] = arc
            count += 1
    return count


@kernel_helper
def _anneal_slot(
    slots: Slots,
    flows: PathFlows,
    link_set: AnnealedSet,
    settings: RoundSettings,
    slot: int,
    active_count: int,
    rng_state: Longs,
) -> int:
    """Improve the link set of one slot, given all other slots. Return the steps of work."""
    slot_share = slots.uses.shape[1] / len(slots.sizes)
    _count_slot(slots, flows, link_set, slot, -1)
    _set_router_factors(slots, slot % slots.uses.shape[1], settings.extra_radio_factor)
    for member in range(slots.sizes[slot]):
        arc = slots.arcs[slot, member]
        if _set_arc_value(slots, flows, link_set, arc, slot_share) > 0:
            add_member(
                link_set, member, arc, slots.levels[slot, member], slots.powers[slot, member]
            )
    count = 0
    for index in range(active_count):
        arc = slots.active_arcs[index]
        # An arc that has lost much of its value seldom gets in, so it is seldom tried.
        factor = _set_arc_value(slots, flows, link_set, arc, slot_share)
        if factor == 1 or random_uniform(rng_state) < factor * factor:
            slots.candidates[count] = arc
            count += 1

    steps = (active_count + slots.uses.size) // _ARCS_PER_STEP
    for _ in range(settings.sweeps):
        steps += sweep(link_set, slots.candidates, count, settings.temperature, rng_state)

    size = 0
    for member in range(link_set.member_end[0]):
        if link_set.levels[member] != NO_LEVEL:
            slots.arcs[slot, size] = link_set.arcs[member]
            slots.levels[slot, size] = link_set.levels[member]
            slots.powers[slot, size] = link_set.powers[member]
            size += 1
            remove_member(link_set, member)
    link_set.member_end[0] = 0
    slots.sizes[slot] = size
    _count_slot(slots, flows, link_set, slot, 1)
    return steps


@kernel_helper
def _count_slot(
    slots: Slots, flows: PathFlows, link_set: AnnealedSet, slot: int, sign: int
) -> None:
    """Add a slot to the capacities and the routers' uses, or with ``sign`` -1 take it out."""
    channels = slots.uses.shape[1]
    slot_share = channels / len(slots.sizes)
    for member in range(slots.sizes[slot]):
        arc = slots.arcs[slot, member]
        flows.capacities[arc] += sign * slot_share * link_set.rates[slots.levels[slot, member]]
        slots.uses[flows.arc_ends[arc, SENDER], slot % channels] += sign
        slots.uses[flows.arc_ends[arc, RECEIVER], slot % channels] += sign


@kernel_helper
def _set_router_factors(slots: Slots, channel: int, extra_radio_factor: float) -> None:
    """Find the routers that lack a radio for a channel. Radios go to the most used channels."""
    routers, channels = slots.uses.shape
    for router in range(routers):
        busier_channels = 0
        for other in range(channels):
            busier_channels += slots.uses[router, other] > slots.uses[router, channel]
        if not slots.allowed[router, channel]:
            slots.router_factors[router] = 0.0
        elif busier_channels >= slots.radios[router]:
            slots.router_factors[router] = extra_radio_factor
        else:
            slots.router_factors[router] = 1.0


@kernel_helper
def _set_arc_value(
    slots: Slots, flows: PathFlows, link_set: AnnealedSet, arc: int, slot_share: float
) -> float:
    """Tell the annealing what an arc is worth in a slot. Return the share that it keeps, or 0."""
    factor = slots.router_factors[flows.arc_ends[arc, SENDER]]
    factor *= slots.router_factors[flows.arc_ends[arc, RECEIVER]]
    if factor == 0:
        return 0.0
    price = arc_price(flows, arc)
    link_set.prices[arc] = factor * price
    link_set.slopes[arc] = factor * flows.slopes[arc] * slot_share
    return float(factor) if price > 0 else 0.0
