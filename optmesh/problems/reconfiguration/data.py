"""A reconfiguration instance as arrays, which the checker, the models and the methods share."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Ints
from optmesh.network.interference import find_conflicts
from optmesh.network.mesh import FORWARD, mesh_of
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.goal import goal_of
from optmesh.problems.reconfiguration.problem import (
    Previous,
    ReconfigurationProblem,
    effective_interference,
)

# The numbers of the routers on a route, from the gateway to the target.
Route = tuple[int, ...]

# Stands in place of a channel's number on a link that has no channel.
NO_CHANNEL = -1

# Keeps a product such as 1.16 × 25, which comes out just below 29, from being rounded down.
_STRETCH_SLACK = 1e-9


class Configuration(NamedTuple):
    """What a method chooses. The rest of a plan follows from it.

    Attributes
    ----------
    routes
        The route of each active flow, in the order of ``ReconfigurationData.targets``.
    channels
        The number of each link's channel, or ``NO_CHANNEL`` if the link has no load.
    """

    routes: list[Route]
    channels: Ints


def relabel_channels(channels: Ints, new_numbers: Sequence[int]) -> Ints:
    """Return the links' channels with each channel ``k`` replaced by ``new_numbers[k]``."""
    has_channel = channels != NO_CHANNEL
    relabelled = np.full(len(channels), NO_CHANNEL, dtype=np.int32)
    relabelled[has_channel] = np.array(new_numbers)[channels[has_channel]]
    return relabelled


class ReconfigurationData:
    """The arrays of an instance. Routers and links have the numbers that ``mesh`` gives them.

    A flow is *active* if it loads a link: its rate is above 0, and its target is not a gateway.
    The methods and the models deal only with the active flows. The *relays* of a route are the
    routers between its gateway and its target.

    Attributes
    ----------
    problem, mesh
        The problem as it was stated, and the network as arrays.
    goal
        The weights and the limits of the four terms.
    channels
        The labels of the channels. A channel's number is its position here.
    conflicts
        A sparse matrix of links by links, which is true where two links conflict.
    rates
        The rate of each link, in Mb/s.
    radios
        For each router, the number of channels that it can use at once.
    is_gateway
        For each router, whether it is a gateway.
    gateway_hops
        For each router, the hops to the nearest gateway. It is infinite if there is no path.
    demand
        The rate of every flow in Mb/s, by the id of its target.
    targets, mbps
        For each active flow, the number of its target and its rate in Mb/s.
    old_radios
        The previous channels by router id, or None if the instance does not state them.
    old_routes
        The previous routes by target id, as router ids. They may no longer be valid.
    was_tuned
        Routers by channels: whether the router had a radio on the channel. If the previous
        channels are not stated, every entry is true, so that nothing counts as a switch.
    needs_switch
        Links by channels: whether an end of the link would have to retune a radio to the channel.
    old_relays
        The ids of the relays on every flow's previous route, by the id of its target.
    old_relayed_mbps
        The sum over all flows of the rate times the number of previous relays. It is the
        denominator of the term ``rerouting``.
    """

    def __init__(self, instance: Instance) -> None:
        network = instance.network
        self.problem = problem_of(instance, ReconfigurationProblem)
        self.goal = goal_of(self.problem)

        self.mesh = mesh_of(network)
        self.channels = network.channels
        self.conflicts = find_conflicts(self.mesh, effective_interference(self.problem, network))
        self.rates: Floats = self.mesh.rates[:, FORWARD].copy()
        installed_radios = [node.radios for node in network.nodes]
        self.radios: Ints = np.minimum(installed_radios, len(self.channels)).astype(np.int32)
        self.is_gateway: Bools = np.array([node.gateway for node in network.nodes])
        self.gateway_hops: Floats = self.mesh.hops_to_nearest(self.is_gateway)

        self.demand = {flow.target: flow.mbps for flow in self.problem.flows}
        active_flows = [
            flow
            for flow in self.problem.flows
            if flow.mbps > 0 and not self.is_gateway[self.mesh.router_number[flow.target]]
        ]
        self.targets = [self.mesh.router_number[flow.target] for flow in active_flows]
        self.mbps: Floats = np.array([flow.mbps for flow in active_flows], dtype=float)

        previous = self.problem.previous or Previous()
        self.old_radios = previous.radios
        self.old_routes: Mapping[str, tuple[str, ...]] = previous.routes or {}
        self.was_tuned = self._find_previously_tuned()
        ends = self.mesh.ends
        self.needs_switch: Bools2 = ~(self.was_tuned[ends[:, 0]] & self.was_tuned[ends[:, 1]])
        self.old_relays = {target: self.old_routes.get(target, ())[1:-1] for target in self.demand}
        self.old_relayed_mbps = sum(
            self.demand[target] * len(relays) for target, relays in self.old_relays.items()
        )

    def _find_previously_tuned(self) -> Bools2:
        was_tuned = np.ones((len(self.mesh.ids), len(self.channels)), dtype=bool)
        if self.old_radios is not None:
            for router, router_id in enumerate(self.mesh.ids):
                old_channels = self.old_radios.get(router_id, ())
                was_tuned[router] = [channel in old_channels for channel in self.channels]
        return was_tuned

    @property
    def link_count(self) -> int:
        return len(self.rates)

    @property
    def router_count(self) -> int:
        return len(self.radios)

    def max_hops(self, target: int) -> int:
        """Return how many hops a route to a router may have (equation 13 of the paper)."""
        stretched = self.problem.max_stretch * self.gateway_hops[target] + _STRETCH_SLACK
        longest_simple_path = len(self.gateway_hops) - 1
        return int(min(stretched, longest_simple_path))

    def link_between(self, one_end: str, other_end: str) -> int:
        """Return the number of the link between two routers, which are given by their ids."""
        link, _direction = self.mesh.arcs[one_end, other_end]
        return link

    def links_along(self, route: Sequence[str]) -> list[int]:
        """Return the numbers of the links on a route that is given as router ids."""
        arcs = self.mesh.arcs
        return [arcs[arc][0] for arc in pairwise(route)]

    def links_of(self, route: Route) -> list[int]:
        """Return the numbers of the links on a route that is given as router numbers."""
        ids = self.mesh.ids
        arcs = self.mesh.arcs
        return [arcs[ids[sender], ids[receiver]][0] for sender, receiver in pairwise(route)]

    def ids_of(self, route: Route) -> tuple[str, ...]:
        """Return a route as router ids."""
        ids = self.mesh.ids
        return tuple([ids[router] for router in route])

    def loads(self, routes: Sequence[Route]) -> Floats:
        """Return the load of each link in Mb/s, given a route for each active flow."""
        loads = np.zeros(self.link_count)
        for route, mbps in zip(routes, self.mbps, strict=True):
            loads[self.links_of(route)] += mbps
        return loads

    def rerouting(self, target: str, route: Sequence[str]) -> float:
        """Return what the flow to a target adds to the term ``rerouting`` if it takes this route.

        This is the flow's part of equation 4 of the paper, normalised as in section 5.1.
        """
        if self.old_relayed_mbps == 0:
            return 0.0
        relays_left_out = set(self.old_relays[target]).difference(route)
        return self.demand[target] * len(relays_left_out) / self.old_relayed_mbps

    def route_fault(self, target: str, route: Sequence[str]) -> str | None:
        """Return the first rule that a route to a target breaks, or None if it is allowed.

        The text completes a sentence that starts with "the route to X".
        """
        number = self.mesh.router_number
        for router in route:
            if router not in number:
                return f"passes the unknown router {router!r}"
        if not route or route[-1] != target:
            return "does not end at that router"
        if not self.is_gateway[number[route[0]]]:
            return "does not start at a gateway"
        if any(self.is_gateway[number[router]] for router in route[1:]):
            return "passes a second gateway"
        if len(set(route)) < len(route):
            return "passes a router twice"
        for sender, receiver in pairwise(route):
            if (sender, receiver) not in self.mesh.arcs:
                return f"has no link from {sender!r} to {receiver!r}"
        hops = len(route) - 1
        max_hops = self.max_hops(number[target])
        if hops > max_hops:
            return f"has {hops} hops, but max_stretch allows {max_hops}"
        return None

    def old_route(self, target: int) -> Route | None:
        """Return the previous route to a router, or None if it had none that is still allowed."""
        target_id = self.mesh.ids[target]
        route = self.old_routes.get(target_id, ())
        if self.route_fault(target_id, route) is not None:
            return None
        return tuple(self.mesh.router_number[router] for router in route)

    def shortest_route(self, target: int) -> Route:
        """Return a route with the fewest hops to a router, which some gateway must reach."""
        backwards = [target]
        while self.gateway_hops[backwards[-1]] > 0:
            neighbours = self.mesh.neighbours[backwards[-1]]
            backwards.append(min(neighbours, key=lambda router: self.gateway_hops[router]))
        return tuple(reversed(backwards))

    def default_route(self, target: int) -> Route:
        """Return the previous route to a router if it is still allowed, or else a shortest one."""
        old_route = self.old_route(target)
        if old_route is not None:
            return old_route
        return self.shortest_route(target)


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> ReconfigurationData:
    """Return the arrays of an instance. They are cached and shared, so do not change them."""
    return ReconfigurationData(instance)
