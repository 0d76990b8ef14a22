"""SA-JRCA's channel assignment: Algorithm 2 of the paper, and the mapping to physical channels.

Algorithm 2 decides only which links share a channel, so the paper calls its channels *logical*.
The mapping then chooses the real, or *physical*, channel for each logical one.
"""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from optmesh.base.arrays import Floats, Ints, Longs
from optmesh.base.compilation import as_int64, kernel, kernel_helper
from optmesh.heuristics.reconfiguration.link_state import (
    TOTAL_LOAD,
    WEIGHTED_UTILIZATION,
    LinkState,
    change_link,
    find_busiest_link,
    keep_changes,
    propagate_retuning,
    radios_allow,
    reset_links,
    retune_radio,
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

    With ``keep_previous``, the links whose ends had a common channel in the previous state are
    served first, and stay on such a channel if the radios allow it.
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
    """Greedily give each of these links its cheapest channel, and return the final cost.

    If the radios allow no channel for a link, two channels are merged to make room for it.
    """
    for link in links:
        channel = _cheapest_channel(state, link, loads[link], forbid_switch=keep_previous)
        if channel == NO_CHANNEL and keep_previous:
            channel = _cheapest_channel(state, link, loads[link], forbid_switch=False)
        if channel == NO_CHANNEL:
            channel = _merge_channels(state, link, loads[link])
        set_link(state, link, channel, loads[link])
    return congestion_cost(state)


@kernel_helper
def _cheapest_channel(state: LinkState, link: int, load: float, forbid_switch: bool) -> int:
    """Try each channel that the radios allow on a link, and return the one of the lowest cost.

    With ``forbid_switch``, only the channels that both ends had before are tried. The result is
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
    return best_channel


@kernel_helper
def _merge_channels(state: LinkState, link: int, load: float) -> int:
    """Make room for a link whose ends have no free radio and no common channel.

    One end retunes one of its radios to a channel of the other end. All links that are connected
    to it through the old channel follow, so no router needs another radio. Every choice of the
    end, the old channel and the new channel is tried, and the cheapest is carried out.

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
                    retune_radio(state, router, old, new)
                    propagate_retuning(state, old, new, whole_component=True)
                    change_link(state, link, new, load)
                    cost = congestion_cost(state)
                    if cost < best_cost * TIE_FACTOR:
                        best_router = router
                        best_old = old
                        best_new = new
                        best_cost = cost
                    undo_changes(state)

    retune_radio(state, best_router, best_old, best_new)
    propagate_retuning(state, best_old, best_new, whole_component=True)
    keep_changes(state)
    return best_new
