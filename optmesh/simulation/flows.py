"""A plan's traffic as flows. A flow joins two routers, and may be split over several paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from optmesh.base.errors import InputError
from optmesh.core.result import Result
from optmesh.simulation.declaration import packet_model_of
from optmesh.simulation.hardware import Hardware
from optmesh.simulation.routes import GatewayLimit, Hop

# A route with no more traffic than this is a rounding error of the solver, and is left out.
_NEGLIGIBLE_MBPS = 1e-9


class FlowPath(NamedTuple):
    """One of the paths of a flow.

    Attributes
    ----------
    hops
        The hops in the order in which a packet takes them.
    mbps
        The planned rate on this path, in Mb/s.
    peak_utilization
        The highest utilisation that the model finds at any of the hops, or at the gateway's limit.
        At 1, the path cannot carry any more.
    """

    hops: tuple[Hop, ...]
    mbps: float
    peak_utilization: float


@dataclass(frozen=True)
class Flow:
    """All traffic from one router to another. It becomes one row of the simulation's table.

    Attributes
    ----------
    source, target
        The routers at which the packets start and end.
    served_router
        The end whose demand the flow serves. The other end is a gateway.
    paths
        The paths over which the flow is split.
    gateway_limit
        The limit that the flow's packets have to pass at the gateway, if there is one.
    """

    source: str
    target: str
    served_router: str
    paths: list[FlowPath]
    gateway_limit: GatewayLimit | None = None

    @property
    def mbps(self) -> float:
        """The planned rate of the flow, in Mb/s."""
        return sum(path.mbps for path in self.paths)

    def predicted_mbps(self, load: float) -> float:
        """Predict the delivered rate when every flow offers ``load`` times its planned rate.

        A path delivers all that it is offered until its busiest channel is saturated. Beyond that,
        it is assumed to lose traffic in proportion: at a utilisation of 2, it delivers half.
        """
        return sum(path.mbps * load / max(1.0, load * path.peak_utilization) for path in self.paths)


class SimulatedPlan(NamedTuple):
    """A result whose plan is to be simulated, and the flows of that plan."""

    result: Result
    flows: list[Flow]


def flows_of(result: Result) -> list[Flow]:
    """Group the routes of a result's plan into flows by their two ends.

    Raises
    ------
    InputError
        If the result's kind cannot be simulated, or if the result has no plan.
    """
    packet_model = packet_model_of(result.instance)
    if result.plan is None:
        raise InputError(f"has no plan to simulate; its status is {result.status}")
    utilization = packet_model.utilization(result)

    flows: dict[tuple[str, str], Flow] = {}
    for route in packet_model.routes(result):
        if route.mbps <= _NEGLIGIBLE_MBPS:
            continue
        if route.hops:
            source = route.hops[0].sender
            target = route.hops[-1].receiver
        else:  # The router is a gateway itself.
            source = target = route.router
        if (source, target) not in flows:
            flows[source, target] = Flow(
                source=source,
                target=target,
                served_router=route.router,
                paths=[],
                gateway_limit=route.gateway_limit,
            )
        peak = max((utilization[hop] for hop in route.hops), default=0.0)
        if route.gateway_limit is not None:
            peak = max(peak, route.gateway_limit.utilization)
        path = FlowPath(hops=route.hops, mbps=route.mbps, peak_utilization=peak)
        flows[source, target].paths.append(path)
    return list(flows.values())


def hardware_of(plans: Sequence[SimulatedPlan]) -> Hardware:
    """Return the radios and cables on which some plans of one network run in turn."""
    results = [plan.result for plan in plans]
    return packet_model_of(results[0].instance).hardware(results)
