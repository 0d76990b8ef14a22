"""Making utility plans: from time shares and traffic, and the baseline of one link at a time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.network.paths import Walk, split_into_paths
from optmesh.problems.utility.data import UtilityData
from optmesh.problems.utility.plan import FlowTraffic, TimeShare, UtilityPlan
from optmesh.problems.verdict import PLAN_DIGITS, round_significant

# A link set that overruns a channel's time by at most this much is not split over two channels.
_NEGLIGIBLE_SHARE = 1e-9


class FlowSolution(NamedTuple):
    """A solution as the master LP gives it, with all channels and all flows added up.

    Attributes
    ----------
    shares
        By link set, its share of the time, summed over the channels.
    arc_traffic
        By arc, the Mb/s of all flows.
    sender_rates
        By sender, the Mb/s of all its flows.
    """

    shares: Mapping[LinkSet, float]
    arc_traffic: Mapping[int, float]
    sender_rates: Floats


def tdma_plan(data: UtilityData) -> UtilityPlan:
    """Return the best plan with time-division multiple access (TDMA): one link sends at a time.

    Airtime is then the only resource. So every flow takes its path of least airtime, and the
    channels' time is one budget that the flows share fairly.
    """
    sender_rates = data.fair_sender_rates(data.airtime_per_mbps, budget_per_channel=1.0)
    next_arc = data.next_hop_arcs()
    arc_traffic: dict[int, float] = defaultdict(float)
    for sender, mbps in zip(data.senders.tolist(), sender_rates.tolist(), strict=True):
        router = sender
        while not data.is_gateway[router]:
            arc_traffic[next_arc[router]] += mbps
            router = data.next_hop[router]
    shares = {
        singleton_set(data.signals, arc): mbps / data.signals.top_rate[arc]
        for arc, mbps in arc_traffic.items()
    }
    solution = FlowSolution(shares=shares, arc_traffic=arc_traffic, sender_rates=sender_rates)
    return plan_from_solution(data, LinkSetPool(data.signals), solution)


def plan_from_solution(data: UtilityData, pool: LinkSetPool, solution: FlowSolution) -> UtilityPlan:
    """Turn an LP's solution into a plan, without its rounding errors, loops and idle arcs.

    An LP satisfies its constraints only within a tolerance. So the shares are scaled to fit the
    channels, the traffic is cut to the capacity that they give, and each sender gets the rate that
    then arrives at the gateways.
    """
    channel_count = len(data.channels)
    scale = channel_count / max(channel_count, sum(solution.shares.values()))
    shares = {members: share * scale for members, share in solution.shares.items()}
    capacity = scheduled_capacity(pool, shares)
    traffic_by_ends = {}
    for arc, mbps in solution.arc_traffic.items():
        source, target = data.signals.arcs[arc].tolist()
        traffic_by_ends[source, target] = min(mbps, capacity.get(arc, 0.0))
    sender_rates = solution.sender_rates.clip(max=data.max_source_mbps).tolist()
    supplies = dict(zip(data.senders.tolist(), sender_rates, strict=True))
    gateways = set(np.flatnonzero(data.is_gateway).tolist())
    paths = split_into_paths(traffic_by_ends, supplies, gateways)
    return plan_from_paths(data, pool, shares, paths)


def scheduled_capacity(pool: LinkSetPool, shares: Mapping[LinkSet, float]) -> dict[int, float]:
    """Return the Mb/s by arc that link sets with these shares of the time can carry."""
    capacity: dict[int, float] = defaultdict(float)
    for members, share in shares.items():
        for arc, rate in pool.rates(members).items():
            capacity[arc] += rate * share
    return capacity


def plan_from_paths(
    data: UtilityData,
    pool: LinkSetPool,
    shares: Mapping[LinkSet, float],
    paths: Iterable[Walk],
    cycles: Iterable[Walk] = (),
) -> UtilityPlan:
    """Return the plan in which traffic takes these paths from the senders to the gateways.

    ``shares`` are summed over the channels, and must give the arcs enough capacity. Any ``cycles``
    count as traffic of the sender with the highest rate.
    """
    senders = data.senders.tolist()
    traffic: dict[int, dict[int, float]] = {sender: defaultdict(float) for sender in senders}
    delivered = dict.fromkeys(senders, 0.0)

    def add_traffic(sender: int, routers: list[int], mbps: float) -> None:
        for ends in pairwise(routers):
            traffic[sender][data.signals.arc_number[ends]] += mbps

    for path, mbps in paths:
        delivered[path[0]] += mbps
        add_traffic(path[0], path, mbps)
    for cycle, mbps in cycles:
        add_traffic(max(senders, key=delivered.__getitem__), cycle, mbps)

    flow_traffic = {}
    for flow, source in enumerate(data.sources.tolist()):
        for arc, mbps in traffic.get(source, {}).items():
            flow_traffic[flow, arc] = mbps / data.flow_counts[source]

    # Arcs without traffic leave their link sets, and sets that thereby become equal are merged.
    loaded_arcs = {arc for by_arc in traffic.values() for arc in by_arc}
    loaded_shares: dict[LinkSet, float] = defaultdict(float)
    for members, share in shares.items():
        loaded_members = tuple((arc, level) for arc, level in members if arc in loaded_arcs)
        if loaded_members:
            loaded_shares[loaded_members] += share

    return assemble_plan(
        data,
        pool,
        flow_rates=data.flow_rates(np.array(list(delivered.values()))),
        channel_shares=_assign_channels(loaded_shares, len(data.channels)),
        flow_traffic=flow_traffic,
    )


def assemble_plan(
    data: UtilityData,
    pool: LinkSetPool,
    flow_rates: Floats,
    channel_shares: Mapping[tuple[int, LinkSet], float],
    flow_traffic: Mapping[tuple[int, int], float],
) -> UtilityPlan:
    """Write numbers down as a plan, with names for the routers and least powers for the sets.

    ``flow_rates`` gives Mb/s by flow. ``channel_shares`` gives a share of the time by channel
    index and link set. ``flow_traffic`` gives Mb/s by flow and arc.
    """
    schedule = [
        TimeShare(
            channel=data.channels[channel],
            share=round_significant(share, PLAN_DIGITS),
            transmissions=tuple(pool.transmissions(members)),
        )
        for (channel, members), share in channel_shares.items()
    ]
    link_traffic = []
    for (flow, arc), mbps in flow_traffic.items():
        source, target = data.signals.arc_ids[arc]
        link_traffic.append(
            FlowTraffic(
                flow=flow, source=source, target=target, mbps=round_significant(mbps, PLAN_DIGITS)
            )
        )
    return UtilityPlan(
        rates=tuple(round_significant(rate, PLAN_DIGITS) for rate in flow_rates.tolist()),
        schedule=tuple(schedule),
        link_traffic=tuple(link_traffic),
    )


def _assign_channels(
    shares: Mapping[LinkSet, float], channel_count: int
) -> dict[tuple[int, LinkSet], float]:
    """Distribute link sets over the channels, and return the shares by channel index and set.

    The channels are filled one after the other, with the largest shares first. A set that does not
    fit into the rest of a channel continues on the next. The last channel takes all that is left.
    """
    channel_shares = {}
    channel = 0
    free_time = 1.0
    for members in sorted(shares, key=lambda members: -shares[members]):
        remaining = shares[members]
        while remaining > free_time + _NEGLIGIBLE_SHARE and channel + 1 < channel_count:
            if free_time > 0:
                channel_shares[channel, members] = free_time
                remaining -= free_time
            channel += 1
            free_time = 1.0
        channel_shares[channel, members] = remaining
        free_time -= remaining
    return channel_shares
