"""Annealing of channels and traffic together. A step is local, so it needs no LP and scales."""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Floats
from optmesh.base.clock import Clock
from optmesh.heuristics.capacity import traffic_moves
from optmesh.heuristics.capacity.common import within_limits
from optmesh.heuristics.capacity.hyacinth import Branch, grow_trees
from optmesh.heuristics.capacity.traffic import SPARE_RADIOS, Traffic, fill, new_traffic
from optmesh.problems.capacity.data import Assignment, CapacityData

# From the first stage to the last: how far below full the air starts to cost, and the temperature
# as a share of the cost of one full link. So a sum of squares turns into the maximum.
_MARGINS, _HEATS = (0.7, 0.04), (0.3, 0.01)
_STAGES = 40
_WORK_BETWEEN_LOOKS = 0.03


def cool_traffic(
    data: CapacityData, gateways: Bools, steps: int, rng: Generator, clock: Clock
) -> Assignment:
    """One cooling from trees on one channel. It hurries if it would not end in time."""
    traffic = _on_trees(data, gateways, rng)
    work = np.zeros((traffic_moves.WORK_ROWS, data.shape[0] + 1), np.int64)
    dice, warmth, radio_price = rng.integers(1, 2**63, 1), 2 ** rng.uniform(-1, 1), 1.0
    count = max(1, int(min(steps / _STAGES, _WORK_BETWEEN_LOOKS / step_work(data))))
    slowness, clock = np.median(traffic.slowness), clock.portion()
    for done in range(0, steps + 1, count):
        if clock.expired:
            break
        progress = max(done / steps, clock.progress)
        margin, heat = (a * (b / a) ** progress for a, b in (_MARGINS, _HEATS))
        heat *= warmth * margin**2
        if data.fair:
            _scale(traffic, 1 / (_peak(traffic) or 1.0))
        if data.total_radios:
            short = traffic.counts[SPARE_RADIOS] <= data.shape[0] // 100
            radio_price = np.clip(radio_price * (1.3 if short else 0.8), 0.1, 100)
        reward = 0.0 if data.fair else 4 * margin * slowness
        traffic.figures[:] = 0, 1 - margin, 2 * heat, radio_price * heat, 0.2 * margin, reward
        chances = _chances(data, traffic, margin).cumsum()
        routers = chances.searchsorted(rng.random(count) * chances[-1], side="right")
        traffic_moves.anneal(traffic, work, routers, heat, done, dice)
        clock.spend(count * step_work(data))
    return _assignment(data, traffic)


def step_work(data: CapacityData) -> float:
    return 5e-7 + 6e-8 * data.conflicts.nnz / len(data.mesh.links)


def _on_trees(data: CapacityData, gateways: Bools, rng: Generator) -> Traffic:
    traffic = new_traffic(data, gateways)
    wanted = data.upper.sum(axis=0) * data.most_share if data.fair else 0.0
    below = np.where(gateways, 0.0, np.maximum(traffic.least, wanted))
    traffic.own[:], flow = below, np.zeros_like(traffic.flow)
    branches = grow_trees(data, gateways, rng)
    channels = _first_channels(data, branches)
    for parent, child, link in reversed(branches):
        below[parent] += below[child]
        flow[link, channels.get(link, 0)] = below[child] * (
            1 if traffic.ends[link, 0] == child else -1
        )
    traffic.own[gateways] = below[gateways]
    fill(traffic, flow)
    return traffic


def _first_channels(data: CapacityData, branches: list[Branch]) -> dict[int, int]:
    """Where routers are restricted: for each branch, the channel that strains its ends least."""
    tuned, channels = data.fixed.copy(), {}
    for parent, child, link in branches if data.restricted else ():
        if link not in data.cables:
            ends = [parent, child]
            full = tuned[ends].sum(axis=1) >= data.radios[ends]
            strain = ~tuned[ends] * (1 + 10 * full[:, None]) + 100 * ~data.allowed[ends]
            channels[link] = int(strain.sum(axis=0).argmin())
            tuned[ends, channels[link]] = True
    return channels


def _peak(traffic: Traffic) -> float:
    passed = traffic.own[traffic.gateways] / traffic.most[traffic.gateways]
    return float(max((traffic.around * traffic.live).max(), passed.max()))


def _scale(traffic: Traffic, factor: float) -> None:
    for amounts in traffic.flow, traffic.around, traffic.own:
        amounts *= factor


def _chances(data: CapacityData, traffic: Traffic, margin: float) -> Floats:
    """Steps start more often at routers that add to crowded air."""
    crowded = ((traffic.around.T - 1) / margin + 1).clip(0, 2) * traffic.live.T
    felt = np.vstack(
        [data.sum_around_links(crowded[: traffic.wireless] ** 2), crowded[data.cables]]
    )
    felt = (data.with_cables.incidence @ (felt.clip(max=1) * (traffic.flow != 0))).max(axis=1)
    return np.asarray((felt + felt.mean() / 2 + 1e-9) * ~traffic.gateways)


def _assignment(data: CapacityData, traffic: Traffic) -> Assignment:
    """A router without traffic takes the channel on which it is least in the way."""
    tuned = traffic.users > 0
    heard = tuned[data.mesh.ends].any(axis=1)
    idle = np.flatnonzero(~tuned.any(axis=1))
    noise = data.sum_at_routers(heard * traffic.around.T[: traffic.wireless])
    tuned[idle, np.where(data.allowed, noise, np.inf)[idle].argmin(axis=1)] = True
    return Assignment(within_limits(data, tuned), traffic.gateways)
