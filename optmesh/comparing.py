"""Several methods on several instances, with each plan's gap to the best bound."""

import os
import threading
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from optmesh.batch import Outcome, Task, run_tasks
from optmesh.clock import interrupts_call
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Sense, kind_of
from optmesh.progress import ticker
from optmesh.readers.instance_file import InstanceLike, load
from optmesh.records import Count, Record
from optmesh.registry import checked_options, find_method
from optmesh.result import better, gap_between, refutes, status_of_plan
from optmesh.solving import Settings, free_cores

_COLUMNS: dict[str, Any] = {
    "instance": str,
    "kind": str,
    "method": str,
    "seed": "uint64",
    "status": str,
    "objective": float,
    "bound": float,
    "gap": float,
    "proven": bool,
    "seconds": float,
}


class _Counts(Record):
    seeds: Annotated[Count, Field(le=100_000)]
    jobs: Annotated[Count, Field(le=1024)] = 1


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
    numbers = list(seeds) if isinstance(seeds, Iterable) else range(_Counts(seeds=seeds).seeds)
    counts = _Counts(seeds=len(numbers), jobs=jobs)
    cores = max(1, free_cores() // counts.jobs)
    limits = Settings(time_limit=time_limit, work_limit=work_limit, cores=cores)
    runs = [limits.replace(seed=seed) for seed in numbers]
    chosen = checked_options((instance.problem.kind for instance in loaded), methods, options or {})
    groups = [
        [
            Task(instance, find_method(instance.problem.kind, name), given, settings)
            for name, given in chosen[instance.problem.kind].items()
            for settings in runs
        ]
        for instance in loaded
    ]
    tasks = [task for group in groups for task in group]

    outcomes: dict[int, Outcome] = {}
    stop = threading.Event()
    with interrupts_call(stop.set), ticker(lambda: _describe(tasks, outcomes), progress):
        run_tasks(tasks, counts.jobs, outcomes, stop.is_set)

    rows, first = [], 0
    for name, instance, group in zip(_distinct_names(loaded), loaded, groups, strict=True):
        done = [outcomes[at] for at in range(first, first + len(group)) if at in outcomes]
        done = [row for row in done if methods is not None or row["status"] != "not_applicable"]
        shared = {"instance": name, "kind": instance.problem.kind}
        rows += [shared | row for row in _measured(done, kind_of(instance).sense)]
        first += len(group)
    metrics = dict.fromkeys(key for row in rows for key in row if key not in (*_COLUMNS, "reason"))
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *metrics, "reason"]).astype(_COLUMNS)
    table.attrs["interrupted"] = stop.is_set()
    return table


def _measured(rows: list[Outcome], sense: Sense) -> list[Outcome]:
    """A bound holds for one network, so plans that add different relays are measured apart."""
    networks: dict[object, list[int]] = {}
    for at, row in enumerate(rows):
        networks.setdefault(row.pop("relays", ()), []).append(at)
    measured: dict[int, Outcome] = {}
    for own in networks.values():
        measured |= dict(zip(own, _with_best_bound([rows[at] for at in own], sense), strict=True))
    return [measured[at] for at in range(len(rows))]


def _with_best_bound(rows: list[Outcome], sense: Sense) -> list[Outcome]:
    """Measure every plan of one instance against the tightest bound that no plan refutes."""
    objectives = [row["objective"] for row in rows if row["objective"] is not None]
    best = (max if sense == "max" else min)(objectives, default=None)
    bounds = [row["bound"] for row in rows if row["bound"] is not None]
    bounds = [bound for bound in bounds if best is None or not refutes(sense, best, bound)]
    bound = (min if sense == "max" else max)(bounds, default=None)
    if best is not None and bound is not None and better(sense, best, bound):
        bound = best
    proven = status_of_plan(gap_between(best, bound)) == "optimal"
    measured = []
    for row in rows:
        gap = gap_between(row["objective"], bound)
        status = row["status"] if row["objective"] is None else status_of_plan(gap)
        measured.append(row | {"status": status, "bound": bound, "gap": gap, "proven": proven})
    return measured


def _distinct_names(instances: list[Instance]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for instance in instances:
        seen[instance.name] += 1
        names.append(instance.name + (f" ({seen[instance.name]})" * (seen[instance.name] > 1)))
    return names


def _describe(tasks: list[Task], outcomes: Mapping[int, Outcome]) -> str:
    waiting = next((task for at, task in enumerate(tasks) if at not in outcomes), None)
    now = f" | {waiting.method.name} on {waiting.instance.name}" if waiting else ""
    return f"{len(outcomes)} of {len(tasks)} runs done{now}"
