"""Pricing as a MILP: the readable definition, against which the compiled search is tested."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import solve_model
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.linksets.pricing import Pricing, PricingResult

# Gains span far more than a solver can hold. Relative to a link's own, a weaker one than this is
# left out and a stronger one is cut down. Both only admit more sets, and each answer is verified.
_WEAKEST, _STRONGEST = 1e-6, 1e3


def pricing_model(pool: LinkSetPool, prices: Floats, clock: Clock | None = None) -> Model:
    """Choose arcs, rates and powers. `sends[a, b, rate]` means that rate or a higher one."""
    signals, build = pool.signals, ModelBuilder("pricing", clock)
    model, ids, rates = build.model, signals.mesh.ids, signals.rates.tolist()
    priced = np.flatnonzero(prices > 0).tolist()
    items = {
        (*signals.names[arc], rates[level]): (arc, level)
        for arc in priced
        for level in range(signals.top_level[arc] + 1)
    }
    senders = sorted({int(signals.arcs[arc, 0]) for arc in priced})
    model.routers = pyo.Set(initialize=[ids[r] for r in np.unique(signals.arcs[priced])])
    model.choices = pyo.Set(initialize=list(items), dimen=3)
    model.sends = pyo.Var(model.choices, within=pyo.Binary)
    model.power = pyo.Var([ids[r] for r in senders], bounds=(0, 1), doc="Share of the maximum")
    model.loudest = pyo.Var(model.power.index_set(), within=pyo.Binary)
    sends = {item: model.sends[key] for key, item in items.items()}
    steps = np.diff(rates, prepend=0.0)
    worth = sum(prices[arc] * steps[level] * chosen for (arc, level), chosen in sends.items())
    model.objective = pyo.Objective(expr=worth, sense=pyo.maximize)

    @build.constraint(model.choices)
    def rate_order(m: Model, *key: Any) -> Any:
        """A rate includes those below it."""
        arc, level = items[key]
        return sends[arc, level] <= sends[arc, level - 1] if level else True

    @build.constraint(model.routers)
    def one_link(m: Model, router: str) -> Any:
        """A router sends or receives on one link at most."""
        return sum(sends[arc, 0] for arc in priced if router in signals.names[arc]) <= 1

    @build.constraint(model.choices)
    def sinr(m: Model, *key: Any) -> Any:
        """signal / threshold >= noise + interference, in units of the link's own gain.

        The big-M is the right side with every router at full power.
        """
        arc, level = items[key]
        sender, receiver = signals.arcs[arc]
        own = signals.snr[sender, receiver] / signals.thresholds[level]
        gains = {r: min(signals.snr[r, receiver] / own, _STRONGEST) for r in senders}
        gains = {r: gain for r, gain in gains.items() if r != sender and gain >= _WEAKEST}
        noise = 1 / own if 1 / own >= _WEAKEST else 0.0
        heard = noise + sum(gain * m.power[ids[router]] for router, gain in gains.items())
        return m.power[key[0]] >= heard - (noise + sum(gains.values())) * (1 - m.sends[key])

    @build.constraint(model.power.index_set())
    def full_power(m: Model, router: str) -> Any:
        """Raising all powers together harms nobody, so the loudest sender uses its maximum.

        Else, where noise is tiny, powers of nearly 0 would keep every row within the tolerance.
        """
        return m.power[router] >= m.loudest[router]

    @build.constraint(model.power.index_set())
    def silence(m: Model, router: str) -> Any:
        """Only a sender has power."""
        own = [arc for arc in priced if signals.names[arc][0] == router]
        return m.power[router] <= sum(sends[arc, 0] for arc in own)

    @build.constraint()
    def one_loudest(m: Model) -> Any:
        """Some sender is the loudest."""
        return sum(m.loudest.values()) == 1 if senders else True

    model.excluded = pyo.ConstraintList(doc="Sets that proved infeasible when verified")
    return model


def price_by_milp(
    pricing: Pricing, floor: float, clock: Clock, solver: str = HIGHS
) -> PricingResult:
    """Solve the MILP until its answer has powers that work."""
    pool, signals = pricing.pool, pricing.signals
    if not len(pricing.priced):
        return PricingResult([], max(floor, 0.0))
    try:
        model = pricing_model(pool, pricing.prices, clock)
    except OutOfTimeError:
        return PricingResult([], None)
    sends = {
        (signals.number[signals.mesh.number[a], signals.mesh.number[b]], level): variable
        for (a, b, rate), variable in model.sends.items()
        for level in np.flatnonzero(signals.rates == rate).tolist()
    }
    bound = math.inf
    while (outcome := solve_model(model, clock, solver)).objective is not None:
        bound = min(bound, math.inf if outcome.bound is None else outcome.bound)
        members = tuple({arc: lv for (arc, lv), v in sends.items() if v.value > 0.5}.items())
        if pool.least_powers(members) is not None:
            found = [members] if pricing.value(members) > floor else []
            return PricingResult(found, None if math.isinf(bound) else max(bound, floor))
        for core in _cores(pool, members):
            model.excluded.add(sum(sends[item] for item in core) <= len(core) - 1)
        for variable in [*model.sends.values(), *model.loudest.values()]:
            variable.set_value(None)
    return PricingResult([], None if math.isinf(bound) else max(bound, floor))


def _cores(pool: LinkSetPool, members: LinkSet) -> list[LinkSet]:
    """The infeasible pairs of an infeasible set, or else a part from which no arc can be spared."""
    if pairs := [pair for pair in combinations(members, 2) if pool.least_powers(pair) is None]:
        return list(pairs)
    for member in members:
        rest = tuple(other for other in members if other != member)
        members = rest if pool.least_powers(rest) is None else members
    return [members]
