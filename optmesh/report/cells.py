"""Rules for the cells of a DataFrame that all forms of output share."""

import re
from typing import Any

import pandas as pd

from optmesh.network.model import Node
from optmesh.report.declaration import share_metrics

_GAP_COLUMNS = re.compile(
    r"(mean_|worst_|penalized_)?(conditional_)?(gap|limit)(_low|_high|_to_best)?"
)

# This follows a figure that rests on a conditional bound.
CONDITIONAL_MARK = "*"


def is_share(column: object) -> bool:
    """Return whether the column with this name holds shares, which are shown as percentages."""
    return _GAP_COLUMNS.fullmatch(str(column)) is not None or str(column) in share_metrics()


def describe_conditions(runs: pd.DataFrame) -> str:
    """Name the plans for which the bounds of some runs hold, as in "plans with the same relays".

    The text is empty if no run has a condition.
    """
    return " or ".join(f"plans {condition}" for condition in runs["condition"].dropna().unique())


def explain_conditional_mark(runs: pd.DataFrame) -> list[str]:
    """Return the note on ``CONDITIONAL_MARK``, if any of the runs has a condition."""
    plans = describe_conditions(runs)
    if not plans:
        return []
    return [
        f"A figure with {CONDITIONAL_MARK} rests on a bound that holds only for {plans}, in some "
        "or all of its runs. Other plans may be better."
    ]


def is_missing(cell: Any) -> bool:
    """Return whether a cell is None or NaN. A cell that holds a list is never missing."""
    # For a list, pd.isna returns an array.
    return pd.isna(cell) is True


def holds_numbers(column: "pd.Series[Any]") -> bool:
    """Return whether a column holds integers or floats. Booleans do not count."""
    return column.dtype.kind in "iuf"


def column_alignment(table: pd.DataFrame) -> str:
    """Return the ``align`` of a ``TextTable``: numbers to the right, and all else to the left."""
    return "".join(">" if holds_numbers(column) else "<" for _, column in table.items())


def router_names(nodes: pd.DataFrame) -> dict[str, str]:
    """Return the name of each router by its id, given ``result.nodes``."""
    return dict(zip(nodes["router"], nodes["name"], strict=True))


def name_of(node: Node) -> str:
    """Return the name of a router, or its id if it has none."""
    return node.name or node.id
