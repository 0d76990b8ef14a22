"""The entry points of ``auto`` and ``exact``, and of the models that ``build_model`` returns."""

from optmesh.base.errors import InputError
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.formulations.builder import Model
from optmesh.formulations.reconfiguration.linear import linear_model
from optmesh.formulations.reconfiguration.nonlinear import nonlinear_model
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import data_of
from optmesh.problems.reconfiguration.remarks import why_infeasible
from optmesh.solving.reconfiguration.counting_bounds import term_lower_bounds
from optmesh.solving.reconfiguration.optimizer import Optimizer
from optmesh.solving.strategy import ExactOptions, Strategy


def auto(instance: Instance, options: Record, run: Run) -> None:
    """Run the method ``auto``, which shares its time between annealing and proving a bound."""
    Optimizer(data_of(instance), run, Strategy()).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """Run the method ``exact``, which gives nearly all of its time to the MILP."""
    Optimizer(data_of(instance), run, options.strategy).optimize()


def build_linear_model(instance: Instance) -> Model:
    """Build the form ``linear``: the MILP that ``exact`` solves, but without a cutoff."""
    _require_model(instance)
    data = data_of(instance)
    return linear_model(data, data.goal, term_lower_bounds(data))


def build_nonlinear_model(instance: Instance) -> Model:
    """Build the form ``nonlinear``: the paper's MINLP."""
    _require_model(instance)
    return nonlinear_model(data_of(instance))


def _require_model(instance: Instance) -> None:
    """Raise an InputError if there is nothing to route, or a flow that cannot be routed."""
    if not data_of(instance).targets:
        raise InputError("there is no model, since no flow has to cross a link")
    reason = why_infeasible(instance)
    if reason is not None:
        raise InputError(f"there is no model, since {reason}")
