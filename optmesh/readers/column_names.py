"""Translating the headers that a file uses, such as ``lng``, to optmesh's keys, such as ``lon``."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from optmesh.readers.quantities import add_header_unit
from optmesh.readers.rows import MAX_HEADER_LENGTH, Row, clean_cells
from optmesh.readers.user_terms import IGNORE, imports_interfaces, look_up_user_column

# A unit at the end of a normalised header, as in "latitudedeg".
_HEADER_UNIT = re.compile(
    r"(mbps|mbits|mbs|decimaldegrees|deg|degrees|wgs84|dd|decimal|metres|meters|yesno|yn)$"
)
_TITLE_HEADERS = ("name", "label", "title", "linkname")
_RANK_OF_USERS_HEADER = -1  # A header that the user has named is preferred to all others.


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
        stated = clean_cells(fields)
        headers = list(stated)
        values = list(stated.values())
        cells = clean_cells(overrides)
        read_columns: set[int] = set()
        for key, columns in self.find_columns(stated, in_table=False).items():
            if key not in cells or look_up_user_column(str(headers[columns[0]])) == key:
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
        key = look_up_user_column(str(header))
        if key == IGNORE:
            return None
        if key in self.synonyms:
            return _Meaning(rank=_RANK_OF_USERS_HEADER, key=key)
        name = _normalise_header(str(header)[:MAX_HEADER_LENGTH])
        if name in self.optional_meanings and imports_interfaces():
            name = _normalise_header(self.optional_meanings[name])
        if in_table and name in self.table_meanings and imports_interfaces():
            name = _normalise_header(self.table_meanings[name])
        if name in self._meanings:
            return self._meanings[name]
        return self._meanings.get(_HEADER_UNIT.sub("", name))


def find_title(headers: Sequence[Any], values: Sequence[Any]) -> str | None:
    """Return the text under a header such as "name", if there is any."""
    for header, value in zip(headers, values, strict=False):
        is_title = _normalise_header(str(header)[:MAX_HEADER_LENGTH]) in _TITLE_HEADERS
        if is_title and isinstance(value, str) and value.strip():
            return value.strip()
    return None


@lru_cache(maxsize=4096)
def _normalise_header(header: str) -> str:
    """Keep only a header's letters and digits, in lower case, and drop the unit "(m)" or "[m]"."""
    lowered = unicodedata.normalize("NFKC", header).casefold()
    without_metres = re.sub(r"[(\[]m[)\]]", "", lowered)
    return re.sub(r"[\W_]", "", without_metres)
