"""The figures of each flow of a JGRP run as metrics, which a study can put into its tables.

A study has one row per run, and summarises a column over many layouts. A column must therefore
mean the same in each layout, which a router's id or a flow's place in the instance does not. So the
flows are numbered by where they lie between the gateways. The flows in Tables IV and V of the paper
are in such an order too: the first are next to gateway 1, and the last are next to gateway 2.
"""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.heuristics.utility.simulation import PacketCounts
from optmesh.problems.utility.data import UtilityData
from optmesh.problems.verdict import round_significant


def flow_metrics(
    data: UtilityData, links: list[int], counts: PacketCounts, slots: int
) -> dict[str, float]:
    """Return the metrics of the option ``flow_metrics``, as docs/utility-methods.md defines them.

    ``links`` has the numbers of the links that Algorithm 1 has kept. A mean or a share of no
    packets is left out, since any number in its place would distort a study's tables.
    """
    metrics: dict[str, float] = {}
    for number, flow in enumerate(_flows_by_position(data), start=1):
        admitted = counts.admitted[flow]
        delivered = counts.delivered[flow]
        metrics[f"throughput_{number}"] = round_significant(admitted.sum() / slots)
        metrics[f"delivered_{number}"] = int(delivered.sum())
        if delivered.any():
            mean_delay = counts.delay[flow].sum() / delivered.sum()
            metrics[f"delay_{number}"] = round_significant(mean_delay)
        for gateway in np.flatnonzero(admitted):
            percent = 100 * delivered[gateway] / admitted[gateway]
            metrics[f"percent_{number}_to_{gateway + 1}"] = round_significant(percent)

    is_indirect = ~_is_at_or_next_to_gateway(data, links)[data.sources]
    metrics["indirect_flows"] = int(is_indirect.sum())
    if is_indirect.any():
        delivered_by_flow = counts.delivered[is_indirect].sum(axis=1)
        metrics["delivered_per_indirect_flow"] = round_significant(delivered_by_flow.mean())
    return metrics


def _flows_by_position(data: UtilityData) -> list[int]:
    """Return the flows in order, from the side of the first gateway to that of the others.

    They are sorted by their source's distance from the first gateway, less its distance from the
    nearest other gateway if there is one. Ties keep the order of the instance.
    """
    distances = data.signals.distance[np.ix_(data.sources, np.flatnonzero(data.is_gateway))]
    position = distances[:, 0]
    if distances.shape[1] > 1:
        position = position - distances[:, 1:].min(axis=1)
    return [int(flow) for flow in np.argsort(position, kind="stable")]


def _is_at_or_next_to_gateway(data: UtilityData, links: list[int]) -> Bools:
    """Return, by router, whether it is a gateway or one of these links joins it to a gateway."""
    link_ends = data.signals.links[links]
    ends_at_gateway = data.is_gateway[link_ends].any(axis=1)
    is_near = data.is_gateway.copy()
    is_near[link_ends[ends_at_gateway]] = True
    return is_near
