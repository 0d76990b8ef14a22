"""Hyacinth, by Raniwala and Chiueh, as section VII of Lin, Hsieh and Huang describes it."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.base.records import Record
from optmesh.core.run import Run
from optmesh.heuristics.capacity.common import finish_with, require_type_1
from optmesh.network.interference import conflicting_links
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.instance import Instance


class Branch(NamedTuple):
    """An edge of a tree: a link or cable, with its end nearer to the gateway and its other end."""

    parent: int
    child: int
    link: int


def hyacinth(instance: Instance, options: Record, run: Run) -> None:
    """Grow a tree from each gateway, give each branch a channel, and route on the trees."""
    data = data_of(instance)
    require_type_1(data, "hyacinth")
    branches = grow_trees(data, data.fixed_gateways, run.rng)
    tuned, usable = assign_tree_channels(data, branches, data.max_radios)
    finish_with(data, Assignment(tuned=tuned, gateways=data.fixed_gateways), run, usable)


def grow_trees(data: CapacityData, gateways: Bools, rng: np.random.Generator) -> list[Branch]:
    """Grow random shortest-path trees from the gateways, by breadth-first search.

    Each router takes as its parent a random neighbour that is one hop nearer to a gateway. In the
    list that is returned, a parent's own branch comes before those of its children.
    """
    mesh = data.with_cables
    branches = []
    level = np.flatnonzero(gateways).tolist()
    joined = set(level)
    while level:
        candidates: dict[int, list[Branch]] = {}  # By child.
        for parent in level:
            for child, link in zip(mesh.neighbours[parent], mesh.links_at[parent], strict=True):
                if child not in joined and data.possible_links[link]:
                    branch = Branch(parent=parent, child=child, link=link)
                    candidates.setdefault(child, []).append(branch)
        level = rng.permutation(list(candidates)).tolist()
        joined.update(level)
        for child in level:
            branches.append(candidates[child][rng.integers(len(candidates[child]))])
    return branches


def assign_tree_channels(
    data: CapacityData, branches: list[Branch], radios: Ints
) -> tuple[Bools, Bools]:
    """Give each branch the channel with the least load nearby that its parent's radios allow.

    The load of a branch is the airtime that it would need for the upper demands of all routers
    below it. ``radios`` has each router's number of radios.

    Returns a mask of routers by channels, and a mask of links by channels that marks the branches.
    """
    subtree_demand = data.upper_demand.sum(axis=0)
    for parent, child, _ in reversed(branches):
        subtree_demand[parent] += subtree_demand[child]
    tuned = np.zeros(data.shape, dtype=bool)
    load = np.zeros((len(data.mesh.links), data.channel_count))
    usable = np.zeros(load.shape, dtype=bool)
    for parent, child, link in branches:
        if link in data.cables:
            continue
        load_nearby = load[conflicting_links(data.conflicts, link)].sum(axis=0)
        if tuned[parent].sum() == radios[parent]:  # It must reuse one of its channels.
            load_nearby[~tuned[parent]] = np.inf
        channel = load_nearby.argmin()
        tuned[[parent, child], channel] = True
        usable[link, channel] = True
        load[link, channel] = subtree_demand[child] / data.mesh.rates[link].mean()
    tuned[~tuned.any(axis=1), 0] = True  # A router without a wireless branch needs a channel too.
    return tuned, usable
