"""A node of the branch and bound: the choices that are still open, and what follows from them.

A crossing is *certain* if all open routes of its flow contain it. A link is *settled* if it must
have a load and has only one open channel. The load of the certain crossings of settled links is the
*settled load*, whose cost is known exactly. All other load is *loose*.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Ints
from optmesh.base.compilation import kernel_helper
from optmesh.formulations.reconfiguration.route_table import RouteTable
from optmesh.problems.reconfiguration.data import NO_CHANNEL


class Subproblem(NamedTuple):
    """The plans that use only open routes and open channels.

    Attributes
    ----------
    route_is_open
        For each route, whether its flow may take it.
    channel_is_open
        Links by channels: whether the link may use the channel, if it has a load.
    is_loaded
        For each link, whether it must have a load.
    """

    route_is_open: Bools
    channel_is_open: Bools2
    is_loaded: Bools


class Consequences(NamedTuple):
    """What all plans of a subproblem have in common. ``propagate`` fills these arrays.

    Attributes
    ----------
    open_routes
        For each flow, the number of its open routes.
    routes_through
        For each crossing, the number of open routes that contain it.
    is_certain
        For each crossing, whether it is certain.
    certain_load
        For each link, the load of its certain crossings, in Mb/s.
    channel
        The channel of each settled link, and ``NO_CHANNEL`` for any other link.
    is_tuned
        Routers by channels: whether a settled link of the router uses the channel.
    free_radios
        For each router, the number of radios that its settled links do not need.
    routes_across, open_channels
        For each link, the number of open routes that cross it, and of its open channels.
    """

    open_routes: Ints
    routes_through: Ints
    is_certain: Bools
    certain_load: Floats
    channel: Ints
    is_tuned: Bools2
    free_radios: Ints
    routes_across: Ints
    open_channels: Ints


def empty_consequences(table: RouteTable) -> Consequences:
    """Allocate the arrays that ``propagate`` fills."""
    links, channels = table.needs_switch.shape
    crossings = len(table.crossing_link)
    return Consequences(
        open_routes=np.zeros(len(table.mbps), np.int32),
        routes_through=np.zeros(crossings, np.int32),
        is_certain=np.zeros(crossings, dtype=bool),
        certain_load=np.zeros(links),
        channel=np.zeros(links, np.int32),
        is_tuned=np.zeros((len(table.radios), channels), dtype=bool),
        free_radios=np.zeros(len(table.radios), np.int32),
        routes_across=np.zeros(links, np.int32),
        open_channels=np.zeros(links, np.int32),
    )


@kernel_helper
def propagate(table: RouteTable, subproblem: Subproblem, known: Consequences) -> bool:
    """Close the routes and channels that the radios rule out, and fill ``known``.

    Returns False if that shows that the subproblem has no plan.
    """
    while True:
        if not _find_certain_crossings(table, subproblem, known):
            return False
        if not _find_settled_links(table, subproblem, known):
            return False
        closed = _close_channels_without_radio(table, subproblem, known)
        closed += _close_routes_without_channel(table, subproblem, known)
        if closed == 0:
            return True


@kernel_helper
def _find_certain_crossings(table: RouteTable, subproblem: Subproblem, known: Consequences) -> bool:
    """Count the open routes, and sum the certain loads.

    Returns False if a flow has no route, or if no flow can cross a link that must have a load.
    """
    for crossing in range(len(known.routes_through)):
        known.routes_through[crossing] = 0
    for flow in range(len(table.mbps)):
        known.open_routes[flow] = 0
        for route in range(table.first_route[flow], table.first_route[flow + 1]):
            if subproblem.route_is_open[route]:
                known.open_routes[flow] += 1
                for index in range(table.route_starts[route], table.route_starts[route + 1]):
                    known.routes_through[table.route_crossings[index]] += 1
        if known.open_routes[flow] == 0:
            return False

    for link in range(len(known.certain_load)):
        known.certain_load[link] = 0.0
        known.routes_across[link] = 0
        for crossing in range(table.first_crossing[link], table.first_crossing[link + 1]):
            flow = table.crossing_flow[crossing]
            known.routes_across[link] += known.routes_through[crossing]
            known.is_certain[crossing] = known.routes_through[crossing] == known.open_routes[flow]
            if known.is_certain[crossing]:
                known.certain_load[link] += table.mbps[flow]
                subproblem.is_loaded[link] = True
        if subproblem.is_loaded[link] and known.routes_across[link] == 0:
            return False
    return True


@kernel_helper
def _find_settled_links(table: RouteTable, subproblem: Subproblem, known: Consequences) -> bool:
    """Find the settled links and tune their radios. Return False if a router has too few."""
    channels = table.needs_switch.shape[1]
    for router in range(len(table.radios)):
        known.free_radios[router] = table.radios[router]
        for channel in range(channels):
            known.is_tuned[router, channel] = False

    for link in range(len(known.channel)):
        open_channels = 0
        last_open = NO_CHANNEL
        for channel in range(channels):
            if subproblem.channel_is_open[link, channel]:
                open_channels += 1
                last_open = channel
        known.open_channels[link] = open_channels
        known.channel[link] = NO_CHANNEL
        if open_channels != 1 or not subproblem.is_loaded[link]:
            continue
        known.channel[link] = last_open
        for end in range(2):
            router = table.ends[link, end]
            if not known.is_tuned[router, last_open]:
                known.is_tuned[router, last_open] = True
                known.free_radios[router] -= 1
                if known.free_radios[router] < 0:
                    return False
    return True


@kernel_helper
def _close_channels_without_radio(
    table: RouteTable, subproblem: Subproblem, known: Consequences
) -> int:
    """Hold the links of a router without a free radio to its channels. Count those closed."""
    closed = 0
    for link in range(len(known.channel)):
        for end in range(2):
            router = table.ends[link, end]
            if known.free_radios[router] > 0:
                continue
            for channel in range(table.needs_switch.shape[1]):
                is_open = subproblem.channel_is_open[link, channel]
                if is_open and not known.is_tuned[router, channel]:
                    subproblem.channel_is_open[link, channel] = False
                    closed += 1
    return closed


@kernel_helper
def _close_routes_without_channel(
    table: RouteTable, subproblem: Subproblem, known: Consequences
) -> int:
    """Close the routes over links that have no open channel, and count them."""
    closed = 0
    for crossing in range(len(table.crossing_link)):
        link = table.crossing_link[crossing]
        if known.routes_through[crossing] > 0 and known.open_channels[link] == 0:
            closed += decide_crossing(table, subproblem, crossing, False)
    return closed


@kernel_helper
def decide_crossing(
    table: RouteTable, subproblem: Subproblem, crossing: int, is_taken: bool
) -> int:
    """Make a flow cross a link, or keep it off the link. Return how many routes that closes."""
    closed = 0
    flow = table.crossing_flow[crossing]
    for route in range(table.first_route[flow], table.first_route[flow + 1]):
        contains_crossing = False
        for index in range(table.route_starts[route], table.route_starts[route + 1]):
            if table.route_crossings[index] == crossing:
                contains_crossing = True
        if subproblem.route_is_open[route] and contains_crossing != is_taken:
            subproblem.route_is_open[route] = False
            closed += 1
    return closed
