"""A topology plan as tables. docs/results.md describes the columns."""

import numpy as np

from optmesh.problems.failures import failure_columns, links_sharing_a_channel
from optmesh.problems.instance import Instance
from optmesh.problems.schedules import arc_totals, schedule_columns
from optmesh.problems.tables import Columns, columns_of, router_columns
from optmesh.problems.topology.checker import frame_seconds, tuned_in
from optmesh.problems.topology.data import data_of
from optmesh.problems.topology.plan import TopologyPlan, arc_traffic_of, schedule_entries
from optmesh.problems.traffic import arc_loads, router_loads


def node_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """One row per router and relay."""
    data = data_of(instance, plan.relays)
    live = data.signals.links[data.live_links(tuned_in(data, plan))]
    sent, received = router_loads(data.mesh, arc_traffic_of(plan))
    return {
        **router_columns(data.mesh.network, plan.radios),
        "relay": np.arange(data.shape[0]) >= len(instance.network.nodes),
        "neighbours": np.bincount(live.ravel(), minlength=data.shape[0]),
        "sent_megabytes": sent / 8,
        "received_megabytes": received / 8,
    }


def link_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """One row per link whose ends share a channel, busy or idle."""
    data, rows = data_of(instance, plan.relays), []
    load, seconds = arc_loads(arc_traffic_of(plan)), arc_totals(schedule_entries(plan))[0]
    frame = frame_seconds(plan)
    for link in np.flatnonzero(data.live_links(tuned_in(data, plan))):
        there, back = data.signals.names[2 * link : 2 * link + 2]
        shared = tuple(c for c in plan.radios[there[0]] if c in plan.radios[there[1]])
        distance = data.signals.distance[*data.signals.links[link]]
        busy = (seconds.get(there, 0.0) + seconds.get(back, 0.0)) / frame
        rows.append([*there, shared, distance, load.get(there, 0) / 8, load.get(back, 0) / 8, busy])
    names = "source target channels distance_m forward_megabytes reverse_megabytes airtime"
    return columns_of(rows, names.split())


def flow_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """One row per demand."""
    data, hops = data_of(instance, plan.relays), arc_traffic_of(plan)
    count, ids = len(data.sources), data.mesh.ids
    paths = plan.paths or (((),),) * count
    carried = np.bincount([h.number for h in hops], [h.amount for h in hops], count)
    return {
        "demand": np.arange(count),
        "source": [ids[router] for router in data.sources],
        "target": [ids[router] for router in data.targets],
        "megabytes": data.megabits / 8,
        "hops": carried / data.megabits,
        "primary_path": [own[0] for own in paths],
        "backup_paths": [own[1:] for own in paths],
    }


def schedule_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """One row per transmission."""
    return schedule_columns(
        data_of(instance, plan.relays).signals, schedule_entries(plan), "seconds"
    )


def failure_table(instance: Instance, plan: TopologyPlan) -> Columns:
    """One row per router and relay."""
    data = data_of(instance, plan.relays)
    live = links_sharing_a_channel(data.mesh, data.signals.links, plan.radios)
    return failure_columns(data.mesh, live, None)
