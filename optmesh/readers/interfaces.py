"""What a file says about a router's hardware. These records do not enter the instance."""

import re
from dataclasses import dataclass
from typing import Literal

Medium = Literal["radio", "cable", "tunnel"]

# The usual names of interfaces on Linux and OpenWrt. The first match counts, so "mesh-vpn" is a
# tunnel.
_INTERFACE_NAMES: dict[Medium, re.Pattern[str]] = {
    "tunnel": re.compile(r"vpn|digger|^(tun|tap|wg|gre|l2tp|tnl|fastd|zt|ffuplink)"),
    "radio": re.compile(r"^(wl|wifi|ath\d|phy\d|radio|adhoc|ibss|mesh\d)"),
    "cable": re.compile(r"^(eth|en[opsx]|lan|wan|vlan\d|switch\d|br-dtdlink)|^br-\w*[lw]an"),
}
# The whole name of an Ethernet port, a VLAN or a bridge, unless that is named after a radio.
_WIRED_PORT = re.compile(
    r"(?!.*(wlan|wifi|radio))((eth|ether|lan|wan|vlan|switch|br)\d*([._-].*)?|en[ops]\d.*|enx\w{12})"
)


@dataclass(frozen=True, kw_only=True)
class MapInterface:
    """A network interface of a router, such as a radio. Whatever the file does not say is None.

    Attributes
    ----------
    name, address
        The interface's name, such as ``wlan0``, and its MAC or IP address.
    medium
        Whether it is a radio, a port for a cable, or the end of a tunnel.
    band
        The band in GHz: "2.4", "5" or "6" for Wi-Fi, or another such as "60".
    channel, width_mhz
        The 802.11 number of its current channel, and that channel's width.
    inferred_from
        What the band was inferred from, such as "the interface's name", unless the file states it.
    """

    name: str | None = None
    address: str | None = None
    medium: Medium | None = "radio"
    band: str | None = None
    channel: int | None = None
    width_mhz: float | None = None
    inferred_from: str | None = None


@dataclass(frozen=True, kw_only=True)
class RouterHardware:
    """What a file says about a router, beyond the fields of its ``Node``.

    Attributes
    ----------
    model
        The device model.
    next_hop
        The router that it forwards to: its id, or the file's own text if that names no router.
    bands
        The band of each radio that the device has, as the file states it or as its model implies.
        It is empty if neither tells.
    bands_are_from_model
        Whether the bands were inferred from the model. Then no bands mean that it has no radio.
    interfaces
        The interfaces that the file lists, or that the router's channels and links show.
    """

    model: str | None = None
    next_hop: str | None = None
    bands: tuple[str, ...] = ()
    bands_are_from_model: bool = False
    interfaces: tuple[MapInterface, ...] = ()


def is_wired_port(name: str | None) -> bool:
    """Return whether a name is clearly that of an Ethernet port or a bridge, and so of no radio."""
    return name is not None and _WIRED_PORT.fullmatch(name.casefold()) is not None


def medium_of_interface(name: str) -> Medium | None:
    """Return the medium that an interface's name suggests, or None if it suggests none."""
    for medium, pattern in _INTERFACE_NAMES.items():
        if pattern.search(name.casefold()):
            return medium
    return None
