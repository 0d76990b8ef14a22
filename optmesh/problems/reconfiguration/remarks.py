"""The notes and reasons that tell a user about a reconfiguration instance or plan."""

import math
from collections.abc import Mapping

from optmesh.base.errors import format_count, join_names
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.data import ReconfigurationData, data_of


def why_infeasible(instance: Instance) -> str | None:
    """Return the reason that no plan exists if a target with traffic is cut off, or else None."""
    data = data_of(instance)
    unreachable = [
        data.mesh.ids[target] for target in data.targets if math.isinf(data.gateway_hops[target])
    ]
    if not unreachable:
        return None
    count = format_count(len(unreachable), "target")
    return f"no gateway can reach {count} ({join_names(unreachable, at_most=20)})"


def remarks(instance: Instance) -> list[str]:
    """Return notes on the parts of an instance that no plan can use."""
    data = data_of(instance)
    notes = []

    missing_routers = _missing_routers(data)
    if missing_routers:
        names = join_names(missing_routers)
        notes.append(f"the previous state names routers that are not in the network: {names}")

    missing_channels = _missing_channels(data)
    if missing_channels:
        names = join_names(missing_channels)
        notes.append(f"the previous state names channels that are not available: {names}")

    faults = _old_route_faults(data)
    if faults:
        count = format_count(len(faults), "previous route")
        notes.append(f"{count} cannot be kept: {join_names(faults, at_most=3)}")

    forward_rates, reverse_rates = data.mesh.rates.T
    if (forward_rates != reverse_rates).any():
        notes.append("this problem has one rate per link, so reverse_rate_mbps is not used")
    return notes


def cautions(metrics: Mapping[str, float]) -> list[str]:
    """Return a warning if a plan with these metrics overloads a link."""
    overloaded_links = int(metrics["overloaded_links"])
    if overloaded_links == 0:
        return []
    return [
        f"the plan overloads {format_count(overloaded_links, 'link')}, with a utilisation of "
        f"up to {metrics['max_utilization']:.0%}, so not all traffic will arrive"
    ]


def _missing_routers(data: ReconfigurationData) -> list[str]:
    """Return the routers that the previous state names and the network lacks, each once."""
    named = list(data.old_radios or {})
    for route in data.old_routes.values():
        named.extend(route)
    return [router for router in dict.fromkeys(named) if router not in data.mesh.router_number]


def _missing_channels(data: ReconfigurationData) -> list[int | str]:
    """Return the channels that the previous state names and the network lacks, each once."""
    if data.old_radios is None:
        return []
    named = [channel for channels in data.old_radios.values() for channel in channels]
    return [channel for channel in dict.fromkeys(named) if channel not in data.channels]


def _old_route_faults(data: ReconfigurationData) -> list[str]:
    """Say what is wrong with each flow's previous route, if it is no longer allowed."""
    faults = []
    for target in data.demand:
        if target in data.old_routes:
            fault = data.route_fault(target, data.old_routes[target])
            if fault is not None:
                faults.append(f"the route to {target!r} {fault}")
    return faults
