"""The routes, channels and loads that both reconfiguration models share.

These are the rows 5 to 15 of Zakaria and others, for any number of gateways, and without loops.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.errors import NotApplicableError
from optmesh.base.limits import MAX_MODEL_TERMS
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.network.interference import conflicting_links
from optmesh.problems.reconfiguration.data import Configuration, ReconfigurationData


def possible_arcs(data: ReconfigurationData, target: int) -> list[tuple[int, int]]:
    """The arcs that some walk of the allowed length from a gateway to the target could take."""
    onward = data.mesh.hops_from(np.array([target], dtype=np.int32))[0]
    senders, receivers = np.vstack([data.mesh.ends, data.mesh.ends[:, ::-1]]).T
    short = data.distance[senders] + 1 + onward[receivers] <= data.most_hops(target)
    possible = short & (senders != target) & ~data.gateways[receivers]
    return list(zip(senders[possible].tolist(), receivers[possible].tolist(), strict=True))


@lru_cache(maxsize=4)
def model_terms(data: ReconfigurationData) -> int:
    """About how large the linear model is."""
    steps = sum(len(possible_arcs(data, target)) for target in data.targets)
    return (10 * steps + 2 * int(data.conflicts.nnz)) * len(data.channels)


def add_paths(build: ModelBuilder, data: ReconfigurationData, domain: Any) -> dict[Any, list[str]]:
    """Add each flow's steps, whole or in parts, and the re-routing. Returns the flows by link."""
    model, mesh, ids = build.model, data.mesh, data.mesh.ids
    steps = [(ids[t], ids[a], ids[b]) for t in data.targets for a, b in possible_arcs(data, t)]
    build.clock.check()
    gateways = {ids[router] for router in np.flatnonzero(data.gateways)}
    entering, leaving, crossing = (defaultdict[Any, list[Any]](list) for _ in range(3))
    of_flow, flows_on = (defaultdict[Any, list[Any]](list) for _ in range(2))
    for step in steps:
        target, sender, receiver = step
        link = mesh.links[mesh.arcs[sender, receiver][0]]
        entering[target, receiver].append(step)
        leaving[target, sender].append(step)
        crossing[target, *link].append(step)
        of_flow[target].append(step)
    for target, *link in crossing:
        flows_on[tuple(link)].append(target)
    model.flows = pyo.Set(initialize=list(of_flow), doc="By their targets")
    model.links = pyo.Set(initialize=[link for link in mesh.links if link in flows_on], dimen=2)
    model.steps = pyo.Set(initialize=steps, dimen=3, doc="Flow, sender and receiver")
    model.crossings = pyo.Set(initialize=list(crossing), dimen=3, doc="Flow and link")
    model.visits = pyo.Set(initialize=list(entering | leaving), dimen=2, doc="Flow and router")
    model.takes = pyo.Var(model.steps, within=domain)

    def taken(some: list[Any]) -> Any:
        return sum(model.takes[step] for step in some)

    model.crosses = pyo.Expression(model.crossings, rule=lambda _, *key: taken(crossing[key]))
    model.hops = pyo.Expression(model.flows, rule=lambda _, flow: taken(of_flow[flow]))

    @build.constraint(model.visits)
    def conservation(m: Model, flow: str, router: str) -> Any:
        """(12) A flow ends at its target, and starts at any gateway."""
        kept = taken(entering[flow, router]) - taken(leaving[flow, router])
        return SKIP if router in gateways else kept == int(router == flow)

    @build.constraint(model.flows)
    def stretch(m: Model, flow: str) -> Any:
        """(13) A route is not too long."""
        return m.hops[flow] <= data.most_hops(mesh.number[flow])

    @build.constraint(model.visits)
    def one_visit(m: Model, *visit: str) -> Any:
        """A route enters a router once at most."""
        return taken(entering[visit]) <= 1

    left_out = sum(
        data.demand[flow] * (1 - taken(leaving[flow, relay]))
        for flow, relays in data.old_relays.items()
        for relay in relays
    )
    model.rerouting = pyo.Expression(expr=left_out / (data.relayed or 1.0))
    return flows_on


def add_routes(build: ModelBuilder, data: ReconfigurationData) -> None:
    if (terms := model_terms(data)) > MAX_MODEL_TERMS:
        raise NotApplicableError(
            f"the exact model would have about {terms:,} terms, more than the limit of "
            f"{MAX_MODEL_TERMS:,}; use the method auto, or a lower max_stretch"
        )
    model, mesh, flows_on = build.model, data.mesh, add_paths(build, data, pyo.Binary)
    model.channels = pyo.Set(initialize=data.channels)
    model.routers = pyo.Set(initialize=list(dict.fromkeys(r for link in model.links for r in link)))
    model.carries = pyo.Var(
        model.crossings, model.channels, bounds=(0, 1), doc="X; whole by itself"
    )
    model.assigned = pyo.Var(model.links, model.channels, within=pyo.Binary, doc="x")
    model.tuned = pyo.Var(model.routers, model.channels, within=pyo.Binary, doc="y")
    most = {link: sum(data.demand[flow] for flow in flows) for link, flows in flows_on.items()}
    model.traffic = pyo.Var(
        model.links, model.channels, bounds=lambda _, *k: (0, most[k[:2]]), doc="l"
    )

    @build.constraint(model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """(5) A router tunes at most as many channels as it has radios."""
        return sum(m.tuned[router, :]) <= int(data.radios[mesh.number[router]])

    @build.constraint(model.links, model.channels, (0, 1))
    def both_tuned(m: Model, a: str, b: str, channel: Any, end: int) -> Any:
        """(6, 7) Both ends have the link's channel."""
        return m.assigned[a, b, channel] <= m.tuned[(a, b)[end], channel]

    @build.constraint(model.links)
    def one_channel(m: Model, *link: str) -> Any:
        """(8, 9) A link has one channel at most, the same both ways."""
        return sum(m.assigned[*link, channel] for channel in m.channels) <= 1

    @build.constraint(model.crossings, model.channels)
    def on_its_channel(m: Model, flow: str, *link_and_channel: Any) -> Any:
        """(10) A flow crosses a link on the link's channel."""
        return m.carries[flow, *link_and_channel] <= m.assigned[link_and_channel]

    @build.constraint(model.crossings)
    def on_some_channel(m: Model, *key: str) -> Any:
        """A flow has a channel on each link of its route."""
        return sum(m.carries[*key, channel] for channel in m.channels) == m.crosses[key]

    @build.constraint(model.links, model.channels)
    def only_if_loaded(m: Model, a: str, b: str, channel: Any) -> Any:
        """(11) A link without traffic has no channel."""
        carried = sum(m.carries[flow, a, b, channel] for flow in flows_on[a, b])
        return m.assigned[a, b, channel] <= carried

    @build.constraint(model.links, model.channels)
    def link_load(m: Model, a: str, b: str, channel: Any) -> Any:
        """(14) A link's load is that of the flows on it."""
        flows = (data.demand[flow] * m.carries[flow, a, b, channel] for flow in flows_on[a, b])
        return m.traffic[a, b, channel] == sum(flows)

    def utilization(m: Model, a: str, b: str, channel: Any) -> Any:
        """(15) The load around a link on a channel, over its rate."""
        build.clock.check()
        link = mesh.arcs[a, b][0]
        rivals = (mesh.links[rival] for rival in conflicting_links(data.conflicts, link))
        return sum(m.traffic[*k, channel] for k in rivals if k in most) / float(data.rates[link])

    # Pyomo would log a time limit that passes within a rule of its own as an error.
    around = {key: utilization(model, *key) for key in model.traffic}
    model.utilization = pyo.Expression(model.links, model.channels, initialize=around)
    _forbid_loops(build, data)
    _add_sums(model, data)


def _forbid_loops(build: ModelBuilder, data: ReconfigurationData) -> None:
    """The paper leaves loops open. One would thin out the average, and so lower the contention."""
    model, number = build.model, data.mesh.number
    most = {flow: data.most_hops(number[flow]) for flow in model.flows}
    # A loop has three hops at least, as no link is crossed twice.
    roomy = {flow for flow in model.flows if most[flow] >= data.distance[number[flow]] + 3}
    places = [visit for visit in model.visits if visit[0] in roomy]
    model.place = pyo.Var(places, bounds=lambda _, flow, router: (0, most[flow]))

    @build.constraint(model.steps)
    def onwards(m: Model, flow: str, sender: str, receiver: str) -> Any:
        """Each hop leads to a later place on the route."""
        if flow not in roomy:
            return SKIP
        freedom = (most[flow] + 1) * (1 - m.takes[flow, sender, receiver])
        return m.place[flow, receiver] >= m.place[flow, sender] + 1 - freedom


def _add_sums(model: Model, data: ReconfigurationData) -> None:
    model.total_load = pyo.Expression(expr=sum(model.traffic.values()))
    model.switched_load = pyo.Expression(
        expr=sum(
            load
            for (a, b, channel), load in model.traffic.items()
            if data.switches[data.mesh.arcs[a, b][0], data.channels.index(channel)]
        )
    )


def set_configuration(model: Model, data: ReconfigurationData, chosen: Configuration) -> None:
    """Give the variables of this module the values of a configuration."""
    ids, load = data.mesh.ids, data.loads(chosen.routes)
    for variable in *model.takes.values(), *model.tuned.values():
        variable.set_value(0)
    for route in chosen.routes:
        for sender, receiver in pairwise(route):
            model.takes[ids[route[-1]], ids[sender], ids[receiver]].set_value(1)
    for (a, b, channel), assigned in model.assigned.items():
        link = data.mesh.arcs[a, b][0]
        assigned.set_value(int(chosen.channels[link] == data.channels.index(channel)))
        model.traffic[a, b, channel].set_value(load[link] * assigned.value, skip_validation=True)
        for end in (a, b) * assigned.value:
            model.tuned[end, channel].set_value(1)
    for (flow, a, b, channel), carries in model.carries.items():
        carries.set_value(
            model.assigned[a, b, channel].value * pyo.value(model.crosses[flow, a, b])
        )


def chosen_configuration(model: Model, data: ReconfigurationData) -> Configuration:
    """The routes and channels of a solved model."""
    mesh = data.mesh
    sender = {(flow, b): a for (flow, a, b), takes in model.takes.items() if takes.value > 0.5}
    routes = []
    for flow in model.flows:
        route = [flow]
        while (flow, route[-1]) in sender:
            route.append(sender.pop((flow, route[-1])))
        routes.append(tuple(mesh.number[router] for router in reversed(route)))
    channels = np.full(len(mesh.links), -1, dtype=np.int32)
    for (a, b, channel), assigned in model.assigned.items():
        if assigned.value > 0.5:
            channels[mesh.arcs[a, b][0]] = data.channels.index(channel)
    return Configuration(routes, channels)
