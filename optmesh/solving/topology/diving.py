"""From pooled channels to real ones: settle them one by one, and reschedule after each."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Bools2, Floats2
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.topology.master import Lanes, Master, Use
from optmesh.problems.topology.data import TopologyData
from optmesh.solving.topology.column_generation import ColumnGeneration, NoRouteError, settled

_TRIES = 12
_STALL_ROUNDS, _STALL_GAIN = 4, 1.003


def dive(
    data: TopologyData, start: Master, enough: float, worth: float, rng: Generator, clock: Clock
) -> ColumnGeneration | None:
    """Ends on K-connected channels. None if it cannot, or if the throughput falls below `worth`."""
    master = start
    with suppress(NoRouteError):
        while master.throughput >= worth:
            lanes, shares = master.lanes, master.shares()
            pooled = len(lanes.widths) - 1
            members = _next_channel(data, lanes, shares, rng)
            tuned = np.column_stack([lanes.tuned, members])
            uses = [*shares, *((lane + 1, sets) for lane, sets in shares if lane == pooled)]
            if lanes.open_channels > 1:
                lanes = Lanes(tuned, lanes.open_channels - 1, lanes.free_radios - members)
            elif (
                whole := completed(data, tuned, _busy(data, uses, tuned.shape[1] + 1), rng)
            ) is None:
                return None
            else:
                lanes = settled(data, whole)
            generation = ColumnGeneration(data, lanes, rng, clock, master.routed(), uses)
            roughly(
                generation, min(enough, master.throughput * (1 + (not lanes.open_channels))), clock
            )
            if not lanes.open_channels:
                return generation
            master = generation.master
    return None


def reopened(
    data: TopologyData, master: Master, count: int, rng: Generator, clock: Clock
) -> ColumnGeneration:
    """Pool some channels again, more often the crowded ones, and free all idle radios."""
    shares, tuned = master.shares(), master.lanes.tuned
    prices = master.prices().lanes[:-1]
    chances = prices + 0.5 * prices.mean() + 1e-12
    opened = rng.choice(len(prices), count, replace=False, p=chances / chances.sum())
    kept = np.setdiff1d(np.arange(len(prices)), opened)
    busy = _busy(data, shares, len(prices))[:, kept]
    # A radio that is hardly used is often worth more elsewhere.
    staying = tuned[:, kept] & (busy > rng.choice([1e-9, 0.05, 0.2]) * rng.random(busy.shape))
    lanes = Lanes(staying, count, (data.radios - staying.sum(axis=1)).astype(np.int32))
    lane_of = dict(zip(kept.tolist(), range(len(kept)), strict=True))
    uses = [(lane_of.get(lane, len(kept)), members) for lane, members in shares]
    return ColumnGeneration(data, lanes, rng, clock, master.routed(), uses)


def roughly(
    generation: ColumnGeneration,
    enough: float,
    clock: Clock,
    reroute: bool = True,
    report: Callable[[], None] = lambda: None,
) -> None:
    """Improve by the quick heuristics until that stalls, or the throughput is enough."""
    values = [generation.master.throughput]
    with suppress(OutOfTimeError):
        while values[-1] < enough * (1 - 1e-7) and generation.improve(clock, 2, reroute):
            values.append(generation.master.throughput)
            report()
            if (
                len(values) > _STALL_ROUNDS
                and values[-1] < _STALL_GAIN * values[-1 - _STALL_ROUNDS]
            ):
                return


def completed(data: TopologyData, tuned: Bools2, busy: Floats2, rng: Generator) -> Bools2 | None:
    """Tune every free radio, and retune little used ones until the links are K-connected."""
    tuned, links = tuned.copy(), data.signals.links
    for _ in range(data.radios.max()):
        for router in rng.permutation(np.flatnonzero(tuned.sum(axis=1) < data.radios)):
            around = tuned[data.neighbours[router]]
            strangers = around[~(around & tuned[router]).any(axis=1)]
            gain = strangers.sum(axis=0) + around.any(axis=0) * rng.random(data.shape[1])
            tuned[router, np.where(tuned[router], -1, gain).argmax()] = True
    cost = busy[:, : data.shape[1]] + 0.01
    for _ in range(4 * data.shape[0]):
        if (cut := data.cut_among(data.live_links(tuned))) is None:
            return tuned
        across = links[data.across(cut)]
        ends = np.vstack([across, across[:, ::-1]])
        costs = np.where(tuned, cost, np.inf)[ends[:, 0]] * (1 + rng.random((len(ends), 1)))
        at, old = np.unravel_index(costs.argmin(), costs.shape)
        router, new = ends[at, 0], rng.choice(np.flatnonzero(tuned[ends[at, 1]]))
        tuned[router, [old, new]] = False, True
        cost[router, new] = 2 * costs[at, old] + 0.1  # So that it is not undone at once.
    return None


def _busy(data: TopologyData, shares: Mapping[Use, float] | Iterable[Use], lanes: int) -> Floats2:
    """Routers by lanes: their time. Link sets without a share count as 1."""
    busy = np.zeros((data.shape[0], lanes))
    for use in shares:
        share = shares[use] if isinstance(shares, Mapping) else 1.0
        busy[data.signals.arcs[[arc for arc, _ in use[1]]], use[0]] += share
    return busy


def _next_channel(
    data: TopologyData, lanes: Lanes, shares: Mapping[Use, float], rng: Generator
) -> Bools:
    """The routers of pooled link sets that fill a channel and waste little radio time.

    A router on the channel gives it a whole radio. What it does not use there is lost, unless it
    has that much time to spare.
    """
    pooled = {
        sets: share for (lane, sets), share in shares.items() if lane == len(lanes.widths) - 1
    }
    if not pooled:
        return np.zeros(data.shape[0], dtype=bool)
    takes_part = np.zeros((len(pooled), data.shape[0]))
    for row, members in zip(takes_part, pooled, strict=True):
        row[data.signals.arcs[[arc for arc, _ in members]]] = 1
    time = np.array(list(pooled.values()))
    spare = (lanes.free_radios - time @ takes_part).clip(min=0)
    # Taking up spare time costs a little too, since later channels may need it.
    dearness = 0.05 / (1 + spare)

    def loss(used: Floats2) -> Floats2:
        waste = np.where(used > 0, 1 - used, 0)
        lost = np.minimum((waste - spare).clip(min=0), used) + dearness * waste
        return np.asarray(lost.sum(axis=-1))

    best, least = np.zeros(data.shape[0]), np.inf
    wanted = min(1.0, max(time.sum() - (lanes.open_channels - 1), time.sum() / lanes.open_channels))
    for first in rng.choice(len(time), _TRIES, p=time / time.sum()):
        used, left, room, pick = np.zeros(data.shape[0]), time.copy(), 1.0, first
        while room > 1e-9 and left.any():
            part = min(left[pick], room)
            used, room, left[pick] = used + part * takes_part[pick], room - part, 0.0
            parts = np.minimum(left, room)
            rates = (loss(used + parts[:, None] * takes_part) - loss(used)) / (parts + 1e-12)
            pick = np.where(left > 0, rates, np.inf).argmin()
            if 1 - room >= wanted - 1e-9 and (total := loss(used) / (1 - room)) < least:
                best, least = used, float(total)
    return np.asarray((best > 0) & (1 - best - spare <= best + 1e-9) | (best > 0.3))
