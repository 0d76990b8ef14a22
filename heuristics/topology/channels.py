"""FITC's third step: channels that keep every link of the backbone."""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2
from optmesh.base.clock import Clock
from optmesh.problems.topology.data import TopologyData


def random_common(data: TopologyData, rng: Generator) -> Bools2:
    """RC-CA, equation 31: the first channel for all, and the other radios at random."""
    draws = rng.random(data.shape)
    draws[:, 0] = -1
    return np.asarray(draws.argsort(axis=1).argsort(axis=1) < data.radios[:, None])


def interference_aware(data: TopologyData, links: Bools, heard: Floats2, clock: Clock) -> Bools2:
    """IA-CA, pseudo code 4: the links that suffer most choose first."""
    ends = data.signals.links[links]
    suffered = np.bincount(ends.ravel(), minlength=data.shape[0]) @ heard
    priority = suffered[ends].max(axis=1) - heard[*ends.T]
    assignment = _Assignment(data, heard)
    for a, b in ends[np.argsort(-priority, kind="stable")].tolist():
        clock.check()
        assignment.join(a, b)
    assignment.tune_the_rest()
    return assignment.tuned


class _Assignment:
    def __init__(self, data: TopologyData, heard: Floats2) -> None:
        self._radios, self._heard = data.radios, heard
        self.tuned = np.zeros(data.shape, dtype=bool)
        self._joined: list[list[int]] = [[] for _ in self._radios]
        self._senders = np.zeros(data.shape)  # Routers by channels: their links so far on each.

    def join(self, a: int, b: int) -> None:
        tuned, changed = self.tuned, {a, b}
        if not (tuned[a] & tuned[b]).any():
            at_a, at_b = self._interference(a), self._interference(b)
            if self._is_free(a) and self._is_free(b):
                # Equation 36. Where the two have all channels between them, any will do.
                fresh = ~(tuned[a] | tuned[b])
                tuned[[a, b], _quietest(at_a + at_b, fresh | ~fresh.any())] = True
            elif self._is_free(a):
                tuned[a, _quietest(at_b, tuned[b])] = True
            elif self._is_free(b):
                tuned[b, _quietest(at_a, tuned[a])] = True
            elif at_a[tuned[a]].max() >= at_b[tuned[b]].max():
                changed |= self._replace(a, _quietest(-at_a, tuned[a]), _quietest(at_b, tuned[b]))
            else:
                changed |= self._replace(b, _quietest(-at_b, tuned[b]), _quietest(at_a, tuned[a]))
        self._joined[a].append(b)
        self._joined[b].append(a)
        for router in changed.union(*(self._joined[router] for router in changed)):
            self._senders[router] = (tuned[self._joined[router]] & tuned[router]).sum(axis=0)

    def tune_the_rest(self) -> None:
        """Equation 39."""
        for router in range(len(self.tuned)):
            while self._is_free(router):
                quietest = _quietest(self._interference(router), ~self.tuned[router])
                self.tuned[router, quietest] = True

    def _replace(self, first: int, old: int, new: int) -> set[int]:
        """Retune a radio, and then that of each neighbour which this leaves without a channel."""
        changed = [first]
        self.tuned[first, [old, new]] = False, True
        for router in changed:
            for other in self._joined[router]:
                if not (self.tuned[router] & self.tuned[other]).any():
                    self.tuned[other, [old, new]] = False, True
                    changed.append(other)
        return set(changed)

    def _is_free(self, router: int) -> bool:
        return bool(self.tuned[router].sum() < self._radios[router])

    def _interference(self, router: int) -> Floats:
        """Equation 34, by channel."""
        return np.asarray(self._heard[router] @ self._senders)


def _quietest(interference: Floats, allowed: Bools) -> int:
    return int(np.where(allowed, interference, np.inf).argmin())
