"""A linear relaxation of the reconfiguration problem, which is small enough for large networks.

Flows may split, and there are no channels. Interference enters through *groups* of links that all
conflict: a group can use only so many channels, so one of them carries at least an even share of
its load. Every plan gives a solution of this LP that costs no more, so the LP's optimum is a lower
bound. docs/reconfiguration.md has the proof. Only the routes are from the paper.
"""

from typing import Any, NamedTuple

import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.reconfiguration.objective import add_objective
from optmesh.formulations.reconfiguration.routes import (
    Link,
    add_routes,
    link_rate,
    max_total_load,
    modelled_links,
)
from optmesh.network.cliques import Cliques
from optmesh.problems.reconfiguration.data import ReconfigurationData
from optmesh.problems.reconfiguration.goal import Goal
from optmesh.problems.reconfiguration.problem import CONTENTION, MAX_UTILIZATION

# Neighbouring tangent points are this factor apart. Between two of them, the tangents fall short of
# the square by about 2% at most.
_TANGENT_RATIO = 1.35
# This limits the size of the model. The tangent points then span a factor of 90.
_MAX_TANGENTS = 16


class _Group(NamedTuple):
    """Links that all conflict with each other.

    Attributes
    ----------
    links
        The links.
    max_channels
        The number of channels that they can use together.
    capacity
        That number times the best rate among the links, in Mb/s.
    max_load
        An upper bound on the sum of the links' loads, in Mb/s.
    """

    links: tuple[Link, ...]
    max_channels: int
    capacity: float
    max_load: float


def relaxed_model(
    data: ReconfigurationData, goal: Goal, lower_bounds: Floats, clock: Clock
) -> Model:
    """Build the LP. ``lower_bounds`` has a known lower bound for each of the four terms.

    Every variable gets finite bounds, so that any dual values yield a valid bound.
    """
    build = ModelBuilder("reconfiguration_relaxation", clock)
    flows_on = add_routes(build, data, pyo.UnitInterval)
    groups = _find_groups(build.model, data, flows_on, clock)
    _add_variables(build.model, data, groups, lower_bounds)
    _add_terms(build.model, data, groups)
    _add_loads(build, data, groups, flows_on)
    _add_congestion_bounds(build, data, groups, flows_on)
    add_objective(build, goal)
    return build.model


def _find_groups(
    model: Model, data: ReconfigurationData, flows_on: dict[Link, list[str]], clock: Clock
) -> list[_Group]:
    """Return the groups: each single link, the links of a router, and cliques.

    A link has one channel, a router as many as it has radios, and a clique all of them. A larger
    group is of use only if it has more links than channels, so that some must share one.
    """
    candidates = list(zip(data.mesh.links_at, data.radios.tolist(), strict=True))
    for members in Cliques(data.mesh.links_at, data.conflicts, clock).members:
        candidates.append((members, len(data.channels)))

    max_channels: dict[tuple[Link, ...], int] = {(link,): 1 for link in model.links}
    for members, channels in candidates:
        links = tuple(modelled_links(model, data, members))
        if len(links) > channels:
            max_channels[links] = min(channels, max_channels.get(links, channels))

    rate = {link: link_rate(data, link) for link in model.links}
    return [
        _Group(
            links=links,
            max_channels=channels,
            capacity=channels * max(rate[link] for link in links),
            max_load=sum(data.demand[flow] for link in links for flow in flows_on[link]),
        )
        for links, channels in max_channels.items()
    ]


def _add_variables(
    model: Model, data: ReconfigurationData, groups: list[_Group], lower_bounds: Floats
) -> None:
    # At worst, all load in the network conflicts with the slowest link.
    worst_utilization = max_total_load(data) / min(link_rate(data, link) for link in model.links)
    cap = max(worst_utilization, lower_bounds[MAX_UTILIZATION], lower_bounds[CONTENTION])

    model.groups = pyo.Set(
        initialize=range(len(groups)), doc="The numbers of some groups of links that all conflict."
    )
    model.group_load = pyo.Var(
        model.groups,
        bounds=lambda _, group: (0, groups[group].max_load),
        doc="The sum of the loads of the group's links, in Mb/s.",
    )
    model.total_load = pyo.Var(
        bounds=(0, max_total_load(data)), doc="The sum of the loads of all links, in Mb/s."
    )
    model.max_utilization = pyo.Var(
        bounds=(lower_bounds[MAX_UTILIZATION], cap), doc="The highest utilisation of a loaded link."
    )
    model.part = pyo.Var(
        model.links,
        bounds=(0, cap),
        doc="The link's part of the contention, which is load * utilisation / total load.",
    )
    model.group_part = pyo.Var(
        model.groups, bounds=(0, cap), doc="The group's part of the contention."
    )


def _link_loads(model: Model, groups: list[_Group]) -> dict[Link, Any]:
    """Return the variable for each link's load, which is that of the link's group of one."""
    return {
        group.links[0]: model.group_load[number]
        for number, group in enumerate(groups)
        if len(group.links) == 1
    }


def _add_terms(model: Model, data: ReconfigurationData, groups: list[_Group]) -> None:
    """Add the expressions for the contention and the channel switching."""
    model.contention = pyo.Expression(
        expr=sum(model.part.values()), doc="The sum of the links' parts of the contention."
    )
    # A link whose ends had no common channel has to switch, whichever channel it gets.
    switched_load = sum(
        load
        for (a, b), load in _link_loads(model, groups).items()
        if data.needs_switch[data.link_between(a, b)].all()
    )
    model.channel_switching = pyo.Expression(
        expr=switched_load / max_total_load(data),
        doc="The load that is certain to switch, divided by the largest possible total load.",
    )


def _add_loads(
    build: ModelBuilder,
    data: ReconfigurationData,
    groups: list[_Group],
    flows_on: dict[Link, list[str]],
) -> None:
    """Add the constraints that define the loads."""
    link_load = _link_loads(build.model, groups)

    @build.constraint(build.model.groups)
    def loading(m: Model, group: int) -> Any:
        """A link's load is that of its flows, and a larger group's load is that of its links.

        group_load[{e}] == sum(mbps[f] * crosses[f, e] for f)
        group_load[g] == sum(group_load[{e}] for e in g)
        """
        links = groups[group].links
        if len(links) == 1:
            a, b = links[0]
            load = sum(data.demand[flow] * m.crosses[flow, a, b] for flow in flows_on[a, b])
        else:
            load = sum(link_load[link] for link in links)
        return m.group_load[group] == load

    @build.constraint()
    def total(m: Model) -> Any:
        """The total load is that of all links.

        total_load == sum(group_load[{e}] for e)
        """
        return m.total_load == sum(link_load.values())


def _add_congestion_bounds(
    build: ModelBuilder,
    data: ReconfigurationData,
    groups: list[_Group],
    flows_on: dict[Link, list[str]],
) -> None:
    """Add the constraints that bound the highest utilisation and the contention from below."""
    model = build.model
    max_load = max_total_load(data)
    points = _tangent_points(data, groups)
    tangents = [(group, step) for group in model.groups for step in range(len(points[group]))]

    @build.constraint(model.groups)
    def peak_of_groups(m: Model, group: int) -> Any:
        """One of a group's channels carries at least an even share of the group's load.

        max_utilization >= group_load[g] / capacity[g]
        """
        return m.max_utilization >= m.group_load[group] / groups[group].capacity

    @build.constraint(model.groups)
    def parts(m: Model, group: int) -> Any:
        """A group's part of the contention comes from its links.

        group_part[g] <= sum(part[e] for e in g)
        """
        return m.group_part[group] <= sum(m.part[link] for link in groups[group].links)

    @build.constraint(tangents)
    def tangent(m: Model, group: int, step: int) -> Any:
        """A group's part of the contention is at least group_load² / (total_load * capacity).

        That function is convex, so it is at least its tangent where group_load / total_load = p:

        group_part[g] >= (2 * p * group_load[g] - p**2 * total_load) / capacity[g]
        """
        point = points[group][step]
        tangent_plane = 2 * point * m.group_load[group] - point**2 * m.total_load
        return m.group_part[group] >= tangent_plane / groups[group].capacity

    @build.constraint(model.links)
    def whole_flows(m: Model, a: str, b: str) -> Any:
        """In a plan no flow splits, so a flow contends at least with all of its own load.

        part[e] >= sum(mbps[f]**2 * crosses[f, e] for f) / (rate[e] * largest total load)
        """
        squares = sum(data.demand[flow] ** 2 * m.crosses[flow, a, b] for flow in flows_on[a, b])
        return m.part[a, b] >= squares / (link_rate(data, (a, b)) * max_load)


def _tangent_points(data: ReconfigurationData, groups: list[_Group]) -> list[list[float]]:
    """Return for each group the shares of the total load at which to place tangents.

    They fall geometrically from the largest share that the group can have. They end where each of
    its channels would carry less than the smallest flow.
    """
    min_load = float(data.mbps @ data.gateway_hops[data.targets])
    max_load = max_total_load(data)
    smallest_flow = data.mbps.min()
    points_by_group = []
    for group in groups:
        points: list[float] = []
        point = min(1.0, group.max_load / min_load)
        smallest_useful_load = group.max_channels * smallest_flow
        while len(points) < _MAX_TANGENTS and point * max_load >= smallest_useful_load:
            points.append(point)
            point /= _TANGENT_RATIO
        points_by_group.append(points)
    return points_by_group
