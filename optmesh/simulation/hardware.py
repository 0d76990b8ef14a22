"""The radios and cables on which some plans run, as a kind describes them to the simulation.

A *port* is a radio or one end of a cable. The radios have the first port numbers, in their order.
Each cable then has two: that of its source, followed by that of its target.

No device changes its channel in ns-3. A radio that is retuned from one plan to the next is
therefore two radios here, of which one is switched off at any time.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optmesh.base.arrays import Floats, Ints
from optmesh.simulation.routes import Hop


class Cable(NamedTuple):
    """A cable between the routers with two numbers, and its usable rate in Mb/s each way."""

    source: int
    target: int
    forward_mbps: float
    reverse_mbps: float


class Connection(NamedTuple):
    """The two ports that carry a hop. ``wireless_mbps`` is its usable rate, or None for a cable."""

    sender_port: int
    receiver_port: int
    wireless_mbps: float | None


class Configuration(NamedTuple):
    """How one plan uses the hardware.

    Attributes
    ----------
    radios
        The ports of the radios that are switched on.
    connections
        The connection for each hop that the plan's routes may take.
    busy
        By port, the share of the time for which other networks keep a radio from sending.
    """

    radios: Sequence[int]
    connections: Mapping[Hop, Connection]
    busy: Mapping[int, float]


class Hardware(NamedTuple):
    """All devices that a sequence of plans needs.

    Attributes
    ----------
    router_number
        The number of each router, by its id.
    radio_routers
        For each radio, the number of its router.
    pairs_in_range
        The ports of each two radios that hear each other.
    cables
        The cables.
    configurations
        For each plan, how it uses these devices.
    notes
        Warnings about what the simulation cannot represent as the instance states it.
    """

    router_number: Mapping[str, int]
    radio_routers: Sequence[int]
    pairs_in_range: Sequence[tuple[int, int]]
    cables: Sequence[Cable]
    configurations: Sequence[Configuration]
    notes: Sequence[str] = ()


def make_cables(ends: Ints, rates: Floats) -> list[Cable]:
    """Return a cable for each row of two arrays: its two routers, and its rate each way."""
    return [
        Cable(source=source, target=target, forward_mbps=forward, reverse_mbps=reverse)
        for (source, target), (forward, reverse) in zip(ends.tolist(), rates.tolist(), strict=True)
    ]


def connect_by_cable(radio_count: int, cable: int, direction: int) -> Connection:
    """Return the connection over a cable. Direction 0 leads from its source, and 1 leads back."""
    source_port = radio_count + 2 * cable
    return Connection(
        sender_port=source_port + direction,
        receiver_port=source_port + 1 - direction,
        wireless_mbps=None,
    )
