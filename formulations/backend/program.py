"""A linear or mixed-integer program as arrays."""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Ints


class Program(NamedTuple):
    """Optimise cost·x with x and the rows within their bounds. The matrix is stored by rows."""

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
    """A bound on a linear program by weak duality, which holds however inexact the duals are."""
    sign = 1.0 if program.maximize else -1.0
    prices = sign * duals if len(duals) else np.zeros(len(program.row_lower))
    limits = np.where(prices > 0, program.row_upper, program.row_lower)
    prices = np.where(np.isfinite(limits), prices, 0.0)
    charges = program.values * np.repeat(prices, np.diff(program.starts))
    profit = sign * program.cost - np.bincount(program.columns, charges, len(program.cost))
    best = np.where(profit > 0, program.upper, program.lower)
    total = prices[prices != 0] @ limits[prices != 0] + profit[profit != 0] @ best[profit != 0]
    return sign * float(total) if math.isfinite(total) else None
