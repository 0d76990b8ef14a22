"""The routing LP as section II-B of Lin, Hsieh and Huang states it, with flows for each router.

It has the same optimum as the LP of ``routing.py``, and is far larger. It suits constraints on
whose traffic takes which link. A *host* is a router that is not a gateway. The model has the sets
of ``traffic.py``, its variables ``served``, ``passed``, ``gateway`` and ``share``, and these:

Sets
    ``hosts``, ``gateways``: the ids of the two sorts of router.
    ``channels``: the labels of the channels.
    ``wireless_arcs``: both directions of every wireless link.

Variables, in Mb/s
    ``host_flow[way, host, sender, receiver, channel]``: a host's traffic on a wireless arc and a
    channel (the paper's x).
    ``host_cable_flow[way, host, sender, receiver]``: a host's traffic on a cable.
    ``host_passed[way, host, gateway]``: a host's traffic through a gateway (the paper's g).

Expressions
    ``channel_flow[way, sender, receiver, channel]``: the traffic of all hosts, in Mb/s.
    ``flow[way, sender, receiver]``: the same for all channels together, or for a cable.
    ``airtime[source, target, channel]``: the share of the time for which a link sends.

The paper multiplies a flow by 0 where its link does not exist on its channel. Here, such a flow
has the upper bound 0.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools
from optmesh.base.errors import NotApplicableError
from optmesh.base.limits import MAX_MODEL_TERMS
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.capacity.routing import add_given_channels
from optmesh.formulations.capacity.traffic import (
    add_limits_and_objective,
    add_router_variables,
    add_sets,
    arc_rates,
    neighbours_in,
    traffic_limits,
)
from optmesh.network.fields import Channel
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import WAYS, Assignment, CapacityData

# Building a variable takes Pyomo about as much time and memory as this many terms.
_TERMS_PER_VARIABLE = 10


def per_router_model(data: CapacityData, assignment: Assignment) -> Model:
    """Build the LP for an assignment, or raise NotApplicableError if it would be too large."""
    live = data.live_links(assignment.tuned)
    _require_buildable(data, live, host_count=int((~assignment.gateways).sum()))
    ids = data.mesh.ids
    build = ModelBuilder("capacity_routing_per_router")
    model = build.model
    add_sets(model, data, range(len(data.mesh.links)))
    add_given_channels(model, data, assignment.tuned)
    model.hosts = pyo.Set(initialize=[ids[host] for host in np.flatnonzero(~assignment.gateways)])
    model.gateways = pyo.Set(initialize=[ids[gate] for gate in np.flatnonzero(assignment.gateways)])
    model.wireless_arcs = pyo.Set(
        initialize=[arc for arc in model.arcs if arc not in model.cable_arcs], dimen=2
    )
    add_router_variables(model, *traffic_limits(data, assignment.gateways))
    _add_host_variables(model, data)
    _add_sums(model, data)
    _add_conservation(build)
    _add_contention(build, data, live)
    add_limits_and_objective(build, data, assignment.gateways)
    return model


def _require_buildable(data: CapacityData, live: Bools, host_count: int) -> None:
    # Each link has a variable for every channel, way, direction and host.
    per_link_and_channel = len(WAYS) * 2 * host_count
    variables = per_link_and_channel * (live.size + len(data.cables))
    live_conflicts = int(data.sum_over_conflicts(live.astype(float))[live].sum())
    terms = _TERMS_PER_VARIABLE * variables + per_link_and_channel * live_conflicts
    if terms > MAX_MODEL_TERMS:
        raise NotApplicableError(
            f"the model would have about {terms:,} terms, more than the limit of "
            f"{MAX_MODEL_TERMS:,}; use the form fitness"
        )


def _add_host_variables(model: Model, data: CapacityData) -> None:
    rate = arc_rates(model, data)

    def wireless_bounds(
        m: Model, way: str, host: str, sender: str, receiver: str, channel: Channel
    ) -> tuple[float, float]:
        # The link exists on the channel if both its ends have it (the paper's c_ij[k]).
        exists = m.tuned[sender, channel] * m.tuned[receiver, channel]
        return 0, exists * min(rate[sender, receiver], m.served[way, host].ub)

    model.host_flow = pyo.Var(
        model.ways,
        model.hosts,
        model.wireless_arcs,
        model.channels,
        bounds=wireless_bounds,
        doc="The host's traffic on the arc and the channel, in Mb/s.",
    )
    model.host_cable_flow = pyo.Var(
        model.ways,
        model.hosts,
        model.cable_arcs,
        bounds=lambda m, way, host, *_: (0, m.served[way, host].ub),
        doc="The host's traffic on the cable, in Mb/s.",
    )
    model.host_passed = pyo.Var(
        model.ways,
        model.hosts,
        model.gateways,
        bounds=lambda m, way, host, _: (0, m.served[way, host].ub),
        doc="The host's traffic through the gateway, in Mb/s.",
    )


def _add_sums(model: Model, data: CapacityData) -> None:
    """Add the expressions that the module's docstring lists."""
    rate = arc_rates(model, data)

    def channel_flow(m: Model, way: str, sender: str, receiver: str, channel: Channel) -> Any:
        return sum(m.host_flow[way, host, sender, receiver, channel] for host in m.hosts)

    def flow(m: Model, way: str, sender: str, receiver: str) -> Any:
        if (sender, receiver) in m.cable_arcs:
            return sum(m.host_cable_flow[way, host, sender, receiver] for host in m.hosts)
        return sum(m.channel_flow[way, sender, receiver, channel] for channel in m.channels)

    def airtime(m: Model, source: str, target: str, channel: Channel) -> Any:
        arcs = (source, target), (target, source)
        return sum(m.channel_flow[way, *arc, channel] / rate[arc] for way in WAYS for arc in arcs)

    model.channel_flow = pyo.Expression(
        model.ways, model.wireless_arcs, model.channels, rule=channel_flow
    )
    model.flow = pyo.Expression(model.ways, model.arcs, rule=flow)
    model.airtime = pyo.Expression(model.links, model.channels, rule=airtime)


def _add_conservation(build: ModelBuilder) -> None:
    model = build.model
    neighbours = neighbours_in(model)

    def sent(way: str, host: str, sender: str, receiver: str) -> Any:
        if (sender, receiver) in model.cable_arcs:
            return model.host_cable_flow[way, host, sender, receiver]
        return sum(model.host_flow[way, host, sender, receiver, k] for k in model.channels)

    @build.constraint(model.ways, model.hosts, model.routers)
    def conservation(m: Model, way: str, host: str, router: str) -> Any:
        """A host's uplink runs from the host to the gateways, and its downlink the other way.

        net_sent == own - host_passed[way, h, v]    for the uplink
        net_sent == host_passed[way, h, v] - own    for the downlink

        Here net_sent is what router v sends of host h's traffic, less what it receives, and own is
        served[way, h] if v is h, and otherwise 0. The paper refers to flow conservation, but does
        not print it.
        """
        net_sent = sum(
            sent(way, host, router, neighbour) - sent(way, host, neighbour, router)
            for neighbour in neighbours[router]
        )
        own = m.served[way, host] if router == host else 0
        passed = m.host_passed[way, host, router] if router in m.gateways else 0
        if way == "uplink":
            return net_sent == own - passed
        return net_sent == passed - own

    @build.constraint(model.ways, model.gateways)
    def gateway_total(m: Model, way: str, gateway: str) -> Any:
        """A gateway passes the traffic of all hosts (the paper's g_out and g_in).

        passed[way, v] == sum(host_passed[way, h, v] for h in hosts)
        """
        return m.passed[way, gateway] == sum(m.host_passed[way, host, gateway] for host in m.hosts)


def _add_contention(build: ModelBuilder, data: CapacityData, live: Bools) -> None:
    model = build.model

    @build.constraint(model.links, model.channels)
    def contention(m: Model, source: str, target: str, channel: Channel) -> Any:
        """The links that conflict with a live link share the channel, even if that link is idle.

        sum(airtime[f, k] for f in conflict with e) <= 1

        This is the paper's equation 3.
        """
        link, _ = data.mesh.arcs[source, target]
        is_live = live[:, data.channels.index(channel)]
        if not is_live[link]:
            return SKIP
        others = [other for other in conflicting_links(data.conflicts, link) if is_live[other]]
        return sum(m.airtime[*data.mesh.links[other], channel] for other in others) <= 1
