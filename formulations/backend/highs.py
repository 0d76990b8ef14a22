"""The one module that talks to HiGHS. It takes arrays, and guards against these habits:

1. HiGHS zeroes coefficients up to 1e-9 and drops a matrix with a huge one, then reports
   "optimal". Such a program is refused here; `matrix.py` scales models so that few are.
2. A time limit is an ordinary outcome, with the best solution and bound so far.
3. `time_limit` counts all solves of one solver object, so the time used is added to it.
4. Ctrl-C is a flag on the clock, read in a callback. No exception passes through HiGHS.
5. The first thread count sticks for the process. We ask for one thread, and reset HiGHS's
   scheduler when somebody else's count is in the way and again when a run ends.
6. Pyomo's own interface redirects the process's stdout during a solve. We do not use it.
7. A dual is the objective's change per unit rise of the row's bound, in either sense. The MIP
   gap is set here, and an unknown option is an error.
8. HiGHS solves no MINLP or MIQP. `matrix.py` refuses a model that is not linear.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import numerical_range_error
from optmesh.formulations.backend.program import Program, dual_bound

Termination = Literal["optimal", "infeasible", "stopped"]
Option = bool | int | float | str

EITHER, DUAL, PRIMAL = 0, 1, 4  # Values of the option simplex_strategy.

_OPTIONS: dict[str, Option] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 5e-7,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
}
_ENDINGS: dict[highspy.HighsModelStatus, Termination] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kModelEmpty: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
}
_SMALLEST, _LARGEST = 1e-9, 1e15
# A callback per simplex step would slow small programs, which end at once anyway.
_LONG_LP_TERMS = 20_000


@dataclass(frozen=True)
class Solution:
    """How a solve ended. A stopped one has whatever was found by then."""

    termination: Termination = "stopped"
    values: Floats | None = None
    bound: float | None = None


class Highs:
    """A solver object, to be used for any number of programs."""

    def __init__(self, **options: Option) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in {**_OPTIONS, **options}.items():
            self._set(name, value)

    def optimize(self, program: Program, clock: Clock) -> Termination:
        """Solve a linear program; then `objective`, `values` and `duals` tell of its optimum."""
        self.load(program)
        return self._run_linear(program, clock)

    def reoptimize(self, program: Program, clock: Clock) -> Termination:
        """Go on from the last optimum, which must keep the one row that `program` adds."""
        first, columns = program.starts[-2], len(program.cost)
        row = program.columns[first:], program.values[first:]
        self._highs.addRow(program.row_lower[-1], program.row_upper[-1], len(row[0]), *row)
        self._highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), program.cost)
        self._highs.changeObjectiveSense(_sense(program))
        self._set("simplex_strategy", PRIMAL)
        return self._run_linear(program, clock)

    def load(self, program: Program) -> None:
        self._program = program
        sizes = len(program.cost), len(program.row_lower), len(program.values)
        by_rows = int(highspy.MatrixFormat.kRowwise)
        status = self._highs.passModel(*sizes, by_rows, int(_sense(program)), 0.0, *program[1:])
        if status == highspy.HighsStatus.kOk:
            return
        # A mere warning is either about a coefficient, or about bounds that cross.
        sized = np.abs(program.values[program.values != 0])
        in_range = ((sized > _SMALLEST) & (sized < _LARGEST)).all()
        if status == highspy.HighsStatus.kError or not in_range:
            raise numerical_range_error()

    def add_column(self, rows: list[int], values: list[float]) -> None:
        """Give the loaded linear program a variable from 0 up, at no cost."""
        _require_kept(self._highs.addCol(0.0, 0.0, math.inf, len(rows), rows, values))

    def add_row(self, columns: list[int], values: list[float], upper: float) -> None:
        _require_kept(self._highs.addRow(-math.inf, upper, len(columns), columns, values))

    def resume(self, clock: Clock) -> Termination:
        """Solve the loaded linear program from its last basis, or afresh if that fails."""
        ending = self._run_linear(self._program, clock)
        if ending != "optimal" and clock.remaining > 0.01:
            self._highs.clearSolver()
            ending = self._run_linear(self._program, clock)
        return ending

    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def solve(
        self,
        program: Program,
        clock: Clock,
        start: Floats | None = None,
        report: Callable[[Solution], None] = lambda _: None,
    ) -> Solution:
        """Solve a linear or mixed-integer program, reporting each better solution and bound.

        `start` holds a value per column, NaN where HiGHS is to work it out.
        """
        if not program.integer.any():
            if (linear := self.optimize(program, clock)) != "optimal":
                return Solution(linear)
            return Solution(linear, self.values(), dual_bound(program, self.duals()))
        self.load(program)
        if start is not None and len(given := np.flatnonzero(~np.isnan(start))):
            self._highs.setSolution(len(given), given.astype(np.int32), start[given])
        ending = self._run_watched(program, clock, report)
        if ending is None:
            return Solution()
        info = self._highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        bounded = ending != "infeasible" and info.valid and math.isfinite(info.mip_dual_bound)
        return Solution(
            ending, self.values() if found else None, info.mip_dual_bound if bounded else None
        )

    def bound(self, program: Program, clock: Clock) -> float | None:
        """A bound on a large linear program by the interior-point method, even if that stalls."""
        self._set("solver", "ipm")
        self._set("run_crossover", "off")
        self.load(program)
        self._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(clock.stopped()))
        self._run(program, clock)
        self._highs.cbIpmInterrupt.clear()
        duals = self.duals()
        known = len(duals) == len(program.row_lower) and np.isfinite(duals).all()
        return dual_bound(program, duals) if known else None

    def _run_linear(self, program: Program, clock: Clock) -> Termination:
        if self._highs.getNumNz() < _LONG_LP_TERMS:
            return self._run(program, clock)
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.stopped()))
        try:
            return self._run(program, clock)
        finally:
            self._highs.cbSimplexInterrupt.clear()

    def _run_watched(
        self, program: Program, clock: Clock, report: Callable[[Solution], None]
    ) -> Termination | None:
        """Run a MILP. None: HiGHS failed or never started, and its figures mean nothing."""
        reported = math.nan

        def on_check(event: Any) -> None:
            nonlocal reported
            clock.spend(2e-6 * len(program.values) * (1 + len(program.row_lower) / 1000))
            event.interrupt(clock.expired)
            bound = event.data_out.mip_dual_bound
            if math.isfinite(bound) and bound != reported:
                reported = bound
                report(Solution(bound=bound))

        def on_solution(event: Any) -> None:
            report(Solution(values=np.array(event.data_out.mip_solution)))

        self._highs.cbMipInterrupt.subscribe(on_check)
        self._highs.cbMipImprovingSolution.subscribe(on_solution)
        try:
            ending = self._run(program, clock)
        finally:
            self._highs.cbMipInterrupt.clear()
            self._highs.cbMipImprovingSolution.clear()
        limits = highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt
        return ending if ending != "stopped" or self._highs.getModelStatus() in limits else None

    def _set(self, name: str, value: Option) -> None:
        if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS has no option {name!r} that takes {value!r}")

    def _run(self, program: Program, clock: Clock) -> Termination:
        remaining = clock.remaining
        if remaining == 0:
            return "stopped"
        if not len(program.cost):  # HiGHS calls this empty, whatever the rows ask for.
            kept = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
            return "optimal" if kept else "infeasible"
        if clock.meter:
            return self._run_metered(program, clock)
        # The branch and bound has a timer of its own, which does start at zero.
        used = 0.0 if program.integer.any() else self._highs.getRunTime()
        return self._start(used + remaining)

    def _run_metered(self, program: Program, clock: Clock) -> Termination:
        """An LP's work is in its simplex steps, and a MILP's in its looks at the clock."""
        terms, linear = self._highs.getNumNz(), not program.integer.any()
        step = 2e-6 + 5e-9 * terms + 8e-8 * self._highs.getNumRow()
        if linear:
            self._set("simplex_iteration_limit", 1 + int(min(clock.remaining / step, 1e9)))
        ending = self._start(math.inf)
        info = self._highs.getInfo()
        work = step * max(0, info.simplex_iteration_count) + 3e-7 * terms * max(
            0, info.ipm_iteration_count
        )
        clock.spend(2e-4 + 1e-7 * terms + linear * work)
        return ending

    def _start(self, time_limit: float) -> Termination:
        self._set("time_limit", time_limit)
        if self._highs.run() == highspy.HighsStatus.kError and (
            self._highs.getModelStatus() == highspy.HighsModelStatus.kNotset
        ):
            release_threads()
            self._highs.run()
        return _ENDINGS.get(self._highs.getModelStatus(), "stopped")


def _require_kept(status: highspy.HighsStatus) -> None:
    if status != highspy.HighsStatus.kOk:
        raise numerical_range_error()


def _sense(program: Program) -> highspy.ObjSense:
    return highspy.ObjSense.kMaximize if program.maximize else highspy.ObjSense.kMinimize


def release_threads() -> None:
    """Let the next user of HiGHS in this process choose a thread count."""
    highspy.Highs.resetGlobalScheduler(True)
