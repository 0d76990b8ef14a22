"""The best shares on given routes, found without a solver.

On given channels and routes, every limit is a linear inequality in the shares. Scaled, they read
``A @ s <= 1`` with ``A >= 0``, and ``0 < s <= 1``. The functions here take that matrix.
"""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from optmesh.base.arrays import Floats, Longs

LimitMatrix: TypeAlias = "csr_array[np.float64, tuple[int, int]]"

# The interior-point method stops when the logarithm of the geometric mean is this near its bound.
_DUALITY_GAP = 1e-11
_MAX_ITERATIONS = 200
# Each iteration aims to shrink the products of slacks and prices to this share.
_CENTERING = 0.1
# A step goes at most this share of the way to the boundary.
_STEP_TO_BOUNDARY = 0.99
# Equal rows would make the Newton system singular, so its diagonal is raised by this share.
_REGULARIZATION = 1e-13
# A matrix with at most this many entries is faster as a dense array.
_DENSE_ENTRIES = 100_000
# A row that exceeds its limit by at most this is satisfied, and one this near its limit is tight.
_ROUNDING = 1e-10


def max_min_shares(limits: LimitMatrix) -> Floats:
    """Return the max-min fair shares, by progressive filling.

    All shares rise together. When a row is tight, the routers in it stop, and the others go on. So
    the smallest share is as large as it can be, then the next smallest, and so on.
    """
    shares = np.zeros(limits.shape[1])
    rising = np.ones(len(shares))  # It is 1 for a router that has not stopped, and else 0.
    while rising.any():
        slack = 1 - np.asarray(limits @ shares)
        slope = np.asarray(limits @ rising)
        rows = np.flatnonzero(slope > 0)
        levels = slack[rows] / slope[rows]
        level = levels.min(initial=1.0)
        if level >= 1:
            return shares + rising
        stopped = limits[rows[levels <= level * (1 + _ROUNDING)]].indices
        stopped = stopped[rising[stopped] > 0]
        shares[stopped] = level
        rising[stopped] = 0.0
    return shares


def proportional_shares(limits: LimitMatrix, weights: Floats) -> Floats:
    """Return the shares that maximise ``weights @ log(shares)``.

    Few rows are tight at the optimum. So the program is solved over a working set of rows, to which
    each round adds every router's most violated row, until no row is violated.
    """
    shares = np.ones(limits.shape[1])
    is_working = np.zeros(limits.shape[0], dtype=bool)
    row_of_term = np.repeat(np.arange(limits.shape[0]), np.diff(limits.indptr))
    while True:
        utilization = np.asarray(limits @ shares)
        excess = np.where(is_working, 0.0, utilization - 1)
        if excess.max(initial=0.0) <= _ROUNDING:
            feasible: Floats = shares / utilization.max(initial=1.0)
            return feasible
        is_working[_worst_rows(limits, row_of_term, excess)] = True
        working = limits[np.flatnonzero(is_working)]
        routers = np.unique(working.indices)
        shares[routers] = _interior_point(working[:, routers], weights[routers])


def _worst_rows(limits: LimitMatrix, row_of_term: Longs, excess: Floats) -> Longs:
    """Return for each router in a violated row the first of its rows with the largest excess."""
    rows = np.flatnonzero(excess > _ROUNDING)
    rows = rows[np.argsort(-excess[rows], kind="stable")]
    rank = np.full(len(excess), len(rows))
    rank[rows] = np.arange(len(rows))
    best_rank = np.full(limits.shape[1], len(rows))
    np.minimum.at(best_rank, limits.indices, rank[row_of_term])
    worst: Longs = rows[best_rank[best_rank < len(rows)]]
    return worst


def _interior_point(limits: LimitMatrix, weights: Floats) -> Floats:
    """Maximise ``weights @ log(s)`` by a primal-dual interior-point method.

    The rows have the slacks ``1 - A @ s`` and the prices p, and the upper bounds have the slacks
    ``1 - s`` and the prices q. At the optimum, each router spends its weight, which is
    ``s * (A.T @ p + q) = weights``, and each product of a slack and its price is 0. Every iteration
    takes a Newton step towards smaller products, and all iterates are feasible.
    """
    is_small = limits.shape[0] * limits.shape[1] <= _DENSE_ENTRIES
    matrix = limits.toarray() if is_small else limits
    weights = weights / weights.sum()
    # The start lies well inside: equal shares, at which no row is more than half used.
    shares = np.full(len(weights), 0.5 / max(1.0, limits.sum(axis=1).max()))
    row_slack = 1 - matrix @ shares
    bound_slack = 1 - shares
    inequalities = len(row_slack) + len(shares)
    row_price = 1 / (len(row_slack) * row_slack)
    bound_price = 1 / (len(shares) * bound_slack)
    for _iteration in range(_MAX_ITERATIONS):
        path_price = matrix.T @ row_price
        if _duality_gap(weights, shares, row_price, path_price) <= _DUALITY_GAP:
            break
        price = path_price + bound_price
        target = _CENTERING * (row_price @ row_slack + bound_price @ bound_slack) / inequalities
        # The steps of the shares and of q are eliminated, which leaves a system in the step of p.
        scale = 1 / (price / shares + bound_price / bound_slack)
        gradient = weights / shares - path_price - target / bound_slack
        right_side = target / row_price - row_slack + matrix @ (scale * gradient)
        row_price_step = _solve_newton_system(matrix, scale, row_slack / row_price, right_side)
        share_step = scale * (gradient - matrix.T @ row_price_step)
        row_slack_step = -(matrix @ share_step)
        bound_price_step = (target + bound_price * share_step) / bound_slack - bound_price
        updates = (
            (shares, share_step),
            (row_slack, row_slack_step),
            (bound_slack, -share_step),
            (row_price, row_price_step),
            (bound_price, bound_price_step),
        )
        # The step is shortened so that all values stay above 0.
        largest_decrease = max(float((-step / value).max()) for value, step in updates)
        length = _STEP_TO_BOUNDARY / max(largest_decrease, _STEP_TO_BOUNDARY)
        for value, step in updates:
            value += length * step
    # The method ends just inside the boundary, so a router that no price holds back goes to 1.
    is_unconstrained = (matrix.T @ row_price < weights) & (bound_slack < np.sqrt(_DUALITY_GAP))
    rounded = np.where(is_unconstrained, 1.0, shares)
    return rounded if (matrix @ rounded).max() <= 1 + _ROUNDING else np.minimum(shares, 1.0)


def _duality_gap(weights: Floats, shares: Floats, row_price: Floats, path_price: Floats) -> float:
    """Return by how much the Lagrangian bound of these prices exceeds the value of the shares."""
    best_response = np.minimum(1.0, weights / path_price)
    bound = row_price.sum() + weights @ np.log(best_response) - path_price @ best_response
    return float(bound - weights @ np.log(shares))


def _solve_newton_system(
    matrix: "LimitMatrix | Floats", scale: Floats, diagonal: Floats, right_side: Floats
) -> Floats:
    """Solve ``(A @ diag(scale) @ A.T + diag(diagonal)) @ x = right_side``."""
    if isinstance(matrix, np.ndarray):
        dense = (matrix * scale) @ matrix.T
        dense += np.diag(diagonal + _REGULARIZATION * dense.diagonal())
        return np.asarray(np.linalg.solve(dense, right_side), dtype=float)
    sparse = matrix @ diags_array(scale) @ matrix.T
    sparse = sparse + diags_array(diagonal + _REGULARIZATION * sparse.diagonal())
    # The matrix is positive definite, so it needs no pivoting.
    factors = splu(csc_array(sparse), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    return np.asarray(factors.solve(right_side), dtype=float)
