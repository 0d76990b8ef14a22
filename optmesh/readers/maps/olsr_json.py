"""The reader of what olsrd's plugin jsoninfo prints."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from optmesh.base.errors import InputError, error_context
from optmesh.readers.interfaces import MapInterface
from optmesh.readers.link_quality import (
    OLSR_DEAD_RAW_COST,
    OLSR_LOWEST_LIVE_QUALITY,
    OLSR_RAW_COST_PER_ETX,
)
from optmesh.readers.maps.columns import LINK_COLUMNS
from optmesh.readers.maps.dumps import DEAD_ETX, make_olsr_cost_cells
from optmesh.readers.maps.field_values import read_name, read_optional_number
from optmesh.readers.maps.formats import MapFile
from optmesh.readers.maps.json_values import JsonObject, list_of_objects, object_or_empty
from optmesh.readers.maps.olsr import OlsrDump, describe_interface, read_olsr
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.rows import Row, fields_except

T = TypeVar("T")

# No live ETX is above this, since olsrd gives worse links up. The lowest raw cost,
# that of Ethernet, is 102.
_HIGHEST_ETX = 100


class _LinkKeys(NamedTuple):
    """The keys under which the entries of a table of links have their ends and their cost."""

    source: str
    target: str
    cost: str


_LINK_KEYS = {
    "topology": _LinkKeys(source="lastHopIP", target="destinationIP", cost="tcEdgeCost"),
    "links": _LinkKeys(source="localIP", target="remoteIP", cost="linkCost"),
}
# For each table that is read: a key by which its entries are recognised.
_IDENTIFYING_KEYS = {
    "topology": "lastHopIP",
    "links": "remoteIP",
    "hna": "genmask",
    "mid": "aliases",
}


def is_jsoninfo(value: Any) -> bool:
    """Recognise jsoninfo by the keys of its tables, or by the clock that heads every answer."""
    document = object_or_empty(value)
    for table, key in _IDENTIFYING_KEYS.items():
        entries = document.get(table)
        if isinstance(entries, list) and entries and key in object_or_empty(entries[0]):
            return True
    return "systemTime" in document and "timeSinceStartup" in document


def read_jsoninfo(files: Sequence[MapFile[JsonObject]]) -> RawMap:
    """Read the answers of jsoninfo to ``/all``, or to requests for single tables."""
    return read_olsr(files, _parse_dump, "the output of OLSR's jsoninfo")


def _parse_dump(document: JsonObject) -> OlsrDump:
    check_map_size(links=sum(len(list_of_objects(document, table)) for table in _LINK_KEYS))
    dump = OlsrDump()
    scale = OLSR_RAW_COST_PER_ETX if _has_raw_costs(document) else 1
    if scale != 1:
        dump.remarks.append(
            f"Its costs are olsrd's raw ones, so they were divided by {scale:,} to give the ETX."
        )
    dump.topology = _read_links(document, "topology", scale)
    dump.links = _read_links(document, "links", scale)
    if "mid" in document:
        records = _read_table(document, "mid", _read_aliases)
        dump.aliases = [pair for pairs in records for pair in pairs]
    dump.interfaces = _read_table(document, "interfaces", _read_interface)

    config = object_or_empty(document.get("config"))
    for key in ("mainIp", "mainIpAddress"):
        if config.get(key):
            with error_context(None, "config"):
                dump.main_address = read_name(config, key)
    if "hna" in document:
        dump.networks = _read_table(document, "hna", _read_network)

    for name, section in fields_except(document, *_IDENTIFYING_KEYS, "interfaces").items():
        if section and isinstance(section, list | dict):
            dump.findings.skip_section(name, section)
    return dump


def _read_table(document: JsonObject, table: str, read: Callable[[JsonObject], T]) -> list[T]:
    """Read each entry of a table, so that an error names the entry."""
    values = []
    for index, entry in enumerate(list_of_objects(document, table)):
        with error_context(None, table, index):
            values.append(read(entry))
    return values


def _has_raw_costs(document: JsonObject) -> bool:
    """Return whether the costs are ETX × 1,024, as older versions print them."""
    costs = [cost for table in _LINK_KEYS for cost in _list_live_costs(document, table)]
    return bool(costs) and min(costs) > _HIGHEST_ETX


def _list_live_costs(document: JsonObject, table: str) -> list[float]:
    """Return the costs of a table's links, but for dead links, which look alike on both scales."""

    def read_cost(entry: JsonObject) -> float:
        for key in ("linkQuality", "neighborLinkQuality"):
            quality = read_optional_number(entry, key)
            if quality is not None and quality < OLSR_LOWEST_LIVE_QUALITY:
                return math.inf
        return read_optional_number(entry, _LINK_KEYS[table].cost) or math.inf

    costs = _read_table(document, table, read_cost)
    return [cost for cost in costs if cost < OLSR_DEAD_RAW_COST]


def _read_links(document: JsonObject, table: str, scale: int) -> list[Row] | None:
    if table not in document:
        return None
    keys = _LINK_KEYS[table]
    rows = []
    for index, entry in enumerate(list_of_objects(document, table)):
        with error_context(None, table, index):
            cost = read_optional_number(entry, keys.cost)
            cells = make_olsr_cost_cells(None if cost is None else cost / scale)
            cells["source"] = read_name(entry, keys.source)
            cells["target"] = read_name(entry, keys.target)
        cells["source_interface"] = entry.get("olsrInterface") or entry.get("ifName")
        if entry.get("currentLinkStatus", "SYMMETRIC") != "SYMMETRIC":
            cells["etx"] = DEAD_ETX  # OLSR routes only over links that work both ways.
        fields = fields_except(entry, *keys, "olsrInterface", "ifName", "currentLinkStatus")
        rows.append(LINK_COLUMNS.make_row(f"{table}[{index}]", fields, **cells))
    return rows


def _read_aliases(entry: JsonObject) -> list[tuple[str, str]]:
    """Read a record of the MID table. Newer versions put the main address under ``main``."""
    main = read_name(object_or_empty(entry.get("main")) or entry, "ipAddress")
    aliases = _read_table(entry, "aliases", lambda alias: read_name(alias, "ipAddress"))
    return [(main, alias) for alias in aliases]


def _read_network(entry: JsonObject) -> tuple[str, str]:
    length = read_optional_number(entry, "genmask")
    if length is None:
        raise InputError("is missing", ("genmask",))
    prefix = f"{read_name(entry, 'destination')}/{length:g}"
    return read_name(entry, "gateway"), prefix


def _read_interface(entry: JsonObject) -> MapInterface:
    """Read a local interface. Newer versions put its details under ``olsrInterface``."""
    details = object_or_empty(entry.get("olsrInterface")) or entry
    addresses = [details.get(key) for key in ("ipAddress", "ipv4Address", "ipv6Address")]
    is_wireless = details.get("wireless")
    return describe_interface(
        read_name(entry, "name"),
        next((address for address in addresses if isinstance(address, str) and address), None),
        is_wireless if isinstance(is_wireless, bool) else None,
    )
