"""The records of the suite as a table, and the best known plan of an instance as a result."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from optmesh.base.errors import InputError, describe_unknown, make_printable
from optmesh.base.files import PathLike
from optmesh.core.result import Result, status_of_plan
from optmesh.experiments.suite.records import RecordedRun, SuiteRecord
from optmesh.experiments.suite.store import (
    find_record,
    load_suite_instance,
    records_folder,
    require_record,
)
from optmesh.instances.catalogue import WHOLE_SUITE, SuiteName, select_suite
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.readers.result_file import check

# The keys of a run that the table shows, once for the plan and once for the bound.
_RUN_KEYS = ("method", "command", "source", "seconds", "date", "source_digest", "commit")
_NUMBER_COLUMNS = ("best_known", "bound", "gap", "plan_seconds", "bound_seconds")


def suite_records(
    suite: str | Iterable[str] = WHOLE_SUITE, *, records: PathLike | None = None
) -> pd.DataFrame:
    """List the best known value and the best known bound of each instance of the benchmark suite.

    Parameters
    ----------
    suite : str or iterable of str, default "all"
        The part of the suite: ``"all"``, a kind, a tier, both as in ``"capacity-paper"``, or the
        name of one instance. The tiers are ``tiny``, ``small``, ``paper``, ``large`` and
        ``tenfold``. Give several parts as a list, or with commas between them.
    records : str or os.PathLike, optional
        A folder that ``optmesh suite record`` has written, to read in place of the bundled records.
        An instance that has no record there gets no row.

    Returns
    -------
    pandas.DataFrame
        One row per instance, with these columns:

        - ``instance``, ``kind``, ``tier``, ``routers`` and ``sense`` describe the instance.
        - ``best_known`` is the value of the best known plan, and ``bound`` is the best known bound.
        - ``gap`` is the relative gap between them, and ``proven`` is true if the plan is optimal.
        - ``plan_method``, ``plan_command``, ``plan_source``, ``plan_seconds``, ``plan_date``,
          ``plan_source_digest``, ``plan_commit`` and ``plan_version`` describe the run that found
          the plan. The same columns with ``bound_`` describe the run that proved the bound.

    Raises
    ------
    InputError
        If the suite is unknown, a record cannot be read, or the folder has no record of the suite.

    Examples
    --------
    >>> import optmesh
    >>> table = optmesh.suite_records("capacity-tiny")
    >>> table["routers"].tolist(), bool(table["proven"].all())
    ([8, 9, 9, 9], True)
    """
    folder = records_folder(records)
    rows = []
    for name in select_suite(suite):
        instance = load_suite_instance(name)
        record = find_record(folder, instance, check_plan=False)
        if record is not None:
            rows.append(_build_row(instance, record))
    if not rows:
        raise InputError(f"has no record of the suite {suite}", source=make_printable(str(folder)))
    return pd.DataFrame(rows).astype(dict.fromkeys(_NUMBER_COLUMNS, float))


def best_known(name: str, *, records: PathLike | None = None) -> Result:
    """Return the best known plan of an instance of the benchmark suite, after checking it.

    Parameters
    ----------
    name : str
        The name of the instance, as ``suite_records`` lists it.
    records : str or os.PathLike, optional
        A folder that ``optmesh suite record`` has written, to read in place of the bundled records.

    Returns
    -------
    Result
        The plan, with the method, seed, time limit and seconds of the run that found it. The bound
        is the best known one, which may come from another run. The result has no history.

    Raises
    ------
    InputError
        If the name is unknown, or if its record is missing, has no plan or fails the check.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.best_known("capacity-tiny-grid9-type2")
    >>> result.status, len(result.nodes)
    ('optimal', 9)
    """
    names = select_suite(WHOLE_SUITE)
    if name not in names:
        raise InputError(describe_unknown("instance of the suite", name, names))
    instance = load_suite_instance(name)
    folder = records_folder(records)
    record = require_record(folder, instance)
    run = record.plan_run
    if run is None:
        raise InputError(f"has no plan for {name}", source=make_printable(str(folder)))
    return Result(
        optmesh_version=run.optmesh_version,
        method=run.method,
        seed=run.seed or 0,
        options=run.options or {},
        work_limit=run.work_limit,
        time_limit=run.time_limit,
        status=status_of_plan(record.gap),
        sense=kind_of(instance).sense,
        objective=record.objective,
        bound=record.bound,
        gap=record.gap,
        seconds=run.seconds or 0.0,
        metrics=check(instance, record.plan).metrics,
        instance=instance,
        plan=kind_of(instance).read_plan(record.plan),
    )


def _build_row(instance: Instance, record: SuiteRecord) -> dict[str, Any]:
    return {
        "instance": instance.name,
        "kind": instance.problem.kind,
        "tier": SuiteName.parse(instance.name).tier,
        "routers": len(instance.network.nodes),
        "sense": kind_of(instance).sense,
        "best_known": record.objective,
        "bound": record.bound,
        "gap": record.gap,
        "proven": record.proven,
        **_cells_of_run("plan", record.plan_run),
        **_cells_of_run("bound", record.bound_run),
    }


def _cells_of_run(prefix: str, run: RecordedRun | None) -> dict[str, Any]:
    if run is None:
        cells = dict.fromkeys([*_RUN_KEYS, "version"])
    else:
        cells = {key: getattr(run, key) for key in _RUN_KEYS}
        cells["version"] = run.optmesh_version
    return {f"{prefix}_{key}": value for key, value in cells.items()}
