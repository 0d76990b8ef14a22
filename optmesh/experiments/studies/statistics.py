"""A table of runs, summed up by method."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t

from optmesh.base.errors import require_columns
from optmesh.core.result import OPTIMAL_GAP
from optmesh.problems.kinds import problem_kind

_CONFIDENCE = 0.95
_COLUMNS = ("instance", "kind", "method", "status", "objective", "gap", "proven", "seconds")


def summarize(table: pd.DataFrame) -> pd.DataFrame:
    """A row per experiment and method, from `study` or `compare`. See docs/studies.md."""
    runs, rows = with_method_labels(table), []
    for experiment, part in runs.groupby("experiment", sort=False):
        wins = (ratios(part, "objective") <= 1 + OPTIMAL_GAP).sum()
        for label, own in part.groupby("label", sort=False):
            planned, status = own["objective"].notna(), own["status"]
            counts = {key: int((status == key).sum()) for key in ("infeasible", "not_applicable")}
            failed = ~planned & ~status.isin(list(counts))
            measured = own.loc[planned, "gap"].notna().all()
            rows.append(
                {
                    "experiment": experiment,
                    "method": label,
                    "runs": len(own),
                    "plans": planned.sum(),
                }
                | {"failures": failed.sum(), **counts}
                | _gaps(own[own["proven"]], "gap", "true_gaps")
                | _gaps(own[~own["proven"]], "limit", "upper_limits")
                | {
                    "penalized_gap": _by_instance(own, own["gap"].mask(failed, 1.0)).mean()
                    if measured
                    else np.nan
                }
                | {"wins": int(wins.get(label, 0)), "mean_seconds": own["seconds"].mean()}
                | {"max_seconds": own["seconds"].max()}
            )
    summary = pd.DataFrame(rows)
    return summary if "experiment" in table else summary.drop(columns="experiment", errors="ignore")


def with_method_labels(table: pd.DataFrame) -> pd.DataFrame:
    """With the columns experiment and label, which a comparison lacks."""
    require_columns(table.columns, *_COLUMNS)
    return table.assign(
        experiment=table.get("experiment", ""), label=table.get("label", table["method"])
    ).reset_index(drop=True)


def ratios(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Instances by labels: how many times as bad as the best a method's mean is.

    A run without a plan makes that infinite; so for `seconds` does one that is not optimal. It is
    NaN where a method does not apply.
    """
    labels, runs = runs["label"].unique(), runs[runs["status"] != "not_applicable"]
    cost = runs[column].astype(float)
    good = runs["objective"].notna() & ((runs["status"] == "optimal") | (column != "seconds"))
    keys = [runs["experiment"], runs["instance"], runs["label"]]
    means = cost.groupby(keys, sort=False).mean()
    if column == "objective":
        rises = runs["kind"].map(lambda kind: problem_kind(kind).sense == "max")
        means = means.mask(rises.astype(bool).groupby(keys, sort=False).any(), 1 / means)
    complete = good.groupby(keys, sort=False).all()
    best = means.where(complete).groupby(level=[0, 1], sort=False).transform("min")
    found = (means / best).mask(means == best, 1.0).where(complete, np.inf)
    return found.unstack().reindex(columns=labels)


def _by_instance(runs: pd.DataFrame, values: "pd.Series[float]") -> "pd.Series[float]":
    return values.groupby(runs["instance"]).mean().dropna()


def _gaps(runs: pd.DataFrame, noun: str, count: str) -> dict[str, Any]:
    """The seeds of one instance are not independent, so the sample is the instances' means."""
    gaps, sample = runs["gap"].dropna(), _by_instance(runs, runs["gap"])
    sample = sample if len(sample) > 1 else gaps
    half = np.nan
    if len(sample) > 1:
        half = t.ppf((1 + _CONFIDENCE) / 2, len(sample) - 1) * sample.std() / len(sample) ** 0.5
    low, high = np.clip([sample.mean() - half, sample.mean() + half], 0, 1)
    figures = {f"mean_{noun}": sample.mean(), f"{noun}_low": low, f"{noun}_high": high}
    return {count: len(gaps), **figures, f"worst_{noun}": gaps.max()}
