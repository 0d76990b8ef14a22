"""Run a study, or go on with one."""

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from typing import Any

import pandas as pd

from optmesh.batches.dispatch import dask_executor, run_locally, run_on
from optmesh.batches.jobs import Outcome
from optmesh.batches.measuring import Entry, measured
from optmesh.clock import interrupts_call
from optmesh.comparing import Counts
from optmesh.errors import InputError, located, printable
from optmesh.files import PathLike
from optmesh.progress import ticker
from optmesh.report.study import write_outputs
from optmesh.studies.design import Design, read_design
from optmesh.studies.planning import Planned, runs_of
from optmesh.studies.store import Store, opened_store

_FAULTS = ("error", "timeout", "rejected")


def study(
    design: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    quick: bool = False,
    retry: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """One row per run of a study: a file, a bundled name, or a dict with the file's keys.

    Runs that the folder `out` has are not repeated, unless they went wrong and `retry` is set.
    After Ctrl-C the table has the runs so far, and `attrs["interrupted"]` is set.
    """
    processes = Counts(jobs=jobs).jobs
    if (processes > 1) + (scheduler is not None) + (executor is not None) > 1:
        raise InputError("give only one of jobs, a scheduler and an executor")
    read, runs = prepared(design, quick, progress)
    stop, outcomes = threading.Event(), dict[str, Outcome]()
    with ExitStack() as stack:
        store = None if out is None else stack.enter_context(opened_store(out))
        waiting = _waiting(runs, store, retry, outcomes)
        reused, total = len(outcomes), len(outcomes) + len(waiting)
        if waiting and scheduler is not None:
            executor = stack.enter_context(dask_executor(scheduler))
        work = ((run, run.job) for run in waiting)
        finishing = run_locally(work, processes, stop.is_set)
        if executor is not None:
            finishing = run_on(work, executor, stop.is_set)
        with (
            interrupts_call(stop.set),
            ticker(lambda: f"{len(outcomes):,} of {total:,} runs done", progress),
            suppress(KeyboardInterrupt),
            closing(finishing),
        ):
            for run, done in finishing:
                if done.final and store:
                    store.save(run, done)
                if done.final or not stop.is_set():
                    outcomes[run.key] = done.outcome
        ended = (run for run in runs if run.key in outcomes)
        table = measured(
            [Entry(run.subject.digest, run.columns, outcomes[run.key]) for run in ended]
        )
        table.attrs |= {"interrupted": stop.is_set(), "planned": len(runs), "reused": reused}
        if out is not None and len(table):
            with ticker(lambda: "writing the tables and charts", progress):
                write_outputs(table, read, out)
    return table


def prepared(
    design: PathLike | Mapping[str, Any], quick: bool, progress: bool
) -> tuple[Design, list[Planned]]:
    source = "study" if isinstance(design, Mapping) else printable(str(design))
    with located(source), ticker(lambda: "making the instances", progress):
        read, folder = read_design(design)
        return read, runs_of(read, folder, quick)


def _waiting(
    runs: list[Planned], store: Store | None, retry: bool, outcomes: dict[str, Outcome]
) -> list[Planned]:
    """Fill in what is saved, and return the rest. Equal runs are made once."""
    waiting = []
    for key, run in {run.key: run for run in reversed(runs)}.items():
        saved = store.find(key) if store else None
        if saved and not (retry and saved.status in _FAULTS):
            outcomes[key] = saved
        else:
            waiting.append(run)
    return waiting[::-1]
