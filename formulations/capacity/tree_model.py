"""The model whose linear relaxation bounds the nodes of optmesh's own branch and bound.

It is the joint model, restricted to plans in which every radio is fixed, has a live link, or is its
router's only one. Taking any other radio away changes no live link, so the optimum is the same.
docs/capacity.md has the proofs. The model has the components of ``traffic.py`` and of
``joint.add_channels``, and these variables:

``isolated[router]``
    1 if the router has no live link and no fixed channel. It then has exactly one channel.
``channels_used[router]``
    The number of the router's channels, or 0 if it is isolated.
``group_busy[group, channel]``
    1 if a link of one of the ``LinkGroups`` is busy on the channel.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock
from optmesh.base.limits import MAX_MBPS
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.capacity.fitness import ways_can_merge
from optmesh.formulations.capacity.joint import add_channels, add_traffic_on_all_links
from optmesh.formulations.capacity.link_groups import LinkGroups, clique_masks, cover_size
from optmesh.formulations.capacity.traffic import neighbours_in
from optmesh.network.cliques import Cliques
from optmesh.network.fields import Channel
from optmesh.problems.capacity.data import WAYS, CapacityData, data_of
from optmesh.problems.instance import Instance


def tree_model(instance: Instance, cliques: Cliques, groups: LinkGroups, clock: Clock) -> Model:
    """Build the model. It has no constraint that orders the channels."""
    data = data_of(_with_merged_ways(instance))
    build = ModelBuilder("capacity_tree", clock)
    add_traffic_on_all_links(build, data)
    add_channels(build, data, cliques, region=np.ones(data.router_count, dtype=bool))
    _add_radio_limits(build, data)
    _add_live_link_constraints(build, data, cliques)
    _add_group_constraints(build, data, groups)
    if data.place_gateways:
        _add_gateway_inflow(build)
    return build.model


def needs_live_link(data: CapacityData) -> Bools:
    """Tell for each router whether it must have a live link, unless it is a gateway.

    With the fair objective, this holds for the plans whose share is above 0.
    """
    needs_traffic = data.has_upper_demand if data.fair else data.has_lower_demand
    has_cable = np.isin(np.arange(data.router_count), data.with_cables.ends[data.cables])
    return needs_traffic & ~has_cable


def _with_merged_ways(instance: Instance) -> Instance:
    """Add each router's downlink demand to its uplink demand, if that changes no objective.

    The model then needs only one flow. With the fair objective, a lower demand may bind in one way
    and the share in the other, which their sums would hide.
    """
    data = data_of(instance)
    lower = data.lower_demand.sum(axis=0).tolist()
    upper = data.upper_demand.sum(axis=0).tolist()
    if not ways_can_merge(data) or (data.fair and any(lower)) or max(upper) > MAX_MBPS:
        return instance
    nodes = [
        node.replace(uplink_mbps=(lower[router], upper[router]), downlink_mbps=(0.0, 0.0))
        for router, node in enumerate(instance.network.nodes)
    ]
    return instance.replace(network=instance.network.replace(nodes=nodes))


def _add_radio_limits(build: ModelBuilder, data: CapacityData) -> None:
    model = build.model
    numbers = data.mesh.router_number
    max_radios = dict(zip(data.mesh.ids, data.max_radios.tolist(), strict=True))
    model.channels_used = pyo.Var(
        model.routers, within=pyo.Integers, bounds=lambda _, router: (0, max_radios[router])
    )
    model.isolated = pyo.Var(model.routers, bounds=(0, 1))

    @build.constraint(model.routers)
    def channel_count(m: Model, router: str) -> Any:
        """A router's channels are counted, so that the search can branch on their number.

        sum(tuned[v, k] for k in channels) == channels_used[v] + isolated[v]
        """
        channels = sum(m.tuned[router, channel] for channel in m.channels)
        return channels == m.channels_used[router] + m.isolated[router]

    @build.constraint(model.routers)
    def at_least_one_channel(m: Model, router: str) -> Any:
        """A router that is not isolated uses a channel.

        1 - isolated[v] <= channels_used[v]
        """
        return 1 - m.isolated[router] <= m.channels_used[router]

    @build.constraint(model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """A router uses at most as many channels as it has radios, and none if it is isolated.

        channels_used[v] <= max_radios[v] * (1 - isolated[v])
        """
        return m.channels_used[router] <= max_radios[router] * (1 - m.isolated[router])

    @build.constraint(model.routers)
    def router_time(m: Model, router: str) -> Any:
        """The links of a router share the channels that it uses.

        sum(airtime[e, k] for e at v for k in channels) <= channels_used[v]
        """
        links = [data.mesh.links[link] for link in data.mesh.links_at[numbers[router]]]
        busy = sum(m.airtime[*link, channel] for link in links for channel in m.channels)
        return busy <= m.channels_used[router]

    @build.constraint()
    def total_radios(m: Model) -> Any:
        """The network has at most its total number of radios, if the instance gives one.

        sum(channels_used[v] + isolated[v] for v in routers) <= total_radios
        """
        if data.total_radios is None:
            return SKIP
        return sum(m.channels_used.values()) + sum(m.isolated.values()) <= data.total_radios


def _add_live_link_constraints(build: ModelBuilder, data: CapacityData, cliques: Cliques) -> None:
    """Add what follows from each radio that is not fixed having a live link, or being alone."""
    mesh = data.mesh
    conflicts = data.conflicts.toarray() != 0
    in_clique = clique_masks(cliques, len(mesh.links))
    free_radios = [
        (mesh.ids[router], data.channels[channel])
        for router, channel in np.argwhere(data.allowed_channels & ~data.fixed_channels)
    ]

    @build.constraint(free_radios)
    def has_partner(m: Model, router: str, channel: Channel) -> Any:
        """A router that is not isolated has a channel only if a neighbour has it too.

        tuned[v, k] - isolated[v] <= sum(tuned[n, k] for n next to v)
        """
        neighbours = mesh.neighbours[mesh.router_number[router]]
        partners = sum(m.tuned[mesh.ids[neighbour], channel] for neighbour in neighbours)
        return m.tuned[router, channel] - m.isolated[router] <= partners

    @build.constraint(free_radios)
    def router_contention(m: Model, router: str, channel: Channel) -> Any:
        """If a router has a channel, the links that conflict with all its links share that one.

        sum(airtime[f, k] for f in conflict with every e at v)
            <= 1 + big_m[v] * (1 - tuned[v, k] + isolated[v])

        Unless v is isolated, one of its links is live on k, and that link's contention includes
        this sum. The big-M is found as for the joint model's constraint ``contention``.
        """
        own_links = mesh.links_at[mesh.router_number[router]]
        if not own_links:
            return SKIP
        nearby = conflicts[own_links].all(axis=0)
        busy = sum(m.airtime[*mesh.links[link], channel] for link in np.flatnonzero(nearby))
        nearby[own_links] = False
        big_m = max(cover_size(in_clique, nearby) - 1, 0)
        return busy <= 1 + big_m * (1 - m.tuned[router, channel] + m.isolated[router])


def _add_group_constraints(build: ModelBuilder, data: CapacityData, groups: LinkGroups) -> None:
    model = build.model
    model.groups = pyo.Set(initialize=range(len(groups.members)))
    model.group_busy = pyo.Var(model.groups, model.channels, within=pyo.Binary)
    airtime = {
        channel: np.fromiter((model.airtime[*link, channel] for link in data.mesh.links), object)
        for channel in data.channels
    }

    @build.constraint(model.groups, model.channels)
    def group_time(m: Model, group: int, channel: Channel) -> Any:
        """The links of a group all conflict, so they share the time of a channel.

        sum(airtime[e, k] for e in the group) <= group_busy[g, k]
        """
        return sum(airtime[channel][groups.members[group]]) <= m.group_busy[group, channel]

    @build.constraint(model.groups, model.channels)
    def group_contention(m: Model, group: int, channel: Channel) -> Any:
        """If a group is busy on a channel, the links that conflict with all of it share that one.

        sum(airtime[f, k] for f in conflict with every e in the group)
            <= 1 + big_m[g] * (1 - group_busy[g, k])
        """
        busy = sum(airtime[channel][groups.nearby[group]])
        return busy <= 1 + groups.big_m[group] * (1 - m.group_busy[group, channel])


def _add_gateway_inflow(build: ModelBuilder) -> None:
    neighbours = neighbours_in(build.model)

    @build.constraint(build.model.routers)
    def gateway_inflow(m: Model, router: str) -> Any:
        """All that a gateway passes crosses its own links and cables.

        sum(passed[way, v] for way in ways)
            <= sum(flow[uplink, n, v] + flow[downlink, v, n] for n next to v)

        Without this, a fraction of a gateway would serve its own router at no cost in airtime.
        """
        crossing = sum(
            m.flow["uplink", neighbour, router] + m.flow["downlink", router, neighbour]
            for neighbour in neighbours[router]
        )
        return sum(m.passed[way, router] for way in WAYS) <= crossing
