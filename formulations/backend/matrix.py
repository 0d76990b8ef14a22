"""Turning a Pyomo model into scaled arrays, and a solution back into the model's values."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, NumericalRangeError, make_printable
from optmesh.formulations.backend.known_solvers import INSTALL_SCIP
from optmesh.formulations.backend.nonlinear_terms import (
    NonlinearTerm,
    typical_size,
    with_constants_evaluated,
)
from optmesh.formulations.backend.program import Program, row_violations
from optmesh.formulations.backend.scaling import (
    SparseRows,
    column_scales,
    power_of_two,
    row_scales,
)
from optmesh.formulations.backend.validation import (
    active_objective,
    require_supported_components,
    require_supported_domains,
    require_valid_fixed_value,
)
from optmesh.formulations.builder import Model, is_built_in

# The objective is scaled so that its largest coefficient is about this. HiGHS's tolerances are
# absolute, and with costs of this size they are far below our relative gap.
_LARGEST_COST = 256.0
# A solver may overlook a scaled cost below this. That matters if the scaled objective value is
# below the second number, or if the cost's column has a range above the third.
_FAINT_COST = 1e-3
_FAINT_OBJECTIVE = 1.0
_WIDE_RANGE = 1024.0
# A magnified objective has no cost above this.
_MAX_MAGNIFIED_COST = 1e12
# A scaled value this close to zero is rounding noise.
_NOISE = 1e-11
# Solvers take a bound of this size for an infinite one.
_INFINITE_BOUND = 1e20
# A bound of an integer variable that is this close to a whole number counts as that number.
_INTEGER_BOUND_TOLERANCE = 1e-9
# A solution may violate a user's scaled row by this much.
_ROW_TOLERANCE = 1e-5


class _Terms(NamedTuple):
    """A linear expression."""

    columns: list[int]
    coefficients: list[float]
    constant: float


class ScaledModel:
    """A Pyomo model as a ``Program`` whose numbers are all of moderate size.

    Columns and rows are scaled as ``scaling.py`` describes, and the objective by its largest
    coefficient. So the solver sees similar numbers whether rates are 0.01 or 10,000 Mb/s. All
    scales are powers of two, which makes scaling exact.

    The constructor raises ``InputError`` for any part of the model that it cannot translate, which
    includes nonlinear terms unless ``allow_nonlinear`` is true. It checks the clock for each row,
    and so may raise ``OutOfTimeError``.

    Attributes
    ----------
    program
        The scaled program.
    variables
        The Pyomo variable of each column. Fixed variables are constants, and have no column.
    rows
        The Pyomo constraint of each row. Deactivated constraints have no row.
    nonlinear_terms
        The nonlinear expressions, each of which has a column of its own in the program.
    integer
        For each column, whether its variable is an integer.
    column_scale, row_scale, objective_scale
        A variable, a constraint or the objective is the program's one times this factor.
    """

    def __init__(self, model: Model, clock: Clock, allow_nonlinear: bool = False) -> None:
        require_supported_components(model)
        objective = active_objective(model)
        self._model = model
        self._allow_nonlinear = allow_nonlinear
        self.nonlinear_terms: list[NonlinearTerm] = []
        self.variables: list[Any] = []
        # Pyomo's variables cannot be keys of a dict, because == on them builds an expression.
        self._column_of: dict[int, int] = {}
        for variable in model.component_data_objects(pyo.Var, active=True):
            if variable.fixed:
                require_valid_fixed_value(variable)
            else:
                self._add_column(variable)
        self.rows = list(model.component_data_objects(pyo.Constraint, active=True))
        matrix = self._read_rows(clock)
        with _evaluating("the objective"):
            objective_terms = self._linear_terms(objective.expr, "the objective")

        require_supported_domains(self.variables)
        self.integer = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        lower, upper = self._read_bounds()
        magnitude = np.maximum(np.abs(lower), np.abs(upper))
        self.column_scale = column_scales(matrix, magnitude, self.integer)
        for term in self.nonlinear_terms:
            size = typical_size(term, self.variables, self.column_scale)
            self.column_scale[term.column] = power_of_two(size)
        # A variable whose bounds are both 0 gets the coefficient 0 everywhere. It has no size to
        # scale by, so its coefficients would only distort the scales of its rows.
        self._coefficient_scale = np.where(magnitude == 0, 0.0, self.column_scale)
        values = matrix.values * self._coefficient_scale[matrix.columns]
        self.row_scale = row_scales(matrix, np.abs(values), self.integer)
        self._is_built_in = matrix.is_built_in

        self.program = Program(
            maximize=True,  # The sense and the costs are set below.
            cost=np.zeros(len(self.variables)),
            lower=lower / self.column_scale,
            upper=upper / self.column_scale,
            row_lower=matrix.lower / self.row_scale,
            row_upper=matrix.upper / self.row_scale,
            starts=matrix.starts,
            columns=matrix.columns,
            values=values / self.row_scale[matrix.row_of_term],
            integer=self.integer.astype(np.int32),
        )
        self._set_cost(objective_terms, maximize=objective.sense == pyo.maximize)

    def set_objective(self, expression: Any, *, maximize: bool) -> None:
        """Make a linear expression the program's objective. The Pyomo model does not change."""
        self._set_cost(self._linear_terms(expression, "the objective"), maximize=maximize)

    def resolves(self, objective: float) -> bool:
        """Return whether a solver can be trusted with an objective value of the program.

        A huge penalty in the objective makes the other scaled costs so small that a solver may
        overlook them. If the penalty is then avoided, those costs are all that counts. A small cost
        also counts if its variable can grow large.
        """
        program = self.program
        is_faint = (program.cost != 0) & (np.abs(program.cost) < _FAINT_COST)
        if not is_faint.any():
            return True
        ranges = program.upper[is_faint] - program.lower[is_faint]
        return abs(objective) >= _FAINT_OBJECTIVE and bool((ranges <= _WIDE_RANGE).all())

    def magnify_objective(self, objective: float) -> bool:
        """Scale the costs up to suit an objective value. Return False if they are at the limit."""
        cost = self.program.cost
        smallest = np.abs(cost[cost != 0]).min()
        wanted = max(_LARGEST_COST / max(abs(objective), smallest), 2 * _FAINT_COST / smallest)
        factor = float(power_of_two(min(wanted, _MAX_MAGNIFIED_COST / np.abs(cost).max())))
        if factor <= 1:
            return False
        self.objective_scale /= factor
        self.program = self.program._replace(cost=cost * factor)
        return True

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
        """Return the present values of the integer variables, with NaN in all other columns.

        A value that is outside its bounds, as one from an earlier solve may be, is left out.
        """
        present = np.array([variable.value for variable in self.variables], dtype=float).round()
        is_allowed = (self.program.lower <= present) & (present <= self.program.upper)
        return np.where(self.integer & is_allowed & np.isfinite(present), present, np.nan)

    def load_solution(self, solution: Floats) -> None:
        """Give the model's variables the values of a solution, without its rounding noise."""
        clipped = np.clip(solution, self.program.lower, self.program.upper)
        without_noise = np.where(np.abs(clipped) < _NOISE, 0, clipped)
        values = np.where(self.integer, clipped.round(), without_noise) * self.column_scale
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def verified_solution(self) -> Floats:
        """Return the loaded solution in the program's units, with exact nonlinear terms.

        Rounding an integer that has a huge coefficient can break a row which the solver took to be
        satisfied. If that happens to a user's row, this raises ``NumericalRangeError``. The
        built-in rows are left to the checker.
        """
        values = np.array([variable.value for variable in self.variables], dtype=float)
        for term in self.nonlinear_terms:
            values[term.column] = term.evaluate()
            if not math.isfinite(values[term.column]):
                raise NumericalRangeError(
                    f"{term.owner} is undefined at the solver's solution; bound its variables away "
                    "from a division by zero, and from the logarithm or root of a negative number"
                )
        solution = values / self.column_scale
        is_violated = (row_violations(self.program, solution) > _ROW_TOLERANCE) & ~self._is_built_in
        if is_violated.any():
            raise NumericalRangeError(
                f"the solver's solution violates {self.rows[is_violated.argmax()]}, whose numbers "
                "are too far apart for the solver's tolerances; if it has a big-M, lower that"
            )
        return solution

    def unscaled(self, objective: float) -> float:
        """Convert an objective value or a bound of the program into the model's units."""
        if abs(objective) < _NOISE * _LARGEST_COST:
            objective = 0.0
        return float(objective) * self.objective_scale + self._objective_constant

    def _set_cost(self, terms: _Terms, *, maximize: bool) -> None:
        cost = np.zeros(len(self.variables))
        cost[terms.columns] = terms.coefficients
        cost *= self._coefficient_scale
        self._objective_constant = terms.constant
        self.objective_scale = float(power_of_two(np.abs(cost).max(initial=0.0) / _LARGEST_COST))
        self.program = self.program._replace(maximize=maximize, cost=cost / self.objective_scale)

    def _read_rows(self, clock: Clock) -> SparseRows:
        """Collect the terms of all constraints, and move their constants into their bounds."""
        starts = [0]
        columns: list[int] = []
        values: list[float] = []
        bounds = []
        for row in self.rows:
            clock.check()
            with _evaluating(row):
                lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
                row_columns, coefficients, constant = self._linear_terms(body, row)
            columns += row_columns
            values += coefficients
            starts.append(len(columns))
            bounds.append([None if side is None else side - constant for side in (lower, upper)])
        row_lower, row_upper = _bound_arrays(bounds)
        return SparseRows(
            starts=np.array(starts, dtype=np.int32),
            columns=np.array(columns, dtype=np.int32),
            values=np.array(values, dtype=float),
            lower=row_lower,
            upper=row_upper,
            is_built_in=np.array([is_built_in(row) for row in self.rows], dtype=bool),
        )

    def _read_bounds(self) -> tuple[Floats, Floats]:
        """Return the bounds of the columns. Those of an integer are whole numbers."""
        with _evaluating("a bound of a variable"):
            lower, upper = _bound_arrays([variable.bounds for variable in self.variables])
        lower[lower <= -_INFINITE_BOUND] = -math.inf
        upper[upper >= _INFINITE_BOUND] = math.inf
        lower[self.integer] = np.ceil(lower[self.integer] - _INTEGER_BOUND_TOLERANCE) + 0.0
        upper[self.integer] = np.floor(upper[self.integer] + _INTEGER_BOUND_TOLERANCE)
        return lower, upper

    def _linear_terms(self, expression: Any, owner: object) -> _Terms:
        """Split an expression into its terms. ``owner`` stands for the expression in errors."""
        terms = generate_standard_repn(expression, quadratic=False)
        try:
            columns = [self._column_of[id(variable)] for variable in terms.linear_vars]
        except KeyError:
            columns = [self._find_column(variable, owner) for variable in terms.linear_vars]
        coefficients = list(terms.linear_coefs)
        if not math.isfinite(sum(coefficients) + terms.constant):
            raise InputError(f"{owner} has a coefficient that is infinite or not a number")
        if not terms.is_linear():
            columns.append(self._add_nonlinear_term(terms.nonlinear_expr, owner))
            coefficients.append(1.0)
        return _Terms(columns=columns, coefficients=coefficients, constant=float(terms.constant))

    def _add_nonlinear_term(self, expression: Any, owner: object) -> int:
        """Add a column that stands for a nonlinear expression, and return its number."""
        if not self._allow_nonlinear:
            raise InputError(
                f'{owner} is not linear, and a nonlinear model needs solver="scip"; {INSTALL_SCIP}'
            )
        expression = with_constants_evaluated(expression, owner)
        for variable in identify_variables(expression):
            self._find_column(variable, owner)
        column = self._add_column(pyo.Var(name=f"the nonlinear part of {owner}"))
        self.variables[column].construct()
        self.nonlinear_terms.append(NonlinearTerm(column, expression, owner))
        return column

    def _find_column(self, variable: Any, owner: object) -> int:
        """Return a variable's column. One on a deactivated block gets it at its first use."""
        if id(variable) in self._column_of:
            return self._column_of[id(variable)]
        if variable.model() is not self._model.model():
            raise InputError(
                f"{owner} uses the variable {variable}, which belongs to another model or has "
                "been deleted"
            )
        return self._add_column(variable)

    def _add_column(self, variable: Any) -> int:
        column = len(self.variables)
        self._column_of[id(variable)] = column
        self.variables.append(variable)
        return column


@contextmanager
def _evaluating(owner: object) -> Iterator[None]:
    """Turn Pyomo's failure to compute a number, such as an unset parameter, into ``InputError``."""
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:
        cause = " ".join(make_printable(str(error)).split())
        raise InputError(f"{owner} cannot be evaluated: {cause}") from None


def _bound_arrays(pairs: list[Any]) -> tuple[Floats, Floats]:
    """Split pairs of a lower and an upper bound into two arrays, in which None is infinite."""
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T  # None becomes NaN here.
    return np.where(np.isnan(lower), -math.inf, lower), np.where(np.isnan(upper), math.inf, upper)
