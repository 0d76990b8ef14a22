"""The HTML report of a deployment plan, which is written for the operator of the network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from optmesh.base.clock import Clock
from optmesh.base.errors import format_count
from optmesh.core.result import Result
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.comparison import Comparison
from optmesh.problems.deployment.robustness import Robustness, assess_robustness
from optmesh.report import deployment_tables as tables
from optmesh.report.cells import router_names
from optmesh.report.declaration import report_kind
from optmesh.report.deployment_answer import (
    comparison_in,
    describe_answer,
    format_excess,
    format_gain,
)
from optmesh.report.deployment_assumptions import describe_model, describe_restrictions
from optmesh.report.deployment_cautions import list_cautions
from optmesh.report.deployment_robustness import (
    describe_backup_cost,
    gateway_table,
    variation_table,
    warn_of_unsure_gain,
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
    describe_missing_plan,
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

FINDINGS_HEADING = "What the import left out, repaired or could not read"


@dataclass(frozen=True)
class Origin:
    """What ``optmesh plan`` knows about an instance that the instance itself does not hold.

    Attributes
    ----------
    assumptions
        The sentences that say what was assumed.
    findings
        The sentences that say what the import left out, repaired or could not read.
    import_summary
        The whole summary of the import. It is empty if there was no import.
    """

    assumptions: Sequence[str]
    findings: Sequence[str] = ()
    import_summary: str = ""


@dataclass(frozen=True)
class PlanTests:
    """What is known about a plan's gain that its result file does not hold.

    Attributes
    ----------
    robustness
        The plan's gain under variations of the network.
    without_backups
        The result of the solve that may give up backup paths, if there was one.
    """

    robustness: Robustness
    without_backups: Result | None = None


def deployment_page(
    result: Result, origin: Origin | None = None, tests: PlanTests | None = None
) -> Page:
    """Build the report of a result. By default, it has what the result alone can tell."""
    if origin is None:
        origin = Origin(describe_model(result.instance) + describe_restrictions(result.instance))
    page = start_page(result.instance)
    if result.plan is None:
        page.add_answer([describe_missing_plan(result)])
        _add_origin(page, origin)
        _add_run(page, result)
        return page

    comparison = comparison_in(result)
    if tests is None:
        tests = PlanTests(assess_robustness(comparison, result.seed, Clock(_ROBUSTNESS_SECONDS)))
    page.add_answer(describe_answer(result, warn_of_unsure_gain(result, tests.robustness)))
    _add_origin(page, origin)
    _add_changes(page, result)
    _add_robustness(page, result, tests)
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
    _add_run(page, result)
    return page


def _add_origin(page: Page, origin: Origin) -> None:
    page.add_heading("What was assumed")
    page.add_list(origin.assumptions)
    if origin.findings:
        page.add_heading(FINDINGS_HEADING)
        page.add_list(origin.findings)
    if origin.import_summary:
        page.add_folded_text(origin.import_summary, "Show the whole summary of the import")


def _add_run(page: Page, result: Result) -> None:
    """Add the facts of the run, without those that the page has already given.

    The bound is measured from the plan's value, as in the answer. ``Result.gap``, which is a share
    of the bound, would be a second figure for the same thing.
    """
    page.add_heading("The run")
    facts = []
    for label, text in result_facts(result):
        is_open = label == "Bound" and result.status != "optimal"
        if is_open and result.bound is not None and result.objective:
            bound = report_kind(result.instance).format_objective(result.instance, result.bound)
            excess = format_excess(result.bound / result.objective, round_up=True)
            facts.append((label, f"{bound}, so the gap is at most {excess} of the value"))
        elif label != "Caution":
            facts.append((label, text))
    page.add_facts(facts)
    if result.steps:
        add_convergence(page, result)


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
    lost = tables.lost_link_table(result)
    if len(lost.rows) > 1:
        page.add_heading("Links that go down")
        page.add_paragraph(
            f"The plan takes down {format_count(len(lost.rows) - 1, 'link')} for good, by putting "
            "the two ends on different channels."
        )
        page.add_table(lost, max_open_rows=_MAX_OPEN_ROWS)


def _add_robustness(page: Page, result: Result, tests: PlanTests) -> None:
    page.add_heading("How sure the gain is")
    if comparison_in(result).changes_nothing:
        page.add_paragraph("The plan changes nothing, so there is no gain to test.")
    else:
        page.add_paragraph(
            "The gain is the plan's value as a multiple of today's. In each case below, both keep "
            "their channels, and the routes and rates of both are worked out again."
        )
        page.add_table(variation_table(result, tests.robustness))
        if tests.robustness.failures:
            page.add_table(gateway_table(result, tests.robustness), max_open_rows=_MAX_OPEN_ROWS)
    page.add_paragraph(describe_backup_cost(result, tests.without_backups))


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
    page.add_heading("Map")
    page.add_paragraph(
        f"{_describe_islands(comparison)} The plan changes {len(changing) or 'none'} of them."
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
