"""A linear Pyomo model that is compiled once, and then gains columns and rows between solves."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.highs import EITHER, Highs
from optmesh.formulations.backend.matrix import ScaledModel, power_of_two
from optmesh.formulations.builder import Model

Key = tuple[str, Hashable]  # A component's name and an index in it.


class IncrementalLp:
    """Each solve goes on from the last one's basis. The Pyomo model itself stays as it was."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._matrix = matrix = ScaledModel(model, clock)
        self._columns = _numbered(matrix.variables, matrix.column_scale)
        self._rows = _numbered(matrix.rows, matrix.row_scale)
        # These values become a plan, so they must be well inside the checker's tolerance.
        self._highs = Highs(
            primal_feasibility_tolerance=1e-9, presolve="off", simplex_strategy=EITHER
        )
        self._highs.load(matrix.program)
        self._values = self._duals = np.zeros(0)

    def __contains__(self, key: Key) -> bool:
        return key in self._columns or key in self._rows

    def add_column(self, key: Key, terms: Mapping[Key, float], size: float = 1.0) -> None:
        """A variable from 0 up, of about this size, with no part in the objective."""
        scale = float(power_of_two(size))
        rows = [self._rows[row] for row in terms]
        values = [value * scale / row[1] for value, row in zip(terms.values(), rows, strict=True)]
        self._highs.add_column([row[0] for row in rows], values)
        self._columns[key] = len(self._columns), scale

    def add_row(self, key: Key, terms: Mapping[Key, float], upper: float) -> None:
        """The sum of the terms is at most `upper`."""
        columns = [self._columns[column] for column in terms]
        values = np.array(list(terms.values())) * [column[1] for column in columns]
        scale = float(power_of_two(math.sqrt(np.abs(values).max() * np.abs(values).min())))
        self._highs.add_row([column[0] for column in columns], list(values / scale), upper / scale)
        self._rows[key] = len(self._rows), scale

    def add_empty_row(self, key: Key, size: float) -> None:
        """The terms that later columns bring, of about this size, sum to at most 0."""
        self._highs.add_row([], [], 0.0)
        self._rows[key] = len(self._rows), float(power_of_two(size))

    def solve(self, clock: Clock) -> float:
        """The optimum of a model that has one. If time runs out, the last solution stays."""
        if self._highs.resume(clock) != "optimal":
            raise OutOfTimeError
        self._values, self._duals = self._highs.values(), self._highs.duals()
        return self._matrix.unscaled(self._highs.objective())

    def values(self, name: str, indices: Iterable[Hashable]) -> Floats:
        """Of the last solution; 0 for a variable that came later."""
        return _read(self._values, [self._columns[name, index] for index in indices], 1)

    def duals(self, name: str, indices: Iterable[Hashable]) -> Floats:
        duals = _read(self._duals, [self._rows[name, index] for index in indices], -1)
        return duals * self._matrix.unit


def _numbered(parts: list[Any], scales: Floats) -> dict[Key, tuple[int, float]]:
    keys = ((part.parent_component().local_name, part.index()) for part in parts)
    return dict(zip(keys, enumerate(scales.tolist()), strict=True))


def _read(vector: Floats, places: list[tuple[int, float]], power: int) -> Floats:
    at, scales = np.array(places).reshape(-1, 2).T
    padded = np.append(vector, 0.0)
    return np.asarray(padded[np.minimum(at.astype(int), len(vector))] * scales**power)
