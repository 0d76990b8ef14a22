"""The routing LP's value, fast enough to search with. Tests hold it equal to the Pyomo model.

It has columns only for the links that exist, and no row that another row implies. Where rates
and gateways are symmetric, downlink is uplink run backwards and one commodity serves for both.
"""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.highs import DUAL, PRIMAL, Highs
from optmesh.formulations.backend.program import Program
from optmesh.formulations.capacity.kernels import assemble, reaches_gateways
from optmesh.problems.capacity.data import Assignment, CapacityData

INFEASIBLE = -math.inf

_PRIMAL_ROUTERS = 150  # Up to this size the primal simplex is the faster one.


class _Demands(NamedTuple):
    """The columns and rows that depend on the gateways alone. Conservation rows come first."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    columns: Ints
    values: Floats


class Fitness:
    """Call it with an assignment to get the best objective of any routing, or INFEASIBLE."""

    def __init__(self, data: CapacityData, clock: Clock) -> None:
        self._data = data
        self.clock = clock
        primal = data.shape[0] <= _PRIMAL_ROUTERS
        self._highs = Highs(presolve="off", simplex_strategy=PRIMAL if primal else DUAL)
        rates = data.mesh.rates
        self._merged = bool(
            (rates[:, 0] == rates[:, 1]).all()
            and (data.gateway_each_way == data.gateway_in_all).all()
            and not data.cables
        )
        self._unit = math.sqrt(rates.min() * rates.max()) if len(rates) else 1.0
        self._worth = data.most_share if data.fair else self._unit
        # Every commodity runs towards the gateways, so downlink sees each link's rates swapped.
        self._rates = np.array([rates] if self._merged else [rates, rates[:, ::-1]]) / self._unit
        self._cabled = np.ones((len(data.cables), data.shape[1]), dtype=bool)
        self._demands = lru_cache(maxsize=256)(self._build_demands)
        self._last: tuple[Bools, Ints, int, int] | None = None

    def __call__(self, assignment: Assignment) -> float:
        self.clock.check()
        data, self._last = self._data, None
        live = data.live_links(assignment.tuned)
        joined = np.vstack([live, self._cabled]) if data.cables else live
        if not reaches_gateways(data.with_cables.ends, joined, assignment.gateways, data.has_lower):
            return INFEASIBLE
        fixed = self._demands(assignment.gateways.tobytes())
        *arrays, kept = assemble(
            data.shape[0],
            data.mesh.ends,
            self._rates,
            live,
            data.conflicts.indptr,
            data.conflicts.indices,
            *fixed,
        )
        program = Program(True, *arrays)
        ending = self._highs.optimize(program, self.clock)
        if ending == "optimal":
            self._last = live, kept, len(fixed.cost), len(fixed.row_lower)
            return self._highs.objective() * self._worth
        if ending == "stopped" and self.clock.remaining < 0.01:
            raise OutOfTimeError
        return INFEASIBLE

    def airtime(self) -> Floats:
        """Links by channels: the airtime in the routing of the last call, which was feasible."""
        assert self._last is not None
        live, _, first, _ = self._last
        airtime = np.zeros(live.shape)
        airtime[live] = self._highs.values()[first:].reshape(-1, 2 * len(self._rates)).sum(axis=1)
        return airtime

    def flows(self) -> Floats:
        """Commodities by links and cables by directions: the last call's Mb/s inwards."""
        assert self._last is not None
        live, _, first, _ = self._last
        airtime = np.zeros((*live.shape, len(self._rates), 2))
        airtime[live] = self._highs.values()[first:].reshape(-1, len(self._rates), 2).clip(min=0)
        wired = self._highs.values()[first - 4 * len(self._cabled) : first].clip(min=0)
        flows = airtime.sum(axis=1) * self._rates.transpose(1, 0, 2)
        flows = np.concatenate([flows, wired.reshape(-1, len(self._rates), 2)])
        return np.asarray(flows.transpose(1, 0, 2) * self._unit)

    def pressure(self) -> Floats:
        """Links by channels: the duals of the last call's contention rows, high at a bottleneck."""
        assert self._last is not None
        live, kept, _, first = self._last
        pressure = np.zeros(live.size)
        pressure[np.flatnonzero(live)[kept]] = self._highs.duals()[first:]
        return pressure.reshape(live.shape).clip(min=0)

    def _build_demands(self, gateway_bytes: bytes) -> _Demands:
        data, unit = self._data, self._unit
        gateways = np.frombuffer(gateway_bytes, dtype=bool)
        routers = len(gateways)
        columns: list[tuple[float, float, float]] = []  # Cost, lower and upper bound.
        rows: list[dict[int, float]] = [{} for _ in range(len(self._rates) * routers)]
        limits = [(0.0, 0.0)] * len(rows)

        def column(cost: float, lower: float, upper: float) -> int:
            columns.append((cost, lower / unit, upper / unit))
            return len(columns) - 1

        def row(terms: dict[int, float], lower: float, upper: float) -> None:
            rows.append(terms)
            limits.append((lower / unit, upper / unit))

        share = column(float(data.fair), 0, unit)  # As a part of data.most_share.
        lower, upper, passes = data.lower.tolist(), data.upper.tolist(), data.gateway_each_way
        for router, is_gateway in enumerate(gateways.tolist()):
            balances = rows[router : len(self._rates) * routers : routers]
            if is_gateway:
                passed = [column(0, 0, passes[way, router]) for way in range(len(balances))]
                for balance, at in zip(balances, passed, strict=True):
                    balance[at] = 1.0
                if not self._merged:
                    row(dict.fromkeys(passed, 1.0), 0, data.gateway_in_all[router])
                continue
            demands = [(lower[way][router], upper[way][router]) for way in (0, 1)]
            if self._merged and not data.fair:
                demands = [(demands[0][0] + demands[1][0], demands[0][1] + demands[1][1])]
            for way, (need, want) in enumerate(demands):
                balance = balances[way % len(balances)]
                due = want * data.most_share / unit
                due *= due > 1e-8  # HiGHS cannot hold less, and it steers no search.
                if data.fair and not need:  # It gets its share and no more.
                    balance[share] = balance.get(share, 0.0) - due
                    continue
                served = column(float(not data.fair), need, want)
                balance[served] = -1.0
                if data.fair:
                    row({served: 1.0, share: -due}, 0, math.inf)

        for cable in data.cables:  # These columns come last: by cable, way and direction.
            ends, rates = (
                data.with_cables.ends[cable].tolist(),
                data.with_cables.rates[cable].tolist(),
            )
            first = len(columns)
            for way, direction in product((0, 1), repeat=2):
                flow = column(0, 0, math.inf)
                rows[way * routers + ends[direction]][flow] = 1.0
                rows[way * routers + ends[1 - direction]][flow] = -1.0
            for direction, rate in enumerate(rates):
                row({first + direction: 1.0, first + 3 - direction: 1.0}, 0, rate)

        by_column, by_row = np.array(columns).T.copy(), np.array(limits).T.copy()
        return _Demands(
            *(by_column[0], by_column[1], by_column[2], by_row[0], by_row[1]),
            np.cumsum([0] + [len(terms) for terms in rows], dtype=np.int32),
            np.array([at for terms in rows for at in terms], dtype=np.int32),
            np.array([value for terms in rows for value in terms.values()]),
        )
