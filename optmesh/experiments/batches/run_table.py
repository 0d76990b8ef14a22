"""The table of runs that ``compare`` and ``study`` return.

Most heuristics prove no bound. The table therefore measures each plan against the best bound that
any run proved for the same instance. A conditional bound is shared only among the runs whose plans
add the same relays, and has columns of its own.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import pandas as pd

from optmesh.core.result import beats_bound, is_better, relative_gap, settle_at_zero, status_of_plan
from optmesh.experiments.batches.jobs import Outcome
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import kind_of
from optmesh.readers.saved_table import with_old_bounds_corrected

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
# The columns that describe a conditional bound, and their types.
CONDITIONAL_COLUMNS: dict[str, Any] = {
    "conditional_bound": float,
    "conditional_gap": float,
    "conditional_proven": bool,
    "condition": object,
}


class RunEntry(NamedTuple):
    """One finished run, as the input for a row of the table.

    Attributes
    ----------
    instance
        The instance of the run.
    instance_key
        Any value that is equal for the runs on the same instance.
    columns
        The cells that describe the run. They include ``instance``, ``kind``, ``method`` and
        ``seed``.
    outcome
        The figures of the run.
    """

    instance: Instance
    instance_key: Hashable
    columns: Mapping[str, Any]
    outcome: Outcome


class _BestBound(NamedTuple):
    """The best bound of a group of runs, and whether a plan of the group meets it.

    ``condition`` is the condition that the runs state for their conditional bounds, if any.
    """

    value: float | None
    proven: bool
    condition: str | None


_NO_BOUND = _BestBound(value=None, proven=False, condition=None)


def build_run_table(entries: Sequence[RunEntry]) -> pd.DataFrame:
    """Return a table with one row per entry.

    The leading columns come first, then the entries' own columns, the metrics, the columns of the
    conditional bound, and the reason.
    """
    bounds = _best_bounds(entries, attrgetter("instance_key"), attrgetter("bound"))
    conditional_bounds = _best_bounds(
        entries, attrgetter("instance_key", "outcome.relays"), attrgetter("conditional_bound")
    )
    rows = list(map(_build_row, entries, bounds, conditional_bounds))

    entry_columns = (name for entry in entries for name in entry.columns)
    metric_columns = (name for entry in entries for name in entry.outcome.metrics or {})
    columns = [*_LEADING_COLUMNS, *entry_columns, *metric_columns, *CONDITIONAL_COLUMNS, "reason"]
    table = pd.DataFrame(rows, columns=list(dict.fromkeys(columns)))
    return table.astype(_LEADING_COLUMNS | CONDITIONAL_COLUMNS)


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


def with_conditional_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of a table of runs in which a conditional gap stands in for a missing gap.

    In such a row, ``bound``, ``gap`` and ``proven`` have the conditional values. In every other
    row, ``condition`` is empty. Whatever shows the copy must therefore show the conditions too.
    """
    table = with_old_bounds_corrected(table)
    if not set(CONDITIONAL_COLUMNS).issubset(table.columns):
        return table.assign(condition=None)
    stands_in = table["gap"].isna() & table["conditional_gap"].notna()
    merged = {
        name: table[name].mask(stands_in, table[f"conditional_{name}"])
        for name in ("bound", "gap", "proven")
        if name in table
    }
    return table.assign(**merged, condition=table["condition"].where(stands_in))


def _best_bounds(
    entries: Sequence[RunEntry],
    group_of: Callable[[RunEntry], Hashable],
    bound_of: Callable[[Outcome], float | None],
) -> list[_BestBound]:
    """Return for each entry the best bound of the entries in its group."""
    groups: dict[Hashable, list[RunEntry]] = {}
    for entry in entries:
        groups.setdefault(group_of(entry), []).append(entry)
    best = {key: _find_best_bound(group, bound_of) for key, group in groups.items()}
    return [best[group_of(entry)] for entry in entries]


def _build_row(entry: RunEntry, best: _BestBound, conditional: _BestBound) -> dict[str, Any]:
    """Return a run's cells, with its status and gaps judged against the best bounds."""
    outcome = entry.outcome
    if outcome.objective is None:
        conditional = _NO_BOUND  # Without a plan, there are no relays that it could share.
    gap = _gap_to(best, entry)
    return {
        **(outcome.metrics or {}),
        **entry.columns,
        "status": outcome.status if outcome.objective is None else status_of_plan(gap),
        "objective": outcome.objective,
        "bound": best.value,
        "gap": gap,
        "proven": best.proven,
        "seconds": outcome.seconds,
        "conditional_bound": conditional.value,
        "conditional_gap": _gap_to(conditional, entry),
        "conditional_proven": conditional.proven,
        "condition": conditional.condition,
        "reason": outcome.reason,
    }


def _gap_to(bound: _BestBound, entry: RunEntry) -> float | None:
    objective = entry.outcome.objective
    return relative_gap(objective, settle_at_zero(entry.instance, objective, bound.value))


def _find_best_bound(
    entries: list[RunEntry], bound_of: Callable[[Outcome], float | None]
) -> _BestBound:
    """Return the tightest bound among some runs, leaving out any bound that a plan refutes."""
    instance = entries[0].instance
    sense = kind_of(instance).sense
    if sense == "max":
        best_of, tightest_of = max, min
    else:
        best_of, tightest_of = min, max

    outcomes = [entry.outcome for entry in entries]
    objectives = [outcome.objective for outcome in outcomes if outcome.objective is not None]
    best_objective = best_of(objectives, default=None)
    settled = (settle_at_zero(instance, best_objective, bound_of(outcome)) for outcome in outcomes)
    bounds = [bound for bound in settled if bound is not None]
    if best_objective is not None:
        bounds = [bound for bound in bounds if not beats_bound(sense, best_objective, bound)]
    if not bounds:
        return _NO_BOUND
    bound = tightest_of(bounds)

    # A plan may still be better than the bound by as much as the solver's tolerance.
    if best_objective is not None and is_better(sense, best_objective, bound):
        bound = best_objective
    proven = status_of_plan(relative_gap(best_objective, bound)) == "optimal"
    condition = next((outcome.condition for outcome in outcomes if outcome.condition), None)
    return _BestBound(value=bound, proven=proven, condition=condition)
