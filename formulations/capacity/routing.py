"""The routing LP: the best traffic for given channels and gateways."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.solve import solve_lexicographic
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.capacity.kernels import needed_rows
from optmesh.formulations.capacity.traffic import add_traffic
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import WAYS, Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.routed import plan_from


def routing_model(
    data: CapacityData,
    assignment: Assignment,
    usable: Bools | None = None,
    clock: Clock | None = None,
) -> Model:
    """The LP. `usable` (links by channels) keeps traffic off some links that exist all the same."""
    live = data.live_links(assignment.tuned)
    usable = live if usable is None else live & usable
    links = data.mesh.links
    build = ModelBuilder("capacity_routing", clock)
    add_traffic(build, data, np.flatnonzero(usable.any(axis=1)).tolist(), assignment.gateways)
    model = build.model

    def keys(flags: Bools) -> list[tuple[Any, ...]]:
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
        return (
            sum(airtime[conflicting_links(data.conflicts, link), data.channels.index(channel)]) <= 1
        )

    return model


def route(
    data: CapacityData, assignment: Assignment, clock: Clock, usable: Bools | None = None
) -> CapacityPlan | None:
    """The best plan for an assignment, or None if it cannot meet the lower demands.

    Among the routings of the best objective it takes one with the most throughput, and among
    those one with the least airtime, so that no traffic runs in a loop.
    """
    model = routing_model(data, assignment, usable, clock)
    then = [model.throughput] * data.fair + [-sum(model.airtime.values())]
    ending = solve_lexicographic(model, then, clock)
    if ending == "stopped":
        raise OutOfTimeError
    if ending == "infeasible":
        return None
    mesh = data.with_cables
    flow = np.zeros((len(WAYS), len(mesh.links), 2))
    for (way, *arc), variable in model.flow.items():
        flow[WAYS.index(way), *mesh.arcs[tuple(arc)]] = variable.value
    airtime = np.zeros((len(data.mesh.links), data.shape[1]))
    for (source, target, channel), variable in model.airtime.items():
        airtime[mesh.arcs[source, target][0], data.channels.index(channel)] = variable.value
    own = [[model.served[w, r].value + model.passed[w, r].value for r in mesh.ids] for w in WAYS]
    return plan_from(data, assignment, np.array(own), flow, airtime)
