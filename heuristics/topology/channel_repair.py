"""The repair that turns a partial channel assignment into a complete, K-connected one."""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools2, Floats2
from optmesh.problems.topology.data import TopologyData

# These three values were tuned.
_RETUNINGS_PER_ROUTER = 4  # The repair gives up after this many retunings per router.
_IDLE_RADIO_COST = 0.01  # Above 0, so that the random factor also decides among idle radios.
_RETUNED_RADIO_COST = 0.1  # Added for a radio that was just retuned, so that it stays for a while.


def complete_assignment(
    data: TopologyData, partial: Bools2, busy_time: Floats2, rng: Generator
) -> Bools2 | None:
    """Tune every free radio, and then retune little-used radios until the links are K-connected.

    ``busy_time`` says, for each router and channel, how much that radio is used. Returns the new
    assignment, or None if the repair does not succeed.
    """
    tuned = partial.copy()
    _tune_free_radios(data, tuned, rng)
    if _retune_until_connected(data, tuned, busy_time, rng):
        return tuned
    return None


def _tune_free_radios(data: TopologyData, tuned: Bools2, rng: Generator) -> None:
    """Tune each free radio to the channel that gives its router the most new links.

    In each round, the routers that have a free radio tune one, in random order.
    """
    for _ in range(data.radios.max()):
        with_free_radio = np.flatnonzero(tuned.sum(axis=1) < data.radios)
        for router in rng.permutation(with_free_radio):
            neighbour_channels = tuned[data.neighbours[router]]
            is_linked = (neighbour_channels & tuned[router]).any(axis=1)
            new_links = neighbour_channels[~is_linked].sum(axis=0)
            # Ties go to a random channel that some neighbour has.
            tie_break = neighbour_channels.any(axis=0) * rng.random(data.channel_count)
            gain = np.where(tuned[router], -1, new_links + tie_break)
            tuned[router, gain.argmax()] = True


def _retune_until_connected(
    data: TopologyData, tuned: Bools2, busy_time: Floats2, rng: Generator
) -> bool:
    """Retune one radio at a time until no small cut is left, and return whether that succeeded.

    Each step gives a channel to one link across a small cut. One end of the link gives up a
    channel and takes one of the other end's. The radio that moves is the least used one, after a
    random factor between 1 and 2.
    """
    retuning_cost = busy_time + _IDLE_RADIO_COST
    for _ in range(_RETUNINGS_PER_ROUTER * data.router_count):
        cut = data.small_cut_among(data.links_with_common_channel(tuned))
        if cut is None:
            return True
        # Either end of a link can be the one that retunes, so each link is listed both ways.
        links = data.signals.links[data.links_across(cut)]
        routers, partners = np.vstack([links, links[:, ::-1]]).T
        random_factors = 1 + rng.random((len(routers), 1))
        costs = np.where(tuned, retuning_cost, np.inf)[routers] * random_factors

        choice, old_channel = np.unravel_index(costs.argmin(), costs.shape)
        router = routers[choice]
        new_channel = rng.choice(np.flatnonzero(tuned[partners[choice]]))
        tuned[router, old_channel] = False
        tuned[router, new_channel] = True
        retuning_cost[router, new_channel] = 2 * costs[choice, old_channel] + _RETUNED_RADIO_COST
    return False
