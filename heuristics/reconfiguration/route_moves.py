"""The move of the annealing that sends one or more flows over a detour.

``try_detour`` changes only the link state, whose log can undo that. The routes themselves change
in ``commit_detour``, once the move is accepted. ``route_state.py`` describes the arrays.
"""

import math

from optmesh.base.arrays import Floats, Longs
from optmesh.base.compilation import as_int64, kernel_helper, random_uniform
from optmesh.heuristics.reconfiguration.link_state import (
    TOTAL_LOAD,
    LinkState,
    change_link,
    radios_allow,
)
from optmesh.heuristics.reconfiguration.route_state import (
    AFFECTED_COUNT,
    BRANCH_POSITION,
    FLOW,
    FLOW_COUNT,
    HOP_COUNT,
    STAMP,
    Detour,
    RouteState,
)
from optmesh.problems.reconfiguration.data import NO_CHANNEL

# The constants in this block were tuned. They bias the proposals, and so affect only how quickly
# the search improves. A "spread" s gives a factor from 1 to 1 + s, which is drawn anew each time.
_SHARED_DETOUR_PROBABILITY = 0.4  # That the other flows through the branch router come along.
_NO_PROGRESS_WEIGHT = 0.2  # For a hop that gets no nearer to a gateway.
_SAME_FIRST_HOP_WEIGHT = 0.05  # For starting with the link that the flow takes now.
_USED_LINK_SPREAD = 8  # Favours links that carry a flow, and so have a channel already.
_OLD_RELAY_SPREAD = 30  # Favours the flow's previous relays, which avoids re-routing.
_SWITCH_SPREAD = 3  # Penalises a channel to which a radio would have to be retuned.

# A smaller change of load, in Mb/s, is the rounding error of flows that leave and enter a link.
_NEGLIGIBLE_MBPS = 1e-12

# Keeps the score of a channel above 0 when no link has a load, so that random factors still act.
_MIN_SCORE_MBPS = 1e-9


@kernel_helper
def try_detour(state: LinkState, routes: RouteState, detour: Detour, rng_state: Longs) -> float:
    """Draw a detour for a random flow, and change the loads and channels as if it were taken.

    The detour leaves the flow's route at a random router. Sometimes the other flows that pass this
    router take it too, since a link frees its radios only when all of its flows leave it.

    Returns the change in the term ``rerouting``, or NaN if no usable detour was found. In either
    case the caller must keep or undo the changes that are logged in ``state``.
    """
    flow = int(random_uniform(rng_state) * len(routes.hops))
    position = int(random_uniform(rng_state) * routes.hops[flow])
    if not _draw_path(state, routes, detour, flow, position, rng_state):
        return math.nan

    rerouting_change = _add_flow(routes, detour, flow, position)
    if random_uniform(rng_state) < _SHARED_DETOUR_PROBABILITY:
        branch_router = routes.routers[flow, position]
        for other_flow in range(len(routes.hops)):
            if other_flow == flow:
                continue
            for other_position in range(as_int64(routes.hops[other_flow])):
                if routes.routers[other_flow, other_position] == branch_router:
                    rerouting_change += _add_flow(routes, detour, other_flow, other_position)

    # The links that are in use come first. Those that lose all their flows free their radios.
    for index in range(detour.counters[AFFECTED_COUNT]):
        link = as_int64(detour.affected_links[index])
        if routes.flows_on_link[link] > 0 and abs(detour.load_change[link]) > _NEGLIGIBLE_MBPS:
            channel = as_int64(state.channel[link])
            load = state.load[link] + detour.load_change[link]
            if routes.flows_on_link[link] + detour.flow_change[link] == 0:
                channel = NO_CHANNEL
                load = 0.0
            change_link(state, link, channel, load)

    # The links that come into use then need a channel each.
    for index in range(detour.counters[AFFECTED_COUNT]):
        link = as_int64(detour.affected_links[index])
        if routes.flows_on_link[link] == 0:
            channel = _draw_quiet_channel(state, link, detour.channel_load, rng_state)
            if channel == NO_CHANNEL:
                return math.nan
            change_link(state, link, channel, detour.load_change[link])
    return rerouting_change


@kernel_helper
def commit_detour(routes: RouteState, detour: Detour) -> None:
    """Write an accepted detour into the routes of its flows. An empty detour changes nothing."""
    for index in range(detour.counters[AFFECTED_COUNT]):
        link = detour.affected_links[index]
        routes.flows_on_link[link] += detour.flow_change[link]
    for row in range(detour.counters[FLOW_COUNT]):
        flow = detour.flows[row, FLOW]
        position = detour.flows[row, BRANCH_POSITION]
        routes.hops[flow] = position + detour.counters[HOP_COUNT]
        for hop in range(detour.counters[HOP_COUNT]):
            routes.links[flow, position + hop] = detour.links[hop]
            routes.routers[flow, position + hop + 1] = detour.routers[hop]


@kernel_helper
def _draw_path(
    state: LinkState,
    routes: RouteState,
    detour: Detour,
    flow: int,
    position: int,
    rng_state: Longs,
) -> bool:
    """Walk at random from a position on a flow's route to a gateway, and store the path.

    The walk never enters a router that is already on the route, nor one from which no gateway is
    within the flow's remaining hops. Among the other neighbours it chooses by weight. It prefers
    to approach a gateway, to use links that are in use, and to pass the flow's previous relays.

    Returns False if the walk reaches a dead end, or only repeats the flow's current route.
    """
    stamp = detour.counters[STAMP]
    for kept_position in range(position + 1):
        detour.router_marks[routes.routers[flow, kept_position]] = stamp
    used_link_factor = 1 + _USED_LINK_SPREAD * random_uniform(rng_state)
    # The cube makes this factor small in most draws, and large in a few.
    old_relay_factor = 1 + _OLD_RELAY_SPREAD * random_uniform(rng_state) ** 3

    router = routes.routers[flow, position]
    hops = 0
    differs = False
    while routes.gateway_hops[router] > 0:
        hops_left = routes.max_hops[flow] - position - hops - 1  # After the hop being chosen.
        total_weight = 0.0
        next_link = -1
        next_router = router
        for index in range(state.incident_starts[router], state.incident_starts[router + 1]):
            link = state.incident_links[index]
            neighbour = state.ends[link, 0] + state.ends[link, 1] - router  # The other end.
            if detour.router_marks[neighbour] == stamp:
                continue
            if routes.gateway_hops[neighbour] > hops_left:
                continue

            weight = 1.0
            if routes.gateway_hops[neighbour] >= routes.gateway_hops[router]:
                weight = _NO_PROGRESS_WEIGHT
            if routes.was_relay[flow, neighbour]:
                weight *= old_relay_factor
            if hops == 0 and link == routes.links[flow, position]:
                weight *= _SAME_FIRST_HOP_WEIGHT
            elif routes.flows_on_link[link] > 0:
                weight *= used_link_factor

            # Reservoir sampling: each link ends up chosen in proportion to its weight.
            total_weight += weight
            if random_uniform(rng_state) * total_weight < weight:
                next_link = link
                next_router = neighbour
        if next_link < 0:
            return False

        if position + hops >= routes.hops[flow] or next_link != routes.links[flow, position + hops]:
            differs = True
        router = next_router
        detour.routers[hops] = router
        detour.links[hops] = next_link
        detour.router_marks[router] = stamp
        hops += 1

    detour.counters[HOP_COUNT] = hops
    return differs


@kernel_helper
def _add_flow(routes: RouteState, detour: Detour, flow: int, position: int) -> float:
    """Let a flow take the detour from a position on its route, and record the effect on the links.

    The flow is left alone if its route would become too long or get a loop. Returns the change in
    the term ``rerouting``.
    """
    detour_hops = detour.counters[HOP_COUNT]
    if position + detour_hops > routes.max_hops[flow]:
        return 0.0
    for kept_position in range(position):
        for hop in range(detour_hops):
            if routes.routers[flow, kept_position] == detour.routers[hop]:
                return 0.0

    row = detour.counters[FLOW_COUNT]
    detour.flows[row, FLOW] = flow
    detour.flows[row, BRANCH_POSITION] = position
    detour.counters[FLOW_COUNT] += 1

    mbps = routes.mbps[flow]
    relays_lost = 0
    # The flow leaves the rest of its current route.
    for old_position in range(position, routes.hops[flow]):
        _record_link_change(detour, as_int64(routes.links[flow, old_position]), as_int64(-1), mbps)
        if routes.was_relay[flow, routes.routers[flow, old_position + 1]]:
            relays_lost += 1
    # It enters the detour.
    for hop in range(detour_hops):
        _record_link_change(detour, as_int64(detour.links[hop]), as_int64(1), mbps)
        if routes.was_relay[flow, detour.routers[hop]]:
            relays_lost -= 1
    return float(relays_lost * routes.rerouting_per_relay[flow])


@kernel_helper
def _record_link_change(detour: Detour, link: int, sign: int, mbps: float) -> None:
    """Record that a flow of this rate enters a link (``sign`` is 1) or leaves it (-1)."""
    stamp = detour.counters[STAMP]
    if detour.link_marks[link] != stamp:
        detour.link_marks[link] = stamp
        detour.affected_links[detour.counters[AFFECTED_COUNT]] = link
        detour.counters[AFFECTED_COUNT] += 1
        detour.flow_change[link] = 0
        detour.load_change[link] = 0.0
    detour.flow_change[link] += sign
    detour.load_change[link] += sign * mbps


@kernel_helper
def _draw_quiet_channel(state: LinkState, link: int, channel_load: Floats, rng_state: Longs) -> int:
    """Choose a channel for a link that comes into use, or ``NO_CHANNEL`` if the radios allow none.

    A channel's score is the load of the conflicting links on it, times a random factor from 1 to 2,
    times a penalty if it needs a switch. The lowest score wins. The mean load of a link is added to
    every channel's load, so that the factors also decide between channels that are unused.
    ``channel_load`` is working space.
    """
    base_load = state.sums[TOTAL_LOAD] / len(state.load) + _MIN_SCORE_MBPS
    for channel in range(len(channel_load)):
        channel_load[channel] = base_load
    for index in range(state.conflict_starts[link], state.conflict_starts[link + 1]):
        other = state.conflicts[index]
        # A link without a channel adds its load of 0 to the last entry. Skipping it with an `if`
        # made the annealing about 4% slower on a 9×9 grid.
        channel_load[state.channel[other]] += state.load[other]

    switch_penalty = 1 + _SWITCH_SPREAD * random_uniform(rng_state) ** 2
    best_channel = NO_CHANNEL
    best_score = math.inf
    for channel in range(len(channel_load)):
        if radios_allow(state, link, channel):
            score = channel_load[channel] * (1 + random_uniform(rng_state))
            if state.needs_switch[link, channel]:
                score *= switch_penalty
            if score < best_score:
                best_channel = channel
                best_score = score
    return best_channel
