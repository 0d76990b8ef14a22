"""auto and exact, and the models that users get."""

from optmesh.base.errors import InputError
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.formulations.builder import Model
from optmesh.formulations.reconfiguration.linear import linear_model
from optmesh.formulations.reconfiguration.nonlinear import nonlinear_model
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import ReconfigurationData, data_of
from optmesh.problems.reconfiguration.remarks import why_infeasible
from optmesh.solving.reconfiguration.counting_bounds import least_terms
from optmesh.solving.reconfiguration.optimizer import Optimizer
from optmesh.solving.strategy import ExactOptions, Strategy


def auto(instance: Instance, options: Record, run: Run) -> None:
    Optimizer(data_of(instance), run, Strategy()).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    Optimizer(data_of(instance), run, options.strategy).optimize()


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
