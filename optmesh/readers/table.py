"""Tables as people save them: with any separator or as a workbook, and with rows above the header.

``read_sheets`` splits a file into cells. ``Sheet.find_table`` then finds the header among the first
rows, and turns the rows below it into ``Row`` objects.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass
from typing import Any

from optmesh.base.errors import InputError, join_names, quote_value
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from optmesh.readers.column_names import ColumnNames, find_title
from optmesh.readers.quantities import add_header_unit
from optmesh.readers.rows import Row, clean_cell
from optmesh.readers.text import read_archive_or_text
from optmesh.readers.user_terms import IGNORE, is_importing, look_up_user_column
from optmesh.readers.workbook import NumberedRows, read_workbook

_HEADER_SEARCH_ROWS = 30  # The header must be among this many first rows that are not empty.
_SEPARATORS = ",;\t|"
_SEPARATOR_SEARCH_LENGTH = 20_000  # Each separator is tried on this many first characters.
# A cell of a tab-separated file that starts with a quotation and goes on after it: "Old" mill
_PARTLY_QUOTED_CELL = re.compile(r'(?m)(^|\t)"[^"\t\n]*+"[^"\t\r\n]')


@dataclass(frozen=True)
class Table:
    """The rows below a header, and the keys of their columns."""

    rows: list[Row]
    keys: Set[str]


@dataclass(frozen=True)
class Sheet:
    """The cells of one sheet of a workbook, or those of a text file, which has no title."""

    rows: NumberedRows
    title: str | None = None

    def header_keys(self, names: ColumnNames) -> Set[str]:
        """Return the keys of the row that looks most like a header, because it has the most."""
        candidates = [columns.keys() for columns in self._header_candidates(names)]
        return max(candidates, key=len, default=set[str]())

    def find_table(
        self,
        names: ColumnNames,
        is_sufficient: Callable[[Set[str]], bool],
        source: str | None = None,
    ) -> Table | None:
        """Find the header, and return the table below it. Return None if there is no header.

        A row can be the header if ``is_sufficient`` accepts its keys. Of several such rows, the
        first one with the most keys is taken. ``source`` becomes the source of each row.
        """
        candidates = self._header_candidates(names)
        sufficient = [
            index for index, columns in enumerate(candidates) if is_sufficient(columns.keys())
        ]
        if not sufficient:
            return None
        header_index = max(sufficient, key=lambda index: len(candidates[index]))
        key_of_column = self._choose_columns(header_index, candidates[header_index], names)
        return Table(
            rows=self._rows_below(header_index, key_of_column, source),
            keys=candidates[header_index].keys(),
        )

    def _header_candidates(self, names: ColumnNames) -> list[dict[str, list[int]]]:
        """Return, for each of the first rows, the columns of each key if it were the header."""
        return [names.find_columns(cells) for _, cells in self.rows[:_HEADER_SEARCH_ROWS]]

    def _choose_columns(
        self, header_index: int, columns_of_key: dict[str, list[int]], names: ColumnNames
    ) -> dict[int, str]:
        """Choose one column for each key, and return the key of each chosen column.

        A header that the user has named wins, and then one that is the key itself. Any other tie
        is refused, unless the key's columns are interchangeable.
        """
        number, header = self.rows[header_index]
        key_of_column = {}
        for key, columns in columns_of_key.items():
            exact = [column for column in columns if str(header[column]).strip().casefold() == key]
            named = [
                column for column in columns if look_up_user_column(str(header[column])) == key
            ]
            best = named or exact or columns
            if key in names.interchangeable_keys and not named:
                best = best[:1]
            if len(best) > 1:
                both = " and ".join(quote_value(header[column]) for column in sorted(best)[:2])
                raise InputError(
                    f"{self.locate_row(number)}: the columns {both} both mean {key}; "
                    f"rename or remove one of them{_column_advice(IGNORE)}"
                )
            key_of_column[best[0]] = key
        return key_of_column

    def _rows_below(
        self, header_index: int, key_of_column: dict[int, str], source: str | None
    ) -> list[Row]:
        """Return the rows below the header, except empty ones, comments and repeated headers."""
        _, header = self.rows[header_index]
        is_text_file = self.title is None
        rows = []
        for number, values in self.rows[header_index + 1 :]:
            if is_text_file and has_content(values[len(header) :]):
                raise InputError(
                    f"line {number}: has more cells than the header; if numbers have a decimal "
                    "comma, put them in quotes or separate the cells with semicolons"
                )
            cells = {}
            for column, key in key_of_column.items():
                cell = read_cell(values, column)
                if cell is not None:
                    cells[key] = add_header_unit(key, header[column], cell)
            if cells and values != header and not is_comment(values):
                unread = tuple(
                    _name_column(header, column)
                    for column, value in enumerate(values)
                    if column not in key_of_column and clean_cell(value) is not None
                )
                row = Row(
                    place=self.locate_row(number),
                    cells=cells,
                    source=source,
                    unread=unread,
                    title=find_title(header, values),
                )
                rows.append(row)
        return rows

    def locate_row(self, row_number: int) -> str:
        """Return the location of a row as messages give it."""
        if self.title is None:
            return f"line {row_number}"
        return f"sheet {quote_value(self.title)}, row {row_number}"


def read_table(path: PathLike, names: ColumnNames, required: Sequence[str]) -> list[Row]:
    """Return the rows of the table in a file, which must have a column for each required key."""
    sheets = read_sheets(read_archive_or_text(path), [names])
    return require_table(sheets, names, required).rows


def require_table(
    sheets: Sequence[Sheet], names: ColumnNames, required: Sequence[str], source: str | None = None
) -> Table:
    """Return the table of the first sheet with all the required keys, or name a missing one."""
    for sheet in sheets:
        table = sheet.find_table(names, lambda keys: set(required) <= keys, source)
        if table is not None:
            return table
    best_keys = max((sheet.header_keys(names) for sheet in sheets), key=len, default=set[str]())
    missing = next(key for key in required if key not in best_keys)
    synonyms = join_names(names.synonyms[missing])
    raise InputError(
        f"has no column {missing}, which may also be named {synonyms}{_column_advice(missing)}"
    )


def read_sheets(
    content: bytes | str, expected: Sequence[ColumnNames], max_rows: int = MAX_TABLE_ROWS
) -> list[Sheet]:
    """Split the bytes of a workbook, or the text of a CSV file, into sheets of cells.

    Text gives a single sheet. Its separator is the one that reveals the most keys of one of the
    ``expected`` sorts of table. If no separator reveals any key, the sheet has no rows.
    """
    if isinstance(content, bytes):
        workbook = read_workbook(content, max_rows)
        return [Sheet(rows=rows, title=title) for title, rows in workbook.items()]
    if not content.strip():
        raise InputError("is empty")

    rows: NumberedRows = []
    separator = _detect_separator(content, expected)
    if separator is not None:
        _check_column_count(content, separator)
        for row in _split_text(content, separator, strict=True):
            rows.append(row)
            if len(rows) > max_rows:
                raise InputError(f"has more than the limit of {max_rows:,} rows")
    return [Sheet(rows=rows)]


def _detect_separator(text: str, expected: Sequence[ColumnNames]) -> str | None:
    """Return the first separator that reveals the most keys, or None if none reveals any."""
    best_separator = None
    most_keys = 0
    for separator in _SEPARATORS:
        first_rows = _split_text(text[:_SEPARATOR_SEARCH_LENGTH], separator, strict=False)
        sheet = Sheet(rows=list(first_rows))
        key_count = max(len(sheet.header_keys(names)) for names in expected)
        if key_count > most_keys:
            best_separator = separator
            most_keys = key_count
    return best_separator


def _check_column_count(text: str, separator: str) -> None:
    """Refuse text in which a line has too many separators, without splitting it into cells."""
    # A quoted cell, such as a long line in WKT, may hold any number of separators.
    cell_and_separator = rf'(?: *+"[^"\r\n]*+")?+[^\r\n{separator}]*+[{separator}]'
    too_wide = re.search(rf"(?m)^(?:{cell_and_separator}){{{MAX_TABLE_COLUMNS}}}", text)
    if too_wide:
        line = text.count("\n", 0, too_wide.start()) + 1
        raise InputError(f"line {line}: has more than the limit of {MAX_TABLE_COLUMNS:,} columns")


def _split_text(text: str, separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with the number of the line on which it starts.

    If ``strict``, broken quoting raises an InputError. Otherwise it is tolerated as far as the csv
    module can, and the rows simply end where it cannot.
    """
    # A partly quoted cell shows that this file uses quotation marks as ordinary characters.
    has_no_quoting = separator == "\t" and _PARTLY_QUOTED_CELL.search(text)
    reader = csv.reader(
        io.StringIO(text, newline=None),
        delimiter=separator,
        skipinitialspace=True,
        strict=strict,
        quoting=csv.QUOTE_NONE if has_no_quoting else csv.QUOTE_MINIMAL,
    )
    line = 1
    try:
        for cells in reader:
            if any(cells):
                yield line, cells
            line = reader.line_num + 1  # A quoted cell may run over several lines.
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: broken table: {error}") from None


def _column_advice(key: str) -> str:
    """Return the end of a message that suggests ``--column``, which only an import has."""
    return f', or use --column "HEADER={key}"' if is_importing() else ""


def _name_column(header: Sequence[Any], column: int) -> str:
    """Return a column's header, or its number if it has no header."""
    name = read_cell(header, column)
    return f"column {column + 1}" if name is None else str(name)


def has_content(values: Sequence[Any]) -> bool:
    """Return whether any of some cells holds more than white space."""
    return any(map(clean_cell, values))


def read_cell(values: Sequence[Any], column: int) -> Any:
    """Return the cleaned cell of a row in a column, or None if the row ends before it."""
    return clean_cell(values[column]) if column < len(values) else None


def is_comment(values: Sequence[Any]) -> bool:
    """Return whether a row has only a first cell, and that cell starts with "# "."""
    return str(values[0]).startswith("# ") and not has_content(values[1:])
