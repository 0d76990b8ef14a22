"""Compiled kernels that turn an assignment into the arrays of its routing LP."""

from typing import Any

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Floats3, Ints, Ints2
from optmesh.base.compilation import kernel, kernel_helper


@kernel_helper
def _root(parent: Ints, router: int) -> int:
    while parent[router] != router:
        parent[router] = parent[parent[router]]
        router = parent[router]
    return router


@kernel
def reaches_gateways(ends: Ints2, live: Bools2, gateways: Bools, needy: Bools) -> bool:
    """Whether every needy router has a path of live links to a gateway."""
    outside = len(gateways)
    parent = np.empty(outside + 1, np.int32)
    for router in range(outside + 1):
        parent[router] = outside if router == outside or gateways[router] else router
    for link in range(len(ends)):
        for channel in range(live.shape[1]):
            if live[link, channel]:
                parent[_root(parent, ends[link, 0])] = _root(parent, ends[link, 1])
                break
    for router in range(outside):
        if needy[router] and _root(parent, router) != _root(parent, outside):
            return False
    return True


@kernel
def _rivals(live: Bools2, conflict_starts: Ints, conflicts: Ints) -> tuple[Ints, Ints]:
    """Number the live pairs of link and channel, and list each one's rivals in rising order."""
    number = np.empty(live.shape, np.int32)
    count = room = 0
    for link in range(live.shape[0]):
        for channel in range(live.shape[1]):
            if live[link, channel]:
                number[link, channel] = count
                count += 1
                room += conflict_starts[link + 1] - conflict_starts[link]
    starts, rivals = np.zeros(count + 1, np.int32), np.empty(room, np.int32)
    filled = 0
    for link in range(live.shape[0]):
        for channel in range(live.shape[1]):
            if live[link, channel]:
                for at in range(conflict_starts[link], conflict_starts[link + 1]):
                    if live[conflicts[at], channel]:
                        rivals[filled] = number[conflicts[at], channel]
                        filled += 1
                starts[number[link, channel] + 1] = filled
    return starts, rivals


@kernel_helper
def _implied(starts: Ints, rivals: Ints, row: int) -> bool:
    """Whether a rival's row holds all terms of this one. Of equal rows, the first stays."""
    size = starts[row + 1] - starts[row]
    for other in rivals[starts[row] : starts[row + 1]]:
        other_size = starts[other + 1] - starts[other]
        if other_size > size or (other_size == size and other < row):
            mine = starts[row]
            for theirs in range(starts[other], starts[other + 1]):
                if rivals[theirs] > rivals[mine]:
                    break
                if rivals[theirs] == rivals[mine]:
                    mine += 1
                    if mine == starts[row + 1]:
                        return True
    return False


@kernel
def needed_rows(live: Bools2, conflict_starts: Ints, conflicts: Ints) -> Bools:
    """For each live pair of link and channel, whether no other contention row implies its own."""
    starts, rivals = _rivals(live, conflict_starts, conflicts)
    needed = np.empty(len(starts) - 1, np.bool_)
    for row in range(len(needed)):
        needed[row] = not _implied(starts, rivals, row)
    return needed


@kernel
def assemble(
    routers: int,
    ends: Ints2,
    rates: Floats3,
    live: Bools2,
    conflict_starts: Ints,
    conflicts: Ints,
    fixed_cost: Floats,
    fixed_lower: Floats,
    fixed_upper: Floats,
    fixed_row_lower: Floats,
    fixed_row_upper: Floats,
    fixed_starts: Ints,
    fixed_columns: Ints,
    fixed_values: Floats,
) -> tuple[Any, ...]:
    """Add the links to a program's fixed part, whose first rows are commodities by routers.

    Each live pair of link and channel gets an airtime column per commodity and direction.
    Returns a Program's arrays, and the pairs whose contention rows were kept.
    """
    rival_starts, rivals = _rivals(live, conflict_starts, conflicts)
    pairs, commodities, fixed_rows = len(rival_starts) - 1, len(rates), len(fixed_row_lower)
    width, first = 2 * commodities, len(fixed_cost)
    kept, link_of = np.empty(pairs, np.int32), np.empty(pairs, np.int32)
    sizes = np.zeros(fixed_rows + pairs, np.int32)
    rows, pair = fixed_rows, 0
    for link in range(live.shape[0]):
        for channel in range(live.shape[1]):
            if live[link, channel]:
                link_of[pair] = link
                for commodity in range(commodities):
                    for end in range(2):
                        sizes[commodity * routers + ends[link, end]] += 2
                if not _implied(rival_starts, rivals, pair):
                    kept[rows - fixed_rows] = pair
                    sizes[rows] = width * (rival_starts[pair + 1] - rival_starts[pair])
                    rows += 1
                pair += 1

    starts, row_lower, row_upper = np.zeros(rows + 1, np.int32), np.empty(rows), np.empty(rows)
    for row in range(rows):
        own = fixed_starts[row + 1] - fixed_starts[row] if row < fixed_rows else 0
        starts[row + 1] = starts[row] + own + sizes[row]
        row_lower[row] = fixed_row_lower[row] if row < fixed_rows else -np.inf
        row_upper[row] = fixed_row_upper[row] if row < fixed_rows else 1.0
    columns, values, free = np.empty(starts[rows], np.int32), np.empty(starts[rows]), starts.copy()

    def put(row: int, column: int, value: float) -> None:
        columns[free[row]], values[free[row]] = column, value
        free[row] += 1

    for row in range(fixed_rows):
        for at in range(fixed_starts[row], fixed_starts[row + 1]):
            put(row, fixed_columns[at], fixed_values[at])
    for pair in range(pairs):
        link = link_of[pair]
        for commodity in range(commodities):
            for direction in range(2):
                column = first + width * pair + 2 * commodity + direction
                rate = rates[commodity, link, direction]
                put(commodity * routers + ends[link, direction], column, rate)
                put(commodity * routers + ends[link, 1 - direction], column, -rate)
    for row in range(fixed_rows, rows):
        pair = kept[row - fixed_rows]
        for at in range(rival_starts[pair], rival_starts[pair + 1]):
            for offset in range(width):
                put(row, first + width * rivals[at] + offset, 1.0)

    total = first + width * pairs
    cost, lower, upper = np.empty(total), np.empty(total), np.empty(total)
    for column in range(total):
        cost[column] = fixed_cost[column] if column < first else 0.0
        lower[column] = fixed_lower[column] if column < first else 0.0
        upper[column] = fixed_upper[column] if column < first else np.inf
    integer = np.zeros(total, np.int32)
    kept = kept[: rows - fixed_rows]
    return cost, lower, upper, row_lower, row_upper, starts, columns, values, integer, kept
