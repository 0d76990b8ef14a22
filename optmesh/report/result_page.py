"""The HTML report of one result."""

import math
from collections.abc import Mapping
from functools import partial
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from optmesh.base.errors import format_count, join_names
from optmesh.base.text import PATH_SEPARATOR, TextTable, format_cell, format_number
from optmesh.core.analysis import Analysis
from optmesh.core.result import OPTIMAL_GAP, Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.report.cells import column_alignment, router_names
from optmesh.report.declaration import report_kind
from optmesh.report.page import MAX_OPEN_ROWS, Page
from optmesh.report.plots.network import MAP_SIZE, NetworkMap
from optmesh.report.plots.runs import ScheduleChart, plot_history
from optmesh.report.plots.style import TIME_SERIES_SIZE
from optmesh.report.summary import describe_instance, result_facts

# The name of each router, by its id.
Names = Mapping[str, str]

HOW_TO_READ_A_MAP = (
    "A link's colour and number show its channel, and its width shows its load. "
    "Links that are not in use are drawn only if there are few of them."
)

# A longer table is cut short, to keep the page small.
_MAX_ROWS = 2000
# The most routers that are named as cut off by one failure.
_MAX_NAMES = 100
# The columns that hold router ids, alone or as paths.
_ROUTER_COLUMNS = ("router", "source", "target", "route", "primary_path", "backup_paths")
# The columns of result.flows that are shown, as far as the kind has them.
_FLOW_COLUMNS = (
    "source",
    "target",
    "mbps",
    "rate_mbps",
    "megabytes",
    "hops",
    "route",
    "primary_path",
    "backup_paths",
)
# How a word of a column's name is spelled in a header.
_HEADER_WORDS = {"mbps": "Mb/s", "dbm": "dBm", "db": "dB", "sinr": "SINR"}


def result_page(result: Result, analysis: Analysis) -> Page:
    """Build the report of a result. ``analysis`` holds all that needs a solver."""
    instance = result.instance
    own_page = report_kind(instance).own_page
    if own_page is not None and result.plan is not None:
        page: Page = resolve_name(own_page)(result)
        return page
    page = start_page(instance)
    page.add_paragraph(_describe_answer(result), css_class="answer")
    page.add_facts(result_facts(result, analysis.baseline))

    if result.plan is not None:
        nodes = result.nodes
        names = router_names(nodes)
        network_map = NetworkMap(result, analysis.limiting_links)
        tables = kind_of(instance).tables
        page.add_heading("Map")
        add_map(page, network_map)
        add_bottlenecks(page, result, network_map, names)
        _add_channels(page, result, nodes)
        if "changes" in tables:
            _add_changes(page, result.changes, names)
        add_failures(page, result, names)
        if "flows" in tables:
            _add_traffic(page, result.flows, names)
        if "schedule" in tables:
            _add_schedule(page, result, names)
    if result.steps:
        add_convergence(page, result)
    return page


def start_page(instance: Instance) -> Page:
    """Begin a report with the name and the description of its instance."""
    page = Page(instance.name)
    page.add_paragraph(
        f"{instance.problem.kind.title()}: {describe_instance(instance)}", css_class="aside"
    )
    return page


def describe_missing_plan(result: Result) -> str:
    """Say why a result has no plan."""
    verdict = "No plan was found"
    if result.status == "infeasible":
        is_repairable = kind_of(result.instance).bound_condition(result.instance) is not None
        verdict = "No plan exists for the network as it is" if is_repairable else "No plan exists"
    return f"{verdict}: {result.reason}."


def _describe_answer(result: Result) -> str:
    """Say what the plan achieves and how far from the best it can be, or why there is no plan."""
    if result.plan is None:
        return describe_missing_plan(result)
    if result.status == "optimal":
        quality = "The plan is proven optimal: its gap to the best possible plan is 0%."
    elif result.gap is not None:
        quality = (
            f"The gap to the best possible plan is proven to be {_format_upper_limit(result.gap)}."
        )
    elif result.conditional_gap is not None:
        quality = "The gap to the best possible plan is unknown."
    else:
        quality = "This method proves no bound, so the gap to the best possible plan is unknown."
    if result.conditional_gap is not None and result.status != "optimal":
        gap = (
            "0%"
            if result.conditional_gap <= OPTIMAL_GAP
            else _format_upper_limit(result.conditional_gap)
        )
        quality += f" Among plans {result.condition}, the gap is proven to be {gap}."
    return f"{report_kind(result.instance).describe_plan(result)} {quality}"


def _format_upper_limit(gap: float) -> str:
    """Word a gap as an upper limit. It is therefore rounded up, to a tenth of a percent."""
    return f"at most {math.ceil(gap * 1000) / 10:g}%"


def add_map(page: Page, network_map: NetworkMap, *, may_spread_out: bool = True) -> None:
    """Add a map to scale, a schematic, or both if the map to scale is crowded."""
    draw_to_scale = partial(network_map.draw, schematic=False)
    draw_schematic = partial(network_map.draw, schematic=True)
    if not network_map.has_positions:
        caption = (
            f"{HOW_TO_READ_A_MAP} Most routers have no position, so this is a schematic, "
            "in which distances have no meaning."
        )
        page.add_figure(draw_schematic, MAP_SIZE, caption)
        return
    page.add_figure(draw_to_scale, MAP_SIZE, HOW_TO_READ_A_MAP)
    if may_spread_out and network_map.is_crowded():
        caption = "This is the same network, spread out. Distances have no meaning here."
        page.add_figure(draw_schematic, MAP_SIZE, caption)


def add_bottlenecks(
    page: Page,
    result: Result,
    network_map: NetworkMap,
    names: Names,
    max_open_rows: int = MAX_OPEN_ROWS,
) -> None:
    """List the gateways and links that the map highlights, and then the load of every link."""
    page.add_heading("Bottlenecks")
    if network_map.saturated_gateways:
        gateways = join_names([names[router] for router in network_map.saturated_gateways])
        page.add_paragraph(f"These gateways are at their capacity: {gateways}.")

    loads = network_map.loads.sort_values("mbps", ascending=False, kind="stable")
    is_bottleneck = loads["bottleneck"]
    loads = loads[["source", "target", "channel", "mbps"]].assign(
        channel=["cable" if channel is None else channel for channel in loads["channel"]]
    )
    if is_bottleneck.any():
        meaning = report_kind(result.instance).bottleneck_meaning
        page.add_paragraph(f"The bottlenecks are {meaning}.")
        page.add_table(_to_page_table(loads[is_bottleneck], names), max_open_rows=max_open_rows)
    else:
        page.add_paragraph("No link limits this plan.")
    page.add_table(_to_page_table(loads, names), folded_under="Show every link and its load")


def _add_channels(page: Page, result: Result, nodes: pd.DataFrame) -> None:
    """List each router's channels. Columns that would say nothing are left out."""
    table = nodes[["name", "router"]].rename(columns={"router": "id"})
    if (table["name"] == table["id"]).all():
        table = table.drop(columns="name")
    table["channels"] = [channels if channels else "none needed" for channels in nodes["channels"]]

    current = _current_channels(result, nodes)
    if any(current):
        pairs = zip(current, nodes["channels"], strict=True)
        retune = ["" if set(old) == set(new) else "yes" for old, new in pairs]
        table = table.assign(current=pd.Series(current, index=table.index), retune=retune)
    for column in ("uplink_mbps", "downlink_mbps"):
        if column in nodes:
            table[column] = nodes[column]

    router_note = report_kind(result.instance).router_note
    roles = [
        "gateway" if node["gateway"] else router_note(node) for node in nodes.to_dict("records")
    ]
    if any(roles):
        table["role"] = roles

    page.add_heading("Channels to set")
    # An operator needs the channels of every router, so this table is never cut short.
    page.add_table(_to_page_table(table, names={}, max_rows=len(table)))


def _current_channels(result: Result, nodes: pd.DataFrame) -> list[tuple[int | str, ...]]:
    """Return each router's channels before the plan. The tuple is empty where none are known."""
    if "previous_channels" in nodes:
        return nodes["previous_channels"].tolist()
    current = {
        node.id: node.current_channels
        for node in result.instance.network.nodes
        if node.current_channels
    }
    return [current.get(router, ()) for router in nodes["router"]]


def _add_changes(page: Page, changes: pd.DataFrame, names: Names) -> None:
    if changes.empty:
        return
    page.add_heading("What to change")
    page.add_table(_to_page_table(changes.rename(columns={"old": "from", "new": "to"}), names))


def add_failures(
    page: Page, result: Result, names: Names, max_open_rows: int = MAX_OPEN_ROWS
) -> None:
    """List the routers whose failure cuts others off, with the most harmful first."""
    page.add_heading("If a router fails")
    cut_off_from = report_kind(result.instance).cut_off_from
    failures = result.failures.sort_values("routers_cut_off", ascending=False, kind="stable")
    failures = failures[failures["routers_cut_off"] > 0]
    if failures.empty:
        page.add_paragraph(f"No single router's failure cuts another off from {cut_off_from}.")
        return

    page.add_paragraph(
        f"The table lists {format_count(len(failures), 'router')} whose failure would cut others "
        f"off from {cut_off_from}, until channels are changed. The failure of any other router "
        "cuts off nobody else."
    )
    counts = {"routers_cut_off": "cut off"}
    if "current_routers_cut_off" in failures:
        counts["current_routers_cut_off"] = "cut off today"
    rows = [["if this fails", *counts.values(), "who"]]
    for failure in failures.to_dict("records"):
        cut_off = join_names([names[router] for router in failure["cut_off"]], at_most=_MAX_NAMES)
        rows.append([failure["name"], *(failure[column] for column in counts), cut_off])
    page.add_table(TextTable(rows=rows, align="<" + ">" * len(counts)), max_open_rows=max_open_rows)


def _add_traffic(page: Page, flows: pd.DataFrame, names: Names) -> None:
    if flows.empty:
        return
    page.add_heading("Traffic")
    page.add_table(_to_page_table(flows.filter(_FLOW_COLUMNS), names))


def _add_schedule(page: Page, result: Result, names: Names) -> None:
    schedule = result.schedule
    if schedule.empty:
        return
    page.add_heading("Schedule")
    chart = ScheduleChart(result.instance, schedule, names)
    caption = "Links whose bars line up send at the same time. At its end, the schedule repeats."
    page.add_figure(chart.draw, chart.size, caption)
    page.add_table(
        _to_page_table(schedule, names),
        folded_under="Show every transmission, with its rate and power",
    )


def add_convergence(page: Page, result: Result) -> None:
    page.add_heading("Convergence")
    if result.bound is None:
        caption = "The line shows the value of the best plan during the run."
    else:
        caption = (
            "The lines show the value of the best plan and the proven bound during the run. "
            "The optimum lies between them."
        )
    if result.conditional_bound is not None:
        caption += f" The dotted line is a bound that holds only for plans {result.condition}."
    page.add_figure(partial(plot_history, result), TIME_SERIES_SIZE, caption)


def _to_page_table(table: pd.DataFrame, names: Names, max_rows: int = _MAX_ROWS) -> TextTable:
    """Lay out a table of a result, with readable headers and with names in place of router ids."""
    header = [
        " ".join(_HEADER_WORDS.get(word, word) for word in str(column).split("_"))
        for column in table
    ]
    rows = [
        [_format_value(column, cell, names) for column, cell in row.items()]
        for row in table.head(max_rows).to_dict("records")
    ]
    notes = []
    if len(table) > max_rows:
        omitted = format_count(len(table) - max_rows, "more row")
        notes.append(f"... and {omitted}. Use optmesh export to write all of them.")
    return TextTable(rows=[header, *rows], align=column_alignment(table), notes=notes)


def _format_value(column: object, cell: object, names: Names) -> str:
    if isinstance(cell, float):
        return format_number(cell, digits=4)
    # In the table of changes, "from" and "to" hold either a channel or a route.
    is_changed_route = column in ("from", "to") and isinstance(cell, tuple)
    if column in _ROUTER_COLUMNS or is_changed_route:
        return format_cell(_replace_ids(cell, names), PATH_SEPARATOR)
    return format_cell(cell)


def _replace_ids(cell: Any, names: Names) -> object:
    """Replace a router's id by its name, also within a path or a tuple of paths."""
    if isinstance(cell, tuple):
        return tuple(_replace_ids(item, names) for item in cell)
    return names.get(cell, cell)
