"""A linear relaxation of the reconfiguration model, without channels. Its size suits any network.

docs/reconfiguration.md says why every plan keeps its rows.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.reconfiguration.nonlinear import add_goal
from optmesh.formulations.reconfiguration.routes import add_paths
from optmesh.network.cliques import Cliques
from optmesh.problems.reconfiguration.data import Goal, ReconfigurationData

_TANGENT_STEP = 1.35  # Between two, a square is underrated by 2% at most.
_MOST_TANGENTS = 16


def relaxed_model(data: ReconfigurationData, goal: Goal, least: Floats, clock: Clock) -> Model:
    """`least` is a lower bound on each term."""
    build, mesh = ModelBuilder("reconfiguration_relaxation", clock), data.mesh
    model, flows_on = build.model, add_paths(build, data, pyo.UnitInterval)
    most_load = sum(data.demand[f] * data.most_hops(mesh.number[f]) for f in model.flows)
    least_load = float(data.mbps @ data.distance[data.targets])
    rate = {link: float(data.rates[mesh.arcs[link][0]]) for link in model.links}
    peak = max(most_load / min(rate.values()), *least[:2])
    groups = _groups(data, model, clock)
    most = [sum(data.demand[f] for link in links for f in flows_on[link]) for links, _ in groups]
    model.groups = pyo.Set(initialize=range(len(groups)))
    model.group_load = pyo.Var(model.groups, bounds=lambda _, at: (0, most[at]))
    model.total_load = pyo.Var(bounds=(0, most_load))
    model.max_utilization = pyo.Var(bounds=(least[0], peak))
    model.part = pyo.Var(model.links, bounds=(0, peak), doc="A link's part of the contention")
    model.group_part = pyo.Var(model.groups, bounds=(0, peak))
    load = {
        link: sum(data.demand[flow] * model.crosses[flow, *link] for flow in flows)
        for link, flows in flows_on.items()
    }
    alone = {
        links[0]: model.group_load[at] for at, (links, _) in enumerate(groups) if len(links) == 1
    }
    speed = [channels * max(rate[link] for link in links) for links, channels in groups]
    model.contention = pyo.Expression(expr=sum(model.part.values()))
    switched = (alone[k] for k in model.links if data.switches[mesh.arcs[k][0]].all())
    model.channel_switching = pyo.Expression(expr=sum(switched) / most_load)

    @build.constraint(model.groups)
    def loading(m: Model, group: int) -> Any:
        """A group's load is that of its links."""
        links = groups[group][0]
        return m.group_load[group] == (
            sum(alone[k] for k in links) if links[1:] else load[links[0]]
        )

    @build.constraint()
    def total(m: Model) -> Any:
        """The total load is that of all links."""
        return m.total_load == sum(alone.values())

    @build.constraint(model.groups)
    def peak_of_groups(m: Model, group: int) -> Any:
        """One of a group's channels has at least an even share of its load."""
        return m.max_utilization >= m.group_load[group] / speed[group]

    @build.constraint(model.groups)
    def parts(m: Model, group: int) -> Any:
        """A group's part of the contention is that of its links."""
        return m.group_part[group] <= sum(m.part[link] for link in groups[group][0])

    points: dict[int, list[float]] = defaultdict(list)
    for group, (_, channels) in enumerate(groups):
        point = min(1.0, most[group] / least_load)
        while (
            len(points[group]) < _MOST_TANGENTS and point * most_load >= channels * data.mbps.min()
        ):
            points[group].append(point)
            point /= _TANGENT_STEP

    @build.constraint([(group, at) for group, own in points.items() for at in range(len(own))])
    def tangent(m: Model, group: int, at: int) -> Any:
        """That part is at least load² / (total load × channels × rate), which is convex."""
        point = points[group][at]
        above = 2 * point * m.group_load[group] - point**2 * m.total_load
        return m.group_part[group] >= above / speed[group]

    @build.constraint(model.links)
    def whole_flows(m: Model, *link: str) -> Any:
        """A flow does not split, so it feels at least its own load."""
        squares = sum(data.demand[flow] ** 2 * m.crosses[flow, *link] for flow in flows_on[link])
        return m.part[link] >= squares / (rate[link] * most_load)

    add_goal(build, goal)
    return model


def _groups(
    data: ReconfigurationData, model: Model, clock: Clock
) -> list[tuple[tuple[Any, ...], int]]:
    """Links that all conflict, with the most channels that they can be on, if that is fewer."""
    mesh = data.mesh
    groups: dict[tuple[Any, ...], int] = {(link,): 1 for link in model.links}
    cliques = Cliques(mesh, data.conflicts, clock).members
    widths = np.append(data.radios, [len(data.channels)] * len(cliques)).tolist()
    for members, channels in zip([*mesh.links_at, *cliques], widths, strict=True):
        links = tuple(mesh.links[k] for k in members if mesh.links[k] in model.links)
        if len(links) > channels:
            groups[links] = min(channels, groups.get(links, channels))
    return list(groups.items())
