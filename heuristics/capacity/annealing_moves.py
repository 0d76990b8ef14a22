"""The moves of the traffic annealing, and the compiled loop that accepts or rejects them.

Every move starts at one router, and keeps the flow conserved:

reroute
    Some of the traffic that leaves the router takes another path.
resize
    The router gets more or less traffic.
retune
    One of the router's links moves to another channel, and some nearby links may follow.

``annealing_state.py`` defines the state and its cost. The probabilities and weights in this module
were tuned. ``rng_state`` is always the state of ``random_uniform``.
"""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper, random_uniform
from optmesh.heuristics.capacity.annealing_state import (
    CABLE_CHANNEL,
    LOG_INDEX,
    LOG_LENGTH,
    NO_CHANNEL,
    THROUGHPUT_REWARD,
    VIOLATIONS,
    TrafficState,
    add_flow,
    add_router_mbps,
    commit,
    other_end,
    undo,
)
from optmesh.network.mesh import FORWARD

_NO_LINK = -1
# The position at which a path starts. For a plain 0, numba would compile each helper once more.
_START = as_int64(0)

# A random number below the first limit selects a retune move, and below the second a resize move.
_RETUNE_BELOW = 0.2
_RESIZE_BELOW = 0.45
# The probability that all connected links on a channel follow a link that is retuned.
_RETUNE_ALL_PROBABILITY = 0.25
# A resize move is dropped if it changes less than this share of the router's maximum.
_SMALLEST_RESIZE = 1e-4

# A new path starts with up to this many random hops.
_MAX_RANDOM_HOPS = 3
# The weight of a random hop that ends nearer to a gateway, equally far, or further from it.
_WEIGHT_NEARER = 4.0
_WEIGHT_EQUAL = 2.0
_WEIGHT_FURTHER = 1.0

# What counts against a channel, beside a random number from 0 to 1: each unit of contention, and
# each end of the link that would need another radio.
_SCORE_PER_CONTENTION = 0.3
_SCORE_PER_NEW_RADIO = 0.2


class Path(NamedTuple):
    """Storage for one path. Hop ``i`` leads from ``routers[i]`` to ``routers[i + 1]``.

    The number of hops is not stored here, but returned by the function that writes the path.

    Attributes
    ----------
    routers
        The routers in the order of the path.
    links, channels
        The link and the channel of each hop. NO_CHANNEL means that it is still to be chosen.
    last_visit
        By router number, the last step in which the path visited that router. Comparing it with
        the present step tells whether a router is on the path, and nothing needs to be cleared.
    """

    routers: Longs
    links: Longs
    channels: Longs
    last_visit: Longs


def empty_path(router_count: int) -> Path:
    """Allocate room for a path through all routers and back to one of them."""
    return Path(
        routers=np.zeros(router_count + 1, np.int64),
        links=np.zeros(router_count, np.int64),
        channels=np.zeros(router_count, np.int64),
        last_visit=np.zeros(router_count, np.int64),
    )


@inline_helper
def _flow_sign(state: TrafficState, link: int, sender: int) -> float:
    """Return the sign that a link's flow has when this router is the one that sends."""
    return 1.0 if state.ends[link, 0] == sender else -1.0


@inline_helper
def _position_on(path: Path, router: int) -> int:
    """Return the first position of a router on a path that is known to visit it."""
    position = _START
    while path.routers[position] != router:
        position += 1
    return position


@inline_helper
def _smallest_flow(state: TrafficState, path: Path, first: int, last: int) -> float:
    """Return the smallest flow on the hops between two positions of a path, in Mb/s."""
    mbps = math.inf
    for hop in range(first, last):
        mbps = min(mbps, abs(state.flow[path.links[hop], path.channels[hop]]))
    return mbps


@inline_helper
def _draw_amount(available: float, rng_state: Longs) -> float:
    """Draw how much traffic to move: half of the time all of it, and else mostly a small part."""
    if random_uniform(rng_state) < 0.5:
        return available
    return available * (0.01 + 0.7 * random_uniform(rng_state) ** 3)


@inline_helper
def _draw_outflow(state: TrafficState, router: int, rng_state: Longs) -> tuple[int, int]:
    """Draw a link and channel on which a router sends, in proportion to their flows.

    It takes one pass, by reservoir sampling: each candidate replaces the choice so far with the
    probability of its share in the total so far. If the router sends nothing, the result is
    _NO_LINK and NO_CHANNEL.
    """
    has_cables = state.first_cable < len(state.ends)
    total = 0.0
    chosen_link = _NO_LINK
    chosen_channel = NO_CHANNEL
    for channel in range(state.channel_uses.shape[1]):
        if state.channel_uses[router, channel] > 0 or (channel == CABLE_CHANNEL and has_cables):
            for index in range(state.incident_starts[router], state.incident_starts[router + 1]):
                link = as_int64(state.incident_links[index])
                mbps = state.flow[link, channel] * _flow_sign(state, link, router)
                if mbps > 0:
                    total += mbps
                    if chosen_link == _NO_LINK or random_uniform(rng_state) * total < mbps:
                        chosen_link = link
                        chosen_channel = channel
    return chosen_link, chosen_channel


@inline_helper
def _draw_random_hop(
    state: TrafficState, path: Path, router: int, step: int, rng_state: Longs
) -> int:
    """Draw a link from a router to one that the path has not visited, or return _NO_LINK.

    Fast links, and links that lead towards a gateway, are more likely. The draw is by reservoir
    sampling, as in ``_draw_outflow``.
    """
    total = 0.0
    chosen_link = _NO_LINK
    for index in range(state.incident_starts[router], state.incident_starts[router + 1]):
        link = as_int64(state.incident_links[index])
        neighbour = other_end(state, link, router)
        if path.last_visit[neighbour] == step:
            continue
        if state.gateway_hops[neighbour] < state.gateway_hops[router]:
            weight = _WEIGHT_NEARER
        elif state.gateway_hops[neighbour] == state.gateway_hops[router]:
            weight = _WEIGHT_EQUAL
        else:
            weight = _WEIGHT_FURTHER
        weight /= state.airtime_per_mbps[link, FORWARD]
        total += weight
        if random_uniform(rng_state) * total < weight:
            chosen_link = link
    return chosen_link


@inline_helper
def _draw_channel(state: TrafficState, link: int, rng_state: Longs) -> int:
    """Draw a channel for a link that its ends' radios allow, or return NO_CHANNEL.

    The channel with the lowest score wins. The score is random, but it is lower for a channel with
    little contention, and for one that the ends already have.
    """
    if link >= state.first_cable:
        return CABLE_CHANNEL
    best_channel = NO_CHANNEL
    lowest_score = math.inf
    for channel in range(state.channel_uses.shape[1]):
        score = _SCORE_PER_CONTENTION * state.contention[channel, link] + random_uniform(rng_state)
        for end in range(2):
            router = state.ends[link, end]
            if state.channel_uses[router, channel] == 0:
                can_tune = state.free_radios[router] > 0 and not state.forbidden[router, channel]
                score += _SCORE_PER_NEW_RADIO if can_tune else math.inf
        if score < lowest_score:
            best_channel = channel
            lowest_score = score
    return best_channel


@kernel_helper
def _add_along_path(
    state: TrafficState, path: Path, first: int, last: int, mbps: float, rng_state: Longs
) -> bool:
    """Add traffic between two positions of a path, or with a negative amount take it away.

    A hop keeps its channel if it has flow there, and otherwise draws one. If the path ends at a
    gateway, that gateway passes the traffic. Returns False if a hop finds no channel; the hops
    before it are then changed already, and the caller must undo them.
    """
    for hop in range(first, last):
        link = path.links[hop]
        channel = path.channels[hop]
        if channel == NO_CHANNEL or state.flow[link, channel] == 0:
            channel = _draw_channel(state, link, rng_state)
        if channel == NO_CHANNEL:
            return False
        add_flow(state, link, channel, mbps * _flow_sign(state, link, path.routers[hop]))
    if state.gateways[path.routers[last]]:
        add_router_mbps(state, path.routers[last], mbps)
    return True


@kernel_helper
def _trace_flow(state: TrafficState, path: Path, router: int, step: int, rng_state: Longs) -> int:
    """Write into ``path`` one of the paths that a router's traffic takes, and return its hops.

    It follows the flow at random, until it reaches a gateway or a router that sends nothing. If it
    runs into a loop instead, it cancels that loop for good, since a loop only wastes airtime, and
    returns 0.
    """
    hops = _START
    while path.last_visit[router] != step:
        path.routers[hops] = router
        path.last_visit[router] = step
        if state.gateways[router]:
            return hops
        link, channel = _draw_outflow(state, router, rng_state)
        if link == _NO_LINK:
            return hops
        path.links[hops] = link
        path.channels[hops] = channel
        router = other_end(state, link, router)
        hops += 1

    path.routers[hops] = router
    loop_start = _position_on(path, router)
    loop_mbps = _smallest_flow(state, path, loop_start, hops)
    _add_along_path(state, path, loop_start, hops, -loop_mbps, rng_state)
    commit(state)
    return 0


@kernel_helper
def _draw_new_path(
    state: TrafficState, path: Path, old_visits: Longs, router: int, step: int, rng_state: Longs
) -> int:
    """Write into ``path`` a new path from a router, and return its hops, or 0 if it gets stuck.

    The path makes a few random hops, most often one. It then follows the existing flow, and makes
    further random hops only at routers that send nothing. It ends at a gateway, or where it meets
    the old path of this step, whose ``last_visit`` is given as ``old_visits``.
    """
    random_hops = 1 + int(_MAX_RANDOM_HOPS * random_uniform(rng_state) ** 3)
    hops = _START
    while True:
        path.routers[hops] = router
        if hops > 0 and (state.gateways[router] or old_visits[router] == step):
            return hops
        path.last_visit[router] = step
        link = _NO_LINK
        channel = NO_CHANNEL
        if hops >= random_hops:
            link, channel = _draw_outflow(state, router, rng_state)
        if link == _NO_LINK:
            link = _draw_random_hop(state, path, router, step, rng_state)
        if link == _NO_LINK:
            return 0
        router = other_end(state, link, router)
        if path.last_visit[router] == step:  # The flow has led the path back onto itself.
            return 0
        path.links[hops] = link
        path.channels[hops] = channel
        hops += 1


@kernel_helper
def _reroute(
    state: TrafficState, old_path: Path, new_path: Path, router: int, step: int, rng_state: Longs
) -> bool:
    """Move some traffic from one of a router's paths to a new one. Returns whether it could."""
    old_hops = _trace_flow(state, old_path, router, step, rng_state)
    if old_hops == 0:
        return False
    new_hops = _draw_new_path(state, new_path, old_path.last_visit, router, step, rng_state)
    if new_hops == 0:
        return False
    new_end = new_path.routers[new_hops]
    if old_path.last_visit[new_end] == step:
        # The new path rejoins the old one, so the traffic stays as it is from there on.
        old_hops = _position_on(old_path, new_end)
    mbps = _draw_amount(_smallest_flow(state, old_path, _START, old_hops), rng_state)
    _add_along_path(state, old_path, _START, old_hops, -mbps, rng_state)
    return _add_along_path(state, new_path, _START, new_hops, mbps, rng_state)


@kernel_helper
def _resize(
    state: TrafficState, old_path: Path, new_path: Path, router: int, step: int, rng_state: Longs
) -> bool:
    """Give a router more traffic on a new path, or less on an old one. Returns whether it could."""
    if random_uniform(rng_state) < 0.5:
        path = new_path
        hops = _draw_new_path(state, path, old_path.last_visit, router, step, rng_state)
        unmet_demand = state.max_mbps[router] - state.router_mbps[router]
        mbps = unmet_demand * random_uniform(rng_state) ** 4  # Most often a small part of it.
    else:
        path = old_path
        hops = _trace_flow(state, path, router, step, rng_state)
        above_minimum = state.router_mbps[router] - state.min_mbps[router]
        removable = min(above_minimum, _smallest_flow(state, path, _START, hops))
        mbps = -_draw_amount(removable, rng_state)
    if hops == 0 or abs(mbps) < _SMALLEST_RESIZE * state.max_mbps[router]:
        return False
    add_router_mbps(state, router, mbps)
    return _add_along_path(state, path, _START, hops, mbps, rng_state)


@kernel_helper
def _move_to_channel(state: TrafficState, link: int, old_channel: int, new_channel: int) -> None:
    """Move all of a link's flow on one channel to another. This logs two entries."""
    mbps = state.flow[link, old_channel]
    add_flow(state, link, old_channel, -mbps)
    add_flow(state, link, new_channel, mbps)


@kernel_helper
def _retune(state: TrafficState, router: int, rng_state: Longs) -> bool:
    """Move a link on which a router sends to another channel. Returns whether it could.

    If that leaves an end with too many channels, its other links on the old channel move too,
    which frees that radio. The same then holds for their far ends. Sometimes all connected links
    on the old channel move, whether or not radios are short.
    """
    first_link, old_channel = _draw_outflow(state, router, rng_state)
    channel_count = state.channel_uses.shape[1]
    if first_link == _NO_LINK or first_link >= state.first_cable or channel_count == 1:
        return False
    offset = 1 + int(random_uniform(rng_state) * (channel_count - 1))
    new_channel = (old_channel + offset) % channel_count
    move_all = random_uniform(rng_state) < _RETUNE_ALL_PROBABILITY
    _move_to_channel(state, first_link, old_channel, new_channel)

    # The undo log lists each moved link twice, so it serves as a breadth-first search's queue.
    entry = 0
    while entry < state.counts[LOG_LENGTH]:
        moved_link = state.log[entry, LOG_INDEX]
        for side in range(2):
            end = as_int64(state.ends[moved_link, side])
            if move_all or state.free_radios[end] < 0:
                for index in range(state.incident_starts[end], state.incident_starts[end + 1]):
                    link = as_int64(state.incident_links[index])
                    if link < state.first_cable and state.flow[link, old_channel] != 0:
                        _move_to_channel(state, link, old_channel, new_channel)
        entry += 2
    return True


@kernel
def run_steps(
    state: TrafficState,
    old_path: Path,
    new_path: Path,
    routers: Longs,
    temperature: float,
    steps_done: int,
    rng_state: Longs,
) -> None:
    """Make one step of simulated annealing from each of some routers, at one temperature.

    A step makes a random move. The move is kept if it lowers the number of violations, and undone
    if it raises it. Otherwise the Metropolis rule decides: a move that raises the cost by ``d`` is
    kept with the probability ``exp(-d / temperature)``.

    ``old_path`` and ``new_path`` are working storage. ``steps_done`` counts the steps that have
    been made with them before, so that each step has its own number for ``Path.last_visit``.
    """
    step = steps_done
    for router in routers:
        step += 1
        cost_before = state.cost[0]
        violations_before = state.counts[VIOLATIONS]

        # With the fair objective there is no reward, and no single router's traffic may change.
        move = random_uniform(rng_state)
        if move < _RETUNE_BELOW:
            moved = _retune(state, router, rng_state)
        elif move < _RESIZE_BELOW and state.weights[THROUGHPUT_REWARD] != 0:
            moved = _resize(state, old_path, new_path, router, step, rng_state)
        else:
            moved = _reroute(state, old_path, new_path, router, step, rng_state)

        tolerated_rise = -temperature * math.log(1 - random_uniform(rng_state))
        if not moved:
            accepted = False
        elif state.counts[VIOLATIONS] != violations_before:
            accepted = state.counts[VIOLATIONS] < violations_before
        else:
            accepted = state.cost[0] <= cost_before + tolerated_rise
        if accepted:
            commit(state)
        else:
            undo(state)
