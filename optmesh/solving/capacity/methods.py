"""The entry points that ``kind.py`` names, apart from the heuristics."""

from optmesh.base.errors import raise_if_rejected
from optmesh.base.records import Record
from optmesh.core.run import InfeasibleError, NoPlanError, Run
from optmesh.formulations.builder import Model
from optmesh.formulations.capacity.joint import joint_model, require_buildable
from optmesh.formulations.capacity.per_router import per_router_model
from optmesh.formulations.capacity.routing import add_given_channels, routing_model
from optmesh.heuristics.capacity.common import (
    common_channel_assignment,
    finish_with,
    require_unrestricted_channels,
    route_and_offer,
)
from optmesh.heuristics.capacity.starts import single_channel_instance
from optmesh.problems.capacity.checker import assignment_violations
from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.instance import Instance
from optmesh.solving.capacity.decisions import CapacityDecisions
from optmesh.solving.capacity.optimizer import Optimizer
from optmesh.solving.strategy import ExactOptions, SolverOptions, Strategy

_ONE_CHANNEL_FAILS = "one channel cannot carry the lower demands"


def auto(instance: Instance, options: SolverOptions, run: Run) -> None:
    """Improve the plan and the bound until they meet, or the time is up."""
    Optimizer(instance, run, Strategy(solver=options.solver)).optimize()


def exact(instance: Instance, options: ExactOptions, run: Run) -> None:
    """Start as ``auto`` does, and then give most of the time to branch and bound."""
    require_buildable(data_of(instance))
    Optimizer(instance, run, options.strategy).optimize()


def single_channel(instance: Instance, options: Record, run: Run) -> None:
    """Put all routers on one channel, with the best routing and, if they are open, gateways."""
    data = data_of(instance)
    require_unrestricted_channels(data, "single-channel")
    if not data.place_gateways:
        assignment = common_channel_assignment(data, data.fixed_gateways)
        if route_and_offer(data, assignment, run) is None:
            raise NoPlanError(_ONE_CHANNEL_FAILS)
        return
    one_channel = single_channel_instance(instance)
    try:
        with run.restricted_to(one_channel) as inner_run:
            Optimizer(one_channel, inner_run, Strategy(exact=True)).optimize()
    except InfeasibleError:
        # This proves nothing about the instance with all its channels.
        raise NoPlanError(_ONE_CHANNEL_FAILS) from None


def complete_plan(instance: Instance, plan: CapacityPlan, run: Run) -> None:
    """Offer the best routing on the channels of a plan that a user's method has left unrouted.

    If the plan names no gateways, it gets those of the instance.
    """
    data = data_of(instance)
    decisions = CapacityDecisions.from_plan(dict(plan))
    raise_if_rejected(assignment_violations(data, decisions.unrouted_plan(data)))
    finish_with(data, decisions.assignment(data), run)


def build_joint_model(instance: Instance) -> Model:
    """Build the form ``joint``: the MILP of the whole problem."""
    return joint_model(data_of(instance))


def build_fitness_model(instance: Instance, decisions: CapacityDecisions) -> Model:
    """Build the form ``fitness``: the routing LP, with one flow for each way."""
    data = data_of(instance)
    assignment = decisions.assignment(data)
    model = routing_model(data, assignment)
    add_given_channels(model, data, assignment.tuned)
    return model


def build_per_router_model(instance: Instance, decisions: CapacityDecisions) -> Model:
    """Build the form ``fitness-per-router``: the routing LP as the GA's paper states it."""
    data = data_of(instance)
    return per_router_model(data, decisions.assignment(data))
