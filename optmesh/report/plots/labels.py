"""Placing labels on a map so that they cover neither each other nor a router."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from rich.cells import cell_len

from optmesh.base.arrays import Floats

_POINTS_PER_INCH = 72
# The most labels on one map.
_MAX_LABELS = 250
# The directions from a router in which its label is tried: above, below, right, left, diagonal.
_DIRECTIONS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))
# The places on a link at which its label is tried, as shares of its length.
_PLACES_ON_LINK = (0.5, 0.32, 0.68)
# The space between a router's marker and its label, in points.
_GAP = 0.5

# A label's size is estimated from its font size, in these multiples of it.
_HALF_CHARACTER_WIDTH = 0.31
_SIDE_PADDING = 0.2
_HALF_HEIGHT = 0.65

_BACKGROUND = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8}
_LABEL_ZORDER = 6  # Above everything else on the map.


class LabelPlacer:
    """Puts each label at the first of a few places that is still free.

    A label that finds no free place is left out, so the important ones should be added first.
    Positions are passed in the axes' data coordinates, and compared in points, the unit of fonts.

    Parameters
    ----------
    ax
        The axes. Their size and limits must be final.
    routers
        The positions of the routers, of shape (routers, 2).
    router_radius
        Half the size of a router's marker, in points.
    spacing
        The least distance between two labels, in points.
    """

    def __init__(
        self, ax: Axes, routers: Floats, router_radius: float, spacing: float = 0.0
    ) -> None:
        ax.apply_aspect()
        self._ax = ax
        self._router_radius = router_radius
        self._spacing = spacing
        self._label_count = 0
        # The lines that a label may not cover.
        self._lines: list[Path] = []
        centres = self._to_points(routers)
        # The boxes that are taken, each as a row of (left, bottom, right, top).
        self._taken = np.hstack([centres - router_radius, centres + router_radius])

    @contextmanager
    def keeping_off(self, segments: Floats) -> Iterator[None]:
        """Keep the labels that the ``with`` block adds off some line segments."""
        ends = self._to_points(segments.reshape(-1, 2)).reshape(-1, 2, 2)
        self._lines = [Path(segment) for segment in ends]
        yield
        self._lines = []

    def add_beside(self, position: Floats, text: str, font_size: float, **style: Any) -> None:
        """Label a router. Other keywords are passed to matplotlib's text."""
        distance = _half_extent(text, font_size) + self._router_radius + _GAP
        for direction in _DIRECTIONS:
            if self._try_to_place(position, np.array(direction) * distance, text, font_size, style):
                return

    def add_along(
        self, start: Floats, end: Floats, text: str, font_size: float, **style: Any
    ) -> None:
        """Label the link between two positions. Other keywords are passed to matplotlib's text."""
        for share in _PLACES_ON_LINK:
            position = start + share * (end - start)
            if self._try_to_place(position, np.zeros(2), text, font_size, style):
                return

    def _try_to_place(
        self, position: Floats, offset: Floats, text: str, font_size: float, style: dict[str, Any]
    ) -> bool:
        """Draw a label ``offset`` points from a position if it fits, and return whether it did."""
        centre = self._to_points(position) + offset
        half_extent = _half_extent(text, font_size)
        lower_left = centre - half_extent
        upper_right = centre + half_extent
        # Two boxes overlap if their ranges overlap on both axes.
        ranges_overlap = (self._taken[:, :2] < upper_right) & (self._taken[:, 2:] > lower_left)
        if self._label_count >= _MAX_LABELS or ranges_overlap.all(axis=1).any():
            return False
        if self._covers_a_line(lower_left, upper_right):
            return False

        box = np.concatenate([lower_left - self._spacing, upper_right + self._spacing])
        self._taken = np.vstack([self._taken, box])
        self._label_count += 1
        label = self._ax.annotate(
            text,
            xy=(position[0], position[1]),
            xytext=(offset[0], offset[1]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=font_size,
            zorder=_LABEL_ZORDER,
            bbox=_BACKGROUND,
            **style,
        )
        label.set_in_layout(False)  # Making room for it would move the labels placed so far.
        return True

    def _covers_a_line(self, lower_left: Floats, upper_right: Floats) -> bool:
        box = Bbox(np.array([lower_left, upper_right]))
        return any(line.intersects_bbox(box, filled=False) for line in self._lines)

    def _to_points(self, positions: Floats) -> Floats:
        return self._ax.transData.transform(positions) * _POINTS_PER_INCH / self._ax.figure.dpi


def _half_extent(text: str, font_size: float) -> Floats:
    """Estimate half the width and half the height of a label, in points."""
    half_width = _HALF_CHARACTER_WIDTH * cell_len(text) + _SIDE_PADDING
    return np.array([half_width, _HALF_HEIGHT]) * font_size
