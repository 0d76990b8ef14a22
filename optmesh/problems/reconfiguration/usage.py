"""The loads, utilisations and terms of a reconfiguration plan, for the checker and the tables."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.problems.reconfiguration.data import NO_CHANNEL, ReconfigurationData
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.verdict import TOLERANCE


class Usage:
    """How a plan uses the network. The plan may name only links and channels that exist.

    Attributes
    ----------
    load
        The load of each link, in Mb/s.
    channel
        The number of each link's channel, or ``NO_CHANNEL``.
    utilization, switched
        For each link, as in ``LinkFigures``.
    overloaded
        For each link, whether its utilisation is above 1.
    terms
        The values of the four terms, in the order of ``TERMS``.
    moved
        The targets of the flows that had a route, and now have a different one.
    disturbed
        The targets of the flows that are moved, or that cross a switched link.
    """

    def __init__(self, data: ReconfigurationData, plan: ReconfigurationPlan) -> None:
        links_by_target = {target: data.links_along(route) for target, route in plan.routes.items()}
        self.load = np.zeros(data.link_count)
        for target, links in links_by_target.items():
            self.load[links] += data.demand[target]

        self.channel = np.full(data.link_count, NO_CHANNEL)
        for entry in plan.links:
            link = data.link_between(entry.source, entry.target)
            self.channel[link] = data.channels.index(entry.channel)

        figures = link_figures(data, self.load, self.channel)
        self.utilization = figures.utilization
        self.switched = figures.switched
        self.overloaded: Bools = self.utilization > 1 + TOLERANCE
        rerouting = sum(data.rerouting(target, route) for target, route in plan.routes.items())
        self.terms = figures.terms(rerouting)

        self.moved: list[str] = []
        self.disturbed: list[str] = []
        for target, route in plan.routes.items():
            is_moved = target in data.old_routes and data.old_routes[target] != route
            if is_moved:
                self.moved.append(target)
            if is_moved or any(self.switched[link] for link in links_by_target[target]):
                self.disturbed.append(target)


class LinkFigures(NamedTuple):
    """The figures that follow from the loads and channels of the links.

    Attributes
    ----------
    utilization
        For each loaded link, the load of the conflicting links on its channel (itself included)
        divided by its rate. It is 0 for a link without load.
    switched
        For each link, whether it is loaded and one of its ends has to retune a radio for it.
    max_utilization, contention, channel_switching
        The three terms of the objective that depend on the links alone.
    """

    utilization: Floats
    switched: Bools
    max_utilization: float
    contention: float
    channel_switching: float

    def terms(self, rerouting: float) -> Floats:
        """Return all four terms in the order of ``TERMS``, given the one that depends on routes."""
        return np.array([self.max_utilization, self.contention, self.channel_switching, rerouting])


def link_figures(data: ReconfigurationData, load: Floats, channel: Ints) -> LinkFigures:
    """Evaluate equations 1, 2, 3 and 15 of the paper for a load (Mb/s) and a channel per link."""
    links = np.arange(data.link_count)
    is_loaded = load > 0

    # These three arrays are links by channels.
    is_on_channel = channel[:, None] == np.arange(len(data.channels))
    load_by_channel = np.where(is_on_channel, load[:, None], 0.0)
    conflicting_load = data.conflicts @ load_by_channel

    utilization = np.where(is_loaded, conflicting_load[links, channel] / data.rates, 0.0)
    switched = data.needs_switch[links, channel] & is_loaded

    total_load = load.sum()
    if total_load == 0:
        total_load = 1.0  # The numerators are 0 as well, and so are the two shares.
    return LinkFigures(
        utilization=utilization,
        switched=switched,
        max_utilization=utilization.max(initial=0.0),
        contention=load @ utilization / total_load,
        channel_switching=load @ switched / total_load,
    )


def retuned_channels(
    data: ReconfigurationData, plan: ReconfigurationPlan
) -> dict[str, list[int | str]]:
    """Return for each router of a plan the channels that it did not have in the previous state.

    If the previous channels are not stated, no radio counts as retuned.
    """
    if data.old_radios is None:
        return {router: [] for router in plan.radios}
    retuned = {}
    for router, channels in plan.radios.items():
        old_channels = data.old_radios.get(router, ())
        retuned[router] = [channel for channel in channels if channel not in old_channels]
    return retuned
