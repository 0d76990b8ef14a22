"""Simulated annealing over channels and gateways, with the routing LP as the objective."""

import math
import random
from contextlib import suppress

from optmesh.clock import Clock, OutOfTimeError
from optmesh.formulations.capacity_fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.moves import Moves
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.run import CLOSED_GAP, Run

# Temperatures, as shares of the best objective.
_HOT, _COLD = 0.02, 0.001
_FIRST_STEPS_PER_ROUTER = 10


def anneal(
    data: CapacityData, start: Assignment, run: Run, clock: Clock, patience: float = math.inf
) -> tuple[Assignment, float]:
    """Cool again and again from the best assignment, each time half as fast.

    It ends with the clock, at the run's bound, or after `patience` coolings in a row that
    bring nothing. The steps do not depend on the clock, so a seed repeats them.
    """
    search = _Search(data, start, run, clock)
    steps, fruitless = _FIRST_STEPS_PER_ROUTER * data.shape[0], 0
    with suppress(OutOfTimeError):
        while fruitless < patience and not search.finished():
            fruitless = 0 if search.cool(steps) else fruitless + 1
            steps *= 2
    return search.best, search.highest


class _Search:
    def __init__(self, data: CapacityData, start: Assignment, run: Run, clock: Clock) -> None:
        self._data, self._run = data, run
        self._fitness = Fitness(data, clock)
        self._rng = random.Random(int(run.rng.integers(2**63)))
        self.best, self.highest = start, -math.inf

    def finished(self) -> bool:
        bound = self._run.bound
        return bound is not None and self.highest >= bound * (1 - CLOSED_GAP / 2)

    def cool(self, steps: int) -> bool:
        """One cooling from the best assignment. True if it found a better one."""
        value = before = self.highest = self._fitness(self.best)
        if value == INFEASIBLE:  # Feasible only within another model's tolerance.
            raise OutOfTimeError
        moves = self._moves(self.best)
        for step in range(steps):
            self._fitness.clock.check()
            if self.finished():
                break
            if (candidate := moves.propose()) is None:
                continue
            temperature = self.highest * _HOT * (_COLD / _HOT) ** (step / steps)
            tolerated = temperature * self._rng.expovariate(1)
            if (reached := self._fitness(candidate)) >= value - tolerated:
                value, moves = reached, self._moves(candidate)
                if value > self.highest * (1 + 1e-9):
                    self.best, self.highest = candidate, value
                    self._run.record(value)
        return self.highest > before

    def _moves(self, assignment: Assignment) -> Moves:
        """The moves from the assignment that was evaluated last."""
        routing = self._fitness.airtime(), self._fitness.pressure()
        return Moves(self._data, assignment, *routing, self._rng)
