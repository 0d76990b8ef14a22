"""A safe order for the changes of a plan, in small stages.

Any set of connected routers can be retuned safely: take a tree of live links that joins them to the
gateways, and work from its leaves to its roots. No router's path is then touched before its turn.
So the search only has to choose the stages, which are sets of routers whose retuning leaves nobody
cut off. It grows a stage from one router, by adding those that reconnect whatever is cut off, and
takes small stages before large ones. This is a heuristic, and smaller stages may exist.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Ints
from optmesh.base.errors import raise_if_rejected
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.rollout_checker import rollout_violations
from optmesh.problems.deployment.rollout_state import RolloutState
from optmesh.problems.deployment.rollout_steps import Rollout, Step
from optmesh.problems.deployment.setup import Setup, changed_interfaces, list_purchases

# The search of one mesh may look at so many links. What is left then becomes one stage.
_MAX_WORK = 10_000_000
# Up to this size, every router is tried as a stage's seed, and every member as one to leave out.
_MAX_THOROUGH_SIZE = 32
# If a router has to be visited, the best of at most this many candidates is chosen.
_MAX_COMPARED_VISITS = 16
# If no stage of some size is found around a router, the next try allows this many times the size.
_SIZE_GROWTH = 1.5


class _Turn(NamedTuple):
    """A router's place in a stage. It is reached through ``radio``, if that is not ``NONE``."""

    router: int
    radio: int = NONE
    needs_visit: bool = False
    needs_purchases: bool = False


def order_changes(data: DeploymentData, planned: Setup, rank: Ints) -> Rollout:
    """Put the changes of a valid plan in an order that the checker has accepted.

    The meshes are taken one after the other, by the ``rank`` of their routers, from the lowest.
    """
    radios_of: dict[int, list[int]] = defaultdict(list)
    for radio in np.flatnonzero(changed_interfaces(data, planned)).tolist():
        radios_of[int(data.router_of[radio])].append(radio)
    mesh_of = component_labels(data.ends, len(data.ids))
    meshes: dict[tuple[int, int], list[int]] = defaultdict(list)
    for router in radios_of:
        meshes[int(rank[router]), int(mesh_of[router])].append(router)

    has_purchases = len(list_purchases(data, planned)) > 0
    search = _StageSearch(RolloutState(data, planned), has_purchases)
    steps: list[Step] = []
    peers: list[tuple[str, ...]] = []
    for _, routers in sorted(meshes.items()):
        for turns, at_risk in search.stages(routers):
            peers.append(tuple(data.ids[router] for router in at_risk))
            steps += [
                Step(
                    stage=len(peers),
                    router=data.ids[turn.router],
                    interface=data.interface_ids[radio],
                    from_channel=int(data.channel_number[data.current[radio]]),
                    to_channel=int(data.channel_number[planned.channels[radio]]),
                    needs_visit=turn.needs_visit,
                    needs_purchases=turn.needs_purchases,
                )
                for turn in turns
                # The radio through which the router is reached comes last.
                for radio in sorted(radios_of[turn.router], key=lambda own: own == turn.radio)
            ]
    raise_if_rejected(rollout_violations(data, planned, steps))
    return Rollout(steps=tuple(steps), peers=tuple(peers))


class _StageSearch:
    """Finds the stages of one mesh after another, and keeps the state that they lead to."""

    def __init__(self, state: RolloutState, has_purchases: bool) -> None:
        self._state = state
        everyone = set(range(len(state.retuned)))
        self._cut_off = everyone - state.connected_routers(with_purchases=True)
        # These routers must stay within reach without the purchases until they have had their turn.
        self._independent: set[int] = set()
        if has_purchases:
            self._independent = state.connected_routers(with_purchases=False)
        # The routers of the present mesh whose turn is to come: those in reach, and the others.
        self._ready: set[int] = set()
        self._waiting: set[int] = set()
        # For each ready router, the size of the next stage that is sought around it.
        self._size: dict[int, int] = {}
        # A heap of those routers, as (size, distance from a gateway, router).
        self._queue: list[tuple[int, float, int]] = []
        # The seeds whose stage needs a router that is out of reach.
        self._blocked: set[int] = set()

    def stages(self, routers: Iterable[int]) -> Iterator[tuple[list[_Turn], list[int]]]:
        """Yield the stages for the changed routers of a mesh, each with the routers at risk."""
        state = self._state
        state.work = 0
        self._waiting = set(routers)
        self._queue.clear()
        self._admit_connected()
        while self._ready or self._waiting:
            turns = self._find_small_stage() or self._find_whole_stage() or self._choose_visit()
            members = [turn.router for turn in turns]
            at_risk = self._at_risk(members)
            for router in members:
                state.retuned[router] = True
            self._ready.difference_update(members)
            self._waiting.difference_update(members)
            if self._cut_off:
                # Whatever a stage connects, it connects through a new link of one of its routers.
                connected = state.neighbours(members).union(members) - self._cut_off
                self._cut_off -= state.reachable_from(
                    connected, with_purchases=True, within=self._cut_off
                )
                self._admit_connected()
            retried = state.neighbours(members)
            if turns[0].needs_visit:
                retried |= self._blocked
                self._blocked.clear()
            for router in self._ready & retried:
                self._enqueue(router, size=1)
            yield turns, [router for router in at_risk if router not in self._cut_off]

    def _admit_connected(self) -> None:
        for router in self._waiting - self._cut_off:
            self._waiting.remove(router)
            self._ready.add(router)
            self._enqueue(router, size=1)

    def _enqueue(self, router: int, size: int) -> None:
        self._size[router] = size
        heapq.heappush(self._queue, (size, self._state.distance[router], router))

    def _at_risk(self, members: Collection[int]) -> list[int]:
        """Return the routers of a stage that has not begun, and all that may lose a link in it."""
        neighbours = (self._state.neighbours_at_risk(router) for router in members)
        return sorted(set(members).union(*neighbours))

    @contextmanager
    def _trial(self) -> Iterator[list[int]]:
        """Yield a list for the routers that the block retunes. They are set back at its end."""
        members: list[int] = []
        try:
            yield members
        finally:
            for router in members:
                self._state.retuned[router] = False

    def _find_small_stage(self) -> list[_Turn]:
        """Try ever larger stages around the ready routers, and return the first that is found."""
        while self._queue and self._state.work < _MAX_WORK:
            size, _, seed = heapq.heappop(self._queue)
            if seed not in self._ready or size != self._size[seed]:
                continue
            members, is_complete = self._grow([seed], size)
            if is_complete:
                return self._order(self._prune(members))
            if len(members) <= size:
                self._blocked.add(seed)
                continue
            # The members of a large stage would mostly grow the same stage again.
            postponed = members if size >= _MAX_THOROUGH_SIZE else [seed]
            for router in postponed:
                if self._size[router] <= size:
                    self._enqueue(router, math.ceil(_SIZE_GROWTH * size))
        return []

    def _grow(self, seeds: list[int], size: int) -> tuple[list[int], bool]:
        """Add ready routers to some seeds until they cut nobody off, or are more than ``size``.

        Return the routers, and whether they make a stage.
        """
        state = self._state
        to_check: dict[int, None] = {}  # The routers that may be cut off, as an ordered set.
        with self._trial() as members:

            def add(routers: list[int]) -> None:
                to_check.update(dict.fromkeys(self._at_risk(routers)))
                members.extend(routers)
                for router in routers:
                    state.retuned[router] = True

            add(seeds)
            checked_size = 0
            # A repair may break a path that was found before it, so the last pass must make none.
            while checked_size < len(members):
                checked_size = len(members)
                connected: set[int] = set()
                independent: set[int] = set()
                for router in list(to_check):
                    if router in self._cut_off:
                        continue
                    path = state.find_path(router, with_purchases=True, known=connected)
                    connected.update(hop.router for hop in path)
                    if not path:
                        repair = state.find_repair(router, self._ready)
                        if not repair:
                            return members, False
                        add(repair)
                    if self._independent:
                        add(self._dependent_on_purchases(router, independent))
                    if len(members) > size or state.work > _MAX_WORK:
                        return members, False
            return members, True

    def _dependent_on_purchases(self, router: int, known: set[int]) -> list[int]:
        """Return the routers around one that could have their turn only through a purchase.

        Those that are cut off at present do not count. ``known`` collects the routers that need no
        further look.
        """
        state = self._state
        path = state.find_path(router, with_purchases=False, known=known)
        known.update(hop.router for hop in path)
        if path:
            return []
        around = state.reachable_from([router], with_purchases=False)
        known.update(around)
        return sorted(
            other for other in around & self._ready & self._independent if not state.retuned[other]
        )

    def _prune(self, members: list[int]) -> list[int]:
        """Leave routers out of a stage for as long as the others still make one."""
        if 1 < len(members) <= _MAX_THOROUGH_SIZE:
            for router in members:
                others = [other for other in members if other != router]
                _members, is_stage = self._grow(others, len(others))
                if is_stage:
                    return self._prune(others)
        return members

    def _order(self, members: Collection[int]) -> list[_Turn]:
        """Order connected routers from the leaves of a tree of live links to its roots."""
        tree: dict[int, _Turn] = {}  # Each router comes after the one through which it is reached.
        for with_purchases in False, True:
            for router in sorted(members):
                for hop in self._state.find_path(router, with_purchases, tree):
                    turn = _Turn(hop.router, hop.radio, needs_purchases=with_purchases)
                    tree.setdefault(hop.router, turn)
        return [turn for turn in reversed(tree.values()) if turn.router in members]

    def _find_whole_stage(self) -> list[_Turn]:
        """Return all ready routers as one stage, unless that leaves a connected router cut off.

        A router that is cut off gets its turn as soon as the stage brings it within reach.
        """
        state = self._state
        turns = []
        with self._trial() as members:
            to_check = set(self._at_risk(self._ready)) - self._cut_off
            stack = self._order(self._ready)[::-1]
            waiting = set(self._waiting)
            while stack:
                turn = stack.pop()
                turns.append(turn)
                members.append(turn.router)
                state.retuned[turn.router] = True
                if waiting:
                    joined = waiting & state.reachable_from(
                        [turn.router], with_purchases=True, within=self._cut_off
                    )
                    joined_turns = self._order(joined)
                    waiting.difference_update(each.router for each in joined_turns)
                    stack += reversed(joined_turns)
            connected: set[int] = set()
            for router in sorted(to_check):
                path = state.find_path(router, with_purchases=True, known=connected)
                if not path:
                    return []
                connected.update(hop.router for hop in path)
        return turns

    def _choose_visit(self) -> list[_Turn]:
        """Return a visit to a router that is cut off, if possible one that connects many others."""
        state = self._state
        nearest_first = sorted(self._waiting, key=lambda router: (state.distance[router], router))
        brought_in: dict[int, int] = {}
        for router in nearest_first:
            with self._trial() as members:
                members.append(router)
                state.retuned[router] = True
                if any(arc.neighbour not in self._cut_off for arc in state.live_arcs(router)):
                    joined = state.reachable_from(
                        [router], with_purchases=True, within=self._cut_off
                    )
                    brought_in[router] = len(joined & self._waiting)
            if len(brought_in) == _MAX_COMPARED_VISITS:
                break
        best = max(brought_in, key=brought_in.__getitem__, default=nearest_first[0])
        return [_Turn(best, needs_visit=True)]
