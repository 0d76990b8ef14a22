"""The reader of AREDN meshes, which joins the nodes' sysinfo files into one network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from optmesh.base.errors import error_context
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, WIFI_BANDS
from optmesh.readers.interfaces import MapInterface, medium_of_interface
from optmesh.readers.maps.aredn_node import ArednNode, Neighbour, count_neighbours, read_node
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.dumps import (
    BABEL_COST_PER_ETX,
    BABEL_DEAD_COST,
    DEAD_ETX,
    assume_medium,
    make_olsr_cost_cells,
    remark_on_unknown_media,
)
from optmesh.readers.maps.field_values import read_optional_number
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.json_values import (
    JsonObject,
    object_or_empty,
    require_objects,
)
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, fields_except
from optmesh.readers.words import interpret_link

_READ_LINK_KEYS = ("hostname", "linkType", "olsrInterface", "interface", "linkCost")
_READ_TRACKER_KEYS = (
    "hostname",
    "ip",
    "canonical_ip",
    "type",
    "device",
    "lat",
    "lon",
    "model",
    "lastseen",
    "blocked",
    "user_blocks",
    "tx_bitrate",
    "rx_bitrate",
    "txcost",
    "rxcost",
    "babel_metric",
)


def is_sysinfo(value: Any) -> bool:
    """Return whether parsed JSON is an AREDN node's sysinfo, or a list of them."""
    document = object_or_empty(value[0] if isinstance(value, list) and value else value)
    return "node" in document and "api_version" in document


def read_sysinfo(files: Sequence[MapFile[Any]]) -> RawMap:
    """Read the files of any number of nodes. A neighbour that has no file is a router too."""
    findings = Findings()
    mesh = _Mesh(_read_nodes(files, findings), findings)
    remarks = [
        "A node has one radio unless its links show more, and is a gateway if it has mesh_gateway "
        "set.",
        *remark_on_unknown_media(mesh.links),
    ]
    if any(row.cells.get("width_mhz", DEFAULT_WIDTH_MHZ) < DEFAULT_WIDTH_MHZ for row in mesh.links):
        remarks.append(
            "Some channels are narrower than 20 MHz. That does not lower the rates of their links, "
            "so set --rate to what such a link carries."
        )
    return RawMap(
        format_name="AREDN's sysinfo",
        routers=mesh.router_rows(),
        links=mesh.links,
        findings=findings,
        remarks=remarks,
    )


def _read_nodes(files: Sequence[MapFile[Any]], findings: Findings) -> dict[str, ArednNode]:
    """Return the nodes by their names in lower case, since the name service ignores case."""
    nodes: dict[str, ArednNode] = {}
    router_count = link_count = 0
    for file in files:
        is_list = isinstance(file.content, list)
        with file.context():
            documents = require_objects(file.content) if is_list else [file.content]
        router_count += len(documents)
        link_count += sum(map(count_neighbours, documents))
        check_map_size(routers=router_count, links=link_count)
        for index, document in enumerate(documents):
            place = [index] if is_list else []
            with error_context(file.source, *place):
                node = read_node(document, findings)
            if node.name.casefold() in nodes:
                description = "described a second time (the first is kept)"
                findings.leave_out("router", description, file.locate(node.name))
                continue
            if node.neighbours is None:
                findings.note("router", "saved without link_info, so without links", node.name)
            row = replace(node.row, place=f"node {node.name}", source=file.source)
            nodes[node.name.casefold()] = replace(node, row=row)
    return nodes


class _Mesh:
    """The links of all nodes, and the routers at their ends."""

    def __init__(self, nodes: dict[str, ArednNode], findings: Findings) -> None:
        self.links: list[Row] = []
        self._nodes = nodes
        self._findings = findings
        self._routers = {key: node.row for key, node in nodes.items()}
        self._radios: dict[str, list[MapInterface]] = {}
        self._name_at: dict[str, str] = {}
        for node in nodes.values():
            for neighbour in node.neighbours or ():
                if neighbour.name is not None:
                    self._name_at.setdefault(neighbour.address, neighbour.name)
        for node in nodes.values():
            self._name_at.update(dict.fromkeys(node.addresses.values(), node.name))
        for node in nodes.values():
            self._add_links(node)

    def router_rows(self) -> list[Row]:
        """Return the routers, each with its radios and its current channels."""
        rows = []
        for key, row in self._routers.items():
            radios = self._radios.get(key, [])
            channels = [radio.channel for radio in radios if radio.band in WIFI_BANDS]
            widths = {radio.width_mhz for radio in radios}
            rows.append(
                row.with_cells(
                    radios=len(radios) or None,
                    interfaces=radios or None,
                    current_channels=list(dict.fromkeys(channels)) or None,
                    width_mhz=widths.pop() if len(widths) == 1 else None,
                )
            )
        return rows

    def _add_links(self, node: ArednNode) -> None:
        neighbours = node.neighbours or []
        rows = [self._link_row(node, neighbour) for neighbour in neighbours]
        is_radio = [interpret_link(row).medium in ("radio", None) for row in rows]
        names = [
            row.cells.get("source_interface")
            for row, over_radio in zip(rows, is_radio, strict=True)
            if over_radio
        ]
        radio = self._add_own_radios(node, list(dict.fromkeys(filter(None, names))))

        for neighbour, row, over_radio in zip(neighbours, rows, is_radio, strict=True):
            if neighbour.is_lost:
                label = f"{node.name} - {row.text('target')}"
                self._findings.leave_out("link", "not heard for over ten minutes", label)
                continue
            meaning = interpret_link(row)
            if meaning.is_live and meaning.medium != "tunnel":
                self._add_neighbour(row, neighbour, radio if over_radio else None)
            if over_radio and radio is not None:
                channel = radio.channel if radio.band in WIFI_BANDS else None
                self.links.append(
                    row.with_cells(band=radio.band, channel=channel, width_mhz=radio.width_mhz)
                )
            else:
                self.links.append(row)

    def _add_own_radios(self, node: ArednNode, names: Sequence[str]) -> MapInterface | None:
        """Record a node's radios, and return the one that all its radio links use, if known."""
        key = node.name.casefold()
        if len(names) > 1:
            # The file gives one channel, and does not say which radio has it.
            self._findings.note("router", "with several radios, on unknown channels", node.name)
            self._radios[key] = [
                MapInterface(name=name, address=node.addresses.get(name)) for name in names
            ]
            return None
        if node.radio is not None:
            name = names[0] if names else None
            self._radios[key] = [
                replace(node.radio, name=name, address=node.addresses.get(name or ""))
            ]
        return node.radio

    def _add_neighbour(self, link: Row, neighbour: Neighbour, radio: MapInterface | None) -> None:
        """Add a neighbour that has no file. A radio link shows that it has the same channel."""
        name = link.text("target")
        key = name.casefold()
        if key in self._nodes:
            other = self._nodes[key].radio
            if radio and other and (radio.band, radio.channel) != (other.band, other.channel):
                label = f"{link.text('source')} - {name}"
                self._findings.note("link", "by radio between nodes on different channels", label)
            return
        if key not in self._routers:
            self._findings.note("router", "without a file, known only as a neighbour", name)
            row = ROUTER_COLUMNS.make_row(link.place, {}, id=name)
            self._routers[key] = replace(row, source=link.source)
            check_map_size(routers=len(self._routers))
        details = {part: neighbour.tracker.get(part) for part in ("lat", "lon", "model")}
        self._routers[key] = self._routers[key].with_cells(**details)
        if radio is not None:
            radios = self._radios.setdefault(key, [])
            if all((each.band, each.channel) != (radio.band, radio.channel) for each in radios):
                evidence = "a neighbour's channel"
                radios.append(
                    replace(radio, name=None, address=neighbour.address, inferred_from=evidence)
                )

    def _find_neighbour(self, neighbour: Neighbour) -> str:
        """Return a neighbour's id: by its name if that has a file, and else by its address."""
        name = neighbour.name or ""
        if name.casefold() not in self._nodes:
            name_at_address = self._name_at.get(neighbour.address, neighbour.address)
            if not name or name_at_address.casefold() in self._nodes:
                name = name_at_address
        known = self._routers.get(name.casefold())
        return known.text("id") if known else name

    def _link_row(self, node: ArednNode, neighbour: Neighbour) -> Row:
        fields, tracker = neighbour.fields, neighbour.tracker
        names = (fields.get("olsrInterface"), fields.get("interface"), tracker.get("device"))
        interface = next((str(name) for name in names if name), "")
        word = str(fields.get("linkType") or tracker.get("type") or "")
        with error_context(node.row.source, neighbour.place):
            cells = make_olsr_cost_cells(read_optional_number(fields, "linkCost"))
            if not cells:
                cells = _make_babel_cost_cells(tracker, is_radio=word.upper() == "RF")
        is_blocked = tracker.get("blocked") is True or tracker.get("user_blocks") is True
        cells["status"] = "disabled" if is_blocked else "active"
        rates = {"tx_rate": tracker.get("tx_bitrate"), "rx_rate": tracker.get("rx_bitrate")}
        row = LINK_COLUMNS.make_row(
            neighbour.place,
            rates | fields_except(fields, *_READ_LINK_KEYS),
            source=node.name,
            target=self._find_neighbour(neighbour),
            type=word,
            source_interface=interface,
            source_address=node.addresses.get(interface),
            target_address=neighbour.address,
            **cells,
        )
        unread = (f"lqm.{key}" for key in fields_except(tracker, *_READ_TRACKER_KEYS))
        row = replace(row.with_unread(*unread), source=node.row.source)

        if word.upper() == "XLINK":
            # A cross link runs over other equipment, and takes none of the node's airtime.
            return assume_medium(row, "cable", "the type XLINK", self._findings)
        medium = medium_of_interface(interface)
        if word.upper() in ("", "SUPER") and medium is not None:
            return assume_medium(row, medium, "the interface's name", self._findings)
        return row


def _make_babel_cost_cells(tracker: JsonObject, *, is_radio: bool) -> dict[str, Any]:
    """Return the cells for Babel's costs. By radio, each is 256 / that direction's quality."""
    receive = read_optional_number(tracker, "rxcost")
    send = read_optional_number(tracker, "txcost")
    if not receive or not send:
        return {}
    if max(receive, send) >= BABEL_DEAD_COST:
        return {"etx": DEAD_ETX}
    cells = {"metric": read_optional_number(tracker, "babel_metric"), "metric_name": "Babel"}
    if is_radio:
        cells["quality"] = min(1, BABEL_COST_PER_ETX / receive)
        cells["reverse_quality"] = min(1, BABEL_COST_PER_ETX / send)
    return cells
