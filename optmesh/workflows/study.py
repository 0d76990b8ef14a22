"""Running or resuming a study, and writing its tables and charts."""

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

import pandas as pd

from optmesh.base.errors import InputError, error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.base.progress import show_progress
from optmesh.experiments.batches.dispatch import (
    connect_to_dask,
    run_in_child_processes,
    run_on_executor,
    supervise_batch,
)
from optmesh.experiments.batches.jobs import Outcome
from optmesh.experiments.batches.run_table import RunEntry, build_run_table
from optmesh.experiments.compare import RunCounts
from optmesh.experiments.studies.design import Design, read_design
from optmesh.experiments.studies.omissions import leave_out_simulations
from optmesh.experiments.studies.planning import PlannedRun, plan_runs
from optmesh.experiments.studies.store import RunStore, open_store
from optmesh.report.study import write_study_outputs
from optmesh.simulation.running import NEEDS_NS3, is_ns3_installed

# A saved run with one of these statuses is repeated if the user asks to retry.
_RETRIED_STATUSES = ("error", "timeout", "rejected")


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
    """Run a sweep over instances, methods, options and seeds, or resume one.

    Every run takes place in a child process, so a run that crashes or hangs affects only its own
    row. The manual's page on studies describes the keys of a design.

    Parameters
    ----------
    design : str, path or dict
        The study: the path of a YAML or JSON file, the name of a bundled study, or a dict with the
        keys of such a file. A dict may also list ``Instance`` objects among its instances.
    out : str or path, optional
        The folder for the runs, tables and charts. Each run is saved there as soon as it ends, and
        a run that is already there is not repeated. By default, nothing is saved.
    jobs : int, default 1
        The number of runs at a time on this machine.
    scheduler : str, optional
        The address of a Dask scheduler, such as ``"tcp://host:8786"``, whose cluster makes the
        runs. This needs the extra ``dask``.
    executor : concurrent.futures.Executor, optional
        An executor that makes the runs. Give at most one of ``jobs``, ``scheduler`` and
        ``executor``.
    quick : bool, default False
        Whether to shrink the study to the limits under its key ``quick``. Unless the design says
        otherwise, these are one seed, one draw and 2 s per run. A quick study simulates nothing.
    retry : bool, default False
        Whether to repeat the saved runs whose status is ``error``, ``timeout`` or ``rejected``.
    progress : bool, default False
        Whether to show progress on stderr.

    Returns
    -------
    pandas.DataFrame
        One row per run. It has the columns of ``compare``, and also:

        - ``experiment``, if the study lists experiments;
        - ``label``, which is the method with its options;
        - ``setting``, ``draw`` and ``routers``, which describe the instance;
        - one column for each key that the study sets, such as ``options.population``;
        - the packet measures, such as ``delivery_ratio``, if the study has the key ``simulate``;
        - ``time_limit`` and ``work_limit``;
        - ``run``, which is the name of the run's file in ``out/runs``, without ``.json``.

        ``attrs["planned"]`` is the number of runs in the design, and ``attrs["reused"]`` the number
        that were found in ``out``. After Ctrl-C, the table holds the runs so far and
        ``attrs["interrupted"]`` is true. ``attrs["notes"]`` is a list that says which simulations
        were left out, because the study is quick or because the extra ``ns3`` is missing.

    Raises
    ------
    InputError
        If the design or an argument is not valid, if ``out`` cannot be written or is in use by
        another study, or if the Dask scheduler does not answer. An error within a run is not
        raised, but is reported in that run's row.

    Examples
    --------
    >>> import optmesh
    >>> design = {
    ...     "instances": {"generate": {"routers": 4, "channels": [1, 2]}},
    ...     "methods": "exact",
    ... }
    >>> table = optmesh.study(design)
    >>> table[["setting", "label", "status"]]
                 setting  label   status
    0  grid-4 channels=1  exact  optimal
    1  grid-4 channels=2  exact  optimal
    """
    processes = RunCounts(jobs=jobs).jobs
    places_given = [processes > 1, scheduler is not None, executor is not None]
    if places_given.count(True) > 1:
        raise InputError("give only one of jobs, scheduler and executor")
    is_local = scheduler is None and executor is None
    parsed_design, runs = plan_study(design, quick=quick, progress=progress)

    with ExitStack() as resources:
        store = None if out is None else resources.enter_context(open_store(out))
        notes: list[str] = []
        reason = _reason_not_to_simulate(runs, store, quick=quick, is_local=is_local)
        if reason is not None:
            parsed_design, notes = leave_out_simulations(parsed_design, reason)
            runs = [run.without_simulation() for run in runs]
        outcomes, remaining = _split_saved_from_remaining(runs, store, retry=retry)
        reused = len(outcomes)
        if remaining and scheduler is not None:
            executor = resources.enter_context(connect_to_dask(scheduler))
        interrupted = _make_runs(
            remaining, outcomes, store, processes=processes, executor=executor, progress=progress
        )

        table = _tabulate(runs, outcomes)
        table.attrs |= {
            "interrupted": interrupted,
            "planned": len(runs),
            "reused": reused,
            "notes": notes,
        }
        if out is not None and not table.empty:
            with show_progress(lambda: "writing the tables and charts", progress):
                write_study_outputs(table, parsed_design, out)
    return table


def plan_study(
    design: PathLike | Mapping[str, Any], *, quick: bool, progress: bool
) -> tuple[Design, list[PlannedRun]]:
    """Read and validate a study, and return its design and its runs without starting any."""
    source = "study" if isinstance(design, Mapping) else make_printable(str(design))
    with error_context(source), show_progress(lambda: "preparing the instances", progress):
        parsed_design, folder = read_design(design)
        return parsed_design, plan_runs(parsed_design, folder, quick=quick)


def _reason_not_to_simulate(
    runs: list[PlannedRun], store: RunStore | None, *, quick: bool, is_local: bool
) -> str | None:
    """Say why a study's simulations have to be left out, or return None if they do not.

    The workers of an executor may have ns-3 even if this machine does not. And a folder that
    already holds all simulated runs can be read without it.
    """
    if quick:
        return "A quick study simulates nothing."
    if not is_local or is_ns3_installed():
        return None
    simulated_runs = [run for run in runs if run.job.simulation is not None]
    if store is not None and all(store.find(run) is not None for run in simulated_runs):
        return None
    return f"A simulation {NEEDS_NS3}."


def _split_saved_from_remaining(
    runs: list[PlannedRun], store: RunStore | None, *, retry: bool
) -> tuple[dict[str, Outcome], list[PlannedRun]]:
    """Return the saved outcomes by their runs' keys, and the runs that have yet to be made.

    Several experiments may ask for the same run. It is made only once.
    """
    distinct_runs: dict[str, PlannedRun] = {}
    for run in runs:
        distinct_runs.setdefault(run.key, run)

    saved_outcomes = {}
    remaining = []
    for key, run in distinct_runs.items():
        outcome = None if store is None else store.find(run)
        if outcome is None or (retry and outcome.status in _RETRIED_STATUSES):
            remaining.append(run)
        else:
            saved_outcomes[key] = outcome
    return saved_outcomes, remaining


def _make_runs(
    runs: list[PlannedRun],
    outcomes: dict[str, Outcome],
    store: RunStore | None,
    *,
    processes: int,
    executor: Executor | None,
    progress: bool,
) -> bool:
    """Make the runs, save each as it ends, and add its outcome to ``outcomes``.

    The runs go to the executor if there is one, and otherwise to local processes. Return whether
    Ctrl-C interrupted them.
    """
    stop = threading.Event()
    jobs = ((run, run.job) for run in runs)
    if executor is None:
        reports = run_in_child_processes(jobs, processes, stop.is_set)
    else:
        reports = run_on_executor(jobs, executor, stop.is_set)

    total = len(outcomes) + len(runs)

    def describe_progress() -> str:
        return f"{len(outcomes):,} of {total:,} runs have finished"

    with supervise_batch(reports, stop, describe_progress, progress=progress):
        for run, report in reports:
            if report.final:
                if store is not None:
                    store.save(run, report)
                outcomes[run.key] = report.outcome
            elif not stop.is_set():
                # A lost run is not saved, but its row tells the user about it. A run that Ctrl-C
                # cut short gets no row, since its figures would distort the summary.
                outcomes[run.key] = report.outcome
    return stop.is_set()


def _tabulate(runs: list[PlannedRun], outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """Return the table of those runs that have an outcome, in the order of the design."""
    entries = [
        RunEntry(
            instance=run.job.instance,
            instance_key=run.instance_digest,
            columns=run.columns,
            outcome=outcomes[run.key],
        )
        for run in runs
        if run.key in outcomes
    ]
    return build_run_table(entries)
