"""Column generation for the topology problem: the best routes and schedule on given channels.

There are far too many routes and link sets to list, so the master LP holds only some of them. Each
round uses the LP's dual values as prices, and looks for columns that would raise the throughput:

* A route helps if its arcs cost less than the price of its demand. Shortest paths find these.
* A link set helps if its capacity is worth more than the time that it takes. Random walks find
  most of these, and an exact search finds the rest or proves that none is left.

``iteration.py`` has the loops that run the rounds. ``docs/topology.md`` proves the bound.
"""

import math
from collections.abc import Iterable, Sequence
from enum import Enum, auto

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Bools2, Floats
from optmesh.base.clock import Clock
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool, singleton_set
from optmesh.formulations.linksets.pricing import WALK_LENGTHS, WALKS_PER_ROUND, Pricing
from optmesh.formulations.topology.columns import ChannelGroups, GroupLinkSet, Route
from optmesh.formulations.topology.master import MasterLp, Prices
from optmesh.problems.topology.data import TopologyData
from optmesh.solving.topology.route_pricing import CheapestRoutes, RoutePricing

# A column is added only if it beats its price by this factor. A link set must also beat it by the
# second value times the throughput. Smaller gains may be rounding errors of the LP.
_MIN_GAIN_FACTOR = 1 + 2e-7
_MIN_ABSOLUTE_GAIN = 1e-9

# The walks of a round are divided among the groups by size, but each group is allowed this many.
_MIN_WALKS_PER_GROUP = 2


class ProofOutcome(Enum):
    """How an attempt to prove a bound ended."""

    PROVEN = auto()  # No link set is worth more than was asked.
    FOUND_COLUMNS = auto()  # Better columns turned up, and were added to the LP.
    UNDECIDED = auto()  # The search was too large, or ran out of work or time.


class ColumnGeneration:
    """A master LP on given channel groups, and the searches that add columns to it.

    Creating one builds the LP and solves it once.

    Parameters
    ----------
    data
        The instance.
    groups
        The fixed and the pooled channels.
    rng
        The random numbers for the walks.
    clock
        The deadline for building and solving the first LP.
    routes, link_sets
        Columns to start from. Routes that these channels do not allow are dropped, and so are such
        arcs of a link set.
    fixed_routes
        Whether to add no routes. ``routes`` must then have exactly one for each demand, in order.
    limited_arcs
        For each arc, whether its traffic needs capacity. By default that holds for all. Any other
        arc carries traffic for free and has no price, so the result is only a bound.

    Attributes
    ----------
    master
        The master LP, with its latest solution.
    bound
        An upper bound on the throughput in Mb/s. It holds only for these channel groups, and with
        ``fixed_routes`` only for those routes.
    work
        The number of steps that the searches for link sets have taken so far.

    Raises
    ------
    NoRouteError
        If the channels leave a demand without any route.
    """

    def __init__(
        self,
        data: TopologyData,
        groups: ChannelGroups,
        rng: Generator,
        clock: Clock,
        *,
        routes: Iterable[Route] = (),
        link_sets: Iterable[GroupLinkSet] = (),
        fixed_routes: bool = False,
        limited_arcs: Bools | None = None,
    ) -> None:
        self._data = data
        self._groups = groups
        self._group_sizes = np.array(groups.sizes)
        self._rng = rng
        self._fixed_routes = fixed_routes
        self._link_set_pool = LinkSetPool(data.signals)
        # An arc can send in a group if both of its routers can. The rows are arcs.
        self._arc_in_group: Bools2 = np.asarray(groups.membership[data.signals.arcs].all(axis=1))
        self._usable_arcs: Bools = np.asarray(self._arc_in_group.any(axis=1))
        self._route_pricing = RoutePricing(data, self._usable_arcs)
        self._limited_arcs = self._usable_arcs if limited_arcs is None else limited_arcs

        first_routes = self._first_routes(routes)
        first_link_sets = self._first_link_sets(link_sets, first_routes)
        self.master = MasterLp(data, groups, first_routes, first_link_sets, clock)
        self.bound = math.inf
        self.work = 0
        self.master.solve(clock)

    def gap(self) -> float:
        """Return by what fraction the bound exceeds the throughput."""
        return self.bound / self.master.throughput - 1

    def improve(
        self, clock: Clock, *, walk_lengths: Sequence[int] = WALK_LENGTHS, reroute: bool = True
    ) -> bool:
        """Run one round with random walks, and return whether it added a column.

        The walks start from link sets that the LP uses. They take each of ``walk_lengths`` in turn
        until a column has been added. Without ``reroute``, the round adds no routes.
        """
        prices = self.master.prices()
        in_use = list(self.master.time_shares())
        arc_prices, added = self._price_routes(prices, reroute=reroute)
        pricings = self._link_set_pricings(prices, arc_prices)
        for steps in walk_lengths:
            for group, pricing in pricings.items():
                found = pricing.random_walks(
                    self._walk_starts(group, in_use), steps, self._rng, clock
                )
                added += self._add_improving_link_sets(group, found, pricing, prices)
            if added:
                break
        self.work += sum(pricing.work for pricing in pricings.values())
        if added:
            self.master.solve(clock)
        return added > 0

    def prove(self, clock: Clock, target_gap: float, budget: float = math.inf) -> ProofOutcome:
        """Run one round with the exact search, to prove a bound within ``target_gap``.

        A wider gap is proven sooner. ``budget`` limits the steps of each group's search. Whatever
        the outcome, the round yields a valid bound, and ``bound`` keeps the best so far.
        """
        prices = self.master.prices()
        arc_prices, added = self._price_routes(prices, reroute=True)
        # The target gap is reached if no link set beats its group's price by more than this.
        allowance = target_gap * self.master.throughput / self._group_sizes.sum()
        max_values = np.zeros(len(self._group_sizes))
        all_decided = True
        for group, pricing in self._link_set_pricings(prices, arc_prices).items():
            threshold = self._value_to_beat(prices, group, allowance)
            found, max_value = pricing.search(threshold, clock, budget)
            if max_value is None:
                all_decided = False
                max_value = pricing.matching_bound()
            max_values[group] = max_value
            added += self._add_improving_link_sets(group, found, pricing, prices)
            self.work += pricing.work
        self._update_bound(prices, arc_prices, max_values)

        if added:
            if not clock.expired:
                self.master.solve(clock)
            return ProofOutcome.FOUND_COLUMNS
        return ProofOutcome.PROVEN if all_decided else ProofOutcome.UNDECIDED

    def _first_routes(self, given: Iterable[Route]) -> list[Route]:
        """Return the given routes that are usable, and each demand's route of least airtime."""
        routes = [route for route in given if all(self._usable_arcs[arc] for arc in route.arcs)]
        if not self._fixed_routes:
            seconds_per_megabit = 1 / self._data.signals.top_rate
            routes += self._route_pricing.cheapest_routes(seconds_per_megabit).routes
        return [self._without_free_arcs(route) for route in routes]

    def _without_free_arcs(self, route: Route) -> Route:
        """Return the part of a route that needs capacity."""
        limited = tuple(entry for entry in route.arc_fractions if self._limited_arcs[entry[0]])
        return route._replace(arc_fractions=limited)

    def _first_link_sets(
        self, given: Iterable[GroupLinkSet], routes: Sequence[Route]
    ) -> list[GroupLinkSet]:
        """Return the usable part of each given link set, and each arc of the routes on its own.

        The single arcs make sure that every route can carry traffic in the first LP.
        """
        link_sets = []
        for group, link_set in given:
            usable = tuple(
                (arc, level) for arc, level in link_set if self._arc_in_group[arc, group]
            )
            if usable:
                link_sets.append(GroupLinkSet(group=group, link_set=usable))
        route_arcs = dict.fromkeys(arc for route in routes for arc in route.arcs)
        for arc in route_arcs:
            for group in np.flatnonzero(self._arc_in_group[arc]).tolist():
                link_sets.append(self._single_arc(arc, group))
        return link_sets

    def _single_arc(self, arc: int, group: int) -> GroupLinkSet:
        return GroupLinkSet(group=group, link_set=singleton_set(self._data.signals, arc))

    def _price_routes(self, prices: Prices, *, reroute: bool) -> tuple[Floats, int]:
        """Add the routes that would raise the throughput, and give every arc a price.

        The LP has prices only for the arcs of its columns. For the shortest paths, any other arc
        costs what it takes to let it send on its own. For the link sets, such an arc then gets the
        lowest price at which no demand finds a cheaper path. That keeps the bound as tight, and
        leaves fewer link sets that look worth having.

        Returns the price of each arc per Mb/s, and the number of columns that were added.
        """
        signals = self._data.signals
        has_price = ~np.isnan(prices.arcs)
        if self._fixed_routes or not reroute:
            return np.where(has_price, prices.arcs, 0.0), 0

        # For each arc and group, the price of a unit of time in which the arc sends on its own.
        time_prices = np.where(self._arc_in_group, prices.groups, np.inf)
        time_prices[:, self._groups.pool] += self._radio_fees(prices)
        solo_prices = np.where(self._limited_arcs, time_prices.min(axis=1) / signals.top_rate, 0.0)
        cheapest = self._route_pricing.cheapest_routes(
            np.where(has_price, prices.arcs, solo_prices)
        )

        is_improving = cheapest.costs * _MIN_GAIN_FACTOR < prices.demands
        new_routes = [
            self._without_free_arcs(cheapest.routes[demand])
            for demand in np.flatnonzero(is_improving)
        ]
        added = self.master.add_routes(new_routes)
        added += self.master.add_link_sets(
            self._single_arc(arc, group=int(time_prices[arc].argmin()))
            for route in new_routes
            for arc in route.arcs
        )
        arc_prices = np.where(has_price, prices.arcs, self._lowest_arc_prices(prices, cheapest))
        return np.where(self._limited_arcs, arc_prices, 0.0), added

    def _lowest_arc_prices(self, prices: Prices, cheapest: CheapestRoutes) -> Floats:
        """Return a low price for each arc at which no demand's cheapest path gets cheaper.

        A demand's distances from its source, capped at the cost of its route, serve as potentials.
        If every arc costs at least the rise in potential along it, no path costs less than that
        route. Demands without a price are left out, since they do not limit the throughput.
        """
        senders, receivers = self._data.signals.arcs.T
        lowest = np.zeros(len(senders))
        for demand in np.flatnonzero(prices.demands * cheapest.costs > 0):
            potentials = cheapest.distances[demand].clip(max=cheapest.costs[demand])
            lowest = np.maximum(lowest, potentials[receivers] - potentials[senders])
        return lowest

    def _radio_fees(self, prices: Prices) -> Floats:
        """Return for each arc the price of its two routers' time in the pool."""
        return np.asarray(prices.routers[self._data.signals.arcs].sum(axis=1))

    def _link_set_pricings(self, prices: Prices, arc_prices: Floats) -> dict[int, Pricing]:
        """Return the search for valuable link sets of each group in which some arc can send."""
        pricings = {}
        for group, in_group in enumerate(self._arc_in_group.T):
            if in_group.any():
                group_prices = np.where(in_group, arc_prices, 0.0)
                fees = self._radio_fees(prices) if group == self._groups.pool else None
                pricings[group] = Pricing(self._link_set_pool, group_prices, fees)
        return pricings

    def _walk_starts(self, group: int, in_use: Sequence[GroupLinkSet]) -> list[LinkSet]:
        """Draw the link sets from which a group's walks start. An idle group has the empty set."""
        link_sets = [column.link_set for column in in_use if column.group == group]
        if not link_sets:
            link_sets = [()]
        fair_share = WALKS_PER_ROUND * self._group_sizes[group] // self._group_sizes.sum()
        walk_count = max(_MIN_WALKS_PER_GROUP, fair_share)
        return [link_sets[index] for index in self._rng.permutation(len(link_sets))[:walk_count]]

    def _value_to_beat(self, prices: Prices, group: int, allowance: float = 0.0) -> float:
        """Return the value above which a link set is worth more than its group's time."""
        time_price = prices.groups[group] * _MIN_GAIN_FACTOR + allowance
        return float(time_price + _MIN_ABSOLUTE_GAIN * self.master.throughput)

    def _add_improving_link_sets(
        self, group: int, found: Sequence[LinkSet], pricing: Pricing, prices: Prices
    ) -> int:
        """Add the link sets that are feasible and beat their price, and return how many are new."""
        threshold = self._value_to_beat(prices, group)
        return self.master.add_link_sets(
            GroupLinkSet(group=group, link_set=link_set)
            for link_set in found
            if pricing.value(link_set) > threshold
            and self._link_set_pool.least_powers(link_set) is not None
        )

    def _update_bound(self, prices: Prices, arc_prices: Floats, max_values: Floats) -> None:
        """Derive a bound from any prices. No link set in group g is worth over ``max_values[g]``.

        The traffic pays for its arcs at most what the schedule's capacity is worth:

            throughput * sum(megabits[d] * route_cost[d]) / sum(megabits)
                <= sum(channels[g] * max_values[g]) + sum(free_radios[v] * router_price[v])
        """
        megabits = self._data.megabits
        schedule_value = max_values @ self._group_sizes + prices.routers @ self._groups.free_radios
        traffic_cost = megabits @ self._route_costs(arc_prices)
        if traffic_cost != 0:
            self.bound = min(self.bound, float(schedule_value * megabits.sum() / traffic_cost))

    def _route_costs(self, arc_prices: Floats) -> Floats:
        """Return for each demand the least that it can pay per Mb/s."""
        if not self._fixed_routes:
            return self._route_pricing.cheapest_costs(arc_prices)
        return np.array(
            [
                sum(arc_prices[arc] * fraction for arc, fraction in route.arc_fractions)
                for route in self.master.routes
            ]
        )
