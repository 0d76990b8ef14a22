"""Expanding the design of a study into its list of runs.

Every instance is made and every option is validated here, so a mistake in the study file is
reported before any time is spent on solving.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, error_context
from optmesh.base.limits import MAX_RUNS, MAX_STUDY_INSTANCES
from optmesh.experiments.batches.jobs import Job
from optmesh.experiments.batches.run_table import make_names_unique
from optmesh.experiments.studies import grids
from optmesh.experiments.studies.design import (
    Design,
    Experiment,
    MethodEntry,
    QuickLimits,
    inherit_settings,
)
from optmesh.experiments.studies.digests import digest, fingerprint, non_default_fields
from optmesh.experiments.studies.instances import (
    StudyInstance,
    build_instance_grid,
    make_instances,
)
from optmesh.simulation.declaration import packet_model_of
from optmesh.simulation.settings import SimulationSettings
from optmesh.solving.method import Method
from optmesh.solving.registry import find_method, methods_of
from optmesh.solving.solve import RunSettings


@dataclass(frozen=True)
class PlannedRun:
    """One run of a study, which becomes one row of its table.

    Attributes
    ----------
    key
        A hash of everything that can change the run's result. It is the name of the run's file.
    job
        What a worker needs to make the run.
    instance_digest
        A hash of the instance. Runs with the same hash share their bounds, even across
        experiments.
    columns
        The cells that describe the run in the table.
    unsimulated_key
        The key that the run would have if it did not simulate its plans.
    """

    key: str
    job: Job
    instance_digest: str
    columns: Mapping[str, Any]
    unsimulated_key: str

    def without_simulation(self) -> "PlannedRun":
        """Return the run that makes the same plans, but does not simulate them.

        It has another key, so a later study in the same folder does not take it for this run.
        """
        if self.job.simulation is None:
            return self
        return replace(
            self,
            key=self.unsimulated_key,
            job=replace(self.job, simulation=None),
            columns={**self.columns, "run": self.unsimulated_key},
        )


@dataclass(frozen=True)
class _MethodVariant:
    """A method together with one point of the grid of its options.

    Attributes
    ----------
    method
        The method.
    label
        The variant's name in the tables, such as ``ga population=10``.
    options
        All options of the method, including those that keep their defaults.
    stated_options
        The options that the study sets. Each gets a column in the table of runs.
    settings_by_seed
        The settings of the variant's runs, which differ only in the seed.
    timeout
        The timeout that the study sets, in seconds, if any.
    digest
        A hash of the method, its options and its limits.
    """

    method: Method
    label: str
    options: Mapping[str, Any]
    stated_options: Mapping[str, Any]
    settings_by_seed: list[RunSettings]
    timeout: float | None
    digest: str


def plan_runs(design: Design, folder: Path, *, quick: bool) -> list[PlannedRun]:
    """Return the runs of a study, ordered by experiment, instance, method and seed.

    ``folder`` is the folder that the design's paths are relative to. With ``quick``, the study is
    shrunk to the design's quick limits.
    """
    experiments = design.resolve_experiments()
    quick_limits = design.quick if quick else None

    # The study is counted first, so that one that is too large is refused before it is expanded.
    grids_by_experiment = []
    instance_count = 0
    run_count = 0
    for index, experiment in enumerate(experiments):
        with error_context(None, *design.place_of_experiment(index)):
            instance_grids = _build_instance_grids(experiment, folder, quick_limits)
            grids_by_experiment.append(instance_grids)
            instances = sum(grids.count_points(grid) for grid in instance_grids)
            instance_count += instances
            run_count += instances * _count_runs_per_instance(experiment, quick_limits)
    _require_at_most(instance_count, MAX_STUDY_INSTANCES, "instances")
    _require_at_most(run_count, MAX_RUNS, "runs")

    runs: list[PlannedRun] = []
    for index, experiment in enumerate(experiments):
        with error_context(None, *design.place_of_experiment(index)):
            experiment_runs = _plan_experiment(experiment, grids_by_experiment[index], quick_limits)
            _check_pivot_columns(experiment, experiment_runs)
            runs += experiment_runs
    return runs


def _require_at_most(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputError(f"has {count:,} {noun}, which is more than the limit of {limit:,}")


def _build_instance_grids(
    experiment: Experiment, folder: Path, quick_limits: QuickLimits | None
) -> list[grids.Grid]:
    """Return one grid for each entry of the experiment's instances."""
    instance_grids = []
    for index, entry in enumerate(experiment.instances or ()):
        with error_context(None, "instances", index):
            grid = build_instance_grid(entry, folder, experiment.draws, quick_limits)
            grids.find_axes(grid)  # This refuses an empty axis while the entry's place is known.
        instance_grids.append(grid)
    return instance_grids


def _count_runs_per_instance(experiment: Experiment, quick_limits: QuickLimits | None) -> int:
    """Count the runs on an instance, assuming that every method is made for its kind."""
    count = 0
    for index, entry in enumerate(experiment.methods or ()):
        with error_context(None, "methods", index, "options"):
            seeds = _seeds_of(inherit_settings(entry, experiment), quick_limits)
            count += grids.count_points(entry.options) * len(seeds)
    return count


def _seeds_of(entry: MethodEntry, quick_limits: QuickLimits | None) -> list[int]:
    """Return the distinct seeds with which a method is run."""
    seeds = [0] if entry.seeds is None else list(dict.fromkeys(entry.seeds))
    if quick_limits is None:
        return seeds
    return seeds[: quick_limits.seeds]


def _plan_experiment(
    experiment: Experiment, instance_grids: list[grids.Grid], quick_limits: QuickLimits | None
) -> list[PlannedRun]:
    """Return a run for each instance, each method variant of its kind and each seed."""
    study_instances = _make_distinct_instances(experiment, instance_grids)
    instances = [study_instance.instance for study_instance in study_instances]
    if experiment.simulate is not None:
        with error_context(None, "simulate"):
            for instance in instances:
                packet_model_of(instance)  # This refuses a kind that cannot be simulated.
    kinds = list(dict.fromkeys(instance.problem.kind for instance in instances))
    variants_by_kind = _find_variants_by_kind(experiment, kinds, quick_limits)
    names = make_names_unique(study_instance.name for study_instance in study_instances)

    experiment_column = {} if experiment.name is None else {"experiment": experiment.name}
    runs: list[PlannedRun] = []
    for name, study_instance in zip(names, study_instances, strict=True):
        instance_columns = {
            **experiment_column,
            "instance": name,
            "setting": study_instance.setting,
            **study_instance.columns,
        }
        for variant in variants_by_kind[study_instance.instance.problem.kind]:
            runs += _plan_variant(study_instance, instance_columns, variant, experiment.simulate)
    return runs


def _plan_variant(
    study_instance: StudyInstance,
    instance_columns: Mapping[str, Any],
    variant: _MethodVariant,
    simulation: SimulationSettings | None,
) -> Iterator[PlannedRun]:
    """Yield the runs of one method variant on one instance, one for each seed."""
    option_columns = {f"options.{name}": value for name, value in variant.stated_options.items()}
    for settings in variant.settings_by_seed:
        job = Job(
            instance=study_instance.instance,
            method=variant.method,
            options=variant.options,
            settings=settings,
            traffic=study_instance.traffic,
            timeout=variant.timeout,
            keep_results=True,
            simulation=simulation,
        )
        unsimulated_key = digest([study_instance.digest, variant.digest, settings.seed])
        key = unsimulated_key
        if simulation is not None:
            key = digest([unsimulated_key, non_default_fields(simulation)])
        columns = {
            "label": variant.label,
            **instance_columns,
            **job.columns,
            **option_columns,
            "time_limit": settings.time_limit,
            "work_limit": settings.work_limit,
            "run": key,
        }
        yield PlannedRun(
            key=key,
            job=job,
            instance_digest=study_instance.digest,
            columns=columns,
            unsimulated_key=unsimulated_key,
        )


def _make_distinct_instances(
    experiment: Experiment, instance_grids: list[grids.Grid]
) -> list[StudyInstance]:
    """Make the experiment's instances, and drop each draw that equals an earlier one.

    A generator may give the same instance for every seed, as it does for a grid of routers. Such
    draws would pass for independent samples, and make the confidence intervals too narrow.
    """
    distinct: dict[tuple[str, str], StudyInstance] = {}
    for index, entry in enumerate(experiment.instances or ()):
        with error_context(None, "instances", index):
            for study_instance in make_instances(instance_grids[index], entry.label):
                distinct.setdefault((study_instance.setting, study_instance.digest), study_instance)
    return list(distinct.values())


def _check_pivot_columns(experiment: Experiment, runs: list[PlannedRun]) -> None:
    """Refuse a pivot table that groups or filters by a column which the runs will not have.

    Its ``values`` cannot be checked yet, because the metrics are known only after the runs.
    """
    run_columns = (name for run in runs for name in run.columns)
    known_columns = dict.fromkeys(
        ["status", "proven", "conditional_proven", "condition", *run_columns]
    )
    for index, pivot in enumerate(experiment.tables or ()):
        used_columns = [*pivot.rows, *(pivot.columns or ()), *pivot.where]
        for name in used_columns:
            if name not in known_columns:
                raise InputError(describe_unknown("column", name, known_columns), ("tables", index))


def _find_variants_by_kind(
    experiment: Experiment, kinds: Sequence[str], quick_limits: QuickLimits | None
) -> dict[str, list[_MethodVariant]]:
    """Return the method variants to run on the instances of each kind.

    A method is run on those kinds that have a method of its name. It is an error if a method
    belongs to none of the kinds, or if a kind is left without a method.
    """
    variants_by_kind: dict[str, list[_MethodVariant]] = {kind: [] for kind in kinds}
    for index, stated_entry in enumerate(experiment.methods or ()):
        entry = inherit_settings(stated_entry, experiment)
        with error_context(None, "methods", index):
            matching_kinds = [kind for kind in kinds if entry.name in methods_of(kind)]
            if not matching_kinds:
                matching_kinds = list(kinds)  # Then find_method reports the name as unknown.
            for kind in matching_kinds:
                method = find_method(kind, entry.name)
                variants_by_kind[kind] += _expand_options(method, entry, quick_limits)

    for kind, variants in variants_by_kind.items():
        if not variants:
            raise InputError(f"names no method for the {kind} instances", ("methods",))
    return {kind: _with_unique_labels(variants) for kind, variants in variants_by_kind.items()}


def _with_unique_labels(variants: list[_MethodVariant]) -> list[_MethodVariant]:
    labels = make_names_unique(variant.label for variant in variants)
    return [replace(variant, label=label) for variant, label in zip(variants, labels, strict=True)]


def _expand_options(
    method: Method, entry: MethodEntry, quick_limits: QuickLimits | None
) -> Iterator[_MethodVariant]:
    """Yield a variant of the method for each point of the grid of the entry's options."""
    limits = _limits_of(method, entry, quick_limits)
    settings_by_seed = [limits.replace(seed=seed) for seed in _seeds_of(entry, quick_limits)]
    varying_names = [path[0] for path in grids.varying_paths(entry.options)]
    # The target of a user's method wraps the user's function. A built-in one has no such attribute.
    user_function = getattr(method.target, "function", None)

    for point in grids.iterate_points(entry.options):
        given = grids.to_nested_dict(point)
        validated = method.read_options(given)
        options = dict(validated)
        if entry.label is None:
            label = _label_with_options(entry.name, list(given), options)
        else:
            label = _label_with_options(entry.label, varying_names, options)
        identity = [
            method.name,
            fingerprint(user_function),
            non_default_fields(validated),
            non_default_fields(limits),
            entry.timeout,
        ]
        yield _MethodVariant(
            method=method,
            label=label,
            options=options,
            stated_options={name: options[name] for name in given},
            settings_by_seed=settings_by_seed,
            timeout=entry.timeout,
            digest=digest(identity),
        )


def _limits_of(method: Method, entry: MethodEntry, quick_limits: QuickLimits | None) -> RunSettings:
    """Return the limits and the cores of a method's runs, as settings with the default seed."""
    time_limit = method.time_limit_for(entry.time_limit, entry.work_limit)
    work_limit = entry.work_limit
    if quick_limits is not None:
        if time_limit is not None:
            time_limit = min(time_limit, quick_limits.time_limit)
        if work_limit is not None:  # A unit of work is roughly a second, so the same cap serves.
            work_limit = min(work_limit, quick_limits.time_limit)
    return RunSettings(time_limit=time_limit, work_limit=work_limit, cores=entry.cores or 1)


def _label_with_options(start: str, shown_names: list[str], options: Mapping[str, Any]) -> str:
    assignments = [f"{name}={grids.format_value(options[name])}" for name in shown_names]
    return " ".join([start, *assignments])
