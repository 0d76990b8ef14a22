"""Choosing the physical rate of a link in ns-3, so that it carries the rate that the plan assumes.

An instance states a link's *usable rate*: the payload that the link carries when it has the
channel to itself. ns-3 needs the *PHY rate* at which the bits of a frame are sent. That is higher,
because headers, acknowledgements and pauses take time too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from optmesh.simulation.settings import SimulationSettings, StandardName

_UDP_HEADER_BYTES = 8
_IP_HEADER_BYTES = 20
_LLC_HEADER_BYTES = 8
_MAC_HEADER_BYTES = 24
_CHECKSUM_BYTES = 4
_PPP_HEADER_BYTES = 2
_ACK_BYTES = 14
_IP_OVERHEAD_BYTES = _UDP_HEADER_BYTES + _IP_HEADER_BYTES
_WIFI_OVERHEAD_BYTES = _IP_OVERHEAD_BYTES + _LLC_HEADER_BYTES + _MAC_HEADER_BYTES + _CHECKSUM_BYTES
_CABLE_OVERHEAD_BYTES = _IP_OVERHEAD_BYTES + _PPP_HEADER_BYTES

# A frame of 802.11a is sent as a preamble with a header, followed by OFDM symbols. The symbols
# carry the frame's own bits between a service field and a tail.
_OFDM_PREAMBLE_AND_HEADER_US = 20
_SYMBOL_US = 4
_SERVICE_BITS = 16
_TAIL_BITS = 6

# A frame of 802.11b follows the long preamble and its header, which are 192 bits at 1 Mb/s.
_DSSS_PREAMBLE_AND_HEADER_US = 192


def _ofdm_transmission_us(frame_bytes: int, phy_mbps: int) -> int:
    bits = _SERVICE_BITS + 8 * frame_bytes + _TAIL_BITS
    symbols = math.ceil(bits / (_SYMBOL_US * phy_mbps))
    return _OFDM_PREAMBLE_AND_HEADER_US + _SYMBOL_US * symbols


def _dsss_transmission_us(frame_bytes: int, phy_mbps: int) -> int:
    return _DSSS_PREAMBLE_AND_HEADER_US + math.ceil(8 * frame_bytes / phy_mbps)


class _Standard(NamedTuple):
    """The rates and timings of a standard.

    Attributes
    ----------
    phy_rates_mbps
        The PHY rates that a link may get.
    basic_rates_mbps
        An acknowledgement is sent at the highest of these that does not exceed the frame's rate.
    slot_us, sifs_us
        The slot time and the short interframe space (SIFS), in microseconds.
    max_backoff_slots
        Before its first attempt at a frame, a sender backs off for 0 to this many slots.
    transmission_us
        ``transmission_us(frame_bytes, phy_mbps)`` gives the microseconds that a frame takes.
    """

    phy_rates_mbps: tuple[int, ...]
    basic_rates_mbps: tuple[int, ...]
    slot_us: int
    sifs_us: int
    max_backoff_slots: int
    transmission_us: Callable[[int, int], int]


_STANDARDS: dict[StandardName, _Standard] = {
    "802.11a": _Standard(
        phy_rates_mbps=(6, 9, 12, 18, 24, 36, 48, 54),
        basic_rates_mbps=(6, 12, 24),
        slot_us=9,
        sifs_us=16,
        max_backoff_slots=15,
        transmission_us=_ofdm_transmission_us,
    ),
    # The lower rates of 802.11b are left out. They are so robust that a frame can survive a
    # collision, whereas the planning models assume that conflicting links have to take turns.
    "802.11b": _Standard(
        phy_rates_mbps=(11,),
        basic_rates_mbps=(1,),
        slot_us=20,
        sifs_us=10,
        max_backoff_slots=31,
        transmission_us=_dsss_transmission_us,
    ),
}


class PhySetting(NamedTuple):
    """How a wireless link sends its frames.

    Attributes
    ----------
    phy_mbps
        The PHY rate, in Mb/s.
    repeats_per_frame
        The mean number of dummy frames that accompany each real one. They take up airtime as the
        retransmissions of a lossy link would, and so slow the link down to its usable rate.
    """

    phy_mbps: int
    repeats_per_frame: float


def goodput_mbps(phy_mbps: int, settings: SimulationSettings) -> float:
    """Return the rate of payload that a link with this PHY rate carries on an idle channel.

    For each frame, the sender waits for DIFS and a random back-off, and the receiver waits for SIFS
    before it acknowledges.
    """
    standard = _STANDARDS[settings.standard]
    difs_us = standard.sifs_us + 2 * standard.slot_us
    pauses_us = difs_us + standard.max_backoff_slots / 2 * standard.slot_us + standard.sifs_us
    ack_mbps = max(basic for basic in standard.basic_rates_mbps if basic <= phy_mbps)
    frame_us = standard.transmission_us(settings.packet_bytes + _WIFI_OVERHEAD_BYTES, phy_mbps)
    ack_us = standard.transmission_us(_ACK_BYTES, ack_mbps)
    # A bit per microsecond is 1 Mb/s.
    return 8 * settings.packet_bytes / (frame_us + ack_us + pauses_us)


def max_goodput_mbps(settings: SimulationSettings) -> float:
    """Return the highest usable rate that a simulated link can have."""
    return goodput_mbps(max(_STANDARDS[settings.standard].phy_rates_mbps), settings)


def choose_phy_setting(usable_mbps: float, settings: SimulationSettings) -> PhySetting:
    """Choose the lowest PHY rate that is fast enough, and the repeats that use up its surplus.

    If no rate is fast enough, the link gets the highest one and is slower than planned.
    """
    rates = _STANDARDS[settings.standard].phy_rates_mbps
    sufficient_rates = [rate for rate in rates if goodput_mbps(rate, settings) >= usable_mbps]
    phy_mbps = min(sufficient_rates, default=max(rates))
    repeats = max(0.0, goodput_mbps(phy_mbps, settings) / usable_mbps - 1)
    return PhySetting(phy_mbps=phy_mbps, repeats_per_frame=repeats)


def cable_bits_per_second(usable_mbps: float, packet_bytes: int) -> float:
    """Return the line rate, including headers, at which a cable carries this rate of payload."""
    return 1e6 * usable_mbps * (packet_bytes + _CABLE_OVERHEAD_BYTES) / packet_bytes
