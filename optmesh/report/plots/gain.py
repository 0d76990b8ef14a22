"""The chart of a deployment plan's gain against the budget, or against the number of changes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from optmesh.base.errors import InputError, require_columns
from optmesh.report.plots.style import (
    BLUE,
    GREY,
    LIGHT_GREY,
    RED,
    TIME_SERIES_SIZE,
    LegendEntry,
    add_legend,
    axes_or_new,
    finish_chart,
)

# For the column of the limit: the column of what a plan uses of it, and the label of the axis.
_LIMITS = {"budget": ("cost", "budget"), "max_changes": ("changes", "radios retuned")}
# Above the best plan, the band gets at most this share of the height that the plans take.
_MAX_BAND_SHARE = 0.6
# The space below and above what is drawn, as a share of its height.
_MARGIN = 0.06


def plot_gain(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    r"""Draw the gain of a deployment plan against the budget, or against the number of changes.

    Each dot is a plan, at the money or the changes that it takes. It is hollow unless it is proven
    to be the best within its limit. The line shows the best plan that is known for each limit, and
    a band above it reaches up to the proven bound, which may lie beyond the top of the chart. A
    cross marks a limit without a plan. If some router is cut off on the current channels, there is
    no gain, and the objective is drawn instead.

    Parameters
    ----------
    table : pandas.DataFrame
        The table ``gain_by_budget`` or ``gain_by_changes`` of what ``plan`` returns.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart.

    Raises
    ------
    InputError
        If the table is None, or lacks one of the columns of those tables.

    Examples
    --------
    >>> import optmesh
    >>> from pathlib import Path
    >>> sites = "name,x,y,gateway\nFarm,0,0,\nChurch,200,0,yes\nSchool,400,0,yes\nMill,600,0,\n"
    >>> _ = Path("village.csv").write_text(sites)
    >>> problem = {"keep_backup_paths": False}
    >>> planned = optmesh.plan("village.csv", range_m=250, country="DE", problem=problem)
    >>> optmesh.plot_gain(planned.gain_by_changes).get_xlabel()
    'radios retuned'
    """
    if not isinstance(table, pd.DataFrame) or not _LIMITS.keys() & set(table.columns):
        cause = (
            "must be a plan's gain_by_budget or gain_by_changes. The first is None without a "
            "budget or things to buy, and the second if the plan has fewer than two changes"
        )
        raise InputError(cause, ("table",))
    limit = "budget" if "budget" in table else "max_changes"
    used, label = _LIMITS[limit]
    require_columns(table.columns, used, "status", "objective", "bound", "gain", "gain_bound")
    has_gain = table["gain"].notna().any()
    value, bound = ("gain", "gain_bound") if has_gain else ("objective", "bound")

    ax = axes_or_new(ax, TIME_SERIES_SIZE)
    curve = table[[limit, used, value, bound]].astype(float)
    curve = curve.set_axis(["limit", "used", "value", "bound"], axis=1)
    curve = curve.assign(status=table["status"]).sort_values("limit")
    entries = _draw_plans(ax, curve.dropna(subset="value")) + _draw_missing_plans(ax, curve)
    if has_gain:
        entries.append((ax.axhline(1, color=GREY, linewidth=1, linestyle=":"), "today"))
    _limit_height(ax, curve, [1.0] if has_gain else [])
    if limit == "max_changes":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(useOffset=False)
    add_legend(ax, entries)
    return finish_chart(ax, label, "gain over today" if has_gain else "objective")


def _draw_plans(ax: Axes, plans: pd.DataFrame) -> list[LegendEntry]:
    """Draw the plans as dots, the best known value as steps, and the band up to the bound."""
    if plans.empty:
        return []
    # A plan is valid under every limit that covers what it uses. A bound that is proven for one
    # limit also holds for all lower ones.
    edges = np.union1d(plans["used"], plans["limit"])
    known = np.array([plans.loc[plans["used"] <= edge, "value"].max() for edge in edges])
    bounds = np.array([plans.loc[plans["limit"] >= edge, "bound"].min() for edge in edges])
    (line,) = ax.step(edges, known, where="post", color=BLUE)
    entries: list[LegendEntry] = [(line, "best plan known")]
    if len(edges) > 1 and not np.isnan(bounds).all():
        # Between two edges, the band has the value of the left one and the bound of the right one.
        band = ax.fill_between(
            np.repeat(edges, 2)[1:-1],
            np.repeat(known[:-1], 2),
            np.repeat(bounds[1:], 2),
            color=LIGHT_GREY,
            alpha=0.6,
            linewidth=0,
        )
        entries.append((band, "not ruled out"))
    is_proven = plans["status"] == "optimal"
    for rows, fill, label in (~is_proven, "white", "best found"), (is_proven, BLUE, "proven best"):
        if rows.any():
            shown = plans[rows]
            (dots,) = ax.plot(shown["used"], shown["value"], "o", color=BLUE, mfc=fill, zorder=3)
            entries.append((dots, label))
    return entries


def _limit_height(ax: Axes, curve: pd.DataFrame, also_shown: list[float]) -> None:
    """Fit the vertical axis to the plans. A loose bound is cut off, since it would flatten them."""
    values = [*curve["value"].dropna(), *also_shown]
    low, high = min(values, default=0.0), max(values, default=0.0)
    if high > low:
        top = min(max(high, *curve["bound"].fillna(high)), high + _MAX_BAND_SHARE * (high - low))
        margin = _MARGIN * (top - low)
        ax.set_ylim(low - margin, top + margin)


def _draw_missing_plans(ax: Axes, curve: pd.DataFrame) -> list[LegendEntry]:
    """Put a cross on the horizontal axis at each limit that has no plan."""
    entries: list[LegendEntry] = []
    for status, marker, label in (
        ("infeasible", "X", "none exists"),
        ("no_solution", "x", "none found"),
    ):
        limits = curve.loc[curve["status"] == status, "limit"]
        if len(limits):
            (crosses,) = ax.plot(
                limits,
                np.zeros(len(limits)),
                marker,
                color=RED,
                transform=ax.get_xaxis_transform(),
                clip_on=False,
            )
            entries.append((crosses, label))
    return entries
