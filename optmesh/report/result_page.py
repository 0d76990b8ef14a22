"""The report of one result."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from optmesh.base.errors import format_count, join_names
from optmesh.base.text import TextTable, format_cell, format_number
from optmesh.core.result import Result
from optmesh.problems.kinds import kind_of
from optmesh.report.kinds.topology import relay_note
from optmesh.report.loads import BOTTLENECKS
from optmesh.report.page import Page
from optmesh.report.plots.network import SIZE, Scene
from optmesh.report.plots.runs import plot_history, plot_schedule, schedule_size
from optmesh.report.summary import WORDING, describe, facts
from optmesh.solving.analysis import gain_of

Names = Mapping[str, str]

_MOST_ROWS = 2000
_ROUTERS = ("router", "source", "target", "route", "primary_path", "backup_paths")
_FLOW_COLUMNS = "source target mbps rate_mbps megabytes hops route primary_path backup_paths"


def result_page(result: Result) -> Page:
    page, tables = Page(result.instance.name), kind_of(result.instance).tables
    page.paragraph(f"{result.instance.problem.kind.title()}: {describe(result.instance)}", "aside")
    page.paragraph(_answer(result), "answer")
    rows = facts(result, gain_of(result))
    page.facts((key, text.removesuffix("; --out saves them")) for key, text in rows)
    if result.plan is not None:
        nodes = result.nodes
        names = dict(zip(nodes["router"], nodes["name"], strict=True))
        _map(page, result, names)
        page.heading("Channels to set")
        page.table(_channels(result, nodes))
        if "changes" in tables and len(changes := result.changes):
            page.heading("What to change")
            page.table(_table(changes.rename(columns={"old": "from", "new": "to"}), names))
        _failures(page, result, names)
        if "flows" in tables and len(flows := result.flows):
            page.heading("Traffic")
            page.table(_table(flows.filter(_FLOW_COLUMNS.split()), names))
        if "schedule" in tables and len(schedule := result.schedule):
            page.heading("Schedule")
            caption = "Links send at once where their bars line up. The schedule then repeats."
            page.picture(lambda ax: plot_schedule(result, ax), schedule_size(result), caption)
            page.table(_table(schedule, names), "Every transmission, with its rate and power")
    if result.steps:
        page.heading("Convergence")
        caption = "The best plan and the proven bound during the run. The optimum lies between."
        caption = caption if result.bound is not None else "The best plan during the run."
        page.picture(lambda ax: plot_history(result, ax), (8, 3.4), caption)
    return page


def _answer(result: Result) -> str:
    if result.plan is None:
        verdict = "No plan exists" if result.status == "infeasible" else "No plan was found"
        return f"{verdict}: {result.reason}."
    gap = "This method proves no bound, so the gap to the best plan is unknown."
    if result.status == "optimal":
        gap = "It is proven optimal: the gap to the best possible plan is 0%."
    elif result.gap is not None:
        most = math.ceil(result.gap * 1000) / 10
        gap = f"The gap to the best possible plan is proven to be at most {most:g}%."
    return f"{WORDING[result.instance.problem.kind].answer(result)} {gap}"


def _map(page: Page, result: Result, names: Names) -> None:
    scene = Scene(result)
    page.heading("Map")
    key = "A link's colour and number are its channel, and its width is its load."
    key += " Links that are not in use are drawn only if they are few."
    if scene.placed:
        page.picture(lambda ax: scene.draw(ax, False), SIZE, key)
    if not scene.placed or scene.crowded:
        why = (
            "The same, spread out"
            if scene.placed
            else f"{key} Positions are lacking, so this is a schematic"
        )
        page.picture(lambda ax: scene.draw(ax, True), SIZE, f"{why}: distances mean nothing.")
    page.heading("Bottlenecks")
    loads = scene.loads.sort_values("mbps", ascending=False, kind="stable")
    loads = loads.assign(channel=["cable" if one is None else one for one in loads["channel"]])
    if scene.full_gateways:
        full = join_names([names[router] for router in scene.full_gateways])
        page.paragraph(f"These gateways pass all that they can: {full}.")
    if loads["bottleneck"].any():
        page.paragraph(f"These are {BOTTLENECKS[result.instance.problem.kind]}.")
        page.table(_table(loads[loads["bottleneck"]].drop(columns="bottleneck"), names))
    else:
        page.paragraph("No link holds this plan back.")
    page.table(_table(loads.drop(columns="bottleneck"), names), "Every link and its load")


def _channels(result: Result, nodes: pd.DataFrame) -> TextTable:
    table = nodes[["name", "router", "channels"]].set_axis(["name", "id", "channels"], axis=1)
    if (table["name"] == table["id"]).all():
        table = table.drop(columns="name")
    table["channels"] = [channels or "none needed" for channels in table["channels"]]
    today = {node.id: node.current_channels or () for node in result.instance.network.nodes}
    before = nodes.get("previous_channels", nodes["router"].map(lambda r: today.get(r, ())))
    roles = ["gateway" * gateway for gateway in nodes["gateway"]]
    if any(before):
        changed = [{*old} != {*new} for old, new in zip(before, nodes["channels"], strict=True)]
        table = table.assign(today=before, retune=["yes" * one for one in changed])
    for at, row in enumerate(nodes.to_dict("records")):
        roles[at] += relay_note(row)
    table = pd.concat([table, nodes.filter(["uplink_mbps", "downlink_mbps"])], axis=1)
    return _table(table.assign(role=roles) if any(roles) else table, {}, len(table))


def _failures(page: Page, result: Result, names: Names) -> None:
    page.heading("If a router fails")
    table = result.failures.sort_values("routers_cut_off", ascending=False, kind="stable")
    table = table[table["routers_cut_off"] > 0]
    what = "the rest" if result.instance.problem.kind == "topology" else "every gateway"
    if table.empty:
        return page.paragraph(f"No single router's failure cuts another off from {what}.")
    page.paragraph(
        f"The failure of {format_count(len(table), 'router')} would cut others off from {what}, until "
        "channels are changed. That of any other router cuts off nobody else."
    )
    rows = [
        [row["name"], row["routers_cut_off"], join_names([names[r] for r in row["cut_off"]], 100)]
        for row in table.to_dict("records")
    ]
    return page.table(TextTable([["if this fails", "cut off", "who"], *rows], "<><"))


def _table(table: pd.DataFrame, names: Names, most: int = _MOST_ROWS) -> TextTable:
    """With routers by their names."""

    def named(cell: Any) -> Any:
        return tuple(map(named, cell)) if isinstance(cell, tuple) else names.get(cell, cell)

    def worded(key: Any, cell: Any) -> str:
        if isinstance(cell, float):
            return format_number(cell, 4)
        is_path = key in _ROUTERS or (key in ("from", "to") and isinstance(cell, tuple))
        return format_cell(named(cell), " > ") if is_path else format_cell(cell)

    units = {"mbps": "Mb/s", "dbm": "dBm", "db": "dB", "sinr": "SINR"}
    header = [" ".join(units.get(word, word) for word in str(key).split("_")) for key in table]
    rows = [[worded(*item) for item in row.items()] for row in table[:most].to_dict("records")]
    align = "".join(">" if table[key].dtype.kind in "if" else "<" for key in table)
    rest = [f"... and {format_count(len(table) - most, 'more row')}; optmesh export writes all."]
    return TextTable([header, *rows], align, rest * (len(table) > most))
