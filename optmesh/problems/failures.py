"""The table ``result.failures``: which routers are cut off when one router fails.

All other routers are assumed to keep their channels.
"""

from collections.abc import Iterable

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.network.mesh import Mesh, component_labels
from optmesh.problems.radios import Radios
from optmesh.problems.tables import Columns


def links_sharing_a_channel(mesh: Mesh, ends: Ints, radios: Radios) -> Ints:
    """Return the rows of ``ends`` whose two routers have a channel in common."""
    channels = [set(radios.get(router, ())) for router in mesh.ids]
    share_a_channel = [
        not channels[source].isdisjoint(channels[target]) for source, target in ends.tolist()
    ]
    return ends[share_a_channel]


def failure_columns(mesh: Mesh, ends: Ints, gateways: Iterable[int] | None) -> Columns:
    """Build the table that lists, for each router, the routers that its failure cuts off.

    Parameters
    ----------
    mesh
        The network.
    ends
        The links that work under the plan, of shape (links, 2).
    gateways
        The numbers of the gateways. A router is cut off if it can no longer reach any of them. For
        a problem without gateways this is None, and a router is cut off if it no longer belongs to
        the largest connected component.
    """
    import networkx as nx  # Only this table needs it, and it is slow to import.

    router_count = len(mesh.ids)
    internet = router_count  # An extra vertex that is linked to every gateway.
    uplinks = np.array([(internet, gateway) for gateway in gateways or ()], dtype=np.int32)
    links = np.vstack([ends, uplinks.reshape(-1, 2)])

    def connected_routers(working_links: Ints) -> Bools:
        labels = component_labels(working_links, router_count + 1)
        main_label = np.bincount(labels).argmax() if gateways is None else labels[internet]
        return np.asarray(labels[:router_count] == main_label)

    was_connected = connected_routers(links)
    ids = np.array(mesh.ids, dtype=object)
    cut_off: list[tuple[str, ...]] = [()] * router_count
    # Only the failure of an articulation point splits a connected component.
    for failed in set(nx.articulation_points(nx.Graph(links.tolist()))) - {internet}:
        surviving_links = links[(links != failed).all(axis=1)]
        is_cut_off = was_connected & ~connected_routers(surviving_links)
        is_cut_off[failed] = False
        cut_off[failed] = tuple(ids[is_cut_off])
    return {
        "router": mesh.ids,
        "name": [node.name or node.id for node in mesh.network.nodes],
        "routers_cut_off": [len(routers) for routers in cut_off],
        "cut_off": cut_off,
    }
