"""A depth-first branch and bound over the channels, for one choice of gateways.

It proves that no plan exceeds a target, and finds those that do. ``branching.py`` splits its nodes.
"""

import math
from collections.abc import Callable

from optmesh.base.clock import Clock
from optmesh.formulations.capacity.node_lp import NodeLp
from optmesh.formulations.capacity.node_program import Node, NodeSolution, is_fractional
from optmesh.problems.capacity.data import Assignment
from optmesh.solving.capacity.branching import Brancher, OpenNode, split_count


class ChannelTree:
    """One search of a node whose gateways are all decided. It can be paused and continued.

    Parameters
    ----------
    root
        The node.
    lp
        The solver of the relaxations.
    target
        A function that returns the value up to which plans are of no interest. It may rise.
    offer
        A function that is given each assignment that may exceed the target.
    clock
        If it expires, ``search`` raises OutOfTimeError. The tree must then be thrown away.
    use_groups
        Whether to branch on groups of links too.
    """

    def __init__(
        self,
        root: Node,
        lp: NodeLp,
        target: Callable[[], float],
        offer: Callable[[Assignment], object],
        clock: Clock,
        *,
        use_groups: bool,
    ) -> None:
        self._lp = lp
        self._target = target
        self._offer = offer
        self._clock = clock
        self._brancher = Brancher(lp.arrays, root, self._solve, use_groups=use_groups)
        self._stack = [OpenNode(root)]
        self._closed_bound = -math.inf  # The largest bound of all that has been closed.

    def search(self, solves: int) -> float | None:
        """Go on for about this many relaxations, and return the root's bound if the search ends.

        The bound is at most the target, unless ``offer`` has failed to raise the target to the
        value of an assignment.
        """
        last_solve = self._lp.solve_count + solves
        while self._stack:
            if self._lp.solve_count >= last_solve:
                return None
            node, solution = self._stack.pop()
            if solution is None or not self._is_still_open(node, solution):
                solution = self._solve(node)
            if solution is not None and self._offer_if_whole(solution):
                solution = self._solve(node)  # The target has risen.
            if solution is None:
                continue
            if self._offer_if_whole(solution):
                self._closed_bound = max(self._closed_bound, self._lp.bound())
            else:
                self._stack += self._brancher.split(node, solution, self._target())
        return self._closed_bound

    def _is_still_open(self, node: Node, solution: NodeSolution) -> bool:
        return solution.objective > self._target() and node.contains(solution.choices)

    def _solve(self, node: Node) -> NodeSolution | None:
        """Solve a node's relaxation, or close the node and return None."""
        solution = self._lp.solve(node, self._target(), self._clock)
        if isinstance(solution, NodeSolution):
            return solution
        self._closed_bound = max(self._closed_bound, solution)
        return None

    def _offer_if_whole(self, solution: NodeSolution) -> bool:
        """Offer a solution's channels if none is fractional, and return whether that is so."""
        choices = solution.choices
        if is_fractional(choices.tuned).any():
            return False
        self._offer(Assignment(tuned=choices.tuned > 1 / 2, gateways=choices.gateways > 1 / 2))
        return True


def gateway_count_bound(root: Node, lp: NodeLp, cutoff: float, clock: Clock) -> float:
    """Bound a node by branching only on the gateways' numbers of channels.

    That treats all channels alike, so ``lp`` may be the pooled one. The search makes no effort to
    get the bound below the cutoff.
    """
    bound = -math.inf
    stack = [root]
    while stack:
        node = stack.pop()
        solution = lp.solve(node, max(bound, cutoff), clock)
        if not isinstance(solution, NodeSolution):
            bound = max(bound, solution)
            continue
        counts = solution.choices.channels_used
        candidates = is_fractional(counts) & (node.lower.gateways > 0)
        if candidates.any():
            gateway = int(candidates.argmax())
            stack += split_count(node, gateway, counts[gateway])
        else:
            bound = max(bound, lp.bound())
    return bound
