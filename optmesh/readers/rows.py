"""Rows: the common form of a line of a table, a feature of a map, and a node or edge of a graph.

Files call one thing by many names, such as ``lng`` and ``Longitude (deg)``. In the readers, a
*header* is the name that the file uses, and a *key* is the one name that optmesh uses, here
``lon``. ``column_names`` translates headers to keys, and a ``Row`` holds cells by their keys.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from optmesh.base.errors import InputError, make_printable, quote_value, shorten

T = TypeVar("T")

_MAX_PLACE_LENGTH = 200  # A longer place is shortened in messages.
MAX_HEADER_LENGTH = 100  # Only this many characters of a header are compared.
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
        return replace(self, cells={**self.cells, **clean_cells(cells)})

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
        return join_lines(str(cell))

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

    def read_bounded(self, key: str, parse: Callable[[Any], float], maximum: int) -> float | None:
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


def fields_except(fields: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Return an object's fields without those that a reader has dealt with itself."""
    return {name: value for name, value in fields.items() if name not in names}


def has_no_value(cell: Any) -> bool:
    """Return whether a cell says that it has no value, as "n/a" does."""
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def join_lines(text: str) -> str:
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


def clean_cells(cells: Mapping[str, Any]) -> dict[str, Any]:
    """Clean each cell, and drop those that are empty."""
    cleaned = ((key, clean_cell(cell)) for key, cell in cells.items())
    return {key: cell for key, cell in cleaned if cell is not None}
