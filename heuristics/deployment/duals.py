"""The best proportional shares on given routes, found from their dual, compiled for the search.

The program is to maximise ``w @ log(s)`` subject to ``A @ s <= 1`` and ``s <= 1``, where the
weights w sum to 1. Give the rows any prices ``p >= 0``. A router then pays ``q = A.T @ p`` for its
path and takes the share ``s = min(1, w / q)``, and this is an upper bound on the optimum::

    sum(p) + w @ log(s) - q @ s

The method lowers that bound, by exact steps in single prices and by Newton steps in all of them. It
starts from the prices of the setup before the move, and gives up as soon as the bound shows that
the move will be rejected. Few rows have a price, so only a *working set* of them is written out.
"""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel_helper
from optmesh.heuristics.deployment.graph import Forest
from optmesh.heuristics.deployment.traffic import (
    ROWS_PER_ROUTER,
    Capacities,
    Traffic,
    update_utilization,
)
from optmesh.problems.deployment.data import BOTH_WAYS, DOWN, NONE, UP, DeploymentData

# The method ends when the logarithm of the geometric mean is this near its bound.
PRECISION = 1e-9
_MAX_ROUNDS = 100
_MAX_SINGLE_STEPS = 40
# A step in a single price ends when the row's excess has shrunk to this share.
_SINGLE_STEP_GOAL = 0.05
# A price, an excess or a change of the bound below this is a rounding error.
_ROUNDING = 1e-13
# Equal rows would make the Newton system singular, so its diagonal is raised by this share.
_REGULARIZATION = 1e-9
# A Newton step that raises the bound is shortened by this factor, at most so many times.
_BACKTRACKING = 0.25
_MAX_BACKTRACKS = 10


class Duals(NamedTuple):
    """The prices and the working set. A *slot* is a position in the working set.

    Attributes
    ----------
    weight, path_price
        For each router, w and q.
    price, is_working
        For each row, p, and whether the row is in the working set.
    size
        A single value: the number of slots in use.
    rows
        For each slot, its row.
    lengths, routers, entries
        For each slot, the number of its entries in A that are not 0, their routers and values.
    path_time
        Routers by ``UP`` and ``DOWN``: what 1 Mb/s of the router adds to the row being written.
    free_slots, hessian, step, curvature
        The Newton system: its slots, its matrix, its right side and then its solution, and one row
        of A times the routers' second derivatives.
    """

    weight: Floats
    path_price: Floats
    price: Floats
    is_working: Bools
    size: Longs
    rows: Ints
    lengths: Ints
    routers: Ints2
    entries: Floats2
    path_time: Floats2
    free_slots: Ints
    hessian: Floats2
    step: Floats
    curvature: Floats


def zero_duals(data: DeploymentData, solvable: bool) -> Duals:
    """Allocate the prices, with a working set only if shares are to be found, as it is large."""
    router_count = len(data.ids)
    row_count = ROWS_PER_ROUTER * router_count
    slots = row_count if solvable else 0
    return Duals(
        weight=data.weight / (data.weight.sum() or 1.0),
        path_price=np.zeros(router_count),
        price=np.zeros(row_count),
        is_working=np.zeros(row_count, dtype=bool),
        size=np.zeros(1, dtype=np.int64),
        rows=np.zeros(slots, dtype=np.int32),
        lengths=np.zeros(slots, dtype=np.int32),
        routers=np.empty((slots, router_count), dtype=np.int32),
        entries=np.empty((slots, router_count)),
        path_time=np.zeros((router_count, 2)),
        free_slots=np.zeros(slots, dtype=np.int32),
        hessian=np.empty((slots, slots)),
        step=np.zeros(slots),
        curvature=np.zeros(router_count),
    )


@kernel_helper
def proportional_score(
    forest: Forest, capacities: Capacities, traffic: Traffic, duals: Duals, threshold: float
) -> float:
    """Return the logarithm of the best geometric mean, or -inf if it is below the threshold."""
    duals.size[0] = 0
    for router in range(len(duals.path_price)):
        duals.path_price[router] = 0.0
    for row in range(len(duals.price)):
        duals.is_working[row] = False
        if traffic.scale[row] == 0:
            duals.price[row] = 0.0
        elif duals.price[row] > 0:
            _add_row(forest, capacities, traffic, duals, row)

    score = -np.inf
    for round_number in range(_MAX_ROUNDS):
        for slot in range(duals.size[0] - 1, -1, -1):
            _adjust_single_price(duals, slot)
        bound, utility = _bound_and_utility(duals, traffic.shares)
        if round_number > 0 and bound >= threshold:
            bound, utility = _take_newton_step(duals, traffic.shares, bound)
        if bound < threshold:
            return -np.inf
        # The shares become feasible when they are divided by the highest utilisation.
        score = utility - math.log(max(1.0, update_utilization(forest, capacities, traffic)))
        if bound - score <= PRECISION:
            break
        for row in range(len(duals.price)):
            if _is_most_violated(traffic, duals, row):
                _add_row(forest, capacities, traffic, duals, row)
        for slot in range(duals.size[0]):
            duals.is_working[duals.rows[slot]] = True
    return score


@inline_helper
def _is_most_violated(traffic: Traffic, duals: Duals, row: int) -> bool:
    """Return whether a row is the most violated of its neighbours outside the working set."""
    utilization = traffic.utilization[row]
    if utilization <= 1 + _ROUNDING:
        return False
    router = row // ROWS_PER_ROUTER
    for position in range(traffic.conflict_starts[router], traffic.conflict_starts[router + 1]):
        other = ROWS_PER_ROUTER * traffic.conflicts[position] + BOTH_WAYS
        is_higher = traffic.utilization[other] > utilization
        wins_tie = traffic.utilization[other] == utilization and other < row
        if (is_higher or wins_tie) and not duals.is_working[other]:
            return False
    return not duals.is_working[row]


@kernel_helper
def _add_row(
    forest: Forest, capacities: Capacities, traffic: Traffic, duals: Duals, row: int
) -> None:
    """Write a row into the next slot, and charge its price to its routers."""
    owner, way = row // ROWS_PER_ROUTER, row % ROWS_PER_ROUTER
    path_time = duals.path_time
    for router in range(len(path_time)):
        path_time[router, UP] = path_time[router, DOWN] = 0.0
    if way != DOWN:
        path_time[owner, UP] = traffic.time_per_mbps[owner, UP]
    if way != UP:
        path_time[owner, DOWN] = traffic.time_per_mbps[owner, DOWN]
    for position in range(traffic.conflict_starts[owner], traffic.conflict_starts[owner + 1]):
        router = traffic.conflicts[position]
        path_time[router, UP] = traffic.time_per_mbps[router, UP]
        path_time[router, DOWN] = traffic.time_per_mbps[router, DOWN]

    slot = duals.size[0]
    length = 0
    for router in forest.order:
        above = forest.next_router[router]
        if above == NONE:
            continue
        path_time[router, UP] += path_time[above, UP]
        path_time[router, DOWN] += path_time[above, DOWN]
        entry = path_time[router, UP] * capacities.demand[router, UP]
        entry += path_time[router, DOWN] * capacities.demand[router, DOWN]
        if entry > 0:
            duals.routers[slot, length] = router
            duals.entries[slot, length] = entry * traffic.scale[row]
            duals.path_price[router] += entry * traffic.scale[row] * duals.price[row]
            length += 1
    duals.rows[slot] = row
    duals.lengths[slot] = length
    # A new row is marked only after the round. Until then, ``_is_most_violated`` still compares
    # its neighbours with it, and leaves out those that are less violated.
    duals.is_working[row] = duals.price[row] > 0
    duals.size[0] += 1


@inline_helper
def _change_price(duals: Duals, slot: int, change: float) -> None:
    row = duals.rows[slot]
    duals.price[row] = max(0.0, duals.price[row] + change)
    for position in range(duals.lengths[slot]):
        duals.path_price[duals.routers[slot, position]] += change * duals.entries[slot, position]


@inline_helper
def _adjust_single_price(duals: Duals, slot: int) -> None:
    """Move one price to where its row is just tight, or to 0 if the row has slack even then.

    One over the utilisation is nearly linear in the price, so Newton's method is applied to that.
    It is kept within a bracket, whose first upper end is the sum of all weights, which is 1. The
    first lower end is negative, so that the price 0 lies strictly inside.
    """
    start = duals.price[duals.rows[slot]]
    price = start
    low, high = -1.0, 1.0
    tolerance = _ROUNDING
    for attempt in range(_MAX_SINGLE_STEPS):
        utilization = slope = 0.0
        for position in range(duals.lengths[slot]):
            router, entry = duals.routers[slot, position], duals.entries[slot, position]
            path_price = duals.path_price[router] + (price - start) * entry
            if path_price > duals.weight[router]:
                part = entry / path_price
                utilization += part * duals.weight[router]
                slope += part * part * duals.weight[router]
            else:
                utilization += entry
        if abs(utilization - 1) <= tolerance or (utilization < 1 and price == 0):
            break
        if attempt == 0:
            tolerance += _SINGLE_STEP_GOAL * min(1.0, abs(utilization - 1))
        if utilization > 1:
            low = price
        else:
            high = price
        price = max(0.0, price + (utilization - 1) * utilization / slope) if slope > 0 else 0.0
        if not low < price < high:
            price = (max(0.0, low) + high) / 2
    if price != start:
        _change_price(duals, slot, price - start)


@kernel_helper
def _bound_and_utility(duals: Duals, shares: Floats) -> tuple[float, float]:
    """Set the shares that the routers take at these prices. Return the bound and ``w @ log(s)``."""
    utility = balance = 0.0
    for slot in range(duals.size[0]):
        balance += duals.price[duals.rows[slot]]
    for router in range(len(shares)):
        shares[router] = 1.0
        if duals.path_price[router] > duals.weight[router] > 0:
            shares[router] = duals.weight[router] / duals.path_price[router]
            utility += duals.weight[router] * math.log(shares[router])
        balance -= duals.path_price[router] * shares[router]
    return utility + balance, utility


@kernel_helper
def _take_newton_step(duals: Duals, shares: Floats, bound: float) -> tuple[float, float]:
    """Move all prices above 0 together, at most until one is 0. Return the bound and utility."""
    count = _write_newton_system(duals, shares)
    _solve_in_place(duals.hessian, duals.step, count)
    length = 1.0
    for index in range(count):
        price = duals.price[duals.rows[duals.free_slots[index]]]
        if price + length * duals.step[index] < 0:
            length = -price / duals.step[index]

    taken = 0.0  # The length of the step that the prices have taken so far.
    new_bound = utility = 0.0
    for attempt in range(_MAX_BACKTRACKS + 1):
        if attempt == _MAX_BACKTRACKS:
            length = 0.0  # No length has lowered the bound, so the step is taken back.
        for index in range(count):
            slot = as_int64(duals.free_slots[index])
            _change_price(duals, slot, (length - taken) * duals.step[index])
        new_bound, utility = _bound_and_utility(duals, shares)
        if new_bound <= bound + _ROUNDING:
            break
        taken = length
        length *= _BACKTRACKING
    return new_bound, utility


@inline_helper
def _write_newton_system(duals: Duals, shares: Floats) -> int:
    """Write the lower triangle of the bound's Hessian and its descent, and return their size."""
    count = 0
    for slot in range(duals.size[0]):
        if duals.price[duals.rows[slot]] <= _ROUNDING:
            continue
        utilization = diagonal = 0.0
        for position in range(duals.lengths[slot]):
            router, entry = duals.routers[slot, position], duals.entries[slot, position]
            utilization += entry * shares[router]
            if shares[router] < 1:
                duals.curvature[router] = entry * shares[router] / duals.path_price[router]
                diagonal += entry * duals.curvature[router]
        for index in range(count):
            other = duals.free_slots[index]
            total = 0.0
            for position in range(duals.lengths[other]):
                router = duals.routers[other, position]
                total += duals.entries[other, position] * duals.curvature[router]
            duals.hessian[count, index] = total
        for position in range(duals.lengths[slot]):
            duals.curvature[duals.routers[slot, position]] = 0.0
        if diagonal > 0:
            duals.hessian[count, count] = diagonal * (1 + _REGULARIZATION)
            duals.step[count] = utilization - 1
            duals.free_slots[count] = slot
            count += 1
    return count


@inline_helper
def _solve_in_place(matrix: Floats2, vector: Floats, count: int) -> None:
    """Solve a positive definite system, given its lower triangle, by Cholesky's method."""
    for row in range(count):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
                vector[row] -= matrix[row, column] * vector[column]
            else:
                matrix[row, row] = math.sqrt(max(rest, _ROUNDING * matrix[row, row]))
        vector[row] /= matrix[row, row]
    for row in range(count - 1, -1, -1):
        vector[row] /= matrix[row, row]
        for column in range(row):
            vector[column] -= matrix[row, column] * vector[row]
