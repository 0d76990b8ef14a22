"""What the pictures share. No meaning rests on colour alone."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from optmesh.base.errors import make_printable

# Of Okabe and Ito's palette, which stays distinct under every common colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
HALO, INK, GREY = "#F0E442", "#1A1A1A", "#8C8C8C"
MARKERS = "os^Dv<>P"

_DASHES: Sequence[Any] = ("-", (0, (2.5, 1)), (0, (1, 0.8)), (0, (4, 1, 1, 1)))
_HATCHES = ("", "////", "....", "xxxx")


def axes_for(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def dashes(number: int) -> Any:
    return _DASHES[number // len(COLOURS) % len(_DASHES)]


def hatch(number: int) -> str:
    return _HATCHES[number // len(COLOURS) % len(_HATCHES)]


def literal(text: object, most: int = 24) -> str:
    """Users' text, short, and never taken for mathematics."""
    plain = make_printable(str(text))
    return (plain if len(plain) <= most else f"{plain[: most - 1]}…").replace("$", r"\$")


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **place: Any) -> None:
    handles, labels = zip(*entries, strict=True)
    place = place or {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    ax.legend(handles, labels, frameon=False, fontsize=9, handlelength=2.8, **place)


def as_chart(ax: Axes, x: str, y: str, grid: Any = "both") -> Axes:
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.grid(axis=grid, color="#E5E5E5", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
