"""A primal-dual gradient method that looks for the prices with the highest Lagrangian bound.

It keeps a *fractional plan*, in which flows split over routes and parcels over channels. In each
iteration, that plan moves towards the cheaper choices, and then the price of whatever it overuses
rises. The bound is valid at any prices, so nothing here can make it wrong.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2
from optmesh.base.compilation import inline_helper, kernel_helper
from optmesh.formulations.reconfiguration.lagrangian import (
    LEAST_LOAD,
    Costs,
    Prices,
    total_peak_price,
)
from optmesh.formulations.reconfiguration.route_table import RouteTable
from optmesh.formulations.reconfiguration.subproblem import Consequences, Subproblem
from optmesh.problems.reconfiguration.data import NO_CHANNEL
from optmesh.problems.reconfiguration.problem import CONTENTION, MAX_UTILIZATION

# The step sizes have no unit, and were tuned.
_ROUTE_STEP = 0.15
_CHANNEL_STEP = 0.3
_AIRTIME_STEP = 1.0
_PEAK_STEP = 0.6
# A price of airtime changes in proportion to itself plus an offset, so that it can leave 0. The
# offsets are these multiples of the contention of a mean flow with itself. Cliques overlap, so
# many of their prices rise together, and each needs less.
_OFFSET = 1.5
_CLIQUE_OFFSET = 0.45
# A utilisation is extrapolated by this many of its last changes, which damps oscillations.
_EXTRAPOLATION = 1.5
# Most cliques have no price, and those are looked at only once in this many iterations.
_IDLE_CLIQUE_PERIOD = 4


class Shares(NamedTuple):
    """A fractional plan.

    Attributes
    ----------
    route
        For each route, the share of its flow that takes it.
    channel
        Crossings by channels: the share of the parcel that uses the channel.
    """

    route: Floats
    channel: Floats2


class Demand(NamedTuple):
    """What the fractional plan asks of the network.

    Attributes
    ----------
    crossing
        For each crossing, the share of its flow that takes it.
    load, airtime
        Links by channels: the loose load in Mb/s, and the share of the airtime that it takes.
    router_airtime
        For each router, the airtime that its free radios have to provide.
    utilization, last_utilization
        The utilisations to which ``Prices.peak`` refers, and their values one iteration earlier.
    values
        Working space for a projection.
    """

    crossing: Floats
    load: Floats2
    airtime: Floats2
    router_airtime: Floats
    utilization: Floats
    last_utilization: Floats
    values: Floats


def empty_demand(table: RouteTable) -> Demand:
    """Allocate the arrays of the demand."""
    links, channels = table.needs_switch.shape
    routers = len(table.radios)
    return Demand(
        crossing=np.zeros(len(table.crossing_link)),
        load=np.zeros((links, channels)),
        airtime=np.zeros((links, channels)),
        router_airtime=np.zeros(routers),
        utilization=np.zeros(links + routers),
        last_utilization=np.zeros(links + routers),
        values=np.zeros(max(len(table.rerouting), channels, links + routers + 1)),
    )


@kernel_helper
def shift_routes(
    table: RouteTable,
    subproblem: Subproblem,
    costs: Costs,
    shares: Shares,
    demand: Demand,
    unit_cost: float,
) -> float:
    """Move the flows towards their cheaper routes. Return what they pay above the least cost.

    ``unit_cost`` is the typical cost of 1 Mb/s on one link, by which the steps are scaled.
    """
    values = demand.values
    overpaid = 0.0
    for crossing in range(len(demand.crossing)):
        demand.crossing[crossing] = 0.0
    for flow in range(len(table.mbps)):
        step = _ROUTE_STEP / (unit_cost * table.mbps[flow])
        count = 0
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            if subproblem.route_is_open[route]:
                shares.route[route] -= step * (costs.route[route] - costs.flow[flow])
                values[count] = shares.route[route]
                count += 1
        shift = _projection_shift(values, count, 1.0)
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            if not subproblem.route_is_open[route]:
                continue
            share = max(0.0, shares.route[route] - shift)
            shares.route[route] = share
            if share > 0:
                overpaid += share * (costs.route[route] - costs.flow[flow])
                for index in range(table.route_starts[route], table.route_starts[route + 1]):
                    demand.crossing[table.route_crossings[index]] += share
    return overpaid


@kernel_helper
def shift_channels(
    table: RouteTable,
    subproblem: Subproblem,
    costs: Costs,
    shares: Shares,
    demand: Demand,
    unit_cost: float,
) -> float:
    """Move the parcels towards their cheaper channels, and sum their loads and airtimes.

    Returns what they pay above the least cost.
    """
    links, channels = table.needs_switch.shape
    values = demand.values
    overpaid = 0.0
    for link in range(links):
        for channel in range(channels):
            demand.load[link, channel] = 0.0
            demand.airtime[link, channel] = 0.0
        for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
            mbps = costs.parcel_mbps[crossing]
            if mbps == 0 or demand.crossing[crossing] == 0:
                continue
            step = _CHANNEL_STEP / (unit_cost * mbps)
            count = 0
            for channel in range(channels):
                if subproblem.channel_is_open[link, channel]:
                    surcharge = costs.parcel_on_channel[crossing, channel] - costs.parcel[crossing]
                    shares.channel[crossing, channel] -= step * surcharge
                    values[count] = shares.channel[crossing, channel]
                    count += 1
            shift = _projection_shift(values, count, 1.0)
            for channel in range(channels):
                if not subproblem.channel_is_open[link, channel]:
                    continue
                share = max(0.0, shares.channel[crossing, channel] - shift)
                shares.channel[crossing, channel] = share
                if share > 0:
                    share *= demand.crossing[crossing]
                    surcharge = costs.parcel_on_channel[crossing, channel] - costs.parcel[crossing]
                    overpaid += share * surcharge
                    demand.load[link, channel] += share * mbps
                    demand.airtime[link, channel] += share * _airtime(costs, link, channel, mbps)
    return overpaid


@inline_helper
def _airtime(costs: Costs, link: int, channel: int, mbps: float) -> float:
    """Return the share of the airtime at which a parcel costs least."""
    weighted_mbps = costs.square_weight[link] * mbps
    if costs.root_price[link, channel] > weighted_mbps:
        return float(weighted_mbps / costs.root_price[link, channel])
    return 1.0


@kernel_helper
def update_airtime_prices(
    table: RouteTable,
    known: Consequences,
    costs: Costs,
    demand: Demand,
    prices: Prices,
    weights: Floats,
    iteration: int,
) -> None:
    """Raise the prices of the links, routers and cliques that are overused, and lower the rest."""
    links, channels = table.needs_switch.shape
    own_contention = weights[CONTENTION] * table.mean_mbps**2 * table.mean_airtime_per_mbps
    own_contention /= costs.totals[LEAST_LOAD]
    offset = _OFFSET * own_contention

    for router in range(len(table.radios)):
        demand.router_airtime[router] = 0.0
    for link in range(links):
        if not costs.has_parcel[link]:
            continue
        used = 0.0
        for channel in range(channels):
            airtime = demand.airtime[link, channel]
            if airtime > 0:
                used += airtime
                for end in range(2):
                    router = table.ends[link, end]
                    if not known.is_tuned[router, channel]:
                        demand.router_airtime[router] += airtime
        prices.link[link] = _next_price(prices.link[link], used, offset)

    for router in range(len(table.radios)):
        used = demand.router_airtime[router] / max(1, known.free_radios[router])
        prices.router[router] = _next_price(prices.router[router], used, offset)

    offset = _CLIQUE_OFFSET * own_contention
    for clique in range(len(prices.clique)):
        is_due = (clique + iteration) % _IDLE_CLIQUE_PERIOD == 0
        for channel in range(channels):
            price = prices.clique[clique, channel]
            if is_due or price > 0:
                used = 0.0
                for index in range(table.clique_starts[clique], table.clique_starts[clique + 1]):
                    used += demand.airtime[table.clique_links[index], channel]
                prices.clique[clique, channel] = _next_price(price, used, offset)


@inline_helper
def _next_price(price: float, used: float, offset: float) -> float:
    """Return the new price of airtime of which the share ``used`` is asked for."""
    return max(0.0, price + _AIRTIME_STEP * (price + offset) * min(1.0, used - 1))


@kernel_helper
def update_peak_prices(
    table: RouteTable,
    known: Consequences,
    costs: Costs,
    demand: Demand,
    prices: Prices,
    weights: Floats,
    unit_cost: float,
    iteration: int,
) -> None:
    """Move the weight of ``max_utilization`` towards the busiest settled links and routers."""
    _measure_utilizations(table, known, costs, demand)
    weight = weights[MAX_UTILIZATION]
    least_peak = prices.least_peak[0]
    step = _PEAK_STEP * unit_cost / (least_peak * table.mean_airtime_per_mbps)
    values = demand.values
    values[0] = weight - total_peak_price(prices)
    count = 1
    for index in range(len(prices.peak)):
        utilization = demand.utilization[index]
        expected = utilization
        if iteration > 0:
            expected += _EXTRAPOLATION * (utilization - demand.last_utilization[index])
        demand.last_utilization[index] = utilization
        # A link that is not settled has a utilisation of 0 here, and so never gets a price.
        if prices.peak[index] > 0 or utilization > least_peak:
            prices.peak[index] = max(0.0, prices.peak[index] + step * (expected - least_peak))
            values[count] = prices.peak[index]
            count += 1

    shift = _projection_shift(values, count, weight)
    total = 0.0
    for index in range(len(prices.peak)):
        if prices.peak[index] > 0:
            # The upper limit keeps the sum within the weight, whatever the rounding errors.
            prices.peak[index] = max(0.0, min(prices.peak[index] - shift, weight - total))
            total += prices.peak[index]


@kernel_helper
def _measure_utilizations(
    table: RouteTable, known: Consequences, costs: Costs, demand: Demand
) -> None:
    """Compute the utilisations of the settled links and of the routers in the fractional plan."""
    links, channels = table.needs_switch.shape
    for index in range(len(demand.utilization)):
        demand.utilization[index] = 0.0
    for link in range(links):
        load = 0.0
        for channel in range(channels):
            load += demand.load[link, channel]
        channel = known.channel[link]
        if channel != NO_CHANNEL:
            load += known.certain_load[link]
            nearby = costs.settled_nearby[link, channel]
            for index in range(table.conflict_starts[link], table.conflict_starts[link + 1]):
                nearby += demand.load[table.conflicts[index], channel]
            demand.utilization[link] = nearby * table.airtime_per_mbps[link]
        if load > 0:
            for end in range(2):
                router = table.ends[link, end]
                airtime = load * table.airtime_per_mbps[link]
                demand.utilization[links + router] += airtime / table.radios[router]


@inline_helper
def _projection_shift(values: Floats, count: int, total: float) -> float:
    """Return what to subtract from the first values so that their positive parts sum to ``total``.

    That projects them onto a simplex. Each pass leaves out the values that would become negative.
    """
    kept = count
    kept_sum = 0.0
    for index in range(count):
        kept_sum += values[index]
    while True:
        shift = (kept_sum - total) / kept
        positive = 0
        kept_sum = 0.0
        for index in range(count):
            if values[index] > shift:
                positive += 1
                kept_sum += values[index]
        if positive == 0 or positive >= kept:
            return shift
        kept = positive
