"""The traffic annealing: simulated annealing of channels and traffic together, without an LP.

The hard limit of 1 on contention is replaced by a quadratic penalty above a threshold (see
``annealing_state.py``). The *margin* is the distance of that threshold below 1. It starts wide,
which spreads the load evenly, and shrinks with the temperature, until only nearly saturated links
count. Only the channels are kept in the end, and an LP then finds their best routing.

This module sets the schedule, and ``annealing_moves.py`` makes the steps. Unless a comment gives
another reason, the constants were tuned.
"""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Longs
from optmesh.base.clock import Clock
from optmesh.heuristics.capacity import annealing_moves
from optmesh.heuristics.capacity.annealing_state import (
    AIRTIME_PRICE,
    LINK_PRICE,
    RADIO_PRICE,
    SPARE_RADIOS,
    THRESHOLD,
    THROUGHPUT_REWARD,
    TrafficState,
    empty_state,
    load_flow,
)
from optmesh.heuristics.capacity.common import repair_channels
from optmesh.heuristics.capacity.hyacinth import Branch, grow_trees
from optmesh.problems.capacity.data import Assignment, CapacityData

_FIRST_MARGIN = 0.7
_LAST_MARGIN = 0.04
# The temperature, as a share of the penalty of one saturated link, which is the margin squared.
_FIRST_TEMPERATURE = 0.3
_LAST_TEMPERATURE = 0.01

# The steps run in batches, each at one temperature, and the clock is read between them. Work is
# in the clock's units of about a second.
_MIN_BATCHES = 40
_MAX_WORK_PER_BATCH = 0.03
# The work of one step: a fixed part, and a part for each link that conflicts with a typical one.
_WORK_PER_STEP = 5e-7
_WORK_PER_CONFLICT = 6e-8

# The weights of the cost, as multiples of the temperature or of the margin.
_LINK_PRICE_PER_TEMPERATURE = 2
_AIRTIME_PRICE_PER_MARGIN = 0.2
_REWARD_PER_MARGIN = 4  # For the traffic that takes one unit of airtime on a typical link.

# Under a total of radios, a radio's price (as a multiple of the temperature) changes with each
# batch. It rises if at most routers // _ROUTERS_PER_SPARE_RADIO radios are spare, and else falls.
_ROUTERS_PER_SPARE_RADIO = 100
_RADIO_PRICE_RISE = 1.3
_RADIO_PRICE_FALL = 0.8
_MIN_RADIO_PRICE = 0.1
_MAX_RADIO_PRICE = 100

# What counts against a channel for the first trees, at each end of a branch. Each case is much
# worse than the one before.
_COST_OF_FREE_RADIO = 1
_COST_OF_MISSING_RADIO = 11
_COST_OF_FORBIDDEN_CHANNEL = 100


def anneal_traffic(
    data: CapacityData, gateways: Bools, steps: int, rng: Generator, clock: Clock
) -> Assignment:
    """Anneal once, starting from shortest-path trees, and return the channels that result.

    The cooling follows the steps or the clock, whichever is further on. So if the time is too
    short for all steps, it cools faster, and still ends cold.
    """
    state = _initial_state(data, gateways, rng)
    old_path = annealing_moves.empty_path(data.router_count)
    new_path = annealing_moves.empty_path(data.router_count)
    rng_state = rng.integers(1, 2**63, 1)
    # Each annealing runs at between half and twice the usual temperature, for variety.
    temperature_factor = 2 ** rng.uniform(-1, 1)
    radio_price = 1.0
    batch_size = max(1, int(min(steps / _MIN_BATCHES, _MAX_WORK_PER_BATCH / work_per_step(data))))
    typical_airtime_per_mbps = np.median(state.airtime_per_mbps)

    clock = clock.portion()  # The same deadline, with its progress counted from now.
    for steps_done in range(0, steps + 1, batch_size):
        if clock.expired:
            break
        progress = max(steps_done / steps, clock.progress)
        margin = _geometric_schedule(_FIRST_MARGIN, _LAST_MARGIN, progress)
        temperature = _geometric_schedule(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, progress)
        temperature *= temperature_factor * margin**2
        if data.fair:
            _scale_to_saturation(state)
            reward = 0.0
        else:
            reward = _REWARD_PER_MARGIN * margin * typical_airtime_per_mbps
        if data.total_radios:
            radio_price = _adjust_radio_price(data, state, radio_price)

        state.cost[0] = 0
        state.weights[THRESHOLD] = 1 - margin
        state.weights[LINK_PRICE] = _LINK_PRICE_PER_TEMPERATURE * temperature
        state.weights[RADIO_PRICE] = radio_price * temperature
        state.weights[AIRTIME_PRICE] = _AIRTIME_PRICE_PER_MARGIN * margin
        state.weights[THROUGHPUT_REWARD] = reward
        routers = _draw_routers(data, state, margin, batch_size, rng)
        annealing_moves.run_steps(
            state, old_path, new_path, routers, temperature, steps_done, rng_state
        )
        clock.spend(batch_size * work_per_step(data))
    return _final_assignment(data, state)


def work_per_step(data: CapacityData) -> float:
    """Estimate the work of one annealing step, in the clock's units of about a second."""
    return _WORK_PER_STEP + _WORK_PER_CONFLICT * data.conflicts.nnz / len(data.mesh.links)


def _geometric_schedule(first: float, last: float, progress: float) -> float:
    """Interpolate geometrically between two values, as the progress goes from 0 to 1."""
    return float(first * (last / first) ** progress)


def _initial_state(data: CapacityData, gateways: Bools, rng: Generator) -> TrafficState:
    """Route each router's traffic to its nearest gateway, on random shortest-path trees.

    A router starts with its lower demand. With the fair objective, it starts with the highest
    conceivable share of its upper demand, if that is more. All links start on the first channel,
    unless the hardware restricts the channels.
    """
    state = empty_state(data, gateways)
    demand = state.min_mbps
    if data.fair:
        demand = np.maximum(demand, data.upper_demand.sum(axis=0) * data.max_share)
    state.router_mbps[:] = np.where(gateways, 0.0, demand)

    branches = grow_trees(data, gateways, rng)
    channel_of = _restricted_tree_channels(data, branches) if data.restricted else {}
    subtree_mbps = state.router_mbps.copy()
    flow = np.zeros_like(state.flow)
    for parent, child, link in reversed(branches):  # From the leaves to the gateways.
        subtree_mbps[parent] += subtree_mbps[child]
        sign = 1 if state.ends[link, 0] == child else -1
        flow[link, channel_of.get(link, 0)] = sign * subtree_mbps[child]
    state.router_mbps[gateways] = subtree_mbps[gateways]
    load_flow(state, flow)
    return state


def _restricted_tree_channels(data: CapacityData, branches: list[Branch]) -> dict[int, int]:
    """Give each wireless link of the trees the channel that best fits the hardware of its ends."""
    tuned = data.fixed_channels.copy()
    channel_of = {}
    for parent, child, link in branches:
        if link in data.cables:
            continue
        ends = [parent, child]
        has_free_radio = tuned[ends].sum(axis=1) < data.max_radios[ends]
        new_radio_cost = np.where(has_free_radio, _COST_OF_FREE_RADIO, _COST_OF_MISSING_RADIO)
        cost = np.where(tuned[ends], 0, new_radio_cost[:, None])  # Ends by channels.
        cost[~data.allowed_channels[ends]] += _COST_OF_FORBIDDEN_CHANNEL
        channel_of[link] = int(cost.sum(axis=0).argmin())
        tuned[ends, channel_of[link]] = True
    return channel_of


def _scale_to_saturation(state: TrafficState) -> None:
    """Scale all traffic by one factor, so that the busiest link or gateway is exactly full.

    This is how the fair share changes, since every router's traffic stays in proportion.
    """
    gateway_load = state.router_mbps[state.gateways] / state.max_mbps[state.gateways]
    peak = float(max(np.where(state.live, state.contention, 0.0).max(), gateway_load.max()))
    if peak != 0:
        for amounts in state.flow, state.contention, state.router_mbps:
            amounts *= 1 / peak


def _adjust_radio_price(data: CapacityData, state: TrafficState, price: float) -> float:
    """Return a higher price if the spare radios have run out, and else a lower one."""
    if state.counts[SPARE_RADIOS] <= data.router_count // _ROUTERS_PER_SPARE_RADIO:
        price *= _RADIO_PRICE_RISE
    else:
        price *= _RADIO_PRICE_FALL
    return min(max(price, _MIN_RADIO_PRICE), _MAX_RADIO_PRICE)


def _draw_routers(
    data: CapacityData, state: TrafficState, margin: float, count: int, rng: Generator
) -> Longs:
    """Draw the routers at which steps start, favouring those whose links add to congestion."""
    # Links by channels: 0 up to the threshold, 1 at saturation, and at most 2.
    congestion = ((state.contention.T - 1) / margin + 1).clip(0, 2)
    congestion = np.where(state.live.T, congestion, 0.0)
    # A link with flow is to blame for the congestion of every link that it conflicts with.
    wireless_blame = data.sum_over_conflicts(congestion[: state.first_cable] ** 2)
    link_blame = np.vstack([wireless_blame, congestion[data.cables]])
    link_blame = np.where(state.flow != 0, link_blame.clip(max=1), 0.0)
    router_blame = (data.with_cables.incidence @ link_blame).max(axis=1)
    # Every router keeps some chance, except that no step starts at a gateway.
    weights = np.where(state.gateways, 0.0, router_blame + router_blame.mean() / 2 + 1e-9)
    cumulative = weights.cumsum()
    routers: Longs = cumulative.searchsorted(rng.random(count) * cumulative[-1], side="right")
    return routers


def _final_assignment(data: CapacityData, state: TrafficState) -> Assignment:
    """Read the channels from the flow, and repair any violations that are left.

    A router without traffic needs a channel too. Its links to neighbours on that channel become
    live, so it takes the allowed channel on which those links would have the least contention.
    """
    tuned = state.channel_uses > 0
    idle_routers = np.flatnonzero(~tuned.any(axis=1))
    one_end_tuned = tuned[data.mesh.ends].any(axis=1)
    contention = data.sum_at_routers(one_end_tuned * state.contention.T[: state.first_cable])
    contention = np.where(data.allowed_channels, contention, np.inf)
    tuned[idle_routers, contention[idle_routers].argmin(axis=1)] = True
    return Assignment(tuned=repair_channels(data, tuned), gateways=state.gateways)
