"""Simulated annealing over channels and gateways, with the routing LP as the objective."""

import random
from collections.abc import Iterator

from numpy.random import Generator

from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.moves import Moves
from optmesh.problems.capacity.data import Assignment, CapacityData

# Temperatures, as shares of the objective.
_HOT, _COLD = 0.005, 0.0005


def polish(
    data: CapacityData, start: Assignment, fitness: Fitness, steps: int, generator: Generator
) -> Iterator[tuple[float, Assignment]]:
    """One cooling. Yields the start with its value, and then each better assignment."""
    rng = random.Random(int(generator.integers(2**63)))
    if (value := fitness(start)) == INFEASIBLE:
        return
    highest, moves = value, Moves(data, start, fitness.airtime(), fitness.pressure(), rng)
    yield value, start
    for step in range(steps):
        if (candidate := moves.propose()) is None:
            continue
        temperature = highest * _HOT * (_COLD / _HOT) ** (step / steps)
        if (reached := fitness(candidate)) >= value - temperature * rng.expovariate(1):
            value = reached
            moves = Moves(data, candidate, fitness.airtime(), fitness.pressure(), rng)
            if value > highest * (1 + 1e-9):
                highest = value
                yield value, candidate
