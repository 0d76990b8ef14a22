"""The purchase relaxation: a small MILP whose only integer decisions are what to buy.

With many things for sale, the whole model is too large and too weak to give a bound in a minute.
This model has no channels, no routing rule and no backup paths. Traffic may split over any links
that exist, within the airtime of each radio and of each band. docs/deployment-model.md has the
proof that it contains every plan.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model
from optmesh.formulations.deployment.channels import budget_row
from optmesh.formulations.deployment.context import ModelContext
from optmesh.formulations.deployment.next_hops import NextHops
from optmesh.formulations.deployment.objective import ShareModel
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.formulations.deployment.traffic import Traffic
from optmesh.network.cliques import Cliques
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.outcome import Outcome
from optmesh.problems.deployment.setup import bought_interfaces

# The analyses before the model look at pairs of links and of routers, of which few end up in it.
_PAIRS_PER_COEFFICIENT = 5


def relaxation_size(data: DeploymentData) -> int:
    """Estimate the size of a network's relaxation, on the scale of ``model_size``."""
    return (data.near.nnz + len(data.ids) ** 2) // _PAIRS_PER_COEFFICIENT


class PurchaseRelaxation(ShareModel):
    """The relaxation of a network. Building it raises ``OutOfTimeError`` if the clock expires.

    Parameters
    ----------
    reduction, expected, clock
        As for ``DeploymentModel``.
    """

    def __init__(self, reduction: Reduction, expected: Floats, clock: Clock) -> None:
        context = ModelContext(reduction, NextHops(reduction, clock), clock)
        _add_purchases(context)
        traffic = Traffic(context)
        _add_link_limits(context, traffic)
        _add_airtime_limits(context, traffic)
        super().__init__(context, expected)

    def set_start(self, outcome: Outcome) -> None:
        """Give the integer variables the purchases of a valid plan, as a warm start."""
        setup = outcome.setup
        is_bought = bought_interfaces(self.data, setup)
        for interface, variable in self.model.buys_radio.items():
            variable.set_value(int(is_bought[interface]))
        for link, variable in self.model.buys_link.items():
            variable.set_value(int(setup.bought_links[link]))
        for router, variable in self.model.buys_uplink.items():
            variable.set_value(int(setup.bought_uplinks[self._context.router(router)]))


def _add_purchases(context: ModelContext) -> None:
    """Add ``buys_radio``, ``buys_link`` and ``buys_uplink``, with the budget."""
    model, data, reduction = context.model, context.data, context.reduction
    radios = reduction.channels.any(axis=1) & ~np.isnan(data.interface_price)
    links = reduction.possible & ~np.isnan(data.link_price)
    model.buys_radio = pyo.Var(np.flatnonzero(radios).tolist(), domain=pyo.Binary)
    model.buys_link = pyo.Var(np.flatnonzero(links).tolist(), domain=pyo.Binary)
    model.buys_uplink = pyo.Var(model.uplink_candidates, domain=pyo.Binary)

    @context.build.constraint()
    def budget(m: Model) -> Any:
        """The interfaces, links and uplinks that are bought cost at most the budget.

        sum(price * bought) <= budget
        """
        uplinks = {context.router(router): bought for router, bought in m.buys_uplink.items()}
        priced = [
            *((data.interface_price[i], bought) for i, bought in m.buys_radio.items()),
            *((data.link_price[e], bought) for e, bought in m.buys_link.items()),
            *((data.gateway_price[v], bought) for v, bought in uplinks.items()),
        ]
        return budget_row(data, priced)


def _add_link_limits(context: ModelContext, traffic: Traffic) -> None:
    """Add what follows from each router's having one next hop. F is the upper bound of a flow."""
    build, model, hops = context.build, context.model, context.hops

    @build.constraint(model.routers, model.ways)
    def one_link_full(m: Model, router_id: str, way: str) -> Any:
        """A router sends over one link at most, and over none if it buys an uplink.

        sum(flow[v, e] / F[v, e] for e at v) + gateway[v] <= 1
        """
        router = context.router(router_id)
        if not hops.leaving[router]:
            return SKIP
        used = sum(traffic.relative_flow(arc, way) for arc in hops.leaving[router])
        return used + context.is_gateway(router) <= 1

    @build.constraint([link for link in model.buys_link if link in hops.on_link], model.ways)
    def link_only_if_bought(m: Model, link: int, way: str) -> Any:
        """A link with a price is the next hop of at most one of its ends, and only if it is bought.

        sum(flow[v, e] / F[v, e] for both ends v) <= buys_link[e]
        """
        return (
            sum(traffic.relative_flow(arc, way) for arc in hops.on_link[link]) <= m.buys_link[link]
        )


def _add_airtime_limits(context: ModelContext, traffic: Traffic) -> None:
    """Limit the airtime of each radio and of each clique. L is the limit of a link on a channel."""
    build, model, data, hops = context.build, context.model, context.data, context.hops
    links = [link for link in hops.on_link if not data.wired[link]]
    limits = np.where(context.reduction.link_channels, data.airtime_limit, 0.0)[links]
    positions_at = defaultdict(list)
    for position, link in enumerate(links):
        for interface in data.link_interfaces[link].tolist():
            positions_at[interface].append(position)
    cliques = Cliques(list(positions_at.values()), data.near[links][:, links], build.clock).members
    model.airtime = pyo.Var(links, bounds=(0, 1))

    def total_airtime(positions: list[int]) -> Any:
        return sum(model.airtime[links[position]] for position in positions)

    @build.constraint(links)
    def link_airtime(m: Model, link: int) -> Any:
        """The airtime of a link is its traffic over its rate, summed over both directions.

        airtime[e] == sum(traffic / rate)
        """
        return m.airtime[link] == sum(traffic.airtime(arc) for arc in hops.on_link[link])

    @build.constraint(list(positions_at))
    def radio_time(m: Model, interface: int) -> Any:
        """The links of an interface share one channel, and have none unless the interface exists.

        sum(airtime[e] for e at i) <= max(L[e, k]) * exists[i]
        """
        exists = 1 if math.isnan(data.interface_price[interface]) else m.buys_radio[interface]
        positions = positions_at[interface]
        return total_airtime(positions) <= limits[positions].max() * exists

    @build.constraint(range(len(cliques)))
    def band_time(m: Model, index: int) -> Any:
        """Links that are all near each other fill each channel of their band at most once.

        sum(airtime[e] for e in the clique) <= sum(max(L[e, k] for those e) for all k)
        """
        return total_airtime(cliques[index]) <= limits[cliques[index]].max(axis=0).sum()
