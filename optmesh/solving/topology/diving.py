"""Diving: the way from a solution with pooled channels to a real channel assignment.

A dive fixes the routers of one pooled channel at a time, and solves the LP again after each step.
It starts from the relaxation, in which all channels are pooled, or from a good plan in which
``unfix_channels`` has pooled a few channels again.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats2
from optmesh.base.clock import Clock
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet, routers_of
from optmesh.formulations.topology.master import MasterLp
from optmesh.heuristics.topology.channel_repair import complete_assignment
from optmesh.problems.topology.data import TopologyData
from optmesh.solving.topology.channel_rounding import choose_channel_routers
from optmesh.solving.topology.column_generation import ColumnGeneration
from optmesh.solving.topology.iteration import iterate_until_stalled
from optmesh.solving.topology.route_pricing import NoRouteError

# A channel is unfixed with a chance in proportion to its price plus this fraction of the mean
# price, so that a channel with time to spare has a chance too. The value was tuned.
_BASE_CHANCE = 0.5

# Unfixing also frees the radios that are busy for less than a random fraction of one of these
# shares of the frame. The first frees only idle radios. The values were tuned.
_LOW_USE_SHARES = (1e-9, 0.05, 0.2)


def dive(
    data: TopologyData,
    start: MasterLp,
    rng: Generator,
    clock: Clock,
    *,
    bound: float,
    cutoff: float,
) -> ColumnGeneration | None:
    """Fix the pooled channels of ``start`` one by one, until the assignment is complete.

    ``bound`` is a throughput that no plan exceeds. Returns the column generation on the final
    channels, which are K-connected. Returns None if the throughput falls below ``cutoff`` on the
    way, if a demand loses its last route, or if the channels cannot be made K-connected.
    """
    master = start
    while master.throughput >= cutoff:
        time_shares = master.time_shares()
        link_sets = _link_sets_for_next_step(master.groups, time_shares)
        groups = _fix_next_channel(data, master.groups, time_shares, link_sets, rng)
        if groups is None:
            return None
        try:
            generation = ColumnGeneration(
                data, groups, rng, clock, routes=master.route_traffic(), link_sets=link_sets
            )
        except NoRouteError:
            return None

        if groups.pooled_channels == 0:
            # This result becomes a plan, so it may go on well past the last step's throughput.
            iterate_until_stalled(generation, min(bound, 2 * master.throughput), clock)
            return generation
        # A step on the way only has to win back what fixing its channel has lost.
        iterate_until_stalled(generation, min(bound, master.throughput), clock)
        master = generation.master
    return None


def _link_sets_for_next_step(
    groups: ChannelGroups, time_shares: Mapping[GroupLinkSet, float]
) -> list[GroupLinkSet]:
    """Return the link sets in use, numbered for the groups after one more channel is fixed.

    The new fixed channel takes over the pool's number, and the pool moves up by one. So the pool's
    link sets are offered to both.
    """
    link_sets = list(time_shares)
    for group, link_set in time_shares:
        if group == groups.pool:
            link_sets.append(GroupLinkSet(group=groups.pool + 1, link_set=link_set))
    return link_sets


def _fix_next_channel(
    data: TopologyData,
    groups: ChannelGroups,
    time_shares: Mapping[GroupLinkSet, float],
    link_sets: Sequence[GroupLinkSet],
    rng: Generator,
) -> ChannelGroups | None:
    """Return the groups with one more fixed channel.

    After the last channel, the assignment is made K-connected. The result is None if that fails.
    """
    on_channel = choose_channel_routers(data, groups, time_shares, rng)
    tuned = np.column_stack([groups.tuned, on_channel])
    if groups.pooled_channels > 1:
        return ChannelGroups(
            tuned=tuned,
            pooled_channels=groups.pooled_channels - 1,
            free_radios=groups.free_radios - on_channel,
        )
    # The new channel has no time shares yet, so a radio's use is its number of link sets.
    link_set_counts = _busy_time(data, dict.fromkeys(link_sets, 1.0))
    complete = complete_assignment(data, tuned, link_set_counts, rng)
    if complete is None:
        return None
    return ChannelGroups.all_fixed(complete)


def unfix_channels(
    data: TopologyData, master: MasterLp, count: int, rng: Generator, clock: Clock
) -> ColumnGeneration:
    """Pool ``count`` channels of a complete assignment again, as the start of a dive.

    Channels whose time has a high price are the bottlenecks, so they are drawn more often. Radios
    that are hardly used on the other channels are freed too, as they may be worth more elsewhere.

    Raises
    ------
    NoRouteError
        If the new channel groups leave a demand without any route.
    """
    channel_prices = master.prices().groups[: data.channel_count]
    # The last term keeps the weights positive if all prices are 0.
    weights = channel_prices + _BASE_CHANCE * channel_prices.mean() + 1e-12
    unfixed = rng.choice(data.channel_count, count, replace=False, p=weights / weights.sum())
    kept = np.setdiff1d(np.arange(data.channel_count), unfixed)

    time_shares = master.time_shares()
    busy_time = _busy_time(data, time_shares)[:, kept]
    min_busy_time = rng.choice(_LOW_USE_SHARES) * rng.random(busy_time.shape)
    tuned = master.groups.tuned[:, kept] & (busy_time > min_busy_time)
    groups = ChannelGroups(
        tuned=tuned,
        pooled_channels=count,
        free_radios=(data.radios - tuned.sum(axis=1)).astype(np.int32),
    )

    group_of_kept = {channel: group for group, channel in enumerate(kept.tolist())}
    link_sets = [
        GroupLinkSet(group=group_of_kept.get(channel, groups.pool), link_set=link_set)
        for channel, link_set in time_shares
    ]
    return ColumnGeneration(
        data, groups, rng, clock, routes=master.route_traffic(), link_sets=link_sets
    )


def _busy_time(data: TopologyData, time_shares: Mapping[GroupLinkSet, float]) -> Floats2:
    """Return each router's time on each channel, if all channels are fixed. The pool is ignored."""
    busy_time = np.zeros(data.assignment_shape)
    for (group, link_set), share in time_shares.items():
        if group < data.channel_count:
            busy_time[routers_of(data, link_set), group] += share
    return busy_time
