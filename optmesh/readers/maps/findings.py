"""The record of what an import has left out or repaired, for its summary."""

from collections import Counter

from optmesh.base.errors import format_count, join_names, make_printable

_EXAMPLES_PER_LINE = 3

# The affected things, such as the names of routers, grouped by their noun and description.
_Groups = dict[tuple[str, str], list[str]]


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

    def leave_out(self, noun: str, description: str, example: str) -> None:
        """Record something in the file that does not become part of the instance."""
        self._left_out.setdefault((noun, description), []).append(example)

    def note(self, noun: str, description: str, example: str) -> None:
        """Record something that is kept, but that was repaired or deserves a look."""
        self._noticed.setdefault((noun, description), []).append(example)

    def skip(self, noun: str, name: str, count: int = 1) -> None:
        """Record a part of the file that is not read, such as a section with ``count`` entries."""
        self._skipped.setdefault(noun, Counter())[name] += count

    def extend(self, other: "Findings") -> None:
        """Add the findings of another file."""
        for own, others in ((self._left_out, other._left_out), (self._noticed, other._noticed)):
            for group, examples in others.items():
                own.setdefault(group, []).extend(examples)
        for noun, counts in other._skipped.items():
            self._skipped.setdefault(noun, Counter()).update(counts)

    def left_out_lines(self) -> list[str]:
        return _format_lines(self._left_out)

    def noticed_lines(self) -> list[str]:
        return _format_lines(self._noticed)


def _format_lines(groups: _Groups) -> list[str]:
    """Return a line per group: those about routers first, and otherwise in the order found."""
    about_routers: list[str] = []
    others: list[str] = []
    for (noun, description), examples in groups.items():
        count = format_count(len(examples), noun)
        line = make_printable(f"{count} {description}: {join_names(examples, _EXAMPLES_PER_LINE)}")
        if noun == "router":
            about_routers.append(line)
        else:
            others.append(line)
    return about_routers + others
