"""Charts of the tables that compare, pareto and replan give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from optmesh.base.errors import InputError, require_columns
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.report.plots.style import (
    COLOURS,
    INK,
    MARKERS,
    as_chart,
    axes_for,
    colour,
    legend,
    literal,
)


def comparison_size(table: pd.DataFrame) -> tuple[float, float]:
    return 8.0, 1.2 + 0.38 * table["method"].nunique()


def plot_comparison(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each run's gap and each method's mean. Without any bound, the objectives instead."""
    require_columns(table.columns, "method", "objective", "gap", "proven")
    ax, column = (
        axes_for(ax, *comparison_size(table)),
        "gap" if table["gap"].notna().any() else "objective",
    )
    labels, sorts = [], set()
    for at, (method, runs) in enumerate(table.groupby("method", sort=False)):
        done = runs[runs[column].notna()]
        failed = int(runs["objective"].isna().sum())
        labels.append(literal(method) + f"\n{failed} of {len(runs)} without a plan" * bool(failed))
        heights = at + np.linspace(-0.25, 0.25, len(done) + 2)[1:-1]
        true = done["proven"].to_numpy(dtype=bool) | (column != "gap")
        fills = np.where(true, COLOURS[0], "white").tolist()
        ax.scatter(done[column], heights, 24, fills, edgecolors=COLOURS[0], zorder=3, clip_on=False)
        ax.plot(
            [done[column].mean()] * 2, [at - 0.35, at + 0.35], color=INK, zorder=4, clip_on=False
        )
        sorts |= set(true.tolist())
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    samples = {True: ("a run", COLOURS[0]), False: ("a run; upper limit", "white")}
    entries = [
        (Line2D([], [], ls="", marker="o", color=COLOURS[0], mfc=fill), label)
        for label, fill in map(samples.__getitem__, sorted(sorts, reverse=True))
    ]
    legend(ax, [*entries, (Line2D([], [], ls="", marker="|", ms=12, mew=1.5, color=INK), "mean")])
    if column == "gap":
        ax.set_xlim(0, max(0.01, 1.05 * table["gap"].max()))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    return as_chart(ax, "gap to the best bound" if column == "gap" else column, "", "x")


def front_terms(front: pd.DataFrame) -> list[str]:
    return list(front.attrs.get("terms") or sorted(TERMS, key=lambda t: front[t].nunique() < 2)[:2])


def plot_front(
    front: pd.DataFrame, ax: Axes | None = None, *, terms: Sequence[str] | None = None
) -> Axes:
    """Two terms of a Pareto front; by default its first two. Points are numbered from 1."""
    require_columns(front.columns, *TERMS, "proven")
    shown = list(terms or front_terms(front)[:2])
    if len(shown) != 2:
        raise InputError("must be two terms", ("terms",))
    require_columns(front.columns, *shown)
    ax, (x, y) = axes_for(ax, 8, 4.5), front[shown].to_numpy(dtype=float).T
    if len(front_terms(front)) == 2 and {*shown} == {*front_terms(front)}:
        ax.step(x[x.argsort()], y[x.argsort()], where="post", color=COLOURS[0], lw=1, alpha=0.5)
    proven, entries = front["proven"].to_numpy(dtype=bool), []
    for which, fill, label in (proven, COLOURS[0], "proven"), (~proven, "white", "not proven"):
        if which.any():
            entries.append(
                (ax.scatter(x[which], y[which], 45, fill, ec=COLOURS[0], zorder=3), label)
            )
    for at, point in enumerate(zip(x, y, strict=True) if len(x) <= 40 else (), 1):
        ax.annotate(str(at), point, (5, 5), textcoords="offset points", size=8)
    if entries:
        legend(ax, entries)
    return as_chart(ax, _worded(shown[0]), _worded(shown[1]))


def plot_intervals(
    table: pd.DataFrame, ax: Axes | None = None, *, column: str = "objective"
) -> Axes:
    """One column of `replan` over time, with a line per method. A break is a missing plan."""
    require_columns(table.columns, "interval", "method", column)
    ax, (places, intervals) = axes_for(ax, 8, 3.4), pd.factorize(table["interval"])
    entries = []
    for at, (method, own) in enumerate(table.assign(_at=places).groupby("method", sort=False)):
        marker = MARKERS[at % len(MARKERS)]
        every = 1 + len(own) // 30
        lines = ax.plot(
            own["_at"], own[column], color=colour(at), marker=marker, markevery=every, mfc="none"
        )
        entries.append((lines[0], literal(method)))
    if column == "max_utilization" and table[column].max() > 0.8:
        entries.append((ax.axhline(1, color=INK, ls="--", lw=1), "full air"))
    wanted = MaxNLocator(8, integer=True).tick_values(0, max(1, len(intervals) - 1))
    ticks = [int(tick) for tick in wanted if 0 <= tick < len(intervals)]
    labels = [literal(intervals[tick], 19) for tick in ticks]
    slanted = max(map(len, labels), default=0) > 7
    ax.set_xticks(ticks, labels, rotation=25 * slanted, ha="right" if slanted else "center")
    ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    if entries:
        legend(ax, entries)
    return as_chart(ax, "interval", _worded(column))


def _worded(column: str) -> str:
    return literal(column.replace("_", " ").replace("mbps", "Mb/s"), 40)
