"""From the arrays of a routing to a plan."""

from itertools import pairwise
from typing import Any

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.network.paths import split_into_paths
from optmesh.problems.capacity.data import WAYS, Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan, LinkTraffic, RouterTraffic
from optmesh.problems.verdict import round_significant

_INTERNET = -1


def plan_from(
    data: CapacityData, assignment: Assignment, own: Floats, flow: Floats, airtime: Floats
) -> CapacityPlan:
    """`own` is ways by routers, `flow` ways by links by directions, `airtime` links by channels.

    `flow` has the cables too. A link's flows are split over its channels as their airtime is.
    """
    ids, live = data.mesh.ids, data.live_links(assignment.tuned)
    own, flow = own.copy(), flow.copy()
    _conserve(data, assignment, own[0], flow[0])
    _conserve(data, assignment, own[1], flow[1, :, ::-1])
    traffic = []
    for link, direction in np.argwhere(flow.any(axis=0)).tolist():
        source, target = data.with_cables.links[link][:: 1 - 2 * direction]
        if link in data.cables:
            amounts = _amounts(flow[:, link, direction])
            traffic.append(LinkTraffic(source=source, target=target, **amounts))
            continue
        # A trickle's airtime can be lost in rounding; it then fits on any channel.
        shares = airtime[link] if airtime[link].any() else live[link] & (live[link].cumsum() == 1)
        traffic += [
            LinkTraffic(
                source=source,
                target=target,
                channel=data.channels[channel],
                **_amounts(flow[:, link, direction] * shares[channel] / shares.sum()),
            )
            for channel in np.flatnonzero(shares)
        ]
    return CapacityPlan(
        radios={
            router: tuple(data.channels[channel] for channel in np.flatnonzero(tuned))
            for router, tuned in zip(ids, assignment.tuned, strict=True)
        },
        gateways=tuple(ids[router] for router in np.flatnonzero(assignment.gateways)),
        router_traffic=tuple(
            RouterTraffic(router=router, **_amounts(own[:, at])) for at, router in enumerate(ids)
        ),
        link_traffic=tuple(traffic),
    )


def plan_from_inward(
    data: CapacityData, assignment: Assignment, inward: Floats, airtime: Floats, share: float
) -> CapacityPlan:
    """From flows towards the gateways: one per way, or one for both, with this fair share."""
    own = np.zeros((len(inward), data.shape[0]))
    for end in 0, 1:
        np.add.at(own.T, data.with_cables.ends[:, end], (inward[..., end] - inward[..., 1 - end]).T)
    own = np.where(assignment.gateways, -own, own)
    own[own < 1e-12 * inward.max(initial=0)] = 0.0
    if len(inward) == 1:
        due = np.maximum(data.lower, share * data.upper)
        room = data.upper - due
        served = due + room * (own[0] - due.sum(axis=0)).clip(min=0) / (room.sum(axis=0) + 1e-300)
        served = np.where(assignment.gateways, own, np.minimum(served, data.upper))
        up = inward[0].copy()
        _conserve(data, assignment, served[0], up)
        served[1, assignment.gateways] -= served[0, assignment.gateways]
        own, inward = served, np.array([up, inward[0] - up])
    return plan_from(data, assignment, own, np.array([inward[0], inward[1, :, ::-1]]), airtime)


def _conserve(data: CapacityData, assignment: Assignment, own: Floats, flow: Floats) -> None:
    """Keep only what runs on whole paths to the gateways, which drops a solver's rounding."""
    ends, gateways = data.with_cables.ends.tolist(), assignment.gateways
    places = {(ends[k][d], ends[k][1 - d]): (k, d) for k, d in np.argwhere(flow > 0).tolist()}
    arcs = {arc: float(flow[place]) for arc, place in places.items()}
    arcs |= {(g, _INTERNET): float(own[g]) for g in np.flatnonzero(gateways).tolist()}
    # The smallest go first, since a rounding error would be a large part of theirs.
    supplies = {int(r): float(own[r]) for r in np.argsort(own) if not gateways[r]}
    own[:], flow[:] = 0.0, 0.0
    for path, mbps in split_into_paths(arcs, supplies, {_INTERNET}):
        own[path[0]] += mbps
        own[path[-2]] += mbps
        for arc in pairwise(path[:-1]):
            flow[places[arc]] += mbps


def _amounts(mbps: Floats) -> dict[str, Any]:
    return {
        f"{way}_mbps": round_significant(amount, 13) for way, amount in zip(WAYS, mbps, strict=True)
    }
