"""Bounds from the relaxation: as it is, and with a plan's congested region solved exactly."""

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

_REGIONS = (6, 10, 16, 24)
_INTERIOR_LINKS = 500  # With more, the interior-point method gives a bound sooner.


class Bounds:
    """Gateways that a relaxation places are added to `promising`."""

    def __init__(self, data: CapacityData, run: Run, promising: list[Bools]) -> None:
        self._data, self._run, self._promising = data, run, promising
        self._cliques: Cliques | None = None
        self._relaxed = False
        self.possible = True  # False once the relaxation proves that no plan exists.

    def relax(self, clock: Clock) -> None:
        """Only the first call does anything."""
        data = self._data
        if not self._relaxed and not self._run.solved:
            self._relaxed, self._run.stage = True, "bound from the relaxation"
            with suppress(OutOfTimeError):
                share = 0.25 if data.total_radios or data.place_gateways else 0.7
                self.possible = self._solve([], clock.portion(share)) != "infeasible"

    def by_regions(self, best: Callable[[], Assignment | None], clock: Clock) -> None:
        """Ever larger ones, each of the best assignment at its time."""
        data, run = self._data, self._run
        with suppress(OutOfTimeError):
            for size in [size for size in _REGIONS if 4 * size <= data.shape[0]]:
                if (assignment := best()) is None or run.solved:
                    return
                run.stage = f"bound from a region of {size} routers"
                if self._solve(by_congestion(data, assignment, clock)[:size], clock) == "stopped":
                    return

    def _solve(self, region: list[int], clock: Clock) -> Termination:
        run, data = self._run, self._data
        self._cliques = self._cliques or Cliques(data.mesh, data.conflicts, clock)
        model = relaxed_model(data, self._cliques, region, clock)
        if not region and len(data.mesh.links) > _INTERIOR_LINKS:
            run.prove(relaxation_bound(model, clock))
            if run.best and not (data.total_radios or data.place_gateways):
                return "optimal"
        outcome = solve_model(model, clock, report=lambda news: run.prove(news.bound))
        if data.place_gateways and outcome.objective is not None:
            self._promising.append(chosen_gateways(model))
        return outcome.termination


def by_congestion(data: CapacityData, assignment: Assignment, clock: Clock) -> list[int]:
    """All routers: first those whose traffic fills the bottlenecks, then busy ones near them."""
    fitness = Fitness(data, clock)
    if fitness(assignment) == INFEASIBLE:
        return list(range(data.shape[0]))
    airtime = fitness.airtime()
    felt = data.sum_at_routers(data.sum_around_links(fitness.pressure()) * airtime).sum(axis=1)
    felt /= felt.max() or 1.0
    hops = data.mesh.hops_to_nearest(felt >= 0.1 * felt.max())
    busy = data.sum_at_routers(airtime).sum(axis=1)
    return list(np.argsort(-felt - busy / (1 + hops) ** 2, kind="stable").tolist())
