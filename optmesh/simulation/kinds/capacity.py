"""How a capacity plan is simulated. It states traffic per link, which is decomposed into paths."""

from collections.abc import Iterator, Sequence
from functools import partial

from optmesh.core.result import Result
from optmesh.network.mesh import Mesh, mesh_of
from optmesh.network.paths import split_into_paths
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import problem_of
from optmesh.simulation.declaration import PacketModel, SimulationKind, has_share
from optmesh.simulation.hardware import Hardware
from optmesh.simulation.routes import Hop, Route
from optmesh.simulation.tunable_radios import build_hardware, read_utilization

# The node of the flow graph that all gateways lead to. No router or hop has a negative number.
_INTERNET = -1


def _routes(result: Result) -> Iterator[Route]:
    """Yield the routes of the uplink traffic, and then those of the downlink traffic."""
    plan = result.plan
    assert isinstance(plan, CapacityPlan)
    mesh = mesh_of(result.instance.network)
    yield from _decompose_traffic(mesh, plan, uplink=True)
    yield from _decompose_traffic(mesh, plan, uplink=False)


def _decompose_traffic(mesh: Mesh, plan: CapacityPlan, *, uplink: bool) -> Iterator[Route]:
    """Decompose the uplink or the downlink traffic of a plan into routes.

    The traffic is written as a flow from the routers to the Internet in a directed graph. Two
    routers may be linked on several channels, and the graph cannot have parallel arcs. So each hop
    becomes a node of its own between its two routers, numbered after the routers. A path then reads
    router, hop, router, ..., hop, gateway, Internet.

    Downlink traffic runs from the Internet to the routers. Its arcs are reversed, so that the same
    decomposition applies, and each path is turned round again afterwards.
    """
    gateways = set(plan.gateways)
    arc_mbps: dict[tuple[int, int], float] = {}
    supply_mbps: dict[int, float] = {}
    for router_traffic in plan.router_traffic:
        router = mesh.router_number[router_traffic.router]
        mbps = router_traffic.uplink_mbps if uplink else router_traffic.downlink_mbps
        if router_traffic.router in gateways:
            arc_mbps[router, _INTERNET] = mbps
        else:
            supply_mbps[router] = mbps

    hop_of_node: dict[int, Hop] = {}
    for node, traffic in enumerate(plan.link_traffic, start=len(mesh.ids)):
        hop_of_node[node] = Hop(
            sender=traffic.source, receiver=traffic.target, channel=traffic.channel
        )
        sender = mesh.router_number[traffic.source]
        receiver = mesh.router_number[traffic.target]
        if uplink:
            arc_mbps[sender, node] = traffic.uplink_mbps
            arc_mbps[node, receiver] = traffic.uplink_mbps
        else:
            arc_mbps[receiver, node] = traffic.downlink_mbps
            arc_mbps[node, sender] = traffic.downlink_mbps

    for nodes, mbps in split_into_paths(arc_mbps, supply_mbps, {_INTERNET}):
        hops = [hop_of_node[node] for node in nodes if node in hop_of_node]
        if not uplink:
            hops.reverse()
        yield Route(router=mesh.ids[nodes[0]], hops=tuple(hops), mbps=mbps)


def _hardware(results: Sequence[Result]) -> Hardware:
    return build_hardware(results, problem_of(results[0].instance, CapacityProblem).interference)


KIND = SimulationKind(
    packet_model=PacketModel(
        routes=_routes,
        utilization=partial(read_utilization, column="contention"),
        hardware=_hardware,
        has_demand=has_share,
    )
)
