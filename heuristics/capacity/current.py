"""The channels that a network currently runs: their value, and how to change few of them."""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NotApplicableError, join_names
from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity.routing import route
from optmesh.heuristics.capacity.common import improves_on
from optmesh.heuristics.capacity.starts import first_gateways
from optmesh.network.fields import Channel
from optmesh.network.model import has_current_channels
from optmesh.problems.capacity.checker import assignment_violations
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import assignment_of
from optmesh.problems.instance import Instance

# The search for the gateways of the current channels solves at most this many routing LPs, in at
# most this share of the time.
_MAX_PLACEMENTS = 500
_PLACEMENT_SHARE = 0.7


def current(instance: Instance, options: Record, run: Run) -> None:
    """Run the method ``current``, which keeps the routers' current channels."""
    run.offer(current_plan(data_of(instance), run.finishing_clock(), run.notes))


def current_plan(data: CapacityData, clock: Clock, notes: list[str] | None = None) -> CapacityPlan:
    """Return the plan with the current channels and gateways, and their best routing.

    If the plan is to place a number of gateways that the network does not have yet, they go where
    they serve the current channels best. That is explained in the ``notes``.

    Raises NotApplicableError if the current channels are not known, and NoPlanError if they break
    the instance's rules or cannot meet the lower demands.
    """
    radios = _current_radios(data)
    gateways = [node.id for node in data.mesh.network.nodes if node.gateway]
    if data.place_gateways and data.place_gateways != len(gateways):
        tuned = data.channel_mask(radios.values())
        placement = _GatewayPlacement(data, tuned, clock.portion(_PLACEMENT_SHARE))
        is_best = placement.search()
        gateways = [data.mesh.ids[router] for router in sorted(placement.best)]
        if notes is not None:
            quality = "best" if is_best else "best that a limited search found"
            notes.append(f"the gateways for the current channels are the {quality}")
    unrouted = CapacityPlan(
        radios=radios, gateways=tuple(gateways), router_traffic=(), link_traffic=()
    )
    violations = assignment_violations(data, unrouted)
    if violations:
        reasons = join_names(violations, at_most=3)
        raise NoPlanError(f"the current plan breaks the rules of the instance: {reasons}")
    plan = route(data, assignment_of(data, unrouted), clock)
    if plan is None:
        raise NoPlanError("the current channels cannot carry the lower demands")
    return plan


class _GatewayPlacement:
    """The search for the gateways that serve given channels best. ``best`` holds their numbers."""

    def __init__(self, data: CapacityData, tuned: Bools, clock: Clock) -> None:
        self._data = data
        self._tuned = tuned
        self._fitness = Fitness(data, clock)
        self._tried: set[frozenset[int]] = set()
        self._best_value = INFEASIBLE
        self.best = frozenset(np.flatnonzero(first_gateways(data)).tolist())

    def search(self) -> bool:
        """Try all placements if they are few, or else move one gateway at a time while that helps.

        Return whether the best placement is proven to be the best of all.
        """
        routers = range(self._data.router_count)
        try:
            self._try(self.best)
            if math.comb(len(routers), len(self.best)) <= _MAX_PLACEMENTS:
                for gateways in combinations(routers, len(self.best)):
                    self._try(gateways)
                return True
            start = None
            while start != self.best:
                start = self.best
                for gateway in sorted(start):
                    others = self.best - {gateway}
                    for router in routers:
                        if router not in others:
                            self._try(others | {router})
        except OutOfTimeError:
            pass
        return False

    def _try(self, routers: Iterable[int]) -> None:
        """Score a placement, unless that has been done or the limit on placements is reached."""
        placement = frozenset(routers)
        if placement in self._tried or len(self._tried) >= _MAX_PLACEMENTS:
            return
        self._tried.add(placement)
        gateways = np.zeros(self._data.router_count, dtype=bool)
        gateways[list(placement)] = True
        value = self._fitness(Assignment(tuned=self._tuned, gateways=gateways))
        if improves_on(value, self._best_value):
            self.best, self._best_value = placement, value


def _current_radios(data: CapacityData) -> dict[str, tuple[Channel, ...]]:
    """Return each router's current channels, or its fixed ones if it lists no current ones."""
    network = data.mesh.network
    radios = {}
    unknown = []
    for node, links in zip(network.nodes, data.mesh.links_at, strict=True):
        if node.current_channels:
            radios[node.id] = node.current_channels
        elif node.fixed_channels:
            radios[node.id] = node.fixed_channels
        elif links:
            unknown.append(node.id)
        else:
            # A router without wireless links needs a channel, but it does not matter which.
            radios[node.id] = (node.allowed_channels or data.channels)[:1]
    if not unknown and not has_current_channels(network):
        unknown = data.mesh.ids
    if unknown:
        names = join_names(unknown, at_most=3)
        cause = f"current does not apply: there are no current_channels for {names}"
        raise NotApplicableError(cause, ("network", "nodes"))
    return radios


def relabel_to_match_current(data: CapacityData, plan: CapacityPlan) -> CapacityPlan:
    """Swap the labels of interchangeable channels in a plan, so that the fewest radios change.

    This does not alter the plan's value. The best labels are a linear assignment problem.
    """
    nodes = data.mesh.network.nodes
    currently_tuned = data.channel_mask(node.current_channels or () for node in nodes)
    # kept[a, b] is the number of radios that stay as they are if channel a is relabelled as b.
    kept = assignment_of(data, plan).tuned.T.astype(int) @ currently_tuned
    new_label: dict[Channel | None, Channel | None] = {None: None}  # A cable has no channel.
    for group in data.interchangeable_channels:
        old_places, new_places = linear_sum_assignment(-kept[np.ix_(group, group)])
        for old, new in zip(old_places, new_places, strict=True):
            new_label[data.channels[group[old]]] = data.channels[group[new]]
    return plan.replace(
        radios={
            router: sorted((new_label[channel] for channel in channels), key=data.channels.index)
            for router, channels in plan.radios.items()
        },
        link_traffic=[hop.replace(channel=new_label[hop.channel]) for hop in plan.link_traffic],
    )
