"""A linear or mixed-integer program as arrays, and what can be told about it without a solver."""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Ints

# A sum that is this small a share of its terms is rounding noise.
_ROUNDING = 1e-12
# A column's bound above this would turn the noise in its reduced cost into a useless bound.
_HUGE_BOUND = 1e6
# A violation up to this size does not make a program infeasible. It is HiGHS's own tolerance.
_FEASIBILITY_TOLERANCE = 1e-7
# A row may be violated by this share of its continuous terms, which matters if they are large.
_RELATIVE_TOLERANCE = 1e-6


class Program(NamedTuple):
    """Optimise ``cost @ x`` with ``lower <= x <= upper`` and ``row_lower <= A @ x <= row_upper``.

    A bound that does not exist is infinite. The matrix ``A`` is in compressed sparse row form.

    Attributes
    ----------
    maximize
        Whether to maximise the objective rather than minimise it.
    cost, lower, upper
        The objective coefficient and the bounds of each column, that is, of each variable.
    row_lower, row_upper
        The bounds of each row, that is, of each constraint.
    starts
        The terms of row ``i`` are those from ``starts[i]`` up to ``starts[i + 1]``.
    columns, values
        The column and the coefficient of each term.
    integer
        For each column, 1 if its value must be an integer, and else 0.
    """

    maximize: bool
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    columns: Ints
    values: Floats
    integer: Ints


def dual_bound(program: Program, duals: Floats) -> float | None:
    """Compute a bound on a linear program's optimum that holds however inexact the duals are.

    For any multipliers ``y``, the objective equals ``y @ (A @ x) + (cost - y @ A) @ x``. Each of
    these terms is at most its value at the better bound of its row or column, so the sum of those
    values bounds the maximum. This is weak duality. With optimal duals, it gives the optimum.

    The result is None if the sum is infinite, because a column lacks a bound that is needed.
    """
    sign = 1.0 if program.maximize else -1.0  # A minimum is bounded as the maximum of -cost.
    multipliers = sign * duals if len(duals) else np.zeros(len(program.row_lower))
    row_bounds = np.where(multipliers > 0, program.row_upper, program.row_lower)
    # A multiplier with the wrong sign would meet an infinite bound. Zero is always valid.
    multipliers = np.where(np.isfinite(row_bounds), multipliers, 0.0)

    weighted_terms = program.values * np.repeat(multipliers, np.diff(program.starts))
    column_sums = np.bincount(program.columns, weighted_terms, minlength=len(program.cost))
    reduced_cost = sign * program.cost - column_sums
    column_bounds = np.where(reduced_cost > 0, program.upper, program.lower)
    term_sizes = np.bincount(program.columns, np.abs(weighted_terms), minlength=len(program.cost))
    is_noise = np.abs(reduced_cost) <= _ROUNDING * term_sizes
    reduced_cost[is_noise & (np.abs(column_bounds) > _HUGE_BOUND)] = 0.0

    total = _dot_of_nonzeros(multipliers, row_bounds) + _dot_of_nonzeros(
        reduced_cost, column_bounds
    )
    return sign * total if math.isfinite(total) else None


def row_violations(program: Program, solution: Floats) -> Floats:
    """Return by how much a solution violates each row, beyond the inexactness of large terms."""
    terms = program.values * solution[program.columns]
    activity = _row_sums(program, terms)
    inexactness = np.where(program.integer[program.columns], _ROUNDING, _RELATIVE_TOLERANCE)
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    return np.maximum(0.0, excess - _row_sums(program, inexactness * np.abs(terms)))


def is_plainly_infeasible(program: Program) -> bool:
    """Return whether two bounds contradict each other, or a row without terms is violated."""
    is_empty = _row_sums(program, np.abs(program.values)) == 0
    contradictions = [
        program.lower - program.upper,
        program.row_lower - program.row_upper,
        program.row_lower[is_empty],
        -program.row_upper[is_empty],
    ]
    return any((excess > _FEASIBILITY_TOLERANCE).any() for excess in contradictions)


def ray_program(program: Program) -> Program | None:
    """Return the linear program of the directions in which a solution can move without end.

    If one of them improves the objective, the program is unbounded or infeasible. The result is
    None if the bounds of the columns alone rule that out.
    """
    gain = program.cost if program.maximize else -program.cost
    if np.isfinite(np.where(gain > 0, program.upper, program.lower)[gain != 0]).all():
        return None
    return program._replace(
        lower=np.where(np.isfinite(program.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(program.upper), 0.0, 1.0),
        row_lower=np.where(np.isfinite(program.row_lower), 0.0, -math.inf),
        row_upper=np.where(np.isfinite(program.row_upper), 0.0, math.inf),
        integer=np.zeros_like(program.integer),
    )


def _row_sums(program: Program, terms: Floats) -> Floats:
    row_count = len(program.row_lower)
    row_of_term = np.repeat(np.arange(row_count), np.diff(program.starts))
    return np.bincount(row_of_term, terms, minlength=row_count).astype(float)


def _dot_of_nonzeros(weights: Floats, bounds: Floats) -> float:
    """Return ``weights @ bounds``, where a weight of 0 times an infinite bound counts as 0."""
    nonzero = weights != 0
    return float(weights[nonzero] @ bounds[nonzero])
