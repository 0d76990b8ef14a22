"""The particle swarm of Zhuang and others, as section VII of Lin, Hsieh and Huang has it."""

import numpy as np
from pydantic import Field

from optmesh.base.arrays import Bools, Ints
from optmesh.base.records import NonNegativeInt, Record
from optmesh.core.run import Run
from optmesh.heuristics.capacity.common import finish, require_radios_per_router
from optmesh.heuristics.capacity.ga import Population
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance


class PsoOptions(Record):
    population: Population = Field(20, description="particles in the swarm (Q)")
    iterations: NonNegativeInt = Field(300, description="iterations (T)")


def pso(instance: Instance, options: PsoOptions, run: Run) -> None:
    """Give each link a channel so that few pairs interfere, then route on the result."""
    data = data_of(instance)
    require_radios_per_router(data, "pso")
    links = len(data.mesh.links)
    # A particle starts with all links on one channel, where every pair in conflict interferes.
    first = run.rng.integers(data.shape[1], size=(options.population, 1), dtype=np.int32)
    swarm = np.repeat(first, links, axis=1)
    pairs = np.full(options.population, (data.conflicts.nnz - links) // 2)
    best, fewest = swarm[0].copy(), pairs[0]
    for iteration in range(1, options.iterations + 1 if links else 0):
        if run.clock.expired:
            break
        run.stage = f"iteration {iteration}"
        leader = swarm[pairs.argmin()].copy()
        for at, particle in enumerate(swarm):
            one, other = run.rng.integers(links, size=2)
            pairs[at] += adopt(data, particle, [(one, best[one]), (other, leader[other])])
        if pairs.min() < fewest:
            best, fewest = swarm[pairs.argmin()].copy(), pairs.min()
        run.record(iteration=iteration, interfering_pairs=int(fewest))
    finish(data, Assignment(radios_for(data, best), data.fixed_gateways), run)


def adopt(data: CapacityData, particle: Ints, digits: list[tuple[int, int]]) -> int:
    """Give some links new channels unless radios run short. Returns the pairs that this adds."""
    before, added = particle.copy(), 0
    for link, channel in digits:
        if channel != particle[link]:
            rivals = particle[conflicting_links(data.conflicts, link)]
            added += int((rivals == channel).sum() - (rivals == particle[link]).sum() + 1)
            particle[link] = channel
    for router in data.mesh.ends[[link for link, _ in digits]].flat:
        if len(set(particle[data.mesh.links_at[router]].tolist())) > data.radios[router]:
            particle[:] = before
            return 0
    return added


def radios_for(data: CapacityData, particle: Ints) -> Bools:
    """Each router tunes the channels of its links, or the first channel if it has no link."""
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[data.mesh.ends, particle[:, None]] = True
    tuned[~tuned.any(axis=1), 0] = True
    return tuned
