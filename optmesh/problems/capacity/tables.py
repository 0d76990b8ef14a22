"""A capacity plan as tables. docs/results.md describes the columns."""

import numpy as np

from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.failures import failure_columns, links_sharing_a_channel
from optmesh.problems.instance import Instance
from optmesh.problems.tables import Columns, router_columns


def node_table(instance: Instance, plan: CapacityPlan) -> Columns:
    """One row per router."""
    usage = Usage(data_of(instance), plan)
    return {
        **router_columns(instance.network, plan.radios),
        "gateway": usage.gateways,
        "uplink_mbps": usage.own[0],
        "downlink_mbps": usage.own[1],
        "share": usage.share,
    }


def link_table(instance: Instance, plan: CapacityPlan) -> Columns:
    """One row per link and channel that both its ends have, busy or idle; then one per cable."""
    data = data_of(instance)
    usage, mesh = Usage(data, plan), data.with_cables
    links, channels = np.nonzero(usage.live)
    rows, cable_use = [*links, *data.cables], usage.cable_use.max(axis=1)
    labels = [data.channels[channel] for channel in channels]
    load = np.vstack([usage.load[links, :, channels], usage.cable_load])
    return {
        "source": [mesh.links[link][0] for link in rows],
        "target": [mesh.links[link][1] for link in rows],
        # A channel stays a whole number beside a None.
        "channel": np.array(labels + [None] * len(cable_use), object) if data.cables else labels,
        "wired": np.arange(len(rows)) >= len(links),
        "rate_mbps": mesh.rates[rows, 0],
        "reverse_rate_mbps": mesh.rates[rows, 1],
        "forward_mbps": load[:, 0],
        "reverse_mbps": load[:, 1],
        "airtime": np.concatenate([usage.airtime[links, channels], cable_use]),
        "contention": np.concatenate([usage.contention[links, channels], cable_use]),
    }


def failure_table(instance: Instance, plan: CapacityPlan) -> Columns:
    """One row per router."""
    data = data_of(instance)
    live = links_sharing_a_channel(data.mesh, data.mesh.ends, plan.radios)
    gateways = [data.mesh.number[router] for router in plan.gateways]
    return failure_columns(
        data.mesh, np.vstack([live, data.with_cables.ends[data.cables]]), gateways
    )
