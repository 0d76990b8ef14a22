"""The maps in the report of a deployment plan."""

from functools import partial

from optmesh.base.errors import format_count
from optmesh.core.result import Result
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.comparison import Comparison
from optmesh.report.deployment import tables
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.wording import format_gain
from optmesh.report.explorer.widget import explorer_widget
from optmesh.report.page import Page
from optmesh.report.plots import layout
from optmesh.report.plots.deployment import draw_islands, island_centres
from optmesh.report.plots.network import MAP_SIZE, NetworkMap
from optmesh.report.plots.style import FigureSize
from optmesh.report.result_page import (
    HOW_TO_READ_A_MAP,
    add_map,
)

# Of a network with several islands, at most this many get a map of their own.
_MAX_ISLAND_MAPS = 6
# An island of up to this many routers gets a small map.
_MAX_SMALL_ISLAND = 20
_SMALL_MAP_SIZE: FigureSize = (8.0, 5.0)
# A schematic of more routers than this is no easier to read than the crowded map to scale.
_MAX_SPREAD_OUT = 400


def add_maps(page: Page, result: Result, network_map: NetworkMap) -> None:
    """Add the interactive map, and the figures that replace it in print and without scripts."""
    comparison = comparison_in(result)
    has_islands = len(comparison.islands) > 1
    page.add_heading("Map")
    if has_islands:
        changing = len(tables.changing_islands(result))
        page.add_paragraph(
            f"{_describe_islands(comparison)} The plan changes {changing or 'none'} of them."
        )
    with page.widget_with_fallback(explorer_widget(result, network_map)):
        if has_islands:
            _add_island_maps(page, result, network_map)
        else:
            add_map(page, network_map, may_spread_out=len(comparison.data.ids) <= _MAX_SPREAD_OUT)


def _describe_islands(comparison: Comparison) -> str:
    """Count the islands, and the meshes too if some of them share an island."""
    data = comparison.data
    islands = format_count(len(comparison.islands), "island")
    meshes = int(component_labels(data.ends, len(data.ids)).max()) + 1
    if meshes == len(comparison.islands):
        return f"The network has {islands}, which have no link to each other and do not interfere."
    return (
        f"The network has {meshes:,} meshes, which have no link to each other. These are what the "
        f"import counts. Meshes that interfere are planned together, which leaves {islands}."
    )


def _add_island_maps(page: Page, result: Result, network_map: NetworkMap) -> None:
    """Add an overview and a list of the islands, and a map of each of those that matter most.

    On one map of a whole city, each island would shrink to a dot.
    """
    comparison = comparison_in(result)
    islands = comparison.islands
    changing = tables.changing_islands(result)
    centres = island_centres(comparison, layout.positions_in_metres(result.nodes))
    placed = int(layout.has_position(centres).sum())
    if len(islands) > _MAX_ISLAND_MAPS and placed > 1:
        caption = "Each disc is an island, and its area shows the number of its routers."
        if placed < len(islands):
            caption += (
                f" The picture lacks {format_count(len(islands) - placed, 'island')} without a "
                "position, or far from most others."
            )
        page.add_figure(partial(draw_islands, comparison, centres, changing), MAP_SIZE, caption)
    unchanged = sorted(set(range(1, len(islands) + 1)) - set(changing))
    if changing:
        page.add_table(tables.island_table(result, changing))
    if unchanged:
        label = f"Show the {format_count(len(unchanged), 'island')} without a change"
        page.add_table(tables.island_table(result, unchanged), folded_under=label)

    page.add_paragraph(
        f"{HOW_TO_READ_A_MAP} At most {_MAX_ISLAND_MAPS} islands are drawn, starting with those "
        "that gain most.",
        css_class="aside",
    )
    for number in [*changing, *unchanged][:_MAX_ISLAND_MAPS]:
        island = islands[number - 1]
        island_map = network_map.restricted_to(island.routers)
        spreads_out = len(island.routers) <= _MAX_SPREAD_OUT and island_map.is_crowded()
        schematic = spreads_out or not island_map.has_positions
        caption = f"Island {number}, with {format_count(len(island.routers), 'router')}"
        if number in changing:
            caption += f" and a gain of {format_gain(comparison.gain_on(island))}"
        caption += (
            ". This is a schematic, in which distances have no meaning." if schematic else "."
        )
        size = _SMALL_MAP_SIZE if len(island.routers) <= _MAX_SMALL_ISLAND else MAP_SIZE
        page.add_figure(partial(island_map.draw, schematic=schematic), size, caption)
