"""SA-JRCA, the state-aware joint routing and channel assignment of Zakaria and others.

This module has the paper's Algorithm 1. docs/reconfiguration-methods.md describes the method and
lists our departures from the paper's text.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.records import NonNegativeInt, PositiveInt, Record
from optmesh.core.run import UNFINISHED, Run
from optmesh.heuristics.reconfiguration.assignment import (
    IMPROVEMENT_FACTOR,
    RANKING_DECIMALS,
    TIE_FACTOR,
    assign_channels,
    map_to_physical_channels,
)
from optmesh.heuristics.reconfiguration.candidates import candidate_routes
from optmesh.heuristics.reconfiguration.link_state import WORK_PER_OPERATION, empty_link_state
from optmesh.heuristics.reconfiguration.plans import offer_if_within_limits, plan_of
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import Configuration, ReconfigurationData, Route, data_of
from optmesh.problems.reconfiguration.problem import NonNegativeFloat

# Trying the channels that need other links to be re-assigned makes an assignment about this many
# times as much work. It was measured on grids with one to three radios per router.
_REASSIGNMENT_WORK_FACTOR = 3


class SaJrcaOptions(Record):
    """The options of the method ``sa-jrca``."""

    beta: NonNegativeFloat | None = Field(
        default=None,
        description="The weight of re-routing in the cost of a path; by default the problem's.",
    )
    iterations: NonNegativeInt = Field(
        default=3, description="The largest number of rounds of routing adjustment."
    )
    paths: Annotated[PositiveInt, Field(le=10_000)] = Field(
        default=50, description="The largest number of candidate paths to keep for a flow."
    )


def sa_jrca(instance: Instance, options: SaJrcaOptions, run: Run) -> None:
    """Run the method ``sa-jrca``, and offer its plan to the run."""
    data = data_of(instance)
    run.stage = "choosing routes"
    configuration = sa_jrca_configuration(data, options, run.rng, run.clock)
    if run.clock.expired:
        run.notes.append(UNFINISHED)
    offer_if_within_limits(data, plan_of(data, configuration), run)


def sa_jrca_configuration(
    data: ReconfigurationData,
    options: SaJrcaOptions,
    rng: Generator,
    clock: Clock,
    *,
    keep_previous: bool = False,
) -> Configuration:
    """Run Algorithm 1, and return the routes and channels that it chooses.

    The result is complete even if the clock expires, since the remaining flows then take their
    first candidate path. With ``keep_previous``, routes and channels change only where the previous
    state lacks them or is no longer allowed.
    """
    candidates = []
    for target in data.targets:
        if clock.expired or (keep_previous and data.old_route(target) is not None):
            candidates.append([data.default_route(target)])
        else:
            candidates.append(candidate_routes(data, target, options.paths, rng))

    beta = data.problem.weights.rerouting if options.beta is None else options.beta
    routing = _Routing(data, candidates, beta, clock, keep_previous=keep_previous)

    # Step 1: the initial routing.
    routing.route_all_flows()

    # Step 2: the routing adjustment.
    for _ in range(options.iterations):
        if not routing.relieve_busiest_link():
            break

    # Step 3: the channel assignment.
    routes = [routing.routes[flow] for flow in range(len(candidates))]
    loads = data.loads(routes)
    assign_channels(routing.link_state, loads, keep_previous=keep_previous)
    channels = routing.link_state.channel.copy()
    if not keep_previous:
        channels = map_to_physical_channels(data, channels, loads)
    return Configuration(routes=routes, channels=channels)


class _RouteChoice(NamedTuple):
    """A route for a flow, with its cost. Choices sort by their cost, and then by their flow."""

    cost: float
    flow: int
    route: Route


class _Routing:
    """Steps 1 and 2 of Algorithm 1, which choose a route for each flow.

    The cost of a route is that of equation 17: the congestion cost plus ``beta`` times the
    re-routing. To find the congestion cost, all channels are assigned anew for every candidate.

    Attributes
    ----------
    routes
        The routes chosen so far, by the flow's position in ``data.targets``.
    link_state
        The working space of the channel assignment.
    """

    def __init__(
        self,
        data: ReconfigurationData,
        candidates: list[list[Route]],
        beta: float,
        clock: Clock,
        *,
        keep_previous: bool,
    ) -> None:
        self._data = data
        self._candidates = candidates
        self._beta = beta
        self._clock = clock
        self._keep_previous = keep_previous
        self._loads = np.zeros(data.link_count)
        # An assignment tries each channel on each link, and each try looks at all links.
        self._work_per_assignment = WORK_PER_OPERATION * data.link_count**2 * len(data.channels)
        if not keep_previous:
            self._work_per_assignment *= _REASSIGNMENT_WORK_FACTOR
        self.routes: dict[int, Route] = {}
        self.link_state = empty_link_state(data)

    def route_all_flows(self) -> None:
        """Step 1: give each flow its cheapest route. Flows with fewer candidates choose first."""
        flows = range(len(self._candidates))
        for flow in sorted(flows, key=lambda flow: len(self._candidates[flow])):
            if len(self._candidates[flow]) == 1:
                self._set_route(flow, self._candidates[flow][0])
            else:
                self._set_route(flow, self._cheapest_route(flow).route)

    def relieve_busiest_link(self) -> bool:
        """Step 2: among the flows on the busiest link, re-route the one that saves the most.

        Returns whether any of these flows had a cheaper route.
        """
        if not self.routes:
            return False
        current_cost = self._congestion_cost(self._loads)
        utilization = self.link_state.conflicting_load * self.link_state.airtime_per_mbps
        busiest_link = int(utilization.round(RANKING_DECIMALS).argmax())

        choices = []
        for flow, route in sorted(self.routes.items()):
            if busiest_link in self._data.links_of(route) and not self._clock.expired:
                choice = self._cheapest_route(flow)
                # Only the change in the flow's re-routing counts. That makes the costs of
                # different flows comparable with each other and with the current cost.
                net_cost = choice.cost - self._rerouting_cost(route)
                choices.append(choice._replace(cost=net_cost))
        if not choices:
            return False

        best = min(choices)
        if best.cost >= current_cost * IMPROVEMENT_FACTOR:
            return False
        self._set_route(best.flow, best.route)
        return True

    def _cheapest_route(self, flow: int) -> _RouteChoice:
        """Return the best of a flow's candidates, while all other flows keep their routes.

        Its cost leaves out the re-routing of the other flows, which is the same for all candidates.
        """
        best = _RouteChoice(cost=math.inf, flow=flow, route=self._candidates[flow][0])
        for route in self._candidates[flow]:
            if self._clock.expired:
                break
            self._clock.spend(self._work_per_assignment)
            loads = self._loads_with_route(flow, route)
            cost = self._congestion_cost(loads) + self._rerouting_cost(route)
            if cost < best.cost * TIE_FACTOR:
                best = _RouteChoice(cost=cost, flow=flow, route=route)
        return best

    def _set_route(self, flow: int, route: Route) -> None:
        self._loads = self._loads_with_route(flow, route)
        self.routes[flow] = route

    def _loads_with_route(self, flow: int, route: Route) -> Floats:
        """Return the loads that the links would have if a flow took this route instead."""
        data = self._data
        loads = self._loads.copy()
        if flow in self.routes:
            loads[data.links_of(self.routes[flow])] -= data.mbps[flow]
        # A load far below the smallest flow is only a rounding error that a subtraction has left.
        loads[loads < data.mbps.min() / 2] = 0.0
        loads[data.links_of(route)] += data.mbps[flow]
        return loads

    def _congestion_cost(self, loads: Floats) -> float:
        return assign_channels(self.link_state, loads, keep_previous=self._keep_previous)

    def _rerouting_cost(self, route: Route) -> float:
        ids = self._data.ids_of(route)
        return self._beta * self._data.rerouting(ids[-1], ids)
