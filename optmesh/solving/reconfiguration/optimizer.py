"""What auto and exact share: first plans, annealing, a relaxation, and the linear model."""

import math
import threading
from contextlib import suppress

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NumericalRangeError
from optmesh.core.result import OPTIMAL_GAP
from optmesh.core.run import CLOSED_GAP, InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.solve import SolveOutcome, relaxation_bound, solve_model
from optmesh.formulations.reconfiguration.linear import in_channel_order, linear_model
from optmesh.formulations.reconfiguration.relaxation import relaxed_model
from optmesh.formulations.reconfiguration.routes import (
    chosen_configuration,
    model_terms,
    set_configuration,
)
from optmesh.heuristics.reconfiguration.annealing import cool
from optmesh.heuristics.reconfiguration.plans import plan_of, terms_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, configure
from optmesh.problems.reconfiguration.data import Configuration, Goal, ReconfigurationData
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.problems.reconfiguration.usage import Usage
from optmesh.solving.reconfiguration.counting_bounds import least_terms
from optmesh.solving.strategy import Strategy

_FIRST_STEPS_PER_FLOW = 100
_MILP_TERMS_PER_SECOND = 10_000  # Past this, the linear model adds nothing to auto.
_RELAXED_TERMS_PER_SECOND = 100_000


class Optimizer:
    """Works on the problem's goal, and then on each further term of its order."""

    def __init__(self, data: ReconfigurationData, run: Run, strategy: Strategy) -> None:
        self._data, self._run, self._strategy = data, run, strategy
        self._goal, self._bound = data.goal, 0.0
        self._best: Configuration | None = None
        self._terms: Floats = np.full(4, math.inf)
        self._standing = math.inf, math.inf  # The best one's excess over the limits, and its cost.
        self._lock, self._steps = threading.Lock(), 0

    def optimize(self) -> None:
        data, run = self._data, self._run
        if not data.targets:
            plan = plan_of(data, Configuration([], np.full(len(data.rates), -1, np.int32)))
            if not data.goal.allows(Usage(data, plan).terms).all():
                raise self._infeasible()
            run.offer(plan)
            run.prove(run.objective)
            return
        self._least = least_terms(data)
        if not data.goal.allows(self._least).all():
            raise self._infeasible()
        run.stage = "first plans"
        self._prove(float(data.goal.weights @ self._least))
        self._consider(configure(data, SaJrcaOptions(), run.rng, Clock(0), keep=True))
        if self._strategy.search:
            self._steps = _FIRST_STEPS_PER_FLOW * len(data.targets)
            self._search(run.clock.portion(0.2), rounds=4)
        if not self._closed() and run.clock.progress < 0.5:
            paper = np.random.default_rng(run.seed)  # As SA-JRCA has on its own.
            self._consider(configure(data, SaJrcaOptions(), paper, run.clock.portion(0.05)))
        order = data.problem.order or ()
        self._pursue(run.clock.portion(1 / max(len(order), 1) ** 0.5))
        if run.best is None:
            raise NoPlanError("no plan within the limits was found in the time, nor proven absent")
        for at, term in enumerate(order[1:], 1):
            held = np.where(self._goal.weights > 0, self._terms, math.inf)
            self._goal = Goal(np.eye(4)[TERMS.index(term)], np.minimum(self._goal.limits, held))
            self._standing = self._rank(self._terms)
            self._bound = float(self._goal.weights @ self._least)
            self._steps = _FIRST_STEPS_PER_FLOW * len(data.targets)
            self._pursue(run.clock.portion(1 / (len(order) - at) ** 0.5))
            if not self._closed(OPTIMAL_GAP):
                run.notes.append(f"ties are broken by {term}, but not provably at its best")

    def _pursue(self, clock: Clock) -> None:
        strategy, clock = self._strategy, clock.until(self._closed)
        if self._run.cores > 1 and not strategy.exact:
            self._run.run_in_parallel(self._search, self._find_bound, clock)
            return
        if strategy.search:
            self._search(clock.portion(0.1 if strategy.exact else 0.5), patience=4)
        self._find_bound(clock)
        if not strategy.exact:
            self._search(clock)

    def _search(self, clock: Clock, patience: float = math.inf, rounds: float = math.inf) -> None:
        """Cool again and again from the best configuration, each time more slowly."""
        self._run.stage, fruitless = "annealing", 0
        while rounds and fruitless < patience and not clock.expired and not self._closed():
            assert self._best is not None
            found = cool(self._data, self._goal, self._best, self._steps, self._run.rng, clock)
            fruitless, rounds = 0 if self._consider(found) else fruitless + 1, rounds - 1
            self._steps = int(self._steps * min(2.5, 1.1 + len(self._data.targets) / 40))

    def _find_bound(self, clock: Clock) -> None:
        data, run = self._data, self._run
        if clock.expired:
            return
        size = model_terms(data) / min(max(clock.remaining, 10), 100)
        if self._strategy.search and size <= _RELAXED_TERMS_PER_SECOND:
            run.stage = "bound from the relaxation"
            with suppress(OutOfTimeError, NumericalRangeError):
                model = relaxed_model(data, self._goal.solvable(self._terms), self._least, clock)
                self._prove(relaxation_bound(model, clock))
        if (self._strategy.exact or size <= _MILP_TERMS_PER_SECOND) and not clock.expired:
            try:
                self._solve_milp(clock.portion(0.98))
            except NumericalRangeError as error:
                if run.best is None:
                    raise
                run.notes.append(f"the exact model was left out, since {error}")

    def _solve_milp(self, clock: Clock, again: int = len(TERMS)) -> None:
        data, run = self._data, self._run
        with self._lock:
            goal, start = self._goal.solvable(self._terms), self._best
            excess, cost = self._standing[0], float(goal.weights @ self._terms)
        run.stage = "building the MILP"
        try:
            model = linear_model(data, goal, self._least, math.inf if excess else cost, clock)
        except OutOfTimeError:
            return
        if not excess and start:
            set_configuration(model, data, in_channel_order(model, data, goal, start))

        def report(outcome: SolveOutcome) -> None:
            self._prove(outcome.bound)

        run.stage = "MILP"
        outcome = solve_model(model, clock, self._strategy.solver, report)
        if outcome.objective is not None:
            self._consider(chosen_configuration(model, data))
        if outcome.termination == "infeasible" and run.best is None:
            raise self._infeasible()
        if outcome.termination != "optimal" or self._closed(OPTIMAL_GAP):
            return
        if (self._goal.solvable(self._terms).weights != goal.weights).any() and again:
            self._solve_milp(clock, again - 1)  # For the new best plan, other weights matter.
        elif (goal.weights != self._goal.weights).any():
            run.notes.append("the weights are too far apart for a proof; use order or limits")

    def _consider(self, chosen: Configuration) -> bool:
        """Keep a configuration if it is better, or nearer to the limits."""
        terms = terms_of(self._data, chosen)
        excess, cost = self._rank(terms)
        with self._lock:
            if self._best and (excess, cost * (1 + 1e-9)) >= self._standing:
                return False
            if not excess:
                self._run.offer(plan_of(self._data, chosen))
            self._best, self._terms, self._standing = chosen, terms, (excess, cost)
        return True

    def _rank(self, terms: Floats) -> tuple[float, float]:
        goal = self._goal
        return float((terms - goal.limits)[~goal.allows(terms)].sum()), float(goal.weights @ terms)

    def _prove(self, bound: float | None) -> None:
        self._bound = max(self._bound, bound or 0.0)
        if self._goal is self._data.goal:
            self._run.prove(self._bound)

    def _closed(self, gap: float = CLOSED_GAP) -> bool:
        excess, cost = self._standing
        return not excess and self._bound >= cost * (1 - gap)

    def _infeasible(self) -> InfeasibleError:
        limits = zip(TERMS, self._data.goal.limits, strict=True)
        named = ", ".join(f"{term} <= {limit:.5g}" for term, limit in limits if limit < math.inf)
        return InfeasibleError(f"no plan keeps the limits ({named}); raise them")
