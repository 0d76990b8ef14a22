"""Solving a Pyomo model, with HiGHS or with any solver that Pyomo knows by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.external_solver import HIGHS, require_solver, solve_external
from optmesh.formulations.backend.highs import (
    PLAN_FEASIBILITY_TOLERANCE,
    Highs,
    Option,
    Solution,
    Termination,
    ignore_report,
)
from optmesh.formulations.backend.known_solvers import solves_nonlinear
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.nonlinear_terms import defining_model
from optmesh.formulations.backend.program import is_plainly_infeasible, ray_program
from optmesh.formulations.backend.subprocess_solver import solve_in_subprocess
from optmesh.formulations.backend.validation import unbounded_error
from optmesh.formulations.builder import Model

# A MILP with at least this many terms is solved in a child process. On a smaller one, HiGHS reacts
# to a request to stop within a moment, so starting a process is not worth its time.
_SUBPROCESS_TERMS = 10_000
# From this many rows on, the interior-point method solves a relaxation faster than the simplex.
_INTERIOR_POINT_ROWS = 2_000
# A direction improves the objective if it gains this much, where the largest cost is 1.
_MIN_RAY_GAIN = 1e-6
_NO_OPTIONS: Mapping[str, Option] = {}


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
    failure
        A note for the user if the solver crashed, failed or had to be killed, and else None. The
        objective and the bound are then what it had found before, and are still valid.
    """

    termination: Termination = "stopped"
    objective: float | None = None
    bound: float | None = None
    failure: str | None = None


def solve_model(
    model: Model,
    clock: Clock,
    solver: str = HIGHS,
    report: Callable[[SolveOutcome], None] = ignore_report,
    highs_options: Mapping[str, Option] = _NO_OPTIONS,
) -> SolveOutcome:
    """Solve a model, which a user may have extended, until it is solved or the clock expires.

    If the returned outcome has an objective, the model's variables hold that solution. Only the
    outcome's bound is a proof: some solvers say "optimal" while a small gap is left.

    Parameters
    ----------
    model
        The model. It may be nonlinear only if the solver is SCIP. Any values that its integer
        variables have are used as a warm start.
    clock
        The time for translating and solving the model. If it expires, no error is raised.
    solver
        The name of the solver.
    report
        A function that is told of each better solution and bound while the solver runs. The
        variables do not yet hold the solution when it is called.
    highs_options
        Options that tune HiGHS's search for this model. Other solvers do not get them.

    Raises
    ------
    InputError
        If the solver cannot be used, if a part of the model cannot be passed to it, if the
        objective is unbounded, or if the solution violates a user's row.
    """
    require_solver(solver)
    try:
        scaled = ScaledModel(model, clock, allow_nonlinear=solves_nonlinear(solver))
    except OutOfTimeError:
        return SolveOutcome()
    if is_plainly_infeasible(scaled.program):
        return SolveOutcome(termination="infeasible")

    runaway = _find_runaway_variable(scaled, clock)
    if runaway is not None:
        scaled.set_objective(0, maximize=True)  # Only the question of feasibility is left.
        found = _solve_program(scaled, clock, solver, ignore_report, highs_options)
        if found.values is not None:
            raise unbounded_error(f"the variable {runaway}")
        return SolveOutcome(termination=found.termination, failure=found.failure)

    outcome = _solve_and_load(scaled, clock, solver, report, highs_options)
    while outcome.termination == "optimal" and outcome.objective is not None:
        objective = float(scaled.program.cost @ scaled.verified_solution())
        if scaled.resolves(objective):
            break
        if not scaled.magnify_objective(objective):
            failure = "the coefficients of the objective are too far apart to prove a bound"
            return SolveOutcome(objective=outcome.objective, failure=failure)
        again = _solve_and_load(scaled, clock, solver, report, highs_options)
        if again.objective is None:
            return SolveOutcome(objective=outcome.objective, failure=again.failure)
        outcome = again
    return outcome


def _find_runaway_variable(scaled: ScaledModel, clock: Clock) -> object | None:
    """Return a variable that improves a linear model's objective without end, if there is one.

    Solvers are not asked, because they often report "infeasible or unbounded", or only the first.
    """
    rays = None if scaled.nonlinear_terms else ray_program(scaled.program)
    if rays is None:
        return None
    # The costs of the bounded columns play no part, however large they are.
    cost = np.where(rays.lower < rays.upper, rays.cost, 0.0)
    rays = rays._replace(cost=cost / np.abs(cost).max())
    highs = Highs(primal_feasibility_tolerance=PLAN_FEASIBILITY_TOLERANCE)
    if highs.optimize(rays, clock) != "optimal":
        return None
    gains = rays.cost * highs.values() * (1 if rays.maximize else -1)
    return scaled.variables[gains.argmax()] if gains.sum() > _MIN_RAY_GAIN else None


def _solve_and_load(
    scaled: ScaledModel,
    clock: Clock,
    solver: str,
    report: Callable[[SolveOutcome], None],
    highs_options: Mapping[str, Option],
) -> SolveOutcome:
    """Solve the program once, and give the model's variables the best solution."""
    best = _solve_program(
        scaled, clock, solver, lambda found: report(_to_outcome(scaled, found)), highs_options
    )
    if best.values is not None:
        scaled.load_solution(best.values)
        verified = scaled.verified_solution()
        if scaled.nonlinear_terms:
            best = replace(best, values=verified)
    return _to_outcome(scaled, best)


def _solve_program(
    scaled: ScaledModel,
    clock: Clock,
    solver: str,
    report: Callable[[Solution], None],
    highs_options: Mapping[str, Option],
) -> Solution:
    """Hand the program to the solver, and return the best solution and bound that it has told."""
    program = scaled.program
    start = scaled.warm_start()
    best = Solution()

    def update_best(update: Solution) -> None:
        nonlocal best
        best = replace(
            update,
            values=best.values if update.values is None else update.values,
            bound=best.bound if update.bound is None else update.bound,
        )
        report(best)

    if solver != HIGHS and len(program.cost) > 0:
        definitions = None
        if scaled.nonlinear_terms:
            terms = scaled.nonlinear_terms
            definitions = defining_model(terms, scaled.variables, scaled.column_scale)
        final = solve_external(program, clock, start, solver, definitions)
    elif scaled.integer.any() and len(program.values) >= _SUBPROCESS_TERMS:
        final = solve_in_subprocess(program, clock, start, update_best, **highs_options)
    else:
        final = Highs(**highs_options).solve(program, clock, start, update_best)
    update_best(final)
    return best


def _to_outcome(scaled: ScaledModel, solution: Solution) -> SolveOutcome:
    objective = None
    if solution.values is not None:
        objective = scaled.unscaled(float(scaled.program.cost @ solution.values))
    bound = None
    if solution.bound is not None and scaled.resolves(solution.bound):
        bound = scaled.unscaled(solution.bound)
    return SolveOutcome(
        termination=solution.termination, objective=objective, bound=bound, failure=solution.failure
    )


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
