"""auto, exact and single-channel, and the model that users get."""

import numpy as np

from optmesh.base.clock import Clock
from optmesh.base.compilation import compile_pending
from optmesh.base.errors import InputError, raise_if_rejected
from optmesh.base.records import Record
from optmesh.core.run import InfeasibleError, Run
from optmesh.formulations.builder import Model
from optmesh.formulations.linksets.listing import enumerate_link_sets
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.topology.joint import joint_model
from optmesh.heuristics.topology.relays import repaired
from optmesh.problems.instance import Instance
from optmesh.problems.topology.checker import channel_violations, tuned_in
from optmesh.problems.topology.data import TopologyData, data_of
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.solving.strategy import ExactOptions
from optmesh.solving.topology.optimizer import MOST_FEASIBLE_SETS, Optimizer
from optmesh.solving.topology.scheduling import offer_scheduled


def auto(instance: Instance, options: Record, run: Run) -> None:
    Optimizer(repaired(instance, run.finishing_clock()), run).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    data = data_of(instance)
    if cause := _not_connected(data):
        raise InfeasibleError(f"{cause}; the methods auto and fitc add relays")
    Optimizer(data, run, options.solver).optimize(options.warm_start, exact=True)


def single_channel(instance: Instance, options: Record, run: Run) -> None:
    """Every router on the first channel alone, with the best routes and schedule."""
    data = repaired(instance, run.finishing_clock())
    offer_scheduled(data, np.tile(np.arange(data.shape[1]) == 0, (data.shape[0], 1)), run)


def complete(instance: Instance, plan: TopologyPlan, run: Run) -> None:
    raise_if_rejected(channel_violations(instance, plan))
    data = data_of(instance, plan.relays)
    offer_scheduled(data, tuned_in(data, plan), run)


def joint(instance: Instance) -> Model:
    data = data_of(instance)
    if cause := _not_connected(data):
        raise InputError(f"there is no model, since {cause}")
    compile_pending()
    if (
        sets := enumerate_link_sets(LinkSetPool(data.signals), MOST_FEASIBLE_SETS, Clock())
    ) is None:
        cause = f"more than the limit of {MOST_FEASIBLE_SETS:,} link sets are feasible"
        raise InputError(f"the exact model cannot be written out: {cause}")
    return joint_model(data, sets)


def _not_connected(data: TopologyData) -> str | None:
    return (
        data.cut and f"the links are not {data.connectivity}-connected: {data.described(data.cut)}"
    )
