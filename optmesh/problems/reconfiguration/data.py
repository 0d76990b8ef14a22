"""A reconfiguration instance as arrays."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Ints
from optmesh.network.interference import find_conflicts
from optmesh.network.mesh import mesh_of
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.problem import (
    TERMS,
    Limits,
    Previous,
    ReconfigurationProblem,
    interference_in,
)
from optmesh.problems.verdict import TOLERANCE

Route = tuple[int, ...]  # Routers, from the gateway on.

_WEIGHT_SPREAD = 1000


class Goal(NamedTuple):
    """The weight and the upper limit of each term. The limits include the checker's tolerance."""

    weights: Floats
    limits: Floats

    def allows(self, terms: Floats) -> Bools:
        return terms <= self.limits + 1e-11

    def solvable(self, terms: Floats) -> "Goal":
        """With weights that are near enough to each other for a solver to bound it reliably.

        The largest are cut down or the smallest dropped, whichever keeps more of the cost of these
        terms. No weight rises, so a bound on that goal holds for this one.
        """
        choices = [
            np.where(self.weights < least, 0.0, np.minimum(self.weights, _WEIGHT_SPREAD * least))
            for least in np.unique(self.weights[self.weights > 0])
        ]
        best = max(choices, key=lambda weights: weights @ terms, default=self.weights)
        return self._replace(weights=best)


class Configuration(NamedTuple):
    """What the methods choose."""

    routes: list[Route]  # In the order of the moving flows.
    channels: Ints  # By link; -1 where it has no load.


class ReconfigurationData:
    """Arrays over routers, links and *moving* flows: those with traffic and a hop to make."""

    def __init__(self, instance: Instance) -> None:
        self.problem = problem = problem_of(instance, ReconfigurationProblem)
        self.mesh = mesh = mesh_of(instance.network)
        nodes, self.channels = instance.network.nodes, instance.network.channels
        self.conflicts = find_conflicts(mesh, interference_in(problem, instance.network))
        self.rates: Floats = mesh.rates[:, 0].copy()
        self.radios: Ints = np.minimum([n.radios for n in nodes], len(self.channels)).astype(
            np.int32
        )
        self.gateways: Bools = np.array([node.gateway for node in nodes])
        self.distance: Floats = mesh.hops_to_nearest(self.gateways)
        self.demand = {flow.target: flow.mbps for flow in problem.flows}
        moving = [
            t for t, mbps in self.demand.items() if mbps and not nodes[mesh.number[t]].gateway
        ]
        self.targets = [mesh.number[target] for target in moving]
        self.mbps: Floats = np.array([self.demand[target] for target in moving], dtype=float)

        previous = problem.previous or Previous()
        self.old_radios, self.old_routes = previous.radios, previous.routes or {}
        had = np.ones((len(nodes), len(self.channels)), dtype=bool)
        if previous.radios is not None:
            had[:] = [[c in previous.radios.get(n.id, ()) for c in self.channels] for n in nodes]
        self.had: Bools2 = had  # Routers by channels.
        self.switches: Bools2 = ~(had[mesh.ends[:, 0]] & had[mesh.ends[:, 1]])
        self.old_relays = {t: self.old_routes.get(t, ())[1:-1] for t in self.demand}
        self.relayed = sum(self.demand[t] * len(relays) for t, relays in self.old_relays.items())

        weights = [getattr(problem.weights, term) for term in TERMS]
        limits = [getattr(problem.limits or Limits(), term) for term in TERMS]
        self.goal = Goal(
            np.eye(4)[TERMS.index(problem.order[0])] if problem.order else np.array(weights),
            np.array([math.inf if limit is None else limit * (1 + TOLERANCE) for limit in limits]),
        )

    def most_hops(self, target: int) -> int:
        """Of a route to a router that can be reached."""
        stretched = self.problem.max_stretch * self.distance[target] + 1e-9
        return int(min(stretched, len(self.distance) - 1))

    def links_of(self, route: Route) -> list[int]:
        ids = self.mesh.ids
        return [self.mesh.arcs[ids[a], ids[b]][0] for a, b in pairwise(route)]

    def loads(self, routes: Sequence[Route]) -> Floats:
        load = np.zeros(len(self.rates))
        for route, mbps in zip(routes, self.mbps, strict=True):
            load[self.links_of(route)] += mbps
        return load

    def rerouting(self, target: str, route: Sequence[str]) -> float:
        """A flow's part of the term."""
        left_out = len(set(self.old_relays[target]).difference(route))
        return self.demand[target] * left_out / self.relayed if self.relayed else 0.0

    def route_faults(self, target: str, route: Sequence[str]) -> Iterator[str]:
        number = self.mesh.number
        if strangers := [router for router in route if router not in number]:
            yield f"passes the unknown router {strangers[0]!r}"
            return
        if not route or route[-1] != target:
            yield "does not end there"
        elif not self.gateways[number[route[0]]]:
            yield "does not start at a gateway"
        elif self.gateways[[number[router] for router in route[1:]]].any():
            yield "passes a second gateway"
        elif len(set(route)) < len(route):
            yield "passes a router twice"
        elif gaps := [arc for arc in pairwise(route) if arc not in self.mesh.arcs]:
            yield "has no link from {!r} to {!r}".format(*gaps[0])
        elif len(route) - 1 > (most := self.most_hops(number[target])):
            yield f"has {len(route) - 1} hops, but max_stretch allows {most}"

    def old_route(self, target: int) -> Route | None:
        """The previous route to a router, if it is still allowed."""
        route = self.old_routes.get(self.mesh.ids[target], ())
        if any(self.route_faults(self.mesh.ids[target], route)):
            return None
        return tuple(self.mesh.number[router] for router in route)

    def shortest_route(self, target: int) -> Route:
        route = [target]
        while self.distance[route[-1]]:
            route.append(min(self.mesh.neighbours[route[-1]], key=self.distance.__getitem__))
        return tuple(reversed(route))


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> ReconfigurationData:
    """The arrays of an instance, shared by all who ask."""
    return ReconfigurationData(instance)
