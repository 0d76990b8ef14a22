"""Traffic over time, from a table of interval, router and Mb/s."""

from contextlib import suppress

import pandas as pd

from optmesh.base.errors import (
    InputError,
    describe_unknown,
    error_context,
    make_printable,
    quote_value,
)
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_FLOWS, MAX_MBPS, MIN_MBPS
from optmesh.network.model import Network
from optmesh.readers.parts import plain
from optmesh.readers.rows import Headers, Row, number_reader
from optmesh.readers.table import Sheet, read_table, required_table

Traffic = dict[float | str, dict[str, float]]  # By interval and router, in the order of time.

_HEADERS = Headers(
    interval="time, period, hour, step, slot, timestamp",
    router="target, node, id, router id, node id, site",
    mbps="Mb/s, Mbit/s, traffic, demand, load, rate",
)


def read_traffic(source: pd.DataFrame | PathLike, network: Network) -> Traffic:
    """Numbers as intervals are sorted; any others stay in the table's order."""
    with error_context(
        "traffic" if isinstance(source, pd.DataFrame) else make_printable(str(source))
    ):
        rows, traffic = _rows(source), Traffic()
        ids = dict.fromkeys(node.id for node in network.nodes)
        number = number_reader(rows, "mbps")
        for row in rows:
            with row.blamed("mbps"):
                mbps = number(row.cells["mbps"])
            interval, router = row.text("interval"), row.text("router")
            flows = traffic.setdefault(interval, {})
            if router not in ids:
                raise row.error("router", describe_unknown("router", router, ids))
            if router in flows:
                raise row.error(
                    "router", f"{router!r} is in interval {quote_value(interval)} twice"
                )
            if not 0 <= mbps <= MAX_MBPS:
                raise row.error("mbps", f"must be from 0 to {MAX_MBPS:,}, not {mbps:g}")
            flows[router] = mbps if mbps >= MIN_MBPS else 0.0
        if not traffic:
            raise InputError("has no rows")
        if len({router for flows in traffic.values() for router in flows}) > MAX_FLOWS:
            raise InputError(f"has more routers than the limit of {MAX_FLOWS:,} flows")
    with suppress(ValueError):
        numbered: Traffic = {plain(float(interval)): flows for interval, flows in traffic.items()}
        return dict(sorted(numbered.items())) if len(numbered) == len(traffic) else traffic
    return traffic


def _rows(source: pd.DataFrame | PathLike) -> list[Row]:
    if not isinstance(source, pd.DataFrame):
        return read_table(source, _HEADERS, list(_HEADERS.synonyms))
    records = source.astype(object).where(source.notna(), None).to_numpy().tolist()
    cells = [list(source.columns), *([plain(cell) for cell in record] for record in records)]
    return required_table(
        [Sheet(list(enumerate(cells, 1)))], _HEADERS, list(_HEADERS.synonyms)
    ).rows
