"""Decremental interface management, as section VII of Lin, Hsieh and Huang describes it."""

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.base.errors import NotApplicableError
from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.common import finish, require_plain
from optmesh.problems.capacity.data import Assignment, data_of
from optmesh.problems.instance import Instance
from optmesh.problems.verdict import round_significant


def dim(instance: Instance, options: Record, run: Run) -> None:
    """Start with every channel at every router, and take radios away until the total is met."""
    data = data_of(instance)
    require_plain(data, "dim")
    if data.total_radios is None:
        cause = "dim does not apply: it needs total_radios, not radios per router"
        raise NotApplicableError(cause, ("problem",))
    fitness = Fitness(data, run.clock)
    assignment = Assignment(np.ones(data.shape, dtype=bool), data.fixed_gateways)
    while (radios := assignment.tuned.sum()) > data.total_radios:
        run.stage = f"{radios} radios left"
        if fitness(assignment) == INFEASIBLE:
            raise NoPlanError(f"with {radios} radios left, dim cannot carry the lower demands")
        busy = data.sum_at_routers(fitness.airtime())
        if not remove_idle(assignment.tuned, busy):
            assignment.tuned[least_useful(assignment, busy, fitness)] = False
    finish(data, assignment, run)


def remove_idle(tuned: Bools, busy: Floats) -> bool:
    """Take away the radios without traffic, but no router's last. False if there are none."""
    idle = tuned & (busy < 1e-9)
    silent = (idle == tuned).all(axis=1)
    idle[silent, tuned[silent].argmax(axis=1)] = False
    tuned &= ~idle
    return bool(idle.any())


def least_useful(assignment: Assignment, busy: Floats, fitness: Fitness) -> tuple[int, int]:
    """The radio whose loss leaves the best objective; of equals, the least busy."""

    def without(radio: tuple[int, int]) -> tuple[float, float]:
        tuned = assignment.tuned.copy()
        tuned[radio] = False
        return round_significant(fitness(Assignment(tuned, assignment.gateways)), 8), -busy[radio]

    spare = assignment.tuned & (assignment.tuned.sum(axis=1, keepdims=True) > 1)
    return max(((router, channel) for router, channel in np.argwhere(spare)), key=without)
