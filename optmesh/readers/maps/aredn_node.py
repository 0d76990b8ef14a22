"""What one AREDN node says about itself and its neighbours in its file ``sysinfo.json``."""

import re
from dataclasses import dataclass
from typing import Any

from optmesh.base.errors import InputError, error_context, quote_value
from optmesh.network.channels import band_of_channel, band_of_frequency
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.maps.aredn_trackers import Identifier, TrackerIndex
from optmesh.readers.maps.columns import ROUTER_COLUMNS
from optmesh.readers.maps.field_values import parse_optional_number, read_name, read_optional_number
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.quantities import parse_whole_number
from optmesh.readers.rows import Row, fields_except

# Ubiquiti's 900 MHz and 3 GHz devices convert the frequency of an ordinary Wi-Fi chip, whose own
# frequency the file may give. So the board or the channel decides their band.
_BOARDS_900_MHZ = ("0xe009", "0xe1b9", "0xe239")
_CHANNELS_3_GHZ = range(76, 100)
_LOWEST_MHZ = 800  # A smaller number is a channel or, as a frequency, in GHz.
_MHZ_PER_GHZ = 1000
_FREQUENCY_UNIT = re.compile(r"(?i) ?[GM]Hz$")
# The link quality monitor (LQM) looks for neighbours every minute, and remembers lost ones.
_LOST_AFTER_SECONDS = 600
_READ_KEYS = ("node", "api_version", "node_details", "meshrf", "interfaces", "link_info", "lqm")
_READ_DETAILS = ("lat", "lon", "model", "mesh_gateway", "board_id")
_RADIO_KEYS = ("status", "channel", "chanbw", "freq")
# The name service appends the domain, and puts "dtdlink." or "mid1." before further addresses.
_HOST_NAME = re.compile(
    r"(?i)\.?(?:(?:dtdlink|mid\d+|xlink\d+)\.)?(\S*?)(?:\.local\.mesh)?\.?(\s|$)"
)


@dataclass(frozen=True, kw_only=True)
class Neighbour:
    """A node's entry for one link.

    Attributes
    ----------
    address, name
        The address of the neighbour's interface, and the neighbour's name if it is known.
    fields
        The entry in ``link_info``.
    tracker
        The entry of the link quality monitor for the same link, which may be empty.
    is_lost
        Whether the monitor has not heard the neighbour for a long time.
    """

    place: str
    address: str
    name: str | None
    fields: JsonObject
    tracker: JsonObject
    is_lost: bool


@dataclass(frozen=True, kw_only=True)
class ArednNode:
    """A node that has a file. Its ``neighbours`` are None if the file was saved without them."""

    name: str
    row: Row
    addresses: dict[str, str]  # By the names of the interfaces.
    radio: MapInterface | None
    neighbours: list[Neighbour] | None


def read_node(document: JsonObject, findings: Findings) -> ArednNode:
    """Read a file of any version of the API. The oldest have all keys at the top level."""
    name = read_name(document, "node")
    fields = object_or_empty(document.get("node_details")) | document
    board = str(fields.get("board_id"))
    if "meshrf" in document:
        with error_context(None, "meshrf"):
            radio = _read_radio(object_or_empty(document["meshrf"]), board)
    else:
        radio = _read_radio(document, board)

    addresses = {}
    for interface in list_of_objects(document, "interfaces"):
        if interface.get("ip") not in (None, "", "none"):
            addresses[str(interface.get("name"))] = str(interface["ip"])
    row = ROUTER_COLUMNS.make_row(
        "node",
        fields_except(fields, *_READ_KEYS, *_READ_DETAILS, *_RADIO_KEYS),
        id=name,
        lat=fields.get("lat"),
        lon=fields.get("lon"),
        model=fields.get("model"),
        gateway=fields.get("mesh_gateway"),
        local_addresses=list(addresses.values()),
    )
    unread = fields_except(object_or_empty(document.get("meshrf")), *_RADIO_KEYS)
    return ArednNode(
        name=name,
        row=row.with_unread(*(f"meshrf.{key}" for key in unread)),
        addresses=addresses,
        radio=radio,
        neighbours=_read_neighbours(document, name, findings),
    )


def count_neighbours(document: JsonObject) -> int:
    """Return how many links a file lists, without reading them."""
    trackers = _monitor_of(document).get("trackers")
    return max(len(object_or_empty(table)) for table in (document.get("link_info"), trackers))


def _read_radio(fields: JsonObject, board: str) -> MapInterface | None:
    """Return the mesh radio, or None if it is switched off or the file names no channel."""
    if str(fields.get("status")).casefold() == "off" or fields.get("channel") in (None, ""):
        return None
    with error_context(None, "channel"):
        channel = parse_whole_number(fields["channel"])
    with error_context(None, "freq"):
        without_unit = _FREQUENCY_UNIT.sub("", str(fields.get("freq") or ""))
        frequency = parse_optional_number(without_unit, may_be_infinite=True)

    band: str | None
    if board.casefold() in _BOARDS_900_MHZ:
        band, evidence = "0.9", "the board"
    elif channel in _CHANNELS_3_GHZ:
        band, evidence = "3.4", "the channel"
    elif channel >= _LOWEST_MHZ:
        band, evidence = band_of_frequency(channel), None
    elif frequency:
        mhz = frequency if frequency >= _LOWEST_MHZ else _MHZ_PER_GHZ * frequency
        band, evidence = band_of_frequency(mhz), None
    else:
        band, evidence = band_of_channel(channel), "the channel"
    # Each of these bands is wide enough for its frequencies to round to several numbers.
    if band is not None and 0.8 <= float(band) < 1:
        band = "0.9"
    elif band is not None and 3 <= float(band) < 4:
        band = "3.4"
    width_mhz = read_optional_number(fields, "chanbw")
    return MapInterface(band=band, channel=channel, width_mhz=width_mhz, inferred_from=evidence)


def _monitor_of(document: JsonObject) -> JsonObject:
    return object_or_empty(object_or_empty(document.get("lqm")).get("info"))


def _read_neighbours(document: JsonObject, node: str, findings: Findings) -> list[Neighbour] | None:
    """Return the links in ``link_info`` or, if the file lacks it, those that the monitor tracks."""
    monitor = _monitor_of(document)
    if "link_info" not in document and "trackers" not in monitor:
        return None
    with error_context(None, "lqm", "info"):
        now = read_optional_number(monitor, "now")
        trackers = {}
        for key, tracker in _entries(monitor, "trackers").items():
            with error_context(None, "trackers", key):
                last_seen = read_optional_number(tracker, "lastseen")
            is_lost = bool(now and last_seen is not None and now - last_seen > _LOST_AFTER_SECONDS)
            address = str(tracker.get("ip") or tracker.get("canonical_ip") or key)
            trackers[key] = Neighbour(
                place=f"lqm.info.trackers.{key}",
                address=address,
                name=_clean_host_name(tracker.get("hostname"), address),
                fields={},
                tracker=tracker,
                is_lost=is_lost,
            )
    if "link_info" not in document:
        return list(trackers.values())

    links = _entries(document, "link_info")
    tracker_of_link = _match_trackers(links, trackers)
    neighbours = []
    for address, fields in links.items():
        tracked = trackers.pop(tracker_of_link[address]) if address in tracker_of_link else None
        name = _clean_host_name(fields.get("hostname"), address)
        neighbours.append(
            Neighbour(
                place=f"link_info.{address}",
                address=address,
                name=name or (tracked.name if tracked else None),
                fields=fields,
                tracker=tracked.tracker if tracked else {},
                is_lost=tracked.is_lost if tracked else False,
            )
        )
    for tracked in trackers.values():
        label = f"{node} - {tracked.name or tracked.address}"
        findings.leave_out("link", "known to the link monitor, but not to the routing", label)
    return neighbours


def _match_trackers(links: dict[str, JsonObject], trackers: dict[str, Neighbour]) -> dict[str, str]:
    """Return the key of each link's tracker, by the link's address.

    Under Babel that address is the neighbour's ``canonical_ip``, and under OLSR its ``ip``. The
    host name is the last resort. All links to one neighbour share its canonical address and its
    name, so a match on those must not contradict the link's type.
    """
    index = TrackerIndex()
    # The trackers that are added last are preferred, so the lost ones come first.
    for key in sorted(trackers, key=lambda key: not trackers[key].is_lost):
        tracked = trackers[key]
        index.add(key, tracked.tracker, ip=tracked.address, name=tracked.name)

    matches: dict[str, str] = {}
    for identifier in Identifier:
        for address, fields in links.items():
            if address in matches:
                continue
            value: str | None = address
            if identifier is Identifier.NAME:
                value = _clean_host_name(fields.get("hostname"), address)
            tracker_key = index.take(identifier, value, fields) if value else None
            if tracker_key is not None:
                matches[address] = tracker_key
    return matches


def _entries(parent: JsonObject, key: str) -> dict[str, JsonObject]:
    """Return the objects that stand under a key by their addresses. Lua writes none as ``[]``."""
    entries = parent.get(key) or {}
    if not isinstance(entries, dict):
        raise InputError(f"must hold keys and values, not {quote_value(entries)}", (key,))
    for address, entry in entries.items():
        if not isinstance(entry, dict):
            raise InputError(f"must hold keys and values, not {quote_value(entry)}", (key, address))
    return entries


def _clean_host_name(value: Any, address: str) -> str | None:
    """Return a node's name. Where the name service failed, the file repeats the address."""
    match = _HOST_NAME.match(value.strip()) if isinstance(value, str) else None
    return match[1] if match and match[1] not in ("", address) else None
