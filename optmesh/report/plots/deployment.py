"""The charts that only the report of a deployment plan has."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from optmesh.base.arrays import Floats
from optmesh.problems.deployment.comparison import Comparison
from optmesh.report.plots import layout
from optmesh.report.plots.labels import LabelPlacer
from optmesh.report.plots.map_symbols import draw_scale_bar
from optmesh.report.plots.network import finalise_layout, frame_map
from optmesh.report.plots.style import (
    BLACK,
    BLUE,
    GREY,
    HEADROOM,
    LIGHT_GREY,
    LegendEntry,
    add_legend,
    finish_chart,
)

# Rates are drawn on a logarithmic axis if the highest is more than this many times the lowest.
_MAX_LINEAR_SPREAD = 30
# The area of an island's marker in square points, for each router and at most.
_AREA_PER_ROUTER = 9
_MAX_AREA = 900
# A label keeps this many points from the centre of an island.
_LABEL_DISTANCE = 7


def draw_rates(comparison: Comparison, ax: Axes) -> Axes:
    """Draw the routers' rates in ascending order, on the current channels and under the plan."""
    counted = comparison.data.counted
    current = np.sort(comparison.current_mbps[counted])
    planned = np.sort(comparison.planned_mbps[counted])
    edges = np.linspace(0, 1, len(current) + 1)
    today = ax.stairs(current, edges, baseline=None, color=GREY, lw=2, ls="--")
    with_plan = ax.stairs(planned, edges, baseline=None, color=BLUE, lw=2)
    rates = np.concatenate([current, planned])
    if 0 < rates.min() < rates.max() / _MAX_LINEAR_SPREAD:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(FuncFormatter(lambda mbps, _: f"{mbps:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_ylim(0, HEADROOM * rates.max())
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    add_legend(ax, [(with_plan, "with the plan"), (today, "today")])
    return finish_chart(ax, "routers, from the worst off to the best off", "Mb/s")


def island_centres(comparison: Comparison, positions: Floats) -> Floats:
    """Return the median position of each island. It is NaN if unknown, or far from most others."""
    centres = np.full((len(comparison.islands), 2), np.nan)
    is_outlier = layout.find_outliers(positions, layout.OVERVIEW_OUTLIER_FACTOR)
    positions = np.where(is_outlier[:, None], np.nan, positions)
    for row, island in enumerate(comparison.islands):
        own = positions[island.routers]
        if layout.has_position(own).any():
            centres[row] = np.nanmedian(own, axis=0)
    return centres


def draw_islands(comparison: Comparison, centres: Floats, changing: list[int], ax: Axes) -> Axes:
    """Draw a disc for each island that has a centre, and number those that the plan changes."""
    is_placed = layout.has_position(centres)
    is_changing = np.isin(np.arange(1, len(centres) + 1), changing)
    sizes = np.array([len(island.routers) for island in comparison.islands])
    areas = np.minimum(_AREA_PER_ROUTER * sizes, _MAX_AREA)
    extent = layout.largest_extent(centres[is_placed], default=1.0)
    frame_map(ax, centres[is_placed], extent)

    entries: list[LegendEntry] = []
    for shown, colour, edge, label in (
        (is_placed & ~is_changing, LIGHT_GREY, GREY, "stays as it is"),
        (is_placed & is_changing, BLUE, BLACK, "the plan changes it"),
    ):
        if shown.any():
            style: dict[str, Any] = {
                "c": colour,
                "edgecolors": edge,
                "linewidths": 0.6,
                "alpha": 0.75,
            }
            ax.scatter(centres[shown, 0], centres[shown, 1], s=areas[shown], **style)
            entries.append((ax.scatter([], [], s=60, **style), label))
    add_legend(ax, entries, below=True)
    draw_scale_bar(ax, centres[is_placed], extent)

    finalise_layout(ax)
    labels = LabelPlacer(ax, centres[is_placed & is_changing], router_radius=_LABEL_DISTANCE)
    for number in changing:
        if is_placed[number - 1]:
            labels.add_beside(
                centres[number - 1], str(number), font_size=9, weight="bold", color=BLACK
            )
    return ax
