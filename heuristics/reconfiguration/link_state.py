"""The loads and channels of the links, with the sums of the objective updated incrementally.

A change to one link affects only the links that conflict with it, so it can be evaluated without
a pass over the whole network. The heuristics try a move with ``change_link``, read the cost, and
then call either ``keep_changes`` or ``undo_changes``.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper
from optmesh.problems.reconfiguration.data import NO_CHANNEL, ReconfigurationData

# What one elementary operation of a kernel counts against a work limit, whose unit is roughly a
# second.
WORK_PER_OPERATION = 1e-9

# The entries of LinkState.sums. Each is a sum over the links, in Mb/s.
WEIGHTED_UTILIZATION = 0  # Of load × utilisation: the numerator of the contention.
TOTAL_LOAD = 1  # Of the load: the denominator of the contention and of the channel switching.
SWITCHED_LOAD = 2  # Of the load on links that need a switch: the numerator of the latter.

# The columns of LinkState.log.
LOG_LINK = 0
LOG_OLD_CHANNEL = 1


class LinkState(NamedTuple):
    """The arrays that the kernels work on. The first seven describe the network and never change.

    Attributes
    ----------
    ends
        Links by 2: the routers at the ends of each link.
    airtime_per_mbps
        For each link, 1 divided by its rate in Mb/s.
    conflict_starts, conflicts
        The links that conflict with link ``e``, itself included, are
        ``conflicts[conflict_starts[e]:conflict_starts[e + 1]]``.
    incident_starts, incident_links
        The links of router ``v`` are ``incident_links[incident_starts[v]:incident_starts[v + 1]]``.
    needs_switch
        Links by channels: whether an end of the link would have to retune a radio to the channel.
    free_radios
        For each router, its radios minus the channels that its links use. In the middle of a move
        this can be negative.
    links_on_channel
        Routers by channels: how many of the router's links use the channel.
    channel
        The channel of each link, or ``NO_CHANNEL`` if it has no load.
    load
        The load of each link, in Mb/s.
    conflicting_load
        For each link, the load of the conflicting links on its channel, itself included, in Mb/s.
        Multiplied by ``airtime_per_mbps``, it is the link's utilisation.
    sums
        The running sums ``WEIGHTED_UTILIZATION``, ``TOTAL_LOAD`` and ``SWITCHED_LOAD``.
    log
        One row for each change that can still be undone, with the link and its earlier channel.
    log_old_load
        For each row of the log, the link's earlier load.
    log_length
        The number of rows of the log that are in use. It is an array with one entry, because a
        kernel cannot assign to a field of a tuple.
    """

    ends: Ints2
    airtime_per_mbps: Floats
    conflict_starts: Ints
    conflicts: Ints
    incident_starts: Ints
    incident_links: Ints
    needs_switch: Bools2
    free_radios: Ints
    links_on_channel: Ints2
    channel: Ints
    load: Floats
    conflicting_load: Floats
    sums: Floats
    log: Ints2
    log_old_load: Floats
    log_length: Longs


def empty_link_state(data: ReconfigurationData) -> LinkState:
    """Return the state in which no link has a load or a channel."""
    incidence = data.mesh.incidence
    log_capacity = 3 * data.link_count + 1  # This is ample, as a move changes a link only once.
    return LinkState(
        ends=data.mesh.ends,
        airtime_per_mbps=1 / data.rates,
        conflict_starts=data.conflicts.indptr,
        conflicts=data.conflicts.indices,
        incident_starts=incidence.indptr.astype(np.int32),
        incident_links=incidence.indices.astype(np.int32),
        needs_switch=data.needs_switch,
        free_radios=data.radios.copy(),
        links_on_channel=np.zeros((data.router_count, len(data.channels)), np.int32),
        channel=np.full(data.link_count, NO_CHANNEL, np.int32),
        load=np.zeros(data.link_count),
        conflicting_load=np.zeros(data.link_count),
        sums=np.zeros(3),
        log=np.zeros((log_capacity, 2), np.int32),
        log_old_load=np.zeros(log_capacity),
        log_length=np.zeros(1, np.int64),
    )


@kernel
def reset_links(state: LinkState, channels: Ints, loads: Floats) -> None:
    """Clear the state, and then give each link that has a channel that channel and its load.

    The sums start again from 0, which also drops the rounding errors that they have gathered.
    """
    for link in range(len(loads)):
        channel = state.channel[link]
        if channel != NO_CHANNEL:
            for end in range(2):
                router = state.ends[link, end]
                if state.links_on_channel[router, channel] > 0:
                    state.links_on_channel[router, channel] = 0
                    state.free_radios[router] += 1
        state.channel[link] = NO_CHANNEL
        state.load[link] = 0.0
        state.conflicting_load[link] = 0.0
    state.sums[WEIGHTED_UTILIZATION] = 0.0
    state.sums[TOTAL_LOAD] = 0.0
    state.sums[SWITCHED_LOAD] = 0.0
    state.log_length[0] = 0

    for link in range(len(loads)):
        if channels[link] != NO_CHANNEL:
            set_link(state, link, as_int64(channels[link]), loads[link])


@kernel_helper
def set_link(state: LinkState, link: int, channel: int, load: float) -> None:
    """Give a link a channel and a load, and update everything that depends on them.

    The conflicting links on the old channel lose the link's old load, and those on the new channel
    gain its new load. The time is proportional to the number of conflicting links. The radios are
    counted but not checked. To take a link out of use, pass ``NO_CHANNEL`` and a load of 0.
    """
    old_channel = state.channel[link]
    old_load = state.load[link]
    state.channel[link] = NO_CHANNEL  # The loop below then skips the link itself.

    # The change of the sum of load × utilisation starts with the removal of the link's old part.
    weighted_change = -old_load * state.conflicting_load[link] * state.airtime_per_mbps[link]
    conflicting_load = load
    for index in range(state.conflict_starts[link], state.conflict_starts[link + 1]):
        other = state.conflicts[index]
        other_channel = state.channel[other]
        if other_channel == NO_CHANNEL:
            continue
        if other_channel == old_channel or other_channel == channel:
            load_change = 0.0
            if other_channel == channel:
                load_change = load
                conflicting_load += state.load[other]
            if other_channel == old_channel:
                load_change -= old_load
            state.conflicting_load[other] += load_change
            weighted_change += load_change * state.load[other] * state.airtime_per_mbps[other]
    weighted_change += load * conflicting_load * state.airtime_per_mbps[link]

    switched_change = 0.0
    if channel != NO_CHANNEL and state.needs_switch[link, channel]:
        switched_change = load
    if old_channel != NO_CHANNEL and state.needs_switch[link, old_channel]:
        switched_change -= old_load

    state.channel[link] = channel
    state.load[link] = load
    state.conflicting_load[link] = conflicting_load
    state.sums[WEIGHTED_UTILIZATION] += weighted_change
    state.sums[TOTAL_LOAD] += load - old_load
    state.sums[SWITCHED_LOAD] += switched_change

    # The last link to leave a channel frees a radio, and the first to use a channel takes one.
    for end in range(2):
        router = state.ends[link, end]
        if old_channel != NO_CHANNEL:
            state.links_on_channel[router, old_channel] -= 1
            if state.links_on_channel[router, old_channel] == 0:
                state.free_radios[router] += 1
        if channel != NO_CHANNEL:
            if state.links_on_channel[router, channel] == 0:
                state.free_radios[router] -= 1
            state.links_on_channel[router, channel] += 1


@kernel_helper
def change_link(state: LinkState, link: int, channel: int, load: float) -> None:
    """Call ``set_link``, and log the change so that it can be undone."""
    row = state.log_length[0]
    state.log[row, LOG_LINK] = link
    state.log[row, LOG_OLD_CHANNEL] = state.channel[link]
    state.log_old_load[row] = state.load[link]
    state.log_length[0] += 1
    set_link(state, link, channel, load)


@kernel_helper
def undo_changes(state: LinkState) -> None:
    """Take back all logged changes, the latest first."""
    for row in range(state.log_length[0] - 1, -1, -1):
        link = as_int64(state.log[row, LOG_LINK])
        old_channel = as_int64(state.log[row, LOG_OLD_CHANNEL])
        set_link(state, link, old_channel, state.log_old_load[row])
    state.log_length[0] = 0


@inline_helper
def keep_changes(state: LinkState) -> None:
    """Make all logged changes permanent."""
    state.log_length[0] = 0


@inline_helper
def has_room(state: LinkState, router: int, channel: int) -> bool:
    """Return whether a router either uses a channel already or has a free radio."""
    return bool(state.links_on_channel[router, channel] > 0 or state.free_radios[router] != 0)


@inline_helper
def radios_allow(state: LinkState, link: int, channel: int) -> bool:
    """Return whether both ends of a link have room for a channel."""
    first_end = state.ends[link, 0]
    second_end = state.ends[link, 1]
    return has_room(state, first_end, channel) and has_room(state, second_end, channel)


@kernel_helper
def retune_radio(state: LinkState, router: int, old_channel: int, new_channel: int) -> None:
    """Move all links that a router has on one channel to another, and log the changes."""
    for index in range(state.incident_starts[router], state.incident_starts[router + 1]):
        link = as_int64(state.incident_links[index])
        if state.channel[link] == old_channel:
            change_link(state, link, new_channel, state.load[link])


@kernel_helper
def propagate_retuning(
    state: LinkState, old_channel: int, new_channel: int, whole_component: bool
) -> None:
    """Let adjacent links follow the logged links, which have moved from one channel to another.

    A router that has links on both channels may now be short of a radio. It then moves its other
    links to the new channel too, which can in turn leave their far ends short. This is a
    breadth-first search whose queue is the log, and it ends with no router short of a radio.

    With ``whole_component``, every router that is reached follows, whether it is short or not. So
    all links move that are connected to the logged ones through the old channel.
    """
    _propagate_from_row(state, 0, old_channel, new_channel, whole_component)


@kernel_helper
def merge_channel(state: LinkState, router: int, old_channel: int, new_channel: int) -> None:
    """Move all links that are connected to a router through one channel to another channel.

    Every router on the way retunes a whole radio, so none needs a further one. The changes are
    logged after those that the log already holds.
    """
    first_row = state.log_length[0]
    retune_radio(state, router, old_channel, new_channel)
    _propagate_from_row(state, first_row, old_channel, new_channel, whole_component=True)


@kernel_helper
def _propagate_from_row(
    state: LinkState, first_row: int, old_channel: int, new_channel: int, whole_component: bool
) -> None:
    """Run the search of ``propagate_retuning``, starting from a row of the log."""
    row = first_row
    while row < state.log_length[0]:
        for end in range(2):
            router = as_int64(state.ends[state.log[row, LOG_LINK], end])
            if whole_component or state.free_radios[router] < 0:
                retune_radio(state, router, old_channel, new_channel)
        row += 1


@kernel_helper
def find_busiest_link(state: LinkState) -> tuple[int, float]:
    """Return the link with the highest utilisation, and that utilisation."""
    busiest = 0
    max_utilization = 0.0
    for link in range(len(state.conflicting_load)):
        utilization = state.conflicting_load[link] * state.airtime_per_mbps[link]
        if utilization > max_utilization:
            busiest = link
            max_utilization = utilization
    return busiest, max_utilization
