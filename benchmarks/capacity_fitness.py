"""The GA's fitness, cache off, beside the paper's LP rebuilt in Pyomo for every chromosome.

Only feasible chromosomes are timed: most infeasible ones never reach our LP, which would flatter
us. They are drawn evenly from all that a GA run evaluates.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

import optmesh
from benchmarks.timing import CASES, print_table, timed
from optmesh.base.clock import Clock
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.heuristics.capacity import ga
from optmesh.heuristics.capacity.encodings import Chromosome
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of

_TARGETS = {"capacity-4x4-per-router": 500, "large/capacity-6x6-per-router": 3000}
_CHROMOSOMES = 10
_GENERATIONS = 50
_PASSES = 20


def paper_fitness(data: CapacityData, assignment: Assignment) -> float:
    """Section II-B: a variable per way, arc, host and channel, times the connectivity vector."""
    gateways = np.flatnonzero(assignment.gateways).tolist()
    hosts = np.flatnonzero(~assignment.gateways).tolist()
    links, channels, ways = range(len(data.mesh.links)), range(data.shape[1]), (0, 1)
    ends, rates = data.mesh.ends.tolist(), data.mesh.rates.tolist()
    connected = data.live_links(assignment.tuned).astype(int).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(ways, links, (0, 1), hosts, channels, within=pyo.NonNegativeReals)
    model.traffic = pyo.Var(ways, hosts, bounds=lambda _, *at: (data.lower[at], data.upper[at]))
    model.g = pyo.Var(ways, hosts, gateways, within=pyo.NonNegativeReals)

    @model.Constraint(ways, hosts, range(data.shape[0]))
    def conservation(m: Any, way: int, host: int, router: int) -> Any:
        sent = sum(
            (1 if ends[link][back] == router else -1)
            * connected[link][channel]
            * m.x[way, link, back, host, channel]
            for link in data.mesh.links_at[router]
            for back in (0, 1)
            for channel in channels
        )
        own = m.traffic[way, host] if router == host else 0
        own -= m.g[way, host, router] if router in gateways else 0
        return sent == (-own if way else own)

    @model.Constraint(gateways)
    def gateway(m: Any, router: int) -> Any:
        return sum(m.g[:, :, router]) <= data.gateway_in_all[router]

    @model.Constraint(links, channels)
    def contention(m: Any, link: int, channel: int) -> Any:
        if not connected[link][channel]:
            return pyo.Constraint.Skip
        airtime = sum(
            connected[rival][channel] / rates[rival][back] * m.x[way, rival, back, host, channel]
            for rival in conflicting_links(data.conflicts, link).tolist()
            for back in (0, 1)
            for way in ways
            for host in hosts
        )
        return airtime <= 1

    model.objective = pyo.Objective(expr=sum(model.g.values()), sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(model)
    return float(pyo.value(model.objective))


def feasible_chromosomes(data: CapacityData) -> list[Chromosome]:
    encoding, rng = ga.encoding_for(data), np.random.default_rng(0)
    options = ga.GaOptions(common_channel=True, attempts=100_000)
    judge = ga.FitnessCache(encoding, Fitness(data, Clock()), cache=True)
    population, fitness = ga.first_population(encoding, judge, options, rng)
    seen = []
    for _ in range(_GENERATIONS):
        seen += list(population[fitness > 0])
        population = ga.offspring(population, fitness, encoding, options, rng)
        fitness = np.array([judge(chromosome) for chromosome in population])
    return [seen[at] for at in np.linspace(0, len(seen) - 1, _CHROMOSOMES).astype(int)]


def measure(case: str, target: int) -> list[object]:
    data = data_of(optmesh.load(CASES / f"{case}.json"))
    encoding, chromosomes = ga.encoding_for(data), feasible_chromosomes(data)
    judge = ga.FitnessCache(encoding, Fitness(data, Clock()), cache=False)
    paper_fitness(data, encoding.decode(chromosomes[0]))  # Pays for Pyomo's imports.
    theirs = ours = 0.0
    for chromosome in chromosomes:  # The two take turns, so that a noisy minute hits both.
        value, seconds = timed(paper_fitness, data, encoding.decode(chromosome))
        if not math.isclose(value, judge(chromosome), rel_tol=1e-7):
            raise SystemExit(f"{case}: the paper's LP gives {value}, ours {judge(chromosome)}")
        theirs += seconds / len(chromosomes)
        ours += timed(list, map(judge, chromosomes * _PASSES))[1] / len(chromosomes) ** 2 / _PASSES
    times = f"{theirs:.2f} s", f"{ours * 1000:.2f} ms", f"{theirs / ours:,.0f}"
    return [f"`{case}`", data.shape[1], *times, f"{target:,}"]


if __name__ == "__main__":
    header = ["Instance", "Channels", "Paper's LP", "Ours", "Ratio", "Target"]
    print_table(header, (measure(*target) for target in _TARGETS.items()))
