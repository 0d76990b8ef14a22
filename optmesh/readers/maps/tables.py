"""The reader of tables of sites and tables of links, as text or as the sheets of a workbook.

A site is a router's location, and each row of a table of sites describes one router. A table with
a column of well-known text (WKT) is a layer of a map, and may hold both points and lines.
"""

import re
from collections.abc import Sequence, Set
from typing import Any, NamedTuple

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_LISTED_LINKS
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.maps.columns import LINK_COLUMNS, ROUTER_COLUMNS
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.maps.shapes import Geometry, Layer
from optmesh.readers.maps.wkt import detect_wkt_shape, parse_wkt
from optmesh.readers.rows import Row, clean_cell
from optmesh.readers.table import (
    Sheet,
    has_content,
    is_comment,
    read_cell,
    read_sheets,
    require_table,
)
from optmesh.readers.workbook import list_hidden_sheets

_LINK_ENDS = ("source", "target")
# The keys that shape the instance. Sheets are ranked by these, and not by details such as a band.
_MAIN_KEYS = {
    "id",
    "name",
    "lat",
    "lon",
    "position",
    "x",
    "y",
    "radios",
    "gateway",
    "online",
    "uplink_mbps",
    "downlink_mbps",
    "gateway_mbps",
    "local_addresses",
    "radios_used",
    "allowed_channels",
    "fixed_channels",
    "current_channels",
    "type",
    "status",
    *_LINK_ENDS,
    "rate_mbps",
    "reverse_rate_mbps",
    "quality",
    "etx",
    "wired",
}
_MAX_ROWS = MAX_LISTED_LINKS + 100  # This leaves room for a title and the header.
_WKT_SEARCH_ROWS = 200  # A column of WKT must have a geometry among this many first rows.
# The headers under which GDAL, QGIS, PostGIS and GeoPandas write WKT.
_WKT_COLUMNS = ColumnNames(wkt="geometry, geom, the geom, wkt geom, shape, st astext")
# The title that a spreadsheet program gives a new sheet, which says nothing about its rows.
_DEFAULT_TITLE = re.compile(r"(?i)(sheet|tabelle|feuil|feuille|hoja|foglio|blad|planilha) ?\d*")


class Book(NamedTuple):
    """The sheets of a workbook, or the single sheet of a text file."""

    sheets: list[Sheet]
    hidden_titles: list[str]
    is_workbook: bool


class _Candidate(NamedTuple):
    """A sheet that could be read, with the keys that its header has."""

    sheet: Sheet
    keys: Set[str]


class _WktColumn(NamedTuple):
    """Where a sheet has its geometries: the index of the header's row, and that of the column."""

    header_index: int
    column: int


def split_sheets(content: bytes | str) -> Book:
    """Split the text of one table, or the bytes of a workbook that may hold several, into cells."""
    sheets = read_sheets(content, [ROUTER_COLUMNS, LINK_COLUMNS, _WKT_COLUMNS], _MAX_ROWS)
    if isinstance(content, bytes):
        return Book(sheets=sheets, hidden_titles=list_hidden_sheets(content), is_workbook=True)
    return Book(sheets=sheets, hidden_titles=[], is_workbook=False)


def has_table(book: Book) -> bool:
    """Return whether any sheet has the header of a table of sites or of links, or geometries."""
    return any(
        _describes_sites(sheet.header_keys(ROUTER_COLUMNS))
        or _describes_links(sheet.header_keys(LINK_COLUMNS))
        or _find_wkt_layer(sheet)
        for sheet in book.sheets
    )


def read_tables(book: Book) -> RawMap:
    """Read the sheets of sites, those of links, and those with geometries."""
    layer = Layer("a table of points and lines")
    raw_map = layer.raw_map
    layer_sheets = _add_wkt_layers(layer, book)
    site_sheets, link_sheets = _choose_sheets(_other_sheets(book, layer_sheets))
    for sheet in site_sheets:
        table = sheet.find_table(ROUTER_COLUMNS, _describes_sites)
        if table is not None:
            check_map_size(routers=len(layer.routers) + len(table.rows))
            layer.routers += _add_sheet_as_folder(table.rows, sheet)
    _add_links(raw_map, link_sheets)

    if book.is_workbook:
        raw_map.format_name = "a workbook"
    elif not layer_sheets:
        raw_map.format_name = "a table of sites" if site_sheets else "a table of links"
    if not site_sheets and not layer.routers:
        raw_map.routers = None
    raw_map.is_typed_by_hand = bool(site_sheets)
    _list_unread_sheets(raw_map, book, used=layer_sheets + site_sheets + link_sheets)
    return raw_map


def read_link_table(book: Book) -> RawMap:
    """Read a file that was given as one of links. A workbook's sheets of sites are not read."""
    layer = Layer("a workbook" if book.is_workbook else "a table of links")
    raw_map = layer.raw_map
    layer_sheets = _add_wkt_layers(layer, book)
    candidates = [
        _Candidate(sheet=sheet, keys=sheet.header_keys(LINK_COLUMNS))
        for sheet in _other_sheets(book, layer_sheets)
    ]
    link_sheets = _sheets_with_most_keys([one for one in candidates if _describes_links(one.keys)])
    if not link_sheets and not layer_sheets:
        require_table(book.sheets, LINK_COLUMNS, _LINK_ENDS)  # This names the missing column.
    _add_links(raw_map, link_sheets)
    raw_map.routers = layer.routers or None
    _list_unread_sheets(raw_map, book, used=layer_sheets + link_sheets)
    return raw_map


def _add_links(raw_map: RawMap, sheets: Sequence[Sheet]) -> None:
    for sheet in sheets:
        table = require_table([sheet], LINK_COLUMNS, _LINK_ENDS)
        raw_map.links += _add_sheet_as_folder(table.rows, sheet)
        check_map_size(links=len(raw_map.links))


def _add_wkt_layers(layer: Layer, book: Book) -> list[Sheet]:
    """Add the features of every sheet that is a layer of geometries, and return those sheets."""
    used = []
    for sheet in book.sheets:
        wkt_column = _find_wkt_layer(sheet)
        if wkt_column is not None:
            _add_features(layer, sheet, wkt_column)
            used.append(sheet)
    return used


def _find_wkt_layer(sheet: Sheet) -> _WktColumn | None:
    """Return a sheet's column of WKT, unless the sheet is an ordinary table.

    That is a table whose every geometry is beside a source and a target, or one without lines that
    has its positions in known columns.
    """
    found = _find_wkt_column(sheet)
    if found is None:
        return None
    _, header = sheet.rows[found.header_index]
    rows = [values for _, values in sheet.rows if detect_wkt_shape(read_cell(values, found.column))]
    link_columns = LINK_COLUMNS.find_columns(header)
    if _describes_links(link_columns.keys()):
        ends = [link_columns[end][0] for end in _LINK_ENDS]
        if all(read_cell(values, end) is not None for values in rows for end in ends):
            return None

    shapes = {detect_wkt_shape(values[found.column]) for values in rows}
    site_columns = ROUTER_COLUMNS.find_columns(header)
    if found.column in site_columns.get("position", ()):
        if shapes == {"POINT"}:
            return None
    elif _has_positions(site_columns.keys()) and shapes <= {"POINT", "POLYGON", "MULTIPOLYGON"}:
        return None
    return found


def _find_wkt_column(sheet: Sheet) -> _WktColumn | None:
    """Find the first geometry, and above it the row that looks most like a header."""
    for index, (_, values) in enumerate(sheet.rows[:_WKT_SEARCH_ROWS]):
        for column, cell in enumerate(values):
            if index > 0 and detect_wkt_shape(cell) is not None:
                header_index = max(range(index), key=lambda row: _count_keys(sheet.rows[row][1]))
                return _WktColumn(header_index=header_index, column=column)
    return None


def _count_keys(header: Sequence[Any]) -> int:
    all_names = (ROUTER_COLUMNS, LINK_COLUMNS, _WKT_COLUMNS)
    return sum(len(names.find_columns(header)) for names in all_names)


def _add_features(layer: Layer, sheet: Sheet, wkt_column: _WktColumn) -> None:
    """Add each row below the header as a feature, whose attributes are the row's other cells."""
    _, header = sheet.rows[wkt_column.header_index]
    for number, values in sheet.rows[wkt_column.header_index + 1 :]:
        if (
            values == header
            or is_comment(values)
            or all(clean_cell(cell) is None for cell in values)
        ):
            continue
        place = sheet.locate_row(number)
        is_text_file = sheet.title is None
        if is_text_file and has_content(values[len(header) :]):
            raise InputError(
                f"{place}: has more cells than the header; put cells with commas in quotes"
            )
        fields: dict[str, Any] = {}
        for column, cell in enumerate(values):
            name = read_cell(header, column)
            if column != wkt_column.column:
                is_named = name is not None and str(name) not in fields
                fields[str(name) if is_named else f"column {column + 1}"] = cell
        wkt = read_cell(values, wkt_column.column)
        row = Row(place=place, cells={} if wkt is None else {"wkt": str(wkt)})
        geometry = row.read("wkt", parse_wkt) or Geometry()
        layer.add_feature(place, fields, geometry, folders=_layer_names(sheet))


def _layer_names(sheet: Sheet) -> list[str]:
    return [] if sheet.title is None or _DEFAULT_TITLE.fullmatch(sheet.title) else [sheet.title]


def _add_sheet_as_folder(rows: list[Row], sheet: Sheet) -> list[Row]:
    names = _layer_names(sheet)
    return [row.in_folders(names) for row in rows] if names else rows


def _other_sheets(book: Book, used: Sequence[Sheet]) -> list[Sheet]:
    used_titles = {sheet.title for sheet in used}
    return [sheet for sheet in book.sheets if sheet.title not in used_titles]


def _choose_sheets(sheets: Sequence[Sheet]) -> tuple[list[Sheet], list[Sheet]]:
    """Tell by their headers which sheets to read as sites, and which as links."""
    site_candidates = []
    link_candidates = []
    for sheet in sheets:
        site_keys = sheet.header_keys(ROUTER_COLUMNS)
        link_keys = sheet.header_keys(LINK_COLUMNS)
        if _describes_links(link_keys):
            if _has_names(site_keys) and _has_positions(site_keys):
                raise InputError(
                    "has sites and links in one table; put each on a sheet of its own, or give "
                    "the links in a second file with --links"
                )
            link_candidates.append(_Candidate(sheet=sheet, keys=link_keys))
        elif _describes_sites(site_keys):
            site_candidates.append(_Candidate(sheet=sheet, keys=site_keys))
    return _sheets_with_most_keys(site_candidates), _sheets_with_most_keys(link_candidates)


def _sheets_with_most_keys(candidates: list[_Candidate]) -> list[Sheet]:
    """Return the sheet with the most main keys, together with any others that have the same."""
    main_keys = [candidate.keys & _MAIN_KEYS for candidate in candidates]
    best_keys = max(main_keys, key=len, default=None)
    return [
        candidate.sheet
        for candidate, keys in zip(candidates, main_keys, strict=True)
        if keys == best_keys
    ]


def _describes_sites(keys: Set[str]) -> bool:
    return _has_names(keys) or _has_positions(keys)


def _describes_links(keys: Set[str]) -> bool:
    return set(_LINK_ENDS) <= keys


def _has_names(keys: Set[str]) -> bool:
    return "id" in keys or "name" in keys


def _has_positions(keys: Set[str]) -> bool:
    return "position" in keys or {"lat", "lon"} <= keys or {"x", "y"} <= keys


def _list_unread_sheets(raw_map: RawMap, book: Book, used: list[Sheet]) -> None:
    for sheet in _other_sheets(book, used):
        if sheet.rows:
            raw_map.findings.skip("sheet", str(sheet.title), len(sheet.rows))
    for title in book.hidden_titles:
        raw_map.findings.skip("hidden sheet", title)
