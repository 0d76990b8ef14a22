"""The colours, figures and legends that all plots share.

No meaning rests on colour alone: a series also has a label, a marker, a dash pattern or a hatch.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optmesh.base.errors import make_printable

# The width and the height of a figure, in inches.
FigureSize = tuple[float, float]
# A sample of what is drawn, and its label.
LegendEntry = tuple[Artist, str]

TIME_SERIES_SIZE: FigureSize = (8, 3.4)
# An axis of gaps reaches at least this far, so that rounding noise is not magnified.
MIN_GAP_AXIS = 0.01
# An axis ends at this multiple of its highest value, so that no line runs along the edge.
HEADROOM = 1.08

# These are from Okabe and Ito's palette, which stays distinct under every common colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
BLUE = COLOURS[0]
RED = COLOURS[-1]
YELLOW = "#F0E442"

BLACK = "#1A1A1A"
GREY = "#8C8C8C"
LIGHT_GREY = "#D0D0D0"
_GRID_GREY = "#E5E5E5"

_MARKERS = "os^Dv<>P"
# Solid, dashed, dotted and dash-dotted lines, in matplotlib's form (offset, (on, off, ...)).
_DASHES: Sequence[Any] = ("-", (0, (2.5, 1)), (0, (1, 0.8)), (0, (4, 1, 1, 1)))
_HATCHES = ("", "////", "....", "xxxx")


def series_colour(index: int) -> str:
    """Return the colour of the channel or method with this index. The colours repeat."""
    return COLOURS[index % len(COLOURS)]


def series_marker(index: int) -> str:
    """Return the marker of the method with this index. The markers repeat."""
    return _MARKERS[index % len(_MARKERS)]


def series_dashes(index: int) -> Any:
    """Return the line style of a series. It changes each time that the colours start again."""
    return _DASHES[index // len(COLOURS) % len(_DASHES)]


def series_hatch(index: int) -> str:
    """Return the hatch of a series. It changes each time that the colours start again."""
    return _HATCHES[index // len(COLOURS) % len(_HATCHES)]


def plain_label(text: object, max_length: int = 24) -> str:
    """Shorten a user's text for a label, and keep matplotlib from reading it as mathematics."""
    label = make_printable(str(text))
    if len(label) > max_length:
        label = f"{label[: max_length - 1]}…"
    return label.replace("$", r"\$")


def axes_or_new(ax: Axes | None, size: FigureSize) -> Axes:
    """Return the given axes, or if there are none, those of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # It keeps global state, which reports do not need.

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


@contextmanager
def standalone_figure(draw: Callable[[Axes], object], size: FigureSize) -> Iterator[Figure]:
    """Yield a figure on which ``draw(ax)`` has drawn, to be saved inside the ``with`` block.

    The figure depends neither on pyplot nor on the user's matplotlib settings.
    """
    with matplotlib.rc_context(), warnings.catch_warnings():
        # Names may be in a script that matplotlib's font lacks. A browser uses its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        matplotlib.rcdefaults()
        # Keep text as text in SVG, and embed TrueType fonts (type 42) in PDF.
        matplotlib.rcParams.update({"svg.fonttype": "none", "pdf.fonttype": 42})
        figure = Figure(size, layout="constrained")
        draw(figure.add_subplot())
        yield figure


def add_legend(ax: Axes, entries: Sequence[LegendEntry], *, below: bool = False) -> None:
    """Put a legend to the right of the axes, or below them. Without entries, do nothing."""
    if not entries:
        return
    placement: dict[str, Any]
    if below:
        placement = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 5}
    else:
        placement = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    handles, labels = zip(*entries, strict=True)
    ax.legend(handles, labels, frameon=False, fontsize=9, handlelength=2.8, **placement)


def finish_chart(
    ax: Axes, xlabel: str, ylabel: str, grid: Literal["both", "x", "y"] = "both"
) -> Axes:
    """Label the axes, add a light grid, and return the axes."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(axis=grid, color=_GRID_GREY, linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
