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
    """How the genetic algorithm writes an assignment as a chromosome.

    Attributes
    ----------
    cuts
        The positions in a chromosome at which a crossover may cut it.
    """

    cuts: NDArray[Any]

    def random(self, rng: Generator, *, common_channel: bool) -> Chromosome:
        """Draw a chromosome. With ``common_channel``, every router has the first channel."""

    def mutate(self, chromosome: Chromosome, probability: float, rng: Generator) -> None:
        """Change each gene of a chromosome, in place, with the given probability."""

    def decode(self, chromosome: Chromosome) -> Assignment | None:
        """Return a chromosome's assignment, or None if it breaks a limit of the instance."""


class IntegerEncoding:
    """The encoding for type I, with a limit on each router's radios (section IV-A).

    A router's gene has one digit for each of its radios, in rising order. A digit is the radio's
    channel, counted from 1, or 0 if the radio is not used. A gene is feasible if it has at least
    one channel, and none twice. For example, ``13 02`` gives one router channels 1 and 3, and
    another router channel 2.
    """

    def __init__(self, data: CapacityData) -> None:
        self._data = data
        self._gene_starts = np.cumsum([0, *data.max_radios])
        self._router_of_digit = np.repeat(np.arange(data.router_count), data.max_radios)
        self.cuts = self._gene_starts[1:-1]  # Cuts between genes keep every gene feasible.

    def random(self, rng: Generator, *, common_channel: bool) -> Chromosome:
        genes = [
            self._random_gene(radios, rng, common_channel=common_channel)
            for radios in self._data.max_radios.tolist()
        ]
        return np.concatenate(genes)

    def mutate(self, chromosome: Chromosome, probability: float, rng: Generator) -> None:
        """Replace each gene, with the given probability, by a different feasible one."""
        if self._data.channel_count == 1:  # There is only one feasible gene.
            return
        for router in np.flatnonzero(rng.random(self._data.router_count) < probability):
            gene = chromosome[self._gene_starts[router] : self._gene_starts[router + 1]]
            replacement = self._random_gene(len(gene), rng)
            while (replacement == gene).all():
                replacement = self._random_gene(len(gene), rng)
            gene[:] = replacement

    def decode(self, chromosome: Chromosome) -> Assignment:
        # Column 0 collects the unused radios, and is then dropped.
        tuned = np.zeros((self._data.router_count, self._data.channel_count + 1), dtype=bool)
        tuned[self._router_of_digit, chromosome] = True
        return Assignment(tuned=tuned[:, 1:], gateways=self._data.fixed_gateways)

    def _random_gene(
        self, radios: int, rng: Generator, *, common_channel: bool = False
    ) -> Chromosome:
        """Draw uniformly from the feasible genes, or from those that contain channel 1.

        It first draws how many radios are used, weighted by the number of genes that use so many,
        and then draws their channels.
        """
        given = [1] if common_channel else []
        free_channels = self._data.channel_count - len(given)
        gene_counts = [
            float(math.comb(free_channels, used - len(given))) for used in range(1, radios + 1)
        ]
        cumulative = np.cumsum(gene_counts)
        used = 1 + int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))
        first_free_channel = 1 + len(given)
        drawn = first_free_channel + rng.permutation(free_channels)[: used - len(given)]
        unused = [0] * (radios - used)
        return np.array(unused + given + sorted(drawn), dtype=np.uint8)


class BinaryEncoding:
    """The encoding for types II and III, with a total of radios (sections V-A and VI-A).

    A chromosome has one bit for each router and channel, and every bit is a gene. For type III,
    the number of each gateway follows in binary. As in the paper, routers are counted from 1, and
    a number of y bits is written modulo 2**y.
    """

    def __init__(self, data: CapacityData) -> None:
        assert data.total_radios is not None
        self._data = data
        self._total_radios = data.total_radios
        self._radio_bits = data.router_count * data.channel_count
        self._gateway_count = data.place_gateways or 0
        bits_per_gateway = max(1, (data.router_count - 1).bit_length())
        self._bit_values = 2 ** np.arange(bits_per_gateway)[::-1]
        self._modulus = 2**bits_per_gateway
        self.cuts = np.arange(1, self._radio_bits + self._gateway_count * bits_per_gateway)

    def random(self, rng: Generator, *, common_channel: bool) -> Chromosome:
        if common_channel:
            tuned = self._random_channels_with_common(rng)
        else:
            tuned = self._random_channels(rng)
        # The paper may draw a gateway twice, and then discards the chromosome.
        gateways = rng.choice(
            self._data.router_count, self._gateway_count, replace=not common_channel
        )
        gateway_bits = (gateways[:, None] + 1) // self._bit_values % 2
        return np.concatenate([tuned.ravel(), gateway_bits.ravel()]).astype(np.uint8)

    def mutate(self, chromosome: Chromosome, probability: float, rng: Generator) -> None:
        """Flip each bit with the given probability."""
        chromosome ^= rng.random(len(chromosome)) < probability

    def decode(self, chromosome: Chromosome) -> Assignment | None:
        tuned = chromosome[: self._radio_bits].reshape(self._data.shape).astype(bool)
        if tuned.sum() > self._total_radios or not tuned.any(axis=1).all():
            return None
        if self._gateway_count == 0:
            return Assignment(tuned=tuned, gateways=self._data.fixed_gateways)
        gateway_bits = chromosome[self._radio_bits :].reshape(self._gateway_count, -1)
        named_routers = (gateway_bits @ self._bit_values - 1) % self._modulus
        gateways = np.isin(np.arange(self._data.router_count), named_routers)
        if gateways.sum() < self._gateway_count:  # A number is repeated, or belongs to no router.
            return None
        return Assignment(tuned=tuned, gateways=gateways)

    def _random_channels(self, rng: Generator) -> Bools:
        """Draw each router's channels uniformly from all sets that are not empty."""
        tuned = np.zeros(self._data.shape, dtype=bool)
        while not tuned.any(axis=1).all():
            without_channel = ~tuned.any(axis=1)
            shape = (without_channel.sum(), self._data.channel_count)
            tuned[without_channel] = rng.random(shape) < 0.5
        return tuned

    def _random_channels_with_common(self, rng: Generator) -> Bools:
        """Give all routers the first channel, and scatter a random number of the spare radios."""
        router_count, channel_count = self._data.shape
        other_bits = np.zeros(self._radio_bits - router_count, dtype=bool)
        spare_radios = min(self._total_radios - router_count, len(other_bits))
        shuffled = rng.permutation(len(other_bits))
        other_bits[shuffled[: rng.integers(spare_radios + 1)]] = True
        first_channel = np.ones((router_count, 1), dtype=bool)
        return np.hstack([first_channel, other_bits.reshape(router_count, channel_count - 1)])
