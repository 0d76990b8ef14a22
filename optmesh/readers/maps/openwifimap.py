"""The reader of OpenWifiMap, the map of Freifunk Berlin and other networks that run OLSR.

Each router uploads a document with its position and its neighbours. A file holds the answer to a
query, whose ``rows`` each have a document, or else one document or a list of them. A link is listed
by both of its ends, and has no type: only the name of an interface, and the statistics that a radio
adds, tell its medium.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_NAME_LENGTH
from optmesh.network.channels import band_of_channel
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.maps.columns import ROUTER_COLUMNS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.json_values import JsonObject, object_or_empty, unnest
from optmesh.readers.maps.openwifimap_links import join_listings, read_listing
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.uplinks import CommunityNode, build_community_map
from optmesh.readers.rows import Row
from optmesh.readers.user_terms import imports_interfaces
from optmesh.readers.words import interpret_link

_MAX_SILENCE = timedelta(days=7)  # A running router uploads its document at least once a day.

# The interfaces through which Berlin's firmware sends traffic to the router's own uplink.
_UPLINK_INTERFACES = ("ffvpn", "ffuplink")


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
                read_listing(f"{document.place}links[{index}]", document.id, listed)
                for index, listed in enumerate(document.fields.get("links") or ())
            ]
            nodes.append(_read_node(document, rows, is_online=is_online))
        listings += document.file.mark_source(rows)

    links = join_listings(listings)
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
        row=replace(row, source=document.file.source), is_online=is_online, has_tunnel=has_tunnel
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
        if name is None or interpret_link(listing).medium != "radio":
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
