"""Making or improving the records of a suite, in a series of runs that can be resumed.

The runs take place in four rounds, each from the smallest instances to the largest. So a series
that is stopped early has done the most useful work first:

1. ``auto`` runs briefly, which gives every instance a plan and a bound, and proves the easy ones.
2. Each heuristic and baseline runs, for the pages of results.
3. An instance that is still open gets ``auto`` with the full time limit of its tier.
4. If it is open even then, it gets ``exact``, unless it is beyond the papers' sizes.

Each record lists its runs, and is written anew after each of them. That list is all the state that
resuming needs.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from optmesh.base.files import PathLike
from optmesh.base.progress import show_progress
from optmesh.core.result import relative_gap, status_of_plan
from optmesh.experiments.batches.dispatch import run_in_child_processes, supervise_batch
from optmesh.experiments.batches.folders import lock_folder
from optmesh.experiments.batches.jobs import Job, JobReport
from optmesh.experiments.suite.methods import PROVING_METHODS, choose_methods, heuristics_of
from optmesh.experiments.suite.provenance import (
    CodeState,
    describe_run,
    read_code_state,
    with_user_files,
)
from optmesh.experiments.suite.records import (
    FAILED_STATUSES,
    Merged,
    RecordedRun,
    add_run,
    empty_record,
    merge_records,
)
from optmesh.experiments.suite.store import (
    BUNDLED_RECORDS,
    find_record,
    load_suite_instance,
    write_record,
)
from optmesh.instances.catalogue import TIERS, SuiteName, select_suite
from optmesh.problems.instance import Instance
from optmesh.solving.method import Method
from optmesh.solving.registry import find_method
from optmesh.solving.solve import RunSettings


class _Effort(NamedTuple):
    """The time limit of a tier in seconds, and the methods that try to close its gaps, in order."""

    time_limit: float
    methods: tuple[str, ...]


# Beyond the papers' sizes, the exact models are too large to help.
EFFORT_BY_TIER = {
    "tiny": _Effort(time_limit=10, methods=("auto", "exact")),
    "small": _Effort(time_limit=20, methods=("auto", "exact")),
    "paper": _Effort(time_limit=60, methods=("auto", "exact")),
    "large": _Effort(time_limit=60, methods=("auto",)),
    "tenfold": _Effort(time_limit=120, methods=("auto",)),
}
# The longest time limits of the first two rounds, in seconds.
_FIRST_ROUND_SECONDS = 5.0
_HEURISTIC_SECONDS = 10.0


class _PlannedRun(NamedTuple):
    name: str
    method: str
    time_limit: float
    is_named: bool = False  # The user has asked for this method, so even a proven instance gets it.


@dataclass
class Recording:
    """What a series of runs has done.

    Attributes
    ----------
    runs
        The number of runs that it has saved.
    problems
        A message for each run that went wrong, and for each bound that a plan has refuted.
    interrupted
        Whether Ctrl-C ended it.
    """

    runs: int = 0
    problems: list[str] = field(default_factory=list)
    interrupted: bool = False


def record_suite(
    suite: str,
    out: PathLike,
    settings: RunSettings,
    *,
    methods: Sequence[str] | None = None,
    method_files: Sequence[str] = (),
    processes: int = 1,
    improve: bool = False,
    progress: bool = False,
) -> Recording:
    """Make the runs that the records in a folder still lack.

    Parameters
    ----------
    suite
        The part of the suite to work on.
    out
        The folder. The records that it holds already are continued.
    settings
        The seed and the cores of each run, and the time limit that replaces those of the tiers.
    methods
        The methods to run with the full time limit, in place of the four rounds.
    method_files
        The files that have registered the user's own methods.
    processes
        The number of runs at a time.
    improve
        Whether to merge the bundled records into those of the folder first.
    progress
        Whether to show the progress on stderr.
    """
    names = sorted(select_suite(suite), key=_rank_by_size)
    if methods is None:
        planned = _plan_rounds(names, settings.time_limit)
    else:
        planned = _plan_named_methods(names, methods, settings.time_limit)

    with lock_folder(Path(out), source=str(out), user="recording"):
        with show_progress(lambda: "checking the records", progress):
            instances = [load_suite_instance(name) for name in names]
            recorder = Recorder(Path(out), instances, method_files)
            if improve:
                recorder.merge_from(BUNDLED_RECORDS)
        stop = threading.Event()
        reports = run_in_child_processes(recorder.jobs(planned, settings), processes, stop.is_set)
        with supervise_batch(reports, stop, recorder.describe_progress, progress=progress):
            for job, report in reports:
                recorder.take_report(job, report)
    recorder.recording.interrupted = stop.is_set()
    return recorder.recording


def _rank_by_size(name: str) -> tuple[int, int]:
    parsed = SuiteName.parse(name)
    return TIERS.index(parsed.tier), parsed.routers


def _plan_rounds(names: list[str], time_limit: float | None) -> list[_PlannedRun]:
    """List every run of the four rounds. Most of the last two turn out to be needless."""
    rounds: list[list[_PlannedRun]] = [[], [], [], []]
    first_round, heuristic_round, *long_rounds = rounds
    for name in names:
        parsed = SuiteName.parse(name)
        effort = EFFORT_BY_TIER[parsed.tier]
        seconds = time_limit or effort.time_limit
        first_round.append(_PlannedRun(name, "auto", min(seconds, _FIRST_ROUND_SECONDS)))
        for method in heuristics_of(parsed.kind):
            heuristic_round.append(_PlannedRun(name, method, min(seconds, _HEURISTIC_SECONDS)))
        for long_round, method in zip(long_rounds, effort.methods, strict=False):
            long_round.append(_PlannedRun(name, method, seconds))
    # Under a short limit, a later round may ask for the same run as the first.
    return list(dict.fromkeys(run for runs in rounds for run in runs))


def _plan_named_methods(
    names: list[str], methods: Sequence[str], time_limit: float | None
) -> list[_PlannedRun]:
    methods_by_kind = choose_methods(names, methods)
    planned = []
    for method in dict.fromkeys(methods):
        for name in names:
            parsed = SuiteName.parse(name)
            if method in methods_by_kind.get(parsed.kind, ()):
                seconds = time_limit or EFFORT_BY_TIER[parsed.tier].time_limit
                planned.append(_PlannedRun(name, method, seconds, is_named=True))
    return planned


class Recorder:
    """The records of a folder while runs are added to them. Every change is saved at once."""

    def __init__(
        self, folder: Path, instances: list[Instance], method_files: Sequence[str] = ()
    ) -> None:
        self.recording = Recording()
        self._folder = folder
        self._code = read_code_state()
        self._user_code = with_user_files(self._code, method_files)
        self._instances = {instance.name: instance for instance in instances}
        self.records = {
            instance.name: find_record(folder, instance) or empty_record(instance)
            for instance in instances
        }
        self._latest_run = "starting"

    def merge_from(self, other_folder: Path) -> None:
        """Take in the records of another folder."""
        for name, instance in self._instances.items():
            other = find_record(other_folder, instance)
            if other is not None:
                self._save(merge_records(instance, self.records[name], other))

    def jobs(self, planned: list[_PlannedRun], settings: RunSettings) -> Iterator[tuple[Job, Job]]:
        """Yield the job of each run that is still needed when its turn comes, as its own key."""
        for run in planned:
            instance = self._instances[run.name]
            method = find_method(instance.problem.kind, run.method)
            if self._is_needed(run, settings.seed, self._code_of(method)):
                job = Job(
                    instance=instance,
                    method=method,
                    options={},
                    settings=settings.replace(time_limit=run.time_limit),
                    keep_results=True,
                )
                yield job, job

    def take_report(self, job: Job, report: JobReport) -> None:
        """Add a run to its record. One that did not finish is kept only for its plan or bound."""
        run = describe_run(job, report, self._code_of(job.method))
        name = job.instance.name
        if run.status in FAILED_STATUSES:
            self.recording.problems.append(f"{run.method} on {name}: {run.status}: {run.reason}")
        if report.final or run.objective is not None or run.bound is not None:
            self.add(name, run, report.results[0].get("plan") if report.results else None)
            self._latest_run = f"last: {run.method} on {name}, limit {run.time_limit:g} s"

    def add(self, name: str, run: RecordedRun, plan: dict[str, Any] | None) -> None:
        """Add a run, with its checked plan if it has one, to the record of an instance."""
        self._save(add_run(self._instances[name], self.records[name], run, plan))
        self.recording.runs += 1

    def describe_progress(self) -> str:
        """Write the progress line. How many runs remain depends on what they will prove."""
        proven = sum(record.proven for record in self.records.values())
        return (
            f"{self.recording.runs:,} runs have finished | {proven} of {len(self.records)} "
            f"instances are proven | {self._latest_run}"
        )

    def _code_of(self, method: Method) -> CodeState:
        is_built_in = isinstance(method.target, str)
        return self._code if is_built_in else self._user_code

    def _is_needed(self, planned: _PlannedRun, seed: int, code: CodeState) -> bool:
        """Return whether a run can add anything to the complete runs of the same code."""
        record = self.records[planned.name]
        done = [
            run
            for run in record.runs
            if run.is_complete and run.source_digest == code.source_digest
        ]
        if planned.method in PROVING_METHODS and not planned.is_named:
            gaps = [relative_gap(record.objective, run.bound) for run in done]
            if any(status_of_plan(gap) == "optimal" for gap in gaps):
                return False
        return not any(
            run.method == planned.method
            and run.seed == seed
            and (run.time_limit or 0) >= planned.time_limit
            for run in done
        )

    def _save(self, merged: Merged) -> None:
        name = merged.record.instance
        write_record(self._folder, merged.record)
        self.records[name] = merged.record
        for contradiction in merged.contradictions:
            self.recording.problems.append(f"{name}: {contradiction}; that bound is withdrawn")
