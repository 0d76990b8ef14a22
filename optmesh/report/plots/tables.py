"""Charts of the tables from ``compare``, ``pareto`` and ``replan``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from optmesh.base.errors import InputError, require_columns
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.report.cells import CONDITIONAL_MARK, describe_conditions
from optmesh.report.plots.style import (
    BLACK,
    BLUE,
    HEADROOM,
    MIN_GAP_AXIS,
    TIME_SERIES_SIZE,
    FigureSize,
    LegendEntry,
    add_legend,
    axes_or_new,
    finish_chart,
    plain_label,
    series_colour,
    series_marker,
)

FRONT_SIZE: FigureSize = (8, 4.5)

# The points of a larger front are not numbered.
_MAX_NUMBERED_POINTS = 40
# A line over time has at most this many markers.
_MAX_MARKERS = 30
# The limit of the airtime is drawn if some utilisation is above this.
_NEAR_SATURATION = 0.8
# Labels of intervals are slanted if one has more characters than this.
_MAX_UPRIGHT_LABEL = 7
# The legend's entry for conditional gaps is cut to this many characters.
_MAX_CONDITION_LENGTH = 40


def comparison_size(table: pd.DataFrame) -> FigureSize:
    """Return the size of a figure that has room for a row per method."""
    return 8.0, 1.2 + 0.38 * table["method"].nunique()


def plot_comparison(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the gap of each run in a comparison, with a row per method.

    Each run is a dot, and a bar marks the method's mean. A dot is hollow if its gap is only an
    upper limit, because the bound is not proven to be the optimum. If no run has a gap, the chart
    shows the objectives instead. A method has an asterisk if some of its gaps are conditional, such
    as those among plans with the same relays.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from ``compare``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If the table lacks one of the columns ``method``, ``objective``, ``gap`` and ``proven``.

    Examples
    --------
    >>> import optmesh
    >>> table = optmesh.compare("capacity-grid-2x2", ["exact", "single-channel"])
    >>> ax = optmesh.plot_comparison(table)
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['exact', 'single-channel']
    """
    require_columns(table.columns, "method", "objective", "gap", "proven")
    table = with_conditional_gaps(table)
    ax = axes_or_new(ax, comparison_size(table))
    shows_gaps = table["gap"].notna().any()
    column = "gap" if shows_gaps else "objective"

    labels = []
    fills_used: set[str] = set()
    for row, (method, runs) in enumerate(table.groupby("method", sort=False)):
        labels.append(_method_label(method, runs))
        shown = runs[runs[column].notna()]
        is_upper_limit = ~shown["proven"].to_numpy(dtype=bool) & shows_gaps
        fills = np.where(is_upper_limit, "white", BLUE).tolist()
        _draw_runs(ax, row, shown[column], fills)
        fills_used.update(fills)
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)  # The first method is at the top.

    entries: list[LegendEntry] = []
    for fill, label in [(BLUE, "a run"), ("white", "a run; upper limit")]:
        if fill in fills_used:
            entries.append((Line2D([], [], ls="", marker="o", color=BLUE, mfc=fill), label))
    entries.append((Line2D([], [], ls="", marker="|", ms=12, mew=1.5, color=BLACK), "mean"))
    if table["condition"].notna().any():
        label = f"{CONDITIONAL_MARK} among {describe_conditions(table)}"
        entries.append((Line2D([], [], ls=""), plain_label(label, _MAX_CONDITION_LENGTH)))
    add_legend(ax, entries)

    if not shows_gaps:
        return finish_chart(ax, "objective", "", grid="x")
    ax.set_xlim(0, max(MIN_GAP_AXIS, 1.05 * table["gap"].max()))
    ax.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    return finish_chart(ax, "gap to the best bound", "", grid="x")


def _method_label(method: object, runs: pd.DataFrame) -> str:
    """Name a method, and count its runs without a plan, which have no dot."""
    label = plain_label(method)
    if runs["condition"].notna().any():
        label += CONDITIONAL_MARK
    without_plan = int(runs["objective"].isna().sum())
    if without_plan:
        label += f"\n{without_plan} of {len(runs)} without a plan"
    return label


def _draw_runs(ax: Axes, row: int, values: "pd.Series[float]", fills: list[str]) -> None:
    """Draw a dot per value in one row, each at its own height, and a bar at their mean."""
    # The dots divide the middle half of the row evenly, and none lies at its ends.
    heights = row + np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
    ax.scatter(values, heights, s=24, c=fills, edgecolors=BLUE, zorder=3, clip_on=False)
    mean = values.mean()
    ax.plot([mean, mean], [row - 0.35, row + 0.35], color=BLACK, zorder=4, clip_on=False)


def front_terms(front: pd.DataFrame) -> list[str]:
    """Return the terms that a Pareto front trades against each other.

    If the table has lost that attribute, they are taken to be the first two terms that vary.
    """
    if front.attrs.get("terms"):
        return list(front.attrs["terms"])
    varying = [term for term in TERMS if front[term].nunique() >= 2]
    constant = [term for term in TERMS if term not in varying]
    terms: list[str] = [*varying, *constant]
    return terms[:2]


def plot_front(
    front: pd.DataFrame, ax: Axes | None = None, *, terms: Sequence[str] | None = None
) -> Axes:
    """Draw two terms of a Pareto front against each other.

    Each plan is a point, and lower is better on both axes. A point is hollow if it is not proven to
    be on the front. Up to 40 points are numbered from 1, in the order of the table's rows. If the
    front trades only the two terms shown, a staircase joins its points.

    Parameters
    ----------
    front : pandas.DataFrame
        A table from ``pareto``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    terms : sequence of two str, optional
        The columns on the horizontal and on the vertical axis. By default, they are the first two
        terms that the front trades against each other.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If the table lacks the columns of a front, or if ``terms`` is not two of its columns.

    Examples
    --------
    >>> import optmesh
    >>> front = optmesh.pareto("reconfiguration-grid-3x3", method="sa-jrca")
    >>> ax = optmesh.plot_front(front)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('max utilization', 'rerouting')
    """
    require_columns(front.columns, *TERMS, "proven")
    traded_terms = front_terms(front)
    shown_terms = list(terms) if terms else traded_terms[:2]
    if len(shown_terms) != 2:
        raise InputError("must name exactly two terms", ("terms",))
    require_columns(front.columns, *shown_terms)

    ax = axes_or_new(ax, FRONT_SIZE)
    x, y = front[shown_terms].to_numpy(dtype=float).T
    if sorted(shown_terms) == sorted(traded_terms):
        order = x.argsort()
        ax.step(x[order], y[order], where="post", color=BLUE, lw=1, alpha=0.5)

    is_proven = front["proven"].to_numpy(dtype=bool)
    entries: list[LegendEntry] = []
    for selected, fill, label in [(is_proven, BLUE, "proven"), (~is_proven, "white", "not proven")]:
        if selected.any():
            points = ax.scatter(x[selected], y[selected], s=45, c=fill, ec=BLUE, zorder=3)
            entries.append((points, label))
    if len(front) <= _MAX_NUMBERED_POINTS:
        for number, point in enumerate(zip(x, y, strict=True), start=1):
            ax.annotate(str(number), xy=point, xytext=(5, 5), textcoords="offset points", size=8)
    add_legend(ax, entries)
    return finish_chart(ax, _axis_label(shown_terms[0]), _axis_label(shown_terms[1]))


def plot_intervals(
    table: pd.DataFrame, ax: Axes | None = None, *, column: str = "objective"
) -> Axes:
    """Draw one column of a table from ``replan`` over time, with a line per method.

    A line is broken at an interval in which its method has no plan.

    Parameters
    ----------
    table : pandas.DataFrame
        A table from ``replan``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    column : str, default "objective"
        The column to draw, such as ``"max_utilization"`` or ``"disturbed_mbps"``. If a
        ``max_utilization`` is above 0.8, a dashed line marks 1, at which a channel is saturated.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If the table lacks ``interval``, ``method`` or the column to draw.

    Examples
    --------
    >>> import optmesh
    >>> instance = optmesh.load("reconfiguration-grid-3x3")
    >>> table = optmesh.replan(instance, optmesh.vary_traffic(instance, 3), "sa-jrca")
    >>> ax = optmesh.plot_intervals(table, column="disturbed_mbps")
    >>> ax.get_ylabel()
    'disturbed Mb/s'
    """
    require_columns(table.columns, "interval", "method", column)
    ax = axes_or_new(ax, TIME_SERIES_SIZE)
    # Intervals may have any labels, so they are drawn at 0, 1, ... in the order of appearance.
    positions, intervals = pd.factorize(table["interval"])
    by_method = table.assign(_position=positions).groupby("method", sort=False)

    entries: list[LegendEntry] = []
    for index, (method, runs) in enumerate(by_method):
        (line,) = ax.plot(
            runs["_position"],
            runs[column],
            color=series_colour(index),
            marker=series_marker(index),
            markevery=1 + len(runs) // _MAX_MARKERS,
            mfc="none",
        )
        entries.append((line, plain_label(method)))
    if column == "max_utilization" and table[column].max() > _NEAR_SATURATION:
        entries.append((ax.axhline(1, color=BLACK, ls="--", lw=1), "saturation"))

    _label_intervals(ax, list(intervals))
    _, top = ax.get_ylim()
    ax.set_ylim(0, HEADROOM * top)
    add_legend(ax, entries)
    return finish_chart(ax, "interval", _axis_label(column))


def _label_intervals(ax: Axes, intervals: list[Any]) -> None:
    """Put the labels of a few evenly spaced intervals on the horizontal axis."""
    candidates = MaxNLocator(nbins=8, integer=True).tick_values(0, max(1, len(intervals) - 1))
    ticks = [int(tick) for tick in candidates if 0 <= tick < len(intervals)]
    labels = [plain_label(intervals[tick], max_length=19) for tick in ticks]
    if any(len(label) > _MAX_UPRIGHT_LABEL for label in labels):
        ax.set_xticks(ticks, labels, rotation=25, ha="right")
    else:
        ax.set_xticks(ticks, labels, rotation=0, ha="center")


def _axis_label(column: str) -> str:
    """Turn a column's name into words, such as "disturbed Mb/s" for ``disturbed_mbps``."""
    return plain_label(column.replace("_", " ").replace("mbps", "Mb/s"), max_length=40)
