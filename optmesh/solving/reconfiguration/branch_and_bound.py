"""The branch and bound over routes and channels, which gives ``auto`` its bound.

A *pass* is a depth-first search that proves that no plan costs less than a *target*. It finds any
plan that does, and then lowers the target to that plan's cost. The passes have ever higher targets.
A pass that is stopped proves only the lowest bound among the nodes that it has left.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optmesh.base.clock import Clock
from optmesh.core.run import CLOSED_GAP
from optmesh.formulations.reconfiguration.branching import (
    LINK,
    PRUNED,
    ROOT,
    SINGLE_PLAN,
    empty_workspace,
    root_node,
    visit,
)
from optmesh.formulations.reconfiguration.route_table import route_table_of
from optmesh.formulations.reconfiguration.symmetry import interchangeable_channels
from optmesh.problems.reconfiguration.data import (
    NO_CHANNEL,
    Configuration,
    ReconfigurationData,
    Route,
)
from optmesh.problems.reconfiguration.goal import LIMIT_SLACK, Goal

# The highest target is this share below the best plan's cost, which is near enough to be optimal.
_TARGET_MARGIN = CLOSED_GAP / 10
# The limits are widened by this share, so that no rounding error prunes a plan that meets them.
_LIMIT_MARGIN = 1e-9

# The first target closes this share of the gap. Each later step is chosen so that its pass takes
# about _GROWTH times as long as the one before, and is within a factor of the previous step.
_FIRST_STEP = 0.05
_GROWTH = 3.0
_MAX_STEP_CHANGE = 2.0
# If even the first pass needs more than this share of the time, the network is too large.
_FIRST_PASS_SHARE = 0.2
# The last pass is planned to take this share of the remaining time.
_LAST_PASS_SHARE = 0.7
# Over this last share of its time, a pass lowers its target steadily to the bound that it started
# from. It then usually ends in time, with part of its gain.
_RETREAT_SHARE = 0.25

# The prices of a large network converge slowly, so its root gets a further visit for every
# so many flows.
_FLOWS_PER_ROOT_VISIT = 30

# What an iteration counts against a work limit for each entry that it reads. An entry is a hop of a
# route, or a crossing on a channel, or a link of a clique on a channel.
_WORK_PER_ENTRY = 2e-9


class Incumbent(NamedTuple):
    """The search's access to the best plan, which another thread may improve meanwhile.

    Attributes
    ----------
    cost
        Returns the cost of the best plan within the limits. It must be finite.
    consider
        Takes a configuration, which becomes the best if it is within the limits and cheaper.
    """

    cost: Callable[[], float]
    consider: Callable[[Configuration], object]


class _Child(NamedTuple):
    """A node that has yet to be visited: its parent's memory and bound, and a decision."""

    parent: NDArray[np.uint8]
    bound: float
    subject: int
    number: int = 0
    value: int = 0


class BranchAndBound:
    """The search for one goal.

    Parameters
    ----------
    data, goal
        The instance, and what to minimise.
    routes
        All routes of each active flow.
    least_peak
        A positive lower bound on ``max_utilization``.
    incumbent
        The best plan.
    clock
        The time for all of the work. If it expires in the constructor, that raises
        ``OutOfTimeError``.
    """

    def __init__(
        self,
        data: ReconfigurationData,
        goal: Goal,
        routes: list[list[Route]],
        least_peak: float,
        incumbent: Incumbent,
        clock: Clock,
    ) -> None:
        self._weights = goal.weights
        self._limits = (goal.limits + LIMIT_SLACK) * (1 + _LIMIT_MARGIN)
        self._incumbent = incumbent
        self._clock = clock
        self._routes = [route for routes_of_flow in routes for route in routes_of_flow]
        self._channel_classes = interchangeable_channels(data, goal)
        self._table = route_table_of(data, routes, clock)
        self._workspace = empty_workspace(self._table)
        self._node, self._memory = root_node(self._table, least_peak)
        self._root = self._memory.copy()
        entries_per_channel = len(self._table.crossing_link) + len(self._table.clique_links)
        entries = entries_per_channel * len(data.channels) + len(self._table.route_crossings)
        self._work_per_iteration = _WORK_PER_ENTRY * entries
        self._iterations = 0

    def raise_bound(self, bound: float, record: Callable[[float], None]) -> bool:
        """Raise a proven bound until it meets the best plan or time is up, and record each gain.

        Returns False if the search gave up early, because its first pass did not end.
        """
        step = _FIRST_STEP * (self._highest_target() - bound)
        previous_iterations = 0
        while bound < self._highest_target():
            is_first = previous_iterations == 0
            clock = self._clock.portion(_FIRST_PASS_SHARE if is_first else 1.0)
            self._iterations = 0
            proven = self.prove(bound + step, bound, clock)
            if proven > bound:
                record(proven)
            if clock.expired:
                return not is_first
            bound = proven

            # The effort grows about exponentially with the target.
            growth = self._iterations / max(1, previous_iterations)
            change = _MAX_STEP_CHANGE
            if growth > 1 and not is_first:
                change = math.log(self._wanted_growth(clock.elapsed)) / math.log(growth)
            step *= min(max(change, 1 / _MAX_STEP_CHANGE), _MAX_STEP_CHANGE)
            step = max(step, _TARGET_MARGIN * self._highest_target())
            previous_iterations = max(1, self._iterations)
        return True

    def _wanted_growth(self, seconds: float) -> float:
        """Return the factor by which the next pass may exceed the ``seconds`` of the last."""
        available = _LAST_PASS_SHARE * self._clock.remaining
        if available >= seconds * (_GROWTH + _GROWTH**2):
            return _GROWTH
        return max(1.0, available / seconds)  # There is no time for two more passes.

    def prove(self, target: float, fallback: float, clock: Clock) -> float:
        """Make one pass, and return the bound that it proves.

        That bound is the ``target``, unless the pass is stopped, or lowers the target because of a
        cheaper plan, or towards ``fallback`` for lack of time. What was pruned for one target stays
        so for any lower one.
        """
        planned_gain = target - fallback
        stack = [_Child(self._root, bound=0.0, subject=ROOT)]  # No cost is negative.
        further_root_visits = len(self._table.mbps) // _FLOWS_PER_ROOT_VISIT
        while stack and not clock.expired:
            kept_share = min(1.0, (1 - clock.progress) / _RETREAT_SHARE)
            target = min(target, fallback + kept_share * planned_gain, self._highest_target())
            child = stack.pop()
            if child.bound >= target:
                continue

            subject, number, bound = self._visit(child, target)
            if subject == PRUNED:
                continue
            if subject == SINGLE_PLAN:
                self._incumbent.consider(self._single_plan())
                continue
            saved = self._memory.copy()
            if further_root_visits > 0:
                further_root_visits -= 1
                stack.append(_Child(saved, bound, ROOT))
            else:
                values = self._channels_to_try(number) if subject == LINK else [0, 1]
                stack.extend(_Child(saved, bound, subject, number, value) for value in values)
        return min(target, self._highest_target(), *(child.bound for child in stack))

    def _highest_target(self) -> float:
        return self._incumbent.cost() * (1 - _TARGET_MARGIN)

    def _visit(self, child: _Child, target: float) -> tuple[int, int, float]:
        """Make a child the current node. Return what to decide next, and the child's bound."""
        self._memory[:] = child.parent
        subject, number, bound, iterations = visit(
            self._table,
            self._node,
            self._workspace,
            self._weights,
            self._limits,
            target,
            child.subject,
            child.number,
            child.value,
        )
        self._iterations += iterations
        self._clock.spend(iterations * self._work_per_iteration)
        return subject, number, max(bound, child.bound)

    def _channels_to_try(self, link: int) -> list[int]:
        """Return the values of a decision on a link.

        Among interchangeable channels that no settled link uses, the first stands for all, even
        if it is closed. Take a plan that has the link on another of them, and exchange the two
        channels throughout. The new plan obeys the same decisions and has the same terms, and no
        choice of such a plan is closed if it meets the limits and costs less than the target. So
        if the first channel is closed, the others hold no such plan either.
        """
        subproblem = self._node.subproblem
        in_use = set(self._workspace.known.channel.tolist())
        is_open = subproblem.channel_is_open[link].tolist()
        values = [] if subproblem.is_loaded[link] else [NO_CHANNEL]
        for channels in self._channel_classes:
            used = [channel for channel in channels if channel in in_use]
            unused = [channel for channel in channels if channel not in in_use]
            values.extend(channel for channel in used + unused[:1] if is_open[channel])
        return values

    def _single_plan(self) -> Configuration:
        """Return the configuration of a node that has nothing left to decide."""
        open_routes = np.flatnonzero(self._node.subproblem.route_is_open)
        return Configuration(
            routes=[self._routes[route] for route in open_routes],
            channels=self._workspace.known.channel.copy(),
        )
