"""Charts of one run: its schedule and its convergence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from optmesh.base.arrays import Floats
from optmesh.base.errors import InputError
from optmesh.base.files import PathLike
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.readers.result_file import as_result
from optmesh.report.cells import router_names
from optmesh.report.declaration import report_kind
from optmesh.report.plots.style import (
    BLACK,
    BLUE,
    HEADROOM,
    TIME_SERIES_SIZE,
    FigureSize,
    LegendEntry,
    add_legend,
    axes_or_new,
    finish_chart,
    plain_label,
    series_colour,
    series_hatch,
)

# The most links that get a row in the chart of a schedule.
_MAX_LINKS = 40
# The chart needs this height for its time axis, and for each row.
_INCHES_FOR_AXIS = 1.2
_INCHES_PER_ROW = 0.19
# The share of a row's height that its bars fill.
_BAR_HEIGHT = 0.8
# From this many improvements of the plan on, their markers would merge, and are left out.
_TOO_MANY_MARKERS = 60
# The label of a conditional bound is cut to this many characters.
_MAX_CONDITION_LENGTH = 60


def plot_schedule(result: Result | PathLike, ax: Axes | None = None) -> Axes:
    """Draw when each link sends, and on which channel.

    Each direction of a link has a row, and each transmission is a bar in the colour of its channel.
    If more than 40 links send, only the 40 that send for the longest time are shown.

    Parameters
    ----------
    result : Result, str or os.PathLike
        A result with a schedule, of the kind utility or topology, or the file in which it was
        saved.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart. Time is a share of the whole for utility, and in seconds for
        topology.

    Raises
    ------
    InputError
        If the result has no schedule, or if its file cannot be read or fails the check.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("utility-random-10", "tdma")
    >>> ax = optmesh.plot_schedule(result)
    >>> ax.get_xlabel()
    'share of the time'
    """
    result = as_result(result)
    if "schedule" in kind_of(result.instance).tables:
        schedule = result.schedule
        if not schedule.empty:
            return ScheduleChart(result.instance, schedule, router_names(result.nodes)).draw(ax)
    raise InputError("the result has no schedule to draw")


class ScheduleChart:
    """A schedule as a Gantt chart, with a row per link and a bar per transmission.

    Parameters
    ----------
    instance
        The instance of the result.
    schedule
        The table ``result.schedule``, with at least one row.
    names
        The name of each router, by its id.

    Attributes
    ----------
    size
        The size of a figure that has room for all rows.
    """

    def __init__(
        self, instance: Instance, schedule: pd.DataFrame, names: Mapping[str, str]
    ) -> None:
        axis = report_kind(instance).schedule_axis
        assert axis is not None, "a kind with a schedule must declare its schedule_axis"
        self._axis = axis
        self._channels = instance.network.channels
        self._names = names

        transmissions = schedule.assign(duration=schedule[axis.column])
        self._transmissions = transmissions.assign(end=_end_times(transmissions))
        busy_time = transmissions.groupby(["source", "target"])["duration"].sum()
        self._link_count = len(busy_time)
        # The columns row, source and target, for the links that are shown.
        busiest = busy_time.sort_values(ascending=False).index[:_MAX_LINKS]
        self._links = busiest.to_frame(index=False).reset_index(names="row")

        height = _INCHES_FOR_AXIS + _INCHES_PER_ROW * len(self._links)
        self.size: FigureSize = (10.0, max(3.0, height))

    def draw(self, ax: Axes | None = None) -> Axes:
        """Draw the chart, with the busiest link at the top."""
        ax = axes_or_new(ax, self.size)
        bars = self._place_bars()
        entries: list[LegendEntry] = []
        for index, channel in enumerate(self._channels):
            on_channel = bars[bars["channel"] == channel]
            if not on_channel.empty:
                sample = _draw_bars(ax, on_channel, series_colour(index), series_hatch(index))
                entries.append((sample, f"channel {plain_label(channel)}"))

        labels = [
            f"{self._router_label(source)} → {self._router_label(target)}"
            for source, target in zip(self._links["source"], self._links["target"], strict=True)
        ]
        ax.set_yticks(range(len(labels)), labels, size=8)
        end = self._transmissions["end"].max() if self._axis.end is None else self._axis.end
        ax.set(xlim=(0, end), ylim=(len(labels) - 0.4, -0.6))
        add_legend(ax, entries)

        ylabel = ""
        if len(labels) < self._link_count:
            ylabel = f"the {len(labels)} busiest of {self._link_count} links"
        return finish_chart(ax, self._axis.label, ylabel, grid="x")

    def _place_bars(self) -> pd.DataFrame:
        """Return the transmissions of the links shown, with the ``top`` and ``height`` of a bar.

        A link may send on several channels at once, so its row is divided among its channels.
        """
        bars = self._transmissions.merge(self._links, on=["source", "target"])
        channels_in_row = bars.groupby("row")["channel"]
        rank = channels_in_row.transform(lambda channels: pd.factorize(channels)[0]).astype(float)
        height = _BAR_HEIGHT / channels_in_row.transform("nunique")
        return bars.assign(top=bars["row"] - _BAR_HEIGHT / 2 + rank * height, height=height)

    def _router_label(self, router: str) -> str:
        return plain_label(self._names[router], max_length=14)


def _end_times(transmissions: pd.DataFrame) -> "pd.Series[float]":
    """Return when each transmission ends, if the link sets of a channel run one after another."""
    link_sets = transmissions.drop_duplicates("link_set").set_index("link_set")
    end_of_link_set = link_sets.groupby("channel", sort=False)["duration"].cumsum()
    return transmissions["link_set"].map(end_of_link_set)


def _draw_bars(ax: Axes, bars: pd.DataFrame, colour: str, hatch: str) -> Patch:
    """Draw the bars of one channel, and return a sample for the legend."""
    rectangles = []
    for end, duration, top, height in bars[["end", "duration", "top", "height"]].to_numpy(float):
        start = end - duration
        rectangles.append([(start, top), (end, top), (end, top + height), (start, top + height)])
    ax.add_collection(PolyCollection(rectangles, fc=colour, ec="white", lw=0.3, hatch=hatch))
    return Patch(fc=colour, ec="white", hatch=hatch)


def plot_history(result: Result | PathLike, ax: Axes | None = None) -> Axes:
    """Draw how the best plan and the proven bound changed during a run.

    The optimum lies in the shaded area between the two lines. A method that proves no bound has
    only the line of its best plan. A conditional bound has a dotted line, which is labelled with
    its condition.

    Parameters
    ----------
    result : Result, str or os.PathLike
        A result, or the file in which it was saved.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the chart, with the objective against the time in seconds.

    Raises
    ------
    InputError
        If the result's file cannot be read or fails the check.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-2x2")
    >>> ax = optmesh.plot_history(result)
    >>> [line.get_label() for line in ax.lines]
    ['best plan', 'proven bound']
    """
    result = as_result(result)
    ax = axes_or_new(ax, TIME_SERIES_SIZE)
    # The final figures extend both lines to the end of the run. Here None becomes NaN.
    columns = ["seconds", "objective", "bound", "conditional_bound"]
    final_step = np.array([getattr(result, name) for name in columns], dtype=float)
    steps = result.history.reindex(columns=columns).to_numpy(dtype=float)
    seconds, best, bound, conditional_bound = np.vstack([steps, final_step]).T

    if not np.isnan(best).all():
        _draw_best_plan(ax, seconds, best)
    if not np.isnan(bound).all():
        ax.step(seconds, bound, "--", where="post", color=BLACK, label="proven bound")
        ax.fill_between(seconds, best, bound, step="post", color=BLUE, alpha=0.1, lw=0)
    if result.conditional_bound is not None:
        label = plain_label(f"bound for plans {result.condition}", _MAX_CONDITION_LENGTH)
        ax.step(seconds, conditional_bound, ":", where="post", color=BLACK, label=label)
    if ax.lines:
        add_legend(ax, [(line, str(line.get_label())) for line in ax.lines])
        top = _top_of_history(result, np.concatenate([best, bound, conditional_bound]))
        ax.set(xlim=(0, None), ylim=(0, top))
    return finish_chart(ax, "seconds", report_kind(result.instance).objective_unit(result.instance))


def _draw_best_plan(ax: Axes, seconds: Floats, best: Floats) -> None:
    """Draw the best objective as steps, with a marker at the first plan and at each better one."""
    previous = np.concatenate([[np.nan], best[:-1]])
    improvements = np.flatnonzero(~np.isnan(best) & (best != previous)).tolist()
    line_format = "o-" if len(improvements) < _TOO_MANY_MARKERS else "-"
    ax.step(
        seconds,
        best,
        line_format,
        where="post",
        color=BLUE,
        markevery=improvements,
        markersize=4,
        label="best plan",
    )


def _top_of_history(result: Result, values: Floats) -> float:
    """Return the upper end of the axis, a little above the largest of the values drawn.

    An early bound may be huge, so values above twice the final figures are cut off.
    """
    top = float(np.nanmax(values))
    final_values = (result.objective, result.bound, result.conditional_bound)
    largest_final = max((value for value in final_values if value is not None), default=0)
    if largest_final > 0:
        top = min(top, 2 * largest_final)
    return HEADROOM * top if top != 0 else 1
