"""Solving a program with a solver that Pyomo knows by name."""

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
_OBJECTIVE_REACH = 1e5
_EQUAL_WITHIN = 1e-4  # Ten times what CBC, the least exact, ignores.


def require_solver(name: str) -> str:
    """Refuse the name of a solver that Pyomo does not know or cannot find."""
    if name == HIGHS:
        return name
    known = sorted(solver for solver in pyo.SolverFactory if not solver.startswith("_"))
    if name not in known:
        raise InputError(describe_unknown("solver", name, known))
    if "ipopt" in name:
        raise InputError(f"the solver {name!r} ignores integer variables; choose a MILP solver")
    with _pyomo_silenced():
        if not pyo.SolverFactory(name).available(exception_flag=False):
            raise InputError(f"the solver {name!r} is not installed, or not on the PATH")
    return name


SolverName = Annotated[str, AfterValidator(require_solver)]


def solve_external(program: Program, clock: Clock, start: Floats, name: str) -> Solution:
    """The solver gets the same scaled numbers as HiGHS would."""
    if clock.expired:
        return Solution()
    # Interfaces disagree on the sign of a maximum's bound, so every solver is given a minimum.
    # It is scaled up, because solvers also take plans within a fixed amount for equal.
    sizes = np.nan_to_num(np.maximum(-program.lower, program.upper), posinf=1.0)
    factor = _OBJECTIVE_REACH / (np.abs(program.cost) @ sizes or 1.0)
    factor *= -1 if program.maximize else 1
    model = _as_model(program._replace(cost=factor * program.cost), start)
    if model is None:
        return Solution("infeasible")
    seconds = max(1, int(min(clock.remaining, 1e6)))  # Some solvers take whole seconds only.
    in_time = Clock(0.9 * seconds, clock.stopped)
    with _pyomo_silenced():
        results = _call(pyo.SolverFactory(name), model, seconds, in_time)
        clock.spend(in_time.elapsed)
        condition = results and results.solver.termination_condition
        # A solver that is stopped in its presolve may call that infeasible.
        if condition == pyo.TerminationCondition.infeasible and not in_time.expired:
            return Solution("infeasible")
        if not results or not _load(model, results):
            return Solution()
    values = np.array([variable.value or 0.0 for variable in model.x.values()])
    # Only the solver's own bound counts: its "optimal" may hide a gap of any size.
    bound = results.problem.lower_bound
    ending: Termination = "optimal" if condition == pyo.TerminationCondition.optimal else "stopped"
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        return Solution(ending, values)
    bound -= _EQUAL_WITHIN + 2e-7 * abs(bound)
    # One that was stopped has proven no optimum, whatever its interface makes of its log.
    margin = 0 if ending == "optimal" else 1e-3 * abs(bound)
    credible = bound + margin <= factor * program.cost @ values
    return Solution(ending, values, bound / factor if credible else None)


def _as_model(program: Program, start: Floats) -> Model | None:
    """A minimum. None if a row without terms cannot be kept."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        within=lambda _, at: pyo.Integers if program.integer[at] else pyo.Reals,
        bounds=lambda _, at: (program.lower[at], program.upper[at]),
    )
    x = list(model.x.values())
    for at in np.flatnonzero(~np.isnan(start)):
        x[at].set_value(int(start[at]), skip_validation=True)
    model.rows = pyo.ConstraintList()
    for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(*program.starts[row : row + 2])
        terms = zip(program.values[span].tolist(), program.columns[span], strict=True)
        if products := [value * x[at] for value, at in terms if value]:
            model.rows.add((float(low), sum(products), float(high)))
        elif not low <= 0 <= high:
            return None
    total = sum(cost * variable for cost, variable in zip(program.cost.tolist(), x, strict=True))
    model.objective = pyo.Objective(expr=total)
    return model


def _call(solver: Any, model: Model, seconds: int, clock: Clock) -> Any:
    """Pyomo's results, or None if the solver was ended at the limit or by Ctrl-C."""
    arguments: dict[str, Any] = {"load_solutions": False, "timelimit": seconds}
    started = any(v.value is not None for v in model.component_data_objects(pyo.Var) if not v.fixed)
    if started and getattr(solver, "warm_start_capable", bool)():
        arguments["warmstart"] = True
    try:
        return solver.solve(model, **arguments)
    except (ApplicationError, SubprocessError, RuntimeError, ValueError, TypeError) as error:
        if clock.expired:
            return None
        raise InputError(f"the solver failed: {make_printable(str(error))[:300]}") from error


def _load(model: Model, results: Any) -> bool:
    """Load the solver's solution, unless it has none or only that of a relaxation."""
    if not len(results.solution) or results.solver.status == pyo.SolverStatus.error:
        return False
    model.solutions.load_from(results, default_variable_value=0)
    integers = [v for v in model.component_data_objects(pyo.Var) if v.is_integer()]
    return all(v.value is None or abs(v.value - round(v.value)) < 1e-4 for v in integers)


@contextmanager
def _pyomo_silenced() -> Iterator[None]:
    """Pyomo logs to stdout, where the user's table goes."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
