"""Compiled kernels that turn an assignment into the arrays of its routing LP.

A *pair* is a link together with a channel on which it is live. Pairs are numbered by link first
and by channel second, which is the order of ``np.argwhere(live)``.

Lists of lists are stored as in a compressed sparse row matrix: list ``i`` is
``items[starts[i]:starts[i + 1]]``. So ``conflict_starts`` and ``conflict_links`` give, for each
link, the links that conflict with it, in rising order.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Floats3, Ints, Ints2
from optmesh.base.compilation import allocating_helper, inline_helper, kernel, kernel_helper


class LpArrays(NamedTuple):
    """A linear program, or a part of one, with its matrix stored by rows.

    Attributes
    ----------
    cost
        The coefficient of each column in the objective.
    lower, upper
        The bounds of each column.
    row_lower, row_upper
        The bounds of each row.
    starts
        Where each row starts in ``columns`` and ``values``, and at last where the final row ends.
    columns, values
        The column and the coefficient of each entry of the matrix.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    columns: Ints
    values: Floats


@kernel_helper
def _find_root(parent: Ints, node: int) -> int:
    """Return the root of a node's tree in a union-find forest, and halve the path to it."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def reaches_gateways(ends: Ints2, live: Bools2, gateways: Bools, needs_gateway: Bools) -> bool:
    """Tell whether every router that needs a gateway has a path of live links to one.

    It uses union-find. All gateways start in the set of one extra node, the Internet, and each
    link that is live on some channel merges the sets of its ends. ``ends`` is links by their two
    routers, and ``live`` is links by channels.
    """
    router_count = len(gateways)
    internet = router_count
    parent = np.empty(router_count + 1, np.int32)
    parent[internet] = internet
    for router in range(router_count):
        parent[router] = internet if gateways[router] else router
    for link in range(len(ends)):
        for channel in range(live.shape[1]):
            if live[link, channel]:
                parent[_find_root(parent, ends[link, 0])] = _find_root(parent, ends[link, 1])
                break
    for router in range(router_count):
        if needs_gateway[router] and _find_root(parent, router) != _find_root(parent, internet):
            return False
    return True


@allocating_helper
def _contention_rows(
    live: Bools2, conflict_starts: Ints, conflict_links: Ints
) -> tuple[Ints, Ints]:
    """List, for each pair, the pairs whose airtime counts in its contention row.

    These are the conflicting links that are live on the same channel, the pair itself included.
    The first pass numbers the pairs, and the second writes the lists, each in rising order.
    Returns ``term_starts`` and ``terms``.
    """
    link_count, channel_count = live.shape
    pair_number = np.empty(live.shape, np.int32)
    pair_count = 0
    max_terms = 0
    for link in range(link_count):
        for channel in range(channel_count):
            if live[link, channel]:
                pair_number[link, channel] = pair_count
                pair_count += 1
                max_terms += conflict_starts[link + 1] - conflict_starts[link]

    term_starts = np.zeros(pair_count + 1, np.int32)
    terms = np.empty(max_terms, np.int32)
    term_count = 0
    for link in range(link_count):
        for channel in range(channel_count):
            if live[link, channel]:
                for index in range(conflict_starts[link], conflict_starts[link + 1]):
                    other = conflict_links[index]
                    if live[other, channel]:
                        terms[term_count] = pair_number[other, channel]
                        term_count += 1
                term_starts[pair_number[link, channel] + 1] = term_count
    return term_starts, terms


@inline_helper
def _row_is_subset(term_starts: Ints, terms: Ints, pair: int, other: int) -> bool:
    """Tell whether all terms of one pair's row are in another's, by merging the sorted lists."""
    wanted = term_starts[pair]  # The index of the first term that has not been found yet.
    for index in range(term_starts[other], term_starts[other + 1]):
        if terms[index] > terms[wanted]:
            return False
        if terms[index] == terms[wanted]:
            wanted += 1
            if wanted == term_starts[pair + 1]:
                return True
    return False


@kernel_helper
def _row_is_implied(term_starts: Ints, terms: Ints, pair: int) -> bool:
    """Tell whether a pair's contention row can be left out, because another has all its terms.

    Such a row contains this pair, and conflicts are mutual, so only the rows of this pair's own
    terms need to be tried. Of several equal rows, the first is kept.
    """
    size = term_starts[pair + 1] - term_starts[pair]
    for other in terms[term_starts[pair] : term_starts[pair + 1]]:
        other_size = term_starts[other + 1] - term_starts[other]
        takes_precedence = other_size > size or (other_size == size and other < pair)
        if takes_precedence and _row_is_subset(term_starts, terms, pair, other):
            return True
    return False


@kernel
def needed_contention_rows(live: Bools2, conflict_starts: Ints, conflict_links: Ints) -> Bools:
    """Tell for each pair whether its contention row is needed, since no other row implies it."""
    term_starts, terms = _contention_rows(live, conflict_starts, conflict_links)
    needed = np.empty(len(term_starts) - 1, np.bool_)
    for pair in range(len(needed)):
        needed[pair] = not _row_is_implied(term_starts, terms, pair)
    return needed


@inline_helper
def _append_entry(lp: LpArrays, next_entry: Ints, row: int, column: int, value: float) -> None:
    """Write an entry of the matrix at the next free place of its row."""
    lp.columns[next_entry[row]] = column
    lp.values[next_entry[row]] = value
    next_entry[row] += 1


@inline_helper
def _copy_base(lp: LpArrays, next_entry: Ints, base: LpArrays) -> None:
    """Copy the base into the first columns and rows, and give the others their bounds."""
    for column in range(len(lp.cost)):
        if column < len(base.cost):
            lp.cost[column] = base.cost[column]
            lp.lower[column] = base.lower[column]
            lp.upper[column] = base.upper[column]
        else:  # An airtime.
            lp.cost[column] = 0.0
            lp.lower[column] = 0.0
            lp.upper[column] = np.inf
    for row in range(len(lp.row_lower)):
        if row < len(base.row_lower):
            lp.row_lower[row] = base.row_lower[row]
            lp.row_upper[row] = base.row_upper[row]
            for index in range(base.starts[row], base.starts[row + 1]):
                _append_entry(lp, next_entry, row, base.columns[index], base.values[index])
        else:  # A contention row.
            lp.row_lower[row] = -np.inf
            lp.row_upper[row] = 1.0


@inline_helper
def _write_conservation_terms(
    lp: LpArrays,
    next_entry: Ints,
    first_column: int,
    router_count: int,
    ends: Ints2,
    rates: Floats3,
    pair_links: Ints,
) -> None:
    """Add each airtime column to the conservation rows of its sender and its receiver.

    The flow is the airtime times the rate. It counts as positive where it leaves a router.
    """
    column = first_column
    for link in pair_links:
        for commodity in range(len(rates)):
            first_row = commodity * router_count
            for direction in range(2):
                rate = rates[commodity, link, direction]
                _append_entry(lp, next_entry, first_row + ends[link, direction], column, rate)
                _append_entry(lp, next_entry, first_row + ends[link, 1 - direction], column, -rate)
                column += 1


@kernel
def assemble_lp(
    base: LpArrays,
    router_count: int,
    ends: Ints2,
    rates: Floats3,
    live: Bools2,
    conflict_starts: Ints,
    conflict_links: Ints,
) -> tuple[LpArrays, Ints]:
    """Complete a routing LP by adding the live wireless links to its base.

    Each pair gets one airtime column for each commodity and direction, in that order, after the
    base's columns. These enter the base's conservation rows. After the base's rows comes a
    contention row for each pair whose row no other implies. The rows are measured first, so that
    the arrays can be allocated once and then filled.

    Parameters
    ----------
    base
        The part that does not depend on the channels. Its row ``commodity * router_count + router``
        is the conservation of that commodity at that router.
    router_count
        The number of routers.
    ends
        Links by their two routers.
    rates
        Commodities by links by directions: the rate, in the LP's unit of traffic.
    live
        Links by channels: whether both ends have the channel.
    conflict_starts, conflict_links
        The links that conflict with each link.

    Returns
    -------
    The LP, and the pair to which each of its contention rows belongs.
    """
    term_starts, terms = _contention_rows(live, conflict_starts, conflict_links)
    pair_count = len(term_starts) - 1
    columns_per_pair = 2 * len(rates)
    base_columns = len(base.cost)
    base_rows = len(base.row_lower)

    # Choose the contention rows, and count the entries that the pairs add to each row.
    pair_links = np.empty(pair_count, np.int32)
    row_pairs = np.empty(pair_count, np.int32)
    added_entries = np.zeros(base_rows + pair_count, np.int32)
    row_count = base_rows
    pair = 0
    for link in range(live.shape[0]):
        for channel in range(live.shape[1]):
            if live[link, channel]:
                pair_links[pair] = link
                for commodity in range(len(rates)):
                    for end in range(2):  # Each end gets an entry for both directions.
                        added_entries[commodity * router_count + ends[link, end]] += 2
                if not _row_is_implied(term_starts, terms, pair):
                    row_pairs[row_count - base_rows] = pair
                    term_count = term_starts[pair + 1] - term_starts[pair]
                    added_entries[row_count] = columns_per_pair * term_count
                    row_count += 1
                pair += 1

    # Allocate the arrays.
    starts = np.zeros(row_count + 1, np.int32)
    for row in range(row_count):
        starts[row + 1] = starts[row] + added_entries[row]
        if row < base_rows:
            starts[row + 1] += base.starts[row + 1] - base.starts[row]
    column_count = base_columns + columns_per_pair * pair_count
    lp = LpArrays(
        cost=np.empty(column_count),
        lower=np.empty(column_count),
        upper=np.empty(column_count),
        row_lower=np.empty(row_count),
        row_upper=np.empty(row_count),
        starts=starts,
        columns=np.empty(starts[row_count], np.int32),
        values=np.empty(starts[row_count]),
    )

    # Fill them. A contention row sums all airtime columns of all its terms.
    next_entry = starts.copy()
    _copy_base(lp, next_entry, base)
    _write_conservation_terms(lp, next_entry, base_columns, router_count, ends, rates, pair_links)
    for row in range(base_rows, row_count):
        pair = row_pairs[row - base_rows]
        for index in range(term_starts[pair], term_starts[pair + 1]):
            first_column = base_columns + columns_per_pair * terms[index]
            for column in range(first_column, first_column + columns_per_pair):
                _append_entry(lp, next_entry, row, column, 1.0)
    return lp, row_pairs[: row_count - base_rows]
