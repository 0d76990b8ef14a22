"""Numbers and tables as plain text.

A cell may hold text from a user's file. It is always shown as it is: control characters become
spaces, and nothing in it is interpreted as markup.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from optmesh.base.errors import format_count, make_printable

# What stands between the routers of a path, as in "a > b > c".
PATH_SEPARATOR = " > "
# The most rows of a plan's table that are printed on a terminal.
_MAX_PRINTED_ROWS = 100


@dataclass(frozen=True)
class TextTable:
    """A table that is ready to be shown, on a terminal or in HTML, Markdown or LaTeX.

    ``str(table)`` gives the form for a terminal.

    Attributes
    ----------
    rows
        The header, and then the rows of the body.
    align
        One character for each column: ``<`` aligns it to the left, and ``>`` to the right.
        Columns beyond the end of the string are aligned to the left.
    notes
        Sentences to show below the table.
    """

    rows: Sequence[Sequence[object]]
    align: str = ""
    notes: Sequence[str] = ()

    def is_right_aligned(self, column: int) -> bool:
        """Return whether the column with this index is aligned to the right."""
        return column < len(self.align) and self.align[column] == ">"

    def __str__(self) -> str:
        rows = [[make_printable(str(cell)) for cell in row] for row in self.rows]
        # cell_len is the width on a terminal, where a Chinese character takes two places.
        widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
        lines = [self._format_row(row, widths) for row in rows]
        if self.notes:
            lines.append("")
            lines.extend(make_printable(note) for note in self.notes)
        return "\n".join(lines)

    def _format_row(self, row: Sequence[str], widths: Sequence[int]) -> str:
        padded = []
        for column, cell in enumerate(row):
            padding = " " * (widths[column] - cell_len(cell))
            padded.append(padding + cell if self.is_right_aligned(column) else cell + padding)
        return "  ".join(padded).rstrip()


def format_table(rows: Iterable[Sequence[object]], align: str = "") -> str:
    """Lay out rows in columns for a terminal. ``align`` is as in ``TextTable``."""
    return str(TextTable(rows=list(rows), align=align))


def format_first_rows(
    header: Sequence[str], rows: Sequence[Sequence[object]], align: str, noun: str
) -> str:
    """Lay out a table for a terminal. Of a long one, show the first rows and count the others.

    ``noun`` says in the singular what a row stands for, such as "router".
    """
    text = format_table([header, *rows[:_MAX_PRINTED_ROWS]], align)
    if len(rows) > _MAX_PRINTED_ROWS:
        omitted = format_count(len(rows) - _MAX_PRINTED_ROWS, f"more {noun}")
        text += f"\n... and {omitted}. Use --out to save all of them."
    return text


def format_number(value: float | None, digits: int = 5) -> str:
    """Round a number to some significant digits. None and NaN become a dash.

    A large positive number is written in full, and not with an exponent.
    """
    if value is None or math.isnan(value):
        return "-"
    if value >= 10**digits - 1:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def format_percent(share: float | None) -> str:
    """Write a share as a percentage with two decimals. None and NaN become a dash."""
    if share is None or math.isnan(share):
        return "-"
    return f"{share:.2%}"


def format_cell(cell: object, separator: str = ", ") -> str:
    """Return the text of a table's cell. None becomes an empty string.

    The items of a tuple or a list are joined by ``separator``. If the items are tuples themselves,
    such as several paths, each is joined in that way, and semicolons stand between them.
    """
    if cell is None:
        return ""
    if not isinstance(cell, tuple | list):
        return str(cell)
    items = [format_cell(item, separator) for item in cell]
    if cell and isinstance(cell[0], tuple):
        return "; ".join(items)
    return separator.join(items)
