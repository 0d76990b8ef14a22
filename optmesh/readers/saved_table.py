"""A table that compare, pareto or replan has saved."""

from typing import Any

import pandas as pd

from optmesh.base.parsing import read_flag
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.readers.rows import Headers, number_reader
from optmesh.readers.table import sheets_of

_TEXTS = ("instance", "method", "label", "status", "interval", "reason", "terms")
_FLAGS = ("proven", "complete")
_NUMBERS = (
    *TERMS,
    "objective",
    "bound",
    "gap",
    "seconds",
    "beta",
    "disturbed_mbps",
    "overloaded_links",
)
_HEADERS = Headers(**dict.fromkeys([*_TEXTS, *_FLAGS, *_NUMBERS], ""))


def read_saved_table(content: bytes | str) -> pd.DataFrame:
    """With the columns that reports use; an empty one if it is no such table."""
    found = (
        s.table(_HEADERS, lambda keys: "objective" in keys) for s in sheets_of(content, [_HEADERS])
    )
    if (table := next(filter(None, found), None)) is None:
        return pd.DataFrame()
    columns: dict[str, Any] = {}
    for key in table.keys:
        if key in _TEXTS:
            columns[key] = [row.text(key) if key in row.cells else None for row in table.rows]
        elif key in _FLAGS:
            columns[key] = [bool(row.read(key, read_flag)) for row in table.rows]
        else:
            number = number_reader(table.rows, key)
            columns[key] = pd.Series([row.read(key, number) for row in table.rows], dtype=float)
    frame = pd.DataFrame(columns)
    if {"terms", "complete"} <= columns.keys() and table.rows:
        terms = [term for term in str(columns["terms"][0]).split(", ") if term in TERMS]
        frame.attrs |= {
            "terms": terms if len(terms) > 1 else None,
            "complete": all(columns["complete"]),
        }
    return frame
