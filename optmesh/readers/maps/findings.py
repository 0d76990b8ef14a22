"""The record of what an import has left out or repaired, for its summary."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from optmesh.base.errors import (
    InputError,
    format_count,
    join_names,
    make_printable,
    quote_value,
    shorten,
)
from optmesh.readers.rows import Row
from optmesh.readers.wording import MAX_EXAMPLES

T = TypeVar("T")

_NAMES_PER_LINE = 60  # Only a column of free text has more distinct words than this.
# Longer names and examples are shortened.
_MAX_NAME_LENGTH = 60
_MAX_EXAMPLE_LENGTH = 200


@dataclass
class _Group:
    """The things that have one sort of defect: their number, and the names of the first few."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, examples: Iterable[str], count: int = 1) -> None:
        self.count += count
        for example in islice(examples, MAX_EXAMPLES - len(self.examples)):
            self.examples.append(shorten(example, _MAX_EXAMPLE_LENGTH))

    def __str__(self) -> str:
        others = self.count - len(self.examples)
        return ", ".join(self.examples) + (f" and {others} more" if others else "")


# The groups by their noun and description.
_Groups = dict[tuple[str, str], _Group]


class Findings:
    """The defects of a file, grouped so that each sort of defect takes one line of the summary.

    A line reads like "2 links over a VPN: line 4, line 9". It consists of a count, a ``noun``, a
    ``description`` and the first few ``example`` values. A description must therefore fit both the
    singular and the plural of its noun.
    """

    def __init__(self) -> None:
        self._left_out: _Groups = {}
        self._noticed: _Groups = {}
        self._skipped: dict[str, Counter[str]] = {}
        self._assumed: dict[tuple[str, str], Counter[str]] = {}

    def leave_out(self, noun: str, description: str, example: str) -> None:
        """Record something in the file that does not become part of the instance."""
        self._left_out.setdefault((noun, description), _Group()).add([example])

    def note(self, noun: str, description: str, example: str) -> None:
        """Record something that is kept, but that was repaired or deserves a look."""
        self._noticed.setdefault((noun, description), _Group()).add([example])

    def skip(self, noun: str, name: str, count: int = 1) -> None:
        """Record a part of the file that is not read, such as a section with ``count`` entries."""
        self._skipped.setdefault(noun, Counter())[name] += count

    def skip_section(self, name: str, section: object) -> None:
        """Record a top-level value of a JSON file that is not read. A list counts its entries."""
        self.skip("section", name, len(section) if isinstance(section, list) else 1)

    def skip_unread(self, noun: str, rows: Iterable[Row]) -> None:
        """Record the attributes of routers or links that were not read."""
        for row in rows:
            for name in row.unread:
                self.skip(f"{noun} attribute", name)

    def assume(self, field: str, text: str, assumption: str) -> None:
        """Record a text that is not understood, such as a "link type", and what it is taken as."""
        self._assumed.setdefault((field, assumption), Counter())[text] += 1

    def read_detail(self, noun: str, row: Row, key: str, parse: Callable[[Any], T]) -> T | None:
        """Parse a cell that the import can do without. If that fails, record it and return None."""
        try:
            return row.read(key, parse)
        except InputError:
            example = f"{quote_value(row.cells[key])} at {row.location}"
            self.note(noun, f"whose {key} cannot be read, and is ignored", example)
            return None

    def extend(self, other: "Findings", source: str | None = None) -> None:
        """Add the findings of another file. Its name, ``source``, is added to each example."""
        suffix = "" if source is None else f" of {source}"
        for own, others in ((self._left_out, other._left_out), (self._noticed, other._noticed)):
            for key, found in others.items():
                examples = (example + suffix for example in found.examples)
                own.setdefault(key, _Group()).add(examples, found.count)
        for noun, counts in other._skipped.items():
            self._skipped.setdefault(noun, Counter()).update(counts)
        for group, counts in other._assumed.items():
            self._assumed.setdefault(group, Counter()).update(counts)

    def left_out_lines(self) -> list[str]:
        return _format_lines(self._left_out)

    def noticed_lines(self) -> list[str]:
        return _format_lines(self._noticed)

    def skipped_lines(self, names_per_line: int = _NAMES_PER_LINE) -> list[str]:
        return [
            f"{noun}s: {_format_counts(counts, limit=names_per_line)}"
            for noun, counts in self._skipped.items()
        ]

    def assumed_lines(self, names_per_line: int = _NAMES_PER_LINE) -> list[str]:
        return [
            f"{field} {_format_counts(counts, quote_value, names_per_line)}, taken as {assumption}"
            for (field, assumption), counts in self._assumed.items()
        ]


def _format_counts(
    counts: Counter[str], write: Callable[[str], str] = str, limit: int = _NAMES_PER_LINE
) -> str:
    """List names with their counts, the most frequent first, as in "weight (12), owner (3)"."""
    names = [
        f"{write(name[:_MAX_NAME_LENGTH])} ({count:,})" for name, count in counts.most_common()
    ]
    return make_printable(join_names(names, limit))


def _format_lines(groups: _Groups) -> list[str]:
    """Return a line per group: those about routers first, and otherwise in the order found."""
    about_routers: list[str] = []
    others: list[str] = []
    for (noun, description), group in groups.items():
        line = make_printable(f"{format_count(group.count, noun)} {description}: {group}")
        if noun == "router":
            about_routers.append(line)
        else:
            others.append(line)
    return about_routers + others
