"""Summarising a table of runs by method."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import t as student_t

from optmesh.base.errors import require_columns
from optmesh.core.result import OPTIMAL_GAP
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.problems.kinds import problem_kind
from optmesh.readers.saved_table import with_old_bounds_corrected

_CONFIDENCE_LEVEL = 0.95

# In the penalized gap, a failed run counts as a gap of 100%, which is the worst that a plan can do.
_GAP_OF_FAILURE = 1.0

_REQUIRED_COLUMNS = (
    "instance",
    "kind",
    "method",
    "status",
    "objective",
    "gap",
    "proven",
    "seconds",
)


def summarize(table: pd.DataFrame) -> pd.DataFrame:
    """Summarise a table of runs, with one row per experiment and method.

    A gap is a *true gap* if the optimum of its instance has been proven. Otherwise it is only an
    *upper limit* on the true gap. A *conditional gap* compares a plan only with some of the plans,
    such as those with the same relays. The three are summarised separately.

    The runs on one instance are not independent of each other. A mean gap is therefore the mean of
    the instances' means, and its confidence interval is Student's t interval over those means. If
    there is only one instance, the interval is taken over its seeds.

    Parameters
    ----------
    table : pandas.DataFrame
        A table of runs from ``study`` or ``compare``.

    Returns
    -------
    pandas.DataFrame
        The summary, with these columns. All gaps are fractions between 0 and 1.

        - ``experiment`` is present only if the table of runs has that column.
        - ``method`` is the method's label, which in a study includes its options.
        - ``runs`` is the number of runs. It is the sum of ``plans``, ``failures``, ``infeasible``
          and ``not_applicable``.
        - ``true_gaps`` is the number of true gaps, ``mean_gap`` their mean and ``worst_gap`` the
          largest. ``gap_low`` and ``gap_high`` are the ends of the mean's 95% confidence interval.
        - ``upper_limits``, ``mean_limit``, ``worst_limit``, ``limit_low`` and ``limit_high`` are
          the same for the upper limits.
        - ``penalized_gap`` is the mean over both sorts of gap, with each failure counted as 1. It
          is NaN if some plan has no gap.
        - ``wins`` is the number of instances on which the method never failed and had the best
          mean objective, to within 0.01%. A tie counts as a win for each of the methods.
        - ``mean_seconds`` and ``max_seconds`` describe the duration of the runs.
        - ``conditional_gaps``, ``mean_conditional_gap``, ``worst_conditional_gap``,
          ``conditional_gap_low`` and ``conditional_gap_high`` describe the conditional gaps of the
          plans that have no other gap. ``conditional_limits`` says how many of them are only upper
          limits.

    Raises
    ------
    InputError
        If the table lacks a column that a table of runs has.

    Examples
    --------
    >>> import optmesh
    >>> table = optmesh.compare("capacity-grid-3x3", ["exact", "single-channel"], seeds=2)
    >>> optmesh.summarize(table)[["method", "runs", "mean_gap", "wins"]].round(2)
               method  runs  mean_gap  wins
    0           exact     2      0.00     1
    1  single-channel     2      0.67     0
    """
    runs = with_method_labels(table)
    rows = []
    for experiment, experiment_runs in runs.groupby("experiment", sort=False):
        is_best = performance_ratios(experiment_runs, "objective") <= 1 + OPTIMAL_GAP
        wins_by_label = is_best.sum()
        for label, method_runs in experiment_runs.groupby("label", sort=False):
            figures = _summarize_method(method_runs, wins=int(wins_by_label.get(label, 0)))
            rows.append({"experiment": experiment, "method": label, **figures})
    summary = pd.DataFrame(rows)
    if "experiment" in table:
        return summary
    return summary.drop(columns="experiment", errors="ignore")


def with_method_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of a table of runs that is sure to have the columns experiment and label.

    A table from ``compare`` has neither. Its experiment becomes the empty string, and its labels
    become the names of the methods.
    """
    require_columns(table.columns, *_REQUIRED_COLUMNS)
    labelled = with_old_bounds_corrected(table).assign(
        experiment=table.get("experiment", ""), label=table.get("label", table["method"])
    )
    return labelled.reset_index(drop=True)


def performance_ratios(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the performance ratios of Dolan and Moré, which say how far a method is from the best.

    Parameters
    ----------
    runs
        A table of runs that has passed through ``with_method_labels``.
    column
        The measure of performance, which is ``"objective"`` or ``"seconds"``.

    Returns
    -------
    pandas.DataFrame
        A row per experiment and instance, and a column per label. A cell is the method's mean cost
        on the instance divided by the lowest mean cost of any method that never failed there, so
        the best method has 1. The cost of a maximised objective is its reciprocal. A cell is
        infinite if one of the method's runs has no plan or, for ``"seconds"``, no optimal plan. It
        is NaN if the method does not apply.
    """
    labels = runs["label"].unique()
    runs = runs[runs["status"] != "not_applicable"]
    cell_keys = [runs["experiment"], runs["instance"], runs["label"]]

    mean_cost = runs[column].astype(float).groupby(cell_keys, sort=False).mean()
    if column == "objective":
        maximises = runs["kind"].map(lambda kind: problem_kind(kind).sense == "max").astype(bool)
        cell_maximises = maximises.groupby(cell_keys, sort=False).any()
        mean_cost = mean_cost.mask(cell_maximises, 1 / mean_cost)

    succeeded = runs["objective"].notna()
    if column == "seconds":
        succeeded = succeeded & (runs["status"] == "optimal")
    never_failed = succeeded.groupby(cell_keys, sort=False).all()

    by_instance = mean_cost.where(never_failed).groupby(
        level=["experiment", "instance"], sort=False
    )
    lowest_cost = by_instance.transform("min")
    # The best method gets 1 even if its cost is zero or infinite, where the division gives NaN.
    ratio = (mean_cost / lowest_cost).mask(mean_cost == lowest_cost, 1.0)
    return ratio.where(never_failed, np.inf).unstack().reindex(columns=labels)


class _GapStatistics(NamedTuple):
    """The number of some gaps, their mean with its confidence interval, and the largest."""

    size: int
    mean: float
    low: float
    high: float
    worst: float


def _summarize_method(runs: pd.DataFrame, wins: int) -> dict[str, Any]:
    """Return the figures in the summary's row for the runs of one method in one experiment."""
    has_plan = runs["objective"].notna()
    infeasible = runs["status"] == "infeasible"
    not_applicable = runs["status"] == "not_applicable"
    failed = ~(has_plan | infeasible | not_applicable)
    true_gaps = _describe_gaps(runs[runs["proven"]])
    upper_limits = _describe_gaps(runs[~runs["proven"]])
    merged = with_conditional_gaps(runs)
    conditional_runs = merged[merged["condition"].notna()]
    conditional_gaps = _describe_gaps(conditional_runs)

    penalized_gap = np.nan
    every_plan_has_gap = runs.loc[has_plan, "gap"].notna().all()
    if every_plan_has_gap:
        penalized = runs["gap"].mask(failed, _GAP_OF_FAILURE)
        penalized_gap = _mean_by_instance(runs, penalized).mean()

    return {
        "runs": len(runs),
        "plans": has_plan.sum(),
        "failures": failed.sum(),
        "infeasible": infeasible.sum(),
        "not_applicable": not_applicable.sum(),
        "true_gaps": true_gaps.size,
        "mean_gap": true_gaps.mean,
        "gap_low": true_gaps.low,
        "gap_high": true_gaps.high,
        "worst_gap": true_gaps.worst,
        "upper_limits": upper_limits.size,
        "mean_limit": upper_limits.mean,
        "limit_low": upper_limits.low,
        "limit_high": upper_limits.high,
        "worst_limit": upper_limits.worst,
        "penalized_gap": penalized_gap,
        "wins": wins,
        "mean_seconds": runs["seconds"].mean(),
        "max_seconds": runs["seconds"].max(),
        "conditional_gaps": conditional_gaps.size,
        "conditional_limits": (~conditional_runs["proven"]).sum(),
        "mean_conditional_gap": conditional_gaps.mean,
        "conditional_gap_low": conditional_gaps.low,
        "conditional_gap_high": conditional_gaps.high,
        "worst_conditional_gap": conditional_gaps.worst,
    }


def _mean_by_instance(runs: pd.DataFrame, values: "pd.Series[float]") -> "pd.Series[float]":
    """Average a value of each run by instance, leaving out the instances that have no value."""
    return values.groupby(runs["instance"]).mean().dropna()


def _describe_gaps(runs: pd.DataFrame) -> _GapStatistics:
    """Describe the gaps of some runs. The sample is the instances' means, if there are several."""
    gaps = runs["gap"].dropna()
    instance_means = _mean_by_instance(runs, runs["gap"])
    sample = instance_means if len(instance_means) > 1 else gaps

    half_width = np.nan
    if len(sample) > 1:
        quantile = student_t.ppf((1 + _CONFIDENCE_LEVEL) / 2, df=len(sample) - 1)
        half_width = quantile * sample.std() / len(sample) ** 0.5
    mean = sample.mean()
    low, high = np.clip([mean - half_width, mean + half_width], 0, 1)
    return _GapStatistics(size=len(gaps), mean=mean, low=low, high=high, worst=gaps.max())
