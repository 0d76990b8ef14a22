"""The only module that calls the solver HiGHS. It takes programs as arrays.

HiGHS has some pitfalls, which this module guards against. ``tests/test_highs.py`` has tests for
each of them, under the same numbers.

1. HiGHS treats a coefficient of at most 1e-9 as zero, drops a matrix that has a huge coefficient,
   and still reports "optimal". Such a program is refused here. ``matrix.py`` scales models, so that
   this is rarely needed.
2. Reaching the time limit is an ordinary outcome, which keeps the best solution and bound so far.
3. The option ``time_limit`` counts the time of all solves of one solver object, so the time that
   has been used already is added to it.
4. No exception may pass through HiGHS. Ctrl-C therefore only stops the clock, which a callback
   reads.
5. The first thread count that HiGHS is given holds for the whole process. We ask for one thread. We
   reset HiGHS's scheduler if other code has set another count, and again when a run ends.
6. Pyomo's own interface to HiGHS redirects the process's stdout during a solve, so it is not used.
7. A dual is the change of the objective per unit by which the row's bound rises, both when
   maximising and when minimising. The MIP gap is set more tightly than by default, and an unknown
   option raises an error.
8. HiGHS solves neither nonlinear nor quadratic mixed-integer programs. ``matrix.py`` refuses a
   model that is not linear, unless it is meant for SCIP.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.base.errors import numerical_range_error
from optmesh.formulations.backend.program import Program, dual_bound, is_plainly_infeasible

# "stopped" stands for every ending without a proof: a limit, a request to stop, or a failure.
Termination = Literal["optimal", "infeasible", "stopped"]
Option = bool | int | float | str

# Values of the option simplex_strategy.
CHOOSE_SIMPLEX = 0  # HiGHS chooses between the following two.
DUAL_SIMPLEX = 1
PRIMAL_SIMPLEX = 4

# The value of the option primal_feasibility_tolerance for a solution that becomes a plan. It is
# well inside the tolerance of the checker.
PLAN_FEASIBILITY_TOLERANCE = 1e-9
# The relative gap at which a MILP is solved. It is half of CLOSED_GAP, at which our methods stop.
MIP_GAP = 5e-7

_DEFAULT_OPTIONS: dict[str, Option] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": MIP_GAP,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
}
_TERMINATIONS: dict[highspy.HighsModelStatus, Termination] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kModelEmpty: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
}
_STOPPED_BY_US = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)
# A work limit becomes an iteration limit, and the status is not set if there was no time to start.
_NO_FAILURES = (
    *_STOPPED_BY_US,
    highspy.HighsModelStatus.kIterationLimit,
    highspy.HighsModelStatus.kNotset,
)

# HiGHS keeps a coefficient only if its size lies strictly between these two.
_SMALLEST_COEFFICIENT = 1e-9
_LARGEST_COEFFICIENT = 1e15
# A linear program with at least this many terms gets a callback that can stop it. The callback runs
# in every simplex iteration, so it would slow down small programs, which end at once anyway.
_INTERRUPTIBLE_TERMS = 20_000
# A failed solve is repeated only if more than this many seconds are left.
_MIN_SECONDS_TO_RETRY = 0.01

# Under a work limit, a solve is charged by its size and its steps, where a term is a coefficient of
# the matrix. These values are tuned so that one unit of work takes roughly one second.
_WORK_PER_SOLVE = 2e-4
_WORK_PER_SOLVE_AND_TERM = 1e-7
_WORK_PER_SIMPLEX_ITERATION = 2e-6
_WORK_PER_SIMPLEX_ITERATION_AND_TERM = 5e-9
_WORK_PER_SIMPLEX_ITERATION_AND_ROW = 8e-8
_WORK_PER_INTERIOR_ITERATION_AND_TERM = 3e-7
_WORK_PER_MILP_CALLBACK_AND_TERM = 2e-6
_ROWS_THAT_DOUBLE_MILP_WORK = 1000
# The iteration limit must fit into a 32-bit integer.
_MAX_SIMPLEX_ITERATIONS = 1e9


@dataclass(frozen=True)
class Solution:
    """What a solver has found for a program, in the program's units.

    Attributes
    ----------
    termination
        Whether the solver proved optimality or infeasibility, or stopped before it could.
    values
        The value of each column in the best solution, or None if there is none.
    bound
        A proven bound on the optimum, or None if there is none.
    failure
        What went wrong, if the solver stopped for another reason than a limit or a request.
    """

    termination: Termination = "stopped"
    values: Floats | None = None
    bound: float | None = None
    failure: str | None = None


def ignore_report(_report: object) -> None:
    """Do nothing. This is the default for a caller that wants no reports during a solve."""


class Highs:
    """One solver object of HiGHS, which can solve any number of programs in turn.

    The keyword arguments are options of HiGHS.
    """

    def __init__(self, **options: Option) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (_DEFAULT_OPTIONS | options).items():
            self._set_option(name, value)

    def solve(
        self,
        program: Program,
        clock: Clock,
        start: Floats | None = None,
        report: Callable[[Solution], None] = ignore_report,
    ) -> Solution:
        """Solve a linear or mixed-integer program until it is solved or the clock expires.

        Parameters
        ----------
        program
            The program to solve.
        clock
            The time that the solver has.
        start
            A warm start for a MILP. It has a value for each column, or NaN where HiGHS is to work
            the value out.
        report
            A function that is called with each better solution and each better bound of a MILP.
        """
        if program.integer.any():
            return self._solve_milp(program, clock, start, report)
        termination = self.optimize(program, clock)
        if termination != "optimal":
            return Solution(termination=termination, failure=self.failure())
        return Solution(
            termination=termination, values=self.values(), bound=dual_bound(program, self.duals())
        )

    def optimize(self, program: Program, clock: Clock) -> Termination:
        """Solve a linear program, whose optimum ``objective``, ``values`` and ``duals`` give."""
        self.load(program)
        return self._run_simplex(program, clock)

    def reoptimize(self, program: Program, clock: Clock) -> Termination:
        """Solve a linear program that is the previous one with one more row and a new objective.

        The previous optimum must satisfy the new row. Its basis then stays feasible, and the primal
        simplex method continues from there.
        """
        last_row = slice(program.starts[-2], None)
        columns = program.columns[last_row]
        self._highs.addRow(
            program.row_lower[-1],
            program.row_upper[-1],
            len(columns),
            columns,
            program.values[last_row],
        )
        self.set_costs(program.cost)
        self._highs.changeObjectiveSense(_objective_sense(program))
        self._set_option("simplex_strategy", PRIMAL_SIMPLEX)
        return self._run_simplex(program, clock)

    def interior_point_bound(self, program: Program, clock: Clock) -> float | None:
        """Return a bound on a large linear program from the interior-point method, or None.

        The bound is computed from the duals that the method has when it ends. So it is valid even
        if the method stalls or is stopped.
        """
        self._set_option("solver", "ipm")
        self._set_option("run_crossover", "off")
        self.load(program)
        with _subscription(self._highs.cbIpmInterrupt, _interrupt_when_stopped(clock)):
            self._run(program, clock)
        duals = self.duals()
        if len(duals) != len(program.row_lower) or not np.isfinite(duals).all():
            return None
        return dual_bound(program, duals)

    def load(self, program: Program) -> None:
        """Pass a program to HiGHS. Raise ``NumericalRangeError`` if it would lose a coefficient."""
        self._program = program
        objective_offset = 0.0
        status = self._highs.passModel(
            len(program.cost),
            len(program.row_lower),
            len(program.values),
            int(highspy.MatrixFormat.kRowwise),
            int(_objective_sense(program)),
            objective_offset,
            program.cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            program.starts,
            program.columns,
            program.values,
            program.integer,
        )
        if status == highspy.HighsStatus.kOk:
            return
        # A warning is either about a coefficient, or about a lower bound above its upper bound.
        # The second only makes the program infeasible, which the solve will report.
        sizes = np.abs(program.values[program.values != 0])
        in_range = (sizes > _SMALLEST_COEFFICIENT) & (sizes < _LARGEST_COEFFICIENT)
        if status == highspy.HighsStatus.kError or not in_range.all():
            raise numerical_range_error()

    def add_column(self, rows: list[int], values: list[float]) -> None:
        """Add a non-negative column without a cost to the loaded linear program."""
        # The first three arguments are the cost, the lower bound and the upper bound.
        _require_accepted(self._highs.addCol(0.0, 0.0, math.inf, len(rows), rows, values))

    def add_row(self, columns: list[int], values: list[float], upper: float) -> None:
        """Add a row with only an upper bound to the loaded linear program."""
        _require_accepted(self._highs.addRow(-math.inf, upper, len(columns), columns, values))

    def add_rows(self, program: Program) -> None:
        """Add all rows of another program with the same columns to the loaded linear program."""
        status = self._highs.addRows(
            len(program.row_lower),
            program.row_lower,
            program.row_upper,
            len(program.values),
            program.starts,
            program.columns,
            program.values,
        )
        _require_accepted(status)

    def delete_rows(self, rows: Ints) -> None:
        """Remove rows, given in rising order, from the loaded linear program."""
        _require_accepted(self._highs.deleteRows(len(rows), rows))

    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some columns of the loaded linear program."""
        _require_accepted(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_costs(self, cost: Floats) -> None:
        """Change the costs of all columns of the loaded linear program."""
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_cutoff(self, objective: float) -> None:
        """Let the dual simplex method stop once it has shown that a minimum exceeds a value."""
        self._set_option("objective_bound", objective)

    def reached_cutoff(self) -> bool:
        """Return whether the last solve stopped at the cutoff. It then has duals."""
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kObjectiveBound)

    def resume(self, clock: Clock, *, may_be_infeasible: bool = False) -> Termination:
        """Solve the loaded linear program from its last basis, or from scratch if that fails.

        Infeasibility counts as a failure, unless ``may_be_infeasible`` is true.
        """
        termination = self._run_simplex(self._program, clock)
        if self.reached_cutoff() or (termination == "infeasible" and may_be_infeasible):
            return termination
        if termination != "optimal" and clock.remaining > _MIN_SECONDS_TO_RETRY:
            self._highs.clearSolver()
            termination = self._run_simplex(self._program, clock)
        return termination

    def failure(self) -> str | None:
        """Describe how the last solve failed. Return None if it ended by a proof or a limit."""
        status = self._highs.getModelStatus()
        if status in _TERMINATIONS or status in _NO_FAILURES:
            return None
        return f"HiGHS failed with the status {self._highs.modelStatusToString(status)!r}"

    def objective(self) -> float:
        """Return the objective value of the last solution."""
        return float(self._highs.getObjectiveValue())

    def values(self) -> Floats:
        """Return the value of each column in the last solution."""
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        """Return the dual value of each row in the last solution."""
        return np.array(self._highs.getSolution().row_dual)

    def _solve_milp(
        self,
        program: Program,
        clock: Clock,
        start: Floats | None,
        report: Callable[[Solution], None],
    ) -> Solution:
        self.load(program)
        if start is not None:
            given = np.flatnonzero(~np.isnan(start))
            if len(given) > 0:
                self._highs.setSolution(len(given), given.astype(np.int32), start[given])
        termination = self._run_branch_and_bound(program, clock, report)
        if termination == "stopped" and self._highs.getModelStatus() not in _STOPPED_BY_US:
            # HiGHS failed or never started, so its figures mean nothing.
            return Solution(failure=self.failure())
        info = self._highs.getInfo()
        has_values = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        has_bound = (
            termination != "infeasible" and info.valid and math.isfinite(info.mip_dual_bound)
        )
        return Solution(
            termination=termination,
            values=self.values() if has_values else None,
            bound=info.mip_dual_bound if has_bound else None,
        )

    def _run_branch_and_bound(
        self, program: Program, clock: Clock, report: Callable[[Solution], None]
    ) -> Termination:
        """Run the loaded MILP, with callbacks that test the clock and report each improvement."""
        row_factor = 1 + len(program.row_lower) / _ROWS_THAT_DOUBLE_MILP_WORK
        work_per_callback = _WORK_PER_MILP_CALLBACK_AND_TERM * len(program.values) * row_factor
        reported_bound = None

        def check_clock_and_bound(event: Any) -> None:
            nonlocal reported_bound
            clock.spend(work_per_callback)
            event.interrupt(clock.expired)
            bound = event.data_out.mip_dual_bound
            if math.isfinite(bound) and bound != reported_bound:
                reported_bound = bound
                report(Solution(bound=bound))

        def report_solution(event: Any) -> None:
            report(Solution(values=np.array(event.data_out.mip_solution)))

        with (
            _subscription(self._highs.cbMipInterrupt, check_clock_and_bound),
            _subscription(self._highs.cbMipImprovingSolution, report_solution),
        ):
            return self._run(program, clock)

    def _run_simplex(self, program: Program, clock: Clock) -> Termination:
        """Run the loaded linear program. A large one reacts to a request to stop."""
        if self._highs.getNumNz() < _INTERRUPTIBLE_TERMS:
            return self._run(program, clock)
        with _subscription(self._highs.cbSimplexInterrupt, _interrupt_when_stopped(clock)):
            return self._run(program, clock)

    def _run(self, program: Program, clock: Clock) -> Termination:
        """Run the loaded program within the clock's time limit or work limit."""
        remaining = clock.remaining
        if remaining == 0:
            return "stopped"
        if len(program.cost) == 0:
            # HiGHS calls a program without columns "empty", even if a row cannot be satisfied.
            return "infeasible" if is_plainly_infeasible(program) else "optimal"
        if clock.meter:
            return self._run_with_work_limit(program, clock)
        # See pitfall 3. Branch and bound is the exception: its timer starts at zero in each solve.
        already_used = 0.0 if program.integer.any() else self._highs.getRunTime()
        return self._run_with_time_limit(already_used + remaining)

    def _run_with_work_limit(self, program: Program, clock: Clock) -> Termination:
        """Run the loaded program, and charge its work to the clock.

        A linear program gets an iteration limit, and is charged for its iterations afterwards. A
        MILP is charged and stopped by the callback in ``_run_branch_and_bound``.
        """
        is_linear = not program.integer.any()
        terms = self._highs.getNumNz()
        work_per_iteration = (
            _WORK_PER_SIMPLEX_ITERATION
            + _WORK_PER_SIMPLEX_ITERATION_AND_TERM * terms
            + _WORK_PER_SIMPLEX_ITERATION_AND_ROW * self._highs.getNumRow()
        )
        if is_linear:
            affordable = min(clock.remaining / work_per_iteration, _MAX_SIMPLEX_ITERATIONS)
            self._set_option("simplex_iteration_limit", 1 + int(affordable))

        termination = self._run_with_time_limit(math.inf)

        work = _WORK_PER_SOLVE + _WORK_PER_SOLVE_AND_TERM * terms
        if is_linear:
            info = self._highs.getInfo()
            # A count is negative if HiGHS has not set it.
            simplex_iterations = max(0, info.simplex_iteration_count)
            interior_iterations = max(0, info.ipm_iteration_count)
            work += (
                work_per_iteration * simplex_iterations
                + _WORK_PER_INTERIOR_ITERATION_AND_TERM * terms * interior_iterations
            )
        clock.spend(work)
        return termination

    def _run_with_time_limit(self, time_limit: float) -> Termination:
        self._set_option("time_limit", time_limit)
        failed = self._highs.run() == highspy.HighsStatus.kError
        if failed and self._highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # See pitfall 5. HiGHS refuses to start if other code has set another thread count.
            release_threads()
            self._highs.run()
        return _TERMINATIONS.get(self._highs.getModelStatus(), "stopped")

    def _set_option(self, name: str, value: Option) -> None:
        if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS has no option {name!r} that takes {value!r}")


def release_threads() -> None:
    """Let the next user of HiGHS in this process choose a thread count."""
    highspy.Highs.resetGlobalScheduler(True)  # The argument makes it wait for the threads to end.


@contextmanager
def _subscription(callback: Any, handler: Callable[[Any], None]) -> Iterator[None]:
    """Let one of HiGHS's callbacks call a handler while the block runs."""
    callback.subscribe(handler)
    try:
        yield
    finally:
        callback.clear()


def _interrupt_when_stopped(clock: Clock) -> Callable[[Any], None]:
    """Return a handler that ends a solve on a request to stop. HiGHS itself keeps the limit."""
    return lambda event: event.interrupt(clock.stopped())


def _require_accepted(status: highspy.HighsStatus) -> None:
    """Raise ``NumericalRangeError`` if HiGHS has not taken a new row or column as it was given."""
    if status != highspy.HighsStatus.kOk:
        raise numerical_range_error()


def _objective_sense(program: Program) -> highspy.ObjSense:
    return highspy.ObjSense.kMaximize if program.maximize else highspy.ObjSense.kMinimize
