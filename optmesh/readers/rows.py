"""A row of a table or an entry of a map: cells under known keys, and where they stand."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from optmesh.base.errors import InputError
from optmesh.base.parsing import decimal_mark, read_number

T = TypeVar("T")

_UNIT = re.compile(
    r"(mbps|mbits|mbs|decimaldegrees|deg|degrees|wgs84|dd|decimal|metres|meters|yesno|yn)$"
)


class Headers:
    """Each key with the other headers that mean it, the likeliest first."""

    def __init__(self, **synonyms: str) -> None:
        self.synonyms = {
            key: re.findall(r"[^,]+", text.replace(", ", ",")) for key, text in synonyms.items()
        }
        names = [(key, name) for key, others in self.synonyms.items() for name in (key, *others)]
        self._known = {_plain(name): (at, key) for at, (key, name) in enumerate(names)}

    def keys_of(self, headers: Iterable[object]) -> dict[str, list[int]]:
        """The places of the headers that mean each key, the likeliest first."""
        found = [(known, at) for at, name in enumerate(headers) if (known := self._find(name))]
        places: dict[str, list[int]] = {}
        for (_, key), at in sorted(found):
            places.setdefault(key, []).append(at)
        return places

    def row(self, place: str, fields: Mapping[str, Any], **given: Any) -> "Row":
        """From named fields, of which those that mean no key are never read."""
        values = [tidied(value) for value in fields.values()]
        cells = {
            key: next((values[at] for at in places if values[at] is not None), None)
            for key, places in self.keys_of(fields).items()
        }
        cells |= {key: cell for key, value in given.items() if (cell := tidied(value)) is not None}
        return Row(place, {key: cell for key, cell in cells.items() if cell is not None})

    def _find(self, header: object) -> tuple[int, str] | None:
        name = _plain(str(header)[:100])
        return self._known.get(name) or self._known.get(_UNIT.sub("", name))


@dataclass(frozen=True)
class Row:
    """The cells that are not empty, by their key."""

    place: str
    cells: Mapping[str, Any]
    source: str | None = None  # The file, where several are read together.

    def error(self, key: str, cause: str) -> InputError:
        column = "column " * ("line " in self.place or "row " in self.place)
        return InputError(f"{self.place}, {column}{key}: {cause}", source=self.source)

    def text(self, key: str) -> str:
        if key not in self.cells:
            raise self.error(key, "is empty")
        cell = self.cells[key]
        if isinstance(cell, dict | list):
            raise self.error(key, "must be text or a number")
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        return re.sub(r"[\t\r\n]+", " ", text)

    def read(self, key: str, parse: Callable[[Any], T]) -> T | None:
        """None for a cell that is empty, or says that there is no value."""
        if key not in self.cells or is_blank(self.cells[key]):
            return None
        with self.blamed(key):
            return parse(self.cells[key])

    @contextmanager
    def blamed(self, key: str) -> Iterator[None]:
        """Give this cell's place to an error."""
        if key not in self.cells:
            raise self.error(key, "is empty")
        try:
            yield
        except InputError as error:
            raise self.error(key, error.cause) from None


def is_blank(cell: Any) -> bool:
    blanks = ("-", "–", "—", "?", "n/a", "#n/a", "na", "nan", "null", "none", "unknown", "\\n")
    return isinstance(cell, str) and cell.casefold() in blanks


def number_reader(rows: Sequence[Row], key: str) -> Callable[[Any], float]:
    """The whole column says whether 1,234 has a decimal comma."""

    def bare(cell: Any) -> Any:
        has_unit = isinstance(cell, str) and key.endswith("mbps")
        return re.sub(r" ?M(bps|b/s|[bB]it/s|bit)$", "", cell) if has_unit else cell

    texts = (bare(cell) for row in rows if isinstance(cell := row.cells.get(key), str))
    marks = {mark for text in texts if (mark := decimal_mark(text))}
    return lambda cell: read_number(bare(cell), marks)


def tidied(cell: Any) -> Any:
    """Without stray space, or the ' that keeps a spreadsheet from running text."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff")
    return (text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text) or None


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    name = re.sub(r"[(\[]m[)\]]", "", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"[\W_]", "", name)
