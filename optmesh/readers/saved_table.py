"""Reading a table that ``compare``, ``pareto`` or ``replan`` has saved, to make a report of it."""

from typing import Any

import pandas as pd

from optmesh.base.parsing import read_flag
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.problems.topology.data import SAME_RELAYS
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.quantities import make_number_parser
from optmesh.readers.rows import Row
from optmesh.readers.table import Table, read_sheets

_TEXT_COLUMNS = (
    "instance",
    "method",
    "label",
    "status",
    "interval",
    "condition",
    "reason",
    "terms",
)
_FLAG_COLUMNS = ("proven", "conditional_proven", "complete")
_NUMBER_COLUMNS = (
    *TERMS,
    "objective",
    "bound",
    "gap",
    "conditional_bound",
    "conditional_gap",
    "relays_added",
    "seconds",
    "beta",
    "disturbed_mbps",
    "overloaded_links",
)
# optmesh wrote the headers itself, so they have no synonyms.
_COLUMNS = ColumnNames(**dict.fromkeys(_TEXT_COLUMNS + _FLAG_COLUMNS + _NUMBER_COLUMNS, ""))


def read_saved_table(content: bytes | str) -> pd.DataFrame:
    """Return those columns of a saved table that reports use.

    ``content`` is the bytes of a workbook or the text of a CSV file. If it has no column
    ``objective``, it is no such table, and the DataFrame is empty.
    """
    for sheet in read_sheets(content, [_COLUMNS]):
        table = sheet.find_table(_COLUMNS, lambda keys: "objective" in keys)
        if table is not None:
            return _to_frame(table)
    return pd.DataFrame()


def _to_frame(table: Table) -> pd.DataFrame:
    """Convert a table to a DataFrame, and restore the ``attrs`` if it is a Pareto front."""
    columns = {key: _read_column(table.rows, key) for key in table.keys}
    frame = pd.DataFrame(columns)
    is_pareto_front = "terms" in columns and "complete" in columns
    if is_pareto_front and table.rows:
        terms = [term for term in str(columns["terms"][0]).split(", ") if term in TERMS]
        frame.attrs["terms"] = terms if len(terms) > 1 else None
        frame.attrs["complete"] = all(columns["complete"])
    return with_old_bounds_corrected(frame)


def with_old_bounds_corrected(runs: pd.DataFrame) -> pd.DataFrame:
    """Correct an earlier release's table, which gives a bound with relays as the instance's.

    Any other table is returned as it is.
    """
    columns = set(runs.columns)
    if "conditional_bound" in columns or not {"relays_added", "bound", "gap", "proven"} <= columns:
        return runs
    is_conditional = (runs["relays_added"] > 0) & runs["bound"].notna()
    corrected = runs.assign(
        bound=runs["bound"].mask(is_conditional),
        gap=runs["gap"].mask(is_conditional),
        proven=runs["proven"] & ~is_conditional,
        conditional_bound=runs["bound"].where(is_conditional),
        conditional_gap=runs["gap"].where(is_conditional),
        conditional_proven=runs["proven"] & is_conditional,
        condition=is_conditional.map({True: SAME_RELAYS, False: None}),
    )
    if "status" in runs:
        corrected["status"] = runs["status"].mask(is_conditional, "feasible")
    return corrected


def _read_column(rows: list[Row], key: str) -> Any:
    """Read one column as text, flags or numbers. An empty cell gives None, False or NaN."""
    if key in _TEXT_COLUMNS:
        return [row.text(key) if key in row.cells else None for row in rows]
    if key in _FLAG_COLUMNS:
        return [bool(row.read(key, read_flag)) for row in rows]
    parse_number = make_number_parser(rows, key)
    return pd.Series([row.read(key, parse_number) for row in rows], dtype=float)
