"""JGRP's Algorithm 1, which chooses the links that the rest of JGRP may use."""

import math
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from optmesh.network.signals import SinrModel


class _Request(NamedTuple):
    """A link that a router prefers. The rank is 0 for its strongest link, 1 for the next, etc."""

    rank: int
    router: int
    link: int


class _KeptLinks:
    """The links that are kept so far, with the routers' degrees and connected components."""

    def __init__(self, link_ends: list[list[int]], routers: int) -> None:
        self._link_ends = link_ends
        self.links: set[int] = set()
        self.degree = [0] * routers
        self.components = DisjointSet(range(routers))

    def add(self, link: int) -> None:
        first, second = self._link_ends[link]
        self.links.add(link)
        self.degree[first] += 1
        self.degree[second] += 1
        self.components.merge(first, second)


def prune_links(signals: SinrModel, neighbours: int | None = None) -> list[int]:
    """Return the numbers of the links that Algorithm 1 keeps, in rising order.

    Each router prefers its ``neighbours`` strongest links. By default that is a third of the
    number of routers, rounded up. A link is kept if both its ends prefer it, or if one end does
    and the other does not have too many links yet.

    The paper's algorithm may leave the network in pieces. These are joined by their strongest
    links at the end.
    """
    routers = len(signals.snr)
    link_ends = signals.links.tolist()
    if neighbours is None:
        neighbours = math.ceil(routers / 3)
    neighbours = min(neighbours, routers)

    # Step 1: rank the links of each router. The shorter a link is, the greater is its gain.
    lengths = [signals.distance[first, second] for first, second in link_ends]
    strongest_first = sorted(range(len(link_ends)), key=lambda link: lengths[link])
    preferred: list[list[int]] = [[] for _ in range(routers)]
    for link in strongest_first:
        for router in link_ends[link]:
            if len(preferred[router]) < neighbours:
                preferred[router].append(link)

    # Step 2: keep the links that both ends prefer.
    kept = _KeptLinks(link_ends, routers)
    for link in strongest_first:
        if all(link in preferred[router] for router in link_ends[link]):
            kept.add(link)

    # Steps 3 to 7: grant the other requests in order of rank, under a rising limit on the degree
    # of the router at the other end.
    requests = sorted(
        _Request(rank=rank, router=router, link=link)
        for router in range(routers)
        for rank, link in enumerate(preferred[router])
        if link not in kept.links
    )
    for degree_limit in range(neighbours, 2 * neighbours):
        for request in requests:
            first, second = link_ends[request.link]
            other_end = second if request.router == first else first
            if kept.degree[other_end] <= degree_limit:
                kept.add(request.link)
        requests = [request for request in requests if request.link not in kept.links]

    for link in strongest_first:
        first, second = link_ends[link]
        if not kept.components.connected(first, second):
            kept.add(link)
    return sorted(kept.links)
