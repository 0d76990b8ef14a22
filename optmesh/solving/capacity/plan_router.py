"""Routing the assignments of ``auto`` and ``exact``, and keeping time for the last routing."""

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.core.run import Run
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.heuristics.capacity.common import (
    improves_on,
    route_and_offer,
)
from optmesh.problems.capacity.data import Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import assignment_of

# The share of the time for the fitness LP that tells whether an assignment is worth routing.
_FITNESS_SHARE = 0.25
# The time that is kept for routing the last assignment: as a multiple of the time of a fitness LP
# or of an earlier routing, and at most as a share of the time that is left.
RESERVE_PER_FITNESS_LP = 20
_RESERVE_PER_ROUTING = 2
_MAX_RESERVE_SHARE = 0.25


class PlanRouter:
    """Turns assignments into plans with the Pyomo model, and offers them to the run.

    Attributes
    ----------
    reserved_seconds
        The time that is kept for routing the last assignment.
    """

    def __init__(self, data: CapacityData, run: Run) -> None:
        self._data = data
        self._run = run
        self._last_routed_plan: CapacityPlan | None = None  # The last best plan that it made.
        self.reserved_seconds = 0.0

    def best_plan(self) -> CapacityPlan | None:
        """Return the run's best plan, or None."""
        if self._run.best is None:
            return None
        plan, _ = self._run.best
        assert isinstance(plan, CapacityPlan)
        return plan

    def best_assignment(self) -> Assignment | None:
        """Return the channels and gateways of the run's best plan, or None."""
        plan = self.best_plan()
        return None if plan is None else assignment_of(self._data, plan)

    def reserve_time(self, seconds: float) -> None:
        """Keep at least this much time for routing the last assignment, within a limit."""
        affordable = min(seconds, _MAX_RESERVE_SHARE * self._run.clock.remaining)
        self.reserved_seconds = max(self.reserved_seconds, affordable)

    def clock_before_reserve(self) -> Clock:
        """Return a clock that ends when only the reserved time is left."""
        return self._run.clock.portion(reserve=self.reserved_seconds)

    def offer_if_better(self, assignment: Assignment) -> None:
        """Route and offer an assignment. If there is a plan already, ask the fitness LP first."""
        if self._run.best is not None:
            clock = self._run.clock.portion(_FITNESS_SHARE)
            try:
                value = Fitness(self._data, clock)(assignment)
            except OutOfTimeError:
                value = INFEASIBLE
            self.reserve_time(RESERVE_PER_FITNESS_LP * clock.elapsed)
            if not improves_on(value, self._run.objective or 0.0):
                return
        self.route_and_offer(assignment)

    def route_and_offer(self, assignment: Assignment, usable: Bools | None = None) -> bool:
        """Offer an assignment's plan, and return whether it could meet the lower demands."""
        assignment = _drop_unconnected_radios(self._data, assignment)
        stopwatch = self._run.clock.portion()
        plan = route_and_offer(self._data, assignment, self._run, usable)
        self.reserve_time(_RESERVE_PER_ROUTING * stopwatch.elapsed)
        if plan is not None and plan is self.best_plan():
            self._last_routed_plan = plan
        return plan is not None

    def reroute_best_plan(self) -> None:
        """Route the best assignment with the Pyomo model, if its plan came from the fitness LP.

        The fitness LP breaks no ties. So its plans may take detours, and with the fair objective
        they do not spend spare airtime on throughput.
        """
        plan = self.best_plan()
        if plan is None or plan is self._last_routed_plan:
            return
        self._run.stage = "routing"
        try:
            self.route_and_offer(assignment_of(self._data, plan))
        except OutOfTimeError:
            if self._data.fair:
                self._run.notes.append(
                    "the time was too short to use the spare airtime for more throughput"
                )


def _drop_unconnected_radios(data: CapacityData, assignment: Assignment) -> Assignment:
    """Remove each radio that reaches no neighbour, unless it is fixed or its router's last."""
    has_live_link = data.sum_at_routers(data.live_links(assignment.tuned)) > 0
    tuned = data.fixed_channels | has_live_link
    without_channel = ~tuned.any(axis=1)
    tuned[without_channel, assignment.tuned[without_channel].argmax(axis=1)] = True
    return Assignment(tuned=tuned, gateways=assignment.gateways)
