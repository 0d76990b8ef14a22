"""The candidate paths among which SA-JRCA chooses the route of a flow.

Routes are built backwards. A *partial route* ends at the target, and grows at its front until it
starts at a gateway.
"""

from numpy.random import Generator

from optmesh.formulations.reconfiguration.route_table import possible_predecessors
from optmesh.problems.reconfiguration.data import ReconfigurationData, Route

# The depth-first search gets this many steps for each hop of each route that is wanted. Without a
# limit, it could spend exponential time in dead ends.
_SEARCH_STEPS_PER_HOP = 4

# A random route has at most this many hops more than a shortest one, so that a large max_stretch
# costs no more time or memory.
_MAX_EXTRA_HOPS = 6

# More routes are drawn than are wanted, since a draw may reach a dead end or repeat another.
_DRAWS_PER_ROUTE = 3


def candidate_routes(
    data: ReconfigurationData, target: int, max_routes: int, rng: Generator
) -> list[Route]:
    """Return the allowed routes to a target, the shortest first.

    If there are more than ``max_routes``, the result is a sample of at most that many.
    """
    routes = _list_all_routes(data, target, max_routes)
    if routes is None:
        routes = _sample_routes(data, target, max_routes, rng)
    return sorted(routes, key=len)


def _list_all_routes(data: ReconfigurationData, target: int, max_routes: int) -> list[Route] | None:
    """List the allowed routes by depth-first search, as in step 1 of the paper's Algorithm 1.

    Returns None if there are more than ``max_routes``, or if the search runs out of steps.
    """
    max_hops = data.max_hops(target)
    hops_per_route = int(data.gateway_hops[target] + _MAX_EXTRA_HOPS)
    max_steps = _SEARCH_STEPS_PER_HOP * (max_routes + 1) * hops_per_route

    routes: list[Route] = []
    stack: list[Route] = [(target,)]
    for _ in range(max_steps):
        partial_route = stack.pop()
        if data.is_gateway[partial_route[0]]:
            routes.append(partial_route)
        else:
            for router in reversed(possible_predecessors(data, partial_route, max_hops)):
                stack.append((router, *partial_route))
        if len(routes) > max_routes:
            return None
        if not stack:
            return routes
    return None


def _sample_routes(
    data: ReconfigurationData, target: int, max_routes: int, rng: Generator
) -> list[Route]:
    """Return distinct routes: the previous one if it is allowed, a shortest one and random ones."""
    routes = [data.old_route(target), data.shortest_route(target)]
    for _ in range(_DRAWS_PER_ROUTE * max_routes):
        routes.append(_draw_route(data, target, rng))
    distinct = dict.fromkeys(route for route in routes if route is not None)
    return list(distinct)[:max_routes]


def _draw_route(data: ReconfigurationData, target: int, rng: Generator) -> Route | None:
    """Draw a hop limit, and walk at random to a gateway within it. Returns None at a dead end."""
    fewest_hops = int(data.gateway_hops[target])
    max_extra_hops = min(data.max_hops(target) - fewest_hops, _MAX_EXTRA_HOPS)
    max_hops = fewest_hops + int(rng.integers(max_extra_hops + 1))

    route: Route = (target,)
    while not data.is_gateway[route[0]]:
        choices = possible_predecessors(data, route, max_hops)
        if not choices:
            return None
        predecessor = choices[int(rng.random() * len(choices))]
        route = (predecessor, *route)
    return route
