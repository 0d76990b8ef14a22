"""Measuring the runs of ``compare`` against the records, and saving new best plans."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from optmesh.base.errors import InputError, make_printable, warn_caller
from optmesh.base.files import PathLike, make_folder, write_json
from optmesh.core.result import beats_bound
from optmesh.experiments.batches.jobs import Job, JobReport, Outcome
from optmesh.experiments.batches.run_table import RunEntry, build_run_table
from optmesh.experiments.suite.records import SuiteRecord, describe_contradiction, gap_to_best
from optmesh.instances.catalogue import SuiteName
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import Sense, kind_of
from optmesh.readers.result_file import load_result

# The columns that a suite adds to the table of runs, and their types.
_SUITE_COLUMNS: dict[str, Any] = {
    "bound_source": object,
    "best_known": float,
    "gap_to_best": float,
    "new_best": bool,
    "new_bound": bool,
    "contradiction": object,
}


class WrongBoundWarning(RuntimeWarning):
    """A checked plan beats a bound that optmesh has claimed to be proven."""


def build_suite_table(
    entries: Sequence[RunEntry], records: Mapping[str, SuiteRecord]
) -> pd.DataFrame:
    """Return the table of runs, with each instance's record counted as one more run on it.

    So ``bound`` is the tightest of the recorded bound and those of the runs, and it is never one
    that a plan refutes. Each such refutation also issues a ``WrongBoundWarning``.
    """
    entry_by_name = {entry.instance.name: entry for entry in entries}
    entries_of_records = []
    for name, entry in entry_by_name.items():
        record = records[name]
        outcome = Outcome(status="feasible", objective=record.objective, bound=record.bound)
        entries_of_records.append(entry._replace(outcome=outcome))
    table = build_run_table([*entries, *entries_of_records]).head(len(entries))

    objectives: dict[str, list[float | None]] = {name: [] for name in entry_by_name}
    for entry in entries:
        objectives[entry.instance.name].append(entry.outcome.objective)
    rows = []
    for entry, bound in zip(entries, table["bound"], strict=True):
        name = entry.instance.name
        rows.append(_measure_run(entry, records[name], objectives[name], bound))
    added = pd.DataFrame(rows, columns=list(_SUITE_COLUMNS)).astype(_SUITE_COLUMNS)
    position = list(table.columns).index("seconds") + 1
    table = pd.concat([table.iloc[:, :position], added, table.iloc[:, position:]], axis=1)
    tiers = [SuiteName.parse(entry.instance.name).tier for entry in entries]
    table.insert(list(table.columns).index("kind") + 1, "tier", tiers)

    for message in list_contradictions(table):
        warn_caller(WrongBoundWarning(message))
    return table


def list_contradictions(table: pd.DataFrame) -> list[str]:
    """Return a message for each run in a suite's table that shows a contradiction."""
    return [
        f"{run['method']} on {run['instance']}, seed {run['seed']}: {run['contradiction']}. That "
        "claim is wrong and is not used. Please report this as a bug in optmesh."
        for run in table[table["contradiction"].notna()].to_dict("records")
    ]


def _measure_run(
    entry: RunEntry, record: SuiteRecord, objectives: list[float | None], bound_in_table: float
) -> dict[str, Any]:
    """Return a run's cells in the suite's columns. ``objectives`` has all runs on its instance."""
    sense = kind_of(entry.instance).sense
    outcome = entry.outcome

    def unless_refuted(bound: float | None) -> float | None:
        plans = [record.objective, *objectives]
        is_refuted = any(describe_contradiction(sense, objective, bound) for objective in plans)
        return None if is_refuted else bound

    recorded_bound = unless_refuted(record.bound)
    bound_source = None
    if not pd.isna(bound_in_table):
        bound_source = "run" if _is_new_bound(sense, bound_in_table, recorded_bound) else "record"
    return {
        "bound_source": bound_source,
        "best_known": record.objective,
        "gap_to_best": gap_to_best(sense, outcome.objective, record.objective),
        "new_best": _is_new_best(sense, outcome.objective, record.objective),
        "new_bound": _is_new_bound(sense, unless_refuted(outcome.bound), recorded_bound),
        "contradiction": _find_contradiction(sense, outcome, record, objectives),
    }


def _find_contradiction(
    sense: Sense, outcome: Outcome, record: SuiteRecord, objectives: list[float | None]
) -> str | None:
    """Say how a run's plan refutes the record, or how any checked plan refutes the run."""
    values = [value for value in [record.objective, *objectives] if value is not None]
    if not values:
        return None
    best = max(values) if sense == "max" else min(values)
    if outcome.status == "infeasible":
        return f"the run claims that no plan exists, but a checked plan has the value {best:.7g}"
    return describe_contradiction(
        sense, outcome.objective, record.bound, "recorded bound"
    ) or describe_contradiction(sense, best, outcome.bound, "run's bound")


def _is_new_best(sense: Sense, objective: float | None, best_known: float | None) -> bool:
    """Return whether a plan is better than the best known one, beyond the solvers' tolerance."""
    if objective is None:
        return False
    return best_known is None or beats_bound(sense, objective, best_known)


def _is_new_bound(sense: Sense, bound: float | None, recorded: float | None) -> bool:
    """Return whether a bound is tighter than the recorded one, beyond the solvers' tolerance."""
    if bound is None:
        return False
    return recorded is None or beats_bound(sense, recorded, bound)


class BestPlanSaver:
    """Saves each new best plan as the result file ``INSTANCE.new.json`` when its run ends.

    A file that an earlier comparison has left in the folder is replaced only by a better plan.
    """

    def __init__(
        self, folder: PathLike, instances: list[Instance], records: Mapping[str, SuiteRecord]
    ) -> None:
        make_folder(folder)
        self._folder = folder
        self._values_to_beat = {
            instance.name: self._find_value_to_beat(instance, records[instance.name])
            for instance in instances
        }

    def save_if_best(self, job: Job, report: JobReport) -> None:
        """Save a run's result if its plan is better than all before it."""
        name = job.instance.name
        objective = report.outcome.objective
        if _is_new_best(kind_of(job.instance).sense, objective, self._values_to_beat[name]):
            write_json(self._path_of(job.instance), report.results[0])
            self._values_to_beat[name] = objective

    def _find_value_to_beat(self, instance: Instance, record: SuiteRecord) -> float | None:
        path = self._path_of(instance)
        if not path.exists():
            return record.objective
        saved = load_result(path)
        if saved.instance != instance:
            cause = f"is not a result of {instance.name}, and would be overwritten"
            raise InputError(cause, source=make_printable(str(path)))
        if _is_new_best(saved.sense, saved.objective, record.objective):
            return saved.objective
        return record.objective

    def _path_of(self, instance: Instance) -> Path:
        return Path(self._folder, f"{instance.name}.new.json")
