"""The routing LP: the best traffic for given channels and gateways."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.arrays import Flags
from optmesh.clock import Clock, OutOfTimeError
from optmesh.formulations.building import Builder, Model
from optmesh.formulations.capacity_kernels import needed_rows
from optmesh.formulations.capacity_traffic import add_traffic
from optmesh.formulations.solvers import solve_in_order
from optmesh.network.interference import conflicting
from optmesh.problems.capacity.data import WAYS, Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan, LinkTraffic, RouterTraffic
from optmesh.problems.verdict import tidy


def routing_model(
    data: CapacityData,
    assignment: Assignment,
    usable: Flags | None = None,
    clock: Clock | None = None,
) -> Model:
    """The LP. `usable` (links by channels) keeps traffic off some links that exist all the same."""
    live = data.live_links(assignment.tuned)
    usable = live if usable is None else live & usable
    links = data.mesh.links
    build = Builder("capacity_routing", clock)
    add_traffic(build, data, np.flatnonzero(usable.any(axis=1)).tolist(), assignment.gateways)
    model = build.model

    def keys(flags: Flags) -> list[tuple[Any, ...]]:
        return [(*links[link], data.channels[channel]) for link, channel in np.argwhere(flags)]

    model.usable = pyo.Set(initialize=keys(usable), dimen=3)
    watched = live.copy()
    watched[live] = needed_rows(live, data.conflicts.indptr, data.conflicts.indices)
    model.watched = pyo.Set(initialize=keys(watched), dimen=3)
    model.airtime = pyo.Var(
        model.usable, bounds=(0, 1), doc="Share of the time that a link is busy"
    )
    airtime = np.zeros(usable.shape, dtype=object)
    airtime[usable] = np.fromiter(model.airtime.values(), dtype=object)

    @build.constraint(model.links)
    def carry(m: Model, source: str, target: str) -> Any:
        """A link's traffic is spread over the channels that it has."""
        link, _ = data.mesh.arcs[source, target]
        return m.airtime_needed[source, target] == sum(airtime[link])

    @build.constraint(model.watched)
    def contention(m: Model, source: str, target: str, channel: Any) -> Any:
        """Around each link and channel, busy or idle, the airtime sums to at most 1.

        A row whose terms all stand in another row is left out.
        """
        link, _ = data.mesh.arcs[source, target]
        return sum(airtime[conflicting(data.conflicts, link), data.channels.index(channel)]) <= 1

    return model


def route(
    data: CapacityData, assignment: Assignment, clock: Clock, usable: Flags | None = None
) -> CapacityPlan | None:
    """The best plan for an assignment, or None if it cannot meet the lower demands.

    Among the routings of the best objective it takes one with the most throughput, and among
    those one with the least airtime, so that no traffic runs in a loop.
    """
    model = routing_model(data, assignment, usable, clock)
    then = [model.throughput] * data.fair + [-sum(model.airtime.values())]
    ending = solve_in_order(model, then, clock)
    if ending == "stopped":
        raise OutOfTimeError
    if ending == "infeasible":
        return None
    ids = data.mesh.ids
    own = {
        router: [model.served[w, router].value + model.passed[w, router].value for w in WAYS]
        for router in ids
    }
    return CapacityPlan(
        radios={
            router: tuple(data.channels[channel] for channel in np.flatnonzero(tuned))
            for router, tuned in zip(ids, assignment.tuned, strict=True)
        },
        gateways=tuple(ids[router] for router in np.flatnonzero(assignment.gateways)),
        router_traffic=tuple(RouterTraffic(router=r, **_amounts(own[r])) for r in ids),
        link_traffic=tuple(_link_traffic(model)),
    )


def _link_traffic(model: Model) -> list[LinkTraffic]:
    """Split each link's flows over its channels in proportion to their airtime."""
    airtimes: dict[tuple[str, str], dict[Any, float]] = {link: {} for link in model.links}
    for (source, target, channel), airtime in model.airtime.items():
        airtimes[source, target][channel] = airtime.value
    traffic = []
    for link, by_channel in airtimes.items():
        # A trickle's airtime can be lost in rounding; it then fits on any channel.
        busy = {c: time for c, time in by_channel.items() if time} or {next(iter(by_channel)): 1}
        for source, target in link, link[::-1]:
            flows = [model.flow[way, source, target].value for way in WAYS]
            for channel, time in busy.items() if any(flows) else ():
                amounts = _amounts([flow * time / sum(busy.values()) for flow in flows])
                traffic.append(
                    LinkTraffic(source=source, target=target, channel=channel, **amounts)
                )
    return traffic


def _amounts(mbps: list[float]) -> dict[str, Any]:
    return {f"{way}_mbps": tidy(amount, 13) for way, amount in zip(WAYS, mbps, strict=True)}
