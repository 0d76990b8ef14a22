"""The reader of tables of sites and tables of links, as text or as the sheets of a workbook.

A site is a router's location, and each row of a table of sites describes one router.
"""

from collections.abc import Sequence, Set
from typing import NamedTuple

from optmesh.base.errors import InputError, join_names
from optmesh.base.limits import MAX_LISTED_LINKS
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.table import Sheet, Table, read_sheets, require_table

_LINK_ENDS = ("source", "target")
_MAX_ROWS = MAX_LISTED_LINKS + 100  # This leaves room for a title and the header.
_MAX_NAMED_COLUMNS = 12  # The summary names at most this many of the columns that are not read.


class _Candidate(NamedTuple):
    """A sheet that could be read, with the keys that its header has."""

    sheet: Sheet
    keys: Set[str]


def read_tables(content: bytes | str) -> RawMap:
    """Read the text of one table, or the bytes of a workbook that may hold several."""
    sheets = read_sheets(content, [ROUTER_COLUMNS, LINK_COLUMNS], _MAX_ROWS)
    site_sheets, link_sheets = _choose_sheets(sheets)

    site_tables = []
    for sheet in site_sheets:
        table = sheet.find_table(ROUTER_COLUMNS, _describes_sites)
        if table is not None:
            site_tables.append(table)
    link_tables = [require_table([sheet], LINK_COLUMNS, _LINK_ENDS) for sheet in link_sheets]
    routers = [row for table in site_tables for row in table.rows]
    links = [row for table in link_tables for row in table.rows]
    check_map_size(routers=len(routers), links=len(links))

    if isinstance(content, bytes):
        format_name = "a workbook"
    elif site_tables:
        format_name = "a table of sites"
    else:
        format_name = "a table of links"
    raw_map = RawMap(
        format_name=format_name,
        routers=routers if site_tables else None,
        links=links,
        is_typed_by_hand=True,
    )
    _remark_on_unread_sheets(raw_map, sheets, used=site_sheets + link_sheets)
    _remark_on_unread_columns(raw_map, site_tables + link_tables)
    return raw_map


def add_link_table(raw_map: RawMap, content: bytes | str, source: str) -> None:
    """Add the links of a second file, named ``source``, to a map of any format."""
    sheets = read_sheets(content, [LINK_COLUMNS], _MAX_ROWS)
    table = require_table(sheets, LINK_COLUMNS, _LINK_ENDS, source)
    raw_map.links += table.rows
    _remark_on_unread_columns(raw_map, [table])
    check_map_size(links=len(raw_map.links))


def _choose_sheets(sheets: Sequence[Sheet]) -> tuple[list[Sheet], list[Sheet]]:
    """Tell by their headers which sheets to read as sites, and which as links."""
    site_candidates = []
    link_candidates = []
    for sheet in sheets:
        site_keys = sheet.header_keys(ROUTER_COLUMNS)
        link_keys = sheet.header_keys(LINK_COLUMNS)
        if set(_LINK_ENDS) <= link_keys:
            if _has_names(site_keys) and _has_positions(site_keys):
                raise InputError(
                    "has sites and links in one table; put each on a sheet of its own, or give "
                    "the links in a second file with --links"
                )
            link_candidates.append(_Candidate(sheet=sheet, keys=link_keys))
        elif _describes_sites(site_keys):
            site_candidates.append(_Candidate(sheet=sheet, keys=site_keys))
    if not site_candidates and not link_candidates:
        raise InputError(
            "is in no format that optmesh imports. To be read as a table, it needs a header row "
            "with id or name, or with lat and lon, or with source and target"
        )
    return _sheets_with_most_keys(site_candidates), _sheets_with_most_keys(link_candidates)


def _sheets_with_most_keys(candidates: list[_Candidate]) -> list[Sheet]:
    """Return the sheet with the most keys, together with any others that have the same keys."""
    if not candidates:
        return []
    best_keys = max((candidate.keys for candidate in candidates), key=len)
    return [candidate.sheet for candidate in candidates if candidate.keys == best_keys]


def _describes_sites(keys: Set[str]) -> bool:
    return _has_names(keys) or _has_positions(keys)


def _has_names(keys: Set[str]) -> bool:
    return "id" in keys or "name" in keys


def _has_positions(keys: Set[str]) -> bool:
    return "position" in keys or {"lat", "lon"} <= keys or {"x", "y"} <= keys


def _remark_on_unread_sheets(raw_map: RawMap, sheets: Sequence[Sheet], used: list[Sheet]) -> None:
    used_titles = {sheet.title for sheet in used}
    titles = [sheet.title for sheet in sheets if sheet.rows and sheet.title not in used_titles]
    if titles:
        raw_map.remarks.append(f"These sheets are not read: {join_names(titles)}.")


def _remark_on_unread_columns(raw_map: RawMap, tables: Sequence[Table]) -> None:
    headers = [header for table in tables for header in table.ignored_headers]
    if headers:
        names = join_names(list(dict.fromkeys(headers)), _MAX_NAMED_COLUMNS)
        raw_map.remarks.append(f"These columns are not read: {names}.")
