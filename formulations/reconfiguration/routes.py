"""The routes of the flows: equations 4, 12 and 13 of the paper, for any number of gateways.

An *arc* is a link in one direction. A flow has a variable only for the arcs that a route within
its hop limit could use, which keeps the models small when ``max_stretch`` is small.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.network.interference import conflicting_links
from optmesh.problems.reconfiguration.data import ReconfigurationData

# A link as the models index it: the ids of its two ends, in the order of `mesh.links`.
Link = tuple[str, str]
# A flow on an arc: the ids of the flow's target, of the sender and of the receiver.
Step = tuple[str, str, str]

# A route that crosses no link twice needs at least this many hops to return to a router.
_SHORTEST_LOOP = 3


def possible_arcs(data: ReconfigurationData, target: int) -> list[tuple[int, int]]:
    """Return the (sender, receiver) pairs that a route to a target could use.

    An arc qualifies if the shortest walk from a gateway over the arc to the target is within the
    hop limit. No route leaves its target or enters a gateway.
    """
    hops_to_target = data.mesh.hops_from(np.array([target], dtype=np.int32))[0]
    ends = data.mesh.ends
    senders = np.concatenate([ends[:, 0], ends[:, 1]])
    receivers = np.concatenate([ends[:, 1], ends[:, 0]])
    walk_hops = data.gateway_hops[senders] + 1 + hops_to_target[receivers]
    is_short_enough = walk_hops <= data.max_hops(target)
    is_possible = is_short_enough & (senders != target) & ~data.is_gateway[receivers]
    return list(zip(senders[is_possible].tolist(), receivers[is_possible].tolist(), strict=True))


def hop_counts(data: ReconfigurationData, flow: str) -> range:
    """Return the numbers of hops that the route of a flow may have."""
    target = data.mesh.router_number[flow]
    return range(int(data.gateway_hops[target]), data.max_hops(target) + 1)


def max_total_load(data: ReconfigurationData) -> float:
    """Return the sum of the links' loads, in Mb/s, if every route is as long as it may be."""
    ids = data.mesh.ids
    return sum(data.demand[ids[target]] * data.max_hops(target) for target in data.targets)


def link_rate(data: ReconfigurationData, link: Link) -> float:
    """Return the rate of a link, in Mb/s."""
    return float(data.rates[data.link_between(*link)])


def modelled_links(model: Model, data: ReconfigurationData, numbers: list[int]) -> list[Link]:
    """Return those of some numbered links that are in the model, because a flow may cross them."""
    links = [data.mesh.links[number] for number in numbers]
    return [link for link in links if link in model.links]


def modelled_conflicts(model: Model, data: ReconfigurationData, link: Link) -> list[Link]:
    """Return the links of the model that conflict with a link, itself included."""
    numbers = conflicting_links(data.conflicts, data.link_between(*link)).tolist()
    return modelled_links(model, data, numbers)


def add_routes(
    build: ModelBuilder, data: ReconfigurationData, domain: Any
) -> dict[Link, list[str]]:
    """Add a route for each active flow, and return for each link the flows that may cross it.

    With the ``domain`` ``pyo.Binary`` a flow takes one path, and with ``pyo.UnitInterval`` it may
    split. The ``doc`` of each component says what it means.
    """
    model = build.model
    ids = data.mesh.ids
    steps = [
        (ids[target], ids[sender], ids[receiver])
        for target in data.targets
        for sender, receiver in possible_arcs(data, target)
    ]
    build.clock.check()

    steps_into: dict[tuple[str, str], list[Step]] = defaultdict(list)  # By flow and router.
    steps_out_of: dict[tuple[str, str], list[Step]] = defaultdict(list)  # By flow and router.
    steps_across: dict[tuple[str, str, str], list[Step]] = defaultdict(list)  # By flow and link.
    steps_of_flow: dict[str, list[Step]] = defaultdict(list)
    for step in steps:
        flow, sender, receiver = step
        a, b = data.mesh.links[data.link_between(sender, receiver)]
        steps_into[flow, receiver].append(step)
        steps_out_of[flow, sender].append(step)
        steps_across[flow, a, b].append(step)
        steps_of_flow[flow].append(step)
    flows_on: dict[Link, list[str]] = defaultdict(list)
    for flow, a, b in steps_across:
        flows_on[a, b].append(flow)

    model.flows = pyo.Set(initialize=list(steps_of_flow), doc="The active flows, by their targets.")
    model.links = pyo.Set(
        initialize=[link for link in data.mesh.links if link in flows_on],
        dimen=2,
        doc="The links that some flow may cross, by their two ends.",
    )
    model.steps = pyo.Set(
        initialize=steps, dimen=3, doc="Each flow with each sender and receiver that it may use."
    )
    model.crossings = pyo.Set(
        initialize=list(steps_across), dimen=3, doc="Each flow with each link that it may cross."
    )
    model.visits = pyo.Set(
        initialize=list(steps_into | steps_out_of),
        dimen=2,
        doc="Each flow with each router that it may pass.",
    )
    model.takes = pyo.Var(
        model.steps, within=domain, doc="Whether the flow goes from the sender to the receiver."
    )

    def taken(some_steps: list[Step]) -> Any:
        return sum(model.takes[step] for step in some_steps)

    model.crosses = pyo.Expression(
        model.crossings,
        rule=lambda _, flow, a, b: taken(steps_across[flow, a, b]),
        doc="Whether the flow crosses the link, in either direction.",
    )
    model.hops = pyo.Expression(
        model.flows,
        rule=lambda _, flow: taken(steps_of_flow[flow]),
        doc="The number of hops of the flow's route.",
    )
    gateways = {ids[router] for router in np.flatnonzero(data.is_gateway)}

    @build.constraint(model.visits)
    def conservation(m: Model, flow: str, router: str) -> Any:
        """A flow ends at its target, and passes through other routers (equation 12).

        sum(takes[f, u, v] for u) - sum(takes[f, v, w] for w) == (1 if v is f's target else 0)

        Gateways are exempt, so a flow may start at any of them.
        """
        if router in gateways:
            return SKIP
        inflow = taken(steps_into[flow, router])
        outflow = taken(steps_out_of[flow, router])
        delivered = 1 if router == flow else 0
        return inflow - outflow == delivered

    @build.constraint(model.flows)
    def stretch(m: Model, flow: str) -> Any:
        """A route stays within its hop limit (equation 13).

        hops[f] <= floor(max_stretch * the hops from f's target to the nearest gateway)
        """
        return m.hops[flow] <= data.max_hops(data.mesh.router_number[flow])

    @build.constraint(model.visits)
    def one_visit(m: Model, flow: str, router: str) -> Any:
        """A route enters a router at most once. The paper has no such constraint.

        sum(takes[f, u, v] for u) <= 1
        """
        return taken(steps_into[flow, router]) <= 1

    # A previous relay is left out if the flow does not leave it. That covers every flow, also one
    # that is not active, and every relay, also one that is gone. Those have no steps.
    left_out_mbps = sum(
        data.demand[flow] * (1 - taken(steps_out_of[flow, relay]))
        for flow, relays in data.old_relays.items()
        for relay in relays
    )
    relayed_mbps = data.old_relayed_mbps if data.old_relayed_mbps > 0 else 1.0
    model.rerouting = pyo.Expression(
        expr=left_out_mbps / relayed_mbps,
        doc="The share of the previous relays that the routes leave out (equation 4).",
    )
    return flows_on


def forbid_loops(build: ModelBuilder, data: ReconfigurationData) -> None:
    """Forbid loops that are detached from a route, by Miller–Tucker–Zemlin constraints.

    The paper's constraints allow them. A loop in a quiet part of the network would add load at a
    low utilisation, and so lower the contention, which is a mean.
    """
    model = build.model
    allowed_hops = {flow: hop_counts(data, flow) for flow in model.flows}
    max_hops = {flow: max(hops) for flow, hops in allowed_hops.items()}
    flows_with_room_for_a_loop = {
        flow for flow, hops in allowed_hops.items() if max(hops) - min(hops) >= _SHORTEST_LOOP
    }
    model.place = pyo.Var(
        [(flow, router) for flow, router in model.visits if flow in flows_with_room_for_a_loop],
        bounds=lambda _, flow, router: (0, max_hops[flow]),
        doc="The position of the router on the flow's route, in hops.",
    )

    @build.constraint(model.steps)
    def onwards(m: Model, flow: str, sender: str, receiver: str) -> Any:
        """Each hop leads to a later position on the route, which no loop can satisfy.

        place[f, v] >= place[f, u] + 1 - (max_hops[f] + 1) * (1 - takes[f, u, v])
        """
        if flow not in flows_with_room_for_a_loop:
            return SKIP
        slack_if_not_taken = (max_hops[flow] + 1) * (1 - m.takes[flow, sender, receiver])
        return m.place[flow, receiver] >= m.place[flow, sender] + 1 - slack_if_not_taken
