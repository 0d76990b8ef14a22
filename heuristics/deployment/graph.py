"""The rules on live links, routes and backup paths, compiled for the search.

These kernels give the same answers as ``setup``, ``routing`` and ``backups`` in
``optmesh.problems.deployment``, which remain the authority.

The kernels see a setup as one array, the *choices*. It has an *item* for each interface, then for
each link, and then for each router's uplink. The choice is ``NONE`` for an item that does not
exist. Otherwise it is an interface's channel, or ``EXISTS`` for a link or an uplink.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints, Ints2, Longs
from optmesh.base.compilation import as_int64, inline_helper, kernel, kernel_helper
from optmesh.heuristics.heap import heap_pop, heap_push
from optmesh.problems.deployment.backups import INTERNET
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.routing import METRIC_TIE
from optmesh.problems.deployment.setup import Setup, gateways_of

# The choice of a link or an uplink that exists. Any value other than NONE would do.
EXISTS = 0


def choices_of(data: DeploymentData, setup: Setup) -> Ints:
    """Write a setup as choices."""
    exists = [np.isnan(data.link_price) | setup.bought_links, gateways_of(data, setup)]
    others = np.where(np.concatenate(exists), EXISTS, NONE)
    return np.concatenate([setup.channels, others], dtype=np.int32)


def setup_of(data: DeploymentData, choices: Ints) -> Setup:
    """Read a setup from choices."""
    first_link = len(data.router_of)
    first_uplink = first_link + len(data.ends)
    return Setup(
        channels=choices[:first_link].copy(),
        bought_links=(choices[first_link:first_uplink] != NONE) & ~np.isnan(data.link_price),
        bought_uplinks=(choices[first_uplink:] != NONE) & ~data.gateway,
    )


class Graph(NamedTuple):
    """The routers and links, and which of the links are live.

    Attributes
    ----------
    first_link, first_uplink
        The items of the first link and of the first router's uplink.
    link_interfaces, metric
        As in ``DeploymentData``.
    starts, links, neighbours
        The links of router ``v`` are ``links[starts[v]:starts[v + 1]]``, in their order.
        ``neighbours`` has the router at the far end of each.
    choices
        The setup.
    link_channel
        For each link, its channel, ``EXISTS`` for a live cable, or ``NONE`` if it is not live.
    """

    first_link: int
    first_uplink: int
    link_interfaces: Ints2
    metric: Floats
    starts: Ints
    links: Ints
    neighbours: Ints
    choices: Ints
    link_channel: Ints


class Backups(NamedTuple):
    """The promise on backup paths, and the depth-first search that tests it. All are per router.

    Attributes
    ----------
    promised
        The immediate dominator that is promised, as in ``BackupPromise``.
    is_harmed
        Whether the router is cut off, or has lost a backup path.
    dominator, parent, number, lowpoint
        As in ``immediate_dominators``.
    cursor
        The position in ``Graph.links`` at which the search goes on.
    visited
        The routers in the order of their numbers.
    """

    promised: Ints
    is_harmed: Bools
    dominator: Ints
    parent: Ints
    number: Ints
    lowpoint: Ints
    cursor: Ints
    visited: Ints


class Forest(NamedTuple):
    """The routes, and the queue of Dijkstra's algorithm.

    Attributes
    ----------
    distance, next_link, next_router
        As in ``Routes``.
    order
        All routers, each after its next hop.
    heap, heap_keys
        A binary heap of routers, and the distances with which they entered it.
    """

    distance: Floats
    next_link: Ints
    next_router: Ints
    order: Ints
    heap: Longs
    heap_keys: Floats


def graph_of(data: DeploymentData) -> Graph:
    """Build the graph of a network. Its choices are still to be set."""
    starts, positions = group_positions(data.ends.ravel(), len(data.ids))
    first_uplink = len(data.router_of) + len(data.ends)
    return Graph(
        first_link=len(data.router_of),
        first_uplink=first_uplink,
        link_interfaces=data.link_interfaces,
        metric=data.metric,
        starts=starts,
        links=positions // 2,
        neighbours=data.ends[:, ::-1].ravel()[positions],
        choices=np.full(first_uplink + len(data.ids), NONE, dtype=np.int32),
        link_channel=np.full(len(data.ends), NONE, dtype=np.int32),
    )


def group_positions(keys: Ints, key_count: int) -> tuple[Ints, Ints]:
    """Return ``starts`` and ``positions``: key k is at ``positions[starts[k]:starts[k + 1]]``."""
    positions = np.argsort(keys, kind="stable").astype(np.int32)
    starts = np.searchsorted(keys[positions], np.arange(key_count + 1)).astype(np.int32)
    return starts, positions


def backups_of(promised: Ints) -> Backups:
    """Prepare the test of a promise on backup paths."""
    return Backups(
        promised=promised,
        is_harmed=np.zeros(len(promised), dtype=bool),
        dominator=np.zeros_like(promised),
        parent=np.zeros_like(promised),
        number=np.zeros_like(promised),
        lowpoint=np.zeros_like(promised),
        cursor=np.zeros_like(promised),
        visited=np.zeros_like(promised),
    )


def empty_forest(data: DeploymentData) -> Forest:
    """Allocate the routes of a network."""
    router_count = len(data.ids)
    heap_size = router_count + len(data.ends)
    return Forest(
        distance=np.zeros(router_count),
        next_link=np.zeros(router_count, dtype=np.int32),
        next_router=np.zeros(router_count, dtype=np.int32),
        order=np.zeros(router_count, dtype=np.int32),
        heap=np.zeros(heap_size, dtype=np.int64),
        heap_keys=np.zeros(heap_size),
    )


@kernel
def route_if_valid(graph: Graph, backups: Backups, forest: Forest) -> bool:
    """Return whether the choices harm no router, and if so, find their routes."""
    update_links(graph)
    if count_harmed(graph, backups) > 0:
        return False
    update_routes(graph, forest)
    return True


@inline_helper
def is_gateway(graph: Graph, router: int) -> bool:
    """Return whether a router has an uplink."""
    return bool(graph.choices[graph.first_uplink + router] != NONE)


@kernel_helper
def update_links(graph: Graph) -> None:
    """Set ``link_channel`` from the choices."""
    for link in range(len(graph.link_channel)):
        channel = graph.choices[graph.first_link + link]
        source = graph.link_interfaces[link, 0]
        if channel != NONE and source != NONE:
            channel = graph.choices[source]
            if channel != graph.choices[graph.link_interfaces[link, 1]]:
                channel = NONE
        graph.link_channel[link] = channel


@kernel_helper
def count_harmed(graph: Graph, backups: Backups) -> int:
    """Mark and count the *harmed* routers, which are cut off or have lost a backup path."""
    router_count = len(backups.number)
    for router in range(router_count):
        backups.number[router] = 0
        backups.is_harmed[router] = True
    reached = as_int64(0)
    for router in range(router_count):
        if is_gateway(graph, router) and backups.number[router] == 0:
            reached = _search_depth_first(graph, backups, router, reached)

    harmed = router_count - reached
    for position in range(reached):
        router = backups.visited[position]
        dominator = backups.parent[router]
        if dominator != INTERNET and backups.lowpoint[router] < backups.number[dominator]:
            dominator = backups.dominator[dominator]
        backups.dominator[router] = dominator
        # As in ``BackupPromise.may_cut_off``, look for that dominator among the promised ones.
        permitted = backups.promised[router]
        while dominator != INTERNET and permitted >= 0 and permitted != dominator:
            permitted = backups.promised[permitted]
        backups.is_harmed[router] = dominator != INTERNET and permitted == INTERNET
        if backups.is_harmed[router]:
            harmed += 1
    return harmed


@inline_helper
def _search_depth_first(graph: Graph, backups: Backups, gateway: int, reached: int) -> int:
    """Number the routers that a gateway reaches, and return how many have a number by then."""
    router = gateway
    backups.parent[router] = INTERNET
    while router != INTERNET:
        if backups.number[router] == 0:
            backups.visited[reached] = router
            reached += 1
            backups.number[router] = reached
            backups.lowpoint[router] = 0 if is_gateway(graph, router) else reached
            backups.cursor[router] = graph.starts[router]
        lowpoint = backups.lowpoint[router]
        child = NONE
        for position in range(backups.cursor[router], graph.starts[router + 1]):
            if graph.link_channel[graph.links[position]] != NONE:
                neighbour = as_int64(graph.neighbours[position])
                if backups.number[neighbour] == 0:
                    child = neighbour
                    backups.cursor[router] = position + 1
                    break
                lowpoint = min(lowpoint, backups.number[neighbour])
        backups.lowpoint[router] = lowpoint
        if child != NONE:
            backups.parent[child] = router
            router = child
        else:
            router = as_int64(backups.parent[router])
            if router != INTERNET:
                backups.lowpoint[router] = min(backups.lowpoint[router], lowpoint)
    return reached


@kernel_helper
def update_routes(graph: Graph, forest: Forest) -> None:
    """Find the routes by Dijkstra's algorithm. Every router must be able to reach a gateway."""
    size = as_int64(0)
    for router in range(len(forest.distance)):
        forest.distance[router] = np.inf
        if is_gateway(graph, router):
            forest.distance[router] = 0.0
            size = heap_push(forest.heap, forest.heap_keys, size, router, 0.0)
    settled = 0
    while size > 0:
        router, own = as_int64(forest.heap[0]), forest.heap_keys[0]
        size = heap_pop(forest.heap, forest.heap_keys, size)
        if own > forest.distance[router]:
            continue
        forest.order[settled] = router
        settled += 1
        forest.next_link[router] = NONE
        forest.next_router[router] = NONE
        for position in range(graph.starts[router], graph.starts[router + 1]):
            link, neighbour = graph.links[position], as_int64(graph.neighbours[position])
            if graph.link_channel[link] == NONE:
                continue
            other = forest.distance[neighbour]
            if own + graph.metric[link] < other:
                forest.distance[neighbour] = own + graph.metric[link]
                size = heap_push(
                    forest.heap, forest.heap_keys, size, neighbour, own + graph.metric[link]
                )
            starts_shortest_path = other + graph.metric[link] <= own * (1 + METRIC_TIE)
            if starts_shortest_path and other < own and forest.next_link[router] == NONE:
                forest.next_link[router] = link
                forest.next_router[router] = neighbour
