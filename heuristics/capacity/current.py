"""The channels that a network currently runs: their value, and how to change few of them."""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import NotApplicableError, join_names
from optmesh.base.records import Record
from optmesh.core.run import UNFINISHED, NoPlanError, Run
from optmesh.formulations.capacity.routing import route
from optmesh.heuristics.capacity.current_gateways import place_gateways
from optmesh.heuristics.capacity.starts import first_gateways
from optmesh.network.fields import Channel
from optmesh.network.model import has_current_channels
from optmesh.problems.capacity.checker import assignment_violations
from optmesh.problems.capacity.data import CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import assignment_of
from optmesh.problems.instance import Instance

_PLACEMENT_SHARE = 0.7  # The share of the time for placing gateways, before the routing.


class CurrentPlan(NamedTuple):
    """The plan on the current channels. It is unfinished if better gateways may exist for it."""

    plan: CapacityPlan
    is_finished: bool


def current(instance: Instance, options: Record, run: Run) -> None:
    """Run the method ``current``, which keeps the routers' current channels."""
    plan, is_finished = current_plan(instance, run.finishing_clock())
    run.offer(plan)
    if not is_finished:
        run.notes.append(UNFINISHED)


def current_plan(instance: Instance, clock: Clock) -> CurrentPlan:
    """Return the plan with the current channels and gateways, and their best routing.

    If the plan is to place another number of gateways than the network has, they go where they
    serve the current channels best.

    Raises NotApplicableError if the current channels are not known, and NoPlanError if they break
    the instance's rules or cannot meet the lower demands.
    """
    data = data_of(instance)
    radios = _current_radios(data)

    def unrouted_plan(gateways: Bools) -> CapacityPlan:
        ids = tuple(data.mesh.ids[router] for router in np.flatnonzero(gateways))
        return CapacityPlan(radios=radios, gateways=ids, router_traffic=(), link_traffic=())

    marked = np.array([node.gateway for node in instance.network.nodes])
    must_place = data.place_gateways not in (None, marked.sum())
    unrouted = unrouted_plan(first_gateways(data) if must_place else marked)
    violations = assignment_violations(data, unrouted)
    if violations:
        reasons = join_names(violations, at_most=3)
        raise NoPlanError(f"the current plan breaks the rules of the instance: {reasons}")
    is_finished = True
    if must_place:
        gateways, is_finished = place_gateways(instance, radios, clock.portion(_PLACEMENT_SHARE))
        unrouted = unrouted_plan(gateways)
    plan = route(data, assignment_of(data, unrouted), clock)
    if plan is None and not is_finished:
        raise OutOfTimeError
    if plan is None:
        raise NoPlanError("the current channels cannot carry the lower demands")
    return CurrentPlan(plan=plan, is_finished=is_finished)


def _current_radios(data: CapacityData) -> dict[str, tuple[Channel, ...]]:
    """Return each router's current channels, or its fixed ones if it lists no current ones."""
    network = data.mesh.network
    radios = {}
    unknown = []
    for node, links in zip(network.nodes, data.mesh.links_at, strict=True):
        if node.current_channels:
            radios[node.id] = node.current_channels
        elif node.fixed_channels:
            radios[node.id] = node.fixed_channels
        elif links:
            unknown.append(node.id)
        else:
            # A router without wireless links needs a channel, but it does not matter which.
            radios[node.id] = (node.allowed_channels or data.channels)[:1]
    if not unknown and not has_current_channels(network):
        unknown = data.mesh.ids
    if unknown:
        names = join_names(unknown, at_most=3)
        cause = f"current does not apply: there are no current_channels for {names}"
        raise NotApplicableError(cause, ("network", "nodes"))
    return radios


def relabel_to_match_current(data: CapacityData, plan: CapacityPlan) -> CapacityPlan:
    """Swap the labels of interchangeable channels in a plan, so that the fewest radios change.

    This does not alter the plan's value. The best labels are a linear assignment problem.
    """
    from scipy.optimize import linear_sum_assignment  # Few runs need it, and it is slow to import.

    nodes = data.mesh.network.nodes
    currently_tuned = data.channel_mask(node.current_channels or () for node in nodes)
    # kept[a, b] is the number of radios that stay as they are if channel a is relabelled as b.
    kept = assignment_of(data, plan).tuned.T.astype(int) @ currently_tuned
    new_label: dict[Channel | None, Channel | None] = {None: None}  # A cable has no channel.
    for group in data.interchangeable_channels:
        old_places, new_places = linear_sum_assignment(-kept[np.ix_(group, group)])
        for old, new in zip(old_places, new_places, strict=True):
            new_label[data.channels[group[old]]] = data.channels[group[new]]
    return plan.replace(
        radios={
            router: sorted((new_label[channel] for channel in channels), key=data.channels.index)
            for router, channels in plan.radios.items()
        },
        link_traffic=[hop.replace(channel=new_label[hop.channel]) for hop in plan.link_traffic],
    )
