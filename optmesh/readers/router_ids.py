"""Giving each listed router a unique id, and leaving out those that are offline or repeated."""

from collections import Counter
from typing import NamedTuple

from optmesh.base.errors import quote_value
from optmesh.readers.maps.columns import POSITION_KEYS, ROUTER_DETAIL_KEYS
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.rows import Row, fields_except
from optmesh.readers.statuses import note_offline_names, resolve_statuses
from optmesh.readers.vocabulary import DEMAND
from optmesh.readers.words import interpret_router


class IdentifiedRouters(NamedTuple):
    """The row of each online router by its unique id, and the ids of the offline routers."""

    online: dict[str, Row]
    offline: set[str]


def identify_routers(raw_map: RawMap) -> IdentifiedRouters:
    """Decide which rows are distinct online routers, and give each of them an id.

    A row without an id uses its name as the id, and a row with neither is called ``site-N`` after
    its place in the list. Two rows describe the same router if they have the same id or, without an
    id, the same name and position. Rows that share only a name are different routers, and the
    later ones are called "Roof (2)", "Roof (3)" and so on.
    """
    rows = resolve_statuses(_list_router_rows(raw_map), "router", raw_map.findings)
    superseded = _find_superseded_rows(rows)
    namer = _UniqueNamer(rows)
    online: dict[str, Row] = {}
    offline: dict[str, str] = {}  # For each name, its entry in the summary.
    by_name_and_position: dict[tuple[str, str], Row] = {}
    for number, row in enumerate(rows, start=1):
        key = _identifying_key(row)
        name = row.text(key) if key in row.cells else f"site-{number}"
        if number in superseded:
            description = "listed a second time, in a folder that is not live"
            raw_map.findings.leave_out("router", description, f"{name} ({row.location})")
            continue
        meaning = interpret_router(row, raw_map.findings)
        if not meaning.is_live:
            offline[name] = meaning.explain(name)
            continue

        has_id = "id" in row.cells
        position = _position_text(row)
        earlier_row = online.get(name) if has_id else by_name_and_position.get((name, position))
        if earlier_row is not None:
            _leave_out_repeated_row(raw_map, name, row, earlier_row)
            continue
        by_name_and_position[name, position] = row

        if name in online:
            name = namer.add_number(name, online)
            raw_map.findings.note("router", "renamed, because another has the same name", name)
        online[name] = row

    for name in sorted(offline):
        if name in online:
            raw_map.findings.note("router", "listed as both online and offline, and kept", name)
        else:
            raw_map.findings.leave_out("router", "marked as offline", offline[name])
    note_offline_names(list(online.values()), "router", raw_map.findings)
    return IdentifiedRouters(online=online, offline=offline.keys() - online.keys())


def _list_router_rows(raw_map: RawMap) -> list[Row]:
    """Return the rows that stand for routers. A table of links gets one row for each named end."""
    if raw_map.routers is None:
        place_of_router = {}
        for link in raw_map.links:
            for end in ("source", "target"):
                if end in link.cells:
                    place_of_router[link.text(end)] = link.place
        return [Row(place=place, cells={"id": router}) for router, place in place_of_router.items()]

    rows = []
    for row in raw_map.routers:
        if interpret_router(row).type == DEMAND:
            raw_map.findings.leave_out("site", "of the type demand, without a router", row.location)
        else:
            rows.append(row)
    return rows


def _find_superseded_rows(rows: list[Row]) -> set[int]:
    """Return the numbers, from 1, of the rows that give way to another row of the same router.

    Such a row says that the router is live, but lies in a folder that says otherwise. The other row
    says so without any contradiction.
    """
    if not any(row.folders for row in rows):
        return set()
    doubtful = {}
    certain = set()
    for number, row in enumerate(rows, start=1):
        key = _identifying_key(row)
        meaning = interpret_router(row)
        if key in row.cells and meaning.is_live:
            identity = (row.text(key), None if key == "id" else _position_text(row))
            if meaning.overrules_folder:
                doubtful[number] = identity
            else:
                certain.add(identity)
    return {number for number, identity in doubtful.items() if identity in certain}


def _position_text(row: Row) -> str:
    return str([row.cells.get(part) for part in POSITION_KEYS])


def _identifying_key(row: Row) -> str:
    """Return "name" for a row that has a name but no id, and "id" for any other row."""
    return "name" if "name" in row.cells and "id" not in row.cells else "id"


def _leave_out_repeated_row(raw_map: RawMap, name: str, row: Row, earlier_row: Row) -> None:
    """Record a second row of a router, or refuse it if it contradicts the first one."""
    cells, earlier_cells = (
        fields_except(listed.cells, *ROUTER_DETAIL_KEYS) for listed in (row, earlier_row)
    )
    if cells != earlier_cells and not raw_map.is_community_map:
        cause = (
            f"{quote_value(name)} is also at {earlier_row.location}, with other values; "
            "keep only one of the two"
        )
        raise row.error(_identifying_key(row), cause)
    raw_map.findings.leave_out("router", "listed a second time", name)


class _UniqueNamer:
    """Numbers the routers that share a name, and avoids every id and name that the file uses."""

    def __init__(self, rows: list[Row]) -> None:
        self._names_in_file = {
            row.text(key) for row in rows for key in ("id", "name") if key in row.cells
        }
        self._numbers_tried: Counter[str] = Counter()

    def add_number(self, name: str, assigned: dict[str, Row]) -> str:
        """Return the next free one of "name (2)", "name (3)" and so on."""
        while True:
            self._numbers_tried[name] += 1
            numbered = f"{name} ({self._numbers_tried[name] + 1})"
            if numbered not in assigned and numbered not in self._names_in_file:
                return numbered
