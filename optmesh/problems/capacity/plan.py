"""A capacity plan as a result file states it."""

from typing import Annotated

from optmesh.base.records import FAIL_FAST, FrozenMapping, Name, Number, Record
from optmesh.network.model import Channel


class RouterTraffic(Record):
    """What a router sends to and gets from the Internet; for a gateway, what it passes."""

    router: Name
    uplink_mbps: Number = 0.0
    downlink_mbps: Number = 0.0


class LinkTraffic(Record):
    """What `source` sends to `target` on one channel, or without one by cable."""

    source: Name
    target: Name
    channel: Channel | None = None
    uplink_mbps: Number = 0.0
    downlink_mbps: Number = 0.0


class CapacityPlan(Record):
    """Channels, gateways and traffic. A router or link that is not listed has no traffic."""

    radios: FrozenMapping[Name, tuple[Channel, ...]]
    gateways: tuple[Name, ...]
    router_traffic: Annotated[tuple[RouterTraffic, ...], FAIL_FAST]
    link_traffic: Annotated[tuple[LinkTraffic, ...], FAIL_FAST]
