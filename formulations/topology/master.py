"""The master LP of the topology problem: paths and link sets, on given or pooled channels."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Bools2, Floats, Ints
from optmesh.base.clock import Clock
from optmesh.formulations.backend.incremental_lp import IncrementalLp
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.linksets.pool import LinkSet
from optmesh.problems.topology.data import TopologyData

Use = tuple[int, LinkSet]  # A link set on a lane.
Route = tuple[int, tuple[tuple[int, float], ...]]  # A demand, and its share on each of some arcs.


class Lanes(NamedTuple):
    """A lane is a channel with its routers. The last lane pools all channels that are still open:
    there a router may spread the time of its free radios over them as it likes.
    """

    tuned: Bools2  # Routers by the channels that are settled.
    open_channels: int
    free_radios: Ints

    @property
    def widths(self) -> list[int]:
        return [1] * self.tuned.shape[1] + [self.open_channels]

    @property
    def members(self) -> Bools2:
        """Routers by lanes."""
        return np.column_stack([self.tuned, (self.free_radios > 0) & (self.open_channels > 0)])


def master_model(
    data: TopologyData, lanes: Lanes, routes: Sequence[Route], uses: Sequence[Use], clock: Clock
) -> Model:
    """The frame lasts 1. Each demand needs one route at least."""
    build, signals = ModelBuilder("topology_master", clock), data.signals
    model, size, pooled = build.model, _flow_size(data), len(lanes.widths) - 1
    model.throughput = pyo.Var(bounds=(0, size * len(data.sources)), doc="Mb/s")
    model.routed = pyo.Var(range(len(routes)), bounds=(0, size), doc="Mb/s on a route")
    model.share = pyo.Var(range(len(uses)), within=pyo.NonNegativeReals, doc="Of the frame")
    model.objective = pyo.Objective(expr=model.throughput, sense=pyo.maximize)
    # Rows that have no term yet get this one, so that they exist when columns are added.
    model.nothing = pyo.Var(bounds=(0, 1))
    sums: dict[Any, Any] = defaultdict(lambda: model.nothing)
    for at, route in enumerate(routes):
        for key, value in route_terms(route).items():
            sums[key] = sums.get(key, 0) + value * model.routed[at]
    for at, use in enumerate(uses):
        for key, value in use_terms(data, use, pooled).items():
            sums[key] = sums.get(key, 0) + value * model.share[at]
    arcs = [arc for arc in range(len(signals.arcs)) if ("capacity", arc) in sums]

    @build.constraint(range(len(data.sources)))
    def delivery(m: Model, demand: int) -> Any:
        """A demand's routes carry its share of the throughput."""
        part = float(data.megabits[demand] / data.megabits.sum())
        return part * m.throughput + sums["delivery", demand] <= 0

    @build.constraint(arcs)
    def capacity(m: Model, arc: int) -> Any:
        """An arc's traffic is at most its rate in each link set, for that set's time."""
        return sums["capacity", arc] <= 0

    @build.constraint(range(pooled + 1))
    def frame(m: Model, lane: int) -> Any:
        """A lane's link sets share the time of its channels."""
        return sums["frame", lane] <= lanes.widths[lane]

    @build.constraint(range(data.shape[0] * (lanes.open_channels > 0)))
    def radio_time(m: Model, router: int) -> Any:
        """On the open channels, a router is busy for the time of its free radios at most."""
        return sums["radio_time", router] <= int(lanes.free_radios[router])

    return model


def route_terms(route: Route) -> dict[Any, float]:
    return {("delivery", route[0]): -1.0} | {("capacity", arc): part for arc, part in route[1]}


def use_terms(data: TopologyData, use: Use, pooled: int) -> dict[Any, float]:
    (lane, members), signals = use, data.signals
    terms: dict[Any, float] = {
        ("capacity", a): -float(signals.rates[level]) for a, level in members
    }
    if lane == pooled:
        routers = signals.arcs[[arc for arc, _ in members]].ravel().tolist()
        terms |= {("radio_time", router): 1.0 for router in routers}
    return terms | {("frame", lane): 1.0}


def _flow_size(data: TopologyData) -> float:
    """Above any traffic, so that this bound gives the scale and takes no part of a price."""
    return 2.0 * int(data.radios.max()) * float(data.signals.top_rate.max())


class Prices(NamedTuple):
    demands: Floats  # Per Mb/s delivered.
    arcs: Floats  # Per Mb/s; NaN for an arc that the LP does not have yet.
    lanes: Floats  # Per unit of time.
    routers: Floats  # Per unit of time on the pooled lane.


class Master:
    """`master_model` as it grows."""

    def __init__(
        self,
        data: TopologyData,
        lanes: Lanes,
        routes: Iterable[Route],
        uses: Iterable[Use],
        clock: Clock,
    ) -> None:
        self._data, self.lanes = data, lanes
        self.routes, self.uses = dict.fromkeys(routes), dict.fromkeys(uses)
        self._lp = IncrementalLp(
            master_model(data, lanes, [*self.routes], [*self.uses], clock), clock
        )
        self._arcs = {arc: None for _, pairs in (*self.routes, *self.uses) for arc, _ in pairs}
        self.throughput = 0.0

    def add_routes(self, routes: Iterable[Route]) -> int:
        """Returns how many were new."""
        new = [route for route in dict.fromkeys(routes) if route not in self.routes]
        for route in new:
            self._add(("routed", len(self.routes)), route_terms(route), _flow_size(self._data))
            self.routes[route] = None
        return len(new)

    def add_uses(self, uses: Iterable[Use]) -> int:
        """Returns how many were new."""
        new = [use for use in dict.fromkeys(uses) if use not in self.uses]
        for use in new:
            terms = use_terms(self._data, use, len(self.lanes.widths) - 1)
            self._add(("share", len(self.uses)), terms, 1.0)
            self.uses[use] = None
        return len(new)

    def solve(self, clock: Clock) -> None:
        self.throughput = self._lp.solve(clock)

    def routed(self) -> dict[Route, float]:
        """Mb/s on the routes in use."""
        mbps = self._lp.values("routed", range(len(self.routes))).tolist()
        return {route: own for route, own in zip(self.routes, mbps, strict=True) if own > 1e-12}

    def shares(self) -> dict[Use, float]:
        """The link sets in use."""
        shares = self._lp.values("share", range(len(self.uses))).tolist()
        return {use: own for use, own in zip(self.uses, shares, strict=True) if own > 1e-12}

    def prices(self) -> Prices:
        data, lp = self._data, self._lp
        arcs, routers = np.full(len(data.signals.arcs), np.nan), np.zeros(data.shape[0])
        arcs[list(self._arcs)] = lp.duals("capacity", self._arcs).clip(min=0)
        if self.lanes.open_channels:
            routers = lp.duals("radio_time", range(len(routers))).clip(min=0)
        demands = lp.duals("delivery", range(len(data.sources))).clip(min=0)
        return Prices(
            demands, arcs, lp.duals("frame", range(len(self.lanes.widths))).clip(min=0), routers
        )

    def _add(self, key: tuple[str, int], terms: dict[Any, float], size: float) -> None:
        for name, arc in terms:
            if name == "capacity" and arc not in self._arcs:
                self._lp.add_empty_row((name, arc), _flow_size(self._data) / 8)
                self._arcs[arc] = None
        self._lp.add_column(key, terms, size)
