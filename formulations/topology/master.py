"""The master LP of the topology problem's column generation.

For given channel groups, the LP finds the highest throughput that its routes and link sets allow.
Time is scaled so that the frame lasts 1. Maleki and Mirjalily have no such model, so the
constraints have no equation numbers. ``docs/topology.md`` states the same LP.

Variables
---------
throughput
    The total demand divided by the frame time, in Mb/s. It is the objective.
routed[r]
    The traffic on route r, in Mb/s.
share[S]
    The time for which link set S sends on its channel group, as a fraction of the frame.
nothing
    A placeholder for the rows that have no other term yet. Pyomo would drop an empty row, but
    columns that are added later need it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.formulations.backend.incremental_lp import IncrementalLp
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet, Route, routers_of
from optmesh.problems.topology.data import TopologyData

# A variable whose value is at most this counts as unused.
_ZERO = 1e-12

# A column's coefficient in each row, by the name of the constraint and its index.
_Coefficients = dict[Any, float]


def master_model(
    data: TopologyData,
    groups: ChannelGroups,
    routes: Sequence[Route],
    link_sets: Sequence[GroupLinkSet],
    clock: Clock,
) -> Model:
    """Build the LP over these routes and link sets. Each demand needs at least one route."""
    build = ModelBuilder("topology_master", clock)
    model = build.model
    traffic_limit = _traffic_limit(data)
    model.throughput = pyo.Var(
        bounds=(0, traffic_limit * data.demand_count),
        doc="The total demand divided by the frame time, in Mb/s",
    )
    model.routed = pyo.Var(
        range(len(routes)), bounds=(0, traffic_limit), doc="The traffic on the route, in Mb/s"
    )
    model.share = pyo.Var(
        range(len(link_sets)),
        within=pyo.NonNegativeReals,
        doc="The fraction of the frame during which the link set sends",
    )
    model.objective = pyo.Objective(expr=model.throughput, sense=pyo.maximize)
    model.nothing = pyo.Var(bounds=(0, 1), doc="A placeholder for rows without another term")
    _add_traffic_constraints(build, data, routes, link_sets)
    _add_time_constraints(build, data, groups, link_sets)
    return model


def _add_traffic_constraints(
    build: ModelBuilder,
    data: TopologyData,
    routes: Sequence[Route],
    link_sets: Sequence[GroupLinkSet],
) -> None:
    """Add the constraints that deliver the demands within the capacity of the schedule."""
    model = build.model
    demand_fractions = (data.megabits / data.megabits.sum()).tolist()
    # The terms of the sums below, by demand or by arc.
    delivered: dict[int, list[Any]] = defaultdict(list)
    traffic: dict[int, list[Any]] = defaultdict(list)
    scheduled_capacity: dict[int, list[Any]] = defaultdict(list)
    for index, route in enumerate(routes):
        delivered[route.demand].append(model.routed[index])
        for arc, fraction in route.arc_fractions:
            traffic[arc].append(fraction * model.routed[index])
    for index, (_, link_set) in enumerate(link_sets):
        for arc, level in link_set:
            scheduled_capacity[arc].append(float(data.signals.rates[level]) * model.share[index])
    used_arcs = sorted(traffic.keys() | scheduled_capacity.keys())

    @build.constraint(range(data.demand_count))
    def delivery(m: Model, demand: int) -> Any:
        """The routes of a demand carry at least its fraction of the throughput.

        megabits[d] / sum(megabits) * throughput <= sum(routed[r] for routes r of d)
        """
        return demand_fractions[demand] * m.throughput <= _total(delivered[demand])

    @build.constraint(used_arcs)
    def capacity(m: Model, arc: int) -> Any:
        """An arc carries at most its rate in each link set, for the time of that link set.

        sum(fraction[r, a] * routed[r] for routes r over a)
            <= sum(rate[a, S] * share[S] for link sets S that contain a)
        """
        return _total(traffic[arc]) <= _total(scheduled_capacity[arc])


def _add_time_constraints(
    build: ModelBuilder,
    data: TopologyData,
    groups: ChannelGroups,
    link_sets: Sequence[GroupLinkSet],
) -> None:
    """Add the constraints on the time of the channels, and of the radios in the pool."""
    model = build.model
    # The terms of the sums below, by group or by router.
    group_time: dict[int, list[Any]] = defaultdict(list)
    pool_time: dict[int, list[Any]] = defaultdict(list)
    for index, (group, link_set) in enumerate(link_sets):
        group_time[group].append(model.share[index])
        if group == groups.pool:
            for router in routers_of(data, link_set).tolist():
                pool_time[router].append(model.share[index])
    placeholder = [model.nothing]
    routers = range(data.router_count) if groups.pooled_channels else range(0)

    @build.constraint(range(len(groups.sizes)))
    def frame(m: Model, group: int) -> Any:
        """The link sets of a group share the time of its channels, which is 1 for each channel.

        sum(share[S] for link sets S on g) <= channels[g]
        """
        return _total(group_time.get(group, placeholder)) <= groups.sizes[group]

    @build.constraint(routers)
    def radio_time(m: Model, router: int) -> Any:
        """In the pool, a router is busy for at most the time of its free radios.

        sum(share[S] for link sets S in the pool that contain v) <= free_radios[v]

        A fixed channel needs no such row, because its link sets contain only its own routers.
        """
        return _total(pool_time.get(router, placeholder)) <= int(groups.free_radios[router])


def _total(terms: list[Any]) -> Any:
    """Return the sum of linear terms as a Pyomo expression, even if there are no terms.

    ``sum`` would give the number 0 for no terms. Pyomo stores ``0 <= x`` as a lower bound on x,
    which would reverse the sign of the row and of its dual value.
    """
    return LinearExpression(terms)


def _traffic_limit(data: TopologyData) -> float:
    """Return twice the most that any router can send, in Mb/s.

    As a variable's upper bound, it tells the solver interface how to scale the variable. It is
    never reached, so it has no dual value that would distort the prices.
    """
    return 2.0 * int(data.radios.max()) * float(data.signals.top_rate.max())


class Prices(NamedTuple):
    """The dual values of the master LP. Each is the throughput that one more unit would gain.

    Attributes
    ----------
    demands
        For each demand, the price per Mb/s that is delivered.
    arcs
        For each arc, the price per Mb/s of capacity. It is NaN if the LP has no row for the arc.
    groups
        For each channel group, the price per unit of time.
    routers
        For each router, the price per unit of its time in the pool.
    """

    demands: Floats
    arcs: Floats
    groups: Floats
    routers: Floats


class MasterLp:
    """The LP of ``master_model`` inside the solver, where it gains columns between solves.

    Attributes
    ----------
    groups
        The channel groups.
    routes, link_sets
        The columns, in the order of their variables. The dicts serve as ordered sets.
    throughput
        The optimum of the last solve, in Mb/s.
    """

    def __init__(
        self,
        data: TopologyData,
        groups: ChannelGroups,
        routes: Iterable[Route],
        link_sets: Iterable[GroupLinkSet],
        clock: Clock,
    ) -> None:
        self._data = data
        self.groups = groups
        self.routes = dict.fromkeys(routes)
        self.link_sets = dict.fromkeys(link_sets)
        self.throughput = 0.0
        model = master_model(data, groups, list(self.routes), list(self.link_sets), clock)
        self._lp = IncrementalLp(model, clock)
        self._arcs_with_row: set[int] = set(model.capacity)

    def add_routes(self, routes: Iterable[Route]) -> int:
        """Add a column for each route that has none yet, and return how many were added."""
        new_routes = [route for route in dict.fromkeys(routes) if route not in self.routes]
        for route in new_routes:
            self._add_missing_capacity_rows(route.arcs)
            variable = ("routed", len(self.routes))
            self._lp.add_column(variable, _route_coefficients(route), _traffic_limit(self._data))
            self.routes[route] = None
        return len(new_routes)

    def add_link_sets(self, link_sets: Iterable[GroupLinkSet]) -> int:
        """Add a column for each link set that has none yet, and return how many were added."""
        new_columns = [
            column for column in dict.fromkeys(link_sets) if column not in self.link_sets
        ]
        for column in new_columns:
            self._add_missing_capacity_rows(arc for arc, _ in column.link_set)
            variable = ("share", len(self.link_sets))
            self._lp.add_column(variable, _link_set_coefficients(self._data, self.groups, column))
            self.link_sets[column] = None
        return len(new_columns)

    def solve(self, clock: Clock) -> None:
        """Solve the LP. If time runs out, raise OutOfTimeError and keep the last solution."""
        self.throughput = self._lp.solve(clock)

    def route_traffic(self) -> dict[Route, float]:
        """Return the routes that the solution uses, each with its traffic in Mb/s."""
        values = self._lp.values("routed", range(len(self.routes))).tolist()
        return {
            route: mbps for route, mbps in zip(self.routes, values, strict=True) if mbps > _ZERO
        }

    def time_shares(self) -> dict[GroupLinkSet, float]:
        """Return the link sets that the solution uses, each with its fraction of the frame."""
        values = self._lp.values("share", range(len(self.link_sets))).tolist()
        return {
            column: share
            for column, share in zip(self.link_sets, values, strict=True)
            if share > _ZERO
        }

    def prices(self) -> Prices:
        """Return the dual values of the last solve."""
        data = self._data
        arcs_with_row = list(self._arcs_with_row)
        arc_prices = np.full(len(data.signals.arcs), np.nan)
        arc_prices[arcs_with_row] = self._duals("capacity", arcs_with_row)
        if self.groups.pooled_channels:
            router_prices = self._duals("radio_time", range(data.router_count))
        else:
            router_prices = np.zeros(data.router_count)
        return Prices(
            demands=self._duals("delivery", range(data.demand_count)),
            arcs=arc_prices,
            groups=self._duals("frame", range(len(self.groups.sizes))),
            routers=router_prices,
        )

    def _duals(self, constraint: str, indices: Iterable[int]) -> Floats:
        """Return the dual values of some rows. Any that rounding has made negative are set to 0."""
        return self._lp.duals(constraint, indices).clip(min=0)

    def _add_missing_capacity_rows(self, arcs: Iterable[int]) -> None:
        """Give each of these arcs its capacity row. The LP has rows only for its columns' arcs."""
        for arc in arcs:
            if arc not in self._arcs_with_row:
                # This size only scales the row. It is a rough guess at an arc's traffic.
                typical_traffic = _traffic_limit(self._data) / 8
                self._lp.add_empty_row(("capacity", arc), typical_traffic)
                self._arcs_with_row.add(arc)


def _route_coefficients(route: Route) -> _Coefficients:
    """Return a route's column in ``master_model``, with all variables moved to the left side."""
    coefficients = {("delivery", route.demand): -1.0}
    for arc, fraction in route.arc_fractions:
        coefficients["capacity", arc] = fraction
    return coefficients


def _link_set_coefficients(
    data: TopologyData, groups: ChannelGroups, column: GroupLinkSet
) -> _Coefficients:
    """Return a link set's column in ``master_model``, with all variables moved to the left side."""
    coefficients = {}
    for arc, level in column.link_set:
        coefficients["capacity", arc] = -float(data.signals.rates[level])
    if column.group == groups.pool:
        for router in routers_of(data, column.link_set).tolist():
            coefficients["radio_time", router] = 1.0
    coefficients["frame", column.group] = 1.0
    return coefficients
