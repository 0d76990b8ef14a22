"""The procedure that ``auto`` and ``exact`` share: first plans, the search and the bounds.

docs/capacity-methods.md describes it for users. The shares of time in this module were tuned, and
each is a share of the time that is left at that moment.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.base.errors import InputError, NotApplicableError, NumericalRangeError
from optmesh.core.result import BOUND_SLACK, OPTIMAL_GAP
from optmesh.core.run import InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity.joint import chosen_assignment, joint_model, warm_start
from optmesh.heuristics.capacity.common import (
    common_channel_assignment,
    improves_on,
    route_and_offer,
)
from optmesh.heuristics.capacity.current import current_plan, relabel_to_match_current
from optmesh.heuristics.capacity.search import Search
from optmesh.heuristics.capacity.starts import (
    first_gateways,
    lower_demand_instance,
    single_channel_instance,
    tree_assignment,
)
from optmesh.network.model import has_current_channels
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import assignment_of
from optmesh.problems.instance import Instance
from optmesh.solving.capacity import shortfall
from optmesh.solving.capacity.bounds import RelaxationBounds
from optmesh.solving.capacity.gateway_tree import GatewayTree
from optmesh.solving.strategy import Strategy

# The shares of the time for the steps that look for a first plan.
_CURRENT_PLAN_SHARE = 0.3
_FIRST_ROUND_SHARE = 0.9
_COMMON_CHANNEL_SHARE = 0.25
_RETRY_SHARE = 0.2
_ONE_CHANNEL_PLACEMENT_SHARE = 0.3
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
_RETRY_PATIENCE = 2
_AUTO_PATIENCE = 12
_EXACT_PATIENCE = 6

# The time that is kept for routing the last assignment: as a multiple of the time of a fitness LP
# or of an earlier routing, and at most as a share of the time that is left.
_RESERVE_PER_FITNESS_LP = 20
_RESERVE_PER_ROUTING = 2
_MAX_RESERVE_SHARE = 0.25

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

# On a tiny instance, the MILP comes before the search, with a share of the time and at most some
# seconds. Tiny means few routers, few pairs of a link and a channel, and amounts that are not so
# far apart that the solver could lose accuracy.
_MAX_TINY_ROUTERS = 12
_MAX_TINY_PAIRS = 100
_MAX_TINY_MAGNITUDE_RATIO = 100_000
_TINY_MILP_SHARE = 0.2
_TINY_MILP_SECONDS = 1.0

# With more links than this, the first plan routes on trees alone, so that there is one at once.
_MANY_LINKS = 1000
# Once an instance is proven infeasible, finding out by how much may take this many seconds.
_SHORTFALL_SECONDS = 10.0
# Other solvers run with their default tolerances, which do not cope with a wider range of amounts.
_MAX_MAGNITUDE_RATIO_FOR_OTHER_SOLVERS = 100_000


def require_suitable_solver(data: CapacityData, solver: str) -> None:
    """Refuse a solver other than HiGHS if the instance's numbers are too far apart for it."""
    limit = _MAX_MAGNITUDE_RATIO_FOR_OTHER_SOLVERS
    if solver != HIGHS and data.magnitude_ratio > limit:
        raise InputError(
            f"the rates and demands span a factor above {limit:,}, which is too wide for the "
            "default tolerances of other solvers; leave out the option solver to use HiGHS"
        )


class Optimizer:
    """Solves one instance. The run holds the best plan and the best bound at every moment."""

    def __init__(self, instance: Instance, run: Run, strategy: Strategy) -> None:
        self._instance = instance
        self._data = data_of(instance)
        self._run = run
        self._strategy = strategy
        self._search = Search(self._data, run)
        self._bounds = RelaxationBounds(self._data, run, self._search.suggested_gateways)
        self._tree: GatewayTree | None = None
        self._tree_failure: str | None = None
        self._reserved_seconds = 0.0  # The time that is kept for routing the last assignment.
        self._last_routed_plan: object = None  # The last best plan that the Pyomo model made.

    def optimize(self) -> None:
        """Find a first plan, improve the plan and the bound, and tidy up the best plan."""
        require_suitable_solver(self._data, self._strategy.solver)
        plan_in_use = self._offer_current_plan()
        self._find_first_plans()
        if self._run.best is None and self._strategy.search:
            self._retry_search()
        if self._run.best is None:
            self._meet_lower_demands()
        with suppress(OutOfTimeError):
            self._close_gap()
        self._reroute_best_plan()
        self._prefer_current_channels(plan_in_use)
        if self._has_gap():
            self._run.note_failure(self._tree_failure)

    # Finding a first plan

    def _offer_current_plan(self) -> CapacityPlan | None:
        """Offer and return the plan on the routers' current channels, if they allow one."""
        if not has_current_channels(self._instance.network):
            return None
        try:
            plan, _ = current_plan(self._instance, self._run.clock.portion(_CURRENT_PLAN_SHARE))
        except (NotApplicableError, NoPlanError, OutOfTimeError):
            return None
        self._run.offer(plan)
        return plan

    def _find_first_plans(self) -> None:
        """Prove the counting bound, and try trees, one round of search, and a common channel."""
        run = self._run
        data = self._data
        run.prove(data.counting_bound)
        run.stage = "first plans"
        gateways = first_gateways(data)
        is_large = len(data.mesh.links) > _MANY_LINKS
        if self._strategy.search:
            if self._is_tiny():
                self._try_milp_first(gateways)
            if is_large:
                assignment, tree_links = tree_assignment(data, gateways, run.rng)
                self._route_and_offer(assignment, usable=tree_links)
            self._search.run_rounds(run.clock.portion(_FIRST_ROUND_SHARE), max_rounds=1)
            routing_seconds = _RESERVE_PER_FITNESS_LP * self._search.lp_seconds
            if routing_seconds < run.clock.remaining / 2:
                self._reserve_time(routing_seconds)
        if run.solved or (is_large and self._search.best is not None):
            return
        self._offer_if_better(common_channel_assignment(data, gateways))

    def _is_tiny(self) -> bool:
        """Tell whether HiGHS will probably solve the MILP before the kernels could be loaded."""
        data = self._data
        return (
            self._strategy.solver == HIGHS
            and data.router_count <= _MAX_TINY_ROUTERS
            and len(data.mesh.links) * data.channel_count <= _MAX_TINY_PAIRS
            and data.magnitude_ratio <= _MAX_TINY_MAGNITUDE_RATIO
        )

    def _try_milp_first(self, gateways: Bools) -> None:
        """Start from a common channel, and give the MILP a short time. This calls no kernel."""
        run = self._run
        self._route_and_offer(common_channel_assignment(self._data, gateways))
        if run.best is not None and not run.solved:
            with suppress(OutOfTimeError):
                self._solve_milp(run.clock.portion(_TINY_MILP_SHARE, at_most=_TINY_MILP_SECONDS))

    def _retry_search(self) -> None:
        """Search a little longer for a first plan, unless the relaxation rules one out."""
        self._bounds.solve_pooled(self._run.clock)
        if not self._bounds.proven_infeasible:
            clock = self._run.clock.portion(_RETRY_SHARE)
            self._search.run_rounds(clock, patience=_RETRY_PATIENCE)

    def _meet_lower_demands(self) -> None:
        """Find a plan by maximising the share of the lower demands that is met.

        If that share stays below 1, it raises InfeasibleError given a proof, and NoPlanError if
        the time is up. Otherwise it returns without a plan, and leaves the decision to the MILP.
        """
        run = self._run
        if self._place_gateways_on_one_channel():
            return
        run.stage = "meeting the lower demands"
        seconds = _SHORTFALL_SECONDS if self._bounds.proven_infeasible else run.clock.remaining
        clock = run.clock.portion(at_most=seconds)
        auxiliary = self._auxiliary_optimizer(lower_demand_instance(self._instance), clock)
        auxiliary.optimize()
        if self._adopt_assignment_of(auxiliary):
            return
        met = auxiliary._run.objective or 0.0
        bound = auxiliary._run.bound
        if bound is not None and bound < 1 - BOUND_SLACK:
            raise InfeasibleError(shortfall.describe_proven_shortfall(met, bound))
        if self._bounds.proven_infeasible:
            raise InfeasibleError(shortfall.describe_shortfall_without_bound(met))
        if run.clock.remaining <= self._reserved_seconds:
            raise NoPlanError(shortfall.describe_unproven_shortfall(met))

    def _place_gateways_on_one_channel(self) -> bool:
        """Try the much smaller MILP with one channel, and return whether it gave a plan."""
        data = self._data
        applies = bool(data.place_gateways) and data.channel_count > 1 and not data.restricted
        if not applies or self._bounds.proven_infeasible:
            return False
        self._run.stage = "placing gateways on one channel"
        one_channel = single_channel_instance(self._instance)
        clock = self._run.clock.portion(_ONE_CHANNEL_PLACEMENT_SHARE)
        auxiliary = self._auxiliary_optimizer(one_channel, clock)
        with suppress(NoPlanError, OutOfTimeError):
            auxiliary._find_first_plans()
            auxiliary._solve_milp(clock)
        return self._adopt_assignment_of(auxiliary)

    def _auxiliary_optimizer(self, instance: Instance, clock: Clock) -> "Optimizer":
        """Create an optimizer for a related instance. It has its own run, and so its own bounds."""
        run = Run(instance, self._run.seed, clock, self._run.cores)
        return Optimizer(instance, run, self._strategy)

    def _adopt_assignment_of(self, auxiliary: "Optimizer") -> bool:
        """Route another optimizer's best assignment here, and return whether it gave a plan."""
        plan = auxiliary._best_plan()
        if plan is None:
            return False
        return self._route_and_offer(assignment_of(self._data, plan))

    # Improving the plan and the bound

    def _close_gap(self) -> None:
        """Divide the remaining time between the search and the bounds."""
        run = self._run
        if run.solved:
            return
        only_milp = self._strategy.exact and not self._strategy.search
        if run.best is None or only_milp:
            self._solve_milp(self._clock_before_reserve())
        elif run.cores > 1 and (self._uses_tree() or not self._strategy.exact):
            self._search_beside_bound()
        elif self._strategy.exact:
            self._search_then_bound(_EXACT_SEARCH_SHARE, _EXACT_PATIENCE)
        else:
            self._search_then_bound(_AUTO_SEARCH_SHARE, _AUTO_PATIENCE)
            self._search.run_rounds(self._clock_before_reserve())

    def _search_beside_bound(self) -> None:
        """Search on one core and work on the bound on another. ``exact`` ends with the latter."""
        finished = threading.Event()

        def tighten_bound(clock: Clock) -> None:
            try:
                self._tighten_bound(clock)
            finally:
                if self._strategy.exact:
                    finished.set()

        clock = self._clock_before_reserve().until(finished.is_set)
        self._run.run_in_parallel(self._search_and_help_tree, tighten_bound, clock)

    def _search_then_bound(self, search_share: float, patience: int) -> None:
        """On one core, search for a share of the time, and then work on the bound."""
        # The cheap bound comes first, so that the search can stop as soon as it reaches it.
        self._solve_pooled(self._run.clock)
        self._run.stage = "searching"
        self._search.run_rounds(self._clock_before_reserve().portion(search_share), patience)
        with suppress(OutOfTimeError):
            self._tighten_bound(self._clock_before_reserve())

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
                self._instance, run, self._offer_if_better, self._search, clock
            )
            # The building counts some work itself, but too little if there are many conflicts.
            uncounted_work = max(0.0, self._tree_build_seconds() - stopwatch.elapsed)
            clock.spend(min(uncounted_work, clock.remaining))
            self._tree.work(clock)
        if not clock.expired:
            self._solve_milp(clock)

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
            self._solve_milp(clock)

    def _milp_fits_in(self, seconds: float) -> bool:
        pairs = len(self._data.mesh.links) * self._data.channel_count
        seconds = min(max(seconds, _MIN_MILP_SECONDS), _MAX_MILP_SECONDS)
        return pairs <= _MILP_PAIRS_PER_SECOND * seconds

    def _assignment_for_regions(self) -> Assignment | None:
        """Return the search's best assignment, or the run's if the search has none."""
        if self._search.best is not None:
            return self._search.best
        return self._best_assignment()

    def _solve_milp(self, clock: Clock) -> None:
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
        start = self._best_assignment()
        if start is not None:
            warm_start(model, data, start)
        run.stage = "solving the MILP"
        outcome = solve_model(model, clock, self._strategy.solver, report)
        run.note_failure(outcome.failure)
        if outcome.objective is not None:
            self._route_and_offer(chosen_assignment(model))
        run.prove(outcome.bound)
        if outcome.termination == "infeasible" and run.best is None:
            raise InfeasibleError("the lower demands cannot be met, though the shortfall is tiny")
        if outcome.termination != "stopped" and self._has_gap():
            run.notes.append(
                "the solver ended without closing the gap, so more time will not help; the rates "
                f"and demands span a factor of {data.magnitude_ratio:.3g}, which limits its "
                "accuracy"
            )

    # Tidying up the best plan

    def _reroute_best_plan(self) -> None:
        """Route the best assignment with the Pyomo model, if its plan came from the fitness LP.

        The fitness LP breaks no ties. So its plans may take detours, and with the fair objective
        they do not spend spare airtime on throughput.
        """
        plan = self._best_plan()
        if plan is None or plan is self._last_routed_plan:
            return
        self._run.stage = "routing"
        try:
            self._route_and_offer(assignment_of(self._data, plan))
        except OutOfTimeError:
            if self._data.fair:
                self._run.notes.append(
                    "the time was too short to use the spare airtime for more throughput"
                )

    def _prefer_current_channels(self, plan_in_use: CapacityPlan | None) -> None:
        """Avoid retuning radios for no gain. Of equally good plans, the run keeps the last."""
        best_plan = self._best_plan()
        if best_plan is None or not has_current_channels(self._instance.network):
            return
        self._run.offer(relabel_to_match_current(self._data, best_plan))
        if plan_in_use is not None:
            self._run.offer(plan_in_use)

    # Steps that all stages use

    def _has_gap(self) -> bool:
        gap = self._run.gap
        return gap is not None and gap > OPTIMAL_GAP

    def _best_plan(self) -> CapacityPlan | None:
        if self._run.best is None:
            return None
        plan, _ = self._run.best
        assert isinstance(plan, CapacityPlan)
        return plan

    def _best_assignment(self) -> Assignment | None:
        plan = self._best_plan()
        return None if plan is None else assignment_of(self._data, plan)

    def _reserve_time(self, seconds: float) -> None:
        """Keep at least this much time for routing the last assignment, within a limit."""
        affordable = min(seconds, _MAX_RESERVE_SHARE * self._run.clock.remaining)
        self._reserved_seconds = max(self._reserved_seconds, affordable)

    def _clock_before_reserve(self) -> Clock:
        """Return a clock that ends when only the reserved time is left."""
        return self._run.clock.portion(reserve=self._reserved_seconds)

    def _offer_if_better(self, assignment: Assignment) -> None:
        """Route and offer an assignment. If there is a plan already, ask the fitness LP first."""
        if self._run.best is not None:
            clock = self._run.clock.portion(_COMMON_CHANNEL_SHARE)
            try:
                value = Fitness(self._data, clock)(assignment)
            except OutOfTimeError:
                value = INFEASIBLE
            self._reserve_time(_RESERVE_PER_FITNESS_LP * clock.elapsed)
            if not improves_on(value, self._run.objective or 0.0):
                return
        self._route_and_offer(assignment)

    def _route_and_offer(self, assignment: Assignment, usable: Bools | None = None) -> bool:
        """Offer an assignment's plan, and return whether it could meet the lower demands."""
        assignment = _drop_unconnected_radios(self._data, assignment)
        stopwatch = self._run.clock.portion()
        plan = route_and_offer(self._data, assignment, self._run, usable)
        self._reserve_time(_RESERVE_PER_ROUTING * stopwatch.elapsed)
        if plan is not None and plan is self._best_plan():
            self._last_routed_plan = plan
        return plan is not None


def _drop_unconnected_radios(data: CapacityData, assignment: Assignment) -> Assignment:
    """Remove each radio that reaches no neighbour, unless it is fixed or its router's last."""
    has_live_link = data.sum_at_routers(data.live_links(assignment.tuned)) > 0
    tuned = data.fixed_channels | has_live_link
    without_channel = ~tuned.any(axis=1)
    tuned[without_channel, assignment.tuned[without_channel].argmax(axis=1)] = True
    return Assignment(tuned=tuned, gateways=assignment.gateways)
