"""Breaking the symmetry between interchangeable channels in the deployment model.

A *region* is a set of interfaces that are joined by links or by nearness. Within a region, two
channels are *interchangeable* if the same groups may take them, they are equally busy, and neither
overlaps any other channel. Swapping their labels then turns a plan into an equally good one. The
model asks that the groups, in a fixed order, start using such channels in ascending order. Any plan
can be relabelled to satisfy this, so no optimum is lost.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.formulations.builder import Model
from optmesh.formulations.deployment.context import ModelContext
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.network.channels import spectra_overlap
from optmesh.problems.deployment.islands import interference_regions


class _ChannelClass(NamedTuple):
    """Interchangeable channels, and the leaders of the groups that may take them, in order."""

    channels: list[int]
    groups: list[int]


class ChannelOrder:
    """Adds the constraint ``channel_order``, and relabels setups to satisfy it.

    Parameters
    ----------
    context
        The model.
    counts_changes
        Whether it matters which interfaces leave their current channel. If so, a current channel is
        not interchangeable with any other.
    """

    def __init__(self, context: ModelContext, counts_changes: bool) -> None:
        self._reduction = context.reduction
        regions = interference_regions(context.data)
        self._classes = [
            channel_class
            for label in np.unique(regions)
            for channel_class in _channel_classes(self._reduction, regions == label, counts_changes)
        ]
        # For each row, the channel before its own, and the groups that may have started that one.
        rows = {}
        for channels, groups in self._classes:
            for position, group in enumerate(groups):
                for previous, channel in pairwise(channels):
                    key = (*context.interface_keys[group], context.channel_numbers[channel])
                    # The n-th group in the order can take no later channel than the n-th.
                    can_start = channels.index(channel) <= position
                    rows[key] = (previous, groups[:position] if can_start else [])

        @context.build.constraint(list(rows))
        def channel_order(m: Model, router: str, name: str, number: int) -> Any:
            """A group takes a channel k only if an earlier group has k', the channel before k.

            tuned[i, k] <= sum(tuned[j, k'] for the leaders j before i)

            The constraint only breaks symmetry.
            """
            previous, earlier = rows[router, name, number]
            is_started = sum(context.tuned(group, previous) for group in earlier)
            return m.tuned[router, name, number] <= is_started

    def relabel(self, channels: Ints) -> Ints:
        """Return each interface's channel in an equally good setup that satisfies the order."""
        relabelled = channels.copy()
        for interchangeable, groups in self._classes:
            in_order_of_use = dict.fromkeys(
                channel for channel in channels[groups].tolist() if channel in interchangeable
            )
            is_member = np.isin(self._reduction.leader, groups)
            for old, new in zip(in_order_of_use, interchangeable, strict=False):
                relabelled[is_member & (channels == old)] = new
        return relabelled


def _channel_classes(
    reduction: Reduction, region: Bools, counts_changes: bool
) -> list[_ChannelClass]:
    data = reduction.data
    links = np.flatnonzero(~data.wired)
    links = links[region[data.link_interfaces[links, 0]]]
    # The widest spectrum that any link of the region occupies on each channel.
    is_usable = reduction.link_channels[links]
    low = np.where(is_usable, data.spectrum[links, :, 0], np.inf).min(axis=0, initial=np.inf)
    high = np.where(is_usable, data.spectrum[links, :, 1], -np.inf).max(axis=0, initial=-np.inf)
    spectra = np.column_stack([low, high])
    overlaps = spectra_overlap(spectra[:, None], spectra)
    np.fill_diagonal(overlaps, False)

    alike = defaultdict(list)
    for channel in np.flatnonzero(reduction.channels[region].any(axis=0)).tolist():
        is_current = counts_changes and channel in data.current[region]
        if not is_current and not overlaps[channel].any():
            columns = (reduction.channels[region, channel], data.busy[region, channel])
            alike[tuple(column.tobytes() for column in columns)].append(channel)

    # The order removes the most symmetry if the groups with the most links come first.
    link_counts = np.bincount(reduction.link_groups[links].ravel(), minlength=len(region))
    classes = []
    for channels in alike.values():
        groups = np.unique(reduction.leader[region & reduction.channels[:, channels[0]]])
        in_order = groups[np.argsort(-link_counts[groups], kind="stable")]
        classes.append(_ChannelClass(channels=channels, groups=in_order.tolist()))
    return classes
