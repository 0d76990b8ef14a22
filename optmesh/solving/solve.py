"""Run one method on one instance."""

import math
import os
import threading
from collections.abc import Callable, Mapping
from typing import Any

from optmesh import __version__
from optmesh.base.clock import Clock, OutOfTimeError, WorkMeter, never, on_interrupt
from optmesh.base.compilation import compile_pending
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
    seed: Seed = 0
    time_limit: PositiveFloat | None = None
    work_limit: PositiveFloat | None = None
    cores: PositiveInt | None = None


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
    """Solve an instance, a file or a bundled name. Other keywords are the method's options.

    The time limit is 60 s by default, and 10 s for auto. A work limit in its place makes the run
    repeatable. Ctrl-C ends the run early, and the result then has `interrupted` set.
    """
    settings = RunSettings(seed=seed, time_limit=time_limit, work_limit=work_limit, cores=cores)
    return solve_with(instance, method, options, settings, progress)


def solve_with(
    instance: InstanceLike,
    method: str | Method,
    options: Mapping[str, Any],
    settings: RunSettings,
    progress: bool = False,
    cancelled: Callable[[], bool] = never,
) -> Result:
    """`solve`, for callers that may also stop it from outside."""
    with open_instance(instance) as loaded:
        chosen = method if isinstance(method, Method) else find_method(loaded.problem.kind, method)
        stop = threading.Event()
        with on_interrupt(stop.set):
            return _run(
                loaded, chosen, options, settings, progress, lambda: stop.is_set() or cancelled()
            )


def _run(
    instance: Instance,
    method: Method,
    given: Mapping[str, Any],
    settings: RunSettings,
    progress: bool,
    stopped: Callable[[], bool],
) -> Result:
    kind = kind_of(instance)
    options = method.read_options(given)  # This imports the method and its kernels.
    with show_progress(lambda: "compiling; only the first run has to", progress):
        compile_pending()
    time_limit = method.time_limit_for(settings.time_limit, settings.work_limit)
    clock = wall = Clock(time_limit or math.inf, stopped)
    if settings.work_limit:
        clock = Clock(settings.work_limit, lambda: wall.expired, WorkMeter())
    run = Run(instance, settings.seed, clock, settings.cores or available_cores())
    forced = False
    status: Status = "no_solution"
    reason = None
    try:
        with show_progress(
            lambda: _describe(run, method, settings.work_limit or time_limit), progress
        ):
            if cause := kind.why_infeasible(instance):
                raise InfeasibleError(cause)
            run.notes += kind.remarks(instance)
            method.function(instance, options, run)
    except NoPlanError as error:
        status, reason = "infeasible" if isinstance(error, InfeasibleError) else status, str(error)
    except OutOfTimeError:
        run.notes += [UNFINISHED] * (run.best is None and not stopped())
    except KeyboardInterrupt:
        forced = True
    finally:
        release_threads()
    interrupted = forced or stopped()
    gap = run.gap
    if run.best:
        status, reason = status_of_plan(gap), None
        run.notes += kind.cautions(run.best[1].metrics)
    elif reason is None:
        limit = "work" if clock.meter and not wall.expired else "time"
        reason = "interrupted" if interrupted else f"the {limit} limit passed"
        reason += " before a plan was found"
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
        interrupted=interrupted,
        sense=kind.sense,
        objective=run.objective,
        bound=None if status == "infeasible" else run.bound,
        gap=gap,
        seconds=round(run.wall.elapsed, 4),
        metrics={**run.best[1].metrics, **run.metrics} if run.best else {},
        instance=instance,
        plan=run.best[0] if run.best else None,
        steps=tuple(run.steps),
        details={table: tuple(rows) for table, rows in run.details.items()},
    )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _describe(run: Run, method: Method, limit: float | None) -> str:
    parts = [
        f"{method.name} {run.clock.elapsed:.0f}/{limit:g} {'work' if run.clock.meter else 's'}"
    ]
    parts.append("stopping; Ctrl-C again to force" if run.clock.stopped() else run.stage)
    for name, value in ("best", run.reached), ("bound", run.bound):
        if value is not None:
            parts.append(f"{name} {value:.5g}")
    return " | ".join(parts)
