"""The pricing of routes in column generation: each demand's cheapest path under arc prices."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optmesh.base.arrays import Bools, Floats, Floats2, Ints2
from optmesh.formulations.topology.columns import Route
from optmesh.problems.topology.data import TopologyData

# This is added to every price, so that the sparse matrix of arc lengths has no entry of 0.
_TINY_PRICE = 1e-300

# To break ties, an arc at the highest rate costs this fraction of the highest price more. A slower
# arc gets proportionally more.
_TIE_BREAK = 1e-10


class NoRouteError(Exception):
    """The channels leave a demand without any route."""


class CheapestRoutes(NamedTuple):
    """The cheapest route of every demand.

    Attributes
    ----------
    routes
        For each demand, its route.
    costs
        For each demand, the sum of the prices along its route.
    distances
        For each demand, the cost of the cheapest path from its source to each router.
    """

    routes: list[Route]
    costs: Floats
    distances: list[Floats]


class RoutePricing:
    """Shortest paths for the demands, over the arcs that ``usable_arcs`` marks."""

    def __init__(self, data: TopologyData, usable_arcs: Bools) -> None:
        self._data = data
        self._usable_arcs = usable_arcs
        # Demands with the same source share one search, which fills one row of the results.
        self._sources, self._row_of_demand = np.unique(data.sources, return_inverse=True)

    def cheapest_costs(self, arc_prices: Floats) -> Floats:
        """Return for each demand the cost of its cheapest path."""
        distances, _ = self._shortest_paths(arc_prices)
        return distances[self._row_of_demand, self._data.targets]

    def cheapest_routes(self, arc_prices: Floats) -> CheapestRoutes:
        """Return each demand's cheapest route. Among equal ones, it prefers less airtime.

        Raises
        ------
        NoRouteError
            If the usable arcs do not lead from a demand's source to its target.
        """
        signals = self._data.signals
        highest_price = arc_prices[self._usable_arcs].max(initial=0)
        tie_breaks = _TIE_BREAK * highest_price * signals.rates[-1] / signals.top_rate
        distances, predecessors = self._shortest_paths(arc_prices + tie_breaks)

        routes = []
        for demand, target in enumerate(self._data.targets):
            row = self._row_of_demand[demand]
            backwards = []
            router = target
            # SciPy gives the source, and any router that it cannot reach, a negative predecessor.
            while (previous := int(predecessors[row, router])) >= 0:
                backwards.append(signals.arc_number[previous, router])
                router = previous
            if not backwards:
                raise NoRouteError
            routes.append(Route.along(demand, reversed(backwards)))
        return CheapestRoutes(
            routes=routes,
            costs=distances[self._row_of_demand, self._data.targets],
            distances=[distances[row] for row in self._row_of_demand],
        )

    def _shortest_paths(self, arc_prices: Floats) -> tuple[Floats2, Ints2]:
        """Return, for each distinct source and each router, its distance and its predecessor."""
        signals = self._data.signals
        senders, receivers = signals.arcs[self._usable_arcs].T
        lengths = arc_prices[self._usable_arcs] + _TINY_PRICE
        graph = csr_array((lengths, (senders, receivers)), shape=signals.snr.shape)
        return dijkstra(graph, indices=self._sources, return_predecessors=True)
