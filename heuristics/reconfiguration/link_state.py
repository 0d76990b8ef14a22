"""The links' loads and channels, with the objective's sums kept up to date as they change."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper
from optmesh.problems.reconfiguration.data import ReconfigurationData

# The entries of Air.sums: over the links, of load × utilisation, of load, and of switched load.
FELT, LOAD, SWITCHED = range(3)


class Air(NamedTuple):
    ends: Ints2
    slowness: Floats  # 1 / rate.
    rival_starts: Ints
    rivals: Ints
    link_starts: Ints  # By router.
    links_at: Ints
    switches: Bools2
    free_radios: Ints
    users: Ints2  # Routers by channels: the loaded links there.
    channel: Ints  # -1 without load.
    load: Floats
    around: Floats  # The load of the conflicting links on the link's channel.
    sums: Floats
    log: Ints2  # Link and former channel of each change that can be undone.
    logged_load: Floats
    logged: Longs  # One number.


def new_air(data: ReconfigurationData) -> Air:
    """With no load."""
    links, incidence = len(data.rates), data.mesh.incidence
    return Air(
        *(data.mesh.ends, 1 / data.rates, data.conflicts.indptr, data.conflicts.indices),
        *(incidence.indptr.astype(np.int32), incidence.indices.astype(np.int32)),
        data.switches,
        data.radios.copy(),
        np.zeros(data.had.shape, np.int32),
        np.full(links, -1, np.int32),
        *(np.zeros(links), np.zeros(links), np.zeros(3)),
        np.zeros((3 * links + 1, 2), np.int32),
        np.zeros(3 * links + 1),
        np.zeros(1, np.int64),
    )


@kernel_helper
def put(air: Air, link: int, channel: int, load: float) -> None:
    """Set a link's channel and load."""
    old, was = air.channel[link], air.load[link]
    air.channel[link] = -1
    felt, around = -was * air.around[link] * air.slowness[link], load
    for at in range(air.rival_starts[link], air.rival_starts[link + 1]):
        rival = air.rivals[at]
        theirs = air.channel[rival]
        if theirs >= 0 and (theirs == old or theirs == channel):
            rise = (load if theirs == channel else 0.0) - (was if theirs == old else 0.0)
            air.around[rival] += rise
            felt += rise * air.load[rival] * air.slowness[rival]
            around += air.load[rival] if theirs == channel else 0.0
    air.channel[link], air.load[link], air.around[link] = channel, load, around
    air.sums[FELT] += felt + load * around * air.slowness[link]
    air.sums[LOAD] += load - was
    air.sums[SWITCHED] += load * air.switches[link, channel] - was * air.switches[link, old]
    for end in range(2):
        router = air.ends[link, end]
        if old >= 0:
            air.users[router, old] -= 1
            air.free_radios[router] += air.users[router, old] == 0
        if channel >= 0:
            air.free_radios[router] -= air.users[router, channel] == 0
            air.users[router, channel] += 1


@kernel_helper
def change(air: Air, link: int, channel: int, load: float) -> None:
    """`put`, so that it can be undone."""
    at = air.logged[0]
    air.log[at, 0], air.log[at, 1], air.logged_load[at] = link, air.channel[link], air.load[link]
    air.logged[0] += 1
    put(air, link, channel, load)


@kernel_helper
def undo(air: Air) -> None:
    for at in range(air.logged[0] - 1, -1, -1):
        put(air, as_int64(air.log[at, 0]), as_int64(air.log[at, 1]), air.logged_load[at])
    air.logged[0] = 0


@inline_helper
def has_room(air: Air, link: int, channel: int) -> bool:
    """Whether both ends have the channel, or a free radio."""
    a, b = air.ends[link, 0], air.ends[link, 1]
    return bool(
        (air.users[a, channel] or air.free_radios[a])
        and (air.users[b, channel] or air.free_radios[b])
    )


@kernel_helper
def move_links(air: Air, router: int, old: int, new: int) -> None:
    """Move all of a router's links from one channel to another."""
    for at in range(air.link_starts[router], air.link_starts[router + 1]):
        link = as_int64(air.links_at[at])
        if air.channel[link] == old:
            change(air, link, new, air.load[link])


@kernel_helper
def ripple(air: Air, old: int, new: int, always: bool) -> None:
    """At the ends of the logged links, let the others follow: always, or if radios run short."""
    at = 0
    while at < air.logged[0]:
        for end in range(2):
            router = as_int64(air.ends[air.log[at, 0], end])
            if always or air.free_radios[router] < 0:
                move_links(air, router, old, new)
        at += 1


@kernel_helper
def busiest(air: Air) -> tuple[int, float]:
    """The link of the highest utilisation, and that."""
    worst, peak = 0, 0.0
    for link in range(len(air.around)):
        if air.around[link] * air.slowness[link] > peak:
            worst, peak = link, air.around[link] * air.slowness[link]
    return worst, peak


@kernel
def fill(air: Air, channels: Ints, loads: Floats) -> None:
    """Start afresh, which also drops the rounding errors that the sums have gathered."""
    for link in range(len(loads)):
        for end in range(2 * (air.channel[link] >= 0)):
            router = air.ends[link, end]
            air.free_radios[router] += air.users[router, air.channel[link]] > 0
            air.users[router, air.channel[link]] = 0
        air.channel[link], air.load[link], air.around[link] = -1, 0.0, 0.0
    air.sums[FELT] = air.sums[LOAD] = air.sums[SWITCHED] = air.logged[0] = 0
    for link in range(len(loads)):
        if channels[link] >= 0:
            put(air, link, as_int64(channels[link]), loads[link])
