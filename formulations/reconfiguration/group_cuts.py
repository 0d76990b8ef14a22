"""Valid inequalities that strengthen the LP relaxation of the linear model.

The big-M constraints alone give a weak relaxation, since fractional channels switch them off.
These cuts need no big-M. Take a *group* of links that all conflict, whose best rate is r, and whose
load on one channel is L. Each of its loaded links on that channel has a utilisation of at least
L / r. So the highest utilisation is at least L / r, and these links add at least L² / r to the
numerator of the contention. Every plan satisfies the cuts, and the paper has none of them.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import pyomo.environ as pyo

from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.reconfiguration.routes import Link, link_rate, modelled_links
from optmesh.network.cliques import Cliques
from optmesh.problems.reconfiguration.data import ReconfigurationData

# The square is approximated from below by this many evenly spaced tangents. More tangents give a
# tighter but larger model.
_TANGENT_COUNT = 12


class _Group(NamedTuple):
    """Links that all conflict with each other.

    ``max_channels`` is the number of channels that the links can use together: 1 for a single link,
    and the radios for the links of a router. It is None for a clique, which can use all channels.
    """

    links: tuple[Link, ...]
    max_channels: int | None


class _Part(NamedTuple):
    """A load of a group, as an expression in Mb/s, that lies on at most so many channels.

    A clique has one part for each channel. Any other group has its whole load as its only part.
    """

    load: Any
    channels: int


def add_group_cuts(
    build: ModelBuilder, data: ReconfigurationData, cliques: Cliques, utilization_cap: float
) -> None:
    """Add the cuts. ``utilization_cap`` is an upper bound on the utilisation of a loaded link."""
    model = build.model
    groups = _find_groups(model, data, cliques)
    parts = [_parts_of(model, group) for group in groups]
    best_rate = [max(link_rate(data, link) for link in group.links) for group in groups]
    weighted_utilizations: dict[Link, list[Any]] = defaultdict(list)
    for (flow, a, b), felt in model.felt.items():
        weighted_utilizations[a, b].append(data.demand[flow] * felt)

    model.groups = pyo.Set(
        initialize=range(len(groups)), doc="The numbers of some groups of links that all conflict."
    )
    model.parts = pyo.Set(
        initialize=[(group, part) for group in model.groups for part in range(len(parts[group]))],
        dimen=2,
        doc="Each group with each part of its load: one per channel for a clique, or else one.",
    )
    model.level = pyo.Var(
        model.parts,
        bounds=(0, utilization_cap),
        doc="The part's mean load per channel, divided by the group's best rate.",
    )
    model.square = pyo.Var(
        model.parts, bounds=(0, utilization_cap**2), doc="An estimate of the square of the level."
    )

    @build.constraint(model.parts)
    def group_level(m: Model, group: int, part: int) -> Any:
        """The level is the utilisation that a part would cause if its load were spread evenly.

        level[g, p] == load[g, p] / (channels[g, p] * best_rate[g])
        """
        load, channels = parts[group][part]
        return m.level[group, part] == load / (channels * best_rate[group])

    @build.constraint(model.parts)
    def peak_of_groups(m: Model, group: int, part: int) -> Any:
        """Some channel carries at least the mean load, so some link reaches the level.

        max_utilization >= level[g, p]
        """
        return m.max_utilization >= m.level[group, part]

    @build.constraint(model.parts, range(1, _TANGENT_COUNT + 1))
    def tangent(m: Model, group: int, part: int, step: int) -> Any:
        """The square of the level is convex, so it lies above its tangent at each point.

        square[g, p] >= 2 * point * level[g, p] - point**2
        """
        point = utilization_cap * step / _TANGENT_COUNT
        return m.square[group, part] >= 2 * point * m.level[group, part] - point**2

    @build.constraint(model.groups)
    def felt_in_group(m: Model, group: int) -> Any:
        """A group adds at least load² / best rate, per channel, to the contention's numerator.

        sum(mbps[f] * felt[f, e] for e in g, for f)
            >= sum(channels[g, p] * best_rate[g] * square[g, p] for p)

        This holds for a part on several channels too, as an even split has the least squares.
        """
        weighted_utilization = sum(
            summand for link in groups[group].links for summand in weighted_utilizations[link]
        )
        squares = sum(
            channels * best_rate[group] * m.square[group, part]
            for part, (_, channels) in enumerate(parts[group])
        )
        return weighted_utilization >= squares


def _find_groups(model: Model, data: ReconfigurationData, cliques: Cliques) -> list[_Group]:
    """Return the distinct groups: single links, the links of each router, and cliques.

    A limit on the channels adds something to the cliques only if it is below the number of
    channels. Nor is it of use if the group has too few links to reach it.
    """
    limited = [([link], 1) for link in range(data.link_count)]
    limited.extend(zip(data.mesh.links_at, data.radios.tolist(), strict=True))

    groups = []
    for members, max_channels in limited:
        links = tuple(modelled_links(model, data, members))
        if links and max_channels <= len(links) and max_channels < len(data.channels):
            groups.append(_Group(links=links, max_channels=max_channels))
    for members in cliques.members:
        links = tuple(modelled_links(model, data, members))
        if links:
            groups.append(_Group(links=links, max_channels=None))
    return list(dict.fromkeys(groups))


def _parts_of(model: Model, group: _Group) -> list[_Part]:
    channel_loads = [
        sum(model.traffic[a, b, channel] for a, b in group.links) for channel in model.channels
    ]
    if group.max_channels is None:
        return [_Part(load=load, channels=1) for load in channel_loads]
    return [_Part(load=sum(channel_loads), channels=group.max_channels)]
