"""Turning the routers that a file lists into ``Node`` records, and finding them by id or name."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from optmesh.base.errors import InputError, make_printable, quote_value
from optmesh.base.parsing import read_flag
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.readers.bands import to_channel_number
from optmesh.readers.maps.columns import parse_channel_list
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.positions import Position, read_positions
from optmesh.readers.quantities import NumberParser, list_converted_units, make_number_parser
from optmesh.readers.router_finder import RouterFinder
from optmesh.readers.router_ids import identify_routers
from optmesh.readers.rows import Row
from optmesh.readers.vocabulary import GATEWAY
from optmesh.readers.words import interpret_router

# An IPv4 address, an IPv6 or MAC address with colons, or a MAC address without them.
_NETWORK_ADDRESS = re.compile(r"(\d+\.){3}\d+|[\da-f]*(:[\da-f]*){2,}|[\da-f]{12}")
_DEMAND_KEYS = ("uplink_mbps", "downlink_mbps")
_NUMBER_KEYS = ("radios", *_DEMAND_KEYS, "gateway_mbps")
_MAX_NAME_LENGTH = 200


class Routers:
    """The distinct online routers of a map.

    Owners, contacts and addresses are never copied, since a ``Node`` has no field for them.

    Attributes
    ----------
    nodes
        The online routers by their ids, in the order of the file.
    rows
        The row of each online router, by its id.
    offline
        The ids of the routers that were left out because they are offline.
    """

    def __init__(self, raw_map: RawMap, *, has_interfaces: bool = False) -> None:
        rows, self.offline = identify_routers(raw_map)
        self.rows = rows
        parsers = {key: make_number_parser(list(rows.values()), key) for key in _NUMBER_KEYS}
        positions = read_positions(rows, raw_map)
        self.nodes = {
            router: _build_node(router, row, positions.get(router, {}), parsers, has_interfaces)
            for router, row in rows.items()
        }
        for router in rows:
            self._convert_frequencies(router, raw_map.findings)
            self._note_doubtful_cells(router, raw_map.findings)

        self._stated_ids = {router for router, row in rows.items() if "id" in row.cells}
        self._found: dict[str, str | None] = {}
        self._finder = RouterFinder(self.nodes.values())
        for router, row in rows.items():
            for alias in _list_aliases(row):
                self._finder.add_alias(router, alias)

    def find(self, name: str) -> str | None:
        """Return the id of the online router that a name refers to, or None if there is none.

        An id that the file states matches first. After that, ids, names and addresses match
        regardless of case, spacing and leading zeros, and an exact match is preferred. If several
        routers match equally well, an InputError is raised.
        """
        if name in self._stated_ids:
            return name if name in self.nodes else None
        if name in self.offline:
            return None
        if name not in self._found:
            self._found[name] = self._finder.search(name)
        return self._found[name]

    def require(self, name: str) -> str:
        """Like ``find``, but raise an InputError that suggests a name if no router matches."""
        router = self.find(name)
        if router is None and name in self.offline:
            raise InputError(f"the router {quote_value(name)} is marked as offline")
        if router is None:
            raise self._finder.unknown_name_error("online router", name)
        return router

    def label(self, router: str) -> str:
        """Return what the summary calls a router: its name, or its id if it has no name."""
        return self.nodes[router].name or router

    def link_label(self, ends: tuple[str, str]) -> str:
        """Return what the summary calls the link between two routers."""
        return f"{self.label(ends[0])} - {self.label(ends[1])}"

    def _convert_frequencies(self, router: str, findings: Findings) -> None:
        """Replace the frequencies among a router's channels by the channels' numbers."""
        node = self.nodes[router]
        numbered = _number_channels(node)
        if numbered:
            description = "with a frequency for a channel, which was turned into its number"
            findings.note("router", description, self.label(router))
            self.nodes[router] = node.model_copy(update=numbered)

    def _note_doubtful_cells(self, router: str, findings: Findings) -> None:
        """Point out a gateway that only a folder marks, and rates in a unit other than Mb/s."""
        row = self.rows[router]
        if self.nodes[router].gateway and row.folders and not is_gateway(replace(row, folders=())):
            description = "marked as a gateway only by the name of a folder or layer"
            findings.note("router", description, self.label(router))
        for unit in list_converted_units(row):
            description = f"with a rate in {unit}, converted to Mb/s"
            findings.note("router", description, self.label(router))


def _build_node(
    router: str,
    row: Row,
    position: Position,
    parsers: Mapping[str, NumberParser],
    has_interfaces: bool,
) -> Node:
    """Build a router's record from its row. Only the fields that the row states are set.

    A router that ``has_interfaces`` may have no radio, or two on one channel. A ``Node`` cannot say
    either, so that is left in the row.
    """
    values: dict[str, Any] = {"id": router, **position}
    if "name" in row.cells:
        name = make_printable(row.text("name"))[:_MAX_NAME_LENGTH].strip()
        if name and name != router:
            values["name"] = name
    values["gateway"] = is_gateway(row)
    for key in _number_keys_to_read(row):
        value = _read_quantity(row, key, parsers[key])
        if value is not None:
            values[key] = value
    for key in CHANNEL_KEYS:
        channels = row.read(key, parse_channel_list)
        if channels:
            values[key] = channels
    if has_interfaces:
        if values.get("radios") == 0:
            del values["radios"]
        if "current_channels" in values:
            values["current_channels"] = list(dict.fromkeys(map(str, values["current_channels"])))
    try:
        return Node(**values)
    except InputError as error:
        faulty_key = str(error.place[0]) if error.place else "id"
        raise row.error(faulty_key, error.cause) from None


def _number_channels(node: Node) -> dict[str, tuple[int | str, ...]]:
    """Return those of a router's lists of channels that hold frequencies, with numbers instead."""
    numbered = {}
    for key in CHANNEL_KEYS:
        labels = getattr(node, key) or ()
        numbers = tuple(dict.fromkeys(map(to_channel_number, labels)))
        if numbers != labels:
            numbered[key] = numbers
    return numbered


def is_gateway(row: Row) -> bool:
    """Return whether a row's cell ``gateway``, its ``uplink`` or its words mark it as a gateway."""
    # An address in this cell says which gateway the router uses, and not that it is one.
    holds_address = _NETWORK_ADDRESS.fullmatch(row.lowercase_text("gateway"))
    if not holds_address and row.read("gateway", read_flag):
        return True
    if _uplink_is_a_flag(row) and row.read("uplink_mbps", read_flag):
        return True
    return interpret_router(row).type == GATEWAY


def _uplink_is_a_flag(row: Row) -> bool:
    """Return whether the cell ``uplink`` holds a word, such as "yes", in place of a demand."""
    text = row.lowercase_text("uplink_mbps")
    return text.isalpha() and text != "inf"


def _number_keys_to_read(row: Row) -> list[str]:
    """Return the keys of those numeric cells of a row that describe the router."""
    if "radios_used" in row.cells:
        # The row is from a plan that optmesh exported, so its rates are results, not demands.
        return ["radios"]
    keys = list(_NUMBER_KEYS)
    if _uplink_is_a_flag(row):
        keys.remove("uplink_mbps")
    return keys


def _read_quantity(row: Row, key: str, parse_number: NumberParser) -> Any:
    """Read a numeric cell in the form that ``Node`` takes. A demand of d becomes [0, d]."""
    cell = row.cells.get(key)
    if isinstance(cell, list | dict):
        return cell  # JSON can state [lower, upper] or {"up": ..., "down": ...} directly.
    number = row.read(key, parse_number)
    if number is not None and key in _DEMAND_KEYS:
        return [0, number]
    return number


def _list_aliases(row: Row) -> list[str]:
    """Return a router's addresses, and its name before that is shortened for its ``Node``."""
    aliases = []
    if "name" in row.cells:
        aliases.append(row.text("name"))
    addresses = row.cells.get("local_addresses")
    if isinstance(addresses, list):
        aliases += [str(address) for address in addresses]
    return aliases
