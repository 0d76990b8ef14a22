"""The master LP of the utility problem: rates, routing and time shares over a pool of link sets.

The equation numbers are those of the JGRP paper by Aghashahi, Mirjalily and Tadaion. The paper has
one commodity per gateway. Here a flow may end at any gateway, so all traffic is one commodity.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.problems.utility.data import UtilityData

# Each pair is a sender's id, and the rate in Mb/s at which a tangent touches its logarithm.
Tangents = list[tuple[str, float]]

# Each sender starts with this many tangents.
_INITIAL_TANGENTS = 8


def master_model(
    data: UtilityData,
    pool: LinkSetPool,
    tangents: Tangents,
    clock: Clock | None = None,
    regions: Ints | None = None,
) -> Model:
    """Build the master LP. ``add_master`` describes the arguments and the model."""
    build = ModelBuilder("utility_master", clock)
    add_master(build, data, pool, tangents, regions)
    return build.model


def add_master(
    build: ModelBuilder,
    data: UtilityData,
    pool: LinkSetPool,
    tangents: Tangents,
    regions: Ints | None = None,
) -> None:
    """Add the LP that maximises the sum of the logarithms of the flows' rates (equation 4a).

    The pool must hold the arcs of every relay's path of least airtime, so that the LP is feasible.
    Every sender needs at least one tangent, so that it is bounded.

    ``regions`` gives each arc a region. Each region then has the channels' time to itself, which
    makes the model a relaxation. By default, all arcs are in region 0.

    The model has these components:

    ``gateways``, ``relays``, ``senders``
        The gateways, the other routers that can reach one, and those relays that have flows.
    ``arcs``
        The pairs (source, target) that occur in some link set of the pool.
    ``link_sets``, ``tangents``
        The numbers of the pool's link sets, and of the tangents.
    ``sent[sender]``
        The total rate of the sender's flows, in Mb/s.
    ``utility[sender]``
        The logarithm of the rate of each of its flows, as the tangents estimate it from above.
    ``flow[source, target]``
        The traffic of all flows on the arc, in Mb/s.
    ``share[link_set]``
        The link set's share of the time, summed over the channels.
    ``passed[gateway]``
        An expression for the traffic that ends at the gateway, in Mb/s.
    """
    if regions is None:
        regions = single_region(data)
    ids = data.mesh.ids
    flow_counts = {ids[router]: int(data.flow_counts[router]) for router in data.senders}
    rate_ranges = sender_rate_ranges(data)
    # By arc: its rate in each link set that contains it.
    rates_in_sets: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    sets_in_region: dict[int, list[int]] = defaultdict(list)
    for link_set, members in enumerate(pool):
        sets_in_region[region_of(members, regions)].append(link_set)
        for arc, rate in pool.rates(members).items():
            rates_in_sets[data.signals.arc_ids[arc]][link_set] = rate

    model = build.model
    model.senders = pyo.Set(initialize=list(flow_counts))
    model.relays = pyo.Set(initialize=[ids[router] for router in np.flatnonzero(data.is_relay)])
    model.gateways = pyo.Set(initialize=[ids[router] for router in np.flatnonzero(data.is_gateway)])
    model.arcs = pyo.Set(initialize=list(rates_in_sets), dimen=2)
    model.link_sets = pyo.Set(initialize=range(len(pool)))
    model.tangents = pyo.Set(initialize=range(len(tangents)))
    model.sent = pyo.Var(
        model.senders,
        bounds=lambda _, router: rate_ranges[router],
        doc="The total rate of the router's flows, in Mb/s.",
    )
    model.utility = pyo.Var(
        model.senders, doc="The logarithm of the rate of each of the router's flows."
    )
    model.flow = pyo.Var(
        model.arcs, bounds=(0, traffic_upper_bound(data)), doc="The traffic on the arc, in Mb/s."
    )
    model.share = pyo.Var(
        model.link_sets,
        within=pyo.NonNegativeReals,
        doc="The link set's share of the time, summed over the channels.",
    )

    net_outflow: dict[str, Any] = defaultdict(int)
    for (source, target), flow in model.flow.items():
        net_outflow[source] += flow
        net_outflow[target] -= flow
    model.passed = pyo.Expression(model.gateways, rule=lambda _, gateway: -net_outflow[gateway])
    total_utility = sum(count * model.utility[router] for router, count in flow_counts.items())
    model.objective = pyo.Objective(expr=total_utility, sense=pyo.maximize)

    @build.constraint(model.relays)
    def conservation(m: Model, router: str) -> Any:
        """A relay sends on all that it receives, and its own traffic (equation 4b).

        sent[v] - (sum(flow[v, b] for all b) - sum(flow[a, v] for all a)) == 0

        A gateway has no such constraint, so it absorbs any amount. All terms stand on the left,
        so that the dual has the same sign whether or not the relay is a sender.
        """
        own_traffic = m.sent[router] if router in flow_counts else 0
        return own_traffic - net_outflow[router] == 0

    @build.constraint(model.arcs)
    def capacity(m: Model, source: str, target: str) -> Any:
        """An arc carries at most its rate in each link set, for that set's time (equation 4f).

        flow[a, b] <= sum(rate[a, b, S] * share[S] for link sets S that contain (a, b))
        """
        rates = rates_in_sets[source, target]
        scheduled_capacity = sum(rate * m.share[link_set] for link_set, rate in rates.items())
        return m.flow[source, target] <= scheduled_capacity

    @build.constraint(sorted(sets_in_region))
    def time(m: Model, region: int) -> Any:
        """The link sets share the time of the channels (equation 4e, for several channels).

        sum(share[S] for link sets S of the region) <= number of channels
        """
        return sum(m.share[link_set] for link_set in sets_in_region[region]) <= len(data.channels)

    @build.constraint(model.tangents)
    def tangent(m: Model, index: int) -> Any:
        """The logarithm is concave, so it lies below each of its tangents.

        utility[v] <= log(point / flows[v]) - 1 + sent[v] / point

        The right side is the tangent of log(sent[v] / flows[v]) at sent[v] = point.
        """
        router, point = tangents[index]
        return tangent_row(m, router, point, flow_counts[router])


def tangent_row(model: Model, router: str, point: float, flow_count: int) -> Any:
    """Return the inequality of a sender's tangent at a rate."""
    intercept = tangent_intercept(point, flow_count)
    return model.utility[router] <= intercept + model.sent[router] / point


def initial_tangents(data: UtilityData) -> Tangents:
    """Return a few tangents for each sender, spaced geometrically over the range of its rate."""
    return [
        (router, point)
        for router, (lowest, highest) in sender_rate_ranges(data).items()
        for point in np.geomspace(lowest, highest, _INITIAL_TANGENTS).tolist()
    ]


def single_region(data: UtilityData) -> Ints:
    """Return the regions, by arc, of the problem as it stands: every arc is in region 0."""
    return np.zeros(len(data.signals.arcs), np.int32)


def region_of(members: LinkSet, regions: Ints) -> int:
    """Return the region of a link set. All its arcs are in the same one."""
    first_arc, _ = members[0]
    return int(regions[first_arc])


def tangent_intercept(point: float, flow_count: int) -> float:
    """Return the value at ``sent = 0`` of the tangent of ``log(sent / flow_count)`` at a point."""
    return math.log(point / flow_count) - 1


def sender_rate_ranges(data: UtilityData) -> dict[str, tuple[float, float]]:
    """Return, by sender's id, bounds in Mb/s on its rate that cut off no optimum.

    The lower bound keeps the logarithm finite. With K flows in all, an optimum gives every flow at
    least 1 / K of what any other plan gives it (see docs/utility.md). The bound is half of that
    for the plan in which one link sends at a time, so it is never tight.
    """
    tdma_rates = data.fair_sender_rates(data.airtime_per_mbps, budget_per_channel=1.0)
    lower_bounds = tdma_rates / (2 * len(data.sources))
    upper_bound = min(data.max_source_mbps, traffic_upper_bound(data))
    return {
        data.mesh.ids[router]: (lower_bound, upper_bound)
        for router, lower_bound in zip(data.senders, lower_bounds.tolist(), strict=True)
    }


def traffic_upper_bound(data: UtilityData) -> float:
    """Return twice the most that any arc can carry, in Mb/s.

    As the bound of a variable, it tells the solver the variable's scale. It is never tight, so it
    has no dual value that would be missing from the prices.
    """
    return 2 * len(data.channels) * float(data.signals.top_rate.max(initial=1.0))
