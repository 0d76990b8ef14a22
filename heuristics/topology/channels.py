"""FITC's third step: a channel assignment in which every link of the backbone has a channel.

The numbers of equations and pseudo codes are those of Maleki and Mirjalily's paper.
"""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2
from optmesh.base.clock import Clock
from optmesh.problems.topology.data import TopologyData


def random_common_assignment(data: TopologyData, rng: Generator) -> Bools2:
    """Give every router the first channel, and random channels for its other radios.

    This is the paper's random common channel assignment, RC-CA (equation 31).
    """
    # Each router takes the channels with its lowest draws, and the first channel's is the lowest.
    draws = rng.random(data.assignment_shape)
    draws[:, 0] = -1
    ranks = draws.argsort(axis=1).argsort(axis=1)
    return np.asarray(ranks < data.radios[:, None])


def interference_aware_assignment(
    data: TopologyData, backbone_links: Bools, snr: Floats2, clock: Clock
) -> Bools2:
    """Give each backbone link a channel, starting with those that suffer the most interference.

    This is the paper's interference-aware channel assignment, IA-CA (pseudo code 4). ``snr`` has,
    for each sender and receiver, the signal at full power in units of the noise.
    """
    links = data.signals.links[backbone_links]
    # Equations 32 and 33: the interference at a router if all links send both ways at full power.
    degrees = np.bincount(links.ravel(), minlength=data.router_count)
    router_interference = degrees @ snr
    # A link suffers as much as its worse end, but its own signal is not interference.
    own_signal = snr[links[:, 0], links[:, 1]]
    link_interference = router_interference[links].max(axis=1) - own_signal

    assignment = _PartialAssignment(data, snr)
    for first, second in links[np.argsort(-link_interference, kind="stable")].tolist():
        clock.check()
        assignment.add_link(first, second)
    assignment.tune_free_radios()
    return assignment.tuned


class _PartialAssignment:
    """A channel assignment that grows link by link. Every link added so far has a channel."""

    def __init__(self, data: TopologyData, snr: Floats2) -> None:
        self._radios = data.radios
        self._snr = snr
        self.tuned = np.zeros(data.assignment_shape, dtype=bool)
        # For each router, its neighbours over the links added so far.
        self._neighbours: list[list[int]] = [[] for _ in range(data.router_count)]
        # For each router and channel, how many of those links exist on the channel.
        self._link_counts = np.zeros(data.assignment_shape)

    def add_link(self, first: int, second: int) -> None:
        """Add the link between two routers, and give them a common channel if they have none."""
        changed = {first, second}
        if not self._share_channel(first, second):
            changed |= self._make_common_channel(first, second)
        self._neighbours[first].append(second)
        self._neighbours[second].append(first)

        affected = set(changed)
        for router in changed:
            affected.update(self._neighbours[router])
        for router in affected:
            common_channels = self.tuned[self._neighbours[router]] & self.tuned[router]
            self._link_counts[router] = common_channels.sum(axis=0)

    def tune_free_radios(self) -> None:
        """Tune each remaining radio to the channel with the least interference (equation 39)."""
        for router in range(len(self.tuned)):
            while self._has_free_radio(router):
                channel = _best_channel(self._interference(router), ~self.tuned[router])
                self.tuned[router, channel] = True

    def _make_common_channel(self, first: int, second: int) -> set[int]:
        """Give two routers a common channel, and return the routers that had to give one up."""
        tuned = self.tuned
        at_first = self._interference(first)
        at_second = self._interference(second)

        # Case 1 (equation 36): both have a free radio, and take a channel that neither has yet.
        if self._has_free_radio(first) and self._has_free_radio(second):
            candidates = ~(tuned[first] | tuned[second])
            if not candidates.any():
                candidates[:] = True  # They have all channels between them, so any will do.
            tuned[[first, second], _best_channel(at_first + at_second, candidates)] = True
            return set()

        # Case 2 (equation 37): the one with a free radio takes the other's best channel.
        if self._has_free_radio(first):
            tuned[first, _best_channel(at_second, tuned[second])] = True
            return set()
        if self._has_free_radio(second):
            tuned[second, _best_channel(at_first, tuned[first])] = True
            return set()

        # Case 3 (equation 38): the one whose worst channel is worse swaps it for the other's best.
        worst_of_first = _worst_channel(at_first, tuned[first])
        worst_of_second = _worst_channel(at_second, tuned[second])
        if at_first[worst_of_first] >= at_second[worst_of_second]:
            return self._retune(first, worst_of_first, _best_channel(at_second, tuned[second]))
        return self._retune(second, worst_of_second, _best_channel(at_first, tuned[first]))

    def _retune(self, start: int, old_channel: int, new_channel: int) -> set[int]:
        """Move a router's radio to another channel, and return all routers that were retuned.

        If that leaves a link without a channel, the neighbour makes the same move, and so on.
        """
        self.tuned[start, old_channel] = False
        self.tuned[start, new_channel] = True
        retuned = [start]
        for router in retuned:  # The list is the queue, so it grows during the loop.
            for neighbour in self._neighbours[router]:
                if not self._share_channel(router, neighbour):
                    self.tuned[neighbour, old_channel] = False
                    self.tuned[neighbour, new_channel] = True
                    retuned.append(neighbour)
        return set(retuned)

    def _share_channel(self, first: int, second: int) -> bool:
        return bool((self.tuned[first] & self.tuned[second]).any())

    def _has_free_radio(self, router: int) -> bool:
        return bool(self.tuned[router].sum() < self._radios[router])

    def _interference(self, router: int) -> Floats:
        """Return, by channel, the interference at a router from the links so far (equation 34)."""
        return np.asarray(self._snr[router] @ self._link_counts)


def _best_channel(interference: Floats, candidates: Bools) -> int:
    """Return the candidate channel with the least interference."""
    return int(np.where(candidates, interference, np.inf).argmin())


def _worst_channel(interference: Floats, candidates: Bools) -> int:
    """Return the candidate channel with the most interference."""
    return int(np.where(candidates, interference, -np.inf).argmax())
