"""The tables of ``pareto`` and ``replan``, as they are printed and shown in reports."""

import pandas as pd

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import TextTable, format_number
from optmesh.problems.reconfiguration.problem import TERMS

# The most runs without a plan whose reasons are listed below a table.
_MAX_REASONS = 10


def front_table(front: pd.DataFrame) -> TextTable:
    """Lay out a Pareto front, with a numbered row per plan and a note on how much is proven.

    The terms that are traded against each other, ``front.attrs["terms"]``, come first.
    """
    columns = list(dict.fromkeys([*front.attrs["terms"], *TERMS]))
    columns += [column for column in ("objective", "beta") if column in front]
    header = ["point", *columns]
    rows = [
        [number, *map(format_number, values)]
        for number, values in enumerate(front[columns].to_numpy().tolist(), start=1)
    ]
    return TextTable(rows=[header, *rows], align=">" * len(header), notes=[_describe_proof(front)])


def _describe_proof(front: pd.DataFrame) -> str:
    """Say whether a front is proven and complete."""
    if "beta" in front:  # Only a heuristic's front has this column.
        return "These are the heuristic's best trade-offs. Better ones may exist."
    if not front.attrs["complete"]:
        proven = f"{front['proven'].sum()} of {format_count(len(front), 'point')}"
        return f"The time ran out: {proven} are proven to be on the front, and more may exist."
    if front.empty:
        return "The instance has no plan. Run optmesh solve to see why."
    return "This is the whole front, proven by the solver."


def interval_table(table: pd.DataFrame) -> TextTable:
    """Lay out a table from ``replan``: a row per interval and method, then each method's means."""
    columns = ["objective", *TERMS, "disturbed_mbps"]
    # A table in which no run has a plan lacks the metrics. They are added as NaN.
    table = table.reindex(columns=list(dict.fromkeys([*table, *columns, "overloaded_links"])))

    rows: list[list[object]] = [["interval", "method", *columns, ""]]
    for run in table.to_dict("records"):
        values = [format_number(run[column]) for column in columns]
        warning = "overload" if run["overloaded_links"] > 0 else ""
        rows.append([run["interval"], run["method"], *values, warning])
    for method, runs in table.groupby("method", sort=False):
        means = [format_number(runs[column].mean()) for column in columns]
        rows.append(["mean", method, *means, ""])

    failed = table[table["objective"].isna()].head(_MAX_REASONS)
    notes = [
        make_printable(
            f"{run['method']} has no plan in interval {run['interval']}: {run['reason']}"
        )
        for run in failed.to_dict("records")
    ]
    return TextTable(rows=rows, align="<<" + ">" * len(columns), notes=notes)
