"""The joint MILP, which chooses channels, gateways and routing at once.

docs/capacity.md has the mathematics and the proofs. The paper of Lin, Hsieh and Huang has no such
model, since it leaves the channels to its genetic algorithm. The model adds these components to
those of ``traffic.py``:

Sets
    ``channels``: the labels of the channels.
    ``cliques``: the numbers of some cliques, which are sets of links that all conflict.

Variables
    ``tuned[router, channel]``: 1 if the router has a radio on the channel (the paper's
    equation 1). Allowed and fixed channels are bounds on it.
    ``airtime[source, target, channel]``: the share of the time for which a link sends.
"""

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
from optmesh.network.fields import Channel
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData

# A rough count of the terms for each link and channel, outside the contention constraints.
_OTHER_TERMS_PER_LINK = 20


def require_buildable(data: CapacityData) -> None:
    """Raise NotApplicableError if the joint model would be too large to build."""
    terms_per_channel = data.conflicts.nnz + _OTHER_TERMS_PER_LINK * len(data.mesh.links)
    terms = terms_per_channel * data.channel_count
    if terms > MAX_MODEL_TERMS:
        raise NotApplicableError(
            f"the exact model would have about {terms:,} terms, more than the limit of "
            f"{MAX_MODEL_TERMS:,}; use the method auto"
        )


def joint_model(data: CapacityData, clock: Clock | None = None) -> Model:
    """Build the exact model. It covers all three types of network and both objectives."""
    require_buildable(data)
    mesh = data.mesh
    build = ModelBuilder("capacity", clock)
    cliques = Cliques(mesh.links_at, data.conflicts, build.clock)
    add_traffic_on_all_links(build, data)
    add_channels(build, data, cliques, region=np.ones(data.router_count, dtype=bool))

    @build.constraint(build.model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """A router has at least one channel, and at most as many as it has radios.

        1 <= sum(tuned[v, k] for k in channels) <= max_radios[v]
        """
        channels_used = sum(m.tuned[router, channel] for channel in m.channels)
        return (1, channels_used, int(data.max_radios[mesh.router_number[router]]))

    @build.constraint()
    def total_radios(m: Model) -> Any:
        """The network has at most its total number of radios, if the instance gives one.

        sum(tuned[v, k] for v in routers for k in channels) <= total_radios
        """
        if data.total_radios is None:
            return SKIP
        return sum(m.tuned.values()) <= data.total_radios

    ranking_ids = [mesh.ids[router] for router in _ranking_routers(data)]
    order_channels(build, ranking_ids, data.interchangeable_channels)
    return build.model


def add_traffic_on_all_links(build: ModelBuilder, data: CapacityData) -> None:
    """Add flows on every link, with the instance's gateways or with gateways to be placed."""
    gateways = None if data.place_gateways else data.fixed_gateways
    add_traffic(build, data, range(len(data.mesh.links)), gateways)


def add_channels(build: ModelBuilder, data: CapacityData, cliques: Cliques, region: Bools) -> None:
    """Add the channels of the routers in a region, and the airtime of their links per channel.

    ``region`` is a mask of the routers. The joint model passes all of them, and the relaxation a
    few. A link with no end in the region gets no variables, and counts as 0 in every sum.
    """
    model = build.model
    mesh = data.mesh
    source_in_region, target_in_region = region[mesh.ends.T]
    touches_region = source_in_region | target_in_region
    inside_region = source_in_region & target_in_region
    routers = [mesh.ids[router] for router in np.flatnonzero(region)]
    links = [mesh.links[link] for link in np.flatnonzero(touches_region)]
    inner_links = [mesh.links[link] for link in np.flatnonzero(inside_region)]
    clique_links = _restrict_cliques(cliques, touches_region)
    cover_size = cache(cliques.cover_size)

    model.channels = pyo.Set(initialize=data.channels)
    model.cliques = pyo.Set(initialize=range(len(clique_links)))
    _add_tuned(model, data, routers)
    model.airtime = pyo.Var(
        links, model.channels, bounds=(0, 1), doc="The share of the time for which a link sends."
    )
    # The same variables by channel label and link number.
    airtime = {
        channel: [
            model.airtime[source, target, channel] if has_variable else 0
            for (source, target), has_variable in zip(mesh.links, touches_region, strict=True)
        ]
        for channel in data.channels
    }

    @build.constraint(links)
    def carry(m: Model, source: str, target: str) -> Any:
        """The airtime that a link's traffic needs is spread over the channels.

        airtime_needed[e] == sum(airtime[e, k] for k in channels)
        """
        on_all_channels = sum(m.airtime[source, target, channel] for channel in m.channels)
        return m.airtime_needed[source, target] == on_all_channels

    @build.constraint(routers, model.channels)
    def radio_time(m: Model, router: str, channel: Channel) -> Any:
        """The links of a router share its radio on a channel, and are idle if it has none there.

        sum(airtime[e, k] for e at v) <= tuned[v, k]
        """
        busy = sum(airtime[channel][link] for link in mesh.links_at[mesh.router_number[router]])
        return busy <= m.tuned[router, channel]

    @build.constraint(model.cliques, model.channels)
    def clique_time(m: Model, clique: int, channel: Channel) -> Any:
        """Links that all conflict with each other share the time of a channel.

        sum(airtime[e, k] for e in the clique) <= 1

        If any of them is busy, its own contention constraint implies this. So it excludes no
        plan, but it tightens the linear relaxation, since it needs no big-M.
        """
        return sum(airtime[channel][link] for link in clique_links[clique]) <= 1

    @build.constraint(inner_links, model.channels)
    def contention(m: Model, source: str, target: str, channel: Channel) -> Any:
        """If both ends of a link have a channel, the links that conflict with it share that one.

        sum(airtime[f, k] for f in conflict with e)
            <= 1 + sum(big_m[e, v] * (1 - tuned[v, k]) for both ends v of e)

        This is the paper's equation 3, switched off where an end v lacks the channel. The links
        of v are then idle on it. The other conflicting links are covered by some number of
        cliques, each with an airtime of at most 1. So big_m[e, v] is that number less one.
        """
        link, _ = mesh.arcs[source, target]
        busy = sum(airtime[channel][other] for other in conflicting_links(data.conflicts, link))
        ends = (source, target)
        big_m = {end: max(cover_size(link, mesh.router_number[end]) - 1, 0) for end in ends}
        return busy <= 1 + sum(big_m[end] * (1 - m.tuned[end, channel]) for end in ends)


def _restrict_cliques(cliques: Cliques, keep: Bools) -> list[tuple[int, ...]]:
    """Reduce each clique to the links of a mask, and list every distinct result once."""
    restricted = (tuple(link for link in links if keep[link]) for links in cliques.members)
    return list(dict.fromkeys(restricted))


def _add_tuned(model: Model, data: CapacityData, routers: list[str]) -> None:
    """Add ``tuned`` for some routers. It must be 1 for a fixed channel, and 0 if not allowed."""
    model.tuned = pyo.Var(
        routers, model.channels, within=pyo.Binary, doc="1 if the router has the channel."
    )
    numbers = [data.mesh.router_number[router] for router in routers]
    is_fixed = data.fixed_channels[numbers].flat
    is_allowed = data.allowed_channels[numbers].flat
    for variable, fixed, allowed in zip(model.tuned.values(), is_fixed, is_allowed, strict=True):
        variable.bounds = int(fixed), int(allowed)


def _ranking_routers(data: CapacityData) -> Ints:
    """Choose the routers by whose channels interchangeable channels are put in order.

    They are the gateways and the routers nearest to them, where plans differ most. If the gateways
    are still to be placed, the routers with the most links stand in for them.
    """
    degree = np.array([len(links) for links in data.mesh.links_at])
    if data.fixed_gateways.any():
        centres = np.flatnonzero(data.fixed_gateways)
    else:
        centres = np.flatnonzero(degree == degree.max())
    hops = data.mesh.hops_from(centres[:RANKING_ROUTERS].astype(np.int32)).min(axis=0)
    nearest_first = np.lexsort((-degree, hops))  # At equal hops, more links come first.
    return nearest_first[:RANKING_ROUTERS].astype(np.int32)


def warm_start(model: Model, data: CapacityData, assignment: Assignment) -> None:
    """Set the integer variables to an assignment, relabelled to satisfy ``channel_order``."""
    ranking_routers = _ranking_routers(data)
    set_channel_start(model, assignment.tuned, ranking_routers, data.interchangeable_channels)
    for variable, is_gateway in zip(model.gateway.values(), assignment.gateways, strict=True):
        variable.set_value(int(is_gateway))


def chosen_assignment(model: Model) -> Assignment:
    """Return the channels and gateways of a solved model."""
    return Assignment(tuned=chosen_channels(model), gateways=chosen_gateways(model))
