"""The best gateways for the channels that a network currently runs."""

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import InputError
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.formulations.capacity.joint import chosen_assignment, joint_model, warm_start
from optmesh.heuristics.capacity.common import improves_on
from optmesh.heuristics.capacity.starts import first_gateways
from optmesh.network.fields import Channel
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance

# Up to this many placements, it is quicker to solve a routing LP for each than to solve the MILP.
MAX_LISTED_PLACEMENTS = 500


class Placement(NamedTuple):
    """For each router whether it is a gateway, and whether the time sufficed to find the best."""

    gateways: Bools
    is_best: bool


def place_gateways(
    instance: Instance, radios: Mapping[str, tuple[Channel, ...]], clock: Clock
) -> Placement:
    """Place the instance's number of gateways, given the channels of every router."""
    data = data_of(instance)
    start = Assignment(
        tuned=data.channel_mask(radios[router] for router in data.mesh.ids),
        gateways=first_gateways(data),
    )
    if math.comb(data.router_count, int(start.gateways.sum())) <= MAX_LISTED_PLACEMENTS:
        return _try_every_placement(data, start, clock)
    return _solve_milp(CapacityData(_fix_channels(instance, radios)), start, clock)


def _try_every_placement(data: CapacityData, start: Assignment, clock: Clock) -> Placement:
    best = start.gateways
    with suppress(OutOfTimeError):
        fitness = Fitness(data, clock)
        best_value = fitness(start)
        for routers in combinations(range(data.router_count), int(start.gateways.sum())):
            gateways = np.isin(np.arange(data.router_count), routers)
            value = fitness(Assignment(tuned=start.tuned, gateways=gateways))
            if improves_on(value, best_value):
                best, best_value = gateways, value
        return Placement(gateways=best, is_best=True)
    return Placement(gateways=best, is_best=False)


def _solve_milp(data: CapacityData, start: Assignment, clock: Clock) -> Placement:
    """Solve the joint MILP of an instance in which only the gateways are left to choose."""
    try:
        model = joint_model(data, clock)
    except (OutOfTimeError, InputError):  # An InputError says that the model is too large.
        return Placement(gateways=start.gateways, is_best=False)
    warm_start(model, data, start)
    outcome = solve_model(model, clock, HIGHS)
    found = start if outcome.objective is None else chosen_assignment(model)
    return Placement(gateways=found.gateways, is_best=outcome.termination != "stopped")


def _fix_channels(instance: Instance, radios: Mapping[str, tuple[Channel, ...]]) -> Instance:
    """Return the instance in which each router must have these channels, and may have no other."""
    network = instance.network
    nodes = [
        node.replace(fixed_channels=radios[node.id], allowed_channels=radios[node.id])
        for node in network.nodes
    ]
    return instance.replace(network=network.replace(nodes=nodes))
