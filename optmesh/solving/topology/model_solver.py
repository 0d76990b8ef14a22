"""Solving the form ``joint`` for ``solve_model``."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from optmesh.core.run import NoPlanError
from optmesh.formulations.channel_order import chosen_channels
from optmesh.formulations.linksets.members import link_set_of
from optmesh.formulations.topology.columns import GroupLinkSet, Route
from optmesh.heuristics.topology.plans import plan_from_shares
from optmesh.network.paths import Walk
from optmesh.problems.topology.data import TopologyData, data_of
from optmesh.problems.topology.plan import Period, TopologyPlan, frame_seconds
from optmesh.problems.verdict import PLAN_DIGITS, TOLERANCE, round_significant
from optmesh.solving.model_solver import ModelSolver
from optmesh.solving.model_traffic import shares_within_capacity, split_flow


class TopologyModelSolver(ModelSolver):
    """Reads the channels, the schedule and the flow of each source from the joint MILP."""

    @property
    def data(self) -> TopologyData:
        """The arrays of the instance."""
        return data_of(self.origin.instance)

    def why_no_proof(self) -> str | None:
        """Distrust the model if a change tells its link sets apart."""
        name = self.changes.first_reference_to(self.model.share)
        if name is None:
            return None
        return (
            "the model leaves out the link sets that others dominate, and a change such as "
            f"{name}, which involves share, may call for them"
        )

    def tie_breakers(self) -> list[Any]:
        """Prefer less traffic on the arcs, and then a schedule with more idle time."""
        return [-sum(self.model.flow.values()), -sum(self.model.share.values())]

    def read_plan(self) -> TopologyPlan:
        """Return the model's channels, schedule and traffic as a plan."""
        data = self.data
        model = self.model
        throughput = model.throughput.value
        if throughput <= 0:
            raise NoPlanError("the model's solution has the throughput 0, so it delivers nothing")
        self._require_capacity()
        time_shares = {}
        for (number, channel), share in model.share.items():
            if share.value > 0:
                link_set = link_set_of(model, data.signals, number)
                time_shares[GroupLinkSet(data.channels.index(channel), link_set)] = share.value
        route_mbps = {}
        for source in model.sources:
            route_mbps.update(self._routes_from(source, throughput))
        plan = plan_from_shares(data, chosen_channels(model), route_mbps, time_shares)
        return _with_idle_time(plan, seconds=float(data.megabits.sum()) / throughput)

    def _require_capacity(self) -> None:
        """Reject a solution whose schedule does not carry its traffic."""
        model = self.model
        traffic: dict[tuple[str, str], float] = defaultdict(float)
        for (_, sender, receiver), flow in model.flow.items():
            traffic[sender, receiver] += flow.value
        capacity: dict[tuple[str, str], float] = defaultdict(float)
        for (number, _), share in model.share.items():
            if share.value > 0:
                for sender, receiver, rate in model.members[number].value:
                    capacity[sender, receiver] += rate * share.value
        shares_within_capacity(traffic, capacity)

    def _routes_from(self, source: str, throughput: float) -> dict[Route, float]:
        """Divide the flow of a source among its demands. Return a route for each, with its Mb/s."""
        data = self.data
        number = data.mesh.router_number
        demands = [demand for demand, start in enumerate(data.sources) if start == number[source]]
        demand_mbps = data.megabits / data.megabits.sum() * throughput
        sinks: dict[int, float] = defaultdict(float)
        for demand in demands:
            sinks[int(data.targets[demand])] += demand_mbps[demand]
        arc_mbps = {
            (number[sender], number[receiver]): self.model.flow[source, sender, receiver].value
            for sender, receiver in self.model.arcs
        }
        paths, cycles = split_flow(arc_mbps, {number[source]: sum(sinks.values())}, sinks)

        routes = {}
        for demand in demands:
            own_paths = [(path, mbps) for path, mbps in paths if path[-1] == data.targets[demand]]
            # Demands with the same target share its paths in proportion to their volumes.
            arriving = sum(mbps for _, mbps in own_paths)
            walks = [(path, mbps / arriving) for path, mbps in own_paths]
            if demand == demands[0]:
                walks += [(cycle, mbps / demand_mbps[demand]) for cycle, mbps in cycles]
            routes[self._route(demand, walks)] = float(demand_mbps[demand])
        return routes

    def _route(self, demand: int, walks: list[Walk]) -> Route:
        """Add up the fractions of a demand that some paths and cycles carry, by arc."""
        fractions: dict[int, float] = defaultdict(float)
        for routers, fraction in walks:
            for ends in pairwise(routers):
                fractions[self.data.signals.arc_number[ends]] += fraction
        return Route(demand=demand, arc_fractions=tuple(fractions.items()))


def _with_idle_time(plan: TopologyPlan, seconds: float) -> TopologyPlan:
    """Lengthen the frame to some seconds by an idle period, if the schedule is shorter.

    That happens if a constraint of the user's holds the throughput down.
    """
    if frame_seconds(plan) >= seconds * (1 - TOLERANCE):
        return plan
    channel = plan.schedule[-1].channel
    busy_seconds = sum(period.seconds for period in plan.schedule if period.channel == channel)
    idle_seconds = round_significant(seconds - busy_seconds, PLAN_DIGITS)
    idle = Period(channel=channel, seconds=idle_seconds, transmissions=())
    return plan.replace(schedule=(*plan.schedule, idle))
