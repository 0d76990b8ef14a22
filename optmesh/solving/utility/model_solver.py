"""Solving the form ``master`` for ``solve_model``."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.clock import Clock
from optmesh.base.errors import make_printable
from optmesh.core.result import OPTIMAL_GAP, relative_gap
from optmesh.core.run import Run
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.builder import Model
from optmesh.formulations.utility.open_master import OpenMaster
from optmesh.heuristics.utility.plans import plan_from_paths, scheduled_capacity
from optmesh.problems.utility.data import UtilityData, data_of, geometric_mean
from optmesh.problems.utility.plan import UtilityPlan
from optmesh.solving.model_origin import ModelOrigin
from optmesh.solving.model_solver import ModelSolver
from optmesh.solving.model_traffic import shares_within_capacity, split_flow
from optmesh.solving.utility.open_generation import OpenGeneration

# The share of the time for column generation. The rest is for solving the model that it leaves,
# which takes longer if the user has added integer variables.
_GENERATION_SHARE = 0.9
_GENERATION_SHARE_WITH_INTEGERS = 0.5

_RELAXED_BOUND = (
    "link sets were generated for the linear relaxation of the model, so more time will not close "
    "a gap that its integer variables leave"
)


class UtilityModelSolver(ModelSolver):
    """Goes on generating link sets under the user's constraints, wherever that is valid."""

    def __init__(self, model: Model, origin: ModelOrigin, solver: str, run: Run) -> None:
        super().__init__(model, origin, solver, run)
        self._why_no_proof = self._why_no_generation()

    @property
    def data(self) -> UtilityData:
        """The arrays of the instance."""
        return data_of(self.origin.instance)

    @cached_property
    def _master(self) -> OpenMaster:
        return OpenMaster(self.model, self.data, on_change=self.origin.accept)

    def why_no_proof(self) -> str | None:
        """Say why the model may still lack link sets that its best solution needs."""
        return self._why_no_proof

    def _why_no_generation(self) -> str | None:
        """Say which change keeps link sets from being generated, or return None."""
        changes = self.changes
        lack = "the model lists only some link sets, and no others can be generated when"
        if changes.has_deletions:
            return f"{lack} some of its constraints are deleted"
        name = changes.first_reference_to(self.model.share)
        if name is not None:
            return f"{lack} a change such as {name} involves share"
        # A row that was rewritten without any share has no place for a new link set either.
        for item in changes.altered:
            if item.parent_component().local_name in ("capacity", "time"):
                return f"{lack} {item.name} is changed"
        nonlinear_items = changes.nonlinear_items()
        if nonlinear_items:
            return f"{lack} {make_printable(nonlinear_items[0].name)} is not linear"
        return None

    def optimize(self) -> SolveOutcome:
        """Generate the link sets that the model lacks, and then solve it."""
        if self.why_no_proof() is not None:
            return self._solve_with_tangents(self.run.clock)
        has_integers = any(
            variable.is_integer() and not variable.fixed
            for variable in self.model.component_data_objects(pyo.Var)
        )
        share = _GENERATION_SHARE_WITH_INTEGERS if has_integers else _GENERATION_SHARE
        self.run.stage = "generating link sets"
        generation = OpenGeneration(self._master, self.data, self.run.rng)
        with self.run.until_stopped():
            generation.optimize(self.run.clock.portion(share))
        if generation.infeasible:
            return SolveOutcome(termination="infeasible")

        self.run.stage = "solving the model"
        clock = self.run.clock if has_integers else self.run.finishing_clock()
        outcome = self._solve_with_tangents(clock)
        gap = relative_gap(outcome.objective, generation.bound)
        if has_integers and gap is not None and gap > OPTIMAL_GAP:
            self.run.notes.append(_RELAXED_BOUND)
        if outcome.termination == "infeasible":
            self._why_no_proof = "link sets that were not generated may give it one"
        return replace(outcome, bound=generation.bound)

    def _solve_with_tangents(self, clock: Clock) -> SolveOutcome:
        """Solve the model over its link sets, until the tangents are exact at the solution."""
        outcome = solve_model(self.model, clock, self.solver)
        while outcome.objective is not None and self._master.add_tangents() > 0:
            finer = solve_model(self.model, clock, self.solver)
            if finer.objective is None and finer.termination != "infeasible":
                break  # The time is up, and the variables still hold the last solution.
            outcome = finer
        return outcome

    def tie_breakers(self) -> list[Any]:
        """Prefer less traffic on the arcs, and then a schedule with more idle time."""
        return [-sum(self.model.flow.values()), -sum(self.model.share.values())]

    def refine(self, clock: Clock) -> None:
        """Refine the solution. That may move the rates, so the tangents have to follow."""
        super().refine(clock)
        while not clock.expired and self._master.add_tangents() > 0:
            super().refine(clock)

    def to_objective(self, value: float) -> float:
        """Convert the sum of the logarithms of the senders' flows to the mean of all flows."""
        data = self.data
        # The mean if each flow of a sender has the rate 1, whose logarithm is 0.
        unit_rates = data.flow_counts[data.senders].astype(np.float64)
        return geometric_mean(data.flow_rates(unit_rates)) * math.exp(value / len(data.sources))

    def read_plan(self) -> UtilityPlan:
        """Return the model's rates, schedule and traffic as a plan."""
        data = self.data
        model = self.model
        number = data.mesh.router_number
        shares = self._master.shares()
        capacity = scheduled_capacity(self._master.pool, shares)
        share_that_fits = shares_within_capacity(
            {name: flow.value for name, flow in model.flow.items()},
            {data.signals.arc_ids[arc]: mbps for arc, mbps in capacity.items()},
        )
        arc_mbps = {
            (number[source], number[target]): share * model.flow[source, target].value
            for (source, target), share in share_that_fits.items()
        }
        supplies = {number[router]: sent.value for router, sent in model.sent.items()}
        sinks = {number[gateway]: pyo.value(passed) for gateway, passed in model.passed.items()}
        paths, cycles = split_flow(arc_mbps, supplies, sinks)
        if min(supplies.values()) == 0:
            self.run.notes.append("the objective is 0, because some source sends nothing")
        return plan_from_paths(data, self._master.pool, shares, paths, cycles)
