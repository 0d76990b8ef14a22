"""The tables of a topology plan. ``docs/results.md`` describes their columns."""

import numpy as np

from optmesh.problems.failures import failure_columns, links_sharing_a_channel
from optmesh.problems.instance import Instance
from optmesh.problems.schedules import arc_totals, schedule_columns
from optmesh.problems.tables import Columns, columns_of, router_columns
from optmesh.problems.topology.data import data_of
from optmesh.problems.topology.plan import (
    TopologyPlan,
    arc_traffic_of,
    frame_seconds,
    schedule_entries,
)
from optmesh.problems.topology.problem import MEGABITS_PER_MEGABYTE
from optmesh.problems.traffic import arc_loads, router_loads

_LINK_COLUMNS = (
    "source",
    "target",
    "channels",
    "distance_m",
    "forward_megabytes",
    "reverse_megabytes",
    "airtime",
)


def node_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """Return a row for each router and relay, with its channels, neighbours and traffic."""
    data = data_of(instance, plan.relays)
    has_channel = data.links_with_common_channel(data.assignment_of(plan))
    link_ends = data.signals.links[has_channel].ravel()
    sent_megabits, received_megabits = router_loads(data.mesh, arc_traffic_of(plan))
    return {
        **router_columns(data.mesh.network, plan.radios),
        "relay": np.arange(data.router_count) >= len(instance.network.nodes),
        "neighbours": np.bincount(link_ends, minlength=data.router_count),
        "sent_megabytes": sent_megabits / MEGABITS_PER_MEGABYTE,
        "received_megabytes": received_megabits / MEGABITS_PER_MEGABYTE,
    }


def link_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """Return a row for each link whose ends share a channel, whether it is busy or idle."""
    data = data_of(instance, plan.relays)
    signals = data.signals
    megabits = arc_loads(arc_traffic_of(plan))
    seconds, _ = arc_totals(schedule_entries(plan))
    frame = frame_seconds(plan)

    rows = []
    for link in np.flatnonzero(data.links_with_common_channel(data.assignment_of(plan))):
        first_end, second_end = signals.links[link]
        source = data.mesh.ids[first_end]
        target = data.mesh.ids[second_end]
        channels = [channel for channel in plan.radios[source] if channel in plan.radios[target]]
        busy_seconds = seconds.get((source, target), 0.0) + seconds.get((target, source), 0.0)
        rows.append(
            [
                source,
                target,
                tuple(channels),
                signals.distance[first_end, second_end],
                megabits.get((source, target), 0.0) / MEGABITS_PER_MEGABYTE,
                megabits.get((target, source), 0.0) / MEGABITS_PER_MEGABYTE,
                busy_seconds / frame,
            ]
        )
    return columns_of(rows, _LINK_COLUMNS)


def flow_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """Return a row for each demand, with its mean number of hops and its disjoint paths."""
    data = data_of(instance, plan.relays)
    megabits_on_links = np.zeros(data.demand_count)
    for hop in arc_traffic_of(plan):
        megabits_on_links[hop.number] += hop.amount

    if plan.paths:
        primary_paths = [paths[0] for paths in plan.paths]
        backup_paths = [paths[1:] for paths in plan.paths]
    else:
        primary_paths = [()] * data.demand_count
        backup_paths = [()] * data.demand_count
    return {
        "demand": np.arange(data.demand_count),
        "source": [data.mesh.ids[router] for router in data.sources],
        "target": [data.mesh.ids[router] for router in data.targets],
        "megabytes": data.megabits / MEGABITS_PER_MEGABYTE,
        "hops": megabits_on_links / data.megabits,
        "primary_path": primary_paths,
        "backup_paths": backup_paths,
    }


def schedule_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """Return a row for each transmission of each period."""
    signals = data_of(instance, plan.relays).signals
    return schedule_columns(signals, schedule_entries(plan), "seconds")


def failure_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """Return a row for each router and relay, with the routers that its failure cuts off."""
    data = data_of(instance, plan.relays)
    links = links_sharing_a_channel(data.mesh, data.signals.links, plan.radios)
    gateways = None  # They play no part, so a router is cut off if it leaves the largest part.
    return failure_columns(data.mesh, links, gateways)
