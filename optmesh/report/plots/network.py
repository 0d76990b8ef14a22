"""The map of a plan."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optmesh.base.arrays import Bools, Floats
from optmesh.base.errors import InputError, join_names
from optmesh.base.files import PathLike
from optmesh.core.result import Result
from optmesh.network.mesh import mesh_of
from optmesh.readers.result_file import as_result
from optmesh.report.loads import full_gateways, loads_of
from optmesh.report.plots import layout
from optmesh.report.plots.labels import Labels
from optmesh.report.plots.style import GREY, HALO, INK, axes_for, colour, dashes, legend, literal

Entries = list[tuple[Artist, str]]

SIZE = 10.0, 8.0

_MOST_IDLE = 400


def plot_map(
    result: Result | PathLike, ax: Axes | None = None, *, schematic: bool | None = None
) -> Axes:
    """Links by channel and load, with gateways and bottlenecks.

    A schematic ignores the positions. It is the default where most routers have none.
    """
    scene = Scene(as_result(result))
    return scene.draw(axes_for(ax, *SIZE), not scene.placed if schematic is None else schematic)


class Scene:
    def __init__(self, result: Result) -> None:
        if result.plan is None:
            raise InputError(f"the result has no plan to draw; its status is {result.status}")
        self._result, self._nodes = result, result.nodes
        self.loads, self.full_gateways = loads_of(result), full_gateways(result)
        number = {router: at for at, router in enumerate(self._nodes["router"])}
        pairs = [[number[a], number[b]] for a, b in self.loads[["source", "target"]].to_numpy()]
        self._ends = np.sort(np.array(pairs, dtype=np.int32).reshape(-1, 2), axis=1)
        self._all_ends = np.vstack([mesh_of(result.instance.network).with_cables.ends, self._ends])
        self._true = layout.true_positions(self._nodes)
        self._far = layout.outlying(self._true)
        self._true[self._far] = np.nan
        self._known = ~np.isnan(self._true[:, 0])
        self.placed = bool(self._known.mean() >= 0.5)
        self._scale = float(np.clip(np.sqrt(50 / len(number)), 0.3, 1))

    @property
    def crowded(self) -> bool:
        return self.placed and layout.is_crowded(self._true[self._known])

    def draw(self, ax: Axes, schematic: bool) -> Axes:
        if schematic:
            points = layout.schematic(len(self._nodes), self._all_ends)
            width, height = np.ptp(points, axis=0)
            points[:, 1] *= np.clip(0.7 * width / (height or 1), 1, 2)  # To fill the picture.
        elif self._known.any():
            points = layout.completed(self._true, self._all_ends)
        else:
            raise InputError("no router has a position, so only a schematic can be drawn")
        span = float(np.ptp(points, axis=0).max()) or 1.0
        ax.update_datalim([points.min(axis=0) - 0.07 * span, points.max(axis=0) + 0.07 * span])
        ax.set(aspect="equal", adjustable="datalim", xmargin=0, ymargin=0)
        ax.set_axis_off()
        lines = self._side_by_side(points, span)
        entries = self._links(ax, points, lines)
        entries += self._routers(ax, points, self._known | schematic)
        legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5)
        if not schematic:
            _scale_bar(ax, points, span)
        if not schematic and self._far.any():
            far = join_names([literal(name) for name in self._nodes["name"][self._far]], 4)
            ax.set_title(
                f"Far outside, and drawn beside their neighbours: {far}", size=9, loc="left"
            )
        ax.autoscale_view()
        if isinstance(figure := ax.figure, Figure) and (engine := figure.get_layout_engine()):
            engine.execute(figure)  # The labels need the final size of the axes.
        self._label(Labels(ax, points, 5 * self._scale), points, lines)
        return ax

    def _side_by_side(self, points: Floats, span: float) -> Floats:
        """A link's channels run beside each other."""
        pairs = pd.DataFrame(self._ends).groupby([0, 1])[0]
        lanes = (pairs.cumcount() - (pairs.transform("size") - 1) / 2).to_numpy()
        lines: Floats = points[self._ends]
        across = (lines[:, 1] - lines[:, 0]) @ [[0, 1], [-1, 0]]
        across /= np.linalg.norm(across, axis=1, keepdims=True) + 1e-12
        return np.asarray(lines + (across * lanes[:, None] * span * self._scale / 85)[:, None])

    def _links(self, ax: Axes, points: Floats, lines: Floats) -> Entries:
        mbps, channels = self.loads["mbps"].to_numpy(), self.loads["channel"].tolist()
        busy, most = mbps > 1e-9, mbps.max(initial=0.0)
        widths = self._width(mbps / (most or 1.0))
        entries: Entries = []

        def add(label: str | None, which: Floats, width: Any, order: int, **style: Any) -> None:
            if len(which):
                drawn = LineCollection(list(which), linewidths=width, zorder=order, **style)
                ax.add_collection(drawn, autolim=False)
                sample = Line2D([], [], lw=min(max(np.max(width), 0.8), 3), **style)
                entries.extend([(sample, label)] if label else [])

        for at, channel in enumerate([*self._result.instance.network.channels, None]):
            own = np.array([one == channel for one in channels], dtype=bool)
            style = {"color": colour(at), "linestyle": dashes(at)}
            label = f"channel {literal(channel)}"
            if channel is None:
                style, label = {"color": INK, "linestyle": "-"}, "cable"
            add(label, lines[own & busy], widths[own & busy], 3, **style)
            add(
                None if (own & busy).any() else label,
                lines[own & ~busy],
                0.6,
                2,
                alpha=0.6,
                **style,
            )
        unused = set(map(tuple, np.sort(self._all_ends).tolist())) - set(
            map(tuple, self._ends.tolist())
        )
        if len(unused) <= min(_MOST_IDLE, 3 * len(points)):
            add("not in use", points[np.array(sorted(unused), int)], 0.6, 0, color="#D0D0D0")
        for share in (1.0, 0.1) if most else ():
            sample = Line2D([], [], color=GREY, lw=float(self._width(share)), solid_capstyle="butt")
            entries.append((sample, f"{float(f'{share * most:.2g}'):g} Mb/s"))
        tight = self.loads["bottleneck"].to_numpy(dtype=bool)
        add(None, lines[tight], widths[tight] + 8 * self._scale, 1, color=HALO)
        if tight.any() or self.full_gateways:
            entries.append((Line2D([], [], color=HALO, lw=9, solid_capstyle="butt"), "bottleneck"))
        return entries

    def _width(self, share: Any) -> Any:
        return (1 + 5 * np.sqrt(share)) * self._scale

    def _routers(self, ax: Axes, points: Floats, placed: Bools) -> Entries:
        gateway = self._nodes["gateway"].to_numpy(dtype=bool)
        relay = np.asarray(self._nodes.get("relay", np.zeros(len(points))), dtype=bool)
        x, y = points.T
        full = self._nodes["router"].isin(self.full_gateways).to_numpy()
        ax.scatter(
            x[full], y[full], s=420 * max(self._scale, 0.75) ** 2, c=HALO, marker="s", zorder=1
        )
        entries: Entries = []
        for label, which, marker, size, fill, edge in (
            ("gateway", gateway, "s", 95, INK, "white"),
            ("router", ~gateway & ~relay & placed, "o", 50, "white", INK),
            ("not at its true place", ~gateway & ~placed, "o", 36, "#D0D0D0", GREY),
            ("new relay", relay, "D", 55, GREY, INK),
        ):
            if which.any():
                style: dict[str, Any] = {"marker": marker, "c": fill, "edgecolors": edge}
                area = size * (max(self._scale, 0.75) if label == "gateway" else self._scale) ** 2
                entries.append((ax.scatter(x[which], y[which], s=area, zorder=5, **style), label))
        return entries

    def _label(self, labels: Labels, points: Floats, lines: Floats) -> None:
        mbps, gateway = self.loads["mbps"].to_numpy(), self._nodes["gateway"].to_numpy(dtype=bool)
        traffic = np.bincount(self._ends.ravel(), np.repeat(mbps, 2), len(points))
        size, names = 8 if len(points) <= 50 else 6.5, self._nodes["name"].tolist()
        most = len(points) if len(points) <= 150 else 40
        for router in np.lexsort((-traffic, ~gateway))[:most]:
            weight = "bold" if gateway[router] else "normal"
            labels.beside(
                points[router], literal(names[router], 18), size, weight=weight, color=INK
            )
        channels = self.loads["channel"].tolist()
        for link in np.argsort(-mbps, kind="stable")[:100] if len(set(channels)) > 1 else ():
            if mbps[link] > 1e-9 and channels[link] is not None:
                text = literal(channels[link], 8)
                labels.along(lines[link, 0], lines[link, 1], text, size - 1, style="italic")


def _scale_bar(ax: Axes, points: Floats, span: float) -> None:
    unit = 10 ** math.floor(math.log10(span / 5))
    metres = max(step * unit for step in (1, 2, 5) if step * unit <= span / 5)
    x, y = points.min(axis=0) - [0, 0.06 * span]
    ax.plot([x, x + metres], [y, y], color=INK, lw=1, marker="|", markersize=5)
    text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    ax.annotate(text, (x + metres, y), (5, 0), textcoords="offset points", va="center", size=8)
