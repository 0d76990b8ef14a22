"""A capacity plan as DataFrames. docs/api.md describes the columns."""

from typing import TYPE_CHECKING

import numpy as np

from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

NO_PLAN = CapacityPlan(radios={}, gateways=(), router_traffic=(), link_traffic=())


def node_table(instance: Instance, plan: CapacityPlan | None) -> "pd.DataFrame":
    """One row per router; no rows without a plan."""
    import pandas as pd

    if plan is None:
        return node_table(instance, NO_PLAN).iloc[:0]
    usage = Usage(data_of(instance), plan)
    nodes = instance.network.nodes
    return pd.DataFrame(
        {
            "router": [node.id for node in nodes],
            "name": [node.name or node.id for node in nodes],
            **{
                key: np.array([getattr(node, key) for node in nodes], dtype=float)
                for key in ("x", "y", "lat", "lon")
            },
            "gateway": usage.gateways,
            "channels": [plan.radios.get(node.id, ()) for node in nodes],
            "radios_used": usage.tuned.sum(axis=1),
            "uplink_mbps": usage.own[0],
            "downlink_mbps": usage.own[1],
            "share": usage.share,
        }
    )


def link_table(instance: Instance, plan: CapacityPlan | None) -> "pd.DataFrame":
    """One row per link and channel that both its ends have, busy or idle."""
    import pandas as pd

    data = data_of(instance)
    usage = Usage(data, plan or NO_PLAN)
    links, channels = np.nonzero(usage.live)
    return pd.DataFrame(
        {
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
    )
