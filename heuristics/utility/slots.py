"""JGRP slot by slot, compiled: link weights, Algorithm 2, packet queues and rate control.

Equation and step numbers are the paper's. A *destination* is a gateway's index in
``Settings.gateways``. A *schedule*, as in the paper, is a candidate link set for one slot. The
schedules are held in ``LinkSetStacks``, one per stack.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import kernel, kernel_helper
from optmesh.formulations.linksets.powers import LinkSetStacks, highest_feasible_level, push, shrink
from optmesh.network.signals import RECEIVER, SENDER

# The columns of Queues.packets.
FLOW = 0
DESTINATION = 1
ADMISSION_SLOT = 2
DELIVERY_SLOT = 3  # It is NOT_DELIVERED while the packet is on its way.
NEXT_IN_QUEUE = 4  # The packet behind this one in its present queue.
PACKET_COLUMNS = 5
NOT_DELIVERED = -1

# The columns of Queues.hops.
HOP_PACKET = 0
HOP_ARC = 1
HOP_COLUMNS = 2

# The entries of Queues.counts.
SLOT_COUNT = 0
PACKET_COUNT = 1
HOP_COUNT = 2
COUNTERS = 3

# The values of Settings.weight_divisor.
NO_DIVISOR = 0
LINK_RATE_SUM = 1
GATEWAY_RATE_SUM = 2

# The last column of Queues.rate_sums.
ALL_DESTINATIONS = -1

_NO_DESTINATION = -1
_NO_SCHEDULE = -1
_PLACED = -1


class Settings(NamedTuple):
    """All that stays the same during a run.

    Attributes
    ----------
    arcs
        The arcs that may be used: both directions of each link that Algorithm 1 has kept.
    gateways
        ``[destination]``: the gateway's router.
    sources
        ``[flow]``: the router at which the flow starts.
    reachable
        ``[flow, destination]``: whether the flow may send to the gateway.
    max_admission
        ``[flow]``: the most packets that it may admit in a slot, which is its part of R_max.
    packets_per_mbps
        The packets that a rate of 1 Mb/s moves in one slot.
    v
        The paper's V, which trades utility against the length of the queues.
    channels
        The number of channels.
    weight_divisor
        What an arc's backlog is divided by: nothing (``NO_DIVISOR``), the sum of all rates that
        the arc has had (``LINK_RATE_SUM``), or that sum for one destination (``GATEWAY_RATE_SUM``).
    weight_by_delay
        Whether the backlog is multiplied by the age, in slots, of the queue's first packet.
    weighted_choice
        Whether schedules are compared by their sum of rate times weight, and not of rate alone.
    """

    arcs: Ints
    gateways: Ints
    sources: Ints
    reachable: Bools2
    max_admission: Floats
    packets_per_mbps: float
    v: float
    channels: int
    weight_divisor: int
    weight_by_delay: bool
    weighted_choice: bool


class Queues(NamedTuple):
    """All that changes during a run: the queues, and the logs of the packets and their hops.

    Each router has a first-in, first-out queue for each destination. A queue is a linked list
    through the column ``NEXT_IN_QUEUE`` of ``packets``.

    Attributes
    ----------
    length
        ``[router, destination]``: the number of packets in the queue.
    first
        ``[router, destination]``: the packet at the head of the queue, unless that is empty.
    last
        ``[router, destination]``: the packet at the tail of the queue, unless that is empty.
    packets
        ``[packet, column]``: a row for each packet that has been admitted, and spare rows.
    hops
        ``[hop, column]``: a row for each time that a packet was sent over an arc, and spare rows.
    counts
        The number of slots that have been run, and of the rows of the two logs that are in use.
    flow_credit
        ``[flow]``: the fraction of a packet that the flow carries over to its next admission.
    arc_credit
        ``[arc]``: the fraction of a packet that the arc carries over to its next transmission.
    rate_sums
        ``[arc, destination]``: 1 plus the sum of the rates, in Mb/s, that the arc has had for the
        destination. One more column, ``ALL_DESTINATIONS``, has that sum for all of them.
    """

    length: Ints2
    first: Ints2
    last: Ints2
    packets: Ints2
    hops: Ints2
    counts: Longs
    flow_credit: Floats
    arc_credit: Floats
    rate_sums: Floats2


@kernel
def run_slots(schedules: LinkSetStacks, settings: Settings, queues: Queues, chosen: Ints2) -> None:
    """Run some slots of JGRP, and write the link sets that transmit into ``chosen``.

    In each slot, the arcs get weights from the queues, and the schedules are built from the
    heaviest arcs. The best schedule of each channel transmits. Then the packets that were sent
    arrive, and the flows admit new ones. All decisions use the queues at the start of the slot.

    ``chosen`` has a row for each slot and channel, and so sets the number of slots. A row receives
    arc and level in turn for each member of its set, and the rest of it is left as it was. The
    caller must have made enough spare rows in the logs of ``queues``.
    """
    arc_weights = np.zeros(len(schedules.arc_ends))
    arc_destinations = np.zeros(len(schedules.arc_ends), np.int32)
    backlogged_arcs = np.empty(len(settings.arcs), np.int32)
    sort_keys = np.empty(len(settings.arcs))
    flow_destinations = np.empty(len(settings.sources), np.int32)
    admissions = np.empty(len(settings.sources))

    for first_row in range(0, len(chosen), settings.channels):
        backlogged_count = _weigh_arcs(
            schedules.arc_ends, settings, queues, arc_destinations, arc_weights, backlogged_arcs
        )
        # Algorithm 2, step 2. A merge sort is stable, so equal weights keep the order of the arcs.
        for index in range(backlogged_count):
            sort_keys[index] = -arc_weights[backlogged_arcs[index]]
        heaviest_first = np.argsort(sort_keys[:backlogged_count], kind="mergesort")
        _build_schedules(schedules, backlogged_arcs, heaviest_first)
        _control_rates(settings, queues, flow_destinations, admissions)

        first_new_hop = queues.counts[HOP_COUNT]
        for channel in range(settings.channels):
            best = _best_schedule(schedules, settings, arc_weights, channel)
            if best != _NO_SCHEDULE:
                record = chosen[first_row + channel]
                _transmit(schedules, settings, queues, best, arc_destinations, record)

        # Packets arrive only after all channels have sent, so that none takes two hops in a slot.
        for hop in range(first_new_hop, queues.counts[HOP_COUNT]):
            receiver = schedules.arc_ends[queues.hops[hop, HOP_ARC], RECEIVER]
            _receive_packet(settings, queues, queues.hops[hop, HOP_PACKET], receiver)
        _admit_packets(settings, queues, flow_destinations, admissions)
        queues.counts[SLOT_COUNT] += 1


@kernel_helper
def _weigh_arcs(
    arc_ends: Ints2,
    settings: Settings,
    queues: Queues,
    arc_destinations: Ints,
    arc_weights: Floats,
    backlogged_arcs: Ints,
) -> int:
    """Compute the arcs' weights (equations 6 and 14 to 18), and return how many have a backlog.

    An arc's *backlog* is the largest amount by which a queue at its sender is longer than the
    queue for the same destination at its receiver. The arcs with a positive backlog are listed at
    the start of ``backlogged_arcs``. For each, that destination is written to
    ``arc_destinations``, and its weight to ``arc_weights``.
    """
    count = 0
    for arc in settings.arcs:
        sender = arc_ends[arc, SENDER]
        receiver = arc_ends[arc, RECEIVER]
        backlog = 0
        for destination in range(len(settings.gateways)):
            difference = queues.length[sender, destination] - queues.length[receiver, destination]
            if difference > backlog:
                backlog = difference
                arc_destinations[arc] = destination
        if backlog == 0:
            continue

        destination = arc_destinations[arc]
        weight = float(backlog)
        if settings.weight_by_delay:
            first_packet = queues.first[sender, destination]
            weight *= queues.counts[SLOT_COUNT] - queues.packets[first_packet, ADMISSION_SLOT]
        if settings.weight_divisor == LINK_RATE_SUM:
            weight /= queues.rate_sums[arc, ALL_DESTINATIONS]
        elif settings.weight_divisor == GATEWAY_RATE_SUM:
            weight /= queues.rate_sums[arc, destination]
        arc_weights[arc] = weight
        backlogged_arcs[count] = arc
        count += 1
    return count


@kernel_helper
def _build_schedules(schedules: LinkSetStacks, arcs: Ints, heaviest_first: Longs) -> None:
    """Build the slot's M schedules (Algorithm 2, steps 3 to 16).

    Each of the M heaviest arcs starts one schedule, at its best rate. The rates are then tried
    from the highest down, and for each rate the other arcs from the heaviest down. An arc joins
    every schedule that it fits at that rate. Once it has joined one, it is not tried at a lower
    rate.

    ``heaviest_first`` holds indices into ``arcs``. Those of the arcs that join are overwritten.
    """
    schedule_count = len(schedules.size)
    for schedule in range(schedule_count):
        shrink(schedules, schedule, 0)
        if schedule < len(heaviest_first):
            arc = arcs[heaviest_first[schedule]]
            push(schedules, schedule, arc, highest_feasible_level(schedules, schedule, arc))
    for level in range(len(schedules.rates) - 1, -1, -1):
        for rank in range(schedule_count, len(heaviest_first)):
            if heaviest_first[rank] == _PLACED:
                continue
            arc = arcs[heaviest_first[rank]]
            for schedule in range(schedule_count):
                if highest_feasible_level(schedules, schedule, arc) >= level:
                    push(schedules, schedule, arc, level)
                    heaviest_first[rank] = _PLACED


@kernel_helper
def _best_schedule(
    schedules: LinkSetStacks, settings: Settings, arc_weights: Floats, channel: int
) -> int:
    """Return the schedule that gets a channel's slot (Algorithm 2, step 21), or ``_NO_SCHEDULE``.

    With c channels, every c-th schedule belongs to this channel. Of these, the one with the
    highest total rate wins, or optionally the one with the highest total of rate times weight.
    """
    best = _NO_SCHEDULE
    best_total = 0.0
    for schedule in range(channel, len(schedules.size), settings.channels):
        total = 0.0
        for member in range(schedules.size[schedule]):
            rate = schedules.rates[schedules.levels[schedule, member]]
            if settings.weighted_choice:
                total += rate * arc_weights[schedules.arcs[schedule, member]]
            else:
                total += rate
        if total > best_total:
            best = schedule
            best_total = total
    return best


@kernel_helper
def _transmit(
    schedules: LinkSetStacks,
    settings: Settings,
    queues: Queues,
    schedule: int,
    arc_destinations: Ints,
    record: Ints,
) -> None:
    """Let each arc of a schedule send for one slot, and write its arc and level into ``record``.

    An arc takes as many whole packets as its rate allows from the head of its sender's queue for
    its destination. The packets are only logged as hops here. The caller lets them arrive.
    """
    for member in range(schedules.size[schedule]):
        arc = schedules.arcs[schedule, member]
        level = schedules.levels[schedule, member]
        # The record is a flat list of pairs, each an arc followed by its level.
        record[2 * member] = arc
        record[2 * member + 1] = level

        sender = schedules.arc_ends[arc, SENDER]
        destination = arc_destinations[arc]
        rate = schedules.rates[level]
        queues.rate_sums[arc, destination] += rate
        queues.rate_sums[arc, ALL_DESTINATIONS] += rate
        queues.arc_credit[arc] += rate * settings.packets_per_mbps
        whole_packets = int(queues.arc_credit[arc])
        queues.arc_credit[arc] -= whole_packets

        for _ in range(min(whole_packets, queues.length[sender, destination])):
            packet = queues.first[sender, destination]
            queues.first[sender, destination] = queues.packets[packet, NEXT_IN_QUEUE]
            queues.length[sender, destination] -= 1
            hop = queues.counts[HOP_COUNT]
            queues.hops[hop, HOP_PACKET] = packet
            queues.hops[hop, HOP_ARC] = arc
            queues.counts[HOP_COUNT] += 1


@kernel_helper
def _control_rates(
    settings: Settings, queues: Queues, flow_destinations: Ints, admissions: Floats
) -> None:
    """Choose each flow's destination, and how many packets it admits in this slot (equation 5).

    A flow chooses the reachable destination whose queue at its source is shortest. It admits V
    divided by that length, but no more than its maximum. The results are written to the last two
    arguments, by flow.
    """
    for flow in range(len(settings.sources)):
        lengths = queues.length[settings.sources[flow]]
        best = _NO_DESTINATION
        for destination in range(len(settings.gateways)):
            if not settings.reachable[flow, destination]:
                continue
            if best == _NO_DESTINATION or lengths[destination] < lengths[best]:
                best = destination
        flow_destinations[flow] = best
        if best == _NO_DESTINATION:
            admissions[flow] = 0.0
        elif lengths[best] == 0:
            admissions[flow] = settings.max_admission[flow]
        else:
            admissions[flow] = min(settings.max_admission[flow], settings.v / lengths[best])


@kernel_helper
def _admit_packets(
    settings: Settings, queues: Queues, flow_destinations: Ints, admissions: Floats
) -> None:
    """Create the whole packets that each flow admits, and put them into its source's queue."""
    for flow in range(len(settings.sources)):
        queues.flow_credit[flow] += admissions[flow]
        while queues.flow_credit[flow] >= 1:
            queues.flow_credit[flow] -= 1
            packet = queues.counts[PACKET_COUNT]
            queues.packets[packet, FLOW] = flow
            queues.packets[packet, DESTINATION] = flow_destinations[flow]
            queues.packets[packet, ADMISSION_SLOT] = queues.counts[SLOT_COUNT]
            queues.packets[packet, DELIVERY_SLOT] = NOT_DELIVERED
            _receive_packet(settings, queues, packet, settings.sources[flow])
            queues.counts[PACKET_COUNT] += 1


@kernel_helper
def _receive_packet(settings: Settings, queues: Queues, packet: int, router: int) -> None:
    """Deliver a packet if the router is its destination, and else append it to the queue there."""
    destination = queues.packets[packet, DESTINATION]
    if settings.gateways[destination] == router:
        queues.packets[packet, DELIVERY_SLOT] = queues.counts[SLOT_COUNT]
        return
    if queues.length[router, destination] > 0:
        queues.packets[queues.last[router, destination], NEXT_IN_QUEUE] = packet
    else:
        queues.first[router, destination] = packet
    queues.last[router, destination] = packet
    queues.length[router, destination] += 1
