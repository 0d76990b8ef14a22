"""A simulation as a person reads it."""

import pandas as pd

from optmesh.base.text import (
    TextTable,
    format_first_rows,
    format_number,
    format_percent,
    format_table,
)


def simulation_summary(table: pd.DataFrame) -> str:
    totals, notes = table.attrs["summary"], [f"Note: {note}" for note in table.attrs["notes"]]
    if "interval" in table:
        header = "method|interval|offered|delivered|model|Jain|model|packets lost at change"
        keys = "offered_mbps delivered_mbps predicted_mbps jain_index predicted_jain_index"
        rows = [
            [
                own["method"],
                own["interval"],
                *(format_number(own[key], 4) for key in keys.split()),
                own["lost_at_change"] if own["interval"] > 1 else "-",
            ]
            for own in totals
        ]
        return str(TextTable([header.split("|"), *rows], "<" + ">" * 7, notes))
    (own,) = totals
    flows = [
        [
            row["source"],
            row["target"],
            f"{row['offered_mbps']:.3f}",
            f"{row['delivered_mbps']:.3f}",
            format_percent(row["delivery_ratio"]),
            format_number(row["delay_ms"], 3),
        ]
        for row in table.to_dict("records")
    ]
    header = "source|target|offered|delivered|ratio|delay, ms"
    ratio = own["delivered_mbps"] / own["offered_mbps"] if own["offered_mbps"] else None
    mbps = (f"{format_number(own[key], 4)} Mb/s" for key in ("delivered_mbps", "predicted_mbps"))
    rows = [
        ["", "simulated", "model"],
        ["Total", *mbps],
        ["Jain index", f"{own['jain_index']:.3f}", f"{own['predicted_jain_index']:.3f}"],
    ]
    delivered = f"{format_percent(ratio)} of the {format_number(own['offered_mbps'], 4)} Mb/s offered is delivered."
    parts = format_first_rows(header.split("|"), flows, "<<>>>>", "flow"), format_table(rows, "<>>")
    return "\n\n".join([*parts, "\n".join([delivered, *notes])])
