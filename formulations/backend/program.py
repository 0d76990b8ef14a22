"""A linear or mixed-integer program as arrays, and the bound that dual values prove for it."""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Ints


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

    total = _dot_of_nonzeros(multipliers, row_bounds) + _dot_of_nonzeros(
        reduced_cost, column_bounds
    )
    return sign * total if math.isfinite(total) else None


def _dot_of_nonzeros(weights: Floats, bounds: Floats) -> float:
    """Return ``weights @ bounds``, where a weight of 0 times an infinite bound counts as 0."""
    nonzero = weights != 0
    return float(weights[nonzero] @ bounds[nonzero])
