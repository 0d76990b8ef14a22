"""A comparison as a gap table."""

import pandas as pd

from optmesh.base.text import TextTable, format_number, format_percent

_HEADER = ["instance", "method", "plans", "mean", "bound", "mean gap", "worst gap", "seconds"]


def gap_table(table: pd.DataFrame) -> TextTable:
    """A line per instance and method, over all its seeds, and below it why any run has no plan."""
    rows, notes = [_HEADER], []
    for (instance, method), runs in table.groupby(["instance", "method"], sort=False):
        gaps = [runs["gap"].mean(), runs["gap"].max()]
        unproven = "<= " * bool(runs["gap"].notna().any() and not runs["proven"].all())
        seconds = runs["seconds"].dropna()
        rows.append(
            [
                str(instance),
                str(method),
                f"{runs['objective'].count()}/{len(runs)}",
                format_number(runs["objective"].mean()),
                format_number(runs["bound"].max()),
                *(unproven + format_percent(gap) for gap in gaps),
                f"{seconds.mean():.2f}" if len(seconds) else "-",
            ]
        )
        notes += [f"{method} on {instance}: {why}" for why in runs["reason"].dropna().unique()[:3]]
    if table["gap"].notna().any():
        proven = table.loc[table["gap"].notna(), "proven"]
        if proven.all():
            notes.insert(0, "Each bound is the proven optimum, so the gaps are true gaps.")
        else:
            notes.insert(0, "A gap after <= is an upper limit: its bound may be above the optimum.")
    elif table["objective"].notna().any():
        notes.insert(0, "No method gave a bound; add auto or exact to get gaps.")
    return TextTable(rows, "<<>>>>>>", notes)
