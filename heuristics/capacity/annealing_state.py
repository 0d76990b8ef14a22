"""The state of the traffic annealing, and the updates that keep its cost current.

The state is one flow towards the gateways, which stands for uplink and downlink together. The
channels follow from it: a router is tuned to its fixed channels, and to those on which one of its
links has flow. A cable is treated as a link on channel 0 that conflicts only with itself.

The annealing minimises this cost, where ``penalty(x) = max(x - THRESHOLD, 0) ** 2``::

      sum of penalty(contention) over all live links and channels
    + GATEWAY_PENALTY_WEIGHT * sum of penalty(traffic / capacity) over the gateways
    + LINK_PRICE * number of links and channels with flow
    + RADIO_PRICE * number of radios beyond each router's first
    + AIRTIME_PRICE * total airtime
    - THROUGHPUT_REWARD * total traffic of the routers

Breaches of the hardware limits are not a part of the cost. They are counted as *violations*: one
for each radio too many, and one for each radio on a channel that its router may not use.

Every update touches only the links that conflict with the one that changes. So the time of a step
does not grow with the size of the network.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper
from optmesh.problems.capacity.data import CapacityData

# The slots of TrafficState.weights. The formula above shows what each of them means.
THRESHOLD = 0
LINK_PRICE = 1
RADIO_PRICE = 2
AIRTIME_PRICE = 3
THROUGHPUT_REWARD = 4
_WEIGHT_SLOTS = 5

# The slots of TrafficState.counts.
LOG_LENGTH = 0  # The number of entries in the undo log.
SPARE_RADIOS = 1  # What is left of the total, after one radio is set aside for every router.
VIOLATIONS = 2
_COUNT_SLOTS = 3

# The columns of TrafficState.log.
LOG_INDEX = 0  # The number of the link, or of the router, that was changed.
LOG_CHANNEL = 1  # The link's channel, or NO_CHANNEL for a router.

NO_CHANNEL = -1
CABLE_CHANNEL = 0

# How much more an overloaded gateway costs than one overloaded link. The value was tuned.
GATEWAY_PENALTY_WEIGHT = 4
# If an addition leaves less than this share of what was added, the rest is rounding noise.
_NOISE = 1e-7
# Added to amounts of Mb/s that are used as divisors and may be 0.
_TINY = 1e-9


class TrafficState(NamedTuple):
    """Everything that the annealing reads and changes. Here, "links" include the cables.

    Values that change are held in arrays, since a tuple's own fields cannot be assigned.

    Attributes
    ----------
    first_cable
        The number of the first cable. The links before it are wireless.
    ends
        Links by their two routers.
    airtime_per_mbps
        Links by directions: the airtime that 1 Mb/s of the flow takes.
    conflict_starts, conflict_links
        The links that conflict with link ``e`` are
        ``conflict_links[conflict_starts[e]:conflict_starts[e + 1]]``.
    incident_starts, incident_links
        The links of each router, stored in the same way.
    gateways
        For each router, whether it is a gateway.
    gateway_hops
        For each router, the hops to the nearest gateway, or the number of routers if there is none.
    min_mbps, max_mbps
        For each router, the limits of what it gets, or of what it passes as a gateway.
    forbidden
        Routers by channels: whether the router may not use the channel.
    router_mbps
        For each router, what it gets, or passes as a gateway.
    flow
        Links by channels, in Mb/s. It is negative where it runs from the second end to the first.
    channel_uses
        Routers by channels: the number of the router's wireless links with flow on the channel,
        plus 1 if the channel is fixed. The router is tuned to the channel if this is above 0.
    radios_used, free_radios
        For each router, its number of channels, and how many more it may have. The latter is
        negative if it has too many.
    contention
        Channels by links: the airtime of all conflicting links. The channel comes first, since
        an update runs over the links of one channel.
    live
        Channels by links: whether both ends are tuned to the channel.
    cost
        A single value: the change in the cost since this was last set to 0.
    weights
        The parameters of the cost, in the slots THRESHOLD to THROUGHPUT_REWARD.
    counts
        The counters in the slots LOG_LENGTH, SPARE_RADIOS and VIOLATIONS.
    log, log_mbps
        The undo log. For each change of the present step, they hold what was changed (in the
        columns LOG_INDEX and LOG_CHANNEL) and its value before.
    """

    first_cable: int
    ends: Ints2
    airtime_per_mbps: Floats2
    conflict_starts: Ints
    conflict_links: Ints
    incident_starts: Ints
    incident_links: Ints
    gateways: Bools
    gateway_hops: Ints
    min_mbps: Floats
    max_mbps: Floats
    forbidden: Bools2
    router_mbps: Floats
    flow: Floats2
    channel_uses: Ints2
    radios_used: Ints
    free_radios: Ints
    contention: Floats2
    live: Bools2
    cost: Floats
    weights: Floats
    counts: Longs
    log: Ints2
    log_mbps: Floats


def empty_state(data: CapacityData, gateways: Bools) -> TrafficState:
    """Create a state with no flow, in which the routers have only their fixed channels."""
    mesh = data.with_cables
    link_count = len(mesh.links)
    # The flow is taken to have the same mix of uplink and downlink as the total demand.
    demand = data.upper_demand[:, ~gateways].sum(axis=1) + _TINY
    way_shares = demand / demand.sum()
    conflict_starts, conflict_links = _conflicts_with_cables(data)
    fixed_radios = data.fixed_channels.sum(axis=1, dtype=np.int32)

    live = np.zeros((data.channel_count, link_count), dtype=bool)
    live[:, : data.cables.start] = data.live_links(data.fixed_channels).T
    live[CABLE_CHANNEL, data.cables.start :] = True

    counts = np.zeros(_COUNT_SLOTS, np.int64)
    if data.total_radios:
        counts[SPARE_RADIOS] = data.total_radios - data.router_count
    else:
        counts[SPARE_RADIOS] = data.max_radios.sum()  # So many that they never run out.
    counts[SPARE_RADIOS] -= (data.min_radios - 1).sum()

    # A step changes at most two paths with their ends, or each link on two channels.
    log_size = 2 * (link_count + data.router_count) + 2
    return TrafficState(
        first_cable=data.cables.start,
        ends=mesh.ends,
        airtime_per_mbps=_airtime_per_mbps(data, way_shares),
        conflict_starts=conflict_starts,
        conflict_links=conflict_links,
        incident_starts=mesh.incidence.indptr.astype(np.int32),
        incident_links=mesh.incidence.indices.astype(np.int32),
        gateways=gateways.copy(),
        gateway_hops=np.minimum(mesh.hops_to_nearest(gateways), data.router_count).astype(np.int32),
        min_mbps=np.where(gateways, 0.0, data.lower_demand.sum(axis=0)),
        max_mbps=np.where(
            gateways, _gateway_capacities(data, way_shares) + _TINY, data.max_served.sum(axis=0)
        ),
        forbidden=~data.allowed_channels,
        router_mbps=np.zeros(data.router_count),
        flow=np.zeros((link_count, data.channel_count)),
        channel_uses=data.fixed_channels.astype(np.int32),
        radios_used=fixed_radios,
        free_radios=data.max_radios.astype(np.int32) - fixed_radios,
        contention=np.zeros((data.channel_count, link_count)),
        live=live,
        cost=np.zeros(1),
        weights=np.zeros(_WEIGHT_SLOTS),
        counts=counts,
        log=np.zeros((log_size, 2), np.int32),
        log_mbps=np.zeros(log_size),
    )


def _airtime_per_mbps(data: CapacityData, way_shares: Floats) -> Floats:
    """Return the airtime of 1 Mb/s of mixed traffic, as links and cables by directions."""
    uplink_share, downlink_share = way_shares
    rates = data.with_cables.rates
    uplink = uplink_share / rates
    downlink = downlink_share / rates[:, ::-1]  # It runs against the direction of the flow.
    airtime: Floats = uplink + downlink
    # A cable carries both directions at once, so only its busier one counts.
    airtime[data.cables.start :] = np.maximum(uplink, downlink)[data.cables.start :]
    return airtime


def _gateway_capacities(data: CapacityData, way_shares: Floats) -> Floats:
    """Return what each router can pass as a gateway, in Mb/s of mixed traffic."""
    capacity: Floats = np.minimum(data.gateway_capacity, data.gateway_capacity_by_way.sum(axis=0))
    if data.fair:
        # A fair share fixes the mix of the two ways, so the first way that is full limits both.
        capacity = np.minimum(
            capacity, (data.gateway_capacity_by_way / way_shares[:, None]).min(axis=0)
        )
    return capacity


def _conflicts_with_cables(data: CapacityData) -> tuple[Ints, Ints]:
    """Extend the lists of conflicting links by one for each cable, which holds only itself."""
    cables = np.array(data.cables, np.int32)
    wireless_starts = data.conflicts.indptr
    cable_starts = wireless_starts[-1] + 1 + np.arange(len(cables), dtype=np.int32)
    starts = np.concatenate([wireless_starts, cable_starts])
    return starts, np.concatenate([data.conflicts.indices, cables])


@inline_helper
def other_end(state: TrafficState, link: int, router: int) -> int:
    """Return the end of a link that is not the given router."""
    return as_int64(state.ends[link, 0] + state.ends[link, 1] - router)


@inline_helper
def _penalty(load: float, threshold: float) -> float:
    return max(load - threshold, 0.0) ** 2


@inline_helper
def _airtime(state: TrafficState, link: int, flow: float) -> float:
    direction = int(flow < 0)
    return float(abs(flow) * state.airtime_per_mbps[link, direction])


@kernel_helper
def _set_flow(state: TrafficState, link: int, channel: int, flow: float) -> None:
    """Set the flow of a link on a channel, and update everything that depends on it.

    The change in its airtime goes into the contention of every conflicting link. If the link
    starts or stops carrying flow, its ends may also gain or lose the channel.
    """
    previous_flow = state.flow[link, channel]
    state.flow[link, channel] = flow
    threshold = state.weights[THRESHOLD]
    added_airtime = _airtime(state, link, flow) - _airtime(state, link, previous_flow)
    added_cost = added_airtime * state.weights[AIRTIME_PRICE]
    for index in range(state.conflict_starts[link], state.conflict_starts[link + 1]):
        # This is the hottest loop. Unsigned indices spare numba its test for negative ones.
        other = np.uint32(state.conflict_links[np.uint32(index)])
        before = state.contention[channel, other]
        after = before + added_airtime
        state.contention[channel, other] = after
        added_penalty = _penalty(after, threshold) - _penalty(before, threshold)
        if state.live[channel, other]:
            added_cost += added_penalty

    was_busy = previous_flow != 0
    is_busy = flow != 0
    if is_busy and not was_busy:
        added_cost += state.weights[LINK_PRICE]
    elif was_busy and not is_busy:
        added_cost -= state.weights[LINK_PRICE]
    state.cost[0] += added_cost
    if is_busy != was_busy and link < state.first_cable:
        _update_ends(state, link, channel, is_busy)


@inline_helper
def _update_ends(state: TrafficState, link: int, channel: int, is_busy: bool) -> None:
    """Update both ends of a wireless link that has just become busy, or idle, on a channel.

    A router gains the channel with its first use of it, and loses it with its last.
    """
    for end in range(2):
        router = as_int64(state.ends[link, end])
        was_tuned = state.channel_uses[router, channel] > 0
        state.channel_uses[router, channel] += 1 if is_busy else -1
        is_tuned = state.channel_uses[router, channel] > 0
        if is_tuned == was_tuned:
            continue
        if is_tuned:
            _tune_radio(state, router, channel)
        else:
            _release_radio(state, router, channel)
        _set_links_live(state, router, channel, is_tuned)


@inline_helper
def _tune_radio(state: TrafficState, router: int, channel: int) -> None:
    """Account for a router that has gained a channel, in its radios and their cost."""
    if state.forbidden[router, channel]:
        state.counts[VIOLATIONS] += 1
    if state.free_radios[router] <= 0:
        state.counts[VIOLATIONS] += 1
    state.free_radios[router] -= 1
    state.radios_used[router] += 1
    if state.radios_used[router] > 1:  # A router's first radio is not one of the spare ones.
        if state.counts[SPARE_RADIOS] <= 0:
            state.counts[VIOLATIONS] += 1
        state.counts[SPARE_RADIOS] -= 1
        state.cost[0] += state.weights[RADIO_PRICE]


@inline_helper
def _release_radio(state: TrafficState, router: int, channel: int) -> None:
    """Account for a router that has lost a channel. This reverses ``_tune_radio``."""
    if state.forbidden[router, channel]:
        state.counts[VIOLATIONS] -= 1
    if state.free_radios[router] < 0:
        state.counts[VIOLATIONS] -= 1
    state.free_radios[router] += 1
    state.radios_used[router] -= 1
    if state.radios_used[router] > 0:
        if state.counts[SPARE_RADIOS] < 0:
            state.counts[VIOLATIONS] -= 1
        state.counts[SPARE_RADIOS] += 1
        state.cost[0] -= state.weights[RADIO_PRICE]


@inline_helper
def _set_links_live(state: TrafficState, router: int, channel: int, live: bool) -> None:
    """Switch a router's links to the neighbours on a channel on or off, with their penalties."""
    for index in range(state.incident_starts[router], state.incident_starts[router + 1]):
        link = as_int64(state.incident_links[index])
        neighbour = other_end(state, link, router)
        if link < state.first_cable and state.channel_uses[neighbour, channel] > 0:
            state.live[channel, link] = live
            penalty = _penalty(state.contention[channel, link], state.weights[THRESHOLD])
            if live:
                state.cost[0] += penalty
            else:
                state.cost[0] -= penalty


@inline_helper
def _set_router_mbps(state: TrafficState, router: int, mbps: float) -> None:
    """Set what a router gets or a gateway passes, and update the reward or the penalty."""
    previous_mbps = state.router_mbps[router]
    state.router_mbps[router] = mbps
    if state.gateways[router]:
        capacity = state.max_mbps[router]
        threshold = state.weights[THRESHOLD]
        before = _penalty(previous_mbps / capacity, threshold)
        after = _penalty(mbps / capacity, threshold)
        state.cost[0] += GATEWAY_PENALTY_WEIGHT * (after - before)
    else:
        state.cost[0] -= (mbps - previous_mbps) * state.weights[THROUGHPUT_REWARD]


@inline_helper
def _log_change(state: TrafficState, index: int, channel: int, previous_mbps: float) -> None:
    entry = state.counts[LOG_LENGTH]
    state.log[entry, LOG_INDEX] = index
    state.log[entry, LOG_CHANNEL] = channel
    state.log_mbps[entry] = previous_mbps
    state.counts[LOG_LENGTH] += 1


@inline_helper
def _sum_without_noise(previous: float, added: float) -> float:
    """Add two amounts, and give exactly 0 if they cancel, so that an emptied link is idle."""
    total = previous + added
    return total if abs(total) > _NOISE * abs(added) else 0.0


@kernel_helper
def add_flow(state: TrafficState, link: int, channel: int, mbps: float) -> None:
    """Add to the signed flow of a link on a channel, in a way that can be undone."""
    previous = state.flow[link, channel]
    _log_change(state, link, channel, previous)
    _set_flow(state, link, channel, _sum_without_noise(previous, mbps))


@inline_helper
def add_router_mbps(state: TrafficState, router: int, mbps: float) -> None:
    """Add to what a router gets or a gateway passes, in a way that can be undone."""
    previous = state.router_mbps[router]
    _log_change(state, router, NO_CHANNEL, previous)
    _set_router_mbps(state, router, _sum_without_noise(previous, mbps))


@inline_helper
def commit(state: TrafficState) -> None:
    """Keep the logged changes, by emptying the undo log."""
    state.counts[LOG_LENGTH] = 0


@kernel_helper
def undo(state: TrafficState) -> None:
    """Reverse the logged changes, the latest first."""
    for entry in range(state.counts[LOG_LENGTH] - 1, -1, -1):
        index = as_int64(state.log[entry, LOG_INDEX])
        channel = as_int64(state.log[entry, LOG_CHANNEL])
        if channel == NO_CHANNEL:
            _set_router_mbps(state, index, state.log_mbps[entry])
        else:
            _set_flow(state, index, channel, state.log_mbps[entry])
    state.counts[LOG_LENGTH] = 0


@kernel_helper
def _load_link_flow(state: TrafficState, link: int, flow_by_channel: Floats) -> None:
    for channel in range(len(flow_by_channel)):
        if flow_by_channel[channel] != state.flow[link, channel]:
            _set_flow(state, link, channel, flow_by_channel[channel])


@kernel
def load_flow(state: TrafficState, flow: Floats2) -> None:
    """Give the state a whole flow, as links by channels, by setting each entry that differs."""
    # If a kernel called _set_flow directly, numba would compile that a second time.
    for link in range(len(flow)):
        _load_link_flow(state, link, flow[link])
