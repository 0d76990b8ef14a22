"""A reconfiguration instance and its plan, in an operator's words."""

import pandas as pd

from optmesh.errors import counted, printable
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.problem import TERMS, ReconfigurationProblem
from optmesh.report.text import Listed, figure, first_rows, flat, percent
from optmesh.result import Result

BASELINE = "static"


def limits(instance: Instance) -> str:
    gateways = sum(node.gateway for node in instance.network.nodes)
    flows = problem_of(instance, ReconfigurationProblem).flows
    total = figure(sum(flow.mbps for flow in flows))
    return f"{counted(gateways, 'gateway')}, {counted(len(flows), 'flow')} of {total} Mb/s in all"


def value(instance: Instance, objective: float) -> str:
    return f"{figure(objective)} ({unit(instance)})"


def unit(instance: Instance) -> str:
    order = problem_of(instance, ReconfigurationProblem).order
    return order[0] if order else "weighted cost"


def answer(result: Result) -> str:
    metrics, start = result.metrics, "With these channels and routes"
    if problem_of(result.instance, ReconfigurationProblem).previous:
        radios = counted(int(metrics["radios_retuned"]), "radio")
        start = f"With {radios} retuned and {counted(int(metrics['flows_moved']), 'flow')} moved"
    peak = metrics["max_utilization"]
    verdict = (
        "more than there is, so not all traffic gets through" if peak > 1 else "so all traffic fits"
    )
    return f"{start}, the busiest link and its rivals need {peak:.0%} of the airtime, {verdict}."


def facts(result: Result) -> list[tuple[str, str]]:
    metrics = result.metrics
    peak, mean, switched, rerouted = (percent(metrics[term]) for term in TERMS)
    rows = [("Airtime", f"{peak} around the busiest link, and {mean} on average")]
    if problem_of(result.instance, ReconfigurationProblem).previous:
        radios = counted(int(metrics["radios_retuned"]), "radio")
        flows, mbps = (
            counted(int(metrics["flows_moved"]), "flow"),
            figure(metrics["disturbed_mbps"]),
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
            *(flat(row[k], " > ") or "-" for k in ("old", "new")),
            f"{row['mbps']:.3f}",
        ]
        for row in result.changes.to_dict("records")
    ]
    header = ["change", "router", "from", "to", "Mb/s"]
    return first_rows(header, rows, "<<<<>", "change") if rows else "Nothing has to change."


def front_table(front: pd.DataFrame) -> Listed:
    others = [column for column in ("objective", "beta") if column in front]
    columns = [*dict.fromkeys([*front.attrs["terms"], *TERMS]), *others]
    rows = [[at, *map(figure, row)] for at, row in enumerate(front[columns].to_numpy().tolist(), 1)]
    verdict = "This is the whole front, proven."
    if "beta" in front:
        verdict = "These are the heuristic's best trade-offs; better ones may exist."
    elif not front.attrs["complete"]:
        proven = f"{front['proven'].sum()} of {counted(len(front), 'point')}"
        verdict = f"The time ran out: {proven} are proven to be on the front, and more may exist."
    elif front.empty:
        verdict = "The instance has no plan; optmesh solve says why."
    return Listed([["point", *columns], *rows], ">" * 7, [verdict])


def interval_table(table: pd.DataFrame) -> Listed:
    """A line per interval and method, then each method's means."""
    columns = ["objective", *TERMS, "disturbed_mbps"]
    table = table.reindex(columns=list(dict.fromkeys([*table, *columns, "overloaded_links"])))
    rows = [
        [
            row["interval"],
            row["method"],
            *(figure(row[key]) for key in columns),
            "overload" * (row["overloaded_links"] > 0),
        ]
        for row in table.to_dict("records")
    ]
    for method, own in table.groupby("method", sort=False):
        rows.append(["mean", method, *(figure(own[key].mean()) for key in columns), ""])
    notes = [
        printable(f"{row['method']} has no plan in interval {row['interval']}: {row['reason']}")
        for row in table[table["objective"].isna()].head(10).to_dict("records")
    ]
    return Listed([["interval", "method", *columns, ""], *rows], "<<>>>>>>", notes)
