"""How a reconfiguration plan is simulated. It already has a single route for each flow."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import pandas as pd

from optmesh.core.result import Result
from optmesh.problems.instance import problem_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem, effective_interference
from optmesh.simulation.declaration import PacketModel, SimulationKind
from optmesh.simulation.hardware import Hardware
from optmesh.simulation.routes import Hop, Route
from optmesh.simulation.tunable_radios import build_hardware, read_utilization


def _routes(result: Result) -> Iterator[Route]:
    """Yield the route of each flow that has traffic, with the plan's channel on each hop."""
    plan = result.plan
    assert isinstance(plan, ReconfigurationPlan)
    channel_of_link = {frozenset((link.source, link.target)): link.channel for link in plan.links}
    for flow in result.flows.query("mbps > 0").to_dict("records"):
        hops = []
        for sender, receiver in pairwise(flow["route"]):
            channel = channel_of_link[frozenset((sender, receiver))]
            hops.append(Hop(sender=sender, receiver=receiver, channel=channel))
        yield Route(router=flow["target"], hops=tuple(hops), mbps=flow["mbps"])


def _hardware(results: Sequence[Result]) -> Hardware:
    instance = results[0].instance
    problem = problem_of(instance, ReconfigurationProblem)
    return build_hardware(results, effective_interference(problem, instance.network))


def _has_demand(nodes: pd.DataFrame) -> "pd.Series[bool]":
    return nodes["downlink_mbps"] > 0


KIND = SimulationKind(
    packet_model=PacketModel(
        routes=_routes,
        utilization=partial(read_utilization, column="utilization"),
        hardware=_hardware,
        has_demand=_has_demand,
    )
)
