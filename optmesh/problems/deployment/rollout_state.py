"""A mesh in the middle of a roll-out: some routers are on the plan's channels, and others not yet.

Every search here starts at one router and ends at the first gateway, so that its cost seldom
depends on the size of the network.
"""

import heapq
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.routing import distances_to_gateways
from optmesh.problems.deployment.setup import (
    Setup,
    bought_interfaces,
    channels_before_changes,
    existing_links,
    gateways_of,
)


class _Channels(NamedTuple):
    """The channel of a radio before and after its router's turn. A cable has ``NONE`` in both."""

    before: int
    after: int

    def at(self, is_retuned: bool) -> int:
        """Return the channel that the radio has, given whether its router has had its turn."""
        return self.after if is_retuned else self.before


class Arc(NamedTuple):
    """A link as one of its routers sees it.

    Attributes
    ----------
    neighbour
        The router at the far end.
    radio
        The interface at the near end, or ``NONE`` for a cable.
    near, far
        The channels of the two ends.
    is_bought
        Whether the link, or one of its radios, is a purchase.
    """

    neighbour: int
    radio: int
    near: _Channels
    far: _Channels
    is_bought: bool


class Hop(NamedTuple):
    """A router of a path, with the radio by which it is reached from the gateway's side."""

    router: int
    radio: int


class RolloutState:
    """The links of a mesh whose purchases are installed, and the routers that have had their turn.

    Attributes
    ----------
    retuned
        For each router, whether it is on the plan's channels. Callers change this list.
    distance
        For each router, the metric of its best path over all links, whatever their channels.
    work
        The number of links that the searches have looked at.
    """

    def __init__(self, data: DeploymentData, planned: Setup) -> None:
        self.retuned = [False] * len(data.ids)
        self.work = 0
        before = channels_before_changes(data, planned)
        pairs = zip(before.tolist(), planned.channels.tolist(), strict=True)
        channels = [_Channels(before=old, after=new) for old, new in pairs]
        # The extra last entries serve the NONE of a cable, which is -1.
        channels.append(_Channels(before=NONE, after=NONE))
        is_bought = np.append(bought_interfaces(data, planned), False)
        exists = existing_links(data, planned)
        bought_links = planned.bought_links | is_bought[data.link_interfaces].any(axis=1)

        self._arcs: list[list[Arc]] = [[] for _ in data.ids]
        for link in np.flatnonzero(exists).tolist():
            source, target = data.ends[link].tolist()
            one, other = data.link_interfaces[link].tolist()
            bought = bool(bought_links[link])
            self._arcs[source].append(Arc(target, one, channels[one], channels[other], bought))
            self._arcs[target].append(Arc(source, other, channels[other], channels[one], bought))
        gateways = gateways_of(data, planned)
        # By whether the purchases count, and then by router.
        self._is_gateway = {False: data.gateway.tolist(), True: gateways.tolist()}
        self.distance: list[float] = distances_to_gateways(data, exists, gateways).tolist()

    def live_arcs(self, router: int, with_purchases: bool = True) -> Iterator[Arc]:
        """Yield the links of a router that are live at the moment."""
        retuned = self.retuned
        self.work += len(self._arcs[router])
        for arc in self._arcs[router]:
            # This is the hottest loop of the search, so it does without calls of ``at``.
            near = arc.near.after if retuned[router] else arc.near.before
            far = arc.far.after if retuned[arc.neighbour] else arc.far.before
            if near == far and (with_purchases or not arc.is_bought):
                yield arc

    def neighbours(self, routers: Iterable[int]) -> set[int]:
        """Return the routers to which some routers have a link, whether or not it is live."""
        return {arc.neighbour for router in routers for arc in self._arcs[router]}

    def neighbours_at_risk(self, router: int) -> list[int]:
        """Return the routers that may lose a link when a router leaves its current channels."""
        at_risk = []
        for arc in self._arcs[router]:
            was_live = arc.near.before == arc.far.at(self.retuned[arc.neighbour])
            if was_live and arc.near.after != arc.near.before:
                at_risk.append(arc.neighbour)
        return at_risk

    def connected_routers(self, with_purchases: bool) -> set[int]:
        """Return the gateways, and all routers that can reach one at the moment."""
        gateways = np.flatnonzero(self._is_gateway[with_purchases]).tolist()
        return self.reachable_from(gateways, with_purchases)

    def reachable_from(
        self, starts: Iterable[int], with_purchases: bool, within: Container[int] | None = None
    ) -> set[int]:
        """Return some routers, and all that they reach over live links inside ``within``."""
        found = set(starts)
        stack = list(found)
        while stack:
            for arc in self.live_arcs(stack.pop(), with_purchases):
                if arc.neighbour not in found and (within is None or arc.neighbour in within):
                    found.add(arc.neighbour)
                    stack.append(arc.neighbour)
        return found

    def find_path(self, start: int, with_purchases: bool, known: Container[int]) -> list[Hop]:
        """Return a live path to a router, from a gateway or a router that is ``known`` to have one.

        The path is empty if there is none.
        """
        came_from: dict[int, Hop | None] = {start: None}
        queue = [(0.0, start)]
        while queue:
            _, router = heapq.heappop(queue)
            if router in known or self._is_gateway[with_purchases][router]:
                path = [Hop(router, NONE)]
                while (hop := came_from[path[-1].router]) is not None:
                    path.append(hop)
                return path
            for arc in self.live_arcs(router, with_purchases):
                if arc.neighbour not in came_from:
                    came_from[arc.neighbour] = Hop(router, arc.radio)
                    heapq.heappush(queue, (self.distance[arc.neighbour], arc.neighbour))
        return []

    def find_repair(self, start: int, may_retune: Container[int]) -> list[int]:
        """Return the fewest routers whose retuning would open a path for one that is cut off.

        The list is empty if the routers that may be retuned cannot open one. This is Dijkstra's
        algorithm on pairs of a router and whether it is retuned, where only retuning has a cost.
        """
        retuned = self.retuned
        queue: list[tuple[int, float, int, bool, tuple[int, ...]]] = []
        seen: set[tuple[int, bool]] = set()

        def enter(router: int, is_retuned: bool, repair: tuple[int, ...]) -> None:
            if is_retuned != retuned[router]:
                if not is_retuned or router not in may_retune:
                    return
                repair = (*repair, router)
            seen.add((router, is_retuned))
            # The fewest retunings come first. Of equally many, the router nearest a gateway does.
            heapq.heappush(queue, (len(repair), self.distance[router], router, is_retuned, repair))

        enter(start, is_retuned=False, repair=())
        enter(start, is_retuned=True, repair=())
        while queue:
            _, _, router, is_retuned, repair = heapq.heappop(queue)
            if self._is_gateway[True][router]:
                return list(repair)
            self.work += 2 * len(self._arcs[router])
            for arc in self._arcs[router]:
                for is_far_retuned in False, True:
                    is_live = arc.near.at(is_retuned) == arc.far.at(is_far_retuned)
                    if is_live and (arc.neighbour, is_far_retuned) not in seen:
                        enter(arc.neighbour, is_far_retuned, repair)
        return []
