"""Tables as people save them: any separator, rows above the header, and numbers of any locale."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optmesh.errors import InputError, listed, shown
from optmesh.files import PathLike
from optmesh.readers.text import read_text

Names = Mapping[str, Sequence[str]]  # Each column's key, and the other headers that mean it.
Cells = list[tuple[int, list[Any]]]  # Rows, each with its number.

_HEADER_WITHIN = 30  # Rows from the top.
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Row:
    """The cells that are not empty, by their column's key."""

    place: str
    cells: Mapping[str, Any]

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, column {key}: {cause}")

    def text(self, key: str) -> str:
        if key not in self.cells:
            raise self.error(key, "is empty")
        cell = self.cells[key]
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def read_table(path: PathLike, names: Names, required: Sequence[str]) -> list[Row]:
    """Columns that `names` lacks are ignored."""
    text = read_text(path)
    if not text.strip():
        raise InputError("is empty")
    top = "".join(text.splitlines(keepends=True)[:_HEADER_WITHIN])
    separator = max(
        _SEPARATORS,
        key=lambda mark: max(len(_keys(row, names)) for _, row in _split(top, mark, strict=False)),
    )
    return rows_of(_split(text, separator, strict=True), names, required)


def rows_of(cells: Cells, names: Names, required: Sequence[str]) -> list[Row]:
    """The rows below the header, which is the first row that has all the required columns."""
    headers = [_keys(row, names) for _, row in cells[:_HEADER_WITHIN]]
    at = next((at for at, keys in enumerate(headers) if {*required} <= {*keys.values()}), None)
    if at is None:
        best = max(headers, key=len, default={})
        lacking = next(key for key in required if key not in best.values())
        raise InputError(
            f"has no column {lacking}, which may also be named {listed(names[lacking])}"
        )
    keys, (line, header) = headers[at], cells[at]
    for column, key in keys.items():
        if (first := list(keys)[list(keys.values()).index(key)]) != column:
            both = f"{shown(header[first])} and {shown(header[column])}"
            raise InputError(f"line {line}: {both} both mean {key}; rename or remove one")
    rows = []
    for line, row in cells[at + 1 :]:
        if any(_tidied(cell) is not None for cell in row[len(header) :]):
            cause = "has more cells than the header; a decimal comma needs quotes, or semicolons"
            raise InputError(f"line {line}: {cause}")
        found = {keys[column]: _tidied(cell) for column, cell in enumerate(row) if column in keys}
        found = {key: cell for key, cell in found.items() if cell is not None}
        if found and row != header:
            rows.append(Row(f"line {line}", found))
    return rows


def numbers(rows: Sequence[Row], key: str) -> list[float | None]:
    """A column as numbers. The whole column says whether 1,234 has a decimal comma."""
    texts = {at: _digits(row.cells[key]) for at, row in enumerate(rows) if key in row.cells}
    marks = {mark for text in texts.values() if (mark := _decimal_mark(text))}
    found: list[float | None] = [None] * len(rows)
    for at, text in texts.items():
        mark = _decimal_mark(text) or ("." if "," not in text and marks != {","} else None)
        if mark is None and len(marks) != 1:
            cause = f"{shown(text)} may have a decimal comma or thousands; write it with a point"
            raise rows[at].error(key, cause)
        mark = mark or next(iter(marks))
        grouping = "," if mark == "." else "."
        if re.fullmatch(rf"[-+]?\d{{1,3}}(\{grouping}\d{{3}})+(\{mark}\d*)?", text):
            text = text.replace(grouping, "")
        try:
            number = float(text.replace(mark, "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise rows[at].error(key, f"must be a number, not {shown(rows[at].cells[key])}")
        found[at] = number
    return found


def _digits(cell: Any) -> str:
    if not isinstance(cell, str):
        return f"{cell:.17e}" if isinstance(cell, float) else str(cell)
    plain = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").removeprefix("'")
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", plain)


def _decimal_mark(text: str) -> str | None:
    """The point or the comma, if this text alone shows which is the decimal mark."""
    marks = re.findall("[.,]", text)
    if len(set(marks)) == 2:
        return str(marks[-1])
    if len(marks) > 1:
        return "." if marks[0] == "," else ","
    return None if not marks or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text) else str(marks[0])


def _split(text: str, separator: str, strict: bool) -> Cells:
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=strict
    )
    rows: Cells = [(0, [])]
    try:
        rows += ((reader.line_num, row) for row in reader)
    except csv.Error as error:
        if strict:
            raise InputError(f"line {rows[-1][0] + 1}: broken table: {error}") from None
    return rows


def _keys(header: Sequence[Any], names: Names) -> dict[int, str]:
    known = {_plain(name): key for key, others in names.items() for name in (key, *others)}
    found = {at: known.get(_plain(str(cell))) for at, cell in enumerate(header)}
    return {at: key for at, key in found.items() if key}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _tidied(cell: Any) -> Any:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff") or None
    return cell
