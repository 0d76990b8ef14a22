"""A topology instance as arrays, for the checker, the models and the methods.

Routers, channels, links and demands are numbered from 0. An arc is a link in one direction: arcs
``2 * link`` and ``2 * link + 1`` are a link forwards and backwards.

Throughout the topology code, a channel assignment is a boolean array named ``tuned``, with a row
for each router and a column for each channel. An entry is True if the router has a radio on the
channel.
"""

from functools import cached_property, lru_cache
from statistics import median_low

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Ints
from optmesh.base.errors import format_count, join_names
from optmesh.network.connectivity import VertexCut, find_small_cut, neighbour_lists
from optmesh.network.mesh import Mesh, mesh_of, pairs_within
from optmesh.network.model import Link, Network, Node
from optmesh.network.signals import sinr_model_of
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.problems.topology.problem import MEGABITS_PER_MEGABYTE, TopologyProblem

# The condition of every bound on a network that needs relays.
SAME_RELAYS = "with the same relays"


class TopologyData:
    """The arrays of an instance, on its network with any relays added.

    Get one from ``data_of``. It is shared among its callers, so do not change it.

    Attributes
    ----------
    relays
        The added relays. They are numbered after the instance's routers, and count as routers.
    connectivity
        The required vertex connectivity K.
    signals
        The signal strengths, and the links and arcs that can carry some rate.
    mesh
        The routers' ids and positions.
    channels
        The label of each channel.
    router_count, channel_count, demand_count
        The numbers of routers, channels and demands.
    assignment_shape
        The shape of an array with a row for each router and a column for each channel.
    radios
        For each router, the number of its radios, but at most the number of channels.
    sources, targets
        For each demand, the routers at which it starts and ends.
    megabits
        For each demand, its volume in Mb.
    """

    def __init__(self, instance: Instance, relays: tuple[Node, ...]) -> None:
        problem = problem_of(instance, TopologyProblem)
        self.relays = relays
        self.connectivity = problem.connectivity
        self.signals = sinr_model_of(_network_with_relays(instance.network, relays))
        self.mesh = self.signals.mesh
        self.channels = instance.network.channels

        nodes = self.mesh.network.nodes
        self.router_count = len(nodes)
        self.channel_count = len(self.channels)
        self.demand_count = len(problem.demands)
        self.assignment_shape = (self.router_count, self.channel_count)
        self.radios: Ints = np.minimum([node.radios for node in nodes], self.channel_count)

        self.sources = [self.mesh.router_number[demand.source] for demand in problem.demands]
        self.targets = [self.mesh.router_number[demand.target] for demand in problem.demands]
        megabytes = np.array([demand.megabytes for demand in problem.demands])
        self.megabits: Floats = MEGABITS_PER_MEGABYTE * megabytes

    @cached_property
    def endpoint_megabits(self) -> Floats:
        """For each router, the total volume of the demands that start or end there, in Mb."""
        endpoints = self.sources + self.targets
        volumes = np.tile(self.megabits, 2)
        return np.asarray(np.bincount(endpoints, weights=volumes, minlength=self.router_count))

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each router, the routers to which it has a link, whatever their channels."""
        return neighbour_lists(self.signals.links, self.router_count)

    @cached_property
    def small_cut(self) -> VertexCut | None:
        """A cut of fewer than K routers in the graph of all links, or None if there is none.

        If there is such a cut, no choice of channels makes the network K-connected.
        """
        return find_small_cut(self.neighbours, self.connectivity)

    def small_cut_among(self, links: Bools) -> VertexCut | None:
        """Return a cut of fewer than K routers in the marked links, or None if there is none."""
        neighbours = neighbour_lists(self.signals.links[links], self.router_count)
        return find_small_cut(neighbours, self.connectivity)

    def assignment_of(self, plan: TopologyPlan) -> Bools2:
        """Return a plan's channel assignment as an array of routers by channels."""
        return np.array(
            [
                [channel in plan.radios.get(router, ()) for channel in self.channels]
                for router in self.mesh.ids
            ]
        )

    def links_with_common_channel(self, tuned: Bools2) -> Bools:
        """Return for each link whether its two ends share a channel."""
        first_ends, second_ends = self.signals.links.T
        return np.asarray((tuned[first_ends] & tuned[second_ends]).any(axis=1))

    def links_across(self, cut: VertexCut) -> Bools:
        """Return for each link whether it joins the two sides of a cut."""
        # The sides are -1 and 1 and the cut itself is 0, so opposite sides have a negative product.
        side = np.ones(self.router_count, dtype=int)
        side[list(cut.side)] = -1
        side[list(cut.routers)] = 0
        return np.asarray(side[self.signals.links].prod(axis=1) < 0)

    def describe_cut(self, cut: VertexCut) -> str:
        """Say in words which routers a cut separates. It names those of the smaller side."""
        smaller_side = min(cut.side, cut.other_side(self.router_count), key=len)
        separated = f"{format_count(len(smaller_side), 'router')} ({self._join_ids(smaller_side)})"
        if not cut.routers:
            return f"no link joins {separated} to the rest"
        return f"the loss of {self._join_ids(cut.routers)} cuts off {separated}"

    def _join_ids(self, routers: set[int]) -> str:
        return join_names([self.mesh.ids[router] for router in sorted(routers)])


_cached_data = lru_cache(maxsize=4)(TopologyData)


def data_of(instance: Instance, relays: tuple[Node, ...] = ()) -> TopologyData:
    """Return the arrays of an instance with these relays. The last few are cached."""
    return _cached_data(instance, relays)


def relay_range(network: Network) -> float:
    """Return how far a relay's links reach, in metres.

    That is the network's ``range_m``. A network without one uses the length of its longest link.
    """
    if network.range_m is not None:
        return network.range_m
    mesh = mesh_of(network)
    first_ends, second_ends = mesh.ends.T
    lengths = np.linalg.norm(mesh.positions[first_ends] - mesh.positions[second_ends], axis=1)
    return float(lengths.max(initial=0))


def relay_radios(network: Network) -> int:
    """Return the number of radios that a relay may have, which is the median of the routers'."""
    return median_low(node.radios for node in network.nodes)


def _network_with_relays(network: Network, relays: tuple[Node, ...]) -> Network:
    """Return the network with the relays, each linked to all routers within the relay range."""
    if not relays:
        return network
    extended = network.replace(nodes=(*network.nodes, *relays))
    if network.links is None:
        return extended  # Its links follow from range_m, for the relays too.

    extended.require_positions("as a relay")
    mesh = Mesh(extended)
    pairs = pairs_within(mesh.positions, relay_range(network))
    # Relays have the highest numbers, and the higher number of a pair comes second.
    has_relay = pairs[:, 1] >= len(network.nodes)
    relay_links = [
        Link(source=mesh.ids[first], target=mesh.ids[second])
        for first, second in pairs[has_relay].tolist()
    ]
    return extended.replace(links=(*network.links, *relay_links))


def bound_condition(instance: Instance) -> str | None:
    """Return the condition under which a bound holds, or None if it holds for every plan.

    The checker accepts any relays if the links are not K-connected, and none if they are. The
    models take the relays as given, so in the first case other relays may beat their bounds.
    """
    return None if data_of(instance).small_cut is None else SAME_RELAYS


def remarks(instance: Instance) -> list[str]:
    """Return the notes that every result of the instance carries."""
    return data_of(instance).signals.remarks
