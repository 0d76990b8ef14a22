"""From a study's design to its runs. All is checked here, before any time is spent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from optmesh.base.errors import InputError, Place, describe_unknown, error_context
from optmesh.base.limits import MAX_RUNS, MAX_STUDY_INSTANCES
from optmesh.experiments.batches.jobs import Job
from optmesh.experiments.batches.measuring import unique_names
from optmesh.experiments.studies import grids
from optmesh.experiments.studies.design import Design, Experiment, Methods, Quick, inherited
from optmesh.experiments.studies.digests import digest, essence, fingerprint
from optmesh.experiments.studies.subjects import Subject, grid_of, subjects_of
from optmesh.solving.method import Method
from optmesh.solving.registry import find_method, methods_of
from optmesh.solving.solve import RunSettings


@dataclass(frozen=True)
class Planned:
    key: str  # It changes with all that can change the run's result.
    job: Job
    subject: Subject
    columns: Mapping[str, Any]


@dataclass(frozen=True)
class _Variant:
    """A method with one point of its options."""

    method: Method
    label: str
    options: Mapping[str, Any]  # With every default.
    stated: Mapping[str, Any]
    runs: list[RunSettings]
    timeout: float | None
    digest: str


def runs_of(design: Design, folder: Path, quick: bool) -> list[Planned]:
    parts, cap = design.parts(), design.quick if quick else None
    places: list[Place] = [
        ("experiments", at) * bool(design.experiments) for at in range(len(parts))
    ]
    every, instances, runs = [], 0, 0
    for part, place in zip(parts, places, strict=True):
        with error_context(None, *place):
            every.append(own := list(_grids(part, folder, cap)))
            count = sum(map(grids.size_of, own))
            instances, runs = instances + count, runs + count * _runs_per_instance(part, cap)
    for count, most, noun in (
        (instances, MAX_STUDY_INSTANCES, "instances"),
        (runs, MAX_RUNS, "runs"),
    ):
        if count > most:
            raise InputError(f"has {count:,} {noun}, more than the limit of {most:,}")
    planned: list[Planned] = []
    for part, own, place in zip(parts, every, places, strict=True):
        with error_context(None, *place):
            planned += (made := list(_planned(part, own, cap)))
            _check_tables(part, made)
    return planned


def _grids(part: Experiment, folder: Path, cap: Quick | None) -> Iterator[dict[str, Any]]:
    for at, entry in enumerate(part.instances or ()):
        with error_context(None, "instances", at):
            grid = grid_of(entry, folder, part.draws, cap.draws if cap else None)
            grids.axes_of(grid)
        yield grid


def _runs_per_instance(part: Experiment, cap: Quick | None) -> int:
    count = 0
    for at, entry in enumerate(part.methods or ()):
        with error_context(None, "methods", at, "options"):
            count += grids.size_of(entry.options) * len(_seeds(inherited(entry, part), cap))
    return count


def _seeds(entry: Methods, cap: Quick | None) -> list[int]:
    return list(dict.fromkeys(entry.seeds or [0]))[: cap.seeds if cap else None]


def _planned(part: Experiment, own: list[dict[str, Any]], cap: Quick | None) -> Iterator[Planned]:
    subjects: list[Subject] = []
    for at, (entry, grid) in enumerate(zip(part.instances or (), own, strict=True)):
        with error_context(None, "instances", at):
            subjects += subjects_of(grid, entry.label)
    subjects = _without_repeats(subjects)
    variants = _variants(part, {subject.instance.problem.kind: None for subject in subjects}, cap)
    names = unique_names(
        one.setting + f" #{one.columns.get('draw')}" * ("draw" in one.columns) for one in subjects
    )
    for name, subject in zip(names, subjects, strict=True):
        shared = {"experiment": part.name} if part.name else {}
        shared |= {"instance": name, "setting": subject.setting, **subject.columns}
        for one in variants[subject.instance.problem.kind]:
            options = {f"options.{key}": value for key, value in one.stated.items()}
            for settings in one.runs:
                job = Job(
                    subject.instance,
                    one.method,
                    one.options,
                    settings,
                    subject.traffic,
                    one.timeout,
                    True,
                )
                key = digest([subject.digest, one.digest, settings.seed])
                limits = {"time_limit": settings.time_limit, "work_limit": settings.work_limit}
                columns = {
                    "label": one.label,
                    **shared,
                    **job.columns,
                    **options,
                    **limits,
                    "run": key,
                }
                yield Planned(key, job, subject, columns)


def _without_repeats(subjects: list[Subject]) -> list[Subject]:
    """Equal draws would pass for independent ones, and narrow the confidence intervals."""
    kept: dict[tuple[str, str], Subject] = {}
    for subject in subjects:
        kept.setdefault((subject.setting, subject.digest), subject)
    return list(kept.values())


def _check_tables(part: Experiment, runs: list[Planned]) -> None:
    known = dict.fromkeys(["status", "proven", *(key for run in runs for key in run.columns)])
    for at, pivot in enumerate(part.tables or ()):
        for key in *pivot.rows, *(pivot.columns or ()), *pivot.where:
            if key not in known:
                raise InputError(describe_unknown("column", key, known), ("tables", at))


def _variants(
    part: Experiment, kinds: Mapping[str, None], cap: Quick | None
) -> dict[str, list[_Variant]]:
    """By kind. A method runs on the instances of the kinds that have it."""
    variants: dict[str, list[_Variant]] = {kind: [] for kind in kinds}
    for at, entry in enumerate(part.methods or ()):
        with error_context(None, "methods", at):
            for kind in [kind for kind in kinds if entry.name in methods_of(kind)] or kinds:
                variants[kind] += _of_entry(
                    find_method(kind, entry.name), inherited(entry, part), cap
                )
    for kind, own in variants.items():
        if not own:
            raise InputError(f"names no method for the {kind} instances", ("methods",))
        labels = unique_names(one.label for one in own)
        own[:] = [replace(one, label=label) for one, label in zip(own, labels, strict=True)]
    return variants


def _of_entry(method: Method, entry: Methods, cap: Quick | None) -> Iterator[_Variant]:
    time_limit = method.time_limit_for(entry.time_limit, entry.work_limit)
    work_limit = entry.work_limit
    if cap:
        time_limit, work_limit = (
            one and min(one, cap.time_limit) for one in (time_limit, work_limit)
        )
    settings = RunSettings(time_limit=time_limit, work_limit=work_limit, cores=entry.cores or 1)
    runs = [settings.replace(seed=seed) for seed in _seeds(entry, cap)]
    varying = [path[0] for path in grids.varying(entry.options)]
    for point in map(grids.nested, grids.points_of(entry.options)):
        options = dict(read := method.read_options(point))
        named = varying if entry.label else point
        label = " ".join(
            [entry.label or entry.name, *(f"{k}={grids.worded(options[k])}" for k in named)]
        )
        content = digest(
            [
                method.name,
                fingerprint(getattr(method.target, "function", None)),
                essence(read),
                essence(settings),
                entry.timeout,
            ]
        )
        stated = {key: options[key] for key in point}
        yield _Variant(method, label, options, stated, runs, entry.timeout, content)
