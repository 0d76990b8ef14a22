"""Tables as Markdown and LaTeX, in which text is never markup."""

import re
from typing import Any

import pandas as pd

from optmesh.base.errors import make_printable
from optmesh.base.text import TextTable, format_cell, format_number, format_percent

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
_LATEX |= {
    "≤": r"$\leq$",
    "×": r"$\times$",
    "–": "--",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "*": "{*}",
}
_LATEX |= {letter: f"\\{letter}" for letter in "&%$#_{}"}
_SHARES = re.compile(
    r"(mean_|worst_|penalized_)?(gap|limit)(_low|_high)?|channel_switching|rerouting"
)


def is_share(column: object) -> bool:
    return bool(_SHARES.fullmatch(str(column)))


def as_listed(table: pd.DataFrame) -> TextTable:
    def worded(column: object, cell: Any) -> str:
        if not isinstance(cell, float):
            return format_cell(cell)
        return format_percent(cell) if is_share(column) else format_number(cell)

    table = table.drop(columns="result", errors="ignore")
    rows = [[worded(*item) for item in row.items()] for row in table.to_dict("records")]
    align = "".join(">" if kind.kind in "iuf" else "<" for kind in table.dtypes)
    return TextTable([list(table), *rows], align)


def markdown_text(text: object) -> str:
    """An underscore within a word is harmless, and stays."""
    plain = re.sub(
        r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|(?<=:)/", r"\\\g<0>", make_printable(str(text))
    )
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown(table: TextTable) -> str:
    header, *rows = ([markdown_text(cell) for cell in row] for row in table.rows)
    rule = [
        "--:" if side == ">" else "---" for side in table.align.ljust(len(header))[: len(header)]
    ]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([*lines, *(f"\n{markdown_text(note)}" for note in table.notes), ""])


def latex(table: TextTable) -> str:
    """It needs the package booktabs."""

    def line(row: Any) -> str:
        cells = ("".join(_LATEX.get(c, c) for c in make_printable(str(cell))) for cell in row)
        return " & ".join(cells) + r" \\"

    header, *rows = table.rows
    sides = "".join(
        "r" if side == ">" else "l" for side in table.align.ljust(len(header))[: len(header)]
    )
    body = [r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule"]
    notes = [f"% {make_printable(note)}" for note in table.notes]
    return "\n".join([rf"\begin{{tabular}}{{{sides}}}", *body, r"\end{tabular}", *notes, ""])
