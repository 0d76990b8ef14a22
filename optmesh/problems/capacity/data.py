"""A capacity instance as arrays, with every default and override resolved."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.network.interference import find_conflicts
from optmesh.network.mesh import mesh_of
from optmesh.network.model import GatewayLimits
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of

WAYS = ("uplink", "downlink")


@dataclass(frozen=True)
class Assignment:
    """The discrete part of a plan. Routing is a linear program once this is fixed."""

    tuned: Bools  # routers by channels
    gateways: Bools  # routers


class CapacityData:
    """Arrays over ways (uplink, downlink), routers, links and channels. Do not change them."""

    def __init__(self, instance: Instance) -> None:
        problem, nodes = problem_of(instance, CapacityProblem), instance.network.nodes
        self.mesh = mesh_of(instance.network)
        self.with_cables = self.mesh.with_cables
        self.cables = range(len(self.mesh.links), len(self.with_cables.links))
        self.conflicts = find_conflicts(self.mesh, problem.interference)
        self.channels = instance.network.channels
        self.shape = (len(nodes), len(self.channels))
        self.fair = problem.objective == "fair"
        self.total_radios = problem.total_radios
        self.place_gateways = problem.place_gateways

        self.fixed = self.flags(node.fixed_channels or () for node in nodes)
        self.allowed = self.flags(node.allowed_channels or self.channels for node in nodes)
        self.restricted = bool(self.fixed.any() or not self.allowed.all())
        self.least_radios = self.fixed.sum(axis=1).clip(min=1)
        radios = np.array([node.radios for node in nodes])
        if self.total_radios is not None:
            radios = self.least_radios + self.total_radios - self.least_radios.sum()
        self.radios = np.minimum(radios, self.allowed.sum(axis=1))
        full = self.fixed.sum(axis=1) == self.radios
        self.allowed[full] = self.fixed[full]
        self.fixed_gateways = np.array([node.gateway and not self.place_gateways for node in nodes])

        uplink = [node.uplink_mbps or problem.uplink_mbps for node in nodes]
        downlink = [node.downlink_mbps or problem.downlink_mbps for node in nodes]
        demands = np.array([uplink, downlink], dtype=float)
        self.lower: Floats = demands[:, :, 0]
        self.upper: Floats = demands[:, :, 1]
        self.has_lower: Bools = self.lower.sum(axis=0) > 0
        self.has_upper: Bools = self.upper.sum(axis=0) > 0

        limits = [problem.gateway_mbps if n.gateway_mbps is None else n.gateway_mbps for n in nodes]
        split = [(c.up, c.down) if isinstance(c, GatewayLimits) else (c, c) for c in limits]
        self.gateway_each_way = np.array(split, dtype=float).T
        self.gateway_in_all = np.array(
            [c.up + c.down if isinstance(c, GatewayLimits) else c for c in limits], dtype=float
        )

    def flags(self, channels: Iterable[Container[int | str]]) -> Bools:
        """Routers by channels, from each router's channels."""
        return np.array([[channel in own for channel in self.channels] for own in channels])

    @cached_property
    def twins(self) -> list[list[int]]:
        """The channels, in groups that no router tells apart."""
        groups: dict[bytes, list[int]] = {}
        for channel, column in enumerate(np.vstack([self.allowed, self.fixed]).T):
            groups.setdefault(column.tobytes(), []).append(channel)
        return list(groups.values())

    @cached_property
    def possible(self) -> Bools:
        """For each link and cable, whether its ends are allowed a common channel or need none."""
        common = self.live_links(self.allowed).any(axis=1)
        return np.concatenate([common, np.ones(len(self.cables), dtype=bool)])

    def live_links(self, tuned: Bools) -> Bools:
        """Links by channels: true where both ends have the channel."""
        live: Bools = tuned[self.mesh.ends[:, 0]] & tuned[self.mesh.ends[:, 1]]
        return live

    def sum_at_routers(self, per_link: Floats | Bools) -> Floats:
        """From links by channels to routers by channels: the sum over each router's links."""
        return np.asarray(self.mesh.incidence @ per_link, dtype=float)

    def sum_around_links(self, per_link: Floats) -> Floats:
        """Links by channels: the sum over the links in conflict with each."""
        return np.asarray(self.conflicts @ per_link)

    @cached_property
    def port_mbps(self) -> Floats:
        """The most that a router sends and receives: its radios at their best, and its cables."""
        fastest: Floats = np.zeros(self.shape[0])
        np.maximum.at(fastest, self.mesh.ends, self.mesh.rates.max(axis=1, initial=0)[:, None])
        fastest *= self.radios
        both_ways = self.with_cables.rates[self.cables].sum(axis=1)
        np.add.at(fastest, self.with_cables.ends[self.cables], both_ways[:, None])
        return fastest

    @cached_property
    def most_served(self) -> Floats:
        """Ways by routers: the most that a router can get, whatever the plan."""
        return np.minimum(np.minimum(self.upper, self.port_mbps), self._inflow[:, None])

    @cached_property
    def most_passed(self) -> Floats:
        """Ways by routers: the most that a router can pass as a gateway, whatever the plan."""
        most: Floats = np.minimum(self.gateway_each_way, self.port_mbps)
        return np.minimum(most, self.most_traffic[:, None], out=most)

    @cached_property
    def most_traffic(self) -> Floats:
        """Per way: the most that the whole network can carry, whatever the plan."""
        total: Floats = np.minimum(self.most_served.sum(axis=1), self._inflow)
        return total

    @cached_property
    def most_share(self) -> float:
        """No plan's fair share is above this."""
        shares = np.ones_like(self.upper)
        np.divide(self.most_served, self.upper, out=shares, where=self.upper > 0)
        # Placed gateways may relieve the worst-off routers of their demand.
        ranked = np.sort(shares.min(axis=0)[~self.fixed_gateways])[self.place_gateways or 0 :]
        wanted = np.sort(self.upper[:, ~self.fixed_gateways], axis=1)
        wanted = wanted[:, : len(ranked)].sum(axis=1)
        overall = self._inflow[wanted > 0] / wanted[wanted > 0]
        return float(min(ranked.min(initial=1.0), overall.min(initial=1.0)))

    @cached_property
    def counting_bound(self) -> float:
        """Besides the limits each way, both ways together have to pass the gateways' radios."""
        each, count = np.minimum(self.gateway_in_all, self.port_mbps), self.place_gateways
        passed = float((np.sort(each)[-count:] if count else each[self.fixed_gateways]).sum())
        if not self.fair:
            return min(passed, float(self.most_traffic.sum()))
        wanted = np.sort(self.upper.sum(axis=0)[~self.fixed_gateways])[::-1][count or 0 :].sum()
        return min(self.most_share, passed / float(wanted)) if wanted else self.most_share

    @cached_property
    def spread(self) -> float:
        """The ratio of the largest rate, demand or gateway capacity to the smallest."""
        parts = self.with_cables.rates, self.lower, self.upper, self.gateway_each_way
        mbps = np.concatenate([part[part > 0] for part in parts])
        return float(mbps.max() / mbps.min()) if len(mbps) else 1.0

    @cached_property
    def _inflow(self) -> Floats:
        each = np.minimum(self.gateway_each_way, self.port_mbps)
        if self.place_gateways:
            each = np.sort(each, axis=1)[:, -self.place_gateways :]
        else:
            each = each[:, self.fixed_gateways]
        total: Floats = each.sum(axis=1)
        return total


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> CapacityData:
    """The arrays of an instance, shared by all who ask."""
    return CapacityData(instance)
