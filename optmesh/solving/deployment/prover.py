"""``Prover``: rounds of the MILP on one network, for a bound and then for the least effort.

If anything can be bought, the first rounds solve the purchase relaxation instead.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NumericalRangeError
from optmesh.formulations.backend.highs import Option
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.builder import mark_built_in
from optmesh.formulations.deployment.joint import DeploymentModel, has_too_wide_range, model_size
from optmesh.formulations.deployment.objective import ShareModel
from optmesh.formulations.deployment.purchase_relaxation import PurchaseRelaxation, relaxation_size
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.islands import Part
from optmesh.problems.deployment.outcome import Outcome, current_outcome
from optmesh.problems.deployment.setup import effort_of

CONTRADICTED = "a solver's claim was ignored, because a checked plan contradicts it"
TOO_WIDE_RANGE = (
    "the rates, demands and shares span too many orders of magnitude for the solver, so the bound "
    "may be loose and the plan may not be the best"
)

# With a good plan to start from, HiGHS proves the real islands about twice as fast without its own
# heuristics and restarts, and with few cuts.
_PROVING_OPTIONS: dict[str, Option] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
}
# Without a plan, the first tangents are placed as if every router got this share.
_SHARE_WITHOUT_PLAN = 0.01
# The reduction gets at most this share of a round's time. It is valid wherever it stops.
_REDUCTION_SHARE = 0.3
# The work of building a model and translating it for the solver, for each of its rows.
_WORK_PER_ROW = 5e-5
# A purchase relaxation that is not solved in this time makes way for the whole model.
_MAX_RELAXATION_SECONDS = 300.0
# It gets more tangents only within this factor of the best plan, which they may then prove optimal.
_NEARLY_TIGHT = 1.005


class Round(NamedTuple):
    """What one solve of the MILP has shown.

    Attributes
    ----------
    found
        The valid plan that the solver ended with, or None.
    bound
        A bound on the value of every plan, or None.
    is_infeasible
        Whether there is no plan at all.
    is_finished
        Whether the solver ended by itself, and not by the clock or a failure.
    may_tighten
        Whether another round may give a tighter bound, because it has new rows or a better model.
    is_too_large
        Whether the model was not built because of its size.
    failure
        A note for the user if the solver has failed.
    """

    found: Outcome | None = None
    bound: float | None = None
    is_infeasible: bool = False
    is_finished: bool = False
    may_tighten: bool = False
    is_too_large: bool = False
    failure: str | None = None


class Prover:
    """Keeps the MILP of a network from one round to the next.

    Parameters
    ----------
    data
        The network.
    solver
        The name of the solver.
    max_size
        No model above this size is built.

    Attributes
    ----------
    part_bounds
        Known bounds on the values of some parts of the network, which the model gets as rows.
    """

    def __init__(self, data: DeploymentData, solver: str, max_size: int) -> None:
        self.data = data
        self.part_bounds: list[tuple[Part, float]] = []
        self._solver = solver
        self._is_too_large = model_size(data) > max_size
        self._reduction: Reduction | None = None
        self._milp: DeploymentModel | None = None
        self._relaxation: PurchaseRelaxation | None = None
        self._needs_relaxation = (
            data.may_buy and relaxation_size(data) <= max_size and not has_too_wide_range(data)
        )

    def solve_round(self, best: Outcome | None, clock: Clock) -> Round:
        """Solve the next model once, from the best plan so far."""
        if self._needs_relaxation and not self._reduce(clock).is_infeasible:
            return self._solve_relaxation(best, clock)
        self._relaxation = None
        return self._solve_milp(best, clock)

    def _solve_relaxation(self, best: Outcome | None, clock: Clock) -> Round:
        # If even the longest time for the relaxation runs out, it is not tried again.
        is_last_try = clock.remaining > _MAX_RELAXATION_SECONDS
        clock = clock.portion(at_most=_MAX_RELAXATION_SECONDS)
        try:
            if self._relaxation is None:
                expected = expected_shares(self.data, best)
                self._relaxation = PurchaseRelaxation(self._reduce(clock), expected, clock)
        except OutOfTimeError:
            return Round()
        relaxation = self._relaxation
        if best is not None:
            relaxation.tangents.add_at(best.shares)
        solved = self._solve(relaxation, best, clock)
        bound = _bound_of(relaxation, solved)
        if solved.termination == "stopped" and solved.failure is None and not is_last_try:
            return Round(bound=bound)
        is_nearly_tight = (
            best is not None and bound is not None and bound <= _NEARLY_TIGHT * best.value
        )
        self._needs_relaxation = (
            solved.termination == "optimal"
            and is_nearly_tight
            and relaxation.tangents.add_at(relaxation.read_shares())
        )
        # Whether there is no plan, or the solver fails, is left for the whole model to report.
        return Round(bound=bound, is_finished=True, may_tighten=True)

    def _solve_milp(self, best: Outcome | None, clock: Clock) -> Round:
        if self._is_too_large:
            return Round(is_too_large=True)
        if self._reduce(clock).is_infeasible:
            return Round(is_infeasible=True, is_finished=True)
        if has_too_wide_range(self.data):
            return Round(failure=TOO_WIDE_RANGE)
        try:
            if self._milp is None:
                self._milp = self._build(best, clock)
        except OutOfTimeError:
            return Round()
        milp = self._milp
        if best is not None:
            milp.tangents.add_around(best.shares)
        solved = self._solve(milp, best, clock)
        found, may_tighten = None, False
        if solved.objective is not None:
            found, may_tighten = milp.add_cuts_at_solution()
        return Round(
            found=found,
            bound=_bound_of(milp, solved),
            is_infeasible=solved.termination == "infeasible",
            is_finished=solved.termination != "stopped",
            may_tighten=may_tighten,
            failure=solved.failure,
        )

    def least_effort(self, best: Outcome, target: float, clock: Clock) -> Outcome:
        """Return the plan of least effort whose value reaches a target, which ``best`` reaches.

        The cost is minimised first, and then the number of changes and purchases. If the clock
        expires, the result is the best that was found until then. The rows of ``kept`` hold on to
        what has been reached::

            objective >= target
            cost <= the least cost that was found
        """
        if self._is_too_large:
            return best
        self._milp = None  # Its symmetry breaking may cut off the plan with the fewest changes.
        try:
            milp = self._build(best, clock, counts_changes=True)
        except OutOfTimeError:
            return best
        model = milp.model
        milp.tangents.add_around(best.shares)
        model.kept = mark_built_in(pyo.ConstraintList())
        if self.data.counted.any():
            model.kept.add(model.objective.expr >= milp.to_objective(target))
        model.objective.sense = pyo.minimize
        if effort_of(self.data, best.setup).cost > 0:
            model.objective.expr = model.cost
            best = self._minimize(milp, best, target, clock)
        if self.data.has_prices:
            model.kept.add(model.cost <= effort_of(self.data, best.setup).cost)
        model.objective.expr = model.changes + model.purchases
        return self._minimize(milp, best, target, clock)

    def _minimize(
        self, milp: DeploymentModel, best: Outcome, target: float, clock: Clock
    ) -> Outcome:
        """Solve the model until its solution truly reaches the target, or is no less effort."""
        while not clock.expired:
            if self._solve(milp, best, clock).objective is None:
                break
            if effort_of(self.data, milp.read_setup()) >= effort_of(self.data, best.setup):
                break
            found, may_tighten = milp.add_cuts_at_solution()
            if found is not None and found.value >= target:
                return found
            if not may_tighten:  # The solution reaches the target only within the tolerances.
                milp.exclude_solution()
        return best

    def _solve(
        self, milp: DeploymentModel | PurchaseRelaxation, best: Outcome | None, clock: Clock
    ) -> SolveOutcome:
        clock.spend(_WORK_PER_ROW * milp.model.nconstraints())
        if best is not None:
            milp.set_start(best)
        options = {} if best is None else _PROVING_OPTIONS
        try:
            return solve_model(milp.model, clock, self._solver, highs_options=options)
        except NumericalRangeError:
            return SolveOutcome(failure=TOO_WIDE_RANGE)

    def _reduce(self, clock: Clock) -> Reduction:
        if self._reduction is None:
            self._reduction = Reduction(self.data, clock.portion(_REDUCTION_SHARE))
        return self._reduction

    def _build(
        self, best: Outcome | None, clock: Clock, counts_changes: bool = False
    ) -> DeploymentModel:
        expected = expected_shares(self.data, best)
        milp = DeploymentModel(self._reduce(clock), expected, clock, counts_changes)
        for part, bound in self.part_bounds:
            milp.limit_part(part.routers, bound)
        return milp


def _bound_of(milp: ShareModel, solved: SolveOutcome) -> float | None:
    return None if solved.bound is None else milp.to_value(milp.trusted_bound(solved.bound))


def expected_shares(data: DeploymentData, best: Outcome | None = None) -> Floats:
    """Return shares of about the size that a good plan gives, to place the first tangents."""
    shares = (best or current_outcome(data)).shares
    return np.where(shares > 0, shares, _SHARE_WITHOUT_PLAN)
