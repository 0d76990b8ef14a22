"""The neighbourhood of the local search: small changes that keep the radio limits."""

import random

import numpy as np

from optmesh.base.arrays import Bools, Floats
from optmesh.heuristics.capacity.common import within_limits
from optmesh.problems.capacity.data import Assignment, CapacityData

_IDLE = 1e-9


class Moves:
    """Proposes changes to one assignment, guided by its routing: its load and its bottlenecks."""

    def __init__(
        self,
        data: CapacityData,
        assignment: Assignment,
        airtime: Floats,
        pressure: Floats,
        rng: random.Random,
    ) -> None:
        self._data, self._mesh, self._rng = data, data.mesh, rng
        self._assignment = assignment
        self._loaded = airtime > _IDLE
        self._busy = data.sum_at_routers(airtime)
        self._around = data.sum_around_links(airtime)
        felt = data.sum_around_links(pressure) * self._loaded
        self._hot: list[list[int]] = np.argwhere(felt > _IDLE).tolist()
        self._carrying: list[list[int]] = np.argwhere(self._loaded).tolist()

    def propose(self) -> Assignment | None:
        """A random neighbour, or None if the change that was drawn is not possible."""
        tuned, gateways = self._assignment.tuned.copy(), self._assignment.gateways
        draw = self._rng.random()
        if self._data.place_gateways and self._rng.random() < 0.15:
            gateways = self._move_gateway(tuned)
        elif draw < 0.35 and self._carrying:
            self._shift_traffic(tuned)
        elif draw < 0.65:
            self._open_link(tuned)
        elif draw < 0.9:
            self._join_neighbour(tuned)
        else:
            self._drop_radio(tuned)
        self._keep_total(tuned)
        tuned = within_limits(self._data, tuned)
        unchanged = (
            gateways is self._assignment.gateways and (tuned == self._assignment.tuned).all()
        )
        return None if unchanged else Assignment(tuned, gateways)

    def _shift_traffic(self, tuned: Bools) -> None:
        """Move a loaded link to another channel, and with it the links that must follow."""
        first, old = self._rng.choice(self._hot if self._hot and self._often() else self._carrying)
        new = self._quiet_channel(first)
        if new == old:
            return
        spread = self._rng.choice((0.0, 0.0, 0.5, 1.0))
        moved, waiting = {first}, self._mesh.ends[first].tolist()
        while waiting:
            router = waiting.pop()
            staying = [k for k in self._mesh.links_at[router] if self._loaded[k, old]]
            staying = [link for link in staying if link not in moved]
            keeps_old = (
                staying and self._rng.random() >= spread and self._make_room(tuned, router, new)
            )
            if not keeps_old:
                tuned[router, old] = False
                moved.update(staying)
                waiting += [int(self._mesh.ends[link].sum()) - router for link in staying]
            tuned[router, new] = True

    def _open_link(self, tuned: Bools) -> None:
        """Tune both ends of a link to one channel."""
        router = self._router()
        if self._mesh.links_at[router]:
            link = self._rng.choice(self._mesh.links_at[router])
            channel = self._quiet_channel(link)
            for end in self._mesh.ends[link].tolist():
                self._tune(tuned, end, channel)

    def _join_neighbour(self, tuned: Bools) -> None:
        """Tune a router to a channel that a neighbour has, perhaps in place of one of its own."""
        router = self._router()
        heard = np.flatnonzero(tuned[self._mesh.neighbours[router]].any(axis=0) & ~tuned[router])
        if len(heard):
            if not self._often():
                tuned[router, self._own_channel(tuned, router)] = False
            self._tune(tuned, router, self._rng.choice(heard.tolist()))

    def _drop_radio(self, tuned: Bools) -> None:
        """A link that exists limits its rivals even when idle, so one less may help."""
        router = self._router()
        if tuned[router].sum() > 1:
            tuned[router, self._own_channel(tuned, router)] = False

    def _move_gateway(self, tuned: Bools) -> Bools:
        gateways = self._assignment.gateways.copy()
        old = self._rng.choice(np.flatnonzero(gateways).tolist())
        near = [router for router in self._mesh.neighbours[old] if not gateways[router]]
        choices = near if near and self._often() else np.flatnonzero(~gateways).tolist()
        if not choices:
            return self._assignment.gateways
        new = self._rng.choice(choices)
        gateways[old], gateways[new] = False, True
        if self._rng.random() < 0.5 and self._data.radios[old] == self._data.radios[new]:
            tuned[[old, new]] = tuned[[new, old]]
        return gateways

    def _keep_total(self, tuned: Bools) -> None:
        """Pay for new radios with old ones that carry little."""
        while self._data.total_radios and tuned.sum() > self._data.total_radios:
            spare = tuned & (tuned.sum(axis=1, keepdims=True) > 1)
            old = spare & self._assignment.tuned
            radios = np.argwhere(old if old.any() else spare).tolist()
            drawn = self._rng.choices(radios, k=len(radios) // 2 + 1)
            router, channel = min(drawn, key=lambda radio: self._busy[radio[0], radio[1]])
            tuned[router, channel] = False

    def _tune(self, tuned: Bools, router: int, channel: int) -> None:
        if not self._make_room(tuned, router, channel):
            tuned[router, self._own_channel(tuned, router)] = False
        tuned[router, channel] = True

    def _make_room(self, tuned: Bools, router: int, channel: int) -> bool:
        """Whether the router can take a channel, giving up an idle one if it has to."""
        if tuned[router, channel] or tuned[router].sum() < self._data.radios[router]:
            return True
        idle = np.flatnonzero(tuned[router] & (self._busy[router] < _IDLE))
        tuned[router, idle[:1]] = False
        return len(idle) > 0

    def _router(self) -> int:
        """Often one at or next to a bottleneck."""
        if not (self._hot and self._often()):
            return self._rng.randrange(len(self._mesh.ids))
        router = int(self._rng.choice(self._mesh.ends[self._rng.choice(self._hot)[0]].tolist()))
        return router if self._often() else self._rng.choice(self._mesh.neighbours[router])

    def _own_channel(self, tuned: Bools, router: int) -> int:
        """One of a router's channels, more likely a little used one."""
        drawn: list[int] = self._rng.choices(np.flatnonzero(tuned[router]).tolist(), k=2)
        return min(drawn, key=lambda channel: self._busy[router, channel])

    def _quiet_channel(self, link: int) -> int:
        """Any channel, more likely one with little traffic around the link."""
        drawn = self._rng.choices(range(self._data.shape[1]), k=2)
        return min(drawn, key=lambda channel: self._around[link, channel])

    def _often(self) -> bool:
        return self._rng.random() < 0.7
