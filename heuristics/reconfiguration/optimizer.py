"""The path that auto and exact share: SA-JRCA's plan, annealing, and the linear model."""

import math
from dataclasses import dataclass

import numpy as np

from optmesh.arrays import Floats
from optmesh.clock import Clock, OutOfTimeError
from optmesh.formulations.outside import HIGHS
from optmesh.formulations.reconfiguration_linear import in_channel_order, linear_model
from optmesh.formulations.reconfiguration_routes import chosen_configuration, set_configuration
from optmesh.formulations.solvers import Outcome, solve_model
from optmesh.heuristics.reconfiguration.annealing import cool
from optmesh.heuristics.reconfiguration.counting import least_terms
from optmesh.heuristics.reconfiguration.plans import plan_of, terms_of
from optmesh.heuristics.reconfiguration.sa_jrca import SaJrcaOptions, configure
from optmesh.problems.reconfiguration.data import Configuration, Goal, ReconfigurationData
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.result import OPTIMAL_GAP
from optmesh.run import CLOSED_GAP, InfeasibleError, NoPlanError, Run

_FIRST_STEPS_PER_FLOW = 1000


@dataclass(frozen=True)
class Strategy:
    search_share: float  # Of the time.
    patience: float  # Fruitless coolings before the search ends early.
    milp: bool
    solver: str = HIGHS


class Optimizer:
    """Works on the problem's goal, and then on each further term of its order."""

    def __init__(self, data: ReconfigurationData, run: Run, strategy: Strategy) -> None:
        self._data, self._run, self._strategy = data, run, strategy
        self._goal, self._bound = data.goal, 0.0
        self._best: Configuration | None = None
        self._terms: Floats = np.full(4, math.inf)

    def optimize(self) -> None:
        data, run = self._data, self._run
        if not data.targets:
            run.offer(plan_of(data, Configuration([], np.full(len(data.rates), -1, np.int32))))
            run.prove(run.objective)
            return
        self._least = least_terms(data)
        if not data.goal.allows(self._least).all():
            raise self._infeasible()
        run.stage = "SA-JRCA"
        self._consider(configure(data, SaJrcaOptions(), run.rng, run.clock.portion(0.1)))
        if data.old_routes:
            self._consider(configure(data, SaJrcaOptions(), run.rng, run.clock.portion(0.05), True))
        order = data.problem.order or ()
        self._pursue(run.clock.portion(1 / max(len(order), 1) ** 0.5))
        if run.best is None:
            raise NoPlanError("no plan within the limits was found in the time, nor proven absent")
        for at, term in enumerate(order[1:], 1):
            held = np.where(self._goal.weights > 0, self._terms, math.inf)
            self._goal = Goal(np.eye(4)[TERMS.index(term)], np.minimum(self._goal.limits, held))
            self._pursue(run.clock.portion(1 / (len(order) - at) ** 0.5))
            if not self._closed(OPTIMAL_GAP):
                run.notes.append(f"ties are broken by {term}, but not provably at its best")

    def _pursue(self, clock: Clock) -> None:
        self._bound = 0.0
        self._prove(float(self._goal.weights @ self._least))
        self._search(clock.portion(self._strategy.search_share))
        if self._strategy.milp and not self._closed():
            self._solve_milp(clock.portion(reserve=0.02 * clock.remaining))

    def _search(self, clock: Clock) -> None:
        """Cool again and again from the best configuration, each time half as fast."""
        self._run.stage = "annealing"
        steps, fruitless = _FIRST_STEPS_PER_FLOW * len(self._data.targets), 0
        while fruitless < self._strategy.patience and not clock.expired and not self._closed():
            assert self._best is not None
            found = cool(self._data, self._goal, self._best, steps, self._run.rng, clock)
            fruitless = 0 if self._consider(found) else fruitless + 1
            steps *= 2

    def _solve_milp(self, clock: Clock) -> None:
        data, goal, run = self._data, self._goal, self._run
        excess, cost = self._rank(self._terms)
        run.stage = "building the MILP"
        try:
            model = linear_model(data, goal, self._least, math.inf if excess else cost, clock)
        except OutOfTimeError:
            return
        if not excess and self._best:
            set_configuration(model, data, in_channel_order(model, data, goal, self._best))

        def report(outcome: Outcome) -> None:
            self._prove(outcome.bound)

        run.stage = "MILP"
        outcome = solve_model(model, clock, self._strategy.solver, report)
        if outcome.objective is not None:
            self._consider(chosen_configuration(model, data))
        if outcome.ending == "infeasible" and run.best is None:
            raise self._infeasible()

    def _consider(self, chosen: Configuration) -> bool:
        """Keep a configuration if it is better, or nearer to the limits."""
        terms = terms_of(self._data, chosen)
        excess, cost = self._rank(terms)
        if self._best and (excess, cost * (1 + 1e-9)) >= self._rank(self._terms):
            return False
        self._best, self._terms = chosen, terms
        if not excess:
            self._run.offer(plan_of(self._data, chosen))
        return True

    def _rank(self, terms: Floats) -> tuple[float, float]:
        goal = self._goal
        return float((terms - goal.limits)[~goal.allows(terms)].sum()), float(goal.weights @ terms)

    def _prove(self, bound: float | None) -> None:
        self._bound = max(self._bound, bound or 0.0)
        if self._goal is self._data.goal:
            self._run.prove(self._bound)

    def _closed(self, gap: float = CLOSED_GAP) -> bool:
        excess, cost = self._rank(self._terms)
        return not excess and self._bound >= cost * (1 - gap)

    def _infeasible(self) -> InfeasibleError:
        limits = zip(TERMS, self._data.goal.limits, strict=True)
        named = ", ".join(f"{term} <= {limit:.5g}" for term, limit in limits if limit < math.inf)
        return InfeasibleError(f"no plan keeps the limits ({named}); raise them")
