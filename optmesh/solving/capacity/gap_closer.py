"""Dividing the time of ``auto`` and ``exact`` between the search and the bounds.

The shares of time in this module were tuned, and each is a share of the time that is left at that
moment.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.base.errors import NumericalRangeError
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import InfeasibleError, Run
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.capacity.joint import chosen_assignment, joint_model, warm_start
from optmesh.heuristics.capacity.search import Search
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.problems.instance import Instance
from optmesh.solving.capacity.bounds import RelaxationBounds
from optmesh.solving.capacity.gateway_tree import GatewayTree
from optmesh.solving.capacity.plan_router import PlanRouter
from optmesh.solving.strategy import Strategy

# The share of the time for the search before the bounds, where the two take turns.
_AUTO_SEARCH_SHARE = 0.5
_EXACT_SEARCH_SHARE = 0.1
# The share of the time for the bounds from regions, if the MILP is to follow them.
_AUTO_REGIONS_SHARE = 0.6
_EXACT_REGIONS_SHARE = 0.3
# The share of the time for the pooled relaxation and the regions, if the tree is to follow them.
_RELAXATIONS_SHARE = 0.1
# With more routers than this, a region often closes the gap, so the regions get a larger share.
_MAX_ROUTERS_FOR_EARLY_TREE = 64
# The share of the time after which the search's thread helps with placements, even if not stalled.
_SEARCH_TURN_SHARE = 0.15

# The number of rounds without an improvement after which a search gives way to the next step.
_AUTO_PATIENCE = 12
_EXACT_PATIENCE = 6

# auto tries the MILP only if it has at most this many pairs of a link and a channel for each second
# that is left, where the seconds are held within a range. A larger one adds nothing in the time.
_MILP_PAIRS_PER_SECOND = 30
_MIN_MILP_SECONDS = 10
_MAX_MILP_SECONDS = 100

# The branch and bound of gateway_tree.py takes the MILP's place up to this many pairs and links.
_MAX_TREE_PAIRS = 1500
_MAX_TREE_LINKS = 500
# The estimated seconds to build the tree: for each channel, per link and per conflict of two links.
_BUILD_SECONDS_PER_LINK = 6e-4
_BUILD_SECONDS_PER_CONFLICT = 5e-6
# If the building takes more than this share of the time, the relaxations' time is not cut for it.
_SLOW_BUILD_SHARE = 0.1
# With amounts that are further apart than this factor, the tree is slower than the MILP.
_MAX_TREE_MAGNITUDE_RATIO = 100_000


class GapCloser:
    """Improves a run's plan and bound by the steps that suit the instance and the cores."""

    def __init__(
        self,
        instance: Instance,
        run: Run,
        strategy: Strategy,
        search: Search,
        bounds: RelaxationBounds,
        plans: PlanRouter,
    ) -> None:
        self._instance = instance
        self._data = data_of(instance)
        self._run = run
        self._strategy = strategy
        self._search = search
        self._bounds = bounds
        self._plans = plans
        self._tree: GatewayTree | None = None
        self._tree_failure: str | None = None

    def close_gap(self) -> None:
        """Divide the remaining time between the search and the bounds."""
        run = self._run
        if run.solved:
            return
        only_milp = self._strategy.exact and not self._strategy.search
        if run.best is None or only_milp:
            self.solve_milp(self._plans.clock_before_reserve())
        elif run.cores > 1 and (self._uses_tree() or not self._strategy.exact):
            self._search_beside_bound()
        elif self._strategy.exact:
            self._search_then_bound(_EXACT_SEARCH_SHARE, _EXACT_PATIENCE)
        else:
            self._search_then_bound(_AUTO_SEARCH_SHARE, _AUTO_PATIENCE)
            self._search.run_rounds(self._plans.clock_before_reserve())

    def note_tree_failure(self) -> None:
        """Add a note to the run if the tree has failed and a gap remains."""
        if self._has_gap():
            self._run.note_failure(self._tree_failure)

    def _search_beside_bound(self) -> None:
        """Search on one core and work on the bound on another. ``exact`` ends with the latter."""
        finished = threading.Event()

        def tighten_bound(clock: Clock) -> None:
            try:
                self._tighten_bound(clock)
            finally:
                if self._strategy.exact:
                    finished.set()

        clock = self._plans.clock_before_reserve().until(finished.is_set)
        self._run.run_in_parallel(self._search_and_help_tree, tighten_bound, clock)

    def _search_then_bound(self, search_share: float, patience: int) -> None:
        """On one core, search for a share of the time, and then work on the bound."""
        # The cheap bound comes first, so that the search can stop as soon as it reaches it.
        self._solve_pooled(self._run.clock)
        self._run.stage = "searching"
        self._search.run_rounds(self._plans.clock_before_reserve().portion(search_share), patience)
        with suppress(OutOfTimeError):
            self._tighten_bound(self._plans.clock_before_reserve())

    def _search_and_help_tree(self, clock: Clock) -> None:
        """Search. If gateways are to be placed, share the tree's work once the search stalls."""
        if not (self._uses_tree() and self._data.place_gateways):
            self._search.run_rounds(clock)
            return
        clock = clock.until(lambda: self._run.solved)
        turn_seconds = _SEARCH_TURN_SHARE * clock.remaining
        while not clock.expired:
            self._search.run_rounds(clock.portion(at_most=turn_seconds), _AUTO_PATIENCE)
            if self._tree is not None:
                with self._until_tree_fails():
                    self._tree.work(clock, wait=False)

    def _uses_tree(self) -> bool:
        """Tell whether optmesh's own branch and bound is to come before the MILP."""
        links = len(self._data.mesh.links)
        fits = 0 < links <= _MAX_TREE_LINKS and links * self._data.channel_count <= _MAX_TREE_PAIRS
        is_well_scaled = self._data.magnitude_ratio <= _MAX_TREE_MAGNITUDE_RATIO
        return fits and is_well_scaled and self._strategy.solver == HIGHS

    @contextmanager
    def _until_tree_fails(self) -> Iterator[None]:
        """End a block if the tree fails. That gets a note only if a gap remains in the end."""
        try:
            yield
        except (SolverFailedError, NumericalRangeError) as error:
            self._tree_failure = f"optmesh's own branch and bound failed: {error}"

    def _tree_build_seconds(self) -> float:
        """Estimate the time to build the tree from sizes alone, so that it also serves as work."""
        data = self._data
        for_links = _BUILD_SECONDS_PER_LINK * len(data.mesh.links)
        for_conflicts = _BUILD_SECONDS_PER_CONFLICT * int(data.conflicts.sum())
        return data.channel_count * (for_links + for_conflicts)

    def _solve_pooled(self, clock: Clock) -> None:
        """Solve the pooled relaxation, in less time if the tree will soon give a better bound."""
        if self._uses_tree() and self._tree_build_seconds() <= _SLOW_BUILD_SHARE * clock.remaining:
            clock = self._clock_for_relaxations(clock)
        self._bounds.solve_pooled(clock)

    def _clock_for_relaxations(self, clock: Clock) -> Clock:
        """Return the time for the relaxations, if the tree is to follow them."""
        is_small = self._data.router_count <= _MAX_ROUTERS_FOR_EARLY_TREE
        if is_small or self._data.place_gateways:
            return clock.portion(_RELAXATIONS_SHARE)
        return clock.portion(_AUTO_REGIONS_SHARE)

    def _tighten_bound(self, clock: Clock) -> None:
        """Improve the bound by the steps that suit the instance's size."""
        clock = clock.until(lambda: self._run.solved)
        if self._uses_tree():
            self._bound_with_tree(clock)
        else:
            self._bound_with_regions(clock)

    def _bound_with_tree(self, clock: Clock) -> None:
        """Try the relaxations, and then search the tree. The MILP is the last resort."""
        run = self._run
        relaxations_clock = self._clock_for_relaxations(clock)
        self._solve_pooled(clock)
        if not self._data.place_gateways:
            self._bounds.solve_regions(self._assignment_for_regions, relaxations_clock)
        clock.check()
        run.stage = "branch and bound"
        with self._until_tree_fails():
            stopwatch = clock.portion()
            self._tree = GatewayTree(
                self._instance, run, self._plans.offer_if_better, self._search, clock
            )
            # The building counts some work itself, but too little if there are many conflicts.
            uncounted_work = max(0.0, self._tree_build_seconds() - stopwatch.elapsed)
            clock.spend(min(uncounted_work, clock.remaining))
            self._tree.work(clock)
        if not clock.expired:
            self.solve_milp(clock)

    def _bound_with_regions(self, clock: Clock) -> None:
        """Solve the pooled relaxation, then those with regions, and then perhaps the MILP."""
        run = self._run
        self._bounds.solve_pooled(clock)
        use_milp = self._strategy.exact or self._milp_fits_in(clock.remaining)
        if self._strategy.exact:
            regions_share = _EXACT_REGIONS_SHARE
        elif use_milp:
            regions_share = _AUTO_REGIONS_SHARE
        else:
            regions_share = 1.0
        self._bounds.solve_regions(self._assignment_for_regions, clock.portion(regions_share))
        if use_milp and not run.solved:
            self.solve_milp(clock)

    def _milp_fits_in(self, seconds: float) -> bool:
        pairs = len(self._data.mesh.links) * self._data.channel_count
        seconds = min(max(seconds, _MIN_MILP_SECONDS), _MAX_MILP_SECONDS)
        return pairs <= _MILP_PAIRS_PER_SECOND * seconds

    def _assignment_for_regions(self) -> Assignment | None:
        """Return the search's best assignment, or the run's if the search has none."""
        if self._search.best is not None:
            return self._search.best
        return self._plans.best_assignment()

    def solve_milp(self, clock: Clock) -> None:
        """Solve the joint MILP from the best plan, and report its plan and its bound."""
        run = self._run
        data = self._data

        def report(progress: SolveOutcome) -> None:
            run.record(progress.objective)
            run.prove(progress.bound)

        run.stage = "building the MILP"
        try:
            model = joint_model(data, clock)
        except OutOfTimeError:
            return
        start = self._plans.best_assignment()
        if start is not None:
            warm_start(model, data, start)
        run.stage = "solving the MILP"
        outcome = solve_model(model, clock, self._strategy.solver, report)
        run.note_failure(outcome.failure)
        if outcome.objective is not None:
            self._plans.route_and_offer(chosen_assignment(model))
        run.prove(outcome.bound)
        if outcome.termination == "infeasible" and run.best is None:
            raise InfeasibleError("the lower demands cannot be met, though the shortfall is tiny")
        if outcome.termination != "stopped" and self._has_gap():
            run.notes.append(
                "the solver ended without closing the gap, so more time will not help; the rates "
                f"and demands span a factor of {data.magnitude_ratio:.3g}, which limits its "
                "accuracy"
            )

    def _has_gap(self) -> bool:
        gap = self._run.gap
        return gap is not None and gap > OPTIMAL_GAP
