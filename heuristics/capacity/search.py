"""The search of ``auto`` and ``exact``: rounds of traffic annealing and local search.

Each round anneals from scratch, and then improves the result by local search with about the same
amount of work. Each round has more steps than the one before. Unless a comment gives another
reason, the constants were tuned.
"""

import math
import threading
from contextlib import suppress
from typing import NamedTuple

from numpy.random import Generator, SeedSequence, default_rng

from optmesh.base.arrays import Bools, Floats
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import RejectedPlanError
from optmesh.core.run import CLOSED_GAP, Run
from optmesh.formulations.capacity.fitness import Fitness
from optmesh.heuristics.capacity.annealing import anneal_traffic, work_per_step
from optmesh.heuristics.capacity.common import improves_on, route_and_offer
from optmesh.heuristics.capacity.local_search import local_search
from optmesh.heuristics.capacity.starts import central_gateways, move_one_gateway
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.capacity.plan_building import plan_from_inward_flows

_FIRST_STEPS_PER_ROUTER = 300

# From one round to the next, the steps grow by _GROWTH_BASE ** (routers / _ROUTERS_PER_GROWTH). A
# small network, or one with gateways to place, gains more from many rounds than from long ones.
_GROWTH_BASE = 1.2
_ROUTERS_PER_GROWTH = 20
_ROUTERS_PER_GROWTH_WHEN_PLACING = 60
_MAX_GROWTH = 5

# The share of the remaining time that one annealing may take. It is lower until it is known how
# long an LP takes. After that, the time for two LPs is kept back instead.
_ANNEALING_SHARE = 0.9
_FIRST_ANNEALING_SHARE = 0.35
_RESERVED_LPS = 2

# The estimated work of one fitness LP, in the clock's units of about a second.
_WORK_PER_LP = 5e-4
_WORK_PER_LP_AND_SQUARED_LINK = 4e-8
# The local search is skipped if there would be more routers than this for each of its steps.
_MAX_ROUTERS_PER_LOCAL_STEP = 4

# Where gateways are to be placed, the probability that a round starts from central ones; and
# otherwise the probability that it keeps those of the best assignment, and does not move one.
_CENTRAL_GATEWAYS_PROBABILITY = 0.2
_KEEP_GATEWAYS_PROBABILITY = 0.3


class _RoutedAssignment(NamedTuple):
    """An assignment, with the objective and the routing that the fitness LP found for it."""

    assignment: Assignment
    objective: float
    flows: Floats
    airtime: Floats


class Search:
    """A search that can be stopped and resumed. It offers each better plan to the run at once.

    One thread at a time may call ``run_rounds``, and any thread may call ``try_gateways``.

    Attributes
    ----------
    best
        The best assignment that it has found, or None.
    suggested_gateways
        A queue of gateway masks for the next rounds to try. Other code may append to it.
    lp_seconds
        How long a fitness LP last took, or 0 if none has been feasible yet.
    """

    def __init__(self, data: CapacityData, run: Run) -> None:
        self._data = data
        self._run = run
        self._lock = threading.Lock()
        self._seeds = SeedSequence(run.seed)
        self._generators = {threading.get_ident(): run.rng}
        self._steps = float(_FIRST_STEPS_PER_ROUTER * data.router_count)
        self._best_value = -1.0  # Below every feasible objective.
        self.best: Assignment | None = None
        self.suggested_gateways: list[Bools] = []
        self.lp_seconds = 0.0

    def run_rounds(
        self, clock: Clock, patience: float = math.inf, max_rounds: float = math.inf
    ) -> None:
        """Search until the gap is closed, the time is up, or ``max_rounds`` rounds are done.

        It also stops after ``patience`` rounds in a row without an improvement.
        """
        data = self._data
        run = self._run
        gateway_count = data.place_gateways or data.fixed_gateways.sum()
        if len(data.mesh.links) == 0 or gateway_count == data.router_count:
            return  # The channels make no difference.
        clock = clock.until(lambda: run.solved)
        growth = self._growth()
        rounds_left = max_rounds
        rounds_without_gain = 0
        while rounds_without_gain < patience and rounds_left > 0 and not clock.expired:
            rounds_left -= 1
            value_before = self._best_value
            annealing_clock = self._annealing_clock(clock)
            if self.best is not None and rounds_left > 0:
                self._extend_if_last_round(annealing_clock.remaining, growth)
            if annealing_clock.expired:
                return
            gateways = self._next_gateways()
            annealed = anneal_traffic(
                data, gateways, int(self._steps), self._rng(), annealing_clock
            )
            self._improve_locally(annealed, self._steps, clock)
            if self.best is not None and self._best_value == value_before:
                self._improve_locally(self.best, self._steps, clock)

            if self._best_value > value_before:
                rounds_without_gain = 0
            else:
                rounds_without_gain += 1
            self._steps *= growth

    def try_gateways(self, gateways: Bools, work: float, clock: Clock) -> None:
        """Run one round with given gateways, whose annealing takes about this much work.

        Another thread may be running rounds at the same time.
        """
        data = self._data
        steps = max(work / work_per_step(data), _FIRST_STEPS_PER_ROUTER * data.router_count)
        annealed = anneal_traffic(data, gateways, int(steps), self._rng(), clock)
        self._improve_locally(annealed, steps, clock)

    def _rng(self) -> Generator:
        """Return this thread's generator. The thread that made the search has that of the run."""
        thread = threading.get_ident()
        with self._lock:
            if thread not in self._generators:
                self._generators[thread] = default_rng(self._seeds.spawn(1)[0])
            return self._generators[thread]

    def _growth(self) -> float:
        """Return the factor by which the steps grow from one round to the next."""
        if self._data.place_gateways:
            exponent = self._data.router_count / _ROUTERS_PER_GROWTH_WHEN_PLACING
        else:
            exponent = self._data.router_count / _ROUTERS_PER_GROWTH
        return float(min(_GROWTH_BASE**exponent, _MAX_GROWTH))

    def _annealing_clock(self, clock: Clock) -> Clock:
        if self.lp_seconds == 0:
            return clock.portion(_FIRST_ANNEALING_SHARE)
        return clock.portion(_ANNEALING_SHARE, reserve=_RESERVED_LPS * self.lp_seconds)

    def _annealing_work(self) -> float:
        """Estimate the work of this round's annealing, in units of about a second."""
        return self._steps * work_per_step(self._data)

    def _extend_if_last_round(self, seconds_left: float, growth: float) -> None:
        """If this round fits into the time but the next would not, let this one use all of it."""
        work = self._annealing_work()
        if work < seconds_left < (1 + growth) * work:
            self._steps *= seconds_left / work

    def _next_gateways(self) -> Bools:
        """Choose the gateways for the next annealing, which does not move them itself."""
        data = self._data
        rng = self._rng()
        if not data.place_gateways:
            return data.fixed_gateways
        if self.suggested_gateways:
            return self.suggested_gateways.pop(0)
        if self.best is None or rng.random() < _CENTRAL_GATEWAYS_PROBABILITY:
            return central_gateways(data, rng)
        if rng.random() < _KEEP_GATEWAYS_PROBABILITY:
            return self.best.gateways
        return move_one_gateway(data, self.best.gateways, rng)

    def _local_search_steps(self, annealing_steps: float) -> int:
        """Return how many LPs take as much work as the annealing, or 0 if too few to be of use."""
        lp_work = _WORK_PER_LP + _WORK_PER_LP_AND_SQUARED_LINK * len(self._data.mesh.links) ** 2
        steps = int(annealing_steps * work_per_step(self._data) / lp_work)
        if _MAX_ROUTERS_PER_LOCAL_STEP * steps < self._data.router_count:
            return 0
        return steps

    def _improve_locally(self, start: Assignment, annealing_steps: float, clock: Clock) -> None:
        """Evaluate an assignment, search around it, and offer the result if it is the best yet."""
        run = self._run
        steps = self._local_search_steps(annealing_steps)
        fitness = Fitness(self._data, clock)
        stopwatch = clock.portion()
        improvement = None
        with suppress(OutOfTimeError):
            for value, assignment in local_search(self._data, start, fitness, steps, self._rng()):
                if assignment is start:
                    self.lp_seconds = stopwatch.elapsed
                if improves_on(value, self._best_value):
                    improvement = _RoutedAssignment(
                        assignment=assignment,
                        objective=value,
                        flows=fitness.flows(),
                        airtime=fitness.airtime(),
                    )
                with self._lock:
                    if value >= self._best_value:
                        self.best = assignment
                        self._best_value = value
                bound = run.bound
                if bound and value >= bound * (1 - CLOSED_GAP / 2):
                    break
        if improvement is None:
            return
        if run.objective is None or improves_on(improvement.objective, run.objective):
            self._offer(improvement)

    def _offer(self, routed: _RoutedAssignment) -> None:
        """Offer the plan of the fitness LP's own routing, which saves building the Pyomo model."""
        data = self._data
        share = routed.objective if data.fair else 0.0
        with suppress(RejectedPlanError):
            self._run.offer(
                plan_from_inward_flows(data, routed.assignment, routed.flows, routed.airtime, share)
            )
            return
        # The fitness LP is not scaled, so its rounding may break a rule. The Pyomo model is scaled.
        route_and_offer(data, routed.assignment, self._run)
