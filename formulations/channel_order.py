"""Breaking the symmetry between channels, in a model with a binary `tuned[router, channel]`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from optmesh.base.arrays import Bools2, Ints
from optmesh.formulations.builder import Model, ModelBuilder

# Channels are put in order by this many routers; more would need ever larger coefficients.
RANKING_ROUTERS = 8

Twins = Sequence[Sequence[int]]  # Groups of interchangeable channels; by default, all are.


def order_channels(build: ModelBuilder, leading: Sequence[str], twins: Twins | None = None) -> None:
    """`leading` has the routers at which plans differ most, in that order."""
    weights = dict(zip(leading, _weights(len(leading)).tolist(), strict=True))
    channels = list(build.model.channels)
    groups = twins or [range(len(channels))]
    after = {channels[a]: channels[b] for group in groups for a, b in pairwise(group)}

    @build.constraint(list(after))
    def channel_order(m: Model, channel: Any) -> Any:
        """Channels that are interchangeable are sorted by which leading routers tune them."""
        following = after[channel]
        ahead = sum(w * (m.tuned[r, channel] - m.tuned[r, following]) for r, w in weights.items())
        return ahead >= 0


def set_channel_start(
    model: Model, tuned: Bools2, leading: Ints, twins: Twins | None = None
) -> None:
    """Give the variables these values, with the channels in the model's order."""
    rank, order = _weights(len(leading)) @ tuned[leading], np.arange(tuned.shape[1])
    for group in twins or [range(len(order))]:
        order[list(group)] = sorted(group, key=lambda channel: -rank[channel])
    for variable, value in zip(model.tuned.values(), tuned[:, order].flat, strict=True):
        variable.set_value(int(value))


def chosen_channels(model: Model) -> Bools2:
    """Routers by channels, in a solved model."""
    tuned = np.array([(variable.value or 0) > 0.5 for variable in model.tuned.values()])
    return tuned.reshape(-1, len(model.channels))


def _weights(count: int) -> Any:
    return 2 ** np.arange(count)[::-1]
