"""The solver-free checker of capacity plans. docs/capacity.md states the same rules.

Each ``..._violations`` function checks one group of rules, and gives a message for every breach.
"""

from collections.abc import Iterator

import numpy as np

from optmesh.base.errors import format_count, join_names
from optmesh.problems.capacity.data import DOWNLINK, UPLINK, WAYS, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan, LinkTraffic, RouterTraffic
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance
from optmesh.problems.radios import radio_limit_violations, radio_violations
from optmesh.problems.verdict import (
    TOLERANCE,
    Verdict,
    duplicates,
    is_valid_amount,
    jain_index,
    round_significant,
)

# Rounding may lose this share of the traffic that passes through a router.
_ROUNDING = 1e-11


def check_capacity(instance: Instance, plan: CapacityPlan) -> Verdict:
    """Apply every rule of the problem to a plan, and compute its objective if it breaks none."""
    data = data_of(instance)
    # The plan can be summed up only if all its names and amounts make sense.
    violations = [*_name_violations(data, plan), *_traffic_entry_violations(data, plan)]
    if violations:
        return Verdict(violations=tuple(violations))
    usage = Usage(data, plan)
    violations = [
        *_hardware_violations(data, plan),
        *_gateway_violations(data, usage),
        *_demand_violations(data, usage),
        *_conservation_violations(data, usage),
        *_contention_violations(data, usage),
        *_cable_violations(data, usage),
    ]
    if violations:
        return Verdict(violations=tuple(violations))
    metrics = _metrics(usage)
    objective = metrics["min_share"] if data.fair else metrics["throughput_mbps"]
    return Verdict(objective=objective, metrics=metrics)


def assignment_violations(data: CapacityData, plan: CapacityPlan) -> list[str]:
    """List what is wrong with the channels and gateways of a plan that is still to be routed."""
    violations = list(_name_violations(data, plan))
    if violations:
        return violations
    return [*_hardware_violations(data, plan), *_gateway_violations(data, Usage(data, plan))]


def _name_violations(data: CapacityData, plan: CapacityPlan) -> Iterator[str]:
    """The radios and gateways name only known routers and channels, and none twice."""
    yield from radio_violations(data.mesh, plan.radios)
    for router in plan.gateways:
        if router not in data.mesh.router_number:
            yield f"the plan's gateways include the unknown router {router!r}"
    for gateway in duplicates(plan.gateways):
        yield f"gateway {gateway!r} is listed twice"


def _traffic_entry_violations(data: CapacityData, plan: CapacityPlan) -> Iterator[str]:
    """Each traffic entry is listed once, belongs to a router or link, and has valid amounts."""
    for router in duplicates(entry.router for entry in plan.router_traffic):
        yield f"the traffic of router {router!r} is listed twice"
    for key in duplicates((hop.source, hop.target, hop.channel) for hop in plan.link_traffic):
        yield f"the traffic with the source, target and channel {key!r} is listed twice"
    for entry in plan.router_traffic:
        if entry.router not in data.mesh.router_number:
            yield f"the plan has traffic for the unknown router {entry.router!r}"
        if not _has_valid_amounts(entry):
            yield f"router {entry.router!r} has negative or impossibly large traffic"
    for hop in plan.link_traffic:
        yield from _link_entry_violations(data, plan, hop)


def _link_entry_violations(
    data: CapacityData, plan: CapacityPlan, hop: LinkTraffic
) -> Iterator[str]:
    """Traffic uses either a cable, or a wireless link on a channel that both its ends have."""
    medium = "by cable" if hop.channel is None else f"on channel {hop.channel!r}"
    subject = f"the traffic from {hop.source!r} to {hop.target!r} {medium}"
    arc = (hop.source, hop.target)
    if arc not in data.with_cables.arcs:
        yield f"{subject} has no link to carry it"
    elif arc not in data.mesh.arcs:
        if hop.channel is not None:
            yield f"{subject} is on a wired link, which has no channel"
    elif hop.channel is None:
        yield f"{subject} is on a wireless link, which needs a channel"
    elif any(hop.channel not in plan.radios.get(end, ()) for end in arc):
        yield f"{subject} lacks a radio on that channel at one end"
    if not _has_valid_amounts(hop):
        yield f"{subject} is negative or impossible to carry"


def _has_valid_amounts(traffic: RouterTraffic | LinkTraffic) -> bool:
    return is_valid_amount(traffic.uplink_mbps) and is_valid_amount(traffic.downlink_mbps)


def _hardware_violations(data: CapacityData, plan: CapacityPlan) -> Iterator[str]:
    """Each router has a channel, respects its allowed and fixed ones, and has enough radios."""
    for node in data.mesh.network.nodes:
        channels = plan.radios.get(node.id, ())
        if not channels:
            yield f"router {node.id!r} has no channel"
        for channel in channels:
            if node.allowed_channels and channel not in node.allowed_channels:
                yield f"router {node.id!r} has channel {channel!r}, which it is not allowed to use"
        for channel in node.fixed_channels or ():
            if channel not in channels:
                yield f"router {node.id!r} lacks its fixed channel {channel!r}"
    if data.total_radios is None:
        yield from radio_limit_violations(data.mesh, plan.radios)
    else:
        used = sum(len(channels) for channels in plan.radios.values())
        if used > data.total_radios:
            yield f"the plan uses {used} radios, above the total of {data.total_radios}"


def _gateway_violations(data: CapacityData, usage: Usage) -> Iterator[str]:
    """The gateways are those that the instance asks for, and none exceeds its capacity."""
    ids = data.mesh.ids
    if data.place_gateways is None:
        if (usage.gateways != data.fixed_gateways).any():
            fixed = [ids[router] for router in np.flatnonzero(data.fixed_gateways)]
            yield f"the gateways must be those of the instance: {join_names(fixed)}"
    elif usage.gateways.sum() != data.place_gateways:
        placed = format_count(int(usage.gateways.sum()), "gateway")
        yield f"the plan places {placed}, not {data.place_gateways}"
    for router in np.flatnonzero(usage.gateways):
        passed = usage.router_mbps[:, router]
        for label, mbps, capacity in (
            ("uplink", passed[UPLINK], data.gateway_capacity_by_way[UPLINK, router]),
            ("downlink", passed[DOWNLINK], data.gateway_capacity_by_way[DOWNLINK, router]),
            ("in total", passed.sum(), data.gateway_capacity[router]),
        ):
            if mbps > capacity * (1 + TOLERANCE):
                yield (
                    f"gateway {ids[router]!r} passes {mbps:.8g} Mb/s {label}, "
                    f"above its capacity of {capacity:g}"
                )


def _demand_violations(data: CapacityData, usage: Usage) -> Iterator[str]:
    """Every router that is not a gateway gets between its lower and its upper demand."""
    too_little = usage.router_mbps < data.lower_demand * (1 - TOLERANCE)
    too_much = usage.router_mbps > data.upper_demand * (1 + TOLERANCE)
    for wording, demand, violated in (
        ("below its lower", data.lower_demand, too_little),
        ("above its upper", data.upper_demand, too_much),
    ):
        for way, router in np.argwhere(violated & ~usage.gateways):
            yield (
                f"router {data.mesh.ids[router]!r} gets {usage.router_mbps[way, router]:.8g} Mb/s "
                f"{WAYS[way]}, {wording} demand of {demand[way, router]:g}"
            )


def _conservation_violations(data: CapacityData, usage: Usage) -> Iterator[str]:
    """Uplink starts at the routers and ends at the gateways, and downlink does the opposite."""
    expected = np.where(usage.gateways, -usage.router_mbps, usage.router_mbps)
    expected[DOWNLINK] = -expected[DOWNLINK]
    tolerance = TOLERANCE * usage.router_mbps + _ROUNDING * usage.sent
    for way, router in np.argwhere(np.abs(usage.net_sent - expected) > tolerance):
        yield (
            f"{WAYS[way]} traffic is not conserved at router {data.mesh.ids[router]!r}: "
            f"its net outflow is {usage.net_sent[way, router]:.8g} Mb/s, "
            f"but should be {round_significant(expected[way, router], 8)}"
        )


def _contention_violations(data: CapacityData, usage: Usage) -> Iterator[str]:
    """The links that conflict with a live link need at most all of the channel's airtime."""
    for link, channel in np.argwhere(usage.contention > 1 + TOLERANCE):
        source, target = data.mesh.links[link]
        yield (
            f"the links in conflict with {source!r}–{target!r} on channel "
            f"{data.channels[channel]!r} need {usage.contention[link, channel]:.8g} of the "
            "airtime, above the limit of 1"
        )


def _cable_violations(data: CapacityData, usage: Usage) -> Iterator[str]:
    """A cable carries at most its rate in each direction."""
    for cable, direction in np.argwhere(usage.cable_utilization > 1 + TOLERANCE).tolist():
        sender, receiver = data.sender_and_receiver(data.cables[cable], direction)
        mbps = usage.cable_load[cable, direction]
        yield f"the cable from {sender!r} to {receiver!r} carries {mbps:.8g} Mb/s, above its rate"


def _metrics(usage: Usage) -> dict[str, float]:
    """Compute the metrics of a valid plan. docs/results.md describes them."""
    served = usage.router_mbps[:, ~usage.gateways]
    has_demand = ~np.isnan(usage.share)
    return {
        "throughput_mbps": round_significant(served.sum()),
        "uplink_mbps": round_significant(served[UPLINK].sum()),
        "downlink_mbps": round_significant(served[DOWNLINK].sum()),
        "min_share": round_significant(usage.share[has_demand].min(initial=1.0)),
        "jain_index": jain_index(usage.router_mbps[:, has_demand].sum(axis=0)),
        "radios_used": int(usage.tuned.sum()),
        "channels_used": int(usage.tuned.any(axis=0).sum()),
    }
