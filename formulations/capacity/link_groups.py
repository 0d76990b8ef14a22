"""Groups of links that load a channel in much the same way.

Where routers stand in clusters, many links have nearly the same conflicts. A search that decides
on single routers would have to rule out each of them in turn. It does better to decide whether any
link of a group is busy on a channel. A group is a clique, and the links that conflict with all its
members are *nearby*. Those count in the contention of whichever member is busy.
"""

from itertools import chain, combinations, islice
from typing import Any, NamedTuple

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import CapacityData

# The groups with the most members are kept, up to this many. Each adds rows to the model.
_MAX_GROUPS = 200
# A graph may have exponentially many maximal cliques, so only this many are listed.
_MAX_CLIQUES = 100
# The common links of every two cliques are tried only among this many of them.
_MAX_PAIRED_CLIQUES = 200


class LinkGroups(NamedTuple):
    """Some groups of links.

    Attributes
    ----------
    members, nearby
        Groups by links: whether the link is in the group, and whether it is nearby.
    big_m
        For each group, by how much the nearby links' airtime on a channel can exceed 1 while the
        group is idle there.
    """

    members: Bools
    nearby: Bools
    big_m: list[int]


def many_cliques(data: CapacityData, clock: Clock) -> Cliques:
    """Return the greedy family of cliques, with all other maximal ones up to a limit."""
    import networkx as nx  # Few runs need it, and it is slow to import.

    cliques = Cliques(data.mesh.links_at, data.conflicts, clock)
    # Links with the same conflicts are in the same cliques, so one vertex stands for them all.
    conflicts = data.conflicts.toarray() != 0
    _, first_links, vertex_of = np.unique(conflicts, axis=0, return_index=True, return_inverse=True)
    graph: Any = nx.from_numpy_array(conflicts[np.ix_(first_links, first_links)])
    for vertices in islice(nx.find_cliques(graph), _MAX_CLIQUES):
        clock.check()
        links = np.flatnonzero(np.isin(vertex_of, vertices)).tolist()
        if links not in cliques.members:
            cliques.members.append(links)
    return cliques


def find_link_groups(data: CapacityData, cliques: Cliques, clock: Clock) -> LinkGroups:
    """Grow a group from each link, and from the links that each two cliques have in common."""
    link_count = len(data.mesh.links)
    conflicts = data.conflicts.toarray() != 0
    in_clique = clique_masks(cliques, link_count)
    pairs = combinations(in_clique[:_MAX_PAIRED_CLIQUES], 2)
    seeds = chain((first & second for first, second in pairs), np.eye(link_count, dtype=bool))
    distinct = {}
    for seed in seeds:
        if seed.any():
            clock.check()
            nearby = conflicts[seed].all(axis=0)
            distinct[nearby.tobytes()] = nearby
    groups = []
    for _, nearby in sorted(distinct.items()):
        clock.check()
        members = conflicts[nearby].all(axis=0)
        big_m = cover_size(in_clique, nearby & ~members) - 1
        if big_m > 0:  # Otherwise the cliques already limit the nearby links.
            groups.append((members, nearby, big_m))
    groups = sorted(groups, key=lambda group: -group[0].sum())[:_MAX_GROUPS]
    return LinkGroups(
        members=np.array([group[0] for group in groups], dtype=bool).reshape(-1, link_count),
        nearby=np.array([group[1] for group in groups], dtype=bool).reshape(-1, link_count),
        big_m=[group[2] for group in groups],
    )


def clique_masks(cliques: Cliques, link_count: int) -> Bools:
    """Return a mask of cliques by links that marks each clique's members."""
    in_clique = np.zeros((len(cliques.members), link_count), dtype=bool)
    for clique, links in enumerate(cliques.members):
        in_clique[clique, links] = True
    return in_clique


def cover_size(in_clique: Bools, links: Bools) -> int:
    """Count cliques, chosen greedily, that together contain all links of a mask."""
    uncovered = links.copy()
    count = 0
    while uncovered.any():
        uncovered &= ~in_clique[in_clique[:, uncovered].sum(axis=1).argmax()]
        count += 1
    return count
