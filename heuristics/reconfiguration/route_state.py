"""The arrays in which the annealing keeps the current routes, and the detour that it is trying.

Routes are stored backwards. Position 0 of a route is its target, and its last position is its
gateway. A detour replaces a route from some position up to the gateway, so the part before that
position never has to move in the array.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Ints, Ints2, Longs
from optmesh.problems.reconfiguration.data import ReconfigurationData, Route

# A route may grow to this many hops more than a shortest one, even if max_stretch allows more.
# This bounds the size of the arrays and the time of a step.
_MAX_EXTRA_HOPS = 20

# The entries of Detour.counters.
HOP_COUNT = 0  # How many entries of `routers` and `links` are in use.
FLOW_COUNT = 1  # How many rows of `flows` are in use.
AFFECTED_COUNT = 2  # How many entries of `affected_links` are in use.
STAMP = 3  # The number of the current step of the annealing.

# The columns of Detour.flows.
FLOW = 0
BRANCH_POSITION = 1


class RouteState(NamedTuple):
    """The current route of each active flow, and what the moves need to know about the flows.

    Attributes
    ----------
    routers
        Flows by positions: the routers of each route, from the target to the gateway.
    links
        Flows by positions: ``links[f, p]`` joins ``routers[f, p]`` and ``routers[f, p + 1]``.
    hops
        The number of hops of each flow's route. Entries beyond a route's end mean nothing.
    max_hops
        The number of hops that each flow's route may have.
    mbps
        The rate of each flow, in Mb/s.
    was_relay
        Flows by routers: whether the router was a relay on the flow's previous route.
    rerouting_per_relay
        For each flow, what leaving out one previous relay adds to the term ``rerouting``.
    gateway_hops
        For each router, the hops to the nearest gateway. It is the number of routers if there is
        no path.
    flows_on_link
        For each link, the number of flows that cross it.
    """

    routers: Ints2
    links: Ints2
    hops: Ints
    max_hops: Ints
    mbps: Floats
    was_relay: Bools2
    rerouting_per_relay: Floats
    gateway_hops: Ints
    flows_on_link: Ints


class Detour(NamedTuple):
    """A proposed path from a router to a gateway, with the flows that would take it.

    The router at which the path starts is its *branch router*. The arrays are allocated once and
    reused in every step, and ``counters`` says how much of each is in use.

    Attributes
    ----------
    routers
        The routers of the path after the branch router. The last is a gateway.
    links
        The links of the path. ``links[i]`` leads to ``routers[i]``.
    flows
        A row for each flow that takes the detour, with the flow and the position of the branch
        router on its route.
    affected_links
        The links that those flows would leave or enter.
    flow_change, load_change
        By link, the change in the number of flows and in the load (Mb/s). Only the entries of the
        affected links are valid.
    router_marks, link_marks
        A router or link is marked if its entry equals the stamp in ``counters``. Raising the stamp
        thus clears all marks at once. Marked routers are on the route that is being drawn, and
        marked links are in ``affected_links``.
    counters
        The numbers ``HOP_COUNT``, ``FLOW_COUNT``, ``AFFECTED_COUNT`` and ``STAMP``.
    channel_load
        Working space with an entry for each channel.
    """

    routers: Ints
    links: Ints
    flows: Ints2
    affected_links: Ints
    flow_change: Ints
    load_change: Floats
    router_marks: Longs
    link_marks: Longs
    counters: Longs
    channel_load: Floats


def route_state_of(data: ReconfigurationData, routes: list[Route]) -> RouteState:
    """Write a route for each active flow into the arrays of the annealing."""
    flow_count = len(data.targets)
    hops = np.array([len(route) - 1 for route in routes], dtype=np.int32)
    allowed_hops = [
        min(data.max_hops(target), data.gateway_hops[target] + _MAX_EXTRA_HOPS)
        for target in data.targets
    ]
    max_hops = np.maximum(hops, allowed_hops).astype(np.int32)
    if data.old_relayed_mbps > 0:
        rerouting_per_relay = data.mbps / data.old_relayed_mbps
    else:
        rerouting_per_relay = np.zeros(flow_count)

    state = RouteState(
        routers=np.zeros((flow_count, max_hops.max() + 1), np.int32),
        links=np.zeros((flow_count, max_hops.max()), np.int32),
        hops=hops,
        max_hops=max_hops,
        mbps=data.mbps,
        was_relay=np.zeros((flow_count, data.router_count), dtype=bool),
        rerouting_per_relay=rerouting_per_relay,
        gateway_hops=np.minimum(data.gateway_hops, data.router_count).astype(np.int32),
        flows_on_link=np.zeros(data.link_count, np.int32),
    )
    for flow, route in enumerate(routes):
        backwards = route[::-1]
        links = data.links_of(backwards)
        state.routers[flow, : len(backwards)] = backwards
        state.links[flow, : len(links)] = links
        state.flows_on_link[links] += 1
        for relay in data.old_relays[data.mesh.ids[route[-1]]]:
            if relay in data.mesh.router_number:
                state.was_relay[flow, data.mesh.router_number[relay]] = True
    return state


def read_routes(data: ReconfigurationData, routers: Ints2) -> list[Route]:
    """Turn an array like ``RouteState.routers`` back into routes from a gateway to a target."""
    gateway_positions = data.is_gateway[routers].argmax(axis=1)  # The first gateway in each row.
    return [
        tuple(reversed(row[: gateway_position + 1]))
        for row, gateway_position in zip(routers.tolist(), gateway_positions, strict=True)
    ]


def empty_detour(data: ReconfigurationData) -> Detour:
    """Allocate a detour that is large enough for any path and any set of flows."""
    return Detour(
        routers=np.zeros(data.router_count, np.int32),
        links=np.zeros(data.router_count, np.int32),
        flows=np.zeros((len(data.targets), 2), np.int32),
        affected_links=np.zeros(data.link_count, np.int32),
        flow_change=np.zeros(data.link_count, np.int32),
        load_change=np.zeros(data.link_count),
        router_marks=np.zeros(data.router_count, np.int64),
        link_marks=np.zeros(data.link_count, np.int64),
        counters=np.zeros(4, np.int64),
        channel_load=np.zeros(len(data.channels)),
    )
