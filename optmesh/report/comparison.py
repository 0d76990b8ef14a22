"""The gap table, which sums up a comparison of methods."""

import pandas as pd

from optmesh.base.text import TextTable, format_number, format_percent
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.report.cells import CONDITIONAL_MARK, explain_conditional_mark

_HEADER = ["instance", "method", "plans", "mean", "bound", "mean gap", "worst gap", "seconds"]
# The most reasons that are listed for one instance and method.
_MAX_REASONS = 3


def gap_table(table: pd.DataFrame) -> TextTable:
    """Lay out a table from ``compare``, with a row per instance and method over all its seeds.

    The notes say how to read the gaps, and why any run has no plan.
    """
    table = with_conditional_gaps(table)
    rows = [_HEADER]
    notes = _explain_gaps(table) + explain_conditional_mark(table)
    for (instance, method), runs in table.groupby(["instance", "method"], sort=False):
        rows.append([str(instance), str(method), *_summarise_runs(runs)])
        for reason in runs["reason"].dropna().unique()[:_MAX_REASONS]:
            notes.append(f"{method} on {instance}: {reason}")
    return TextTable(rows=rows, align="<<>>>>>>", notes=notes)


def _summarise_runs(runs: pd.DataFrame) -> list[str]:
    """Return the cells from "plans" to "seconds", for the runs of one method on one instance."""
    gaps = runs["gap"]
    are_upper_limits = gaps.notna().any() and not runs["proven"].all()
    prefix = "<= " if are_upper_limits else ""
    mark = CONDITIONAL_MARK if runs["condition"].notna().any() else ""
    seconds = runs["seconds"].dropna()
    return [
        f"{runs['objective'].count()}/{len(runs)}",
        format_number(runs["objective"].mean()),
        format_number(runs["bound"].max()) + mark,
        prefix + format_percent(gaps.mean()) + mark,
        prefix + format_percent(gaps.max()) + mark,
        "-" if seconds.empty else f"{seconds.mean():.2f}",
    ]


def _explain_gaps(table: pd.DataFrame) -> list[str]:
    """Return a note on what the gaps mean. There is none if no run has a plan."""
    with_gap = table[table["gap"].notna()]
    if not with_gap.empty:
        if not with_gap["proven"].all():
            return [
                "A gap after <= is an upper limit, because its bound is not proven to be optimal."
            ]
        if with_gap["condition"].notna().any():
            return ["Each bound is met by a plan."]
        return ["Each bound is the proven optimum, so the gaps are true gaps."]
    if table["objective"].notna().any():
        return ["No method gave a bound. Add the method auto or exact to get gaps."]
    return []
