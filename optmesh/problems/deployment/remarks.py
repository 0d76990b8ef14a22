"""What can be said about a deployment instance before any plan is made."""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.errors import format_count, join_names
from optmesh.network.channels import WIFI_BANDS
from optmesh.problems.deployment.data import NONE, DeploymentData, data_of
from optmesh.problems.deployment.routing import distances_to_gateways
from optmesh.problems.deployment.setup import (
    current_setup,
    live_links,
    possible_gateways,
    possible_links,
)
from optmesh.problems.instance import Instance


def must_change(data: DeploymentData) -> Bools:
    """Mark the interfaces that exist and whose current channel is not allowed."""
    channels = current_setup(data).channels
    existing = np.flatnonzero(channels != NONE)
    is_forbidden = np.zeros(len(channels), dtype=bool)
    is_forbidden[existing] = ~data.allowed[existing, channels[existing]]
    return is_forbidden


def describe_current_faults(data: DeploymentData) -> list[str]:
    """Say why the current channels are no valid plan. The list is empty if they are one."""
    faults = []
    forbidden = np.flatnonzero(must_change(data))
    if len(forbidden) > 0:
        example = forbidden[0]
        faults.append(
            f"the current channel of {format_count(len(forbidden), 'interface')} is not allowed, "
            f"such as channel {data.channel_number[data.current[example]]} on "
            f"{data.describe_interface(example)}, so every plan must leave it"
        )
    cut_off = _cut_off_routers(data, live_links(data, current_setup(data)), data.gateway)
    if cut_off:
        faults.append(
            f"on the current channels, {format_count(len(cut_off), 'router')} cannot reach a "
            f"gateway ({join_names(cut_off)}), so the current value is 0"
        )
    return faults


def remarks(instance: Instance) -> list[str]:
    """Return the notes that every result of the instance should carry."""
    return describe_current_faults(data_of(instance))


def why_infeasible(instance: Instance) -> str | None:
    """Return a proof in words that the instance has no plan, or None if no simple one is found."""
    data = data_of(instance)
    without_channel = np.flatnonzero(np.isnan(data.interface_price) & ~data.allowed.any(axis=1))
    if len(without_channel) > 0:
        interface = without_channel[0]
        restriction = "" if data.problem.allow_dfs else " without radar detection"
        return (
            f"the country {instance.network.country} permits no channel of "
            f"{data.width_mhz[interface]} MHz in the {WIFI_BANDS[data.band[interface]]} GHz band"
            f"{restriction} for {data.describe_interface(interface)}; if the router stands "
            "indoors, set its outdoor to false, or else give the interface allowed_channels"
        )
    cut_off = _cut_off_routers(data, possible_links(data), possible_gateways(data))
    if cut_off:
        return (
            f"no plan can connect {format_count(len(cut_off), 'router')} to a gateway: "
            f"{join_names(cut_off)}"
        )
    forced_changes = int(must_change(data).sum())
    limit = data.problem.max_changes
    if limit is not None and forced_changes > limit:
        return (
            f"the current channel of {format_count(forced_changes, 'interface')} is not allowed, "
            f"but max_changes is {limit}"
        )
    return None


def _cut_off_routers(data: DeploymentData, links: Bools, gateways: Bools) -> list[str]:
    is_cut_off = np.isinf(distances_to_gateways(data, links, gateways))
    return [repr(data.ids[router]) for router in np.flatnonzero(is_cut_off).tolist()]
