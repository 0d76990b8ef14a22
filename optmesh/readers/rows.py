"""Rows: the common form of a line of a table, a feature of a map, and a node or edge of a graph.

Files call one thing by many names, such as ``lng`` and ``Longitude (deg)``. In the readers, a
*header* is the name that the file uses, and a *key* is the one name that optmesh uses, here
``lon``. ``ColumnNames`` translates headers to keys, and a ``Row`` holds cells by their keys.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from optmesh.base.errors import InputError, make_printable, quote_value, shorten
from optmesh.base.parsing import decimal_mark, read_number
from optmesh.readers.user_terms import IGNORE, imports_interfaces, user_column

T = TypeVar("T")
NumberParser = Callable[[Any], float]

_MAX_PLACE_LENGTH = 200
_MAX_HEADER_LENGTH = 100  # Only this many characters of a header are compared.
# A unit at the end of a normalised header, as in "latitudedeg".
_HEADER_UNIT = re.compile(
    r"(mbps|mbits|mbs|decimaldegrees|deg|degrees|wgs84|dd|decimal|metres|meters|yesno|yn)$"
)
# A unit at the end of a cell, as in "54 Mbps". The group is its prefix.
_RATE_UNIT = re.compile(r" ?([kKMG]?)(?:bps|b/s|[bB]it/s|bit)$")
_MBPS_PER_UNIT = {"": 1e-6, "k": 1e-3, "K": 1e-3, "M": 1, "G": 1e3}
# A unit other than Mb/s in a header, as in "Throughput (Gbps)" or "rateKbps".
_OTHER_RATE_UNIT = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[KG]))([kKgG]?)((?i:bps|b/s|bits?/s|(?<=[kg])bits?))(?![A-Za-z])"
)
_TITLE_HEADERS = ("name", "label", "title", "linkname")
# What people and databases write in a cell to say that it has no value.
_NO_VALUE = ("-", "–", "—", "?", "n/a", "#n/a", "na", "nan", "null", "none", "unknown", "\\n")
_INVISIBLE_CHARACTERS = "\u200b\ufeff"  # The zero-width space and the byte-order mark.
# An apostrophe before one of these characters keeps a spreadsheet from reading a formula.
_ESCAPED_FORMULA_STARTS = ("'=", "'+", "'-", "'@")


@dataclass(frozen=True)
class Row:
    """The cells of one row, and where the row stands in its file.

    Attributes
    ----------
    place
        The row's location as messages give it, such as ``line 3`` or ``features[0]``.
    cells
        The cells that are not empty, by their keys.
    source
        The name of the row's file. It is set only where several files are read together.
    unread
        The file's names for the row's attributes that are not empty, and that gave no cell.
    folders
        The names of the folders or layers that the row lies in, the outermost first.
    title
        The name of a link, for which there is no key.
    """

    place: str
    cells: Mapping[str, Any]
    source: str | None = None
    unread: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    title: str | None = None

    @property
    def location(self) -> str:
        """The row's place, and its file if several files are read together."""
        return self.place if self.source is None else f"{self.place} of {self.source}"

    def with_cells(self, **cells: Any) -> "Row":
        """Return a copy with further cells, which replace those with the same keys."""
        return replace(self, cells={**self.cells, **_clean_cells(cells)})

    def with_unread(self, *names: str) -> "Row":
        """Return a copy that names further attributes as not read."""
        return replace(self, unread=(*self.unread, *names))

    def in_folders(self, folders: Iterable[str]) -> "Row":
        """Return a copy that lies in these folders, which enclose any that it already lies in."""
        return replace(self, folders=(*folders, *self.folders))

    def text(self, key: str) -> str:
        """Return a required cell as one line of text. The number 7.0 gives "7"."""
        if key not in self.cells:
            raise self.error(key, "is empty")
        cell = self.cells[key]
        if isinstance(cell, dict | list):
            raise self.error(key, "must be text or a number")
        if isinstance(cell, float) and cell.is_integer():
            cell = int(cell)
        return on_one_line(str(cell))

    def lowercase_text(self, key: str) -> str:
        """Return an optional cell in lower case, to compare it with known words. It may be ""."""
        return str(self.cells.get(key, "")).casefold()

    def read(self, key: str, parse: Callable[[Any], T]) -> T | None:
        """Parse an optional cell. Return None if it is empty or says that it has no value."""
        if key not in self.cells:
            return None
        cell = self.cells[key]
        if has_no_value(cell):
            return None
        try:
            return parse(cell)
        except InputError as error:
            raise self.error(key, error.cause) from None

    def read_bounded(self, key: str, parse: NumberParser, maximum: int) -> float | None:
        """Parse an optional cell that must lie between 0 and a maximum."""
        number = self.read(key, parse)
        if number is not None and not 0 <= number <= maximum:
            cause = f"must be from 0 to {maximum:,}, not {quote_value(self.cells[key])}"
            raise self.error(key, cause)
        return number

    @contextmanager
    def cell_context(self, key: str) -> Iterator[None]:
        """Require a cell, and add its place to any InputError that is raised inside."""
        if key not in self.cells:
            raise self.error(key, "is empty")
        try:
            yield
        except InputError as error:
            raise self.error(key, error.cause) from None

    def error(self, key: str, cause: str) -> InputError:
        """Return an error about the cell with this key."""
        is_in_table = "line " in self.place or "row " in self.place
        # Some formats name a place after the user's own text, such as a router's name.
        place = make_printable(shorten(self.place, _MAX_PLACE_LENGTH))
        cell_name = f"column {key}" if is_in_table else key
        return InputError(f"{place}, {cell_name}: {cause}", source=self.source)


class _Meaning(NamedTuple):
    """The key that a header stands for. Of two headers for one key, the lower rank is preferred."""

    rank: int
    key: str


class ColumnNames:
    """The keys of one sort of row, and the headers that stand for each key.

    Each keyword argument is a key. Its value lists the other headers that mean the same,
    separated by commas, with the preferred ones first. Case, spaces, punctuation and a trailing
    unit are ignored when a header is looked up. The user's own names for columns come first.

    Attributes
    ----------
    interchangeable_keys
        The keys for which a table may have several columns, of which the preferred one is read.
    optional_keys
        The keys that count only if routers have interfaces. Otherwise their headers are unknown.
    optional_meanings
        If routers have interfaces, the keys of some headers that are otherwise read less precisely.
    table_meanings
        Likewise, but only in a table. In a map or a graph, these names belong to the drawing.
    """

    def __init__(self, **synonyms: str) -> None:
        # Sheets often have several columns that could name a router, and any of them will do.
        self.interchangeable_keys = {"id", "name"}
        self.optional_keys: set[str] = set()
        self.optional_meanings: dict[str, str] = {}
        self.table_meanings: dict[str, str] = {}
        self.synonyms = {key: text.split(", ") if text else [] for key, text in synonyms.items()}
        self._meanings: dict[str, _Meaning] = {}
        rank = 0
        for key, other_headers in self.synonyms.items():
            for header in [key, *other_headers]:
                self._meanings[_normalise_header(header)] = _Meaning(rank=rank, key=key)
                rank += 1

    def find_columns(
        self, headers: Iterable[object], *, in_table: bool = True
    ) -> dict[str, list[int]]:
        """Return, for each key that occurs, the indices of its headers, the preferred one first."""
        recognised = []
        for column, header in enumerate(headers):
            meaning = self._look_up(header, in_table=in_table)
            if meaning is not None and self._is_read(meaning.key):
                recognised.append((meaning, column))
        columns: dict[str, list[int]] = {}
        for meaning, column in sorted(recognised):
            columns.setdefault(meaning.key, []).append(column)
        if "radios_used" in columns and len(columns.get("current_channels", ())) > 1:
            # An exported plan's channels are what its routers are on, and not those before it.
            del columns["current_channels"][0]
        return columns

    def make_row(self, place: str, fields: Mapping[str, Any], **overrides: Any) -> Row:
        """Make a row from named fields, such as the properties of a GeoJSON feature.

        Each key takes its value from the most preferred field that is not empty. The
        ``overrides`` are cells by their keys; unless they are empty, they take precedence over the
        fields, except those that the user has named. The fields whose values the row does not hold
        are named in its ``unread``.
        """
        stated = _clean_cells(fields)
        headers = list(stated)
        values = list(stated.values())
        cells = _clean_cells(overrides)
        read_columns: set[int] = set()
        for key, columns in self.find_columns(stated, in_table=False).items():
            if key not in cells or user_column(str(headers[columns[0]])) == key:
                first = columns[0]
                cells[key] = values[first] = add_header_unit(key, headers[first], values[first])
            read_columns.update(column for column in columns if values[column] == cells[key])
        unread = tuple(
            str(name)
            for column, name in enumerate(stated)
            if column not in read_columns and values[column] not in ([], {})
        )
        return Row(place=place, cells=cells, unread=unread, title=find_title(headers, values))

    def _is_read(self, key: str) -> bool:
        return key not in self.optional_keys or imports_interfaces()

    def _look_up(self, header: object, *, in_table: bool) -> _Meaning | None:
        """Look a header up among the user's, then as it stands, and then without its unit."""
        key = user_column(str(header))
        if key == IGNORE:
            return None
        if key in self.synonyms:
            return _Meaning(rank=-1, key=key)
        name = _normalise_header(str(header)[:_MAX_HEADER_LENGTH])
        if name in self.optional_meanings and imports_interfaces():
            name = _normalise_header(self.optional_meanings[name])
        if in_table and name in self.table_meanings and imports_interfaces():
            name = _normalise_header(self.table_meanings[name])
        if name in self._meanings:
            return self._meanings[name]
        return self._meanings.get(_HEADER_UNIT.sub("", name))


def fields_except(fields: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Return an object's fields without those that a reader has dealt with itself."""
    return {name: value for name, value in fields.items() if name not in names}


def find_title(headers: Sequence[Any], values: Sequence[Any]) -> str | None:
    """Return the text under a header such as "name", if there is any."""
    for header, value in zip(headers, values, strict=False):
        is_title = _normalise_header(str(header)[:_MAX_HEADER_LENGTH]) in _TITLE_HEADERS
        if is_title and isinstance(value, str) and value.strip():
            return value.strip()
    return None


def add_header_unit(key: str, header: object, cell: Any) -> Any:
    """Append its header's unit to a rate, unless that is Mb/s, so that the rate is converted."""
    if not key.endswith("mbps") or not str(cell)[-1:].isdecimal():
        return cell
    unit = _OTHER_RATE_UNIT.search(str(header)[:_MAX_HEADER_LENGTH])
    if unit is None:
        return cell
    if unit[2] in ("B/s", "Bps"):
        return f"{cell} {unit[0]}"  # This may mean bytes or bits, so the parser refuses it.
    return f"{cell} {unit[1].upper().replace('K', 'k')}b/s"


def list_converted_units(row: Row) -> list[str]:
    """Return the units other than Mb/s in which a row states rates."""
    rates = (cell for key, cell in row.cells.items() if key.endswith("mbps"))
    units = (_RATE_UNIT.search(cell) for cell in rates if isinstance(cell, str))
    return sorted({f"{unit[1].replace('K', 'k')}b/s" for unit in units if unit and unit[1] != "M"})


def make_number_parser(rows: Sequence[Row], key: str) -> NumberParser:
    """Return a function that reads the numbers of one column.

    On its own, "1,234" may have a decimal comma or a thousands separator. The parser decides by
    the decimal marks of all the cells in the column. It converts a rate with a unit to Mb/s.
    """
    is_rate = key.endswith("mbps")

    def remove_unit(cell: Any) -> Any:
        if is_rate and isinstance(cell, str):
            return _RATE_UNIT.sub("", cell)
        return cell

    decimal_marks = set()
    for row in rows:
        cell = row.cells.get(key)
        if isinstance(cell, str):
            mark = decimal_mark(remove_unit(cell))
            if mark is not None:
                decimal_marks.add(mark)

    def parse(cell: Any) -> float:
        number = read_number(remove_unit(cell), decimal_marks)
        unit = _RATE_UNIT.search(cell) if is_rate and isinstance(cell, str) else None
        return number if unit is None else number * _MBPS_PER_UNIT[unit[1]]

    return parse


def has_no_value(cell: Any) -> bool:
    """Return whether a cell says that it has no value, as "n/a" does."""
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def on_one_line(text: str) -> str:
    """Replace each run of tabs and line breaks by a space."""
    return re.sub(r"[\t\r\n]+", " ", text)


def clean_cell(cell: Any) -> Any:
    """Remove surrounding space and a spreadsheet's escaping from text. Empty text gives None."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFC", cell).strip().strip(_INVISIBLE_CHARACTERS)
    if text.startswith(_ESCAPED_FORMULA_STARTS):
        return text[1:]
    return text if text else None


def _clean_cells(cells: Mapping[str, Any]) -> dict[str, Any]:
    """Clean each cell, and drop those that are empty."""
    cleaned = ((key, clean_cell(cell)) for key, cell in cells.items())
    return {key: cell for key, cell in cleaned if cell is not None}


@lru_cache(maxsize=4096)
def _normalise_header(header: str) -> str:
    """Keep only a header's letters and digits, in lower case, and drop the unit "(m)" or "[m]"."""
    lowered = unicodedata.normalize("NFKC", header).casefold()
    without_metres = re.sub(r"[(\[]m[)\]]", "", lowered)
    return re.sub(r"[\W_]", "", without_metres)
