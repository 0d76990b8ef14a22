"""Solving a model's linear relaxation afresh, with the dual values that column generation needs."""

from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from scipy.sparse import csr_array

from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.base.errors import NumericalRangeError
from optmesh.formulations.backend.highs import PLAN_FEASIBILITY_TOLERANCE, Highs
from optmesh.formulations.backend.matrix import ScaledModel
from optmesh.formulations.builder import Model


class DualSolution:
    """The optimum of a linear relaxation, in the model's units.

    The signs are those of a maximisation, whatever the sense of the objective.

    Attributes
    ----------
    objective
        The optimal value.
    maximize
        Whether the objective is maximised.
    duals
        By constraint, how much the objective improves per unit by which its bound rises.
    reduced_costs
        By variable that is not fixed, how much the objective would improve per unit by which it
        rises, at those duals.
    """

    def __init__(self, scaled: ScaledModel, highs: Highs) -> None:
        program = scaled.program
        self.objective = scaled.unscaled(highs.objective())
        self.maximize = program.maximize
        scale = scaled.objective_scale if program.maximize else -scaled.objective_scale
        duals = highs.duals()
        shape = (len(program.row_lower), len(program.cost))
        matrix = csr_array((program.values, program.columns, program.starts), shape=shape)
        reduced_costs = (program.cost - duals @ matrix) * scale / scaled.column_scale
        self.duals = ComponentMap(zip(scaled.rows, duals * scale / scaled.row_scale, strict=True))
        self.reduced_costs = ComponentMap(zip(scaled.variables, reduced_costs, strict=True))


def solve_relaxation(model: Model, clock: Clock, minimize: Any = None) -> DualSolution | None:
    """Solve a model without its integrality, and return None if even that is infeasible.

    The continuous variables then hold the solution. ``minimize`` is an expression to minimise in
    place of the model's objective. This raises ``OutOfTimeError`` if the clock expires.
    """
    scaled = ScaledModel(model, clock)
    if minimize is not None:
        scaled.set_objective(minimize, maximize=False)
    highs = Highs(primal_feasibility_tolerance=PLAN_FEASIBILITY_TOLERANCE)
    while True:
        relaxation = scaled.program._replace(integer=np.zeros_like(scaled.program.integer))
        termination = highs.optimize(relaxation, clock)
        if termination == "infeasible":
            return None
        if termination == "stopped":
            failure = highs.failure()
            raise OutOfTimeError if failure is None else SolverFailedError(failure)
        if scaled.resolves(highs.objective()):
            break
        if not scaled.magnify_objective(highs.objective()):
            raise NumericalRangeError("the coefficients of the objective are too far apart")
    scaled.load_solution(highs.values())
    return DualSolution(scaled, highs)
