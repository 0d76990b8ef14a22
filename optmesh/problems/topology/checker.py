"""The checker of topology plans. It uses no solver. ``docs/topology.md`` states the same rules."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.errors import InputError, format_count
from optmesh.base.limits import MAX_SINR_ROUTERS
from optmesh.problems.instance import Instance
from optmesh.problems.radios import radio_limit_violations, radio_violations
from optmesh.problems.schedules import arc_totals, endpoints_of, link_set_violations
from optmesh.problems.topology.data import TopologyData, data_of, relay_radios
from optmesh.problems.topology.metrics import plan_metrics
from optmesh.problems.topology.plan import (
    TopologyPlan,
    arc_traffic_of,
    frame_seconds,
    schedule_entries,
)
from optmesh.problems.topology.problem import MEGABITS_PER_MEGABYTE
from optmesh.problems.traffic import (
    ArcTraffic,
    arc_traffic_violations,
    net_outflow,
    overload_violations,
    total_error_violations,
)
from optmesh.problems.verdict import (
    TOLERANCE,
    Verdict,
    duplicates,
    is_valid_amount,
    round_significant,
)


def check_topology(instance: Instance, plan: TopologyPlan, strict: bool = True) -> Verdict:
    """Apply every rule of the problem to a plan, and compute its objective if it breaks none.

    The rules are checked in three stages, because each stage relies on the ones before it: the
    relays and radios, then the single entries of the schedule and the traffic, and then the rules
    for the plan as a whole. ``ProblemKind.check_saved`` explains ``strict``.
    """
    violations = hardware_violations(instance, plan)
    if violations:
        return Verdict(violations=tuple(violations))

    data = data_of(instance, plan.relays)
    traffic = arc_traffic_of(plan)
    violations += _schedule_violations(data, plan, strict)
    violations += arc_traffic_violations(data.mesh, traffic, data.demand_count, "demand")
    if violations:
        return Verdict(violations=tuple(violations))

    has_channel = data.links_with_common_channel(data.assignment_of(plan))
    _, scheduled_megabits = arc_totals(schedule_entries(plan))
    violations += _connectivity_violations(data, has_channel)
    violations += _path_violations(data, plan, has_channel)
    violations += _conservation_violations(data, traffic, strict)
    violations += overload_violations(traffic, scheduled_megabits, "Mb")
    if violations:
        return Verdict(violations=tuple(violations))

    throughput = float(data.megabits.sum()) / frame_seconds(plan)
    return Verdict(
        objective=round_significant(throughput), metrics=plan_metrics(data, plan, traffic)
    )


def channel_violations(instance: Instance, plan: TopologyPlan) -> list[str]:
    """Return what is wrong with a plan's channels and relays. Its other parts are ignored."""
    violations = hardware_violations(instance, plan)
    if violations:
        return violations
    data = data_of(instance, plan.relays)
    has_channel = data.links_with_common_channel(data.assignment_of(plan))
    return list(_connectivity_violations(data, has_channel))


def hardware_violations(instance: Instance, plan: TopologyPlan) -> list[str]:
    """Check the relays, and then that each router has known channels and enough radios."""
    violations = list(_relay_violations(instance, plan))
    if violations:
        return violations
    mesh = data_of(instance, plan.relays).mesh
    return [*radio_violations(mesh, plan.radios), *radio_limit_violations(mesh, plan.radios)]


def _relay_violations(instance: Instance, plan: TopologyPlan) -> Iterator[str]:
    """Check that any relays are needed, have no more radios than allowed, and are valid routers."""
    if not plan.relays:
        return
    if data_of(instance).small_cut is None:
        yield "the plan adds relays, although the links give the required connectivity without them"
    allowed_radios = relay_radios(instance.network)
    for relay in plan.relays:
        if relay.radios > allowed_radios:
            yield (
                f"relay {relay.id!r} has {relay.radios} radios, but may have at most "
                f"{allowed_radios}, the median of the routers"
            )
    if len(instance.network.nodes) + len(plan.relays) > MAX_SINR_ROUTERS:
        yield f"with its relays, the plan has more than the limit of {MAX_SINR_ROUTERS:,} routers"
        return
    try:
        data_of(instance, plan.relays)
    except InputError as error:
        yield f"the relays do not fit the network: {error.cause}"


def _schedule_violations(data: TopologyData, plan: TopologyPlan, strict: bool) -> Iterator[str]:
    """Check that each period is a feasible link set, on a channel that all its routers have."""
    for index, period in enumerate(plan.schedule):
        faults = list(link_set_violations(data.signals, period.transmissions, strict))
        if not is_valid_amount(period.seconds):
            faults.append("the time is negative or too large")
        if period.channel not in data.channels:
            faults.append(f"the channel {period.channel!r} is unknown")
        for router in endpoints_of(period.transmissions):
            if period.channel not in plan.radios.get(router, ()):
                faults.append(f"router {router!r} lacks a radio on channel {period.channel!r}")
        for fault in faults:
            yield f"in schedule[{index}], {fault}"


def _connectivity_violations(data: TopologyData, has_channel: Bools) -> Iterator[str]:
    """Check that the links whose ends share a channel form a K-connected graph."""
    cut = data.small_cut_among(has_channel)
    if cut is not None:
        yield f"the network is not {data.connectivity}-connected: {data.describe_cut(cut)}"


def _path_violations(data: TopologyData, plan: TopologyPlan, has_channel: Bools) -> Iterator[str]:
    """Check the disjoint paths of each demand, if the plan lists paths at all."""
    if not plan.paths:
        return
    if len(plan.paths) != data.demand_count:
        demands = format_count(data.demand_count, "demand")
        yield f"the plan has paths for {len(plan.paths)} of {demands}"
        return
    usable_hops: set[tuple[str, str]] = set()
    for link in np.flatnonzero(has_channel).tolist():
        usable_hops.add(data.signals.arc_ids[2 * link])
        usable_hops.add(data.signals.arc_ids[2 * link + 1])

    for demand, paths in enumerate(plan.paths):
        source = data.mesh.ids[data.sources[demand]]
        target = data.mesh.ids[data.targets[demand]]
        hops = [hop for path in paths for hop in pairwise(path)]
        inner_routers = [router for path in paths for router in path[1:-1]]
        if len(paths) < data.connectivity:
            listed = format_count(len(paths), "path")
            yield f"demand {demand} has {listed}, but needs {data.connectivity}"
        elif not all(path and path[0] == source and path[-1] == target for path in paths):
            yield f"a path of demand {demand} does not run from its source to its target"
        elif not usable_hops.issuperset(hops):
            yield f"a path of demand {demand} has a hop without a link on a common channel"
        elif duplicates(hops) or duplicates([source, target, *inner_routers]):
            yield f"the paths of demand {demand} are not disjoint"


def _conservation_violations(
    data: TopologyData, traffic: Sequence[ArcTraffic], strict: bool
) -> Iterator[str]:
    """Check that each demand leaves its source and reaches its target, with no loss on the way."""
    # For each demand and router, the megabits that leave the router beyond those that should.
    excess = net_outflow(data.mesh, traffic, data.demand_count)
    demands = np.arange(data.demand_count)
    excess[demands, data.sources] -= data.megabits
    excess[demands, data.targets] += data.megabits
    for demand, router in np.argwhere(np.abs(excess) > TOLERANCE * data.megabits[:, None]):
        megabytes = excess[demand, router] / MEGABITS_PER_MEGABYTE
        direction = "high" if megabytes > 0 else "low"
        yield (
            f"demand {demand} is not conserved at router {data.mesh.ids[router]!r}: "
            f"its net outflow there is {abs(megabytes):.8g} MB too {direction}"
        )
    if strict:
        yield from total_error_violations(np.abs(excess), data.megabits, "demand")
