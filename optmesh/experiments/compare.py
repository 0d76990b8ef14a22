"""Several methods on several instances, with each plan's gap to the best bound."""

import os
import threading
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from optmesh.base.clock import on_interrupt
from optmesh.base.progress import show_progress
from optmesh.base.records import PositiveInt, Record
from optmesh.experiments.batches.dispatch import run_here, run_locally
from optmesh.experiments.batches.jobs import Job, Outcome
from optmesh.experiments.batches.measuring import Entry, build_run_table, unique_names
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import InstanceLike, load
from optmesh.solving.registry import find_method, validate_method_options
from optmesh.solving.solve import RunSettings, available_cores


class RunCounts(Record):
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
    """One row per instance, method and seed. Without `methods`, all that apply.

    `seeds` is a number of seeds, from 0, or the seeds themselves. `options` maps a method's name
    to its options. After Ctrl-C the table has the runs so far, and `attrs["interrupted"]` is set.
    """
    sources = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    loaded = [source if isinstance(source, Instance) else load(source) for source in sources]
    numbers = list(seeds) if isinstance(seeds, Iterable) else range(RunCounts(seeds=seeds).seeds)
    counts = RunCounts(seeds=len(numbers), jobs=jobs)
    cores = max(1, available_cores() // counts.jobs)
    limits = RunSettings(time_limit=time_limit, work_limit=work_limit, cores=cores)
    runs = [limits.replace(seed=seed) for seed in numbers]
    chosen = validate_method_options(
        (instance.problem.kind for instance in loaded), methods, options or {}
    )
    named = [
        (title, Job(instance, find_method(instance.problem.kind, name), given, settings))
        for title, instance in zip(unique_names(one.name for one in loaded), loaded, strict=True)
        for name, given in chosen[instance.problem.kind].items()
        for settings in runs
    ]
    outcomes: dict[int, Outcome] = {}
    stop, numbered = threading.Event(), enumerate(job for _, job in named)
    finishing = run_here(numbered, stop.is_set)
    if counts.jobs > 1 and len(named) > 1:
        finishing = run_locally(numbered, counts.jobs, stop.is_set)
    with (
        on_interrupt(stop.set),
        show_progress(lambda: f"{len(outcomes)} of {len(named)} runs done", progress),
        suppress(KeyboardInterrupt),  # A second Ctrl-C must not lose the finished runs.
        closing(finishing),
    ):
        for at, done in finishing:
            outcomes[at] = done.outcome
    table = build_run_table(
        [
            Entry(title, {"instance": title, **job.columns}, outcomes[at])
            for at, (title, job) in enumerate(named)
            if at in outcomes and (methods is not None or outcomes[at].status != "not_applicable")
        ]
    )
    table.attrs["interrupted"] = stop.is_set()
    return table
