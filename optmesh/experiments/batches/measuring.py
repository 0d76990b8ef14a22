"""Outcomes as a table, with each plan's gap to the best bound of any run on its instance."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from optmesh.core.result import beats_bound, is_better, relative_gap, status_of_plan
from optmesh.experiments.batches.jobs import Outcome
from optmesh.problems.kinds import Sense, problem_kind

_COLUMNS: dict[str, Any] = {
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


class Entry(NamedTuple):
    instance: Hashable  # Equal for the runs that share their bounds.
    columns: Mapping[str, Any]  # At least instance, kind, method and seed.
    outcome: Outcome


def build_run_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """The shared columns, then those of the entries, the metrics, and the reason."""
    groups: dict[tuple[Hashable, str, str], list[Outcome]] = {}
    for instance, columns, outcome in entries:
        groups.setdefault((instance, columns["kind"], outcome.relays), []).append(outcome)
    bounds = {key: _best_bound(own, problem_kind(key[1]).sense) for key, own in groups.items()}
    rows = []
    for instance, columns, outcome in entries:
        bound, proven = bounds[instance, columns["kind"], outcome.relays]
        gap = relative_gap(outcome.objective, bound)
        status = outcome.status if outcome.objective is None else status_of_plan(gap)
        figures = {"status": status, "bound": bound, "gap": gap, "proven": proven}
        rows.append({**(outcome.metrics or {}), **dict(outcome), **columns, **figures})
    own = (key for entry in entries for key in entry.columns)
    metrics = (key for entry in entries for key in entry.outcome.metrics or ())
    names = list(dict.fromkeys([*_COLUMNS, *own, *metrics, "reason"]))
    return pd.DataFrame(rows, columns=names).astype(_COLUMNS)


def unique_names(names: Iterable[str]) -> list[str]:
    """With a number after each that came before."""
    uses: dict[str, int] = {}
    found = []
    for name in names:
        label = name
        while label in uses:
            uses[name] += 1
            label = f"{name} ({uses[name]})"
        uses[label] = 1
        found.append(label)
    return found


def _best_bound(outcomes: list[Outcome], sense: Sense) -> tuple[float | None, bool]:
    """The tightest bound that no plan refutes, and whether a plan meets it."""
    objectives = [one.objective for one in outcomes if one.objective is not None]
    best = (max if sense == "max" else min)(objectives, default=None)
    bounds = [one.bound for one in outcomes if one.bound is not None]
    bounds = [bound for bound in bounds if best is None or not beats_bound(sense, best, bound)]
    bound = (min if sense == "max" else max)(bounds, default=None)
    if best is not None and bound is not None and is_better(sense, best, bound):
        bound = best
    return bound, status_of_plan(relative_gap(best, bound)) == "optimal"
