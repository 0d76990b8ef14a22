"""Time the GA's fitness function against the paper's LP, rebuilt in Pyomo for every chromosome.

The cache is off. Only feasible chromosomes are timed, since most infeasible ones are rejected
without an LP, which would exaggerate the gain. They are spread evenly over a run of the GA. The
benchmark fails if the two LPs give different values.
"""

import math

import numpy as np
import pyomo.environ as pyo

import optmesh
from benchmarks.timing import CASES, print_table, timed
from optmesh.base.clock import Clock
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.formulations.capacity.per_router import per_router_model
from optmesh.heuristics.capacity import ga
from optmesh.heuristics.capacity.encodings import Chromosome
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of

_CASES = ("capacity-4x4-per-router", "large/capacity-6x6-per-router")
_CHROMOSOMES = 10
_GENERATIONS = 50
# The fitness LP is too quick to time once, so each timing covers all chromosomes this many times.
_REPEATS = 20


def paper_fitness(data: CapacityData, assignment: Assignment) -> float:
    """Build and solve the LP as section II-B of the paper states it, and return its optimum."""
    model = per_router_model(data, assignment)
    pyo.SolverFactory("highs").solve(model)
    return float(pyo.value(model.objective))


def feasible_chromosomes(data: CapacityData) -> list[Chromosome]:
    """Run the GA, and pick feasible chromosomes evenly from its start to its end."""
    encoding = ga.encoding_for(data)
    rng = np.random.default_rng(0)
    options = ga.GaOptions(common_channel=True, attempts=100_000)
    fitness_of = ga.FitnessCache(encoding, Fitness(data, Clock()), cache=True)
    population, fitness = ga.first_population(encoding, fitness_of, options, rng)
    feasible = []
    for _ in range(_GENERATIONS):
        feasible += list(population[fitness > 0])
        population = ga.next_generation(population, fitness, encoding, options, rng)
        fitness = np.array([fitness_of(chromosome) for chromosome in population])
    picks = np.linspace(0, len(feasible) - 1, _CHROMOSOMES).astype(int)
    return [feasible[index] for index in picks]


def measure(case: str) -> list[object]:
    """Return the table's row for one instance, with the mean time that each LP takes."""
    data = data_of(optmesh.load(CASES / f"{case}.json"))
    encoding = ga.encoding_for(data)
    chromosomes = feasible_chromosomes(data)
    fitness_of = ga.FitnessCache(encoding, Fitness(data, Clock()), cache=False)

    def evaluate_all() -> None:
        for chromosome in chromosomes * _REPEATS:
            fitness_of(chromosome)

    paper_fitness(data, encoding.decode(chromosomes[0]))  # This loads Pyomo's solver interface.
    paper_times = []
    fitness_times = []
    for chromosome in chromosomes:  # The two take turns, so that other load affects both alike.
        paper_value, seconds = timed(paper_fitness, data, encoding.decode(chromosome))
        paper_times.append(seconds)
        value = fitness_of(chromosome)
        if not math.isclose(paper_value, value, rel_tol=1e-7):
            raise SystemExit(f"{case}: the paper's LP gives {paper_value}, the fitness LP {value}")
        _, seconds = timed(evaluate_all)
        fitness_times.append(seconds / (len(chromosomes) * _REPEATS))

    paper_seconds = np.mean(paper_times)
    fitness_seconds = np.mean(fitness_times)
    return [
        f"`{case}`",
        data.channel_count,
        f"{paper_seconds:.2f} s",
        f"{fitness_seconds * 1000:.2f} ms",
        f"{paper_seconds / fitness_seconds:,.0f}",
    ]


if __name__ == "__main__":
    header = ["Instance", "Channels", "Paper's LP", "Fitness LP", "Ratio"]
    print_table(header, (measure(case) for case in _CASES))
