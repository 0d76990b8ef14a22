"""Building the deployment model for a user, and solving it for ``solve_model``."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_MODEL_TERMS
from optmesh.core.run import CLOSED_GAP
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.builder import Model
from optmesh.formulations.deployment.joint import DeploymentModel, has_too_wide_range, model_size
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import build_plan, outcome_of, value_of_shares
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.remarks import why_infeasible
from optmesh.problems.instance import Instance
from optmesh.solving.deployment.prover import expected_shares
from optmesh.solving.model_solver import SOLVING_SHARE, ModelSolver

# The attribute of a Pyomo model that holds its ``DeploymentModel``. A clone gets a copy of that.
_ATTRIBUTE = "_optmesh_deployment"
# The shares are refined until the tangents overestimate their mean logarithm by at most this.
_EXACT = 1e-7


def build_joint_model(instance: Instance) -> Model:
    """Build the form ``joint``: the MILP that ``exact`` solves, for all islands together."""
    data = data_of(instance)
    size = model_size(data)
    if size > MAX_MODEL_TERMS:
        raise InputError(
            f"the model would have about {size:,} coefficients, more than the limit of "
            f"{MAX_MODEL_TERMS:,}; build it for one island at a time"
        )
    reduction = Reduction(data, Clock())
    if reduction.is_infeasible:
        reason = why_infeasible(instance) or "no channels keep the routers' connections"
        raise InputError(f"the instance has no plan, and so no model: {reason}")
    milp = DeploymentModel(reduction, expected_shares(data), Clock())
    setattr(milp.model, _ATTRIBUTE, milp)
    return milp.model


class DeploymentModelSolver(ModelSolver):
    """Solves the model in rounds, with the rows that make it exact added after each."""

    @property
    def _milp(self) -> DeploymentModel:
        milp: DeploymentModel = getattr(self.model, _ATTRIBUTE)
        return milp

    def why_no_proof(self) -> str | None:
        """Say if the instance's numbers are too far apart for the solver's bound to be trusted."""
        if has_too_wide_range(self._milp.data):
            return "the rates and demands span too many orders of magnitude"
        return None

    def optimize(self) -> SolveOutcome:
        """Solve the model until it is exact at its own solution, or the time is up."""
        clock = self.run.clock.portion(SOLVING_SHARE)
        outcome = solve_model(self.model, clock, self.solver)
        while outcome.objective is not None:
            if self._cut_off_overspending() or self._cut_off_wrong_hops():
                # The variables hold no plan, so this solution does not count.
                outcome = replace(outcome, objective=None)
            elif outcome.termination != "optimal" or not self._tighten_tangents(outcome, clock):
                break
            finer = solve_model(self.model, clock, self.solver)
            if finer.objective is None and finer.termination != "infeasible":
                break  # The time is up, and the variables still hold the last solution.
            outcome = finer if finer.bound is not None else replace(finer, bound=outcome.bound)
        if outcome.bound is None or self.changes.has_other_objective:
            return outcome
        return replace(outcome, bound=self._milp.trusted_bound(outcome.bound))

    def _cut_off_overspending(self) -> bool:
        if not self._is_in_force("invalid_setup"):
            return False
        with self._accepting_new_rows("invalid_setup"):
            return self._milp.cut_off_overspending()

    def _cut_off_wrong_hops(self) -> bool:
        setup = self._milp.read_setup()
        if not self._is_in_force("route_cut") or any(setup_violations(self._milp.data, setup)):
            return False  # If the solution is no plan, the checker will say why.
        with self._accepting_new_rows("route_cut"):
            return self._milp.cut_off_wrong_hops(outcome_of(self._milp.data, setup))

    def _tighten_tangents(self, outcome: SolveOutcome, clock: Clock) -> bool:
        """Make the tangents exact for the solution's setup. Return whether to solve again."""
        if not self._is_in_force("tangent") or self.changes.has_other_objective:
            return False
        milp = self._milp
        row_count = len(self.model.tangent)
        with self._accepting_new_rows("tangent"):
            milp.tangents.add_around(outcome_of(milp.data, milp.read_setup()).shares)
        self.refine(clock)
        if (
            outcome.bound is not None
            and outcome.bound - pyo.value(self.model.objective) <= CLOSED_GAP
        ):
            return False
        return len(self.model.tangent) > row_count

    def refine(self, clock: Clock) -> None:
        """Refine the solution. That may move the shares, so the tangents have to follow."""
        self._refine_once(clock)
        while self._is_in_force("tangent") and not clock.expired and self._overestimate() > _EXACT:
            with self._accepting_new_rows("tangent"):
                if not self._milp.tangents.add_at(self._milp.read_shares()):
                    break
            self._refine_once(clock)

    def _refine_once(self, clock: Clock) -> None:
        # New tangents lower the estimates, which must not pass for a refinement that does harm.
        if self._is_in_force("tangent"):
            for router, estimate in self.model.log_share.items():
                share = max(self.model.share[router].value, sys.float_info.min)
                if not estimate.fixed:
                    estimate.set_value(math.log(share), skip_validation=True)
        super().refine(clock)

    def _overestimate(self) -> float:
        """Return by how much the tangents overestimate the mean logarithm of the shares."""
        shares = self._milp.read_shares()
        if shares.min() <= 0:
            return math.inf
        true_value = value_of_shares(self._milp.data, shares)
        return float(pyo.value(self.origin.objective)) - math.log(true_value)

    def _is_in_force(self, name: str) -> bool:
        rows = self.model.component(name)
        return rows is not None and bool(rows.active)

    @contextmanager
    def _accepting_new_rows(self, name: str) -> Iterator[None]:
        """Count the rows that a block adds to a list of constraints as the model's own."""
        rows = self.model.component(name)
        count_before = len(rows)
        yield
        self.origin.accept(list(rows.values())[count_before:])

    def tie_breakers(self) -> list[Any]:
        """Prefer larger shares, where the objective leaves them open."""
        return [sum(self.model.share.values())]

    def to_objective(self, value: float) -> float:
        """Convert the mean logarithm of the shares into their geometric mean."""
        return self._milp.to_value(value)

    def read_plan(self) -> DeploymentPlan:
        """Return the model's setup as a plan, with its shares if the user may have shaped them."""
        milp = self._milp
        outcome = outcome_of(milp.data, milp.read_setup())
        if self.changes.may_have_other_solutions or self.changes.has_other_objective:
            outcome = outcome._replace(shares=milp.read_shares())
        return build_plan(milp.data, outcome)
