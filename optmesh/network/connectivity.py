"""Whether a graph survives the loss of any K - 1 routers."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from optmesh.base.arrays import Ints

Neighbours = Sequence[Sequence[int]]
_Half = tuple[int, bool]  # A router's entrance, or its exit.


class VertexCut(NamedTuple):
    """Without `routers`, those in `side` are cut off from all the rest."""

    routers: set[int]
    side: set[int]


def neighbours_of(ends: Ints, routers: int) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in range(routers)]
    for a, b in ends.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    return neighbours


def find_small_cut(neighbours: Neighbours, k: int) -> VertexCut | None:
    """A cut of fewer than k routers, in a graph of more than k; None if it is k-connected.

    By Even's test: the first k routers are k-connected in pairs, and each later one has k disjoint
    paths to earlier ones. In breadth-first order those paths are short.
    """
    order, seen = [0], {0}
    for router in order:
        fresh = [other for other in neighbours[router] if other not in seen]
        seen.update(fresh)
        order += fresh
    if len(order) < len(neighbours):
        return VertexCut(set(), seen)
    for a, b in combinations(order[:k], 2):
        if b not in neighbours[a] and (
            cut := _fan(neighbours, a, set(neighbours[b]).__contains__, k)
        ):
            return cut
    earlier = set(order[:k])
    for router in order[k:]:
        if cut := _fan(neighbours, router, earlier.__contains__, k):
            return cut
        earlier.add(router)
    return None


def _fan(
    neighbours: Neighbours, start: int, is_goal: Callable[[int], bool], k: int
) -> VertexCut | None:
    """Seek k paths from a router to goals that share no other router, by augmenting them."""
    before = {router: start for router in neighbours[start] if is_goal(router)}
    for _ in range(k - len(before)):
        parent: dict[_Half, _Half] = {(start, False): (start, True), (start, True): (start, True)}
        waiting = deque([(start, True)])
        while waiting and not (waiting[0][1] and is_goal(waiting[0][0])):
            router, is_exit = here = waiting.popleft()
            if is_exit:
                onward = [(other, False) for other in neighbours[router]]
                onward += [(router, False)] * (router in before)
            else:
                onward = [(before.get(router, router), True)]
            for half in onward:
                if half not in parent:
                    parent[half] = here
                    waiting.append(half)
        if not waiting:
            side = {router for router, is_exit in parent if is_exit}
            return VertexCut({router for router, _ in parent} - side, side)
        half = waiting[0]
        while half != (start, True):
            (router, is_exit), half = half, parent[half]
            if not is_exit and half[0] == router:
                del before[router]
            elif not is_exit:
                before[router] = half[0]
    return None
