"""The congested region of a plan, whose exact solution bounds the whole network."""

import numpy as np

from optmesh.clock import Clock
from optmesh.formulations.capacity_fitness import INFEASIBLE, Fitness
from optmesh.problems.capacity.data import Assignment, CapacityData


def by_congestion(data: CapacityData, assignment: Assignment, clock: Clock) -> list[int]:
    """All routers: first those whose traffic fills the bottlenecks, then busy ones near them."""
    fitness = Fitness(data, clock)
    if fitness(assignment) == INFEASIBLE:
        return list(range(data.shape[0]))
    airtime = fitness.airtime()
    felt = data.sum_at_routers(data.sum_around_links(fitness.pressure()) * airtime).sum(axis=1)
    felt /= felt.max() or 1.0
    hops = data.mesh.hops_to_nearest(felt >= 0.1 * felt.max())
    busy = data.sum_at_routers(airtime).sum(axis=1)
    return list(np.argsort(-felt - busy / (1 + hops) ** 2, kind="stable").tolist())
