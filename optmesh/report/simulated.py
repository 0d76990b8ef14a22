"""What ``optmesh simulate`` prints: the simulated traffic beside what the model predicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from optmesh.base.text import (
    TextTable,
    format_first_rows,
    format_number,
    format_percent,
    format_table,
)

# One entry of a simulation's attrs["summary"]: the totals over the flows of one plan.
Totals = Mapping[str, Any]

# The figures that are shown for each interval: the key in the totals, and the column's header.
_INTERVAL_FIGURES = {
    "offered_mbps": "offered",
    "delivered_mbps": "delivered",
    "predicted_mbps": "model",
    "jain_index": "Jain",
    "predicted_jain_index": "model",
}


def format_simulation(table: pd.DataFrame) -> str:
    """Lay out a table from ``simulate`` for a terminal.

    One plan gets a row per flow, and then its totals. A sequence of plans gets a row of totals per
    method and interval.
    """
    notes = [f"Note: {note}" for note in table.attrs["notes"]]
    if "interval" in table:
        return _format_intervals(table.attrs["summary"], notes)
    (totals,) = table.attrs["summary"]
    closing_lines = "\n".join([_describe_delivery(totals), *notes])
    return "\n\n".join([_format_flows(table), _format_totals(totals), closing_lines])


def _format_intervals(intervals: Sequence[Totals], notes: list[str]) -> str:
    header = ["method", "interval", *_INTERVAL_FIGURES.values(), "packets lost at change"]
    rows = [header]
    for totals in intervals:
        figures = [format_number(totals[key], digits=4) for key in _INTERVAL_FIGURES]
        # No change of plan comes before the first interval.
        lost = totals["lost_at_change"] if totals["interval"] > 1 else "-"
        rows.append([totals["method"], totals["interval"], *figures, lost])
    return str(TextTable(rows=rows, align="<" + ">" * (len(header) - 1), notes=notes))


def _format_flows(table: pd.DataFrame) -> str:
    header = ["source", "target", "offered", "delivered", "ratio", "delay, ms"]
    rows = [
        [
            flow["source"],
            flow["target"],
            f"{flow['offered_mbps']:.3f}",
            f"{flow['delivered_mbps']:.3f}",
            format_percent(flow["delivery_ratio"]),
            format_number(flow["delay_ms"], digits=3),
        ]
        for flow in table.to_dict("records")
    ]
    return format_first_rows(header, rows, align="<<>>>>", noun="flow")


def _format_totals(totals: Totals) -> str:
    delivered = format_number(totals["delivered_mbps"], digits=4)
    predicted = format_number(totals["predicted_mbps"], digits=4)
    rows = [
        ["", "simulated", "model"],
        ["Total", f"{delivered} Mb/s", f"{predicted} Mb/s"],
        ["Jain index", f"{totals['jain_index']:.3f}", f"{totals['predicted_jain_index']:.3f}"],
    ]
    return format_table(rows, align="<>>")


def _describe_delivery(totals: Totals) -> str:
    offered = totals["offered_mbps"]
    ratio = totals["delivered_mbps"] / offered if offered else None
    return (
        f"{format_percent(ratio)} of the {format_number(offered, digits=4)} Mb/s offered "
        "is delivered."
    )
