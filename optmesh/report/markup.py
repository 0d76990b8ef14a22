"""Tables as Markdown and as LaTeX. All text is escaped, so a name is never taken for markup."""

import re
from collections.abc import Sequence

import pandas as pd

from optmesh.base.errors import make_printable
from optmesh.base.text import TextTable, format_cell, format_number, format_percent
from optmesh.report.cells import column_alignment, is_share

_LATEX_ESCAPES = str.maketrans(
    {
        "&": r"\&",
        "%": r"\%",
        "$": r"\$",
        "#": r"\#",
        "_": r"\_",
        "{": r"\{",
        "}": r"\}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as options of the previous row's \\.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        # Symbols that optmesh itself writes in tables.
        "≤": r"$\leq$",
        "×": r"$\times$",
        "–": "--",
        "α": r"$\alpha$",
        "β": r"$\beta$",
    }
)

# The characters that need a backslash in Markdown. [^\W_] is a letter or a digit.
_MARKDOWN_SPECIAL = re.compile(
    r"""
      [\\`*\[\]|~$]    # These are special anywhere.
    | (?<![^\W_])_     # An underscore is special at the start of a word,
    | _(?![^\W_])      # and at its end, but not inside it.
    | (?<=:)/          # A slash after a colon could turn a name into a link.
    """,
    re.VERBOSE,
)


def to_text_table(table: pd.DataFrame) -> TextTable:
    """Round the figures of a DataFrame for a document, and write shares as percentages."""
    table = table.drop(columns="result", errors="ignore")  # That column holds Result objects.
    rows = [
        [_format_value(column, cell) for column, cell in row.items()]
        for row in table.to_dict("records")
    ]
    return TextTable(rows=[list(table), *rows], align=column_alignment(table))


def _format_value(column: object, cell: object) -> str:
    if not isinstance(cell, float):
        return format_cell(cell)
    return format_percent(cell) if is_share(column) else format_number(cell)


def escape_markdown(text: object) -> str:
    """Escape text so that Markdown shows it as it is."""
    escaped = _MARKDOWN_SPECIAL.sub(r"\\\g<0>", make_printable(str(text)))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def to_markdown(table: TextTable) -> str:
    """Return a Markdown table, followed by a paragraph for each note."""
    header, *body = table.rows
    rule = ["--:" if table.is_right_aligned(column) else "---" for column in range(len(header))]
    lines = [_markdown_row(row) for row in [header, rule, *body]]
    for note in table.notes:
        lines += ["", escape_markdown(note)]
    return "\n".join(lines) + "\n"


def _markdown_row(row: Sequence[object]) -> str:
    return "| " + " | ".join(escape_markdown(cell) for cell in row) + " |"


def to_latex(table: TextTable) -> str:
    """Return a ``tabular`` for the package booktabs, followed by a comment for each note."""
    header, *body = table.rows
    sides = "".join("r" if table.is_right_aligned(column) else "l" for column in range(len(header)))
    lines = [
        r"\begin{tabular}{" + sides + "}",
        r"\toprule",
        _latex_row(header),
        r"\midrule",
        *(_latex_row(row) for row in body),
        r"\bottomrule",
        r"\end{tabular}",
        *(f"% {make_printable(note)}" for note in table.notes),
    ]
    return "\n".join(lines) + "\n"


def _latex_row(row: Sequence[object]) -> str:
    cells = [make_printable(str(cell)).translate(_LATEX_ESCAPES) for cell in row]
    return " & ".join(cells) + r" \\"
