"""The neighbourhood of the local search: small changes that respect the limits on radios.

The probabilities in this module were tuned.
"""

import random

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.heuristics.capacity.common import IDLE_AIRTIME, repair_channels
from optmesh.problems.capacity.data import Assignment, CapacityData

# Where gateways are to be placed, the probability that a move changes one of them.
_GATEWAY_MOVE_PROBABILITY = 0.15
# Otherwise a random number selects the first move whose limit it is below, or else drops a radio.
_RETUNE_LINK_BELOW = 0.35
_OPEN_LINK_BELOW = 0.65
_JOIN_NEIGHBOUR_BELOW = 0.9
# Where a choice has a more promising side, such as a bottleneck, the probability of taking it.
_GREEDY_PROBABILITY = 0.7
# A move that retunes a link draws one of these, as the probability that a router's other links
# follow it even though the router has a radio for both channels.
_FOLLOW_PROBABILITIES = (0.0, 0.0, 0.5, 1.0)
# A dual value below this is a solver's rounding noise.
_SMALLEST_DUAL = 1e-9


class Neighbourhood:
    """Proposes random changes to one assignment, guided by that assignment's best routing.

    ``airtime`` and ``duals`` are links by channels, as ``Fitness`` gives them. The private moves
    change ``tuned``, a copy of the assignment's mask of routers by channels, in place.
    """

    def __init__(
        self,
        data: CapacityData,
        assignment: Assignment,
        airtime: Floats,
        duals: Floats,
        rng: random.Random,
    ) -> None:
        self._data = data
        self._mesh = data.mesh
        self._rng = rng
        self._assignment = assignment
        self._is_busy = airtime > IDLE_AIRTIME
        self._radio_airtime = data.sum_at_routers(airtime)
        self._contention = data.sum_over_conflicts(airtime)
        # Both lists hold [link, channel]. A bottleneck is a busy link whose airtime counts in a
        # contention constraint that limits the objective.
        is_bottleneck = self._is_busy & (data.sum_over_conflicts(duals) > _SMALLEST_DUAL)
        self._bottlenecks: list[list[int]] = np.argwhere(is_bottleneck).tolist()
        self._busy_links: list[list[int]] = np.argwhere(self._is_busy).tolist()

    def propose(self) -> Assignment | None:
        """Return a random neighbour, or None if the move that was drawn changes nothing."""
        tuned = self._assignment.tuned.copy()
        gateways = self._assignment.gateways
        move = self._rng.random()
        if self._data.place_gateways and self._rng.random() < _GATEWAY_MOVE_PROBABILITY:
            gateways = self._move_gateway(tuned)
        elif move < _RETUNE_LINK_BELOW and self._busy_links:
            self._retune_link(tuned)
        elif move < _OPEN_LINK_BELOW:
            self._open_link(tuned)
        elif move < _JOIN_NEIGHBOUR_BELOW:
            self._join_neighbour(tuned)
        else:
            self._drop_radio(tuned)
        self._enforce_total_radios(tuned)
        tuned = repair_channels(self._data, tuned)
        if gateways is self._assignment.gateways and (tuned == self._assignment.tuned).all():
            return None
        return Assignment(tuned=tuned, gateways=gateways)

    def _retune_link(self, tuned: Bools) -> None:
        """Move a busy link to another channel, and with it the links that have to follow.

        Each end takes the new channel. It also keeps the old one if it has other busy links there
        and a radio for both. Otherwise those links move too, and so their far ends are next.
        """
        if self._bottlenecks and self._choose_greedily():
            first_link, old_channel = self._rng.choice(self._bottlenecks)
        else:
            first_link, old_channel = self._rng.choice(self._busy_links)
        new_channel = self._draw_quiet_channel(first_link)
        if new_channel == old_channel:
            return
        follow_probability = self._rng.choice(_FOLLOW_PROBABILITIES)
        moved_links = {first_link}
        pending_routers = self._mesh.ends[first_link].tolist()
        while pending_routers:
            router = pending_routers.pop()
            links = self._mesh.links_at[router]
            remaining = {
                link: neighbour
                for link, neighbour in zip(links, self._mesh.neighbours[router], strict=True)
                if self._is_busy[link, old_channel] and link not in moved_links
            }
            keeps_old_channel = False
            if remaining and self._rng.random() >= follow_probability:
                keeps_old_channel = self._make_room(tuned, router, new_channel)
            if not keeps_old_channel:
                tuned[router, old_channel] = False
                moved_links.update(remaining.keys())
                pending_routers.extend(remaining.values())
            tuned[router, new_channel] = True

    def _open_link(self, tuned: Bools) -> None:
        """Tune both ends of a link to one channel."""
        links = self._mesh.links_at[self._draw_router()]
        if links:
            link = self._rng.choice(links)
            channel = self._draw_quiet_channel(link)
            for end in self._mesh.ends[link].tolist():
                self._tune(tuned, end, channel)

    def _join_neighbour(self, tuned: Bools) -> None:
        """Tune a router to a channel that a neighbour has, sometimes in place of one of its own."""
        router = self._draw_router()
        at_neighbours = tuned[self._mesh.neighbours[router]].any(axis=0)
        new_channels = np.flatnonzero(at_neighbours & ~tuned[router]).tolist()
        if new_channels:
            if not self._choose_greedily():
                self._release_radio(tuned, router)
            self._tune(tuned, router, self._rng.choice(new_channels))

    def _drop_radio(self, tuned: Bools) -> None:
        """Take a channel from a router. That can help, since even an idle link is a constraint."""
        router = self._draw_router()
        if tuned[router].sum() > 1:
            self._release_radio(tuned, router)

    def _move_gateway(self, tuned: Bools) -> Bools:
        """Return the gateways with one of them moved, most often to a neighbour.

        Half of the time, the old and the new gateway also swap their channels if they can.
        """
        gateways = self._assignment.gateways.copy()
        old = self._rng.choice(np.flatnonzero(gateways).tolist())
        neighbours = [router for router in self._mesh.neighbours[old] if not gateways[router]]
        if neighbours and self._choose_greedily():
            candidates = neighbours
        else:
            candidates = np.flatnonzero(~gateways).tolist()
        if not candidates:
            return self._assignment.gateways
        new = self._rng.choice(candidates)
        gateways[old] = False
        gateways[new] = True
        if self._rng.random() < 0.5 and self._data.max_radios[old] == self._data.max_radios[new]:
            tuned[[old, new]] = tuned[[new, old]]
        return gateways

    def _enforce_total_radios(self, tuned: Bools) -> None:
        """Remove little-used radios while the network has more than its total.

        Radios that the move has just added are spared if possible, and so is a router's last.
        """
        total = self._data.total_radios
        while total is not None and tuned.sum() > total:
            removable = tuned & (tuned.sum(axis=1, keepdims=True) > 1)
            if (removable & self._assignment.tuned).any():
                removable &= self._assignment.tuned
            radios = np.argwhere(removable).tolist()
            sample = self._rng.choices(radios, k=len(radios) // 2 + 1)
            router, channel = min(sample, key=lambda radio: self._radio_airtime[radio[0], radio[1]])
            tuned[router, channel] = False

    def _tune(self, tuned: Bools, router: int, channel: int) -> None:
        """Give a router a channel, in place of one of its others if it has no free radio."""
        if not self._make_room(tuned, router, channel):
            self._release_radio(tuned, router)
        tuned[router, channel] = True

    def _make_room(self, tuned: Bools, router: int, channel: int) -> bool:
        """Tell whether a router can take a channel. If it must, it gives up an idle one for it."""
        if tuned[router, channel] or tuned[router].sum() < self._data.max_radios[router]:
            return True
        idle_channels = np.flatnonzero(tuned[router] & (self._radio_airtime[router] < IDLE_AIRTIME))
        if len(idle_channels) == 0:
            return False
        tuned[router, idle_channels[0]] = False
        return True

    def _release_radio(self, tuned: Bools, router: int) -> None:
        """Draw two of a router's channels, and take away the one that it uses less."""
        drawn: list[int] = self._rng.choices(np.flatnonzero(tuned[router]).tolist(), k=2)
        less_used = min(drawn, key=lambda channel: self._radio_airtime[router, channel])
        tuned[router, less_used] = False

    def _draw_router(self) -> int:
        """Draw a router, most often an end of a bottleneck or a neighbour of such an end."""
        if self._bottlenecks and self._choose_greedily():
            link, _ = self._rng.choice(self._bottlenecks)
            end = int(self._rng.choice(self._mesh.ends[link].tolist()))
            if self._choose_greedily():
                return end
            return self._rng.choice(self._mesh.neighbours[end])
        return self._rng.randrange(self._data.router_count)

    def _draw_quiet_channel(self, link: int) -> int:
        """Draw two channels, and return the one with less contention around a link."""
        drawn = self._rng.choices(range(self._data.channel_count), k=2)
        return min(drawn, key=lambda channel: self._contention[link, channel])

    def _choose_greedily(self) -> bool:
        return self._rng.random() < _GREEDY_PROBABILITY
