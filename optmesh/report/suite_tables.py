"""The printed tables of the benchmark suite: its records, and a comparison against them."""

import pandas as pd

from optmesh.base.errors import format_count
from optmesh.base.text import TextTable, format_number, format_percent
from optmesh.core.result import BOUND_SLACK
from optmesh.report.comparison import gap_table


def records_table(records: pd.DataFrame) -> TextTable:
    """Lay out a table from ``suite_records``."""
    rows = [["instance", "sense", "best known", "bound", "gap", "plan from", "bound from"]]
    for record in records.to_dict("records"):
        rows.append(
            [
                record["instance"],
                record["sense"],
                format_number(record["best_known"]),
                format_number(record["bound"]),
                "optimal" if record["proven"] else format_percent(record["gap"]),
                _describe_source(record["plan_method"], record["plan_seconds"]),
                _describe_source(record["bound_method"], record["bound_seconds"]),
            ]
        )
    instances = format_count(len(records), "instance")
    note = f"The optimum is proven for {records['proven'].sum()} of {instances}."
    return TextTable(rows=rows, align="<<>>>", notes=[note])


def suite_gap_table(table: pd.DataFrame) -> TextTable:
    """Lay out a table from ``compare`` on a suite, as a gap table with further columns."""
    gaps = gap_table(table)
    header, *body = gaps.rows
    rows = [[*header, "bound from", "best known", "gap to best", "new"]]
    groups = table.groupby(["instance", "method"], sort=False)
    for cells, (_, runs) in zip(body, groups, strict=True):
        sources = runs["bound_source"].dropna()
        rows.append(
            [
                *cells,
                "-" if sources.empty else sources.iloc[0],
                format_number(runs["best_known"].max()),
                format_percent(runs["gap_to_best"].mean()),
                _describe_news(runs),
            ]
        )
    return TextTable(rows=rows, align=gaps.align + "<>>", notes=gaps.notes)


def method_summary_table(table: pd.DataFrame) -> TextTable:
    """Sum up a table from ``compare`` on a suite, with a row per kind and method."""
    rows = [["kind", "method", "plans", "at best known", "new best", "gap to best", "worst"]]
    applicable = table[table["status"] != "not_applicable"]
    for (kind, method), runs in applicable.groupby(["kind", "method"], sort=False):
        gaps = runs["gap_to_best"]
        rows.append(
            [
                str(kind),
                str(method),
                f"{runs['objective'].count()}/{len(runs)}",
                str((gaps <= BOUND_SLACK).sum()),
                str(runs["new_best"].sum()),
                format_percent(gaps.mean()),
                format_percent(gaps.max()),
            ]
        )
    note = "The gap to the best known value is a mean over the runs that have a plan."
    return TextTable(rows=rows, align="<<>>>>>", notes=[note])


def _describe_source(method: str | None, seconds: float) -> str:
    if pd.isna(method):
        return "-"
    return str(method) if pd.isna(seconds) else f"{method}, {seconds:.1f} s"


def _describe_news(runs: pd.DataFrame) -> str:
    news = []
    if runs["new_best"].any():
        news.append("NEW BEST PLAN")
    if runs["new_bound"].any():
        news.append("better bound")
    if runs["contradiction"].notna().any():
        news.append("WRONG BOUND")
    return ", ".join(news)
