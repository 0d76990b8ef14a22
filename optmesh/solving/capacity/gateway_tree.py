"""A best-first branch and bound over the gateways, whose leaves are searched over the channels.

Every plan is, up to a symmetry, in an open or a closed part of this tree. So the largest bound of
any part holds for the instance at every moment. If the gateways are given, there is only one part.

A part whose gateways are all decided is worked off in *stages*. Each stage is a new search that
lowers the part's bound to a target between that bound and the best plan. The constants were tuned.
"""

import heapq
import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.base.clock import Clock
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.capacity.node_lp import NodeLp
from optmesh.formulations.capacity.node_program import NodeProgram, NodeSolution
from optmesh.heuristics.capacity.search import Search
from optmesh.problems.capacity.data import Assignment
from optmesh.problems.instance import Instance
from optmesh.solving.capacity.channel_tree import Stage, gateway_count_bound
from optmesh.solving.capacity.symmetry import find_symmetries

# The share of the time for finding symmetries, and the most seconds.
_SYMMETRY_SHARE = 0.05
_MAX_SYMMETRY_SECONDS = 1.0
# The search with groups has the long turns at first if there are more links than this per router.
_DENSE_LINKS_PER_ROUTER = 2
# A stage aims to leave this share of a placement's gap, and gives up after one turn of each search.
_GAP_LEFT_BY_BOLD_STAGE = 0.3
# No more such stages start once this many more of them have given up than have ended.
_MAX_BOLD_FAILURES = 3
# Once a stage has given up, the later ones leave this share, and have no limit.
_GAP_LEFT_BY_CAREFUL_STAGE = 0.65
# With each turn of an unfinished stage, its placement falls back in the queue as if its bound were
# lower by this share. Another placement with about the same bound may have a better plan.
_SETBACK_PER_TURN = 0.001
_MAX_SETBACKS = 4
# A stage that would leave a smaller relative gap than this closes it.
_SMALLEST_GAP = 0.004
# The work that the heuristic search gets for a new placement, and after each unfinished turn.
_SEARCH_WORK_PER_PLACEMENT = 0.01
_SEARCH_WORK_PER_TURN = 0.04
# A thread that waits for a part tests its clock this often.
_WAIT_SECONDS = 0.02


@dataclass(frozen=True)
class _Part:
    """The plans in which some routers are gateways, and some others are not.

    Attributes
    ----------
    chosen, excluded
        The masks of these two sets of routers.
    bound
        A value that none of the plans exceeds.
    gateway_shares
        The values of the gateway variables in the part's relaxation, once that has been solved.
    is_screened
        Whether the bound takes into account that each gateway has a whole number of radios.
    is_hard
        Whether its stages are to be careful ones.
    stage, turns
        Its unfinished stage, if any, and the number of turns which that has had.
    """

    chosen: Bools
    excluded: Bools
    bound: float
    gateway_shares: Floats | None = None
    is_screened: bool = False
    is_hard: bool = False
    stage: Stage | None = None
    turns: int = 0

    @property
    def is_placement(self) -> bool:
        """Whether it is decided for every router if it is a gateway."""
        return bool((self.chosen | self.excluded).all())


class GatewayTree:
    """The parts that are left to search. Several threads may call ``work`` at once.

    The tree reports each better bound to the run, and hands assignments to ``offer``. It lets
    ``search`` try the placements that it cannot rule out. The constructor raises OutOfTimeError if
    the clock expires.
    """

    def __init__(
        self,
        instance: Instance,
        run: Run,
        offer: Callable[[Assignment], object],
        search: Search,
        clock: Clock,
    ) -> None:
        self._arrays = NodeProgram(instance, clock)
        self._data = data = self._arrays.data
        self._pooled_arrays = self._arrays.pooled()
        self._run = run
        self._offer = offer
        self._search = search
        self._lock = threading.Condition()
        self._numbers = itertools.count()
        self._queue: list[tuple[float, int, _Part]] = []
        self._bounds_in_work: list[float] = []  # Those of the parts that threads have taken.
        self._closed_bound = 0.0  # A plan with the objective 0 need not be in the tree's model.
        self._seen_placements: set[bytes] = set()
        self._bold_failures = 0
        self._groups_won = len(data.mesh.links) > _DENSE_LINKS_PER_ROUTER * data.router_count

        if data.place_gateways:
            symmetry_clock = clock.portion(_SYMMETRY_SHARE, at_most=_MAX_SYMMETRY_SECONDS)
            self._symmetries = find_symmetries(data, symmetry_clock)
            excluded = np.zeros(data.router_count, dtype=bool)
        else:
            excluded = ~data.fixed_gateways
        self._push(_Part(data.fixed_gateways, excluded, bound=data.counting_bound))

    def work(self, clock: Clock, *, wait: bool = True) -> None:
        """Take the first part of the queue again and again, until all are closed.

        If ``wait`` is false, it also returns when other threads have taken all open parts.

        It raises OutOfTimeError if the clock expires, and SolverFailedError if HiGHS fails. The
        part that it was working on then goes back into the queue.
        """
        lp = NodeLp(self._arrays)
        pooled_lp = NodeLp(self._pooled_arrays)
        while (part := self._take(clock, wait=wait)) is not None:
            successors = [replace(part, stage=None, turns=0)]  # An error spoils a stage.
            try:
                if part.bound <= self._cutoff():
                    successors = self._close(part.bound)
                elif part.gateway_shares is None:
                    successors = self._solve_relaxation(part, pooled_lp, clock)
                elif not part.is_placement:
                    successors = self._branch(part, part.gateway_shares)
                elif not part.is_screened:
                    successors = self._screen(part, pooled_lp, clock)
                else:
                    successors = self._run_stage(part, lp, clock)
            finally:
                self._replace(part, successors)

    def _cutoff(self) -> float:
        """Return the value up to which a bound counts as met by the best plan."""
        return (self._run.objective or 0.0) * (1 + CLOSED_GAP / 2)

    def _solve_relaxation(self, part: _Part, lp: NodeLp, clock: Clock) -> list[_Part]:
        solution = lp.solve(self._arrays.root(part.chosen, part.excluded), self._cutoff(), clock)
        if not isinstance(solution, NodeSolution):
            return self._close(solution)
        bound = min(part.bound, lp.bound())
        return [replace(part, bound=bound, gateway_shares=solution.choices.gateways)]

    def _branch(self, part: _Part, gateway_shares: Floats) -> list[_Part]:
        """Make a router a gateway in one child. In the other, exclude it and all its images.

        If an image is a gateway, a symmetry that keeps the part maps the plan into the first child.
        """
        router = np.where(part.chosen | part.excluded, -1.0, gateway_shares).argmax()
        keeps_part = (part.chosen[self._symmetries] == part.chosen).all(axis=1)
        keeps_part &= (part.excluded[self._symmetries] == part.excluded).all(axis=1)
        chosen = part.chosen.copy()
        chosen[router] = True
        excluded = part.excluded.copy()
        excluded[self._symmetries[keeps_part, router]] = True
        children = [
            self._new_part(part.chosen, excluded, part.bound),
            self._new_part(chosen, part.excluded, part.bound),
        ]
        return [child for child in children if child is not None]

    def _new_part(self, chosen: Bools, excluded: Bools, bound: float) -> _Part | None:
        """Return a part, or None if it has no placement, or only an image of an earlier one."""
        gateway_count = self._data.place_gateways or 0
        if (~excluded).sum() < gateway_count:
            return None
        if (~excluded).sum() == gateway_count:
            chosen = ~excluded
        if chosen.sum() < gateway_count:
            return _Part(chosen, excluded, bound)
        first_image = min(image.tobytes() for image in chosen[self._symmetries])
        with self._lock:
            if first_image in self._seen_placements:
                return None
            self._seen_placements.add(first_image)
        return _Part(chosen, ~chosen, bound)

    def _screen(self, part: _Part, lp: NodeLp, clock: Clock) -> list[_Part]:
        """Tighten a placement's bound cheaply, and look briefly for a good plan with it."""
        root = self._arrays.root(part.chosen, part.excluded)
        bound = gateway_count_bound(root, lp, self._cutoff(), clock)
        if bound > self._cutoff() and self._data.place_gateways:
            self._search.try_gateways(part.chosen, _SEARCH_WORK_PER_PLACEMENT, clock)
        return [replace(part, bound=min(part.bound, bound), is_screened=True)]

    def _run_stage(self, part: _Part, lp: NodeLp, clock: Clock) -> list[_Part]:
        """Give a placement's stage one turn, and return the placement unless that has closed it."""
        if self._bold_failures >= _MAX_BOLD_FAILURES:
            part = replace(part, is_hard=True)
        stage = part.stage or self._new_stage(part)
        bound = stage.take_turns(lp, clock)
        if not part.is_hard:
            self._bold_failures += 1 if bound is None else -1
        if bound is None:
            if self._data.place_gateways:
                self._search.try_gateways(part.chosen, _SEARCH_WORK_PER_TURN, clock)
            if part.is_hard:
                return [replace(part, stage=stage, turns=part.turns + 1)]
            return [replace(part, is_hard=True)]
        self._groups_won = stage.groups_lead
        if self._cutoff() < bound <= stage.target():
            return [replace(part, bound=bound, stage=None, turns=0)]
        # A bound above the target is due to rounding errors, so another stage would not help.
        return self._close(min(bound, part.bound))

    def _new_stage(self, part: _Part) -> Stage:
        share = _GAP_LEFT_BY_CAREFUL_STAGE if part.is_hard else _GAP_LEFT_BY_BOLD_STAGE
        gap_left = share * (part.bound - self._cutoff())
        stage_target = self._cutoff() + gap_left if gap_left > _SMALLEST_GAP * part.bound else 0.0

        def target() -> float:
            return max(stage_target, self._cutoff())

        root = self._arrays.root(part.chosen, part.excluded)
        return Stage(root, self._arrays, target, self._offer, groups_lead=self._groups_won)

    def _close(self, bound: float) -> list[_Part]:
        """Keep the bound of a part that is not searched further, and so has no successors."""
        with self._lock:
            self._closed_bound = max(self._closed_bound, bound)
        return []

    def _push(self, part: _Part) -> None:
        # Of equal bounds the latest comes first, so that the search reaches a placement soon.
        priority = part.bound * (1 - _SETBACK_PER_TURN * min(part.turns, _MAX_SETBACKS))
        heapq.heappush(self._queue, (-priority, -next(self._numbers), part))

    def _take(self, clock: Clock, *, wait: bool) -> _Part | None:
        """Return the first part of the queue, or None if there is none."""
        with self._lock:
            while wait and not self._queue and self._bounds_in_work:
                clock.check()
                self._lock.wait(_WAIT_SECONDS)
            if not self._queue:
                return None
            *_, part = heapq.heappop(self._queue)
            self._bounds_in_work.append(part.bound)
            return part

    def _replace(self, part: _Part, successors: list[_Part]) -> None:
        """Queue the successors of a part that was taken, and report the bound of the whole tree."""
        with self._lock:
            self._bounds_in_work.remove(part.bound)
            for successor in successors:
                self._push(successor)
            waiting = [waiting_part.bound for _, _, waiting_part in self._queue]
            bound = max([self._closed_bound, *self._bounds_in_work, *waiting])
            self._run.prove(bound)
            self._lock.notify_all()
