"""A utility plan as tables. docs/results.md describes the columns."""

from collections import defaultdict

import numpy as np

from optmesh.problems.failures import failure_columns
from optmesh.problems.instance import Instance
from optmesh.problems.schedules import arc_totals, endpoints_of, schedule_columns
from optmesh.problems.tables import Columns, router_columns
from optmesh.problems.traffic import arc_loads, net_outflow, router_loads
from optmesh.problems.utility.checker import arc_traffic_of
from optmesh.problems.utility.data import data_of
from optmesh.problems.utility.plan import UtilityPlan, schedule_entries


def node_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """One row per router."""
    data = data_of(instance)
    ids = data.mesh.ids
    radios: dict[str, dict[int | str, None]] = defaultdict(dict)
    airtime, (sent, received) = (
        dict.fromkeys(ids, 0.0),
        router_loads(data.mesh, arc_traffic_of(plan)),
    )
    for turn in plan.schedule:
        for router in endpoints_of(turn.transmissions):
            radios[router][turn.channel] = None
            airtime[router] += turn.share
    return {
        **router_columns(instance.network, {r: tuple(channels) for r, channels in radios.items()}),
        "sent_mbps": sent,
        "received_mbps": received,
        "airtime": list(airtime.values()),
    }


def link_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """One row per link and direction that the schedule serves."""
    signals = data_of(instance).signals
    number = signals.mesh.number
    (airtime, capacity), load = arc_totals(schedule_entries(plan)), arc_loads(arc_traffic_of(plan))
    arcs = sorted(airtime, key=lambda arc: (number[arc[0]], number[arc[1]]))
    return {
        "source": [source for source, _ in arcs],
        "target": [target for _, target in arcs],
        "distance_m": [signals.distance[number[source], number[target]] for source, target in arcs],
        "traffic_mbps": [load.get(arc, 0.0) for arc in arcs],
        "capacity_mbps": [capacity[arc] for arc in arcs],
        "airtime": [airtime[arc] for arc in arcs],
    }


def flow_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """One row per flow."""
    data, hops = data_of(instance), arc_traffic_of(plan)
    flows, ids = np.arange(len(data.sources)), data.mesh.ids
    rates = np.array(plan.rates or [0.0] * len(flows))
    ending = -net_outflow(data.mesh, hops, len(flows))
    ending[flows, data.sources] += rates
    carried = np.bincount([h.number for h in hops], [h.amount for h in hops], len(flows))
    return {
        "flow": flows,
        "source": [ids[router] for router in data.sources],
        "rate_mbps": rates,
        "hops": np.divide(carried, rates, out=np.full(len(flows), np.nan), where=rates > 0),
        **{
            f"mbps_to_{ids[g]}": ending[:, g].round(12) + 0.0 for g in np.flatnonzero(data.gateways)
        },
    }


def schedule_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """One row per transmission."""
    return schedule_columns(data_of(instance).signals, schedule_entries(plan), "share")


def failure_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """One row per router. All have the same channels, so a new schedule may use any link."""
    data = data_of(instance)
    return failure_columns(data.mesh, data.signals.links, np.flatnonzero(data.gateways).tolist())
