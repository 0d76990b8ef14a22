"""Who is cut off when one router fails, and every other keeps its channels."""

from collections.abc import Iterable

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.network.mesh import Mesh, component_labels
from optmesh.problems.radios import Radios
from optmesh.problems.tables import Columns


def links_sharing_a_channel(mesh: Mesh, ends: Ints, radios: Radios) -> Ints:
    tuned = [set(radios.get(router, ())) for router in mesh.ids]
    return ends[[bool(tuned[a] & tuned[b]) for a, b in ends.tolist()]]


def failure_columns(mesh: Mesh, ends: Ints, gateways: Iterable[int] | None) -> Columns:
    """Cut off from every gateway; or, where those play no part, from the largest part."""
    import networkx as nx  # Only this table needs it, and it is slow to import.

    outside = len(mesh.ids)
    uplinks = np.array([(outside, gateway) for gateway in gateways or ()], dtype=np.int32)
    ends = np.vstack([ends, uplinks.reshape(-1, 2)])

    def reached(links: Ints) -> Bools:
        parts = component_labels(links, outside + 1)
        main = np.bincount(parts).argmax() if gateways is None else parts[outside]
        return np.asarray(parts[:outside] == main)

    before, ids = reached(ends), np.array(mesh.ids, dtype=object)
    lost: list[tuple[str, ...]] = [()] * outside
    for router in set(nx.articulation_points(nx.Graph(ends.tolist()))) - {outside}:
        cut = before & ~reached(ends[(ends != router).all(axis=1)])
        cut[router] = False
        lost[router] = tuple(ids[cut])
    return {
        "router": mesh.ids,
        "name": [node.name or node.id for node in mesh.network.nodes],
        "routers_cut_off": [len(own) for own in lost],
        "cut_off": lost,
    }
