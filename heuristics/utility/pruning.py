"""JGRP's Algorithm 1: the links that the rest of it may use."""

import math

from scipy.cluster.hierarchy import DisjointSet

from optmesh.network.signals import SinrModel


def prune(signals: SinrModel, neighbours: int | None = None) -> list[int]:
    """The numbers of the links that are kept. Islands are then joined by their strongest links."""
    routers, links = len(signals.snr), signals.links.tolist()
    third = min(neighbours or math.ceil(routers / 3), routers)
    by_strength = sorted(range(len(links)), key=lambda link: signals.distance[*links[link]])
    favourites: list[list[int]] = [[] for _ in range(routers)]
    for link in by_strength:
        for router in links[link]:
            if len(favourites[router]) < third:
                favourites[router].append(link)
    kept, degree, islands = set(), [0] * routers, DisjointSet(range(routers))

    def keep(link: int) -> None:
        kept.add(link)
        islands.merge(*links[link])
        for router in links[link]:
            degree[router] += 1

    for link in by_strength:
        if all(link in favourites[router] for router in links[link]):
            keep(link)
    waiting = sorted(
        (rank, router, link)
        for router, own in enumerate(favourites)
        for rank, link in enumerate(own)
        if link not in kept
    )
    for most in range(third, 2 * third):
        for _, router, link in waiting:
            if link not in kept and degree[sum(links[link]) - router] <= most:
                keep(link)
        waiting = [wish for wish in waiting if wish[2] not in kept]
    for link in by_strength:
        if not islands.connected(*links[link]):
            keep(link)
    return sorted(kept)
