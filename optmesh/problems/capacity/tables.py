"""A capacity plan as tables. docs/results.md describes the columns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optmesh.network.mesh import FORWARD, REVERSE
from optmesh.problems.capacity.data import DOWNLINK, UPLINK, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.failures import failure_columns, links_sharing_a_channel
from optmesh.problems.instance import Instance
from optmesh.problems.tables import SATURATED, Columns, object_column, router_columns

if TYPE_CHECKING:
    import pandas as pd


def is_saturated(links: "pd.DataFrame") -> "pd.Series[bool]":
    """Say for each row of the link table whether it carries traffic and has no airtime left."""
    return (links["contention"] > SATURATED) & (links["airtime"] > 0)


def node_table(instance: Instance, plan: CapacityPlan) -> Columns:
    """Return a row for each router, with its channels and its traffic."""
    usage = Usage(data_of(instance), plan)
    return {
        **router_columns(instance.network, plan.radios),
        "gateway": usage.gateways,
        "uplink_mbps": usage.router_mbps[UPLINK],
        "downlink_mbps": usage.router_mbps[DOWNLINK],
        "share": usage.share,
    }


def link_table(instance: Instance, plan: CapacityPlan) -> Columns:
    """Return a row for each link on each channel that both its ends have, then one per cable.

    Idle links are included. For a cable, both ``airtime`` and ``contention`` are the utilisation
    of its busier direction.
    """
    data = data_of(instance)
    usage = Usage(data, plan)
    mesh = data.with_cables
    links, channels = np.nonzero(usage.live)
    links_and_cables = [*links, *data.cables]
    labels: Any = [data.channels[channel] for channel in channels]
    if data.cables:
        labels = object_column(labels + [None] * len(data.cables))
    load = np.vstack([usage.load[links, :, channels], usage.cable_load])
    cable_utilization = usage.cable_utilization.max(axis=1)
    return {
        "source": [mesh.links[link][0] for link in links_and_cables],
        "target": [mesh.links[link][1] for link in links_and_cables],
        "channel": labels,
        "wired": np.arange(len(links_and_cables)) >= len(links),
        "rate_mbps": mesh.rates[links_and_cables, FORWARD],
        "reverse_rate_mbps": mesh.rates[links_and_cables, REVERSE],
        "forward_mbps": load[:, FORWARD],
        "reverse_mbps": load[:, REVERSE],
        "airtime": np.concatenate([usage.airtime[links, channels], cable_utilization]),
        "contention": np.concatenate([usage.contention[links, channels], cable_utilization]),
    }


def failure_table(instance: Instance, plan: CapacityPlan) -> Columns:
    """Return a row for each router, with the effect that its failure has on the others."""
    data = data_of(instance)
    wireless_ends = links_sharing_a_channel(data.mesh, data.mesh.ends, plan.radios)
    cable_ends = data.with_cables.ends[data.cables]
    gateways = [data.mesh.router_number[router] for router in plan.gateways]
    return failure_columns(data.mesh, np.vstack([wireless_ends, cable_ends]), gateways)
