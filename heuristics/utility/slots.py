"""JGRP slot by slot, compiled: link weights, Algorithm 2, packet queues and rate control."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import kernel, kernel_helper
from optmesh.formulations.linksets.powers import LinkSetStacks, highest_feasible_level, push, shrink

# The columns of Queues.packets. A packet that is still on its way has arrived at -1.
FLOW, GOAL, BORN, ARRIVED, BEHIND = range(5)
# The entries of Queues.counts.
SLOTS, PACKETS, HOPS = range(3)
# What a weight is divided by: nothing, a link's rate sum, or its rate sum for one gateway.
NO_SUM, LINK_SUM, GATEWAY_SUM = range(3)


class Rules(NamedTuple):
    """What stays the same during a run. A goal is a gateway's place in `gateways`."""

    arcs: Ints
    gateways: Ints
    sources: Ints  # By flow.
    reachable: Bools2  # Flows by goals.
    most_admitted: Floats  # Packets per slot, by flow.
    packets_per_mbps: float
    v: float
    channels: int
    rate_sum: int
    by_delay: bool
    weighted_choice: bool


class Queues(NamedTuple):
    """A first-in, first-out list of packets for each router and goal, and all that is counted."""

    length: Ints2
    first: Ints2
    last: Ints2
    packets: Ints2
    hops: Ints2  # Rows of packet and arc.
    counts: Longs
    flow_credit: Floats  # Parts of a packet that are carried over.
    arc_credit: Floats
    rate_sums: Floats2  # Arcs by goals; the last column is for all goals.


@kernel
def run_slots(sets: LinkSetStacks, rules: Rules, queues: Queues, chosen: Ints2) -> None:
    """Run a slot for each `rules.channels` rows of `chosen`, and write its link sets there.

    A row lists arc and level in turn, and ends at the first -1.
    """
    goal_of, weight = np.zeros(len(sets.ends), np.int32), np.zeros(len(sets.ends))
    active, keys = np.empty(len(rules.arcs), np.int32), np.empty(len(rules.arcs))
    goals, amounts = np.empty(len(rules.sources), np.int32), np.empty(len(rules.sources))
    for row in range(0, len(chosen), rules.channels):
        count = _weigh(sets, rules, queues, goal_of, weight, active)
        for at in range(count):
            keys[at] = -weight[active[at]]
        _build_schedules(sets, active, np.argsort(keys[:count], kind="mergesort"))
        _control_rates(rules, queues, goals, amounts)
        departures = queues.counts[HOPS]
        for channel in range(rules.channels):
            best = _best_schedule(sets, rules, weight, channel)
            if best >= 0:
                _transmit(sets, rules, queues, best, goal_of, chosen[row + channel])
        # Only now do packets arrive, so that none takes two hops in one slot.
        for hop in range(departures, queues.counts[HOPS]):
            _arrive(rules, queues, queues.hops[hop, 0], sets.ends[queues.hops[hop, 1], 1])
        _admit(rules, queues, goals, amounts)
        queues.counts[SLOTS] += 1


@kernel_helper
def _weigh(
    sets: LinkSetStacks, rules: Rules, queues: Queues, goal_of: Ints, weight: Floats, active: Ints
) -> int:
    """Equations 6 and 14 to 18. Lists the arcs of positive backlog, and returns their number."""
    count = 0
    for arc in rules.arcs:
        sender, receiver, backlog = sets.ends[arc, 0], sets.ends[arc, 1], 0
        for goal in range(len(rules.gateways)):
            if queues.length[sender, goal] - queues.length[receiver, goal] > backlog:
                backlog = queues.length[sender, goal] - queues.length[receiver, goal]
                goal_of[arc] = goal
        if backlog:
            goal, weight[arc], active[count] = goal_of[arc], backlog, arc
            count += 1
            if rules.by_delay:
                born = queues.packets[queues.first[sender, goal], BORN]
                weight[arc] *= queues.counts[SLOTS] - born
            if rules.rate_sum != NO_SUM:
                weight[arc] /= queues.rate_sums[arc, goal if rules.rate_sum == GATEWAY_SUM else -1]
    return count


@kernel_helper
def _build_schedules(sets: LinkSetStacks, active: Ints, order: Longs) -> None:
    """Algorithm 2, steps 3 to 16: the heaviest arcs start one each, and the rest join them."""
    schedules = len(sets.size)
    for which in range(schedules):
        shrink(sets, which, 0)
        if which < len(order):
            arc = active[order[which]]
            push(sets, which, arc, highest_feasible_level(sets, which, arc))
    for level in range(len(sets.rates) - 1, -1, -1):
        for at in range(schedules, len(order)):
            if order[at] >= 0:
                arc = active[order[at]]
                for which in range(schedules):
                    if highest_feasible_level(sets, which, arc) >= level:
                        push(sets, which, arc, level)
                        order[at] = -1


@kernel_helper
def _best_schedule(sets: LinkSetStacks, rules: Rules, weight: Floats, channel: int) -> int:
    """Step 21, among the schedules that are dealt to a channel. -1 if all are empty."""
    best, highest = -1, 0.0
    for which in range(channel, len(sets.size), rules.channels):
        total = 0.0
        for at in range(sets.size[which]):
            factor = weight[sets.arcs[which, at]] if rules.weighted_choice else 1.0
            total += sets.rates[sets.levels[which, at]] * factor
        if total > highest:
            best, highest = which, total
    return best


@kernel_helper
def _transmit(
    sets: LinkSetStacks, rules: Rules, queues: Queues, which: int, goal_of: Ints, record: Ints
) -> None:
    for at in range(sets.size[which]):
        arc, level = sets.arcs[which, at], sets.levels[which, at]
        sender, goal = sets.ends[arc, 0], goal_of[arc]
        record[2 * at], record[2 * at + 1] = arc, level
        queues.rate_sums[arc, goal] += sets.rates[level]
        queues.rate_sums[arc, -1] += sets.rates[level]
        queues.arc_credit[arc] += sets.rates[level] * rules.packets_per_mbps
        whole = int(queues.arc_credit[arc])
        queues.arc_credit[arc] -= whole
        for _ in range(min(whole, queues.length[sender, goal])):
            packet, hop = queues.first[sender, goal], queues.counts[HOPS]
            queues.first[sender, goal] = queues.packets[packet, BEHIND]
            queues.length[sender, goal] -= 1
            queues.hops[hop, 0], queues.hops[hop, 1] = packet, arc
            queues.counts[HOPS] += 1


@kernel_helper
def _control_rates(rules: Rules, queues: Queues, goals: Ints, amounts: Floats) -> None:
    """Equation 5: each flow picks the goal with the shortest queue, and admits V / that."""
    for flow in range(len(rules.sources)):
        lengths, best = queues.length[rules.sources[flow]], -1
        for goal in range(len(rules.gateways)):
            if rules.reachable[flow, goal] and (best < 0 or lengths[goal] < lengths[best]):
                best = goal
        goals[flow], amounts[flow] = best, rules.most_admitted[flow] if best >= 0 else 0.0
        if best >= 0 and lengths[best]:
            amounts[flow] = min(amounts[flow], rules.v / lengths[best])


@kernel_helper
def _admit(rules: Rules, queues: Queues, goals: Ints, amounts: Floats) -> None:
    for flow in range(len(rules.sources)):
        queues.flow_credit[flow] += amounts[flow]
        while queues.flow_credit[flow] >= 1:
            queues.flow_credit[flow] -= 1
            packet = queues.packets[queues.counts[PACKETS]]
            packet[FLOW], packet[GOAL] = flow, goals[flow]
            packet[BORN], packet[ARRIVED] = queues.counts[SLOTS], -1
            _arrive(rules, queues, queues.counts[PACKETS], rules.sources[flow])
            queues.counts[PACKETS] += 1


@kernel_helper
def _arrive(rules: Rules, queues: Queues, packet: int, router: int) -> None:
    goal = queues.packets[packet, GOAL]
    if rules.gateways[goal] == router:
        queues.packets[packet, ARRIVED] = queues.counts[SLOTS]
        return
    if queues.length[router, goal]:
        queues.packets[queues.last[router, goal], BEHIND] = packet
    else:
        queues.first[router, goal] = packet
    queues.last[router, goal] = packet
    queues.length[router, goal] += 1
