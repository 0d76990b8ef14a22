"""Running one method on one instance, and making the result."""

import math
import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from optmesh import __version__
from optmesh.base.clock import (
    Clock,
    OutOfTimeError,
    SolverFailedError,
    WorkMeter,
    never,
    on_interrupt,
)
from optmesh.base.progress import show_progress
from optmesh.base.records import PositiveFloat, PositiveInt, Record
from optmesh.core.result import Result, Seed, Status, status_of_plan
from optmesh.core.run import UNFINISHED, InfeasibleError, NoPlanError, Run
from optmesh.formulations.backend.highs import release_threads
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.method import Method
from optmesh.solving.registry import find_method


class RunSettings(Record):
    """The settings of a run that every method has, as opposed to the options of one method."""

    seed: Seed = Field(default=0, description="The seed of the method's random numbers.")
    time_limit: PositiveFloat | None = Field(
        default=None, description="The time limit of the run, in seconds."
    )
    work_limit: PositiveFloat | None = Field(
        default=None, description="The work limit of the run, in units of roughly one second."
    )
    cores: PositiveInt | None = Field(
        default=None, description="The most cores that the run may use. By default it is all."
    )


def solve(
    instance: InstanceLike,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    cores: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Solve an instance with one method, and return the best plan that it finds.

    The plan has passed the checker, and any bound is proven. When a limit is reached, the result
    holds the best plan and bound so far. Ctrl-C also ends the run in this way: it raises no
    exception, and the result has ``interrupted`` set.

    Parameters
    ----------
    instance : Instance, str or os.PathLike
        The instance, its file, or the name of a bundled instance.
    method : str, default "auto"
        The name of the method. Every kind of problem has ``"auto"``, which improves a plan and a
        bound together, and ``"exact"``, which gives nearly all of its time to the exact model.
        The command ``optmesh list`` shows all methods with their options.
    time_limit : float or None, default None
        The time limit in seconds. It covers building the model, but not compiling kernels. If
        neither limit is given, it is 10 seconds for ``"auto"`` and 60 for the other methods.
    work_limit : float or None, default None
        A limit on the steps of the method, in units of roughly one second. Unlike a time limit, it
        makes the run repeatable. Such a run uses one core. If both limits are given, the one that
        is reached first ends the run.
    seed : int, default 0
        The seed of the method's random numbers, from 0 to ``2**64 - 1``.
    cores : int or None, default None
        The most cores that the run may use. By default it may use all that are available. With two
        or more, ``"auto"`` can search for plans and for bounds side by side.
    progress : bool, default False
        Whether to show the progress on stderr.
    **options
        The options of the method, such as ``generations=50`` for ``"ga"``.

    Returns
    -------
    Result
        The plan with its objective, bound and gap. If there is no plan, the status is
        ``"infeasible"`` or ``"no_solution"``, and ``reason`` says why.

    Raises
    ------
    InputError
        If the instance cannot be read, an argument or an option is invalid, or the method is
        unknown or does not apply to the instance.
    RejectedPlanError
        If the method makes a plan that fails the checker.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-3x3")
    >>> result.status, result.objective
    ('optimal', 24.0)

    A heuristic alone proves no bound, so its plan is only called feasible.

    >>> result = optmesh.solve("capacity-grid-2x2", "ga", seed=1, generations=5)
    >>> result.status, result.bound
    ('feasible', None)
    """
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit, cores=cores)
    return solve_with(instance, method, options, settings, progress=progress)


def solve_with(
    instance: InstanceLike,
    method: str | Method,
    options: Mapping[str, Any],
    settings: RunSettings,
    progress: bool = False,
    cancelled: Callable[[], bool] = never,
) -> Result:
    """Do what ``solve`` does, for callers inside optmesh.

    The method may also be one that is not in the registry. The run ends as it does after Ctrl-C
    as soon as ``cancelled()`` is true.
    """
    ctrl_c_pressed = threading.Event()

    def stopped() -> bool:
        return ctrl_c_pressed.is_set() or cancelled()

    with open_instance(instance) as loaded:
        if not isinstance(method, Method):
            method = find_method(loaded.problem.kind, method)
        with on_interrupt(ctrl_c_pressed.set):
            return _solve_instance(loaded, method, options, settings, progress, stopped)


@dataclass(frozen=True)
class _Ending:
    """How a method ended.

    Attributes
    ----------
    interrupted
        Whether the user or the caller asked the run to stop.
    reason
        The method's explanation, if it gave up.
    infeasible
        Whether it gave up because it has proven that no plan exists.
    """

    interrupted: bool
    reason: str | None = None
    infeasible: bool = False


def _solve_instance(
    instance: Instance,
    method: Method,
    given_options: Mapping[str, Any],
    settings: RunSettings,
    progress: bool,
    stopped: Callable[[], bool],
) -> Result:
    """Prepare a run, call the method, and make the result from what the run holds."""
    kind = kind_of(instance)
    options = method.read_options(given_options)  # This imports the method.

    time_limit = method.time_limit_for(settings.time_limit, settings.work_limit)
    time_clock = Clock(math.inf if time_limit is None else time_limit, stopped)
    clock = time_clock
    limit = time_limit
    if settings.work_limit is not None:
        clock = Clock(settings.work_limit, lambda: time_clock.expired, WorkMeter())
        limit = settings.work_limit
    cores = available_cores() if settings.cores is None else settings.cores
    run = Run(instance, settings.seed, clock, cores)

    def call_method() -> None:
        with show_progress(lambda: _describe_progress(run, method.name, limit), progress):
            proof = kind.why_infeasible(instance)
            if proof:
                raise InfeasibleError(proof)
            run.notes += kind.remarks(instance)
            method.function(instance, options, run)

    ending = _run_to_end(call_method, run, stopped)

    reason: str | None
    if run.best is None:
        status, reason = _explain_missing_plan(ending, run, time_clock)
        plan = None
        metrics = {}
    else:
        plan, verdict = run.best
        status = status_of_plan(run.gap)
        reason = None
        metrics = {**verdict.metrics, **run.metrics}
        run.notes += kind.cautions(verdict.metrics)
    return Result(
        optmesh_version=__version__,
        method=method.name,
        seed=settings.seed,
        options=options.to_dict(),
        time_limit=time_limit,
        work_limit=settings.work_limit,
        status=status,
        reason=reason,
        notes=tuple(run.notes),
        interrupted=ending.interrupted,
        sense=kind.sense,
        objective=run.objective,
        bound=None if status == "infeasible" else run.bound,
        gap=run.gap,
        conditional_bound=None if status == "infeasible" else run.conditional_bound,
        condition=None if status == "infeasible" else run.condition,
        seconds=round(run.wall_clock.elapsed, 4),
        metrics=metrics,
        instance=instance,
        plan=plan,
        steps=tuple(run.steps),
        details={table: tuple(rows) for table, rows in run.details.items()},
    )


def _run_to_end(call_method: Callable[[], None], run: Run, stopped: Callable[[], bool]) -> _Ending:
    """Call a method, and catch each exception after which the run still has a result."""
    try:
        call_method()
    except NoPlanError as error:
        infeasible = isinstance(error, InfeasibleError)
        return _Ending(interrupted=stopped(), reason=str(error), infeasible=infeasible)
    except SolverFailedError as error:
        run.note_failure(str(error))
    except OutOfTimeError:
        if run.best is None and not stopped():
            run.notes.append(UNFINISHED)
    except KeyboardInterrupt:  # The user has pressed Ctrl-C a second time.
        return _Ending(interrupted=True)
    finally:
        release_threads()
    return _Ending(interrupted=stopped())


def _explain_missing_plan(ending: _Ending, run: Run, time_clock: Clock) -> tuple[Status, str]:
    """Return the status and the reason of a run that has no plan."""
    if ending.reason is not None:
        status: Status = "infeasible" if ending.infeasible else "no_solution"
        return status, ending.reason
    if ending.interrupted:
        return "no_solution", "the run was interrupted before a plan was found"
    if run.clock.meter and not time_clock.expired:
        return "no_solution", "the work limit passed before a plan was found"
    return "no_solution", "the time limit passed before a plan was found"


def available_cores() -> int:
    """Return the number of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _describe_progress(run: Run, method_name: str, limit: float | None) -> str:
    """Write the progress line, such as "auto 3/10 s | searching | best 44 | bound 48"."""
    unit = "units of work" if run.clock.meter else "s"
    parts = [f"{method_name} {run.clock.elapsed:.0f}/{limit:g} {unit}"]
    if run.clock.stopped():
        parts.append("stopping; press Ctrl-C again to stop at once")
    else:
        parts.append(run.stage)
    for label, value in ("best", run.best_reported), ("bound", run.bound):
        if value is not None:
            parts.append(f"{label} {value:.5g}")
    if run.conditional_bound is not None:
        parts.append(f"bound {run.conditional_bound:.5g} for plans {run.condition}")
    return " | ".join(parts)
