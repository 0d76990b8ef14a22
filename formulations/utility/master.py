"""The master LP of the utility problem: rates, routing and time shares over a pool of link sets."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.formulations.backend.incremental_lp import IncrementalLp
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.problems.utility.data import UtilityData

Tangents = list[tuple[str, float]]  # A router, and the Mb/s at which its logarithm is touched.


def master_model(
    data: UtilityData,
    pool: LinkSetPool,
    tangents: Tangents,
    clock: Clock | None = None,
    regions: Ints | None = None,
) -> Model:
    """Maximise the sum of the flows' logarithms. The pool must hold each sender's cheapest way.

    `regions` gives each arc a region with time of its own, which makes this a relaxation.
    """
    regions = np.zeros(len(data.signals.arcs), np.int32) if regions is None else regions
    build, signals, ids = ModelBuilder("utility_master", clock), data.signals, data.mesh.ids
    model, channels = build.model, len(data.channels)
    serving: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for number, members in enumerate(pool):
        for arc, rate in pool.rates(members).items():
            serving[signals.names[arc]][number] = rate
    flows = {ids[router]: int(data.flows_at[router]) for router in data.senders}
    limits = dict(zip(flows, zip(*_sending_range(data), strict=True), strict=True))
    model.senders = pyo.Set(initialize=list(flows))
    model.relays = pyo.Set(initialize=[ids[router] for router in np.flatnonzero(data.relays)])
    model.gateways = pyo.Set(initialize=[ids[router] for router in np.flatnonzero(data.gateways)])
    model.arcs = pyo.Set(initialize=list(serving), dimen=2)
    model.link_sets = pyo.Set(initialize=range(len(pool)))
    model.sent = pyo.Var(model.senders, bounds=lambda _, router: limits[router], doc="Mb/s")
    model.utility = pyo.Var(model.senders, doc="The logarithm of the rate of each of its flows")
    model.flow = pyo.Var(model.arcs, bounds=(0, _flow_size(data)), doc="Mb/s on an arc")
    model.share = pyo.Var(model.link_sets, within=pyo.NonNegativeReals, doc="Over all channels")
    net_sent: dict[str, Any] = defaultdict(int)
    for (sender, receiver), flow in model.flow.items():
        net_sent[sender] += flow
        net_sent[receiver] -= flow
    model.passed = pyo.Expression(model.gateways, rule=lambda _, gateway: -net_sent[gateway])
    total = sum(count * model.utility[router] for router, count in flows.items())
    model.objective = pyo.Objective(expr=total, sense=pyo.maximize)

    @build.constraint(model.relays)
    def conservation(m: Model, router: str) -> Any:
        """A router passes on what it receives, and its own. Any gateway takes any part of it."""
        return (m.sent[router] if router in flows else 0) - net_sent[router] == 0

    @build.constraint(model.arcs)
    def capacity(m: Model, *arc: Any) -> Any:
        """An arc carries at most its rate in each link set, for that set's share of the time."""
        return m.flow[arc] - sum(rate * m.share[at] for at, rate in serving[arc].items()) <= 0

    @build.constraint(sorted({int(regions[members[0][0]]) for members in pool}))
    def time(m: Model, region: int) -> Any:
        """The link sets share each channel's time."""
        own = (at for at, members in enumerate(pool) if regions[members[0][0]] == region)
        return sum(m.share[at] for at in own) <= channels

    @build.constraint(range(len(tangents)))
    def tangent(m: Model, at: int) -> Any:
        """The logarithm lies below each of its tangents."""
        router, mbps = tangents[at]
        return m.utility[router] - m.sent[router] / mbps <= math.log(mbps / flows[router]) - 1

    return model


def _sending_range(data: UtilityData) -> tuple[list[float], list[float]]:
    """Limits that cut off no optimum. At a fair one, no flow has less than a K-th of what any
    other plan gives it, with K flows in all.
    """
    least = data.fairest(data.airtime, 1.0) / (2 * len(data.sources))
    return least.tolist(), [min(data.limit, _flow_size(data))] * len(least)


def _flow_size(data: UtilityData) -> float:
    """Above any traffic, so that this bound gives the scale and takes no part of a price."""
    return 2 * len(data.channels) * float(data.signals.top_rate.max(initial=1.0))


class Master:
    """`master_model` as it grows. A test holds the two equal."""

    def __init__(self, data: UtilityData, pool: LinkSetPool, clock: Clock, regions: Ints) -> None:
        self._data, self.pool, self._regions = data, pool, regions
        self._senders = [data.mesh.ids[router] for router in data.senders]
        self._arcs = list(dict.fromkeys(arc for members in pool for arc, _ in members))
        ranges = zip(self._senders, *_sending_range(data), strict=True)
        self._points = {router: np.geomspace(low, high, 8).tolist() for router, low, high in ranges}
        self.tangents: Tangents = [(r, mbps) for r, own in self._points.items() for mbps in own]
        self._lp = IncrementalLp(master_model(data, pool, self.tangents, clock, regions), clock)

    def add(self, sets: Iterable[LinkSet]) -> int:
        """Returns how many of the sets were new."""
        lp, names, before = self._lp, self._data.signals.names, len(self.pool)
        for members in filter(self.pool.add, sets):
            for arc, _ in members:
                if ("flow", names[arc]) not in lp:
                    ends = {("conservation", names[arc][end]): 2.0 * end - 1 for end in (0, 1)}
                    terms: Any = {row: value for row, value in ends.items() if row in lp}
                    lp.add_column(("flow", names[arc]), terms, _flow_size(self._data))
                    lp.add_row(("capacity", names[arc]), {("flow", names[arc]): 1.0}, 0.0)
                    self._arcs.append(arc)
            terms = {("capacity", names[a]): -r for a, r in self.pool.rates(members).items()}
            time = "time", int(self._regions[members[0][0]])
            lp.add_column(("share", len(self.pool) - 1), terms | {time: 1.0})
        return len(self.pool) - before

    def solve(self, clock: Clock, within: float) -> None:
        """Solve, and add tangents until each sender has one within this share of its rate.

        Its logarithm is then overrated by half the square of that share at most.
        """
        flows = self._data.flows_at[self._data.senders]
        while True:
            self._lp.solve(clock)
            before = len(self.tangents)
            for router, mbps, count in zip(self._senders, self.sent().tolist(), flows, strict=True):
                if all(abs(point / mbps - 1) > within for point in self._points[router]):
                    terms: Any = {("utility", router): 1.0, ("sent", router): -1 / mbps}
                    key = "tangent", len(self.tangents)
                    self._lp.add_row(key, terms, math.log(mbps / count) - 1)
                    self.tangents.append((router, mbps))
                    self._points[router].append(mbps)
            if len(self.tangents) == before:
                return

    def sent(self) -> Floats:
        """Mb/s by sender."""
        return self._lp.values("sent", self._senders)

    def shares(self) -> dict[LinkSet, float]:
        """The link sets in use."""
        shares = self._lp.values("share", range(len(self.pool)))
        return {self.pool.sets[at]: float(shares[at]) for at in np.flatnonzero(shares > 0)}

    def flow(self) -> dict[int, float]:
        """Mb/s by arc."""
        mbps = self._lp.values("flow", (self._data.signals.names[arc] for arc in self._arcs))
        return dict(zip(self._arcs, mbps.tolist(), strict=True))

    def time_price(self, region: int) -> float:
        """What a link set of the region has to be worth to be of use."""
        return float(self._lp.duals("time", [region]).clip(min=0)[0])

    def potentials(self) -> Floats:
        """By router: what it costs to bring 1 Mb/s from there to a gateway."""
        data, potentials = self._data, np.zeros(len(self._data.relays))
        relays = [data.mesh.ids[router] for router in np.flatnonzero(data.relays)]
        potentials[data.relays] = self._lp.duals("conservation", relays).clip(min=0)
        return potentials
