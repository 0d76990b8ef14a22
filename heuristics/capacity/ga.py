"""The genetic algorithm of Lin, Hsieh and Huang, "Applying Genetic Algorithms for Multiradio
Wireless Mesh Network Planning". docs/capacity-methods.md lists our departures from its text.
"""

import math
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NotApplicableError
from optmesh.base.records import Fraction, NonNegativeInt, PositiveInt, Record
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.heuristics.capacity.common import offer_routed, require_free_channels
from optmesh.heuristics.capacity.encodings import (
    BinaryEncoding,
    Chromosome,
    Encoding,
    IntegerEncoding,
)
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance

Population = Annotated[PositiveInt, Field(le=10_000)]

_CACHE_BYTES = 100_000_000
_ROUTING_PER_FITNESS = 4  # Time to keep back for making a plan of the best chromosome.


class GaOptions(Record):
    population: Population = Field(20, description="chromosomes in a generation (Q)")
    attempts: PositiveInt = Field(100, description="chromosomes tried for the first generation (M)")
    generations: NonNegativeInt = Field(300, description="generations to evolve (T)")
    crossover: Fraction = Field(0.9, description="share of the population that mates (p_c)")
    mutation: Fraction = Field(0.02, description="chance that a gene mutates (p_m)")
    common_channel: bool = Field(False, description="give all first chromosomes a common channel")
    cache: bool = Field(True, description="remember the fitness of chromosomes already seen")


def ga(instance: Instance, options: GaOptions, run: Run) -> None:
    data = data_of(instance)
    require_free_channels(data, "ga")
    encoding = encoding_for(data)
    judge = FitnessCache(encoding, Fitness(data, run.clock), options.cache)
    with suppress(OutOfTimeError):
        population, fitness = first_population(encoding, judge, options, run.rng)
        _record(run, 0, fitness)
        for generation in range(1, options.generations + 1):
            population = offspring(population, fitness, encoding, options, run.rng)
            fitness = np.array([judge(chromosome) for chromosome in population])
            _record(run, generation, fitness)
    if judge.best is None:
        raise OutOfTimeError
    run.stage = "routing"
    offer_routed(data, judge.best, run, clock=Clock())  # Better late than a known plan lost.


def encoding_for(data: CapacityData) -> Encoding:
    if data.total_radios:
        return BinaryEncoding(data)
    if data.place_gateways:
        raise NotApplicableError(
            "ga does not apply: it places gateways only together with total_radios (type III); "
            "use auto or exact",
            ("problem", "place_gateways"),
        )
    return IntegerEncoding(data)


class FitnessCache:
    """The fitness of chromosomes. There is no elitism, so it also keeps the best ever seen."""

    def __init__(self, encoding: Encoding, fitness: Fitness, cache: bool) -> None:
        self._encoding = encoding
        self._fitness = fitness
        self._seen: dict[bytes, float] | None = {} if cache else None
        self._highest = self._reserve = 0.0
        self.best: Assignment | None = None

    def __call__(self, chromosome: Chromosome) -> float:
        self._fitness.clock.check()
        if self._seen is None:
            return self._evaluate(chromosome)
        key = chromosome.tobytes()
        if key not in self._seen:
            if len(self._seen) * (len(key) + 100) > _CACHE_BYTES:
                self._seen.clear()
            self._seen[key] = self._evaluate(chromosome)
        return self._seen[key]

    def _evaluate(self, chromosome: Chromosome) -> float:
        if self._fitness.clock.remaining < self._reserve:
            raise OutOfTimeError
        assignment, watch = self._encoding.decode(chromosome), self._fitness.clock.portion()
        value = 0.0 if assignment is None else max(0.0, self._fitness(assignment))
        if value > self._highest:
            self._highest, self.best = value, assignment
            self._reserve = _ROUTING_PER_FITNESS * watch.elapsed
        return value


def first_population(
    encoding: Encoding, judge: FitnessCache, options: GaOptions, rng: Generator
) -> tuple[Chromosome, Floats]:
    """Section IV-B: keep random chromosomes of positive fitness, and fill up with the last."""
    kept: list[tuple[Chromosome, float]] = []
    attempts = max(options.attempts, options.population)
    for _ in range(attempts):
        chromosome = encoding.random(rng, options.common_channel)
        if fitness := judge(chromosome):
            kept.append((chromosome, fitness))
        if len(kept) == options.population:
            break
    if not kept:
        advice = "raise the option attempts"
        if not options.common_channel:
            advice = "set the option common_channel=true to start from a common channel"
        raise NoPlanError(
            f"none of {attempts} random first chromosomes has a fitness above 0; {advice}, "
            "or let the method auto say whether any plan does"
        )
    kept += kept[-1:] * (options.population - len(kept))
    return np.array([pair[0] for pair in kept]), np.array([pair[1] for pair in kept])


def offspring(
    population: Chromosome, fitness: Floats, encoding: Encoding, options: GaOptions, rng: Generator
) -> Chromosome:
    """One cycle of evolution: selection, crossover and mutation."""
    children = roulette(population, fitness, rng)
    cross_over(children, encoding.cuts, options.crossover, rng)
    for chromosome in children:
        encoding.mutate(chromosome, options.mutation, rng)
    return children


def roulette(population: Chromosome, fitness: Floats, rng: Generator) -> Chromosome:
    """Algorithm 1: draw in proportion to fitness. If all have 0, every draw is the first."""
    wheel = np.cumsum(fitness)
    darts = wheel[-1] * (1 - rng.random(len(population)))
    drawn: Chromosome = population[np.searchsorted(wheel, darts)]
    return drawn


def cross_over(population: Chromosome, cuts: NDArray[Any], share: float, rng: Generator) -> None:
    """Two-point crossover: random pairs swap all that lies outside two cuts."""
    if len(cuts) < 2:
        return
    pairs = min(math.ceil(round(len(population) * share / 2, 9)), len(population) // 2)
    for parents in rng.permutation(len(population))[: 2 * pairs].reshape(-1, 2):
        first, second = sorted(rng.choice(cuts, 2, replace=False))
        for outside in slice(first), slice(second, None):
            population[parents, outside] = population[parents[::-1], outside]


def _record(run: Run, generation: int, fitness: Floats) -> None:
    run.stage = f"generation {generation}"
    run.record(
        fitness.max(),
        generation=generation,
        generation_best=fitness.max(),
        generation_mean=fitness.mean(),
        feasible=int(np.count_nonzero(fitness)),
    )
