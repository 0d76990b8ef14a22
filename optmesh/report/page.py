"""One HTML page without scripts or links to other files. All text is escaped here."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optmesh import __version__
from optmesh.base.errors import make_printable
from optmesh.base.text import TextTable

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; line-height: 1.2; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
.answer { font-size: 1.2rem; background: #eef6fb; border-left: 5px solid #0072b2;
  padding: .8rem 1rem; }
.aside { color: #555; font-size: .92rem; }
.table { overflow-x: auto; margin: 1rem 0; }
td:first-child { white-space: nowrap; }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums;
  overflow-wrap: normal; }
th, td { padding: .2rem .7rem; text-align: left; vertical-align: top; unicode-bidi: isolate; }
thead th { border-bottom: 1px solid #1a1a1a; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f5f5f5; }
.right { text-align: right; }
td.right { white-space: nowrap; }
figure { margin: 1rem 0; overflow-x: auto; }
svg { max-width: 100%; min-width: 34rem; height: auto; }
summary { cursor: pointer; color: #005a8c; }
@media print { figure { break-inside: avoid; } h2 { break-after: avoid; } }
"""
_MOST_OPEN = 200  # Rows of a table that is not folded away.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


@contextmanager
def drawing(draw: Callable[[Axes], object], size: tuple[float, float]) -> Iterator[Figure]:
    """A figure to save, which owes nothing to pyplot or to the user's settings."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "pdf.fonttype": 42})
        figure = Figure(size, layout="constrained")
        draw(figure.add_subplot())
        yield figure


class Page:
    def __init__(self, title: str) -> None:
        self._title, self._parts = _text(title), list[str]()

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{_text(text)}</h2>")

    def paragraph(self, text: str, style: str = "") -> None:
        self._parts.append(f'<p class="{style}">{_text(text)}</p>')

    def facts(self, rows: Iterable[tuple[str, str]]) -> None:
        body = "\n".join(f"<tr><th>{_text(key)}</th><td>{_text(v)}</td></tr>" for key, v in rows)
        self._parts.append(f"<table><tbody>{body}</tbody></table>")

    def table(self, table: TextTable, folded_as: str | None = None) -> None:
        def line(row: Sequence[object], tag: str) -> str:
            sides = (' class="right"' * (side == ">") for side in table.align.ljust(len(row)))
            cells = (
                f"<{tag}{s}>{_text(cell)}</{tag}>" for cell, s in zip(row, sides, strict=False)
            )
            return f"<tr>{''.join(cells)}</tr>"

        if folded_as is None and len(table.rows) > _MOST_OPEN:
            folded_as = f"Show the {len(table.rows) - 1:,} rows"
        head, body = line(table.rows[0], "th"), "\n".join(line(row, "td") for row in table.rows[1:])
        self._parts += [f"<details><summary>{_text(folded_as)}</summary>"] * bool(folded_as)
        self._parts.append(
            f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
        )
        for note in table.notes:
            self.paragraph(note, "aside")
        self._parts += ["</details>"] * bool(folded_as)

    def picture(
        self, draw: Callable[[Axes], object], size: tuple[float, float], caption: str
    ) -> None:
        """Its text stays text, for the browser to set in its own fonts and to search."""
        svg = io.StringIO()
        with drawing(draw, size) as figure:
            matplotlib.rcParams["svg.hashsalt"] = str(len(self._parts))
            nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            figure.savefig(svg, format="svg", metadata=nothing)
        shapes = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg.getvalue().partition("<svg")[2], count=2)
        shapes = re.sub(r'<g id="[\w.]+">', "<g>", shapes)  # They would recur on the page.
        self._parts.append(
            f'<figure><svg role="img" aria-label="{_text(caption)}"{shapes}'
            f'<figcaption class="aside">{_text(caption)}</figcaption></figure>'
        )

    def __str__(self) -> str:
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{self._title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
                f"<h1>{self._title}</h1>",
                *self._parts,
                f'<p class="aside">Made with optmesh {__version__}.</p>\n</body>\n</html>\n',
            ]
        )


def _text(value: object) -> str:
    return escape(make_printable(str(value)))
