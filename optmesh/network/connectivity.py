"""The test for whether a graph stays connected after the loss of any k - 1 routers.

Such a graph is called k-vertex-connected, or k-connected for short. A graph that is not has a
vertex cut of fewer than k routers, and the test returns one.
"""

from collections import deque
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from optmesh.base.arrays import Ints2

# For each router, the routers to which it has a link.
Neighbours = Sequence[Sequence[int]]

# To find paths that share no router, each router is split into two nodes: an entrance, at which
# its links arrive, and an exit, from which they leave. Only one path can pass from the entrance to
# the exit. A node is a pair of a router and one of these two constants.
_Node = tuple[int, int]
_ENTRANCE = 0
_EXIT = 1


class VertexCut(NamedTuple):
    """A set of routers whose loss splits a graph.

    Attributes
    ----------
    routers
        The routers of the cut. There are none if the graph is disconnected already.
    side
        The routers on one side of the cut. The other side is all routers in neither set.
    """

    routers: set[int]
    side: set[int]

    def other_side(self, router_count: int) -> set[int]:
        """Return the routers that the cut separates from ``side``."""
        return set(range(router_count)) - self.routers - self.side


def neighbour_lists(links: Ints2, router_count: int) -> list[list[int]]:
    """Return each router's neighbours, given one row with the two ends of each link."""
    neighbours: list[list[int]] = [[] for _ in range(router_count)]
    for first, second in links.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


def find_small_cut(neighbours: Neighbours, k: int) -> VertexCut | None:
    """Return a vertex cut of fewer than k routers, or None if the graph is k-connected.

    The graph must have more than k routers. The method is Even's test. With the routers in any
    order, the graph is k-connected exactly if both of these hold:

    1. Each pair among the first k routers has a link, or k disjoint paths.
    2. Each later router has k disjoint paths that end at k different earlier routers.

    The order used here is breadth first, because the paths of the second step are then short.
    """
    order = _breadth_first_order(neighbours)
    if len(order) < len(neighbours):
        return VertexCut(routers=set(), side=set(order))

    for first, second in combinations(order[:k], 2):
        if second in neighbours[first]:
            continue
        # Disjoint paths to a router arrive through different neighbours of that router.
        cut = _find_cut_before_goals(neighbours, first, set(neighbours[second]), k)
        if cut is not None:
            return cut

    earlier = set(order[:k])
    for router in order[k:]:
        cut = _find_cut_before_goals(neighbours, router, earlier, k)
        if cut is not None:
            return cut
        earlier.add(router)
    return None


def _breadth_first_order(neighbours: Neighbours) -> list[int]:
    """Return the routers that router 0 can reach, the nearest first."""
    order = [0]
    seen = {0}
    for router in order:  # The list is the queue, so it grows during the loop.
        unseen = [neighbour for neighbour in neighbours[router] if neighbour not in seen]
        seen.update(unseen)
        order += unseen
    return order


def _find_cut_before_goals(
    neighbours: Neighbours, start: int, goals: set[int], k: int
) -> VertexCut | None:
    """Return a cut of fewer than k routers that separates a router from the goals, if one exists.

    This is a maximum flow by augmenting paths. It looks for k paths from ``start`` to goals that
    share no router other than ``start``. If it finds them, there is no such cut.
    """
    # For each router on a path, the router before it. A link to a goal is a path already.
    predecessors = {router: start for router in neighbours[start] if router in goals}
    for _ in range(k - len(predecessors)):
        end, reached_from = _search_augmenting_path(neighbours, start, goals, predecessors)
        if end is None:
            # The search is stopped by the routers that it could enter but not leave.
            reached = {router for router, _ in reached_from}
            passed = {router for router, half in reached_from if half == _EXIT}
            return VertexCut(routers=reached - passed, side=passed)
        _apply_augmenting_path(start, end, reached_from, predecessors)
    return None


def _search_augmenting_path(
    neighbours: Neighbours, start: int, goals: set[int], predecessors: dict[int, int]
) -> tuple[_Node | None, dict[_Node, _Node]]:
    """Search breadth first for a way to one more goal. It may walk backwards along the paths.

    Returns the exit of the goal that was reached, or None, and for each node that was reached,
    the node from which the search came.
    """
    origin = (start, _EXIT)
    reached_from = {(start, _ENTRANCE): origin, origin: origin}
    queue = deque([origin])
    while queue:
        node = queue.popleft()
        router, half = node
        if half == _EXIT:
            if router in goals:
                return node, reached_from
            successors = [(neighbour, _ENTRANCE) for neighbour in neighbours[router]]
            if router in predecessors:
                successors.append((router, _ENTRANCE))  # Backwards through a router on a path.
        elif router in predecessors:
            successors = [(predecessors[router], _EXIT)]  # Backwards over a link of a path.
        else:
            successors = [(router, _EXIT)]
        for successor in successors:
            if successor not in reached_from:
                reached_from[successor] = node
                queue.append(successor)
    return None, reached_from


def _apply_augmenting_path(
    start: int, end: _Node, reached_from: dict[_Node, _Node], predecessors: dict[int, int]
) -> None:
    """Update the predecessors along the way that the search found, which adds one path."""
    node = end
    while node != (start, _EXIT):
        router, half = node
        previous_router, _ = reached_from[node]
        if half == _ENTRANCE:
            if previous_router == router:
                del predecessors[router]  # The search went backwards through it, which frees it.
            else:
                predecessors[router] = previous_router
        node = reached_from[node]
