"""The channels that run today: their score, and a plan that keeps as many of them as it can."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from optmesh.base.clock import Clock
from optmesh.base.errors import NotApplicableError, join_names
from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.formulations.capacity.routing import route
from optmesh.network.model import has_current_channels
from optmesh.problems.capacity.checker import channel_violations
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance


def current(instance: Instance, options: Record, run: Run) -> None:
    run.offer(todays_plan(data_of(instance), run.finishing_clock()))


def todays_plan(data: CapacityData, clock: Clock) -> CapacityPlan:
    """Today's channels and gateways, with the best routing that they allow."""
    nodes = data.mesh.network.nodes
    radios = {node.id: node.current_channels or node.fixed_channels for node in nodes}
    linked = (node.id for node, links in zip(nodes, data.mesh.links_at, strict=True) if links)
    silent = [router for router in linked if not radios[router]]
    if silent or not has_current_channels(data.mesh.network):
        cause = (
            f"current does not apply: no current_channels for {join_names(silent or [*radios], 3)}"
        )
        raise NotApplicableError(cause, ("network", "nodes"))
    plan = CapacityPlan(
        radios={n.id: radios[n.id] or (n.allowed_channels or data.channels)[:1] for n in nodes},
        gateways=tuple(node.id for node in nodes if node.gateway),
        router_traffic=(),
        link_traffic=(),
    )
    if faults := channel_violations(data, plan):
        raise NoPlanError(f"today's plan breaks the instance's rules: {join_names(faults, 3)}")
    usage = Usage(data, plan)
    if (routed := route(data, Assignment(usage.tuned, usage.gateways), clock)) is None:
        raise NoPlanError("today's channels cannot carry the lower demands")
    return routed


def named_as_today(data: CapacityData, plan: CapacityPlan) -> CapacityPlan:
    """The same plan, with interchangeable channels so renamed that the fewest radios change."""
    today = data.flags(node.current_channels or () for node in data.mesh.network.nodes)
    kept = Usage(data, plan).tuned.T.astype(int) @ today
    names: dict[int | str | None, int | str | None] = {None: None}
    for twins in data.twins:
        for old, new in zip(*linear_sum_assignment(-kept[np.ix_(twins, twins)]), strict=True):
            names[data.channels[twins[old]]] = data.channels[twins[new]]
    return plan.replace(
        radios={
            router: sorted((names[channel] for channel in own), key=data.channels.index)
            for router, own in plan.radios.items()
        },
        link_traffic=[hop.replace(channel=names[hop.channel]) for hop in plan.link_traffic],
    )
