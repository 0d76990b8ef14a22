"""The HTML report of a deployment plan, which is written for the operator of the network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from optmesh.base.clock import Clock
from optmesh.base.errors import format_count
from optmesh.core.result import Result
from optmesh.problems.deployment.robustness import Robustness, assess_robustness
from optmesh.report import deployment_tables as tables
from optmesh.report.cells import router_names
from optmesh.report.deployment_answer import (
    comparison_in,
    describe_answer,
    format_gain,
    list_cautions,
)
from optmesh.report.deployment_assumptions import describe_model, describe_restrictions
from optmesh.report.deployment_robustness import (
    describe_backup_cost,
    gateway_table,
    variation_table,
)
from optmesh.report.page import Page
from optmesh.report.plots import layout
from optmesh.report.plots.deployment import draw_islands, draw_rates, island_centres
from optmesh.report.plots.network import MAP_SIZE, NetworkMap
from optmesh.report.plots.style import TIME_SERIES_SIZE, FigureSize
from optmesh.report.result_page import (
    HOW_TO_READ_A_MAP,
    add_bottlenecks,
    add_convergence,
    add_failures,
    add_map,
    start_page,
)
from optmesh.report.summary import result_facts

# The time that the variations get in the report of a saved result.
_ROBUSTNESS_SECONDS = 20.0
# Of a network with several islands, at most this many get a map of their own.
_MAX_ISLAND_MAPS = 6
# An island of up to this many routers gets a small map.
_MAX_SMALL_ISLAND = 20
_SMALL_MAP_SIZE: FigureSize = (8.0, 5.0)
# A schematic of more routers than this is no easier to read than the crowded map to scale.
_MAX_SPREAD_OUT = 400
# A table with more rows is folded away, unless the operator has to act on it.
_MAX_OPEN_ROWS = 25


@dataclass(frozen=True)
class Background:
    """What ``optmesh plan`` knows about a plan that its result file does not hold.

    Attributes
    ----------
    assumptions
        The sentences that say what was assumed.
    import_summary
        What the import has read, repaired and left out. It is empty if there was no import.
    robustness
        The plan's gain under variations of the network.
    without_backups
        The result of the solve that may give up backup paths, if there was one.
    """

    assumptions: Sequence[str]
    import_summary: str
    robustness: Robustness
    without_backups: Result | None


def deployment_page(result: Result, background: Background | None = None) -> Page:
    """Build the report of a plan. Without a background, it has what the result alone can tell."""
    comparison = comparison_in(result)
    if background is None:
        background = Background(
            assumptions=describe_model(result.instance) + describe_restrictions(result.instance),
            import_summary="",
            robustness=assess_robustness(comparison, result.seed, Clock(_ROBUSTNESS_SECONDS)),
            without_backups=None,
        )
    page = start_page(result.instance)
    page.add_answer(describe_answer(result))
    _add_assumptions(page, background)
    _add_changes(page, result)
    _add_robustness(page, result, background)
    _add_rates(page, result)

    network_map = NetworkMap(result)
    if len(comparison.islands) > 1:
        _add_island_maps(page, result, network_map)
    else:
        add_map(page, network_map, may_spread_out=len(comparison.data.ids) <= _MAX_SPREAD_OUT)
    names = router_names(result.nodes)
    add_bottlenecks(page, result, network_map, names, max_open_rows=_MAX_OPEN_ROWS)
    page.add_heading("Channels to set")
    page.add_table(tables.radio_table(result), max_open_rows=_MAX_OPEN_ROWS)
    add_failures(page, result, names, max_open_rows=_MAX_OPEN_ROWS)
    page.add_heading("The run")
    page.add_facts(result_facts(result))
    if result.steps:
        add_convergence(page, result)
    return page


def _add_assumptions(page: Page, background: Background) -> None:
    page.add_heading("What was assumed")
    page.add_list(background.assumptions)
    if background.import_summary:
        page.add_folded_text(
            background.import_summary, "Show what the import read, repaired and left out"
        )


def _add_changes(page: Page, result: Result) -> None:
    page.add_heading("What to change")
    changes = tables.change_table(result)
    if len(changes.rows) > 1:
        page.add_paragraph(
            "The plan holds only when all of these changes are made. A link is down while its two "
            "radios are on different channels, so make sure that you can still reach each router."
        )
    else:
        page.add_paragraph("No radio has to be retuned.")
    page.add_list(list_cautions(result))
    for table in changes, tables.purchase_table(result):
        if len(table.rows) > 1:
            page.add_table(table)


def _add_robustness(page: Page, result: Result, background: Background) -> None:
    page.add_heading("How sure the gain is")
    page.add_paragraph(
        "The gain is the plan's value as a multiple of today's. In each case below, both keep "
        "their channels, and the routes and rates of both are worked out again."
    )
    page.add_table(variation_table(result, background.robustness))
    if background.robustness.failures:
        page.add_table(gateway_table(result, background.robustness), max_open_rows=_MAX_OPEN_ROWS)
    page.add_paragraph(describe_backup_cost(result, background.without_backups))


def _add_rates(page: Page, result: Result) -> None:
    comparison = comparison_in(result)
    if not comparison.data.counted.any():
        return
    page.add_heading("What each router gets")
    caption = (
        "Download plus upload, when all routers are busy at once. Each line is sorted on its own, "
        "so a router may be at different places on the two."
    )
    page.add_figure(partial(draw_rates, comparison), TIME_SERIES_SIZE, caption)
    page.add_table(tables.router_table(result), max_open_rows=_MAX_OPEN_ROWS)


def _add_island_maps(page: Page, result: Result, network_map: NetworkMap) -> None:
    """Add an overview and a list of the islands, and a map of each of those that matter most.

    On one map of a whole city, each island would shrink to a dot.
    """
    comparison = comparison_in(result)
    islands = comparison.islands
    changing = tables.changing_islands(result)
    page.add_heading("Map")
    page.add_paragraph(
        f"The network has {format_count(len(islands), 'island')}, which have no link to each other "
        f"and do not interfere. The plan changes {len(changing) or 'none'} of them."
    )
    centres = island_centres(comparison, layout.positions_in_metres(result.nodes))
    placed = int(layout.has_position(centres).sum())
    if len(islands) > _MAX_ISLAND_MAPS and placed > 1:
        caption = "Each disc is an island, and its area shows the number of its routers."
        if placed < len(islands):
            caption += (
                f" The picture lacks {format_count(len(islands) - placed, 'island')} without a "
                "position, or far from all others."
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
