"""Solving the forms ``joint``, ``fitness`` and ``fitness-per-router`` for ``solve_model``."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools, Floats
from optmesh.formulations.backend.solve import SolveOutcome
from optmesh.formulations.capacity.traffic import chosen_gateways
from optmesh.heuristics.capacity.common import rounding_blamed_on_range
from optmesh.problems.capacity.data import WAYS, Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.plan_building import assemble_plan
from optmesh.solving.capacity.optimizer import require_suitable_solver
from optmesh.solving.model_solver import ModelSolver
from optmesh.solving.model_traffic import split_flow


class CapacityModelSolver(ModelSolver):
    """Reads a plan from the components that all three forms have."""

    @property
    def data(self) -> CapacityData:
        """The arrays of the instance."""
        return data_of(self.origin.instance)

    def optimize(self) -> SolveOutcome:
        """Solve the model, unless its numbers are too far apart for the solver."""
        require_suitable_solver(self.data, self.solver)
        return super().optimize()

    def solve(self) -> None:
        """Blame a rejected plan on the instance's numbers, if they are too far apart."""
        if self.changes.has_changed_rules:
            super().solve()
        else:
            with rounding_blamed_on_range(self.data):
                super().solve()

    def tie_breakers(self) -> list[Any]:
        """Prefer more throughput, then less airtime, and then less traffic on the cables."""
        model = self.model
        tie_breakers = [model.throughput] if self.data.fair else []
        tie_breakers.append(-sum(model.airtime.values()))
        if model.cable_arcs:
            on_cables = (model.flow[way, *arc] for way in WAYS for arc in model.cable_arcs)
            tie_breakers.append(-sum(on_cables))
        return tie_breakers

    def read_plan(self) -> CapacityPlan:
        """Return the model's channels, gateways and traffic as a plan."""
        data = self.data
        is_tuned = [pyo.value(tuned) > 0.5 for tuned in self.model.tuned.values()]
        assignment = Assignment(
            tuned=np.reshape(is_tuned, data.shape), gateways=chosen_gateways(self.model)
        )
        router_mbps = np.zeros((len(WAYS), data.router_count))
        flow = np.zeros((len(WAYS), len(data.with_cables.links), 2))
        live = data.live_links(assignment.tuned)
        for number, way in enumerate(WAYS):
            self._read_way(way, live, router_mbps[number], flow[number])
        split = np.where(live[None, :, None, :], self._channel_split(), 0.0)
        return assemble_plan(data, assignment, router_mbps, flow, split)

    def _read_way(self, way: str, live: Bools, router_mbps: Floats, flow: Floats) -> None:
        """Fill in one way's traffic for each router, and for each link and direction."""
        model = self.model
        mesh = self.data.with_cables
        number = mesh.router_number
        arc_mbps = {}
        for sender, receiver in model.arcs:
            link, _ = mesh.arcs[sender, receiver]
            # Within its tolerance, a solver may leave some traffic on a link without a channel.
            if link in self.data.cables or live[link].any():
                mbps = pyo.value(model.flow[way, sender, receiver])
                arc_mbps[number[sender], number[receiver]] = mbps
        served = {number[router]: model.served[way, router].value for router in mesh.ids}
        passed = {number[router]: model.passed[way, router].value for router in mesh.ids}
        supplies, sinks = (served, passed) if way == "uplink" else (passed, served)
        paths, cycles = split_flow(arc_mbps, supplies, sinks)
        for path, mbps in paths:
            router_mbps[path[0]] += mbps
            router_mbps[path[-1]] += mbps
        for routers, mbps in paths + cycles:
            for sender, receiver in pairwise(routers):
                flow[mesh.arcs[mesh.ids[sender], mesh.ids[receiver]]] += mbps

    def _channel_split(self) -> Floats:
        """Return the proportions in which the traffic of the links runs on their channels.

        The array is ways by links by directions by channels. Only the form with flows for each
        router tells the ways and directions apart.
        """
        data = self.data
        split = np.zeros((len(WAYS), len(data.mesh.links), 2, data.channel_count))
        if self.origin.form == "fitness-per-router":
            for (way, sender, receiver, channel), mbps in self.model.channel_flow.items():
                link, direction = data.mesh.arcs[sender, receiver]
                split[WAYS.index(way), link, direction, data.channels.index(channel)] = mbps()
        else:
            for (source, target, channel), airtime in self.model.airtime.items():
                link, _ = data.mesh.arcs[source, target]
                split[:, link, :, data.channels.index(channel)] = airtime.value
        return split
