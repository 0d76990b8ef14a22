"""Every route of every flow, as the arrays on which the branch and bound works.

A *crossing* is a flow together with a link that one of its routes crosses, and a route is stored as
a list of crossings. Lists of varying length are stored end to end: list ``i`` of ``items`` is
``items[starts[i]:starts[i + 1]]``.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Ints, Ints2
from optmesh.base.clock import Clock
from optmesh.network.cliques import Cliques
from optmesh.problems.reconfiguration.data import ReconfigurationData, Route


class RouteTable(NamedTuple):
    """The routes and the network. Nothing in it changes during a search.

    Attributes
    ----------
    mbps
        The rate of each flow, in Mb/s.
    first_route
        Flow ``f`` has the routes from ``first_route[f]`` up to ``first_route[f + 1]``.
    route_starts, route_crossings
        The crossings of each route.
    rerouting
        What each route adds to the term ``rerouting``. The routes of flow 0 also carry the constant
        part of that term, so that every plan counts it exactly once.
    first_crossing
        Link ``e`` has the crossings from ``first_crossing[e]`` up to ``first_crossing[e + 1]``.
    crossing_flow, crossing_link
        The flow and the link of each crossing.
    ends, radios, needs_switch
        As in ``ReconfigurationData``.
    airtime_per_mbps
        For each link, 1 divided by its rate in Mb/s.
    conflict_starts, conflicts
        The links that conflict with each link, itself included.
    clique_starts, clique_links
        The links of some cliques of the conflict graph.
    mean_mbps, mean_airtime_per_mbps
        The means over the flows and over the crossings, by which step sizes are scaled.
    """

    mbps: Floats
    first_route: Ints
    route_starts: Ints
    route_crossings: Ints
    rerouting: Floats
    first_crossing: Ints
    crossing_flow: Ints
    crossing_link: Ints
    ends: Ints2
    radios: Ints
    needs_switch: Bools2
    airtime_per_mbps: Floats
    conflict_starts: Ints
    conflicts: Ints
    clique_starts: Ints
    clique_links: Ints
    mean_mbps: float
    mean_airtime_per_mbps: float


def list_routes(data: ReconfigurationData, limit: int, clock: Clock) -> list[list[Route]] | None:
    """Return all routes of each active flow, or None if there are more than ``limit`` in total."""
    routes_by_flow = []
    for target in data.targets:
        routes = list(islice(_routes_to(data, target, clock), limit + 1))
        limit -= len(routes)
        if limit < 0:
            return None
        routes_by_flow.append(routes)
    return routes_by_flow


def _routes_to(data: ReconfigurationData, target: int, clock: Clock) -> Iterator[Route]:
    """Yield the routes to a target, by extending paths backwards until they reach a gateway."""
    max_hops = data.max_hops(target)
    paths: list[Route] = [(target,)]
    while paths:
        clock.check()
        path = paths.pop()
        if data.is_gateway[path[0]]:
            yield path
            continue
        for router in possible_predecessors(data, path, max_hops):
            paths.append((router, *path))


def possible_predecessors(
    data: ReconfigurationData, partial_route: Route, max_hops: int
) -> list[int]:
    """Return the routers that can precede the end of a route without a loop or too many hops."""
    hops_left = max_hops - len(partial_route)  # After the hop to the predecessor.
    return [
        router
        for router in data.mesh.neighbours[partial_route[0]]
        if data.gateway_hops[router] <= hops_left and router not in partial_route
    ]


def route_table_of(
    data: ReconfigurationData, routes_by_flow: list[list[Route]], clock: Clock
) -> RouteTable:
    """Write the routes of each active flow into arrays. The routes keep their order."""
    pairs_by_route = []  # The crossings of each route, as pairs of a link and a flow.
    rerouting = []
    for flow, routes in enumerate(routes_by_flow):
        constant = _constant_rerouting(data) if flow == 0 else 0.0
        for route in routes:
            clock.check()
            pairs_by_route.append([(link, flow) for link in data.links_of(route)])
            target = data.mesh.ids[route[-1]]
            rerouting.append(constant + data.rerouting(target, data.ids_of(route)))
    pairs = sorted(set(chain.from_iterable(pairs_by_route)))
    crossing_of = {pair: crossing for crossing, pair in enumerate(pairs)}
    crossing_link = np.array([link for link, _ in pairs], np.int32)
    first_crossing = np.searchsorted(crossing_link, np.arange(data.link_count + 1))
    cliques = _cliques_among(data, set(crossing_link.tolist()), clock)

    return RouteTable(
        mbps=data.mbps,
        first_route=_starts(routes_by_flow),
        route_starts=_starts(pairs_by_route),
        route_crossings=np.array(
            [crossing_of[pair] for pair in chain.from_iterable(pairs_by_route)], np.int32
        ),
        rerouting=np.array(rerouting),
        first_crossing=first_crossing.astype(np.int32),
        crossing_flow=np.array([flow for _, flow in pairs], np.int32),
        crossing_link=crossing_link,
        ends=data.mesh.ends,
        radios=data.radios,
        needs_switch=data.needs_switch,
        airtime_per_mbps=1 / data.rates,
        conflict_starts=data.conflicts.indptr,
        conflicts=data.conflicts.indices,
        clique_starts=_starts(cliques),
        clique_links=np.array(list(chain.from_iterable(cliques)), np.int32),
        mean_mbps=float(data.mbps.mean()),
        mean_airtime_per_mbps=float((1 / data.rates[crossing_link]).mean()),
    )


def _constant_rerouting(data: ReconfigurationData) -> float:
    """Return the re-routing of the flows whose targets are gateways, which lose all old relays."""
    return sum(
        data.rerouting(target, route=())
        for target in data.demand
        if data.is_gateway[data.mesh.router_number[target]]
    )


def _cliques_among(data: ReconfigurationData, links: set[int], clock: Clock) -> list[list[int]]:
    """Return cliques of the given links, of which none is a part of another."""
    cliques = Cliques(data.mesh.links_at, data.conflicts, clock).members
    kept: list[set[int]] = []
    for clique in sorted((links.intersection(clique) for clique in cliques), key=len, reverse=True):
        clock.check()
        if clique and not any(clique <= larger for larger in kept):
            kept.append(clique)
    return [sorted(clique) for clique in kept]


def _starts(lists: Sequence[Sequence[object]]) -> Ints:
    """Return where each list starts if all are stored end to end, and where the last one ends."""
    return np.array([0, *accumulate(len(items) for items in lists)], np.int32)
