"""The path that auto and exact share: a first plan, a bound, local search, and the MILP."""

import math
from contextlib import suppress
from dataclasses import dataclass

from optmesh.arrays import Flags
from optmesh.clock import Clock, OutOfTimeError
from optmesh.errors import InputError
from optmesh.formulations.capacity_fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity_joint import chosen_assignment, joint_model, warm_start
from optmesh.formulations.capacity_relaxation import relaxed_model
from optmesh.formulations.capacity_traffic import chosen_gateways
from optmesh.formulations.outside import HIGHS
from optmesh.formulations.solvers import Outcome, solve_model
from optmesh.heuristics.capacity.common import common_channel, offer_routed
from optmesh.heuristics.capacity.local_search import anneal
from optmesh.heuristics.capacity.starts import (
    first_gateways,
    lower_demands_only,
    on_one_channel,
    on_trees,
)
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance
from optmesh.result import BOUND_SLACK, OPTIMAL_GAP
from optmesh.run import InfeasibleError, NoPlanError, Run

# Once an instance is proven infeasible, saying by how much is worth this many seconds.
_EXPLAINING_SECONDS = 10.0
# With more links than this, the first plan routes on trees alone, so that there is one at once.
_MANY_LINKS = 1000
# How much longer the Pyomo model takes to make a plan than the quick LP takes to give a value.
_ROUTING_PER_FITNESS = 20
_SPREAD_FOR_OTHERS = 100_000


@dataclass(frozen=True)
class Strategy:
    search_share: float  # Of the time; 0 leaves out the search and the relaxation.
    patience: float  # Fruitless coolings before the search ends early.
    milp: bool
    solver: str = HIGHS


class Optimizer:
    """Works on one instance. The run holds the best plan and bound at every moment."""

    def __init__(self, instance: Instance, run: Run, strategy: Strategy) -> None:
        self._instance, self._data = instance, data_of(instance)
        self._run, self._strategy = run, strategy
        self._reserve = 0.0  # Seconds to keep back for routing the last assignment.
        self._possible = True

    def optimize(self) -> None:
        if self._strategy.solver != HIGHS and self._data.spread > _SPREAD_FOR_OTHERS:
            raise InputError(
                f"rates and demands that span a factor above {_SPREAD_FOR_OTHERS:,} are beyond "
                "the default tolerances of other solvers; leave the option solver out"
            )
        self._start()
        if self._run.best is None:
            self._meet_lower_demands()
        self._improve()

    def _start(self) -> None:
        run, data = self._run, self._data
        run.prove(data.most_share if data.fair else float(data.most_traffic.sum()))
        run.stage = "first plans"
        gateways = first_gateways(data)
        if self._strategy.search_share:
            trees, usable = on_trees(data, gateways, run.rng)
            self._offer(trees, usable if len(usable) > _MANY_LINKS else None)
        self._consider(common_channel(data, gateways))
        if self._strategy.search_share and not run.solved:
            self._relax()

    def _improve(self) -> None:
        run, strategy = self._run, self._strategy
        if (start := self._best(self._data)) and strategy.search_share and not run.solved:
            run.stage = "local search"
            clock = run.clock.portion(strategy.search_share, self._reserve)
            found, value = anneal(self._data, start, run, clock, strategy.patience)
            if self._is_better(value):
                self._offer(found)
        if (strategy.milp or run.best is None) and not run.solved:
            self._solve_milp()

    def _relax(self) -> None:
        run, data = self._run, self._data
        run.stage = "bound from the relaxation"
        clock = run.clock.portion(0.25 if data.total_radios or data.place_gateways else 0.7)
        try:
            model = relaxed_model(data, clock)
        except OutOfTimeError:
            return
        outcome = solve_model(model, clock)
        run.prove(outcome.bound)
        self._possible = outcome.ending != "infeasible"
        if data.place_gateways and outcome.objective is not None:
            self._consider(common_channel(data, chosen_gateways(model)))

    def _solve_milp(self) -> None:
        run, data = self._run, self._data
        clock = run.clock.portion(reserve=self._reserve)

        def report(outcome: Outcome) -> None:
            run.record(outcome.objective)
            run.prove(outcome.bound)

        run.stage = "building the MILP"
        try:
            model = joint_model(data, clock)
        except OutOfTimeError:
            return
        if start := self._best(self._data):
            warm_start(model, data, start)
        run.stage = "MILP"
        outcome = solve_model(model, clock, self._strategy.solver, report)
        if outcome.objective is not None:
            self._offer(chosen_assignment(model, data))
        run.prove(outcome.bound)
        if outcome.ending == "infeasible" and run.best is None:
            raise InfeasibleError("the lower demands cannot be met, if only by a hair")
        if outcome.ending != "stopped" and (run.gap or 0) > OPTIMAL_GAP:
            run.notes.append(
                "the solver ended without closing the gap, so more time will not help; "
                f"rates and demands span a factor of {data.spread:.3g}, which limits its accuracy"
            )

    def _meet_lower_demands(self) -> None:
        """One channel did not serve: find what does, or say how far short all plans fall."""
        run, data = self._run, self._data
        if self._possible and data.place_gateways and len(data.channels) > 1:
            run.stage = "placing gateways on one channel"
            easier = self._beside(on_one_channel(self._instance), run.clock.portion(0.3))
            with suppress(NoPlanError, OutOfTimeError):
                easier._start()
                easier._solve_milp()
            if self._adopt(easier):
                return
        run.stage = "meeting the lower demands"
        seconds = run.clock.remaining if self._possible else _EXPLAINING_SECONDS
        clock = Clock(min(seconds, run.clock.remaining), run.clock.stopped)
        easier = self._beside(lower_demands_only(self._instance), clock)
        easier.optimize()
        if self._adopt(easier):
            return
        met, most = easier._run.objective or 0.0, easier._run.bound
        if most is not None and most < 1 - BOUND_SLACK:
            raise InfeasibleError(_shortfall(met, most))
        if not self._possible:
            raise InfeasibleError(f"the lower demands cannot be met; a plan meets {_percent(met)}")
        if run.clock.remaining <= self._reserve or not self._strategy.milp:
            raise NoPlanError(
                f"the best plan found in the time meets {_percent(met)} of the lower demands, "
                "and none is proven impossible; allow more time, or reduce the lower demands"
            )

    def _beside(self, instance: Instance, clock: Clock) -> "Optimizer":
        """An optimizer for a related instance, whose bounds are not this one's."""
        return Optimizer(instance, Run(instance, self._run.rng, clock), self._strategy)

    def _adopt(self, other: "Optimizer") -> bool:
        return (found := other._best(self._data)) is not None and self._offer(found)

    def _best(self, data: CapacityData) -> Assignment | None:
        if self._run.best is None:
            return None
        plan = self._run.best[0]
        assert isinstance(plan, CapacityPlan)
        usage = Usage(data, plan)
        return Assignment(usage.tuned, usage.gateways)

    def _consider(self, assignment: Assignment) -> None:
        """Offer an assignment unless the quick LP shows that it is no better, or takes too long."""
        if self._run.best is not None:
            clock = self._run.clock.portion(0.25)
            try:
                value = Fitness(self._data, clock)(assignment)
            except OutOfTimeError:
                value = INFEASIBLE
            self._reserve = max(self._reserve, _ROUTING_PER_FITNESS * clock.elapsed)
            if not self._is_better(value):
                return
        self._offer(assignment)

    def _is_better(self, value: float) -> bool:
        return value > (self._run.objective or 0.0) * (1 + 1e-9)

    def _offer(self, assignment: Assignment, usable: Flags | None = None) -> bool:
        """Offer the assignment's plan, without the radios that no neighbour hears."""
        data = self._data
        heard = data.sum_at_routers(data.live_links(assignment.tuned)) > 0
        alone = ~heard.any(axis=1)
        heard[alone, assignment.tuned[alone].argmax(axis=1)] = True
        watch = Clock()
        feasible = offer_routed(data, Assignment(heard, assignment.gateways), self._run, usable)
        self._reserve = max(self._reserve, 2 * watch.elapsed)
        return feasible


def _shortfall(met: float, most: float) -> str:
    if most - met <= OPTIMAL_GAP * most:
        share = f"the best plan gives every router {_percent(met)} of them"
    else:
        share = f"a plan gives every router {_percent(met)} of them, and none more than {most:.2%}"
    advice = "reduce them, or add radios, channels or gateways"
    return f"the lower demands cannot be met: {share}; {advice}"


def _percent(share: float) -> str:
    """Rounded down, so that demands scaled by it can be met."""
    return f"{math.floor(share * 10_000 + 1e-6) / 100:g}%"
