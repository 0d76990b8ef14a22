"""A depth-first branch and bound over the channels, for one choice of gateways.

It proves that no plan exceeds a target, and finds those that do. ``branching.py`` splits its nodes.
"""

import math
from collections.abc import Callable

from optmesh.base.clock import Clock
from optmesh.formulations.capacity.node_lp import NodeLp
from optmesh.formulations.capacity.node_program import (
    Node,
    NodeProgram,
    NodeSolution,
    is_fractional,
)
from optmesh.problems.capacity.data import Assignment
from optmesh.solving.capacity.branching import Brancher, OpenNode, split_count

# The numbers of relaxations in the turns of a stage's two searches. They were tuned.
_LONG_TURN_SOLVES = 150
_SHORT_TURN_SOLVES = 30


class ChannelTree:
    """One search of a node whose gateways are all decided. It can be paused and continued.

    Parameters
    ----------
    root
        The node.
    arrays
        The relaxation.
    target
        A function that returns the value up to which plans are of no interest. It may rise.
    offer
        A function that is given each assignment that may exceed the target.
    use_groups
        Whether to branch on groups of links too.
    """

    def __init__(
        self,
        root: Node,
        arrays: NodeProgram,
        target: Callable[[], float],
        offer: Callable[[Assignment], object],
        *,
        use_groups: bool,
    ) -> None:
        self._target = target
        self._offer = offer
        self._brancher = Brancher(arrays, root, self._solve, use_groups=use_groups)
        self._stack = [(OpenNode(root), 1.0)]  # Each node has its share of the whole tree.
        self._solves = 0
        self._closed_bound = -math.inf  # The largest bound of all that has been closed.

    @property
    def speed(self) -> float:
        """The share of the tree closed per relaxation, if siblings count as equally large."""
        return (1 - sum(share for _, share in self._stack)) / max(1, self._solves)

    def search(self, solves: int, lp: NodeLp, clock: Clock) -> float | None:
        """Go on for about this many relaxations, and return the root's bound if the search ends.

        The bound is at most the target, unless ``offer`` has failed to raise the target to the
        value of an assignment. If this raises an error, the tree must be thrown away.
        """
        self._lp = lp
        self._clock = clock
        last_solve = self._solves + solves
        while self._stack:
            if self._solves >= last_solve:
                return None
            (node, solution), share = self._stack.pop()
            if solution is None or not self._is_still_open(node, solution):
                solution = self._solve(node)
            if solution is not None and self._offer_if_whole(solution):
                solution = self._solve(node)  # The target has risen.
            if solution is None:
                continue
            if self._offer_if_whole(solution):
                self._closed_bound = max(self._closed_bound, self._lp.bound())
            else:
                children = self._brancher.split(node, solution, self._target())
                self._stack += [(child, share / len(children)) for child in children]
        return self._closed_bound

    def _is_still_open(self, node: Node, solution: NodeSolution) -> bool:
        return solution.objective > self._target() and node.contains(solution.choices)

    def _solve(self, node: Node) -> NodeSolution | None:
        """Solve a node's relaxation, or close the node and return None."""
        self._solves += 1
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


class Stage:
    """Two searches with one target, of which only one has to end.

    Branching on groups of links makes some searches far shorter, and others far longer. So one
    search with groups and one without take turns, and the one that is ahead gets the longer ones.
    The parameters are those of ``ChannelTree``.

    Attributes
    ----------
    target
        The function that returns the target.
    groups_lead
        Whether the search with groups is ahead, or has won.
    """

    def __init__(
        self,
        root: Node,
        arrays: NodeProgram,
        target: Callable[[], float],
        offer: Callable[[Assignment], object],
        *,
        groups_lead: bool,
    ) -> None:
        self.target = target
        self.groups_lead = groups_lead
        self._trees = {
            use_groups: ChannelTree(root, arrays, target, offer, use_groups=use_groups)
            for use_groups in (False, True)
        }

    def take_turns(self, lp: NodeLp, clock: Clock) -> float | None:
        """Give each search one turn, and return the root's bound if one of them ends."""
        leader = self.groups_lead
        for use_groups, solves in (leader, _LONG_TURN_SOLVES), (not leader, _SHORT_TURN_SOLVES):
            bound = self._trees[use_groups].search(solves, lp, clock)
            if bound is not None:
                self.groups_lead = use_groups
                return bound
        if self._trees[not leader].speed > self._trees[leader].speed:
            self.groups_lead = not leader
        return None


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
