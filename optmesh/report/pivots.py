"""A study's tables, as a paper has them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from optmesh.base.errors import describe_unknown, format_count
from optmesh.base.text import TextTable, format_number
from optmesh.experiments.studies.design import Pivot
from optmesh.experiments.studies.grids import worded
from optmesh.experiments.studies.statistics import summarize
from optmesh.report.markup import is_share

_HEADER = "method|plans|failed|true gaps|mean (95% CI)|worst|upper limits|mean|worst|wins|seconds"


def summary_table(runs: pd.DataFrame) -> TextTable:
    """Of one experiment, with why any run has no plan."""
    rows: list[list[Any]] = [list(_HEADER.split("|"))]
    for row in summarize(runs).to_dict("records"):
        cells = [row["method"], f"{row['plans']}/{row['runs']}", row["failures"]]
        for noun, count in ("gap", "true_gaps"), ("limit", "upper_limits"):
            low, high = row[f"{noun}_low"], row[f"{noun}_high"]
            interval = f" ({100 * low:.1f}–{100 * high:.1f})" * (high - low > 1e-4)
            figures = [f"{row[f'mean_{noun}']:.1%}{interval}", f"{row[f'worst_{noun}']:.1%}"]
            cells += [row[count], *(figures if row[count] else "--")]
        rows.append([*cells, row["wins"], format_number(row["mean_seconds"], 2)])
    return TextTable(rows, "<" + ">" * 10, list(_reasons(runs)))


def pivot_table(runs: pd.DataFrame, pivot: Pivot) -> TextTable:
    for key in *pivot.rows, *(pivot.columns or ()), *pivot.values, *pivot.where:
        if key not in runs or (key in pivot.values and runs[key].dtype.kind not in "biuf"):
            why = (
                f"{key} holds no numbers"
                if key in runs
                else describe_unknown("column", key, map(str, runs))
            )
            return TextTable([["no table"]], "", [why])
    for key, wanted in pivot.where.items():
        runs = runs[_words(runs, key).isin([worded(one) for one in wanted])]
    sides = [
        pd.Series(
            list(zip(*(_words(runs, key) for key in keys), strict=True)) or [()] * len(runs),
            runs.index,
            object,
        )
        for keys in (pivot.rows, pivot.columns or ())
    ]
    cells = {
        key: [_cell(own, value, pivot.statistic) for value in pivot.values]
        for key, own in runs.groupby(sides, sort=False)
    }
    columns = list(dict.fromkeys(sides[1]))
    titles = [" ".join(column) for column in columns] if pivot.columns else pivot.values
    rows = [[*(key.rpartition(".")[2] for key in pivot.rows), *titles]]
    for row in dict.fromkeys(sides[0]):
        found = [cells.get((row, column), []) for column in columns]
        joined = ["no plan" if "no plan" in own else ", ".join(filter(None, own)) for own in found]
        rows.append([*row, *(joined if pivot.columns else found[0])])
    return TextTable(rows, "<" * len(pivot.rows) + ">" * len(titles))


def _words(runs: pd.DataFrame, key: str) -> "pd.Series[str]":
    return runs[key].astype(object).map(lambda cell: "" if pd.isna(cell) else worded(cell))


def _cell(runs: pd.DataFrame, column: str, statistic: str) -> str:
    """With how many runs have a plan, unless all do."""
    runs = runs[runs["status"] != "not_applicable"]
    plans = runs[runs["objective"].notna()]
    if runs.empty or plans[column].isna().all():
        return "no plan" * (len(runs) > len(plans) == 0)
    if plans[column].dtype == bool:
        return f"{plans[column].sum()}/{len(runs)}"
    value = float(plans[column].agg(statistic))
    text = (
        f"{value:.1%}" if is_share(column) else format_number(value, 4 if column == "bound" else 3)
    )
    limit = "≤ " * (column == "gap" and not plans["proven"].all())
    return limit + text + f" ({len(plans)}/{len(runs)})" * (len(plans) < len(runs))


def _reasons(runs: pd.DataFrame) -> Iterator[str]:
    failed = runs[runs["objective"].isna() & (runs["status"] != "not_applicable")]
    label = failed.get("label", failed["method"])
    for (method, status), own in failed.groupby([label, failed["status"]], sort=False):
        first = own.iloc[0]
        count = format_count(len(own), "run")
        yield f"{method}: {count} with {status}; on {first['instance']}: {first['reason']}"
