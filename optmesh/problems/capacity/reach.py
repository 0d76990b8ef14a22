"""What the link graph alone says about a capacity instance, before any method runs."""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.errors import format_count, join_names
from optmesh.network.mesh import component_labels
from optmesh.problems.capacity.data import CapacityData, data_of
from optmesh.problems.instance import Instance


def why_infeasible(instance: Instance) -> str | None:
    """The reason, if routers with a lower demand can reach no gateway."""
    data = data_of(instance)
    cause = _cut_off(data, data.has_lower)
    return cause and f"{cause}, so their lower demands cannot be met"


def remarks(instance: Instance) -> list[str]:
    """What the user should know of an instance that is solved all the same."""
    data = data_of(instance)
    notes = []
    if not why_infeasible(instance) and (cause := _cut_off(data, data.has_upper)):
        effect = "the fair share is 0 under any plan" if data.fair else "some get nothing"
        notes.append(f"{cause}, so {effect}; link them, add a gateway or leave them out")
    if data.place_gateways and any(node.gateway for node in instance.network.nodes):
        notes.append("place_gateways chooses the gateways, so the routers' own marks are ignored")
    return notes


def _cut_off(data: CapacityData, wanting: Bools) -> str | None:
    ids = data.mesh.ids
    islands = component_labels(data.with_cables.ends[data.possible], len(ids))
    why = "" if data.possible.all() else " on the channels that are allowed and fixed"
    if data.place_gateways:
        _, first = np.unique(islands[wanting], return_index=True)
        if len(first) <= data.place_gateways:
            return None
        examples = [ids[router] for router in np.flatnonzero(wanting)[first]]
        return (
            f"routers lie on {len(first)} separate islands (those of {join_names(examples)}), "
            f"and with {format_count(data.place_gateways, 'gateway')} some reach no gateway{why}"
        )
    lost = np.flatnonzero(wanting & ~np.isin(islands, islands[data.fixed_gateways]))
    if not len(lost):
        return None
    names = join_names([ids[router] for router in lost], most=20)
    return f"no gateway can be reached from {format_count(len(lost), 'router')} ({names}){why}"
