"""Backup paths: which single failures cut a router off, at present and under a plan.

Join every gateway to one more vertex, the Internet. The failure of router w cuts router v off if
every path from the Internet to v passes w, that is, if w *dominates* v. The dominators of v form a
chain, so they are all known from the nearest one, its immediate dominator.
"""

from collections.abc import Iterator

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.setup import current_setup, live_links

# The immediate dominator of a router that no single failure cuts off.
INTERNET = -2


def immediate_dominators(data: DeploymentData, live: Bools, gateways: Bools) -> Ints:
    """Return for each router the nearest other router whose failure cuts it off.

    The value is ``INTERNET`` if there is no such router, and ``NONE`` if the router is cut off
    already. This is Hopcroft and Tarjan's depth-first search for biconnected components, started
    from the Internet.
    """
    is_live = live.tolist()
    is_gateway = gateways.tolist()
    router_count = len(data.ids)
    parent = [NONE] * router_count
    # The Internet is visited as number 0. The lowpoint of a router is the lowest number that a
    # link from its subtree leads to.
    number = [0] * router_count
    lowpoint = [0] * router_count
    visited: list[int] = []

    def visit(router: int, from_router: int) -> tuple[int, Iterator[tuple[int, int]]]:
        visited.append(router)
        parent[router] = from_router
        number[router] = len(visited)
        lowpoint[router] = 0 if is_gateway[router] else number[router]
        return router, iter(data.links_at[router])

    for gateway in np.flatnonzero(gateways).tolist():
        if number[gateway] > 0:
            continue
        stack = [visit(gateway, INTERNET)]
        while stack:
            router, links = stack[-1]
            for link, neighbour in links:
                if not is_live[link]:
                    continue
                if number[neighbour] == 0:
                    stack.append(visit(neighbour, router))
                    break
                lowpoint[router] = min(lowpoint[router], number[neighbour])
            else:
                stack.pop()
                if stack:
                    lowpoint[parent[router]] = min(lowpoint[parent[router]], lowpoint[router])

    dominator = [NONE] * router_count
    for router in visited:
        above = parent[router]
        if above == INTERNET or lowpoint[router] >= number[above]:
            dominator[router] = above
        else:
            dominator[router] = dominator[above]
    return np.array(dominator, dtype=np.int32)


class BackupPromise:
    """What a plan must keep: no failure may cut a router off that does not do so at present.

    Attributes
    ----------
    dominator
        For each router, its immediate dominator on the current channels. It is ``NONE`` if the
        router is promised nothing, because it is cut off or the problem keeps no backup paths.
    """

    def __init__(self, data: DeploymentData) -> None:
        self._data = data
        self.dominator = np.full(len(data.ids), NONE, dtype=np.int32)
        if data.problem.keep_backup_paths:
            live = live_links(data, current_setup(data))
            self.dominator = immediate_dominators(data, live, data.gateway)

    def may_cut_off(self, failed: int, router: int) -> bool:
        """Return whether a plan may let the failure of one router cut another off."""
        above = self.dominator[router]
        while above not in (failed, INTERNET, NONE):
            above = self.dominator[above]
        return bool(above != INTERNET)

    def breaches(self, live: Bools, gateways: Bools) -> list[tuple[int, int]]:
        """Return ``breaches_of`` the plan that has these live links and gateways."""
        if not self._data.problem.keep_backup_paths:
            return []
        return self.breaches_of(immediate_dominators(self._data, live, gateways))

    def breaches_of(self, planned: Ints) -> list[tuple[int, int]]:
        """List pairs of a failed router and a router that its failure must not cut off, but does.

        ``planned`` has the immediate dominators under a plan, and only those are listed. If each of
        them is permitted, then so are all others, because the dominators of a router's dominator
        are its own dominators too.
        """
        suspects = np.flatnonzero((planned >= 0) & (planned != self.dominator)).tolist()
        return [
            (int(planned[router]), router)
            for router in suspects
            if not self.may_cut_off(planned[router], router)
        ]
