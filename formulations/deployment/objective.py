"""The objective of the deployment model.

A MILP cannot hold a logarithm. The model bounds each one from above by tangents, so its optimum is
a bound on the true one whichever tangents it has. With tangents at the best shares of a setup, the
model values that setup exactly.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.formulations.builder import Model, mark_built_in
from optmesh.formulations.deployment.context import ModelContext

# The first tangents of a router are this factor apart. Halfway between two, they are 0.4% too high.
_TANGENT_SPACING = 1.2
# They reach down to this part of the share that the router is expected to get.
_LOWEST_TANGENT = 0.1
# Further tangents lie around a good plan's share, where the plans that come close to it differ.
_NEARBY_FACTORS = (0.94, 0.97, 0.99, 1.0, 1.01, 1.03, 1.06)
# A new tangent is needed only if the others overestimate the logarithm by more than this.
_MAX_OVERESTIMATE = 1e-8
# A solver cannot be trusted with a share below this part of its upper bound. No tangent lies lower,
# and the model proves no smaller bound on the smallest share.
RESOLUTION = 1e-5


class ShareModel:
    """A model that has the variables ``share``. Creating this adds the objective to it.

    Parameters
    ----------
    context
        The model under construction.
    expected
        For each router, about what share it gets in a good plan. This places the first tangents.

    Attributes
    ----------
    data, model
        The network, and the Pyomo model.
    tangents
        The tangents of its logarithms.
    """

    def __init__(self, context: ModelContext, expected: Floats) -> None:
        self._context = context
        self.data = context.data
        self.model: Model = context.model
        _add_objective(context)
        self.tangents = Tangents(context)
        self.tangents.cover_range(expected)

    def to_value(self, objective: float) -> float:
        """Convert the model's objective into the problem's."""
        return objective if self.data.fair else math.exp(objective)

    def trusted_bound(self, bound: float) -> float:
        """Raise a solver's bound on the model's objective to what its tolerances can support."""
        return max(bound, RESOLUTION * self.model.min_share.ub) if self.data.fair else bound

    def to_objective(self, value: float) -> float:
        """Convert the problem's objective into the model's."""
        return value if self.data.fair else math.log(value)

    def read_shares(self) -> Floats:
        """Return the shares that the variables hold, with 1 for the routers that do not count."""
        shares = np.ones(len(self.data.ids))
        for router, variable in self.model.share.items():
            shares[self._context.router(router)] = variable.value
        return shares


def _add_objective(context: ModelContext) -> None:
    """Add the objective: ``min_share``, or the weighted mean of ``log_share`` without tangents."""
    model, data = context.model, context.data
    if data.fair:
        upper_bound = min((share.ub for share in model.share.values()), default=1)
        model.min_share = pyo.Var(bounds=(0, upper_bound))

        @context.build.constraint(model.counted)
        def smallest_share(m: Model, router: str) -> Any:
            """No router gets less than the smallest share.

            min_share <= share[v]
            """
            return m.min_share <= m.share[router]

        model.objective = pyo.Objective(expr=model.min_share, sense=pyo.maximize)
        return

    model.log_share = pyo.Var(
        model.counted, bounds=lambda m, router: (None, math.log(m.share[router].ub))
    )
    model.tangent = mark_built_in(pyo.ConstraintList(doc=_TANGENT_DOC))
    weights = data.weight / (data.weight.sum() or 1.0)
    mean = sum(
        weights[context.router(router)] * model.log_share[router] for router in model.counted
    )
    model.objective = pyo.Objective(expr=mean, sense=pyo.maximize)


_TANGENT_DOC = """The logarithm is concave, so it lies below each of its tangents.
A router that buys an uplink has the share 1, at which the right side is 0.

log_share[v] <= (log(point) - 1) * (1 - buys_uplink[v]) + (share[v] - buys_uplink[v]) / point"""


class Tangents:
    """The rows of a model's constraint ``tangent``. A fair model needs none, and gets none."""

    def __init__(self, context: ModelContext) -> None:
        self._context = context
        routers = [] if context.data.fair else context.model.counted
        self._points: dict[str, list[float]] = {router: [] for router in routers}

    def cover_range(self, expected: Floats) -> None:
        """Cover each router's range of shares, given the share that it is expected to get."""
        for router in self._points:
            self._context.build.clock.check()
            point = self._context.model.share[router].ub
            lowest = _LOWEST_TANGENT * min(point, expected[self._context.router(router)])
            lowest = max(lowest, RESOLUTION * point)
            while point >= lowest:
                self._add(router, point)
                point /= _TANGENT_SPACING

    def add_around(self, shares: Floats) -> None:
        """Add tangents at and around the shares of a good plan."""
        for factor in _NEARBY_FACTORS:
            self.add_at(factor * shares)

    def add_at(self, shares: Floats) -> bool:
        """Make the model exact at some shares. Return whether that took any new tangent."""
        has_added = False
        for router, points in self._points.items():
            upper_bound = self._context.model.share[router].ub
            share = min(upper_bound, float(shares[self._context.router(router)]))
            if share <= 0:
                # The logarithm has no tangent at 0, but a lower one makes 0 less attractive.
                share = _LOWEST_TANGENT * min(points)
            share = max(share, RESOLUTION * upper_bound)
            ratios = share / np.array(points)
            overestimates = ratios - 1 - np.log(ratios)  # Of each tangent, at this share.
            if overestimates.min() > _MAX_OVERESTIMATE:
                self._add(router, share)
                has_added = True
        return has_added

    def _add(self, router: str, point: float) -> None:
        model = self._context.model
        self._points[router].append(point)
        buys = self._context.is_gateway(self._context.router(router))
        line = (math.log(point) - 1) * (1 - buys) + (model.share[router] - buys) / point
        model.tangent.add(model.log_share[router] <= line)
