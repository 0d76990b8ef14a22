"""The tables of a study: its summary by method, and the pivot tables that its file asks for."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from optmesh.base.errors import describe_unknown, format_count
from optmesh.base.text import TextTable, format_number
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.experiments.studies.design import Pivot
from optmesh.experiments.studies.grids import format_value
from optmesh.experiments.studies.statistics import summarize
from optmesh.report.cells import (
    CONDITIONAL_MARK,
    describe_conditions,
    explain_conditional_mark,
    holds_numbers,
    is_share,
)

# The values that place a run in a row or a column of a pivot table, as text.
Key = tuple[str, ...]

_SUMMARY_HEADER = [
    "method",
    "plans",
    "failed",
    "true gaps",
    "mean (95% CI)",
    "worst",
    "upper limits",
    "mean",
    "worst",
    "wins",
    "seconds",
]
# A narrower confidence interval is left out, because it says no more than the mean.
_MIN_INTERVAL_WIDTH = 1e-4
_NO_PLAN = "no plan"
# The summary has these further columns if some gap is conditional.
_CONDITIONAL_HEADER = ["conditional gaps", "mean", "worst"]
# In a pivot table, these values come from the conditional bound for a run that has no other.
_BOUND_VALUES = ("bound", "gap", "proven")
_CONDITIONAL_VALUES = tuple(f"conditional_{name}" for name in _BOUND_VALUES)


def summary_table(runs: pd.DataFrame) -> TextTable:
    """Sum up one experiment with a row per method. The notes say why any run has no plan."""
    conditional_plans = describe_conditions(with_conditional_gaps(runs))
    header = _SUMMARY_HEADER + _CONDITIONAL_HEADER if conditional_plans else _SUMMARY_HEADER
    rows: list[Sequence[object]] = [header]
    for summary in summarize(runs).to_dict("records"):
        rows.append(
            [
                summary["method"],
                f"{summary['plans']}/{summary['runs']}",
                summary["failures"],
                *_gap_cells(summary, count=summary["true_gaps"], measure="gap"),
                *_gap_cells(summary, count=summary["upper_limits"], measure="limit"),
                summary["wins"],
                format_number(summary["mean_seconds"], digits=2),
                *(_conditional_gap_cells(summary) if conditional_plans else ()),
            ]
        )
    notes = _explain_missing_plans(runs)
    if conditional_plans:
        notes.insert(
            0,
            f"A conditional gap holds only among {conditional_plans}. Other plans may be better.",
        )
    return TextTable(rows=rows, align="<" + ">" * (len(header) - 1), notes=notes)


def _conditional_gap_cells(summary: Mapping[Any, Any]) -> list[object]:
    """Return the cells of the conditional gaps, with a sign if some are only upper limits."""
    count, *figures = _gap_cells(summary, summary["conditional_gaps"], measure="conditional_gap")
    sign = "≤ " if summary["conditional_limits"] else ""
    return [count, *(f"{sign}{figure}" for figure in figures)]


def _gap_cells(summary: Mapping[Any, Any], count: int, measure: str) -> list[object]:
    """Return three cells: the number of gaps, their mean with its interval, and the worst.

    ``summary`` is a row from ``summarize``. ``measure`` is "gap" for its true gaps, "limit" for
    its upper limits, and "conditional_gap" for its conditional gaps.
    """
    if count == 0:
        return [count, "-", "-"]
    mean = f"{summary[f'mean_{measure}']:.1%}"
    low = summary[f"{measure}_low"]
    high = summary[f"{measure}_high"]
    if high - low > _MIN_INTERVAL_WIDTH:
        mean += f" ({100 * low:.1f}–{100 * high:.1f})"
    return [count, mean, f"{summary[f'worst_{measure}']:.1%}"]


def _explain_missing_plans(runs: pd.DataFrame) -> list[str]:
    """Count the runs without a plan by method and status, and give the reason of the first."""
    without_plan = runs[runs["objective"].isna() & (runs["status"] != "not_applicable")]
    method_column = "label" if "label" in runs else "method"
    notes = []
    for (method, status), group in without_plan.groupby([method_column, "status"], sort=False):
        first = group.iloc[0]
        notes.append(
            f"{method} has {format_count(len(group), 'run')} with the status {status}. "
            f"The first is on {first['instance']}: {first['reason']}"
        )
    return notes


def pivot_table(runs: pd.DataFrame, pivot: Pivot) -> TextTable:
    """Build the table that one entry of a study's ``tables`` describes.

    Rows and columns appear in the order of their first run. If the entry names a column that
    cannot be used, the table only says so, and the study's other output is still written.

    A run without a gap gives its conditional bound and gap instead. A cell that rests on a
    conditional bound is marked, and a note names the condition.
    """
    fault = _find_unusable_column(runs, pivot)
    if fault is not None:
        return TextTable(rows=[["no table"]], notes=[fault])
    for column, wanted in pivot.where.items():
        runs = runs[_column_as_text(runs, column).isin([format_value(value) for value in wanted])]

    row_keys = _run_keys(runs, pivot.rows)
    column_keys = _run_keys(runs, pivot.columns or ())
    run_indices: dict[tuple[Key, Key], list[int]] = defaultdict(list)
    for index, keys in enumerate(zip(row_keys, column_keys, strict=True)):
        run_indices[keys].append(index)

    # The rows and columns follow the table as it is. Only the values fall back on other columns.
    runs = with_conditional_gaps(runs)

    def statistics(row_key: Key, column_key: Key) -> list[str]:
        """Return the statistic of each of ``pivot.values`` at one place in the table."""
        group = runs.iloc[run_indices[row_key, column_key]]
        return [_format_statistic(group, value, pivot.statistic) for value in pivot.values]

    # With pivot.columns, all values share one cell. Without, each value has a column.
    columns = list(dict.fromkeys(column_keys))
    titles = [" ".join(key) for key in columns] if pivot.columns else list(pivot.values)
    row_titles = [name.rpartition(".")[2] for name in pivot.rows]  # "problem.x" becomes "x".
    rows = [row_titles + titles]
    for row_key in dict.fromkeys(row_keys):
        if pivot.columns:
            cells = [_join_statistics(statistics(row_key, column_key)) for column_key in columns]
        else:
            cells = statistics(row_key, ())
        rows.append([*row_key, *cells])
    shows_bounds = not set(pivot.values).isdisjoint(_BOUND_VALUES + _CONDITIONAL_VALUES)
    notes = explain_conditional_mark(runs) if shows_bounds else []
    return TextTable(rows=rows, align="<" * len(row_titles) + ">" * len(titles), notes=notes)


def _find_unusable_column(runs: pd.DataFrame, pivot: Pivot) -> str | None:
    """Say which column of a pivot is unknown, or holds no numbers although it must."""
    for column in [*pivot.rows, *(pivot.columns or ()), *pivot.values, *pivot.where]:
        if column not in runs:
            return describe_unknown("column", column, map(str, runs))
        can_be_aggregated = holds_numbers(runs[column]) or runs[column].dtype.kind == "b"
        if column in pivot.values and not can_be_aggregated:
            return f"the column {column} holds no numbers"
    return None


def _column_as_text(runs: pd.DataFrame, column: str) -> "pd.Series[str]":
    return runs[column].astype(object).map(lambda cell: "" if pd.isna(cell) else format_value(cell))


def _run_keys(runs: pd.DataFrame, columns: Sequence[str]) -> list[Key]:
    """Return each run's values in these columns. Without columns, all runs have the empty key."""
    if not columns:
        return [()] * len(runs)
    texts = [_column_as_text(runs, column) for column in columns]
    return list(zip(*texts, strict=True))


def _format_statistic(runs: pd.DataFrame, column: str, statistic: str) -> str:
    """Return a statistic of one column, such as its mean, over the runs that have a plan.

    A column of booleans is counted instead. If only some runs have a plan, their number follows in
    brackets. The text is empty if there is no run to which the method applies.
    """
    runs = runs[runs["status"] != "not_applicable"]
    if runs.empty:
        return ""
    with_plan = runs[runs["objective"].notna()]
    if with_plan.empty:
        return _NO_PLAN
    values = with_plan[column]
    if values.isna().all():
        return ""
    is_from_bound = column in _BOUND_VALUES + _CONDITIONAL_VALUES
    mark = CONDITIONAL_MARK if is_from_bound and with_plan["condition"].notna().any() else ""
    if values.dtype == bool:
        return f"{values.sum()}/{len(runs)}{mark}"

    value = float(values.agg(statistic))
    if is_share(column):
        text = f"{value:.1%}"
    else:
        text = format_number(value, digits=4 if column in ("bound", "conditional_bound") else 3)
    if column in ("gap", "conditional_gap") and not with_plan["proven"].all():
        text = f"≤ {text}"
    text += mark
    if len(with_plan) < len(runs):
        text += f" ({len(with_plan)}/{len(runs)})"
    return text


def _join_statistics(texts: list[str]) -> str:
    """Join the statistics that share a cell."""
    if _NO_PLAN in texts:
        return _NO_PLAN
    return ", ".join(text for text in texts if text)
