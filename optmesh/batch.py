"""Running many solves, in this process or in several."""

import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle

from optmesh.errors import NotApplicableError, RejectedPlanError
from optmesh.problems.instance import Instance
from optmesh.registry import Method
from optmesh.solving import Settings, solve_with

Outcome = dict[str, Any]  # A run's row in a comparison.

_worker_stopped: Callable[[], bool] = bool


@dataclass(frozen=True)
class Task:
    instance: Instance
    method: Method
    options: dict[str, Any]
    settings: Settings


def run_tasks(
    tasks: list[Task], jobs: int, outcomes: dict[int, Outcome], stopped: Callable[[], bool]
) -> None:
    """Fill `outcomes` by the tasks' numbers. On a stop, the runs under way keep their best."""
    with suppress(KeyboardInterrupt):  # A second Ctrl-C must not lose the finished runs.
        if jobs > 1 and len(tasks) > 1:
            _run_in_processes(tasks, min(jobs, len(tasks)), outcomes, stopped)
            return
        for at, task in enumerate(tasks):
            if outcome := _run(task, stopped):
                outcomes[at] = outcome


def _run_in_processes(
    tasks: list[Task], jobs: int, outcomes: dict[int, Outcome], stopped: Callable[[], bool]
) -> None:
    # Never fork: a fork of a process in which HiGHS has run threads hangs.
    context = multiprocessing.get_context("spawn")
    stop = context.Event()
    with ProcessPoolExecutor(jobs, context, _start_worker, (stop,)) as pool:
        try:
            # By value, so that a function from a notebook gets there too.
            packed = (cloudpickle.dumps(task) for task in tasks)
            waiting = {pool.submit(_run_in_worker, task): at for at, task in enumerate(packed)}
            while waiting:
                if stopped():
                    stop.set()
                for future in wait(waiting, timeout=0.1).done:
                    at = waiting.pop(future)
                    if stopped() and future.exception():
                        continue  # Ctrl-C ended a worker that was still starting.
                    if outcome := future.result():
                        outcomes[at] = outcome
        finally:
            stop.set()


def _start_worker(stop: Any) -> None:
    global _worker_stopped
    _worker_stopped = stop.is_set
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent passes Ctrl-C on through `stop`.


def _run_in_worker(task: bytes) -> Outcome | None:
    return _run(cloudpickle.loads(task), _worker_stopped)


def _run(task: Task, stopped: Callable[[], bool]) -> Outcome | None:
    if stopped():
        return None
    row = {"method": task.method.name, "seed": task.settings.seed, "objective": None, "bound": None}
    try:
        result = solve_with(task.instance, task.method, task.options, task.settings, False, stopped)
    except NotApplicableError as error:
        return row | {"status": "not_applicable", "reason": error.cause}
    except RejectedPlanError as error:
        return row | {"status": "rejected", "reason": str(error)}
    figures = ("status", "objective", "bound", "seconds", "reason")
    row["relays"] = getattr(result.plan, "relays", ())
    row |= {key: getattr(result, key) for key in figures} | dict(result.metrics)
    return row | {"reason": "interrupted"} if result.interrupted else row
