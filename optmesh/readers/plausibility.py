"""Warnings of rates that are so low that they are more likely a misread file than a real link."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import networkx as nx
import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import format_count, join_names
from optmesh.network.fields import GatewayLimits
from optmesh.network.model import Link, Network, Node
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of
from optmesh.readers.wording import MAX_EXAMPLES

# The slowest rate of 802.11 is 1 Mb/s, of which about half is usable at the least.
_LOWEST_PLAUSIBLE_MBPS = 0.5
_SLOW_FRACTION = 0.25  # A link is slow if it has at most this fraction of the typical rate.
# A slow link is a bottleneck if the share that it allows is at most this fraction of the share
# that the bridges and the gateways would allow with typical rates.
_BOTTLENECK_FRACTION = 0.5
_INTERNET = ""  # A vertex that joins all gateways. No router has an empty id.


class _Bridge(NamedTuple):
    """A link that is the only way from some routers to any gateway."""

    link: Link
    routers_behind: int
    max_share: float


def warn_of_low_rates(network: Network) -> list[str]:
    """Return a line if any link is slower than Wi-Fi can be."""
    links = [link for link in _rated_links(network) if _lower_rate(link) < _LOWEST_PLAUSIBLE_MBPS]
    if not links:
        return []
    nodes = {node.id: node for node in network.nodes}
    links.sort(key=_lower_rate)
    examples = join_names([_describe(link, nodes) for link in links], MAX_EXAMPLES)
    return [
        f"{format_count(len(links), 'link')} with an implausibly low rate, below "
        f"{_LOWEST_PLAUSIBLE_MBPS:g} Mb/s: {examples}. Check the units of rates, costs and "
        "qualities."
    ]


def warn_of_bottleneck_link(instance: Instance) -> list[str]:
    """Return a line if one slow link limits the fair share of a capacity instance.

    All the traffic of the routers behind a bridge crosses it, so its rate bounds the share that
    every router gets. The check needs no solver, and ignores interference.
    """
    problem = problem_of(instance, CapacityProblem)
    links = _rated_links(instance.network)
    if problem.objective != "fair" or problem.place_gateways or len(links) < 2:
        return []
    typical_mbps = _find_typical_rate(links)

    def is_slow(link: Link) -> bool:
        return _lower_rate(link) <= _SLOW_FRACTION * typical_mbps

    if not any(map(is_slow, links)):
        return []
    nodes = {node.id: node for node in instance.network.nodes}
    bridges = _find_bridges(instance, nodes, links)
    tightest = min(bridges, key=lambda bridge: bridge.max_share, default=None)
    if tightest is None or not is_slow(tightest.link):
        return []

    def share_at_typical_rate(bridge: _Bridge) -> float:
        if not is_slow(bridge.link):
            return bridge.max_share
        return bridge.max_share * (typical_mbps / _lower_rate(bridge.link))

    share_through_bridges = min(share_at_typical_rate(bridge) for bridge in bridges)
    other_limit = min(share_through_bridges, _share_through_gateways(instance, typical_mbps))
    if tightest.max_share > _BOTTLENECK_FRACTION * other_limit:
        return []
    return [
        f"One link is a bottleneck: {_describe(tightest.link, nodes)} is the only way to a "
        f"gateway for {format_count(tightest.routers_behind, 'router')}, so the fair share cannot "
        f"exceed {100 * tightest.max_share:.3g}%. Check that link, or use --objective throughput."
    ]


def _find_typical_rate(links: Sequence[Link]) -> float:
    """Return the median rate of the radio links. The slowest is left out if there are others."""
    rates = sorted(_lower_rate(link) for link in links if not link.wired)
    if not rates:
        return 0.0
    if len(rates) == 1:
        return rates[0]
    return median(rates[1:])


def _share_through_gateways(instance: Instance, typical_mbps: float) -> float:
    """Estimate the share that the gateways can pass, over their cables and typical radio links."""
    problem = problem_of(instance, CapacityProblem)
    network = instance.network
    cable_mbps: defaultdict[str, float] = defaultdict(float)
    for link in _rated_links(network):
        if link.wired:
            for router in (link.source, link.target):
                cable_mbps[router] += max(*_rates(link), typical_mbps)
    passed_mbps = demand_mbps = 0.0
    for node in network.nodes:
        if node.gateway:
            limit = problem.gateway_mbps if node.gateway_mbps is None else node.gateway_mbps
            limit_mbps = limit.up + limit.down if isinstance(limit, GatewayLimits) else limit
            passed_mbps += min(limit_mbps, node.radios * typical_mbps + cable_mbps[node.id])
        else:
            demand_mbps += sum(_upper_demands(node, problem))
    return min(passed_mbps / demand_mbps, 1)


def _upper_demands(node: Node, problem: CapacityProblem) -> tuple[float, float]:
    """Return the most that a router sends and receives, in Mb/s."""
    _, uplink_mbps = node.uplink_mbps or problem.uplink_mbps
    _, downlink_mbps = node.downlink_mbps or problem.downlink_mbps
    return uplink_mbps, downlink_mbps


def _find_bridges(
    instance: Instance, nodes: Mapping[str, Node], links: Sequence[Link]
) -> list[_Bridge]:
    """Return the bridges with any demand behind them, each with the share that it allows."""
    problem = problem_of(instance, CapacityProblem)
    graph: nx.Graph[str] = nx.Graph()
    graph.add_node(_INTERNET)
    graph.add_edges_from((_INTERNET, node.id) for node in nodes.values() if node.gateway)
    graph.add_edges_from((link.source, link.target, {"link": link}) for link in links)
    bridge_ends = {frozenset(ends) for ends in nx.bridges(graph)}

    # Every bridge is an edge of any spanning tree, so sums over subtrees give what lies behind it.
    routers_behind = dict.fromkeys(graph, 1)
    demand_behind = {router: np.zeros(2) for router in graph}
    bridges = []
    for parent, child in reversed(list(nx.bfs_edges(graph, _INTERNET))):
        if parent == _INTERNET:
            continue
        node = nodes[child]
        demand_behind[child] += _upper_demands(node, problem)
        demand_behind[parent] += demand_behind[child]
        routers_behind[parent] += routers_behind[child]
        if frozenset((parent, child)) in bridge_ends and demand_behind[child].any():
            link = graph.edges[parent, child]["link"]
            channels = len(instance.network.channels)
            if problem.total_radios is None:
                channels = min(channels, node.radios, nodes[parent].radios)
            max_share = _max_share(link, child, demand_behind[child], channels)
            bridges.append(
                _Bridge(link=link, routers_behind=routers_behind[child], max_share=max_share)
            )
    return bridges


def _max_share(link: Link, far_end: str, demand_mbps: Floats, channels: int) -> float:
    """Return the largest share of an uplink and a downlink demand that fits through a link."""
    rates = _rates(link) if link.source == far_end else _rates(link)[::-1]
    airtimes = demand_mbps / rates
    # A cable carries both directions at once. A radio link may use several channels at once.
    return float(1 / airtimes.max() if link.wired else channels / airtimes.sum())


def _rated_links(network: Network) -> list[Link]:
    return [link for link in network.links or () if link.rate_mbps is not None]


def _rates(link: Link) -> tuple[float, float]:
    """Return the rates of one of the ``_rated_links``, from its source and from its target."""
    assert link.rate_mbps is not None
    return link.rate_mbps, link.reverse_rate_mbps or link.rate_mbps


def _lower_rate(link: Link) -> float:
    return min(_rates(link))


def _describe(link: Link, nodes: Mapping[str, Node]) -> str:
    source, target = (nodes[end].name or end for end in (link.source, link.target))
    return f"{source} - {target} ({_lower_rate(link):.3g} Mb/s)"
