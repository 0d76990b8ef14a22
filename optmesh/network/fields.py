"""The types of the fields that networks, problems and plans share, with their validators."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, WithJsonSchema

from optmesh.base.errors import InputError, quote_value
from optmesh.base.limits import MAX_CHANNELS, MAX_METRIC, MAX_PRICE, MIN_METRIC
from optmesh.base.parsing import Axis, read_degrees
from optmesh.base.records import FAIL_FAST, NUMERIC, Mbps, Name, Record


def max_items(limit: int, things: str) -> BeforeValidator:
    """Return a validator that refuses an overlong list before any of its entries is read.

    ``things`` is the plural noun for the entries in the message.
    """

    def check_length(items: Any) -> Any:
        if isinstance(items, list | tuple) and len(items) > limit:
            raise InputError(f"{len(items):,} {things} are more than the limit of {limit:,}")
        return items

    return BeforeValidator(check_length)


# Channels.


def _normalize_channel_label(label: str) -> int | str:
    """Turn a label that is a plain number into that number, so that "36" and 36 are one channel."""
    is_plain_number = re.fullmatch(r"0|-?[1-9][0-9]{0,8}", label)
    if not is_plain_number and re.fullmatch(r"-[\d.]+", label):
        raise InputError(f"a negative channel must be a plain whole number, not {label}")
    return int(label) if is_plain_number else label


def _channel_tag(label: Any) -> str:
    return "<text>" if isinstance(label, str) else "<number>"


def _refuse_duplicate_channels(channels: tuple[int | str, ...]) -> tuple[int | str, ...]:
    for index, channel in enumerate(channels):
        if channel in channels[:index]:
            raise InputError(
                f"duplicate channel {channel!r}; list each channel only once", (index,)
            )
    return channels


# The number of a channel has at most nine digits. Amateur radio also uses negative numbers.
ChannelNumber = Annotated[int, Field(gt=-(10**9), lt=10**9), NUMERIC]
# The label of a channel is a number or a text.
# The tags make pydantic try only the matching member of the union, so that a bad value gets
# one error rather than one per member.
Channel = Annotated[
    Annotated[ChannelNumber, Tag("<number>")]
    | Annotated[Name, AfterValidator(_normalize_channel_label), Tag("<text>")],
    Discriminator(_channel_tag),
    WithJsonSchema({"type": ["integer", "string"]}),
]

_Sequence = TypeVar("_Sequence")
# The rules for any list of channels: it has at most MAX_CHANNELS, and none of them twice.
_DistinctChannels = Annotated[
    _Sequence,
    Field(max_length=MAX_CHANNELS),
    FAIL_FAST,
    max_items(MAX_CHANNELS, "channels"),
    AfterValidator(_refuse_duplicate_channels),
]
ChannelsOrEmpty = _DistinctChannels[tuple[Channel, ...]]
Channels = _DistinctChannels[Annotated[tuple[Channel, ...], Field(min_length=1)]]
# An interface has real 802.11 channels, and not just labels.
ChannelNumbers = _DistinctChannels[Annotated[tuple[ChannelNumber, ...], Field(min_length=1)]]


# Routing metrics and prices.

Metric = Annotated[float, Field(ge=MIN_METRIC, le=MAX_METRIC), NUMERIC]
Price = Annotated[float, Field(ge=0, le=MAX_PRICE), NUMERIC]


# Demands and the capacity of gateways.


def _require_pair(value: Any) -> Any:
    is_sequence = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    if not is_sequence or len(value) != 2:
        raise InputError(f"must be two numbers, [lower, upper], not {quote_value(value)}")
    return value


def _require_lower_first(demand: tuple[float, float]) -> tuple[float, float]:
    lower, upper = demand
    if lower > upper:
        raise InputError(f"the lower demand {lower:g} is above the upper demand {upper:g}")
    return demand


# The least that a router must get and the most that it can use, in Mb/s.
DemandRange = Annotated[
    tuple[Mbps, Mbps], BeforeValidator(_require_pair), AfterValidator(_require_lower_first)
]


class GatewayLimits(Record):
    """Separate limits on the traffic that a gateway passes in each direction."""

    up: Mbps = Field(description="The most that the gateway passes to the Internet, in Mb/s.")
    down: Mbps = Field(description="The most that the gateway passes from the Internet, in Mb/s.")


def _gateway_capacity_tag(value: Any) -> str:
    return "<split>" if isinstance(value, Mapping | GatewayLimits) else "<shared>"


# Either one limit in Mb/s for both directions together, or a limit for each direction.
GatewayCapacity = Annotated[
    Annotated[Mbps, Tag("<shared>")] | Annotated[GatewayLimits, Tag("<split>")],
    Discriminator(_gateway_capacity_tag),
]


# Positions.


def _degrees_reader(axis: Axis) -> BeforeValidator:
    """Return a validator that reads an angle which is written as text."""

    def read(value: Any) -> Any:
        return read_degrees(value, axis) if isinstance(value, str) else value

    return BeforeValidator(read)


Metres = Annotated[float, Field(ge=-(10**9), le=10**9), NUMERIC]
Latitude = Annotated[float, Field(ge=-90, le=90), NUMERIC, _degrees_reader("lat")]
Longitude = Annotated[float, Field(ge=-180, le=180), NUMERIC, _degrees_reader("lon")]
