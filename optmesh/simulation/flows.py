"""A plan's traffic as flows on paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from optmesh.base.errors import InputError
from optmesh.core.result import Result
from optmesh.network.mesh import mesh_of
from optmesh.network.paths import split_into_paths
from optmesh.problems.capacity.data import WAYS
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan

_INTERNET = -1
_NOISE_MBPS = 1e-9


class Hop(NamedTuple):
    sender: str
    receiver: str
    channel: int | str | None  # None on a cable.


class Path(NamedTuple):
    hops: tuple[Hop, ...]
    mbps: float
    peak: float  # The most airtime that the model needs around any of its hops.


@dataclass(frozen=True)
class Flow:
    source: str
    target: str
    router: str  # The end that is served; the other is a gateway.
    paths: list[Path]

    @property
    def mbps(self) -> float:
        return sum(path.mbps for path in self.paths)

    def predicted(self, load: float) -> float:
        """Past full air, a path is taken to lose its share of the excess."""
        return sum(path.mbps * load / max(1.0, load * path.peak) for path in self.paths)


def flows_of(result: Result) -> list[Flow]:
    plan, kind = result.plan, result.instance.problem.kind
    if kind not in ("capacity", "reconfiguration"):
        raise InputError(
            f"a {kind} plan is a schedule of time slots and powers, which 802.11's contention "
            "cannot follow; only capacity and reconfiguration plans can be simulated"
        )
    if not isinstance(plan, CapacityPlan | ReconfigurationPlan):
        raise InputError(f"has no plan to simulate; its status is {result.status}")
    peaks: dict[Hop, float] = {}
    for link in result.links.to_dict("records"):
        there = Hop(link["source"], link["target"], link["channel"])
        peaks[there] = peaks[_back(there)] = link[
            "contention" if kind == "capacity" else "utilization"
        ]
    flows: dict[tuple[str, str], Flow] = {}
    routes = _split(result, plan) if isinstance(plan, CapacityPlan) else _routes(result, plan)
    for router, hops, mbps in routes:
        ends = (hops[0].sender, hops[-1].receiver) if hops else (router, router)
        if mbps > _NOISE_MBPS:
            path = Path(hops, mbps, max((peaks[hop] for hop in hops), default=0.0))
            flows.setdefault(ends, Flow(*ends, router, [])).paths.append(path)
    return list(flows.values())


def _routes(
    result: Result, plan: ReconfigurationPlan
) -> Iterator[tuple[str, tuple[Hop, ...], float]]:
    channel = {frozenset((link.source, link.target)): link.channel for link in plan.links}
    for flow in result.flows.query("mbps > 0").to_dict("records"):
        hops = tuple(Hop(*arc, channel[frozenset(arc)]) for arc in pairwise(flow["route"]))
        yield flow["target"], hops, flow["mbps"]


def _split(result: Result, plan: CapacityPlan) -> Iterator[tuple[str, tuple[Hop, ...], float]]:
    """Each hop on each channel is a node, after the routers. Both ways run to the gateways."""
    mesh, gateways = mesh_of(result.instance.network), set(plan.gateways)
    hops = [Hop(one.source, one.target, one.channel) for one in plan.link_traffic]
    for way in WAYS:
        key, up = f"{way}_mbps", way == "uplink"
        own = {mesh.number[one.router]: getattr(one, key) for one in plan.router_traffic}
        arcs = {(at, _INTERNET): mbps for at, mbps in own.items() if mesh.ids[at] in gateways}
        for at, (hop, traffic) in enumerate(
            zip(hops, plan.link_traffic, strict=True), len(mesh.ids)
        ):
            first, second = (mesh.number[end] for end in (hop if up else _back(hop))[:2])
            arcs[first, at] = arcs[at, second] = getattr(traffic, key)
        supplies = {at: mbps for at, mbps in own.items() if mesh.ids[at] not in gateways}
        for nodes, mbps in split_into_paths(arcs, supplies, {_INTERNET}):
            path = tuple(hops[at - len(mesh.ids)] for at in nodes[1:-1:2])
            yield mesh.ids[nodes[0]], path if up else path[::-1], mbps


def _back(hop: Hop) -> Hop:
    return Hop(hop.receiver, hop.sender, hop.channel)
