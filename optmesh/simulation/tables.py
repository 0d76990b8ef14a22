"""Turning the packet counts of a simulation into rows, totals and notes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from optmesh.problems.verdict import jain_index
from optmesh.simulation.declaration import packet_model_of
from optmesh.simulation.engine import PacketCounts
from optmesh.simulation.flows import Flow, SimulatedPlan, hardware_of
from optmesh.simulation.hardware import Hardware
from optmesh.simulation.rates import max_goodput_mbps
from optmesh.simulation.settings import SimulationSettings

_FLOW_COLUMNS = [
    "source",
    "target",
    "offered_mbps",
    "delivered_mbps",
    "delivery_ratio",
    "delay_ms",
    "predicted_mbps",
    "packets",
]
_COLUMNS_OVER_TIME = ["method", "interval", *_FLOW_COLUMNS, "lost_at_change"]
_SUMMED_COLUMNS = ["offered_mbps", "delivered_mbps", "predicted_mbps", "lost_at_change"]

# With fewer packets than this, a single loss moves a flow's delivery ratio by more than 5%.
_MIN_RELIABLE_PACKETS = 20


def build_flow_table(
    sequences: Sequence[Sequence[SimulatedPlan]],
    counts_by_sequence: Sequence[Sequence[PacketCounts]],
    settings: SimulationSettings,
) -> pd.DataFrame:
    """Return the table of ``simulate``, with its totals and notes in ``attrs``.

    The counts of a sequence are those of the flows of its first plan, then those of its second
    plan, and so on.
    """
    is_over_time = len(sequences) > 1 or len(sequences[0]) > 1
    columns = _COLUMNS_OVER_TIME if is_over_time else _FLOW_COLUMNS
    summed_columns = _SUMMED_COLUMNS
    if is_over_time and settings.reroute_queued:
        columns = [*columns, "dropped_by_rerouting"]
        summed_columns = [*summed_columns, "dropped_by_rerouting"]
    rows = []
    summary = []
    for plans, counts in zip(sequences, counts_by_sequence, strict=True):
        remaining_counts = iter(counts)
        for interval, plan in enumerate(plans, start=1):
            labels = {"method": plan.result.method, "interval": interval} if is_over_time else {}
            plan_rows = [
                _flow_row(flow, next(remaining_counts), settings.load) for flow in plan.flows
            ]
            rows += [labels | row for row in plan_rows]
            totals = {column: sum(row[column] for row in plan_rows) for column in summed_columns}
            summary.append(labels | totals | _jain_indices(plan, plan_rows))

    table = pd.DataFrame(rows, columns=columns)
    table.attrs |= {"summary": summary, "notes": _write_notes(sequences, table, settings)}
    return table


def _flow_row(flow: Flow, counts: PacketCounts, load: float) -> dict[str, Any]:
    """Return the cells of one flow. A ratio or a mean over no packets is NaN."""
    offered_mbps = load * flow.mbps
    if counts.sent > 0:
        delivery_ratio = counts.received / counts.sent
        delivered_mbps = offered_mbps * delivery_ratio
    else:
        delivery_ratio = math.nan
        delivered_mbps = 0.0
    delay_ms = math.nan
    if counts.received > 0:
        delay_ms = 1000 * counts.total_delay_seconds / counts.received
    return {
        "source": flow.source,
        "target": flow.target,
        "offered_mbps": offered_mbps,
        "delivered_mbps": delivered_mbps,
        "delivery_ratio": delivery_ratio,
        "delay_ms": delay_ms,
        "predicted_mbps": flow.predicted_mbps(load),
        "packets": counts.sent,
        "lost_at_change": counts.lost_at_change,
        "dropped_by_rerouting": counts.dropped_by_rerouting,
    }


def _jain_indices(plan: SimulatedPlan, rows: list[dict[str, Any]]) -> dict[str, float]:
    """Return the simulated and the predicted Jain index, given the rows of a plan's flows.

    A Jain index is taken over the routers that have a demand, from the total rate of the flows
    that serve each of them.
    """
    nodes = plan.result.nodes
    has_demand = packet_model_of(plan.result.instance).has_demand(nodes)
    index_of_router = {router: index for index, router in enumerate(nodes["router"])}

    def jain_index_of(column: str) -> float:
        mbps_by_router = np.zeros(len(nodes))
        for flow, row in zip(plan.flows, rows, strict=True):
            mbps_by_router[index_of_router[flow.served_router]] += row[column]
        return jain_index(mbps_by_router[has_demand])

    return {
        "jain_index": jain_index_of("delivered_mbps"),
        "predicted_jain_index": jain_index_of("predicted_mbps"),
    }


def _write_notes(
    sequences: Sequence[Sequence[SimulatedPlan]], table: pd.DataFrame, settings: SimulationSettings
) -> list[str]:
    """Return warnings about what ns-3 could not represent, and about tiny samples."""
    notes: list[str] = []
    max_mbps = max_goodput_mbps(settings)
    slowed_hops: set[tuple[str, str]] = set()
    for plans in sequences:
        hardware = hardware_of(plans)
        notes += [note for note in hardware.notes if note not in notes]
        slowed_hops.update(_find_hops_faster_than(plans, hardware, max_mbps))
    if slowed_hops:
        notes.append(
            f"{settings.standard} carries at most {max_mbps:.3g} Mb/s in packets of "
            f"{settings.packet_bytes:,} bytes, so {len(slowed_hops)} of the hops ran slower than "
            "planned"
        )
    small_flows = int((table["packets"] < _MIN_RELIABLE_PACKETS).sum())
    if small_flows > 0:
        notes.append(
            f"{small_flows} of the flows sent fewer than {_MIN_RELIABLE_PACKETS} packets, so their "
            "figures are imprecise"
        )
    return notes


def _find_hops_faster_than(
    plans: Sequence[SimulatedPlan], hardware: Hardware, mbps: float
) -> Iterator[tuple[str, str]]:
    """Yield the directions of wireless links that carry a flow and have a higher usable rate."""
    for plan, configuration in zip(plans, hardware.configurations, strict=True):
        for hop in {hop for flow in plan.flows for path in flow.paths for hop in path.hops}:
            usable_mbps = configuration.connections[hop].wireless_mbps
            if usable_mbps is not None and usable_mbps > mbps:
                yield hop.sender, hop.receiver
