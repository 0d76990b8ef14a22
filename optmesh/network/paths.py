"""Flow decomposition: splitting the flow on a graph's arcs into paths and cycles."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from itertools import pairwise

# An amount below this share of a router's supply is rounding noise.
_NOISE = 1e-10

# The routers along a path or a cycle, and the amount that it carries.
Walk = tuple[list[int], float]
# The flow that is not yet part of any path, by sender and then by receiver. It has no zeros.
_RemainingFlow = dict[int, dict[int, float]]


def split_into_paths(
    flow: Mapping[tuple[int, int], float], supplies: Mapping[int, float], sinks: Container[int]
) -> Iterator[Walk]:
    """Split a flow into paths that lead from the routers with a supply to the sinks.

    From each source, a walk follows the arc with the most remaining flow until it reaches a sink,
    and the path then takes as much flow as it can. A cycle on the way is cancelled, and so is flow
    that rounding errors have left in a dead end. The paths therefore conserve traffic exactly, even
    if the flow does not, and put no more on any arc than the flow does.

    Parameters
    ----------
    flow
        The amount on each arc, by sender and receiver.
    supplies
        The amount that starts at each source.
    sinks
        The routers at which paths end.

    Yields
    ------
    tuple
        The routers of a path from its source to its sink, and the amount that it carries.
    """
    remaining = _positive_flow(flow)
    for source, supply in supplies.items():
        unrouted = supply
        while unrouted > _NOISE * supply:
            path = _walk_to_sink(remaining, source, sinks)
            if path is None:
                break
            amount = _subtract_along(remaining, path, at_most=unrouted)
            unrouted -= amount
            if amount > _NOISE * supply:
                yield path, amount


def split_into_cycles(flow: Mapping[tuple[int, int], float]) -> Iterator[Walk]:
    """Yield the cycles of a flow, each with the amount that it carries. Dead ends are left out.

    A cycle is a list of routers whose last is the same as its first.
    """
    remaining = _positive_flow(flow)
    for start in list(remaining):
        path = [start]
        while path:
            outgoing = remaining[path[-1]]
            if not outgoing:
                _step_back(remaining, path)
                continue
            next_router = max(outgoing, key=outgoing.__getitem__)
            if next_router in path:
                yield _cancel_cycle(remaining, path, next_router)
            else:
                path.append(next_router)


def _positive_flow(flow: Mapping[tuple[int, int], float]) -> _RemainingFlow:
    remaining: _RemainingFlow = defaultdict(dict)
    for (sender, receiver), amount in flow.items():
        if amount > 0:
            remaining[sender][receiver] = amount
    return remaining


def _step_back(remaining: _RemainingFlow, path: list[int]) -> None:
    """Remove a dead end from the end of a path, together with the flow that leads into it."""
    dead_end = path.pop()
    if path:
        del remaining[path[-1]][dead_end]


def _cancel_cycle(remaining: _RemainingFlow, path: list[int], router: int) -> Walk:
    """Remove the cycle that closes if a path returns to a router. Return it with its amount."""
    cycle_start = path.index(router)
    cycle = [*path[cycle_start:], router]
    del path[cycle_start + 1 :]
    return cycle, _subtract_along(remaining, cycle, at_most=math.inf)


def _walk_to_sink(
    remaining: _RemainingFlow, source: int, sinks: Container[int]
) -> list[int] | None:
    """Follow the largest flows from a source to a sink, and remove cycles and dead ends on the way.

    Return None if no flow leaves the source any more.
    """
    path = [source]
    while path[-1] not in sinks:
        outgoing = remaining[path[-1]]
        if not outgoing:
            _step_back(remaining, path)
            if not path:
                return None
            continue
        next_router = max(outgoing, key=outgoing.__getitem__)
        if next_router in path:
            _cancel_cycle(remaining, path, next_router)
        else:
            path.append(next_router)
    return path


def _subtract_along(remaining: _RemainingFlow, routers: list[int], at_most: float) -> float:
    """Remove the largest amount that all arcs of a path or cycle have, and return it."""
    arcs = list(pairwise(routers))
    amount = at_most
    for sender, receiver in arcs:
        amount = min(amount, remaining[sender][receiver])
    for sender, receiver in arcs:
        remaining[sender][receiver] -= amount
        if remaining[sender][receiver] <= 0:
            del remaining[sender][receiver]
    return amount
