"""Adding plans that were found elsewhere to a folder of records."""

from collections.abc import Sequence
from pathlib import Path

from optmesh.base.errors import InputError, make_printable
from optmesh.base.files import PathLike
from optmesh.core.result import Result
from optmesh.experiments.batches.folders import lock_folder
from optmesh.experiments.studies.digests import digest_instance
from optmesh.experiments.suite.provenance import current_date
from optmesh.experiments.suite.recording import Recorder, Recording
from optmesh.experiments.suite.records import RecordedRun
from optmesh.experiments.suite.store import BUNDLED_RECORDS, load_suite_instance
from optmesh.instances.catalogue import SuiteName, select_suite
from optmesh.problems.instance import Instance
from optmesh.readers.result_file import check, load_result


def add_results(
    files: Sequence[PathLike], out: PathLike, source: str, *, improve: bool = False
) -> Recording:
    """Add the plans of result files to the records in a folder, with credit to ``source``.

    All files are checked before anything is written. Their bounds are left out, because no check
    can confirm a bound. With ``improve``, the bundled records are merged into the folder's first.
    """
    if not source.strip():
        raise InputError("must say whom or what to credit for the plans", ("source",))
    results = [load_result(file) for file in files]
    instances = list(map(_find_suite_instance, results, files))
    with lock_folder(Path(out), source=str(out), user="recording"):
        recorder = Recorder(Path(out), instances)
        if improve:
            recorder.merge_from(BUNDLED_RECORDS)
        for instance, result in zip(instances, results, strict=True):
            assert result.plan is not None
            run = _describe_result(result, source)
            known_runs = recorder.records[instance.name].runs
            if all(known.replace(date=run.date) != run for known in known_runs):
                recorder.add(instance.name, run, result.plan.to_dict())
    return recorder.recording


def _find_suite_instance(result: Result, file: PathLike) -> Instance:
    """Return the instance of the suite that a result has a plan for. Its content identifies it."""
    if result.plan is None:
        raise InputError("has no plan", source=make_printable(str(file)))
    digest = digest_instance(result.instance)
    for name in select_suite(result.instance.problem.kind):
        if SuiteName.parse(name).routers == len(result.instance.network.nodes):
            instance = load_suite_instance(name)
            if digest_instance(instance) == digest:
                return instance
    raise InputError(
        "is not a result of any instance of the suite", source=make_printable(str(file))
    )


def _describe_result(result: Result, source: str) -> RecordedRun:
    version = result.optmesh_version
    return RecordedRun(
        source=source,
        method=result.method,
        options=result.options or None,
        seed=result.seed,
        time_limit=result.time_limit or None,
        work_limit=result.work_limit or None,
        interrupted=result.interrupted or None,
        status="feasible",
        objective=check(result.instance, result.plan).objective,
        seconds=result.seconds,
        date=current_date(),
        versions=None if version is None else {"optmesh": version},
    )
