"""Comparing several methods on several instances, by each plan's gap to the best bound."""

import os
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from optmesh.base.errors import InputError, describe_unknown
from optmesh.base.files import PathLike
from optmesh.base.records import PositiveInt, Record
from optmesh.experiments.batches.dispatch import (
    run_in_child_processes,
    run_in_this_process,
    supervise_batch,
)
from optmesh.experiments.batches.jobs import Job, Outcome
from optmesh.experiments.batches.run_table import RunEntry, build_run_table, make_names_unique
from optmesh.experiments.suite.measuring import BestPlanSaver, build_suite_table
from optmesh.experiments.suite.methods import choose_methods
from optmesh.experiments.suite.store import load_suite_instance, records_folder, require_record
from optmesh.instances.catalogue import SuiteName, select_suite, suite_parts
from optmesh.problems.instance import Instance
from optmesh.readers.instance_file import InstanceLike, load
from optmesh.solving.registry import find_method, validate_method_options
from optmesh.solving.solve import RunSettings, available_cores

# By kind and then by name, each method to run with the options that were given for it.
_OptionsByKind = dict[str, dict[str, dict[str, Any]]]


class RunCounts(Record):
    """The numbers of seeds and of parallel processes. Creating the record validates them."""

    seeds: Annotated[PositiveInt, Field(le=100_000)] = 1
    jobs: Annotated[PositiveInt, Field(le=1024)] = 1

    @property
    def cores_per_run(self) -> int:
        """The cores that each run gets if the processes share the machine equally."""
        return max(1, available_cores() // self.jobs)


def compare(
    instances: InstanceLike | Iterable[InstanceLike] | None = None,
    methods: str | Iterable[str] | None = None,
    *,
    suite: str | Iterable[str] | None = None,
    records: PathLike | None = None,
    save_best: PathLike | None = None,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    work_limit: float | None = None,
    jobs: int = 1,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run several methods on several instances, and measure each plan against the best bound.

    A heuristic proves no bound of its own. Include ``"exact"`` or ``"auto"`` among the methods, so
    that the other plans have a bound to be measured against. Or name a ``suite``, whose instances
    come with their best known plans and bounds.

    Parameters
    ----------
    instances : Instance, str, path or iterable of these, optional
        The instances. Each is an ``Instance``, the path of an instance file or a bundled name.
        Give either these or ``suite``.
    methods : str or iterable of str, optional
        The names of the methods. By default, every method that applies to an instance is run. On
        a suite, the default leaves out ``"exact"``, and a named method is run only on the kinds
        that have it.
    suite : str or iterable of str, optional
        The part of the benchmark suite to run on: ``"all"``, a kind, a tier, both as in
        ``"capacity-paper"``, or the name of one of its instances. Give several parts as a list, or
        with commas between them.
    records : str or os.PathLike, optional
        With ``suite``, a folder that ``optmesh suite record`` has written, to use in place of the
        bundled records.
    save_best : str or os.PathLike, optional
        With ``suite``, a folder in which to save each new best plan, as the result file
        ``INSTANCE.new.json``. A file that is there already is replaced only by a better plan.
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

        On a suite, the record counts as one more run for ``bound`` and ``proven``, and the table
        has these columns too:

        - ``tier`` is the tier of the instance.
        - ``bound_source`` is ``record`` if the bound is the recorded one, and otherwise ``run``.
        - ``best_known`` is the value of the recorded plan.
        - ``gap_to_best`` is the relative gap to that value. It is negative for a better plan.
        - ``new_best`` and ``new_bound`` say whether the run beats the recorded plan or bound.
        - ``contradiction`` is empty, unless the run's plan beats the recorded bound, or any
          checked plan refutes the run's bound or its status ``infeasible``. That claim is then
          wrong and is not used, and a ``RuntimeWarning`` is issued.

        After Ctrl-C, the table holds the runs so far and ``attrs["interrupted"]`` is true.

    Raises
    ------
    InputError
        If an instance, a record, a method, an option or a limit is not valid. All of them are
        checked before the first run. An error within a run is not raised, but is reported in that
        run's row.

    Examples
    --------
    >>> import optmesh
    >>> table = optmesh.compare("capacity-grid-3x3", ["exact", "single-channel"])
    >>> table[["method", "status", "objective", "bound", "gap"]].round(2)
               method    status  objective  bound   gap
    0           exact   optimal       24.0   24.0  0.00
    1  single-channel  feasible        8.0   24.0  0.67
    >>> table = optmesh.compare(suite="capacity-tiny-grid9-type2", methods="single-channel")
    >>> table[["bound_source", "proven", "new_best"]]
      bound_source  proven  new_best
    0       record    True     False
    """
    _require_instances_or_suite(instances, suite, records=records, save_best=save_best)
    if isinstance(seeds, Iterable):
        seed_list = list(seeds)
    else:
        seed_list = list(range(RunCounts(seeds=seeds).seeds))
    counts = RunCounts(seeds=len(seed_list), jobs=jobs)
    limits = RunSettings(time_limit=time_limit, work_limit=work_limit, cores=counts.cores_per_run)
    settings_by_seed = [limits.replace(seed=seed) for seed in seed_list]

    known = {}
    if suite is None:
        assert instances is not None
        loaded = load_instances(instances)
        kinds = [instance.problem.kind for instance in loaded]
        options_by_kind = validate_method_options(kinds, methods, options or {})
    else:
        loaded, options_by_kind = _load_suite(suite, methods, options or {})
        folder = records_folder(records)
        known = {instance.name: require_record(folder, instance) for instance in loaded}
    saver = None if save_best is None else BestPlanSaver(save_best, loaded, known)

    named_jobs = _make_jobs(
        loaded, options_by_kind, settings_by_seed, keep_results=saver is not None
    )
    outcomes, interrupted = _run_jobs([job for _, job in named_jobs], counts.jobs, saver, progress)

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
    table = build_run_table(entries) if suite is None else build_suite_table(entries, known)
    table.attrs["interrupted"] = interrupted
    return table


def _require_instances_or_suite(
    instances: object, suite: str | Iterable[str] | None, **suite_arguments: PathLike | None
) -> None:
    if (instances is None) == (suite is None):
        raise InputError("give either instances or a suite to compare the methods on")
    for name, value in suite_arguments.items():
        if suite is None and value is not None:
            raise InputError("applies only to a comparison on a suite", (name,))


def load_instances(instances: InstanceLike | Iterable[InstanceLike]) -> list[Instance]:
    """Load the instances of a comparison, and point out a part of the suite among them."""
    sources = [instances] if isinstance(instances, Instance | str | os.PathLike) else instances
    loaded = []
    for source in sources:
        is_group = isinstance(source, str) and suite_parts().get(source, [source]) != [source]
        if is_group and not Path(str(source)).is_file():
            raise InputError(
                f"is a part of the benchmark suite, not an instance; give it as suite={source!r} "
                f"in Python, or as --suite {source} to the command",
                source=str(source),
            )
        loaded.append(source if isinstance(source, Instance) else load(source))
    return loaded


def _load_suite(
    suite: str | Iterable[str],
    methods: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]],
) -> tuple[list[Instance], _OptionsByKind]:
    """Return those instances of a suite that have a method to run, and the methods' options."""
    names = select_suite(suite)
    methods_by_kind = choose_methods(names, methods)
    chosen = dict.fromkeys(method for by_kind in methods_by_kind.values() for method in by_kind)
    for method in options:
        if method not in chosen:
            cause = describe_unknown("method", method, chosen)
            raise InputError(f"must name a method among those compared: {cause}", ("options",))
    options_by_kind: _OptionsByKind = {}
    for kind, kind_methods in methods_by_kind.items():
        kind_options = {method: options.get(method, {}) for method in kind_methods}
        options_by_kind |= validate_method_options([kind], kind_methods, kind_options)
    names = [name for name in names if SuiteName.parse(name).kind in methods_by_kind]
    return [load_suite_instance(name) for name in names], options_by_kind


def _make_jobs(
    instances: list[Instance],
    options_by_kind: _OptionsByKind,
    settings_by_seed: list[RunSettings],
    *,
    keep_results: bool,
) -> list[tuple[str, Job]]:
    """Return a job for each instance, method and seed, paired with the instance's unique name."""
    instance_names = make_names_unique(instance.name for instance in instances)
    named_jobs = []
    for instance_name, instance in zip(instance_names, instances, strict=True):
        kind = instance.problem.kind
        for method_name, method_options in options_by_kind[kind].items():
            method = find_method(kind, method_name)
            for settings in settings_by_seed:
                job = Job(
                    instance=instance,
                    method=method,
                    options=method_options,
                    settings=settings,
                    keep_results=keep_results,
                )
                named_jobs.append((instance_name, job))
    return named_jobs


def _run_jobs(
    jobs: list[Job], processes: int, saver: BestPlanSaver | None, progress: bool
) -> tuple[dict[int, Outcome], bool]:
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
            if saver is not None:
                saver.save_if_best(jobs[index], report)
    return outcomes, stop.is_set()
