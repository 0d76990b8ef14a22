"""auto and exact, and the models that users get."""

import math

from pydantic import Field

from optmesh.errors import InputError
from optmesh.formulations.building import Model
from optmesh.formulations.outside import HIGHS, SolverName
from optmesh.formulations.reconfiguration_linear import linear_model
from optmesh.formulations.reconfiguration_minlp import nonlinear_model
from optmesh.formulations.reconfiguration_routes import model_terms
from optmesh.heuristics.reconfiguration.counting import least_terms
from optmesh.heuristics.reconfiguration.optimizer import Optimizer, Strategy
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import ReconfigurationData, data_of
from optmesh.problems.reconfiguration.remarks import why_infeasible
from optmesh.records import Record
from optmesh.run import Run

_MILP_TERMS_PER_SECOND = 10_000


class ExactOptions(Record):
    solver: SolverName = Field(default=HIGHS, description="the Pyomo solver for the MILP")
    warm_start: bool = Field(default=True, description="anneal SA-JRCA's plan before the MILP")


def auto(instance: Instance, options: Record, run: Run) -> None:
    data = data_of(instance)
    small = model_terms(data) <= _MILP_TERMS_PER_SECOND * min(max(run.clock.remaining, 10), 100)
    strategy = Strategy(0.5, patience=4, milp=True) if small else Strategy(1, math.inf, milp=False)
    Optimizer(data, run, strategy).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    strategy = Strategy(0.1 * options.warm_start, patience=4, milp=True, solver=options.solver)
    Optimizer(data_of(instance), run, strategy).optimize()


def linear(instance: Instance) -> Model:
    data = _with_a_model(instance)
    return linear_model(data, data.goal, least_terms(data))


def nonlinear(instance: Instance) -> Model:
    return nonlinear_model(_with_a_model(instance))


def _with_a_model(instance: Instance) -> ReconfigurationData:
    data = data_of(instance)
    if cause := why_infeasible(instance) if data.targets else "no flow has to cross a link":
        raise InputError(f"there is no model, since {cause}")
    return data
