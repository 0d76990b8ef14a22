"""Reading traffic over time from a table with the columns interval, router and mbps."""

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
from optmesh.readers.assembly import to_python_value
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.frames import read_frame
from optmesh.readers.quantities import make_number_parser
from optmesh.readers.rows import Row
from optmesh.readers.table import read_table

# traffic[interval][router] is the rate to the router in Mb/s. Intervals are in the order of time.
Traffic = dict[float | str, dict[str, float]]

_COLUMNS = ColumnNames(
    interval="time, period, hour, step, slot, timestamp",
    router="target, node, id, router id, node id, site",
    mbps="Mb/s, Mbit/s, traffic, demand, load, rate",
)
_REQUIRED_KEYS = ("interval", "router", "mbps")


def read_traffic(source: pd.DataFrame | PathLike, network: Network) -> Traffic:
    """Read the traffic to the routers of a network from a DataFrame or a file.

    If all intervals are numbers, they are sorted. Otherwise they keep the order of the table.
    A rate below ``MIN_MBPS`` counts as 0.
    """
    if isinstance(source, pd.DataFrame):
        with error_context("traffic"):
            return _traffic_from_rows(read_frame(source, _COLUMNS, _REQUIRED_KEYS), network)
    with error_context(make_printable(str(source))):
        return _traffic_from_rows(read_table(source, _COLUMNS, _REQUIRED_KEYS), network)


def _traffic_from_rows(rows: list[Row], network: Network) -> Traffic:
    """Check each row, and group the rates by interval."""
    if not rows:
        raise InputError("has no rows")
    router_ids = dict.fromkeys(node.id for node in network.nodes)
    parse_mbps = make_number_parser(rows, "mbps")
    traffic: Traffic = {}
    routers_in_table = set()
    for row in rows:
        with row.cell_context("mbps"):
            mbps = parse_mbps(row.cells["mbps"])
        interval = row.text("interval")
        router = row.text("router")
        rates = traffic.setdefault(interval, {})
        if router not in router_ids:
            raise row.error("router", describe_unknown("router", router, router_ids))
        if router in rates:
            raise row.error("router", f"{router!r} is in interval {quote_value(interval)} twice")
        if not 0 <= mbps <= MAX_MBPS:
            raise row.error("mbps", f"must be from 0 to {MAX_MBPS:,}, not {mbps:g}")
        rates[router] = mbps if mbps >= MIN_MBPS else 0.0
        routers_in_table.add(router)
    if len(routers_in_table) > MAX_FLOWS:
        raise InputError(f"has more routers than the limit of {MAX_FLOWS:,} flows")
    return _sort_if_numbered(traffic)


def _sort_if_numbered(traffic: Traffic) -> Traffic:
    """Turn the intervals into numbers and sort them, provided that all are distinct numbers."""
    try:
        numbered = {to_python_value(float(interval)): rates for interval, rates in traffic.items()}
    except ValueError:
        return traffic
    if len(numbered) < len(traffic):
        return traffic
    return dict(sorted(numbered.items()))
