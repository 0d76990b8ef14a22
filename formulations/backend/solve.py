"""Solving a Pyomo model, with HiGHS or with any solver that Pyomo knows by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.external_solver import HIGHS, solve_external
from optmesh.formulations.backend.highs import Highs, Solution, Termination
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.subprocess_solver import solve_in_subprocess
from optmesh.formulations.builder import Model

# Below this size HiGHS answers a stop within a moment, and a child process is not worth its start.
_ISOLATED_TERMS = 10_000
_INTERIOR_ROWS = 2_000  # From here on, the interior-point method is the faster one.


@dataclass(frozen=True)
class SolveOutcome:
    """How a solve ended. If `objective` is set, the model's variables hold that solution."""

    termination: Termination = "stopped"
    objective: float | None = None
    bound: float | None = None


def solve_model(
    model: Model,
    clock: Clock,
    solver: str = HIGHS,
    report: Callable[[SolveOutcome], None] = lambda _: None,
) -> SolveOutcome:
    """Solve until the clock runs out, starting from any values that the integer variables have."""
    try:
        matrix = ScaledModel(model, clock)
    except OutOfTimeError:
        return SolveOutcome()
    program, best = matrix.program, Solution()

    def outcome() -> SolveOutcome:
        return SolveOutcome(
            best.termination,
            None if best.values is None else matrix.unscaled(float(program.cost @ best.values)),
            None if best.bound is None else matrix.unscaled(best.bound),
        )

    def keep(news: Solution) -> None:
        nonlocal best
        best = replace(best, **{key: v for key, v in vars(news).items() if v is not None})
        report(outcome())

    if solver != HIGHS:
        keep(solve_external(program, clock, matrix.start(), solver))
    elif matrix.integer.any() and len(program.values) >= _ISOLATED_TERMS:
        keep(solve_in_subprocess(program, clock, matrix.start(), keep))
    else:
        keep(Highs().solve(program, clock, matrix.start(), keep))
    if best.values is not None:
        matrix.load(best.values)
    return outcome()


def relaxation_bound(model: Model, clock: Clock) -> float | None:
    """A bound on a model, from its linear relaxation. It suits large ones."""
    matrix = ScaledModel(model, clock)
    program = matrix.program._replace(integer=0 * matrix.program.integer)
    if len(program.row_lower) < _INTERIOR_ROWS:
        bound = Highs().solve(program, clock).bound
    else:
        bound = Highs().bound(program, clock)
    return None if bound is None else matrix.unscaled(bound)


def solve_lexicographic(model: Model, then_maximize: Sequence[Any], clock: Clock) -> Termination:
    """Solve a linear model, then break its ties by more objectives for as long as time allows."""
    matrix = ScaledModel(model, clock)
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
