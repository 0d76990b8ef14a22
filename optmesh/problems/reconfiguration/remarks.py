"""What the user should know of a reconfiguration instance or plan."""

import math
from collections.abc import Mapping

from optmesh.base.errors import format_count, join_names
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import data_of


def why_infeasible(instance: Instance) -> str | None:
    data = data_of(instance)
    lost = [data.mesh.ids[target] for target in data.targets if math.isinf(data.distance[target])]
    if not lost:
        return None
    return f"no gateway can reach {format_count(len(lost), 'target')} ({join_names(lost, most=20)})"


def remarks(instance: Instance) -> list[str]:
    data, notes = data_of(instance), []
    old_radios, routes = data.old_radios or {}, data.old_routes
    named = dict.fromkeys([*old_radios, *(router for route in routes.values() for router in route)])
    if gone := [router for router in named if router not in data.mesh.number]:
        notes.append(f"the previous state has routers that are gone: {join_names(gone)}")
    used = dict.fromkeys(channel for own in old_radios.values() for channel in own)
    if lacking := [channel for channel in used if channel not in data.channels]:
        notes.append(f"the previous state has channels that are gone: {join_names(lacking)}")
    broken = [
        f"that to {target!r} {fault}"
        for target in filter(routes.__contains__, data.demand)
        for fault in data.route_faults(target, routes[target])
    ]
    if broken:
        notes.append(
            f"planned around {format_count(len(broken), 'previous route')}: {join_names(broken, 3)}"
        )
    if (data.mesh.rates[:, 0] != data.mesh.rates[:, 1]).any():
        notes.append("this problem has one rate per link, so reverse_rate_mbps is not used")
    return notes


def cautions(metrics: Mapping[str, float]) -> list[str]:
    if not (links := int(metrics["overloaded_links"])):
        return []
    return [
        f"overload: {format_count(links, 'link')} would need more than all of the airtime, "
        f"up to {metrics['max_utilization']:.0%}, so not all traffic will arrive"
    ]
