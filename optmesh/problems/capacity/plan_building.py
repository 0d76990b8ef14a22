"""Turning the solution of a routing LP into a plan that passes the checker.

A solver conserves flow only within its tolerance. So the flows are split into paths, and the plan
gets only the traffic that runs on a whole path between a router and a gateway.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.network.paths import split_into_paths
from optmesh.problems.capacity.data import DOWNLINK, UPLINK, WAYS, Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan, LinkTraffic, RouterTraffic
from optmesh.problems.verdict import PLAN_DIGITS, round_significant

# The number of an extra node behind all gateways, at which every path ends.
_INTERNET = -1
# A router's traffic is rounding noise if it is below this share of the largest flow.
_NOISE = 1e-12
# Added to a divisor that may be 0. It is too small to change any other value.
_TINY = 1e-300


def plan_from_flows(
    data: CapacityData, assignment: Assignment, router_mbps: Floats, flow: Floats, airtime: Floats
) -> CapacityPlan:
    """Build a plan from the uplink and downlink flows of a routing.

    Parameters
    ----------
    data
        The instance.
    assignment
        The channels and gateways that were routed.
    router_mbps
        Ways by routers: what the router gets, or passes as a gateway, in Mb/s.
    flow
        Ways by links and cables by directions: the traffic in Mb/s.
    airtime
        Links by channels. A link's traffic is split over its channels in this proportion.
    """
    router_mbps = router_mbps.copy()
    flow = flow.copy()
    _keep_whole_paths(data, assignment.gateways, router_mbps[UPLINK], flow[UPLINK])
    # With its two directions swapped, the downlink also runs towards the gateways.
    _keep_whole_paths(data, assignment.gateways, router_mbps[DOWNLINK], flow[DOWNLINK, :, ::-1])
    return assemble_plan(data, assignment, router_mbps, flow, airtime[None, :, None, :])


def assemble_plan(
    data: CapacityData, assignment: Assignment, router_mbps: Floats, flow: Floats, split: Floats
) -> CapacityPlan:
    """Write traffic that is conserved exactly down as a plan.

    ``split`` is ways by links by directions by channels, or can be broadcast to that shape. The
    traffic on a link is divided among its channels in this proportion. The other arguments are
    those of ``plan_from_flows``.
    """
    ids = data.mesh.ids
    split = np.broadcast_to(split, (len(WAYS), len(data.mesh.links), 2, data.channel_count))
    return CapacityPlan(
        radios={
            router: tuple(data.channels[channel] for channel in np.flatnonzero(tuned))
            for router, tuned in zip(ids, assignment.tuned, strict=True)
        },
        gateways=tuple(ids[router] for router in np.flatnonzero(assignment.gateways)),
        router_traffic=tuple(
            RouterTraffic(router=router, **_amount_fields(router_mbps[:, index]))
            for index, router in enumerate(ids)
        ),
        link_traffic=tuple(_link_traffic(data, assignment, flow, split)),
    )


def plan_from_inward_flows(
    data: CapacityData, assignment: Assignment, inward: Floats, airtime: Floats, share: float
) -> CapacityPlan:
    """Build a plan from the flows of the fitness LP, which all run towards the gateways.

    Parameters
    ----------
    data
        The instance.
    assignment
        The channels and gateways that were routed.
    inward
        Commodities by links and cables by directions: the traffic in Mb/s. There is either one
        commodity for the uplink and one for the reversed downlink, or a single one for their sum.
    airtime
        Links by channels. A link's traffic is split over its channels in this proportion.
    share
        The fair share that the routing reaches, or 0 if the objective is the throughput.
    """
    router_mbps = _router_traffic(data, assignment.gateways, inward)
    if len(inward) == 1:
        router_mbps, inward = _split_into_ways(
            data, assignment.gateways, router_mbps[0], inward[0], share
        )
    flow = np.array([inward[UPLINK], inward[DOWNLINK, :, ::-1]])
    return plan_from_flows(data, assignment, router_mbps, flow, airtime)


def _router_traffic(data: CapacityData, gateways: Bools, inward: Floats) -> Floats:
    """Return, as commodities by routers, what each router sends and each gateway absorbs."""
    net_sent = np.zeros((len(inward), data.router_count))
    for end in 0, 1:
        # The direction with the number of an end is the one in which that end sends.
        net_on_link = inward[..., end] - inward[..., 1 - end]
        np.add.at(net_sent.T, data.with_cables.ends[:, end], net_on_link.T)
    mbps = np.where(gateways, -net_sent, net_sent)
    mbps[mbps < _NOISE * inward.max(initial=0)] = 0.0
    return mbps


def _split_into_ways(
    data: CapacityData, gateways: Bools, total_mbps: Floats, total_flow: Floats, share: float
) -> tuple[Floats, Floats]:
    """Split the sum of uplink and reversed downlink into the two ways.

    In each way, a router first gets what it must have. The rest of its total is divided in
    proportion to the demand that is still open. The uplink then takes its paths out of the total
    flow, and the downlink is what remains.

    Returns the routers' traffic and the inward flows, both with the ways as their first axis.
    """
    required = np.maximum(data.lower_demand, share * data.upper_demand)
    open_demand = data.upper_demand - required
    surplus = (total_mbps - required.sum(axis=0)).clip(min=0)
    served = required + open_demand * surplus / (open_demand.sum(axis=0) + _TINY)
    # Until the paths are known, a gateway may take up to its whole total as uplink.
    router_mbps = np.where(gateways, total_mbps, np.minimum(served, data.upper_demand))
    uplink_flow = total_flow.copy()
    _keep_whole_paths(data, gateways, router_mbps[UPLINK], uplink_flow)
    router_mbps[DOWNLINK, gateways] -= router_mbps[UPLINK, gateways]
    return router_mbps, np.array([uplink_flow, total_flow - uplink_flow])


def _keep_whole_paths(
    data: CapacityData, gateways: Bools, router_mbps: Floats, flow: Floats
) -> None:
    """Reduce one inward flow, in place, to what runs on whole paths from routers to gateways.

    ``router_mbps`` has an amount for each router, and ``flow`` is links and cables by directions.
    Afterwards the flow is conserved exactly, and has no loops.
    """
    ends = data.with_cables.ends.tolist()
    link_and_direction = {}
    arc_mbps = {}
    for link, direction in np.argwhere(flow > 0).tolist():
        arc = (ends[link][direction], ends[link][1 - direction])
        link_and_direction[arc] = (link, direction)
        arc_mbps[arc] = float(flow[link, direction])
    for gateway in np.flatnonzero(gateways).tolist():
        arc_mbps[gateway, _INTERNET] = float(router_mbps[gateway])
    # The smallest supplies go first, since a rounding error would be a large part of theirs.
    supplies = {
        int(router): float(router_mbps[router])
        for router in np.argsort(router_mbps)
        if not gateways[router]
    }

    router_mbps[:] = 0.0
    flow[:] = 0.0
    for path, mbps in split_into_paths(arc_mbps, supplies, {_INTERNET}):
        routers = path[:-1]  # From the router that is served to its gateway.
        router_mbps[routers[0]] += mbps
        router_mbps[routers[-1]] += mbps
        for arc in pairwise(routers):
            flow[link_and_direction[arc]] += mbps


def _link_traffic(
    data: CapacityData, assignment: Assignment, flow: Floats, split: Floats
) -> list[LinkTraffic]:
    """List the traffic of every cable, and of every link on each channel that it uses."""
    live = data.live_links(assignment.tuned)
    entries = []
    for link, direction in np.argwhere(flow.any(axis=0)).tolist():
        source, target = data.sender_and_receiver(link, direction)
        mbps = flow[:, link, direction]
        if link in data.cables:
            entries.append(LinkTraffic(source=source, target=target, **_amount_fields(mbps)))
            continue
        weights = split[:, link, direction].copy()  # Ways by channels.
        # The airtime of a tiny flow can be lost in rounding. It then fits on any live channel.
        weights[~weights.any(axis=1), live[link].argmax()] = 1.0
        by_channel = mbps[:, None] * weights / weights.sum(axis=1, keepdims=True)
        for channel in np.flatnonzero(by_channel.any(axis=0)):
            amounts = _amount_fields(by_channel[:, channel])
            entries.append(
                LinkTraffic(source=source, target=target, channel=data.channels[channel], **amounts)
            )
    return entries


def _amount_fields(mbps_by_way: Floats) -> dict[str, Any]:
    """Return the fields ``uplink_mbps`` and ``downlink_mbps`` of a traffic entry."""
    return {
        f"{way}_mbps": round_significant(mbps, PLAN_DIGITS)
        for way, mbps in zip(WAYS, mbps_by_way, strict=True)
    }
