"""A capacity plan as a result file states it."""

from typing import Annotated

from pydantic import Field

from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, Number, Record
from optmesh.network.fields import Channel


class RouterTraffic(Record):
    """The traffic between one router and the Internet.

    For a gateway, this is the traffic that it passes on behalf of other routers.
    """

    router: Name = Field(description="The id of the router.")
    uplink_mbps: Number = Field(
        default=0.0,
        description="What the router sends to the Internet, or passes to it as a gateway, in Mb/s.",
    )
    downlink_mbps: Number = Field(
        default=0.0,
        description="What the router receives from the Internet, or passes from it as a gateway, "
        "in Mb/s.",
    )


class LinkTraffic(Record):
    """The traffic that one router sends to a neighbour, on one channel or by cable."""

    source: Name = Field(description="The id of the router that sends.")
    target: Name = Field(description="The id of the router that receives.")
    channel: Channel | None = Field(
        default=None, description="The channel that carries the traffic. A cable has none."
    )
    uplink_mbps: Number = Field(
        default=0.0, description="The traffic that is on its way to a gateway, in Mb/s."
    )
    downlink_mbps: Number = Field(
        default=0.0, description="The traffic that comes from a gateway, in Mb/s."
    )


class CapacityPlan(Record):
    """The channels, gateways and traffic of a mesh."""

    radios: FrozenMapping[Name, tuple[Channel, ...]] = Field(
        description="The channels of each router, by its id. Each channel takes one radio."
    )
    gateways: tuple[Name, ...] = Field(description="The ids of the routers that are gateways.")
    router_traffic: Annotated[tuple[RouterTraffic, ...], FAIL_FAST] = Field(
        description="The traffic of each router. A router that is not listed has none."
    )
    link_traffic: Annotated[tuple[LinkTraffic, ...], FAIL_FAST] = Field(
        description="The traffic on each link, by direction and channel. A link that is not "
        "listed has none."
    )
