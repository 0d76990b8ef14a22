"""The base of the fitness LP: the part that depends on the gateways, but not on the channels.

It has the columns and rows for the fair share, the routers' demands, the gateways' capacities and
the cables. ``kernels.assemble_lp`` adds the wireless links to it.
"""

import math
from itertools import product

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.formulations.capacity.kernels import LpArrays
from optmesh.problems.capacity.data import DOWNLINK, UPLINK, CapacityData

# A cable has a flow column for each way and direction. These are the last columns of the base.
COLUMNS_PER_CABLE = 4
# HiGHS cannot hold a smaller coefficient, and so small a demand does not affect a search.
_SMALLEST_COEFFICIENT = 1e-8

# The coefficients of a row, by column.
Terms = dict[int, float]


def build_base(data: CapacityData, gateways: Bools, commodities: int, unit: float) -> LpArrays:
    """Build the base of the fitness LP for one choice of gateways.

    Parameters
    ----------
    data
        The instance.
    gateways
        For each router, whether it is a gateway.
    commodities
        2 for the uplink and the reversed downlink, or 1 for their sum.
    unit
        The Mb/s that one unit of traffic in the LP stands for.
    """
    builder = _BaseBuilder(data, commodities, unit)
    for router, is_gateway in enumerate(gateways.tolist()):
        if is_gateway:
            builder.add_gateway(router)
        else:
            builder.add_demands(router)
    for cable in data.cables:
        builder.add_cable(cable)
    return builder.to_arrays()


class _BaseBuilder:
    """Collects columns and rows. Their bounds are given in Mb/s, and stored in the LP's unit.

    The first rows conserve each commodity at each router. All commodities run towards the
    gateways, so each such row says: sent - received - served + passed == 0.
    """

    def __init__(self, data: CapacityData, commodities: int, unit: float) -> None:
        self._data = data
        self._commodities = commodities
        self._unit = unit
        self._lower_demands = data.lower_demand.T.tolist()  # Routers by ways.
        self._upper_demands = data.upper_demand.T.tolist()
        self._columns: list[tuple[float, float, float]] = []  # Cost, lower and upper bound.
        self._rows: list[Terms] = [{} for _ in range(commodities * data.router_count)]
        self._row_bounds = [(0.0, 0.0)] * len(self._rows)
        # This column runs from 0 to 1, and is the fair share divided by data.max_share.
        self._share = self._add_column(cost=1.0 if data.fair else 0.0, lower=0, upper=unit)

    def add_gateway(self, router: int) -> None:
        """Let a router pass traffic to the Internet, up to its capacities."""
        passed_in_total = {}
        for commodity in range(self._commodities):
            capacity = self._data.gateway_capacity_by_way[commodity, router]
            passed = self._add_column(cost=0, lower=0, upper=capacity)
            self._conservation_row(commodity, router)[passed] = 1.0
            passed_in_total[passed] = 1.0
        if self._commodities == 2:
            self._add_row(passed_in_total, lower=0, upper=self._data.gateway_capacity[router])

    def add_demands(self, router: int) -> None:
        """Let a router be served between its lower and upper demands."""
        lower = self._lower_demands[router]
        upper = self._upper_demands[router]
        if self._data.fair:
            for way in UPLINK, DOWNLINK:
                commodity = way if self._commodities == 2 else 0
                conservation = self._conservation_row(commodity, router)
                self._add_fair_demand(conservation, lower[way], upper[way])
        elif self._commodities == 2:
            for way in UPLINK, DOWNLINK:
                served = self._add_column(cost=1.0, lower=lower[way], upper=upper[way])
                self._conservation_row(way, router)[served] = -1.0
        else:
            served = self._add_column(
                cost=1.0,
                lower=lower[UPLINK] + lower[DOWNLINK],
                upper=upper[UPLINK] + upper[DOWNLINK],
            )
            self._conservation_row(0, router)[served] = -1.0

    def _add_fair_demand(self, conservation: Terms, lower: float, upper: float) -> None:
        """Serve a router, in one way, with at least the fair share of its upper demand."""
        due_at_max_share = upper * self._data.max_share / self._unit
        if due_at_max_share <= _SMALLEST_COEFFICIENT:
            due_at_max_share = 0.0
        if lower == 0:
            # More than the share would not raise the objective, so no column is needed.
            conservation[self._share] = conservation.get(self._share, 0.0) - due_at_max_share
        else:
            served = self._add_column(cost=0.0, lower=lower, upper=upper)
            conservation[served] = -1.0
            self._add_row({served: 1.0, self._share: -due_at_max_share}, lower=0, upper=math.inf)

    def add_cable(self, cable: int) -> None:
        """Add the flows of a cable, and limit each direction to its rate."""
        ends = self._data.with_cables.ends[cable].tolist()
        flow = {}
        for way, direction in product((UPLINK, DOWNLINK), (0, 1)):
            column = self._add_column(cost=0, lower=0, upper=math.inf)
            self._conservation_row(way, ends[direction])[column] = 1.0
            self._conservation_row(way, ends[1 - direction])[column] = -1.0
            flow[way, direction] = column
        for direction, rate in enumerate(self._data.with_cables.rates[cable].tolist()):
            # The downlink is modelled in reverse, so it really runs in the other direction.
            traffic = {flow[UPLINK, direction]: 1.0, flow[DOWNLINK, 1 - direction]: 1.0}
            self._add_row(traffic, lower=0, upper=rate)

    def to_arrays(self) -> LpArrays:
        cost, lower, upper = np.array(self._columns).T.copy()
        row_lower, row_upper = np.array(self._row_bounds).T.copy()
        return LpArrays(
            cost=cost,
            lower=lower,
            upper=upper,
            row_lower=row_lower,
            row_upper=row_upper,
            starts=np.cumsum([0] + [len(terms) for terms in self._rows], dtype=np.int32),
            columns=np.array([column for terms in self._rows for column in terms], dtype=np.int32),
            values=np.array([value for terms in self._rows for value in terms.values()]),
        )

    def _conservation_row(self, commodity: int, router: int) -> Terms:
        return self._rows[commodity * self._data.router_count + router]

    def _add_column(self, cost: float, lower: float, upper: float) -> int:
        """Add a column, and return its number."""
        self._columns.append((cost, lower / self._unit, upper / self._unit))
        return len(self._columns) - 1

    def _add_row(self, terms: Terms, lower: float, upper: float) -> None:
        self._rows.append(terms)
        self._row_bounds.append((lower / self._unit, upper / self._unit))
