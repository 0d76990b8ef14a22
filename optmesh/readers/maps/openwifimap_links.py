"""The links of OpenWifiMap. Each end lists a link, and the two listings are joined into one row."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from optmesh.base.errors import InputError
from optmesh.readers.interfaces import is_wired_port, medium_of_interface
from optmesh.readers.link_quality import (
    OLSR_DEAD_ETX,
    OLSR_DEAD_RAW_COST,
    OLSR_LOWEST_LIVE_QUALITY,
    OLSR_RAW_COST_PER_ETX,
)
from optmesh.readers.maps.columns import LINK_COLUMNS
from optmesh.readers.maps.community_rows import UNTYPED
from optmesh.readers.maps.field_values import pop_number_field
from optmesh.readers.maps.json_values import JsonObject, object_or_empty, unnest
from optmesh.readers.rows import Row
from optmesh.readers.user_terms import imports_interfaces, look_up_user_word
from optmesh.readers.words import interpret_link

_KBPS_PER_MBPS = 1000
_BAND_IN_NAME = re.compile(r"-(?:adhoc|mesh)-([25])$")
_BAND_OF_DIGIT = {"2": "2.4", "5": "5"}
# If the ends of a link disagree, the first of these counts. A radio's far end may be a bridge that
# hangs on a router's Ethernet port.
_MEDIA_BY_PRIORITY = ("tunnel", "radio", "other band", "cable", None)


def read_listing(place: str, router: Any, listed: Any) -> Row:
    """Read a link as one of its ends lists it."""
    fields = unnest(object_or_empty(listed), "olsr_ipv4", "olsr_ipv6", "wifi")
    if not fields.get("id"):
        raise InputError(f"{place}, id: is required")
    is_measured = "signal" in fields or any(name.startswith("wifi.") for name in fields)
    name = str(fields.pop("ifname", None) or "").strip()
    band_digit = _BAND_IN_NAME.search(name)
    cells = {
        "source": router,
        "target": fields.pop("id"),
        "type": _find_type(name, is_measured=is_measured),
        "source_interface": name,
        "source_address": _take_address(fields, "sourceAddr"),
        "target_address": _take_address(fields, "destAddr"),
        "band": _BAND_OF_DIGIT[band_digit[1]] if band_digit else None,
        "width_mhz": _take_measurement(fields, "wifi.tx_mhz", place),
        **_take_routing_metrics(fields, place),
    }
    for key, field in (("phy_rate_mbps", "tx_rate"), ("reverse_phy_rate_mbps", "rx_rate")):
        kbps = _take_measurement(fields, f"wifi.{field}", place)
        cells[key] = kbps / _KBPS_PER_MBPS if kbps else None
    return LINK_COLUMNS.make_row(place, fields, **cells)


def _take_measurement(fields: JsonObject, name: str, place: str) -> float | None:
    """Remove a radio's measurement and return it.

    A deployment import plans a whole city, so there a faulty one stays, and is reported as unread.
    """
    try:
        number = pop_number_field(fields, name, place)
    except InputError:
        if imports_interfaces():
            return None
        raise
    return number or None


def _take_address(fields: JsonObject, prefix: str) -> str | None:
    """Return the IPv4 address of one end of a link, or else its IPv6 address."""
    for name in (f"{prefix}4", f"{prefix}6"):
        if isinstance(fields.get(name), str):
            return str(fields.pop(name))
    return None


def _find_type(interface_name: str, *, is_measured: bool) -> str:
    """Return a link's type. It is the interface's name if that is unknown or the user maps it."""
    if interface_name and look_up_user_word(interface_name) is not None:
        return interface_name
    if is_measured:
        return "wifi"
    if imports_interfaces() and is_wired_port(interface_name):
        return medium_of_interface(interface_name) or "cable"
    return medium_of_interface(interface_name) or interface_name or UNTYPED


def _take_routing_metrics(fields: JsonObject, place: str) -> dict[str, Any]:
    """Return the cells for OLSR's two link qualities and its cost, as far as a link has them."""
    daemon = "olsr_ipv4" if "olsr_ipv4.linkCost" in fields else "olsr_ipv6"
    stated_quality = pop_number_field(fields, "quality", place)
    quality = pop_number_field(fields, f"{daemon}.linkQuality", place)
    reverse_quality = pop_number_field(fields, f"{daemon}.neighborLinkQuality", place)
    cost = pop_number_field(fields, f"{daemon}.linkCost", place)
    cells: dict[str, Any] = {
        "quality": stated_quality if quality is None else quality,
        "reverse_quality": reverse_quality,
    }
    if cost is not None:
        etx = _cost_to_etx(cost, cells["quality"], reverse_quality)
        cells["etx"] = etx
        if math.isfinite(etx):
            cells.update(metric=etx, metric_name="ETX")
    return cells


def _cost_to_etx(cost: float, quality: float | None, reverse_quality: float | None) -> float:
    """Return the ETX of a cost, which one router of a map may give raw and the next as an ETX.

    The ETX is 1 over the product of the two qualities, so that product tells the scale.
    """
    if cost >= OLSR_DEAD_RAW_COST or 0 in (quality, reverse_quality):
        return math.inf
    if quality is None or reverse_quality is None:
        is_raw = cost >= OLSR_RAW_COST_PER_ETX and cost != OLSR_DEAD_ETX
    elif min(quality, reverse_quality) < OLSR_LOWEST_LIVE_QUALITY and cost == OLSR_DEAD_ETX:
        is_raw = False
    else:
        # This product is near 1 for an ETX and near 1,024 for a raw cost, so the geometric mean of
        # the two separates them.
        is_raw = cost * quality * reverse_quality > math.sqrt(OLSR_RAW_COST_PER_ETX)
    etx = cost / OLSR_RAW_COST_PER_ETX if is_raw else cost
    return math.inf if etx >= OLSR_DEAD_ETX else etx


def join_listings(listings: Sequence[Row]) -> list[Row]:
    """Join the listings of a link's two ends, which name the same routers and addresses.

    Some routers upload no addresses, so a second round joins their listings by the routers alone.
    """
    numbered = dict(enumerate(listings))
    pairs = _pair_by_addresses(numbered)
    paired = {index for pair in pairs for index in pair}
    pairs += _pair_by_routers({index: numbered[index] for index in numbered if index not in paired})
    for first, second in pairs:
        numbered[first] = _join(listings[first], listings[second])
        del numbered[second]
    return [link.with_cells(two_way=True) for link in numbered.values()]


def _pair_by_addresses(listings: Mapping[int, Row]) -> list[tuple[int, int]]:
    """Return the indices of the listings that name the same routers and addresses in reverse."""
    pairs = []
    unpaired: defaultdict[tuple[str, str], deque[int]] = defaultdict(deque)
    for index, listing in listings.items():
        if "source_address" not in listing.cells:
            continue
        near = f"{listing.text('source').casefold()} {listing.cells['source_address']}"
        far = f"{listing.text('target').casefold()} {listing.cells.get('target_address')}"
        if unpaired[far, near]:
            pairs.append((unpaired[far, near].popleft(), index))
        else:
            unpaired[near, far].append(index)
    return pairs


def _pair_by_routers(listings: Mapping[int, Row]) -> list[tuple[int, int]]:
    """Return the indices of the listings that name the same routers in reverse.

    Two listings that both have addresses are not paired, since their addresses did not match.
    """
    pairs = []
    with_address: defaultdict[tuple[str, str], deque[int]] = defaultdict(deque)
    without_address: defaultdict[tuple[str, str], deque[int]] = defaultdict(deque)
    for index, listing in listings.items():
        near = listing.text("source").casefold()
        far = listing.text("target").casefold()
        has_address = "source_address" in listing.cells
        if not has_address and with_address[far, near]:
            pairs.append((with_address[far, near].popleft(), index))
        elif without_address[far, near]:
            pairs.append((without_address[far, near].popleft(), index))
        elif has_address:
            with_address[near, far].append(index)
        else:
            without_address[near, far].append(index)
    return pairs


def _join(there: Row, back: Row) -> Row:
    """Return one row for a link. Of the costs that its ends report, the higher one counts."""
    cells = {
        "target_interface": back.cells.get("source_interface"),
        "source_address": back.cells.get("target_address"),
        "target_address": back.cells.get("source_address"),
        "reverse_quality": back.cells.get("quality"),
        "phy_rate_mbps": back.cells.get("reverse_phy_rate_mbps"),
        "band": back.cells.get("band"),
        "width_mhz": back.cells.get("width_mhz"),
        **there.cells,
    }
    if "phy_rate_mbps" in back.cells:  # The sender knows its own rate best.
        cells["reverse_phy_rate_mbps"] = back.cells["phy_rate_mbps"]
    if back.cells.get("etx", 0) > there.cells.get("etx", 0):
        cells.update({key: back.cells.get(key) for key in ("etx", "metric", "metric_name")})
    cells["type"] = min(there, back, key=_rank_medium).cells["type"]
    unread = tuple(dict.fromkeys(there.unread + back.unread))
    return replace(there, cells={}, unread=unread).with_cells(**cells)


def _rank_medium(listing: Row) -> tuple[bool, bool, int]:
    """Rank a listing by how much its type says about the link. The lowest rank counts."""
    meaning = interpret_link(listing)
    is_untyped = listing.cells["type"] == UNTYPED
    return meaning.is_live, is_untyped, _MEDIA_BY_PRIORITY.index(meaning.medium)
