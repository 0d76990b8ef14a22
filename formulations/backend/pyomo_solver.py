"""Calling a solver through Pyomo. This runs in the child process of ``external_solver.py``."""

import logging
import math
import queue
import re
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, make_printable
from optmesh.base.processes import IDLE_SECONDS, ParentConnection
from optmesh.formulations.backend.highs import Solution, Termination
from optmesh.formulations.backend.known_solvers import find_interface
from optmesh.formulations.backend.program import Program, row_violations
from optmesh.formulations.backend.validation import unbounded_error
from optmesh.formulations.builder import Model

# The child sends this when it takes up a request. Its answer is a Solution or an InputError.
STARTED = "started"

# Solvers treat objective values within a fixed amount as equal. The objective is scaled so that
# it can reach this size, against which that amount is negligible.
_OBJECTIVE_SIZE = 1e5
# A cost above this has been magnified on purpose, and a bound above it says nothing about the
# column's values. Neither counts in full towards the size of the objective.
_MAX_ORDINARY_SIZE = 512.0
# A solver's bound is weakened by these two margins. The absolute one is ten times the difference
# that CBC, the least exact solver, ignores.
_ABSOLUTE_BOUND_MARGIN = 1e-4
_RELATIVE_BOUND_MARGIN = 2e-7
# The bound of a solver that was stopped is believed only if it leaves at least this relative gap.
_MIN_GAP_WHEN_STOPPED = 1e-3
# The solution of a solver that was stopped may miss a whole number or violate a row by this much.
_SOLUTION_TOLERANCE = 1e-4

# A solver that ends after this share of its time limit is taken to have been stopped by the limit.
_TIMEOUT_SHARE = 0.9
# An error message quotes at most this much of a solver's own message.
_MAX_QUOTED_CHARACTERS = 300
# The messages of Gurobi, CPLEX, Xpress and MOSEK about a licence all have one of these phrases.
_LICENCE_PHRASES = re.compile("(?i)licen[cs]|community edition|too many rows and columns")

_CONDITIONS = pyo.TerminationCondition


class Request(NamedTuple):
    """What the parent sends. ``solve_external`` describes the fields."""

    solver: str
    program: Program
    definitions: Model | None
    start: Floats
    deadline: float  # As a value of time.time(), which the two processes share.


def serve(parent: ParentConnection) -> None:
    """Answer the parent's requests, until none has come for a while."""
    # An interrupt is meant for the solver, which installs a handler of its own while it runs.
    signal.signal(signal.SIGINT, lambda *_: None)
    while True:
        try:
            request: Request = parent.messages.get(timeout=IDLE_SECONDS)
        except queue.Empty:
            return
        parent.send(STARTED)
        if find_interface(request.solver)[1].package == "pyscipopt":
            _let_threads_run_beside_scip()
        try:
            # Pyomo leaves its temporary files behind when a solver fails.
            with TemporaryDirectory(prefix="optmesh-") as folder:
                TempfileManager.tempdir = folder
                reply: Solution | InputError = solve_request(request)
        except InputError as error:
            reply = error
        parent.send(reply)


def _let_threads_run_beside_scip() -> None:
    """Make Pyomo call SCIP without Python's global lock, in this process.

    Otherwise the thread that ends this process when the parent is gone could not run.
    """
    import pyscipopt

    class UnlockedModel(pyscipopt.scip.Model):
        def optimize(self) -> None:
            self.optimizeNogil()

    pyscipopt.Model = UnlockedModel  # type: ignore[misc]


def solve_request(request: Request) -> Solution:
    """Solve a program in this process. Raise ``InputError`` if the solver refuses it."""
    program = request.program
    factor = _objective_factor(program)
    cost = factor * program.cost
    building = Clock()
    model = _to_minimization_model(request, cost)
    # Pyomo needs about as long again to pass the model on, which the solver's limit does not count.
    seconds = request.deadline - time.time() - building.elapsed
    if seconds <= 0:
        return Solution()

    timeout = Clock(_TIMEOUT_SHARE * seconds)
    with silence_pyomo():
        try:
            results = _call_solver(request.solver, model, seconds)
        except Exception as error:  # Each solver's package has exceptions of its own.
            if timeout.expired and not _LICENCE_PHRASES.search(str(error)):
                return Solution()
            raise _solver_error(request.solver, str(error)) from None
        values = _read_solution(model, results, program)

    condition = results.solver.termination_condition
    if condition == _CONDITIONS.licensingProblems:
        raise _solver_error(request.solver, "it reports a problem with its licence")
    if condition == _CONDITIONS.unbounded and request.definitions is not None:
        raise unbounded_error()
    # A linear program that gets here is known to be bounded.
    is_infeasible = condition == _CONDITIONS.infeasible or (
        condition == _CONDITIONS.infeasibleOrUnbounded and request.definitions is None
    )
    # A solver that is stopped during its presolve may wrongly report infeasibility.
    if is_infeasible and not timeout.expired:
        return Solution(termination="infeasible")
    if values is None:
        if timeout.expired or condition == _CONDITIONS.maxTimeLimit:
            return Solution()
        return Solution(failure=f"the solver {request.solver!r} ended with the status {condition}")

    termination: Termination = "optimal" if condition == _CONDITIONS.optimal else "stopped"
    # A solver's "optimal" may hide a gap of any size, so only its stated bound counts as a proof.
    bound = _safe_lower_bound(results.problem.lower_bound, float(cost @ values), termination)
    return Solution(
        termination=termination, values=values, bound=None if bound is None else bound / factor
    )


def _objective_factor(program: Program) -> float:
    """Return the factor that turns the objective into one to minimise, of ``_OBJECTIVE_SIZE``.

    Pyomo's interfaces disagree on the sign of the bound of a maximum, so every solver minimises.
    """
    column_sizes = np.maximum(-program.lower, program.upper)
    column_sizes[column_sizes > _MAX_ORDINARY_SIZE] = 1.0
    objective_size = float(np.minimum(np.abs(program.cost), _MAX_ORDINARY_SIZE) @ column_sizes)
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


def _to_minimization_model(request: Request, cost: Floats) -> Model:
    """Build a Pyomo model that minimises ``cost @ x`` under the constraints of a program.

    Rows without terms are left out. The caller has made sure that they are satisfied.
    """
    program = request.program
    model = request.definitions
    if model is None:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(cost)))
    x = list(model.x.values())
    for column, variable in enumerate(x):
        variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
        variable.bounds = (float(program.lower[column]), float(program.upper[column]))
        if not math.isnan(request.start[column]):
            variable.set_value(int(request.start[column]), skip_validation=True)

    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        in_row = slice(program.starts[row], program.starts[row + 1])
        entries = zip(program.values[in_row].tolist(), program.columns[in_row], strict=True)
        terms = [coefficient * x[column] for coefficient, column in entries if coefficient != 0]
        if not terms:
            continue
        # Some interfaces add a variable for a row with two sides, and mistake an infinite one.
        if lower == upper:
            model.rows.add(sum(terms) == float(upper))
            continue
        if math.isfinite(lower):
            model.rows.add(sum(terms) >= float(lower))
        if math.isfinite(upper):
            model.rows.add(sum(terms) <= float(upper))

    total = sum(price * variable for price, variable in zip(cost.tolist(), x, strict=True))
    model.objective = pyo.Objective(expr=total)
    return model


def _call_solver(name: str, model: Model, seconds: float) -> Any:
    """Run a solver with a time limit and the model's warm start, and return Pyomo's results."""
    pyomo_name, interface = find_interface(name)
    solver = pyo.SolverFactory(pyomo_name)
    arguments: dict[str, Any] = {"load_solutions": False}
    options = dict(interface.options)
    if interface.time_option is None:
        arguments["timelimit"] = max(1, int(seconds))  # Some solvers take whole seconds.
    else:
        options[interface.time_option] = seconds
    if options:
        arguments["options"] = options

    is_given = [x.value is not None for x in model.x.values() if x.is_integer()]
    if any(is_given) and hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
        arguments["warmstart"] = True
    if interface.package == "pyscipopt":  # This interface takes only a start for all integers.
        solver.config.warmstart_discrete_vars = any(is_given) and all(is_given)
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    return solver.solve(model, **arguments)


def _solver_error(name: str, message: str) -> InputError:
    """Word the error for a solver that has refused a model with a message of its own."""
    quoted = " ".join(make_printable(message).split())[:_MAX_QUOTED_CHARACTERS]
    if _LICENCE_PHRASES.search(message):
        return InputError(
            f"the solver {name!r} has no licence that covers this model; get one, or leave out "
            f"the option solver to use HiGHS, which needs none. The solver says: {quoted}"
        )
    return InputError(f"the solver {name!r} failed: {quoted}")


def _read_solution(model: Model, results: Any, program: Program) -> Floats | None:
    """Return the value of each column in the solver's solution, or None if it has no usable one.

    A solver that was stopped may have no solution, or only a point of the linear relaxation.
    """
    if len(results.solution) == 0 or results.solver.status == pyo.SolverStatus.error:
        return None
    for variable in model.x.values():
        variable.set_value(None)  # No value of the warm start may pass for one of the solution.
    model.solutions.load_from(results, default_variable_value=0)
    given = np.array([variable.value or 0.0 for variable in model.x.values()])
    values: Floats = np.clip(given, program.lower, program.upper)
    fractions = np.abs(values - values.round())[program.integer == 1]
    if (fractions >= _SOLUTION_TOLERANCE).any():
        return None
    is_optimal = results.solver.termination_condition == _CONDITIONS.optimal
    if not is_optimal and (row_violations(program, values) > _SOLUTION_TOLERANCE).any():
        return None
    return values


@contextmanager
def silence_pyomo() -> Iterator[None]:
    """Turn off Pyomo's log, which goes to stdout and would mix with the command's output."""
    logger = logging.getLogger("pyomo")
    previous_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(previous_level)
