"""The traffic, demands, gateways and objective that all capacity models share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.problems.capacity.data import WAYS, CapacityData


def add_traffic(
    build: ModelBuilder, data: CapacityData, links: Sequence[int], gateways: Bools | None
) -> None:
    """Add flows over some links and all cables. With `gateways` None, the model places them.

    All uplink is one commodity and all downlink another: any gateway will do, so nothing
    depends on whose traffic a link carries. `model.airtime_needed` is left for the caller to
    fit into the channels.
    """
    model, mesh = build.model, data.with_cables
    model.ways = pyo.Set(initialize=WAYS)
    model.routers = pyo.Set(initialize=mesh.ids)
    model.links = pyo.Set(initialize=[mesh.links[link] for link in links], dimen=2)
    cables = [mesh.links[cable] for cable in data.cables]
    model.cable_arcs = pyo.Set(initialize=[a for k in cables for a in (k, k[::-1])], dimen=2)
    arcs = [arc for link in [*model.links, *cables] for arc in (link, link[::-1])]
    model.arcs = pyo.Set(initialize=arcs, dimen=2)

    def by_way(values: Any) -> dict[tuple[str, str], float]:
        keys = ((way, router) for way in WAYS for router in mesh.ids)
        return dict(zip(keys, values.ravel().tolist(), strict=True))

    lower, upper = by_way(data.lower), by_way(data.upper)
    most_served = by_way(data.most_served * (True if gateways is None else ~gateways))
    most_passed = by_way(data.most_passed * (True if gateways is None else gateways))
    rate = {arc: float(mesh.rates[mesh.arcs[arc]]) for arc in model.arcs}
    # Taking the loops out of a flow only frees airtime, so no arc needs more than the total.
    total = dict(zip(WAYS, data.most_traffic.tolist(), strict=True))
    peers: dict[str, list[str]] = {router: [] for router in mesh.ids}
    for sender, receiver in model.arcs:
        peers[sender].append(receiver)

    def flow_bounds(_: Model, way: str, sender: str, receiver: str) -> tuple[float, float]:
        radios = min(int(data.radios[mesh.number[end]]) for end in (sender, receiver))
        return 0, min(total[way], radios * rate[sender, receiver])

    model.flow = pyo.Var(model.ways, model.arcs, bounds=flow_bounds, doc="Mb/s on an arc")
    model.served = pyo.Var(model.ways, model.routers, bounds=lambda _, *k: (0, most_served[k]))
    model.passed = pyo.Var(model.ways, model.routers, bounds=lambda _, *k: (0, most_passed[k]))
    model.gateway = pyo.Var(model.routers, within=pyo.Binary)
    model.throughput = pyo.Expression(expr=sum(model.served.values()))
    model.airtime_needed = pyo.Expression(
        model.links,
        rule=lambda m, *link: sum(
            m.flow[way, *arc] / rate[arc] for way in WAYS for arc in (link, link[::-1])
        ),
    )

    @build.constraint(model.ways, model.routers)
    def conservation(m: Model, way: str, router: str) -> Any:
        """Uplink runs from the routers served to the gateways, and downlink the other way."""
        sent = sum(m.flow[way, router, peer] - m.flow[way, peer, router] for peer in peers[router])
        own = m.served[way, router] - m.passed[way, router]
        return sent == (own if way == "uplink" else -own)

    @build.constraint(model.cable_arcs)
    def cable_rate(m: Model, sender: str, receiver: str) -> Any:
        """A cable carries its rate in each direction at once."""
        return sum(m.flow[way, sender, receiver] for way in WAYS) <= rate[sender, receiver]

    @build.constraint(model.ways, model.routers)
    def lower_demand(m: Model, way: str, router: str) -> Any:
        """served >= lower demand, except at a gateway."""
        need = lower[way, router]
        return m.served[way, router] >= need * (1 - m.gateway[router]) if need else SKIP

    @build.constraint(model.routers)
    def gateway_limit(m: Model, router: str) -> Any:
        """A gateway passes at most its capacity, uplink and downlink together."""
        at = mesh.number[router]
        limit = float(min(data.gateway_in_all[at], data.port_mbps[at]))
        if limit >= sum(most_passed[way, router] for way in WAYS):
            return SKIP
        return sum(m.passed[way, router] for way in WAYS) <= limit * m.gateway[router]

    if gateways is None:
        _add_placement(build, data, most_served, most_passed)
    else:
        for router, is_gateway in zip(mesh.ids, gateways.tolist(), strict=True):
            model.gateway[router].fix(int(is_gateway))

    if data.fair:
        model.share = pyo.Var(bounds=(0, data.most_share))

        @build.constraint(model.ways, model.routers)
        def fair_share(m: Model, way: str, router: str) -> Any:
            """served >= share × upper demand, except at a gateway."""
            want = upper[way, router]
            due = want * (m.share - data.most_share * m.gateway[router])
            return m.served[way, router] >= due if want else SKIP

    goal = model.share if data.fair else model.throughput
    model.objective = pyo.Objective(expr=goal, sense=pyo.maximize)


def _add_placement(
    build: ModelBuilder,
    data: CapacityData,
    most_served: dict[tuple[str, str], float],
    most_passed: dict[tuple[str, str], float],
) -> None:
    model = build.model

    @build.constraint()
    def gateway_count(m: Model) -> Any:
        """Exactly the wanted number of routers become gateways."""
        return sum(m.gateway.values()) == data.place_gateways

    @build.constraint(model.ways, model.routers)
    def only_gateways_pass(m: Model, way: str, router: str) -> Any:
        """Traffic enters and leaves the mesh at gateways only."""
        return m.passed[way, router] <= most_passed[way, router] * m.gateway[router]

    @build.constraint(model.ways, model.routers)
    def gateways_have_no_demand(m: Model, way: str, router: str) -> Any:
        """A gateway is not served."""
        return m.served[way, router] <= most_served[way, router] * (1 - m.gateway[router])


def chosen_gateways(model: Model) -> Bools:
    """The gateways of a solved model."""
    return np.array([(variable.value or 0) > 0.5 for variable in model.gateway.values()])
