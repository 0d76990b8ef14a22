"""Building one HTML page that needs no other file.

All text is escaped here, so callers pass plain text, also if it comes from a user's file. A page
has scripts only if it has a ``Widget``, and it can be read without them.
"""

import base64
import hashlib
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape

import matplotlib
from matplotlib.axes import Axes

from optmesh import __version__
from optmesh.base.errors import make_printable
from optmesh.base.text import TextTable
from optmesh.report.plots.style import FigureSize, standalone_figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; line-height: 1.2; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
.answer { font-size: 1.2rem; background: #eef6fb; border-left: 5px solid #0072b2;
  padding: .8rem 1rem; }
.answer p { margin: .4rem 0; }
pre { overflow-x: auto; font-size: .8rem; overflow-wrap: normal; }
details { margin: .6rem 0; }
.aside { color: #555; font-size: .92rem; }
.table { overflow-x: auto; margin: 1rem 0; }
td.long { overflow-wrap: anywhere; min-width: 5.5rem; }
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
@media (min-width: 40rem) { td.long { min-width: 13rem; }
  td:first-child:not(.long) { white-space: nowrap; } }
@media (max-width: 40rem) { th, td { padding: .2rem .3rem; } .answer { font-size: 1.05rem; } }
@media print { figure { break-inside: avoid; } h2 { break-after: avoid; } }
"""
# A page shows either a widget or its fallback. The widget's script removes the attribute "hidden".
_WIDGET_STYLE = """
@media screen { .widget:not([hidden]) + .fallback { display: none; } }
@media print { .widget { display: none; } }
"""
# It forbids the browser to run scripts or to load anything from elsewhere. It ends with the
# sources of images, to which a widget may add.
_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
# A table with more rows is folded away until the reader opens it.
MAX_OPEN_ROWS = 200
# A longer text in a cell may break anywhere, so that it cannot push other columns off the screen.
_MAX_UNBROKEN_CHARACTERS = 16


@dataclass(frozen=True)
class Widget:
    """An interactive part of a page. Only ``data`` may hold text from a user's file.

    Attributes
    ----------
    name
        The id of the element that holds the markup. That element is hidden until a script shows it.
    markup, style
        The HTML and the CSS.
    scripts
        JavaScript modules, which run in this order when the page has been parsed.
    data
        What the scripts show. They find it as JSON in the element with the id ``NAME-data``.
    image_origins
        The servers from which the scripts may load images, such as "https://example.org".
    """

    name: str
    markup: str
    style: str
    scripts: Sequence[str]
    data: Mapping[str, object]
    image_origins: Sequence[str] = ()


class Page:
    """An HTML page that is filled from top to bottom. ``str(page)`` gives the document."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._elements: list[str] = []
        self._widgets: list[Widget] = []

    def add_heading(self, text: str) -> None:
        self._elements.append(f"<h2>{_escape(text)}</h2>")

    def add_paragraph(self, text: str, css_class: str = "") -> None:
        """Add a paragraph. The class "answer" highlights it, and "aside" makes it small print."""
        self._elements.append(f'<p class="{css_class}">{_escape(text)}</p>')

    def add_answer(self, paragraphs: Iterable[str]) -> None:
        """Add several paragraphs that are highlighted together."""
        content = "".join(f"<p>{_escape(text)}</p>" for text in paragraphs)
        self._elements.append(f'<div class="answer">{content}</div>')

    def add_list(self, items: Sequence[str]) -> None:
        """Add a list with bullets, unless it is empty."""
        if items:
            content = "\n".join(f"<li>{_escape(item)}</li>" for item in items)
            self._elements.append(f"<ul>{content}</ul>")

    def add_folded_text(self, text: str, folded_under: str) -> None:
        """Add text that was laid out for a terminal. It is hidden until the reader opens it."""
        lines = "\n".join(_escape(line) for line in text.splitlines())
        self._elements.append(
            f"<details><summary>{_escape(folded_under)}</summary><pre>{lines}</pre></details>"
        )

    def add_facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """Add a table without a header, in which each row is a label and its text."""
        rows = "\n".join(
            f"<tr><th>{_escape(label)}</th><td>{_escape(text)}</td></tr>" for label, text in facts
        )
        self._elements.append(f"<table><tbody>{rows}</tbody></table>")

    def add_table(
        self, table: TextTable, folded_under: str | None = None, max_open_rows: int = MAX_OPEN_ROWS
    ) -> None:
        """Add a table with its notes.

        If ``folded_under`` is given, the table is hidden until the reader clicks on that text.
        A table of more than ``max_open_rows`` rows is folded in any case.
        """
        header, *body = table.rows
        if folded_under is None and len(body) > max_open_rows:
            folded_under = f"Show the {len(body):,} rows"
        if folded_under is not None:
            self._elements.append(f"<details><summary>{_escape(folded_under)}</summary>")

        thead = _table_row(table, header, tag="th")
        tbody = "\n".join(_table_row(table, row, tag="td") for row in body)
        self._elements.append(
            f'<div class="table"><table><thead>{thead}</thead><tbody>{tbody}</tbody></table></div>'
        )
        for note in table.notes:
            self.add_paragraph(note, css_class="aside")

        if folded_under is not None:
            self._elements.append("</details>")

    def add_figure(self, draw: Callable[[Axes], object], size: FigureSize, caption: str) -> None:
        """Add what ``draw(ax)`` draws, as inline SVG with a caption.

        The figure's text stays text, so that a browser can search it and use its own fonts.
        """
        svg_file = io.StringIO()
        with standalone_figure(draw, size) as figure:
            # The salt makes the ids in the SVG repeatable, and different for each figure.
            matplotlib.rcParams["svg.hashsalt"] = str(len(self._elements))
            no_metadata = {"Creator": None, "Date": None, "Format": None, "Type": None}
            figure.savefig(svg_file, format="svg", metadata=no_metadata)
        svg = _inline_svg(svg_file.getvalue(), label=caption)
        self._elements.append(
            f'<figure>{svg}<figcaption class="aside">{_escape(caption)}</figcaption></figure>'
        )

    @contextmanager
    def widget_with_fallback(self, widget: Widget) -> Iterator[None]:
        """Add a widget. What the ``with`` block adds replaces it in print, and without scripts."""
        self._widgets.append(widget)
        self._elements.append(
            f'<div class="widget" id="{widget.name}" hidden>{widget.markup}</div>'
            '<div class="fallback">'
        )
        yield
        self._elements.append("</div>")

    def __str__(self) -> str:
        title = _escape(self._title)
        policy = _security_policy(self._widgets)
        style = _STYLE
        if self._widgets:
            style += _WIDGET_STYLE + "".join(widget.style for widget in self._widgets)
        lines = [
            "<!DOCTYPE html>",
            '<html lang="en">',
            "<head>",
            '<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>",
            f"<style>{style}</style>",
            "</head>",
            "<body>",
            f"<h1>{title}</h1>",
            *self._elements,
            f'<p class="aside">Made with optmesh {__version__}.</p>',
            *map(_script_elements, self._widgets),
            "</body>",
            "</html>",
        ]
        return "\n".join(lines) + "\n"


def _security_policy(widgets: Sequence[Widget]) -> str:
    """Return the policy that permits the widgets' own scripts and images, and nothing more."""
    if not widgets:
        return _SECURITY_POLICY
    origins = "".join(f" {origin}" for widget in widgets for origin in widget.image_origins)
    hashes = " ".join(_hash_source(script) for widget in widgets for script in widget.scripts)
    return f"{_SECURITY_POLICY}{origins}; script-src {hashes}; base-uri 'none'; form-action 'none'"


def _hash_source(script: str) -> str:
    digest = hashlib.sha256(script.encode("utf-8")).digest()
    return f"'sha256-{base64.b64encode(digest).decode('ascii')}'"


def _script_elements(widget: Widget) -> str:
    """Return a widget's data and scripts as HTML."""
    # Without a "<", no text in the data can end the element or open a comment.
    data = json.dumps(widget.data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    elements = [f'<script type="application/json" id="{widget.name}-data">{data}</script>']
    elements += [f'<script type="module">{script}</script>' for script in widget.scripts]
    return "\n".join(elements)


def _table_row(table: TextTable, row: Sequence[object], tag: str) -> str:
    """Return one row of a table as HTML, with each cell in an element named ``tag``."""
    cells = []
    for column, cell in enumerate(row):
        attribute = ""
        if table.is_right_aligned(column):
            attribute = ' class="right"'
        elif len(str(cell)) > _MAX_UNBROKEN_CHARACTERS:
            attribute = ' class="long"'
        cells.append(f"<{tag}{attribute}>{_escape(cell)}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>"


def _inline_svg(document: str, label: str) -> str:
    """Turn an SVG file from matplotlib into an element of a page, labelled for screen readers."""
    # HTML needs neither the XML prologue nor the two namespace declarations.
    _prologue, _, rest = document.partition("<svg")
    rest = re.sub(r' xmlns(:\w+)?="[^"]*"', "", rest, count=2)
    # Each figure numbers its groups alike, and an id must not occur twice on a page.
    rest = re.sub(r'<g id="[\w.]+">', "<g>", rest)
    return f'<svg role="img" aria-label="{_escape(label)}"{rest}'


def _escape(value: object) -> str:
    return escape(make_printable(str(value)))
