"""The work at one node of the branch and bound: apply a decision, bound it, and choose the next.

A node branches either on a link, which gets one of its channels or no load, or on a crossing, which
its flow takes or avoids.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optmesh.base.arrays import Floats
from optmesh.base.compilation import kernel, kernel_helper
from optmesh.formulations.reconfiguration.lagrangian import (
    LEAST_LOAD,
    LEAST_REROUTING,
    Costs,
    Prices,
    close_costly_choices,
    empty_costs,
    lagrangian_bound,
    prepare_costs,
)
from optmesh.formulations.reconfiguration.price_updates import (
    Demand,
    Shares,
    empty_demand,
    shift_channels,
    shift_routes,
    update_airtime_prices,
    update_peak_prices,
)
from optmesh.formulations.reconfiguration.route_table import RouteTable
from optmesh.formulations.reconfiguration.subproblem import (
    Consequences,
    Subproblem,
    decide_crossing,
    empty_consequences,
    propagate,
)
from optmesh.problems.reconfiguration.data import NO_CHANNEL
from optmesh.problems.reconfiguration.problem import MAX_UTILIZATION, REROUTING

# What a decision is about, or else why a node needs none.
LINK = 0  # The value is the link's channel, or NO_CHANNEL for no load.
CROSSING = 1  # The value is 1 if the flow takes the crossing, and 0 if it avoids it.
ROOT = 2  # Nothing has been decided yet.
PRUNED = 3  # The node has no plan within the limits that costs less than the target.
SINGLE_PLAN = 4  # The node has only one plan left.

# The numbers of iterations of the gradient method. These, and all constants below, were tuned.
_ROOT_ITERATIONS = 100
_MIN_ITERATIONS = 4
_MIN_FURTHER_ITERATIONS = 2  # After closed choices have made more load certain.
_MAX_ITERATIONS = 30
# The iterations end if the bound is short of the target by more than this multiple of what the
# fractional plan pays above the least cost. The bound is then unlikely to get there.
_HOPELESS_RATIO = 2.5

# The score of a decision is a product of powers, whose exponents these are. Heavy links and large
# flows come first, and so do those on which the bound falls furthest short of the true contention.
_LINK_LOAD_EXPONENT = 1.4
_LINK_COST_EXPONENT = 0.7
_OPTIONAL_LINK_EXPONENT = 1.4  # A further power of the load, for a link that may stay unused.
_CROSSING_FACTOR = 5.4
_SETTLED_FACTOR = 1.5  # For a crossing of a settled link.
_CROSSING_LOAD_EXPONENT = 1.3
_CROSSING_COST_EXPONENT = 0.3
_FLOW_EXPONENT = 1.2
_MIN_COST = 0.02
_MIN_SHORTFALL = 0.1
_MIN_SPLIT = 0.1  # Lets a crossing that the fractional plan takes in full have a score too.


class Node(NamedTuple):
    """A subproblem, with the prices and the fractional plan that its children start from."""

    subproblem: Subproblem
    prices: Prices
    shares: Shares


class Workspace(NamedTuple):
    """The arrays that are computed anew for each node."""

    known: Consequences
    costs: Costs
    demand: Demand


def empty_workspace(table: RouteTable) -> Workspace:
    """Allocate a workspace."""
    return Workspace(
        known=empty_consequences(table), costs=empty_costs(table), demand=empty_demand(table)
    )


def root_node(table: RouteTable, least_peak: float) -> tuple[Node, NDArray[np.uint8]]:
    """Return the node in which everything is open, and the bytes in which all its arrays lie.

    One copy of those bytes saves the node. ``least_peak`` is a positive lower bound on
    ``max_utilization``.
    """
    links, channels = table.needs_switch.shape
    routes = len(table.rerouting)
    layout = np.dtype(
        [
            ("clique_price", float, (len(table.clique_starts) - 1, channels)),
            ("link_price", float, (links,)),
            ("router_price", float, (len(table.radios),)),
            ("peak_price", float, (links + len(table.radios),)),
            ("least_peak", float, (1,)),
            ("route_share", float, (routes,)),
            ("channel_share", float, (len(table.crossing_link), channels)),
            ("route_is_open", bool, (routes,)),
            ("channel_is_open", bool, (links, channels)),
            ("is_loaded", bool, (links,)),
        ],
        align=True,
    )
    memory = np.zeros(1, layout)
    memory["least_peak"] = least_peak
    memory["route_is_open"] = True
    memory["channel_is_open"] = True
    node = Node(
        subproblem=Subproblem(
            route_is_open=memory["route_is_open"][0],
            channel_is_open=memory["channel_is_open"][0],
            is_loaded=memory["is_loaded"][0],
        ),
        prices=Prices(
            clique=memory["clique_price"][0],
            link=memory["link_price"][0],
            router=memory["router_price"][0],
            peak=memory["peak_price"][0],
            least_peak=memory["least_peak"][0],
        ),
        shares=Shares(route=memory["route_share"][0], channel=memory["channel_share"][0]),
    )
    return node, memory.view(np.uint8)


@kernel
def visit(
    table: RouteTable,
    node: Node,
    workspace: Workspace,
    weights: Floats,
    limits: Floats,
    target: float,
    subject: int,
    index: int,
    value: int,
) -> tuple[int, int, float, int]:
    """Turn a node into its child by a decision, and try to prune that child.

    The decision gives ``value`` to the ``LINK`` or ``CROSSING`` with the number ``index``. Choices
    that only plans beyond the positive ``target`` or beyond the ``limits`` make are closed.

    Returns the subject and the index of the next decision, a bound on the child's plans that cost
    less than the target, and the number of iterations that were made. The subject is ``PRUNED`` or
    ``SINGLE_PLAN`` if there is nothing to decide.
    """
    subproblem = node.subproblem
    known = workspace.known
    costs = workspace.costs
    min_iterations = _MIN_ITERATIONS
    if subject == LINK:
        subproblem.is_loaded[index] = value != NO_CHANNEL
        for channel in range(table.needs_switch.shape[1]):
            subproblem.channel_is_open[index, channel] = channel == value
    elif subject == CROSSING:
        decide_crossing(table, subproblem, index, value == 1)
    else:
        min_iterations = _ROOT_ITERATIONS

    iterations = 0
    best_bound = 0.0
    certainties = -1
    while True:
        if not propagate(table, subproblem, known):
            return PRUNED, 0, target, iterations
        certainties_before = certainties
        certainties = _count_certainties(known)
        if certainties == certainties_before:
            break

        prepare_costs(table, subproblem, known, node.prices, costs, weights, target)
        is_too_busy = node.prices.least_peak[0] > limits[MAX_UTILIZATION]
        if is_too_busy or costs.totals[LEAST_REROUTING] > limits[REROUTING]:
            return PRUNED, 0, target, iterations
        bound, further_iterations = _raise_bound(
            table, node, workspace, weights, target, min_iterations
        )
        iterations += further_iterations
        if bound >= target:
            return PRUNED, 0, target, iterations
        best_bound = max(best_bound, bound)
        if close_costly_choices(table, subproblem, known, costs, target - bound) == 0:
            break
        min_iterations = _MIN_FURTHER_ITERATIONS

    subject, index = _choose_decision(table, node, workspace, target)
    return subject, index, best_bound, iterations


@kernel_helper
def _count_certainties(known: Consequences) -> int:
    """Count the certain crossings and the settled links."""
    count = 0
    for crossing in range(len(known.is_certain)):
        if known.is_certain[crossing]:
            count += 1
    for link in range(len(known.channel)):
        if known.channel[link] != NO_CHANNEL:
            count += 1
    return count


@kernel_helper
def _raise_bound(
    table: RouteTable,
    node: Node,
    workspace: Workspace,
    weights: Floats,
    target: float,
    min_iterations: int,
) -> tuple[float, int]:
    """Improve the prices. Return the bound that belongs to the costs, and the iterations made."""
    subproblem = node.subproblem
    prices = node.prices
    known = workspace.known
    costs = workspace.costs
    demand = workspace.demand
    unit_cost = target / costs.totals[LEAST_LOAD]
    iteration = 0
    while True:
        bound = lagrangian_bound(table, subproblem, known, prices, costs, weights)
        if bound >= target:
            return bound, iteration + 1
        overpaid = shift_routes(table, subproblem, costs, node.shares, demand, unit_cost)
        overpaid += shift_channels(table, subproblem, costs, node.shares, demand, unit_cost)
        update_airtime_prices(table, known, costs, demand, prices, weights, iteration)
        update_peak_prices(table, known, costs, demand, prices, weights, unit_cost, iteration)

        iteration += 1
        is_hopeless = bound + _HOPELESS_RATIO * overpaid < target
        if iteration > min_iterations and (is_hopeless or iteration >= _MAX_ITERATIONS):
            return bound, iteration


@kernel_helper
def _choose_decision(
    table: RouteTable, node: Node, workspace: Workspace, target: float
) -> tuple[int, int]:
    """Return the subject and the index of the open decision with the highest score."""
    known = workspace.known
    demand = workspace.demand
    unit_cost = target / workspace.costs.totals[LEAST_LOAD]
    best_subject = SINGLE_PLAN
    best_index = 0
    best_score = 0.0
    for link in range(len(table.ends)):
        if known.routes_across[link] == 0:
            continue
        # Loads are measured against the one that would bring the link to the highest utilisation.
        full_load = node.prices.least_peak[0] / table.airtime_per_mbps[link]
        load, cost_per_mbps, shortfall = _measure_loose_load(table, workspace, link)
        if known.channel[link] != NO_CHANNEL:
            load += known.certain_load[link]
        load /= full_load
        cost = _MIN_COST + cost_per_mbps / unit_cost

        factor = _CROSSING_FACTOR * load**_CROSSING_LOAD_EXPONENT * cost**_CROSSING_COST_EXPONENT
        factor *= math.sqrt(_MIN_SHORTFALL + shortfall / full_load)
        if known.channel[link] == NO_CHANNEL:
            score = load**_LINK_LOAD_EXPONENT * cost**_LINK_COST_EXPONENT
            if not node.subproblem.is_loaded[link]:
                score *= load**_OPTIONAL_LINK_EXPONENT
            if score > best_score or best_subject == SINGLE_PLAN:
                best_subject, best_index, best_score = LINK, link, score
        else:
            factor *= _SETTLED_FACTOR

        for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
            if known.is_certain[crossing] or known.routes_through[crossing] == 0:
                continue
            share = demand.crossing[crossing]
            score = 0.0
            if share > 0:
                size = table.mbps[table.crossing_flow[crossing]] / full_load
                score = factor * size**_FLOW_EXPONENT * math.sqrt(share * (1 + _MIN_SPLIT - share))
            if score > best_score or best_subject == SINGLE_PLAN:
                best_subject, best_index, best_score = CROSSING, crossing, score
    return best_subject, best_index


@kernel_helper
def _measure_loose_load(
    table: RouteTable, workspace: Workspace, link: int
) -> tuple[float, float, float]:
    """Return a link's loose load in the fractional plan, its cost per Mb/s, and its shortfall.

    The shortfall is the mean conflicting loose load, in Mb/s, that the prices do not account for.
    """
    costs = workspace.costs
    demand = workspace.demand
    total = 0.0
    cost = 0.0
    shortfall = 0.0
    for channel in range(table.needs_switch.shape[1]):
        load = demand.load[link, channel]
        if load == 0:
            continue
        total += load
        cost += load * (costs.per_mbps[link, channel] + 2 * costs.root_price[link, channel])
        if costs.square_weight[link] > 0:
            nearby = 0.0
            for index in range(table.conflict_starts[link], table.conflict_starts[link + 1]):
                nearby += demand.load[table.conflicts[index], channel]
            accounted_for = costs.root_price[link, channel] / costs.square_weight[link]
            shortfall += load * max(0.0, nearby - accounted_for)
    if total == 0:
        return 0.0, 0.0, 0.0
    return total, cost / total, shortfall / total
