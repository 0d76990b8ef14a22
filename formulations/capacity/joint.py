"""The joint MILP: channels, gateways and routing at once. docs/capacity.md has the mathematics."""

from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools, Ints
from optmesh.base.clock import Clock
from optmesh.base.errors import NotApplicableError
from optmesh.base.limits import MAX_MODEL_TERMS
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.capacity.traffic import add_traffic, chosen_gateways
from optmesh.formulations.channel_order import (
    RANKING_ROUTERS,
    chosen_channels,
    order_channels,
    set_channel_start,
)
from optmesh.network.cliques import Cliques
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData


def require_buildable(data: CapacityData) -> None:
    terms = (data.conflicts.nnz + 20 * len(data.mesh.links)) * len(data.channels)
    if terms > MAX_MODEL_TERMS:
        raise NotApplicableError(
            f"the exact model would have about {terms:,} terms, more than the limit of "
            f"{MAX_MODEL_TERMS:,}; use the method auto"
        )


def joint_model(data: CapacityData, clock: Clock | None = None) -> Model:
    """The exact model of all three types of network and both objectives."""
    require_buildable(data)
    mesh = data.mesh
    build = ModelBuilder("capacity", clock)
    cliques = Cliques(mesh, data.conflicts, build.clock)
    gateways = None if data.place_gateways else data.fixed_gateways
    add_traffic(build, data, range(len(mesh.links)), gateways)
    model = build.model
    add_channels(build, data, cliques, np.ones(data.shape[0], dtype=bool))

    @build.constraint(model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """A router tunes at least one channel, and at most as many as it has radios."""
        radios = int(data.radios[mesh.number[router]])
        return (1, sum(m.tuned[router, channel] for channel in m.channels), radios)

    @build.constraint()
    def total_radios(m: Model) -> Any:
        """The network has at most so many radios."""
        return sum(m.tuned.values()) <= data.total_radios if data.total_radios else SKIP

    order_channels(build, [mesh.ids[router] for router in leading_routers(data)], data.twins)
    return model


def add_channels(build: ModelBuilder, data: CapacityData, cliques: Cliques, region: Bools) -> None:
    """Add the channels of some routers, and the airtime of their links on each channel."""
    model, mesh = build.model, data.mesh
    first, second = region[mesh.ends.T]
    touching, inside = first | second, first & second
    routers = [mesh.ids[router] for router in np.flatnonzero(region)]
    links = [mesh.links[link] for link in np.flatnonzero(touching)]
    groups = list(dict.fromkeys(tuple(k for k in own if touching[k]) for own in cliques.members))
    model.channels = pyo.Set(initialize=data.channels)
    model.cliques = pyo.Set(initialize=range(len(groups)))
    model.tuned = pyo.Var(routers, model.channels, within=pyo.Binary)
    ranges = zip(data.fixed[region].flat, data.allowed[region].flat, strict=True)
    for variable, (fixed, allowed) in zip(model.tuned.values(), ranges, strict=True):
        variable.bounds = int(fixed), int(allowed)
    model.airtime = pyo.Var(links, model.channels, bounds=(0, 1))
    airtime = {
        c: [model.airtime[*k, c] if own else 0 for k, own in zip(mesh.links, touching, strict=True)]
        for c in data.channels
    }
    cover = cache(cliques.cover)

    @build.constraint(links)
    def carry(m: Model, source: str, target: str) -> Any:
        """A link's traffic is spread over the channels."""
        spread = sum(m.airtime[source, target, channel] for channel in m.channels)
        return m.airtime_needed[source, target] == spread

    @build.constraint(routers, model.channels)
    def radio_time(m: Model, router: str, channel: Any) -> Any:
        """A router's links share its radio on a channel, and are silent if it has none there."""
        busy = sum(airtime[channel][link] for link in mesh.links_at[mesh.number[router]])
        return busy <= m.tuned[router, channel]

    @build.constraint(model.cliques, model.channels)
    def clique_time(m: Model, clique: int, channel: Any) -> Any:
        """Links that all conflict share a channel: any busy one's contention row says so."""
        return sum(airtime[channel][link] for link in groups[clique]) <= 1

    @build.constraint([mesh.links[link] for link in np.flatnonzero(inside)], model.channels)
    def contention(m: Model, source: str, target: str, channel: Any) -> Any:
        """Where both ends have the channel, the conflicting links' airtime sums to at most 1.

        Where an end lacks it, the sum is at most the number of cliques that cover those links,
        not counting that end's own, which are silent. That gives the big-M of each end.
        """
        link, _ = mesh.arcs[source, target]
        around = sum(airtime[channel][rival] for rival in conflicting_links(data.conflicts, link))
        return around <= 1 + sum(
            max(cover(link, mesh.number[end]) - 1, 0) * (1 - m.tuned[end, channel])
            for end in (source, target)
        )


def leading_routers(data: CapacityData) -> Ints:
    """The gateways and the routers nearest to them, where plans differ most."""
    degree = np.array([len(links) for links in data.mesh.links_at])
    seeds = np.flatnonzero(
        data.fixed_gateways if data.fixed_gateways.any() else degree.max() == degree
    )
    hops = data.mesh.hops_from(seeds[:RANKING_ROUTERS].astype(np.int32)).min(axis=0)
    return np.lexsort((-degree, hops))[:RANKING_ROUTERS].astype(np.int32)


def warm_start(model: Model, data: CapacityData, assignment: Assignment) -> None:
    """Set the integer variables to an assignment, with its channels in the model's order."""
    set_channel_start(model, assignment.tuned, leading_routers(data), data.twins)
    for variable, gateway in zip(model.gateway.values(), assignment.gateways, strict=True):
        variable.set_value(int(gateway))


def chosen_assignment(model: Model, data: CapacityData) -> Assignment:
    """The channels and gateways of a solved model."""
    return Assignment(chosen_channels(model), chosen_gateways(model))
