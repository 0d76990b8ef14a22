"""Solving a program with a solver other than HiGHS, through Pyomo's interface to it."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from subprocess import SubprocessError
from typing import Annotated, Any

import numpy as np
import pyomo.environ as pyo
from pydantic import AfterValidator
from pyomo.common.errors import ApplicationError

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, describe_unknown, make_printable
from optmesh.formulations.backend.highs import Solution, Termination
from optmesh.formulations.backend.program import Program
from optmesh.formulations.builder import Model

HIGHS = "highs"

# Solvers treat objective values within a fixed amount as equal. The objective is scaled so that
# it can reach this size, against which that amount is negligible.
_OBJECTIVE_SIZE = 1e5
# A solver's bound is weakened by these two margins. The absolute one is ten times the difference
# that CBC, the least exact solver, ignores.
_ABSOLUTE_BOUND_MARGIN = 1e-4
_RELATIVE_BOUND_MARGIN = 2e-7
# The bound of a solver that was stopped is believed only if it leaves at least this relative gap.
_MIN_GAP_WHEN_STOPPED = 1e-3
# A value this close to a whole number counts as an integer.
_INTEGRALITY_TOLERANCE = 1e-4

# A solver gets this time limit if the clock has more time, or no deadline.
_MAX_SECONDS = 1e6
# A solver that ends after this share of its time limit is taken to have been stopped by the limit.
_TIMEOUT_SHARE = 0.9
# An error message quotes at most this much of a solver's own message.
_MAX_QUOTED_CHARACTERS = 300


def require_solver(name: str) -> str:
    """Return a solver's name, or raise ``InputError`` if that solver cannot be used."""
    if name == HIGHS:
        return name
    known = sorted(solver for solver in pyo.SolverFactory if not solver.startswith("_"))
    if name not in known:
        raise InputError(describe_unknown("solver", name, known))
    if "ipopt" in name:
        raise InputError(f"the solver {name!r} ignores integer variables; choose a MILP solver")
    with _silence_pyomo():
        if not pyo.SolverFactory(name).available(exception_flag=False):
            raise InputError(f"the solver {name!r} is not installed, or not on the PATH")
    return name


# The type of an option that names a solver.
SolverName = Annotated[str, AfterValidator(require_solver)]


def solve_external(program: Program, clock: Clock, start: Floats, name: str) -> Solution:
    """Solve a program with the named solver.

    The solver gets the scaled program rather than the original model, so it sees the same rows as
    HiGHS would. ``start`` has a value for each column of the warm start, and NaN elsewhere.
    """
    if clock.expired:
        return Solution()
    factor = _objective_factor(program)
    cost = factor * program.cost
    model = _to_minimization_model(program, cost, start)
    if model is None:
        return Solution(termination="infeasible")

    seconds = max(1, int(min(clock.remaining, _MAX_SECONDS)))  # Some solvers take whole seconds.
    timeout = Clock(_TIMEOUT_SHARE * seconds, clock.stopped)
    with _silence_pyomo():
        results = _call_solver(pyo.SolverFactory(name), model, seconds, timeout)
        clock.spend(timeout.elapsed)
        if not results:
            return Solution()
        condition = results.solver.termination_condition
        # A solver that is stopped during its presolve may wrongly report infeasibility.
        if condition == pyo.TerminationCondition.infeasible and not timeout.expired:
            return Solution(termination="infeasible")
        if not _load_solution(model, results):
            return Solution()

    termination: Termination = "stopped"
    if condition == pyo.TerminationCondition.optimal:
        termination = "optimal"
    values = np.array([variable.value or 0.0 for variable in model.x.values()])
    # A solver's "optimal" may hide a gap of any size, so only its stated bound counts as a proof.
    bound = _safe_lower_bound(results.problem.lower_bound, cost @ values, termination)
    return Solution(
        termination=termination, values=values, bound=None if bound is None else bound / factor
    )


def _objective_factor(program: Program) -> float:
    """Return the factor that turns the objective into one to minimise, of ``_OBJECTIVE_SIZE``.

    Pyomo's interfaces disagree on the sign of the bound of a maximum, so every solver minimises.
    """
    column_sizes = np.nan_to_num(np.maximum(-program.lower, program.upper), posinf=1.0)
    objective_size = float(np.abs(program.cost) @ column_sizes)
    if objective_size == 0:
        objective_size = 1.0
    factor = _OBJECTIVE_SIZE / objective_size
    return -factor if program.maximize else factor


def _safe_lower_bound(stated: object, objective: float, termination: Termination) -> float | None:
    """Weaken a solver's bound by its tolerances. Return None if it is missing or not credible."""
    if not isinstance(stated, int | float) or not math.isfinite(stated):
        return None
    bound = stated - (_ABSOLUTE_BOUND_MARGIN + _RELATIVE_BOUND_MARGIN * abs(stated))
    # A solver that was stopped has not proven optimality. If its bound says otherwise, Pyomo's
    # interface may have misread the solver's log.
    required_gap = 0.0 if termination == "optimal" else _MIN_GAP_WHEN_STOPPED * abs(bound)
    return bound if bound + required_gap <= objective else None


def _to_minimization_model(program: Program, cost: Floats, start: Floats) -> Model | None:
    """Build a Pyomo model that minimises ``cost @ x`` under the constraints of a program.

    Return None if a row without terms is violated, because Pyomo cannot state such a row.
    """
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(cost)),
        within=lambda _, column: pyo.Integers if program.integer[column] else pyo.Reals,
        bounds=lambda _, column: (program.lower[column], program.upper[column]),
    )
    x = list(model.x.values())
    for column in np.flatnonzero(~np.isnan(start)):
        x[column].set_value(int(start[column]), skip_validation=True)

    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        in_row = slice(program.starts[row], program.starts[row + 1])
        entries = zip(program.values[in_row].tolist(), program.columns[in_row], strict=True)
        terms = [coefficient * x[column] for coefficient, column in entries if coefficient != 0]
        if terms:
            model.rows.add((float(lower), sum(terms), float(upper)))
        elif not lower <= 0 <= upper:
            return None

    total = sum(price * variable for price, variable in zip(cost.tolist(), x, strict=True))
    model.objective = pyo.Objective(expr=total)
    return model


def _call_solver(solver: Any, model: Model, seconds: int, timeout: Clock) -> Any:
    """Return Pyomo's results, or None if the solver broke off at its time limit or on Ctrl-C."""
    arguments: dict[str, Any] = {"load_solutions": False, "timelimit": seconds}
    has_start = any(variable.value is not None for variable in model.x.values())
    if has_start and hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
        arguments["warmstart"] = True
    try:
        return solver.solve(model, **arguments)
    except (ApplicationError, SubprocessError, RuntimeError, ValueError, TypeError) as error:
        if timeout.expired:
            return None
        message = make_printable(str(error))[:_MAX_QUOTED_CHARACTERS]
        raise InputError(f"the solver failed: {message}") from error


def _load_solution(model: Model, results: Any) -> bool:
    """Load the solver's solution into the model, and return whether it is a usable one.

    A solver that was stopped may have no solution, or only that of the linear relaxation.
    """
    if len(results.solution) == 0 or results.solver.status == pyo.SolverStatus.error:
        return False
    model.solutions.load_from(results, default_variable_value=0)
    return all(
        abs(variable.value - round(variable.value)) < _INTEGRALITY_TOLERANCE
        for variable in model.x.values()
        if variable.is_integer() and variable.value is not None
    )


@contextmanager
def _silence_pyomo() -> Iterator[None]:
    """Turn off Pyomo's log, which goes to stdout and would mix with the command's output."""
    logger = logging.getLogger("pyomo")
    previous_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(previous_level)
