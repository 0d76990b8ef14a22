"""A utility plan as tables. docs/results.md describes the columns."""

from collections import defaultdict

import numpy as np

from optmesh.network.fields import Channel
from optmesh.problems.failures import failure_columns
from optmesh.problems.instance import Instance
from optmesh.problems.schedules import arc_totals, endpoints_of, schedule_columns
from optmesh.problems.tables import Columns, router_columns
from optmesh.problems.traffic import arc_loads, net_outflow, router_loads
from optmesh.problems.utility.checker import arc_traffic_of
from optmesh.problems.utility.data import data_of
from optmesh.problems.utility.plan import UtilityPlan, schedule_entries

# Traffic that a gateway only passes on cancels but for rounding errors, which lie below this.
_DECIMALS = 12


def node_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """Return one row per router, with its channels, its traffic and its airtime."""
    mesh = data_of(instance).mesh
    channels: dict[str, tuple[Channel, ...]] = defaultdict(tuple)
    airtime = dict.fromkeys(mesh.ids, 0.0)
    for entry in plan.schedule:
        for router in endpoints_of(entry.transmissions):
            if entry.channel not in channels[router]:
                channels[router] += (entry.channel,)
            airtime[router] += entry.share
    sent, received = router_loads(mesh, arc_traffic_of(plan))
    return {
        **router_columns(instance.network, dict(channels)),
        "sent_mbps": sent,
        "received_mbps": received,
        "airtime": list(airtime.values()),
    }


def link_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """Return one row per link and direction that the schedule serves."""
    signals = data_of(instance).signals
    number = signals.mesh.router_number
    airtime, capacity = arc_totals(schedule_entries(plan))
    load = arc_loads(arc_traffic_of(plan))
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
    """Return one row per flow, with its rate, its mean number of hops, and where it ends."""
    data = data_of(instance)
    traffic = arc_traffic_of(plan)
    flow_count = len(data.sources)
    flows = np.arange(flow_count)
    # The empty plan, which gives a result without a plan its columns, has no rates.
    rates = np.array(plan.rates) if plan.rates else np.zeros(flow_count)

    # Each Mb/s of a flow is counted once on every hop, so the sum over the rate is the mean hops.
    traffic_on_all_links = np.bincount(
        [entry.number for entry in traffic],
        weights=[entry.amount for entry in traffic],
        minlength=flow_count,
    )
    hops = np.divide(traffic_on_all_links, rates, out=np.full(flow_count, np.nan), where=rates > 0)
    columns: Columns = {
        "flow": flows,
        "source": [data.mesh.ids[router] for router in data.sources],
        "rate_mbps": rates,
        "hops": hops,
    }

    absorbed = -net_outflow(data.mesh, traffic, flow_count)  # By flow and router.
    absorbed[flows, data.sources] += rates
    for gateway in np.flatnonzero(data.is_gateway):
        # Adding 0.0 turns a negative zero into a plain one.
        columns[f"mbps_to_{data.mesh.ids[gateway]}"] = absorbed[:, gateway].round(_DECIMALS) + 0.0
    return columns


def schedule_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """Return one row per transmission of the schedule."""
    return schedule_columns(data_of(instance).signals, schedule_entries(plan), "share")


def failure_table(instance: Instance, plan: UtilityPlan) -> Columns:
    """Return one row per router, with the effect of its failure.

    All routers have the same channels, so a new schedule may use any link, whatever the plan is.
    """
    data = data_of(instance)
    gateways = np.flatnonzero(data.is_gateway).tolist()
    return failure_columns(data.mesh, data.signals.links, gateways)
