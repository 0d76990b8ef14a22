"""The step from the arrays of a method to a plan, which names routers and channels."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.formulations.topology.columns import GroupLinkSet, Route
from optmesh.formulations.topology.master import MasterLp
from optmesh.heuristics.topology.paths import Path, disjoint_paths, new_path_search
from optmesh.problems.topology.data import TopologyData
from optmesh.problems.topology.plan import DemandTraffic, Period, TopologyPlan
from optmesh.problems.topology.problem import MEGABITS_PER_MEGABYTE
from optmesh.problems.verdict import PLAN_DIGITS, round_significant

# An arc may lack this fraction of the capacity that it needs. The checker allows a hundred times
# as much.
_NEGLIGIBLE_SHORTFALL = 1e-8

# Volumes in Mb, by demand and arc.
_Traffic = dict[tuple[int, int], float]


class TimedLinkSet(NamedTuple):
    """One period of a schedule, with numbers in place of names.

    Attributes
    ----------
    channel
        The number of the channel.
    seconds
        The length of the period.
    link_set
        The arcs that send, each with the level of its rate.
    powers
        The power of each of those arcs, as a fraction of the maximum.
    """

    channel: int
    seconds: float
    link_set: LinkSet
    powers: Floats


def build_plan(
    data: TopologyData,
    tuned: Bools2,
    schedule: Iterable[TimedLinkSet],
    route_fractions: Mapping[Route, float],
    demand_paths: Sequence[Sequence[Path]],
) -> TopologyPlan:
    """Return the plan with these channels, this schedule and these routes.

    ``route_fractions`` has the fraction of its demand that each route carries. ``demand_paths``
    has the K disjoint paths of each demand, with the primary path first.
    """
    radios = {
        router: tuple(data.channels[channel] for channel in np.flatnonzero(has_channel))
        for router, has_channel in zip(data.mesh.ids, tuned, strict=True)
    }
    pool = LinkSetPool(data.signals)
    periods = [
        Period(
            channel=data.channels[entry.channel],
            seconds=round_significant(entry.seconds, PLAN_DIGITS),
            transmissions=tuple(pool.transmissions(entry.link_set, entry.powers)),
        )
        for entry in sorted(schedule, key=lambda entry: entry.channel)
    ]
    link_traffic = []
    for (demand, arc), megabits in _traffic_of_routes(data, route_fractions).items():
        sender, receiver = data.signals.arc_ids[arc]
        megabytes = round_significant(megabits / MEGABITS_PER_MEGABYTE, PLAN_DIGITS)
        link_traffic.append(
            DemandTraffic(demand=demand, source=sender, target=receiver, megabytes=megabytes)
        )
    return TopologyPlan(
        radios=radios,
        relays=data.relays,
        schedule=tuple(periods),
        link_traffic=tuple(link_traffic),
        paths=tuple(tuple(_router_ids(data, path) for path in paths) for paths in demand_paths),
    )


def plan_from_master(data: TopologyData, master: MasterLp) -> TopologyPlan:
    """Return the plan for the solution of a master LP in which all channels are fixed."""
    return plan_from_shares(data, master.groups.tuned, master.route_traffic(), master.time_shares())


def plan_from_shares(
    data: TopologyData,
    tuned: Bools2,
    route_mbps: Mapping[Route, float],
    time_shares: Mapping[GroupLinkSet, float],
) -> TopologyPlan:
    """Return the plan for an LP's traffic on routes and time shares of link sets on channels.

    The LP works with a frame of length 1. The plan stretches that frame until the slowest demand
    is delivered in full.
    """
    demand_mbps = np.bincount(
        [route.demand for route in route_mbps], weights=list(route_mbps.values())
    )
    route_fractions = {
        route: mbps / demand_mbps[route.demand] for route, mbps in route_mbps.items()
    }
    frame_seconds = float((data.megabits / demand_mbps).max())
    traffic = _traffic_of_routes(data, route_fractions)

    pool = LinkSetPool(data.signals)
    link_set_seconds = _link_set_seconds(pool, tuned, time_shares, frame_seconds, traffic)
    schedule = []
    for (channel, link_set), seconds in link_set_seconds.items():
        least_powers = pool.least_powers(link_set) if link_set else None
        if least_powers is not None:
            # Raising all powers by one factor keeps the link set feasible. The highest possible
            # factor gives a margin against noise and interference that the model leaves out.
            powers = least_powers / least_powers.max()
            schedule.append(
                TimedLinkSet(channel=channel, seconds=seconds, link_set=link_set, powers=powers)
            )
    return build_plan(data, tuned, schedule, route_fractions, _demand_paths(data, tuned, traffic))


def _link_set_seconds(
    pool: LinkSetPool,
    tuned: Bools2,
    time_shares: Mapping[GroupLinkSet, float],
    frame_seconds: float,
    traffic: _Traffic,
) -> dict[GroupLinkSet, float]:
    """Return how long each link set sends on its channel, so that all the traffic is carried.

    Arcs without traffic are removed from the link sets, which may leave a link set empty. If the
    solver's rounding has left an arc short of capacity, the arc sends the rest on its own.
    """
    signals = pool.signals
    arc_megabits: dict[int, float] = defaultdict(float)
    for (_, arc), megabits in traffic.items():
        arc_megabits[arc] += megabits

    unsent_megabits = dict(arc_megabits)
    seconds: dict[GroupLinkSet, float] = defaultdict(float)
    for (channel, link_set), share in time_shares.items():
        loaded = tuple((arc, level) for arc, level in link_set if arc in arc_megabits)
        seconds[GroupLinkSet(group=channel, link_set=loaded)] += share * frame_seconds
        for arc, rate in pool.rates(loaded).items():
            unsent_megabits[arc] -= rate * share * frame_seconds

    for arc, megabits in unsent_megabits.items():
        if megabits > _NEGLIGIBLE_SHORTFALL * arc_megabits[arc]:
            sender, receiver = signals.arcs[arc]
            common_channel = int((tuned[sender] & tuned[receiver]).argmax())
            alone = GroupLinkSet(group=common_channel, link_set=singleton_set(signals, arc))
            seconds[alone] += megabits / signals.top_rate[arc]
    return seconds


def _traffic_of_routes(data: TopologyData, route_fractions: Mapping[Route, float]) -> _Traffic:
    """Return the megabits of each demand on each arc that it uses."""
    traffic: _Traffic = defaultdict(float)
    for route, route_fraction in sorted(route_fractions.items()):
        demand_megabits = float(data.megabits[route.demand])
        for arc, arc_fraction in route.arc_fractions:
            traffic[route.demand, arc] += route_fraction * arc_fraction * demand_megabits
    return traffic


def _demand_paths(data: TopologyData, tuned: Bools2, traffic: _Traffic) -> list[list[Path]]:
    """Return K disjoint paths for each demand, sorted by how much of its traffic follows them.

    The traffic that follows a path is the demand's smallest volume on any arc of the path.
    """
    search = new_path_search(data.signals, data.links_with_common_channel(tuned))
    demand_paths = []
    for demand, (source, target) in enumerate(zip(data.sources, data.targets, strict=True)):
        paths = disjoint_paths(search, source, target, data.connectivity)
        followed = [min(traffic.get((demand, arc), 0.0) for arc in path) for path in paths]
        most_followed_first = np.argsort(-np.array(followed), kind="stable")
        demand_paths.append([paths[index] for index in most_followed_first[: data.connectivity]])
    return demand_paths


def _router_ids(data: TopologyData, path: Path) -> tuple[str, ...]:
    """Return the ids of the routers along a path of arcs."""
    hops = [data.signals.arc_ids[arc] for arc in path]
    source, _ = hops[0]
    receivers = [receiver for _, receiver in hops]
    return (source, *receivers)
