"""Writing DataFrames as CSV, xlsx, Markdown or LaTeX files.

A name in a table may come from a stranger's file. So in CSV and xlsx, text is written in such a way
that no spreadsheet runs it as a formula.
"""

import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optmesh.base.errors import InputError, make_printable
from optmesh.base.files import PathLike, atomic_write, write_text
from optmesh.base.text import PATH_SEPARATOR, format_cell
from optmesh.report.cells import is_missing
from optmesh.report.markup import to_latex, to_markdown, to_text_table

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

# The columns in which a tuple is a path through the network.
_PATH_COLUMNS = ("route", "previous_route", "primary_path", "backup_paths", "old", "new")
# The places where a spreadsheet would see a formula begin: at the start of a cell, and after a
# semicolon, at which some spreadsheets split a line of CSV.
_FORMULA_START = re.compile(r"(^|;)(?=\s*[=+\-@])")

# The limits of the xlsx format. A sheet has 2**20 rows, of which the header takes one.
_MAX_SHEET_ROWS = 2**20 - 1
_MAX_CELL_CHARACTERS = 32_767

# A column is as wide as the longest of its first cells. Widths are in characters.
_ROWS_TO_MEASURE = 200
_NUMBER_WIDTH = 8
_MAX_COLUMN_WIDTH = 80
_COLUMN_PADDING = 3


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in the format of the path's suffix: .xlsx, .md, .tex, or otherwise CSV."""
    table = _flatten_labels(table)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_workbook({"table": table}, path)
    elif suffix == ".md":
        write_text(path, to_markdown(to_text_table(table)))
    elif suffix == ".tex":
        write_text(path, to_latex(to_text_table(table)))
    else:
        write_text(path, to_csv(table))


def write_workbook(tables: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    """Write an xlsx file with a sheet for each table. The keys are the titles of the sheets."""
    from openpyxl import Workbook  # It is slow to import, and only workbooks need it.

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])  # A new workbook has one empty sheet.
    for title, table in tables.items():
        if len(table) > _MAX_SHEET_ROWS:
            cause = f"{len(table):,} rows do not fit on a sheet; write a CSV file instead"
            raise InputError(cause, source=str(path))
        sheet = workbook.create_sheet(title)
        rows = _plain_rows(table)
        _fill_sheet(sheet, rows)
        _style_sheet(sheet, rows)
    with atomic_write(path) as temporary_path:
        workbook.save(temporary_path)


def _fill_sheet(sheet: "Worksheet", rows: list[list[Any]]) -> None:
    for row_number, row in enumerate(rows, start=1):
        for column_number, value in enumerate(row, start=1):
            if not isinstance(value, str):
                sheet.cell(row_number, column_number, value)
                continue
            cell = sheet.cell(row_number, column_number, value[:_MAX_CELL_CHARACTERS])
            # openpyxl takes text that starts with "=" for a formula, unless it is marked as a
            # string. The quote prefix keeps it text even after a user edits the cell.
            cell.data_type = "s"
            cell.quotePrefix = _FORMULA_START.match(value) is not None


def _style_sheet(sheet: "Worksheet", rows: list[list[Any]]) -> None:
    """Make the header bold, keep it in view, and fit each column's width to its cells."""
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    columns = zip(*rows[:_ROWS_TO_MEASURE], strict=True)
    for column_number, values in enumerate(columns, start=1):
        sheet.cell(1, column_number).font = Font(bold=True)
        longest = max(len(value) if isinstance(value, str) else _NUMBER_WIDTH for value in values)
        width = min(longest, _MAX_COLUMN_WIDTH) + _COLUMN_PADDING
        sheet.column_dimensions[get_column_letter(column_number)].width = width


def to_csv(table: pd.DataFrame) -> str:
    """Return a table as the text of a CSV file, without its index."""
    rows = [[_quote_formulas(cell) for cell in row] for row in _plain_rows(table)]
    return pd.DataFrame(rows, dtype=object).to_csv(index=False, header=False, lineterminator="\n")


def _quote_formulas(cell: object) -> object:
    """Put an apostrophe before anything in a text cell that would be taken for a formula."""
    if isinstance(cell, str):
        return _FORMULA_START.sub(r"\1'", cell)
    return cell


def _flatten_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Turn an index that is more than row numbers into columns, and make the header one row."""
    index_has_meaning = any(table.index.names) or table.index.dtype.kind not in "iu"
    if index_has_meaning:
        already_in_columns = all(name in table for name in table.index.names)
        table = table.reset_index(drop=already_in_columns, allow_duplicates=True)
    header = [format_cell(name, separator=" ").strip() for name in table]
    return table.set_axis(header, axis=1)


def _plain_rows(table: pd.DataFrame) -> list[list[Any]]:
    """Return the header and the rows, with only numbers, booleans, text and None as cells."""
    if "terms" in table.attrs:
        # This is a Pareto front. Its attrs become columns, so that a report can be made from
        # the file.
        table = table.assign(
            terms=", ".join(table.attrs["terms"]), complete=table.attrs["complete"]
        )
    table = table.drop(columns="result", errors="ignore")  # That column holds Result objects.
    separators = [PATH_SEPARATOR if name in _PATH_COLUMNS else ", " for name in table]
    header = [str(name) for name in table]
    body = table.astype(object).to_numpy().tolist()
    return [
        [_plain_cell(cell, separator) for cell, separator in zip(row, separators, strict=True)]
        for row in [header, *body]
    ]


def _plain_cell(cell: object, separator: str) -> object:
    if is_missing(cell):
        return None
    if isinstance(cell, Real | np.bool_):
        return cell
    return make_printable(format_cell(cell, separator))
