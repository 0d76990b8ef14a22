"""The columns of the master LP, which are routes and link sets, and the channels that they use."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Ints
from optmesh.formulations.linksets.pool import LinkSet
from optmesh.problems.topology.data import TopologyData


class ChannelGroups(NamedTuple):
    """A channel assignment in which some channels may still be undecided.

    A *fixed* channel has a known set of routers. The other channels form the *pool*, in which the
    assignment is relaxed: a router may spread the time of its free radios over the pooled channels
    as it likes. The master LP schedules link sets on *groups*. Each fixed channel is a group of
    its own, and the pool is the last group, even if it is empty.

    Attributes
    ----------
    tuned
        For each router and fixed channel, whether the router has a radio on it.
    pooled_channels
        The number of channels in the pool.
    free_radios
        For each router, the number of radios that it can use in the pool.
    """

    tuned: Bools2
    pooled_channels: int
    free_radios: Ints

    @classmethod
    def all_fixed(cls, tuned: Bools2) -> "ChannelGroups":
        """Return the groups of a complete channel assignment. The pool is empty."""
        no_radios = np.zeros(len(tuned), dtype=np.int32)
        return cls(tuned=tuned, pooled_channels=0, free_radios=no_radios)

    @classmethod
    def all_pooled(cls, data: TopologyData) -> "ChannelGroups":
        """Return the groups in which no channel is fixed. They relax every channel assignment."""
        no_channels = np.zeros((data.router_count, 0), dtype=bool)
        return cls(tuned=no_channels, pooled_channels=data.channel_count, free_radios=data.radios)

    @property
    def pool(self) -> int:
        """The number of the pool's group, which is also the count of fixed channels."""
        return int(self.tuned.shape[1])

    @property
    def sizes(self) -> list[int]:
        """For each group, the number of its channels."""
        return [1] * self.pool + [self.pooled_channels]

    @property
    def membership(self) -> Bools2:
        """For each router and group, whether the router can send and receive in the group."""
        in_pool = (self.free_radios > 0) & (self.pooled_channels > 0)
        return np.column_stack([self.tuned, in_pool])


class GroupLinkSet(NamedTuple):
    """A link set that sends on one channel group.

    Attributes
    ----------
    group
        The number of the group. For a fixed channel, it is the number of the channel.
    link_set
        The arcs that send at once, each with the level of its rate.
    """

    group: int
    link_set: LinkSet


class Route(NamedTuple):
    """One way of carrying a demand from its source to its target.

    Attributes
    ----------
    demand
        The number of the demand.
    arc_fractions
        Pairs of an arc and the fraction of the route's traffic that crosses it. On a single path,
        every fraction is 1. A route that is taken from a plan may split over several paths.
    """

    demand: int
    arc_fractions: tuple[tuple[int, float], ...]

    @classmethod
    def along(cls, demand: int, path: Iterable[int]) -> "Route":
        """Return the route that sends all its traffic along one path of arcs."""
        return cls(demand=demand, arc_fractions=tuple((arc, 1.0) for arc in path))

    @property
    def arcs(self) -> list[int]:
        """The arcs that the route uses."""
        return [arc for arc, _ in self.arc_fractions]


def routers_of(data: TopologyData, link_set: LinkSet) -> Ints:
    """Return the routers that send or receive in a link set."""
    arcs = [arc for arc, _ in link_set]
    return data.signals.arcs[arcs].ravel()
