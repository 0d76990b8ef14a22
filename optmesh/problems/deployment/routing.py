"""The routes that a mesh's routing protocol picks: for each router, one path of least metric."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.setup import Setup, gateways_of, live_links

# Two paths are equally short if their metrics differ by at most this share.
METRIC_TIE = 1e-9


class Routes(NamedTuple):
    """A forest whose roots are the gateways.

    Attributes
    ----------
    distance
        For each router, the metric of its path. It is infinite if the router is cut off.
    next_link, next_router
        For each router, the first link of its path and the router at the far end of that link. Both
        are ``NONE`` for a gateway and for a router that is cut off.
    order
        The routers that have a next hop, each after that next hop.
    """

    distance: Floats
    next_link: Ints
    next_router: Ints
    order: Ints

    @property
    def connected(self) -> Bools:
        """For each router, whether it is a gateway or can reach one."""
        return np.isfinite(self.distance)


def routes_of(data: DeploymentData, setup: Setup) -> Routes:
    """Return the routes that follow from a setup."""
    return find_routes(data, live_links(data, setup), gateways_of(data, setup))


def find_routes(data: DeploymentData, live: Bools, gateways: Bools) -> Routes:
    """Route every router to the nearest gateway over the live links.

    Of the links that start a shortest path, a router takes the one that is listed first.
    """
    is_live = live.tolist()
    metric = data.metric.tolist()
    distance = distances_to_gateways(data, live, gateways).tolist()
    next_link = np.full(len(data.ids), NONE, dtype=np.int32)
    next_router = next_link.copy()
    for router, own in enumerate(distance):
        if not 0 < own < math.inf:  # The router is a gateway, or is cut off.
            continue
        for link, neighbour in data.links_at[router]:
            # The neighbour must be nearer, or else a link of a tiny metric could close a loop.
            is_nearer = is_live[link] and distance[neighbour] < own
            if is_nearer and distance[neighbour] + metric[link] <= own * (1 + METRIC_TIE):
                next_link[router] = link
                next_router[router] = neighbour
                break
    by_distance = np.argsort(distance, kind="stable").astype(np.int32)
    return Routes(
        distance=np.array(distance),
        next_link=next_link,
        next_router=next_router,
        order=by_distance[next_link[by_distance] != NONE],
    )


def distances_to_gateways(data: DeploymentData, live: Bools, gateways: Bools) -> Floats:
    """Return each router's least total metric to any gateway, by Dijkstra's algorithm."""
    is_live = live.tolist()
    metric = data.metric.tolist()
    distance = np.where(gateways, 0.0, math.inf).tolist()
    queue = [(0.0, gateway) for gateway in np.flatnonzero(gateways).tolist()]
    while queue:
        own, router = heapq.heappop(queue)
        if own > distance[router]:
            continue
        for link, neighbour in data.links_at[router]:
            if is_live[link] and own + metric[link] < distance[neighbour]:
                distance[neighbour] = own + metric[link]
                heapq.heappush(queue, (distance[neighbour], neighbour))
    return np.array(distance)
