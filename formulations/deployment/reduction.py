"""What all valid plans of a network have in common. Knowing it makes the MILP much smaller."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Ints, Ints2
from optmesh.base.clock import Clock
from optmesh.problems.deployment.backups import BackupPromise, immediate_dominators
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.setup import possible_channels, possible_gateways, possible_links

# The work of one test of the connections, for each router and each link.
_WORK_PER_TEST_AND_ITEM = 1e-6


class Reduction:
    """The groups of interfaces that must share a channel, and the links that can be live.

    All links between two groups are live together or not at all. If the network cannot connect its
    routers and keep their backup paths without those links, then the two groups are one. Groups are
    merged in this way until nothing changes or the clock expires. Stopping early is safe.

    Attributes
    ----------
    data
        The network.
    promise
        The backup paths that a plan must keep.
    leader
        For each interface, the first interface of its group, which stands for the group.
    channels
        Interfaces by channels: whether the interface's whole group may take the channel.
    exists
        For each interface, whether every plan has it.
    possible
        For each link, whether it may be live.
    gateways
        For each router, whether it may be a gateway.
    """

    def __init__(self, data: DeploymentData, clock: Clock) -> None:
        self.data = data
        self.promise = BackupPromise(data)
        self.leader: Ints = np.arange(len(data.router_of), dtype=np.int32)
        self.channels: Bools2 = possible_channels(data)
        self.exists: Bools = np.isnan(data.interface_price)
        self.possible: Bools = possible_links(data)
        self.gateways: Bools = possible_gateways(data)
        self._merge_groups(clock)

    @property
    def is_infeasible(self) -> bool:
        """Whether the reduction alone shows that there is no plan."""
        lacks_channel = self.exists & ~self.channels.any(axis=1)
        return bool(lacks_channel.any()) or not self._suffices(self.possible)

    @cached_property
    def link_groups(self) -> Ints2:
        """For each link, the leaders of the groups at its two ends, or ``NONE`` for a cable."""
        groups = self.data.link_interfaces.copy()
        wireless = ~self.data.wired
        groups[wireless] = self.leader[groups[wireless]]
        return groups

    @cached_property
    def link_channels(self) -> Bools2:
        """Links by channels: whether a wireless link may be live on the channel."""
        channels = np.zeros((len(self.possible), self.channels.shape[1]), dtype=bool)
        links = np.flatnonzero(self.possible & ~self.data.wired)
        at_source, at_target = self.link_groups[links].T
        channels[links] = self.channels[at_source] & self.channels[at_target]
        return channels

    @cached_property
    def always_live(self) -> Bools:
        """For each link, whether it is live in every plan."""
        # A cable has NONE at both ends. A group of several interfaces always exists.
        within_group = self.link_groups[:, 0] == self.link_groups[:, 1]
        live: Bools = self.possible & within_group & np.isnan(self.data.link_price)
        return live

    def bundles(self) -> dict[tuple[int, int], list[int]]:
        """Return the possible wireless links between different groups, by their two leaders."""
        links = np.flatnonzero(self.possible & ~self.data.wired)
        pairs = np.sort(self.leader[self.data.link_interfaces[links]], axis=1)
        bundles = defaultdict(list)
        for link, (first, second) in zip(links.tolist(), pairs.tolist(), strict=True):
            if first != second:
                bundles[first, second].append(link)
        return bundles

    def _merge_groups(self, clock: Clock) -> None:
        if not self._suffices(self.possible):
            return
        # A bundle needs another test only once it has grown.
        dispensable: set[tuple[int, ...]] = set()
        work_per_test = _WORK_PER_TEST_AND_ITEM * (len(self.data.ids) + len(self.possible))
        while untested := [
            (pair, links)
            for pair, links in self.bundles().items()
            if tuple(links) not in dispensable
        ]:
            for (first, second), links in untested:
                clock.spend(work_per_test)
                if clock.expired:
                    return
                others = self.possible.copy()
                others[links] = False
                if self._suffices(others):
                    dispensable.add(tuple(links))
                else:
                    self._merge(self.leader[first], self.leader[second])

    def _merge(self, first: int, second: int) -> None:
        members = np.flatnonzero((self.leader == first) | (self.leader == second))
        self.leader[members] = members[0]
        self.channels[members] = self.channels[first] & self.channels[second]
        self.exists[members] = True
        links = np.flatnonzero(np.isin(self.data.link_interfaces, members).any(axis=1))
        at_source, at_target = self.data.link_interfaces[links].T
        self.possible[links] &= (self.channels[at_source] & self.channels[at_target]).any(axis=1)

    def _suffices(self, live: Bools) -> bool:
        """Return whether some live links connect every router and keep the backup paths."""
        dominators = immediate_dominators(self.data, live, self.gateways)
        return bool((dominators != NONE).all()) and not self.promise.breaches_of(dominators)
