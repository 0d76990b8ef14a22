"""A fast heuristic that chooses routes and channels together, by rip-up and reroute.

Each demand is split into equal parts. One part at a time is taken off its path, and is then routed
again on the path and channels where it meets the least contention from all other parts. A radio is
tuned to a channel for as long as some hop uses it there.

The heuristic only knows which routers disturb each other, and computes no SINR, so it is fast at
any size. Column generation afterwards finds the throughput that its channels really allow.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints, Ints2, Longs, Longs2
from optmesh.base.clock import Clock
from optmesh.base.compilation import as_int64, kernel, kernel_helper, random_uniform
from optmesh.formulations.topology.columns import Route
from optmesh.heuristics.topology.paths import new_path_search
from optmesh.network.signals import RECEIVER, SENDER
from optmesh.problems.topology.data import TopologyData

# The values of this group were tuned.
_PARTS_PER_RADIO = 2  # Splitting a demand lets it use all radios of its source.
_MAX_PARTS = 600  # Many demands get fewer parts each, to stay within this, but at least one.
_NEW_RADIO_PENALTY = 0.3  # Tuning a free radio counts as contention of this times the airtime.
_OWN_AIRTIME_WEIGHT = 3  # A hop's own airtime counts this many times in its contention.
_CONTENTION_EXPONENT = 3  # Above 1, so that one crowded hop costs more than several quiet ones.
_COST_NOISE = 0.1  # A hop's cost is raised by a random fraction up to this, to vary the paths.

# The number of parts that the kernel reroutes between two looks at the clock.
_PARTS_PER_CALL = 20
# The work that one step of a path search counts for under a work limit, in about seconds.
_WORK_PER_STEP = 2e-9

_NO_CHANNEL = -1
_NO_ROUTER = -1
# In the search for a path, this distance marks a router whose true distance is final.
_VISITED = -1.0


class RoutingState(NamedTuple):
    """The network, the current path of every part, and the load that these paths cause.

    All times are the seconds that it takes to send the parts, each hop at its highest rate.

    Attributes
    ----------
    starts, out_arcs
        The arcs that leave router r are ``out_arcs[starts[r]:starts[r + 1]]``.
    arc_ends
        For each arc, its sender and its receiver.
    seconds_per_megabit
        For each arc, the inverse of its highest rate.
    disturbs
        For each two routers, 1 if one disturbs the other, and otherwise 0. The matrix is symmetric
        and has 1 on its diagonal.
    free_radios
        For each router, the number of its radios that no hop uses.
    hop_counts
        For each router and channel, the number of hops that start or end at that radio.
    nearby_sending
        For each router and channel, the time for which senders that disturb the router send.
    nearby_receiving
        For each router and channel, the time for which receivers that it would disturb receive.
    busy_time
        For each router and channel, the time for which the router itself sends or receives.
    sources, targets, megabits
        For each part, the routers at which it starts and ends, and its volume in Mb.
    path_lengths
        For each part, the number of hops of its path. It is 0 for a part without a path.
    path_arcs
        For each part, the arcs of its path, from the target back to the source.
    path_channels
        For each part, the channel of each of those arcs, or -1 if none is chosen yet.
    distances
        For each router, its distance from the source in the current search for a path.
    entering_arc
        For each router, the arc on which that search reached it.
    """

    starts: Ints
    out_arcs: Ints
    arc_ends: Ints2
    seconds_per_megabit: Floats
    disturbs: Floats2
    free_radios: Ints
    hop_counts: Ints2
    nearby_sending: Floats2
    nearby_receiving: Floats2
    busy_time: Floats2
    sources: Longs
    targets: Longs
    megabits: Floats
    path_lengths: Longs
    path_arcs: Longs2
    path_channels: Longs2
    distances: Floats
    entering_arc: Longs


class RoutingResult(NamedTuple):
    """The routes and channels that the heuristic found.

    Attributes
    ----------
    tuned
        The channels that the routes use. This may leave radios free, and need not be K-connected.
    busy_time
        For each router and channel, the seconds for which that radio sends or receives.
    routes
        The path of each part that has one.
    """

    tuned: Bools2
    busy_time: Floats2
    routes: list[Route]


def rip_up_and_reroute(
    data: TopologyData, passes: int, rng: Generator, clock: Clock
) -> RoutingResult:
    """Reroute all parts ``passes`` times, each time in a new random order.

    It stops early when the clock expires. A part for which no path has channels is left out.
    """
    parts_per_demand = _PARTS_PER_RADIO * int(data.radios.max())
    parts_per_demand = max(1, min(parts_per_demand, _MAX_PARTS // data.demand_count))
    part_demands = np.tile(np.arange(data.demand_count), parts_per_demand)
    state = _empty_state(data, part_demands, parts_per_demand)

    rng_state = rng.integers(1, 2**63, 1)
    parts_by_pass = np.tile(np.arange(len(part_demands)), (passes, 1))
    order = rng.permuted(parts_by_pass, axis=1).ravel()
    steps_per_part = len(data.signals.arcs) * data.channel_count + data.router_count**2
    for start in range(0, len(order), _PARTS_PER_CALL):
        if clock.expired:
            break
        _reroute_parts(state, order[start : start + _PARTS_PER_CALL], rng_state)
        clock.spend(_PARTS_PER_CALL * _WORK_PER_STEP * steps_per_part)

    routes = []
    for part, demand in enumerate(part_demands.tolist()):
        backwards = state.path_arcs[part, : state.path_lengths[part]].tolist()
        if backwards:
            routes.append(Route.along(demand, reversed(backwards)))
    return RoutingResult(tuned=state.hop_counts > 0, busy_time=state.busy_time, routes=routes)


def _empty_state(data: TopologyData, part_demands: Longs, parts_per_demand: int) -> RoutingState:
    """Return the state in which no part has a path. ``part_demands`` has each part's demand."""
    signals = data.signals
    part_count = len(part_demands)
    graph = new_path_search(signals, np.ones(len(signals.links), dtype=bool))
    # A sender disturbs a router if it is loud enough there to deny a median link the highest rate.
    senders, receivers = signals.arcs.T
    bearable_interference = np.median(signals.snr[senders, receivers]) / signals.thresholds[-1]
    disturbs = np.where(signals.snr > bearable_interference, 1.0, 0.0)
    np.fill_diagonal(disturbs, 1.0)
    return RoutingState(
        starts=graph.starts,
        out_arcs=graph.out_arcs,
        arc_ends=signals.arcs,
        seconds_per_megabit=1 / signals.top_rate,
        disturbs=disturbs,
        free_radios=data.radios.astype(np.int32),
        hop_counts=np.zeros(data.assignment_shape, np.int32),
        nearby_sending=np.zeros(data.assignment_shape),
        nearby_receiving=np.zeros(data.assignment_shape),
        busy_time=np.zeros(data.assignment_shape),
        sources=np.array(data.sources)[part_demands],
        targets=np.array(data.targets)[part_demands],
        megabits=data.megabits[part_demands] / parts_per_demand,
        path_lengths=np.zeros(part_count, np.int64),
        path_arcs=np.zeros((part_count, data.router_count), np.int64),
        path_channels=np.zeros((part_count, data.router_count), np.int64),
        distances=np.zeros(data.router_count),
        entering_arc=np.zeros(data.router_count, np.int64),
    )


@kernel
def _reroute_parts(state: RoutingState, parts: Longs, rng_state: Longs) -> None:
    """Rip up each of these parts in turn, and give it a new path and new channels.

    The path is the cheapest under the load of all other parts. Its channels are chosen afterwards,
    hop by hop, because the hops of one path compete for the same free radios.
    """
    for part in parts:
        _rip_up(state, part)
        if _search_cheapest_path(state, part, rng_state):
            _store_path(state, part)
            _assign_channels(state, part)


@kernel_helper
def _rip_up(state: RoutingState, part: int) -> None:
    """Remove a part's path, and the load of each of its hops that has a channel."""
    for hop in range(state.path_lengths[part]):
        if state.path_channels[part, hop] != _NO_CHANNEL:
            _change_load(state, part, hop, as_int64(-1))
    state.path_lengths[part] = 0


@kernel_helper
def _search_cheapest_path(state: RoutingState, part: int, rng_state: Longs) -> bool:
    """Run Dijkstra's algorithm from a part's source, and return whether it reached the target.

    The length of an arc is its cost on its best channel, raised by a little random noise. The
    path is left in ``state.entering_arc``.
    """
    distances = state.distances
    for router in range(len(distances)):
        distances[router] = math.inf
    router = state.sources[part]
    distances[router] = 0.0

    while router != _NO_ROUTER and router != state.targets[part]:
        distance = distances[router]
        distances[router] = _VISITED
        for position in range(state.starts[router], state.starts[router + 1]):
            arc = as_int64(state.out_arcs[position])
            neighbour = state.arc_ends[arc, RECEIVER]
            if distances[neighbour] > distance:  # This also skips the visited routers.
                airtime = state.megabits[part] * state.seconds_per_megabit[arc]
                cost, _ = _cost_on_best_channel(state, arc, airtime)
                new_distance = distance + cost * (1 + _COST_NOISE * random_uniform(rng_state))
                if new_distance < distances[neighbour]:
                    distances[neighbour] = new_distance
                    state.entering_arc[neighbour] = arc

        # Go on from the nearest router that is reached but not yet visited.
        router = _NO_ROUTER
        nearest_distance = math.inf
        for candidate in range(len(distances)):
            if 0 <= distances[candidate] < nearest_distance:
                router = candidate
                nearest_distance = distances[candidate]
    return bool(router != _NO_ROUTER)


@kernel_helper
def _store_path(state: RoutingState, part: int) -> None:
    """Make the path of the last search the part's path. Its hops have no channels yet."""
    hop = 0
    router = state.targets[part]
    while router != state.sources[part]:
        arc = state.entering_arc[router]
        state.path_arcs[part, hop] = arc
        state.path_channels[part, hop] = _NO_CHANNEL
        hop += 1
        router = state.arc_ends[arc, SENDER]
    state.path_lengths[part] = hop


@kernel_helper
def _assign_channels(state: RoutingState, part: int) -> None:
    """Give each hop of a part's path its best channel, and add its load.

    The hop with the fewest free radios at one of its ends has the least choice, so it chooses
    first. If some hop finds no channel, the part is ripped up and stays without a path.
    """
    for _ in range(state.path_lengths[part]):
        next_hop = 0
        fewest_free_radios = math.inf
        for hop in range(state.path_lengths[part]):
            arc = state.path_arcs[part, hop]
            sender = state.arc_ends[arc, SENDER]
            receiver = state.arc_ends[arc, RECEIVER]
            free_radios = min(state.free_radios[sender], state.free_radios[receiver])
            if state.path_channels[part, hop] == _NO_CHANNEL and free_radios < fewest_free_radios:
                next_hop = hop
                fewest_free_radios = free_radios

        arc = state.path_arcs[part, next_hop]
        airtime = state.megabits[part] * state.seconds_per_megabit[arc]
        _cost, channel = _cost_on_best_channel(state, arc, airtime)
        if channel == _NO_CHANNEL:
            _rip_up(state, part)
            return
        state.path_channels[part, next_hop] = channel
        _change_load(state, part, next_hop, as_int64(1))


@kernel_helper
def _cost_on_best_channel(state: RoutingState, arc: int, airtime: float) -> tuple[float, int]:
    """Return the cost of sending on an arc for ``airtime`` seconds, and the channel to use.

    The contention on a channel is the time for which the hop would have to wait: for senders that
    disturb its receiver, for receivers that its sender would disturb, and for its own two radios.
    The channel with the least contention wins. If the ends have no common channel and cannot get
    one, the cost is infinite and the channel is -1.

    The cost is the airtime times the cube of the contention. That is about the growth of the
    contention's fourth power, so the paths mainly avoid the most crowded places.
    """
    sender = state.arc_ends[arc, SENDER]
    receiver = state.arc_ends[arc, RECEIVER]
    least_contention = math.inf
    best_channel = _NO_CHANNEL
    for channel in range(state.hop_counts.shape[1]):
        contention = (
            state.nearby_sending[receiver, channel] + state.nearby_receiving[sender, channel]
        )
        contention += state.busy_time[sender, channel] + state.busy_time[receiver, channel]
        for router in (sender, receiver):
            if state.hop_counts[router, channel] == 0:  # It would have to tune another radio.
                if state.free_radios[router] == 0:
                    contention = math.inf
                else:
                    contention += _NEW_RADIO_PENALTY * airtime
        if contention < least_contention:
            least_contention = contention
            best_channel = channel
    cost = airtime * (least_contention + _OWN_AIRTIME_WEIGHT * airtime) ** _CONTENTION_EXPONENT
    return cost, best_channel


@kernel_helper
def _change_load(state: RoutingState, part: int, hop: int, sign: int) -> None:
    """Add the load of one hop of a part if ``sign`` is 1, or remove it if ``sign`` is -1."""
    arc = state.path_arcs[part, hop]
    channel = state.path_channels[part, hop]
    sender = state.arc_ends[arc, SENDER]
    receiver = state.arc_ends[arc, RECEIVER]
    airtime = sign * state.megabits[part] * state.seconds_per_megabit[arc]
    for router in range(len(state.disturbs)):
        state.nearby_sending[router, channel] += airtime * state.disturbs[sender, router]
        state.nearby_receiving[router, channel] += airtime * state.disturbs[receiver, router]
    for router in (sender, receiver):
        state.busy_time[router, channel] += airtime
        # The first hop on a channel takes a radio, and the last one to leave frees it.
        if state.hop_counts[router, channel] == 0:
            state.free_radios[router] -= 1
        state.hop_counts[router, channel] += sign
        if state.hop_counts[router, channel] == 0:
            state.free_radios[router] += 1
