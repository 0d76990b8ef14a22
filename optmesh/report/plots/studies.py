"""Charts of a study: gap against size, and performance profiles."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from optmesh.base.errors import InputError, describe_unknown
from optmesh.experiments.studies.statistics import ratios, summarize, with_method_labels
from optmesh.report.plots.style import (
    GREY,
    MARKERS,
    as_chart,
    axes_for,
    colour,
    dashes,
    legend,
    literal,
)

_SIZE = 9.0, 4.2


def chart_size(table: pd.DataFrame) -> tuple[float, float]:
    """With room for the legend."""
    return _SIZE[0], max(
        _SIZE[1], 0.21 * min(with_method_labels(table)["label"].nunique(), 100) + 1
    )


def plot_gaps(table: pd.DataFrame, ax: Axes | None = None, *, size: str = "routers") -> Axes:
    """Each method's mean gap against a column, with 95% confidence intervals.

    A hollow point includes upper limits, and a cross above it marks runs that failed.
    """
    runs = with_method_labels(table)
    if size not in runs or runs[size].dtype.kind not in "iuf":
        raise InputError(
            describe_unknown("column of numbers,", size, map(str, runs.select_dtypes("number")))
        )
    if (runs := runs[runs[size].notna()]).empty:
        raise InputError(f"the table has no run with a value for {size}")
    ax = axes_for(ax, *chart_size(table))
    # With each size as an experiment and all gaps as true ones, the summary has the points.
    points = summarize(runs.assign(experiment=runs[size], proven=True)).sort_values("experiment")
    limits = runs[runs["gap"].notna() & ~runs["proven"]]
    hollow, entries = {*zip(limits["label"], limits[size], strict=True)}, list[tuple[Artist, str]]()
    for at, label in enumerate(runs["label"].unique()):
        own, ink, marker = points[points["method"] == label], colour(at), MARKERS[at % len(MARKERS)]
        x, y = own["experiment"].to_numpy(), own["mean_gap"].to_numpy()
        ax.plot(x, y, color=ink, ls=dashes(at), lw=1.3)
        ax.vlines(x, own["gap_low"], own["gap_high"], color=ink, lw=1, alpha=0.6)
        fills = ["white" if (label, one) in hollow else ink for one in x]
        ax.scatter(x, y, 32, fills, marker=marker, edgecolors=ink, zorder=3, clip_on=False)
        failing = x[own["failures"] > 0]
        top = np.full(len(failing), 1 - 0.03 * (at % 6))
        ax.plot(failing, top, "x", color=ink, transform=ax.get_xaxis_transform(), clip_on=False)
        entries.append(
            (Line2D([], [], color=ink, ls=dashes(at), marker=marker), literal(label, 40))
        )
    if hollow:
        entries.append((Line2D([], [], color=GREY, ls="", marker="o", mfc="white"), "upper limit"))
    if points["failures"].any():
        entries.append((Line2D([], [], color=GREY, ls="", marker="x"), "some runs failed"))
    if runs[size].nunique() <= 10:
        ax.set_xticks(runs[size].unique())
    ax.set_ylim(0, max(0.01, 1.1 * ax.get_ylim()[1]))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax, entries)
    return as_chart(ax, literal(size, 40), "mean gap")


def plot_profile(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    of: Literal["objective", "seconds"] = "objective",
) -> Axes:
    """Dolan and Moré's profile: on what share of the instances a method is within a factor of
    the best, in its objective or in its time to an optimal plan.
    """
    if of not in ("objective", "seconds"):
        raise InputError(describe_unknown("measure", of, ["objective", "seconds"]))
    ax, factors = axes_for(ax, *chart_size(table)), ratios(with_method_labels(table), of)
    values = factors.to_numpy(dtype=float)
    end, entries = values[np.isfinite(values)].max(initial=1.01) ** 1.1, list[tuple[Artist, str]]()
    for at, label in enumerate(factors):
        steps = np.unique([1, *values[np.isfinite(values[:, at]), at], end])
        own = np.sort(values[:, at])
        shares = own.searchsorted(steps * (1 + 1e-9), side="right") / len(own)
        style = {"color": colour(at), "ls": dashes(at), "marker": MARKERS[at % len(MARKERS)]}
        every = ((at % 6 + 1) / 40, 0.17)
        lines = ax.step(steps, shares, where="post", markevery=every, mfc="none", **style)
        entries.append((lines[0], literal(label, 40)))
    ax.set(xscale="log" if end > 4 else "linear", xlim=(1, end), ylim=(-0.02, 1.03))
    ax.xaxis.set_major_formatter(plain := FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(plain if end < 20 else NullFormatter())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if entries:
        legend(ax, entries)
    what = "objective" if of == "objective" else "time to an optimal plan"
    return as_chart(ax, f"within this factor of the best {what}", "share of the instances")
