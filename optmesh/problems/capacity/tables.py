"""A capacity plan as tables. docs/results.md describes the columns."""

import numpy as np

from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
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
    """One row per link and channel that both its ends have, busy or idle."""
    data = data_of(instance)
    usage = Usage(data, plan)
    links, channels = np.nonzero(usage.live)
    return {
        "source": [data.mesh.links[link][0] for link in links],
        "target": [data.mesh.links[link][1] for link in links],
        "channel": [data.channels[channel] for channel in channels],
        "rate_mbps": data.mesh.rates[links, 0],
        "reverse_rate_mbps": data.mesh.rates[links, 1],
        "forward_mbps": usage.load[links, 0, channels],
        "reverse_mbps": usage.load[links, 1, channels],
        "airtime": usage.airtime[links, channels],
        "contention": usage.contention[links, channels],
    }
