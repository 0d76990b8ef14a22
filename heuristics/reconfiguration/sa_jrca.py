"""SA-JRCA, the state-aware joint routing and channel assignment of Zakaria and others.

docs/reconfiguration-methods.md cites the paper and lists our departures from its text.
"""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.records import NonNegativeInt, PositiveInt, Record
from optmesh.core.run import UNFINISHED, Run
from optmesh.heuristics.reconfiguration.assignment import assign_channels, physical_channels
from optmesh.heuristics.reconfiguration.candidates import candidate_routes
from optmesh.heuristics.reconfiguration.link_state import new_air
from optmesh.heuristics.reconfiguration.plans import finish, plan_of
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import Configuration, ReconfigurationData, Route, data_of
from optmesh.problems.reconfiguration.problem import Amount


class SaJrcaOptions(Record):
    beta: Amount | None = Field(
        default=None, description="weight of re-routing; that of the problem unless set"
    )
    iterations: NonNegativeInt = Field(default=3, description="rounds of routing adjustment")
    paths: Annotated[PositiveInt, Field(le=10_000)] = Field(
        default=50, description="candidate paths kept for a flow"
    )


def sa_jrca(instance: Instance, options: SaJrcaOptions, run: Run) -> None:
    data = data_of(instance)
    run.stage = "routing"
    chosen = configure(data, options, run.rng, run.clock)
    run.notes += [UNFINISHED] * run.clock.expired
    finish(data, plan_of(data, chosen), run)


def configure(
    data: ReconfigurationData,
    options: SaJrcaOptions,
    rng: Generator,
    clock: Clock,
    keep: bool = False,
) -> Configuration:
    """Algorithm 1. With `keep`, routes and channels change only where they have to."""
    candidates = []
    for target in data.targets:
        old = data.old_route(target)
        if clock.expired or (keep and old):
            candidates.append([old or data.shortest_route(target)])
        else:
            candidates.append(candidate_routes(data, target, options.paths, rng))
    beta = data.problem.weights.rerouting if options.beta is None else options.beta
    routing = Routing(data, candidates, beta, keep, clock)
    routing.route_all()
    for _ in range(options.iterations):
        if not routing.adjust():
            break
    routes = [routing.routes[flow] for flow in range(len(candidates))]
    loads = data.loads(routes)
    assign_channels(routing.air, loads, keep)
    logical = routing.air.channel.copy()
    return Configuration(routes, logical if keep else physical_channels(data, logical, loads))


class Routing:
    """Steps 1 and 2. Each choice of a path is judged by assigning all channels anew."""

    def __init__(
        self,
        data: ReconfigurationData,
        candidates: list[list[Route]],
        beta: float,
        keep: bool,
        clock: Clock,
    ) -> None:
        self._data, self._candidates, self._clock = data, candidates, clock
        self._beta, self._keep = beta, keep
        self.air = new_air(data)
        self.routes: dict[int, Route] = {}
        self._loads = np.zeros(len(data.rates))
        self._work = 1e-9 * len(data.rates) ** 2 * len(data.channels)  # Of assigning all channels.

    def route_all(self) -> None:
        """Step 1: the flows with the fewest paths choose first."""
        for flow in sorted(range(len(self._candidates)), key=lambda f: len(self._candidates[f])):
            only = len(self._candidates[flow]) == 1
            self._take(flow, self._candidates[flow][0] if only else self._best(flow)[1])

    def adjust(self) -> bool:
        """Step 2: give one of the flows on the busiest link a better path. False if none has."""
        if not self.routes:
            return False
        cost = assign_channels(self.air, self._loads, self._keep)
        busiest = int((self.air.around * self.air.slowness).round(12).argmax())
        changes = [
            (best[0] - self._beta * self._rerouting(route), flow, best[1])
            for flow, route in sorted(self.routes.items())
            if busiest in self._data.links_of(route) and not self._clock.expired
            for best in [self._best(flow)]
        ]
        if not changes or min(changes)[0] >= cost * (1 - 1e-9):
            return False
        self._take(*min(changes)[1:])
        return True

    def _best(self, flow: int) -> tuple[float, Route]:
        """A flow's cheapest path by equation 17, less the re-routing of the other flows."""
        best = np.inf, self._candidates[flow][0]
        for route in self._candidates[flow]:
            if self._clock.expired:
                break
            self._clock.spend(self._work)
            cost = assign_channels(self.air, self._loads_with(flow, route), self._keep)
            if (cost := cost + self._beta * self._rerouting(route)) < best[0] * (1 - 1e-10):
                best = cost, route
        return best

    def _take(self, flow: int, route: Route) -> None:
        self._loads, self.routes[flow] = self._loads_with(flow, route), route

    def _loads_with(self, flow: int, route: Route) -> Floats:
        data, loads = self._data, self._loads.copy()
        loads[data.links_of(self.routes.get(flow, ()))] -= data.mbps[flow]
        loads[loads < data.mbps.min() / 2] = 0.0
        loads[data.links_of(route)] += data.mbps[flow]
        return loads

    def _rerouting(self, route: Route) -> float:
        names = [self._data.mesh.ids[router] for router in route]
        return self._data.rerouting(names[-1], names)
