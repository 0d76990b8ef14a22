"""Solving a Pyomo model, with HiGHS or with any solver that Pyomo knows by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.external_solver import HIGHS, solve_external
from optmesh.formulations.backend.highs import (
    PLAN_FEASIBILITY_TOLERANCE,
    Highs,
    Solution,
    Termination,
    ignore_report,
)
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.subprocess_solver import solve_in_subprocess
from optmesh.formulations.builder import Model

# A MILP with at least this many terms is solved in a child process. On a smaller one, HiGHS reacts
# to a request to stop within a moment, so starting a process is not worth its time.
_SUBPROCESS_TERMS = 10_000
# From this many rows on, the interior-point method solves a relaxation faster than the simplex.
_INTERIOR_POINT_ROWS = 2_000


@dataclass(frozen=True)
class SolveOutcome:
    """What solving a model has given, in the model's units.

    Attributes
    ----------
    termination
        Whether the solver proved optimality or infeasibility, or stopped before it could.
    objective
        The value of the best solution, or None if there is none.
    bound
        The solver's proven bound on the optimum, or None if there is none.
    """

    termination: Termination = "stopped"
    objective: float | None = None
    bound: float | None = None


def solve_model(
    model: Model,
    clock: Clock,
    solver: str = HIGHS,
    report: Callable[[SolveOutcome], None] = ignore_report,
) -> SolveOutcome:
    """Solve a linear or mixed-integer model until it is solved or the clock expires.

    If the returned outcome has an objective, the model's variables hold that solution.

    Parameters
    ----------
    model
        The model. Any values that its integer variables have are used as a warm start.
    clock
        The time for translating and solving the model. If it expires, no error is raised.
    solver
        The name of the solver.
    report
        A function that is told of each better solution and bound while the solver runs. The
        variables do not yet hold the solution when it is called.
    """
    try:
        scaled = ScaledModel(model, clock)
    except OutOfTimeError:
        return SolveOutcome()
    program = scaled.program
    start = scaled.warm_start()
    best = Solution()

    def update_best(update: Solution) -> None:
        nonlocal best
        best = Solution(
            termination=update.termination,
            values=best.values if update.values is None else update.values,
            bound=best.bound if update.bound is None else update.bound,
        )
        report(_to_outcome(scaled, best))

    if solver != HIGHS:
        final = solve_external(program, clock, start, solver)
    elif scaled.integer.any() and len(program.values) >= _SUBPROCESS_TERMS:
        final = solve_in_subprocess(program, clock, start, update_best)
    else:
        final = Highs().solve(program, clock, start, update_best)
    update_best(final)
    if best.values is not None:
        scaled.load_solution(best.values)
    return _to_outcome(scaled, best)


def _to_outcome(scaled: ScaledModel, solution: Solution) -> SolveOutcome:
    objective = None
    if solution.values is not None:
        objective = scaled.unscaled(float(scaled.program.cost @ solution.values))
    bound = None if solution.bound is None else scaled.unscaled(solution.bound)
    return SolveOutcome(termination=solution.termination, objective=objective, bound=bound)


def relaxation_bound(model: Model, clock: Clock) -> float | None:
    """Return a bound on a model's optimum from its linear relaxation, or None if none was found.

    This suits models that are too large for branch and bound. It raises ``OutOfTimeError`` if the
    clock expires while the model is translated.
    """
    scaled = ScaledModel(model, clock)
    relaxation = scaled.program._replace(integer=np.zeros_like(scaled.program.integer))
    if len(relaxation.row_lower) < _INTERIOR_POINT_ROWS:
        bound = Highs().solve(relaxation, clock).bound
    else:
        bound = Highs().interior_point_bound(relaxation, clock)
    return None if bound is None else scaled.unscaled(bound)


def solve_lexicographic(model: Model, then_maximize: Sequence[Any], clock: Clock) -> Termination:
    """Solve a linear model, and then choose among its optima by further objectives.

    Each expression of ``then_maximize`` is maximised in turn, while all earlier objectives keep
    their values. These steps go on only for as long as the time allows.

    The result says how the solve of the model's own objective ended. If that is ``"optimal"``, the
    model's variables hold the last solution. This raises ``OutOfTimeError`` if the clock expires
    while the model is translated.
    """
    scaled = ScaledModel(model, clock)
    highs = Highs(primal_feasibility_tolerance=PLAN_FEASIBILITY_TOLERANCE)
    termination = highs.optimize(scaled.program, clock)
    if termination != "optimal":
        return termination
    solution = highs.values()
    for expression in then_maximize:
        scaled.constrain_objective(solution)
        scaled.set_objective(expression, maximize=True)
        if highs.reoptimize(scaled.program, clock) != "optimal":
            break
        solution = highs.values()
    scaled.load_solution(solution)
    return termination
