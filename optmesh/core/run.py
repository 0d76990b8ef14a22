"""One run of a method: its clock, its random numbers, and the best that it has so far."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError
from optmesh.base.errors import raise_if_rejected
from optmesh.core.result import beats_bound, is_better, relative_gap, status_of_plan
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Plan, kind_of
from optmesh.problems.verdict import Verdict, round_significant

# Methods stop at this gap. It is well inside the gap that a result calls optimal.
CLOSED_GAP = 1e-6
# The note of a method without a bound whose work the time limit has cut short.
UNFINISHED = "the time was too short for this method to finish"

Task = Callable[[Clock], None]


class NoPlanError(Exception):
    """The method ended without a plan. The message says why, in the user's terms."""


class InfeasibleError(NoPlanError):
    """It is proven that no plan exists."""


class Run:
    """The only way from a method to a result, so no plan gets there unchecked."""

    def __init__(self, instance: Instance, seed: int, clock: Clock, cores: int = 1) -> None:
        self._instance = instance
        self._kind = kind_of(instance)
        self._limit = clock.remaining
        self._lock = threading.RLock()
        self.wall = Clock()
        self.cores = 1 if clock.meter else cores  # Threads would make the steps differ.
        self._refuted = False
        self.clock = clock
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.stage = "starting"
        self.best: tuple[Plan, Verdict] | None = None
        self.bound: float | None = None
        self.reached: float | None = None  # The best objective, perhaps not yet made a plan.
        self.steps: list[dict[str, float | None]] = []
        self.notes: list[str] = []
        # What the method knows beyond its plan: figures, and columns for the plan's tables.
        self.metrics: dict[str, float] = {}
        self.details: dict[str, list[dict[str, Any]]] = {}

    @property
    def objective(self) -> float | None:
        """The checker's value for the best plan."""
        return self.best[1].objective if self.best else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def solved(self) -> bool:
        gap = self.gap
        return gap is not None and gap <= CLOSED_GAP

    def offer(self, plan: Plan) -> None:
        """Check a plan, and keep it unless an earlier one is better."""
        verdict = self._kind.check(self._instance, plan)
        raise_if_rejected(verdict.violations)
        assert verdict.objective is not None
        with self._lock:
            best = self.objective
            level = (relative_gap(best, verdict.objective) or 0) < 1e-8  # But for rounding.
            if best is None or level or is_better(self._kind.sense, verdict.objective, best):
                self.best = plan, verdict
                self._reconcile()
                self.record(verdict.objective)

    def prove(self, bound: float | None) -> None:
        """Keep a bound that is valid for the whole problem, if it is the tightest so far."""
        with self._lock:
            if bound is None or self._refuted:
                return
            bound = round_significant(bound)
            if self.bound is None or is_better(self._kind.sense, self.bound, bound):
                self.bound = bound
                self._reconcile()
                self.record()

    def record(self, objective: float | None = None, **columns: float) -> None:
        """Add a row to the history if it has columns of the method's own, or news."""
        with self._lock:
            if objective is not None:
                objective = round_significant(objective)
                if self.reached is None or is_better(self._kind.sense, objective, self.reached):
                    self.reached = objective
            last = self.steps[-1] if self.steps else {}
            known = last.get("objective") is None, last.get("bound")
            moved = (relative_gap(last.get("objective"), self.reached) or 0) > CLOSED_GAP
            if columns or moved or known != (self.reached is None, self.bound):
                seconds = round(self.wall.elapsed, 4)
                columns = {
                    key: v if isinstance(v, int) else round_significant(v)
                    for key, v in columns.items()
                }
                self.steps.append(
                    {"seconds": seconds, "objective": self.reached, "bound": self.bound, **columns}
                )

    def finishing_clock(self) -> Clock:
        """Time to turn what was found into a plan, even after the limit or a Ctrl-C."""
        pressing = self.best is None or self.clock.stopped()
        grace = max(2.0, 0.1 * self._limit) if pressing else 0.05 * self._limit
        end = self.clock.remaining or min(0.0, self._limit - self.clock.elapsed) * (not pressing)
        return Clock(end + grace, meter=self.clock.meter)

    @contextmanager
    def restricted_to(self, instance: Instance) -> Iterator["Run"]:
        """A run on a part of the instance. Its best plan counts for this one, but not its bound."""
        inner = Run(instance, self.seed, self.clock)
        try:
            yield inner
        finally:
            if inner.best:
                self.offer(inner.best[0])
                self.notes += [UNFINISHED] * (status_of_plan(inner.gap) != "optimal")

    def run_in_parallel(self, search: Task, bound: Task, clock: Clock) -> None:
        """Run two tasks on a core each. They must share no random numbers."""
        failed = threading.Event()
        shared = clock.until(failed.is_set)

        def guarded(task: Task) -> None:
            try:
                with suppress(OutOfTimeError):
                    task(shared)
            except BaseException:
                failed.set()
                raise

        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(guarded, bound)
            guarded(search)
            guarded(lambda _: beside.result())

    def _reconcile(self) -> None:
        objective, sense = self.objective, self._kind.sense
        if objective is None or self.bound is None:
            return
        if beats_bound(sense, objective, self.bound):
            self.notes.append(
                f"no bound is given: a checked plan of {objective:g} beats the bound of "
                f"{self.bound:g} that the method reported, so its bounds cannot be trusted"
            )
            self._refuted, self.bound = True, None
            self.steps = [{**step, "bound": None} for step in self.steps]
        elif is_better(sense, objective, self.bound):
            self.bound = objective
