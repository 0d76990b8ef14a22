"""Any kind's plan as loads on links and channels, with its bottlenecks."""

import numpy as np
import pandas as pd

from optmesh.core.result import Result
from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage

BOTTLENECKS = {
    "capacity": "the busy links whose full air holds the plan's value down",
    "reconfiguration": "the links around which the air is fullest",
    "utility": "the links of the routers that are on the air the most",
    "topology": "the links of the routers that are on the air the most",
}

_FULL = 0.999


def loads_of(result: Result) -> pd.DataFrame:
    """A row per link and channel, with `mbps` both ways together. A cable's channel is None."""
    kind, links = result.instance.problem.kind, result.links
    if isinstance(result.plan, CapacityPlan):
        from optmesh.solving.capacity.bottlenecks import limiting_links

        mbps = links["forward_mbps"] + links["reverse_mbps"]
        links = links.assign(mbps=mbps, bottleneck=limiting_links(result))
    elif kind == "reconfiguration":
        fullest = links["utilization"] >= _FULL * links["utilization"].max()
        links = links.assign(mbps=links["load_mbps"], bottleneck=fullest)
    else:
        links = _scheduled(result)
    return links[["source", "target", "channel", "mbps", "bottleneck"]]


def full_gateways(result: Result) -> list[str]:
    """Those that pass all that they can."""
    if not isinstance(result.plan, CapacityPlan):
        return []
    data = data_of(result.instance)
    usage = Usage(data, result.plan)
    full = ((usage.own >= _FULL * data.gateway_each_way) & (usage.own > 0)).any(axis=0)
    full |= usage.own.sum(axis=0) >= _FULL * data.gateway_in_all
    return [data.mesh.ids[router] for router in np.flatnonzero(full & usage.gateways)]


def _scheduled(result: Result) -> pd.DataFrame:
    """A link's traffic is shared among its channels as their schedules could carry it."""
    links, turns = result.links, result.schedule
    if "share" in turns:
        mbps, time = links["traffic_mbps"], turns["share"]
    else:
        megabits = 8 * (links["forward_megabytes"] + links["reverse_megabytes"])
        mbps, time = megabits / result.metrics["frame_seconds"], turns["seconds"]

    def by_pair(table: pd.DataFrame, *keys: str, **columns: "pd.Series[float]") -> pd.DataFrame:
        ends = np.sort(table[["source", "target"]].to_numpy(dtype=object), axis=1)
        table = table[list(keys)].assign(source=ends[:, 0], target=ends[:, 1], **columns)
        return table.groupby(["source", "target", *keys], sort=False, as_index=False).sum()

    room = by_pair(turns, "channel", room=time * turns["rate_mbps"], time=time)
    table = room.merge(by_pair(links, mbps=mbps))
    whole = table.groupby(["source", "target"])["room"].transform("sum")
    on_air = table.melt("time", ["source", "target"]).groupby("value")["time"].sum()
    busiest = on_air.index[on_air >= 0.99 * on_air.max()]
    return table.assign(
        mbps=(table["mbps"] * table["room"] / whole).fillna(0.0),
        bottleneck=table["source"].isin(busiest) | table["target"].isin(busiest),
    )
