"""The symmetries of a capacity instance, such as the rotations and reflections of a grid."""

from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from optmesh.base.arrays import Longs
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.problems.capacity.data import CapacityData

# Routers with the same neighbours can give a graph very many symmetries. Only this many are tried.
_MAX_SYMMETRIES = 64


def find_symmetries(data: CapacityData, clock: Clock) -> Longs:
    """Return permutations of the routers that turn every plan into an equally good one.

    Each row is one permutation, and the first is the identity. They keep all properties of the
    routers, the links and cables with their rates, and the conflicts. The list may be incomplete,
    and ends early if the clock expires.
    """
    import networkx as nx  # Few runs need it, and it is slow to import.

    def same_attributes(first: dict[str, Any], second: dict[str, Any]) -> bool:
        clock.check()
        return first == second

    graph: Any = nx.DiGraph()
    _add_routers_and_links(graph, data)
    matcher = nx.isomorphism.DiGraphMatcher(graph, graph, same_attributes, same_attributes)
    identity = list(range(data.router_count))
    symmetries = [identity]
    with suppress(OutOfTimeError):
        for mapping in islice(matcher.isomorphisms_iter(), _MAX_SYMMETRIES):
            permutation = [mapping[router] for router in identity]
            if permutation != identity and _keeps_conflicts(data, permutation):
                symmetries.append(permutation)
    return np.array(symmetries, dtype=np.int64)


def _add_routers_and_links(graph: Any, data: CapacityData) -> None:
    """Fill a directed graph with all data of an instance except for the conflicts."""
    mesh = data.with_cables
    properties = np.column_stack(
        [
            data.lower_demand.T,
            data.upper_demand.T,
            data.gateway_capacity_by_way.T,
            data.gateway_capacity,
            data.fixed_gateways,
            data.max_radios,
            data.allowed_channels,
            data.fixed_channels,
        ]
    )
    for router, row in enumerate(properties.tolist()):
        graph.add_node(router, properties=row)
    for link, (source, target) in enumerate(mesh.ends.tolist()):
        rate, reverse_rate = mesh.rates[link].tolist()
        graph.add_edge(source, target, rate=rate, wired=link in data.cables)
        graph.add_edge(target, source, rate=reverse_rate, wired=link in data.cables)


def _keeps_conflicts(data: CapacityData, permutation: list[int]) -> bool:
    """Tell whether links conflict exactly if their images do. That may depend on positions."""
    mesh = data.mesh
    images = [
        mesh.arcs[mesh.ids[permutation[source]], mesh.ids[permutation[target]]][0]
        for source, target in mesh.ends.tolist()
    ]
    conflicts = data.conflicts.toarray()
    return bool((conflicts[np.ix_(images, images)] == conflicts).all())
