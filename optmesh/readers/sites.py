"""From the routers that a file lists to distinct routers that are online."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, make_printable, quote_value
from optmesh.base.parsing import read_flag
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.readers.maps.listing import Listing, channel_list, is_down
from optmesh.readers.maps.meshviewer import MESHVIEWER
from optmesh.readers.positions import positions_of
from optmesh.readers.rows import Row, number_reader

_GATEWAYS = {"pop", "gateway", "gw", "uplink"}
_ADDRESS = re.compile(r"(\d+\.){3}\d+|[\da-f]*(:[\da-f]*){2,}|[\da-f]{12}")
_NUMBERS = ("radios", "uplink_mbps", "downlink_mbps", "gateway_mbps")


class Sites:
    """Owners, contacts and addresses are never copied: a Node has no place for them."""

    def __init__(self, listing: Listing) -> None:
        self.nodes: dict[str, Node] = {}
        self.offline: set[str] = set()
        self._listing, self._findings = listing, listing.findings
        rows = self._online(list(self._routers()))
        numbers = {key: number_reader(list(rows.values()), key) for key in _NUMBERS}
        positions = positions_of(rows, listing)
        for router, row in rows.items():
            self.nodes[router] = _node(row, numbers, id=router, **positions.get(router, {}))
        self._aliases: dict[str, set[str]] = {}
        for router, row in rows.items():
            name = row.text("name") if "name" in row.cells else router
            addresses = row.cells.get("local_addresses")
            for alias in router, name, *map(str, addresses if isinstance(addresses, list) else ()):
                self._aliases.setdefault(_loosely(alias), set()).add(router)
        self._stated = {router for router, row in rows.items() if "id" in row.cells}

    def find(self, name: str) -> str | None:
        """By id; or else by name, in any case, and also without the zeros of 007."""
        if name in self._stated or name in self.offline:
            return name if name in self.nodes else None
        found = sorted(self._aliases.get(_loosely(name), ()))
        found = [r for r in found if name in (r, self.nodes[r].name)] or found
        if len(found) > 1:
            raise InputError(
                f"{len(found)} routers are named {quote_value(name)}; give an id: {found[0]}, ..."
            )
        return found[0] if found else None

    def require(self, name: str) -> str:
        if (router := self.find(name)) is None:
            known = [*self.nodes, *(node.name for node in self.nodes.values() if node.name)]
            raise InputError(describe_unknown("online router", name, known))
        return router

    def label(self, router: str) -> str:
        return self.nodes[router].name or router

    def _routers(self) -> Iterator[Row]:
        if self._listing.sites is None:
            links = self._listing.links
            ends = {k.text(key): k for k in links for key in ("source", "target") if key in k.cells}
            yield from (Row(link.place, {"id": router}) for router, link in ends.items())
        for row in self._listing.sites or ():
            if _word(row, "type") in ("demand", "demand site"):
                self._findings.leave_out("site", "of demand, without a router", row.place)
            else:
                yield row

    def _online(self, rows: list[Row]) -> dict[str, Row]:
        """By id. Routers without one go by their names, or else by their places in the list."""
        kept: dict[str, Row] = {}
        named: dict[tuple[str, str], Row] = {}
        uses: Counter[str] = Counter()
        taken = {row.text(key) for row in rows for key in ("id", "name") if key in row.cells}
        for at, row in enumerate(rows, 1):
            key = next((key for key in ("id", "name") if key in row.cells), None)
            router = row.text(key) if key else f"site-{at}"
            if is_down(row):
                self.offline.add(router)
                continue
            where = str([row.cells.get(part) for part in ("lat", "lon", "position", "x", "y")])
            first = kept.get(router) if key == "id" else named.get((router, where))
            if first and first.cells != row.cells and self._listing.format != MESHVIEWER:
                cause = (
                    f"{quote_value(router)} is also at {first.place}, with other values; keep one"
                )
                raise row.error(key or "id", cause)
            if first:
                self._findings.leave_out("router", "listed a second time", router)
                continue
            named[router, where], base = row, router
            while key != "id" and (router in kept or (router != base and router in taken)):
                uses[base] += 1
                router = f"{base} ({uses[base] + 1})"
            if router != base:
                self._findings.note("router", "renamed, since another has the name", router)
            elif router in kept:
                raise row.error(
                    "id", f"{quote_value(router)} is the name of a router without an id"
                )
            kept[router] = row
        for router in sorted(self.offline):
            if router in kept:
                self._findings.note("router", "listed as online and offline, and kept", router)
            else:
                self._findings.leave_out("router", "offline", router)
        self.offline -= kept.keys()
        return kept


def _node(row: Row, numbers: dict[str, Callable[[Any], float]], **values: Any) -> Node:
    if "name" in row.cells:
        name = make_printable(row.text("name"))[:200].strip()
        values["name"] = name if name and name != values["id"] else None
    # A gateway's address is where a router sends, and an uplink may be a plain yes.
    marked = not _ADDRESS.fullmatch(_word(row, "gateway")) and row.read("gateway", read_flag)
    uplink = _word(row, "uplink_mbps")
    if uplink.isalpha() and uplink != "inf":
        marked = marked or row.read("uplink_mbps", read_flag)
        numbers = {key: number for key, number in numbers.items() if key != "uplink_mbps"}
    values["gateway"] = bool(marked) or _word(row, "type") in _GATEWAYS
    for key, number in numbers.items():
        if "radios_used" in row.cells and key != "radios":
            continue
        value = row.cells.get(key)
        value = value if isinstance(value, list | dict) else row.read(key, number)
        values[key] = [0, value] if "link" in key and isinstance(value, float) else value
    values |= {key: row.read(key, channel_list) or None for key in CHANNEL_KEYS}
    try:
        return Node(**{key: value for key, value in values.items() if value is not None})
    except InputError as error:
        raise row.error(str((*error.place, "id")[0]), error.cause) from None


def _word(row: Row, key: str) -> str:
    return str(row.cells.get(key, "")).casefold()


def _loosely(name: str) -> str:
    return re.sub(r"^0+(?=\d+(\.0)?$)|(?<=\d)\.0$", "", " ".join(name.casefold().split()))
