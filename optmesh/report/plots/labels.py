"""Labels that never cover each other or a router."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from rich.cells import cell_len

from optmesh.base.arrays import Floats

_MOST = 250
_AROUND = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))


class Labels:
    """Ask for the important ones first: a label that finds no room is left out."""

    def __init__(self, ax: Axes, routers: Floats, radius: float) -> None:
        ax.apply_aspect()
        self._ax, self._radius, self._left = ax, radius, _MOST
        centres = self._in_points(routers)
        self._taken = np.hstack([centres - radius, centres + radius])

    def beside(self, point: Floats, text: str, size: float, **style: Any) -> None:
        half = self._half(text, size)
        offsets = (np.array(way) * (half + self._radius + 0.5) for way in _AROUND)
        any(self._put(point, offset, text, size, style) for offset in offsets)

    def along(self, start: Floats, end: Floats, text: str, size: float, **style: Any) -> None:
        points = (start + share * (end - start) for share in (0.5, 0.32, 0.68))
        any(self._put(point, np.zeros(2), text, size, style) for point in points)

    def _put(self, point: Floats, offset: Floats, text: str, size: float, style: Any) -> bool:
        centre, half = self._in_points(point) + offset, self._half(text, size)
        box = np.concatenate([centre - half, centre + half])
        covered = (self._taken[:, :2] < box[2:]) & (self._taken[:, 2:] > box[:2])
        if not self._left or covered.all(axis=1).any():
            return False
        self._taken, self._left = np.vstack([self._taken, box]), self._left - 1
        backing = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8}
        self._ax.annotate(
            text,
            (point[0], point[1]),
            (offset[0], offset[1]),
            textcoords="offset points",
            **{"ha": "center", "va": "center", "size": size, "zorder": 6, "bbox": backing} | style,
        ).set_in_layout(False)
        return True

    def _in_points(self, points: Floats) -> Floats:
        return self._ax.transData.transform(points) * 72 / self._ax.figure.dpi

    @staticmethod
    def _half(text: str, size: float) -> Floats:
        return np.array([0.31 * cell_len(text) + 0.2, 0.65]) * size
