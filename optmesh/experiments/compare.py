"""Comparing several methods on several instances, by each plan's gap to the best bound."""

import os
import threading
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from optmesh.base.records import PositiveInt, Record
from optmesh.experiments.batches.dispatch import (
    run_in_child_processes,
    run_in_this_process,
    supervise_batch,
)
from optmesh.experiments.batches.jobs import Job, Outcome
from optmesh.experiments.batches.run_table import RunEntry, build_run_table, make_names_unique
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import InstanceLike, load
from optmesh.solving.registry import find_method, validate_method_options
from optmesh.solving.solve import RunSettings, available_cores


class RunCounts(Record):
    """The numbers of seeds and of parallel processes. Creating the record validates them."""

    seeds: Annotated[PositiveInt, Field(le=100_000)] = 1
    jobs: Annotated[PositiveInt, Field(le=1024)] = 1


def compare(
    instances: InstanceLike | Iterable[InstanceLike],
    methods: str | Iterable[str] | None = None,
    *,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    work_limit: float | None = None,
    jobs: int = 1,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run several methods on several instances, and measure each plan against the best bound.

    A heuristic proves no bound of its own. Include ``"exact"`` or ``"auto"`` among the methods, so
    that the other plans have a bound to be measured against.

    Parameters
    ----------
    instances : Instance, str, path or iterable of these
        The instances. Each is an ``Instance``, the path of an instance file or a bundled name.
    methods : str or iterable of str, optional
        The names of the methods. By default, every method that applies to an instance is run.
    seeds : int or iterable of int, default 1
        The seeds with which each method is run. A number ``n`` stands for the seeds 0 to ``n - 1``.
    time_limit : float, optional
        The time limit of each run, in seconds. If neither limit is given, it is 60 s, or 10 s for
        ``auto``.
    work_limit : float, optional
        The work limit of each run, in units of roughly one second of one core. With a work limit
        and no time limit, the same seed gives the same plan.
    jobs : int, default 1
        The number of runs at a time. With 1, the runs take place in the calling process. With
        more, they take place in child processes, which share the available cores equally.
    options : dict of str to dict, optional
        The options of each method by its name, such as ``{"ga": {"generations": 50}}``.
    progress : bool, default False
        Whether to show the number of finished runs on stderr.

    Returns
    -------
    pandas.DataFrame
        One row per instance, method and seed, with these columns:

        - ``instance``, ``kind``, ``method`` and ``seed`` identify the run.
        - ``status`` is that of a result, but is judged against the best bound. It is
          ``not_applicable`` for a named method that does not apply to the instance, and ``error``,
          ``timeout``, ``rejected`` or ``lost`` for a run that went wrong.
        - ``objective`` is the value that the checker finds for the plan.
        - ``bound`` is the best bound that any run proved for the instance.
        - ``gap`` is the relative difference between the objective and that bound.
        - ``proven`` is true if the bound is known to be the optimum. Otherwise the gap is only an
          upper limit on the true gap.
        - ``seconds`` is the duration of the run.
        - Each metric of the plans has a column of its own.
        - ``conditional_bound``, ``conditional_gap`` and ``conditional_proven`` are like ``bound``,
          ``gap`` and ``proven``, but hold only for the plans that ``condition`` describes. A
          network that needs relays has only these, for plans "with the same relays".
        - ``reason`` says why a run has no plan, or that it was interrupted.

        After Ctrl-C, the table holds the runs so far and ``attrs["interrupted"]`` is true.

    Raises
    ------
    InputError
        If an instance, a method, an option or a limit is not valid. All of them are checked before
        the first run. An error within a run is not raised, but is reported in that run's row.

    Examples
    --------
    >>> import optmesh
    >>> table = optmesh.compare("capacity-grid-3x3", ["exact", "single-channel"])
    >>> table[["method", "status", "objective", "bound", "gap"]].round(2)
               method    status  objective  bound   gap
    0           exact   optimal       24.0   24.0  0.00
    1  single-channel  feasible        8.0   24.0  0.67
    """
    loaded = _load_instances(instances)
    if isinstance(seeds, Iterable):
        seed_list = list(seeds)
    else:
        seed_list = list(range(RunCounts(seeds=seeds).seeds))
    processes = RunCounts(seeds=len(seed_list), jobs=jobs).jobs
    cores_per_run = max(1, available_cores() // processes)
    limits = RunSettings(time_limit=time_limit, work_limit=work_limit, cores=cores_per_run)
    settings_by_seed = [limits.replace(seed=seed) for seed in seed_list]

    named_jobs = _make_jobs(loaded, methods, options or {}, settings_by_seed)
    outcomes, interrupted = _run_jobs([job for _, job in named_jobs], processes, progress)

    entries = []
    for index, (instance_name, job) in enumerate(named_jobs):
        outcome = outcomes.get(index)
        if outcome is None:  # The comparison was interrupted before this run.
            continue
        if methods is None and outcome.status == "not_applicable":
            continue
        columns = {"instance": instance_name, **job.columns}
        entries.append(
            RunEntry(
                instance=job.instance, instance_key=instance_name, columns=columns, outcome=outcome
            )
        )
    table = build_run_table(entries)
    table.attrs["interrupted"] = interrupted
    return table


def _load_instances(instances: InstanceLike | Iterable[InstanceLike]) -> list[Instance]:
    sources = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    return [source if isinstance(source, Instance) else load(source) for source in sources]


def _make_jobs(
    instances: list[Instance],
    methods: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]],
    settings_by_seed: list[RunSettings],
) -> list[tuple[str, Job]]:
    """Return a job for each instance, method and seed, paired with the instance's unique name."""
    kinds = [instance.problem.kind for instance in instances]
    options_by_kind = validate_method_options(kinds, methods, options)
    instance_names = make_names_unique(instance.name for instance in instances)
    named_jobs = []
    for instance_name, instance in zip(instance_names, instances, strict=True):
        kind = instance.problem.kind
        for method_name, method_options in options_by_kind[kind].items():
            method = find_method(kind, method_name)
            for settings in settings_by_seed:
                job = Job(
                    instance=instance, method=method, options=method_options, settings=settings
                )
                named_jobs.append((instance_name, job))
    return named_jobs


def _run_jobs(jobs: list[Job], processes: int, progress: bool) -> tuple[dict[int, Outcome], bool]:
    """Run the jobs. Return their outcomes by index, and whether Ctrl-C interrupted them."""
    stop = threading.Event()
    if processes > 1 and len(jobs) > 1:
        reports = run_in_child_processes(enumerate(jobs), processes, stop.is_set)
    else:
        reports = run_in_this_process(enumerate(jobs), stop.is_set)

    outcomes: dict[int, Outcome] = {}

    def describe_progress() -> str:
        return f"{len(outcomes)} of {len(jobs)} runs have finished"

    with supervise_batch(reports, stop, describe_progress, progress=progress):
        for index, report in reports:
            outcomes[index] = report.outcome
    return outcomes, stop.is_set()
