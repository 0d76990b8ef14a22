"""Choosing the physical rate of a link in ns-3, so that it carries the rate that the plan assumes.

An instance states a link's *usable rate*: the payload that the link carries when it has the
channel to itself. ns-3 needs the *PHY rate* at which the bits of a frame are sent. That is higher,
because headers, acknowledgements and pauses take time too. The timings are those of 802.11a.
"""

import math
from typing import NamedTuple

PAYLOAD_BYTES = 1472  # The UDP payload of every packet. scenario.cc has the same constant.
PHY_RATES_MBPS = (6, 9, 12, 18, 24, 36, 48, 54)

# An acknowledgement is sent at the highest of these rates that does not exceed the frame's own.
_BASIC_RATES_MBPS = (6, 12, 24)

_UDP_HEADER_BYTES = 8
_IP_HEADER_BYTES = 20
_LLC_HEADER_BYTES = 8
_MAC_HEADER_BYTES = 24
_CHECKSUM_BYTES = 4
_PPP_HEADER_BYTES = 2
_ACK_BYTES = 14
_IP_PACKET_BYTES = PAYLOAD_BYTES + _UDP_HEADER_BYTES + _IP_HEADER_BYTES
_WIFI_FRAME_BYTES = _IP_PACKET_BYTES + _LLC_HEADER_BYTES + _MAC_HEADER_BYTES + _CHECKSUM_BYTES
_CABLE_FRAME_BYTES = _IP_PACKET_BYTES + _PPP_HEADER_BYTES

# The pauses for each frame, in microseconds. The sender waits for DIFS and for a random back-off
# of 0 to 15 slots, and the receiver waits for SIFS before it acknowledges.
_DIFS_US = 34
_SIFS_US = 16
_SLOT_US = 9
_MEAN_BACKOFF_SLOTS = 7.5
_PAUSES_US = _DIFS_US + _MEAN_BACKOFF_SLOTS * _SLOT_US + _SIFS_US

# A frame is sent as a preamble with a header, followed by OFDM symbols. The symbols carry the
# frame's own bits between a service field and a tail.
_PREAMBLE_AND_HEADER_US = 20
_SYMBOL_US = 4
_SERVICE_BITS = 16
_TAIL_BITS = 6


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


def goodput_mbps(phy_mbps: int) -> float:
    """Return the rate of payload that a link with this PHY rate carries on an idle channel."""
    ack_mbps = max(basic for basic in _BASIC_RATES_MBPS if basic <= phy_mbps)
    frame_us = _transmission_us(_WIFI_FRAME_BYTES, phy_mbps)
    ack_us = _transmission_us(_ACK_BYTES, ack_mbps)
    return 8 * PAYLOAD_BYTES / (frame_us + ack_us + _PAUSES_US)  # A bit per microsecond is 1 Mb/s.


def choose_phy_setting(usable_mbps: float) -> PhySetting:
    """Choose the lowest PHY rate that is fast enough, and the repeats that use up its surplus.

    If no rate is fast enough, the link gets the highest one and is slower than planned.
    """
    sufficient_rates = [rate for rate in PHY_RATES_MBPS if goodput_mbps(rate) >= usable_mbps]
    phy_mbps = min(sufficient_rates, default=max(PHY_RATES_MBPS))
    repeats = max(0.0, goodput_mbps(phy_mbps) / usable_mbps - 1)
    return PhySetting(phy_mbps=phy_mbps, repeats_per_frame=repeats)


def cable_bits_per_second(usable_mbps: float) -> float:
    """Return the line rate, including headers, at which a cable carries this rate of payload."""
    return 1e6 * usable_mbps * _CABLE_FRAME_BYTES / PAYLOAD_BYTES


def _transmission_us(frame_bytes: int, phy_mbps: int) -> float:
    """Return the time that it takes to send a frame, in microseconds."""
    bits = _SERVICE_BITS + 8 * frame_bytes + _TAIL_BITS
    symbols = math.ceil(bits / (_SYMBOL_US * phy_mbps))
    return _PREAMBLE_AND_HEADER_US + _SYMBOL_US * symbols
