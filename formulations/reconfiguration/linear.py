"""The exact linear form of the reconfiguration model. docs/reconfiguration.md says why it is."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.reconfiguration.nonlinear import add_goal
from optmesh.formulations.reconfiguration.routes import add_routes
from optmesh.network.cliques import Cliques
from optmesh.network.interference import conflicting_links
from optmesh.problems.reconfiguration.data import Configuration, Goal, ReconfigurationData

_TANGENTS = 12
_ORDERED_LINKS = 12


def linear_model(
    data: ReconfigurationData,
    goal: Goal,
    least: Floats,
    cutoff: float = math.inf,
    clock: Clock | None = None,
) -> Model:
    """`least` is a lower bound on each term. Plans that cost more than `cutoff` may be left out.

    Both only tighten the big-Ms.
    """
    build = ModelBuilder("reconfiguration", clock)
    add_routes(build, data)
    model, cliques = build.model, Cliques(data.mesh, data.conflicts, build.clock)
    most = _most_of_terms(model, data, goal, least, cutoff)
    model.max_utilization = pyo.Var(bounds=(least[0], most[0]))
    _add_utilization(build, data, cliques, most[0])
    _add_ratio(build, data, "contention", model.felt_load, least[1], most[1])
    _add_ratio(build, data, "channel_switching", model.switched_load, least[2], most[2])
    _add_cliques(build, data, cliques, most[0])
    _order_channels(build, data, goal)
    add_goal(build, goal)
    return model


def _most_of_terms(
    model: Model, data: ReconfigurationData, goal: Goal, least: Floats, cutoff: float
) -> list[float]:
    traffic = sum(
        data.demand[flow] * data.most_hops(data.mesh.number[flow]) for flow in model.flows
    )
    peak = traffic / min(data.rates[data.mesh.arcs[link][0]] for link in model.links)
    most = np.minimum([peak, peak, float(data.switches.any()), 1.0], goal.limits)
    weighted = goal.weights > 0
    spare = cutoff * (1 + 1e-6) - goal.weights @ least
    most[weighted] = np.minimum(most[weighted], least[weighted] + spare / goal.weights[weighted])
    most[1] = min(most[:2])  # An average is below the maximum.
    return list(np.maximum(most, least).tolist())


def _add_utilization(
    build: ModelBuilder, data: ReconfigurationData, cliques: Cliques, peak: float
) -> None:
    """Each product of a load and a utilisation, as products of a binary and a bounded variable."""
    model, mesh = build.model, data.mesh
    model.own_utilization = pyo.Var(model.links, bounds=(0, peak), doc="On the link's own channel")
    model.felt = pyo.Var(model.crossings, bounds=(0, peak), doc="That, if the flow crosses it")
    total = sum(data.demand[key[0]] * felt for key, felt in model.felt.items())
    model.felt_load = pyo.Expression(expr=total)
    big = {}
    for ends in model.links:
        link = mesh.arcs[ends][0]
        rivals = [
            k
            for k in conflicting_links(data.conflicts, link).tolist()
            if mesh.links[k] in model.links
        ]
        # No clique's load on a channel is above the peak times its best rate.
        covered = (cliques.cover(link, mesh.ends[link, 0]) + 1) * peak * data.rates[rivals].max()
        loads = sum(model.traffic[*mesh.links[k], data.channels[0]].ub for k in rivals)
        big[ends] = float(min(covered, loads) / data.rates[link])

    @build.constraint(model.links, model.channels)
    def own_channel(m: Model, a: str, b: str, channel: Any) -> Any:
        """A link's utilisation is that on its channel."""
        elsewhere = big[a, b] * (1 - m.assigned[a, b, channel])
        return m.own_utilization[a, b] >= m.utilization[a, b, channel] - elsewhere

    @build.constraint(model.links)
    def peak_of_links(m: Model, *link: str) -> Any:
        """(16) The maximum is over the loaded links."""
        return m.max_utilization >= m.own_utilization[link]

    @build.constraint(model.crossings)
    def feeling(m: Model, flow: str, *link: str) -> Any:
        """A flow feels the utilisation of each link that it crosses."""
        return m.felt[flow, *link] >= m.own_utilization[link] - peak * (1 - m.crosses[flow, *link])


def _add_ratio(
    build: ModelBuilder, data: ReconfigurationData, name: str, above: Any, least: float, most: float
) -> None:
    """ratio × total load >= `above`. The total load is linear in the routes' lengths."""
    model, number = build.model, data.mesh.number
    if not hasattr(model, "length"):
        _add_lengths(build, data)
    ratio = pyo.Var(bounds=(least, most))
    part = pyo.Var(model.lengths, bounds=(0, most), doc="The ratio, if the route has this length")
    model.add_component(name, ratio)
    model.add_component(f"{name}_at", part)
    rows = pyo.ConstraintList(doc=f"{name} times the total load is at least its numerator")
    model.add_component(f"{name}_ratio", rows)
    for key, length in model.length.items():
        rows.add(part[key] <= most * length)
        rows.add(part[key] >= least * length)
    for flow in model.flows:
        own = range(int(data.distance[number[flow]]), data.most_hops(number[flow]) + 1)
        rows.add(sum(part[flow, hops] for hops in own) == ratio)
    rows.add(sum(data.demand[flow] * hops * own for (flow, hops), own in part.items()) >= above)


def _add_lengths(build: ModelBuilder, data: ReconfigurationData) -> None:
    model, number = build.model, data.mesh.number
    lengths = {
        flow: range(int(data.distance[number[flow]]), data.most_hops(number[flow]) + 1)
        for flow in model.flows
    }
    model.lengths = pyo.Set(initialize=[(f, n) for f in lengths for n in lengths[f]], dimen=2)
    model.length = pyo.Var(model.lengths, within=pyo.Binary)

    @build.constraint(model.flows)
    def one_length(m: Model, flow: str) -> Any:
        """A route has one length."""
        return sum(m.length[flow, hops] for hops in lengths[flow]) == 1

    @build.constraint(model.flows)
    def its_length(m: Model, flow: str) -> Any:
        """And that is the number of its hops."""
        return sum(hops * m.length[flow, hops] for hops in lengths[flow]) == m.hops[flow]


def _add_cliques(
    build: ModelBuilder, data: ReconfigurationData, cliques: Cliques, peak: float
) -> None:
    """Rows that every plan keeps, and that give the relaxation its strength.

    Each loaded link of a clique sees at least the clique's load L on its channel. So the peak is
    at least L / rate, and the clique's links feel at least L² / rate, a convex function.
    """
    model, mesh = build.model, data.mesh
    felt_on = defaultdict(list)
    for (flow, *link), felt in model.felt.items():
        felt_on[tuple(link)].append(data.demand[flow] * felt)
    # A group's load on each channel; or on all, where it has only so many channels.
    groups: dict[tuple[Any, ...], int | None] = {}
    for members, spread in [
        *(([link], 1) for link in range(len(mesh.links))),
        *zip(mesh.links_at, data.radios.tolist(), strict=True),
        *((members, None) for members in cliques.members),
    ]:
        links = tuple(mesh.links[k] for k in members if mesh.links[k] in model.links)
        if links and (spread is None or spread < min(len(links) + 1, len(data.channels))):
            groups[links, spread] = spread
    model.groups = pyo.Set(initialize=range(len(groups)))
    links_of = [links for links, _ in groups]
    rate = [max(float(data.rates[mesh.arcs[k][0]]) for k in links) for links in links_of]
    loads: dict[tuple[int, int], tuple[Any, int]] = {}
    for group, (links, spread) in enumerate(groups):
        by_channel = [sum(model.traffic[*k, c] for k in links) for c in data.channels]
        parts = (
            [(load, 1) for load in by_channel] if spread is None else [(sum(by_channel), spread)]
        )
        loads |= {(group, at): part for at, part in enumerate(parts)}
    model.parts = pyo.Set(initialize=list(loads), dimen=2)
    model.level = pyo.Var(model.parts, bounds=(0, peak), doc="L / rate, per channel")
    model.square = pyo.Var(model.parts, bounds=(0, peak**2))

    @build.constraint(model.parts)
    def group_level(m: Model, group: int, at: int) -> Any:
        """The level of a group of links that all conflict."""
        load, spread = loads[group, at]
        return m.level[group, at] == load / (spread * rate[group])

    @build.constraint(model.parts)
    def peak_of_groups(m: Model, *part: int) -> Any:
        """The peak is at least each level."""
        return m.max_utilization >= m.level[part]

    @build.constraint(model.parts, range(1, _TANGENTS + 1))
    def tangent(m: Model, group: int, at: int, step: int) -> Any:
        """A square lies above its tangents."""
        point = peak * step / _TANGENTS
        return m.square[group, at] >= 2 * point * m.level[group, at] - point**2

    @build.constraint(model.groups)
    def felt_in_group(m: Model, group: int) -> Any:
        """What a group's links feel is at least the sum of L² / rate over its channels."""
        own = [(group, at) for at in range(len(data.channels)) if (group, at) in loads]
        squares = sum(loads[part][1] * rate[group] * m.square[part] for part in own)
        return sum(felt for link in links_of[group] for felt in felt_on[link]) >= squares


def _twins(data: ReconfigurationData, goal: Goal) -> list[list[int]]:
    """Groups of channels that no plan's cost can tell apart."""
    matters = goal.weights[2] > 0 or math.isfinite(goal.limits[2])
    twins = defaultdict(list)
    for channel, switches in enumerate(data.switches.T):
        twins[switches.tobytes() * bool(matters)].append(channel)
    return list(twins.values())


def _leading_links(model: Model, data: ReconfigurationData) -> list[int]:
    links = [data.mesh.arcs[ends][0] for ends in model.links]
    return sorted(links, key=lambda k: data.distance[data.mesh.ends[k]].sum())[:_ORDERED_LINKS]


def _order_channels(build: ModelBuilder, data: ReconfigurationData, goal: Goal) -> None:
    links = [data.mesh.links[link] for link in _leading_links(build.model, data)]
    before = {
        data.channels[later]: data.channels[earlier]
        for twins in _twins(data, goal)
        for earlier, later in pairwise(twins)
    }

    @build.constraint(range(len(links)), data.channels)
    def channel_order(m: Model, at: int, channel: Any) -> Any:
        """Of interchangeable channels, the links nearest the gateways take the earlier first."""
        if channel not in before:
            return SKIP
        earlier = sum(m.assigned[*link, before[channel]] for link in links[:at])
        return m.assigned[*links[at], channel] <= earlier


def in_channel_order(
    model: Model, data: ReconfigurationData, goal: Goal, chosen: Configuration
) -> Configuration:
    """The configuration with its channels renamed as the model's `channel_order` wants them."""
    firsts = list(
        dict.fromkeys([*chosen.channels[_leading_links(model, data)], *range(len(data.channels))])
    )
    renamed = np.full(len(data.channels) + 1, -1, dtype=np.int32)
    for twins in _twins(data, goal):
        renamed[sorted(twins, key=firsts.index)] = twins
    return chosen._replace(channels=renamed[chosen.channels])
