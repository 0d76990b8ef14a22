"""Tables as files. In CSV and xlsx, text is never a formula."""

import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optmesh.base.errors import InputError, make_printable
from optmesh.base.files import PathLike, atomic_write, write_text
from optmesh.base.text import format_cell
from optmesh.report.markup import as_listed, latex, markdown

_PATHS = ("route", "previous_route", "primary_path", "backup_paths", "old", "new")
_SHEET_ROWS, _CELL_LETTERS = 2**20 - 1, 32_767
# Also after a semicolon, at which some spreadsheets split a line.
_LIVE = re.compile(r"(^|;)(?=\s*[=+\-@])")


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """As a workbook, Markdown or LaTeX if the name ends in .xlsx, .md or .tex; else as CSV."""
    table = _flattened(table)
    if (ending := Path(path).suffix.lower()) == ".xlsx":
        return write_workbook({"table": table}, path)
    if ending in (".md", ".tex"):
        return write_text(path, (markdown if ending == ".md" else latex)(as_listed(table)))

    def inert(cell: Any) -> Any:
        return _LIVE.sub(r"\1'", cell) if isinstance(cell, str) else cell

    cells = pd.DataFrame([[inert(cell) for cell in row] for row in _rows(table)], dtype=object)
    return write_text(path, cells.to_csv(index=False, header=False, lineterminator="\n"))


def write_workbook(tables: Mapping[str, pd.DataFrame], path: PathLike) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, table in tables.items():
        if len(table) > _SHEET_ROWS:
            raise InputError(f"{len(table):,} rows do not fit a sheet; use CSV", source=str(path))
        sheet, rows = book.create_sheet(title), _rows(table)
        sheet.freeze_panes = "A2"
        for line, row in enumerate(rows, 1):
            for at, value in enumerate(row, 1):
                cell = sheet.cell(
                    line, at, value[:_CELL_LETTERS] if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", bool(_LIVE.match(value))
        for at, column in enumerate(zip(*rows[:200], strict=True), 1):
            sheet.cell(1, at).font = Font(bold=True)
            letters = max(len(value) if isinstance(value, str) else 8 for value in column)
            sheet.column_dimensions[get_column_letter(at)].width = min(letters, 80) + 3
    with atomic_write(path) as scratch:
        book.save(scratch)


def _flattened(table: pd.DataFrame) -> pd.DataFrame:
    """With an index that says anything as columns, and with one row of headers."""
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        clashing = all(name in table for name in table.index.names)
        table = table.reset_index(drop=clashing, allow_duplicates=True)
    return table.set_axis([format_cell(name, " ").strip() for name in table], axis=1)


def _rows(table: pd.DataFrame) -> list[list[Any]]:
    """The header and the rows. A front's `attrs` become columns, so that it can be drawn again."""
    if "terms" in table.attrs:
        table = table.assign(
            terms=", ".join(table.attrs["terms"]), complete=table.attrs["complete"]
        )
    table = table.drop(columns="result", errors="ignore")
    joints = [" > " if name in _PATHS else ", " for name in table]

    def plain(cell: Any, joint: str) -> Any:
        if pd.isna(cell) is True:
            return None
        return (
            cell if isinstance(cell, Real | np.bool_) else make_printable(format_cell(cell, joint))
        )

    rows = [list(map(str, table)), *table.astype(object).to_numpy().tolist()]
    return [[plain(cell, joint) for cell, joint in zip(row, joints, strict=True)] for row in rows]
