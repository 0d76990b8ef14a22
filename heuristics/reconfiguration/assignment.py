"""SA-JRCA's channel assignment: Algorithm 2 of the paper, and the mapping to physical channels.

Algorithm 2 decides only which links share a channel, so the paper calls its channels *logical*.
The mapping then chooses the real, or *physical*, channel for each logical one.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from optmesh.base.arrays import Floats, Ints, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper
from optmesh.heuristics.reconfiguration.link_state import (
    TOTAL_LOAD,
    WEIGHTED_UTILIZATION,
    LinkState,
    change_link,
    find_busiest_link,
    has_room,
    keep_changes,
    merge_channel,
    radios_allow,
    reset_links,
    set_link,
    undo_changes,
)
from optmesh.problems.reconfiguration.data import NO_CHANNEL, ReconfigurationData, relabel_channels

# A choice replaces the best so far only if it costs less than this factor times the best cost.
# So costs that differ by rounding alone are ties, and the first of them wins.
TIE_FACTOR = 1 - 1e-10

# For the same reason, loads and utilisations are rounded to this many decimals to be ranked.
RANKING_DECIMALS = 12

# A local search makes a change only if it takes the cost below this factor times the current
# cost, so that it never cycles on rounding errors.
IMPROVEMENT_FACTOR = 1 - 1e-9


def assign_channels(state: LinkState, loads: Floats, *, keep_previous: bool = False) -> float:
    """Run Algorithm 2: give every loaded link a channel, in order of decreasing load.

    The assignment replaces what ``state`` held, and its cost by equation 18 is returned. ``loads``
    has the load of each link in Mb/s.

    ``keep_previous`` turns the algorithm into a repair of the previous state. The links whose ends
    had a common channel are served first, and stay on such a channel if the radios allow it. A link
    that has been served then moves only if a later link can get no channel otherwise.
    """
    loaded = np.flatnonzero(loads)
    heaviest_first = -loads[loaded].round(RANKING_DECIMALS)
    if keep_previous:
        must_switch = state.needs_switch[loaded].all(axis=1)
        order = np.lexsort((heaviest_first, must_switch))  # The last key is the primary one.
    else:
        order = np.argsort(heaviest_first, kind="stable")
    reset_links(state, np.full(len(loads), NO_CHANNEL, np.int32), loads)
    return _assign_in_order(state, loaded[order], loads, keep_previous)


def map_to_physical_channels(data: ReconfigurationData, logical: Ints, loads: Floats) -> Ints:
    """Relabel the links' channels so that the least load has to switch (section 4.1 of the paper).

    This is an assignment problem between logical and physical channels, which the paper solves
    with the Hungarian method. ``logical`` and the result have a channel for each link.
    """
    has_channel = logical != NO_CHANNEL
    # Entry [i, j] is the load that has to switch if logical channel i becomes physical channel j.
    switched_load = np.zeros((len(data.channels), len(data.channels)))
    switched_by_link = np.where(data.needs_switch, loads[:, None], 0.0)
    np.add.at(switched_load, logical[has_channel], switched_by_link[has_channel])

    _, physical = linear_sum_assignment(switched_load)
    return relabel_channels(logical, physical.tolist())


@kernel_helper
def congestion_cost(state: LinkState) -> float:
    """Return the contention plus the highest utilisation (equation 18, ``Cost-Contention``)."""
    if state.sums[TOTAL_LOAD] == 0:
        return 0.0
    contention = state.sums[WEIGHTED_UTILIZATION] / state.sums[TOTAL_LOAD]
    _, max_utilization = find_busiest_link(state)
    return float(contention + max_utilization)


@kernel
def _assign_in_order(state: LinkState, links: Longs, loads: Floats, keep_previous: bool) -> float:
    """Greedily give each of these links its cheapest channel, and return the final cost."""
    for link in links:
        if keep_previous:
            _assign_with_least_change(state, link, loads[link])
        else:
            _assign_cheapest_channel(state, link, loads[link])
    return congestion_cost(state)


@kernel_helper
def _assign_cheapest_channel(state: LinkState, link: int, load: float) -> None:
    """Try every channel on a link, and assign the one of the lowest cost (Algorithm 2's loop).

    An end that has no room for a channel gives up one of its own channels for it, and every choice
    of that channel is tried. The channels with room are tried first, so other links are re-assigned
    only if that is cheaper.
    """
    best_channel, best_cost = _cheapest_channel_with_room(state, link, load, forbid_switch=False)
    best_first_old = NO_CHANNEL
    best_second_old = NO_CHANNEL

    first_end = as_int64(state.ends[link, 0])
    second_end = as_int64(state.ends[link, 1])
    channel_count = state.links_on_channel.shape[1]
    for channel in range(channel_count):
        if radios_allow(state, link, channel):
            continue
        # NO_CHANNEL is -1, so these ranges hold it as well as all channels.
        for first_old in range(NO_CHANNEL, channel_count):
            if not _may_give_up(state, first_end, first_old, channel):
                continue
            for second_old in range(NO_CHANNEL, channel_count):
                if not _may_give_up(state, second_end, second_old, channel):
                    continue
                _make_room_and_assign(state, link, channel, load, first_old, second_old)
                cost = congestion_cost(state)
                if cost < best_cost * TIE_FACTOR:
                    best_channel = channel
                    best_first_old = first_old
                    best_second_old = second_old
                    best_cost = cost
                undo_changes(state)

    _make_room_and_assign(state, link, best_channel, load, best_first_old, best_second_old)
    keep_changes(state)


@inline_helper
def _may_give_up(state: LinkState, router: int, old_channel: int, channel: int) -> bool:
    """Return whether giving up ``old_channel`` is one of a router's ways to get ``channel``.

    A router that has room gives up nothing, which is written as ``NO_CHANNEL``.
    """
    if has_room(state, router, channel):
        return old_channel == NO_CHANNEL
    return old_channel != NO_CHANNEL and state.links_on_channel[router, old_channel] > 0


@kernel_helper
def _make_room_and_assign(
    state: LinkState, link: int, channel: int, load: float, first_old: int, second_old: int
) -> None:
    """Put a link on a channel, after each end without room has merged its old channel into it.

    The merge at the first end may reach the second, which then needs none. The changes are logged.
    """
    for end in range(2):
        router = as_int64(state.ends[link, end])
        if not has_room(state, router, channel):
            merge_channel(state, router, first_old if end == 0 else second_old, channel)
    change_link(state, link, channel, load)


@kernel_helper
def _assign_with_least_change(state: LinkState, link: int, load: float) -> None:
    """Give a link a channel that its ends had before, or else one with room, or else make room."""
    channel, _ = _cheapest_channel_with_room(state, link, load, forbid_switch=True)
    if channel == NO_CHANNEL:
        channel, _ = _cheapest_channel_with_room(state, link, load, forbid_switch=False)
    if channel == NO_CHANNEL:
        channel = _merge_channels(state, link, load)
    set_link(state, link, channel, load)


@kernel_helper
def _cheapest_channel_with_room(
    state: LinkState, link: int, load: float, forbid_switch: bool
) -> tuple[int, float]:
    """Try each channel that the radios allow on a link, and return the cheapest with its cost.

    With ``forbid_switch``, only the channels that both ends had before are tried. The channel is
    ``NO_CHANNEL`` if there is none to try. The state is left as it was.
    """
    best_channel = NO_CHANNEL
    best_cost = math.inf
    for channel in range(state.links_on_channel.shape[1]):
        if forbid_switch and state.needs_switch[link, channel]:
            continue
        if radios_allow(state, link, channel):
            change_link(state, link, channel, load)
            cost = congestion_cost(state)
            if cost < best_cost * TIE_FACTOR:
                best_channel = channel
                best_cost = cost
            undo_changes(state)
    return best_channel, best_cost


@kernel_helper
def _merge_channels(state: LinkState, link: int, load: float) -> int:
    """Make room for a link whose ends have no free radio and no common channel.

    One end merges one of its channels into a channel of the other end. Every choice of the end,
    the old channel and the new channel is tried, and the cheapest is carried out. Only the repair
    of a previous state uses this. Algorithm 2 has a wider search, which tries all channels.

    Returns the channel that both ends then have. The link itself is not assigned to it yet.
    """
    channel_count = state.links_on_channel.shape[1]
    best_router = 0
    best_old = 0
    best_new = 0
    best_cost = math.inf
    for end in range(2):
        router = as_int64(state.ends[link, end])
        other_end = state.ends[link, 1 - end]
        for old in range(channel_count):
            for new in range(channel_count):
                if state.links_on_channel[router, old] and state.links_on_channel[other_end, new]:
                    merge_channel(state, router, old, new)
                    change_link(state, link, new, load)
                    cost = congestion_cost(state)
                    if cost < best_cost * TIE_FACTOR:
                        best_router = router
                        best_old = old
                        best_new = new
                        best_cost = cost
                    undo_changes(state)

    merge_channel(state, best_router, best_old, best_new)
    keep_changes(state)
    return best_new
