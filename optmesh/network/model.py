"""The network as an instance file states it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, WithJsonSchema

from optmesh.base.errors import InputError, Place, describe_unknown, quote_value
from optmesh.base.limits import MAX_CHANNELS, MAX_LINKS, MAX_ROUTERS, MAX_SINR_ROUTERS
from optmesh.base.parsing import Axis, read_degrees
from optmesh.base.records import (
    FAIL_FAST,
    NUMERIC,
    Flag,
    Mbps,
    Name,
    PositiveFloat,
    PositiveInt,
    Rate,
    Record,
)
from optmesh.network.radio import Radio


def _number_if_plain(label: str) -> int | str:
    """36 and "36" are one channel."""
    if re.fullmatch(r"-[\d.]+", label):
        raise InputError(f"a channel must not be negative, as {label} is")
    return int(label) if re.fullmatch(r"0|[1-9][0-9]{0,8}", label) else label


def _distinct(channels: tuple[int | str, ...]) -> tuple[int | str, ...]:
    for at, channel in enumerate(channels):
        if channel in channels[:at]:
            raise InputError(f"duplicate channel {channel!r}", (at,))
    return channels


def _two_values(value: Any) -> Any:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"must be two numbers, [lower, upper], not {quote_value(value)}")
    return value


def _ordered(demand: tuple[float, float]) -> tuple[float, float]:
    if demand[0] > demand[1]:
        raise InputError(f"the lower demand {demand[0]:g} is above the upper {demand[1]:g}")
    return demand


def _degrees(axis: Axis) -> BeforeValidator:
    return BeforeValidator(lambda v: read_degrees(v, axis) if isinstance(v, str) else v)


def max_items(limit: int, things: str) -> BeforeValidator:
    def check(items: Any) -> Any:
        if isinstance(items, list | tuple) and len(items) > limit:
            raise InputError(f"{len(items):,} {things} are more than the limit of {limit:,}")
        return items

    return BeforeValidator(check)


def router_references(
    entries: Iterable[Record], place: Place, *keys: str
) -> Iterator[tuple[Place, str]]:
    """The routers that the entries of a list name under some keys, each with its place."""
    for at, entry in enumerate(entries):
        yield from (((*place, at, key), getattr(entry, key)) for key in keys)


class GatewayLimits(Record):
    """What a gateway passes each way, in Mb/s."""

    up: Mbps
    down: Mbps


Channel = Annotated[
    Annotated[int, Field(ge=0, lt=10**9), NUMERIC, Tag("<number>")]
    | Annotated[Name, AfterValidator(_number_if_plain), Tag("<text>")],
    Discriminator(lambda label: "<text>" if isinstance(label, str) else "<number>"),
    WithJsonSchema({"type": ["integer", "string"], "minimum": 0}),
]
AnyChannels = Annotated[
    tuple[Channel, ...],
    Field(max_length=MAX_CHANNELS),
    FAIL_FAST,
    max_items(MAX_CHANNELS, "channels"),
    AfterValidator(_distinct),
]
Channels = Annotated[
    tuple[Channel, ...],
    Field(min_length=1, max_length=MAX_CHANNELS),
    FAIL_FAST,
    max_items(MAX_CHANNELS, "channels"),
    AfterValidator(_distinct),
]
Demand = Annotated[tuple[Mbps, Mbps], BeforeValidator(_two_values), AfterValidator(_ordered)]
GatewayCapacity = Annotated[
    Annotated[Mbps, Tag("<shared>")] | Annotated[GatewayLimits, Tag("<split>")],
    Discriminator(lambda v: "<split>" if isinstance(v, Mapping | GatewayLimits) else "<shared>"),
]
Metres = Annotated[float, Field(ge=-(10**9), le=10**9), NUMERIC]

CHANNEL_KEYS = ("allowed_channels", "fixed_channels", "current_channels")


class Node(Record):
    """A router. Its demands and gateway capacity, where given, override the problem's."""

    id: Name
    name: Name | None = None
    x: Metres | None = None
    y: Metres | None = None
    lat: Annotated[float, Field(ge=-90, le=90), NUMERIC, _degrees("lat")] | None = None
    lon: Annotated[float, Field(ge=-180, le=180), NUMERIC, _degrees("lon")] | None = None
    radios: PositiveInt = 1
    gateway: Flag = False
    uplink_mbps: Demand | None = None
    downlink_mbps: Demand | None = None
    gateway_mbps: GatewayCapacity | None = None
    allowed_channels: Channels | None = None
    fixed_channels: AnyChannels | None = None
    current_channels: AnyChannels | None = None

    def model_post_init(self, _: Any) -> None:
        for one, other in ("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat"):
            if getattr(self, one) is not None and getattr(self, other) is None:
                raise InputError(f"has {one} but no {other}")
        if self.x is not None and self.lat is not None:
            raise InputError("has both x, y and lat, lon; keep one position")
        for channel in self.fixed_channels or ():
            if self.allowed_channels and channel not in self.allowed_channels:
                cause = f"channel {channel!r} is not among the allowed_channels"
                raise InputError(cause, ("fixed_channels",))


class Link(Record):
    """Two routers joined by air or by cable. The reverse rate is from target to source."""

    source: Name
    target: Name
    rate_mbps: Rate | None = None
    reverse_rate_mbps: Rate | None = None
    wired: Flag = Field(default=False, exclude_if=lambda wired: not wired)


class Network(Record):
    """Routers, the links between them, and channels that do not overlap."""

    nodes: Annotated[
        tuple[Node, ...], Field(min_length=1), FAIL_FAST, max_items(MAX_ROUTERS, "routers")
    ]
    links: Annotated[tuple[Link, ...], FAIL_FAST, max_items(MAX_LINKS, "links")] | None = None
    range_m: PositiveFloat | None = None
    rate_mbps: Rate | None = None
    channels: Channels
    radio: Radio | None = None

    def model_post_init(self, _: Any) -> None:
        self._check_nodes()
        if self.links is not None:
            self._check_links(self.links)
        elif self.range_m is None:
            raise InputError("needs links, or range_m to find them from the positions")
        else:
            self.require_positions("to find the links within range_m")

    def require_positions(self, purpose: str) -> None:
        for at, node in enumerate(self.nodes):
            if node.x is None and node.lat is None:
                cause = f"router {node.id!r} needs a position (x, y or lat, lon) {purpose}"
                raise InputError(cause, ("nodes", at))

    def require_rates(self) -> None:
        if self.rate_mbps is not None:
            return
        if self.links is None:
            raise InputError("is needed for the links within range_m", ("rate_mbps",))
        for at, link in enumerate(self.links):
            if link.rate_mbps is None:
                cause = "has no rate; set its rate_mbps, or the network's for all links"
                raise InputError(cause, ("links", at))

    def require_radio(self, kind: str) -> None:
        if self.radio is None:
            keys = "max_power_dbm, noise_dbm, path_loss_exponent and reference_distance_m"
            raise InputError(f"is needed for the {kind} problem, with {keys}", ("radio",))
        if len(self.nodes) > MAX_SINR_ROUTERS:
            cause = f"{len(self.nodes):,} routers are more than the limit of {MAX_SINR_ROUTERS:,}"
            raise InputError(f"{cause} for the {kind} problem", ("nodes",))
        self.require_positions(f"for the {kind} problem")

    def reject_hardware_keys(self, kind: str) -> None:
        """Refuse the keys that a kind would otherwise ignore."""
        cause = f"only the capacity problem honours it, so remove it for the {kind} problem"
        for at, node in enumerate(self.nodes):
            for key in CHANNEL_KEYS:
                if getattr(node, key):
                    raise InputError(f"{cause} (router {node.id!r})", ("nodes", at, key))
        for at, link in enumerate(self.links or ()):
            if link.wired:
                raise InputError(cause, ("links", at, "wired"))

    def require_gateway(self, alternative: str = "") -> None:
        if not any(node.gateway for node in self.nodes):
            cause = f'no gateway; set "gateway": true on a router{alternative}'
            raise InputError(cause, ("nodes",))

    def require_routers(self, mentions: Iterable[tuple[Place, str]]) -> None:
        """Refuse an id that no router has, at the place where it is mentioned."""
        ids = dict.fromkeys(node.id for node in self.nodes)
        for place, router in mentions:
            if router not in ids:
                raise InputError(describe_unknown("router", router, ids), place)

    def _check_nodes(self) -> None:
        seen: dict[str, int] = {}
        planar = next((node for node in self.nodes if node.x is not None), None)
        for at, node in enumerate(self.nodes):
            if seen.setdefault(node.id, at) != at:
                cause = f"duplicate id {node.id!r}, first used by nodes[{seen[node.id]}]"
                raise InputError(cause, ("nodes", at, "id"))
            if planar and node.lat is not None:
                cause = f"router {node.id!r} has lat, lon but {planar.id!r} has x, y; use one kind"
                raise InputError(cause, ("nodes", at))
            for key in CHANNEL_KEYS:
                for channel in getattr(node, key) or ():
                    if channel not in self.channels:
                        cause = f"router {node.id!r} names the channel {channel!r}, which is not"
                        raise InputError(f"{cause} in network.channels", ("nodes", at, key))

    def _check_links(self, links: tuple[Link, ...]) -> None:
        self.require_routers(router_references(links, ("links",), "source", "target"))
        seen: dict[frozenset[str], int] = {}
        for at, link in enumerate(links):
            if link.source == link.target:
                raise InputError(f"links router {link.source!r} to itself", ("links", at))
            first = seen.setdefault(frozenset((link.source, link.target)), at)
            if first != at:
                raise InputError(
                    f"duplicate of links[{first}] between {link.source!r} and {link.target!r}; "
                    "links are two-way, and reverse_rate_mbps sets the way back",
                    ("links", at),
                )


def has_current_channels(network: Network) -> bool:
    """Return whether any router states the channels that it runs today."""
    return any(node.current_channels for node in network.nodes)
