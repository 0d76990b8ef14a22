"""The routes that SA-JRCA chooses among."""

from numpy.random import Generator

from optmesh.problems.reconfiguration.data import ReconfigurationData, Route

_STEPS_PER_HOP = 4  # Of the search, for each hop of each route that is wanted.
_MOST_DETOUR = 6  # In a route that is drawn at random.


def candidate_routes(
    data: ReconfigurationData, target: int, most: int, rng: Generator
) -> list[Route]:
    """All allowed routes, the shortest first. If there are more than `most`, a sample of them."""
    routes = _all_routes(data, target, most)
    if routes is None:
        known = [data.old_route(target), data.shortest_route(target)]
        drawn = [_random_route(data, target, rng) for _ in range(3 * most)]
        routes = list(dict.fromkeys(filter(None, known + drawn)))[:most]
    return sorted(routes, key=len)


def _all_routes(data: ReconfigurationData, target: int, most: int) -> list[Route] | None:
    """Depth first, from the target back. None if there are too many, or too many dead ends."""
    limit, found, waiting = data.most_hops(target), list[Route](), list[Route]([(target,)])
    for _ in range(_STEPS_PER_HOP * (most + 1) * int(data.distance[target] + _MOST_DETOUR)):
        if not waiting or len(found) > most:
            break
        route = waiting.pop()
        if data.gateways[route[0]]:
            found.append(route)
        else:
            waiting += [(router, *route) for router in reversed(_onward(data, route, limit))]
    return None if waiting or len(found) > most else found


def _random_route(data: ReconfigurationData, target: int, rng: Generator) -> Route | None:
    shortest = int(data.distance[target])
    limit = shortest + int(rng.integers(min(data.most_hops(target) - shortest, _MOST_DETOUR) + 1))
    route: Route = (target,)
    while not data.gateways[route[0]]:
        if not (choices := _onward(data, route, limit)):
            return None
        route = (choices[int(rng.random() * len(choices))], *route)
    return route


def _onward(data: ReconfigurationData, route: Route, limit: int) -> list[int]:
    """The routers that can go in front of the end of a route."""
    neighbours = data.mesh.neighbours[route[0]]
    return [r for r in neighbours if len(route) + data.distance[r] <= limit and r not in route]
