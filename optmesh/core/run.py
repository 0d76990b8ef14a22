"""``Run``: what a method works with, and what it reports its plans and bounds to."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from optmesh.base.clock import Clock, OutOfTimeError, SolverFailedError
from optmesh.base.errors import raise_if_rejected
from optmesh.core.result import (
    beats_bound,
    is_better,
    relative_gap,
    settle_at_zero,
    status_of_plan,
)
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import TIE_GAP, Plan, kind_of
from optmesh.problems.verdict import Verdict, round_significant

# Methods stop at this relative gap. It is well inside the gap at which a result is called optimal.
CLOSED_GAP = 1e-6
# A method that proves no bound adds this note if the time limit has cut its work short.
UNFINISHED = "the time was too short for this method to finish"

# Two objectives with a smaller relative gap than this differ only by rounding.
_ROUNDING_GAP = 1e-8

# The extra time that ``finishing_clock`` gives, as shares of the run's limit and in seconds.
_GRACE_SHARE = 0.05
_URGENT_GRACE_SHARE = 0.1
_MIN_URGENT_GRACE_SECONDS = 2.0

# A part of a method that works until the clock which it is given expires.
Task = Callable[[Clock], None]


class NoPlanError(Exception):
    """A method raises this to end without a plan. The message tells the user why."""


class InfeasibleError(NoPlanError):
    """A method raises this when it has proven that the instance has no plan at all."""


class Run:
    """One run of a method on an instance: its clock, its random numbers, and its best findings.

    A method returns nothing. It hands each plan to ``offer``, which runs the checker, and each
    bound to ``prove``. When the method ends, ``solve`` makes the result from the run. So no plan
    can reach a result unchecked, and whatever was offered survives a time limit or Ctrl-C::

        def random_search(instance: Instance, options: Record, run: Run) -> None:
            run.prove(simple_bound(instance))
            run.stage = "searching"
            while not run.clock.expired and not run.solved:
                run.offer(random_plan(instance, run.rng))

    A method may end by returning, by letting ``OutOfTimeError`` escape, or by raising
    ``NoPlanError`` or ``InfeasibleError``. Several threads may call ``offer``, ``prove`` and
    ``record`` at once.

    Attributes
    ----------
    clock
        The time limit or work limit. It also expires on Ctrl-C.
    seed, rng
        The user's seed, and a NumPy generator made from it. A method takes all of its random
        numbers from these, so that a seed repeats the run.
    cores
        The number of cores that the method may use. See ``run_in_parallel``.
    stage
        A few words on what the method is doing, which it may set for the progress line.
    notes
        Remarks for the result's ``notes``, to which the method may append. Each is in lower case
        and has no final full stop.
    metrics
        Figures that the method adds to the checker's metrics, by name.
    details
        Columns that the method adds to the result's tables. Under the name of a table, it holds
        rows as dicts. A row is matched to the table by the columns that both have.
    best
        The best plan so far with the checker's verdict on it, or None. Only ``offer`` sets it.
    bound
        The tightest bound so far, or None. Methods set it through ``prove``.
    conditional_bound, condition
        The tightest bound so far that holds only for some plans, and the words that describe those
        plans, or None for both. Methods set them through ``prove_conditional``.
    best_reported
        The best objective that was offered or recorded. It may be ahead of ``objective``, because
        a method can record a value before it builds the plan.
    steps
        The rows of the result's history. Methods add to them through ``record``.
    wall_clock
        The real time since the start, even under a work limit.
    """

    def __init__(self, instance: Instance, seed: int, clock: Clock, cores: int = 1) -> None:
        self._instance = instance
        self._kind = kind_of(instance)
        self._limit = clock.remaining
        self._lock = threading.RLock()
        self._top_objective: float | None = None  # Only a kind with a tie-break uses it.
        self._bound_was_refuted = False
        self._conditional_bound_was_refuted = False

        self.clock = clock
        self.wall_clock = Clock()
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        # A run with a work limit must be repeatable, and the timing of threads is not.
        self.cores = 1 if clock.meter else cores

        self.stage = "starting"
        self.notes: list[str] = []
        self.metrics: dict[str, float] = {}
        self.details: dict[str, list[dict[str, Any]]] = {}

        self.best: tuple[Plan, Verdict] | None = None
        self.bound: float | None = None
        self.conditional_bound: float | None = None
        self.condition: str | None = None
        self.best_reported: float | None = None
        self.steps: list[dict[str, float | None]] = []

    @property
    def objective(self) -> float | None:
        """The checker's value for the best plan, or None if there is no plan yet."""
        if self.best is None:
            return None
        _plan, verdict = self.best
        return verdict.objective

    @property
    def gap(self) -> float | None:
        """The relative gap between the best plan and the bound, or None if either is missing."""
        return relative_gap(self.objective, self.bound)

    @property
    def conditional_gap(self) -> float | None:
        """The relative gap between the best plan and the conditional bound, or None."""
        return relative_gap(self.objective, self.conditional_bound)

    @property
    def solved(self) -> bool:
        """Whether the best plan has met the bound, so that the method can stop."""
        gap = self.gap
        return gap is not None and gap <= CLOSED_GAP

    def offer(self, plan: Plan) -> None:
        """Check a plan, and keep it unless an earlier plan is better.

        Of two equally good plans, the later one is kept. A method can therefore replace its plan
        by one that is preferable in some other respect. If the kind has a tie-break, that decides
        first.

        Raises
        ------
        RejectedPlanError
            If the plan breaks a rule. That is a fault in the method, so do not catch it.
        """
        verdict = self._kind.check(self._instance, plan)
        raise_if_rejected(verdict.violations)
        assert verdict.objective is not None
        with self._lock:
            if self._is_preferred(verdict):
                self.best = (plan, verdict)
                self._reconcile_bound()
                self._reconcile_conditional_bound()
                self.record(verdict.objective)

    def prove(self, bound: float | None) -> None:
        """Keep a bound on the objective if it is the tightest so far. None is ignored.

        The bound must hold for every plan of the instance, and not only for those that the method
        searches. The run cannot verify that. But if a checked plan ever beats the bound, the run
        withdraws it, says so in a note, and ignores all later bounds.
        """
        with self._lock:
            if bound is None or self._bound_was_refuted:
                return
            bound = self._without_noise(bound)
            # A bound is tighter if it promises less, so the old one is the "better" value.
            if self.bound is None or is_better(self._kind.sense, self.bound, bound):
                self.bound = bound
                self._reconcile_bound()
                self.record()

    def prove_conditional(self, bound: float | None, condition: str) -> None:
        """Keep a bound that holds only for some plans, if it is the tightest. None is ignored.

        It never affects ``bound``, ``gap``, ``solved`` or the result's status. Every plan that is
        offered to this run must meet the condition. If one beats the bound, the run withdraws it,
        says so in a note, and ignores all later conditional bounds.

        Parameters
        ----------
        bound
            No plan that meets the condition has a better objective than this.
        condition
            The words that complete "the bound holds for plans ...", such as "with the same relays".

        Raises
        ------
        ValueError
            If the run already has a bound under another condition.
        """
        with self._lock:
            if bound is None or self._conditional_bound_was_refuted:
                return
            if self.condition not in (None, condition):
                raise ValueError(f"the run already has a bound for plans {self.condition}")
            bound = self._without_noise(bound)
            known = self.conditional_bound
            if known is None or is_better(self._kind.sense, known, bound):
                self.conditional_bound = bound
                self.condition = condition
                self._reconcile_conditional_bound()
                self.record()

    def withdraw_bounds(self, objective: float, bound: float) -> None:
        """Give up the bound and ignore all later ones, because a checked plan has beaten a bound.

        The run does this itself for its own bound. A method calls it if the plan and the bound are
        those of a part of the instance, whose error the other parts could hide.
        """
        with self._lock:
            if self._bound_was_refuted:
                return
            self.notes.append(
                f"no bound is given: a checked plan with the objective {objective:g} is better "
                f"than the bound of {bound:g} that the method reported, so the method's "
                "bounds cannot be trusted"
            )
            self._bound_was_refuted = True
            self.bound = None
            self.steps = [{**step, "bound": None} for step in self.steps]

    def record(self, objective: float | None = None, **columns: float) -> None:
        """Report progress for the result's history, without the cost of building a plan.

        ``offer`` and ``prove`` call this themselves. A row is added only if there are ``columns``,
        or if the objective or the bound has changed since the last row.

        Parameters
        ----------
        objective
            A value that the method has reached. It shows in the history and the progress line, but
            never becomes the result's objective.
        **columns
            Further numbers for this row, such as the generation of a genetic algorithm.
        """
        with self._lock:
            if objective is not None:
                objective = round_significant(objective)
                best = self.best_reported
                if best is None or is_better(self._kind.sense, objective, best):
                    self.best_reported = objective
            if not columns and not self._has_changed_since_last_step():
                return
            step = {
                "seconds": round(self.wall_clock.elapsed, 4),
                "objective": self.best_reported,
                "bound": self.bound,
            }
            if self.conditional_bound is not None:
                step["conditional_bound"] = self.conditional_bound
            for name, value in columns.items():
                step[name] = value if isinstance(value, int) else round_significant(value)
            self.steps.append(step)

    def finishing_clock(self) -> Clock:
        """Return a clock for turning what was found into a plan, even after the limit or Ctrl-C.

        Normally it expires 5% of the limit after the run's deadline, however often it is asked
        for. The need is urgent if the run has no plan yet or the user has asked to stop. Then the
        clock has the remaining time plus 10% of the limit, and that grace is at least 2 seconds.
        A request to stop does not affect it.
        """
        is_urgent = self.best is None or self.clock.stopped()
        until_deadline = self.clock.remaining
        if is_urgent:
            grace = max(_MIN_URGENT_GRACE_SECONDS, _URGENT_GRACE_SHARE * self._limit)
        else:
            grace = _GRACE_SHARE * self._limit
            if until_deadline == 0:
                # The time by which the deadline has already passed comes off the grace.
                until_deadline = min(0.0, self._limit - self.clock.elapsed)
        return Clock(until_deadline + grace, meter=self.clock.meter)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """End a block quietly when its time is up, and with a note if a solver fails in it."""
        try:
            yield
        except SolverFailedError as error:
            self.note_failure(str(error))
        except OutOfTimeError:
            pass

    def note_failure(self, failure: str | None) -> None:
        """Add a solver's failure to the notes, unless it is None or they already have it."""
        if failure is not None and failure not in self.notes:
            self.notes.append(failure)

    @contextmanager
    def restricted_to(self, instance: Instance) -> Iterator["Run"]:
        """Yield a run on a restriction of the instance, such as one with fewer links or channels.

        Every plan of the restriction must be a plan of the whole instance. When the block ends, the
        inner run's best plan is offered to this run. Its bound is not, because that holds for the
        restriction only. If the restriction was not solved to optimality, this run gets the note
        ``UNFINISHED``.
        """
        inner = Run(instance, self.seed, self.clock)
        try:
            yield inner
        finally:
            if inner.best is not None:
                plan, _verdict = inner.best
                self.offer(plan)
                if status_of_plan(inner.gap) != "optimal":
                    self.notes.append(UNFINISHED)

    def run_in_parallel(self, search: Task, bound: Task, clock: Clock) -> None:
        """Run ``search`` in this thread and ``bound`` in another, and wait for both.

        Use this only if ``cores`` is above 1. Each task is called with a clock that has the
        deadline of ``clock``, and may end by raising ``OutOfTimeError``. Any other exception stops
        the other task too, and is raised here. The tasks must not share a random generator.
        """
        self._run_in_threads([search, bound], clock)

    def run_on_all_cores(self, task: Task, clock: Clock) -> None:
        """Run one copy of a task on each core, as ``run_in_parallel`` runs its two tasks."""
        self._run_in_threads([task] * self.cores, clock)

    def _run_in_threads(self, tasks: Sequence[Task], clock: Clock) -> None:
        """Run the first task in this thread and each of the others in a thread of its own."""
        failed = threading.Event()
        shared_clock = clock.until(failed.is_set)

        @contextmanager
        def stop_all_on_failure() -> Iterator[None]:
            try:
                yield
            except OutOfTimeError:
                pass
            except BaseException:
                failed.set()
                raise

        def run_task(task: Task) -> None:
            with stop_all_on_failure():
                task(shared_clock)

        own_task, *other_tasks = tasks
        with ThreadPoolExecutor(max_workers=len(tasks)) as pool:
            futures = [pool.submit(run_task, task) for task in other_tasks]
            run_task(own_task)
            with stop_all_on_failure():  # A second Ctrl-C may arrive while this thread waits.
                for future in futures:
                    future.result()

    def _without_noise(self, bound: float) -> float:
        """Round a bound. Significant digits alone would keep an error such as 2e-15 around 0."""
        return 0.0 if self._kind.is_noise(self._instance, bound) else round_significant(bound)

    def _is_preferred(self, verdict: Verdict) -> bool:
        """Return whether a plan with this verdict should replace the best one."""
        objective = verdict.objective
        assert objective is not None
        rank = self._kind.tie_break
        if rank is None:
            return self._is_at_least_as_good(objective)
        # Ties are measured from the top objective, so that a chain of them cannot drift downwards.
        top = self._top_objective
        if top is None or is_better(self._kind.sense, objective, top):
            self._top_objective = objective
        if not self._ties_with_top(objective):
            return False
        if self.best is None or not self._ties_with_top(self.objective):
            return True
        _plan, best = self.best
        if rank(verdict.metrics) != rank(best.metrics):
            return rank(verdict.metrics) < rank(best.metrics)
        return self._is_at_least_as_good(objective)

    def _ties_with_top(self, objective: float | None) -> bool:
        gap = relative_gap(objective, self._top_objective)
        return gap is not None and gap <= TIE_GAP

    def _is_at_least_as_good(self, objective: float) -> bool:
        """Return whether an objective is better than the best plan's, or equal but for rounding."""
        best = self.objective
        if best is None or is_better(self._kind.sense, objective, best):
            return True
        gap = relative_gap(best, objective)
        return gap is not None and gap < _ROUNDING_GAP

    def _has_changed_since_last_step(self) -> bool:
        """Return whether a bound has changed, or the objective has changed noticeably."""
        last_step = self.steps[-1] if self.steps else {}
        if last_step.get("bound") != self.bound:
            return True
        if last_step.get("conditional_bound") != self.conditional_bound:
            return True
        change = relative_gap(last_step.get("objective"), self.best_reported)
        if change is None:
            return self.best_reported is not None  # This is the first objective.
        return change > CLOSED_GAP

    def _reconcile_bound(self) -> None:
        """Make sure that the best plan is not better than the bound.

        If it is better only by rounding, the bound moves to the plan's objective. If it is clearly
        better, the bound was wrong, and is withdrawn from the history too.
        """
        objective = self.objective
        self.bound = settle_at_zero(self._instance, objective, self.bound)
        if objective is None or self.bound is None:
            return
        if beats_bound(self._kind.sense, objective, self.bound):
            self.withdraw_bounds(objective, self.bound)
        elif is_better(self._kind.sense, objective, self.bound):
            self.bound = objective

    def _reconcile_conditional_bound(self) -> None:
        """Treat the conditional bound as ``_reconcile_bound`` treats the bound."""
        objective = self.objective
        bound = settle_at_zero(self._instance, objective, self.conditional_bound)
        self.conditional_bound = bound
        if objective is None or bound is None:
            return
        if beats_bound(self._kind.sense, objective, bound):
            self.notes.append(
                f"no bound is given for plans {self.condition}: a checked plan with the objective "
                f"{objective:g} is better than the bound of {bound:g} that the method reported"
            )
            self._conditional_bound_was_refuted = True
            self.conditional_bound = None
            self.condition = None
            for step in self.steps:
                step.pop("conditional_bound", None)
        elif is_better(self._kind.sense, objective, bound):
            self.conditional_bound = objective
