"""Cliques of the conflict graph: groups of links of which only one can send at a time."""

import numpy as np

from optmesh.base.clock import Clock
from optmesh.network.interference import Conflicts, conflicting_links
from optmesh.network.mesh import Mesh


class Cliques:
    """Maximal cliques, grown greedily from every link and from the links of every router.

    Any family of cliques gives valid rows and valid covers; a richer one only gives tighter ones.
    Sets of links are held as the bits of Python integers.
    """

    def __init__(self, mesh: Mesh, conflicts: Conflicts, clock: Clock) -> None:
        self._conflicts = conflicts
        self._rivals = [self._bits(link) for link in range(len(mesh.ends))]
        self._stars = [sum(1 << link for link in links) for links in mesh.links_at]
        found: dict[int, list[int]] = {}
        self._around: list[int] = []
        for seed in [[link] for link in range(len(mesh.ends))] + mesh.links_at:
            clock.check()
            if seed:
                members = self._grow(seed)
                self._around.append(sum(1 << link for link in members))
                found[self._around[-1]] = members
        self.members = list(found.values())

    def cover(self, link: int, without_router: int) -> int:
        """How many cliques cover the links in conflict with one, less those of one router."""
        left = self._rivals[link] & ~self._stars[without_router]
        choices = {
            self._around[rival] for rival in conflicting_links(self._conflicts, link).tolist()
        }
        count = 0
        while left:
            left = min(
                (left & ~clique for clique in choices), key=lambda rest: (rest.bit_count(), rest)
            )
            count += 1
        return count

    def _grow(self, seed: list[int]) -> list[int]:
        free = -1
        for link in seed:
            free &= self._rivals[link]
        candidates = [
            k for k in conflicting_links(self._conflicts, seed[0]).tolist() if free >> k & 1
        ]
        candidates.sort(key=lambda link: -(self._rivals[link] & free).bit_count())
        members = []
        for link in candidates:
            if free >> link & 1:
                members.append(link)
                free &= self._rivals[link]
        return sorted(members)

    def _bits(self, link: int) -> int:
        flags = np.zeros(self._conflicts.shape[0], dtype=bool)
        flags[conflicting_links(self._conflicts, link)] = True
        return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
