"""``DeploymentModel``: the whole MILP, and the ways from a setup into it and back."""

import math

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.formulations.builder import mark_built_in
from optmesh.formulations.deployment.backups import add_backups
from optmesh.formulations.deployment.channels import NEGLIGIBLE_PRICE, add_channels, priced_items
from optmesh.formulations.deployment.contention import add_contention
from optmesh.formulations.deployment.context import ModelContext, is_set
from optmesh.formulations.deployment.next_hops import NextHops
from optmesh.formulations.deployment.objective import ShareModel
from optmesh.formulations.deployment.reduction import Reduction
from optmesh.formulations.deployment.route_cuts import ROUTE_CUT_DOC, add_route_cuts
from optmesh.formulations.deployment.routes import add_routes
from optmesh.formulations.deployment.symmetry import ChannelOrder
from optmesh.formulations.deployment.traffic import Traffic
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.outcome import Outcome, outcome_of
from optmesh.problems.deployment.setup import Setup, link_channels, live_links
from optmesh.problems.deployment.usage import Usage

# Beyond this ratio between the largest and the smallest amount in Mb/s, a solver's tolerances can
# hide the small ones.
_MAX_RANGE = 1e6
# A known bound is loosened by this share, so that its rounding cannot cut off the optimum.
_PART_BOUND_MARGIN = 3e-7

_PART_BOUND_DOC = """The routers of a mesh do no better than they could if the mesh were alone.

sum(weight[v] * log_share[v] for v in the mesh) <= log(bound)"""
_INVALID_SETUP_DOC = """A setup that only the solver's tolerances let pass is excluded.

sum(1 - x for the decisions x that are 1 in it) + sum(x for the others) >= 1

If it only exceeds the budget, the first sum is over its purchases, and the second is left out."""


def model_size(data: DeploymentData) -> int:
    """Estimate the number of coefficients of a network's model, without building anything."""
    wireless = np.flatnonzero(~data.wired)
    channel_counts = data.allowed[data.link_interfaces[wireless, 0]].sum(axis=1)
    contention = int(channel_counts @ np.diff(data.near.indptr)[wireless])
    # The analysis of the next hops holds a number for every two routers.
    return contention + len(data.ids) ** 2


def has_too_wide_range(data: DeploymentData) -> bool:
    """Return whether the demands and capacities are too far apart to trust a solver's proof."""
    demands = data.demand[data.demand > 0]
    if len(demands) == 0:
        return False
    wireless = data.rates[~data.wired].ravel()
    least_airtime = data.problem.usable_airtime * (1 - data.busy.max(initial=0.0))
    # A cable or a gateway that can carry all traffic sets no limit, however large it is.
    others = np.concatenate([data.rates[data.wired].ravel(), data.gateway_limits.ravel()])
    mbps = np.concatenate(
        [demands, wireless, least_airtime * wireless, others[others < demands.sum()]]
    )
    return bool(mbps.max() > _MAX_RANGE * mbps.min())


class DeploymentModel(ShareModel):
    """The MILP of a network. Building it raises ``OutOfTimeError`` if the clock expires.

    The model contains every valid plan, at no less than its value, so its optimum is a bound. It is
    solved in rounds: ``add_cuts_at_solution`` adds the rows that make it exact at the last
    solution, and once no row is added, that solution is optimal.

    Parameters
    ----------
    reduction
        The reduction of the network, which must not be infeasible.
    expected
        For each router, about what share it gets in a good plan. This places the first tangents.
    clock
        The time for building.
    counts_changes
        Whether the model will be asked for few changes, even if ``max_changes`` is not set.
    """

    def __init__(
        self, reduction: Reduction, expected: Floats, clock: Clock, counts_changes: bool = False
    ) -> None:
        context = ModelContext(reduction, NextHops(reduction, clock), clock)
        add_channels(context)
        add_routes(context)
        add_backups(context)
        traffic = Traffic(context)
        traffic.follow_next_hops()
        add_contention(context, traffic)
        super().__init__(context, expected)
        self._order = ChannelOrder(
            context, counts_changes or self.data.problem.max_changes is not None
        )
        self.model.part_bound = mark_built_in(pyo.ConstraintList(doc=_PART_BOUND_DOC))
        self.model.route_cut = mark_built_in(pyo.ConstraintList(doc=ROUTE_CUT_DOC))
        self.model.invalid_setup = mark_built_in(pyo.ConstraintList(doc=_INVALID_SETUP_DOC))

    def limit_part(self, routers: Ints, bound: float) -> None:
        """Add a known bound on the value of some routers. A fair model does not need it."""
        counted = routers[self.data.counted[routers]].tolist()
        if self.data.fair or not counted:
            return
        weights = self.data.weight / self.data.weight[counted].sum()
        mean = sum(weights[v] * self.model.log_share[self.data.ids[v]] for v in counted)
        self.model.part_bound.add(mean <= math.log(bound) + _PART_BOUND_MARGIN)

    def set_start(self, outcome: Outcome) -> None:
        """Give the integer variables the values of a valid plan, as a warm start."""
        context, data = self._context, self.data
        setup = outcome.setup._replace(channels=self._order.relabel(outcome.setup.channels))
        for interface, channel in np.argwhere(context.reduction.channels).tolist():
            context.tuned(interface, channel).set_value(int(setup.channels[interface] == channel))
        live = live_links(data, setup)
        for link, variable in self.model.live.items():
            variable.set_value(int(live[link]))
        for router, variable in self.model.buys_uplink.items():
            variable.set_value(int(setup.bought_uplinks[context.router(router)]))
        for arc in context.hops.arcs:
            context.next_hop(arc).set_value(int(outcome.routes.next_link[arc.router] == arc.link))
        carrying = Usage(data, setup, outcome.routes, outcome.shares).carries_traffic
        channels = np.where(carrying, link_channels(data, setup), NONE)
        for (link, number), variable in self.model.carries.items():
            variable.set_value(int(channels[link] == context.channel(link, number)))

    def read_setup(self) -> Setup:
        """Return the setup that the variables hold."""
        context, data = self._context, self.data
        channels = np.full(len(data.router_of), NONE, dtype=np.int32)
        for interface, channel in np.argwhere(context.reduction.channels).tolist():
            if is_set(context.tuned(interface, channel)):
                channels[interface] = channel
        live = np.array([is_set(context.live(link)) for link in range(len(data.ends))], dtype=bool)
        gateways = np.array([is_set(context.is_gateway(v)) for v in range(len(data.ids))])
        return Setup(
            channels=channels,
            bought_links=live & ~np.isnan(data.link_price),
            bought_uplinks=gateways & ~data.gateway,
        )

    def add_cuts_at_solution(self) -> tuple[Outcome | None, bool]:
        """Score the model's solution, and add the rows that make the model exact there.

        Return the true outcome of its setup, or None if that is no valid plan, and whether any row
        was added.
        """
        setup = self.read_setup()
        if any(setup_violations(self.data, setup)):
            if not self.cut_off_overspending():
                self.exclude_solution()
            return None, True
        outcome = outcome_of(self.data, setup)
        has_new_cuts = self.cut_off_wrong_hops(outcome)
        has_new_tangents = self.tangents.add_at(outcome.shares)
        return outcome, has_new_cuts or has_new_tangents

    def cut_off_wrong_hops(self, outcome: Outcome) -> bool:
        """Forbid the solution's next hops that differ from its outcome's. Return whether any do."""
        return add_route_cuts(self._context, outcome.setup, outcome.routes)

    def cut_off_overspending(self) -> bool:
        """Forbid the solution's purchases if negligible prices have taken them above the budget.

        Return whether they have.
        """
        items = priced_items(self._context)
        bought = [(price, x) for price, x in items if price > 0 and is_set(x)]
        limit = self.data.spending_limit
        excess = sum(price for price, _x in bought) - limit
        if not 0 < excess <= NEGLIGIBLE_PRICE * limit * len(bought):
            return False
        self.model.invalid_setup.add(sum(1 - x for _price, x in bought) >= 1)
        return True

    def exclude_solution(self) -> None:
        """Forbid the setup that the variables hold."""
        model = self.model
        decisions = [*model.tuned.values(), *model.live.values(), *model.buys_uplink.values()]
        model.invalid_setup.add(sum(1 - x if is_set(x) else x for x in decisions) >= 1)
