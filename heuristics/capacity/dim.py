"""Decremental interface management (DIM), as section VII of Lin, Hsieh and Huang describes it."""

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.base.errors import NotApplicableError
from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.common import (
    IDLE_AIRTIME,
    finish_with,
    require_given_gateways,
    require_unrestricted_channels,
)
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.problems.instance import Instance
from optmesh.problems.verdict import round_significant

# Objectives that agree in this many significant digits count as equal.
_COMPARED_DIGITS = 8


def dim(instance: Instance, options: Record, run: Run) -> None:
    """Start with every channel at every router, and take radios away until the total is met."""
    data = data_of(instance)
    require_unrestricted_channels(data, "dim")
    require_given_gateways(data, "dim")
    if data.total_radios is None:
        cause = "dim does not apply: it needs total_radios, not radios per router"
        raise NotApplicableError(cause, ("problem",))
    fitness = Fitness(data, run.clock)
    tuned = np.ones(data.shape, dtype=bool)
    assignment = Assignment(tuned=tuned, gateways=data.fixed_gateways)
    while tuned.sum() > data.total_radios:
        run.stage = f"{tuned.sum()} radios left"
        if fitness(assignment) == INFEASIBLE:
            raise NoPlanError(f"with {tuned.sum()} radios left, dim cannot carry the lower demands")
        radio_airtime = data.sum_at_routers(fitness.airtime())
        idle = _idle_radios(tuned, radio_airtime)
        if idle.any():
            tuned[idle] = False
        else:
            tuned[_least_useful_radio(assignment, radio_airtime, fitness)] = False
    finish_with(data, assignment, run)


def _idle_radios(tuned: Bools, radio_airtime: Floats) -> Bools:
    """Return a mask of the radios without traffic, except that every router keeps one radio."""
    idle = tuned & (radio_airtime < IDLE_AIRTIME)
    all_idle = (idle == tuned).all(axis=1)
    first_channel = tuned[all_idle].argmax(axis=1)
    idle[all_idle, first_channel] = False
    return idle


def _least_useful_radio(
    assignment: Assignment, radio_airtime: Floats, fitness: Fitness
) -> tuple[int, int]:
    """Return the router and channel of the radio whose removal leaves the best objective.

    Among equally good ones it is the least busy. A router's last radio is never chosen.
    """

    def rank(radio: tuple[int, int]) -> tuple[float, float]:
        tuned = assignment.tuned.copy()
        tuned[radio] = False
        objective = fitness(Assignment(tuned=tuned, gateways=assignment.gateways))
        return round_significant(objective, _COMPARED_DIGITS), -radio_airtime[radio]

    removable = assignment.tuned & (assignment.tuned.sum(axis=1, keepdims=True) > 1)
    return max(((router, channel) for router, channel in np.argwhere(removable)), key=rank)
