"""The packet measures of a whole simulation, which a study adds to the metrics of a run.

They are those of Zakaria and others (section 5.1 of the SA-JRCA paper).
"""

import pandas as pd

from optmesh.problems.verdict import jain_index

PACKET_MEASURES = (
    "delivered_mbps",
    "delivery_ratio",
    "delivery_jain_index",
    "delay_ms",
    "lost_at_change",
    "dropped_by_rerouting",
)


def summarize_packets(flows: pd.DataFrame) -> dict[str, float]:
    """Reduce the table of one simulation to its packet measures.

    A measure is left out if it has no meaning, such as the delay when no packet arrives.
    """
    plan_count = len(flows.attrs["summary"])
    flows = flows.query("packets > 0")
    flows = flows.assign(received=flows["packets"] * flows["delivery_ratio"])
    sent = flows["packets"].sum()
    received = flows["received"].sum()

    measures = {"delivered_mbps": flows["delivered_mbps"].sum() / plan_count}
    if sent > 0:
        measures["delivery_ratio"] = received / sent
        by_flow = flows.groupby(["source", "target"])[["received", "packets"]].sum()
        ratios = by_flow["received"] / by_flow["packets"]
        measures["delivery_jain_index"] = jain_index(ratios.to_numpy())
    if received > 0:
        measures["delay_ms"] = (flows["delay_ms"] * flows["received"]).sum() / received
    for column in ("lost_at_change", "dropped_by_rerouting"):
        if column in flows:  # Only the table of several plans has these columns.
            measures[column] = flows[column].sum() / (plan_count - 1)
    return {name: float(value) for name, value in measures.items()}
