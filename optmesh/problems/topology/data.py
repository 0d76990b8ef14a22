"""A topology instance as arrays, on its network with any relays."""

from functools import cached_property, lru_cache
from statistics import median_low

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Ints
from optmesh.base.errors import format_count, join_names
from optmesh.network.connectivity import VertexCut, find_small_cut, neighbours_of
from optmesh.network.mesh import Mesh, mesh_of, pairs_within
from optmesh.network.model import Link, Network, Node
from optmesh.network.signals import sinr_model_of
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.topology.problem import TopologyProblem


class TopologyData:
    """Arrays over routers and demands. Do not change them."""

    def __init__(self, instance: Instance, relays: tuple[Node, ...]) -> None:
        problem, network = problem_of(instance, TopologyProblem), instance.network
        self.relays, self.connectivity = relays, problem.connectivity
        self.signals = sinr_model_of(with_relays(network, relays))
        self.mesh, self.channels = self.signals.mesh, network.channels
        radios = [node.radios for node in self.mesh.network.nodes]
        self.radios: Ints = np.minimum(radios, len(self.channels))
        self.shape = len(radios), len(self.channels)
        self.sources = [self.mesh.number[demand.source] for demand in problem.demands]
        self.targets = [self.mesh.number[demand.target] for demand in problem.demands]
        self.megabits: Floats = 8 * np.array([demand.megabytes for demand in problem.demands])

    def live_links(self, tuned: Bools2) -> Bools:
        """For each usable link, whether its ends share a channel."""
        ends = self.signals.links
        return np.asarray((tuned[ends[:, 0]] & tuned[ends[:, 1]]).any(axis=1))

    def cut_among(self, links: Bools) -> VertexCut | None:
        """Too few routers whose loss would part these links; None if they are K-connected."""
        neighbours = neighbours_of(self.signals.links[links], self.shape[0])
        return find_small_cut(neighbours, self.connectivity)

    @cached_property
    def cut(self) -> VertexCut | None:
        """Of all links."""
        return self.cut_among(np.ones(len(self.signals.links), dtype=bool))

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return neighbours_of(self.signals.links, self.shape[0])

    def across(self, cut: VertexCut) -> Bools:
        """The links that would join a cut's two sides."""
        side = np.ones(self.shape[0], dtype=int)
        side[list(cut.side)], side[list(cut.routers)] = -1, 0
        return np.asarray(side[self.signals.links].prod(axis=1) < 0)

    def described(self, cut: VertexCut) -> str:
        rest = set(range(self.shape[0])) - cut.routers - cut.side
        lost, ids = min(cut.side, rest, key=len), self.mesh.ids
        parted = (
            f"{format_count(len(lost), 'router')} ({join_names([ids[at] for at in sorted(lost)])})"
        )
        if not cut.routers:
            return f"no link joins {parted} to the rest"
        return (
            f"the loss of {join_names([ids[at] for at in sorted(cut.routers)])} cuts off {parted}"
        )


def data_of(instance: Instance, relays: tuple[Node, ...] = ()) -> TopologyData:
    """The arrays of an instance, shared by all who ask."""
    return _shared(instance, relays)


_shared = lru_cache(maxsize=4)(TopologyData)


def relay_range(network: Network) -> float:
    """How far a relay's links reach: `range_m`, or else as far as the longest link."""
    if network.range_m is not None:
        return network.range_m
    mesh = mesh_of(network)
    return float(np.linalg.norm(np.subtract(*mesh.positions[mesh.ends.T]), axis=1).max(initial=0))


def relay_radios(network: Network) -> int:
    return median_low(node.radios for node in network.nodes)


def with_relays(network: Network, relays: tuple[Node, ...]) -> Network:
    if not relays:
        return network
    larger = network.replace(nodes=(*network.nodes, *relays))
    if network.links is None:
        return larger
    larger.require_positions("as a relay")
    mesh = Mesh(larger)
    pairs = pairs_within(mesh.positions, relay_range(network))
    added = pairs[pairs[:, 1] >= len(network.nodes)].tolist()
    links = [Link(source=mesh.ids[a], target=mesh.ids[b]) for a, b in added]
    return larger.replace(links=(*network.links, *links))


def remarks(instance: Instance) -> list[str]:
    return data_of(instance).signals.remarks
