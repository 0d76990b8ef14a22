"""A capacity instance as arrays, with every default and override resolved.

All code of the capacity problem uses these terms:

way
    Uplink (towards the Internet) or downlink (from it).
direction
    On one link, 0 is from its source to its target, and 1 is back.
tuned
    A router is tuned to a channel if one of its radios is on that channel.
live
    A link is live on a channel if both its ends are tuned to it, whether or not it has traffic.
airtime
    The share of the time for which a link sends on a channel: its traffic divided by its rate.
contention
    The total airtime of the links that conflict with a link on a channel, its own included.
served, passed
    The traffic that a router gets for itself, and the traffic that a gateway exchanges with the
    Internet for others.

Array shapes are written as in "routers by channels". "Links" are the wireless links, unless
cables are mentioned too.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.network.fields import GatewayLimits
from optmesh.network.interference import find_conflicts
from optmesh.network.mesh import FORWARD, mesh_of
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of

# The names of the two ways, and their indices in arrays.
WAYS = ("uplink", "downlink")
UPLINK = 0
DOWNLINK = 1

# The two values of a range of demand.
_LOWER = 0
_UPPER = 1


@dataclass(frozen=True)
class Assignment:
    """The discrete part of a plan. Once it is fixed, the best routing is a linear program.

    Attributes
    ----------
    tuned
        Routers by channels: whether the router has a radio on the channel.
    gateways
        For each router, whether it is a gateway.
    """

    tuned: Bools
    gateways: Bools


class CapacityData:
    """The arrays of a capacity instance. They are shared, so do not change them.

    Attributes
    ----------
    mesh
        The routers and the wireless links.
    with_cables
        The same mesh, with the cables numbered after the wireless links.
    cables
        The numbers of the cables in ``with_cables``.
    conflicts
        Links by links, sparse: whether the two conflict when they use one channel.
    channels
        The labels of the channels. Arrays use a channel's position in this tuple.
    router_count, channel_count, shape
        The numbers of routers and of channels, and the two together.
    fair
        Whether the objective is the fair share. Otherwise it is the throughput.
    total_radios, place_gateways
        As in the problem: a number, or None.
    fixed_channels, allowed_channels
        Routers by channels: whether the router must have, and may have, the channel.
    restricted
        Whether any router has a fixed channel, or a channel that it may not use.
    min_radios, max_radios
        For each router, the fewest and the most channels that it has in any plan.
    fixed_gateways
        For each router, whether the instance makes it a gateway. All are false if the plan places
        the gateways.
    lower_demand, upper_demand
        Ways by routers: the least and the most that the router gets, in Mb/s.
    has_lower_demand, has_upper_demand
        For each router, whether that demand is above 0 in either way.
    gateway_capacity_by_way
        Ways by routers: the router's capacity as a gateway, in Mb/s.
    gateway_capacity
        For each router, its capacity as a gateway for both ways together, in Mb/s.
    """

    def __init__(self, instance: Instance) -> None:
        problem = problem_of(instance, CapacityProblem)
        nodes = instance.network.nodes
        self.mesh = mesh_of(instance.network)
        self.with_cables = self.mesh.with_cables
        self.cables = range(len(self.mesh.links), len(self.with_cables.links))
        self._sources_and_targets = np.ascontiguousarray(self.mesh.ends.T, dtype=np.intp)
        self.conflicts = find_conflicts(self.mesh, problem.interference)
        self.channels = instance.network.channels
        self.router_count = len(nodes)
        self.channel_count = len(self.channels)
        self.shape = (self.router_count, self.channel_count)
        self.fair = problem.objective == "fair"
        self.total_radios = problem.total_radios
        self.place_gateways = problem.place_gateways
        if self.place_gateways:
            self.fixed_gateways: Bools = np.zeros(self.router_count, dtype=bool)
        else:
            self.fixed_gateways = np.array([node.gateway for node in nodes])
        self._read_radio_limits()
        self._read_demands(problem)
        self._read_gateway_capacities(problem)

    def _read_radio_limits(self) -> None:
        nodes = self.mesh.network.nodes
        fixed = self.channel_mask(node.fixed_channels or () for node in nodes)
        allowed = self.channel_mask(node.allowed_channels or self.channels for node in nodes)
        self.restricted = bool(fixed.any() or not allowed.all())
        self.min_radios = fixed.sum(axis=1).clip(min=1)
        if self.total_radios is None:
            radios = np.array([node.radios for node in nodes])
        else:
            # One router can have all the radios that the others do not need.
            radios = self.min_radios + self.total_radios - self.min_radios.sum()
        self.max_radios = np.minimum(radios, allowed.sum(axis=1))
        # A router whose fixed channels take all its radios can have no other channel.
        no_free_radio = fixed.sum(axis=1) == self.max_radios
        allowed[no_free_radio] = fixed[no_free_radio]
        self.fixed_channels = fixed
        self.allowed_channels = allowed

    def _read_demands(self, problem: CapacityProblem) -> None:
        nodes = self.mesh.network.nodes
        uplink = [node.uplink_mbps or problem.uplink_mbps for node in nodes]
        downlink = [node.downlink_mbps or problem.downlink_mbps for node in nodes]
        demands = np.array([uplink, downlink], dtype=float)
        self.lower_demand: Floats = demands[:, :, _LOWER]
        self.upper_demand: Floats = demands[:, :, _UPPER]
        self.has_lower_demand: Bools = self.lower_demand.sum(axis=0) > 0
        self.has_upper_demand: Bools = self.upper_demand.sum(axis=0) > 0

    def _read_gateway_capacities(self, problem: CapacityProblem) -> None:
        each_way = []
        both_ways = []
        for node in self.mesh.network.nodes:
            capacity = problem.gateway_mbps if node.gateway_mbps is None else node.gateway_mbps
            if isinstance(capacity, GatewayLimits):
                each_way.append((capacity.up, capacity.down))
                both_ways.append(capacity.up + capacity.down)
            else:
                each_way.append((capacity, capacity))
                both_ways.append(capacity)
        self.gateway_capacity_by_way = np.array(each_way, dtype=float).T
        self.gateway_capacity = np.array(both_ways, dtype=float)

    def channel_mask(self, channels_by_router: Iterable[Container[int | str]]) -> Bools:
        """Turn each router's channel labels into a mask of routers by channels."""
        return np.array(
            [[channel in labels for channel in self.channels] for labels in channels_by_router]
        )

    def live_links(self, tuned: Bools) -> Bools:
        """Return a mask of links by channels that is true where both ends have the channel."""
        # Every fitness call needs this, and take is faster than indexing with an array.
        at_sources, at_targets = tuned.take(self._sources_and_targets, axis=0)
        live: Bools = at_sources & at_targets
        return live

    def sum_at_routers(self, per_link: Floats | Bools) -> Floats:
        """Sum an array of links by channels over each router's links, to routers by channels."""
        return np.asarray(self.mesh.incidence @ per_link, dtype=float)

    def sum_over_conflicts(self, per_link: Floats) -> Floats:
        """Sum an array of links by channels over the links that conflict with each link."""
        return np.asarray(self.conflicts @ per_link)

    def sender_and_receiver(self, link: int, direction: int) -> tuple[str, str]:
        """Return the ids of the ends of a link or cable, in the order of a direction."""
        source, target = self.with_cables.links[link]
        return (source, target) if direction == FORWARD else (target, source)

    @cached_property
    def interchangeable_channels(self) -> list[list[int]]:
        """The channels, in groups that are allowed and fixed on exactly the same routers."""
        groups: dict[bytes, list[int]] = {}
        restrictions = np.vstack([self.allowed_channels, self.fixed_channels])
        for channel, column in enumerate(restrictions.T):
            groups.setdefault(column.tobytes(), []).append(channel)
        return list(groups.values())

    @cached_property
    def possible_links(self) -> Bools:
        """For each link and cable, whether any plan can use it.

        A wireless link needs a channel that both its ends are allowed. A cable needs none.
        """
        has_common_channel = self.live_links(self.allowed_channels).any(axis=1)
        return np.concatenate([has_common_channel, np.ones(len(self.cables), dtype=bool)])

    @cached_property
    def magnitude_ratio(self) -> float:
        """The ratio of the largest rate, demand or gateway capacity to the smallest above 0.

        The larger it is, the more a solver's rounding matters.
        """
        parts = (
            self.with_cables.rates,
            self.lower_demand,
            self.upper_demand,
            self.gateway_capacity_by_way,
        )
        mbps = np.concatenate([part[part > 0] for part in parts])
        return float(mbps.max() / mbps.min()) if len(mbps) else 1.0

    # The limits below hold for every plan. docs/capacity.md derives them as the counting bound.

    @cached_property
    def interface_mbps(self) -> Floats:
        """For each router, the most that it can send and receive together, in Mb/s.

        That is every radio at the rate of the router's fastest link, plus its cables in both
        directions.
        """
        link_rates = self.mesh.rates.max(axis=1, initial=0)
        fastest_rate: Floats = np.zeros(self.router_count)
        np.maximum.at(fastest_rate, self.mesh.ends, link_rates[:, None])
        mbps: Floats = fastest_rate * self.max_radios
        cable_rates = self.with_cables.rates[self.cables].sum(axis=1)
        np.add.at(mbps, self.with_cables.ends[self.cables], cable_rates[:, None])
        return mbps

    @cached_property
    def max_served(self) -> Floats:
        """Ways by routers: the most that the router can get, in Mb/s."""
        own_limit = np.minimum(self.upper_demand, self.interface_mbps)
        return np.minimum(own_limit, self._max_through_gateways[:, None])

    @cached_property
    def max_passed(self) -> Floats:
        """Ways by routers: the most that the router can pass as a gateway, in Mb/s."""
        own_limit = np.minimum(self.gateway_capacity_by_way, self.interface_mbps)
        limit: Floats = np.minimum(own_limit, self.max_traffic[:, None])
        return limit

    @cached_property
    def max_traffic(self) -> Floats:
        """For each way, the most that the whole network can carry, in Mb/s."""
        total: Floats = np.minimum(self.max_served.sum(axis=1), self._max_through_gateways)
        return total

    @cached_property
    def max_share(self) -> float:
        """An upper limit on the fair share, from each router alone and from each way alone."""
        may_be_served = ~self.fixed_gateways
        shares = np.ones_like(self.upper_demand)
        np.divide(self.max_served, self.upper_demand, out=shares, where=self.upper_demand > 0)
        # A gateway has no demand. At best, the placed ones are the routers of the lowest share.
        placed = self.place_gateways or 0
        router_limits = np.sort(shares.min(axis=0)[may_be_served])[placed:]
        # For the total demand, they are at best the routers of the highest demand.
        demands = np.sort(self.upper_demand[:, may_be_served], axis=1)
        total_demand = demands[:, : len(router_limits)].sum(axis=1)
        has_demand = total_demand > 0
        way_limits = self._max_through_gateways[has_demand] / total_demand[has_demand]
        return float(min(router_limits.min(initial=1.0), way_limits.min(initial=1.0)))

    @cached_property
    def counting_bound(self) -> float:
        """An upper bound on the objective that needs no solver.

        It adds one limit to those above: uplink and downlink together must fit through the
        gateways' capacities and interfaces.
        """
        per_gateway = np.minimum(self.gateway_capacity, self.interface_mbps)
        placed = self.place_gateways or 0
        if placed:
            through_gateways = float(np.sort(per_gateway)[-placed:].sum())
        else:
            through_gateways = float(per_gateway[self.fixed_gateways].sum())
        if not self.fair:
            return min(through_gateways, float(self.max_traffic.sum()))
        demands = self.upper_demand.sum(axis=0)[~self.fixed_gateways]
        highest_first = np.sort(demands)[::-1]
        total_demand = float(highest_first[placed:].sum())
        if total_demand == 0:
            return self.max_share
        return min(self.max_share, through_gateways / total_demand)

    @cached_property
    def _max_through_gateways(self) -> Floats:
        """For each way, the most that all gateways together can pass, in Mb/s."""
        per_gateway = np.minimum(self.gateway_capacity_by_way, self.interface_mbps)
        if self.place_gateways:
            per_gateway = np.sort(per_gateway, axis=1)[:, -self.place_gateways :]
        else:
            per_gateway = per_gateway[:, self.fixed_gateways]
        total: Floats = per_gateway.sum(axis=1)
        return total


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> CapacityData:
    """Return the arrays of an instance. They are cached for the last few instances."""
    return CapacityData(instance)
