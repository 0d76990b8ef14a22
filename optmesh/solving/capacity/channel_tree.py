"""A depth-first branch and bound over the channels, for one choice of gateways.

It proves that no plan exceeds a target, and finds those that do. It differs from a MILP solver's
search in three ways. It branches on a whole router, with a child for each channel that the router
may take next. Of channels that a node cannot tell apart, it tries only one. And it chooses the
router by *probing*: it solves the children of several routers near the bottlenecks, and takes the
router with the least left to prove. docs/capacity.md explains why no plan is lost.

The constants were tuned.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.capacity.node_lp import (
    INTEGER_TOLERANCE,
    Node,
    NodeLp,
    NodeSolution,
    is_fractional,
)
from optmesh.problems.capacity.data import Assignment, CapacityData

# The two ways to branch on a router: on its number of channels, or on its next channel.
_ON_COUNT = 0
_ON_CHANNEL = 1

# The most branchings that are probed at one node.
_MAX_PROBES = 8
# A router's priority is the sum of a base, its airtime with this weight, and its congestion, which
# is at most 1. It falls by a factor with each hop from the gateways.
_BASE_PRIORITY = 0.01
_AIRTIME_WEIGHT = 0.03
_PRIORITY_PER_HOP = 0.85
_COUNT_PRIORITY = 2.0
# The weight of the latest node in the moving average of the congestion.
_CONGESTION_UPDATE = 0.1
# An open child counts as at least this share of its parent, however near the target its bound is.
_MIN_CHILD_SIZE = 0.1
# The exponent with which a router's priority counts in the choice among probed branchings.
_PRIORITY_EXPONENT = 0.2
# A branching that has never been probed is taken to close this share of its children.
_INITIAL_SUCCESS = 0.5


class _OpenNode(NamedTuple):
    """A node, with the solution of a relaxation that contains it, if one is known."""

    node: Node
    solution: NodeSolution | None = None


class _Branching(NamedTuple):
    """The result of probing one way to branch.

    Attributes
    ----------
    parent
        The node, without the channels that the probing has ruled out.
    children
        The children that may have a plan above the target, the most promising last.
    tried
        The number of all children, the closed ones included.
    """

    parent: Node
    children: list[_OpenNode]
    tried: int


class _BranchingHistory:
    """What a search has learnt about where to branch."""

    def __init__(self, router_count: int) -> None:
        self._congestion: Floats | None = None
        self._success = np.full((2, router_count), _INITIAL_SUCCESS)
        self._probes = np.ones((2, router_count))

    def priorities(self, congestion: Floats, airtime: Floats) -> Floats:
        """Rate both branchings of each router, given its congestion and airtime at a new node."""
        if self._congestion is None:
            self._congestion = congestion
        self._congestion = self._congestion + _CONGESTION_UPDATE * (congestion - self._congestion)
        importance = _BASE_PRIORITY + _AIRTIME_WEIGHT * airtime + self._congestion
        return np.asarray(importance * (self._success / self._probes) ** 2)

    def record(self, kind: int, router: int, success: float) -> None:
        """Note the share of its children that a probed branching has closed."""
        self._success[kind, router] += success
        self._probes[kind, router] += 1


class ChannelTree:
    """One search of a node whose gateways are all decided.

    Parameters
    ----------
    data
        The instance.
    lp
        The solver of the relaxations.
    target
        A function that returns the value up to which plans are of no interest. It may rise.
    offer
        A function that is given each assignment that may exceed the target.
    clock
        If it expires, ``search`` raises OutOfTimeError, and has proven nothing.
    """

    def __init__(
        self,
        data: CapacityData,
        lp: NodeLp,
        target: Callable[[], float],
        offer: Callable[[Assignment], object],
        clock: Clock,
    ) -> None:
        self._data = data
        self._lp = lp
        self._history = _BranchingHistory(data.router_count)
        self._target = target
        self._offer = offer
        self._clock = clock
        self._closed_bound = -math.inf  # The largest bound of all that has been closed.
        self._channel_group = np.zeros(data.channel_count)
        for group, channels in enumerate(data.interchangeable_channels):
            self._channel_group[channels] = group

    def search(self, root: Node, max_solves: float = math.inf) -> float | None:
        """Return a bound on the root's plans, or None if that takes too many relaxations.

        The bound is at most the target, unless ``offer`` has failed to raise the target to the
        value of an assignment.
        """
        gateways = root.lower.gateways > 0
        hops = self._data.with_cables.hops_to_nearest(gateways)
        nearness = _PRIORITY_PER_HOP ** np.minimum(hops, self._data.router_count)
        last_solve = self._lp.solve_count + max_solves
        stack = [_OpenNode(root)]
        while stack:
            if self._lp.solve_count > last_solve:
                return None
            node, solution = stack.pop()
            if solution is None or not self._is_still_open(node, solution):
                solution = self._solve(node)
            if solution is not None and not is_fractional(solution.choices.tuned).any():
                self._offer(Assignment(tuned=solution.choices.tuned > 1 / 2, gateways=gateways))
                solution = self._solve(node)  # The target has risen.
            if solution is None:
                continue
            if is_fractional(solution.choices.tuned).any():
                stack += self._branch(node, solution, nearness)
            else:
                self._offer(Assignment(tuned=solution.choices.tuned > 1 / 2, gateways=gateways))
                self._closed_bound = max(self._closed_bound, self._lp.bound())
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

    def _branch(self, node: Node, solution: NodeSolution, nearness: Floats) -> list[_OpenNode]:
        """Probe the branchings of the highest priority, and return the children of the best."""
        priorities = self._priorities(solution) * nearness
        at_gateways = priorities[_ON_COUNT] * node.lower.gateways
        if at_gateways.any():
            return self._probe_count(node, solution, int(at_gateways.argmax())).children
        candidates = np.argsort(-priorities, axis=None, kind="stable")
        target = self._target()
        best_children: list[_OpenNode] = []
        best_score = math.inf
        for candidate in candidates[: min(_MAX_PROBES, np.count_nonzero(priorities))].tolist():
            kind, router = divmod(candidate, self._data.router_count)
            if kind == _ON_COUNT:
                branching = self._probe_count(node, solution, router)
            else:
                branching = self._probe_channels(node, solution, router)
            node = branching.parent
            size = sum(_relative_size(child, solution, target) for child in branching.children)
            self._history.record(kind, router, 1 - size / branching.tried)
            if len(branching.children) <= 1:
                return branching.children
            score = size / priorities[kind, router] ** _PRIORITY_EXPONENT
            if score < best_score:
                best_children = branching.children
                best_score = score
        # What the later probes have ruled out holds for the children of an earlier one too.
        return [
            child._replace(node=_with_allowed(child.node, node.upper.tuned))
            for child in best_children
        ]

    def _priorities(self, solution: NodeSolution) -> Floats:
        """Rate both branchings of each router. One that would cut off nothing gets 0."""
        data = self._data
        congestion = data.sum_at_routers(solution.prices * solution.airtime).clip(min=0)
        if congestion.max() > 0:
            congestion /= congestion.max()
        airtime = data.sum_at_routers(solution.airtime).clip(min=0)
        priorities = self._history.priorities(congestion, airtime)
        priorities[_ON_CHANNEL] *= is_fractional(solution.choices.tuned).any(axis=1)
        has_wrong_count = is_fractional(_isolation(solution))
        if data.total_radios:
            has_wrong_count |= is_fractional(solution.choices.channels_used)
        priorities[_ON_COUNT] *= _COUNT_PRIORITY * has_wrong_count
        return priorities

    def _probe_count(self, node: Node, solution: NodeSolution, router: int) -> _Branching:
        """Branch on whether a router is isolated, or else on its number of channels."""
        is_partly_isolated = is_fractional(_isolation(solution))[router]
        count = 1 / 2 if is_partly_isolated else solution.choices.channels_used[router]
        children = [
            _OpenNode(child, self._solve(child)) for child in _split_count(node, router, count)
        ]
        return _Branching(node, [child for child in children if child.solution], len(children))

    def _probe_channels(self, node: Node, solution: NodeSolution, router: int) -> _Branching:
        """Give a router one more channel in each child, and no more channels in the last.

        A child forbids the channels of the children before it, so that no plan is in two of them.
        """
        classes = self._channel_classes(node, solution, router)
        open_classes = []
        for channels in classes:
            if solution.choices.tuned[router, channels[0]] > 1 - INTEGER_TOLERANCE:
                probed: NodeSolution | None = solution
            else:
                probed = self._solve(_with_channel(node, router, channels[0]))
            if probed is None:
                node = _without_channels(node, router, channels)
            else:
                open_classes.append((channels, probed))

        children = []
        rest = node
        for channels, probed in sorted(open_classes, key=lambda pair: pair[1].objective):
            if rest.upper.tuned[router].sum() >= rest.lower.channels_used[router]:
                children.append(_OpenNode(_with_channel(rest, router, channels[0]), probed))
            rest = _without_channels(rest, router, channels)
        tried = len(classes)
        if rest.lower.tuned[router].sum() >= max(1, rest.lower.channels_used[router]):
            tried += 1
            probed = self._solve(rest)
            if probed is not None:
                children.append(_OpenNode(rest, probed))
        return _Branching(node, children, tried)

    def _channel_classes(self, node: Node, solution: NodeSolution, router: int) -> list[list[int]]:
        """Group a router's undecided channels into those that the node cannot tell apart.

        The channels that the solution gives the router most come first.
        """
        lower = node.lower.tuned
        upper = node.upper.tuned
        signatures = np.vstack([lower, upper, self._channel_group]).T
        classes: dict[bytes, list[int]] = {}
        for channel in np.argsort(-solution.choices.tuned[router], kind="stable").tolist():
            if lower[router, channel] < upper[router, channel]:
                classes.setdefault(signatures[channel].tobytes(), []).append(channel)
        return list(classes.values())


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
        candidates = is_fractional(solution.choices.channels_used) & (node.lower.gateways > 0)
        if candidates.any():
            gateway = int(candidates.argmax())
            stack += _split_count(node, gateway, solution.choices.channels_used[gateway])
        else:
            bound = max(bound, lp.bound())
    return bound


def _split_count(node: Node, router: int, count: float) -> tuple[Node, Node]:
    """Round a router's fractional number of channels down in one child, and up in the other."""
    at_most = _changed(node.upper.channels_used, router, math.floor(count))
    at_least = _changed(node.lower.channels_used, router, math.ceil(count))
    fewer = node._replace(upper=node.upper._replace(channels_used=at_most))
    more = node._replace(lower=node.lower._replace(channels_used=at_least))
    return fewer, more


def _isolation(solution: NodeSolution) -> Floats:
    """Return the values of the variable ``isolated``."""
    return np.asarray(solution.choices.tuned.sum(axis=1) - solution.choices.channels_used)


def _relative_size(child: _OpenNode, parent: NodeSolution, target: float) -> float:
    """Estimate a child's share of its parent's tree, by how far their bounds exceed the target."""
    assert child.solution is not None
    if child.solution.objective >= parent.objective or parent.objective <= target:
        return 1.0
    share = (child.solution.objective - target) / (parent.objective - target)
    return _MIN_CHILD_SIZE + (1 - _MIN_CHILD_SIZE) * share


def _with_channel(node: Node, router: int, channel: int) -> Node:
    tuned = _changed(node.lower.tuned, (router, channel), 1)
    return node._replace(lower=node.lower._replace(tuned=tuned))


def _without_channels(node: Node, router: int, channels: list[int]) -> Node:
    return _with_allowed(node, _changed(node.upper.tuned, (router, channels), 0))


def _with_allowed(node: Node, allowed: Floats) -> Node:
    return node._replace(upper=node.upper._replace(tuned=np.minimum(node.upper.tuned, allowed)))


def _changed(array: Floats, index: int | tuple[int, int | list[int]], value: float) -> Floats:
    """Return a copy of an array, with some entries set to a value."""
    copy = array.copy()
    copy[index] = value
    return copy
