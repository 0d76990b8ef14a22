"""The moves of the annealing that change channels and leave the routes as they are.

Both moves are logged in the link state, so the caller can undo them. Neither leaves a router with
more channels than radios.
"""

from optmesh.base.arrays import Longs
from optmesh.base.compilation import as_int64, kernel_helper, random_uniform
from optmesh.heuristics.reconfiguration.link_state import (
    LOG_LINK,
    LinkState,
    change_link,
    propagate_retuning,
)

# These probabilities are tuning constants. They affect only how quickly the search improves.
_WHOLE_COMPONENT_PROBABILITY = 0.15
_WHOLE_NETWORK_PROBABILITY = 0.1


@kernel_helper
def retune_link(state: LinkState, link: int, rng_state: Longs) -> None:
    """Move a loaded link to a random other channel.

    Adjacent links on the old channel follow if their router would be short of a radio. Now and
    then, all links that are connected to the link through the old channel follow.
    """
    old_channel = as_int64(state.channel[link])
    new_channel = _draw_other_channel(old_channel, state.links_on_channel.shape[1], rng_state)
    change_link(state, link, new_channel, state.load[link])
    whole_component = random_uniform(rng_state) < _WHOLE_COMPONENT_PROBABILITY
    propagate_retuning(state, old_channel, new_channel, whole_component=whole_component)


@kernel_helper
def swap_channels(
    state: LinkState, link: int, link_marks: Longs, stamp: int, rng_state: Longs
) -> None:
    """Exchange the channel of a loaded link with a random other channel.

    The exchange covers all links that are connected to this one through either channel, like a
    Kempe chain in graph colouring. Now and then it covers the whole network, which changes only
    the channel switching.

    ``link_marks`` has an entry for each link, and none of them may equal ``stamp`` yet. It records
    which links have been exchanged already.
    """
    first = as_int64(state.channel[link])
    second = _draw_other_channel(first, state.links_on_channel.shape[1], rng_state)

    if random_uniform(rng_state) < _WHOLE_NETWORK_PROBABILITY:
        for other in range(len(state.load)):
            channel = state.channel[other]
            if channel == first or channel == second:
                swapped = second if channel == first else first
                change_link(state, other, swapped, state.load[other])
        return

    # This is a breadth-first search from the link, and the log of changes is its queue.
    link_marks[link] = stamp
    change_link(state, link, second, state.load[link])
    row = 0
    while row < state.log_length[0]:
        for end in range(2):
            router = state.ends[state.log[row, LOG_LINK], end]
            for index in range(state.incident_starts[router], state.incident_starts[router + 1]):
                other = as_int64(state.incident_links[index])
                channel = state.channel[other]
                if link_marks[other] != stamp and (channel == first or channel == second):
                    link_marks[other] = stamp
                    swapped = second if channel == first else first
                    change_link(state, other, swapped, state.load[other])
        row += 1


@kernel_helper
def _draw_other_channel(channel: int, channel_count: int, rng_state: Longs) -> int:
    """Draw uniformly from all channels but one."""
    offset = 1 + int(random_uniform(rng_state) * (channel_count - 1))
    return (channel + offset) % channel_count
