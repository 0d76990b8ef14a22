"""Building an instance from pandas DataFrames, and reading a DataFrame as a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from optmesh.base.errors import InputError, quote_value
from optmesh.problems.instance import Instance
from optmesh.readers.assembly import ProblemLike, RadioLike, assemble_instance, to_python_value
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.rows import Row
from optmesh.readers.table import Sheet, require_table


def from_frames(
    nodes: pd.DataFrame,
    links: pd.DataFrame | None = None,
    *,
    channels: Sequence[int | str] = (),
    country: str | None = None,
    problem: ProblemLike = None,
    name: str = "unnamed",
    radios: int | None = None,
    rate_mbps: float | None = None,
    range_m: float | None = None,
    radio: RadioLike = None,
) -> Instance:
    """Build an instance from a table of routers and a table of links.

    The columns are named like the keys of the instance file, and an empty cell counts as a key
    that is left out. For tables with other headers, use ``import_file``.

    Parameters
    ----------
    nodes : pandas.DataFrame
        One row per router, with the fields of ``Node`` as columns. If there is no column ``id``,
        the index gives the ids. For the deployment problem, each cell of ``interfaces`` is a list.
    links : pandas.DataFrame, default None
        One row per link, with the fields of ``Link`` as columns. If it is None, every two routers
        within ``range_m`` are linked.
    channels : sequence of int or str, default ()
        The labels of the available channels, which must not overlap. Every problem but deployment
        needs them.
    country : str, default None
        The two-letter code of the country whose legal channels a deployment plan may use.
    problem : problem record or mapping, default None
        The problem, such as a ``CapacityProblem``, or a mapping with its keys. The kind is
        ``"capacity"`` unless another one is stated.
    name : str, default "unnamed"
        The name of the instance.
    radios : int, default None
        The number of radios of each router that does not state its own. None means one radio.
    rate_mbps : float, default None
        The usable rate of each link that does not state its own, in Mb/s.
    range_m : float, default None
        The length of the longest link in metres. It is needed if ``links`` is None.
    radio : mapping, default None
        The keys of ``network.radio``: power, noise and path loss. The utility and topology
        problems need them.

    Returns
    -------
    Instance
        The validated instance.

    Raises
    ------
    InputError
        If a column is unknown or repeated, or if the values do not form a valid instance.

    Examples
    --------
    >>> import optmesh
    >>> import pandas as pd
    >>> nodes = pd.DataFrame({"id": ["mast", "school", "mill"], "gateway": [True, False, False]})
    >>> links = pd.DataFrame({"source": ["mast", "school"], "target": ["school", "mill"]})
    >>> optmesh.from_frames(nodes, links, channels=[36, 40], radios=2, rate_mbps=12)
    <Instance 'unnamed': capacity, 3 routers, 2 links>
    """
    if "id" not in nodes.columns:
        nodes = nodes.rename_axis("id").reset_index()
    return assemble_instance(
        name=name,
        problem=problem,
        nodes=_to_records(nodes, "nodes"),
        links=None if links is None else _to_records(links, "links"),
        channels=channels,
        country=country,
        default_radios=radios,
        range_m=range_m,
        rate_mbps=rate_mbps,
        radio=radio,
    )


def read_frame(
    frame: pd.DataFrame, names: ColumnNames, required: Sequence[str], *, by_label: bool = False
) -> list[Row]:
    """Read a DataFrame like a file, so that the same headers and spellings are accepted.

    The place of a row is the line that it would have in a file or, ``by_label``, its index label.
    """
    records = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    lines = [list(frame.columns)]
    for record in records:
        lines.append([to_python_value(cell) for cell in record])
    sheet = Sheet(rows=list(enumerate(lines, start=1)))
    rows = require_table([sheet], names, required).rows
    if not by_label:
        return rows
    places = {f"line {line}": f"row {label}" for line, label in enumerate(frame.index, start=2)}
    return [replace(row, place=places[row.place]) for row in rows]


def _to_records(table: pd.DataFrame, table_name: str) -> list[dict[str, Any]]:
    """Return each row as a dict of its cells that are not empty."""
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"has the column {quote_value(repeated)} twice", ("network", table_name))
    return [
        {str(key): to_python_value(cell) for key, cell in row.items() if not _is_empty(cell)}
        for row in table.to_dict("records")
    ]


def _is_empty(cell: Any) -> bool:
    # For a cell that holds a list, isna returns an array rather than a bool.
    return pd.isna(cell) is True
