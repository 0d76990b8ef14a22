"""What the link graph alone says about a capacity instance, before any method runs."""

import numpy as np

from optmesh.arrays import Flags
from optmesh.errors import counted, listed
from optmesh.network.mesh import islands_of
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


def _cut_off(data: CapacityData, wanting: Flags) -> str | None:
    ids = data.mesh.ids
    islands = islands_of(data.whole.ends[data.possible], len(ids))
    why = "" if data.possible.all() else " on the channels that are allowed and fixed"
    if data.place_gateways:
        _, first = np.unique(islands[wanting], return_index=True)
        if len(first) <= data.place_gateways:
            return None
        examples = [ids[router] for router in np.flatnonzero(wanting)[first]]
        return (
            f"routers lie on {len(first)} separate islands (those of {listed(examples)}), "
            f"and with {counted(data.place_gateways, 'gateway')} some reach no gateway{why}"
        )
    lost = np.flatnonzero(wanting & ~np.isin(islands, islands[data.fixed_gateways]))
    if not len(lost):
        return None
    names = listed([ids[router] for router in lost], most=20)
    return f"no gateway can be reached from {counted(len(lost), 'router')} ({names}){why}"
