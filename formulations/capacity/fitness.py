"""The fitness LP: the routing LP in a form that is fast enough to search with.

The fitness of an assignment is the best objective that any routing on it reaches. Tests check that
it equals the optimum of the Pyomo model in ``routing.py``. This form is faster for four reasons:

- A compiled kernel writes its arrays, which go to HiGHS without Pyomo.
- It has columns only for live links, and no contention row that another row implies.
- The part that depends only on the gateways is cached (see ``fitness_base.py``).
- The downlink is modelled in reverse, so that it runs towards the gateways like the uplink. If
  rates and gateways are symmetric and there is no cable, the two merge into one commodity.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.formulations.backend.highs import DUAL_SIMPLEX, PRIMAL_SIMPLEX, Highs
from optmesh.formulations.backend.program import Program
from optmesh.formulations.capacity.fitness_base import COLUMNS_PER_CABLE, build_base
from optmesh.formulations.capacity.kernels import LpArrays, assemble_lp, reaches_gateways
from optmesh.network.mesh import FORWARD, REVERSE
from optmesh.problems.capacity.data import Assignment, CapacityData

# The fitness of an assignment that cannot meet the lower demands.
INFEASIBLE = -math.inf

# Up to this many routers, the primal simplex method is faster than the dual one.
_MAX_ROUTERS_FOR_PRIMAL = 150
# The base of the LP is kept for this many choices of gateways.
_CACHED_BASES = 256
# If HiGHS stops with fewer seconds left than this, the time limit is taken to be the cause.
_ALMOST_NO_TIME = 0.01


class _Layout(NamedTuple):
    """Where the links are among the columns and rows of an LP that was solved."""

    live: Bools  # Links by channels. Each true entry is a pair with its airtime columns.
    row_pairs: Ints  # The number of the pair to which each contention row belongs.
    first_airtime_column: int
    first_contention_row: int


class Fitness:
    """A function from an assignment to its best objective, or to INFEASIBLE.

    After a call that was feasible, ``airtime``, ``flows`` and ``contention_duals`` describe the
    routing that it found. A call raises OutOfTimeError if the clock runs out.
    """

    def __init__(self, data: CapacityData, clock: Clock) -> None:
        self._data = data
        self.clock = clock
        strategy = PRIMAL_SIMPLEX if data.router_count <= _MAX_ROUTERS_FOR_PRIMAL else DUAL_SIMPLEX
        self._highs = Highs(presolve="off", simplex_strategy=strategy)

        # Traffic is measured in a unit between the rates, to keep the coefficients near 1.
        rates = data.mesh.rates
        self._unit = math.sqrt(rates.min() * rates.max()) if len(rates) else 1.0
        self._objective_unit = data.max_share if data.fair else self._unit
        if ways_can_merge(data):
            self._rates = np.array([rates]) / self._unit
        else:
            # The reversed downlink sees the two rates of each link swapped.
            self._rates = np.array([rates, rates[:, ::-1]]) / self._unit
        self._commodities = len(self._rates)

        self._cables_live = np.ones((len(data.cables), data.channel_count), dtype=bool)
        self._cached_base = lru_cache(maxsize=_CACHED_BASES)(self._build_base)
        self._layout: _Layout | None = None

    def __call__(self, assignment: Assignment) -> float:
        self.clock.check()
        self._layout = None
        data = self._data
        live = data.live_links(assignment.tuned)
        if not self._is_connected(live, assignment.gateways):
            return INFEASIBLE

        base = self._cached_base(assignment.gateways.tobytes())
        lp, row_pairs = assemble_lp(
            base,
            data.router_count,
            data.mesh.ends,
            self._rates,
            live,
            data.conflicts.indptr,
            data.conflicts.indices,
        )
        termination = self._highs.optimize(_as_program(lp), self.clock)
        if termination == "optimal":
            self._layout = _Layout(
                live=live,
                row_pairs=row_pairs,
                first_airtime_column=len(base.cost),
                first_contention_row=len(base.row_lower),
            )
            return self._highs.objective() * self._objective_unit
        if termination == "stopped" and self.clock.remaining < _ALMOST_NO_TIME:
            raise OutOfTimeError
        return INFEASIBLE

    def airtime(self) -> Floats:
        """Return the airtime of the last routing, as links by channels."""
        layout = self._layout
        assert layout is not None
        columns = self._highs.values()[layout.first_airtime_column :]
        airtime = np.zeros(layout.live.shape)
        airtime[layout.live] = columns.reshape(-1, 2 * self._commodities).sum(axis=1)
        return airtime

    def flows(self) -> Floats:
        """Return the last routing's traffic towards the gateways, in Mb/s.

        The shape is commodities by links and cables by directions.
        """
        layout = self._layout
        assert layout is not None
        values = self._highs.values().clip(min=0)
        cable_columns = COLUMNS_PER_CABLE * len(self._data.cables)
        first_cable_column = layout.first_airtime_column - cable_columns
        # Until the last line, the axes are links (and channels), commodities and directions.
        by_commodity = (-1, self._commodities, 2)
        airtime = np.zeros((*layout.live.shape, self._commodities, 2))
        airtime[layout.live] = values[layout.first_airtime_column :].reshape(by_commodity)
        wireless = airtime.sum(axis=1) * self._rates.transpose(1, 0, 2)
        wired = values[first_cable_column : layout.first_airtime_column].reshape(by_commodity)
        flows = np.concatenate([wireless, wired])
        return np.asarray(flows.transpose(1, 0, 2) * self._unit)

    def contention_duals(self) -> Floats:
        """Return the dual values of the last routing's contention rows, as links by channels.

        A positive value marks a bottleneck: more airtime there would raise the objective.
        """
        layout = self._layout
        assert layout is not None
        duals = np.zeros(layout.live.size)
        positions = np.flatnonzero(layout.live)[layout.row_pairs]
        duals[positions] = self._highs.duals()[layout.first_contention_row :]
        return duals.reshape(layout.live.shape).clip(min=0)

    def _is_connected(self, live: Bools, gateways: Bools) -> bool:
        """Tell whether all routers with a lower demand reach a gateway. If not, no LP is needed."""
        data = self._data
        if data.cables:
            live = np.vstack([live, self._cables_live])
        return reaches_gateways(data.with_cables.ends, live, gateways, data.has_lower_demand)

    def _build_base(self, gateway_bytes: bytes) -> LpArrays:
        """Build the base for a mask of gateways, which comes as bytes so that it can be cached."""
        gateways = np.frombuffer(gateway_bytes, dtype=bool)
        return build_base(self._data, gateways, self._commodities, self._unit)


def ways_can_merge(data: CapacityData) -> bool:
    """Tell whether uplink and reversed downlink use links and gateways in exactly the same way."""
    rates = data.mesh.rates
    symmetric_links = (rates[:, FORWARD] == rates[:, REVERSE]).all()
    shared_gateway_capacity = (data.gateway_capacity_by_way == data.gateway_capacity).all()
    return bool(symmetric_links and shared_gateway_capacity and not data.cables)


def _as_program(lp: LpArrays) -> Program:
    return Program(
        maximize=True,
        cost=lp.cost,
        lower=lp.lower,
        upper=lp.upper,
        row_lower=lp.row_lower,
        row_upper=lp.row_upper,
        starts=lp.starts,
        columns=lp.columns,
        values=lp.values,
        integer=np.zeros(len(lp.cost), np.int32),
    )
