"""Traffic on links and channels, with a smooth penalty on crowded air kept up to date.

Uplink and downlink are one flow towards the gateways. A router has the channels that it uses,
and its fixed ones. A cable counts as a link on the first channel that is its own only rival.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper
from optmesh.problems.capacity.data import CapacityData

# The entries of Traffic.figures. Contention above the threshold costs its square.
COST, THRESHOLD, PAIR_PRICE, RADIO_PRICE, AIRTIME_PRICE, REWARD = range(6)
# The entries of Traffic.counts. A router's first radio is not taken from the spare ones.
# Faults are radios too many, and radios on a channel that is not allowed.
LOGGED, SPARE_RADIOS, FAULTS = range(3)


class Traffic(NamedTuple):
    wireless: int  # Links from this number on are cables.
    ends: Ints2
    slowness: Floats2  # By link and direction: airtime per Mb/s.
    rival_starts: Ints
    rivals: Ints
    link_starts: Ints
    links_at: Ints
    gateways: Bools
    distance: Ints  # Hops to a gateway.
    least: Floats  # By router: of what it gets, or as a gateway passes.
    most: Floats
    own: Floats
    barred: Bools2  # Routers by channels.
    free_radios: Ints
    radios_used: Ints
    users: Ints2  # Routers by channels: the loaded links there, and 1 if it is fixed.
    flow: Floats2  # Links by channels; negative from the second end to the first.
    around: Floats2  # Channels by links.
    live: Bools2
    figures: Floats
    counts: Longs
    log: Ints2  # Link and channel of each change that can be undone; or router and -1.
    logged_amount: Floats


def new_traffic(data: CapacityData, gateways: Bools) -> Traffic:
    """With no flow."""
    mesh, (routers, channels) = data.with_cables, data.shape
    links, wanted = len(mesh.links), data.upper[:, ~gateways].sum(axis=1) + 1e-9
    up, down = wanted / wanted.sum()
    passed = np.minimum(data.gateway_in_all, data.gateway_each_way.sum(axis=0))
    if data.fair:
        passed = np.minimum(passed, (data.gateway_each_way / [[up], [down]]).min(axis=0))
    spare = data.total_radios - routers if data.total_radios else data.radios.sum()
    room = 2 * (links + routers) + 2
    slowness, cables = up / mesh.rates + down / mesh.rates[:, ::-1], np.array(data.cables, np.int32)
    slowness[cables] = np.maximum(up / mesh.rates, down / mesh.rates[:, ::-1])[cables]
    starts = data.conflicts.indptr
    traffic = Traffic(
        *(data.cables.start, mesh.ends, slowness),
        np.concatenate([starts, starts[-1] + 1 + np.arange(len(cables), dtype=np.int32)]),
        np.concatenate([data.conflicts.indices, cables]),
        *(mesh.incidence.indptr.astype(np.int32), mesh.incidence.indices.astype(np.int32)),
        *(gateways.copy(), np.minimum(mesh.hops_to_nearest(gateways), routers).astype(np.int32)),
        np.where(gateways, 0.0, data.lower.sum(axis=0)),
        np.where(gateways, passed + 1e-9, data.most_served.sum(axis=0)),
        *(np.zeros(routers), ~data.allowed),
        *(data.radios.astype(np.int32), np.zeros(routers, np.int32)),
        *(np.zeros(data.shape, np.int32), np.zeros((links, channels))),
        *(np.zeros((channels, links)), np.zeros((channels, links), dtype=bool)),
        *(np.zeros(6), np.array([0, spare, 0], np.int64)),
        *(np.zeros((room, 2), np.int32), np.zeros(room)),
    )
    fixed = data.fixed.sum(axis=1, dtype=np.int32)
    traffic.users[:], traffic.radios_used[:] = data.fixed, fixed
    traffic.free_radios[:] -= fixed
    traffic.counts[SPARE_RADIOS] -= (data.least_radios - 1).sum()
    traffic.live[:, : traffic.wireless] = data.live_links(data.fixed).T
    traffic.live[0, cables] = True
    return traffic


@inline_helper
def _penalty(contention: float, threshold: float) -> float:
    return max(contention - threshold, 0.0) ** 2


@inline_helper
def _airtime(traffic: Traffic, link: int, flow: float) -> float:
    return float(abs(flow) * traffic.slowness[link, int(flow < 0)])


@kernel_helper
def put(traffic: Traffic, link: int, channel: int, flow: float) -> None:
    """Set the flow of a link on a channel."""
    was, threshold = traffic.flow[link, channel], traffic.figures[THRESHOLD]
    rise = _airtime(traffic, link, flow) - _airtime(traffic, link, was)
    cost = rise * traffic.figures[AIRTIME_PRICE]
    for at in range(traffic.rival_starts[link], traffic.rival_starts[link + 1]):
        rival = np.uint32(traffic.rivals[np.uint32(at)])
        before = traffic.around[channel, rival]
        traffic.around[channel, rival] = before + rise
        more = _penalty(before + rise, threshold) - _penalty(before, threshold)
        cost += more * traffic.live[channel, rival]
    traffic.flow[link, channel], opened = flow, int(flow != 0) - int(was != 0)
    traffic.figures[COST] += cost + opened * traffic.figures[PAIR_PRICE]
    for end in range(2 * abs(opened) * (link < traffic.wireless)):
        router = as_int64(traffic.ends[link, end])
        traffic.users[router, channel] += opened
        if traffic.users[router, channel] == (opened > 0):
            _switch(traffic, router, channel, opened)


@kernel_helper
def _switch(traffic: Traffic, router: int, channel: int, on: int) -> None:
    """A router has gained a channel, or with -1 lost it."""
    traffic.counts[FAULTS] += on * traffic.barred[router, channel]
    traffic.counts[FAULTS] += on * (traffic.free_radios[router] < (on > 0))
    traffic.free_radios[router] -= on
    traffic.radios_used[router] += on
    if traffic.radios_used[router] > (on > 0):
        traffic.counts[FAULTS] += on * (traffic.counts[SPARE_RADIOS] < (on > 0))
        traffic.counts[SPARE_RADIOS] -= on
        traffic.figures[COST] += on * traffic.figures[RADIO_PRICE]
    for at in range(traffic.link_starts[router], traffic.link_starts[router + 1]):
        link = traffic.links_at[at]
        other = traffic.ends[link, 0] + traffic.ends[link, 1] - router
        if link < traffic.wireless and traffic.users[other, channel]:
            traffic.live[channel, link] = on > 0
            penalty = _penalty(traffic.around[channel, link], traffic.figures[THRESHOLD])
            traffic.figures[COST] += on * penalty


@kernel_helper
def _put_own(traffic: Traffic, router: int, mbps: float) -> None:
    was, most, threshold = traffic.own[router], traffic.most[router], traffic.figures[THRESHOLD]
    if traffic.gateways[router]:
        traffic.figures[COST] += 4 * (
            _penalty(mbps / most, threshold) - _penalty(was / most, threshold)
        )
    else:
        traffic.figures[COST] -= (mbps - was) * traffic.figures[REWARD]
    traffic.own[router] = mbps


@kernel_helper
def add(traffic: Traffic, place: int, channel: int, mbps: float) -> None:
    """Add to a link's flow, or with the channel -1 to a router's own. It can be undone."""
    at = traffic.counts[LOGGED]
    was = traffic.flow[place, channel] if channel >= 0 else traffic.own[place]
    traffic.log[at, 0], traffic.log[at, 1], traffic.logged_amount[at] = place, channel, was
    traffic.counts[LOGGED] += 1
    now = was + mbps if abs(was + mbps) > 1e-7 * abs(mbps) else 0.0
    if channel >= 0:
        put(traffic, place, channel, now)
    else:
        _put_own(traffic, place, now)


@kernel_helper
def undo(traffic: Traffic) -> None:
    for at in range(traffic.counts[LOGGED] - 1, -1, -1):
        place, channel = as_int64(traffic.log[at, 0]), as_int64(traffic.log[at, 1])
        if channel >= 0:
            put(traffic, place, channel, traffic.logged_amount[at])
        else:
            _put_own(traffic, place, traffic.logged_amount[at])
    traffic.counts[LOGGED] = 0


@kernel
def fill(traffic: Traffic, flow: Floats2) -> None:
    for link in range(flow.shape[0]):
        for channel in range(flow.shape[1]):
            if flow[link, channel] != traffic.flow[link, channel]:
                put(traffic, link, channel, flow[link, channel])
