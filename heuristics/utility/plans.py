"""From time shares and flows to a plan."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.network.paths import split_into_paths
from optmesh.problems.utility.data import UtilityData
from optmesh.problems.utility.plan import FlowTraffic, TimeShare, UtilityPlan
from optmesh.problems.verdict import round_significant


def next_arcs(data: UtilityData) -> dict[int, int]:
    """By router: the first arc of its cheapest way to a gateway."""
    relays = np.flatnonzero(data.relays).tolist()
    return {router: data.signals.number[router, data.next_hop[router]] for router in relays}


def tdma_plan(data: UtilityData) -> UtilityPlan:
    """With one link at a time, only airtime counts, so each flow takes its cheapest way."""
    sent, onward = data.fairest(data.airtime, 1.0), next_arcs(data)
    flow: dict[int, float] = defaultdict(float)
    for router, mbps in zip(data.senders.tolist(), sent.tolist(), strict=True):
        while router in onward:
            flow[onward[router]] += mbps
            router = data.next_hop[router]
    shares = {
        singleton_set(data.signals, arc): f / data.signals.top_rate[arc] for arc, f in flow.items()
    }
    return plan_from(data, LinkSetPool(data.signals), shares, flow, sent)


def plan_from(
    data: UtilityData,
    pool: LinkSetPool,
    shares: Mapping[LinkSet, float],
    flow: Mapping[int, float],
    sent: Floats,
) -> UtilityPlan:
    """The plan of an LP's solution, without its rounding errors, loops and idle transmissions."""
    signals = data.signals
    squeeze = len(data.channels) / max(len(data.channels), sum(shares.values()))
    room: dict[int, float] = defaultdict(float)
    for members, share in shares.items():
        for arc, rate in pool.rates(members).items():
            room[arc] += rate * share * squeeze
    fitting = {tuple(signals.arcs[arc].tolist()): min(f, room[arc]) for arc, f in flow.items()}
    supplies = dict(zip(data.senders.tolist(), sent.clip(max=data.limit).tolist(), strict=True))
    gateways = set(np.flatnonzero(data.gateways).tolist())
    carried: dict[int, dict[int, float]] = {router: defaultdict(float) for router in supplies}
    delivered = dict.fromkeys(supplies, 0.0)
    for path, mbps in split_into_paths(fitting, supplies, gateways):
        delivered[path[0]] += mbps
        for ends in pairwise(path):
            carried[path[0]][signals.number[ends]] += mbps
    loaded = {arc for own in carried.values() for arc in own}
    needed: dict[LinkSet, float] = defaultdict(float)
    for members, share in shares.items():
        needed[tuple(item for item in members if item[0] in loaded)] += share * squeeze
    traffic = {
        (number, arc): mbps / data.flows_at[router]
        for number, router in enumerate(data.sources.tolist())
        for arc, mbps in carried.get(router, {}).items()
    }
    rates = data.flow_rates(np.array(list(delivered.values())))
    return written(data, pool, rates, _on_channels(data, needed), traffic)


def written(
    data: UtilityData,
    pool: LinkSetPool,
    rates: Floats,
    turns: Mapping[tuple[int, LinkSet], float],
    traffic: Mapping[tuple[int, int], float],
) -> UtilityPlan:
    """A plan from the shares by channel and link set, and the Mb/s by flow and arc."""
    names = data.signals.names
    return UtilityPlan(
        rates=tuple(round_significant(rate, 13) for rate in rates.tolist()),
        schedule=tuple(
            TimeShare(
                channel=data.channels[channel],
                share=round_significant(share, 13),
                transmissions=tuple(pool.transmissions(members)),
            )
            for (channel, members), share in turns.items()
        ),
        link_traffic=tuple(
            FlowTraffic(
                flow=flow,
                source=names[arc][0],
                target=names[arc][1],
                mbps=round_significant(mbps, 13),
            )
            for (flow, arc), mbps in traffic.items()
        ),
    )


def _on_channels(
    data: UtilityData, shares: Mapping[LinkSet, float]
) -> dict[tuple[int, LinkSet], float]:
    """Fill one channel after the other, the longest link sets first."""
    turns, channel, free = {}, 0, 1.0
    for members, share in sorted(shares.items(), key=lambda turn: -turn[1]):
        while members and share > free + 1e-9 and channel + 1 < len(data.channels):
            if free > 0:
                turns[channel, members] = free
            share, channel, free = share - max(free, 0.0), channel + 1, 1.0
        if members:
            turns[channel, members] = share
            free -= share
    return turns
