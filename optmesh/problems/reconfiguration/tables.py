"""A reconfiguration plan as tables. docs/results.md describes the columns."""

from itertools import pairwise

import numpy as np

from optmesh.problems.failures import failure_columns, links_sharing_a_channel
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.checker import retuned
from optmesh.problems.reconfiguration.data import data_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.usage import Usage
from optmesh.problems.tables import Columns, columns_of, router_columns


def node_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """One row per router."""
    data = data_of(instance)
    old, demand = data.old_radios or {}, data.demand
    return {
        **router_columns(instance.network, plan.radios),
        "previous_channels": [old.get(router, ()) for router in data.mesh.ids],
        "downlink_mbps": [demand.get(router, 0.0) for router in data.mesh.ids],
    }


def link_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """One row per link that has a channel."""
    data = data_of(instance)
    usage = Usage(data, plan)
    links = np.flatnonzero(usage.channel >= 0)
    return {
        "source": [data.mesh.links[link][0] for link in links],
        "target": [data.mesh.links[link][1] for link in links],
        "channel": [data.channels[channel] for channel in usage.channel[links]],
        "rate_mbps": data.rates[links],
        "load_mbps": usage.load[links],
        "utilization": usage.utilization[links],
        "overloaded": usage.overloaded[links],
        "switched": usage.switched[links],
    }


def flow_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """One row per flow."""
    data = data_of(instance)
    usage, rows = Usage(data, plan), []
    moved, disturbed = set(usage.moved), set(usage.disturbed)
    for target, mbps in data.demand.items():
        route = plan.routes.get(target, ())
        links = [data.mesh.arcs[arc][0] for arc in pairwise(route)]
        worst = usage.utilization[links].max(initial=0.0)
        old = data.old_routes.get(target, ())
        rows.append(
            [target, mbps, route, len(links), worst, old, target in moved, target in disturbed]
        )
    names = "target mbps route hops utilization previous_route moved disturbed"
    return columns_of(rows, names.split())


def change_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """One row per radio to tune and per route to set."""
    data = data_of(instance)
    usage, old_radios = Usage(data, plan), data.old_radios or {}
    new_radios = plan.radios if data.old_radios is None else retuned(data, plan)
    rows: list[list[object]] = []
    for router, channels in new_radios.items():
        freed = [old for old in old_radios.get(router, ()) if old not in plan.radios[router]]
        links = data.mesh.links_at[data.mesh.number[router]]
        for channel in channels:
            mbps = usage.load[links] @ (usage.channel[links] == data.channels.index(channel))
            rows.append(["radio", router, freed.pop(0) if freed else None, channel, float(mbps)])
    for target, route in plan.routes.items():
        if (old := data.old_routes.get(target)) != route:
            rows.append(["route", target, old, route, data.demand[target]])
    columns = columns_of(rows, ["change", "router", "old", "new", "mbps"])
    # A channel stays a whole number beside a None.
    return columns | {key: np.fromiter(columns[key], dtype=object) for key in ("old", "new")}


def failure_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """One row per router."""
    mesh = data_of(instance).mesh
    gateways = [at for at, node in enumerate(instance.network.nodes) if node.gateway]
    return failure_columns(mesh, links_sharing_a_channel(mesh, mesh.ends, plan.radios), gateways)
