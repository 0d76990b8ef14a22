"""Plain text tables. Whatever a cell holds is shown, never interpreted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from optmesh.base.errors import format_count, make_printable

_MOST_ROWS = 100


@dataclass(frozen=True)
class TextTable:
    """A table for a terminal or a page: its header and rows, and the lines below it."""

    rows: Sequence[Sequence[object]]
    align: str = ""
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        table = format_table(self.rows, self.align)
        return "\n".join([table, *[""] * bool(self.notes), *map(make_printable, self.notes)])


def format_table(rows: Iterable[Sequence[object]], align: str = "") -> str:
    """Rows in columns. `align` has a ">" at the place of each column that is set to the right."""
    cells = [[make_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(at: int, cell: str) -> str:
        space = " " * (widths[at] - cell_len(cell))
        return space + cell if align[at : at + 1] == ">" else cell + space

    return "\n".join("  ".join(map(padded, range(len(row)), row)).rstrip() for row in cells)


def format_first_rows(
    header: Sequence[str], rows: Sequence[Sequence[object]], align: str, noun: str
) -> str:
    """A plan's table, cut short where a terminal is no place for it."""
    table = format_table([header, *rows[:_MOST_ROWS]], align)
    if len(rows) > _MOST_ROWS:
        table += (
            f"\n... and {format_count(len(rows) - _MOST_ROWS, f'more {noun}')}; --out saves all"
        )
    return table


def format_number(value: float | None, digits: int = 5) -> str:
    """A few significant digits, or a dash for a number that is absent."""
    if value is None or value != value:
        return "-"
    return f"{value:.{digits}g}" if value < 10**digits - 1 else f"{value:.0f}"


def format_percent(share: float | None) -> str:
    return "-" if share is None or share != share else f"{share:.2%}"


def format_cell(cell: object, joint: str = ", ") -> str:
    """A cell as text, with the items of a tuple joined."""
    if not isinstance(cell, tuple | list):
        return "" if cell is None else str(cell)
    return ("; " if cell and isinstance(cell[0], tuple) else joint).join(
        format_cell(c, joint) for c in cell
    )
