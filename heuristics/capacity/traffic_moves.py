"""The steps of the traffic annealing: some Mb/s take another way, or links another channel."""

import math

from optmesh.base.arrays import Longs, Longs2
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper, random_uniform
from optmesh.heuristics.capacity.traffic import (
    COST,
    FAULTS,
    LOGGED,
    REWARD,
    Traffic,
    add,
    undo,
)

# The rows of the room to work in. A way is its routers, links and channels, hop by hop.
_OLD, _NEW, _MARK, _PLACE = 0, 3, 6, 7
WORK_ROWS = 8


@inline_helper
def _other(traffic: Traffic, link: int, router: int) -> int:
    return as_int64(traffic.ends[link, 0] + traffic.ends[link, 1] - router)


@inline_helper
def _sign(traffic: Traffic, link: int, sender: int) -> float:
    return 1.0 if traffic.ends[link, 0] == sender else -1.0


@kernel_helper
def _onward(traffic: Traffic, router: int, dice: Longs) -> tuple[int, int]:
    """A link and channel on which the router sends, drawn by their flows; -1 if there is none."""
    total, link, channel = 0.0, -1, -1
    for tuned in range(traffic.users.shape[1]):
        if traffic.users[router, tuned] or (tuned == 0 and traffic.wireless < len(traffic.ends)):
            for at in range(traffic.link_starts[router], traffic.link_starts[router + 1]):
                own = as_int64(traffic.links_at[at])
                mbps = traffic.flow[own, tuned] * _sign(traffic, own, router)
                if mbps > 0:
                    total += mbps
                    if link < 0 or random_uniform(dice) * total < mbps:
                        link, channel = own, tuned
    return link, channel


@kernel_helper
def _follow(traffic: Traffic, work: Longs2, router: int, stamp: int, dice: Longs) -> int:
    """Write down a way that the router's traffic takes. Returns its hops, or 0 if there is none."""
    hops = 0
    while work[_MARK, router] != stamp:
        work[_OLD, hops], work[_MARK, router], work[_PLACE, router] = router, stamp, hops
        if traffic.gateways[router]:
            return hops
        link, channel = _onward(traffic, router, dice)
        if link < 0:
            return hops
        work[_OLD + 1, hops], work[_OLD + 2, hops] = link, channel
        router, hops = _other(traffic, link, router), hops + 1
    # It runs in a loop, which is of no use.
    first, work[_OLD, hops] = work[_PLACE, router], router
    _send(traffic, work, _OLD, first, hops, -_narrowest(traffic, work, first, hops), dice)
    traffic.counts[LOGGED] = 0
    return 0


@kernel_helper
def _explore(traffic: Traffic, work: Longs2, router: int, stamp: int, dice: Longs) -> int:
    """Write down a new way: a few random hops, and then with the flow, to a gateway or onto the
    old way. Returns its hops, or 0 if it is stuck.
    """
    hops, free = 0, 1 + int(3 * random_uniform(dice) ** 3)
    while hops == 0 or not (traffic.gateways[router] or work[_MARK, router] == stamp):
        work[_NEW, hops], work[_MARK, router] = router, -stamp
        link, channel = _onward(traffic, router, dice) if hops >= free else (-1, -1)
        total = 0.0
        for at in range(traffic.link_starts[router], traffic.link_starts[router + (link < 0)]):
            own = as_int64(traffic.links_at[at])
            other = _other(traffic, own, router)
            if work[_MARK, other] != -stamp:
                nearer = traffic.distance[router] - traffic.distance[other]
                weight = (4.0 if nearer > 0 else 2.0 + nearer) / traffic.slowness[own, 0]
                total += weight
                link = own if random_uniform(dice) * total < weight else link
        if link < 0 or work[_MARK, _other(traffic, link, router)] == -stamp:
            return 0
        work[_NEW + 1, hops], work[_NEW + 2, hops] = link, channel
        router, hops = _other(traffic, link, router), hops + 1
    work[_NEW, hops] = router
    return hops


@kernel_helper
def _narrowest(traffic: Traffic, work: Longs2, first: int, last: int) -> float:
    mbps = math.inf
    for at in range(first, last):
        mbps = min(mbps, abs(traffic.flow[work[_OLD + 1, at], work[_OLD + 2, at]]))
    return mbps


@kernel_helper
def _quiet_channel(traffic: Traffic, link: int, dice: Longs) -> int:
    """One that the radios allow, more likely a little used one; -1 if there is none."""
    if link >= traffic.wireless:
        return 0
    best, lowest = -1, math.inf
    for channel in range(traffic.users.shape[1]):
        cost = 0.3 * traffic.around[channel, link] + random_uniform(dice)
        for end in range(2):
            router = traffic.ends[link, end]
            if not traffic.users[router, channel]:
                free = traffic.free_radios[router] > 0 and not traffic.barred[router, channel]
                cost += 0.2 if free else math.inf
        if cost < lowest:
            best, lowest = channel, cost
    return best


@kernel_helper
def _send(
    traffic: Traffic, work: Longs2, way: int, first: int, last: int, mbps: float, dice: Longs
) -> bool:
    """Add to the flow along a part of a way. False if a hop finds no channel."""
    for at in range(first, last):
        link, channel = work[way + 1, at], work[way + 2, at]
        if channel < 0 or not traffic.flow[link, channel]:
            channel = _quiet_channel(traffic, link, dice)
        if channel < 0:
            return False
        add(traffic, link, channel, mbps * _sign(traffic, link, work[way, at]))
    if traffic.gateways[work[way, last]]:
        add(traffic, work[way, last], as_int64(-1), mbps)
    return True


@kernel_helper
def _part(whole: float, dice: Longs) -> float:
    return whole if random_uniform(dice) < 0.5 else whole * (0.01 + 0.7 * random_uniform(dice) ** 3)


@kernel_helper
def _shift(traffic: Traffic, work: Longs2, router: int, stamp: int, dice: Longs) -> bool:
    old = _follow(traffic, work, router, stamp, dice)
    new = _explore(traffic, work, router, stamp, dice) if old else 0
    if not new:
        return False
    if work[_MARK, work[_NEW, new]] == stamp:
        old = work[_PLACE, work[_NEW, new]]
    mbps = _part(_narrowest(traffic, work, as_int64(0), old), dice)
    _send(traffic, work, as_int64(_OLD), as_int64(0), old, -mbps, dice)
    return _send(traffic, work, as_int64(_NEW), as_int64(0), new, mbps, dice)


@kernel_helper
def _resize(traffic: Traffic, work: Longs2, router: int, stamp: int, dice: Longs) -> bool:
    """Give a router more or less."""
    if random_uniform(dice) < 0.5:
        way, hops = as_int64(_NEW), _explore(traffic, work, router, stamp, dice)
        mbps = (traffic.most[router] - traffic.own[router]) * random_uniform(dice) ** 4
    else:
        way, hops = as_int64(_OLD), _follow(traffic, work, router, stamp, dice)
        spare = traffic.own[router] - traffic.least[router]
        mbps = -_part(min(spare, _narrowest(traffic, work, as_int64(0), hops)), dice)
    if not hops or abs(mbps) < 1e-4 * traffic.most[router]:
        return False
    add(traffic, router, as_int64(-1), mbps)
    return _send(traffic, work, way, as_int64(0), hops, mbps, dice)


@kernel_helper
def _move(traffic: Traffic, link: int, old: int, new: int) -> None:
    mbps = traffic.flow[link, old]
    add(traffic, link, old, -mbps)
    add(traffic, link, new, mbps)


@kernel_helper
def _retune(traffic: Traffic, router: int, dice: Longs) -> bool:
    """Move a link to another channel. Others follow where radios run short, or everywhere."""
    link, old = _onward(traffic, router, dice)
    channels = traffic.users.shape[1]
    if not 0 <= link < traffic.wireless or channels == 1:
        return False
    new, always = (
        (old + 1 + int(random_uniform(dice) * (channels - 1))) % channels,
        random_uniform(dice) < 0.25,
    )
    _move(traffic, link, old, new)
    done = 0
    while done < traffic.counts[LOGGED]:
        for end in range(2):
            router = as_int64(traffic.ends[traffic.log[done, 0], end])
            if always or traffic.free_radios[router] < 0:
                for at in range(traffic.link_starts[router], traffic.link_starts[router + 1]):
                    own = as_int64(traffic.links_at[at])
                    if own < traffic.wireless and traffic.flow[own, old]:
                        _move(traffic, own, old, new)
        done += 2
    return True


@kernel
def anneal(
    traffic: Traffic, work: Longs2, routers: Longs, temperature: float, stamp: int, dice: Longs
) -> None:
    """A step from each of these routers. Fewer faults beat any cost. Stamps must not recur."""
    for router in routers:
        before, kind, stamp = traffic.figures[COST], random_uniform(dice), stamp + 1
        faults = traffic.counts[FAULTS]
        if kind < 0.2:
            made = _retune(traffic, router, dice)
        elif kind < 0.45 and traffic.figures[REWARD]:
            made = _resize(traffic, work, router, stamp, dice)
        else:
            made = _shift(traffic, work, router, stamp, dice)
        tolerated = -temperature * math.log(1 - random_uniform(dice))
        mended = faults - traffic.counts[FAULTS]
        if made and (mended > 0 or (mended == 0 and traffic.figures[COST] <= before + tolerated)):
            traffic.counts[LOGGED] = 0
        else:
            undo(traffic)
