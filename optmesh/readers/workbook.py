"""Reading the cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from optmesh.base.errors import InputError, make_printable, quote_value
from optmesh.base.limits import MAX_TABLE_COLUMNS
from optmesh.readers.archive import open_archive, read_member
from optmesh.readers.limit_errors import xml_entities_error
from optmesh.readers.xml_text import parse_xml

# The rows that are not empty, each as its number in the file (from 1) and its cells.
NumberedRows = list[tuple[int, list[Any]]]

_LAST_ROW_NUMBER = 2**20  # No sheet of an xlsx file has more rows.
_SHEET_INDEX = "xl/workbook.xml"
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >]")
_MAX_MESSAGE_LENGTH = 100  # A message of openpyxl is cut to this many characters.


def read_workbook(raw: bytes, max_rows: int) -> dict[str, NumberedRows]:
    """Return the rows of each visible sheet, by the sheet's title.

    A formula is never evaluated. It gives the value that was saved with it, or else its own text.
    A sheet with more than ``max_rows`` rows that are not empty is refused.
    """
    has_formulas = _inspect_archive(raw)
    saved_values = _read_sheets(raw, max_rows, use_saved_values=True)
    if not has_formulas:
        return saved_values
    # openpyxl gives either the saved values or the formulas, so both take a pass of their own.
    sheets = _read_sheets(raw, max_rows, use_saved_values=False)
    for title, rows in sheets.items():
        _replace_formulas(rows, saved_values[title])
        # A row whose formulas all give empty text has become empty.
        rows[:] = [
            (number, cells)
            for number, cells in rows
            if any(cell not in (None, "") for cell in cells)
        ]
    return sheets


def is_office_document(archive: zipfile.ZipFile) -> bool:
    """Return whether an archive has the index of content types that every xlsx file has."""
    return "[Content_Types].xml" in archive.namelist()


def list_hidden_sheets(raw: bytes) -> list[str]:
    """Return the titles of the sheets that ``read_workbook`` passes over."""
    with open_archive(raw) as archive:
        if _SHEET_INDEX not in archive.namelist():
            return []
        index = parse_xml(read_member(archive, _SHEET_INDEX).decode("utf-8-sig", "replace"))
    hidden = [sheet for sheet in index.iter("sheet") if sheet.get("state", "visible") != "visible"]
    return [sheet.get("name", "") for sheet in hidden]


def _inspect_archive(raw: bytes) -> bool:
    """Refuse an archive that is no workbook or is unsafe, and return whether it has formulas."""
    has_formulas = False
    with open_archive(raw) as archive:
        if not is_office_document(archive):
            raise InputError(
                "is an archive, but not an xlsx or KMZ file; unpack it, or save it as xlsx"
            )
        for name in archive.namelist():
            content = read_member(archive, name)
            if b"<!ENTITY" in content:
                raise xml_entities_error()
            if _FORMULA_TAG.search(content):
                has_formulas = True
    return has_formulas


def _replace_formulas(rows: NumberedRows, saved_rows: NumberedRows) -> None:
    """Overwrite each cell of ``rows`` for which ``saved_rows`` has a value."""
    saved_by_number = dict(saved_rows)
    for number, cells in rows:
        for column, value in enumerate(saved_by_number.get(number, ())):
            if value is not None:
                cells[column] = value


def _read_sheets(raw: bytes, max_rows: int, *, use_saved_values: bool) -> dict[str, NumberedRows]:
    """Read the visible sheets, with either the saved value or the text of each formula."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(
                io.BytesIO(raw), read_only=True, data_only=use_saved_values, keep_links=False
            )
            with closing(book):
                visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                return {sheet.title: list(_read_rows(sheet, max_rows)) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # A damaged file can make openpyxl raise any kind of exception.
        message = make_printable(str(error))[:_MAX_MESSAGE_LENGTH]
        raise InputError(f"is a broken workbook: {message}") from None


def _read_rows(sheet: Any, max_rows: int) -> Iterator[tuple[int, list[Any]]]:
    """Yield the number and the values of each row of a sheet that is not empty."""
    sheet.reset_dimensions()  # Some programs state the size of a sheet wrongly.
    filled_rows = 0
    for number, cells in enumerate(sheet.rows, start=1):
        values = [_cell_value(cell) for cell in cells[:MAX_TABLE_COLUMNS]]
        if values.count(None) < len(values):
            filled_rows += 1
            yield number, values
        if filled_rows > max_rows or number > _LAST_ROW_NUMBER:
            raise InputError(
                f"sheet {quote_value(sheet.title)} has more than the limit of {max_rows:,} rows"
            )


def _cell_value(cell: Any) -> Any:
    """Return a cell's value. The number 7 that is displayed as 007 becomes the text "007"."""
    if cell.value is None and cell.data_type == "str":
        return ""  # A formula gave empty text. One that was never evaluated has no such type.
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
