"""Charts of one run: its schedule and its convergence."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from optmesh.base.errors import InputError
from optmesh.base.files import PathLike
from optmesh.core.result import Result
from optmesh.problems.kinds import kind_of
from optmesh.readers.result_file import as_result
from optmesh.report.plots.style import (
    COLOURS,
    INK,
    as_chart,
    axes_for,
    colour,
    hatch,
    legend,
    literal,
)
from optmesh.report.summary import WORDING

_MOST_LINKS = 40


def schedule_size(result: Result) -> tuple[float, float]:
    links = len(result.schedule.groupby(["source", "target"]))
    return 10.0, max(3.0, 1.2 + 0.19 * min(links, _MOST_LINKS))


def plot_schedule(result: Result | PathLike, ax: Axes | None = None) -> Axes:
    """When each link sends, and on which channel; of many links, the busiest."""
    result = as_result(result)
    if "schedule" not in kind_of(result.instance).tables or result.schedule.empty:
        raise InputError("the result has no schedule to draw")
    ax, turns = axes_for(ax, *schedule_size(result)), result.schedule
    length = "share" if "share" in turns else "seconds"
    sets = turns.drop_duplicates("link_set").set_index("link_set")
    ends = sets.groupby("channel", sort=False)[length].cumsum()
    turns = turns.assign(end=turns["link_set"].map(ends))
    busy = turns.groupby(["source", "target"])[length].sum().sort_values(ascending=False)
    links = busy.index[:_MOST_LINKS].to_frame(index=False).reset_index(names="row")
    turns = turns.merge(links)
    # A link may send on several channels at once, so each has a lane within the link's row.
    lanes = turns.groupby("row")["channel"]
    lane = lanes.transform(lambda own: pd.factorize(own)[0]).astype(float)
    height = 0.8 / lanes.transform("nunique")
    turns = turns.assign(top=turns["row"] - 0.4 + lane * height, height=height)
    entries = []
    for at, channel in enumerate(result.instance.network.channels):
        own = turns[turns["channel"] == channel]
        bars = own[["end", length, "top", "height"]].to_numpy(dtype=float)
        boxes = [[(x - w, y), (x, y), (x, y + h), (x - w, y + h)] for x, w, y, h in bars]
        if boxes:
            fill, lines = colour(at), hatch(at)
            ax.add_collection(PolyCollection(boxes, fc=fill, ec="white", lw=0.3, hatch=lines))
            entries.append((Patch(fc=fill, ec="white", hatch=lines), f"channel {literal(channel)}"))
    name = dict(zip(result.nodes["router"], result.nodes["name"], strict=True))
    pairs = zip(links["source"], links["target"], strict=True)
    labels = [f"{literal(name[a], 14)} → {literal(name[b], 14)}" for a, b in pairs]
    ax.set_yticks(range(len(labels)), labels, size=8)
    ax.set(xlim=(0, 1 if length == "share" else ends.max()), ylim=(len(labels) - 0.4, -0.6))
    legend(ax, entries)
    some = f"the {len(links)} busiest of {len(busy)} links" * (len(busy) > len(links))
    return as_chart(ax, "share of the time" if length == "share" else "seconds", some, "x")


def plot_history(result: Result | PathLike, ax: Axes | None = None) -> Axes:
    """The best plan and the proven bound over time. The optimum lies between them."""
    result = as_result(result)
    ax, history = axes_for(ax, 8, 3.4), result.history[["seconds", "objective", "bound"]]
    last = [result.seconds, result.objective, result.bound]
    seconds, best, bound = np.vstack([history.to_numpy(), np.array(last, dtype=float)]).T
    if not np.isnan(best).all():
        marked = np.flatnonzero(best != np.roll(best, 1)).tolist() or [0]
        marker = "o" if len(marked) < 60 else ""
        ax.step(seconds, best, f"{marker}-", where="post", color=COLOURS[0], markevery=marked, ms=4)
        ax.lines[-1].set_label("best plan")
    if not np.isnan(bound).all():
        ax.step(seconds, bound, "--", where="post", color=INK, label="proven bound")
        ax.fill_between(seconds, best, bound, step="post", color=COLOURS[0], alpha=0.1, lw=0)
    if ax.lines:
        legend(ax, [(line, str(line.get_label())) for line in ax.lines])
        final = max(result.objective or 0, result.bound or 0)
        top = min(np.nanmax([*best, *bound]), 2 * final or np.inf)  # A first bound may be huge.
        ax.set(xlim=(0, None), ylim=(0, 1.08 * top or 1))
    return as_chart(ax, "seconds", WORDING[result.instance.problem.kind].unit(result.instance))
