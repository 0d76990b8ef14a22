"""A linear Pyomo model as scaled arrays."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.formulations.backend.program import Program
from optmesh.formulations.builder import Model

# HiGHS's tolerances are absolute. With costs of this size they are far below our relative gap.
_LARGEST_COST = 256.0
# A scaled value this close to zero is rounding noise.
_NOISE = 1e-11


class ScaledModel:
    """Columns are scaled to their bounds and rows to their coefficients, by powers of two.

    So the solver sees the same numbers whether rates are 0.01 or 10,000 Mb/s.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        self.variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
        self._column = {id(variable): at for at, variable in enumerate(self.variables)}
        lower, upper = _limits([variable.bounds for variable in self.variables])
        self.integer = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        reach = np.maximum(np.abs(lower), np.abs(upper))
        self.column_scale = power_of_two(np.where(self.integer, 1.0, reach))
        self._nought = reach == 0

        starts, columns, values, limits = [0], [], [], []
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        for row in self.rows:
            clock.check()
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            at, coefficients, constant = self._linear(body, row)
            columns += at
            values += coefficients
            starts.append(len(columns))
            limits.append([None if side is None else side - constant for side in (low, high)])
        row_lower, row_upper = _limits(limits)
        row_of = np.repeat(np.arange(len(limits)), np.diff(starts))
        at_column = np.array(columns, dtype=np.int32)
        scaled = np.array(values) * (self.column_scale * ~self._nought)[at_column]
        self.row_scale = row_scale = _row_scales(row_of, np.abs(scaled), len(limits))
        self.program = Program(
            maximize=True,
            cost=np.zeros(len(lower)),
            lower=lower / self.column_scale,
            upper=upper / self.column_scale,
            row_lower=row_lower / row_scale,
            row_upper=row_upper / row_scale,
            starts=np.array(starts, dtype=np.int32),
            columns=at_column,
            values=scaled / row_scale[row_of],
            integer=self.integer.astype(np.int32),
        )
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        self.aim(objective.expr, maximize=objective.sense == pyo.maximize)

    def aim(self, expression: Any, *, maximize: bool) -> None:
        """Set the objective."""
        at, coefficients, self._offset = self._linear(expression, "the objective")
        cost = np.zeros(len(self.variables))
        cost[at] = coefficients
        cost *= self.column_scale * ~self._nought
        self.unit = float(power_of_two(np.abs(cost).max(initial=0.0) / _LARGEST_COST))
        self.program = self.program._replace(maximize=maximize, cost=cost / self.unit)

    def hold(self, solution: Floats) -> None:
        """Add a row that keeps the objective as good as it is in this solution."""
        old = self.program
        row = old.cost / (_LARGEST_COST if old.maximize else -_LARGEST_COST)
        at = np.flatnonzero(row).astype(np.int32)
        self.program = old._replace(
            row_lower=np.append(old.row_lower, row @ solution),
            row_upper=np.append(old.row_upper, math.inf),
            starts=np.append(old.starts, np.int32(len(old.columns) + len(at))),
            columns=np.append(old.columns, at),
            values=np.append(old.values, row[at]),
        )

    def start(self) -> Floats:
        """The values that the model's integer variables have now; NaN elsewhere."""
        given = np.array([variable.value for variable in self.variables], dtype=float)
        return np.where(self.integer, given, np.nan)

    def load(self, solution: Floats) -> None:
        """Give the model's variables the values of a solution."""
        clean = np.clip(solution, self.program.lower, self.program.upper)
        clean = np.where(self.integer, clean.round(), np.where(np.abs(clean) < _NOISE, 0, clean))
        for variable, value in zip(
            self.variables, (clean * self.column_scale).tolist(), strict=True
        ):
            variable.set_value(value, skip_validation=True)

    def unscaled(self, objective: float) -> float:
        """An objective value or a bound, in the model's units."""
        noise = abs(objective) < _NOISE * _LARGEST_COST
        return (0.0 if noise else float(objective) * self.unit) + self._offset

    def _linear(self, expression: Any, owner: object) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"HiGHS solves linear models only, and {owner} is not linear")
        at = [self._column[id(variable)] for variable in terms.linear_vars]
        return at, list(terms.linear_coefs), float(terms.constant)


def _limits(pairs: list[Any]) -> tuple[Floats, Floats]:
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -math.inf, lower), np.where(np.isnan(upper), math.inf, upper)


def _row_scales(row_of: Any, sizes: Floats, rows: int) -> Floats:
    """The geometric mean of each row's largest and smallest coefficient."""
    largest, smallest = np.zeros(rows), np.full(rows, math.inf)
    np.maximum.at(largest, row_of, sizes)
    np.minimum.at(smallest, row_of[sizes > 0], sizes[sizes > 0])
    return power_of_two(np.sqrt(largest * np.minimum(smallest, largest)))


def power_of_two(sizes: Any) -> Floats:
    usable = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
    powers: Floats = np.exp2(np.log2(usable).round())
    return powers
