"""The flows, demands, gateways and objective that all capacity models share.

docs/capacity.md has the mathematics. "The paper" is that of Lin, Hsieh and Huang, whose section
II-B states the routing LP.

Sets
    ``ways``: uplink and downlink.
    ``routers``: the ids of all routers.
    ``links``: the wireless links that may carry traffic, as (source, target).
    ``arcs``: both directions of those links and of all cables, as (sender, receiver).
    ``cable_arcs``: both directions of the cables alone.

Variables
    ``flow[way, arc]``: the traffic on an arc, in Mb/s.
    ``served[way, router]``: what a router gets for itself, in Mb/s.
    ``passed[way, router]``: what a router exchanges with the Internet as a gateway, in Mb/s.
    ``gateway[router]``: 1 if the router is a gateway. It is fixed unless gateways are placed.
    ``share``: the share of its upper demand that every router gets (fair objective only).

Expressions
    ``throughput``: the sum of all ``served``, in Mb/s.
    ``airtime_needed[link]``: the share of one channel's time that the link's flows take.

The upper demands, and the gateways' capacities in each way, are bounds on ``served`` and
``passed``, so they need no constraints.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools, Floats
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.problems.capacity.data import WAYS, CapacityData

# An amount in Mb/s for each way and router id.
ByWayAndRouter = dict[tuple[str, str], float]


def add_traffic(
    build: ModelBuilder, data: CapacityData, links: Sequence[int], gateways: Bools | None
) -> None:
    """Add flows over some wireless links and all cables, with their constraints and objective.

    All uplink is one commodity, and all downlink another. Any gateway may serve any router, so it
    does not matter whose traffic a link carries. The caller must add the constraints that fit
    ``airtime_needed`` into the channels.

    Parameters
    ----------
    build
        The builder of the model to add to.
    data
        The instance.
    links
        The numbers of the wireless links that may carry traffic.
    gateways
        For each router, whether it is a gateway; or None if the model is to place the gateways.
    """
    model = build.model
    max_served, max_passed = traffic_limits(data, gateways)
    add_sets(model, data, links)
    rate = arc_rates(model, data)
    _add_variables(model, data, rate, max_served, max_passed)
    _add_conservation(build)
    add_limits_and_objective(build, data, gateways)


def add_limits_and_objective(
    build: ModelBuilder, data: CapacityData, gateways: Bools | None
) -> None:
    """Add the constraints on cables, demands and gateways, and the objective.

    The model must have the sets, and ``flow``, ``served``, ``passed``, ``gateway`` and
    ``throughput`` as variables or expressions. ``gateways`` is as for ``add_traffic``.
    """
    model = build.model
    max_served, max_passed = traffic_limits(data, gateways)
    _add_cable_rate(build, arc_rates(model, data))
    _add_demand_and_gateway_limits(build, data, max_passed)

    if gateways is None:
        _add_gateway_placement(build, data, max_served, max_passed)
    else:
        for router, is_gateway in zip(data.mesh.ids, gateways.tolist(), strict=True):
            model.gateway[router].fix(int(is_gateway))

    if data.fair:
        _add_fair_share(build, data)
        model.objective = pyo.Objective(expr=model.share, sense=pyo.maximize)
    else:
        # This equals the paper's equation 2, since the gateways pass all that is served.
        model.objective = pyo.Objective(expr=model.throughput, sense=pyo.maximize)


def traffic_limits(
    data: CapacityData, gateways: Bools | None
) -> tuple[ByWayAndRouter, ByWayAndRouter]:
    """Return the upper bounds on ``served`` and on ``passed``, for given gateways or for any."""
    max_served = data.max_served
    max_passed = data.max_passed
    if gateways is not None:
        max_served = np.where(gateways, 0.0, max_served)
        max_passed = np.where(gateways, max_passed, 0.0)
    return _by_way_and_router(data, max_served), _by_way_and_router(data, max_passed)


def arc_rates(model: Model, data: CapacityData) -> dict[tuple[str, str], float]:
    """Return the rate of each arc of a model, in Mb/s."""
    mesh = data.with_cables
    return {arc: float(mesh.rates[mesh.arcs[arc]]) for arc in model.arcs}


def chosen_gateways(model: Model) -> Bools:
    """Return, for each router, whether it is a gateway in a solved model."""
    return np.array([(variable.value or 0) > 0.5 for variable in model.gateway.values()])


def _by_way_and_router(data: CapacityData, amounts: Floats) -> ByWayAndRouter:
    """Turn an array of ways by routers into a dict with the model's indices as keys."""
    keys = ((way, router) for way in WAYS for router in data.mesh.ids)
    return dict(zip(keys, amounts.ravel().tolist(), strict=True))


def _arcs_of(links: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """List both directions of each link."""
    arcs = []
    for source, target in links:
        arcs += [(source, target), (target, source)]
    return arcs


def add_sets(model: Model, data: CapacityData, links: Sequence[int]) -> None:
    """Add the sets that the module's docstring lists, for these wireless links and all cables."""
    mesh = data.with_cables
    wireless = [mesh.links[link] for link in links]
    cables = [mesh.links[cable] for cable in data.cables]
    model.ways = pyo.Set(initialize=WAYS)
    model.routers = pyo.Set(initialize=mesh.ids)
    model.links = pyo.Set(initialize=wireless, dimen=2)
    model.cable_arcs = pyo.Set(initialize=_arcs_of(cables), dimen=2)
    model.arcs = pyo.Set(initialize=_arcs_of(wireless + cables), dimen=2)


def _add_variables(
    model: Model,
    data: CapacityData,
    rate: dict[tuple[str, str], float],
    max_served: ByWayAndRouter,
    max_passed: ByWayAndRouter,
) -> None:
    """Add the variables and expressions. ``rate`` has each arc's rate in Mb/s."""
    max_traffic = dict(zip(WAYS, data.max_traffic.tolist(), strict=True))
    max_radios = dict(zip(data.mesh.ids, data.max_radios.tolist(), strict=True))

    def flow_bounds(_: Model, way: str, sender: str, receiver: str) -> tuple[float, float]:
        # An arc carries at most its rate on each channel that its ends can share. It also needs
        # no more than the network's total, since taking a loop out of a flow only frees airtime.
        channels = min(max_radios[sender], max_radios[receiver])
        return 0, min(max_traffic[way], channels * rate[sender, receiver])

    def airtime_needed(m: Model, source: str, target: str) -> Any:
        arcs = (source, target), (target, source)
        return sum(m.flow[way, *arc] / rate[arc] for way in WAYS for arc in arcs)

    model.flow = pyo.Var(
        model.ways, model.arcs, bounds=flow_bounds, doc="The traffic on an arc, in Mb/s."
    )
    add_router_variables(model, max_served, max_passed)
    model.airtime_needed = pyo.Expression(model.links, rule=airtime_needed)


def add_router_variables(
    model: Model, max_served: ByWayAndRouter, max_passed: ByWayAndRouter
) -> None:
    """Add the variables ``served``, ``passed`` and ``gateway``, and the sum ``throughput``."""
    model.served = pyo.Var(
        model.ways,
        model.routers,
        bounds=lambda _, way, router: (0, max_served[way, router]),
        doc="What a router gets for itself, in Mb/s.",
    )
    model.passed = pyo.Var(
        model.ways,
        model.routers,
        bounds=lambda _, way, router: (0, max_passed[way, router]),
        doc="What a gateway exchanges with the Internet, in Mb/s.",
    )
    model.gateway = pyo.Var(model.routers, within=pyo.Binary, doc="1 if the router is a gateway.")
    model.throughput = pyo.Expression(expr=sum(model.served.values()))


def neighbours_in(model: Model) -> dict[str, list[str]]:
    """Return, for each router, the routers to which an arc of the model leads."""
    neighbours: dict[str, list[str]] = {router: [] for router in model.routers}
    for sender, receiver in model.arcs:
        neighbours[sender].append(receiver)
    return neighbours


def _add_conservation(build: ModelBuilder) -> None:
    model = build.model
    neighbours = neighbours_in(model)

    @build.constraint(model.ways, model.routers)
    def conservation(m: Model, way: str, router: str) -> Any:
        """Uplink runs from the routers to the gateways, and downlink in the opposite direction.

        With net_sent = sum(flow[way, v, n] - flow[way, n, v] for n next to v):

        net_sent == served[way, v] - passed[way, v]    for the uplink
        net_sent == passed[way, v] - served[way, v]    for the downlink

        The paper refers to flow conservation, but does not print it.
        """
        net_sent = sum(
            m.flow[way, router, neighbour] - m.flow[way, neighbour, router]
            for neighbour in neighbours[router]
        )
        served_less_passed = m.served[way, router] - m.passed[way, router]
        if way == "uplink":
            return net_sent == served_less_passed
        return net_sent == -served_less_passed


def _add_cable_rate(build: ModelBuilder, rate: dict[tuple[str, str], float]) -> None:
    @build.constraint(build.model.cable_arcs)
    def cable_rate(m: Model, sender: str, receiver: str) -> Any:
        """A cable carries up to its rate in each direction at once.

        sum(flow[way, a, b] for way in ways) <= rate[a, b]
        """
        return sum(m.flow[way, sender, receiver] for way in WAYS) <= rate[sender, receiver]


def _add_demand_and_gateway_limits(
    build: ModelBuilder, data: CapacityData, max_passed: ByWayAndRouter
) -> None:
    model = build.model
    lower = _by_way_and_router(data, data.lower_demand)

    @build.constraint(model.ways, model.routers)
    def lower_demand(m: Model, way: str, router: str) -> Any:
        """A router gets at least its lower demand, unless it is a gateway.

        served[way, v] >= lower[way, v] * (1 - gateway[v])

        This is one of the paper's general constraints, which have no number.
        """
        if lower[way, router] == 0:
            return SKIP
        return m.served[way, router] >= lower[way, router] * (1 - m.gateway[router])

    @build.constraint(model.routers)
    def gateway_limit(m: Model, router: str) -> Any:
        """A gateway passes at most its capacity, for uplink and downlink together.

        sum(passed[way, v] for way in ways) <= capacity[v] * gateway[v]

        This is the paper's gateway constraint, which has no number. The capacity is lowered to
        what the router's radios and cables can carry. The constraint is left out where the
        bounds on ``passed`` imply it.
        """
        index = data.mesh.router_number[router]
        capacity = float(min(data.gateway_capacity[index], data.interface_mbps[index]))
        if capacity >= sum(max_passed[way, router] for way in WAYS):
            return SKIP
        return sum(m.passed[way, router] for way in WAYS) <= capacity * m.gateway[router]


def _add_gateway_placement(
    build: ModelBuilder, data: CapacityData, max_served: ByWayAndRouter, max_passed: ByWayAndRouter
) -> None:
    model = build.model

    @build.constraint()
    def gateway_count(m: Model) -> Any:
        """Exactly the requested number of routers become gateways.

        sum(gateway[v] for v in routers) == place_gateways
        """
        return sum(m.gateway.values()) == data.place_gateways

    @build.constraint(model.ways, model.routers)
    def only_gateways_pass(m: Model, way: str, router: str) -> Any:
        """Traffic enters and leaves the mesh only at gateways.

        passed[way, v] <= max_passed[way, v] * gateway[v]
        """
        return m.passed[way, router] <= max_passed[way, router] * m.gateway[router]

    @build.constraint(model.ways, model.routers)
    def gateways_have_no_demand(m: Model, way: str, router: str) -> Any:
        """A router that becomes a gateway gets no traffic for itself.

        served[way, v] <= max_served[way, v] * (1 - gateway[v])
        """
        return m.served[way, router] <= max_served[way, router] * (1 - m.gateway[router])


def _add_fair_share(build: ModelBuilder, data: CapacityData) -> None:
    model = build.model
    upper = _by_way_and_router(data, data.upper_demand)
    model.share = pyo.Var(
        bounds=(0, data.max_share), doc="The share of its upper demand that every router gets."
    )

    @build.constraint(model.ways, model.routers)
    def fair_share(m: Model, way: str, router: str) -> Any:
        """A router gets at least the fair share of its upper demand, unless it is a gateway.

        served[way, v] >= upper[way, v] * (share - max_share * gateway[v])

        The share is at most max_share, so at a gateway the right side is not positive.
        """
        if upper[way, router] == 0:
            return SKIP
        share_due = m.share - data.max_share * m.gateway[router]
        return m.served[way, router] >= upper[way, router] * share_due
