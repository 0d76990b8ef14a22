"""A linear program that stays in the solver and grows between solves, for column generation."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.formulations.backend.highs import CHOOSE_SIMPLEX, PLAN_FEASIBILITY_TOLERANCE, Highs
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.backend.scaling import power_of_two
from optmesh.formulations.builder import Model

# The name of a variable or a constraint, and an index in it. ("share", 3) stands for share[3].
Key = tuple[str, Hashable]


class _Entry(NamedTuple):
    """Where a variable or a constraint is in the solver's program, and how it was scaled."""

    position: int
    scale: float


class IncrementalLp:
    """A linear Pyomo model that is translated once, and then gains columns and rows.

    Each solve starts from the basis of the one before. Columns and rows are added to the solver's
    copy only, so the Pyomo model stays as it was. All arguments and results are in the units of the
    model, because this class does the scaling.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        self._scaled = ScaledModel(model, clock)
        self._columns = _entries_by_key(self._scaled.variables, self._scaled.column_scale)
        self._rows = _entries_by_key(self._scaled.rows, self._scaled.row_scale)
        self._highs = Highs(
            primal_feasibility_tolerance=PLAN_FEASIBILITY_TOLERANCE,
            presolve="off",
            simplex_strategy=CHOOSE_SIMPLEX,
        )
        self._highs.load(self._scaled.program)
        self._scaled_values: Floats = np.zeros(0)
        self._scaled_duals: Floats = np.zeros(0)

    def __contains__(self, key: Key) -> bool:
        return key in self._columns or key in self._rows

    def add_column(self, key: Key, terms: Mapping[Key, float], size: float = 1.0) -> None:
        """Add a non-negative variable that is not part of the objective.

        ``terms`` has its coefficients by constraint. ``size`` is its typical value, for scaling.
        """
        scale = float(power_of_two(size))
        positions = []
        coefficients = []
        for row_key, coefficient in terms.items():
            row = self._rows[row_key]
            positions.append(row.position)
            coefficients.append(coefficient * scale / row.scale)
        self._highs.add_column(positions, coefficients)
        self._columns[key] = _Entry(position=len(self._columns), scale=scale)

    def add_row(self, key: Key, terms: Mapping[Key, float], upper: float) -> None:
        """Add the constraint that a sum is at most ``upper``. ``terms`` has its coefficients."""
        columns = [self._columns[column_key] for column_key in terms]
        positions = [column.position for column in columns]
        coefficients = np.array(list(terms.values())) * [column.scale for column in columns]
        sizes = np.abs(coefficients)
        scale = float(power_of_two(math.sqrt(sizes.max() * sizes.min())))
        self._highs.add_row(positions, list(coefficients / scale), upper / scale)
        self._rows[key] = _Entry(position=len(self._rows), scale=scale)

    def add_empty_row(self, key: Key, size: float) -> None:
        """Add the constraint that a sum is at most 0, whose terms will come with later columns.

        ``size`` is the typical value of one such term, for scaling.
        """
        self._highs.add_row([], [], 0.0)
        self._rows[key] = _Entry(position=len(self._rows), scale=float(power_of_two(size)))

    def solve(self, clock: Clock) -> float:
        """Solve the program, which must be feasible and bounded, and return its optimum.

        This raises ``OutOfTimeError`` if the clock expires, and its subclass ``SolverFailedError``
        if the solver fails. ``values`` and ``duals`` then still describe the previous solution.
        """
        termination = self._highs.resume(clock)
        if termination == "infeasible":
            raise SolverFailedError("HiGHS found no solution of a linear program that has one")
        if termination != "optimal":
            failure = self._highs.failure()
            raise OutOfTimeError if failure is None else SolverFailedError(failure)
        self._scaled_values = self._highs.values()
        self._scaled_duals = self._highs.duals()
        return self._scaled.unscaled(self._highs.objective())

    def values(self, name: str, indices: Iterable[Hashable]) -> Floats:
        """Return a variable's values in the last solution. A column that was added since has 0."""
        columns = [self._columns[name, index] for index in indices]
        scaled_values, scales = _look_up(self._scaled_values, columns)
        return scaled_values * scales

    def duals(self, name: str, indices: Iterable[Hashable]) -> Floats:
        """Return a constraint's duals in the last solution. A row that was added since has 0.

        A dual is the change of the objective per unit by which the row's bound rises.
        """
        rows = [self._rows[name, index] for index in indices]
        scaled_duals, scales = _look_up(self._scaled_duals, rows)
        return scaled_duals / scales * self._scaled.objective_scale


def _entries_by_key(items: list[Any], scales: Floats) -> dict[Key, _Entry]:
    """Index the variables or the constraints of a ``ScaledModel`` by their keys."""
    entries = {}
    for position, (item, scale) in enumerate(zip(items, scales.tolist(), strict=True)):
        key = (item.parent_component().local_name, item.index())
        entries[key] = _Entry(position=position, scale=scale)
    return entries


def _look_up(vector: Floats, entries: list[_Entry]) -> tuple[Floats, Floats]:
    """Return a vector's elements at some entries, with 0 beyond its end, and their scales."""
    positions = np.array([entry.position for entry in entries], dtype=int)
    scales = np.array([entry.scale for entry in entries])
    padded = np.append(vector, 0.0)
    return padded[np.minimum(positions, len(vector))], scales
