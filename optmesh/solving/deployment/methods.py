"""The entry points that ``kind.py`` names, apart from the baselines."""

from optmesh.core.run import Run
from optmesh.problems.deployment.data import data_of
from optmesh.problems.instance import Instance
from optmesh.solving.deployment.optimizer import Optimizer
from optmesh.solving.strategy import ExactOptions, SolverOptions, Strategy


def auto(instance: Instance, options: SolverOptions, run: Run) -> None:
    """Improve the plan and the bound of each island until they meet, or the time is up."""
    Optimizer(data_of(instance), run, Strategy(solver=options.solver)).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """Start as ``auto`` does, and then give the time to the MILP of each island, however large."""
    Optimizer(data_of(instance), run, options.strategy).optimize()
