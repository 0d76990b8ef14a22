"""The entry points of ``auto``, ``exact`` and ``single-channel``, and of the exported model."""

import numpy as np

from optmesh.base.clock import Clock
from optmesh.base.errors import InputError, raise_if_rejected
from optmesh.base.records import Record
from optmesh.core.run import InfeasibleError, Run
from optmesh.formulations.builder import Model
from optmesh.formulations.linksets.enumeration import enumerate_link_sets
from optmesh.formulations.linksets.members import add_members
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.formulations.topology.joint import joint_model
from optmesh.heuristics.topology.relays import data_with_relays
from optmesh.problems.instance import Instance
from optmesh.problems.topology.checker import channel_violations
from optmesh.problems.topology.data import TopologyData, data_of
from optmesh.problems.topology.plan import TopologyPlan
from optmesh.solving.strategy import ExactOptions, Strategy
from optmesh.solving.topology.bounds import MAX_FEASIBLE_LINK_SETS
from optmesh.solving.topology.optimizer import Optimizer
from optmesh.solving.topology.scheduling import offer_best_schedule


def auto(instance: Instance, options: Record, run: Run) -> None:
    """Add relays if they are needed, and search for the best plan and a bound."""
    data = data_with_relays(instance, run.finishing_clock())
    Optimizer(data, run, Strategy()).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """Solve the instance as it is. Without relays, it may be infeasible."""
    data = data_of(instance)
    reason = _why_not_connected(data)
    if reason is not None:
        raise InfeasibleError(f"{reason}; the methods auto and fitc add relays to repair this")
    Optimizer(data, run, options.strategy).optimize()


def single_channel(instance: Instance, options: Record, run: Run) -> None:
    """Give every router only the first channel, and find the best routes and schedule."""
    data = data_with_relays(instance, run.finishing_clock())
    tuned = np.zeros(data.assignment_shape, dtype=bool)
    tuned[:, 0] = True
    offer_best_schedule(data, tuned, run)


def complete_plan(instance: Instance, plan: TopologyPlan, run: Run) -> None:
    """Offer the best routes and schedule for a plan that has only channels and any relays."""
    raise_if_rejected(channel_violations(instance, plan))
    data = data_of(instance, plan.relays)
    offer_best_schedule(data, data.assignment_of(plan), run)


def build_joint_model(instance: Instance) -> Model:
    """Return the exact MILP with all its link sets, for ``build_model`` and ``optmesh export``.

    Raises
    ------
    InputError
        If the links are not K-connected, or there are too many link sets to list.
    """
    data = data_of(instance)
    reason = _why_not_connected(data)
    if reason is not None:
        raise InputError(f"there is no model, since {reason}")
    link_sets = enumerate_link_sets(LinkSetPool(data.signals), MAX_FEASIBLE_LINK_SETS, Clock())
    if link_sets is None:
        raise InputError(
            "the exact model cannot be built, because the network has more than the limit of "
            f"{MAX_FEASIBLE_LINK_SETS:,} feasible link sets"
        )
    model = joint_model(data, link_sets, use_all_radios=False)
    add_members(model, data.signals, link_sets)
    return model


def _why_not_connected(data: TopologyData) -> str | None:
    """Say why no channels can make the network K-connected, or return None if some can."""
    if data.small_cut is None:
        return None
    return f"the links are not {data.connectivity}-connected: {data.describe_cut(data.small_cut)}"
