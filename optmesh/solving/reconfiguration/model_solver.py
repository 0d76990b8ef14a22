"""Solving the forms ``linear`` and ``nonlinear`` for ``solve_model``."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables

from optmesh.base.clock import Clock
from optmesh.formulations.reconfiguration.values import read_configuration
from optmesh.heuristics.reconfiguration.plans import plan_of
from optmesh.problems.reconfiguration.data import ReconfigurationData, data_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.verdict import TOLERANCE
from optmesh.solving.model_solver import ModelSolver


class ReconfigurationModelSolver(ModelSolver):
    """Reads the routes, the links' channels and the routers' channels from the binaries."""

    @property
    def data(self) -> ReconfigurationData:
        """The arrays of the instance."""
        return data_of(self.origin.instance)

    def why_no_proof(self) -> str | None:
        """Distrust the solver if the weights of the objective are too far apart."""
        goal = self.data.goal
        solver_goal = goal.for_solver(np.ones(len(goal.weights)))
        if self.changes.has_other_objective or np.array_equal(solver_goal.weights, goal.weights):
            return None
        return "the weights are too far apart for the solver's tolerances; use order or limits"

    def refine(self, clock: Clock) -> None:
        """Leave the spare radios on their previous channels, wherever the constraints allow it.

        A radio without a loaded link costs nothing in the model, so the solver tunes it at random.
        """
        model = self.model
        wanted = plan_of(self.data, read_configuration(model, self.data)).radios
        rows_with = _rows_by_variable(model, model.tuned)
        # Radios are freed first, so that the radio limit leaves room for the others.
        for value in 0, 1:
            for (router, channel), tuned in model.tuned.items():
                if int(channel in wanted[router]) == value:
                    _set_if_allowed(tuned, value, rows_with[tuned])

    def read_plan(self) -> ReconfigurationPlan:
        """Return the model's routes and channels as a plan."""
        plan = plan_of(self.data, read_configuration(self.model, self.data))
        tuned_channels = defaultdict(list)
        for (router, channel), tuned in self.model.tuned.items():
            if tuned.value > 0.5:
                tuned_channels[router].append(channel)
        in_model = {router: tuned_channels[router] for router in self.model.routers}
        return plan.replace(radios={**plan.radios, **in_model})


def _rows_by_variable(model: Any, variables: Any) -> ComponentMap:
    """List, for each of some variables, the active constraints and objectives that contain it."""
    rows_with = ComponentMap((variable, []) for variable in variables.values())
    for row in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        for variable in identify_variables(row.expr):
            if variable in rows_with:
                rows_with[variable].append(row)
    return rows_with


def _set_if_allowed(variable: Any, value: int, rows: list[Any]) -> None:
    """Give a variable a value, unless that would violate a row or the objective depends on it."""
    lower, upper = variable.bounds
    is_in_bounds = (lower is None or lower <= value) and (upper is None or value <= upper)
    if variable.fixed or not is_in_bounds or any(row.ctype is pyo.Objective for row in rows):
        return
    previous = variable.value
    slacks_before = [row.slack() for row in rows]
    variable.set_value(value)
    try:
        # A row may lose its slack, but no more. The tolerance follows the row's own scale.
        is_allowed = all(
            row.slack() >= min(0.0, before) - TOLERANCE * abs(before - row.slack())
            for row, before in zip(rows, slacks_before, strict=True)
        )
    except (ArithmeticError, ValueError, TypeError):
        is_allowed = False  # A nonlinear row is undefined at this value.
    if not is_allowed:
        variable.set_value(previous, skip_validation=True)
