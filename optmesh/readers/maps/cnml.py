"""The reader of CNML, the Community Network Markup Language, in which guifi.net exports a zone.

A ``node`` is a site. It has devices, a device has radios, and both have interfaces, under which
the links stand. Each link is listed under both of its ends, with the same id. A node becomes one
router, which has the radios of all its devices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from optmesh.base.errors import InputError
from optmesh.network.channels import band_of_channel, band_of_frequency, channel_of_frequency
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.community_rows import UNTYPED
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, fields_except
from optmesh.readers.words import interpret_link, is_live_status

# guifi.net gives a channel's number at 2.4 GHz, and its frequency at 5 GHz. These two values stand
# for a channel that the radio chooses itself.
_BAND_OF_AUTOMATIC_CHANNEL = {"0": "2.4", "5000": "5"}
_BAND_OF_PROTOCOL = {
    "802.11a": "5",
    "802.11ac": "5",
    **dict.fromkeys(("802.11b", "802.11g", "802.11bg", "802.11g+"), "2.4"),
}
_MAX_CHANNEL_DIGITS = 5  # No channel's frequency in MHz has more digits.
_LOWEST_FREQUENCY_MHZ = 1000  # A smaller value is a channel's number.
# The attributes of a node that only count its elements.
_COUNTERS = ("access_points", "clients", "devices", "links", "services")
_READ_LINK_ATTRIBUTES = (
    "id",
    "link_type",
    "link_status",
    "linked_node_id",
    "linked_device_id",
    "linked_interface_id",
)
_READ_ATTRIBUTES = {
    "device": ("id", "type", "status", "name"),
    "radio": ("id", "device_id", "channel", "protocol"),
    "interface": ("id", "mac", "ipv4"),
}


@dataclass(frozen=True, kw_only=True)
class _LinkEnd:
    """A ``link`` element, with the id of the node and the elements that it stands under."""

    node_id: str
    device: Element
    radio: MapInterface | None
    interface: Element
    link: Element


def is_cnml(root: Element) -> bool:
    return root.tag == "cnml"


def read_cnml(root: Element) -> RawMap:
    """Read the nodes of all zones, and the links between different nodes."""
    nodes = list(root.iter("node"))
    check_map_size(routers=len(nodes), links=sum(1 for _ in root.iter("link")))
    findings = Findings()
    for zone in root.iter("zone"):
        findings.skip("element", zone.tag)

    ends_of_link: dict[tuple[str, ...], list[_LinkEnd]] = {}
    for number, node in enumerate(nodes, start=1):
        if not node.get("id"):
            raise InputError(f"node {number}, id: is required")
        for end in _list_link_ends(node, findings):
            linked = sorted([end.node_id, end.link.get("linked_node_id", "")])
            ends_of_link.setdefault((end.link.get("id", ""), *linked), []).append(end)

    links = []
    channels_of: dict[str, dict[MapInterface, int | None]] = {}
    for (link_id, first_node, second_node), ends in ends_of_link.items():
        if first_node == second_node:
            findings.leave_out("link", "between the devices of one node", f"link {link_id}")
            continue
        row = _make_link_row(ends, findings)
        links.append(row)
        for end in ends:
            if end.radio is not None and interpret_link(row).is_live:
                channels_of.setdefault(end.node_id, {})[end.radio] = row.cells.get("channel")

    routers = [
        _make_router_row(node, channels_of.get(node.attrib["id"], {}), findings) for node in nodes
    ]
    remarks = ["Each node is one router, with the radios of all its working devices."]
    if not ends_of_link:
        remarks.insert(0, 'guifi.net lists links only in the export of a zone called "detail".')
    return RawMap(
        format_name="CNML",
        routers=routers,
        links=links,
        findings=findings,
        remarks=remarks,
        is_community_map=True,
    )


def _is_live(element: Element, findings: Findings | None = None) -> bool:
    """Return whether the status of a node, device or service says that it is in use."""
    return is_live_status(element.get("status", "").strip(), element.tag, findings)


def _list_link_ends(node: Element, findings: Findings) -> Iterator[_LinkEnd]:
    for device in node.iterfind("device"):
        holders: list[tuple[Element, MapInterface | None]] = [
            (radio, _read_radio(device, radio, findings)) for radio in device.iterfind("radio")
        ]
        for holder, radio in [*holders, (device, None)]:
            for interface in holder.iterfind("interface"):
                for link in interface.iterfind("link"):
                    yield _LinkEnd(
                        node_id=node.attrib["id"],
                        device=device,
                        radio=radio,
                        interface=interface,
                        link=link,
                    )


def _read_radio(device: Element, radio: Element, findings: Findings | None = None) -> MapInterface:
    """Read a radio, which is named by its device's id and its own number within the device."""
    name = f"{device.get('id')}/{radio.get('id')}"
    text = radio.get("channel", "").strip()
    band = _BAND_OF_AUTOMATIC_CHANNEL.get(text)
    channel = None
    if band is None and text.isdecimal() and len(text) <= _MAX_CHANNEL_DIGITS:
        number = int(text)
        if number >= _LOWEST_FREQUENCY_MHZ:
            band, channel = band_of_frequency(number), channel_of_frequency(number)
        elif band_of_channel(number) is not None:
            band, channel = band_of_channel(number), number
    if band is not None:
        return MapInterface(name=name, band=band, channel=channel)
    if text and findings is not None:
        findings.leave_out("channel", "that cannot be read", f"{text} of radio {name}")
    band = _BAND_OF_PROTOCOL.get(radio.get("protocol", "").strip().casefold())
    return MapInterface(
        name=name, band=band, inferred_from="the radio's protocol" if band else None
    )


def _make_link_row(ends: Sequence[_LinkEnd], findings: Findings) -> Row:
    """Make one row from the listings of a link. It has only one if it leaves the zone."""
    near = ends[0]
    place = f"link {near.link.get('id', 'without an id')}"
    target = near.link.get("linked_node_id")
    if not target:
        raise InputError(f"{place}, linked_node_id: is required")
    far = next((end for end in ends if end.node_id != near.node_id), None)

    cells: dict[str, object] = {}
    for key, end in (("source", near), ("target", far)):
        if end is not None:
            cells[f"{key}_interface"] = None if end.radio is None else end.radio.name
            cells[f"{key}_address"] = end.interface.get("ipv4") or end.interface.get("mac")
    radios = [end.radio for end in ends if end.radio is not None]
    # A client has no channel of its own, and takes that of its access point.
    channels = {radio.channel for radio in radios} - {None}
    bands = {radio.band for radio in radios if radio.inferred_from is None} - {None}
    if len(channels) > 1 or len(bands) > 1:
        findings.note("link", "whose radios state different channels, so none is used", place)
    else:
        cells.update(channel=next(iter(channels), None), band=next(iter(bands), None))

    fields = fields_except(near.link.attrib, *_READ_LINK_ATTRIBUTES)
    row = LINK_COLUMNS.make_row(
        place,
        fields,
        source=near.node_id,
        target=target,
        type=near.link.get("link_type") or UNTYPED,
        status=near.link.get("link_status"),
        **cells,
    )
    for status in {end.link.get("link_status") for end in ends} - {near.link.get("link_status")}:
        is_live_status(status, "link", findings)  # The row holds only one listing's status.
    # A link works only if both of its listings and both of its devices do.
    for end in ends:
        for status in (end.link.get("link_status"), end.device.get("status")):
            if (
                interpret_link(row).is_live
                and not interpret_link(row.with_cells(status=status)).is_live
            ):
                row = row.with_cells(status=status)
    return row


def _make_router_row(
    node: Element, channel_of_radio: dict[MapInterface, int | None], findings: Findings
) -> Row:
    """Make a node's row. ``channel_of_radio`` has those of its radios that carry a live link."""
    label = node.get("title") or node.attrib["id"]
    is_live = _is_live(node)
    devices = []
    for device in node.iterfind("device"):
        if _is_live(device, findings if is_live else None):
            devices.append(device)
        elif is_live:
            description = f"with the status {device.get('status')!r}"
            findings.leave_out("device", description, device.get("title") or label)
    radios = [
        _read_radio(device, radio) for device in devices for radio in device.iterfind("radio")
    ]
    models = [device.get("name") for device in devices if device.find("radio") is not None]
    channels = [channel for channel in channel_of_radio.values() if channel is not None]
    row = ROUTER_COLUMNS.make_row(
        f"node {node.attrib['id']}",
        fields_except(node.attrib, *_COUNTERS),
        gateway=is_live and _has_uplink(devices, label, findings),
        radios=len(radios) or None,
        interfaces=radios or None,
        model=models[0] if len(models) == 1 else None,
        current_channels=list(dict.fromkeys(channels)) or None,
    )
    unread = {
        f"{element.tag}.{name}": None
        for element in node.iter()
        if element.tag in _READ_ATTRIBUTES
        for name in element.attrib
        if name not in _READ_ATTRIBUTES[element.tag]
    }
    if len(models) > 1 and any(models):
        unread["device.name"] = None
    return row.with_unread(*unread)


def _has_uplink(devices: Sequence[Element], label: str, findings: Findings) -> bool:
    """Return whether a node has a DSL router, or a web proxy that offers the Internet."""
    evidence = []
    for device in devices:
        device_type = device.get("type", "")
        if device_type.casefold() == "adsl":
            evidence.append("an ADSL device")
        elif device_type.casefold() != "radio":
            findings.skip("device type", device_type or UNTYPED)
        for service in device.iterfind("service"):
            if service.get("type", "").casefold() == "proxy" and _is_live(service, findings):
                evidence.append("a proxy service")
            else:
                findings.skip("service", service.get("type") or UNTYPED)
    if evidence:
        findings.note("router", f"taken to have an uplink because of {evidence[0]}", label)
    return bool(evidence)
