"""Merging the rows with which several files describe the same router.

One file may give a router's links and another its position. Rows of the same file are never
compared here; ``optmesh.readers.router_ids`` deals with those.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

from optmesh.base.errors import InputError, error_context
from optmesh.base.parsing import read_flag, read_number
from optmesh.readers.maps.columns import POSITION_KEYS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.positions import FULL_CIRCLE, Position, read_stated_position
from optmesh.readers.rows import Row

_SAME_PLACE_M = 50.0  # Two positions that are further apart than this contradict each other.
_METRES_PER_DEGREE = 111_200
_LIST_KEYS = ("local_addresses", "interfaces")  # The lists of all files are joined.


def merge_routers(raw_map: RawMap) -> None:
    """Replace the rows of each router that several files list by one row, in place."""
    rows_of_file: dict[str | None, list[Row]] = {}
    for row in raw_map.routers or ():
        rows_of_file.setdefault(row.source, []).append(row)
    if len(rows_of_file) < 2:
        return

    index = _RouterIndex(raw_map.findings)
    new_ids = {}
    for source, rows in rows_of_file.items():
        with error_context(source):
            new_ids[source] = index.add_file(rows)
    raw_map.routers = [router.to_row() for router in index.routers]
    for number, link in enumerate(raw_map.links):
        renamed = new_ids.get(link.source)
        for end in ("source", "target"):
            if renamed and end in link.cells and link.text(end) in renamed:
                new_end = {end: renamed[link.text(end)]}
                raw_map.links[number] = raw_map.links[number].with_cells(**new_end)


class _Router:
    """A router, with everything that the files read so far say about it."""

    def __init__(self, row: Row) -> None:
        self._first_row = row
        self._place = row.place
        self._unread = dict.fromkeys(row.unread)
        self._folders = dict.fromkeys(row.folders)
        self._lists: dict[str, dict[str, Any]] = {}
        self.cells = dict(row.cells)
        self.id = _text(row, "id")
        self.name = _text(row, "name")
        self.position = _position(row)
        for key in _LIST_KEYS:
            self._extend_list(key, row.cells.get(key))

    def absorb(self, row: Row) -> list[str]:
        """Add the cells of a later file's row, and return the keys on which the two disagree."""
        cell_count = len(self.cells)
        conflicts = []
        position = _position(row)
        if self.position is None and not row.cells.keys().isdisjoint(POSITION_KEYS):
            self.position = position
            for key in POSITION_KEYS:
                self.cells.pop(key, None)
            self.cells |= {key: row.cells[key] for key in POSITION_KEYS if key in row.cells}
        elif _are_apart(self.position, position):
            conflicts.append("position")

        for key, cell in row.cells.items():
            if key in _LIST_KEYS and isinstance(cell, list):
                self._extend_list(key, cell)
            elif key in POSITION_KEYS:
                continue
            elif key not in self.cells:
                self.cells[key] = cell
            elif not _agree(self.cells[key], cell):
                if key == "gateway" and _parse(cell) == 1:
                    # Most programs write "no" for every router of whose uplink they know nothing.
                    self.cells[key] = cell
                if key in ("id", "name"):
                    # The links of the later file may call the router by this id or name.
                    self._extend_list("local_addresses", [row.text(key)])
                if key != "id":
                    conflicts.append(key)

        self.id = self.id or _text(row, "id")
        self.name = self.name or _text(row, "name")
        self._unread |= dict.fromkeys(row.unread)
        self._folders |= dict.fromkeys(row.folders)
        if len(self.cells) > cell_count:  # An error about a cell may then be about either row.
            self._place += f" (merged with {row.place} of {row.source})"
        return conflicts

    def to_row(self) -> Row:
        lists = {key: list(entries.values()) for key, entries in self._lists.items()}
        return replace(
            self._first_row,
            place=self._place,
            cells=self.cells | lists,
            unread=tuple(self._unread),
            folders=tuple(self._folders),
        )

    def _extend_list(self, key: str, entries: Any) -> None:
        if isinstance(entries, list):
            self._lists.setdefault(key, {}).update((repr(entry), entry) for entry in entries)


class _RouterIndex:
    """The routers of the files added so far, by their ids and by all else that identifies them."""

    def __init__(self, findings: Findings) -> None:
        self.routers: list[_Router] = []
        self._findings = findings
        self._by_id: dict[str, _Router] = {}
        self._by_alias: dict[str, set[_Router]] = {}

    def add_file(self, rows: list[Row]) -> dict[str, str]:
        """Add the routers of a file, and return the new id for each of its ids that changes."""
        # An alias that several routers of this file share identifies none of them.
        alias_counts = Counter(alias for row in rows for alias in _list_aliases(row))
        new_ids = {}
        added = []
        for row in rows:
            stated_id = _text(row, "id")
            router = self._find(row, alias_counts)
            if router is None:
                router = _Router(row)
                self.routers.append(router)
            else:
                self._merge(router, row)
            if router.id is not None and self._by_id.get(router.id, router) is not router:
                router.id = router.cells["id"] = f"{router.id} ({row.source})"
                description = "renamed, because another file uses its id for another router"
                self._findings.note("router", description, router.id)
            if stated_id is not None and router.id is not None and router.id != stated_id:
                new_ids[stated_id] = router.id
            added.append((router, row))

        for router, row in added:
            if router.id is not None:
                self._by_id.setdefault(router.id, router)
            for alias in _list_aliases(row):
                self._by_alias.setdefault(alias, set()).add(router)
        return new_ids

    def _find(self, row: Row, alias_counts: Counter[str]) -> _Router | None:
        """Return the router of an earlier file that a row describes, if there is one."""
        same_id = self._by_id.get(_text(row, "id") or "")
        if same_id is not None and not _is_another_router(same_id, row):
            return same_id
        for alias in _list_aliases(row):
            candidates = self._by_alias.get(alias, set())
            if len(candidates) == 1 and alias_counts[alias] == 1:
                (router,) = candidates
                if router is not same_id and not _are_apart(router.position, _position(row)):
                    return router
        return None

    def _merge(self, router: _Router, row: Row) -> None:
        label = router.name or router.id or row.place
        self._findings.note("router", "listed in several files, and merged", label)
        for key in router.absorb(row):
            outcome = "a yes counts" if key == "gateway" else "the first file counts"
            self._findings.note("router", f"on whose {key} the files disagree ({outcome})", label)


def _is_another_router(router: _Router, row: Row) -> bool:
    """Return whether a row with the id of a router nevertheless describes another one.

    Programs number the features of every layer from the start, so an id that is a number proves
    little: another name or another position outweighs it. Any other id yields only to both.
    """
    name = _text(row, "name")
    position = _position(row)
    have_names = name is not None and router.name is not None
    have_positions = position is not None and router.position is not None
    names_differ = have_names and _normalise(str(name)) != _normalise(str(router.name))
    are_apart = _are_apart(router.position, position)
    if (have_names and not names_differ) or (have_positions and not are_apart):
        return False
    if str(router.id).isdecimal():
        return names_differ or are_apart
    return names_differ and are_apart


def _list_aliases(row: Row) -> list[str]:
    """Return what identifies a row's router in another file: its id, name and addresses.

    An id that is a number is no alias. A router without any alias is known by its position.
    """
    router_id = _text(row, "id")
    aliases: list[str | None] = []
    if router_id is not None and not router_id.isdecimal():
        aliases.append(router_id)
    aliases.append(_text(row, "name"))
    addresses = row.cells.get("local_addresses")
    if isinstance(addresses, list):
        aliases += [str(address) for address in addresses]
    if not any(aliases):
        position = _position(row)
        if position is not None:
            aliases.append(str(position))
    return list(dict.fromkeys(_normalise(alias) for alias in aliases if alias))


def _text(row: Row, key: str) -> str | None:
    return row.text(key) if key in row.cells else None


def _normalise(name: str) -> str:
    return " ".join(name.casefold().split())


def _position(row: Row) -> Position | None:
    """Return a row's position, or None if it has none that is complete and readable."""
    with suppress(InputError):
        return read_stated_position(row)
    return None


def _are_apart(first: Position | None, second: Position | None) -> bool:
    """Return whether two positions are known, of the same sort, and not at the same place."""
    if first is None or second is None or first.keys() != second.keys():
        return False
    if "x" in first:
        return math.dist(list(first.values()), list(second.values())) > _SAME_PLACE_M
    # Over such short distances, the Earth is flat enough.
    lon_difference = math.remainder(first["lon"] - second["lon"], FULL_CIRCLE)
    east_degrees = lon_difference * math.cos(math.radians(first["lat"]))
    north_degrees = first["lat"] - second["lat"]
    return _METRES_PER_DEGREE * math.hypot(east_degrees, north_degrees) > _SAME_PLACE_M


def _agree(first: Any, second: Any) -> bool:
    """Return whether two cells say the same, as "yes" and true do, or "2" and 2.0."""
    return bool(first == second or _parse(first) == _parse(second))


def _parse(cell: Any) -> Any:
    for parse in (read_flag, read_number):
        with suppress(InputError):
            return parse(cell)
    return _normalise(str(cell))
