"""The steps of the annealing: new channels for some links, or new routes for some flows."""

import math
from typing import NamedTuple

from optmesh.base.arrays import Bools2, Floats, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, kernel, kernel_helper, random_uniform
from optmesh.heuristics.reconfiguration.link_state import (
    FELT,
    LOAD,
    SWITCHED,
    Air,
    busiest,
    change,
    has_room,
    ripple,
    undo,
)

# The entries of the state of `anneal`. Excess is over the limits.
REROUTING, LOWEST, LEAST_EXCESS = range(3)
_PENALTY = 10.0


class Routes(NamedTuple):
    """Routes are written backwards, from the target on. The first index is the flow."""

    routers: Ints2
    links: Ints2
    hops: Ints
    most_hops: Ints
    mbps: Floats
    was_relay: Bools2
    relay_worth: Floats  # What leaving out one old relay adds to the re-routing.
    distance: Ints  # By router.
    flows_on: Ints  # By link.


class Detour(NamedTuple):
    """A new way from a router to a gateway, the flows that take it, and what that does to links."""

    routers: Ints
    links: Ints
    takers: Ints2  # Flow, and the place on its route at which the detour starts.
    touched: Ints
    more_flows: Ints
    more_load: Floats
    seen: Longs  # By router, then by link: the last stamp under which it was marked.
    counts: Longs  # Of hops, takers and touched links; and the stamp.
    nearby: Floats  # By channel.


@kernel_helper
def _retune(air: Air, link: int, dice: Longs) -> None:
    old, channels = as_int64(air.channel[link]), air.users.shape[1]
    new = (old + 1 + int(random_uniform(dice) * (channels - 1))) % channels
    change(air, link, new, air.load[link])
    ripple(air, old, new, random_uniform(dice) < 0.15)


@kernel_helper
def _swap(air: Air, link: int, dice: Longs, detour: Detour) -> None:
    """Exchange two channels on all links that are connected to one through either, or on all."""
    old, channels = as_int64(air.channel[link]), air.users.shape[1]
    new = (old + 1 + int(random_uniform(dice) * (channels - 1))) % channels
    if random_uniform(dice) < 0.1:
        for other in range(len(air.load)):
            if air.channel[other] == old or air.channel[other] == new:
                change(air, other, old + new - air.channel[other], air.load[other])
        return
    detour.counts[3] += 1
    base, stamp, at = len(air.users), detour.counts[3], 0
    detour.seen[base + link] = stamp
    change(air, link, new, air.load[link])
    while at < air.logged[0]:
        for end in range(2):
            router = air.ends[air.log[at, 0], end]
            for place in range(air.link_starts[router], air.link_starts[router + 1]):
                other = as_int64(air.links_at[place])
                theirs = air.channel[other]
                if detour.seen[base + other] != stamp and (theirs == old or theirs == new):
                    detour.seen[base + other] = stamp
                    change(air, other, old + new - theirs, air.load[other])
        at += 1


@kernel_helper
def _walk(air: Air, routes: Routes, detour: Detour, flow: int, place: int, dice: Longs) -> bool:
    """Draw a way to a gateway, leaning towards links in use and the flow's old relays."""
    detour.counts[3] += 1
    stamp, router, hops = detour.counts[3], routes.routers[flow, place], 0
    for at in range(place + 1):
        detour.seen[routes.routers[flow, at]] = stamp
    used, loyal = 1 + 8 * random_uniform(dice), 1 + 30 * random_uniform(dice) ** 3
    differs = False
    while routes.distance[router]:
        total, chosen, left = 0.0, -1, routes.most_hops[flow] - place - hops - 1
        for at in range(air.link_starts[router], air.link_starts[router + 1]):
            link = air.links_at[at]
            other = air.ends[link, 0] + air.ends[link, 1] - router
            if detour.seen[other] != stamp and routes.distance[other] <= left:
                weight = 1.0 if routes.distance[other] < routes.distance[router] else 0.2
                weight *= loyal if routes.was_relay[flow, other] else 1.0
                if hops == 0 and link == routes.links[flow, place]:
                    weight *= 0.05
                elif routes.flows_on[link]:
                    weight *= used
                total += weight
                if random_uniform(dice) * total < weight:
                    chosen = link
        if chosen < 0:
            return False
        router = air.ends[chosen, 0] + air.ends[chosen, 1] - router
        differs |= place + hops >= routes.hops[flow] or chosen != routes.links[flow, place + hops]
        detour.routers[hops], detour.links[hops], detour.seen[router] = router, chosen, stamp
        hops += 1
    detour.counts[0] = hops
    return differs


@kernel_helper
def _touch(detour: Detour, base: int, link: int, flows: int, mbps: float) -> None:
    if detour.seen[base + link] != detour.counts[3]:
        detour.seen[base + link] = detour.counts[3]
        detour.touched[detour.counts[2]] = link
        detour.more_flows[link], detour.more_load[link] = 0, 0.0
        detour.counts[2] += 1
    detour.more_flows[link] += flows
    detour.more_load[link] += flows * mbps


@kernel_helper
def _join(routes: Routes, detour: Detour, flow: int, place: int) -> float:
    """Let a flow take the detour from a place on its route, if it may. Returns its re-routing."""
    hops, base, relays = detour.counts[0], len(routes.distance), 0
    if place + hops > routes.most_hops[flow]:
        return 0.0
    for at in range(place):
        for step in range(hops):
            if routes.routers[flow, at] == detour.routers[step]:
                return 0.0
    detour.takers[detour.counts[1], 0], detour.takers[detour.counts[1], 1] = flow, place
    detour.counts[1] += 1
    for at in range(place, routes.hops[flow]):
        _touch(detour, base, as_int64(routes.links[flow, at]), as_int64(-1), routes.mbps[flow])
        relays += routes.was_relay[flow, routes.routers[flow, at + 1]]
    for step in range(hops):
        _touch(detour, base, as_int64(detour.links[step]), as_int64(1), routes.mbps[flow])
        relays -= routes.was_relay[flow, detour.routers[step]]
    return float(relays * routes.relay_worth[flow])


@kernel_helper
def _quiet_channel(air: Air, link: int, nearby: Floats, dice: Longs) -> int:
    """For a link that comes into use; -1 if the radios allow none."""
    for channel in range(len(nearby)):
        nearby[channel] = air.sums[LOAD] / len(air.load) + 1e-9
    for at in range(air.rival_starts[link], air.rival_starts[link + 1]):
        nearby[air.channel[air.rivals[at]]] += air.load[air.rivals[at]]
    best, lowest, dislike = -1, math.inf, 1 + 3 * random_uniform(dice) ** 2
    for channel in range(len(nearby)):
        if has_room(air, link, channel):
            cost = (
                nearby[channel]
                * (1 + random_uniform(dice))
                * (dislike if air.switches[link, channel] else 1)
            )
            if cost < lowest:
                best, lowest = channel, cost
    return best


@kernel_helper
def _reroute(air: Air, routes: Routes, detour: Detour, dice: Longs) -> float:
    """Change the loads as a detour would. Returns the added re-routing, or NaN if it fails."""
    flow = int(random_uniform(dice) * len(routes.hops))
    place = int(random_uniform(dice) * routes.hops[flow])
    if not _walk(air, routes, detour, flow, place, dice):
        return math.nan
    rerouting = _join(routes, detour, flow, place)
    if random_uniform(dice) < 0.4:
        for other in range(len(routes.hops)):
            for at in range(routes.hops[other] * (other != flow)):
                if routes.routers[other, at] == routes.routers[flow, place]:
                    rerouting += _join(routes, detour, other, at)
    for fresh in range(2):  # The links that are left free their radios first.
        for at in range(detour.counts[2]):
            link = as_int64(detour.touched[at])
            if (routes.flows_on[link] == 0) == fresh and abs(detour.more_load[link]) > 1e-12:
                channel, load = as_int64(air.channel[link]), air.load[link] + detour.more_load[link]
                if routes.flows_on[link] + detour.more_flows[link] == 0:
                    channel, load = -1, 0.0
                elif fresh:
                    channel = _quiet_channel(air, link, detour.nearby, dice)
                    if channel < 0:
                        return math.nan
                change(air, link, channel, load)
    return rerouting


@kernel_helper
def _commit(air: Air, routes: Routes, detour: Detour) -> None:
    air.logged[0] = 0
    for at in range(detour.counts[2]):
        routes.flows_on[detour.touched[at]] += detour.more_flows[detour.touched[at]]
    for at in range(detour.counts[1]):
        flow, place = detour.takers[at, 0], detour.takers[at, 1]
        routes.hops[flow] = place + detour.counts[0]
        for step in range(detour.counts[0]):
            routes.links[flow, place + step] = detour.links[step]
            routes.routers[flow, place + step + 1] = detour.routers[step]


@kernel_helper
def _cost(air: Air, weights: Floats, limits: Floats, rerouting: float) -> tuple[float, float, int]:
    """The weighted sum, the excess over the limits, and the busiest link."""
    worst, peak = busiest(air)
    terms = peak, air.sums[FELT] / air.sums[LOAD], air.sums[SWITCHED] / air.sums[LOAD], rerouting
    cost = excess = 0.0
    for at in range(4):
        cost += weights[at] * terms[at]
        excess += max(0.0, terms[at] - limits[at] - 1e-11)
    return cost, excess, worst


@kernel
def anneal(
    air: Air,
    routes: Routes,
    detour: Detour,
    weights: Floats,
    limits: Floats,
    temperature: float,
    steps: int,
    dice: Longs,
    state: Floats,
    best_routers: Ints2,
    best_channels: Ints,
) -> None:
    """Take steps at one temperature, and note the best that keeps the limits or comes nearest."""
    cost, excess, worst = _cost(air, weights, limits, state[REROUTING])
    for _ in range(steps):
        detour.counts[1] = detour.counts[2] = 0
        kind, rerouting = random_uniform(dice), state[REROUTING]
        if kind < 0.5 or air.users.shape[1] == 1:
            rerouting += _reroute(air, routes, detour, dice)
        else:
            flow = int(random_uniform(dice) * len(routes.hops))
            link = as_int64(routes.links[flow, int(random_uniform(dice) * routes.hops[flow])])
            first, last = air.rival_starts[worst], air.rival_starts[worst + 1]
            for _ in range(
                4 * (random_uniform(dice) < 0.4)
            ):  # Often one of those that make the peak.
                rival = as_int64(air.rivals[first + int(random_uniform(dice) * (last - first))])
                link = rival if air.channel[rival] == air.channel[worst] else link
            if kind < 0.9:
                _retune(air, link, dice)
            else:
                _swap(air, link, dice, detour)
        if math.isnan(rerouting):
            undo(air)
            continue
        new = _cost(air, weights, limits, rerouting)
        rise = new[0] - cost + _PENALTY * (new[1] - excess)
        if rise > -temperature * math.log(1 - random_uniform(dice)):
            undo(air)
            continue
        _commit(air, routes, detour)
        (cost, excess, worst), state[REROUTING] = new, rerouting
        if excess < state[LEAST_EXCESS] or (not excess and cost < state[LOWEST] - 1e-10):
            state[LOWEST], state[LEAST_EXCESS] = cost, excess
            for link in range(len(best_channels)):
                best_channels[link] = air.channel[link]
            for flow in range(len(best_routers)):
                for at in range(routes.hops[flow] + 1):
                    best_routers[flow, at] = routes.routers[flow, at]
