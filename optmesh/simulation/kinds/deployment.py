"""How a deployment plan is simulated. Each router has one route, which it uses both ways."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optmesh.core.result import Result
from optmesh.problems.deployment.data import BOTH_WAYS, DOWN, NONE, UP, data_of
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.simulation.declaration import PacketModel, SimulationKind, has_share
from optmesh.simulation.deployment_hardware import RoutedPlan, build_hardware
from optmesh.simulation.hardware import Hardware
from optmesh.simulation.routes import GatewayLimit, Hop, Route

_DIRECTION_NAMES = {UP: "up", DOWN: "down", BOTH_WAYS: "both"}


def _read_plan(result: Result) -> RoutedPlan:
    assert isinstance(result.plan, DeploymentPlan)
    return RoutedPlan(data_of(result.instance), result.plan)


def _hardware(results: Sequence[Result]) -> Hardware:
    return build_hardware([_read_plan(result) for result in results])


def _routes(result: Result) -> Iterator[Route]:
    """Yield the uplink route of each router with a demand, and then each downlink route."""
    plan = _read_plan(result)
    data = plan.data
    for way in UP, DOWN:
        for router in np.flatnonzero(data.counted).tolist():
            hops = []
            reached = router
            while plan.routes.next_router[reached] != NONE:
                hops.append(plan.upward_hop(reached))
                reached = plan.routes.next_router[reached]
            if way == DOWN:
                hops = [hop.opposite() for hop in reversed(hops)]
            yield Route(
                router=data.ids[router],
                hops=tuple(hops),
                mbps=float(data.demand[router, way] * plan.shares[router]),
                # The own traffic of a router that has bought an uplink is not limited.
                gateway_limit=_gateway_limit(plan, reached, way) if hops else None,
            )


def _gateway_limit(plan: RoutedPlan, gateway: int, way: int) -> GatewayLimit:
    """Return the limit on a gateway's traffic in one direction, which the other may share."""
    limits = plan.data.gateway_limits[gateway]
    column = way if math.isinf(limits[BOTH_WAYS]) else BOTH_WAYS
    return GatewayLimit(
        gateway=plan.data.ids[gateway],
        direction=_DIRECTION_NAMES[column],
        mbps=float(limits[column]),
        utilization=float(plan.usage.passed[gateway, column] / limits[column]),
    )


def _utilization(result: Result) -> dict[Hop, float]:
    """Return for each hop the share of its usable airtime, or of its cable's rate, that is used."""
    plan = _read_plan(result)
    usage = plan.usage
    utilization = {}
    for hop, link, direction in plan.loaded_hops():
        if plan.data.wired[link]:
            used = usage.load[link, direction] / plan.data.rates[link, direction]
        else:
            used = usage.contention[link] / usage.limit[link]
        utilization[hop] = float(used)
    return utilization


KIND = SimulationKind(
    packet_model=PacketModel(
        routes=_routes, utilization=_utilization, hardware=_hardware, has_demand=has_share
    )
)
