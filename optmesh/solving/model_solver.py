"""``ModelSolver``: the steps from a user's Pyomo model to a checked plan and a labelled bound."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NumericalRangeError, RejectedPlanError, make_printable
from optmesh.core.result import beats_bound
from optmesh.core.run import InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.solve import SolveOutcome, solve_lexicographic, solve_model
from optmesh.formulations.backend.validation import active_objective
from optmesh.formulations.builder import Model
from optmesh.problems.kinds import Plan, Sense, kind_of
from optmesh.problems.verdict import round_significant
from optmesh.solving.model_origin import ModelOrigin
from optmesh.solving.registry import find_form

# A solver's value counts as an integer if it is this close to one.
_INTEGRALITY_TOLERANCE = 1e-4

# A smaller change of an objective near 0 is rounding noise.
_NOISE = 1e-8
# The share of the time for the solver. The rest is kept for refining and checking its solution.
SOLVING_SHARE = 0.9

_CHANGED_MODEL = "that satisfy the model's constraints"
_NOT_REFINED = (
    "the solver's solution could not be refined, so its traffic may take needless detours"
)
_OTHER_OBJECTIVE = (
    "the model has an objective of its own, whose value is the metric model_objective; the "
    "result's objective is the instance's, and has no bound"
)


class ModelSolver(ABC):
    """Solves a model from ``build_model``, whatever the user has added to it or changed in it.

    Each kind has a subclass in ``<kind>/model_solver.py``, which reads a plan from the variables,
    and may override the other steps.

    Attributes
    ----------
    model, origin, changes
        The model, what is known of it from when it was built, and how it differs from that.
    solver
        The name of the solver.
    run
        The run that receives the plan, the bound and the notes.
    """

    def __init__(self, model: Model, origin: ModelOrigin, solver: str, run: Run) -> None:
        self.model = model
        self.origin = origin
        self.changes = origin.changes_in(model)
        self.solver = solver
        self.run = run

    # The steps that differ between the kinds

    @abstractmethod
    def read_plan(self) -> Plan:
        """Return the plan that the model's variables hold, with all of its traffic."""

    def optimize(self) -> SolveOutcome:
        """Solve the model within the run's time, and leave the best solution in its variables."""
        clock = self.run.clock.portion(SOLVING_SHARE)
        return solve_model(self.model, clock, self.solver, self._record_progress)

    def tie_breakers(self) -> list[Any]:
        """Return expressions to maximise in turn, to choose among equally good solutions."""
        return []

    def refine(self, clock: Clock) -> None:
        """Choose among the best solutions, while integer and nonlinear parts keep their values.

        This takes out detours and loops that no constraint asks for. It also solves for the traffic
        to a finer tolerance than a MILP solver does. If it fails, the solution stays as it is.
        """
        model = self.model
        tie_breakers = self.tie_breakers()
        if self.changes.has_other_objective:
            sign = 1 if self.origin.maximize else -1
            tie_breakers.insert(0, sign * self.origin.objective)
        termination = "stopped"
        with (
            suppress(OutOfTimeError, NumericalRangeError),
            _only_linear_part_free(model, self.changes.nonlinear_items()),
            _undone_if_worse(model),
        ):
            termination = solve_lexicographic(model, tie_breakers, clock)
        if termination != "optimal":
            self.run.note_failure(_NOT_REFINED)

    def to_objective(self, value: float) -> float:
        """Convert a value of the model's original objective into the units of a result."""
        return value

    def why_no_proof(self) -> str | None:
        """Say why the solver's bound or infeasibility would prove nothing, or return None."""
        return None

    # The steps that all kinds share

    def solve(self) -> None:
        """Offer the model's solution to the run, and report what its bound proves."""
        run = self.run
        run.stage = "solving the model"
        outcome = self.optimize()
        run.note_failure(outcome.failure)
        if outcome.termination == "infeasible":
            raise self._no_solution_error()
        try:
            if outcome.objective is not None:
                self._offer_solution()
        finally:
            self._report_bound(outcome.bound)

    def _offer_solution(self) -> None:
        self._require_integers()
        self.run.stage = "reading the plan"
        self.refine(self.run.finishing_clock())
        self.run.offer(self.read_plan())
        value = pyo.value(active_objective(self.model))
        self.run.metrics["model_objective"] = round_significant(value)
        if self.changes.has_other_objective:
            self.run.notes.append(_OTHER_OBJECTIVE)

    def _require_integers(self) -> None:
        """Refuse a solution in which a decision is fractional, because the user has relaxed it."""
        for variable in self.origin.integer_variables():
            value = variable.value or 0.0
            if abs(value - round(value)) > _INTEGRALITY_TOLERANCE:
                name = make_printable(variable.name)
                raise RejectedPlanError(f"the solution is no plan, because {name} is {value:.4g}")

    def _report_bound(self, model_bound: float | None) -> None:
        """Give the bound to the run, as the instance's only if the model is the exact one."""
        run = self.run
        reason = self.why_no_proof()
        if reason is not None:
            run.notes.append(f"no bound is given, because {reason}")
            return
        if model_bound is None:
            return
        run.metrics["model_bound"] = round_significant(model_bound)
        if self.changes.has_other_objective:
            return
        bound = self.to_objective(model_bound)
        condition = self._condition()
        sense = kind_of(self.origin.instance).sense
        if condition is None:
            run.prove(bound)
        elif run.objective is not None and beats_bound(sense, run.objective, bound):
            run.notes.append(
                "no bound is given, because the model's constraints make its objective worse than "
                "the plan really is"
            )
        else:
            run.prove_conditional(bound, condition)

    def _condition(self) -> str | None:
        """Describe the plans that the model covers, or return None if it covers all of them."""
        _, form = find_form(self.origin.instance.problem.kind, self.origin.form)
        if not self.changes.may_have_other_solutions:
            return form.condition
        if form.condition is None:
            return _CHANGED_MODEL
        return f"{form.condition} {_CHANGED_MODEL}"

    def _no_solution_error(self) -> NoPlanError:
        """Return the error for an infeasible model. It is a proof only for the exact model."""
        reason = self.why_no_proof()
        if reason is not None:
            return NoPlanError(f"the model has no solution, but that proves nothing: {reason}")
        condition = self._condition()
        if condition is not None:
            return NoPlanError(f"there are no plans {condition}")
        return InfeasibleError("the exact model has no solution; the method exact says why")

    def _record_progress(self, outcome: SolveOutcome) -> None:
        # If a rule was taken out, a solution may be better than any plan, so it is not shown.
        if self.changes.has_other_objective or self.changes.has_changed_rules:
            return
        if outcome.objective is not None:
            self.run.record(self.to_objective(outcome.objective))


@contextmanager
def _undone_if_worse(model: Model) -> Iterator[None]:
    """Restore the values of the variables if the block has made the objective clearly worse."""
    objective = active_objective(model)
    sense: Sense = "max" if objective.sense == pyo.maximize else "min"
    value_before = pyo.value(objective)
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    yield
    value_after = pyo.value(objective)
    if beats_bound(sense, value_before, value_after) and abs(value_before - value_after) > _NOISE:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)


@contextmanager
def _only_linear_part_free(model: Model, nonlinear_items: list[Any]) -> Iterator[None]:
    """Make a model linear until the block ends, by fixing variables at their present values.

    These are the integer variables, and all variables of the nonlinear items. A constraint among
    those items is switched off, since it may hold only within its solver's tolerance.
    """
    variables = ComponentSet(
        variable for variable in model.component_data_objects(pyo.Var) if variable.is_integer()
    )
    for item in nonlinear_items:
        variables.update(identify_variables(item.expr))
    to_fix = [each for each in variables if not each.fixed and each.value is not None]
    rows = [item for item in nonlinear_items if item.ctype is pyo.Constraint and item.active]
    for variable in to_fix:
        variable.fix(variable.value, skip_validation=True)
    for row in rows:
        row.deactivate()
    try:
        yield
    finally:
        for variable in to_fix:
            variable.unfix()
        for row in rows:
            row.activate()
