"""A comparison as a gap table, and as CSV."""

import pandas as pd

from optmesh.errors import printable
from optmesh.files import PathLike, write_text
from optmesh.report.text import figure, percent, text_table

_HEADER = ["instance", "method", "plans", "mean", "bound", "mean gap", "worst gap", "seconds"]


def gap_table(table: pd.DataFrame) -> str:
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
                figure(runs["objective"].mean()),
                figure(runs["bound"].max()),
                *(unproven + percent(gap) for gap in gaps),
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
    return "\n".join([text_table(rows, "<<>>>>>>"), *[""] * bool(notes), *map(printable, notes)])


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table atomically. Text that a spreadsheet would run gets a ' in front."""

    def inert(cell: object) -> object:
        live = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if live else cell

    write_text(path, table.map(inert).to_csv(index=False, lineterminator="\n"))
