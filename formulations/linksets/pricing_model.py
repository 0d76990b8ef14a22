"""The pricing problem as a mixed-integer linear program (MILP).

This is the readable definition of pricing, against which the compiled search is tested. The
equation numbers are those of the JGRP paper by Aghashahi, Mirjalily and Tadaion.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.linksets.pool import LinkSetPool
from optmesh.network.signals import SENDER, SinrModel

# Gains span far more orders of magnitude than a solver can hold. In an SINR constraint, a
# coefficient below the first limit is left out, and one above the second is reduced to it. Both
# changes only admit more sets, so the model's optimum remains an upper bound.
_MIN_COEFFICIENT = 1e-6
_MAX_COEFFICIENT = 1e3


def pricing_model(pool: LinkSetPool, prices: Floats, clock: Clock | None = None) -> Model:
    """Build the MILP that chooses the most valuable link set, given a price per Mb/s for each arc.

    Only the arcs with a positive price are in the model. It has these components:

    ``routers``
        The routers at either end of those arcs.
    ``choices``
        The triples (source, target, rate in Mb/s) of an arc and a rate that it can carry alone.
    ``sends[source, target, rate]``
        1 if the arc sends at this rate or a higher one. So the variable of the lowest rate says
        whether the arc is in the set.
    ``power[router]``
        The power of a router that can send, as a share of the maximum (equation 4j).
    ``loudest[router]``
        1 for one sender, which has to use the maximum power.
    ``objective``
        The sum of price times rate over the arcs of the set. Each ``sends`` variable earns the
        price for the step from the next lower rate to its own.
    ``excluded``
        An empty list of constraints, to which ``price_by_milp`` adds those that cut off
        infeasible sets.
    """
    signals = pool.signals
    ids = signals.mesh.ids
    rates = signals.rates.tolist()
    priced_arcs = np.flatnonzero(prices > 0).tolist()
    senders = sorted({int(signals.arcs[arc, SENDER]) for arc in priced_arcs})
    arc_and_level = {}  # By choice.
    for arc in priced_arcs:
        source, target = signals.arc_ids[arc]
        for level in range(signals.top_level[arc] + 1):
            arc_and_level[source, target, rates[level]] = arc, level

    build = ModelBuilder("pricing", clock)
    model = build.model
    model.routers = pyo.Set(
        initialize=[ids[router] for router in np.unique(signals.arcs[priced_arcs])]
    )
    model.choices = pyo.Set(initialize=list(arc_and_level), dimen=3)
    model.sends = pyo.Var(
        model.choices, within=pyo.Binary, doc="1 if the arc sends at this rate or a higher one."
    )
    model.power = pyo.Var(
        [ids[router] for router in senders],
        bounds=(0, 1),
        doc="The router's power, as a share of the maximum.",
    )
    model.loudest = pyo.Var(
        model.power.index_set(), within=pyo.Binary, doc="1 for the sender at the maximum power."
    )

    # The same variables as model.sends, by arc and level.
    sends = {item: model.sends[choice] for choice, item in arc_and_level.items()}
    is_active = {arc: sends[arc, 0] for arc in priced_arcs}
    rate_steps = np.diff(rates, prepend=0.0)
    value = sum(prices[arc] * rate_steps[level] * sends[arc, level] for arc, level in sends)
    model.objective = pyo.Objective(expr=value, sense=pyo.maximize)

    @build.constraint(model.choices)
    def rate_order(m: Model, source: str, target: str, rate: float) -> Any:
        """An arc that reaches a rate also reaches the next lower one.

        sends[a, b, r] <= sends[a, b, next lower rate]
        """
        arc, level = arc_and_level[source, target, rate]
        if level == 0:
            return SKIP
        return sends[arc, level] <= sends[arc, level - 1]

    @build.constraint(model.routers)
    def one_link(m: Model, router: str) -> Any:
        """A router sends or receives on at most one arc (equation 4i).

        sum(sends[a, b, lowest rate] for arcs (a, b) from or to v) <= 1
        """
        return sum(is_active[arc] for arc in priced_arcs if router in signals.arc_ids[arc]) <= 1

    @build.constraint(model.choices)
    def sinr(m: Model, source: str, target: str, rate: float) -> Any:
        """An arc that sends at a rate has the SINR that this rate needs (equation 4g).

        power[a] >= noise + sum(gain[v] * power[v] for v != a) - M * (1 - sends[a, b, r])

        The noise and the gains at b are divided by the arc's own gain and multiplied by the
        rate's threshold. M is the noise plus all gains, which is what b hears if every router
        uses full power. So the constraint always holds if the arc does not send at this rate.
        """
        arc, level = arc_and_level[source, target, rate]
        noise, gains = _sinr_coefficients(signals, arc, level, senders)
        interference = sum(gain * m.power[ids[router]] for router, gain in gains.items())
        big_m = noise + sum(gains.values())
        return m.power[source] >= noise + interference - big_m * (1 - sends[arc, level])

    @build.constraint(model.power.index_set())
    def full_power(m: Model, router: str) -> Any:
        """The loudest sender uses the maximum power.

        power[v] >= loudest[v]

        Raising all powers by one factor lowers no SINR, so this excludes no link set. Without it,
        where the noise is tiny, powers of nearly 0 would satisfy every SINR constraint within the
        solver's tolerance.
        """
        return m.power[router] >= m.loudest[router]

    @build.constraint(model.power.index_set())
    def silence(m: Model, router: str) -> Any:
        """A router that sends on no arc has no power.

        power[v] <= sum(sends[v, b, lowest rate] for arcs (v, b))
        """
        outgoing = [arc for arc in priced_arcs if signals.arc_ids[arc][SENDER] == router]
        return m.power[router] <= sum(is_active[arc] for arc in outgoing)

    @build.constraint()
    def one_loudest(m: Model) -> Any:
        """Exactly one sender is marked as the loudest.

        sum(loudest[v] for all v) == 1
        """
        if not senders:
            return SKIP
        return sum(m.loudest.values()) == 1

    model.excluded = pyo.ConstraintList(
        doc="A set that has proved infeasible is not chosen again: sum(its sends) <= its size - 1."
    )
    return model


def _sinr_coefficients(
    signals: SinrModel, arc: int, level: int, senders: list[int]
) -> tuple[float, dict[int, float]]:
    """Return the noise, and the gain of each interfering router, in an arc's SINR constraint.

    The constraint is scaled so that the power of the arc's own sender has the coefficient 1.
    """
    sender, receiver = signals.arcs[arc]
    scale = signals.snr[sender, receiver] / signals.thresholds[level]
    gains = {}
    for router in senders:
        gain = min(signals.snr[router, receiver] / scale, _MAX_COEFFICIENT)
        if router != sender and gain >= _MIN_COEFFICIENT:
            gains[router] = gain
    noise = 1 / scale
    if noise < _MIN_COEFFICIENT:
        noise = 0.0
    return noise, gains
