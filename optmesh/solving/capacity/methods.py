"""auto, exact and single-channel, and the model that users get."""

import numpy as np

from optmesh.base.errors import raise_if_rejected
from optmesh.base.records import Record
from optmesh.core.run import InfeasibleError, NoPlanError, Run
from optmesh.formulations.builder import Model
from optmesh.formulations.capacity.joint import joint_model, require_buildable
from optmesh.heuristics.capacity.common import (
    common_channel,
    finish,
    offer_routed,
    require_free_channels,
)
from optmesh.heuristics.capacity.starts import on_one_channel
from optmesh.problems.capacity.checker import channel_violations
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance
from optmesh.solving.capacity.optimizer import Optimizer
from optmesh.solving.strategy import ExactOptions, SolverOptions, Strategy


def auto(instance: Instance, options: SolverOptions, run: Run) -> None:
    Optimizer(instance, run, Strategy(solver=options.solver)).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """The joint MILP, with most of the time."""
    require_buildable(data_of(instance))
    Optimizer(instance, run, options.strategy).optimize()


def single_channel(instance: Instance, options: Record, run: Run) -> None:
    """Every router on one channel, with the best routing and, if they are open, gateways."""
    data = data_of(instance)
    require_free_channels(data, "single-channel")
    if data.place_gateways:
        narrow = on_one_channel(instance)
        try:
            with run.restricted_to(narrow) as placing:
                Optimizer(narrow, placing, Strategy(exact=True)).optimize()
        except InfeasibleError:
            raise NoPlanError("one channel cannot carry the lower demands") from None
    elif not offer_routed(data, common_channel(data, data.fixed_gateways), run):
        raise NoPlanError("one channel cannot carry the lower demands")


def complete(instance: Instance, plan: CapacityPlan, run: Run) -> None:
    data = data_of(instance)
    fixed = [data.mesh.ids[router] for router in np.flatnonzero(data.fixed_gateways)]
    plan = plan.replace(gateways=plan.gateways or fixed)
    raise_if_rejected(channel_violations(data, plan))
    usage = Usage(data, plan)
    finish(data, Assignment(usage.tuned, usage.gateways), run)


def joint(instance: Instance) -> Model:
    return joint_model(data_of(instance))
