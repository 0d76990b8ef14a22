"""Hyacinth, by Raniwala and Chiueh, as section VII of Lin, Hsieh and Huang describes it."""

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.heuristics.capacity.common import finish, require_radios_per_router
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance

Branch = tuple[int, int, int]  # Parent, child, and the link between them.


def hyacinth(instance: Instance, options: Record, run: Run) -> None:
    """Grow a tree from each gateway, give each branch a channel, and route on the trees."""
    data = data_of(instance)
    require_radios_per_router(data, "hyacinth")
    branches = grow_trees(data, data.fixed_gateways, run.rng)
    tuned, usable = assign_channels(data, branches, data.radios)
    finish(data, Assignment(tuned, data.fixed_gateways), run, usable)


def grow_trees(data: CapacityData, gateways: Bools, rng: np.random.Generator) -> list[Branch]:
    """Routers join by their hops to a gateway, each under any neighbour that is one hop nearer."""
    mesh, branches = data.with_cables, []
    level = np.flatnonzero(gateways).tolist()
    joined = set(level)
    while level:
        offers: dict[int, list[Branch]] = {}
        for parent in level:
            for child, link in zip(mesh.neighbours[parent], mesh.links_at[parent], strict=True):
                if child not in joined and data.possible[link]:
                    offers.setdefault(child, []).append((parent, child, link))
        level = rng.permutation(list(offers)).tolist()
        joined.update(level)
        branches += [offers[child][rng.integers(len(offers[child]))] for child in level]
    return branches


def assign_channels(
    data: CapacityData, branches: list[Branch], radios: Ints
) -> tuple[Bools, Bools]:
    """A parent gives each child the least used channel nearby that its radios allow.

    Returns the routers' channels and the branches' channels. Use is the airtime that the
    branches would need for the upper demand of all the routers below them.
    """
    below = data.upper.sum(axis=0)
    for parent, child, _ in reversed(branches):
        below[parent] += below[child]
    tuned = np.zeros(data.shape, dtype=bool)
    use = np.zeros((len(data.mesh.links), data.shape[1]))
    usable = np.zeros(use.shape, dtype=bool)
    for parent, child, link in branches:
        if link in data.cables:
            continue
        nearby = use[conflicting_links(data.conflicts, link)].sum(axis=0)
        if tuned[parent].sum() == radios[parent]:
            nearby[~tuned[parent]] = np.inf
        channel = nearby.argmin()
        tuned[[parent, child], channel] = usable[link, channel] = True
        use[link, channel] = below[child] / data.mesh.rates[link].mean()
    tuned[~tuned.any(axis=1), 0] = True
    return tuned, usable
