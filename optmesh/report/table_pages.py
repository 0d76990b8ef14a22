"""The reports of a comparison, of a Pareto front and of a run over time."""

from functools import partial
from itertools import combinations

import pandas as pd

from optmesh.base.errors import InputError, format_count
from optmesh.base.text import TextTable, format_number, format_percent
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.report.comparison import gap_table
from optmesh.report.kinds.reconfiguration import front_table, interval_table
from optmesh.report.page import Page
from optmesh.report.plots.tables import (
    comparison_size,
    front_terms,
    plot_comparison,
    plot_front,
    plot_intervals,
)

_MOST_CHARTS = 12
_OVER_TIME = {
    "objective": "The cost of each interval's plan. Lower is better.",
    "max_utilization": "The share of the airtime that is needed around the busiest link.",
    "disturbed_mbps": "The traffic that each change of channels or routes disturbs.",
}


def table_page(table: pd.DataFrame) -> Page:
    for columns, make in (
        ("instance method objective bound gap proven seconds reason", _comparison),
        ("interval method objective reason", _over_time),
        (" ".join([*TERMS, "proven"]), _front),
    ):
        if {*columns.split()} <= {*table} and len(table):
            return make(table.assign(method=table["label"]) if "label" in table else table)
    raise InputError("is no result, and no table with rows from compare, pareto or replan")


def _comparison(table: pd.DataFrame) -> Page:
    page, instances = Page("Comparison of methods"), table.groupby("instance", sort=False)
    ran = table[table.get("status", table["method"]) != "not_applicable"]
    # Only methods that ran on every instance can be ranked, or an easy one would decide.
    ran = ran[ran.groupby("method")["instance"].transform("nunique") == len(instances)]
    answer = "No method has a gap on every instance, so none is ranked first."
    if rankable := ran["gap"].notna().any():
        # A run without a gap counts as 100%, so that failing is no way to win.
        means = ran["gap"].fillna(1.0).groupby(ran["method"], sort=False).mean()
        best = ", ".join(map(str, means.index[means <= means.min() + 1e-6]))
        gap = "at most " * (not ran["proven"].all()) + format_percent(means.min())
        answer = f"Nearest to the optimum: {best}, with a mean gap of {gap}."
    page.paragraph(
        f"{format_count(len(table), 'run')} on {format_count(len(instances), 'instance')}", "aside"
    )
    page.paragraph(answer, "answer")
    page.table(gap_table(table))
    charts = [(str(name), runs) for name, runs in instances][:_MOST_CHARTS]
    if len(instances) > 1 and rankable:
        charts.insert(0, ("Methods that ran on all instances", ran))
    for name, runs in charts:
        page.heading(name)
        caption = "A dot for each run, and a bar at each method's mean."
        page.picture(partial(plot_comparison, runs), comparison_size(runs), caption)
    return page


def _front(table: pd.DataFrame) -> Page:
    page, front = Page("Trade-offs of a reconfiguration"), table.copy()
    front.attrs = {"complete": False} | table.attrs | {"terms": front_terms(table)}
    points, terms = front_table(front), front.attrs["terms"]
    answer = (
        f"{format_count(len(front), 'plan')} trade {' against '.join(terms).replace('_', ' ')}."
    )
    page.paragraph(" ".join([answer, *points.notes]), "answer")
    for pair in combinations(terms, 2):
        caption = "Lower is better on both axes. The numbers are those of the table."
        page.picture(partial(plot_front, front, terms=pair), (8, 4.5), caption)
    page.table(TextTable(points.rows, points.align))
    return page


def _over_time(table: pd.DataFrame) -> Page:
    page, runs = Page("Reconfiguration over time"), table.groupby("method", sort=False)["objective"]
    means = runs.mean()[runs.count() == runs.size()]
    span, answer = (
        format_count(table["interval"].nunique(), "interval"),
        "no method always has a plan",
    )
    if len(means):
        answer = f"{means.idxmin()} has the lowest mean cost, {format_number(means.min(), 3)}"
    page.paragraph(f"Over {span}, {answer}.", "answer")
    for column, caption in _OVER_TIME.items():
        if column in table:
            page.picture(partial(plot_intervals, table, column=column), (8, 3.4), caption)
    page.table(interval_table(table))
    return page
