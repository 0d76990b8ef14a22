"""The routing rule in the deployment model: every router takes its path of least metric."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.formulations.builder import SKIP, Model
from optmesh.formulations.deployment.context import ModelContext
from optmesh.formulations.deployment.next_hops import Arc

# A big-M is at least this share of the metric of its link.
_SMALLEST_BIG_M = 0.01


def add_routes(context: ModelContext) -> None:
    """Add the variables ``next_hop`` and ``distance``, with their rules."""
    model, hops = context.model, context.hops
    model.next_hop = pyo.Var(model.arcs, domain=pyo.Binary)
    model.distance = pyo.Var(
        model.routers,
        bounds={
            router: (hops.nearest[number], _farthest(context, number))
            for number, router in enumerate(context.ids)
        },
    )
    _add_next_hops(context)
    _add_distances(context)
    _add_preferences(context)


def _tolerance(context: ModelContext) -> float:
    """Return by how much each row on distances is loosened. With a common unit, none needs it."""
    return 0.0 if context.hops.metric_unit else context.hops.resolution


def _farthest(context: ModelContext, router: int) -> float:
    if context.data.gateway[router]:
        return 0.0
    return float(context.hops.farthest[router]) + _tolerance(context)


def _add_next_hops(context: ModelContext) -> None:
    build, model, hops = context.build, context.model, context.hops

    @build.constraint(model.routers)
    def one_next_hop(m: Model, router_id: str) -> Any:
        """A router has one next hop, unless it is a gateway.

        sum(next_hop[v, e] for e at v) + gateway[v] == 1
        """
        router = context.router(router_id)
        chosen = sum(context.next_hop(arc) for arc in hops.leaving[router])
        return chosen + context.is_gateway(router) == 1

    @build.constraint(list(hops.on_link))
    def hop_needs_link(m: Model, link: int) -> Any:
        """A link between u and v is the next hop of at most one of them, and only if it is live.

        next_hop[u, e] + next_hop[v, e] <= live[e]
        """
        return sum(context.next_hop(arc) for arc in hops.on_link[link]) <= context.live(link)


def _add_distances(context: ModelContext) -> None:
    """Make ``distance`` the least metric to a gateway, and the next hop start that path."""
    build, model, data, hops = context.build, context.model, context.data, context.hops

    def distance(router: int) -> Any:
        return model.distance[context.ids[router]]

    @build.constraint(model.arcs)
    def no_shorter_path(m: Model, router_id: str, link: int) -> Any:
        """No live link e from v to u starts a shorter path, nor an equal one if it is listed first.

        distance[v] <= distance[u] + metric[e] - margin * later + M * (1 - live[e])

        Here later is the sum of next_hop[v, f] over the links f that are listed after e. The margin
        is half of the unit of which all metrics are multiples. Without such a unit it is 0, and the
        row is loosened by a millionth of the longest path.
        """
        router, _, neighbour = context.arc(router_id, link)
        margin = hops.metric_unit / 2
        later = sum(context.next_hop(arc) for arc in hops.leaving[router] if arc.link > link)
        big_m = hops.max_distance_excess(router, neighbour) - data.metric[link] + margin
        if big_m <= hops.slack + _tolerance(context):
            return SKIP
        big_m = _raise_small_big_m(context, big_m, link)
        over_link = distance(neighbour) + data.metric[link] - margin * later + _tolerance(context)
        return distance(router) <= over_link + big_m * (1 - context.live(link))

    @build.constraint(model.arcs)
    def path_metric(m: Model, router_id: str, link: int) -> Any:
        """A router's distance is that of its next hop u plus the metric of the link.

        distance[v] >= distance[u] + metric[e] - M * (1 - next_hop[v, e])
        """
        arc = context.arc(router_id, link)
        big_m = hops.max_distance_excess(arc.next_router, arc.router) + data.metric[link]
        over_link = distance(arc.next_router) + data.metric[link] - _tolerance(context)
        relaxation = _raise_small_big_m(context, big_m, link) * (1 - context.next_hop(arc))
        return distance(arc.router) >= over_link - relaxation

    @build.constraint(model.uplink_candidates)
    def gateway_distance(m: Model, router_id: str) -> Any:
        """A router that buys an uplink has the distance 0.

        distance[v] <= M * (1 - buys_uplink[v])
        """
        farthest = _farthest(context, context.router(router_id))
        return m.distance[router_id] <= farthest * (1 - m.buys_uplink[router_id])


def _raise_small_big_m(context: ModelContext, big_m: float, link: int) -> float:
    """Raise a big-M that is so small that it would spoil the scaling of its row."""
    return float(max(big_m, _SMALLEST_BIG_M * context.data.metric[link], context.hops.resolution))


def _add_preferences(context: ModelContext) -> None:
    """Add consequences of the routing rule that need no big-M. They only tighten the relaxation."""
    build, model, hops = context.build, context.model, context.hops

    @build.constraint(model.arcs)
    def better_link(m: Model, router_id: str, link: int) -> Any:
        """While a link e is live, its router takes no link f whose path is certain to be longer.

        live[e] + sum(next_hop[v, f] for those f) <= 1
        """
        arc = context.arc(router_id, link)
        worse = [
            other for other in hops.leaving[arc.router] if _is_always_shorter(context, arc, other)
        ]
        if not worse:
            return SKIP
        return context.live(link) + sum(context.next_hop(other) for other in worse) <= 1

    @build.constraint(model.arcs)
    def no_detour(m: Model, router_id: str, link: int) -> Any:
        """A path does not take e and then f if that makes a shorter link between their ends live.

        next_hop[v, e] + sum(next_hop[u, f] for those f) <= 1
        """
        arc = context.arc(router_id, link)
        detours = [
            onward for onward in hops.leaving[arc.next_router] if _is_detour(context, arc, onward)
        ]
        # Turning back over the same link is ruled out by hop_needs_link already.
        if all(onward.link == link for onward in detours):
            return SKIP
        return context.next_hop(arc) + sum(context.next_hop(onward) for onward in detours) <= 1


def _is_always_shorter(context: ModelContext, arc: Arc, other: Arc) -> bool:
    """Return whether one arc, if live, starts a shorter path than another in every plan."""
    metric, hops = context.data.metric, context.hops
    by_bounds = metric[arc.link] + hops.farthest[arc.next_router] - hops.shortest_over[other]
    by_neighbours = (
        metric[arc.link]
        - metric[other.link]
        + hops.max_distance_excess(arc.next_router, other.next_router)
    )
    return bool(min(by_bounds, by_neighbours) < -hops.slack)


def _is_detour(context: ModelContext, arc: Arc, onward: Arc) -> bool:
    """Return whether a path that starts with two arcs is never a shortest one."""
    data, reduction = context.data, context.reduction
    if onward.next_router == arc.router:
        return True
    # A path below this metric is shorter than the two arcs, and no tie with them.
    metric = data.metric[arc.link] + data.metric[onward.link] - context.hops.slack
    if context.hops.max_distance_excess(arc.router, onward.next_router) < metric:
        return True
    first, second = (set(reduction.link_groups[hop.link].tolist()) for hop in (arc, onward))
    if data.wired[arc.link] or first.isdisjoint(second):
        return False
    # Both links are live and share a group, so all their groups are on one channel.
    return any(
        neighbour == onward.next_router
        and data.metric[link] < metric
        and np.isnan(data.link_price[link])
        and set(reduction.link_groups[link].tolist()) <= first | second
        for link, neighbour in data.links_at[arc.router]
    )
