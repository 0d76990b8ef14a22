"""The reader of OpenWifiMap, the map of Freifunk Berlin and other networks that run OLSR.

Each router uploads a document with its position and its neighbours. A file holds the answer to a
query, whose ``rows`` each have a document, or else one document or a list of them. A link is listed
by both of its ends, and has no type: only the name of an interface, and the statistics that a radio
adds, tell its medium.
"""

import math
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_NAME_LENGTH
from optmesh.network.channels import band_of_channel
from optmesh.readers.interfaces import MapInterface, is_wired_port, medium_of_interface
from optmesh.readers.link_quality import (
    OLSR_DEAD_ETX,
    OLSR_DEAD_RAW_COST,
    OLSR_LOWEST_LIVE_QUALITY,
    OLSR_RAW_COST_PER_ETX,
)
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.community_rows import UNTYPED
from optmesh.readers.maps.field_values import pop_number_field
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.json_values import JsonObject, object_or_empty, unnest
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.uplinks import CommunityNode, build_community_map
from optmesh.readers.rows import Row
from optmesh.readers.user_terms import imports_interfaces, user_word
from optmesh.readers.words import link_meaning

_KBPS_PER_MBPS = 1000
_MAX_SILENCE = timedelta(days=7)  # A running router uploads its document at least once a day.

_BAND_IN_NAME = re.compile(r"-(?:adhoc|mesh)-([25])$")
_BAND_OF_DIGIT = {"2": "2.4", "5": "5"}
# The interfaces through which Berlin's firmware sends traffic to the router's own uplink.
_UPLINK_INTERFACES = ("ffvpn", "ffuplink")
# If the ends of a link disagree, the first of these counts. A radio's far end may be a bridge that
# hangs on a router's Ethernet port.
_MEDIA_BY_PRIORITY = ("tunnel", "radio", "other band", "cable", None)


@dataclass(frozen=True, kw_only=True)
class _Document:
    """A router's document, with its place in its file, and the id that its row or itself gives."""

    file: MapFile[Any]
    place: str
    id: Any
    fields: JsonObject


def is_openwifimap(content: Any) -> bool:
    """Return whether a JSON value holds a document with a host name and the map's own fields."""
    return any(_is_document(fields) for _, _, fields in _find_documents(content))


def read_openwifimap(files: Sequence[MapFile[Any]]) -> RawMap:
    """Read the documents of all files, since a link may join routers of different ones."""
    documents = _list_documents(files)
    upload_times = [_read_time(document.fields.get("mtime")) for document in documents]
    newest = max((time for time in upload_times if time is not None), default=None)

    nodes = []
    listings: list[Row] = []
    for document, uploaded in zip(documents, upload_times, strict=True):
        is_online = newest is None or uploaded is None or newest - uploaded <= _MAX_SILENCE
        with document.file.context():
            rows = [
                _read_listing(f"{document.place}links[{index}]", document.id, listed)
                for index, listed in enumerate(document.fields.get("links") or ())
            ]
            nodes.append(_read_node(document, rows, is_online=is_online))
        listings += document.file.own(rows)

    links = _join_listings(listings)
    raw_map = build_community_map("an OpenWifiMap map", nodes, links, Findings())
    if all(node.is_online for node in nodes):
        raw_map.remarks.append("The map marks no router as offline, so all are taken to be online.")
    else:
        raw_map.remarks.append(
            f"A router is taken to be offline if its last upload is over {_MAX_SILENCE.days} days "
            "older than the newest one."
        )
    raw_map.remarks.append(
        "The map has no types of link and marks no gateways. A link's medium and band are inferred "
        "from its interfaces, and a router with a tunnel is taken to have an uplink."
    )
    if imports_interfaces():
        raw_map.remarks.append(
            "A link on an Ethernet port or a bridge, such as eth0.10 or br-mesh, is taken as a "
            "cable unless one of its ends shows a radio."
        )
    return raw_map


def _is_document(fields: JsonObject) -> bool:
    is_upload = fields.get("type") == "node" and "latitude" in fields and "links" in fields
    return "hostname" in fields and ("latlng" in fields or "updateInterval" in fields or is_upload)


def _find_documents(content: Any) -> list[tuple[str, Any, JsonObject]]:
    """Return the start of the place, the row's id and the fields of what may be documents."""
    if isinstance(content, list):
        return [(f"[{index}].", None, object_or_empty(item)) for index, item in enumerate(content)]
    answer = object_or_empty(content)
    rows = object_or_empty(answer.get("JSON", answer)).get("rows")
    if not isinstance(rows, list):
        return [("", None, answer)]
    return [
        (f"rows[{index}].", row.get("id"), object_or_empty(row.get("doc") or row.get("value")))
        for index, row in enumerate(map(object_or_empty, rows))
    ]


def _list_documents(files: Sequence[MapFile[Any]]) -> list[_Document]:
    documents: list[_Document] = []
    link_count = 0
    for file in files:
        with file.context():
            found = _find_documents(file.content)
            check_map_size(routers=len(documents) + len(found))
            for place, row_id, fields in found:
                router = row_id or fields.get("_id") or fields.get("id")
                if not router and fields.get("hostname"):
                    router = f"{fields['hostname']}.olsr"  # This is how its neighbours name it.
                if not router:
                    raise InputError(f"{place}hostname: is required")
                if len(str(router)) > MAX_NAME_LENGTH:
                    raise InputError(f"{place}hostname: has over {MAX_NAME_LENGTH} characters")
                links = fields.get("links") or []
                if not isinstance(links, list):
                    raise InputError(f"{place}links: must be a list")
                link_count += len(links)
                documents.append(_Document(file=file, place=place, id=router, fields=fields))
            check_map_size(links=link_count)
    return documents


def _read_time(value: Any) -> datetime | None:
    try:
        time = datetime.fromisoformat(str(value))
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _read_node(document: _Document, listings: Sequence[Row], *, is_online: bool) -> CommunityNode:
    fields = unnest(document.fields, "system")
    for name in ("id", "_id", "type", "links"):
        fields.pop(name, None)
    if _read_time(fields.get("mtime")) is not None:
        del fields["mtime"]
    cells: dict[str, Any] = {}
    match fields.get("latlng"):
        case [latitude, longitude]:
            cells.update(lat=latitude, lon=longitude)
            del fields["latlng"]
    match fields.get("system.sysinfo"):
        case [_chipset, model, *_]:
            cells.update(model=model)
            del fields["system.sysinfo"]

    listed = fields.pop("interfaces") if isinstance(fields.get("interfaces"), list) else []
    configured = [object_or_empty(interface) for interface in listed]
    interfaces = _list_radios(configured, listings)
    row = ROUTER_COLUMNS.make_row(
        document.place.removesuffix(".") or "the document",
        fields,
        id=document.id,
        online=is_online,
        interfaces=interfaces or None,
        **cells,
    )
    has_tunnel = any(
        interface.get(key) in _UPLINK_INTERFACES
        for interface in configured
        for key in ("ifname", "device")
    )
    return CommunityNode(
        row=document.file.own([row])[0], is_online=is_online, has_tunnel=has_tunnel
    )


def _list_radios(configured: Sequence[JsonObject], listings: Sequence[Row]) -> list[MapInterface]:
    """Return the radios that a router's links use, with the channels that it has configured."""
    channel_of = {
        str(interface.get("ifname")): int(interface["channel"])
        for interface in configured
        if re.fullmatch(r"\d{1,3}", str(interface.get("channel")))
    }
    radios = {}
    for listing in listings:
        name = listing.cells.get("source_interface")
        if name is None or link_meaning(listing).medium != "radio":
            continue
        channel = channel_of.get(name)
        band = listing.cells.get("band")
        radios[name] = MapInterface(
            name=name,
            address=listing.cells.get("source_address"),
            band=band if channel is None else band_of_channel(channel),
            channel=channel,
            inferred_from="the interface's name" if band and channel is None else None,
        )
    return list(radios.values())


def _read_listing(place: str, router: Any, listed: Any) -> Row:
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
    if interface_name and user_word(interface_name) is not None:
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
        is_raw = cost * quality * reverse_quality > math.sqrt(OLSR_RAW_COST_PER_ETX)
    etx = cost / OLSR_RAW_COST_PER_ETX if is_raw else cost
    return math.inf if etx >= OLSR_DEAD_ETX else etx


def _join_listings(listings: Sequence[Row]) -> list[Row]:
    """Join the listings of a link's two ends, which name the same routers and addresses.

    Some routers upload no addresses, so a second round joins their listings by the routers alone.
    """
    links: list[Row | None] = list(listings)
    single = set(range(len(listings)))
    for by_address in (True, False):
        waiting: dict[tuple[str, str, bool], deque[int]] = {}
        for index in sorted(single):
            listing = listings[index]
            has_addresses = "source_address" in listing.cells
            if by_address and not has_addresses:
                continue
            near, far = (_name_end(listing, end, by_address) for end in ("source", "target"))
            partners = waiting.get((far, near, not has_addresses or by_address))
            if not partners and not has_addresses:
                partners = waiting.get((far, near, False))
            if partners:
                first = partners.popleft()
                links[first], links[index] = _join(listings[first], listing), None
                single -= {first, index}
            else:
                waiting.setdefault((near, far, has_addresses), deque()).append(index)
    return [link.with_cells(two_way=True) for link in links if link is not None]


def _name_end(listing: Row, end: str, by_address: bool) -> str:
    address = listing.cells.get(f"{end}_address") if by_address else ""
    return f"{listing.text(end).casefold()} {address}"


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
    meaning = link_meaning(listing)
    is_untyped = listing.cells["type"] == UNTYPED
    return meaning.is_live, is_untyped, _MEDIA_BY_PRIORITY.index(meaning.medium)
