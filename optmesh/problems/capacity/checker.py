"""The solver-free checker of capacity plans. docs/capacity.md states the same rules."""

from collections.abc import Iterator

import numpy as np

from optmesh.base.errors import join_names
from optmesh.problems.capacity.data import WAYS, CapacityData, data_of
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
    """Apply every rule of the problem to a plan, and work out its objective."""
    data = data_of(instance)
    violations = [*_radio_names(data, plan), *_traffic_entries(data, plan)]
    if violations:
        return Verdict(tuple(violations))
    usage = Usage(data, plan)
    violations += _radio_limits(data, plan)
    for rule in _gateways, _demands, _conservation, _airtime, _cables:
        violations += rule(data, usage)
    if violations:
        return Verdict(tuple(violations))
    metrics = _metrics(usage)
    return Verdict((), metrics["min_share" if data.fair else "throughput_mbps"], metrics)


def channel_violations(data: CapacityData, plan: CapacityPlan) -> list[str]:
    """What is wrong with a plan's channels and gateways, whatever its traffic."""
    if faults := list(_radio_names(data, plan)):
        return faults
    return [*_radio_limits(data, plan), *_gateways(data, Usage(data, plan))]


def _radio_names(data: CapacityData, plan: CapacityPlan) -> Iterator[str]:
    yield from radio_violations(data.mesh, plan.radios)
    for router in plan.gateways:
        if router not in data.mesh.number:
            yield f"the plan's gateways have the unknown router {router!r}"
    for gateway in duplicates(plan.gateways):
        yield f"gateway {gateway!r} is listed twice"


def _traffic_entries(data: CapacityData, plan: CapacityPlan) -> Iterator[str]:
    for router in duplicates(own.router for own in plan.router_traffic):
        yield f"the traffic of router {router!r} is listed twice"
    for key in duplicates((hop.source, hop.target, hop.channel) for hop in plan.link_traffic):
        yield f"the traffic of {key!r} is listed twice"
    for own in plan.router_traffic:
        if own.router not in data.mesh.number:
            yield f"the plan has traffic for the unknown router {own.router!r}"
        if not _is_amount(own):
            yield f"router {own.router!r} has negative or impossible traffic"
    for hop in plan.link_traffic:
        way = "by cable" if hop.channel is None else f"on channel {hop.channel!r}"
        where, arc = f"from {hop.source!r} to {hop.target!r} {way}", (hop.source, hop.target)
        if arc not in data.with_cables.arcs:
            yield f"traffic {where} has no link"
        elif arc not in data.mesh.arcs:
            yield from [f"traffic {where} is on a wired link"] * (hop.channel is not None)
        elif hop.channel is None:
            yield f"traffic {where} is on a wireless link, and needs a channel"
        elif any(hop.channel not in plan.radios.get(end, ()) for end in arc):
            yield f"traffic {where} lacks a radio on that channel at one end"
        if not _is_amount(hop):
            yield f"traffic {where} is negative or impossible"


def _radio_limits(data: CapacityData, plan: CapacityPlan) -> Iterator[str]:
    for node in data.mesh.network.nodes:
        if not (channels := plan.radios.get(node.id, ())):
            yield f"router {node.id!r} has no channel"
        for channel in channels:
            if node.allowed_channels and channel not in node.allowed_channels:
                yield f"router {node.id!r} has channel {channel!r}, which it is not allowed"
        for channel in node.fixed_channels or ():
            if channel not in channels:
                yield f"router {node.id!r} lacks its fixed channel {channel!r}"
    if data.total_radios is None:
        yield from radio_limit_violations(data.mesh, plan.radios)
    elif (used := sum(map(len, plan.radios.values()))) > data.total_radios:
        yield f"the plan uses {used} radios, above the total of {data.total_radios}"


def _gateways(data: CapacityData, usage: Usage) -> Iterator[str]:
    ids = data.mesh.ids
    if data.place_gateways is None:
        if (usage.gateways != data.fixed_gateways).any():
            fixed = [ids[router] for router in np.flatnonzero(data.fixed_gateways)]
            yield f"the gateways must be those of the instance: {join_names(fixed)}"
    elif usage.gateways.sum() != data.place_gateways:
        yield f"the plan places {usage.gateways.sum()} gateways, not {data.place_gateways}"
    for router in np.flatnonzero(usage.gateways):
        passed = [*usage.own[:, router], usage.own[:, router].sum()]
        limits = [*data.gateway_each_way[:, router], data.gateway_in_all[router]]
        for way, mbps, limit in zip([*WAYS, "in all"], passed, limits, strict=True):
            if mbps > limit * (1 + TOLERANCE):
                yield f"gateway {ids[router]!r} passes {mbps:.8g} Mb/s {way}, above {limit:g}"


def _demands(data: CapacityData, usage: Usage) -> Iterator[str]:
    for side, demand, broken in (
        ("below its lower", data.lower, usage.own < data.lower * (1 - TOLERANCE)),
        ("above its upper", data.upper, usage.own > data.upper * (1 + TOLERANCE)),
    ):
        for way, router in np.argwhere(broken & ~usage.gateways):
            yield (
                f"router {data.mesh.ids[router]!r} gets {usage.own[way, router]:.8g} Mb/s "
                f"{WAYS[way]}, {side} demand of {demand[way, router]:g}"
            )


def _conservation(data: CapacityData, usage: Usage) -> Iterator[str]:
    """Uplink starts at routers and ends at gateways; downlink goes the other way."""
    due = usage.own * np.where(usage.gateways, -1, 1) * [[1], [-1]]
    slack = TOLERANCE * usage.own + _ROUNDING * usage.sent
    for way, router in np.argwhere(np.abs(usage.net_sent - due) > slack):
        yield (
            f"{WAYS[way]} traffic is not conserved at router {data.mesh.ids[router]!r}: its links "
            f"carry {usage.net_sent[way, router]:.8g} Mb/s net out, not {round_significant(due[way, router], 8)}"
        )


def _airtime(data: CapacityData, usage: Usage) -> Iterator[str]:
    for link, channel in np.argwhere(usage.contention > 1 + TOLERANCE):
        source, target = data.mesh.links[link]
        yield (
            f"the links in conflict with {source!r}–{target!r} on channel "
            f"{data.channels[channel]!r} need {usage.contention[link, channel]:.8g} of the airtime"
        )


def _cables(data: CapacityData, usage: Usage) -> Iterator[str]:
    for cable, direction in np.argwhere(usage.cable_use > 1 + TOLERANCE).tolist():
        source, target = data.with_cables.links[data.cables[cable]][:: 1 - 2 * direction]
        mbps = usage.cable_load[cable, direction]
        yield f"the cable from {source!r} to {target!r} carries {mbps:.8g} Mb/s, above its rate"


def _metrics(usage: Usage) -> dict[str, float]:
    served = usage.own[:, ~usage.gateways]
    asking = ~np.isnan(usage.share)
    return {
        "throughput_mbps": round_significant(served.sum()),
        "uplink_mbps": round_significant(served[0].sum()),
        "downlink_mbps": round_significant(served[1].sum()),
        "min_share": round_significant(usage.share[asking].min(initial=1.0)),
        "jain_index": jain_index(usage.own[:, asking].sum(axis=0)),
        "radios_used": int(usage.tuned.sum()),
        "channels_used": int(usage.tuned.any(axis=0).sum()),
    }


def _is_amount(traffic: RouterTraffic | LinkTraffic) -> bool:
    return is_valid_amount(traffic.uplink_mbps) and is_valid_amount(traffic.downlink_mbps)
