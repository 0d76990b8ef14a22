"""A reconfiguration instance and its plan, in an operator's words."""

import pandas as pd

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import (
    TextTable,
    format_cell,
    format_first_rows,
    format_number,
    format_percent,
)
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.problem import TERMS, ReconfigurationProblem


def limits(instance: Instance) -> str:
    gateways = sum(node.gateway for node in instance.network.nodes)
    flows = problem_of(instance, ReconfigurationProblem).flows
    total = format_number(sum(flow.mbps for flow in flows))
    return f"{format_count(gateways, 'gateway')}, {format_count(len(flows), 'flow')} of {total} Mb/s in all"


def value(instance: Instance, objective: float) -> str:
    return f"{format_number(objective)} ({unit(instance)})"


def unit(instance: Instance) -> str:
    order = problem_of(instance, ReconfigurationProblem).order
    return order[0] if order else "weighted cost"


def answer(result: Result) -> str:
    metrics, start = result.metrics, "With these channels and routes"
    if problem_of(result.instance, ReconfigurationProblem).previous:
        radios = format_count(int(metrics["radios_retuned"]), "radio")
        start = (
            f"With {radios} retuned and {format_count(int(metrics['flows_moved']), 'flow')} moved"
        )
    peak = metrics["max_utilization"]
    verdict = (
        "more than there is, so not all traffic gets through" if peak > 1 else "so all traffic fits"
    )
    return f"{start}, the busiest link and its rivals need {peak:.0%} of the airtime, {verdict}."


def facts(result: Result) -> list[tuple[str, str]]:
    metrics = result.metrics
    peak, mean, switched, rerouted = (format_percent(metrics[term]) for term in TERMS)
    rows = [("Airtime", f"{peak} around the busiest link, and {mean} on average")]
    if problem_of(result.instance, ReconfigurationProblem).previous:
        radios = format_count(int(metrics["radios_retuned"]), "radio")
        flows, mbps = (
            format_count(int(metrics["flows_moved"]), "flow"),
            format_number(metrics["disturbed_mbps"]),
        )
        rows.append(
            ("Changes", f"{radios} to retune and {flows} to move, which disturbs {mbps} Mb/s")
        )
        rows.append(("", f"channel switching {switched}, re-routing {rerouted}"))
    return rows


def plan_table(result: Result) -> str:
    """The list of changes."""
    rows = [
        [
            row["change"],
            row["router"],
            *(format_cell(row[k], " > ") or "-" for k in ("old", "new")),
            f"{row['mbps']:.3f}",
        ]
        for row in result.changes.to_dict("records")
    ]
    header = ["change", "router", "from", "to", "Mb/s"]
    return format_first_rows(header, rows, "<<<<>", "change") if rows else "Nothing has to change."


def front_table(front: pd.DataFrame) -> TextTable:
    others = [column for column in ("objective", "beta") if column in front]
    columns = [*dict.fromkeys([*front.attrs["terms"], *TERMS]), *others]
    rows = [
        [at, *map(format_number, row)]
        for at, row in enumerate(front[columns].to_numpy().tolist(), 1)
    ]
    verdict = "This is the whole front, proven."
    if "beta" in front:
        verdict = "These are the heuristic's best trade-offs; better ones may exist."
    elif not front.attrs["complete"]:
        proven = f"{front['proven'].sum()} of {format_count(len(front), 'point')}"
        verdict = f"The time ran out: {proven} are proven to be on the front, and more may exist."
    elif front.empty:
        verdict = "The instance has no plan; optmesh solve says why."
    return TextTable([["point", *columns], *rows], ">" * 7, [verdict])


def interval_table(table: pd.DataFrame) -> TextTable:
    """A line per interval and method, then each method's means."""
    columns = ["objective", *TERMS, "disturbed_mbps"]
    table = table.reindex(columns=list(dict.fromkeys([*table, *columns, "overloaded_links"])))
    rows = [
        [
            row["interval"],
            row["method"],
            *(format_number(row[key]) for key in columns),
            "overload" * (row["overloaded_links"] > 0),
        ]
        for row in table.to_dict("records")
    ]
    for method, own in table.groupby("method", sort=False):
        rows.append(["mean", method, *(format_number(own[key].mean()) for key in columns), ""])
    notes = [
        make_printable(
            f"{row['method']} has no plan in interval {row['interval']}: {row['reason']}"
        )
        for row in table[table["objective"].isna()].head(10).to_dict("records")
    ]
    return TextTable([["interval", "method", *columns, ""], *rows], "<<>>>>>>", notes)
