"""Run a study, or go on with one."""

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from typing import Any

import pandas as pd

from optmesh.base.clock import on_interrupt
from optmesh.base.errors import InputError, error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.base.progress import show_progress
from optmesh.experiments.batches.dispatch import dask_executor, run_locally, run_on
from optmesh.experiments.batches.jobs import Outcome
from optmesh.experiments.batches.measuring import Entry, build_run_table
from optmesh.experiments.compare import RunCounts
from optmesh.experiments.studies.design import Design, read_design
from optmesh.experiments.studies.planning import Planned, runs_of
from optmesh.experiments.studies.store import Store, opened_store
from optmesh.report.study import write_outputs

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
    processes = RunCounts(jobs=jobs).jobs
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
            on_interrupt(stop.set),
            show_progress(lambda: f"{len(outcomes):,} of {total:,} runs done", progress),
            suppress(KeyboardInterrupt),
            closing(finishing),
        ):
            for run, done in finishing:
                if done.final and store:
                    store.save(run, done)
                if done.final or not stop.is_set():
                    outcomes[run.key] = done.outcome
        ended = (run for run in runs if run.key in outcomes)
        table = build_run_table(
            [Entry(run.subject.digest, run.columns, outcomes[run.key]) for run in ended]
        )
        table.attrs |= {"interrupted": stop.is_set(), "planned": len(runs), "reused": reused}
        if out is not None and len(table):
            with show_progress(lambda: "writing the tables and charts", progress):
                write_outputs(table, read, out)
    return table


def prepared(
    design: PathLike | Mapping[str, Any], quick: bool, progress: bool
) -> tuple[Design, list[Planned]]:
    source = "study" if isinstance(design, Mapping) else make_printable(str(design))
    with error_context(source), show_progress(lambda: "making the instances", progress):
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
