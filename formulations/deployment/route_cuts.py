"""Rows that forbid a next hop which the model allowed, but the routing protocol does not pick.

The distances of the model settle ties only if all metrics are multiples of a common unit. Otherwise
their rows are loosened, so the model allows too much and its bound holds. These rows close the gap
where a solution has made use of it.
"""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.formulations.deployment.context import ModelContext, is_set
from optmesh.formulations.deployment.next_hops import metrics_between_routers
from optmesh.problems.deployment.routing import Routes
from optmesh.problems.deployment.setup import Setup, gateways_of, live_links

ROUTE_CUT_DOC = """A router does not take a wrong next hop e again while its choice stays the same.

next_hop[v, e] <= sum(1 - live[f] for f on v's shortest paths) + sum(live[f] for other f in reach)

A link is in reach if it could be part of a path of v that is no longer than the one over e. Uplinks
that can be bought enter in the same way as links."""


def add_route_cuts(context: ModelContext, setup: Setup, routes: Routes) -> bool:
    """Add a row for each next hop of the model's solution that is not the true one.

    ``routes`` are the true routes of the solution's setup, in which no router is cut off. Return
    whether there was any wrong next hop.
    """
    wrong = [
        arc
        for arc in context.hops.arcs
        if is_set(context.next_hop(arc)) and routes.next_link[arc.router] != arc.link
    ]
    if not wrong:
        return False
    data = context.data
    least_metric = metrics_between_routers(data, context.reduction.possible)
    live = live_links(data, setup)
    gateways = gateways_of(data, setup)
    for arc in wrong:
        links, routers = _on_shortest_paths(context, live, routes, arc.router)
        reach = data.metric[arc.link] + routes.distance[arc.next_router] + context.hops.slack
        from_router = least_metric[arc.router]
        # For each link and direction: the least metric to its near end, plus that from its far end.
        through = from_router[data.ends] + context.hops.nearest[data.ends[:, ::-1]]
        link_in_reach = through.min(axis=1) + data.metric <= reach
        router_in_reach = from_router <= reach
        differences = [
            *(1 - context.live(link) for link in _numbers(links)),
            *(context.live(link) for link in _numbers(link_in_reach & ~live)),
            *(1 - context.is_gateway(router) for router in _numbers(routers & gateways)),
            *(context.is_gateway(router) for router in _numbers(router_in_reach & ~gateways)),
        ]
        context.model.route_cut.add(context.next_hop(arc) <= sum(differences))
    return True


def _on_shortest_paths(
    context: ModelContext, live: Bools, routes: Routes, origin: int
) -> tuple[Bools, Bools]:
    """Mark the links and the routers of all shortest paths of a router, including the near ties."""
    data = context.data
    links = np.zeros(len(data.ends), dtype=bool)
    routers = np.zeros(len(data.ids), dtype=bool)
    routers[origin] = True
    waiting = [origin]
    while waiting:
        router = waiting.pop()
        longest_tie = routes.distance[router] + context.hops.slack
        for link, neighbour in data.links_at[router]:
            if live[link] and routes.distance[neighbour] + data.metric[link] <= longest_tie:
                links[link] = True
                if not routers[neighbour]:
                    routers[neighbour] = True
                    waiting.append(neighbour)
    return links, routers


def _numbers(mask: Bools) -> list[int]:
    numbers: list[int] = np.flatnonzero(mask).tolist()
    return numbers
