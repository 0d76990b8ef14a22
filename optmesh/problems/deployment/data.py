"""A deployment instance as arrays."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from optmesh.base.arrays import Bools, Bools2, Floats, Floats2, Floats3, Ints, Ints2
from optmesh.network.channels import WIFI_BANDS, spectrum_of
from optmesh.network.fields import GatewayLimits
from optmesh.network.interference import Conflicts
from optmesh.network.mesh import to_cartesian
from optmesh.network.model import Node
from optmesh.problems.deployment.channel_choice import allowed_channels, list_channels
from optmesh.problems.deployment.nearness import find_near_links
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import Instance, problem_of

# In an array of indices, this stands for no channel, no interface, no link or no router.
NONE = -1
# The columns of ``demand``, and of ``gateway_limits``.
UP = 0
DOWN = 1
BOTH_WAYS = 2

# A sum of prices may exceed the budget by this share, which covers only its rounding.
_BUDGET_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class DeploymentData:
    """The routers, interfaces, links and channels of an instance, each numbered from 0.

    Routers, interfaces and links are numbered in the order of the file. Channels are sorted by band
    and then by preference, and code refers to a channel by its index in that order. A price is NaN
    for a thing that needs no purchase or, for an uplink, cannot be bought.

    The arrays are shared, so do not change them. ``dataclasses.replace`` gives a variation.

    Attributes
    ----------
    problem
        The problem as the instance states it.
    ids
        For each router, its id.
    positions
        For each router, a point in metres, or a row of NaN.
    gateway
        For each router, whether it is a gateway at present.
    gateway_price
        For each router, the price of an uplink.
    demand
        Routers by ``UP`` and ``DOWN``: the upper demand in Mb/s. It is 0 for the gateways.
    gateway_limits
        Routers by ``UP``, ``DOWN`` and ``BOTH_WAYS``: the most that the router passes as a gateway,
        in Mb/s. A limit that does not apply is infinite.
    interface_ids, router_of
        For each interface, its id and its router.
    band, width_mhz
        For each interface, its band as an index into ``WIFI_BANDS``, and its channel width.
    current
        For each interface, its current channel or ``NONE``.
    allowed, busy
        Interfaces by channels: whether the channel is allowed, and how busy it is.
    interface_price
        For each interface, its price.
    ends, link_interfaces
        For each link, its source and target router, and their interfaces. A cable has ``NONE``.
    rates
        For each link, its rate in Mb/s from the source to the target, and back.
    metric, link_price
        For each link, its routing metric and its price.
    channel_band, channel_number
        For each channel, its band and its 802.11 number.
    """

    problem: DeploymentProblem
    ids: tuple[str, ...]
    positions: Floats2
    gateway: Bools
    gateway_price: Floats
    demand: Floats2
    gateway_limits: Floats2
    interface_ids: tuple[str, ...]
    router_of: Ints
    band: Ints
    width_mhz: Ints
    current: Ints
    allowed: Bools2
    busy: Floats2
    interface_price: Floats
    ends: Ints2
    link_interfaces: Ints2
    rates: Floats2
    metric: Floats
    link_price: Floats
    channel_band: Ints
    channel_number: Ints

    @property
    def fair(self) -> bool:
        """Whether the objective is the smallest share."""
        return self.problem.objective == "fair"

    @property
    def spending_limit(self) -> float:
        """The budget, with room for the rounding of a sum of prices."""
        return self.problem.budget * (1 + _BUDGET_TOLERANCE)

    @property
    def item_prices(self) -> Floats:
        """The price of each interface, then of each link, and then of each router's uplink."""
        return np.concatenate([self.interface_price, self.link_price, self.gateway_price])

    @property
    def item_routers(self) -> Ints:
        """A router of each of the items that ``item_prices`` lists."""
        routers = np.arange(len(self.ids))
        return np.concatenate([self.router_of, self.ends[:, 0], routers], dtype=np.int32)

    @cached_property
    def prices(self) -> Floats:
        """The prices of all things that are offered, whether or not the budget can buy them."""
        offered: Floats = self.item_prices[~np.isnan(self.item_prices)]
        return offered

    @property
    def has_prices(self) -> bool:
        """Whether anything is offered."""
        return len(self.prices) > 0

    @property
    def may_buy(self) -> bool:
        """Whether the budget can buy anything that is offered."""
        return bool((self.prices <= self.spending_limit).any())

    @cached_property
    def weight(self) -> Floats:
        """For each router, its demand up plus down in Mb/s, which weights it in the objective."""
        total: Floats = self.demand.sum(axis=1)
        return total

    @cached_property
    def counted(self) -> Bools:
        """For each router, whether it counts in the objective, which it does if it has a demand."""
        return self.weight > 0

    @cached_property
    def wired(self) -> Bools:
        """For each link, whether it is a cable."""
        wired: Bools = self.link_interfaces[:, 0] == NONE
        return wired

    @cached_property
    def link_band(self) -> Ints:
        """For each link, its band, or ``NONE`` for a cable."""
        bands = np.full(len(self.ends), NONE, dtype=np.int32)
        bands[~self.wired] = self.band[self.link_interfaces[~self.wired, 0]]
        return bands

    @cached_property
    def near(self) -> Conflicts:
        """Links by links: whether two are near. Each wireless link is near itself."""
        return find_near_links(self.ends, self.link_band, self.positions, self.problem.interference)

    @cached_property
    def spectrum(self) -> Floats3:
        """Links by channels by 2: the lowest and highest frequency that the link occupies, in MHz.

        Both are NaN for a cable, and for a channel of another band.
        """
        spectrum = np.full((len(self.ends), len(self.channel_number), 2), np.nan)
        wireless = np.flatnonzero(~self.wired)
        widths = self.width_mhz[self.link_interfaces[wireless]].min(axis=1)
        for channel, number in enumerate(self.channel_number.tolist()):
            band = self.channel_band[channel]
            for width in np.unique(widths).tolist():
                links = wireless[(widths == width) & (self.link_band[wireless] == band)]
                spectrum[links, channel] = spectrum_of(WIFI_BANDS[band], number, width)
        return spectrum

    @cached_property
    def airtime_limit(self) -> Floats2:
        """Links by channels: the airtime that the links in conflict with a link may fill."""
        limit = np.zeros((len(self.ends), len(self.channel_number)))
        busy = self.busy[self.link_interfaces[~self.wired]].max(axis=1, initial=0.0)
        limit[~self.wired] = self.problem.usable_airtime * (1 - busy)
        return limit

    @cached_property
    def links_at(self) -> list[list[tuple[int, int]]]:
        """For each router, its links in their order, each with the router at its far end."""
        links: list[list[tuple[int, int]]] = [[] for _ in self.ids]
        for link, (source, target) in enumerate(self.ends.tolist()):
            links[source].append((link, target))
            links[target].append((link, source))
        return links

    @cached_property
    def router_number(self) -> dict[str, int]:
        """The number of each router, by its id."""
        return {router: number for number, router in enumerate(self.ids)}

    @cached_property
    def interface_number(self) -> dict[tuple[str, str], int]:
        """The number of each interface, by the ids of its router and of itself."""
        pairs = zip(self.router_of.tolist(), self.interface_ids, strict=True)
        return {(self.ids[router], name): number for number, (router, name) in enumerate(pairs)}

    @cached_property
    def channel_index(self) -> dict[tuple[int, int], int]:
        """The index of each channel, by its band and its number."""
        pairs = zip(self.channel_band.tolist(), self.channel_number.tolist(), strict=True)
        return {pair: index for index, pair in enumerate(pairs)}

    def describe_interface(self, interface: int) -> str:
        """Name an interface for a message."""
        router = self.ids[self.router_of[interface]]
        return f"interface {self.interface_ids[interface]!r} of router {router!r}"

    def describe_link(self, link: int) -> str:
        """Name a link for a message."""
        source, target = self.ends[link]
        return f"links[{link}] ({self.ids[source]!r}–{self.ids[target]!r})"

    def with_problem(self, **changes: object) -> "DeploymentData":
        """Return a copy with other settings, such as ``interference``, ``budget`` or ``objective``.

        The demands, the gateways' capacities and the allowed channels stay as they are.
        """
        return replace(self, problem=self.problem.replace(**changes))


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> DeploymentData:
    """Return the arrays of an instance. They are cached for the last few instances."""
    problem = problem_of(instance, DeploymentProblem)
    network = instance.network
    nodes = network.nodes
    links = network.links or ()
    router_number = {node.id: number for number, node in enumerate(nodes)}
    owned = [(node, interface) for node in nodes for interface in node.interfaces or ()]
    interface_number: dict[tuple[str, str | None], int] = {
        (node.id, interface.id): number for number, (node, interface) in enumerate(owned)
    }
    interfaces = [interface for _node, interface in owned]
    permitted = [allowed_channels(network, problem, node, interface) for node, interface in owned]
    channels = list_channels(network.country, interfaces, permitted)
    channel_index = {channel: index for index, channel in enumerate(channels)}

    current = np.full(len(owned), NONE, dtype=np.int32)
    allowed = np.zeros((len(owned), len(channels)), dtype=bool)
    busy = np.zeros(allowed.shape)
    for number, interface in enumerate(interfaces):
        if interface.current_channel is not None:
            current[number] = channel_index[interface.band, interface.current_channel]
        for channel in permitted[number]:
            allowed[number, channel_index[interface.band, channel]] = True
        for channel, share in interface.busy.items():
            if (interface.band, channel) in channel_index:
                busy[number, channel_index[interface.band, channel]] = share

    ends = [(router_number[link.source], router_number[link.target]) for link in links]
    link_interfaces = [
        (
            interface_number.get((link.source, link.source_interface), NONE),
            interface_number.get((link.target, link.target_interface), NONE),
        )
        for link in links
    ]
    forward_rates = [link.rate_mbps or network.rate_mbps for link in links]
    rates = [
        (forward, link.reverse_rate_mbps or forward)
        for link, forward in zip(links, forward_rates, strict=True)
    ]
    # In an array of floats, a price of None becomes NaN.
    return DeploymentData(
        problem=problem,
        ids=tuple(router_number),
        positions=_positions(nodes),
        gateway=np.array([node.gateway for node in nodes]),
        gateway_price=np.array(
            [None if node.gateway else node.gateway_price for node in nodes], dtype=float
        ),
        demand=np.array([_demand(problem, node) for node in nodes], dtype=float),
        gateway_limits=np.array([_gateway_limits(problem, node) for node in nodes], dtype=float),
        interface_ids=tuple(interface.id for interface in interfaces),
        router_of=np.array([router_number[node.id] for node, _ in owned], dtype=np.int32),
        band=np.array([WIFI_BANDS.index(each.band) for each in interfaces], dtype=np.int32),
        width_mhz=np.array([interface.width_mhz for interface in interfaces], dtype=np.int32),
        current=current,
        allowed=allowed,
        busy=busy,
        interface_price=np.array([interface.price for interface in interfaces], dtype=float),
        ends=np.array(ends, dtype=np.int32).reshape(-1, 2),
        link_interfaces=np.array(link_interfaces, dtype=np.int32).reshape(-1, 2),
        rates=np.array(rates, dtype=float).reshape(-1, 2),
        metric=np.array([link.metric or 1.0 for link in links], dtype=float),
        link_price=np.array([link.price for link in links], dtype=float),
        channel_band=np.array([WIFI_BANDS.index(band) for band, _ in channels], dtype=np.int32),
        channel_number=np.array([number for _, number in channels], dtype=np.int32),
    )


def _positions(nodes: tuple[Node, ...]) -> Floats2:
    degrees = np.array([(node.lat, node.lon) for node in nodes], dtype=float)
    has_degrees = ~np.isnan(degrees[:, 0])
    if not has_degrees.any():
        return np.array([(node.x, node.y) for node in nodes], dtype=float)
    positions = np.full((len(nodes), 3), np.nan)
    positions[has_degrees] = to_cartesian(degrees[has_degrees])
    return positions


def _demand(problem: DeploymentProblem, node: Node) -> tuple[float, float]:
    if node.gateway:
        return 0.0, 0.0
    _lower, up = node.uplink_mbps or problem.uplink_mbps
    _lower, down = node.downlink_mbps or problem.downlink_mbps
    return up, down


def _gateway_limits(problem: DeploymentProblem, node: Node) -> tuple[float, float, float]:
    capacity = problem.gateway_mbps if node.gateway_mbps is None else node.gateway_mbps
    if isinstance(capacity, GatewayLimits):
        return capacity.up, capacity.down, math.inf
    return math.inf, math.inf, capacity
