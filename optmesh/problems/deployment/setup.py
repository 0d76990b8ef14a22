"""``Setup``: the decisions of a deployment plan, as arrays."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Ints
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.plan import Purchase


class Setup(NamedTuple):
    """The channels and the purchases. The routes and the best shares follow from them.

    Attributes
    ----------
    channels
        For each interface, the index of its channel, or ``NONE`` if it has a price and is not
        bought.
    bought_links
        For each link, whether the plan buys it. It is false for a link without a price.
    bought_uplinks
        For each router, whether the plan buys it an uplink.
    """

    channels: Ints
    bought_links: Bools
    bought_uplinks: Bools


def current_setup(data: DeploymentData) -> Setup:
    """Return the current channels, with nothing bought. These channels need not be allowed."""
    return Setup(
        channels=np.where(np.isnan(data.interface_price), data.current, NONE).astype(np.int32),
        bought_links=np.zeros(len(data.ends), dtype=bool),
        bought_uplinks=np.zeros(len(data.ids), dtype=bool),
    )


def are_equal(first: Setup, second: Setup) -> bool:
    """Return whether two setups have the same channels and the same purchases."""
    return all(np.array_equal(one, other) for one, other in zip(first, second, strict=True))


def gateways_of(data: DeploymentData, setup: Setup) -> Bools:
    """Mark the routers that have an uplink of their own."""
    return data.gateway | setup.bought_uplinks


def link_channels(data: DeploymentData, setup: Setup) -> Ints:
    """Return the channel of each wireless link that is live, and ``NONE`` for all other links."""
    channels = np.full(len(data.ends), NONE, dtype=np.int32)
    wireless = np.flatnonzero(~data.wired & _is_installed(data, setup))
    at_source, at_target = setup.channels[data.link_interfaces[wireless]].T
    channels[wireless] = np.where(at_source == at_target, at_source, NONE)
    return channels


def live_links(data: DeploymentData, setup: Setup) -> Bools:
    """Mark the cables that exist, and the wireless links that exist and have a channel."""
    live: Bools = (data.wired & _is_installed(data, setup)) | (link_channels(data, setup) != NONE)
    return live


def existing_links(data: DeploymentData, setup: Setup) -> Bools:
    """Mark the links that lack no purchase, their own or a radio's. They need not be live."""
    exists = _is_installed(data, setup)
    wireless = ~data.wired
    exists[wireless] &= (setup.channels[data.link_interfaces[wireless]] != NONE).all(axis=1)
    return exists


def _is_installed(data: DeploymentData, setup: Setup) -> Bools:
    return np.isnan(data.link_price) | setup.bought_links


def possible_channels(data: DeploymentData) -> Bools2:
    """Mark the allowed channels of each interface that exists, or that the budget can buy."""
    # A thing without a price has NaN, which is not above any limit.
    possible: Bools2 = data.allowed & ~(data.interface_price > data.spending_limit)[:, None]
    return possible


def possible_links(data: DeploymentData) -> Bools:
    """Mark the links that the budget and the allowed channels do not rule out."""
    possible: Bools = ~(data.link_price > data.spending_limit)
    channels = possible_channels(data)[data.link_interfaces[~data.wired]]
    possible[~data.wired] &= (channels[:, 0] & channels[:, 1]).any(axis=1)
    return possible


def possible_gateways(data: DeploymentData) -> Bools:
    """Mark the gateways, and the routers for which the budget can buy an uplink."""
    return data.gateway | (data.gateway_price <= data.spending_limit)


def changed_interfaces(data: DeploymentData, setup: Setup) -> Bools:
    """Mark the interfaces that leave their current channel."""
    has_both = (data.current != NONE) & (setup.channels != NONE)
    changed: Bools = has_both & (setup.channels != data.current)
    return changed


def count_changes(data: DeploymentData, setup: Setup) -> int:
    """Count the interfaces that leave their current channel."""
    return int(changed_interfaces(data, setup).sum())


def channels_before_changes(data: DeploymentData, setup: Setup) -> Ints:
    """Return the channels once a setup's purchases are installed, and before any radio is retuned.

    A bought radio starts on its planned channel, unless it comes with a current one.
    """
    return np.where(changed_interfaces(data, setup), data.current, setup.channels)


def bought_interfaces(data: DeploymentData, setup: Setup) -> Bools:
    """Mark the interfaces that the plan buys."""
    bought: Bools = ~np.isnan(data.interface_price) & (setup.channels != NONE)
    return bought


class Effort(NamedTuple):
    """What it takes to install a setup. Of two equally good plans, the lesser effort is preferred.

    Attributes
    ----------
    cost
        The total price of the purchases.
    actions
        The number of changed channels and of purchases.
    """

    cost: float
    actions: int


def effort_of(data: DeploymentData, setup: Setup) -> Effort:
    """Return the cost of a setup, and the number of its changes and purchases."""
    prices = np.concatenate(
        [
            data.interface_price[bought_interfaces(data, setup)],
            data.link_price[setup.bought_links],
            data.gateway_price[setup.bought_uplinks],
        ]
    )
    return Effort(cost=float(prices.sum()), actions=count_changes(data, setup) + len(prices))


def read_setup(
    data: DeploymentData, channels: Mapping[str, Mapping[str, int]], purchases: Iterable[Purchase]
) -> Setup:
    """Turn a plan's channels and purchases, which must name only known things, into a setup."""
    setup = current_setup(data)
    setup.channels[:] = NONE
    for router, by_interface in channels.items():
        for name, number in by_interface.items():
            interface = data.interface_number[router, name]
            setup.channels[interface] = data.channel_index[int(data.band[interface]), number]
    for purchase in purchases:
        if purchase.link is not None:
            setup.bought_links[purchase.link] = True
        elif purchase.gateway is not None:
            setup.bought_uplinks[data.router_number[purchase.gateway]] = True
    return setup


def channels_by_name(data: DeploymentData, setup: Setup) -> dict[str, dict[str, int]]:
    """Return the channels of a setup as a plan states them."""
    channels: dict[str, dict[str, int]] = {}
    for (router, name), interface in data.interface_number.items():
        if setup.channels[interface] != NONE:
            number = int(data.channel_number[setup.channels[interface]])
            channels.setdefault(router, {})[name] = number
    return channels


def list_purchases(data: DeploymentData, setup: Setup) -> tuple[Purchase, ...]:
    """Return the purchases of a setup as a plan states them."""
    interfaces = [
        Purchase(
            router=data.ids[data.router_of[interface]], interface=data.interface_ids[interface]
        )
        for interface in np.flatnonzero(bought_interfaces(data, setup)).tolist()
    ]
    links = [Purchase(link=link) for link in np.flatnonzero(setup.bought_links).tolist()]
    uplinks = [
        Purchase(gateway=data.ids[router])
        for router in np.flatnonzero(setup.bought_uplinks).tolist()
    ]
    return (*interfaces, *links, *uplinks)
