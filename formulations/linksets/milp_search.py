"""Exact pricing with a MILP solver, as an alternative to the compiled branch and bound."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.builder import Model
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing, PricingResult
from optmesh.formulations.linksets.pricing_model import pricing_model
from optmesh.network.signals import SinrModel

# The model's `sends` variables by arc and level.
_SendsVariables = dict[tuple[int, int], Any]


def price_by_milp(
    pricing: Pricing, floor: float, clock: Clock, solver: str = HIGHS
) -> PricingResult:
    """Find the best link set with the pricing MILP. It is returned if its value exceeds ``floor``.

    The MILP eases extreme gains, and the solver has tolerances, so an answer may be infeasible.
    Each answer is therefore verified with the exact powers. One that fails is cut off, and the
    MILP is solved again. The bound of every solve is valid, even if the clock stops the loop.

    The MILP uses the prices alone, so ``pricing`` must have no fees. If the solver fails without
    an answer, this raises ``SolverFailedError``.
    """
    if pricing.fees.any():
        raise ValueError("the pricing MILP takes no fees")
    pool = pricing.pool
    if len(pricing.priced_arcs) == 0:
        return PricingResult(found=[], bound=max(floor, 0.0))
    try:
        model = pricing_model(pool, pricing.prices, clock)
    except OutOfTimeError:
        return PricingResult(found=[], bound=None)

    sends = _sends_by_arc_and_level(model, pricing.signals)
    found = []
    bound = math.inf
    while True:
        outcome = solve_model(model, clock, solver)
        if outcome.objective is None:
            if outcome.failure is not None:
                raise SolverFailedError(outcome.failure)
            break
        if outcome.bound is not None:
            bound = min(bound, outcome.bound)
        members = _chosen_set(sends)
        if pool.least_powers(members) is not None:
            if pricing.value(members) > floor:
                found.append(members)
            break
        for subset in _infeasible_subsets(pool, members):
            model.excluded.add(sum(sends[member] for member in subset) <= len(subset) - 1)
        # The rejected answer must not serve as the starting point of the next solve.
        for variable in [*model.sends.values(), *model.loudest.values()]:
            variable.set_value(None)
    return PricingResult(found=found, bound=None if math.isinf(bound) else max(bound, floor))


def _sends_by_arc_and_level(model: Model, signals: SinrModel) -> _SendsVariables:
    """Index the model's ``sends`` variables by numbers, in place of router names and rates."""
    router_number = signals.mesh.router_number
    sends = {}
    for (source, target, rate), variable in model.sends.items():
        arc = signals.arc_number[router_number[source], router_number[target]]
        level = int(np.searchsorted(signals.rates, rate))
        sends[arc, level] = variable
    return sends


def _chosen_set(sends: _SendsVariables) -> LinkSet:
    """Read the link set from a solution. Each arc has the highest level whose variable is 1."""
    levels = {}
    for (arc, level), variable in sends.items():  # The levels of an arc come in rising order.
        if variable.value > 0.5:
            levels[arc] = level
    return tuple(levels.items())


def _infeasible_subsets(pool: LinkSetPool, members: LinkSet) -> list[LinkSet]:
    """Return small infeasible parts of an infeasible set, since a smaller part cuts off more.

    These are all its infeasible pairs. If it has none, members are removed for as long as the
    rest stays infeasible, which leaves one minimal part.
    """
    pairs: list[LinkSet] = [
        pair for pair in combinations(members, 2) if pool.least_powers(pair) is None
    ]
    if pairs:
        return pairs
    minimal = members
    for member in members:
        rest = tuple(other for other in minimal if other != member)
        if pool.least_powers(rest) is None:
            minimal = rest
    return [minimal]
