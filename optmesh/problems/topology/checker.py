"""The solver-free checker of topology plans. docs/topology.md states the same rules."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from optmesh.base.arrays import Bools2
from optmesh.base.errors import InputError, format_count
from optmesh.base.limits import MAX_SINR_ROUTERS
from optmesh.problems.instance import Instance
from optmesh.problems.radios import radio_limit_violations, radio_violations
from optmesh.problems.schedules import arc_totals, endpoints_of, link_set_violations, sinr_of
from optmesh.problems.topology.data import TopologyData, data_of, relay_radios
from optmesh.problems.topology.plan import TopologyPlan, arc_traffic_of, schedule_entries
from optmesh.problems.traffic import (
    ArcTraffic,
    arc_traffic_violations,
    net_outflow,
    overload_violations,
)
from optmesh.problems.verdict import (
    TOLERANCE,
    Verdict,
    duplicates,
    is_valid_amount,
    round_significant,
)


def check_topology(instance: Instance, plan: TopologyPlan) -> Verdict:
    """Apply every rule of the problem to a plan, and work out its objective."""
    if violations := _radios(instance, plan):
        return Verdict(tuple(violations))
    data, hops = data_of(instance, plan.relays), arc_traffic_of(plan)
    violations = [
        *_schedule(data, plan),
        *arc_traffic_violations(data.mesh, hops, len(data.sources), "demand"),
    ]
    if not violations:
        live = data.live_links(tuned_in(data, plan))
        violations += _connectivity(data, plan)
        violations += _paths(data, plan, set(np.flatnonzero(live).tolist()))
        violations += _conservation(data, hops)
        violations += overload_violations(hops, arc_totals(schedule_entries(plan))[1], "Mb")
    if violations:
        return Verdict(tuple(violations))
    metrics = _metrics(data, plan, hops)
    return Verdict((), round_significant(float(data.megabits.sum()) / frame_seconds(plan)), metrics)


def channel_violations(instance: Instance, plan: TopologyPlan) -> list[str]:
    """What is wrong with a plan's channels and relays, whatever its schedule."""
    return _radios(instance, plan) or _connectivity(data_of(instance, plan.relays), plan)


def tuned_in(data: TopologyData, plan: TopologyPlan) -> Bools2:
    """Routers by channels."""
    return np.array([[c in plan.radios.get(r, ()) for c in data.channels] for r in data.mesh.ids])


def frame_seconds(plan: TopologyPlan) -> float:
    lengths: dict[int | str, float] = defaultdict(float)
    for turn in plan.schedule:
        lengths[turn.channel] += turn.seconds
    return max(lengths.values(), default=0.0)


def cautions(metrics: Mapping[str, float]) -> list[str]:
    if not (relays := int(metrics["relays_added"])):
        return []
    return [
        f"the links are not connected well enough, so the plan adds {format_count(relays, 'relay')}; "
        "its value and any bound are those of the network with them"
    ]


def _radios(instance: Instance, plan: TopologyPlan) -> list[str]:
    if violations := list(_relays(instance, plan)):
        return violations
    mesh = data_of(instance, plan.relays).mesh
    return [*radio_violations(mesh, plan.radios), *radio_limit_violations(mesh, plan.radios)]


def _connectivity(data: TopologyData, plan: TopologyPlan) -> list[str]:
    cut = data.cut_among(data.live_links(tuned_in(data, plan)))
    return [f"it is not {data.connectivity}-connected: {data.described(cut)}"] if cut else []


def _relays(instance: Instance, plan: TopologyPlan) -> Iterator[str]:
    if not plan.relays:
        return
    if data_of(instance).cut is None:
        yield "the plan adds relays, although the links are connected well enough without"
    for relay in plan.relays:
        if relay.radios > (radios := relay_radios(instance.network)):
            yield f"relay {relay.id!r} has {relay.radios} radios, but a typical router {radios}"
    if len(instance.network.nodes) + len(plan.relays) > MAX_SINR_ROUTERS:
        yield f"with its relays the plan has more than the limit of {MAX_SINR_ROUTERS:,} routers"
        return
    try:
        data_of(instance, plan.relays)
    except InputError as error:
        yield f"the relays do not fit the network: {error.cause}"


def _schedule(data: TopologyData, plan: TopologyPlan) -> Iterator[str]:
    for at, turn in enumerate(plan.schedule):
        faults = list(link_set_violations(data.signals, turn.transmissions))
        if not is_valid_amount(turn.seconds):
            faults.append("the time is negative or impossible")
        if turn.channel not in data.channels:
            faults.append(f"the channel {turn.channel!r} is unknown")
        for router in endpoints_of(turn.transmissions):
            if turn.channel not in plan.radios.get(router, ()):
                faults.append(f"router {router!r} lacks a radio on channel {turn.channel!r}")
        yield from (f"in schedule[{at}], {fault}" for fault in faults)


def _paths(data: TopologyData, plan: TopologyPlan, live: set[int]) -> Iterator[str]:
    """A plan need not list paths. If it does, they must be right."""
    if len(plan.paths) not in (0, len(data.sources)):
        yield f"the plan has paths for {len(plan.paths)} of {len(data.sources)} demands"
        return
    for demand, named in enumerate(plan.paths):
        paths = [[data.mesh.number.get(router, -1) for router in path] for path in named]
        ends = [data.sources[demand], data.targets[demand]]
        arcs = [data.signals.number.get(arc, -1) for path in paths for arc in pairwise(path)]
        if len(paths) < data.connectivity:
            yield f"demand {demand} has {format_count(len(paths), 'path')}, not {data.connectivity}"
        elif any(path[:1] + path[-1:] != ends for path in paths):
            yield f"a path of demand {demand} does not run from its source to its target"
        elif any(arc // 2 not in live for arc in arcs):
            yield f"a path of demand {demand} has a hop without a link on a common channel"
        elif duplicates(arcs) or duplicates([*ends, *(r for path in paths for r in path[1:-1])]):
            yield f"the paths of demand {demand} are not disjoint"


def _conservation(data: TopologyData, hops: list[ArcTraffic]) -> Iterator[str]:
    demands = np.arange(len(data.sources))
    extra = net_outflow(data.mesh, hops, len(demands))
    extra[demands, data.sources] -= data.megabits
    extra[demands, data.targets] += data.megabits
    for demand, router in np.argwhere(np.abs(extra) > TOLERANCE * data.megabits[:, None]):
        amount, name = extra[demand, router] / 8, data.mesh.ids[router]
        change = f"{abs(amount):.8g} MB too {'many' if amount > 0 else 'few'} leave it"
        yield f"demand {demand} is not conserved at router {name!r}: {change}"


def _metrics(data: TopologyData, plan: TopologyPlan, hops: list[ArcTraffic]) -> dict[str, float]:
    signals, frame = data.signals, frame_seconds(plan)
    by_channel, by_router = dict.fromkeys(data.channels, 0.0), dict.fromkeys(data.mesh.ids, 0.0)
    for hop in hops:
        by_router[hop.source] += hop.amount / 8
        by_router[hop.target] += hop.amount / 8
    failing = 0
    for turn in plan.schedule:
        by_channel[turn.channel] += turn.seconds * sum(t.rate_mbps for t in turn.transmissions) / 8
        needs = np.array([signals.required_sinr[one.rate_mbps] for one in turn.transmissions])
        sinr = sinr_of(signals, turn.transmissions, signals.snr_without_cutoff)
        failing += int((sinr < needs * (1 - TOLERANCE)).sum())
    return {
        "frame_seconds": round_significant(frame),
        "link_throughput_mbps": round_significant(sum(hop.amount for hop in hops) / frame),
        "channel_variance": round_significant(round(float(np.var(list(by_channel.values()))), 9)),
        "node_variance": round_significant(round(float(np.var(list(by_router.values()))), 9)),
        "relays_added": len(plan.relays),
        "transmissions": sum(len(turn.transmissions) for turn in plan.schedule),
        "failing_if_all_heard": failing,
    }
