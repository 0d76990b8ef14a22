"""The routing LP, which finds the best traffic for given channels and gateways.

It is the LP of section II-B of Lin, Hsieh and Huang. It adds these components to those of
``traffic.py``:

Sets
    ``usable``: the (source, target, channel) on which traffic may run.
    ``contended``: the live (source, target, channel) that need a contention constraint.

Variables
    ``airtime[source, target, channel]``: the share of the time for which a link sends.
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.compilation import plain_python_if
from optmesh.formulations.backend.solve import solve_lexicographic
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.capacity.kernels import needed_contention_rows
from optmesh.formulations.capacity.traffic import add_traffic
from optmesh.network.fields import Channel
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import WAYS, Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.plan_building import plan_from_flows

# With up to this many pairs of conflicting links, plain Python finds the needed rows in a few
# milliseconds, which is much sooner than a kernel is loaded.
_MAX_CONFLICTS_FOR_PLAIN_PYTHON = 1000


def routing_model(
    data: CapacityData,
    assignment: Assignment,
    usable: Bools | None = None,
    clock: Clock | None = None,
) -> Model:
    """Build the routing LP of an assignment.

    If ``usable`` is given, as a mask of links by channels, traffic may run only there. The other
    live links stay idle, but their contention is still limited.
    """
    live = data.live_links(assignment.tuned)
    usable = live if usable is None else live & usable
    build = ModelBuilder("capacity_routing", clock)
    add_traffic(build, data, np.flatnonzero(usable.any(axis=1)).tolist(), assignment.gateways)
    model = build.model

    def indices_of(mask: Bools) -> list[tuple[Any, ...]]:
        pairs = np.argwhere(mask)
        return [(*data.mesh.links[link], data.channels[channel]) for link, channel in pairs]

    needs_row = live.copy()
    conflicts = data.conflicts
    with plain_python_if(conflicts.nnz <= _MAX_CONFLICTS_FOR_PLAIN_PYTHON):
        needs_row[live] = needed_contention_rows(live, conflicts.indptr, conflicts.indices)
    model.usable = pyo.Set(initialize=indices_of(usable), dimen=3)
    model.contended = pyo.Set(initialize=indices_of(needs_row), dimen=3)
    model.airtime = pyo.Var(
        model.usable, bounds=(0, 1), doc="The share of the time for which a link sends."
    )
    # The same variables as links by channels, with 0 where no traffic may run.
    airtime = np.zeros(usable.shape, dtype=object)
    airtime[usable] = np.fromiter(model.airtime.values(), dtype=object)

    @build.constraint(model.links)
    def carry(m: Model, source: str, target: str) -> Any:
        """The airtime that a link's traffic needs is spread over the link's channels.

        airtime_needed[e] == sum(airtime[e, k] for k usable on e)
        """
        link, _ = data.mesh.arcs[source, target]
        return m.airtime_needed[source, target] == sum(airtime[link])

    @build.constraint(model.contended)
    def contention(m: Model, source: str, target: str, channel: Channel) -> Any:
        """The links that conflict with a live link share the channel, even if that link is idle.

        sum(airtime[f, k] for f in conflict with e) <= 1

        This is the paper's equation 3. It is left out where another link's constraint has all
        the same terms, and so implies it.
        """
        link, _ = data.mesh.arcs[source, target]
        conflicting = conflicting_links(data.conflicts, link)
        return sum(airtime[conflicting, data.channels.index(channel)]) <= 1

    return model


def add_given_channels(model: Model, data: CapacityData, tuned: Bools) -> None:
    """Add the set ``channels``, and the parameter ``tuned`` with the channels of the routers."""
    indices = product(data.mesh.ids, data.channels)
    model.channels = pyo.Set(initialize=data.channels)
    model.tuned = pyo.Param(
        model.routers,
        model.channels,
        initialize=dict(zip(indices, tuned.astype(int).ravel().tolist(), strict=True)),
        doc="1 if the router has the channel.",
    )


def route(
    data: CapacityData, assignment: Assignment, clock: Clock, usable: Bools | None = None
) -> CapacityPlan | None:
    """Return the best plan for an assignment, or None if it cannot meet the lower demands.

    Among the routings with the best objective it takes one with the most throughput, and among
    those one with the least airtime, so that no traffic runs in a loop. ``usable`` is as for
    ``routing_model``. OutOfTimeError is raised if the clock runs out before the objective is
    optimised.
    """
    model = routing_model(data, assignment, usable, clock)
    tie_breakers = []
    if data.fair:
        tie_breakers.append(model.throughput)
    tie_breakers.append(-sum(model.airtime.values()))
    termination = solve_lexicographic(model, tie_breakers, clock)
    if termination == "stopped":
        raise OutOfTimeError
    if termination == "infeasible":
        return None
    return _read_plan(model, data, assignment)


def _read_plan(model: Model, data: CapacityData, assignment: Assignment) -> CapacityPlan:
    """Build the plan from the values of a solved routing LP."""
    mesh = data.with_cables
    flow = np.zeros((len(WAYS), len(mesh.links), 2))
    for (way, sender, receiver), variable in model.flow.items():
        link, direction = mesh.arcs[sender, receiver]
        flow[WAYS.index(way), link, direction] = variable.value
    airtime = np.zeros((len(data.mesh.links), data.channel_count))
    for (source, target, channel), variable in model.airtime.items():
        link, _ = mesh.arcs[source, target]
        airtime[link, data.channels.index(channel)] = variable.value
    # At each router, one of the two terms is 0.
    router_mbps = [
        [model.served[way, router].value + model.passed[way, router].value for router in mesh.ids]
        for way in WAYS
    ]
    return plan_from_flows(data, assignment, np.array(router_mbps), flow, airtime)
