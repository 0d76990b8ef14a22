"""What no map says: the hardware, and the problem of each kind."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import networkx as nx

from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.problems.kinds import PROBLEMS
from optmesh.readers.links import Ends

CHANNELS = (36, 40, 44, 48)
RADIO = {
    "max_power_dbm": 20,
    "noise_dbm": -90,
    "path_loss_exponent": 2.5,
    "reference_distance_m": 1,
}
FLOW_MBPS = 0.2
MEGABYTES = 10.0
SINR_KINDS = ("utility", "topology")


def problem_for(kind: str, nodes: Sequence[Node], links: Sequence[Ends]) -> dict[str, Any]:
    hosts = [node for node in nodes if not node.gateway]
    if kind == "capacity":
        demands = {"uplink_mbps": [0, 2], "downlink_mbps": [0, 10]}
        return {"objective": "fair", "interference": {"hops": 1}, **demands}
    if kind == "utility":
        return {"flows": [{"source": node.id} for node in hosts]}
    if kind == "reconfiguration":
        flows = [{"target": n.id, "mbps": (n.downlink_mbps or [FLOW_MBPS])[-1]} for n in hosts]
        radios = {node.id: node.current_channels for node in nodes if node.current_channels}
        previous = {"radios": radios} if radios else None
        return {"flows": flows, "interference": {"hops": 1}, "previous": previous}
    if kind == "topology":
        pairs = _to_hubs(nodes, links).items()
        return {"demands": [{"source": a, "target": b, "megabytes": MEGABYTES} for a, b in pairs]}
    raise InputError(describe_unknown("kind", kind, PROBLEMS))


def channels_for(nodes: Sequence[Node]) -> list[int]:
    """Those that the routers name; and the usual ones of their band that overlap none of them."""
    named: set[int] = set()
    for node, key in product(nodes, CHANNEL_KEYS):
        for channel in getattr(node, key) or ():
            if isinstance(channel, str):
                cause = (
                    f"router {node.id!r} has {quote_value(channel)} among its {key}; if that is a"
                )
                raise InputError(f"{cause} channel's name, list all channels with --channels")
            named.add(channel)
    usual = (1, 6, 11) if named and max(named) <= 14 else CHANNELS
    return sorted(named | {one for one in usual if not overlap([one, *named], of=one)})


def overlap(channels: Sequence[int | str], of: int | None = None) -> bool:
    """Whether two of these, or one and another, are less than 20 MHz apart, as 802.11 numbers."""
    numbers = {channel for channel in channels if isinstance(channel, int)}
    return any(0 < abs(a - b) < 4 for a in ([of] if of else numbers) for b in numbers)


def equipped(
    node: Node, radios: int, channels: Sequence[int | str], kind: str
) -> Mapping[str, Any]:
    """The router as an instance of this kind has it."""
    values = node.model_dump(exclude_unset=True, exclude_none=True)
    running = max(len(node.current_channels or ()), len(node.fixed_channels or ()))
    values.setdefault("radios", max(radios, running))
    if node.allowed_channels and (usable := [c for c in node.allowed_channels if c in channels]):
        values["allowed_channels"] = usable
    if kind != "capacity":
        values.pop("current_channels", None)
    return values


def _to_hubs(nodes: Sequence[Node], links: Sequence[Ends]) -> dict[str, str]:
    """For each router, its nearest gateway; without any, the router with the most links."""
    graph: nx.Graph[str] = nx.empty_graph([node.id for node in nodes])
    graph.add_edges_from(links)
    hubs = [node.id for node in nodes if node.gateway] or [max(graph, key=lambda r: len(graph[r]))]
    nearest, reached = {hub: hub for hub in hubs}, list(hubs)
    for router in reached:
        fresh = [other for other in graph[router] if other not in nearest]
        nearest |= dict.fromkeys(fresh, nearest[router])
        reached += fresh
    return {r: nearest.get(r, hubs[0]) for r in graph if nearest.get(r) != r}
