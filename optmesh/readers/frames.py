"""An instance from pandas DataFrames."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from optmesh.base.errors import InputError, quote_value
from optmesh.problems.instance import Instance
from optmesh.readers.parts import ProblemLike, RadioLike, assemble, plain


def from_frames(
    nodes: pd.DataFrame,
    links: pd.DataFrame | None = None,
    *,
    channels: Sequence[int | str],
    problem: ProblemLike = None,
    name: str = "unnamed",
    radios: int | None = None,
    rate_mbps: float | None = None,
    range_m: float | None = None,
    radio: RadioLike = None,
) -> Instance:
    """The columns are the keys of the file format, and an empty cell is a key left out.

    Without an `id` column, the index of `nodes` gives the ids.
    """
    if "id" not in nodes.columns:
        nodes = nodes.rename_axis("id").reset_index()
    return assemble(
        _rows(nodes, "nodes"),
        None if links is None else _rows(links, "links"),
        channels,
        problem,
        name,
        radios=radios,
        rate_mbps=rate_mbps,
        range_m=range_m,
        radio=radio,
    )


def _rows(table: pd.DataFrame, title: str) -> list[dict[str, Any]]:
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"has the column {quote_value(twice)} twice", ("network", title))
    return [
        {str(key): plain(cell) for key, cell in row.items() if pd.isna(cell) is not True}
        for row in table.to_dict("records")
    ]
