"""The rule on backup paths in the deployment model.

By Menger's theorem, no single failure cuts a router off exactly if it has two paths to the Internet
that share no router. Here the paths may share those routers whose failure cuts it off at present.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools, Ints
from optmesh.formulations.builder import SKIP, Model
from optmesh.formulations.deployment.context import ModelContext
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.problems.deployment.backups import INTERNET, immediate_dominators
from optmesh.problems.deployment.data import NONE
from optmesh.problems.deployment.routing import distances_to_gateways
from optmesh.problems.deployment.setup import current_setup, live_links

# The number of paths that a router needs. Each is one unit of its flow.
_PATH_COUNT = 2


def add_backups(context: ModelContext) -> None:
    """Add a flow of two units for each router whose backup path depends on the plan."""
    build, model, data = context.build, context.model, context.data
    paths = {context.ids[each.origin]: each for each in _paths_at_risk(context.reduction)}
    model.backup_arcs = pyo.Set(
        initialize=[
            (origin, context.ids[router], link)
            for origin, each in paths.items()
            for router, links in each.leaving.items()
            for link, _neighbour in links
        ],
        dimen=3,
    )
    model.backup_flow = pyo.Var(model.backup_arcs, bounds=(0, _PATH_COUNT))
    stops = [(origin, context.ids[router]) for origin in paths for router in paths[origin].leaving]
    model.backup_stops = pyo.Set(initialize=stops, dimen=2)

    def flow_out(origin: str, router: int) -> Any:
        links = paths[origin].leaving[router]
        return sum(model.backup_flow[origin, context.ids[router], link] for link, _ in links)

    def flow_in(origin: str, router: int) -> Any:
        if router == paths[origin].origin:
            return _PATH_COUNT
        links = paths[origin].entering[router]
        return sum(model.backup_flow[origin, context.ids[other], link] for link, other in links)

    @build.constraint(model.backup_stops)
    def backup_conservation(m: Model, origin: str, router_id: str) -> Any:
        """Two units leave the origin o, and end only at a gateway.

        inflow[o, v] - outflow[o, v] <= capacity[o, v] * gateway[v],  where inflow[o, o] = 2

        The capacity is 2 if both paths may pass v, and else 1.
        """
        router = context.router(router_id)
        absorbed = flow_in(origin, router) - flow_out(origin, router)
        return absorbed <= paths[origin].capacity(router) * context.is_gateway(router)

    passed = [(name, context.ids[router]) for name in paths for router in paths[name].entering]

    @build.constraint(passed)
    def backup_disjoint(m: Model, origin: str, router_id: str) -> Any:
        """At most one unit passes a router, unless its failure cuts o off at present.

        inflow[o, v] <= 1
        """
        router = context.router(router_id)
        if paths[origin].capacity(router) == _PATH_COUNT:
            return SKIP
        return flow_in(origin, router) <= 1

    used = dict.fromkeys(
        (origin, link) for origin, _, link in model.backup_arcs if link in model.optional_links
    )

    @build.constraint(list(used))
    def backup_needs_link(m: Model, origin: str, link: int) -> Any:
        """The flow uses only live links.

        backup_flow[o, u, e] + backup_flow[o, v, e] <= live[e]

        The right side is doubled if both paths may pass both u and v.
        """
        ends = data.ends[link].tolist()
        keys = [(origin, context.ids[router], link) for router in ends]
        capacity = min(paths[origin].capacity(router) for router in ends)
        flow = sum(m.backup_flow[key] for key in keys if key in m.backup_arcs)
        return flow <= capacity * m.live[link]


class _BackupPaths:
    """The part of the network in which the two paths of one router run.

    Attributes
    ----------
    origin
        The router.
    leaving, entering
        By router, the links by which the paths may leave it or enter it, each with its far end.
        The paths end at the routers that are not in ``leaving``.
    """

    def __init__(
        self, reduction: Reduction, origin: int, is_end: Bools, is_passable: Bools
    ) -> None:
        self.origin = origin
        self._promise = reduction.promise
        self.leaving: dict[int, list[tuple[int, int]]] = {}
        self.entering: dict[int, list[tuple[int, int]]] = defaultdict(list)
        waiting = [origin]
        while waiting:
            router = waiting.pop()
            if router in self.leaving or is_end[router]:
                continue
            self.leaving[router] = [
                (link, neighbour)
                for link, neighbour in reduction.data.links_at[router]
                if reduction.possible[link] and neighbour != origin and is_passable[neighbour]
            ]
            for link, neighbour in self.leaving[router]:
                self.entering[neighbour].append((link, router))
                waiting.append(neighbour)

    def capacity(self, router: int) -> int:
        """Return how many of the two paths may pass a router."""
        is_shared = router == self.origin or self._promise.may_cut_off(router, self.origin)
        return _PATH_COUNT if is_shared else 1


def _paths_at_risk(reduction: Reduction) -> list[_BackupPaths]:
    """List the routers that need a flow, and where it may run.

    A router is *secured* once the model is known to keep its promise. The paths of a later router
    can end at any two secured routers that have the same immediate dominator at present, since a
    failure leaves one of them connected. They can also end at that dominator itself, which is
    secured first. So most flows stay within a few hops, and many routers need none.
    """
    data, dominator = reduction.data, reduction.promise.dominator
    distance = distances_to_gateways(data, live_links(data, current_setup(data)), data.gateway)
    unavoidable = immediate_dominators(data, reduction.possible, reduction.gateways)
    is_secured = data.gateway.copy()
    all_paths = []
    # In this order, a router comes after its dominators.
    for origin in np.argsort(distance, kind="stable").tolist():
        if is_secured[origin] or dominator[origin] == NONE:
            continue
        is_end = data.gateway | (is_secured & (dominator == dominator[origin]))
        if dominator[origin] != INTERNET:
            is_end[dominator[origin]] = True
        if not _always_has_paths(reduction, origin, is_end):
            is_passable = _passable_routers(unavoidable, origin)
            all_paths.append(_BackupPaths(reduction, origin, is_end, is_passable))
        is_secured[origin] = True
    return all_paths


def _passable_routers(dominators: Ints, origin: int) -> Bools:
    """Mark the routers that a simple path from one router to the Internet may pass.

    Such a path stays in the biconnected components that hang on the router's dominators.
    """
    chain = [dominators[origin]]
    while chain[-1] != INTERNET:
        chain.append(dominators[chain[-1]])
    return np.isin(dominators, chain)


def _always_has_paths(reduction: Reduction, origin: int, is_end: Bools) -> bool:
    """Return whether the links that are always live give a router its two paths."""
    dominators = immediate_dominators(reduction.data, reduction.always_live, is_end)
    router = dominators[origin]
    while router >= 0 and reduction.promise.may_cut_off(router, origin):
        router = dominators[router]
    return bool(router == INTERNET)
