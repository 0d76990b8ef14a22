"""Cliques of the conflict graph: groups of links of which only one can send at a time."""

import numpy as np

from optmesh.base.clock import Clock
from optmesh.network.interference import Conflicts, conflicting_links

# A set of links is held as a bit set: a Python integer in which bit k stands for link k.
_ALL_LINKS = -1  # Every bit of this integer is set.


class Cliques:
    """A family of maximal cliques, grown greedily from each link and from each router's links.

    The models use cliques for constraints that tighten their relaxations. Those constraints are
    valid for any family of cliques, and a larger family only makes them tighter. So there is no
    need to list all maximal cliques, which could take exponential time.

    Parameters
    ----------
    links_at
        For each router, the numbers of its links, which all conflict with each other.
    conflicts
        The conflict matrix.
    clock
        If it expires, ``OutOfTimeError`` is raised.

    Attributes
    ----------
    members
        For each distinct clique, the sorted numbers of its links.
    """

    def __init__(self, links_at: list[list[int]], conflicts: Conflicts, clock: Clock) -> None:
        links = range(conflicts.shape[0])
        self._conflicts = conflicts
        self._conflict_sets = [self._conflict_set(link) for link in links]
        self._router_link_sets = [_to_bit_set(router_links) for router_links in links_at]

        # The links are the first seeds, so entry k of this list is a clique that contains link k.
        self._clique_of_seed: list[int] = []
        seeds = [[link] for link in links] + links_at
        distinct: dict[int, list[int]] = {}
        for seed in seeds:
            clock.check()
            if not seed:  # The router has no links.
                continue
            members = self._grow(seed)
            clique = _to_bit_set(members)
            self._clique_of_seed.append(clique)
            distinct[clique] = members
        self.members = list(distinct.values())

    def cover_size(self, link: int, without_router: int | None = None) -> int:
        """Count cliques that together contain all links that conflict with a link.

        The links of the router ``without_router`` need not be covered. Only one link of a clique
        can send at a time, so the count is an upper bound on the total airtime of the covered
        links on one channel. The cover is greedy, and so may be larger than necessary.
        """
        uncovered = self._conflict_sets[link]
        if without_router is not None:
            uncovered &= ~self._router_link_sets[without_router]
        candidates = {
            self._clique_of_seed[other]
            for other in conflicting_links(self._conflicts, link).tolist()
        }
        count = 0
        while uncovered:
            # Take the clique that leaves the fewest links. The bit set itself breaks ties.
            remainders = (uncovered & ~clique for clique in candidates)
            uncovered = min(remainders, key=lambda links: (links.bit_count(), links))
            count += 1
        return count

    def _grow(self, seed: list[int]) -> list[int]:
        """Build a maximal clique from the links that conflict with all links of a seed.

        The candidates that conflict with the most other candidates are tried first.
        """
        eligible = _ALL_LINKS
        for link in seed:
            eligible &= self._conflict_sets[link]
        nearby = conflicting_links(self._conflicts, seed[0]).tolist()
        candidates = [link for link in nearby if (eligible >> link) & 1]
        candidates.sort(key=lambda link: -(self._conflict_sets[link] & eligible).bit_count())
        members = []
        for link in candidates:
            if (eligible >> link) & 1:
                members.append(link)
                eligible &= self._conflict_sets[link]
        return sorted(members)

    def _conflict_set(self, link: int) -> int:
        """Return the links that conflict with a link as a bit set."""
        is_conflicting = np.zeros(self._conflicts.shape[0], dtype=bool)
        is_conflicting[conflicting_links(self._conflicts, link)] = True
        return int.from_bytes(np.packbits(is_conflicting, bitorder="little").tobytes(), "little")


def _to_bit_set(links: list[int]) -> int:
    return sum(1 << link for link in links)
