"""What the readers of routing daemons' output share: addresses, costs and the media of links."""

import ipaddress
from collections.abc import Sequence
from typing import Any

from optmesh.base.errors import format_count
from optmesh.readers.interfaces import Medium
from optmesh.readers.link_quality import OLSR_DEAD_ETX
from optmesh.readers.maps.community_rows import label_link
from optmesh.readers.maps.findings import Findings
from optmesh.readers.rows import Row

# The value of the cell ``etx`` for a link that the daemon has given up.
DEAD_ETX = "INFINITE"
BABEL_DEAD_COST = 65535  # Babel's costs have 16 bits, and the highest stands for infinity.
BABEL_COST_PER_ETX = 256  # Babel charges this for a radio link without losses.

# olsrd's algorithm etx_ffeth charges a tenth of an ETX for a lossless link in the mode "ether".
_LOWEST_ETHERNET_COST = 0.09
_HIGHEST_ETHERNET_COST = 0.11
# The prefixes that stand for the Internet: the default routes, the two halves in which VPN
# software announces one, all global IPv6 addresses, and all IPv4 addresses mapped into IPv6.
_DEFAULT_ROUTES = frozenset(
    ipaddress.ip_network(prefix)
    for prefix in ("0.0.0.0/0", "0.0.0.0/1", "128.0.0.0/1", "::/0", "2000::/3", "::ffff:0:0/96")
)


def parse_prefix(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network | None:
    """Return the address range that a text such as "192.0.2.0/24" stands for, if any."""
    if "/" not in text:
        return None
    try:
        return ipaddress.ip_network(text)
    except ValueError:
        return None


def is_default_route(prefix: str) -> bool:
    """Return whether a router that announces this address range offers the Internet."""
    return parse_prefix(prefix) in _DEFAULT_ROUTES


def is_ethernet_cost(etx: float) -> bool:
    """Return whether an OLSR cost, in units of ETX, is the one that marks Ethernet."""
    return _LOWEST_ETHERNET_COST <= etx <= _HIGHEST_ETHERNET_COST


def assume_medium(row: Row, medium: Medium, reason: str, findings: Findings) -> Row:
    """Give a link the medium that something other than its type suggests, and report that."""
    noun = "radio link" if medium == "radio" else medium
    findings.note("link", f"taken as a {noun} because of {reason}", label_link(row))
    return row.with_cells(type=medium)


def remark_on_unknown_media(links: Sequence[Row]) -> list[str]:
    """Return a sentence about the links whose medium is not stated, if there are any."""
    count = sum("type" not in row.cells and "wired" not in row.cells for row in links)
    if count == 0:
        return []
    return [
        f"For {format_count(count, 'listed link')}, it does not say whether the medium is radio, "
        "a cable or a tunnel, so radio is assumed. Name any cables in a table given with --links."
    ]


def make_olsr_cost_cells(etx: float | None) -> dict[str, Any]:
    """Return the cells of a link for a cost of olsrd that is known to be in units of ETX."""
    if etx is None:
        return {}
    if etx >= OLSR_DEAD_ETX:
        return {"etx": DEAD_ETX}
    return {"etx": etx, "metric": etx, "metric_name": "ETX"}
