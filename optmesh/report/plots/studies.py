"""Charts of a study: gaps against size, and performance profiles."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from optmesh.base.arrays import Floats
from optmesh.base.errors import InputError, describe_unknown
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.experiments.studies.statistics import performance_ratios, summarize, with_method_labels
from optmesh.report.cells import CONDITIONAL_MARK, describe_conditions, holds_numbers
from optmesh.report.plots.style import (
    COLOURS,
    GREY,
    MIN_GAP_AXIS,
    FigureSize,
    LegendEntry,
    add_legend,
    axes_or_new,
    finish_chart,
    plain_label,
    series_colour,
    series_dashes,
    series_marker,
)

_MAX_LABEL_LENGTH = 40
# A figure grows with its legend, up to this many methods.
_MAX_LEGEND_ROWS = 100
# Up to this many different sizes, each gets a tick on the axis.
_MAX_TICKS = 10
# The crosses of two methods are this share of the chart's height apart.
_CROSS_SPACING = 0.03

# A profile's axis covers at least the factors up to this one.
_MIN_LARGEST_FACTOR = 1.01
# The axis is logarithmic if it ends above the first factor, and labels its minor ticks only if it
# ends below the second.
_LOG_AXIS_ABOVE = 4
_MINOR_LABELS_BELOW = 20
# These are shares of the chart's diagonal: the distance between two markers on a profile's line,
# and the amount by which the markers of each method are shifted against those of the one before.
_MARKER_SPACING = 0.17
_MARKER_SHIFT = 0.025
# Factors that differ by no more than this share count as equal.
_ROUNDING = 1e-9
# What a profile can measure, and the words for it.
_MEASURES = {"objective": "objective", "seconds": "time to an optimal plan"}


def study_chart_size(table: pd.DataFrame) -> FigureSize:
    """Return the size of a figure that has room for a legend of all methods in a table."""
    legend_rows = min(with_method_labels(table)["label"].nunique(), _MAX_LEGEND_ROWS)
    return 9.0, max(4.2, 0.21 * legend_rows + 1)


def plot_gaps(table: pd.DataFrame, ax: Axes | None = None, *, size: str = "routers") -> Axes:
    """Draw each method's mean gap against the size of the instances.

    A vertical bar shows the 95% confidence interval of a mean. A point is hollow if some of its
    gaps are only upper limits, because their bound is not proven to be the optimum. A cross at the
    top of the chart marks a size at which some runs of a method failed. A point has an asterisk if
    some of its gaps are conditional, such as those among plans with the same relays.

    Parameters
    ----------
    table : pandas.DataFrame
        A table of runs from ``study`` or ``compare``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    size : str, default "routers"
        The column on the horizontal axis. It can be any column of numbers. A table from ``study``
        has ``routers``; to one from ``compare``, add a column yourself.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If the table lacks a column of a table of runs, if ``size`` is not a column of numbers, or
        if no run has a value in it.

    Examples
    --------
    >>> import optmesh
    >>> routers = {"capacity-grid-2x2": 4, "capacity-grid-3x3": 9}
    >>> table = optmesh.compare(list(routers), ["exact", "hyacinth"])
    >>> table["routers"] = table["instance"].map(routers)
    >>> ax = optmesh.plot_gaps(table)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('routers', 'mean gap')
    """
    runs = with_conditional_gaps(with_method_labels(table))
    if size not in runs or not holds_numbers(runs[size]):
        numeric_columns = map(str, runs.select_dtypes("number"))
        raise InputError(describe_unknown("column of numbers,", size, numeric_columns))
    runs = runs[runs[size].notna()]
    if runs.empty:
        raise InputError(f"the table has no run with a value for {size}")

    ax = axes_or_new(ax, study_chart_size(table))
    points = _summarise_by_size(runs, size)
    entries: list[LegendEntry] = []
    for index, label in enumerate(runs["label"].unique()):
        sample = _draw_mean_gaps(ax, points[points["method"] == label], index)
        entries.append((sample, plain_label(label, _MAX_LABEL_LENGTH)))
    if points["has_upper_limits"].any():
        entries.append((Line2D([], [], color=GREY, ls="", marker="o", mfc="white"), "upper limit"))
    if points["is_conditional"].any():
        label = f"{CONDITIONAL_MARK} among {describe_conditions(runs)}"
        entries.append((Line2D([], [], ls=""), plain_label(label, _MAX_LABEL_LENGTH)))
    if points["failures"].any():
        entries.append((Line2D([], [], color=GREY, ls="", marker="x"), "some runs failed"))

    if runs[size].nunique() <= _MAX_TICKS:
        ax.set_xticks(runs[size].unique())
    _, top = ax.get_ylim()
    ax.set_ylim(0, max(MIN_GAP_AXIS, 1.1 * top))
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    add_legend(ax, entries)
    return finish_chart(ax, plain_label(size, _MAX_LABEL_LENGTH), "mean gap")


def _summarise_by_size(runs: pd.DataFrame, size: str) -> pd.DataFrame:
    """Return a row per size and method, in the order of size.

    It has the columns of ``summarize``, and also ``size``, ``has_upper_limits`` and
    ``is_conditional``.
    """
    # summarize groups by experiment, and keeps true gaps apart from upper limits. Here each size is
    # made an experiment, and all gaps count as true ones, so that they enter the same mean.
    points = summarize(runs.assign(experiment=runs[size], proven=True))
    points = points.rename(columns={"experiment": "size"}).sort_values("size")

    def has_any(selected: pd.DataFrame) -> list[bool]:
        """Return for each point whether one of the selected runs belongs to it."""
        wanted = set(zip(selected["label"], selected[size], strict=True))
        return [point in wanted for point in zip(points["method"], points["size"], strict=True)]

    return points.assign(
        has_upper_limits=has_any(runs[runs["gap"].notna() & ~runs["proven"]]),
        is_conditional=has_any(runs[runs["condition"].notna()]),
    )


def _draw_mean_gaps(ax: Axes, points: pd.DataFrame, index: int) -> Line2D:
    """Draw the points of the method with this index, and return a sample for the legend."""
    colour = series_colour(index)
    marker = series_marker(index)
    sizes = points["size"].to_numpy()
    gaps = points["mean_gap"].to_numpy()
    ax.plot(sizes, gaps, color=colour, ls=series_dashes(index), lw=1.3)
    ax.vlines(sizes, points["gap_low"], points["gap_high"], color=colour, lw=1, alpha=0.6)
    fills = ["white" if is_hollow else colour for is_hollow in points["has_upper_limits"]]
    ax.scatter(
        sizes, gaps, s=32, c=fills, marker=marker, edgecolors=colour, zorder=3, clip_on=False
    )
    is_conditional = points["is_conditional"].to_numpy()
    for point in zip(sizes[is_conditional], gaps[is_conditional], strict=True):
        ax.annotate(CONDITIONAL_MARK, point, (4, 1), textcoords="offset points", color=colour)

    # The height of a cross is a share of the axes. Each colour has its own, so none hides another.
    failed_sizes = sizes[points["failures"] > 0]
    if len(failed_sizes) > 0:  # For the layout, an empty line would lie in the figure's corner.
        heights = np.full(len(failed_sizes), 1 - _CROSS_SPACING * (index % len(COLOURS)))
        transform = ax.get_xaxis_transform()
        ax.plot(failed_sizes, heights, "x", color=colour, transform=transform, clip_on=False)
    return Line2D([], [], color=colour, ls=series_dashes(index), marker=marker)


def plot_profile(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    of: Literal["objective", "seconds"] = "objective",
) -> Axes:
    """Draw Dolan and Moré's performance profile of the methods in a table.

    For each factor on the horizontal axis, a method's line shows the share of the instances on
    which it is within that factor of the best method. A higher line is better. Where a run of a
    method has no plan, the method is not within any factor.

    Parameters
    ----------
    table : pandas.DataFrame
        A table of runs from ``study`` or ``compare``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    of : {"objective", "seconds"}, default "objective"
        What to compare: the mean objective, or the mean time to an optimal plan. With
        ``"seconds"``, a run that is not proven optimal counts like one without a plan.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If ``of`` is neither of its two values, or if the table lacks a column of a table of runs.

    Examples
    --------
    >>> import optmesh
    >>> table = optmesh.compare(["capacity-grid-2x2", "capacity-grid-3x3"], ["exact", "hyacinth"])
    >>> ax = optmesh.plot_profile(table)
    >>> ax.get_xlabel()
    'within this factor of the best objective'
    """
    if of not in list(_MEASURES):
        raise InputError(describe_unknown("measure", of, _MEASURES))
    ax = axes_or_new(ax, study_chart_size(table))
    # By instance and method: how many times as bad as the best method it is.
    factors = performance_ratios(with_method_labels(table), of)
    values = factors.to_numpy(dtype=float)
    largest_factor = values[np.isfinite(values)].max(initial=_MIN_LARGEST_FACTOR)
    axis_end = largest_factor**1.1  # This leaves some room to the right of the last step.

    entries: list[LegendEntry] = []
    for index, label in enumerate(factors.columns):
        line = _draw_profile(ax, values[:, index], axis_end, index)
        entries.append((line, plain_label(label, _MAX_LABEL_LENGTH)))

    scale = "log" if axis_end > _LOG_AXIS_ABOVE else "linear"
    ax.set(xscale=scale, xlim=(1, axis_end), ylim=(-0.02, 1.03))
    plain_numbers = FuncFormatter(lambda value, _position: f"{value:g}")
    ax.xaxis.set_major_formatter(plain_numbers)
    ax.xaxis.set_minor_formatter(
        plain_numbers if axis_end < _MINOR_LABELS_BELOW else NullFormatter()
    )
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    add_legend(ax, entries)
    xlabel = f"within this factor of the best {_MEASURES[of]}"
    return finish_chart(ax, xlabel, "share of the instances")


def _draw_profile(ax: Axes, factors: Floats, axis_end: float, index: int) -> Line2D:
    """Draw the cumulative distribution of the factors of the method with this index."""
    steps = np.unique([1, *factors[np.isfinite(factors)], axis_end])
    instances_within = np.sort(factors).searchsorted(steps * (1 + _ROUNDING), side="right")
    # Each method's markers start at another distance, so that equal lines can be told apart.
    first_marker = _MARKER_SHIFT * (index % len(COLOURS) + 1)
    (line,) = ax.step(
        steps,
        instances_within / len(factors),
        where="post",
        color=series_colour(index),
        ls=series_dashes(index),
        marker=series_marker(index),
        markevery=(first_marker, _MARKER_SPACING),
        mfc="none",
    )
    return line
