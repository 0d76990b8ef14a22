"""The load on each link and channel of a plan, in one form for all kinds.

Maps, reports and exported graphs all read the same table. It has a row per link and channel, with
these columns:

==============  =====================================================
``source``      The id of one end of the link.
``target``      The id of the other end.
``channel``     The channel, or None for a cable.
``mbps``        The traffic in both directions together, in Mb/s.
``bottleneck``  Whether the link is a bottleneck on this channel.
==============  =====================================================

The kind's ``parallel_link_columns`` follow these.
"""

import numpy as np
import pandas as pd

from optmesh.core.analysis import LimitingLinks
from optmesh.core.result import Result
from optmesh.report.declaration import report_kind

# What ``scheduled_link_loads`` marks as a bottleneck, for ``ReportKind.bottleneck_meaning``.
SCHEDULE_BOTTLENECKS = "the links of the routers that spend the most time sending and receiving"

_COLUMNS = ["source", "target", "channel", "mbps", "bottleneck"]
_ENDS = ["source", "target"]
# A router is among the busiest if it is active for this share of the longest active time.
_SHARE_OF_BUSIEST = 0.99


def link_loads(result: Result, limiting_links: LimitingLinks | None = None) -> pd.DataFrame:
    """Return the table of loads of a result that has a plan.

    The bottlenecks are the ``limiting_links`` from an analysis, if those are given. Otherwise the
    kind picks them from the plan's own tables.
    """
    kind = report_kind(result.instance)
    loads = kind.link_loads(result)[[*_COLUMNS, *kind.parallel_link_columns]]
    if limiting_links is None:
        return loads
    return loads.assign(bottleneck=np.array(limiting_links, dtype=bool))


def scheduled_link_loads(traffic: pd.DataFrame, schedule: pd.DataFrame, time: str) -> pd.DataFrame:
    """Return the table of loads of a plan that has a schedule.

    Such a plan states the traffic of a link, but not the channel that carries it. So the traffic
    is divided among the link's channels in proportion to what the schedule could carry on each.

    Parameters
    ----------
    traffic
        The columns ``source``, ``target`` and ``mbps``. A link may have a row for each direction.
    schedule
        The table ``result.schedule``.
    time
        The column of ``schedule`` that says how long each transmission lasts.
    """
    transmissions = schedule[[*_ENDS, "channel"]].assign(
        capacity=schedule[time] * schedule["rate_mbps"], time=schedule[time]
    )
    by_channel = _sum_both_directions(transmissions, [*_ENDS, "channel"])
    by_link = _sum_both_directions(traffic[[*_ENDS, "mbps"]], _ENDS)
    loads = by_channel.merge(by_link, on=_ENDS)

    link_capacity = loads.groupby(_ENDS)["capacity"].transform("sum")
    busiest = _busiest_routers(loads)
    return loads.assign(
        mbps=(loads["mbps"] * loads["capacity"] / link_capacity).fillna(0.0),
        bottleneck=loads["source"].isin(busiest) | loads["target"].isin(busiest),
    )


def _sum_both_directions(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sum the rows that have the same keys, after putting the ends of each link in order."""
    ends = np.sort(table[_ENDS].to_numpy(dtype=object), axis=1)
    undirected = table.assign(source=ends[:, 0], target=ends[:, 1])
    return undirected.groupby(keys, sort=False, as_index=False).sum()


def _busiest_routers(loads: pd.DataFrame) -> list[str]:
    """Return the routers whose links are active for the longest ``time`` in total."""
    link_ends = loads.melt(id_vars="time", value_vars=_ENDS, value_name="router")
    active_time = link_ends.groupby("router")["time"].sum()
    return list(active_time.index[active_time >= _SHARE_OF_BUSIEST * active_time.max()])
