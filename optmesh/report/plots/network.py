"""The map of a plan.

This module decides what goes on the map. ``layout`` finds the positions, ``map_symbols`` draws the
lines and markers, and ``labels`` places the text.
"""

import copy

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.errors import InputError, join_names
from optmesh.core.analysis import LimitingLinks
from optmesh.core.result import Result
from optmesh.network.mesh import mesh_of
from optmesh.report.declaration import report_kind
from optmesh.report.loads import link_loads
from optmesh.report.plots import layout
from optmesh.report.plots.labels import LabelPlacer
from optmesh.report.plots.map_symbols import IDLE_MBPS, MapSymbols, draw_scale_bar
from optmesh.report.plots.style import BLACK, FigureSize, add_legend, axes_or_new, plain_label

MAP_SIZE: FigureSize = (10.0, 8.0)

# Symbols and fonts have their full size up to this many routers. Beyond that, symbols shrink with
# the square root of the number, down to a smallest scale.
_MAX_ROUTERS_AT_FULL_SIZE = 50
_MIN_SCALE = 0.3
# At full size, a label keeps this many points from a router's centre.
_ROUTER_RADIUS = 5
# The margin around the routers, as a share of the map's extent.
_MARGIN = 0.07
# At full size, the channels of one link are the map's extent divided by this apart.
_CHANNEL_GAPS_PER_EXTENT = 85
# A flat schematic is stretched upwards towards this ratio of height to width, by a limited factor.
_SCHEMATIC_ASPECT = 0.7
_MAX_STRETCH = 2

# More unused links than this, in total or per router, would hide the plan, so none is drawn.
_MAX_UNUSED_LINKS = 400
_MAX_UNUSED_LINKS_PER_ROUTER = 3
_MAX_LINK_LABELS = 100
# A map of more routers than fit at full size offers a label to this many gateways, and to as many
# other routers. Its labels keep this many points apart.
_ROUTER_LABELS_ON_LARGE_MAP = 40
_LABEL_SPACING_ON_LARGE_MAP = 4


class NetworkMap:
    """The map of a result's plan, ready to be drawn to scale or as a schematic.

    Parameters
    ----------
    result
        A result with a plan.
    limiting_links
        The bottlenecks from an analysis. If this is None, they are picked from the plan's tables.

    Attributes
    ----------
    loads
        The table of loads that ``optmesh.report.loads`` describes.
    channels
        The channels, in the order in which they get their colours.
    saturated_gateways
        The ids of the gateways that are at their capacity.
    has_positions
        Whether at least half of the routers can be drawn at their real position.
    """

    def __init__(self, result: Result, limiting_links: LimitingLinks | None = None) -> None:
        if result.plan is None:
            raise InputError(f"the result has no plan to draw; its status is {result.status}")
        self.loads = link_loads(result, limiting_links)
        kind = report_kind(result.instance)
        self.saturated_gateways = kind.saturated_gateways(result)

        network = result.instance.network
        self.channels = network.channels or _channels_in_use(self.loads)
        if kind.existing_links is None:
            self._place_routers(result.nodes, mesh_of(network).with_cables.ends)
        else:
            self._place_routers(result.nodes, kind.existing_links(result))

    def restricted_to(self, routers: Ints) -> "NetworkMap":
        """Return the map of some routers, given as rows of ``result.nodes``, and of their links."""
        new_index = np.full(len(self._nodes), -1, dtype=np.int32)
        new_index[routers] = np.arange(len(routers))
        links = new_index[self._all_links]
        part = copy.copy(self)
        part.loads = self.loads.iloc[np.flatnonzero((new_index[self._plan_links] >= 0).all(axis=1))]
        part._place_routers(self._nodes.iloc[routers], links[(links >= 0).all(axis=1)])
        return part

    def _place_routers(self, nodes: pd.DataFrame, network_links: Ints) -> None:
        """Derive all that depends on which routers are on the map."""
        self._nodes = nodes
        self._is_gateway = _read_flags(nodes, "gateway")
        self._is_relay = _read_flags(nodes, "relay")
        self._is_retuned = _read_flags(nodes, "retune")
        scale = np.sqrt(_MAX_ROUTERS_AT_FULL_SIZE / len(self._nodes))
        self._scale = float(np.clip(scale, _MIN_SCALE, 1))

        # The ends of each row of loads. The network's own links lack those of any added relays.
        self._plan_links = _router_indices(self.loads, self._nodes)
        self._all_links = np.vstack([network_links, self._plan_links])

        # An outlier is treated like a router without a position.
        self._real_positions = layout.positions_in_metres(self._nodes)
        self._is_outlier = layout.find_outliers(self._real_positions)
        self._real_positions[self._is_outlier] = np.nan
        self._has_position = layout.has_position(self._real_positions)
        self.has_positions = bool(self._has_position.mean() >= 0.5)

    def is_crowded(self) -> bool:
        """Return whether many routers would hide each other on the map to scale."""
        return self.has_positions and layout.is_crowded(self._real_positions[self._has_position])

    def draw(self, ax: Axes | None = None, *, schematic: bool | None = None) -> Axes:
        """Draw the map. By default, it is a schematic only if most routers have no position."""
        if schematic is None:
            schematic = not self.has_positions
        positions = self._schematic_positions() if schematic else self._positions_to_scale()
        extent = layout.largest_extent(positions, default=1.0)
        segments = self._link_segments(positions, extent)

        ax = axes_or_new(ax, MAP_SIZE)
        frame_map(ax, positions, extent)
        self._draw_symbols(ax, positions, segments, schematic=schematic)
        if not schematic:
            draw_scale_bar(ax, positions, extent)
            self._name_outliers(ax)

        finalise_layout(ax)
        self._draw_labels(ax, positions, segments)
        return ax

    def _positions_to_scale(self) -> Floats:
        if not self._has_position.any():
            raise InputError("no router has a position, so only a schematic can be drawn")
        return layout.complete_positions(self._real_positions, self._all_links)

    def _schematic_positions(self) -> Floats:
        positions = layout.schematic_positions(len(self._nodes), self._all_links)
        width, height = np.ptp(positions, axis=0)
        if height > 0:
            positions[:, 1] *= np.clip(_SCHEMATIC_ASPECT * width / height, 1, _MAX_STRETCH)
        return positions

    def _link_segments(self, positions: Floats, extent: float) -> Floats:
        """Return a line segment for each row of loads. A link's channels run side by side."""
        # The channels of a link get the offsets ..., -1, 0, 1, ..., centred on the link itself.
        same_link = pd.DataFrame(self._plan_links, columns=["a", "b"]).groupby(["a", "b"])["a"]
        offsets = (same_link.cumcount() - (same_link.transform("size") - 1) / 2).to_numpy()

        segments: Floats = positions[self._plan_links]
        dx, dy = (segments[:, 1] - segments[:, 0]).T
        normals = np.column_stack([-dy, dx])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12  # A length may be 0.
        shifts = normals * offsets[:, None] * extent * self._scale / _CHANNEL_GAPS_PER_EXTENT
        return np.asarray(segments + shifts[:, None])

    def _draw_symbols(
        self, ax: Axes, positions: Floats, segments: Floats, *, schematic: bool
    ) -> None:
        """Draw the links and the routers, and the legend that explains them."""
        symbols = MapSymbols(ax, self._scale, self.loads, segments)
        symbols.draw_links(self.channels)
        unused_links = self._unused_links()
        max_unused = min(_MAX_UNUSED_LINKS, _MAX_UNUSED_LINKS_PER_ROUTER * len(positions))
        if len(unused_links) <= max_unused:
            symbols.draw_unused_links(positions[unused_links])
        symbols.add_load_key()
        is_saturated = self._nodes["router"].isin(self.saturated_gateways).to_numpy()
        symbols.highlight_bottlenecks(saturated_gateways=positions[is_saturated])

        # In a schematic, no position has a meaning, so none is marked as untrue.
        is_displaced = np.zeros(len(positions), dtype=bool) if schematic else ~self._has_position
        symbols.draw_routers(
            positions,
            is_gateway=self._is_gateway,
            is_relay=self._is_relay,
            is_displaced=is_displaced,
        )
        symbols.mark_retuned_routers(positions[self._is_retuned])
        add_legend(ax, symbols.legend_entries, below=True)

    def _unused_links(self) -> Ints:
        """Return the ends of the network's links that have no row in the table of loads."""
        all_links = {(a, b) for a, b in np.sort(self._all_links, axis=1).tolist()}
        plan_links = {(a, b) for a, b in self._plan_links.tolist()}
        return np.array(sorted(all_links - plan_links), dtype=int).reshape(-1, 2)

    def _name_outliers(self, ax: Axes) -> None:
        """Say above the map which routers were moved onto it."""
        names = [plain_label(name) for name in self._nodes["name"][self._is_outlier]]
        if names:
            title = (
                f"Far outside, and drawn beside their neighbours: {join_names(names, at_most=4)}"
            )
            ax.set_title(title, size=9, loc="left")

    def _draw_labels(self, ax: Axes, positions: Floats, segments: Floats) -> None:
        """Label the gateways, then the other routers, and then the links, as far as there is room.

        A large map names fewer routers. Only a gateway's name may hide a busy link there.
        """
        routers = self._rank_routers()
        gateways = routers[self._is_gateway[routers]]
        others = routers[~self._is_gateway[routers]]
        router_radius = _ROUTER_RADIUS * self._scale
        if len(positions) <= _MAX_ROUTERS_AT_FULL_SIZE:
            font_size = 8.0
            labels = LabelPlacer(ax, positions, router_radius)
            self._label_routers(labels, positions, routers, font_size)
        else:
            font_size = 6.5
            labels = LabelPlacer(ax, positions, router_radius, spacing=_LABEL_SPACING_ON_LARGE_MAP)
            most = _ROUTER_LABELS_ON_LARGE_MAP
            self._label_routers(labels, positions, gateways[:most], font_size)
            with labels.keeping_off(segments[self.loads["mbps"].to_numpy() > IDLE_MBPS]):
                self._label_routers(labels, positions, others[:most], font_size)
        self._label_links(labels, segments, font_size - 1)

    def _rank_routers(self) -> Ints:
        """Return the gateways, the routers to retune, and the others, each group by its traffic."""
        traffic = np.bincount(
            self._plan_links.ravel(),
            weights=np.repeat(self.loads["mbps"].to_numpy(), 2),  # A load counts at both ends.
            minlength=len(self._nodes),
        )
        # lexsort sorts by its last key first.
        return np.lexsort((-traffic, ~self._is_retuned, ~self._is_gateway)).astype(np.int32)

    def _label_routers(
        self, labels: LabelPlacer, positions: Floats, routers: Ints, font_size: float
    ) -> None:
        """Name some routers, in the given order, as far as there is room."""
        names = self._nodes["name"].tolist()
        for router in routers:
            name = plain_label(names[router], max_length=18)
            weight = "bold" if self._is_gateway[router] else "normal"
            labels.add_beside(positions[router], name, font_size, weight=weight, color=BLACK)

    def _label_links(self, labels: LabelPlacer, segments: Floats, font_size: float) -> None:
        """Write the channel on the busiest wireless links, unless all links have the same one."""
        channels = self.loads["channel"].tolist()
        if len(set(channels)) <= 1:
            return
        mbps = self.loads["mbps"].to_numpy()
        for link in np.argsort(-mbps, kind="stable")[:_MAX_LINK_LABELS]:
            if mbps[link] > IDLE_MBPS and channels[link] is not None:
                start, end = segments[link]
                text = plain_label(channels[link], max_length=8)
                labels.add_along(start, end, text, font_size, style="italic")


def _read_flags(nodes: pd.DataFrame, column: str) -> Bools:
    """Return a column of ``result.nodes``. It is false for all routers if the kind lacks it."""
    if column not in nodes:
        return np.zeros(len(nodes), dtype=bool)
    return nodes[column].to_numpy(dtype=bool)


def _channels_in_use(loads: pd.DataFrame) -> tuple[int | str, ...]:
    """Return the channels of a network that lists none: the numbers, and then the other labels."""
    channels = set(loads["channel"].dropna())
    return tuple(sorted(channels, key=lambda channel: (isinstance(channel, str), channel)))


def _router_indices(loads: pd.DataFrame, nodes: pd.DataFrame) -> Ints:
    """Return for each row of ``loads`` the rows of its two ends in ``nodes``, the smaller first."""
    index_of = {router: index for index, router in enumerate(nodes["router"])}
    ends = [
        [index_of[source], index_of[target]]
        for source, target in zip(loads["source"], loads["target"], strict=True)
    ]
    return np.sort(np.array(ends, dtype=np.int32).reshape(-1, 2), axis=1)


def frame_map(ax: Axes, positions: Floats, extent: float) -> None:
    """Make the axes show some positions to scale, with a margin and without ticks."""
    margin = _MARGIN * extent
    ax.update_datalim([positions.min(axis=0) - margin, positions.max(axis=0) + margin])
    ax.set(aspect="equal", adjustable="datalim", xmargin=0, ymargin=0)
    ax.set_axis_off()


def finalise_layout(ax: Axes) -> None:
    """Give the axes their final limits and size, which the placing of labels depends on."""
    ax.autoscale_view()
    figure = ax.figure
    if isinstance(figure, Figure):  # It could also be a subfigure, which has no layout engine.
        engine = figure.get_layout_engine()
        if engine is not None:
            engine.execute(figure)
