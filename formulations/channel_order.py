"""Breaking the symmetry between channels, in a model with a binary ``tuned[router, channel]``.

Swapping the labels of two interchangeable channels turns a plan into an equally good one, and a
solver would have to explore every such copy. To prevent that, each channel gets a *rank*: its
values of ``tuned`` at a few leading routers, read as the digits of a binary number. Interchangeable
channels must then come in order of falling rank. Any plan can be relabelled to satisfy this order,
so no optimum is lost.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from optmesh.base.arrays import Bools2, Ints, Longs
from optmesh.formulations.builder import Model, ModelBuilder

# The number of leading routers. Each further one would double the largest coefficient.
RANKING_ROUTERS = 8

# Groups of interchangeable channels, given as positions in the list of channels.
ChannelGroups = Sequence[Sequence[int]]


def order_channels(
    build: ModelBuilder, leading: Sequence[str], groups: ChannelGroups | None = None
) -> None:
    """Add the constraint ``channel_order`` to a model.

    Parameters
    ----------
    build
        The builder of a model that has the set ``channels`` and the variable ``tuned``.
    leading
        The ids of the routers that decide the rank, the most significant first. The order removes
        the most symmetry if these are the routers at which plans differ most.
    groups
        The groups of interchangeable channels. By default all channels are interchangeable.
    """
    weights = dict(zip(leading, _binary_weights(len(leading)).tolist(), strict=True))
    channels = list(build.model.channels)
    next_channel = {
        channels[earlier]: channels[later]
        for group in _groups_or_all(groups, len(channels))
        for earlier, later in pairwise(group)
    }

    @build.constraint(list(next_channel))
    def channel_order(m: Model, channel: Any) -> Any:
        """Each channel k ranks at least as high as the next interchangeable channel k'.

        sum(2**(n - i) * (tuned[v_i, k] - tuned[v_i, k']) for i = 1, ..., n) >= 0

        Here v_1, ..., v_n are the leading routers. The constraint only breaks symmetry.
        """
        following = next_channel[channel]
        rank_difference = sum(
            weight * (m.tuned[router, channel] - m.tuned[router, following])
            for router, weight in weights.items()
        )
        return rank_difference >= 0


def set_channel_start(
    model: Model, tuned: Bools2, leading: Ints, groups: ChannelGroups | None = None
) -> None:
    """Set ``model.tuned`` to a warm start, with its channels relabelled to fit ``channel_order``.

    ``tuned`` has the shape (routers, channels). ``leading`` and ``groups`` must match those given
    to ``order_channels``, but here the routers are given by their numbers.
    """
    channel_count = tuned.shape[1]
    rank = _binary_weights(len(leading)) @ tuned[leading]
    order = np.arange(channel_count)
    for group in _groups_or_all(groups, channel_count):
        order[list(group)] = sorted(group, key=lambda channel: -rank[channel])
    for variable, value in zip(model.tuned.values(), tuned[:, order].flat, strict=True):
        variable.set_value(int(value))


def chosen_channels(model: Model) -> Bools2:
    """Return the values of ``tuned`` in a solved model, of shape (routers, channels)."""
    values = [variable.value for variable in model.tuned.values()]
    tuned = np.array([value is not None and value > 0.5 for value in values])
    return tuned.reshape(-1, len(model.channels))


def _groups_or_all(groups: ChannelGroups | None, channel_count: int) -> ChannelGroups:
    """Return the groups, or a single group of all channels if none are given."""
    return groups if groups else [range(channel_count)]


def _binary_weights(digits: int) -> Longs:
    """Return the values of the digits of a binary number, such as 4, 2, 1."""
    return 2 ** np.arange(digits)[::-1]
