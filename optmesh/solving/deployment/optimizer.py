"""The optimizer behind ``auto`` and ``exact``: it shares the time and the cores among the islands.

Every island first gets a short search. Then the islands that are still open get rounds of their
MILP, the smallest first, so that the time which they do not need passes to the larger ones. A core
that has no MILP to solve searches where the gap is largest. At the end, each island's plan is
replaced by an equally good one with as few changes as possible.
"""

import math
import threading
from collections.abc import Callable
from functools import partial

from optmesh.base.clock import Clock
from optmesh.base.errors import format_count, join_names
from optmesh.base.limits import MAX_MODEL_TERMS
from optmesh.core.result import beats_bound
from optmesh.core.run import InfeasibleError, Run
from optmesh.formulations.deployment.joint import model_size
from optmesh.heuristics.deployment.search import Search
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.islands import (
    combine_values,
    independent_parts,
    join_outcomes,
    part_numbers,
)
from optmesh.problems.deployment.outcome import build_plan, outcome_of
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.setup import read_setup
from optmesh.solving.deployment.effort import lessen_effort
from optmesh.solving.deployment.island import Island
from optmesh.solving.deployment.lagrangian import lagrangian_bounds
from optmesh.solving.deployment.meshes import make_prover
from optmesh.solving.deployment.prover import Prover
from optmesh.solving.strategy import Strategy

# ``auto`` builds no MILP above this size. It would not get past the root in any usual time limit.
_MAX_AUTO_MODEL_SIZE = 400_000

# Shares of the run's time: for the Lagrangian bound, for the first searches of all islands, and
# kept back for the final search for fewer changes.
_LAGRANGIAN_SHARE = 0.05
_FIRST_SEARCH_SHARE = 0.25
_LEAST_EFFORT_SHARE = 0.05
# That bound gets at most this time per router and link, since a tiny MILP is solved sooner.
_LAGRANGIAN_SECONDS = 0.002
# A first search, and a later one on an island that has a MILP, get at most this time per decision.
_FIRST_SEARCH_SECONDS = 0.01
_LATER_SEARCH_SECONDS = 0.1
# If no core is free to search, ``auto`` gives only this share of an island's time to the MILP.
_MILP_SHARE = 0.7
# However many islands wait, a round gets this time, since a shorter one would mostly be lost.
_MIN_MILP_SECONDS = 0.5
# The solver cannot resume, so a round that ran out of time is repeated only with this many times as
# much.
_RETRY_FACTOR = 2.0
# The work of starting a search and valuing its plan. With it, even idle rounds reach a work limit.
_WORK_PER_SEARCH = 3e-3
# A thread without work looks at its clock this often.
_IDLE_SECONDS = 0.05

Job = Callable[[], None]


class Optimizer:
    """Improves the plans and the bounds of all islands of a network, and reports them to a run."""

    def __init__(self, data: DeploymentData, run: Run, strategy: Strategy) -> None:
        self._data = data
        self._run = run
        self._strategy = strategy
        self._changed = threading.Condition()  # Its lock guards the islands and the run's stage.
        max_size = MAX_MODEL_TERMS if strategy.exact else _MAX_AUTO_MODEL_SIZE
        islands = [
            Island(part, make_prover(part.data, strategy.solver, max_size), run.seed)
            for part in independent_parts(data)
        ]
        self._islands = sorted(islands, key=lambda island: island.size)
        self._parts = [island.part for island in self._islands]
        self._total_size = sum(island.size for island in islands)
        self._first_search_seconds = _FIRST_SEARCH_SHARE * run.clock.remaining * run.cores

    def optimize(self) -> None:
        """Work until every island is solved or the time is up."""
        run = self._run
        self._start_from_offered_plan()
        self._offer_plan()
        self._find_lagrangian_bounds()
        try:
            run.run_on_all_cores(self._improve, run.clock.portion(1 - _LEAST_EFFORT_SHARE))
        finally:
            self._offer_plan()
        if run.best is None:
            run.clock.check()
            return
        lessen_effort(self._islands, run)
        self._offer_plan()

    def _start_from_offered_plan(self) -> None:
        """Give the islands the run's plan, if the caller has offered one beforehand."""
        if self._run.best is None:
            return
        plan, _verdict = self._run.best
        assert isinstance(plan, DeploymentPlan)
        setup = read_setup(self._data, plan.channels, plan.purchases)
        for island in self._islands:
            island.keep_if_better(outcome_of(island.data, island.part.extract(setup)))

    # Reporting to the run

    def _offer_plan(self) -> None:
        outcomes = [(each.part, each.best) for each in self._islands if each.best is not None]
        if len(outcomes) == len(self._islands):
            self._run.offer(build_plan(self._data, join_outcomes(self._data, outcomes)))

    def _report_progress(self) -> None:
        """Pass the bound on to the run, and decide which islands are still open."""
        run, islands = self._run, self._islands
        value = combine_values(self._data, self._parts, [island.value for island in islands])
        bound = combine_values(
            self._data, self._parts, [max(island.bound, island.value) for island in islands]
        )
        if value > 0:
            run.record(value)
        run.prove(bound)
        for island in islands:
            # The smallest share gains nothing from an island that is above the whole's bound.
            enough = bound if self._data.fair else island.bound
            island.is_open = not island.is_settled and not island.reaches(enough)
        still_open = sum(island.is_open for island in islands)
        run.stage = "searching and proving"
        if len(islands) > 1:
            run.stage = f"{still_open:,} of {format_count(len(islands), 'island')} open"

    def _find_lagrangian_bounds(self) -> None:
        self._run.stage = "bounding"
        island_of = part_numbers(self._data, self._parts)
        most_seconds = _LAGRANGIAN_SECONDS * self._total_size
        clock = self._run.clock.portion(_LAGRANGIAN_SHARE, at_most=most_seconds)
        bounds = lagrangian_bounds(self._data, island_of, clock)
        for island, bound in zip(self._islands, bounds.tolist(), strict=True):
            island.bound = min(island.bound, bound)
        self._report_progress()

    # Sharing out the work

    def _improve(self, clock: Clock) -> None:
        """Do one job after another. Each core runs this."""
        while (job := self._wait_for_job(clock)) is not None:
            job()

    def _wait_for_job(self, clock: Clock) -> Job | None:
        """Return the most useful job that is free, or None if no more will come."""
        with self._changed:
            while not clock.expired:
                still_open = [island for island in self._islands if island.is_open]
                job = (
                    self._first_search_job(still_open, clock)
                    or self._proof_job(still_open, clock)
                    or self._later_search_job(still_open, clock)
                )
                is_anyone_busy = any(
                    island.is_being_searched or island.is_being_proven for island in still_open
                )
                if job is not None or not is_anyone_busy:
                    return job
                self._changed.wait(_IDLE_SECONDS)
        return None

    def _awaits_first_search(self, island: Island) -> bool:
        return self._strategy.search and island.search_rounds == 0

    def _first_search_job(self, still_open: list[Island], clock: Clock) -> Job | None:
        for island in reversed(still_open):
            if self._awaits_first_search(island) and not island.is_being_searched:
                seconds = min(
                    self._first_search_seconds * island.size / self._total_size,
                    _FIRST_SEARCH_SECONDS * island.decision_count,
                )
                return self._search_job(island, clock.portion(at_most=seconds))
        return None

    def _proof_job(self, still_open: list[Island], clock: Clock) -> Job | None:
        cores = self._run.cores
        share = min(1.0, cores / max(1, len(still_open)))
        if len(still_open) >= cores and not self._strategy.exact:
            share *= _MILP_SHARE
        seconds = min(clock.remaining, max(share * clock.remaining, _MIN_MILP_SECONDS))
        for island in still_open:
            is_free = not island.is_being_proven and not self._awaits_first_search(island)
            has_time = seconds > _RETRY_FACTOR * island.too_short_seconds
            if island.prover is not None and is_free and has_time:
                island.is_being_proven = True
                return partial(self._prove, island, island.prover, clock.portion(at_most=seconds))
        return None

    def _later_search_job(self, still_open: list[Island], clock: Clock) -> Job | None:
        free = [island for island in still_open if not island.is_being_searched]
        if not free or not self._strategy.search:
            return None
        island = max(free, key=lambda each: each.weighted_gap / (1 + each.search_rounds))
        share = min(1.0, self._run.cores * island.size / sum(each.size for each in still_open))
        seconds = math.inf
        if model_size(island.data) <= _MAX_AUTO_MODEL_SIZE:
            seconds = _LATER_SEARCH_SECONDS * island.decision_count
        return self._search_job(island, clock.portion(share, at_most=seconds))

    def _search_job(self, island: Island, clock: Clock) -> Job:
        island.is_being_searched = True
        return partial(self._search, island, clock)

    # The jobs

    def _search(self, island: Island, clock: Clock) -> None:
        if island.search is None:
            island.search = Search(island.data, island.seed)
        search = island.search
        best = island.best
        if best is not None and best is not search.best:
            search.adopt(best.setup)
        clock.spend(_WORK_PER_SEARCH)
        search.improve(clock.until(lambda: not island.is_open))
        with self._changed:
            island.keep_if_better(search.best)
            island.search_rounds += 1
            island.is_being_searched = False
            self._finish_job(island)

    def _prove(self, island: Island, prover: Prover, clock: Clock) -> None:
        result = prover.solve_round(island.best, clock.until(lambda: not island.is_open))
        with self._changed:
            if result.is_infeasible and island.best is None:
                raise InfeasibleError(self._describe_infeasible(island))
            self._run.note_failure(island.take_round(result, clock.elapsed))
            island.is_being_proven = False
            self._finish_job(island)

    def _finish_job(self, island: Island) -> None:
        if beats_bound("max", island.value, island.bound):
            self._run.withdraw_bounds(island.value, island.bound)
        self._report_progress()
        self._changed.notify_all()

    def _describe_infeasible(self, island: Island) -> str:
        problem = self._data.problem
        rules = ["connects every router to a gateway"]
        if problem.keep_backup_paths:
            rules.append("keeps the backup paths")
        if problem.max_changes is not None:
            rules.append(f"stays within max_changes of {problem.max_changes}")
        if island.data.has_prices:
            rules.append(f"stays within the budget of {problem.budget:g}")
        routers = join_names([repr(router) for router in island.data.ids])
        return f"no choice of allowed channels {' and '.join(rules)}, among the routers {routers}"
