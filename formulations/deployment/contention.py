"""The limits on airtime in the deployment model."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.formulations.builder import SKIP, Model
from optmesh.formulations.deployment.context import ModelContext
from optmesh.formulations.deployment.traffic import Traffic
from optmesh.network.cliques import Cliques
from optmesh.network.interference import conflicting_links
from optmesh.problems.deployment.usage import conflicts_among

# A big-M is at least this share of its limit, or it would spoil the scaling of its row.
_SMALLEST_BIG_M = 0.01


def add_contention(context: ModelContext, traffic: Traffic) -> None:
    """Add the variables ``carries`` and ``airtime`` for each link and channel, with their rules."""
    model, data = context.model, context.data
    links = [link for link in context.hops.on_link if not data.wired[link]]
    limits = {
        (link, context.channel_numbers[channel]): data.airtime_limit[link, channel]
        for link in links
        for channel in context.channels_of_link(link)
    }
    model.wireless_links = pyo.Set(initialize=links)
    model.link_channels = pyo.Set(initialize=list(limits), dimen=2)
    model.airtime = pyo.Var(model.link_channels, bounds=lambda m, *key: (0, limits[key]))
    model.carries = pyo.Var(model.link_channels, bounds=(0, 1))
    _add_airtime(context, traffic)
    _add_conflicts(context)


def _add_airtime(context: ModelContext, traffic: Traffic) -> None:
    build, model, data, hops = context.build, context.model, context.data, context.hops

    def over_channels(variable: Any, link: int) -> Any:
        channels = context.channels_of_link(link)
        return sum(variable[link, context.channel_numbers[channel]] for channel in channels)

    def carries_if_chosen(link: int) -> bool:
        return all(data.counted[arc.router] for arc in hops.on_link[link])

    # Where the next hops do not decide it, whether a link carries traffic is a decision of its own.
    for link, number in model.link_channels:
        if not carries_if_chosen(link):
            model.carries[link, number].domain = pyo.Binary

    @build.constraint(model.wireless_links)
    def link_airtime(m: Model, link: int) -> Any:
        """The airtime of a link is its traffic over its rate, summed over both directions.

        sum(airtime[e, k] for all k) == sum(traffic / rate)
        """
        needed = sum(traffic.airtime(arc) for arc in hops.on_link[link])
        return over_channels(m.airtime, link) == needed

    @build.constraint(model.wireless_links)
    def next_hop_carries(m: Model, link: int) -> Any:
        """The next hop of a router with a demand carries traffic. Only a next hop can.

        sum(carries[e, k] for all k) == sum(next_hop[v, e] for both ends v)

        If an end has no demand, the left side may also be less.
        """
        chosen = sum(context.next_hop(arc) for arc in hops.on_link[link])
        if carries_if_chosen(link):
            return over_channels(m.carries, link) == chosen
        return over_channels(m.carries, link) <= chosen

    @build.constraint(model.link_channels)
    def carries_on_own_channel(m: Model, link: int, number: int) -> Any:
        """A link carries traffic only on the channel on which its ends agree.

        carries[e, k] <= agree[e, k]
        """
        return m.carries[link, number] <= context.agree(link, context.channel(link, number))

    @build.constraint(model.link_channels)
    def airtime_only_if_carrying(m: Model, link: int, number: int) -> Any:
        """A link has airtime only on a channel on which it carries traffic.

        airtime[e, k] <= limit[e, k] * carries[e, k]
        """
        airtime = m.airtime[link, number]
        return airtime <= airtime.ub * m.carries[link, number]


def _add_conflicts(context: ModelContext) -> None:
    """Add the rule on contention. Here a *use* is a link on one channel, known by its position."""
    build, model, data = context.build, context.model, context.data
    keys = list(model.link_channels)
    use_of = {key: use for use, key in enumerate(keys)}
    links = np.array([link for link, _number in keys], dtype=np.int32)
    channels = np.array([context.channel(*key) for key in keys], dtype=np.int32)
    limit = data.airtime_limit[links, channels]
    conflicts = conflicts_among(data, links, channels)
    uses_at = defaultdict(list)
    for use, (link, number) in enumerate(keys):
        for interface in data.link_interfaces[link].tolist():
            uses_at[*context.interface_keys[interface], number].append(use)
    cliques = Cliques(list(uses_at.values()), conflicts, build.clock)

    def total_airtime(uses: Iterable[int]) -> Any:
        return sum(model.airtime[keys[use]] for use in uses)

    @build.constraint(model.link_channels)
    def contention(m: Model, link: int, number: int) -> Any:
        """If a link carries traffic, the links that conflict with it share its limit.

        sum(airtime[f, c] in conflict with (e, k)) <= limit[e, k] + M * (1 - carries[e, k])

        M follows from the number of cliques that cover those links. If M is 0, they are one clique,
        and the constraint ``clique`` has this row already.
        """
        use = use_of[link, number]
        others = conflicting_links(conflicts, use)
        big_m = cliques.cover_size(use) * limit[others].max() - limit[use]
        if big_m == 0:
            return SKIP
        big_m = max(big_m, _SMALLEST_BIG_M * limit[use])
        return total_airtime(others.tolist()) <= limit[use] + big_m * (1 - m.carries[link, number])

    @build.constraint(range(len(cliques.members)))
    def clique(m: Model, index: int) -> Any:
        """Links that all conflict with each other share the largest of their limits.

        sum(airtime[e, k] for (e, k) in the clique) <= max(limit[e, k])
        """
        members = cliques.members[index]
        return total_airtime(members) <= limit[members].max()

    @build.constraint([key for key, uses in uses_at.items() if len(uses) > 1])
    def radio_time(m: Model, router: str, name: str, number: int) -> Any:
        """The links of an interface share its channel. This only tightens the relaxation.

        sum(airtime[e, k] for e at i) <= max(limit[e, k]) * tuned[i, k]
        """
        uses = uses_at[router, name, number]
        return total_airtime(uses) <= limit[uses].max() * m.tuned[router, name, number]
