"""A deployment plan as tables. docs/results.md describes the columns."""

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.network.channels import WIFI_BANDS
from optmesh.network.mesh import FORWARD, REVERSE, mesh_of
from optmesh.problems.deployment.comparison import Comparison, comparison_of
from optmesh.problems.deployment.data import BOTH_WAYS, DOWN, NONE, UP, DeploymentData
from optmesh.problems.deployment.legal_terms import legal_columns, why_forced
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import (
    Setup,
    bought_interfaces,
    changed_interfaces,
    channels_by_name,
    gateways_of,
    live_links,
)
from optmesh.problems.failures import failure_columns
from optmesh.problems.instance import Instance
from optmesh.problems.tables import SATURATED, Columns, object_column, router_columns


def node_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each router, with its route and traffic under the plan and at present."""
    comparison = comparison_of(instance, plan)
    data, current, planned = comparison.data, comparison.current, comparison.planned
    current_radios = _channels_of_routers(data, current.setup)
    retunes = np.zeros(len(data.ids), dtype=bool)
    retunes[data.router_of[changed_interfaces(data, planned.setup)]] = True
    return {
        **router_columns(instance.network, _channels_of_routers(data, planned.setup)),
        "gateway": gateways_of(data, planned.setup),
        "island": comparison.island_of,
        "retune": retunes,
        "next_hop": _router_ids(data, planned.routes.next_router),
        "uplink_mbps": data.demand[:, UP] * planned.shares,
        "downlink_mbps": data.demand[:, DOWN] * planned.shares,
        "share": np.where(data.counted, planned.shares, np.nan),
        "passed_mbps": comparison.usage.passed[:, BOTH_WAYS],
        "current_channels": [current_radios.get(router, ()) for router in data.ids],
        "current_next_hop": _router_ids(data, current.routes.next_router),
        "current_uplink_mbps": data.demand[:, UP] * current.shares,
        "current_downlink_mbps": data.demand[:, DOWN] * current.shares,
        "current_share": np.where(data.counted, current.shares, np.nan),
    }


def link_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each live link, including those that carry no traffic."""
    comparison = comparison_of(instance, plan)
    data, usage = comparison.data, comparison.usage
    links = np.flatnonzero(live_links(data, comparison.planned.setup))
    is_saturated = usage.carries_traffic & (usage.contention >= SATURATED * usage.limit)
    return {
        "source": _router_ids(data, data.ends[links, 0]),
        "target": _router_ids(data, data.ends[links, 1]),
        "link": links,
        "band": _band_names(data.link_band[links]),
        "channel": _channel_numbers(data, usage.channels[links]),
        "wired": data.wired[links],
        "metric": data.metric[links],
        "rate_mbps": data.rates[links, FORWARD],
        "reverse_rate_mbps": data.rates[links, REVERSE],
        "forward_mbps": usage.load[links, FORWARD],
        "reverse_mbps": usage.load[links, REVERSE],
        "airtime": usage.airtime[links],
        "contention": usage.contention[links],
        "airtime_limit": usage.limit[links],
        "saturated": is_saturated[links],
    }


def interface_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each interface, including those with a price that are not bought."""
    comparison = comparison_of(instance, plan)
    data, setup = comparison.data, comparison.planned.setup
    nodes = instance.network.nodes
    return {
        "router": _router_ids(data, data.router_of),
        "name": [nodes[router].name or nodes[router].id for router in data.router_of.tolist()],
        "island": comparison.island_of[data.router_of],
        "interface": list(data.interface_ids),
        "band": _band_names(data.band),
        "width_mhz": data.width_mhz,
        "current_channel": _channel_numbers(data, comparison.current.setup.channels),
        "channel": _channel_numbers(data, setup.channels),
        "retune": changed_interfaces(data, setup),
        "forced": must_change(data),
        "forced_by": why_forced(instance.network, comparison),
        "bought": bought_interfaces(data, setup),
        "unlinked": comparison.unlinked_interfaces,
        **legal_columns(instance.network, comparison),
    }


def change_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each interface that leaves its current channel."""
    comparison = comparison_of(instance, plan)
    data, setup = comparison.data, comparison.planned.setup
    interfaces = interface_table(instance, plan)
    interfaces["from_channel"] = _channel_numbers(data, data.current)
    interfaces["to_channel"] = interfaces["channel"]
    radio = ("router", "name", "island", "interface", "band", "width_mhz")
    change = ("from_channel", "to_channel", "forced", "forced_by", "unlinked")
    terms = ("needs_dfs", "low_power", "loses_power")
    changed = np.flatnonzero(changed_interfaces(data, setup))
    columns: Columns = {}
    for name in (*radio, *change, *terms):
        values = interfaces[name]
        if not isinstance(values, np.ndarray):
            values = object_column(values)
        columns[name] = values[changed]
    return columns


def failure_table(instance: Instance, plan: DeploymentPlan) -> Columns:
    """Return a row for each router, with the effect that its failure has on the others."""
    comparison = comparison_of(instance, plan)
    data = comparison.data

    def failures_under(setup: Setup) -> Columns:
        gateways = np.flatnonzero(gateways_of(data, setup)).tolist()
        ends = data.ends[live_links(data, setup)]
        return failure_columns(mesh_of(instance.network), ends, gateways)

    current = failures_under(comparison.current.setup)["routers_cut_off"]
    return {**failures_under(comparison.planned.setup), "current_routers_cut_off": current}


def saturated_gateways(comparison: Comparison) -> Bools:
    """Mark the gateways that reach their limit for uplink, for downlink or for the total."""
    at_limit = comparison.usage.passed >= SATURATED * comparison.data.gateway_limits
    return np.asarray(at_limit.any(axis=1))


def _channels_of_routers(data: DeploymentData, setup: Setup) -> dict[str, tuple[int, ...]]:
    by_name = channels_by_name(data, setup)
    return {router: tuple(channels.values()) for router, channels in by_name.items()}


def _router_ids(data: DeploymentData, routers: Ints) -> list[str | None]:
    return [None if router == NONE else data.ids[router] for router in routers.tolist()]


def _band_names(bands: Ints) -> list[str | None]:
    return [None if band == NONE else WIFI_BANDS[band] for band in bands.tolist()]


def _channel_numbers(data: DeploymentData, channels: Ints) -> np.ndarray:
    numbers = data.channel_number.tolist()
    return object_column(
        None if channel == NONE else numbers[channel] for channel in channels.tolist()
    )
