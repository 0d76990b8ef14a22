"""Upper bounds from the relaxation: first as it is, then with a congested region made exact."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import Run
from optmesh.formulations.backend.highs import Termination
from optmesh.formulations.backend.solve import relaxation_bound, solve_model
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity.relaxation import relaxed_model
from optmesh.formulations.capacity.traffic import chosen_gateways
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import Assignment, CapacityData

# The numbers of routers in the regions, and how many times larger than a region the network must
# be for it to be used. These values, and the shares below, were tuned.
_REGION_SIZES = (6, 10, 16, 24)
_MIN_NETWORK_PER_REGION = 4
# The share of the time for the relaxation without a region, if it is an LP and if it is a MILP.
_LP_TIME_SHARE = 0.7
_MILP_TIME_SHARE = 0.25
# With more links than this, the interior-point method gives a bound sooner.
_MANY_LINKS = 500
# A router is a centre of congestion if it causes at least this share of what the worst one does.
_CONGESTED_SHARE = 0.1


class RelaxationBounds:
    """Solves relaxations of an instance, and reports their bounds to the run.

    Where a relaxation places gateways, it appends them to the list ``suggested_gateways``, so that
    the search can try them.

    Attributes
    ----------
    proven_infeasible
        Whether the relaxation has shown that no plan exists.
    """

    def __init__(self, data: CapacityData, run: Run, suggested_gateways: list[Bools]) -> None:
        self._data = data
        self._run = run
        self._suggested_gateways = suggested_gateways
        self._has_integers = bool(data.total_radios or data.place_gateways)
        self._cliques: Cliques | None = None
        self._pooled_was_tried = False
        self.proven_infeasible = False

    def solve_pooled(self, clock: Clock) -> None:
        """Solve the relaxation without a region. Only the first call does anything."""
        if self._pooled_was_tried or self._run.solved:
            return
        self._pooled_was_tried = True
        self._run.stage = "bound from the relaxation"
        share = _MILP_TIME_SHARE if self._has_integers else _LP_TIME_SHARE
        with suppress(OutOfTimeError):
            termination = self._solve(region=[], clock=clock.portion(share))
            self.proven_infeasible = termination == "infeasible"

    def solve_regions(self, best_assignment: Callable[[], Assignment | None], clock: Clock) -> None:
        """Solve the relaxation with ever larger regions, until the gap closes or the time is up.

        Each region lies around the bottlenecks of the best assignment. That is asked for anew each
        time, since the search may be running in parallel.
        """
        with suppress(OutOfTimeError):
            for size in _REGION_SIZES:
                if _MIN_NETWORK_PER_REGION * size > self._data.router_count:
                    return
                assignment = best_assignment()
                if assignment is None or self._run.solved:
                    return
                self._run.stage = f"bound from a region of {size} routers"
                region = _routers_by_congestion(self._data, assignment, clock)[:size]
                if self._solve(region, clock) == "stopped":
                    return

    def _solve(self, region: list[int], clock: Clock) -> Termination:
        """Build and solve one relaxation, and report its bound."""
        data = self._data
        run = self._run
        if self._cliques is None:
            self._cliques = Cliques(data.mesh.links_at, data.conflicts, clock)
        model = relaxed_model(data, self._cliques, region, clock)
        if not region and len(data.mesh.links) > _MANY_LINKS:
            run.prove(relaxation_bound(model, clock))
            if run.best is not None and not self._has_integers:
                # The model is an LP that is known to be feasible, so it can tell nothing more.
                return "optimal"
        outcome = solve_model(model, clock, report=lambda progress: run.prove(progress.bound))
        if data.place_gateways and outcome.objective is not None:
            self._suggested_gateways.append(chosen_gateways(model))
        return outcome.termination


def _routers_by_congestion(data: CapacityData, assignment: Assignment, clock: Clock) -> list[int]:
    """Sort all routers: first those whose traffic fills the bottlenecks, then busy ones nearby."""
    fitness = Fitness(data, clock)
    if fitness(assignment) == INFEASIBLE:
        return list(range(data.router_count))
    airtime = fitness.airtime()
    # A link's airtime is priced at the dual values of all contention constraints that it is in.
    priced_airtime = data.sum_over_conflicts(fitness.contention_duals()) * airtime
    congestion = data.sum_at_routers(priced_airtime).sum(axis=1)
    if congestion.max() != 0:
        congestion /= congestion.max()
    hops = data.mesh.hops_to_nearest(congestion >= _CONGESTED_SHARE * congestion.max())
    router_airtime = data.sum_at_routers(airtime).sum(axis=1)
    score = congestion + router_airtime / (1 + hops) ** 2
    return list(np.argsort(-score, kind="stable").tolist())
