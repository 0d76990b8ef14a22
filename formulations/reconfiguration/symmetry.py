"""Breaking the symmetry between channels in the linear model.

Exchanging two interchangeable channels throughout a plan leaves its cost as it is, so branch and
bound would visit every plan many times. The model therefore requires that such channels are first
used in order, along a fixed list of *leading links*. Any plan can be relabelled to satisfy this
order, so no optimum is lost.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.network.fields import Channel
from optmesh.problems.reconfiguration.data import (
    Configuration,
    ReconfigurationData,
    relabel_channels,
)
from optmesh.problems.reconfiguration.goal import Goal
from optmesh.problems.reconfiguration.problem import CHANNEL_SWITCHING

# Each further link would add longer constraints. Any number gives a valid model.
_LEADING_LINK_COUNT = 12


def add_channel_order(build: ModelBuilder, data: ReconfigurationData, goal: Goal) -> None:
    """Add the constraints ``channel_order``."""
    links = [data.mesh.links[link] for link in _leading_links(build.model, data)]
    preceding_channel = {}
    for channels in interchangeable_channels(data, goal):
        for earlier, later in pairwise(channels):
            preceding_channel[data.channels[later]] = data.channels[earlier]

    @build.constraint(range(len(links)), data.channels)
    def channel_order(m: Model, rank: int, channel: Channel) -> Any:
        """A leading link may use a channel only if an earlier one uses the preceding channel.

        assigned[links[i], k] <= sum(assigned[links[j], preceding[k]] for j < i)

        The preceding channel of k is the last one before k that is interchangeable with it.
        """
        if channel not in preceding_channel:
            return SKIP
        earlier_uses = sum(m.assigned[a, b, preceding_channel[channel]] for a, b in links[:rank])
        a, b = links[rank]
        return m.assigned[a, b, channel] <= earlier_uses


def relabel_to_channel_order(
    model: Model, data: ReconfigurationData, goal: Goal, configuration: Configuration
) -> Configuration:
    """Relabel a configuration so that it satisfies ``channel_order`` and can be a warm start."""
    all_channels = list(range(len(data.channels)))
    # The channels in order of their first use by a leading link. Those that none uses come last.
    by_first_use = configuration.channels[_leading_links(model, data)].tolist() + all_channels

    new_numbers = all_channels.copy()
    for channels in interchangeable_channels(data, goal):
        for old, new in zip(sorted(channels, key=by_first_use.index), channels, strict=True):
            new_numbers[old] = new
    relabelled = relabel_channels(configuration.channels, new_numbers)
    return Configuration(routes=configuration.routes, channels=relabelled)


def interchangeable_channels(data: ReconfigurationData, goal: Goal) -> list[list[int]]:
    """Split the channels' numbers into classes within which a relabelling changes no cost.

    Only the channel switching tells channels apart. If it counts, two channels are interchangeable
    when they need a switch on exactly the same links.
    """
    has_weight = goal.weights[CHANNEL_SWITCHING] > 0
    has_limit = math.isfinite(goal.limits[CHANNEL_SWITCHING])
    if not has_weight and not has_limit:
        return [list(range(len(data.channels)))]

    classes = defaultdict(list)
    for channel in range(len(data.channels)):
        classes[data.needs_switch[:, channel].tobytes()].append(channel)
    return list(classes.values())


def _leading_links(model: Model, data: ReconfigurationData) -> list[int]:
    """Return the numbers of the links nearest to the gateways, which most plans use."""
    links = [data.link_between(a, b) for a, b in model.links]
    links.sort(key=lambda link: data.gateway_hops[data.mesh.ends[link]].sum())
    return links[:_LEADING_LINK_COUNT]
