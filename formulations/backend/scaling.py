"""Choosing the scales of a model's columns and rows.

A solver's tolerances are absolute, so each variable should be measured in a unit that is near its
values. The bounds of the built-in variables are derived from the data, and give that unit. A user's
variable often has no bound, or one such as 1e9 that only stands for "large". Its unit is taken from
the terms that it is compared with.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints

# The bound of a built-in variable has been loosened by a user if it is above this, and also this
# many times above what the other terms of one of its rows can balance.
_LOOSE_BOUND = 4096.0
# A unit up to this size does no harm if the variable's values turn out to be about 1.
_MODERATE_SIZE = 64.0
# Sizes are cut to this before they are added, so that a small one is not lost in rounding.
_MAX_SUMMED_SIZE = 1e12
# Scaling makes no coefficient of a user's row larger than this, unless the row's range forces it.
_MAX_COEFFICIENT = 1e12


class SparseRows(NamedTuple):
    """The constraints of a model before scaling, in the layout of a ``Program``."""

    starts: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats
    is_built_in: Bools

    @property
    def row_of_term(self) -> Any:
        """The number of the row of each term."""
        return np.repeat(np.arange(len(self.lower)), np.diff(self.starts))


def column_scales(rows: SparseRows, magnitude: Floats, integer: Bools) -> Floats:
    """Return the unit of each column. ``magnitude`` is the size of the larger of its two bounds."""
    sizes = np.where(integer | np.isinf(magnitude), 1.0, magnitude)
    if (sizes > _LOOSE_BOUND).any():
        balanced = _balanced_sizes(rows, sizes, integer)
        is_loose = sizes > _LOOSE_BOUND * np.maximum(1.0, balanced)
        sizes = np.where(is_loose, balanced, sizes)
    if rows.is_built_in.all():
        return power_of_two(sizes)

    is_unknown = ~integer
    is_unknown[rows.columns[rows.is_built_in[rows.row_of_term]]] = False
    # Each pass reaches the user's variables that share a row with a variable of known size.
    while is_unknown.any():
        known_sizes = np.where(is_unknown, 0.0, sizes)
        estimates = _balanced_sizes(rows, known_sizes, integer)
        if np.isinf(estimates[is_unknown]).all():
            estimates = _cautious_sizes(rows, known_sizes, magnitude)
        is_reached = is_unknown & np.isfinite(estimates)
        if not is_reached.any():
            break
        sizes = np.where(is_reached, np.minimum(estimates, magnitude), sizes)
        is_unknown &= ~is_reached
    return power_of_two(np.where(is_unknown, 1.0, sizes))


def _cautious_sizes(rows: SparseRows, sizes: Floats, magnitude: Floats) -> Floats:
    """Estimate sizes from bounds and from integers' terms, or give infinity if they tell nothing.

    Either may only stand for "large", so an estimate is used only if it is moderate.
    """
    no_big_m = np.zeros(len(sizes), dtype=bool)
    estimates = np.minimum(magnitude, _balanced_sizes(rows, sizes, no_big_m))
    return np.where(estimates <= _MODERATE_SIZE, estimates, math.inf)


def _balanced_sizes(rows: SparseRows, sizes: Floats, may_have_big_m: Bools) -> Floats:
    """Return for each column the least value at which it balances the other terms of a row.

    It is infinite if no row tells. The terms of the columns that may have a big-M count only in
    equations.
    """
    row_of_term = rows.row_of_term
    coefficients = np.abs(rows.values)
    terms = coefficients * np.minimum(sizes, _MAX_SUMMED_SIZE)[rows.columns]
    terms[may_have_big_m[rows.columns] & (rows.lower != rows.upper)[row_of_term]] = 0.0
    others = np.bincount(row_of_term, terms, minlength=len(rows.lower))[row_of_term] - terms
    tells = (others > 0) & (coefficients > 0)
    balanced = np.full(len(sizes), math.inf)
    np.minimum.at(balanced, rows.columns[tells], others[tells] / coefficients[tells])
    return balanced


def row_scales(rows: SparseRows, sizes: Floats, integer: Bools) -> Floats:
    """Return the unit of each row. ``sizes`` has the size of each term's scaled coefficient.

    The unit is the geometric mean of the row's largest and smallest nonzero coefficient. In a
    user's row it is at most the largest coefficient of a continuous variable. Otherwise a big-M
    would push those coefficients below the solver's tolerance.
    """
    row_of_term = rows.row_of_term
    largest = np.zeros(len(rows.lower))
    np.maximum.at(largest, row_of_term, sizes)
    smallest = largest.copy()
    nonzero = sizes > 0
    np.minimum.at(smallest, row_of_term[nonzero], sizes[nonzero])
    mean = np.sqrt(largest * smallest)

    without_big_m = smallest.copy()
    is_continuous = ~integer[rows.columns]
    np.maximum.at(without_big_m, row_of_term[is_continuous], sizes[is_continuous])
    at_most = np.maximum(without_big_m, largest / _MAX_COEFFICIENT)
    return power_of_two(np.where(rows.is_built_in, mean, np.minimum(mean, at_most)))


def power_of_two(sizes: Any) -> Floats:
    """Round each size to the nearest power of two. A size that is 0 or infinite gives 1."""
    usable = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
    powers: Floats = np.exp2(np.log2(usable).round())
    return powers
