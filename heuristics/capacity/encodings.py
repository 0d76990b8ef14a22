"""The chromosomes of Lin, Hsieh and Huang, sections IV to VI. Each is a flat array of digits."""

import math
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from optmesh.base.arrays import Bools
from optmesh.problems.capacity.data import Assignment, CapacityData

Chromosome: TypeAlias = NDArray[np.uint8]


class Encoding(Protocol):
    cuts: NDArray[Any]  # The places where a crossover may cut.

    def random(self, rng: Generator, common_channel: bool) -> Chromosome: ...

    def mutate(self, chromosome: Chromosome, chance: float, rng: Generator) -> None: ...

    def decode(self, chromosome: Chromosome) -> Assignment | None:
        """None if the chromosome breaks a limit, which gives it the fitness 0."""


class IntegerEncoding:
    """Type I: a digit per radio, in rising order. It is the channel, from 1, or 0 if unused."""

    def __init__(self, data: CapacityData) -> None:
        self._data = data
        self._channels = data.shape[1]
        self._joints = np.cumsum([0, *data.radios])
        self._owner = np.repeat(np.arange(data.shape[0]), data.radios)
        self.cuts = self._joints[1:-1]

    def random(self, rng: Generator, common_channel: bool) -> Chromosome:
        genes = [self._gene(radios, rng, common_channel) for radios in self._data.radios.tolist()]
        return np.concatenate(genes)

    def mutate(self, chromosome: Chromosome, chance: float, rng: Generator) -> None:
        """A router's substring is a gene, and mutates into any other feasible one."""
        if self._channels == 1:
            return
        for router in np.flatnonzero(rng.random(len(self._data.radios)) < chance):
            gene = chromosome[self._joints[router] : self._joints[router + 1]]
            while ((other := self._gene(len(gene), rng)) == gene).all():
                pass
            gene[:] = other

    def decode(self, chromosome: Chromosome) -> Assignment:
        tuned = np.zeros((self._data.shape[0], self._channels + 1), dtype=bool)
        tuned[self._owner, chromosome] = True
        return Assignment(tuned[:, 1:], self._data.fixed_gateways)

    def _gene(self, radios: int, rng: Generator, common_channel: bool = False) -> Chromosome:
        """One of the feasible substrings, all equally likely; or of those that hold channel 1."""
        given = int(common_channel)
        free = self._channels - given
        counts = np.cumsum([float(math.comb(free, n - given)) for n in range(1, radios + 1)])
        used = 1 + int(np.searchsorted(counts, rng.random() * counts[-1], side="right"))
        others = sorted(1 + given + rng.permutation(free)[: used - given])
        return np.array([0] * (radios - used) + [1] * given + others, dtype=np.uint8)


class BinaryEncoding:
    """Types II and III: a bit per router and channel, then each placed gateway's number in bits."""

    def __init__(self, data: CapacityData) -> None:
        self._data = data
        self._routers, self._channels = data.shape
        self._radio_bits = self._routers * self._channels
        self._placed = data.place_gateways or 0
        self._digits = 2 ** np.arange(max(1, (self._routers - 1).bit_length()))[::-1]
        self.cuts = np.arange(1, self._radio_bits + self._placed * len(self._digits))

    def random(self, rng: Generator, common_channel: bool) -> Chromosome:
        tuned = self._around_common_channel(rng) if common_channel else self._any_channels(rng)
        # Router i, counted from 1, is written as i modulo 2 to the number of bits.
        numbers = 1 + rng.choice(self._routers, self._placed, replace=not common_channel)
        gateway_bits = numbers[:, None] // self._digits % 2
        return np.concatenate([tuned.ravel(), gateway_bits.ravel()]).astype(np.uint8)

    def mutate(self, chromosome: Chromosome, chance: float, rng: Generator) -> None:
        chromosome ^= rng.random(len(chromosome)) < chance

    def decode(self, chromosome: Chromosome) -> Assignment | None:
        tuned = chromosome[: self._radio_bits].reshape(self._data.shape).astype(bool)
        if tuned.sum() > (self._data.total_radios or 0) or not tuned.any(axis=1).all():
            return None
        if not self._placed:
            return Assignment(tuned, self._data.fixed_gateways)
        numbers = chromosome[self._radio_bits :].reshape(self._placed, -1) @ self._digits
        gateways = np.isin(np.arange(self._routers), (numbers - 1) % (2 * self._digits[0]))
        # Too few means that a number is no router's, or that two are the same.
        return Assignment(tuned, gateways) if gateways.sum() == self._placed else None

    def _any_channels(self, rng: Generator) -> Bools:
        tuned = np.zeros(self._data.shape, dtype=bool)
        while (empty := ~tuned.any(axis=1)).any():
            tuned[empty] = rng.random((empty.sum(), self._channels)) < 0.5
        return tuned

    def _around_common_channel(self, rng: Generator) -> Bools:
        """Channel 1 everywhere, and a random number of the spare radios at random places."""
        others = np.zeros(self._radio_bits - self._routers, dtype=bool)
        spare = min((self._data.total_radios or 0) - self._routers, len(others))
        others[rng.permutation(len(others))[: rng.integers(spare + 1)]] = True
        first = np.ones((self._routers, 1), dtype=bool)
        return np.hstack([first, others.reshape(self._routers, self._channels - 1)])
