"""The master LP of the utility problem, as it grows during column generation."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.formulations.backend.incremental_lp import IncrementalLp, Key
from optmesh.formulations.linksets.pool import LinkSet, LinkSetPool
from optmesh.formulations.utility.master_model import (
    initial_tangents,
    master_model,
    region_of,
    tangent_intercept,
    traffic_upper_bound,
)
from optmesh.problems.utility.data import UtilityData


class Master:
    """The LP of ``master_model``, to which link sets and tangents are added between solves.

    The Pyomo model is built once. Later columns and rows go straight to the solver, which resumes
    from its last basis. They carry the names of the model's components, and a test checks that a
    model built afresh from the final pool and tangents has the same optimum.

    Attributes
    ----------
    pool
        The link sets that are columns of the LP. Add to it only through ``add_link_sets``.
    tangents
        The tangents that are rows of the LP.
    """

    def __init__(self, data: UtilityData, pool: LinkSetPool, clock: Clock, regions: Ints) -> None:
        self.pool = pool
        self.tangents = initial_tangents(data)
        self._data = data
        self._regions = regions
        self._sender_ids = [data.mesh.ids[router] for router in data.senders]
        # The arcs that have a flow variable, in the order of their first appearance.
        self._arcs = list(dict.fromkeys(arc for members in pool for arc, _ in members))
        self._tangent_points: dict[str, list[float]] = defaultdict(list)
        for router, point in self.tangents:
            self._tangent_points[router].append(point)
        self._lp = IncrementalLp(master_model(data, pool, self.tangents, clock, regions), clock)

    def add_link_sets(self, sets: Iterable[LinkSet]) -> int:
        """Add a column for each set that is new and feasible, and return how many there were."""
        added = 0
        for members in sets:
            if self.pool.add(members):
                self._add_share_column(len(self.pool) - 1, members)
                added += 1
        return added

    def solve(self, clock: Clock, tolerance: float) -> None:
        """Solve the LP, adding tangents until each sender has one near its rate.

        ``tolerance`` is the relative distance that counts as near. The LP then overestimates each
        logarithm by about half the square of the tolerance at most. This raises
        ``OutOfTimeError`` if the clock runs out.
        """
        flow_counts = self._data.flow_counts[self._data.senders]
        while True:
            self._lp.solve(clock)
            tangents_before = len(self.tangents)
            rates = self.sender_rates().tolist()
            for router, rate, flow_count in zip(self._sender_ids, rates, flow_counts, strict=True):
                points = self._tangent_points[router]
                if all(abs(point / rate - 1) > tolerance for point in points):
                    self._add_tangent_row(router, rate, flow_count)
            if len(self.tangents) == tangents_before:
                return

    def sender_rates(self) -> Floats:
        """Return the Mb/s by sender in the last solution."""
        return self._lp.values("sent", self._sender_ids)

    def shares(self) -> dict[LinkSet, float]:
        """Return the link sets that the last solution uses, with their shares of the time."""
        shares = self._lp.values("share", range(len(self.pool)))
        return {self.pool.sets[index]: float(shares[index]) for index in np.flatnonzero(shares > 0)}

    def arc_traffic(self) -> dict[int, float]:
        """Return the Mb/s by arc in the last solution."""
        mbps = self._lp.values("flow", (self._data.signals.arc_ids[arc] for arc in self._arcs))
        return dict(zip(self._arcs, mbps.tolist(), strict=True))

    def time_price(self, region: int) -> float:
        """Return the dual of a region's time. Only a link set of higher value improves the LP."""
        return float(self._lp.duals("time", [region]).clip(min=0)[0])

    def potentials(self) -> Floats:
        """Return, by router, what it costs to bring 1 Mb/s from there to a gateway.

        These are the duals of the conservation constraints. They are 0 at all but the relays.
        """
        is_relay = self._data.is_relay
        relay_ids = [self._data.mesh.ids[router] for router in np.flatnonzero(is_relay)]
        potentials = np.zeros(len(is_relay))
        potentials[is_relay] = self._lp.duals("conservation", relay_ids).clip(min=0)
        return potentials

    def _add_share_column(self, link_set: int, members: LinkSet) -> None:
        """Add a link set's ``share``, which gives its arcs capacity and uses its region's time."""
        names = self._data.signals.arc_ids
        coefficients: dict[Key, float] = {}
        for arc, rate in self.pool.rates(members).items():
            if ("flow", names[arc]) not in self._lp:
                self._add_arc(arc)
            coefficients["capacity", names[arc]] = -rate
        coefficients["time", region_of(members, self._regions)] = 1.0
        self._lp.add_column(("share", link_set), coefficients)

    def _add_arc(self, arc: int) -> None:
        """Add the ``flow`` column and the ``capacity`` row of an arc that the LP lacks."""
        name = self._data.signals.arc_ids[arc]
        source, target = name
        coefficients: dict[Key, float] = {}
        for router, sign in (source, -1.0), (target, 1.0):
            if ("conservation", router) in self._lp:  # A gateway has no such row.
                coefficients["conservation", router] = sign
        self._lp.add_column(("flow", name), coefficients, traffic_upper_bound(self._data))
        self._lp.add_row(("capacity", name), {("flow", name): 1.0}, 0.0)
        self._arcs.append(arc)

    def _add_tangent_row(self, router: str, point: float, flow_count: int) -> None:
        """Add the row ``utility - sent / point <= intercept`` for a sender."""
        coefficients: dict[Key, float] = {("utility", router): 1.0, ("sent", router): -1 / point}
        intercept = tangent_intercept(point, flow_count)
        self._lp.add_row(("tangent", len(self.tangents)), coefficients, intercept)
        self.tangents.append((router, point))
        self._tangent_points[router].append(point)
