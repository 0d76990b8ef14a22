"""Which routers can reach a gateway. The link graph tells this before any method runs."""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.errors import format_count, join_names
from optmesh.network.mesh import component_labels
from optmesh.problems.capacity.data import CapacityData, data_of
from optmesh.problems.instance import Instance


def why_infeasible(instance: Instance) -> str | None:
    """Return the reason if a router with a lower demand can reach no gateway, and else None."""
    data = data_of(instance)
    cause = _describe_unreachable(data, data.has_lower_demand)
    if cause is None:
        return None
    return f"{cause}, so their lower demands cannot be met"


def remarks(instance: Instance) -> list[str]:
    """Return notes on what may surprise the user about an instance that can still be solved."""
    data = data_of(instance)
    notes = []
    if why_infeasible(instance) is None:
        cause = _describe_unreachable(data, data.has_upper_demand)
        if cause is not None:
            if data.fair:
                effect = "the fair share is 0 under any plan"
            else:
                effect = "some routers get no traffic"
            notes.append(f"{cause}, so {effect}; link them, add a gateway or leave them out")
    if data.place_gateways and any(node.gateway for node in instance.network.nodes):
        notes.append(
            "place_gateways lets the plan choose the gateways, so it is ignored which routers "
            "the instance marks as gateways"
        )
    return notes


def _describe_unreachable(data: CapacityData, needs_gateway: Bools) -> str | None:
    """Say why no plan connects all of these routers to a gateway, or return None if one may.

    An island is a connected component of the links and cables that a plan can use.
    """
    ids = data.mesh.ids
    island_of = component_labels(data.with_cables.ends[data.possible_links], len(ids))
    qualifier = ""
    if not data.possible_links.all():
        qualifier = " on the channels that are allowed and fixed"

    if data.place_gateways:
        _, first_of_each_island = np.unique(island_of[needs_gateway], return_index=True)
        island_count = len(first_of_each_island)
        if island_count <= data.place_gateways:
            return None
        examples = [ids[router] for router in np.flatnonzero(needs_gateway)[first_of_each_island]]
        gateways = format_count(data.place_gateways, "gateway")
        return (
            f"the routers lie on {island_count} separate islands (those of "
            f"{join_names(examples)}), and with {gateways} some reach no gateway{qualifier}"
        )

    has_gateway = np.isin(island_of, island_of[data.fixed_gateways])
    cut_off = np.flatnonzero(needs_gateway & ~has_gateway)
    if len(cut_off) == 0:
        return None
    routers = format_count(len(cut_off), "router")
    names = join_names([ids[router] for router in cut_off], at_most=20)
    return f"no gateway can be reached from {routers} ({names}){qualifier}"
