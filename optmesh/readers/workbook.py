"""The cells of an xlsx workbook."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from optmesh.base.errors import InputError, make_printable, quote_value
from optmesh.base.limits import MAX_TABLE_COLUMNS
from optmesh.readers.archive import member, unpacking

Cells = list[tuple[int, list[Any]]]  # Rows that are not empty, each with its number.

_LAST_ROW = 2**20  # Of any sheet.


def read_workbook(raw: bytes, most_rows: int) -> dict[str, Cells]:
    """The visible sheets. A formula gives its saved value, or else its own text."""
    with unpacking(raw) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                "is an archive, but no xlsx or KMZ file; unpack it, or save it as xlsx"
            )
        formulas = False
        for name in archive.namelist():
            part = member(archive, name)
            formulas |= bool(re.search(rb"<(\w+:)?f[ >]", part))
            if b"<!ENTITY" in part:
                raise InputError("declares XML entities, which are refused: they can be endless")
    try:
        with warnings.catch_warnings(action="ignore"):
            values = _sheets(raw, most_rows, saved_values=True)
            texts = _sheets(raw, most_rows, saved_values=False) if formulas else values
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file makes it trip over.
        raise InputError(f"is a broken workbook: {make_printable(str(error))[:100]}") from None
    for title, cells in texts.items() if formulas else ():
        saved = dict(values[title])
        for line, row in cells:
            for at, value in enumerate(saved.get(line, ())):
                row[at] = row[at] if value is None else value
    return texts


def _sheets(raw: bytes, most_rows: int, saved_values: bool) -> dict[str, Cells]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=saved_values, keep_links=False)
    with closing(book):
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: list(_rows(sheet, most_rows)) for sheet in visible}


def _rows(sheet: Any, most_rows: int) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    count = 0
    for line, cells in enumerate(sheet.rows, 1):
        row = [_value(cell) for cell in cells[:MAX_TABLE_COLUMNS]]
        if filled := row.count(None) < len(row):
            yield line, row
        if (count := count + filled) > most_rows or line > _LAST_ROW:
            cause = f"has more than the limit of {most_rows:,} rows"
            raise InputError(f"sheet {quote_value(sheet.title)} {cause}")


def _value(cell: Any) -> Any:
    """The number 7 that a sheet shows as 007 is that text."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
