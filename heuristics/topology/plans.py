"""From channels, periods and routes to a plan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from optmesh.base.arrays import Bools2
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.formulations.topology.master import Route, Use
from optmesh.heuristics.topology import tmkc
from optmesh.heuristics.topology.paths import Path, graph_of, paths_between
from optmesh.problems.topology.data import TopologyData
from optmesh.problems.topology.plan import DemandTraffic, Period, TopologyPlan
from optmesh.problems.verdict import round_significant


def along(demand: int, path: Path) -> Route:
    return demand, tuple((arc, 1.0) for arc in path)


def written(
    data: TopologyData,
    tuned: Bools2,
    periods: Iterable[tmkc.Period],
    routed: Mapping[Route, float],
    paths: Sequence[Sequence[Path]],
) -> TopologyPlan:
    """`routed` has each route's share of its demand."""
    pool, names = LinkSetPool(data.signals), data.signals.names
    return TopologyPlan(
        radios={
            router: tuple(data.channels[channel] for channel in np.flatnonzero(own))
            for router, own in zip(data.mesh.ids, tuned, strict=True)
        },
        relays=data.relays,
        schedule=tuple(
            Period(
                channel=data.channels[period.channel],
                seconds=round_significant(period.seconds, 13),
                transmissions=tuple(pool.transmissions(period.members, period.powers)),
            )
            for period in sorted(periods, key=lambda period: period.channel)
        ),
        link_traffic=tuple(
            DemandTraffic(
                demand=d,
                source=names[a][0],
                target=names[a][1],
                megabytes=round_significant(mb / 8, 13),
            )
            for (d, a), mb in _megabits(data, routed).items()
        ),
        paths=tuple(
            tuple((names[path[0]][0], *(names[arc][1] for arc in path)) for path in own)
            for own in paths
        ),
    )


def plan_from(
    data: TopologyData, tuned: Bools2, shares: Mapping[Use, float], mbps: Mapping[Route, float]
) -> TopologyPlan:
    """The plan of an LP's solution on given channels, in which every demand has a route.

    Idle transmissions are left out, and what rounding has left an arc short of, it sends alone.
    """
    signals, pool = data.signals, LinkSetPool(data.signals)
    totals = np.bincount([route[0] for route in mbps], list(mbps.values()))
    routed = {route: own / totals[route[0]] for route, own in mbps.items()}
    seconds = float((data.megabits / totals).max())
    left: dict[int, float] = defaultdict(float)
    for (_, arc), megabits in _megabits(data, routed).items():
        left[arc] += megabits
    loads, lengths = dict(left), defaultdict[Use, float](float)
    for (channel, members), share in shares.items():
        busy: LinkSet = tuple(item for item in members if item[0] in loads)
        lengths[channel, busy] += share * seconds
        for arc, rate in pool.rates(busy).items():
            left[arc] -= rate * share * seconds
    for arc, megabits in left.items():
        if megabits > 1e-8 * loads[arc]:
            channel = int(tuned[signals.arcs[arc]].all(axis=0).argmax())
            lengths[channel, singleton_set(signals, arc)] += megabits / signals.top_rate[arc]
    periods = []
    for (channel, members), length in lengths.items():
        if members and (powers := pool.least_powers(members)) is not None:
            # As loud as they can be together, for a margin against what the model does not hear.
            periods.append(tmkc.Period(channel, length, members, powers / powers.max()))
    return written(data, tuned, periods, routed, _disjoint_paths(data, tuned, routed))


def _megabits(data: TopologyData, routed: Mapping[Route, float]) -> dict[tuple[int, int], float]:
    """By demand and arc."""
    megabits: dict[tuple[int, int], float] = defaultdict(float)
    for (demand, arcs), share in sorted(routed.items()):
        for arc, part in arcs:
            megabits[demand, arc] += share * part * float(data.megabits[demand])
    return megabits


def _disjoint_paths(
    data: TopologyData, tuned: Bools2, routed: Mapping[Route, float]
) -> list[list[Path]]:
    """K for each demand. The first is the one that could carry most of what it sends now."""
    graph, megabits = graph_of(data.signals, data.live_links(tuned)), _megabits(data, routed)
    chosen = []
    for demand, ends in enumerate(zip(data.sources, data.targets, strict=True)):
        paths = paths_between(graph, *ends, data.connectivity)
        used = [min(megabits.get((demand, arc), 0.0) for arc in path) for path in paths]
        order = np.argsort(-np.array(used), kind="stable")[: data.connectivity]
        chosen.append([paths[at] for at in order])
    return chosen
