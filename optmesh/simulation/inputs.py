"""Loading and checking the results that ``simulate`` is given.

The results are arranged in *sequences*. The plans of one sequence run one after the other in the
same simulation. The output of ``replan`` has one sequence per method, and any other input is a
single sequence.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from optmesh.base.errors import (
    MAX_VIOLATIONS_SHOWN,
    InputError,
    error_context,
    join_names,
    make_printable,
)
from optmesh.base.files import PathLike
from optmesh.core.result import Result
from optmesh.readers.result_file import as_result, check
from optmesh.simulation.flows import SimulatedPlan, flows_of

ResultSource = Result | PathLike
SimulationInput = ResultSource | pd.DataFrame | Iterable[ResultSource]

# The name under which "optmesh replan --results" saves a result, such as "sa-jrca-3.json".
_REPLAN_FILE_NAME = re.compile(r"(?P<method>.+)-(?P<interval>\d+)\.json")


def load_sequences(subject: SimulationInput) -> list[list[SimulatedPlan]]:
    """Return the sequences of plans to simulate. Neither the list nor its first item is empty.

    Raises
    ------
    InputError
        If there is no result, if a result fails the check or cannot be simulated, or if the
        results of a sequence are for different networks.
    """
    source_lists = _find_sources(subject)
    if not source_lists or not source_lists[0]:
        name = _name_of(subject) if isinstance(subject, str | os.PathLike) else None
        raise InputError(
            "has no results to simulate; optmesh replan --results saves such results", source=name
        )
    sequences = [[_load_plan(source) for source in sources] for sources in source_lists]

    for sources, plans in zip(source_lists, sequences, strict=True):
        network = plans[0].result.instance.network
        for source, plan in zip(sources, plans, strict=True):
            if plan.result.instance.network != network:
                cause = "is for a different network than the first result"
                raise InputError(cause, source=_name_of(source))
    return sequences


def _find_sources(subject: SimulationInput) -> list[list[ResultSource]]:
    """Return the results or result files of each sequence, in the order of time."""
    if isinstance(subject, pd.DataFrame):
        if "result" not in subject or "interval" not in subject:
            raise InputError("a table can be simulated only if it comes from replan")
        return [rows["result"].tolist() for _, rows in subject.groupby("method", sort=False)]
    if isinstance(subject, str | os.PathLike) and Path(subject).is_dir():
        return _find_replan_files(Path(subject))
    if isinstance(subject, Result | str | os.PathLike):
        return [[subject]]
    return [list(subject)]


def _find_replan_files(folder: Path) -> list[list[ResultSource]]:
    """Return the result files of each method in a folder that ``replan`` has written."""
    files = []
    for path in folder.iterdir():
        match = _REPLAN_FILE_NAME.fullmatch(path.name)
        if match:
            files.append((match["method"], int(match["interval"]), path))

    paths_by_method: dict[str, list[ResultSource]] = {}
    for method, _interval, path in sorted(files):
        paths_by_method.setdefault(method, []).append(path)
    return list(paths_by_method.values())


def _name_of(source: ResultSource) -> str:
    """Return the name by which an error message refers to a result."""
    return make_printable(source.instance.name if isinstance(source, Result) else str(source))


def _load_plan(source: ResultSource) -> SimulatedPlan:
    """Load a result, make sure that its plan passes the check, and find its flows."""
    with error_context(_name_of(source)):
        result = as_result(source)
        # A file is checked as it is loaded, but a Result object has yet to be checked.
        if isinstance(source, Result) and result.plan is not None:
            verdict = check(result)
            if not verdict:
                violations = join_names(verdict.violations, MAX_VIOLATIONS_SHOWN)
                raise InputError(f"fails the check: {violations}")
        return SimulatedPlan(result=result, flows=flows_of(result))
