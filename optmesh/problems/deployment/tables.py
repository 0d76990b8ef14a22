"""A deployment plan as tables. docs/results.md describes the columns."""

import numpy as np

from optmesh.network.mesh import FORWARD, REVERSE, mesh_of
from optmesh.problems.deployment.checker import read_outcome
from optmesh.problems.deployment.data import DOWN, NONE, UP, data_of
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.setup import gateways_of, live_links
from optmesh.problems.deployment.usage import Usage
from optmesh.problems.failures import failure_columns
from optmesh.problems.instance import Instance
from optmesh.problems.tables import Columns, router_columns


def node_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each router, with its channels, its next hop and its traffic."""
    data = data_of(instance)
    outcome = read_outcome(data, plan)
    radios = {router: tuple(channels.values()) for router, channels in plan.channels.items()}
    next_routers = outcome.routes.next_router.tolist()
    return {
        **router_columns(instance.network, radios),
        "gateway": gateways_of(data, outcome.setup),
        "next_hop": [None if router == NONE else data.ids[router] for router in next_routers],
        "uplink_mbps": data.demand[:, UP] * outcome.shares,
        "downlink_mbps": data.demand[:, DOWN] * outcome.shares,
        "share": np.where(data.counted, outcome.shares, np.nan),
    }


def link_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each live link, including those that carry no traffic."""
    data = data_of(instance)
    outcome = read_outcome(data, plan)
    usage = Usage(data, outcome.setup, outcome.routes, outcome.shares)
    links = np.flatnonzero(live_links(data, outcome.setup))
    numbers = [
        None if channel == NONE else int(data.channel_number[channel])
        for channel in usage.channels[links].tolist()
    ]
    return {
        "source": [data.ids[router] for router in data.ends[links, 0].tolist()],
        "target": [data.ids[router] for router in data.ends[links, 1].tolist()],
        "link": links,
        # In an array of objects, pandas does not turn channel 36 into 36.0 beside a None.
        "channel": np.array(numbers, dtype=object),
        "wired": data.wired[links],
        "rate_mbps": data.rates[links, FORWARD],
        "reverse_rate_mbps": data.rates[links, REVERSE],
        "forward_mbps": usage.load[links, FORWARD],
        "reverse_mbps": usage.load[links, REVERSE],
        "airtime": usage.airtime[links],
        "contention": usage.contention[links],
        "airtime_limit": usage.limit[links],
    }


def failure_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each router, with the effect that its failure has on the others."""
    data = data_of(instance)
    setup = read_outcome(data, plan).setup
    gateways = np.flatnonzero(gateways_of(data, setup)).tolist()
    return failure_columns(mesh_of(instance.network), data.ends[live_links(data, setup)], gateways)
