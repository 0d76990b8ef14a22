"""The procedure that ``auto`` and ``exact`` share.

It makes first plans with SA-JRCA and improves them by simulated annealing. Lower bounds come from
counting, from the LP relaxation, from a branch and bound of our own and from the MILP. The two
methods differ only in their ``Strategy``, which says how the time is shared between these steps.
"""

import math
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NumericalRangeError
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import CLOSED_GAP, InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.solve import SolveOutcome, relaxation_bound, solve_model
from optmesh.formulations.reconfiguration.channels import estimate_model_size
from optmesh.formulations.reconfiguration.linear import linear_model
from optmesh.formulations.reconfiguration.relaxation import relaxed_model
from optmesh.formulations.reconfiguration.route_table import list_routes
from optmesh.formulations.reconfiguration.symmetry import relabel_to_channel_order
from optmesh.formulations.reconfiguration.values import read_configuration, write_configuration
from optmesh.heuristics.reconfiguration.annealing import anneal, restart
from optmesh.heuristics.reconfiguration.plans import plan_of, terms_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, sa_jrca_configuration
from optmesh.problems.reconfiguration.data import NO_CHANNEL, Configuration, ReconfigurationData
from optmesh.problems.reconfiguration.goal import Goal, single_term_weights
from optmesh.problems.reconfiguration.problem import CONTENTION, MAX_UTILIZATION, TERMS, Term
from optmesh.problems.reconfiguration.usage import Usage
from optmesh.solving.reconfiguration.branch_and_bound import BranchAndBound, Incumbent
from optmesh.solving.reconfiguration.counting_bounds import term_lower_bounds
from optmesh.solving.strategy import Strategy

# Each step gets a share of the time that is left when it begins. These shares were tuned.
_FIRST_ANNEALING_SHARE = 0.2
_SA_JRCA_SHARE = 0.05
_ANNEALING_SHARE_OF_AUTO = 0.5  # Before the bound, if there is only one core.
_ANNEALING_SHARE_OF_EXACT = 0.1
_MILP_SHARE = 0.98  # The rest is for reading the solution and checking the plan.
_ROUTE_LISTING_SHARE = 0.1
_BRANCHING_SHARE_BEFORE_MILP = 0.5
_BRANCHING_SHARE_OF_ONE_CORE = 0.6  # The rest is for more annealing.

# SA-JRCA is skipped if this share of the run's time has already passed.
_LATEST_START_OF_SA_JRCA = 0.5

# The annealing is repeated in rounds, each with more steps than the last. These were tuned too.
_FIRST_ROUNDS = 4  # Before SA-JRCA.
_PATIENCE = 4  # After this many rounds in a row without a gain, the work on the bound begins.
_FIRST_STEPS_PER_FLOW = 100
# From round to round, the steps grow by a factor that rises with the number of flows.
_MIN_GROWTH = 1.1
_FLOWS_PER_UNIT_OF_GROWTH = 40
_MAX_GROWTH = 2.5
# Beyond this many steps times the square of the number of flows, many restarts find more than one
# longer round does.
_RESTART_STEPS_PER_SQUARED_FLOW = 1200

# A model is tried only if its size, in coefficients of the linear model, is at most so much per
# second that is left. A larger MILP adds nothing to auto. The seconds are held within a range.
_MILP_SIZE_PER_SECOND = 10_000
_RELAXATION_SIZE_PER_SECOND = 100_000
_MIN_SECONDS = 10
_MAX_SECONDS = 100

# HiGHS often solves a model up to this size sooner than the branch and bound is compiled. So auto
# tries it first, for a share of the time, but at most for these seconds.
_TINY_MILP_SIZE = 5_000
_TINY_MILP_SHARE = 0.3
_TINY_MILP_SECONDS = 3.0

# The branch and bound lists all routes. With more of them than this, its nodes are too slow.
_MAX_ROUTES = 20_000

# While the thread of the bound waits for a plan, it looks for one at this interval.
_POLL_SECONDS = 0.01

# A configuration must be cheaper than the best by this share, which is more than rounding errors.
_MIN_IMPROVEMENT = 1e-9


class _Score(NamedTuple):
    """How good a configuration is. Scores compare by their excess first, and lower is better."""

    excess: float  # The total by which the terms exceed their limits.
    cost: float  # The weighted sum of the terms.


class Optimizer:
    """One run of ``auto`` or ``exact``, which hands its plans and bounds to ``run``.

    It first minimises the problem's goal. If the problem has an ``order``, each further term then
    becomes the goal in turn, while limits hold the earlier terms at the values reached.
    """

    def __init__(self, data: ReconfigurationData, run: Run, strategy: Strategy) -> None:
        self._data = data
        self._run = run
        self._strategy = strategy
        self._term_bounds: Floats = np.zeros(len(TERMS))  # A lower bound on each term.
        self._annealing_steps = 0  # Of the next round.

        # The current goal, and the best lower bound on its cost.
        self._goal = data.goal
        self._bound = 0.0

        # The best configuration, which may still exceed the limits. The annealing and the MILP can
        # run in two threads, so these three change together under the lock.
        self._lock = threading.Lock()
        self._best: Configuration | None = None
        self._best_terms: Floats = np.full(len(TERMS), math.inf)
        self._best_score = _Score(excess=math.inf, cost=math.inf)

    def optimize(self) -> None:
        """Solve the instance as far as the run's clock allows.

        Raises
        ------
        InfeasibleError
            If it is proven that no plan meets the limits.
        NoPlanError
            If no such plan was found in time.
        """
        data = self._data
        run = self._run
        if not data.targets:
            self._offer_plan_without_load()
            return

        self._term_bounds = term_lower_bounds(data)
        if not data.goal.within_limits(self._term_bounds).all():
            raise self._infeasible_error()
        run.stage = "first plans"
        self._record_bound(data.goal.cost(self._term_bounds))
        self._make_first_plans()

        later_terms = data.problem.order[1:] if data.problem.order else ()
        self._minimize_goal(self._clock_for_goal(goals_left=1 + len(later_terms)))
        if run.best is None:
            raise NoPlanError(
                "no plan within the limits was found in time, but one may exist; "
                "allow more time or raise the limits"
            )
        for index, term in enumerate(later_terms):
            self._break_ties_by(term, goals_left=len(later_terms) - index)

    def _offer_plan_without_load(self) -> None:
        """Without an active flow, all plans have the same cost, so any plan is optimal."""
        data = self._data
        no_channels = np.full(data.link_count, NO_CHANNEL, np.int32)
        plan = plan_of(data, Configuration(routes=[], channels=no_channels))
        if not data.goal.within_limits(Usage(data, plan).terms).all():
            raise self._infeasible_error()
        self._run.offer(plan)
        self._run.prove(self._run.objective)

    def _make_first_plans(self) -> None:
        """Start from the previous state, anneal briefly, and then try SA-JRCA's plan too."""
        data = self._data
        run = self._run
        options = SaJrcaOptions()

        # With a clock that has expired, each flow takes its previous route or a shortest one.
        no_time = Clock(0)
        self._consider(sa_jrca_configuration(data, options, run.rng, no_time, keep_previous=True))

        if self._strategy.search:
            self._annealing_steps = _FIRST_STEPS_PER_FLOW * len(data.targets)
            self._search(run.clock.portion(_FIRST_ANNEALING_SHARE), max_rounds=_FIRST_ROUNDS)

        if not self._is_solved() and run.clock.progress < _LATEST_START_OF_SA_JRCA:
            # A new generator gives the very plan that the method sa-jrca finds with this seed.
            rng = np.random.default_rng(run.seed)
            clock = run.clock.portion(_SA_JRCA_SHARE)
            self._consider(sa_jrca_configuration(data, options, rng, clock))

    def _break_ties_by(self, term: Term, goals_left: int) -> None:
        """Minimise a further term of the order, without letting an earlier term rise."""
        reached = np.where(self._goal.weights > 0, self._best_terms, math.inf)
        self._goal = Goal(
            weights=single_term_weights(term), limits=np.minimum(self._goal.limits, reached)
        )
        self._best_score = self._score(self._best_terms)
        self._bound = self._goal.cost(self._term_bounds)
        self._annealing_steps = _FIRST_STEPS_PER_FLOW * len(self._data.targets)

        self._minimize_goal(self._clock_for_goal(goals_left))
        if not self._is_solved(OPTIMAL_GAP):
            self._run.notes.append(
                f"ties are broken by {term}, but its value is not proven optimal"
            )

    def _clock_for_goal(self, goals_left: int) -> Clock:
        """Give a goal 1 / √n of the remaining time, where n counts it and the goals after it.

        That is more than an even share, since an earlier term matters more.
        """
        return self._run.clock.portion(1 / goals_left**0.5)

    def _minimize_goal(self, clock: Clock) -> None:
        """Search for plans and prove bounds for the current goal, until they meet or time is up."""
        strategy = self._strategy
        clock = clock.until(self._is_solved)
        if self._run.cores > 1 and not strategy.exact:
            self._run.run_in_parallel(self._search, self._find_bound, clock)
            return

        if strategy.search:
            share = _ANNEALING_SHARE_OF_EXACT if strategy.exact else _ANNEALING_SHARE_OF_AUTO
            self._search(clock.portion(share), patience=_PATIENCE)
        self._find_bound(clock)
        if not strategy.exact:
            self._search(clock)

    def _search(
        self, clock: Clock, patience: float = math.inf, max_rounds: float = math.inf
    ) -> None:
        """Anneal repeatedly from the best configuration, with more steps in each round.

        The search also ends after ``max_rounds`` rounds, or ``patience`` in a row without a gain.
        If only the clock can end it, its rounds stop growing at some point, and become restarts.
        """
        data = self._data
        self._run.stage = "annealing"
        growth = min(_MAX_GROWTH, _MIN_GROWTH + len(data.targets) / _FLOWS_PER_UNIT_OF_GROWTH)
        restart_steps = _RESTART_STEPS_PER_SQUARED_FLOW * len(data.targets) ** 2
        may_restart = math.isinf(patience) and math.isinf(max_rounds)
        rounds = 0
        rounds_without_gain = 0
        while rounds < max_rounds and rounds_without_gain < patience:
            if clock.expired or self._is_solved():
                break
            assert self._best is not None
            steps = self._annealing_steps
            if may_restart and steps > restart_steps:
                found = restart(data, self._goal, self._best, restart_steps, self._run.rng, clock)
            else:
                found = anneal(data, self._goal, self._best, steps, self._run.rng, clock)
                self._annealing_steps = int(steps * growth)
            if self._consider(found):
                rounds_without_gain = 0
            else:
                rounds_without_gain += 1
            rounds += 1

    def _find_bound(self, clock: Clock) -> None:
        """Solve the relaxation, branch, and solve the MILP, each only if it suits the instance."""
        if clock.expired:
            return
        size = estimate_model_size(self._data)
        size_per_second = size / min(max(clock.remaining, _MIN_SECONDS), _MAX_SECONDS)

        if self._strategy.search and size_per_second <= _RELAXATION_SIZE_PER_SECOND:
            self._solve_relaxation(clock)
        if self._strategy.exact:
            self._try_milp(clock.portion(_MILP_SHARE))
            return

        if size <= _TINY_MILP_SIZE:
            self._try_milp(clock.portion(_TINY_MILP_SHARE, at_most=_TINY_MILP_SECONDS))
        milp_fits = size_per_second <= _MILP_SIZE_PER_SECOND
        if not self._meets_limits():
            self._await_plan(clock.until(self._meets_limits), milp_fits)

        # The branch and bound draws its strength from the contention, and makes little of limits.
        suits_goal = self._goal.weights[CONTENTION] > 0 and np.isinf(self._goal.limits).all()
        if milp_fits and not suits_goal:
            self._branch(clock.portion(_BRANCHING_SHARE_BEFORE_MILP))
        else:
            share = 1.0 if self._run.cores > 1 else _BRANCHING_SHARE_OF_ONE_CORE
            if self._branch(clock.portion(share)):
                return
        if milp_fits:
            self._try_milp(clock.portion(_MILP_SHARE))

    def _await_plan(self, clock: Clock, milp_fits: bool) -> None:
        """Use the time until there is a plan within the limits, at which ``clock`` must expire.

        The branch and bound needs such a plan. The MILP does not, and may prove that there is none.
        """
        if milp_fits:
            self._try_milp(clock.portion(_MILP_SHARE))
        if self._run.cores == 1:
            self._search(clock)
        else:
            while not clock.expired:  # The annealing is running in the other thread.
                time.sleep(_POLL_SECONDS)

    def _branch(self, clock: Clock) -> bool:
        """Raise the bound by branch and bound, and return False if that does not suit the instance.

        It needs a plan within the limits, a list of all routes, and a first pass that ends soon.
        """
        if not self._meets_limits():
            return False
        try:
            routes = list_routes(self._data, _MAX_ROUTES, clock.portion(_ROUTE_LISTING_SHARE))
            if routes is None:
                return False
            self._run.stage = "branch and bound"
            incumbent = Incumbent(cost=lambda: self._best_score.cost, consider=self._consider)
            least_peak = self._term_bounds[MAX_UTILIZATION]
            search = BranchAndBound(self._data, self._goal, routes, least_peak, incumbent, clock)
        except OutOfTimeError:
            return False
        return search.raise_bound(self._bound, self._record_bound)

    def _try_milp(self, clock: Clock) -> None:
        """Solve the MILP, unless time is up or its numbers are too far apart for the solver."""
        if clock.expired:
            return
        try:
            self._solve_milp(clock)
        except NumericalRangeError as error:
            if self._run.best is None:
                raise
            self._add_note(f"the exact model was left out, since {error}")

    def _add_note(self, note: str) -> None:
        if note not in self._run.notes:
            self._run.notes.append(note)

    def _solve_relaxation(self, clock: Clock) -> None:
        """Record the bound of the LP. If the LP fails, the run goes on without it."""
        self._run.stage = "solving the relaxation"
        with suppress(OutOfTimeError, NumericalRangeError):
            goal = self._goal.for_solver(self._best_terms)
            model = relaxed_model(self._data, goal, self._term_bounds, clock)
            self._record_bound(relaxation_bound(model, clock))

    def _solve_milp(self, clock: Clock, retries: int = len(TERMS)) -> None:
        """Solve the MILP from the best configuration, and record its plan and its bounds.

        If the weights are far apart, the MILP has adjusted ones (see ``Goal.for_solver``), so its
        optimum may leave a gap. It is then solved again, at most ``retries`` times, as long as the
        new best plan calls for a different adjustment.
        """
        data = self._data
        run = self._run
        with self._lock:
            goal = self._goal.for_solver(self._best_terms)
            # Only a configuration within the limits can serve as a start and give a cutoff.
            start = None
            cutoff = math.inf
            if self._best_score.excess == 0:
                start = self._best
                cutoff = goal.cost(self._best_terms)

        run.stage = "building the MILP"
        try:
            model = linear_model(data, goal, self._term_bounds, cutoff, clock)
        except OutOfTimeError:
            return
        if start is not None:
            write_configuration(model, data, relabel_to_channel_order(model, data, goal, start))

        def record_progress(outcome: SolveOutcome) -> None:
            self._record_bound(outcome.bound)

        run.stage = "solving the MILP"
        outcome = solve_model(model, clock, self._strategy.solver, record_progress)
        run.note_failure(outcome.failure)
        if outcome.objective is not None:
            self._consider(read_configuration(model, data))
        if outcome.termination == "infeasible" and run.best is None:
            raise self._infeasible_error()
        if outcome.termination != "optimal" or self._is_solved(OPTIMAL_GAP):
            return

        next_goal = self._goal.for_solver(self._best_terms)
        if retries > 0 and not np.array_equal(next_goal.weights, goal.weights):
            self._solve_milp(clock, retries - 1)
        elif self._strategy.exact and not np.array_equal(goal.weights, self._goal.weights):
            run.notes.append(
                "the weights are too far apart to prove optimality; use order or limits instead"
            )

    def _consider(self, configuration: Configuration) -> bool:
        """Keep a configuration if it is nearer to the limits than the best, or as near and cheaper.

        One that meets the limits is also offered to the run. Returns whether it was kept.
        """
        terms = terms_of(self._data, configuration)
        score = self._score(terms)
        with_margin = _Score(excess=score.excess, cost=score.cost * (1 + _MIN_IMPROVEMENT))
        with self._lock:
            if self._best is not None and with_margin >= self._best_score:
                return False
            if score.excess == 0:
                self._run.offer(plan_of(self._data, configuration))
            self._best = configuration
            self._best_terms = terms
            self._best_score = score
        return True

    def _score(self, terms: Floats) -> _Score:
        return _Score(excess=self._goal.excess(terms), cost=self._goal.cost(terms))

    def _record_bound(self, bound: float | None) -> None:
        """Keep a lower bound on the current goal. Only one on the first goal is the run's bound."""
        if bound is not None:
            self._bound = max(self._bound, bound)
        if self._goal is self._data.goal:
            self._run.prove(self._bound)

    def _meets_limits(self) -> bool:
        return self._best_score.excess == 0

    def _is_solved(self, gap: float = CLOSED_GAP) -> bool:
        """Return whether the best configuration meets the limits and is this near to the bound."""
        excess, cost = self._best_score
        return excess == 0 and self._bound >= cost * (1 - gap)

    def _infeasible_error(self) -> InfeasibleError:
        limits = [
            f"{term} <= {limit:.5g}"
            for term, limit in zip(TERMS, self._data.goal.limits, strict=True)
            if math.isfinite(limit)
        ]
        return InfeasibleError(f"no plan can meet the limits ({', '.join(limits)}); raise them")
