"""Turning a linear Pyomo model into scaled arrays, and a solution back into the model's values."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.formulations.backend.program import Program
from optmesh.formulations.builder import Model

# The objective is scaled so that its largest coefficient is about this. HiGHS's tolerances are
# absolute, and with costs of this size they are far below our relative gap.
_LARGEST_COST = 256.0
# A scaled value this close to zero is rounding noise.
_NOISE = 1e-11


class _SparseRows(NamedTuple):
    """The constraints of a model before scaling, in the layout of a ``Program``."""

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats


class ScaledModel:
    """A linear Pyomo model as a ``Program`` whose numbers are all of moderate size.

    Each continuous column is scaled by the size of its bounds, each row by the size of its
    coefficients, and the objective by its largest coefficient. So the solver sees similar numbers
    whether rates are 0.01 or 10,000 Mb/s. All scales are powers of two, which makes scaling exact.

    The constructor checks the clock for each row, and so may raise ``OutOfTimeError``.

    Attributes
    ----------
    program
        The scaled program.
    variables
        The Pyomo variable of each column. Fixed variables are constants, and have no column.
    rows
        The Pyomo constraint of each row. Deactivated constraints have no row.
    integer
        For each column, whether its variable is an integer.
    column_scale, row_scale, objective_scale
        A variable, a constraint or the objective is the program's one times this factor.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        all_variables = model.component_data_objects(pyo.Var)
        self.variables = [variable for variable in all_variables if not variable.fixed]
        # Pyomo's variables cannot be keys of a dict, because == on them builds an expression.
        self._column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        self.integer = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        lower, upper = _bound_arrays([variable.bounds for variable in self.variables])
        magnitude = np.maximum(np.abs(lower), np.abs(upper))
        self.column_scale = power_of_two(np.where(self.integer, 1.0, magnitude))
        # A variable whose bounds are both 0 gets the coefficient 0 everywhere. It has no size to
        # scale by, so its coefficients would only distort the scales of its rows.
        self._coefficient_scale = np.where(magnitude == 0, 0.0, self.column_scale)

        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        matrix = self._read_rows(clock)
        values = matrix.values * self._coefficient_scale[matrix.columns]
        row_of_term = np.repeat(np.arange(len(self.rows)), np.diff(matrix.starts))
        self.row_scale = _row_scales(row_of_term, np.abs(values), len(self.rows))

        self.program = Program(
            maximize=True,  # The sense and the costs are set below.
            cost=np.zeros(len(self.variables)),
            lower=lower / self.column_scale,
            upper=upper / self.column_scale,
            row_lower=matrix.lower / self.row_scale,
            row_upper=matrix.upper / self.row_scale,
            starts=matrix.starts,
            columns=matrix.columns,
            values=values / self.row_scale[row_of_term],
            integer=self.integer.astype(np.int32),
        )
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        self.set_objective(objective.expr, maximize=objective.sense == pyo.maximize)

    def set_objective(self, expression: Any, *, maximize: bool) -> None:
        """Make a linear expression the program's objective. The Pyomo model does not change."""
        columns, coefficients, constant = self._linear_terms(expression, "the objective")
        cost = np.zeros(len(self.variables))
        cost[columns] = coefficients
        cost *= self._coefficient_scale
        self._objective_constant = constant
        self.objective_scale = float(power_of_two(np.abs(cost).max(initial=0.0) / _LARGEST_COST))
        self.program = self.program._replace(maximize=maximize, cost=cost / self.objective_scale)

    def constrain_objective(self, solution: Floats) -> None:
        """Add a row that keeps the present objective at least as good as it is in a solution."""
        program = self.program
        # The row has coefficients of about 1 at most, and a sign that makes more of it better.
        row = program.cost / (_LARGEST_COST if program.maximize else -_LARGEST_COST)
        columns = np.flatnonzero(row).astype(np.int32)
        self.program = program._replace(
            row_lower=np.append(program.row_lower, row @ solution),
            row_upper=np.append(program.row_upper, math.inf),
            starts=np.append(program.starts, np.int32(len(program.columns) + len(columns))),
            columns=np.append(program.columns, columns),
            values=np.append(program.values, row[columns]),
        )

    def warm_start(self) -> Floats:
        """Return the present values of the integer variables, with NaN in all other columns."""
        present = np.array([variable.value for variable in self.variables], dtype=float)
        return np.where(self.integer, present, np.nan)

    def load_solution(self, solution: Floats) -> None:
        """Give the model's variables the values of a solution, without its rounding noise."""
        clipped = np.clip(solution, self.program.lower, self.program.upper)
        without_noise = np.where(np.abs(clipped) < _NOISE, 0, clipped)
        values = np.where(self.integer, clipped.round(), without_noise) * self.column_scale
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def unscaled(self, objective: float) -> float:
        """Convert an objective value or a bound of the program into the model's units."""
        if abs(objective) < _NOISE * _LARGEST_COST:
            objective = 0.0
        return float(objective) * self.objective_scale + self._objective_constant

    def _read_rows(self, clock: Clock) -> _SparseRows:
        """Collect the terms of all constraints, and move their constants into their bounds."""
        starts = [0]
        columns: list[int] = []
        values: list[float] = []
        bounds = []
        for row in self.rows:
            clock.check()
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            row_columns, coefficients, constant = self._linear_terms(body, row)
            columns += row_columns
            values += coefficients
            starts.append(len(columns))
            bounds.append([None if side is None else side - constant for side in (lower, upper)])
        row_lower, row_upper = _bound_arrays(bounds)
        return _SparseRows(
            starts=np.array(starts, dtype=np.int32),
            columns=np.array(columns, dtype=np.int32),
            values=np.array(values),
            lower=row_lower,
            upper=row_upper,
        )

    def _linear_terms(self, expression: Any, name: object) -> tuple[list[int], list[float], float]:
        """Split an expression into its columns, their coefficients, and its constant.

        ``name`` stands for the expression in the error that is raised if it is not linear.
        """
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"HiGHS solves linear models only, and {name} is not linear")
        columns = [self._column_of[id(variable)] for variable in terms.linear_vars]
        return columns, list(terms.linear_coefs), float(terms.constant)


def _bound_arrays(pairs: list[Any]) -> tuple[Floats, Floats]:
    """Split pairs of a lower and an upper bound into two arrays, in which None is infinite."""
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T  # None becomes NaN here.
    return np.where(np.isnan(lower), -math.inf, lower), np.where(np.isnan(upper), math.inf, upper)


def _row_scales(row_of_term: Any, sizes: Floats, row_count: int) -> Floats:
    """Return for each row the geometric mean of its largest and its smallest nonzero coefficient.

    ``sizes`` has the absolute value of each term's coefficient. The means are rounded to powers of
    two, and a row without nonzero coefficients gets the scale 1.
    """
    largest = np.zeros(row_count)
    np.maximum.at(largest, row_of_term, sizes)
    smallest = largest.copy()
    nonzero = sizes > 0
    np.minimum.at(smallest, row_of_term[nonzero], sizes[nonzero])
    return power_of_two(np.sqrt(largest * smallest))


def power_of_two(sizes: Any) -> Floats:
    """Round each size to the nearest power of two. A size that is 0 or infinite gives 1."""
    usable = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
    powers: Floats = np.exp2(np.log2(usable).round())
    return powers
