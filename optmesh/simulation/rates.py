"""From a link's usable rate to an 802.11a PHY rate."""

import math

PAYLOAD_BYTES = 1472  # As in scenario.cc.
PHY_MBPS = (6, 9, 12, 18, 24, 36, 48, 54)

_FRAME_BYTES = PAYLOAD_BYTES + 8 + 20 + 8 + 24 + 4  # With UDP, IP, LLC, MAC header and checksum.
_ACK_BYTES = 14
_CABLE_BYTES = PAYLOAD_BYTES + 8 + 20 + 2
_PAUSES_US = 34 + 7.5 * 9 + 16  # DIFS, the mean back-off, and SIFS.


def goodput(phy_mbps: int) -> float:
    """The Mb/s of payload that a lone link carries."""
    ack_mbps = max(basic for basic in (6, 12, 24) if basic <= phy_mbps)
    microseconds = _airtime(_FRAME_BYTES, phy_mbps) + _airtime(_ACK_BYTES, ack_mbps) + _PAUSES_US
    return 8 * PAYLOAD_BYTES / microseconds


def phy_for(usable_mbps: float) -> tuple[int, float]:
    """The lowest PHY rate that is enough, and the repeats per frame that use up its surplus."""
    phy_mbps = next((phy for phy in PHY_MBPS if goodput(phy) >= usable_mbps), PHY_MBPS[-1])
    return phy_mbps, max(0.0, goodput(phy_mbps) / usable_mbps - 1)


def cable_bits(usable_mbps: float) -> float:
    return 1e6 * usable_mbps * _CABLE_BYTES / PAYLOAD_BYTES


def _airtime(size: int, phy_mbps: int) -> float:
    """The preamble and header, then symbols of 4 microseconds with service and tail bits."""
    return 20 + 4 * math.ceil((16 + 8 * size + 6) / (4 * phy_mbps))
