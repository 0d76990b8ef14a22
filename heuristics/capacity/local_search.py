"""A local search over channels and gateways, which solves the fitness LP at every step.

Its steps are far slower than those of the traffic annealing, but they see the true objective. So
it serves to improve the annealing's result. ``local_search_moves.py`` has its neighbourhood.
"""

import random
from collections.abc import Iterator

from numpy.random import Generator

from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.common import improves_on
from optmesh.heuristics.capacity.local_search_moves import Neighbourhood
from optmesh.problems.capacity.data import Assignment, CapacityData

# The temperature, as a share of the best objective so far. The values were tuned.
_FIRST_TEMPERATURE = 0.005
_LAST_TEMPERATURE = 0.0005


def local_search(
    data: CapacityData, start: Assignment, fitness: Fitness, steps: int, generator: Generator
) -> Iterator[tuple[float, Assignment]]:
    """Search from an assignment by simulated annealing at a low temperature.

    It yields the objective and the assignment of the start, and then of each new best one. At each
    yield, ``fitness`` still holds the routing of that assignment. If the start is infeasible,
    nothing is yielded.
    """
    rng = random.Random(int(generator.integers(2**63)))
    value = fitness(start)
    if value == INFEASIBLE:
        return
    best_value = value
    neighbourhood = Neighbourhood(data, start, fitness.airtime(), fitness.contention_duals(), rng)
    yield value, start
    for step in range(steps):
        candidate = neighbourhood.propose()
        if candidate is None:
            continue
        cooling = (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** (step / steps)
        temperature = best_value * _FIRST_TEMPERATURE * cooling
        candidate_value = fitness(candidate)
        # The Metropolis rule: a loss of d is accepted with the probability exp(-d / temperature).
        if candidate_value < value - temperature * rng.expovariate(1):
            continue
        value = candidate_value
        neighbourhood = Neighbourhood(
            data, candidate, fitness.airtime(), fitness.contention_duals(), rng
        )
        if improves_on(value, best_value):
            best_value = value
            yield value, candidate
