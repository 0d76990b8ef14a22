"""Solving a Pyomo model, with HiGHS or with any solver that Pyomo knows by name."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from subprocess import SubprocessError
from typing import Annotated, Any

import pyomo.environ as pyo
from pydantic import AfterValidator
from pyomo.common.errors import ApplicationError
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from optmesh.clock import Clock, OutOfTimeError
from optmesh.errors import InputError, printable, unknown
from optmesh.formulations.building import Model
from optmesh.formulations.highs import Ending, Highs, Solution
from optmesh.formulations.isolated import solve_isolated
from optmesh.formulations.matrix import Matrix

HIGHS = "highs"
# Below this size HiGHS answers a stop within a moment, and a child process is not worth its start.
_ISOLATED_TERMS = 10_000
_OBJECTIVE_REACH = 1e5
_EQUAL_WITHIN = 1e-4  # Ten times what CBC, the least exact, ignores.


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. If `objective` is set, the model's variables hold that solution."""

    ending: Ending = "stopped"
    objective: float | None = None
    bound: float | None = None


def solve_model(
    model: Model,
    clock: Clock,
    solver: str = HIGHS,
    report: Callable[[Outcome], None] = lambda _: None,
) -> Outcome:
    """Solve until the clock runs out, starting from any values that the integer variables have."""
    if solver != HIGHS:
        return _solve_with_pyomo(model, clock, solver)
    try:
        matrix = Matrix(model, clock)
    except OutOfTimeError:
        return Outcome()
    program, best = matrix.program, Solution()

    def outcome() -> Outcome:
        return Outcome(
            best.ending,
            None if best.values is None else matrix.unscaled(float(program.cost @ best.values)),
            None if best.bound is None else matrix.unscaled(best.bound),
        )

    def keep(news: Solution) -> None:
        nonlocal best
        best = replace(best, **{key: v for key, v in vars(news).items() if v is not None})
        report(outcome())

    if matrix.integer.any() and len(program.values) >= _ISOLATED_TERMS:
        keep(solve_isolated(program, clock, matrix.start(), keep))
    else:
        keep(Highs().solve(program, clock, matrix.start(), keep))
    if best.values is not None:
        matrix.load(best.values)
    return outcome()


def solve_in_order(model: Model, then_maximize: Sequence[Any], clock: Clock) -> Ending:
    """Solve a linear model, then break its ties by more objectives for as long as time allows."""
    matrix = Matrix(model, clock)
    # These values become a plan, so they must be well inside the checker's tolerance.
    highs = Highs(primal_feasibility_tolerance=1e-9)
    ending = highs.optimize(matrix.program, clock)
    if ending != "optimal":
        return ending
    solution = highs.values()
    for expression in then_maximize:
        matrix.hold(solution)
        matrix.aim(expression, maximize=True)
        if highs.reoptimize(matrix.program, clock) != "optimal":
            break
        solution = highs.values()
    matrix.load(solution)
    return ending


def require_solver(name: str) -> str:
    """Refuse the name of a solver that Pyomo does not know or cannot find."""
    if name == HIGHS:
        return name
    known = sorted(solver for solver in pyo.SolverFactory if not solver.startswith("_"))
    if name not in known:
        raise InputError(unknown("solver", name, known))
    if "ipopt" in name:
        raise InputError(f"the solver {name!r} ignores integer variables; choose a MILP solver")
    with _pyomo_silenced():
        if not pyo.SolverFactory(name).available(exception_flag=False):
            raise InputError(f"the solver {name!r} is not installed, or not on the PATH")
    return name


SolverName = Annotated[str, AfterValidator(require_solver)]


def _solve_with_pyomo(model: Model, clock: Clock, name: str) -> Outcome:
    if clock.expired:
        return Outcome()
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    # Interfaces disagree on the sign of a maximum's bound, so every solver is given a minimum.
    # It is scaled up, because solvers also take plans within a fixed amount for equal.
    reach = max(abs(end or 0) for end in compute_bounds_on_expr(objective.expr)) or 1.0
    factor = _OBJECTIVE_REACH / reach * (-1 if objective.sense == pyo.maximize else 1)
    objective.deactivate()
    model.as_minimum = pyo.Objective(expr=factor * objective.expr)
    seconds = max(1, int(min(clock.remaining, 1e6)))  # Some solvers take whole seconds only.
    in_time = Clock(0.9 * seconds, clock.stopped)
    try:
        with _pyomo_silenced():
            results = _call(pyo.SolverFactory(name), model, seconds, in_time)
            condition = results and results.solver.termination_condition
            # A solver that is stopped in its presolve may call that infeasible.
            if condition == pyo.TerminationCondition.infeasible and not in_time.expired:
                return Outcome("infeasible")
            if not results or not _load(model, results):
                return Outcome()
    finally:
        model.del_component(model.as_minimum)
        objective.activate()
    value = pyo.value(objective)
    # Only the solver's own bound counts: its "optimal" may hide a gap of any size.
    bound = results.problem.lower_bound
    ending: Ending = "optimal" if condition == pyo.TerminationCondition.optimal else "stopped"
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        return Outcome(ending, value)
    bound -= _EQUAL_WITHIN + 2e-7 * abs(bound)
    # One that was stopped has proven no optimum, whatever its interface makes of its log.
    margin = 0 if ending == "optimal" else 1e-3 * abs(bound)
    return Outcome(ending, value, bound / factor if bound + margin <= factor * value else None)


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
        raise InputError(f"the solver failed: {printable(str(error))[:300]}") from error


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
