"""One step of a dive: the choice of the routers that get the next fixed channel.

In the pool, a router pays only for the time that it uses. On a fixed channel, it gives up a whole
radio, and the time for which that radio is idle is wasted. So the step looks for pooled link sets
that fill one channel together, and that keep their routers busy for as much of it as possible.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Floats, Floats2
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet, routers_of
from optmesh.problems.topology.data import TopologyData

# The values of this group were tuned.
_PACKINGS = 12  # The number of greedy packings, each from a random first link set.
_SPARE_TIME_COST = 0.05  # Wasting spare time costs a little, since later channels may need it.
_ALWAYS_JOIN_SHARE = 0.3  # A router that is busy for more of the channel's time always gets it.

# Times that differ by less than this fraction of the frame count as equal.
_TIME_TOLERANCE = 1e-9


def choose_channel_routers(
    data: TopologyData,
    groups: ChannelGroups,
    time_shares: Mapping[GroupLinkSet, float],
    rng: Generator,
) -> Bools:
    """Return for each router whether it gets the next fixed channel.

    ``time_shares`` is the LP's solution on ``groups``. Several greedy packings move link sets from
    the pool to the channel, and the one with the least loss per unit of filled time wins.
    """
    pooled = {
        column.link_set: share
        for column, share in time_shares.items()
        if column.group == groups.pool
    }
    if not pooled:
        return np.zeros(data.router_count, dtype=bool)
    shares = np.array(list(pooled.values()))
    incidence = np.zeros((len(pooled), data.router_count))
    for row, link_set in enumerate(pooled):
        incidence[row, routers_of(data, link_set)] = 1
    packer = _ChannelPacker(shares, incidence, groups.free_radios - shares @ incidence)

    # The channel must take its even share of the pool's time, and all that the others cannot hold.
    total_time = shares.sum()
    overflow = total_time - (groups.pooled_channels - 1)
    min_filled = min(1.0, max(overflow, total_time / groups.pooled_channels))

    best_busy_time = np.zeros(data.router_count)
    least_loss = np.inf
    for first_link_set in rng.choice(len(shares), _PACKINGS, p=shares / total_time):
        for busy_time, filled in packer.pack(first_link_set):
            if filled >= min_filled - _TIME_TOLERANCE:
                loss = float(packer.loss(busy_time) / filled)
                if loss < least_loss:
                    best_busy_time = busy_time
                    least_loss = loss

    # A router joins if it wastes no more time, beyond its spare time, than it uses.
    lost_by_joining = 1 - best_busy_time - packer.spare_time
    is_worthwhile = (best_busy_time > 0) & (lost_by_joining <= best_busy_time + _TIME_TOLERANCE)
    return np.asarray(is_worthwhile | (best_busy_time > _ALWAYS_JOIN_SHARE))


class _ChannelPacker:
    """The greedy packing of pooled link sets into one channel. Times are fractions of the frame.

    Parameters
    ----------
    shares
        For each link set, its time in the pool.
    incidence
        For each link set and router, 1 if the router sends or receives in it, and otherwise 0.
    spare_time
        For each router, the time of its free radios that the pool does not use.
    """

    def __init__(self, shares: Floats, incidence: Floats2, spare_time: Floats) -> None:
        self._shares = shares
        self._incidence = incidence
        self.spare_time = spare_time.clip(min=0)
        self._waste_costs = _SPARE_TIME_COST / (1 + self.spare_time)

    def pack(self, first_link_set: int) -> Iterator[tuple[Floats, float]]:
        """Fill the channel, always with the link set that loses the least per unit of time.

        After each link set, this yields each router's busy time and the channel's filled time.
        """
        busy_time = np.zeros(len(self.spare_time))
        unpacked = self._shares.copy()
        room = 1.0
        chosen = first_link_set
        while room > _TIME_TOLERANCE and unpacked.any():
            packed_time = min(unpacked[chosen], room)
            busy_time = busy_time + packed_time * self._incidence[chosen]
            room -= packed_time
            unpacked[chosen] = 0.0
            yield busy_time, 1 - room

            fitting_times = np.minimum(unpacked, room)
            busy_time_with_each = busy_time + fitting_times[:, None] * self._incidence
            added_loss = self.loss(busy_time_with_each) - self.loss(busy_time)
            loss_per_time = added_loss / (fitting_times + 1e-12)  # A time may be 0.
            chosen = int(np.where(unpacked > 0, loss_per_time, np.inf).argmin())

    def loss(self, busy_time: Floats | Floats2) -> Floats:
        """Return the radio time that a packing loses. Given a row per packing, return one for each.

        A router on the channel wastes the time for which it is idle there. Its spare time covers
        that waste at a small cost, and the rest is lost. It never loses more than its busy time,
        because it could stay off the channel instead.
        """
        wasted = np.where(busy_time > 0, 1 - busy_time, 0)
        lost = np.minimum((wasted - self.spare_time).clip(min=0), busy_time)
        return np.asarray((lost + self._waste_costs * wasted).sum(axis=-1))
