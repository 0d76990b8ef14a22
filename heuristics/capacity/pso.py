"""Particle swarm optimisation (PSO) of the channels, by Zhuang, Cheng and Xiong.

It follows the description in section VII of Lin, Hsieh and Huang. A particle is an array with one
channel for each link. Two links interfere if they conflict and have the same channel.
"""

import numpy as np
from pydantic import Field

from optmesh.base.arrays import Bools, Ints
from optmesh.base.records import NonNegativeInt, Record
from optmesh.core.run import Run
from optmesh.heuristics.capacity.common import finish_with, require_type_1
from optmesh.heuristics.capacity.ga import PopulationSize
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance


class PsoOptions(Record):
    """The options of the method ``pso``. The symbols and the defaults are those of the paper."""

    population: PopulationSize = Field(20, description="The number of particles in the swarm (Q).")
    iterations: NonNegativeInt = Field(300, description="The number of iterations (T).")


def pso(instance: Instance, options: PsoOptions, run: Run) -> None:
    """Give each link a channel so that few pairs of links interfere, and then route."""
    data = data_of(instance)
    require_type_1(data, "pso")
    particle = _best_particle(data, options, run)
    tuned = _router_channels(data, particle)
    finish_with(data, Assignment(tuned=tuned, gateways=data.fixed_gateways), run)


def _best_particle(data: CapacityData, options: PsoOptions, run: Run) -> Ints:
    """Run the swarm, and return the particle with the fewest interfering pairs that it saw.

    In each iteration, every particle copies the channel of one random link from the best particle
    so far (the paper's gBest), and that of another from the best of the present swarm (pBest).
    """
    link_count = len(data.mesh.links)
    # A particle starts with all links on one channel, so every pair that conflicts interferes.
    channels = run.rng.integers(data.channel_count, size=(options.population, 1), dtype=np.int32)
    swarm = np.repeat(channels, link_count, axis=1)
    conflicting_pairs = (data.conflicts.nnz - link_count) // 2
    interfering_pairs = np.full(options.population, conflicting_pairs)
    best_ever: Ints = swarm[0].copy()
    fewest_pairs = interfering_pairs[0]
    if link_count == 0:
        return best_ever

    for iteration in range(1, options.iterations + 1):
        if run.clock.expired:
            break
        run.stage = f"iteration {iteration}"
        best_of_swarm = swarm[interfering_pairs.argmin()].copy()
        for index, particle in enumerate(swarm):
            first, second = run.rng.integers(link_count, size=2)
            changes = [(first, best_ever[first]), (second, best_of_swarm[second])]
            interfering_pairs[index] += _change_channels(data, particle, changes)
        if interfering_pairs.min() < fewest_pairs:
            best_ever = swarm[interfering_pairs.argmin()].copy()
            fewest_pairs = interfering_pairs.min()
        run.record(iteration=iteration, interfering_pairs=int(fewest_pairs))
    return best_ever


def _change_channels(data: CapacityData, particle: Ints, changes: list[tuple[int, int]]) -> int:
    """Apply some (link, channel) to a particle, and return how many interfering pairs that adds.

    If a router would then need more radios than it has, the particle stays as it was.
    """
    original = particle.copy()
    added_pairs = 0
    for link, channel in changes:
        if channel != particle[link]:
            channels_nearby = particle[conflicting_links(data.conflicts, link)]
            new_pairs = (channels_nearby == channel).sum()
            old_pairs = (channels_nearby == particle[link]).sum() - 1  # Less the link itself.
            added_pairs += int(new_pairs - old_pairs)
            particle[link] = channel
    for router in data.mesh.ends[[link for link, _ in changes]].flat:
        router_channels = set(particle[data.mesh.links_at[router]].tolist())
        if len(router_channels) > data.max_radios[router]:
            particle[:] = original
            return 0
    return added_pairs


def _router_channels(data: CapacityData, particle: Ints) -> Bools:
    """Tune each router to the channels of its links, or to the first channel if it has no link."""
    tuned = np.zeros(data.shape, dtype=bool)
    tuned[data.mesh.ends, particle[:, None]] = True
    tuned[~tuned.any(axis=1), 0] = True
    return tuned
