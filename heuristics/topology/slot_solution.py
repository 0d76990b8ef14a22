"""The step from the state of the slot search, whose arcs may be overloaded, to a feasible one."""

from collections import defaultdict
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats
from optmesh.formulations.linksets.pool import link_set_from_rows, singleton_set
from optmesh.formulations.linksets.powers import ARC
from optmesh.formulations.topology.columns import GroupLinkSet, Route
from optmesh.heuristics.topology.paths import disjoint_paths, new_path_search
from optmesh.heuristics.topology.slots import Slots
from optmesh.problems.topology.data import TopologyData

# The top-up gives at most this many demands a further route, which limits its time.
_MAX_TOPPED_UP_DEMANDS = 200


class SlotSolution(NamedTuple):
    """A feasible solution, in the terms of the master LP with all channels fixed.

    Attributes
    ----------
    tuned
        The channel assignment, which is K-connected.
    time_shares
        The link sets, each with its fraction of the frame.
    route_mbps
        The routes, each with its traffic in Mb/s. The link sets can carry that traffic.
    throughput
        The throughput in Mb/s. It is 0 if some demand has no route.
    """

    tuned: Bools2
    time_shares: dict[GroupLinkSet, float]
    route_mbps: dict[Route, float]
    throughput: float


def feasible_solution(
    data: TopologyData, tuned: Bools2, slots: Slots, route_mbps: dict[Route, float]
) -> SlotSolution:
    """Cut the traffic down to what the slots carry, and top up the demands that lose the most."""
    time_shares = _time_shares(data, tuned, slots)
    capacities = np.zeros(len(data.signals.arcs))
    for (_, link_set), share in time_shares.items():
        arcs, levels = np.array(link_set).T
        capacities[arcs] += share * data.signals.rates[levels]
    return _top_up(data, tuned, time_shares, _within_capacities(route_mbps, capacities))


def _time_shares(data: TopologyData, tuned: Bools2, slots: Slots) -> dict[GroupLinkSet, float]:
    """Return the link sets of the slots, each with its fraction of the frame."""
    slot_share = data.channel_count / len(slots.sizes)
    time_shares: dict[GroupLinkSet, float] = defaultdict(float)
    for slot, size in enumerate(slots.sizes):
        channel = slot % data.channel_count
        members = np.column_stack([slots.arcs[slot, :size], slots.levels[slot, :size]])
        # A short search may not have come back to the slot since the channels were fixed.
        members = members[tuned[data.signals.arcs[members[:, ARC]], channel].all(axis=1)]
        if len(members) > 0:
            column = GroupLinkSet(group=channel, link_set=link_set_from_rows(members))
            time_shares[column] += slot_share
    return time_shares


def _within_capacities(route_mbps: dict[Route, float], capacities: Floats) -> dict[Route, float]:
    """Return the traffic with each route scaled by the least capacity per load among its arcs."""
    loads = np.zeros(len(capacities))
    routes = [route for route in route_mbps if capacities[route.arcs].all()]
    for route in routes:
        loads[route.arcs] += route_mbps[route]
    return {
        route: route_mbps[route] * float((capacities[route.arcs] / loads[route.arcs]).min())
        for route in routes
    }


def _top_up(
    data: TopologyData,
    tuned: Bools2,
    time_shares: dict[GroupLinkSet, float],
    route_mbps: dict[Route, float],
) -> SlotSolution:
    """Send more of the slowest demands on arcs that send alone, as far as that is worth its time.

    The slowest demand sets the throughput. A demand that is too small to earn a slot may have got
    nothing at all, although a slightly longer frame would deliver it.
    """
    volume_shares = data.megabits / data.megabits.sum()
    # For each demand, the throughput at which its routes would just deliver it.
    reached = np.zeros(data.demand_count)
    for route, mbps in route_mbps.items():
        reached[route.demand] += mbps / volume_shares[route.demand]
    slowest_first = np.argsort(reached, kind="stable").tolist()

    search = new_path_search(data.signals, data.links_with_common_channel(tuned))
    target = reached[slowest_first[0]]
    channel_times = np.ones(data.channel_count)
    time_per_mbps = np.zeros(data.channel_count)  # What raising the target costs each channel.
    best_target = target
    best_frame = 1.0
    extra_routes = []
    for demand, next_demand in islice(pairwise(slowest_first), _MAX_TOPPED_UP_DEMANDS):
        path = disjoint_paths(search, data.sources[demand], data.targets[demand], 1)[0]
        extra_routes.append(Route.along(demand, path))
        for arc in path:
            airtime = volume_shares[demand] / data.signals.top_rate[arc]
            time_per_mbps[_common_channel(data, tuned, arc)] += airtime
        channel_times += time_per_mbps * (reached[next_demand] - target)
        target = reached[next_demand]
        if target / channel_times.max() < best_target / best_frame:
            break
        best_target = target
        best_frame = channel_times.max()

    time_shares = defaultdict(float, time_shares)
    route_mbps = defaultdict(float, route_mbps)
    for route in extra_routes:
        mbps = float((best_target - reached[route.demand]) * volume_shares[route.demand])
        if mbps > 0:
            route_mbps[route] += mbps
            for arc in route.arcs:
                channel = _common_channel(data, tuned, arc)
                alone = GroupLinkSet(group=channel, link_set=singleton_set(data.signals, arc))
                time_shares[alone] += mbps / data.signals.top_rate[arc]
    return SlotSolution(
        tuned=tuned,
        time_shares={column: share / best_frame for column, share in time_shares.items()},
        route_mbps={route: mbps / best_frame for route, mbps in route_mbps.items()},
        throughput=float(best_target / best_frame),
    )


def _common_channel(data: TopologyData, tuned: Bools2, arc: int) -> int:
    """Return a channel of both ends of an arc. The choice varies by arc, to spread the load."""
    common = np.flatnonzero(tuned[data.signals.arcs[arc]].all(axis=0))
    return int(common[arc % len(common)])
