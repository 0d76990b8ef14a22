"""Simulated annealing on the true objective."""

import math

import numpy as np
from numpy.random import Generator

from optmesh.base.clock import Clock
from optmesh.heuristics.reconfiguration import moves
from optmesh.heuristics.reconfiguration.link_state import fill, new_air
from optmesh.heuristics.reconfiguration.plans import terms_of
from optmesh.problems.reconfiguration.data import Configuration, Goal, ReconfigurationData

# Temperatures, as shares of the cost per square root of a flow.
_HOT, _COLD = 0.04, 0.006
_LONGEST_DETOUR = 20
_FIRST_COUNT, _LONGEST_SECONDS = 200, 0.04  # Of the steps between two looks at the clock.
_WORK_BETWEEN_LOOKS = 2e7  # At the clock; about a hundredth of a second.


def cool(
    data: ReconfigurationData,
    goal: Goal,
    start: Configuration,
    steps: int,
    rng: Generator,
    clock: Clock,
) -> Configuration:
    """One cooling. Returns the best seen that keeps the limits, or else comes nearest to them.

    It hurries if it would not end in time.
    """
    air, routes = new_air(data), _routes(data, start)
    fill(air, start.channels, data.loads(start.routes))
    terms = terms_of(data, start)
    weights = goal.weights / (goal.weights.max() or 1.0)
    state = np.array([terms[3], weights @ terms, (terms - goal.limits - 1e-11).clip(min=0).sum()])
    scale = max(weights @ terms, 0.1 * terms[0]) / math.sqrt(len(data.targets))
    routers, channels = routes.routers.copy(), start.channels.copy()
    detour, dice = _detour(data), rng.integers(1, 2**63, 1)
    most = max(1, min(steps // 20, int(_WORK_BETWEEN_LOOKS / step_work(data))))
    clock, done, count = clock.portion(), 0, min(most, _FIRST_COUNT)
    while done < steps and not clock.expired:
        progress, before = max(done / steps, clock.progress), clock.elapsed
        clock.spend(1e-9 * count * step_work(data))
        heat = scale * _HOT * (_COLD / _HOT) ** progress
        moves.anneal(
            air, routes, detour, weights, goal.limits, heat, count, dice, state, routers, channels
        )
        # Where many flows share long routes, a step takes far longer than its estimate.
        done, slow = done + count, clock.elapsed - before > _LONGEST_SECONDS
        count = max(1, count // 2) if slow else min(most, 2 * count)
    ends = data.gateways[routers].argmax(axis=1)
    found = [tuple(row[end::-1]) for row, end in zip(routers.tolist(), ends, strict=True)]
    return Configuration(found, channels)


def step_work(data: ReconfigurationData) -> float:
    """About how many operations a step takes."""
    hops = data.distance[data.targets].mean()
    rivals = data.conflicts.nnz / len(data.rates)
    return float(100 + len(data.rates) + (3 + hops) * rivals + hops * len(data.targets) / 4)


def _routes(data: ReconfigurationData, start: Configuration) -> moves.Routes:
    ids, number, flows = data.mesh.ids, data.mesh.number, len(data.targets)
    hops = np.array([len(route) - 1 for route in start.routes], dtype=np.int32)
    longest = [min(data.most_hops(t), data.distance[t] + _LONGEST_DETOUR) for t in data.targets]
    most = np.maximum(hops, longest).astype(np.int32)
    routes = moves.Routes(
        *(np.zeros((flows, most.max() + 1), np.int32), np.zeros((flows, most.max()), np.int32)),
        hops,
        most,
        data.mbps,
        np.zeros((flows, len(ids)), dtype=bool),
        data.mbps / (data.relayed or 1.0),
        np.minimum(data.distance, len(ids)).astype(np.int32),
        np.zeros(len(data.rates), np.int32),
    )
    for flow, route in enumerate(start.routes):
        links = data.links_of(route[::-1])
        routes.routers[flow, : len(route)], routes.links[flow, : len(links)] = route[::-1], links
        routes.flows_on[links] += 1
        relays = data.old_relays[ids[route[-1]]]
        routes.was_relay[flow, [number[relay] for relay in relays if relay in number]] = True
    return routes


def _detour(data: ReconfigurationData) -> moves.Detour:
    routers, links = len(data.distance), len(data.rates)
    return moves.Detour(
        *(np.zeros(routers, np.int32), np.zeros(routers, np.int32)),
        np.zeros((len(data.targets), 2), np.int32),
        np.zeros(links, np.int32),
        np.zeros(links, np.int32),
        np.zeros(links),
        *(np.zeros(routers + links, np.int64), np.zeros(4, np.int64)),
        np.zeros(len(data.channels)),
    )
