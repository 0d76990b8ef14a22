"""The table of runs that ``compare`` and ``study`` return.

Most heuristics prove no bound. The table therefore measures each plan against the best bound that
any run proved for the same instance.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from optmesh.core.result import beats_bound, is_better, relative_gap, status_of_plan
from optmesh.experiments.batches.jobs import Outcome
from optmesh.problems.kinds import Sense, problem_kind

# The columns with which every table of runs begins, and their types.
_LEADING_COLUMNS: dict[str, Any] = {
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


class RunEntry(NamedTuple):
    """One finished run, as the input for a row of the table.

    Attributes
    ----------
    instance_key
        Any value that is equal for the runs on the same instance.
    columns
        The cells that describe the run. They include ``instance``, ``kind``, ``method`` and
        ``seed``.
    outcome
        The figures of the run.
    """

    instance_key: Hashable
    columns: Mapping[str, Any]
    outcome: Outcome


class _BoundGroup(NamedTuple):
    """What runs must have in common to share a bound. Other relays make it another network."""

    instance_key: Hashable
    kind: str
    relays: str


class _BestBound(NamedTuple):
    """The best bound of a group of runs, and whether a plan shows it to be the optimum."""

    value: float | None
    proven: bool


def build_run_table(entries: Sequence[RunEntry]) -> pd.DataFrame:
    """Return a table with one row per entry.

    The leading columns come first, then the entries' own columns, the metrics and the reason.
    """
    outcomes_by_group: dict[_BoundGroup, list[Outcome]] = {}
    for entry in entries:
        outcomes_by_group.setdefault(_group_of(entry), []).append(entry.outcome)
    best_bounds = {
        group: _find_best_bound(outcomes, problem_kind(group.kind).sense)
        for group, outcomes in outcomes_by_group.items()
    }
    rows = [_build_row(entry, best_bounds[_group_of(entry)]) for entry in entries]

    entry_columns = (name for entry in entries for name in entry.columns)
    metric_columns = (name for entry in entries for name in entry.outcome.metrics or {})
    columns = list(dict.fromkeys([*_LEADING_COLUMNS, *entry_columns, *metric_columns, "reason"]))
    return pd.DataFrame(rows, columns=columns).astype(_LEADING_COLUMNS)


def make_names_unique(names: Iterable[str]) -> list[str]:
    """Number the names that are repeated, so that ``a, a, b`` becomes ``a, a (2), b``."""
    times_used: dict[str, int] = {}
    unique_names = []
    for name in names:
        candidate = name
        while candidate in times_used:
            times_used[name] += 1
            candidate = f"{name} ({times_used[name]})"
        times_used[candidate] = 1
        unique_names.append(candidate)
    return unique_names


def _group_of(entry: RunEntry) -> _BoundGroup:
    return _BoundGroup(
        instance_key=entry.instance_key, kind=entry.columns["kind"], relays=entry.outcome.relays
    )


def _build_row(entry: RunEntry, best_bound: _BestBound) -> dict[str, Any]:
    """Return a run's cells, with its status and gap judged against the best bound of its group."""
    outcome = entry.outcome
    gap = relative_gap(outcome.objective, best_bound.value)
    return {
        **(outcome.metrics or {}),
        **entry.columns,
        "status": outcome.status if outcome.objective is None else status_of_plan(gap),
        "objective": outcome.objective,
        "bound": best_bound.value,
        "gap": gap,
        "proven": best_bound.proven,
        "seconds": outcome.seconds,
        "reason": outcome.reason,
    }


def _find_best_bound(outcomes: list[Outcome], sense: Sense) -> _BestBound:
    """Return the tightest bound among some runs, leaving out any bound that a plan refutes."""
    if sense == "max":
        best_of, tightest_of = max, min
    else:
        best_of, tightest_of = min, max

    objectives = [outcome.objective for outcome in outcomes if outcome.objective is not None]
    best_objective = best_of(objectives, default=None)
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    if best_objective is not None:
        bounds = [bound for bound in bounds if not beats_bound(sense, best_objective, bound)]
    bound = tightest_of(bounds, default=None)

    # A plan may still be better than the bound by as much as the solver's tolerance.
    if best_objective is not None and bound is not None and is_better(sense, best_objective, bound):
        bound = best_objective
    proven = status_of_plan(relative_gap(best_objective, bound)) == "optimal"
    return _BestBound(value=bound, proven=proven)
