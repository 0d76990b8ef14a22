"""The genetic algorithm (GA) of Lin, Hsieh and Huang.

The paper is "Applying Genetic Algorithms for Multiradio Wireless Mesh Network Planning". A
chromosome is a choice of channels and gateways (see ``encodings.py``), and its fitness is the
optimum of the routing LP. docs/capacity-methods.md lists the departures from the paper's text.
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
from optmesh.heuristics.capacity.common import require_unrestricted_channels, route_and_offer
from optmesh.heuristics.capacity.encodings import (
    BinaryEncoding,
    Chromosome,
    Encoding,
    IntegerEncoding,
)
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance

PopulationSize = Annotated[PositiveInt, Field(le=10_000)]
# An array with one chromosome in each row.
Population = Chromosome

# The cache is emptied at this size. An entry takes about so many bytes beside its chromosome.
_MAX_CACHE_BYTES = 100_000_000
_BYTES_PER_CACHE_ENTRY = 100
# The time that is kept for routing the best chromosome, as a multiple of the time of its fitness.
_ROUTING_TIME_FACTOR = 4


class GaOptions(Record):
    """The options of the method ``ga``. The symbols and the defaults are those of the paper."""

    population: PopulationSize = Field(
        20, description="The number of chromosomes in a generation (Q)."
    )
    attempts: PositiveInt = Field(
        100, description="The number of chromosomes to try for the first generation (M)."
    )
    generations: NonNegativeInt = Field(300, description="The number of generations to evolve (T).")
    crossover: Fraction = Field(0.9, description="The share of the population that mates (p_c).")
    mutation: Fraction = Field(0.02, description="The probability that a gene mutates (p_m).")
    common_channel: bool = Field(
        False, description="Whether all routers get a common channel in the first generation."
    )
    cache: bool = Field(
        True, description="Whether to remember the fitness of chromosomes already seen."
    )


def ga(instance: Instance, options: GaOptions, run: Run) -> None:
    """Evolve the population, and offer the plan of the best chromosome that was ever seen."""
    data = data_of(instance)
    require_unrestricted_channels(data, "ga")
    encoding = encoding_for(data)
    fitness_of = FitnessCache(encoding, Fitness(data, run.clock), cache=options.cache)
    with suppress(OutOfTimeError):
        population, fitness = first_population(encoding, fitness_of, options, run.rng)
        _record_generation(run, 0, fitness)
        for generation in range(1, options.generations + 1):
            population = next_generation(population, fitness, encoding, options, run.rng)
            fitness = np.array([fitness_of(chromosome) for chromosome in population])
            _record_generation(run, generation, fitness)
    if fitness_of.best is None:
        raise OutOfTimeError
    run.stage = "routing"
    # This clock has no limit, since it is better to finish late than to lose a known plan.
    route_and_offer(data, fitness_of.best, run, clock=Clock())


def encoding_for(data: CapacityData) -> Encoding:
    """Return the paper's encoding for the instance's type of network."""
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
    """A function from a chromosome to its fitness, which is 0 if it is infeasible.

    With ``cache``, it remembers the values. It raises OutOfTimeError early enough to leave time
    for routing the best chromosome.

    Attributes
    ----------
    best
        The assignment with the highest fitness so far. The GA has no elitism, so the population
        itself may lose it.
    """

    def __init__(self, encoding: Encoding, fitness: Fitness, *, cache: bool) -> None:
        self._encoding = encoding
        self._fitness = fitness
        self._known: dict[bytes, float] | None = {} if cache else None
        self._best_value = 0.0
        self._reserved_seconds = 0.0
        self.best: Assignment | None = None

    def __call__(self, chromosome: Chromosome) -> float:
        self._fitness.clock.check()
        if self._known is None:
            return self._evaluate(chromosome)
        key = chromosome.tobytes()
        if key not in self._known:
            if len(self._known) * (len(key) + _BYTES_PER_CACHE_ENTRY) > _MAX_CACHE_BYTES:
                self._known.clear()
            self._known[key] = self._evaluate(chromosome)
        return self._known[key]

    def _evaluate(self, chromosome: Chromosome) -> float:
        clock = self._fitness.clock
        if clock.remaining < self._reserved_seconds:
            raise OutOfTimeError
        assignment = self._encoding.decode(chromosome)
        if assignment is None:
            return 0.0
        stopwatch = clock.portion()
        value = max(0.0, self._fitness(assignment))
        if value > self._best_value:
            self._best_value = value
            self.best = assignment
            self._reserved_seconds = _ROUTING_TIME_FACTOR * stopwatch.elapsed
        return value


def first_population(
    encoding: Encoding, fitness_of: FitnessCache, options: GaOptions, rng: Generator
) -> tuple[Population, Floats]:
    """Draw the first generation, and return it with its fitness values (section IV-B).

    Random chromosomes are kept if their fitness is positive. If the attempts run out first, copies
    of the last one fill the population. If none was kept, NoPlanError is raised.
    """
    chromosomes = []
    values = []
    attempts = max(options.attempts, options.population)
    for _ in range(attempts):
        chromosome = encoding.random(rng, common_channel=options.common_channel)
        value = fitness_of(chromosome)
        if value > 0:
            chromosomes.append(chromosome)
            values.append(value)
        if len(chromosomes) == options.population:
            break
    if not chromosomes:
        if options.common_channel:
            advice = "raise the option attempts"
        else:
            advice = "set the option common_channel=true to start from a common channel"
        raise NoPlanError(
            f"none of the {attempts} random chromosomes for the first generation has a fitness "
            f"above 0; {advice}, or use the method auto to find out whether any plan exists"
        )
    while len(chromosomes) < options.population:
        chromosomes.append(chromosomes[-1])
        values.append(values[-1])
    return np.array(chromosomes), np.array(values)


def next_generation(
    population: Population, fitness: Floats, encoding: Encoding, options: GaOptions, rng: Generator
) -> Population:
    """Make one cycle of evolution: selection, crossover and mutation (Algorithms 1 to 4)."""
    children = select_by_roulette(population, fitness, rng)
    cross_over(children, encoding.cuts, options.crossover, rng)
    for chromosome in children:
        encoding.mutate(chromosome, options.mutation, rng)
    return children


def select_by_roulette(population: Population, fitness: Floats, rng: Generator) -> Population:
    """Draw a new population, each chromosome in proportion to its fitness (Algorithm 1).

    If all have the fitness 0, every draw gives the first chromosome.
    """
    cumulative = np.cumsum(fitness)
    # The draws lie above 0, so that they cannot select a first chromosome whose fitness is 0.
    draws = cumulative[-1] * (1 - rng.random(len(population)))
    selected: Population = population[np.searchsorted(cumulative, draws)]
    return selected


def cross_over(population: Population, cuts: NDArray[Any], share: float, rng: Generator) -> None:
    """Apply two-point crossover, in place, to random pairs from a share of the population.

    The two parents of a pair swap their digits before the first cut and after the second.
    """
    if len(cuts) < 2:
        return
    # Rounding to 9 decimals keeps a floating-point error from adding a pair.
    wanted_pairs = math.ceil(round(len(population) * share / 2, 9))
    pair_count = min(wanted_pairs, len(population) // 2)
    for parents in rng.permutation(len(population))[: 2 * pair_count].reshape(-1, 2):
        first_cut, second_cut = sorted(rng.choice(cuts, 2, replace=False))
        swapped = parents[::-1]
        population[parents, :first_cut] = population[swapped, :first_cut]
        population[parents, second_cut:] = population[swapped, second_cut:]


def _record_generation(run: Run, generation: int, fitness: Floats) -> None:
    run.stage = f"generation {generation}"
    run.record(
        fitness.max(),
        generation=generation,
        generation_best=fitness.max(),
        generation_mean=fitness.mean(),
        feasible=int(np.count_nonzero(fitness)),
    )
