"""The Lagrangian bound on the cost of the plans in a subproblem.

The settled load is charged exactly. Loose load pays exactly for its conflicts with settled load,
and pays for its conflicts with other loose load through prices on its *share of the airtime*. The
flows are then independent, and each takes its cheapest route, with the cheapest channel on each
link. Any prices give a valid bound. docs/reconfiguration.md has the proof, and ``price_updates.py``
looks for good prices.

Loose load comes in *parcels*, which cannot be split between channels. Each crossing that is open
but not certain is a parcel. The certain load of a link that is not settled is a single parcel,
which is stored under the link's first certain crossing.
"""

import math
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Floats2, Ints
from optmesh.base.compilation import inline_helper, kernel_helper
from optmesh.formulations.reconfiguration.route_table import RouteTable
from optmesh.formulations.reconfiguration.subproblem import Consequences, Subproblem
from optmesh.problems.reconfiguration.data import NO_CHANNEL
from optmesh.problems.reconfiguration.problem import (
    CHANNEL_SWITCHING,
    CONTENTION,
    MAX_UTILIZATION,
    REROUTING,
)

# The entries of Costs.totals.
LEAST_LOAD = 0  # The total load in Mb/s, if every flow takes its shortest open route.
LEAST_REROUTING = 1  # A lower bound on the term `rerouting`.
SETTLED_COST = 2  # What the settled load alone adds to the weighted contention and switching.


class Prices(NamedTuple):
    """The Lagrange multipliers. None is negative.

    Attributes
    ----------
    clique
        Cliques by channels: the price of the clique's airtime on the channel.
    link
        The price of each link's airtime, on all channels together.
    router
        The price of the airtime of each router's free radios.
    peak
        The price of the utilisation of each link, followed by that of each router. A router's
        utilisation is the airtime of its links' loads, divided by its radios. These prices sum to
        at most the weight of ``max_utilization``, and a link that is not settled has none.
    least_peak
        Its only entry is a lower bound on ``max_utilization``, at which the rest of that weight is
        charged.
    """

    clique: Floats2
    link: Floats
    router: Floats
    peak: Floats
    least_peak: Floats


class Costs(NamedTuple):
    """The costs of a subproblem's choices, in the units of the objective.

    ``prepare_costs`` fills the arrays up to ``route_base``, which do not depend on the prices.
    ``lagrangian_bound`` fills the others. Entries for choices that are closed mean nothing.

    Attributes
    ----------
    totals
        The numbers ``LEAST_LOAD``, ``LEAST_REROUTING`` and ``SETTLED_COST``.
    least_hops
        For each flow, the hops of its shortest open route.
    parcel_mbps
        For each crossing, the size of its parcel, or 0 if it has none.
    has_parcel
        For each link, whether it may have loose load.
    square_weight
        For each link, the cost of a unit of its load times the conflicting load.
    settled_nearby
        Links by channels: the settled load of the conflicting links on the channel, in Mb/s.
    base_per_mbps
        Links by channels: the cost of loose load for switching and for meeting settled load.
    route_base
        For each route, the cost of its re-routing, less the allowance for its extra hops.
    per_mbps
        Links by channels: ``base_per_mbps`` plus the prices of the utilisations that load raises.
    airtime_price
        Links by channels: the sum of the prices on the link's airtime.
    root_price
        Links by channels: the square root of ``airtime_price`` times ``square_weight``.
    parcel_on_channel
        Crossings by channels: the cost of the parcel on the channel.
    parcel, route, flow
        The least cost of each parcel, of each route and of each flow.
    detour
        For each crossing, by how much its cheapest route exceeds the least cost of its flow.
    """

    totals: Floats
    least_hops: Ints
    parcel_mbps: Floats
    has_parcel: Bools
    square_weight: Floats
    settled_nearby: Floats2
    base_per_mbps: Floats2
    route_base: Floats
    per_mbps: Floats2
    airtime_price: Floats2
    root_price: Floats2
    parcel_on_channel: Floats2
    parcel: Floats
    route: Floats
    flow: Floats
    detour: Floats


def empty_costs(table: RouteTable) -> Costs:
    """Allocate the arrays of the costs."""
    links, channels = table.needs_switch.shape
    crossings = len(table.crossing_link)
    routes = len(table.rerouting)
    return Costs(
        totals=np.zeros(3),
        least_hops=np.zeros(len(table.mbps), np.int32),
        parcel_mbps=np.zeros(crossings),
        has_parcel=np.zeros(links, dtype=bool),
        square_weight=np.zeros(links),
        settled_nearby=np.zeros((links, channels)),
        base_per_mbps=np.zeros((links, channels)),
        route_base=np.zeros(routes),
        per_mbps=np.zeros((links, channels)),
        airtime_price=np.zeros((links, channels)),
        root_price=np.zeros((links, channels)),
        parcel_on_channel=np.zeros((crossings, channels)),
        parcel=np.zeros(crossings),
        route=np.zeros(routes),
        flow=np.zeros(len(table.mbps)),
        detour=np.zeros(crossings),
    )


@kernel_helper
def prepare_costs(
    table: RouteTable,
    subproblem: Subproblem,
    known: Consequences,
    prices: Prices,
    costs: Costs,
    weights: Floats,
    target: float,
) -> None:
    """Compute the costs that no price affects, and raise ``prices.least_peak``.

    The bounds that follow hold for those plans of the subproblem that cost less than ``target``.
    """
    lengths_vary = _measure_routes(table, subproblem, costs)
    _form_parcels(table, known, costs)
    _charge_settled_load(table, known, prices, costs, weights)
    if lengths_vary:  # Only the allowance below gains from this.
        peak = _peak_from_prices(table, subproblem, known, prices, costs)
        prices.least_peak[0] = max(prices.least_peak[0], peak)

    # The two ratios are divided by the least total load, but a longer route raises the true one.
    # The allowance makes up for that, at the largest value that the ratios can have.
    largest_ratios = (
        target
        - weights[MAX_UTILIZATION] * prices.least_peak[0]
        - weights[REROUTING] * costs.totals[LEAST_REROUTING]
    )
    allowance_per_mbps = max(0.0, largest_ratios) / costs.totals[LEAST_LOAD]
    for flow in range(len(table.mbps)):
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            extra_load = table.mbps[flow] * (_hops(table, route) - costs.least_hops[flow])
            rerouting_cost = weights[REROUTING] * table.rerouting[route]
            costs.route_base[route] = rerouting_cost - allowance_per_mbps * extra_load


@inline_helper
def _hops(table: RouteTable, route: int) -> int:
    return int(table.route_starts[route + 1] - table.route_starts[route])


@kernel_helper
def _measure_routes(table: RouteTable, subproblem: Subproblem, costs: Costs) -> bool:
    """Find the least hops, load and re-routing. Return whether some flow may take more hops."""
    costs.totals[LEAST_LOAD] = 0.0
    costs.totals[LEAST_REROUTING] = 0.0
    lengths_vary = False
    for flow in range(len(table.mbps)):
        least_hops = len(table.radios)
        most_hops = 0
        least_rerouting = math.inf
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            if subproblem.route_is_open[route]:
                least_hops = min(least_hops, _hops(table, route))
                most_hops = max(most_hops, _hops(table, route))
                least_rerouting = min(least_rerouting, table.rerouting[route])
        if most_hops > least_hops:
            lengths_vary = True
        costs.least_hops[flow] = least_hops
        costs.totals[LEAST_LOAD] += least_hops * table.mbps[flow]
        costs.totals[LEAST_REROUTING] += least_rerouting
    return lengths_vary


@kernel_helper
def _form_parcels(table: RouteTable, known: Consequences, costs: Costs) -> None:
    """Divide the loose load into parcels."""
    for link in range(len(table.ends)):
        certain_loose_load = known.certain_load[link] if known.channel[link] == NO_CHANNEL else 0.0
        costs.has_parcel[link] = False
        for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
            mbps = 0.0
            if known.is_certain[crossing]:
                mbps = certain_loose_load
                certain_loose_load = 0.0
            elif known.routes_through[crossing] > 0:
                mbps = table.mbps[table.crossing_flow[crossing]]
            costs.parcel_mbps[crossing] = mbps
            costs.parcel[crossing] = 0.0
            if mbps > 0:
                costs.has_parcel[link] = True


@kernel_helper
def _charge_settled_load(
    table: RouteTable, known: Consequences, prices: Prices, costs: Costs, weights: Floats
) -> None:
    """Compute the cost of the settled load, and what it adds to the cost of loose load."""
    links, channels = table.needs_switch.shape
    least_load = costs.totals[LEAST_LOAD]
    switching_per_mbps = weights[CHANNEL_SWITCHING] / least_load
    for link in range(links):
        costs.square_weight[link] = weights[CONTENTION] * table.airtime_per_mbps[link] / least_load
        for channel in range(channels):
            costs.settled_nearby[link, channel] = 0.0
            needs_switch = table.needs_switch[link, channel]
            costs.base_per_mbps[link, channel] = switching_per_mbps if needs_switch else 0.0

    for link in range(links):
        channel = known.channel[link]
        if channel == NO_CHANNEL:
            continue
        for index in range(table.conflict_starts[link], table.conflict_starts[link + 1]):
            other = table.conflicts[index]
            # A conflict raises the utilisation of both links.
            both_weights = costs.square_weight[link] + costs.square_weight[other]
            costs.settled_nearby[other, channel] += known.certain_load[link]
            costs.base_per_mbps[other, channel] += known.certain_load[link] * both_weights

    costs.totals[SETTLED_COST] = 0.0
    for link in range(links):
        channel = known.channel[link]
        if channel == NO_CHANNEL:
            continue
        nearby = costs.settled_nearby[link, channel]
        per_mbps = costs.square_weight[link] * nearby
        if table.needs_switch[link, channel]:
            per_mbps += switching_per_mbps
        costs.totals[SETTLED_COST] += known.certain_load[link] * per_mbps
        prices.least_peak[0] = max(prices.least_peak[0], nearby * table.airtime_per_mbps[link])


@kernel_helper
def total_peak_price(prices: Prices) -> float:
    """Return the sum of the prices of all utilisations."""
    total = 0.0
    for index in range(len(prices.peak)):
        total += prices.peak[index]
    return total


@kernel_helper
def _peak_from_prices(
    table: RouteTable, subproblem: Subproblem, known: Consequences, prices: Prices, costs: Costs
) -> float:
    """Bound the highest utilisation by the least mean of the utilisations, weighted by price."""
    links, channels = table.needs_switch.shape
    total_price = total_peak_price(prices)
    if total_price == 0:
        return 0.0

    for link in range(links):
        for channel in range(channels):
            costs.per_mbps[link, channel] = 0.0
    settled_part = _charge_utilizations(table, known, prices, costs)
    for link in range(links):
        if not costs.has_parcel[link]:
            continue
        least_per_mbps = math.inf
        for channel in range(channels):
            if subproblem.channel_is_open[link, channel]:
                least_per_mbps = min(least_per_mbps, costs.per_mbps[link, channel])
        for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
            costs.parcel[crossing] = least_per_mbps * costs.parcel_mbps[crossing]
    for route in range(len(costs.route_base)):
        costs.route_base[route] = 0.0
    return (settled_part + _cost_routes(table, subproblem, costs)) / total_price


@kernel_helper
def lagrangian_bound(
    table: RouteTable,
    subproblem: Subproblem,
    known: Consequences,
    prices: Prices,
    costs: Costs,
    weights: Floats,
) -> float:
    """Compute all costs at the current prices, and return the bound that they give."""
    unpriced_weight = weights[MAX_UTILIZATION] - total_peak_price(prices)
    for link in range(len(table.ends)):
        if costs.has_parcel[link]:
            for channel in range(table.needs_switch.shape[1]):
                costs.per_mbps[link, channel] = costs.base_per_mbps[link, channel]

    bound: float = costs.totals[SETTLED_COST] + unpriced_weight * prices.least_peak[0]
    bound += _charge_utilizations(table, known, prices, costs)
    bound -= _charge_airtime(table, known, prices, costs)
    _cost_parcels(table, subproblem, costs)
    return bound + _cost_routes(table, subproblem, costs)


@kernel_helper
def _charge_utilizations(
    table: RouteTable, known: Consequences, prices: Prices, costs: Costs
) -> float:
    """Add the prices of the utilisations to ``per_mbps``. Return what the settled load pays."""
    links, channels = table.needs_switch.shape
    paid = 0.0
    for link in range(links):
        for end in range(2):
            router = table.ends[link, end]
            price = prices.peak[links + router]
            if price > 0:
                per_mbps = price * table.airtime_per_mbps[link] / table.radios[router]
                if known.channel[link] != NO_CHANNEL:
                    paid += per_mbps * known.certain_load[link]
                for channel in range(channels):
                    costs.per_mbps[link, channel] += per_mbps
        if prices.peak[link] > 0:
            channel = known.channel[link]
            per_mbps = prices.peak[link] * table.airtime_per_mbps[link]
            paid += per_mbps * costs.settled_nearby[link, channel]
            for index in range(table.conflict_starts[link], table.conflict_starts[link + 1]):
                costs.per_mbps[table.conflicts[index], channel] += per_mbps
    return paid


@kernel_helper
def _charge_airtime(table: RouteTable, known: Consequences, prices: Prices, costs: Costs) -> float:
    """Fill ``airtime_price``, and return the value of all the airtime that there is."""
    links, channels = table.needs_switch.shape
    value = 0.0
    for router in range(len(table.radios)):
        value += prices.router[router] * known.free_radios[router]
    for link in range(links):
        if not costs.has_parcel[link]:
            continue
        value += prices.link[link]
        first_end = table.ends[link, 0]
        second_end = table.ends[link, 1]
        for channel in range(channels):
            price = prices.link[link]
            if not known.is_tuned[first_end, channel]:
                price += prices.router[first_end]
            if not known.is_tuned[second_end, channel]:
                price += prices.router[second_end]
            costs.airtime_price[link, channel] = price
    for clique in range(len(prices.clique)):
        for channel in range(channels):
            price = prices.clique[clique, channel]
            if price > 0:
                value += price
                for index in range(table.clique_starts[clique], table.clique_starts[clique + 1]):
                    costs.airtime_price[table.clique_links[index], channel] += price
    return value


@kernel_helper
def _cost_parcels(table: RouteTable, subproblem: Subproblem, costs: Costs) -> None:
    """Compute the cost of each parcel on each open channel, at its best share of the airtime.

    With the share s, a parcel of d Mb/s pays square_weight * d**2 / s + airtime_price * s. The best
    share is square_weight * d / root_price, or 1 if that is less.
    """
    links, channels = table.needs_switch.shape
    for link in range(links):
        if not costs.has_parcel[link]:
            continue
        weight = costs.square_weight[link]
        for channel in range(channels):
            costs.root_price[link, channel] = math.sqrt(weight * costs.airtime_price[link, channel])
        for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
            mbps = costs.parcel_mbps[crossing]
            if mbps == 0:
                continue
            least = math.inf
            for channel in range(channels):
                if not subproblem.channel_is_open[link, channel]:
                    continue
                cost = mbps * costs.per_mbps[link, channel]
                if costs.root_price[link, channel] > weight * mbps:
                    cost += 2 * mbps * costs.root_price[link, channel]
                else:
                    cost += weight * mbps * mbps + costs.airtime_price[link, channel]
                costs.parcel_on_channel[crossing, channel] = cost
                least = min(least, cost)
            costs.parcel[crossing] = least


@kernel_helper
def _cost_routes(table: RouteTable, subproblem: Subproblem, costs: Costs) -> float:
    """Compute the cost of each open route and the least of each flow, and return their total."""
    total = 0.0
    for flow in range(len(table.mbps)):
        least = math.inf
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            if subproblem.route_is_open[route]:
                cost = costs.route_base[route]
                for index in range(table.route_starts[route], table.route_starts[route + 1]):
                    cost += costs.parcel[table.route_crossings[index]]
                costs.route[route] = cost
                least = min(least, cost)
        costs.flow[flow] = least
        total += least
    return total


@kernel_helper
def close_costly_choices(
    table: RouteTable, subproblem: Subproblem, known: Consequences, costs: Costs, room: float
) -> int:
    """Close and count the routes and channels that would raise the bound by ``room`` or more."""
    closed = 0
    for crossing in range(len(costs.detour)):
        costs.detour[crossing] = math.inf
    for flow in range(len(table.mbps)):
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            if not subproblem.route_is_open[route]:
                continue
            detour = costs.route[route] - costs.flow[flow]
            if detour >= room:
                subproblem.route_is_open[route] = False
                closed += 1
            for index in range(table.route_starts[route], table.route_starts[route + 1]):
                crossing = table.route_crossings[index]
                costs.detour[crossing] = min(costs.detour[crossing], detour)

    for link in range(len(table.ends)):
        if not costs.has_parcel[link] or known.channel[link] != NO_CHANNEL:
            continue
        for channel in range(table.needs_switch.shape[1]):
            is_open = subproblem.channel_is_open[link, channel]
            if is_open and _rise_on_channel(table, known, costs, link, channel) >= room:
                subproblem.channel_is_open[link, channel] = False
                closed += 1
    return closed


@inline_helper
def _rise_on_channel(
    table: RouteTable, known: Consequences, costs: Costs, link: int, channel: int
) -> float:
    """Return the least rise of the bound if a link that is not settled has load on a channel."""
    least = math.inf
    for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
        if costs.parcel_mbps[crossing] > 0:
            rise: float = costs.parcel_on_channel[crossing, channel] - costs.parcel[crossing]
            if known.is_certain[crossing]:
                return rise
            least = min(least, costs.detour[crossing] + rise)
    return least
