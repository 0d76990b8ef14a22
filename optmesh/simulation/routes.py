"""Hops and routes, in which a kind states where the traffic of its plan goes."""

from typing import NamedTuple


class Hop(NamedTuple):
    """One step from a router to its neighbour. The channel is None if the step uses a cable."""

    sender: str
    receiver: str
    channel: int | str | None

    def opposite(self) -> "Hop":
        """Return the hop over the same link and channel in the other direction."""
        return Hop(sender=self.receiver, receiver=self.sender, channel=self.channel)


class GatewayLimit(NamedTuple):
    """A limit on what a gateway passes. The routes of one gateway and direction share it.

    Attributes
    ----------
    gateway
        The id of the gateway.
    direction
        The traffic that is limited: "up", "down" or "both".
    mbps
        The most that passes, in Mb/s.
    utilization
        The share of that rate that the plan uses.
    """

    gateway: str
    direction: str
    mbps: float
    utilization: float


class Route(NamedTuple):
    """A share of a router's traffic that takes a single path to or from a gateway.

    Attributes
    ----------
    router
        The router whose demand this traffic serves. The path's other end is a gateway.
    hops
        The hops in the order in which a packet takes them.
    mbps
        The planned rate, in Mb/s.
    gateway_limit
        The limit at the gateway, if the kind simulates one.
    """

    router: str
    hops: tuple[Hop, ...]
    mbps: float
    gateway_limit: GatewayLimit | None = None
