"""Tables as people save them: any separator or a workbook, and rows above the header."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass

from optmesh.base.errors import InputError, join_names, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from optmesh.readers.rows import Headers, Row, tidied
from optmesh.readers.text import read_archive_or_text
from optmesh.readers.workbook import Cells, read_workbook

_HEADER_WITHIN = 30  # Rows from the top that are not empty.
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    keys: Set[str]
    ignored: list[str]  # The headers that mean no key.


@dataclass(frozen=True)
class Sheet:
    cells: Cells
    title: str | None = None  # In a workbook.

    @property
    def place(self) -> str:
        """What stands before a row's number."""
        return "line" if self.title is None else f"sheet {quote_value(self.title)}, row"

    def keys(self, headers: Headers) -> Set[str]:
        """Of the row that looks most like the header."""
        found = (headers.keys_of(row).keys() for _, row in self.cells[:_HEADER_WITHIN])
        return max(found, key=len, default=set[str]())

    def table(
        self, headers: Headers, enough: Callable[[Set[str]], bool], source: str | None = None
    ) -> Table | None:
        """The rows below the header: the first of the rows that name the most keys, and enough."""
        found = [headers.keys_of(row) for _, row in self.cells[:_HEADER_WITHIN]]
        fitting = [at for at, keys in enumerate(found) if enough(keys.keys())]
        if not fitting:
            return None
        at = max(fitting, key=lambda at: len(found[at]))
        (line, header), columns = self.cells[at], {}
        for key, places in found[at].items():
            exact = [one for one in places if str(header[one]).strip().casefold() == key]
            # Sheets often have several columns that could name a site, and any will do.
            if len(exact) > 1 or (not exact and len(places) > 1 and key not in ("id", "name")):
                both = " and ".join(quote_value(header[one]) for one in sorted(exact or places)[:2])
                raise InputError(
                    f"{self.place} {line}: {both} both mean {key}; rename or remove one"
                )
            columns[(exact or places)[0]] = key
        rows = []
        for line, row in self.cells[at + 1 :]:
            if self.place == "line" and any(map(tidied, row[len(header) :])):
                cause = (
                    "has more cells than the header; a decimal comma needs quotes, or semicolons"
                )
                raise InputError(f"line {line}: {cause}")
            cells = {key: tidied(row[one]) for one, key in columns.items() if one < len(row)}
            cells = {key: cell for key, cell in cells.items() if cell is not None}
            if cells and row != header and not _is_comment(row):
                rows.append(Row(f"{self.place} {line}", cells, source))
        ignored = [
            str(name) for one, name in enumerate(header) if one not in columns and tidied(name)
        ]
        return Table(rows, found[at].keys(), ignored)


def read_table(path: PathLike, headers: Headers, required: Sequence[str]) -> list[Row]:
    sheets = sheets_of(read_archive_or_text(path), [headers])
    return required_table(sheets, headers, required).rows


def required_table(
    sheets: Sequence[Sheet], headers: Headers, required: Sequence[str], source: str | None = None
) -> Table:
    """From the first sheet that has the required columns."""
    for sheet in sheets:
        if table := sheet.table(headers, lambda keys: {*required} <= keys, source):
            return table
    best = max((sheet.keys(headers) for sheet in sheets), key=len, default=set[str]())
    lacking = next(key for key in required if key not in best)
    others = join_names(headers.synonyms[lacking])
    raise InputError(f"has no column {lacking}, which may also be named {others}")


def sheets_of(
    content: bytes | str, expected: Sequence[Headers], most_rows: int = MAX_TABLE_ROWS
) -> list[Sheet]:
    """Of a workbook's bytes, or of text, whose separator is the one that shows the most headers."""
    if isinstance(content, bytes):
        book = read_workbook(content, most_rows)
        return [Sheet(cells, title) for title, cells in book.items()]
    if not content.strip():
        raise InputError("is empty")

    def known(separator: str) -> int:
        top = Sheet(list(_split(content[:20_000], separator, strict=False)))
        return max(len(top.keys(headers)) for headers in expected)

    cells: Cells = []
    separator = max(_SEPARATORS, key=known)
    for row in _split(content, separator, strict=True) if known(separator) else ():
        cells.append(row)
        if len(cells) > most_rows:
            raise InputError(f"has more than the limit of {most_rows:,} rows")
    return [Sheet(cells)]


def _split(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if strict and re.search(
        rf"(?m)^(?:[^\r\n{separator}]*+[{separator}]){{{MAX_TABLE_COLUMNS}}}", text
    ):
        raise InputError(f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns")
    # Between tabs, a quote that ends before its cell does is just a letter.
    unquoted = separator == "\t" and re.search(r'(?m)(^|\t)"[^"\t\n]*+"[^"\t\r\n]', text)
    reader = csv.reader(
        io.StringIO(text, newline=None),
        delimiter=separator,
        skipinitialspace=True,
        strict=strict,
        quoting=csv.QUOTE_NONE if unquoted else csv.QUOTE_MINIMAL,
    )
    line = 0
    try:
        for row in reader:
            if any(row):
                yield line + 1, row
            line = reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line + 1}: broken table: {error}") from None


def _is_comment(row: Sequence[object]) -> bool:
    return str(row[0]).startswith("# ") and not any(map(tidied, row[1:]))
