"""The search of auto: rounds of traffic annealing, each polished with the routing LP."""

import math
from contextlib import suppress

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import RejectedPlanError
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.heuristics.capacity.common import offer_routed
from optmesh.heuristics.capacity.local_search import polish
from optmesh.heuristics.capacity.starts import central_gateways, moved_gateway
from optmesh.heuristics.capacity.traffic_search import cool_traffic, step_work
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.capacity.routed import plan_from_inward

_FIRST_STEPS_PER_ROUTER = 300


class Search:
    """Rounds grow longer, and it can be taken up again. It offers its plans as it goes."""

    def __init__(self, data: CapacityData, run: Run) -> None:
        self._data, self._run = data, run
        self._steps, self._highest = float(_FIRST_STEPS_PER_ROUTER * data.shape[0]), -1.0
        self.best: Assignment | None = None
        self.promising: list[Bools] = []  # Gateways to try next.
        self.lp_seconds = 0.0

    def go_on(self, clock: Clock, patience: float = math.inf, rounds: float = math.inf) -> None:
        """Until the gap closes, or so many rounds in a row bring nothing."""
        data, run, fruitless = self._data, self._run, 0
        routers, gateways = data.shape[0], data.place_gateways or data.fixed_gateways.sum()
        if not len(data.mesh.links) or gateways == routers:
            return
        clock = clock.until(lambda: run.solved)
        # A small network, and one with open gateways, gains more from many tries than long ones.
        growth = min(1.2 ** (routers / (60 if data.place_gateways else 20)), 5)
        while fruitless < patience and rounds and not clock.expired:
            before, rounds = self._highest, rounds - 1
            cooling = clock.portion(0.9 if self.lp_seconds else 0.35, 2 * self.lp_seconds)
            if (
                self.best
                and rounds
                and (1 + growth) * self._work() > cooling.remaining > self._work()
            ):
                self._steps *= cooling.remaining / self._work()
            if cooling.expired:
                return
            found = cool_traffic(data, self._gateways(), int(self._steps), run.rng, cooling)
            self._polish(found, clock)
            if self.best and self._highest == before:
                self._polish(self.best, clock)
            fruitless = 0 if self._highest > before else fruitless + 1
            self._steps *= growth

    def _work(self) -> float:
        return self._steps * step_work(self._data)

    def _polish(self, start: Assignment, clock: Clock) -> None:
        """With as much work as the cooling, where that is enough to try each router."""
        data, run, found = self._data, self._run, None
        steps = int(self._work() / (5e-4 + 4e-8 * len(data.mesh.links) ** 2))
        fitness, watch = Fitness(data, clock), clock.portion()
        with suppress(OutOfTimeError):
            for value, best in polish(
                data, start, fitness, steps * (4 * steps >= data.shape[0]), run.rng
            ):
                self.lp_seconds = watch.elapsed if best is start else self.lp_seconds
                if value > self._highest * (1 + 1e-9):
                    found = best, fitness.flows(), fitness.airtime(), value * data.fair
                if value >= self._highest:
                    self.best, self._highest = best, value
                if value >= (run.bound or math.inf) * (1 - CLOSED_GAP / 2):
                    break
        if found and (run.objective is None or self._highest > run.objective * (1 + 1e-9)):
            # This LP is not scaled, so its rounding may break a rule. Routing it anew does not.
            with suppress(RejectedPlanError):
                return run.offer(plan_from_inward(data, *found))
            offer_routed(data, found[0], run)

    def _gateways(self) -> Bools:
        data, rng = self._data, self._run.rng
        if not data.place_gateways:
            return data.fixed_gateways
        if self.promising:
            return self.promising.pop(0)
        if self.best is None or rng.random() < 0.2:
            return central_gateways(data, rng)
        keep = rng.random() < 0.3
        return self.best.gateways if keep else moved_gateway(data, self.best.gateways, rng)
