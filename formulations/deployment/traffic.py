"""The traffic of the deployment model: shares, flows along the next hops, cables and gateways."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.formulations.builder import SKIP, Model
from optmesh.formulations.deployment.context import ModelContext
from optmesh.formulations.deployment.next_hops import Arc
from optmesh.problems.deployment.data import BOTH_WAYS, DOWN, UP

_LIMIT_COLUMNS = {"up": UP, "down": DOWN, "both": BOTH_WAYS}


class Traffic:
    """Adds the variables ``share``, ``flow`` and ``passed``, and gives the load that they cause.

    Uplink and downlink follow the same path. If all routers ask for them in the same proportion,
    one flow named "both" carries their sum. Otherwise there are the flows "up" and "down".
    """

    def __init__(self, context: ModelContext) -> None:
        self._context = context
        data = context.data
        uplink_parts = data.demand[data.counted, UP] / data.weight[data.counted]
        # By way, the parts of its flow that go up and down, and each router's demand.
        self._parts = {"up": np.array([1.0, 0.0]), "down": np.array([0.0, 1.0])}
        self._demand = {"up": data.demand[:, UP], "down": data.demand[:, DOWN]}
        if len(set(uplink_parts.tolist())) == 1:
            self._parts = {"both": np.array([uplink_parts[0], 1 - uplink_parts[0]])}
            self._demand = {"both": data.weight}
        self._add_variables()
        self._add_flow_rules()
        self._add_limits()

    def airtime(self, arc: Arc) -> Any:
        """Return the airtime that the traffic of an arc needs, in both directions together."""
        return sum(
            self._time_per_mbps(arc, way).sum() * self._flow(arc, way) for way in self._parts
        )

    def relative_flow(self, arc: Arc, way: str) -> Any:
        """Return the flow of an arc as a share of its upper bound. It is 0 if that bound is 0."""
        flow = self._flow(arc, way)
        return flow / (flow.ub or 1.0)

    def follow_next_hops(self) -> None:
        """Tie the flows to the variables ``next_hop``."""
        build, model = self._context.build, self._context.model

        @build.constraint(model.arcs, model.ways)
        def flow_follows_route(m: Model, router_id: str, link: int, way: str) -> Any:
            """All traffic of a router takes its next hop.

            flow[v, e] <= M * next_hop[v, e]
            """
            flow = m.flow[router_id, link, way]
            return flow <= flow.ub * m.next_hop[router_id, link]

    def _max_share(self, router: int) -> float:
        """Return the largest share that the first link of a router allows."""
        context = self._context
        if context.reduction.gateways[router]:
            return 1.0
        ways = [way for way, demand in self._demand.items() if demand[router] > 0]
        shares = [
            min(self._max_flow(arc, way) / self._demand[way][router] for way in ways)
            for arc in context.hops.leaving[router]
        ]
        return float(min(1.0, max(shares)))

    def _flow(self, arc: Arc, way: str) -> Any:
        return self._context.model.flow[*self._context.arc_key(arc), way]

    def _time_per_mbps(self, arc: Arc, way: str) -> Floats:
        """Return the share of the time that 1 Mb/s of a flow takes, upwards and downwards."""
        data = self._context.data
        rates = data.rates[arc.link]
        if data.ends[arc.link, 0] != arc.router:
            rates = rates[::-1]
        time: Floats = self._parts[way] / rates
        return time

    def _max_flow(self, arc: Arc, way: str) -> float:
        """Bound the flow of an arc. For a cable, this bound is the rule on its rate."""
        context = self._context
        time = self._time_per_mbps(arc, way)
        if context.data.wired[arc.link]:
            capacity = 1 / time.max()
        else:
            limits = context.data.airtime_limit[arc.link, context.channels_of_link(arc.link)]
            capacity = limits.max() / time.sum()
        # The routers whose traffic may cross the arc. That excludes its far end, or it would loop.
        behind = context.hops.may_pass[:, arc.router].copy()
        behind[arc.next_router] = False
        return float(min(capacity, self._demand[way][behind].sum()))

    def _add_variables(self) -> None:
        context = self._context
        model, data = context.model, context.data
        model.ways = pyo.Set(initialize=list(self._parts))
        model.counted = pyo.Set(initialize=[context.ids[v] for v in np.flatnonzero(data.counted)])
        model.gateways = pyo.Set(
            initialize=[context.ids[v] for v in np.flatnonzero(context.reduction.gateways)]
        )
        model.share = pyo.Var(
            model.counted, bounds=lambda m, router: (0, self._max_share(context.router(router)))
        )
        model.flow = pyo.Var(
            model.arcs,
            model.ways,
            bounds=lambda m, router, link, way: (
                0,
                self._max_flow(context.arc(router, link), way),
            ),
        )
        model.passed = pyo.Var(
            model.gateways,
            model.ways,
            bounds=lambda m, router, way: (0, self._max_passed(context.router(router), way)),
        )

    def _parts_by_limit(self, way: str) -> Floats:
        """Return the parts of a flow that count against a gateway's limits: up, down and both."""
        return np.append(self._parts[way], 1.0)

    def _max_passed(self, router: int, way: str) -> float:
        """Bound the flow that a router passes to the Internet for others."""
        arriving = sum(self._max_flow(arc, way) for arc in self._context.hops.entering[router])
        limits = self._context.data.gateway_limits[router]
        parts = self._parts_by_limit(way)
        capacity = (limits[parts > 0] / parts[parts > 0]).min()
        return float(min(arriving, capacity, self._demand[way].sum()))

    def _add_flow_rules(self) -> None:
        context = self._context
        build, model, hops = context.build, context.model, context.hops

        @build.constraint(model.routers, model.ways)
        def conservation(m: Model, router_id: str, way: str) -> Any:
            """A router sends on what it receives, with its own traffic. A gateway passes it.

            outflow[v] + passed[v] == inflow[v] + demand[v] * (share[v] - buys_uplink[v])
            """
            router = context.router(router_id)
            inflow = sum(self._flow(arc, way) for arc in hops.entering[router])
            outflow = sum(self._flow(arc, way) for arc in hops.leaving[router])
            if router_id in m.gateways:
                outflow += m.passed[router_id, way]
            if router_id in m.counted:
                served = m.share[router_id] - context.is_gateway(router)
                inflow += self._demand[way][router] * served
            return outflow == inflow

        @build.constraint(model.uplink_candidates, model.ways)
        def passes_only_if_bought(m: Model, router_id: str, way: str) -> Any:
            """A router passes traffic to the Internet only if it buys an uplink.

            passed[v] <= M * buys_uplink[v]
            """
            passed = m.passed[router_id, way]
            return passed <= passed.ub * m.buys_uplink[router_id]

        @build.constraint(model.uplink_candidates)
        def own_uplink(m: Model, router_id: str) -> Any:
            """A router that buys an uplink gets its whole demand.

            share[v] >= buys_uplink[v]
            """
            if router_id not in m.counted:
                return SKIP
            return m.share[router_id] >= m.buys_uplink[router_id]

    def _add_limits(self) -> None:
        context = self._context
        build, model, data = context.build, context.model, context.data

        @build.constraint(model.gateways, list(_LIMIT_COLUMNS))
        def gateway_capacity(m: Model, router_id: str, limited: str) -> Any:
            """A gateway passes at most its capacity: up, down, or both together.

            passed[v] <= gateway_mbps[v]
            """
            direction = _LIMIT_COLUMNS[limited]
            limit = data.gateway_limits[context.router(router_id), direction]
            if math.isinf(limit):
                return SKIP
            passed = sum(
                self._parts_by_limit(way)[direction] * m.passed[router_id, way]
                for way in self._parts
            )
            return passed <= limit
