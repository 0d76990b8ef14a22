"""The path that auto and exact share: first plans, the search, bounds, and the MILP."""

import math
from contextlib import suppress

from optmesh.base.arrays import Bools
from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import InputError, NotApplicableError
from optmesh.core.result import BOUND_SLACK, OPTIMAL_GAP
from optmesh.core.run import InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.external_solver import HIGHS
from optmesh.formulations.backend.solve import SolveOutcome, solve_model
from optmesh.formulations.capacity.fitness import INFEASIBLE, Fitness
from optmesh.formulations.capacity.joint import chosen_assignment, joint_model, warm_start
from optmesh.heuristics.capacity.common import common_channel, offer_routed
from optmesh.heuristics.capacity.current import named_as_today, todays_plan
from optmesh.heuristics.capacity.search import Search
from optmesh.heuristics.capacity.starts import (
    first_gateways,
    lower_demands_only,
    on_one_channel,
    on_trees,
)
from optmesh.network.model import has_current_channels
from optmesh.problems.capacity.data import Assignment, CapacityData, data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance
from optmesh.solving.capacity.bounds import Bounds
from optmesh.solving.strategy import Strategy

# Once an instance is proven infeasible, saying by how much is worth this many seconds.
_EXPLAINING_SECONDS = 10.0
# With more links than this, the first plan routes on trees alone, so that there is one at once.
_MANY_LINKS = 1000
# How much longer the Pyomo model takes to make a plan than the quick LP takes to give a value.
_ROUTING_PER_FITNESS = 20
_SPREAD_FOR_OTHERS = 100_000
_MILP_PAIRS_PER_SECOND = 30  # Of link and channel. Past this, the MILP adds nothing to auto.


class Optimizer:
    """Works on one instance. The run holds the best plan and bound at every moment."""

    def __init__(self, instance: Instance, run: Run, strategy: Strategy) -> None:
        self._instance, self._data = instance, data_of(instance)
        self._run, self._strategy = run, strategy
        self._has_today = has_current_channels(instance.network)
        self._reserve = 0.0  # Seconds to keep back for routing the last assignment.
        self._search = Search(self._data, run)
        self._routed: object = None  # The last plan that the Pyomo model made.
        self._bounds = Bounds(self._data, run, self._search.promising)

    def optimize(self) -> None:
        if self._strategy.solver != HIGHS and self._data.spread > _SPREAD_FOR_OTHERS:
            raise InputError(
                f"rates and demands that span a factor above {_SPREAD_FOR_OTHERS:,} are beyond "
                "the default tolerances of other solvers; leave the option solver out"
            )
        today = self._offer_todays_plan()
        self._start()
        if self._run.best is None and self._strategy.search:
            self._bounds.relax(self._run.clock)
            if self._bounds.possible:
                self._search.go_on(self._run.clock.portion(0.2), patience=2)
        if self._run.best is None:
            self._meet_lower_demands()
        with suppress(OutOfTimeError):
            self._improve()
        self._break_ties()
        if (
            self._has_today
            and self._run.best
            and isinstance(best := self._run.best[0], CapacityPlan)
        ):
            # Of equal plans the last counts, so nothing is retuned for no gain.
            for plan in named_as_today(self._data, best), *today:
                self._run.offer(plan)

    def _offer_todays_plan(self) -> list[CapacityPlan]:
        with suppress(NotApplicableError, NoPlanError, OutOfTimeError):
            if self._has_today:
                self._run.offer(plan := todays_plan(self._data, self._run.clock.portion(0.3)))
                return [plan]
        return []

    def _start(self) -> None:
        run, data = self._run, self._data
        run.prove(data.counting_bound)
        run.stage = "first plans"
        gateways, large = first_gateways(data), len(data.mesh.links) > _MANY_LINKS
        if self._strategy.search:
            if large:
                self._offer(*on_trees(data, gateways, run.rng))
            self._search.go_on(run.clock.portion(0.9), rounds=1)
            if (
                routing := _ROUTING_PER_FITNESS * self._search.lp_seconds
            ) < run.clock.remaining / 2:
                self._keep_back(routing)
        if not run.solved and not (large and self._search.best):
            self._consider(common_channel(data, gateways))

    def _improve(self) -> None:
        run = self._run
        if run.solved:
            return
        if run.best and not self._strategy.exact and run.cores > 1:
            run.run_in_parallel(self._search.go_on, self._bound, self._searching(run.clock))
        elif run.best and not self._strategy.exact:
            self._in_turn(0.5, patience=12)
        elif run.best and self._strategy.search:
            self._in_turn(0.1, patience=6)
        else:
            self._solve_milp(self._searching(run.clock))

    def _in_turn(self, share: float, patience: int) -> None:
        run = self._run
        self._bounds.relax(run.clock)
        run.stage = "searching"
        self._search.go_on(self._searching(run.clock).portion(share), patience)
        with suppress(OutOfTimeError):
            self._bound(self._searching(run.clock))
        if not self._strategy.exact:
            self._search.go_on(self._searching(run.clock))

    def _searching(self, clock: Clock) -> Clock:
        """With time kept back for the last plan."""
        return clock.portion(reserve=self._reserve)

    def _keep_back(self, seconds: float) -> None:
        self._reserve = max(self._reserve, min(seconds, 0.25 * self._run.clock.remaining))

    def _break_ties(self) -> None:
        """The search's own plans spend no spare airtime on throughput, and may run detours."""
        run, best = self._run, self._best(self._data)
        if best and run.best and run.best[0] is not self._routed:
            run.stage = "routing"
            try:
                self._offer(best)
            except OutOfTimeError:
                run.notes += ["the time was too short to hand out spare airtime"] * self._data.fair

    def _bound(self, clock: Clock) -> None:
        run, data = self._run, self._data
        clock = clock.until(lambda: run.solved)
        self._bounds.relax(clock)
        pairs = len(data.mesh.links) * len(data.channels)
        small = pairs <= _MILP_PAIRS_PER_SECOND * min(max(clock.remaining, 10), 100)
        milp = small or self._strategy.exact
        regions = clock.portion(0.3 if self._strategy.exact else 0.6 if milp else 1.0)
        self._bounds.by_regions(lambda: self._search.best or self._best(data), regions)
        if milp and not run.solved:
            self._solve_milp(clock)

    def _solve_milp(self, clock: Clock) -> None:
        run, data = self._run, self._data

        def report(outcome: SolveOutcome) -> None:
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
        if outcome.termination == "infeasible" and run.best is None:
            raise InfeasibleError("the lower demands cannot be met, if only by a hair")
        if outcome.termination != "stopped" and (run.gap or 0) > OPTIMAL_GAP:
            run.notes.append(
                "the solver ended without closing the gap, so more time will not help; "
                f"rates and demands span a factor of {data.spread:.3g}, which limits its accuracy"
            )

    def _meet_lower_demands(self) -> None:
        """One channel did not serve: find what does, or say how far short all plans fall."""
        run, data = self._run, self._data
        if (
            self._bounds.possible
            and data.place_gateways
            and len(data.channels) > 1
            and not data.restricted
        ):
            run.stage = "placing gateways on one channel"
            easier = self._beside(on_one_channel(self._instance), run.clock.portion(0.3))
            with suppress(NoPlanError, OutOfTimeError):
                easier._start()
                easier._solve_milp(easier._run.clock)
            if self._adopt(easier):
                return
        run.stage = "meeting the lower demands"
        seconds = run.clock.remaining if self._bounds.possible else _EXPLAINING_SECONDS
        easier = self._beside(lower_demands_only(self._instance), run.clock.portion(most=seconds))
        easier.optimize()
        if self._adopt(easier):
            return
        met, most = easier._run.objective or 0.0, easier._run.bound
        if most is not None and most < 1 - BOUND_SLACK:
            raise InfeasibleError(_shortfall(met, most))
        if not self._bounds.possible:
            raise InfeasibleError(f"the lower demands cannot be met; a plan meets {_percent(met)}")
        if run.clock.remaining <= self._reserve:
            raise NoPlanError(
                f"the best plan found in the time meets {_percent(met)} of the lower demands, "
                "and none is proven impossible; allow more time, or reduce the lower demands"
            )

    def _beside(self, instance: Instance, clock: Clock) -> "Optimizer":
        """An optimizer for a related instance, whose bounds are not this one's."""
        return Optimizer(
            instance, Run(instance, self._run.seed, clock, self._run.cores), self._strategy
        )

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
            self._keep_back(_ROUTING_PER_FITNESS * clock.elapsed)
            if not self._is_better(value):
                return
        self._offer(assignment)

    def _is_better(self, value: float) -> bool:
        return value > (self._run.objective or 0.0) * (1 + 1e-9)

    def _offer(self, assignment: Assignment, usable: Bools | None = None) -> bool:
        """Offer the assignment's plan, without the radios that no neighbour hears."""
        data = self._data
        heard = data.fixed | (data.sum_at_routers(data.live_links(assignment.tuned)) > 0)
        alone = ~heard.any(axis=1)
        heard[alone, assignment.tuned[alone].argmax(axis=1)] = True
        watch, before = self._run.clock.portion(), self._run.best
        feasible = offer_routed(data, Assignment(heard, assignment.gateways), self._run, usable)
        self._keep_back(2 * watch.elapsed)
        self._routed = (
            self._run.best[0] if self._run.best and self._run.best is not before else self._routed
        )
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
