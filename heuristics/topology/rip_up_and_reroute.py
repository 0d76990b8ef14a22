"""Routes and channels together: parts of demands take turns to find the quietest way.

It counts who hears whom and knows nothing of SINR, so it is quick at any size. Column generation
then finds the true worth of its channels.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints, Ints2, Longs, Longs2
from optmesh.base.clock import Clock
from optmesh.base.compilation import as_int64, kernel, kernel_helper, random_uniform
from optmesh.formulations.topology.master import Route
from optmesh.heuristics.topology.paths import graph_of
from optmesh.heuristics.topology.plans import along
from optmesh.problems.topology.data import TopologyData

_PARTS_PER_RADIO = 2
_PARTS_AT_ONCE = 20


class RoutingState(NamedTuple):
    starts: Ints  # Each router's arcs, as in a Graph.
    arcs: Ints
    ends: Ints2
    slowness: Floats
    hears: Floats2  # Routers by routers: 1 if one disturbs the other.
    free_radios: Ints
    users: Ints2  # Routers by channels: the hops there.
    noise: Floats2  # The time for which a router hears others send,
    harm: Floats2  # and for which it would disturb others.
    busy: Floats2  # Its own time.
    sources: Longs  # By part of a demand.
    targets: Longs
    megabits: Floats
    hops: Longs
    path: Longs2  # Arcs, from the target back.
    channel: Longs2
    distance: Floats  # Room to work in.
    reached_by: Longs


class RoutingResult(NamedTuple):
    tuned: Bools2
    seconds: Floats2  # Routers by channels.
    routes: list[Route]


def rip_up_and_reroute(
    data: TopologyData, passes: int, rng: Generator, clock: Clock
) -> RoutingResult:
    """A part that finds no channels is left out."""
    signals, routers, parts = data.signals, data.shape[0], _PARTS_PER_RADIO * int(data.radios.max())
    parts = max(1, min(parts, 600 // len(data.sources)))
    graph = graph_of(signals, np.ones(len(signals.links), dtype=bool))
    demands = np.tile(np.arange(len(data.sources)), parts)
    typical = np.median(signals.snr[*signals.arcs.T]) / signals.thresholds[-1]
    loom = RoutingState(
        *(graph.starts, graph.arcs, signals.arcs, 1 / signals.top_rate),
        np.asarray((signals.snr > typical) + np.eye(routers)),
        data.radios.astype(np.int32),
        np.zeros(data.shape, np.int32),
        *(np.zeros(data.shape), np.zeros(data.shape), np.zeros(data.shape)),
        *(np.array(data.sources)[demands], np.array(data.targets)[demands]),
        data.megabits[demands] / parts,
        np.zeros(len(demands), np.int64),
        *(np.zeros((len(demands), routers), np.int64), np.zeros((len(demands), routers), np.int64)),
        *(np.zeros(routers), np.zeros(routers, np.int64)),
    )
    dice = rng.integers(1, 2**63, 1)
    order = rng.permuted(np.tile(np.arange(len(demands)), (passes, 1)), axis=1).ravel()
    for first in range(0, len(order), _PARTS_AT_ONCE):
        if clock.expired:
            break
        _reroute(loom, order[first : first + _PARTS_AT_ONCE], dice)
        clock.spend(_PARTS_AT_ONCE * 2e-9 * (len(signals.arcs) * data.shape[1] + routers**2))
    found = zip(demands.tolist(), loom.path.tolist(), loom.hops, strict=True)
    routes = [along(demand, path[:hops][::-1]) for demand, path, hops in found if hops]
    return RoutingResult(loom.users > 0, loom.busy, routes)


@kernel_helper
def _send(loom: RoutingState, part: int, hop: int, sign: int) -> None:
    arc, channel = loom.path[part, hop], loom.channel[part, hop]
    sender, receiver = loom.ends[arc, 0], loom.ends[arc, 1]
    seconds = sign * loom.megabits[part] * loom.slowness[arc]
    for router in range(len(loom.hears)):
        loom.noise[router, channel] += seconds * loom.hears[sender, router]
        loom.harm[router, channel] += seconds * loom.hears[receiver, router]
    for router in sender, receiver:
        loom.busy[router, channel] += seconds
        loom.users[router, channel] += sign
        if loom.users[router, channel] == (sign > 0):
            loom.free_radios[router] -= sign


@kernel_helper
def _quietest(loom: RoutingState, arc: int, seconds: float) -> tuple[float, int]:
    """The cost of sending on an arc, and its channel. Crowding counts by its fourth power."""
    sender, receiver = loom.ends[arc, 0], loom.ends[arc, 1]
    lowest, best = math.inf, -1
    for channel in range(loom.users.shape[1]):
        crowd = loom.noise[receiver, channel] + loom.harm[sender, channel]
        crowd += loom.busy[sender, channel] + loom.busy[receiver, channel]
        for router in sender, receiver:
            if not loom.users[router, channel]:
                crowd += 0.3 * seconds if loom.free_radios[router] else math.inf
        if crowd < lowest:
            lowest, best = crowd, channel
    return seconds * (lowest + 3 * seconds) ** 3, best


@kernel_helper
def _search(loom: RoutingState, part: int, dice: Longs) -> bool:
    """Dijkstra's, with a little noise. A router that is done has a negative distance."""
    distance, router = loom.distance, loom.sources[part]
    for other in range(len(distance)):
        distance[other] = math.inf
    distance[router] = 0.0
    while router >= 0 and router != loom.targets[part]:
        here, distance[router] = distance[router], -1.0
        for at in range(loom.starts[router], loom.starts[router + 1]):
            arc = as_int64(loom.arcs[at])
            other = loom.ends[arc, 1]
            if distance[other] > here:
                cost = _quietest(loom, arc, loom.megabits[part] * loom.slowness[arc])[0]
                cost = here + cost * (1 + 0.1 * random_uniform(dice))
                if cost < distance[other]:
                    distance[other], loom.reached_by[other] = cost, arc
        router, nearest = -1, math.inf
        for other in range(len(distance)):
            if 0 <= distance[other] < nearest:
                router, nearest = other, distance[other]
    return bool(router >= 0)


@kernel_helper
def _withdraw(loom: RoutingState, part: int) -> None:
    for hop in range(loom.hops[part]):
        if loom.channel[part, hop] >= 0:
            _send(loom, part, hop, as_int64(-1))
    loom.hops[part] = 0


@kernel
def _reroute(loom: RoutingState, parts: Longs, dice: Longs) -> None:
    for part in parts:
        _withdraw(loom, part)
        router = loom.targets[part] if _search(loom, part, dice) else loom.sources[part]
        while router != loom.sources[part]:
            arc, hop = loom.reached_by[router], loom.hops[part]
            loom.path[part, hop], loom.channel[part, hop], loom.hops[part] = arc, -1, hop + 1
            router = as_int64(loom.ends[arc, 0])
        _tune(loom, part)


@kernel_helper
def _tune(loom: RoutingState, part: int) -> None:
    """The hops with the fewest free radios choose their channels first."""
    for _ in range(loom.hops[part]):
        hop, fewest = 0, math.inf
        for at in range(loom.hops[part]):
            arc = loom.path[part, at]
            free = min(loom.free_radios[loom.ends[arc, 0]], loom.free_radios[loom.ends[arc, 1]])
            if loom.channel[part, at] < 0 and free < fewest:
                hop, fewest = at, free
        arc = loom.path[part, hop]
        loom.channel[part, hop] = _quietest(loom, arc, loom.megabits[part] * loom.slowness[arc])[1]
        if loom.channel[part, hop] < 0:
            _withdraw(loom, part)
            return
        _send(loom, part, hop, as_int64(1))
