"""The folder ``runs`` of a study, which holds one JSON file for each finished run.

A file is named after its run's key and is written atomically. A study can therefore be killed at
any moment, and lose only the runs that were under way.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import Field

from optmesh.base.errors import InputError, error_context
from optmesh.base.files import PathLike, make_folder, write_json
from optmesh.base.records import FORMAT_VERSION, Record, Version
from optmesh.experiments.batches.folders import lock_folder
from optmesh.experiments.batches.jobs import JobReport, Outcome
from optmesh.experiments.studies.planning import PlannedRun
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of


class _VersionedFile(Record):
    """The version of a file alone. Creating the record refuses a file from a later release."""

    format_version: Version = Field(description="The version of the file format.")


class StoredRun(_VersionedFile):
    """The file of one finished run. It has either the key ``result`` or the key ``intervals``."""

    instance_name: str = Field(description="The instance's name in the study's table of runs.")
    method: str = Field(description="The name of the method.")
    options: dict[str, Any] = Field(
        description="All options of the method by name, including those with default values."
    )
    seed: int = Field(description="The seed of the method's random numbers.")
    time_limit: float | None = Field(description="The run's time limit in seconds, if it had one.")
    work_limit: float | None = Field(
        description="The run's work limit, if it had one, in units of roughly one second of one "
        "core."
    )
    cores: int | None = Field(description="The number of cores that the run was allowed to use.")
    simulate: dict[str, Any] | None = Field(
        default=None,
        description="All settings of the run's simulation. Only a simulated run has this key.",
    )
    versions: dict[str, str] = Field(
        description="The versions of optmesh, Python and the main packages that made the run."
    )
    outcome: Outcome = Field(
        description="The figures of the run, from which its row of the table is made."
    )
    result: dict[str, Any] | None = Field(
        default=None,
        description="The full result in the format of a result file, or null if the run ended "
        "without one. A run over time does not have this key.",
    )
    intervals: list[dict[str, Any]] | None = Field(
        default=None,
        description="The full result of each interval, in the format of a result file. Only a run "
        "over time has this key.",
    )

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the file: the fields that were given, even if they are None."""
        document = {key: value for key, value in self if key in self.model_fields_set}
        document["outcome"] = self.outcome.to_dict()
        return document


class RunStore:
    """Reads and writes the files of finished runs. Use ``open_store`` to get one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def find(self, run: PlannedRun) -> Outcome | None:
        """Return the outcome of a saved run.

        The answer is None if the file is missing or damaged, so that the run is made again. A file
        from a later release raises ``InputError`` instead, so that it is not overwritten.
        """
        path = self._path_of(run.key)
        try:
            document = json.loads(path.read_bytes())
            version = int(document["format_version"])
            outcome = document["outcome"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
        with error_context(str(path)):
            _VersionedFile(format_version=version)
        try:
            saved = Outcome(**outcome)
        except (InputError, TypeError):
            return None
        return _with_bound_made_conditional(saved, run.job.instance)

    def save(self, run: PlannedRun, report: JobReport) -> None:
        """Write the file of a finished run, in place of any earlier one."""
        job = run.job
        results: dict[str, Any]
        if job.traffic is None:
            results = {"result": report.results[0] if report.results else None}
        else:
            results = {"intervals": list(report.results)}
        simulation: dict[str, Any] = {}
        if job.simulation is not None:
            simulation = {"simulate": job.simulation.to_dict()}
        stored = StoredRun(
            format_version=FORMAT_VERSION,
            instance_name=run.columns["instance"],
            method=job.method.name,
            options=dict(job.options),
            seed=job.settings.seed,
            time_limit=job.settings.time_limit,
            work_limit=job.settings.work_limit,
            cores=job.settings.cores,
            versions=dict(report.versions),
            outcome=report.outcome,
            **simulation,
            **results,
        )
        write_json(self._path_of(run.key), stored.to_dict())

    def _path_of(self, key: str) -> Path:
        return self._folder / f"{key}.json"


def _with_bound_made_conditional(outcome: Outcome, instance: Instance) -> Outcome:
    """Correct an earlier release's outcome that gives a conditional bound as the instance's."""
    condition = None if outcome.bound is None else kind_of(instance).bound_condition(instance)
    if condition is None:
        return outcome
    return outcome.replace(
        status="feasible" if outcome.status == "optimal" else outcome.status,
        bound=None,
        conditional_bound=outcome.bound,
        condition=condition,
    )


@contextmanager
def open_store(out: PathLike) -> Iterator[RunStore]:
    """Open the store in a study's folder, creating it if need be, and lock it against others."""
    runs_folder = Path(out, "runs")
    make_folder(out)
    with lock_folder(runs_folder, source=str(out), user="study"):
        yield RunStore(runs_folder)
