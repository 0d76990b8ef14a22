"""The symbols of a map: lines for links, markers for routers, and the scale bar.

A set of line segments is an array of shape (segments, 2 ends, 2 coordinates).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from optmesh.base.arrays import Bools, Floats
from optmesh.report.plots.style import (
    BLACK,
    GREY,
    LIGHT_GREY,
    RED,
    YELLOW,
    LegendEntry,
    plain_label,
    series_colour,
    series_dashes,
)

# A link with a load of at most this, in Mb/s, is idle.
IDLE_MBPS = 1e-9

# The layers of a map, from the bottom up. Labels lie above them all.
UNUSED_LINK_ZORDER = 0
HIGHLIGHT_ZORDER = 1
IDLE_LINK_ZORDER = 2
BUSY_LINK_ZORDER = 3
ROUTER_ZORDER = 5

# Line widths, in points. A highlight is wider than its link by a margin.
_THIN_LINE = 0.6
_HIGHLIGHT_MARGIN = 8
_MIN_LEGEND_LINE = 0.8
_MAX_LEGEND_LINE = 3
# More idle links of a channel are drawn as one interrupted line, which is far quicker and smaller.
_MAX_SEPARATE_LINES = 500
# Gateways shrink less than other routers on a large map, so that they can still be found.
_MIN_GATEWAY_SCALE = 0.75
# The scale bar is at most the map's extent divided by this, and lies this share of it below.
_SCALE_BARS_PER_EXTENT = 5
_SCALE_BAR_OFFSET = 0.06


class MapSymbols:
    """Draws the symbols of one map, and collects their legend entries in the order of drawing.

    Parameters
    ----------
    ax
        The axes to draw on.
    scale
        The factor of at most 1 by which lines and markers shrink on a map with many routers.
    loads
        The table of loads that ``optmesh.report.loads`` describes.
    segments
        A line segment for each row of ``loads``.
    """

    def __init__(self, ax: Axes, scale: float, loads: pd.DataFrame, segments: Floats) -> None:
        self.legend_entries: list[LegendEntry] = []
        self._ax = ax
        self._scale = scale
        self._gateway_scale = max(scale, _MIN_GATEWAY_SCALE)
        self._loads = loads
        self._segments = segments
        mbps = loads["mbps"].to_numpy()
        self._is_busy = mbps > IDLE_MBPS
        self._max_mbps = mbps.max(initial=0.0)
        shares = mbps / self._max_mbps if self._max_mbps > 0 else mbps
        self._widths = self._line_width(shares)

    def draw_links(self, channels: Sequence[int | str]) -> None:
        """Draw the links of each of the network's channels in its style, and then the cables."""
        for index, channel in enumerate(channels):
            label = f"channel {plain_label(channel)}"
            style = {"color": series_colour(index), "linestyle": series_dashes(index)}
            self._draw_channel(channel, label, style)
        self._draw_channel(None, "cable", {"color": BLACK, "linestyle": "-"})

    def draw_unused_links(self, segments: Floats) -> None:
        """Draw links of the network that the plan does not set up."""
        style = {"color": LIGHT_GREY}
        self._draw_lines(segments, _THIN_LINE, UNUSED_LINK_ZORDER, style, label="not in use")

    def add_load_key(self) -> None:
        """Show in the legend how wide the largest load is drawn, and a tenth of it."""
        if self._max_mbps == 0:
            return
        for share in (1.0, 0.1):
            width = float(self._line_width(share))
            sample = Line2D([], [], color=GREY, lw=width, solid_capstyle="butt")
            # Round to two significant digits. Going through a float avoids an exponent.
            mbps = float(f"{share * self._max_mbps:.2g}")
            self.legend_entries.append((sample, f"{mbps:g} Mb/s"))

    def highlight_bottlenecks(self, saturated_gateways: Floats) -> None:
        """Put a yellow background behind the bottleneck links and the gateways at these spots."""
        is_bottleneck = self._loads["bottleneck"].to_numpy(dtype=bool)
        widths = self._widths[is_bottleneck] + _HIGHLIGHT_MARGIN * self._scale
        self._draw_lines(self._segments[is_bottleneck], widths, HIGHLIGHT_ZORDER, {"color": YELLOW})

        x, y = saturated_gateways.T
        area = 420 * self._gateway_scale**2
        self._ax.scatter(x, y, s=area, c=YELLOW, marker="s", zorder=HIGHLIGHT_ZORDER)
        if is_bottleneck.any() or len(saturated_gateways) > 0:
            sample = Line2D([], [], color=YELLOW, lw=9, solid_capstyle="butt")
            self.legend_entries.append((sample, "bottleneck"))

    def draw_routers(
        self, positions: Floats, *, is_gateway: Bools, is_relay: Bools, is_displaced: Bools
    ) -> None:
        """Draw a marker for each router. A displaced one is not drawn at its real position."""
        area = self._scale**2
        square = {"marker": "s", "s": 95 * self._gateway_scale**2}
        self._draw_markers(
            positions[is_gateway & ~is_displaced],
            "gateway",
            {**square, "c": BLACK, "edgecolors": "white"},
        )
        self._draw_markers(
            positions[is_gateway & is_displaced],
            "gateway, not at its true place",
            {**square, "c": LIGHT_GREY, "edgecolors": GREY},
        )
        self._draw_markers(
            positions[~is_gateway & ~is_relay & ~is_displaced],
            "router",
            {"marker": "o", "s": 50 * area, "c": "white", "edgecolors": BLACK},
        )
        self._draw_markers(
            positions[~is_gateway & is_displaced],
            "not at its true place",
            {"marker": "o", "s": 36 * area, "c": LIGHT_GREY, "edgecolors": GREY},
        )
        self._draw_markers(
            positions[is_relay],
            "new relay",
            {"marker": "D", "s": 55 * area, "c": GREY, "edgecolors": BLACK},
        )

    def mark_retuned_routers(self, positions: Floats) -> None:
        """Put a dot on the markers of the routers that have a radio to retune."""
        style = {"s": 26 * self._scale**2, "c": RED, "edgecolors": "white", "linewidths": 0.4}
        self._draw_markers(positions, "to retune", style)

    def _line_width(self, share_of_max_load: Any) -> Any:
        """Return a link's width in points. The square root keeps small loads distinguishable."""
        return (1 + 5 * np.sqrt(share_of_max_load)) * self._scale

    def _draw_channel(self, channel: int | str | None, label: str, style: dict[str, Any]) -> None:
        """Draw one channel's busy links by their load, and its idle links thin and pale."""
        on_channel = np.array([used == channel for used in self._loads["channel"]], dtype=bool)
        busy = on_channel & self._is_busy
        idle = on_channel & ~self._is_busy
        self._draw_lines(self._segments[busy], self._widths[busy], BUSY_LINK_ZORDER, style, label)
        # A channel needs only one legend entry.
        idle_label = None if busy.any() else label
        pale = {**style, "alpha": 0.6}
        idle_segments = self._segments[idle]
        if len(idle_segments) > _MAX_SEPARATE_LINES:
            idle_segments = _as_one_line(idle_segments)
        self._draw_lines(idle_segments, _THIN_LINE, IDLE_LINK_ZORDER, pale, idle_label)

    def _draw_lines(
        self,
        segments: Floats,
        widths: Floats | float,
        zorder: int,
        style: dict[str, Any],
        label: str | None = None,
    ) -> None:
        if len(segments) == 0:
            return
        lines = LineCollection(list(segments), linewidths=widths, zorder=zorder, **style)
        self._ax.add_collection(lines, autolim=False)
        if label is not None:
            width = float(np.clip(np.max(widths), _MIN_LEGEND_LINE, _MAX_LEGEND_LINE))
            self.legend_entries.append((Line2D([], [], lw=width, **style), label))

    def _draw_markers(self, positions: Floats, label: str, style: dict[str, Any]) -> None:
        if len(positions) == 0:
            return
        markers = self._ax.scatter(positions[:, 0], positions[:, 1], zorder=ROUTER_ZORDER, **style)
        self.legend_entries.append((markers, label))


def _as_one_line(segments: Floats) -> Floats:
    """Join segments into one line, in which a point of NaN interrupts the stroke after each."""
    gaps = np.full((len(segments), 1, 2), np.nan)
    return np.concatenate([segments, gaps], axis=1).reshape(1, -1, 2)


def draw_scale_bar(ax: Axes, positions: Floats, extent: float) -> None:
    """Draw a bar below the routers, of 1, 2 or 5 times a power of ten metres."""
    max_metres = extent / _SCALE_BARS_PER_EXTENT
    power_of_ten = 10 ** math.floor(math.log10(max_metres))
    lengths = [factor * power_of_ten for factor in (1, 2, 5)]
    metres = max(length for length in lengths if length <= max_metres)

    left, bottom = positions.min(axis=0)
    y = bottom - _SCALE_BAR_OFFSET * extent
    ax.plot([left, left + metres], [y, y], color=BLACK, lw=1, marker="|", markersize=5)
    text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    ax.annotate(
        text, xy=(left + metres, y), xytext=(5, 0), textcoords="offset points", va="center", size=8
    )
