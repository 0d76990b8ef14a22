"""A reconfiguration plan as tables. docs/results.md describes the columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optmesh.problems.failures import failure_columns, links_sharing_a_channel
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import NO_CHANNEL, ReconfigurationData, data_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.usage import Usage, retuned_channels
from optmesh.problems.tables import Columns, columns_of, object_column, router_columns


class _Change(NamedTuple):
    """A row of the table of changes."""

    change: str  # Either "radio" or "route".
    router: str  # The router whose radio is tuned, or the target of the route.
    old: object  # The previous channel or route, or None if there was none.
    new: object  # The new channel or route.
    mbps: float  # The traffic on that radio or route.


def node_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """Return one row per router, with its old and new channels and its traffic."""
    data = data_of(instance)
    old_radios = data.old_radios or {}
    return {
        **router_columns(instance.network, plan.radios),
        "previous_channels": [old_radios.get(router, ()) for router in data.mesh.ids],
        "downlink_mbps": [data.demand.get(router, 0.0) for router in data.mesh.ids],
    }


def link_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """Return one row per link that has a channel, with its load and utilisation."""
    data = data_of(instance)
    usage = Usage(data, plan)
    links = np.flatnonzero(usage.channel != NO_CHANNEL)
    ends = [data.mesh.links[link] for link in links]
    return {
        "source": [source for source, _ in ends],
        "target": [target for _, target in ends],
        "channel": [data.channels[channel] for channel in usage.channel[links]],
        "rate_mbps": data.rates[links],
        "load_mbps": usage.load[links],
        "utilization": usage.utilization[links],
        "overloaded": usage.overloaded[links],
        "switched": usage.switched[links],
    }


def flow_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """Return one row per flow, with its old and new route and the highest utilisation on it."""
    data = data_of(instance)
    usage = Usage(data, plan)
    moved = set(usage.moved)
    disturbed = set(usage.disturbed)
    targets = list(data.demand)
    routes = [plan.routes.get(target, ()) for target in targets]
    route_links = [data.links_along(route) for route in routes]
    return {
        "target": targets,
        "mbps": list(data.demand.values()),
        "route": routes,
        "hops": [len(links) for links in route_links],
        "utilization": [usage.utilization[links].max(initial=0.0) for links in route_links],
        "previous_route": [data.old_routes.get(target, ()) for target in targets],
        "moved": [target in moved for target in targets],
        "disturbed": [target in disturbed for target in targets],
    }


def change_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """Return one row per radio to tune and per route to set."""
    data = data_of(instance)
    changes = [*_radio_changes(data, plan), *_route_changes(data, plan)]
    columns = columns_of(changes, _Change._fields)
    for name in ("old", "new"):
        columns[name] = object_column(columns[name])
    return columns


def _radio_changes(data: ReconfigurationData, plan: ReconfigurationPlan) -> Iterator[_Change]:
    """Pair each channel that a router gains with one that it gives up, as far as there are any."""
    usage = Usage(data, plan)
    old_radios = data.old_radios or {}
    # If the previous channels are not stated, every radio of the plan has to be set.
    gained = plan.radios if data.old_radios is None else retuned_channels(data, plan)

    for router, new_channels in gained.items():
        given_up = (old for old in old_radios.get(router, ()) if old not in plan.radios[router])
        links = data.mesh.links_at[data.mesh.router_number[router]]
        for channel in new_channels:
            is_on_channel = usage.channel[links] == data.channels.index(channel)
            yield _Change(
                change="radio",
                router=router,
                old=next(given_up, None),
                new=channel,
                mbps=float(usage.load[links] @ is_on_channel),
            )


def _route_changes(data: ReconfigurationData, plan: ReconfigurationPlan) -> Iterator[_Change]:
    for target, route in plan.routes.items():
        old_route = data.old_routes.get(target)
        if old_route != route:
            yield _Change(
                change="route", router=target, old=old_route, new=route, mbps=data.demand[target]
            )


def failure_table(instance: Instance, plan: ReconfigurationPlan) -> Columns:
    """Return one row per router, which says what the failure of that router would cut off."""
    data = data_of(instance)
    gateways = np.flatnonzero(data.is_gateway).tolist()
    usable_links = links_sharing_a_channel(data.mesh, data.mesh.ends, plan.radios)
    return failure_columns(data.mesh, usable_links, gateways)
