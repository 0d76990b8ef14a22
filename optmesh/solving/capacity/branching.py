"""The ways to split a node of the search over channels, and the choice among them.

A node is split on a router's number of channels, on the channel that a router takes next, or on
whether a group of links is busy on a channel. Of channels that a node cannot tell apart, only one
is tried. The choice is made by *probing*, also known as strong branching: the children of several
promising splits are solved, and the split with the least left to prove is taken. docs/capacity.md
explains why no plan is lost. The constants were tuned.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import SolverFailedError
from optmesh.formulations.capacity.node_program import (
    INTEGER_TOLERANCE,
    Node,
    NodeProgram,
    NodeSolution,
    is_fractional,
)

# The two ways to branch on a router.
_ON_COUNT = 0
_ON_CHANNEL = 1

# The most splits on groups and on routers that are probed at one node.
_MAX_GROUP_PROBES = 6
_MAX_ROUTER_PROBES = 2
# A router's priority is the sum of a base, its airtime with this weight, and its congestion, which
# is at most 1. It falls by a factor with each hop from the gateways.
_BASE_PRIORITY = 0.01
_AIRTIME_WEIGHT = 0.03
_PRIORITY_PER_HOP = 0.5
_PRIORITY_PER_HOP_WITH_GROUPS = 0.85
_MAX_HOPS = 20  # Any further router counts as this far, so that its priority stays above 0.
_COUNT_PRIORITY = 2.0
# The weight of the latest node in the moving average of the congestion.
_CONGESTION_UPDATE = 0.1
# In a group's priority, each link's price is raised by this share of the highest one.
_BASE_PRICE = 0.02
# An open child counts as at least this share of its parent, however near the target its bound is.
_MIN_CHILD_SIZE = 0.1
# The exponent with which a split's priority counts in the choice among the probed ones.
_PRIORITY_EXPONENT = 0.2
# A split that has never been probed is taken to close this share of its children.
_INITIAL_SUCCESS = 0.5


class OpenNode(NamedTuple):
    """A node, with the solution of a relaxation that contains it, if one is known."""

    node: Node
    solution: NodeSolution | None = None


class _Split(NamedTuple):
    """The result of probing one split.

    Attributes
    ----------
    parent
        The node, without the channels that the probing has ruled out.
    children
        The children that may have a plan above the target, in the reverse order of their search.
    tried
        The number of all children, the closed ones included.
    """

    parent: Node
    children: list[OpenNode]
    tried: int


class _SuccessRates:
    """For each of some splits, the mean share of its children that its probes have closed."""

    def __init__(self, *shape: int) -> None:
        self._sums = np.full(shape, _INITIAL_SUCCESS)
        self._counts = np.ones(shape)

    @property
    def weights(self) -> Floats:
        """The factors for the priorities of the splits."""
        return np.asarray((self._sums / self._counts) ** 2)

    def record(self, index: int | tuple[int, int], success: float) -> None:
        self._sums[index] += success
        self._counts[index] += 1


class Brancher:
    """Splits the nodes of one search, and learns which splits work.

    Parameters
    ----------
    arrays
        The relaxation.
    root
        The root of the search, in which the gateways are decided.
    solve
        A function that returns a node's solution, or closes the node and returns None.
    use_groups
        Whether to branch on groups of links too.
    """

    def __init__(
        self,
        arrays: NodeProgram,
        root: Node,
        solve: Callable[[Node], NodeSolution | None],
        *,
        use_groups: bool,
    ) -> None:
        self._data = data = arrays.data
        self._groups = arrays.groups
        self._solve = solve
        self._max_group_probes = _MAX_GROUP_PROBES if use_groups else 0
        hops = data.with_cables.hops_to_nearest(root.lower.gateways > 0)
        per_hop = _PRIORITY_PER_HOP_WITH_GROUPS if use_groups else _PRIORITY_PER_HOP
        self._nearness = per_hop ** np.minimum(hops, _MAX_HOPS)
        self._congestion: Floats | None = None
        self._router_success = _SuccessRates(2, data.router_count)
        self._group_success = _SuccessRates(len(arrays.groups.members))
        self._channel_types = np.zeros(data.channel_count)
        for number, channels in enumerate(data.interchangeable_channels):
            self._channel_types[channels] = number

    def split(self, node: Node, solution: NodeSolution, target: float) -> list[OpenNode]:
        """Return the open children of a node in whose solution some channel is fractional.

        It raises SolverFailedError if it finds no split, since no children would close the node.
        """
        priorities = self._router_priorities(solution)
        at_gateways = priorities[_ON_COUNT] * node.lower.gateways
        if at_gateways.any():
            return self._probe_count(node, solution, int(at_gateways.argmax())).children

        best_children: list[OpenNode] = []
        best_score = math.inf
        for split, size, priority in self._probe(node, solution, priorities, target):
            if len(split.children) <= 1:
                return split.children
            node = split.parent
            score = size / priority**_PRIORITY_EXPONENT
            if score < best_score:
                best_children = split.children
                best_score = score
        if not best_children:
            raise SolverFailedError("the solution of an LP was too inexact to branch on")
        # What the later probes have ruled out holds for the children of an earlier one too.
        return [
            child._replace(node=child.node.with_upper("tuned", ..., node.upper.tuned))
            for child in best_children
        ]

    def _probe(
        self, node: Node, solution: NodeSolution, priorities: Floats, target: float
    ) -> Iterator[tuple[_Split, float, float]]:
        """Yield the most promising splits, each with the size of its children and its priority."""
        group_priorities = self._group_priorities(node, solution)
        for group in _highest(group_priorities.max(axis=1), self._max_group_probes):
            split = self._probe_group(node, group, int(group_priorities[group].argmax()))
            size = _size_of_children(split, solution, target)
            self._group_success.record(group, 1 - size / split.tried)
            yield split, size, priorities.max()
        for index in _highest(priorities.ravel(), _MAX_ROUTER_PROBES):
            way, router = divmod(index, self._data.router_count)
            if way == _ON_COUNT:
                split = self._probe_count(node, solution, router)
            else:
                split = self._probe_channels(node, solution, router)
            node = split.parent
            size = _size_of_children(split, solution, target)
            self._router_success.record((way, router), 1 - size / split.tried)
            yield split, size, priorities[way, router]

    def _router_priorities(self, solution: NodeSolution) -> Floats:
        """Rate both splits of each router. One that would not cut off the solution gets 0."""
        data = self._data
        airtime = solution.airtime.sum(axis=1).clip(min=0)
        congestion = data.sum_at_routers(solution.prices * airtime)
        if congestion.max() > 0:
            congestion /= congestion.max()
        if self._congestion is None:
            self._congestion = congestion
        self._congestion += _CONGESTION_UPDATE * (congestion - self._congestion)
        use = _BASE_PRIORITY + _AIRTIME_WEIGHT * data.sum_at_routers(airtime) + self._congestion
        priorities = use * self._nearness * self._router_success.weights

        has_wrong_count = is_fractional(solution.choices.isolated)
        if data.total_radios:
            has_wrong_count |= is_fractional(solution.choices.channels_used)
        priorities[_ON_COUNT] *= _COUNT_PRIORITY * has_wrong_count
        priorities[_ON_CHANNEL] *= is_fractional(solution.choices.tuned).any(axis=1)
        return np.asarray(priorities)

    def _group_priorities(self, node: Node, solution: NodeSolution) -> Floats:
        """Rate each group on each channel by the worth of its airtime, and the overload nearby."""
        is_undecided = node.lower.group_busy < node.upper.group_busy
        is_violated = is_undecided & is_fractional(solution.choices.group_busy)
        prices = solution.prices + _BASE_PRICE * solution.prices.max()
        worth = self._groups.members @ (prices[:, None] * solution.airtime)
        overload = self._groups.nearby @ solution.airtime - 1
        return np.asarray(is_violated * worth * overload * self._group_success.weights[:, None])

    def _probe_group(self, node: Node, group: int, channel: int) -> _Split:
        """Make a group idle on all channels like one channel, or else busy on that one."""
        signatures = self._channel_signatures(node)
        alike = np.flatnonzero((signatures == signatures[channel]).all(axis=1))
        idle = node.with_upper("group_busy", (group, alike), 0)
        busy = node.with_lower("group_busy", (group, channel), 1)
        return self._probe_pair(node, (idle, busy))

    def _probe_count(self, node: Node, solution: NodeSolution, router: int) -> _Split:
        """Branch on whether a router is isolated, or else on its number of channels."""
        is_partly_isolated = is_fractional(solution.choices.isolated)[router]
        count = 1 / 2 if is_partly_isolated else solution.choices.channels_used[router]
        return self._probe_pair(node, split_count(node, router, count))

    def _probe_pair(self, node: Node, pair: tuple[Node, Node]) -> _Split:
        children = [OpenNode(child, self._solve(child)) for child in pair]
        return _Split(node, [child for child in children if child.solution is not None], len(pair))

    def _probe_channels(self, node: Node, solution: NodeSolution, router: int) -> _Split:
        """Give a router one more channel in each child, and no more channels in the last.

        A child forbids the channels of the children before it, so that no plan is in two of them.
        """
        classes = self._channel_classes(node, solution, router)
        open_classes = []
        for channels in classes:
            if solution.choices.tuned[router, channels[0]] > 1 - INTEGER_TOLERANCE:
                probed: NodeSolution | None = solution
            else:
                probed = self._solve(node.with_lower("tuned", (router, channels[0]), 1))
            if probed is None:
                node = node.with_upper("tuned", (router, channels), 0)
            else:
                open_classes.append((channels, probed))

        min_channels = max(1, node.lower.channels_used[router])
        children = []
        rest = node
        for channels, probed in sorted(open_classes, key=lambda pair: pair[1].objective):
            if rest.upper.tuned[router].sum() >= min_channels:
                child = rest.with_lower("tuned", (router, channels[0]), 1)
                children.append(OpenNode(child, probed))
            rest = rest.with_upper("tuned", (router, channels), 0)
        tried = len(classes)
        if rest.lower.tuned[router].sum() >= min_channels:
            tried += 1
            probed = self._solve(rest)
            if probed is not None:
                children.append(OpenNode(rest, probed))
        return _Split(node, children, tried)

    def _channel_classes(self, node: Node, solution: NodeSolution, router: int) -> list[list[int]]:
        """Group a router's undecided channels into those that the node cannot tell apart.

        The channels that the solution gives the router most come first.
        """
        signatures = self._channel_signatures(node)
        classes: dict[bytes, list[int]] = {}
        for channel in np.argsort(-solution.choices.tuned[router], kind="stable").tolist():
            if node.lower.tuned[router, channel] < node.upper.tuned[router, channel]:
                classes.setdefault(signatures[channel].tobytes(), []).append(channel)
        return list(classes.values())

    def _channel_signatures(self, node: Node) -> Floats:
        """Return a row for each channel. Channels with equal rows are interchangeable in a node."""
        bounds = [node.lower.tuned, node.upper.tuned, node.lower.group_busy, node.upper.group_busy]
        return np.vstack([*bounds, self._channel_types]).T


def split_count(node: Node, router: int, count: float) -> tuple[Node, Node]:
    """Round a router's fractional number of channels down in one child, and up in the other."""
    fewer = node.with_upper("channels_used", router, math.floor(count))
    more = node.with_lower("channels_used", router, math.ceil(count))
    return fewer, more


def _highest(priorities: Floats, count: int) -> list[int]:
    """Return the indices of at most ``count`` positive priorities, the highest first."""
    order = np.argsort(-priorities, kind="stable")[:count]
    return [index for index in order.tolist() if priorities[index] > 0]


def _size_of_children(split: _Split, parent: NodeSolution, target: float) -> float:
    """Estimate the children's trees as a multiple of their parent's, from their objectives."""
    size = 0.0
    for child in split.children:
        assert child.solution is not None
        share = 1.0
        if parent.objective > target:
            share = (child.solution.objective - target) / (parent.objective - target)
        size += _MIN_CHILD_SIZE + (1 - _MIN_CHILD_SIZE) * min(max(share, 0.0), 1.0)
    return size
