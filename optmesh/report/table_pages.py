"""The HTML reports of the tables from ``compare``, ``pareto`` and ``replan``."""

from functools import partial
from itertools import combinations

import pandas as pd

from optmesh.base.errors import InputError, format_count
from optmesh.base.text import TextTable, format_number, format_percent
from optmesh.experiments.batches.run_table import with_conditional_gaps
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.report.cells import describe_conditions
from optmesh.report.comparison import gap_table
from optmesh.report.page import Page
from optmesh.report.plots.style import TIME_SERIES_SIZE
from optmesh.report.plots.tables import (
    FRONT_SIZE,
    comparison_size,
    front_terms,
    plot_comparison,
    plot_front,
    plot_intervals,
)
from optmesh.report.reconfiguration_tables import front_table, interval_table

# The columns by which each sort of table is recognised.
_COMPARE_COLUMNS = {
    "instance",
    "method",
    "objective",
    "bound",
    "gap",
    "proven",
    "seconds",
    "reason",
}
_REPLAN_COLUMNS = {"interval", "method", "objective", "reason"}
_PARETO_COLUMNS = {*TERMS, "proven"}

# The most instances of a comparison that get a chart of their own.
_MAX_INSTANCE_CHARTS = 12
# Methods whose mean gaps differ by no more than this share the first place.
_TIE = 1e-6
# The columns of a table from replan that get a chart, with its caption.
_INTERVAL_CAPTIONS = {
    "objective": "The lines show the cost of each interval's plan. Lower is better.",
    "max_utilization": "The lines show the share of the airtime needed around the busiest link.",
    "disturbed_mbps": "The lines show the traffic that each change of channels or routes disturbs.",
}


def table_page(table: pd.DataFrame) -> Page:
    """Build the report of a table. Its columns tell which function it comes from."""
    columns = set(table.columns)
    if not table.empty:
        if "label" in columns:  # A study's labels tell apart the settings of one method.
            table = table.assign(method=table["label"])
        if columns.issuperset(_COMPARE_COLUMNS):
            return _compare_page(table)
        if columns.issuperset(_REPLAN_COLUMNS):
            return _replan_page(table)
        if columns.issuperset(_PARETO_COLUMNS):
            return _pareto_page(table)
    raise InputError("is neither a result nor a table with rows from compare, pareto or replan")


def _compare_page(table: pd.DataFrame) -> Page:
    """Name the best method, and show the gap table and a chart for each instance."""
    instances = table.groupby("instance", sort=False)
    comparable = _runs_of_methods_on_all_instances(table, len(instances))
    can_rank = with_conditional_gaps(comparable)["gap"].notna().any()

    page = Page("Comparison of methods")
    size = f"{format_count(len(table), 'run')} on {format_count(len(instances), 'instance')}"
    page.add_paragraph(size, css_class="aside")
    if can_rank:
        answer = _name_best_methods(comparable)
    else:
        answer = "No method has a gap on every instance, so none is ranked first."
    page.add_paragraph(answer, css_class="answer")
    page.add_table(gap_table(table))

    charts = [(str(name), runs) for name, runs in instances][:_MAX_INSTANCE_CHARTS]
    if len(instances) > 1 and can_rank:
        charts.insert(0, ("Methods that ran on all instances", comparable))
    for heading, runs in charts:
        page.add_heading(heading)
        caption = "Each dot is one run, and each bar marks a method's mean."
        page.add_figure(partial(plot_comparison, runs), comparison_size(runs), caption)
    return page


def _runs_of_methods_on_all_instances(table: pd.DataFrame, instance_count: int) -> pd.DataFrame:
    """Keep the methods that ran on every instance, so that none wins on the easy ones alone."""
    if "status" in table:
        table = table[table["status"] != "not_applicable"]
    instances_of_method = table.groupby("method")["instance"].transform("nunique")
    return table[instances_of_method == instance_count]


def _name_best_methods(runs: pd.DataFrame) -> str:
    """Say which methods have the smallest mean gap."""
    runs = with_conditional_gaps(runs)
    # A run without a gap counts as 100%, so that a method cannot win by failing.
    mean_gaps = runs["gap"].fillna(1.0).groupby(runs["method"], sort=False).mean()
    smallest = mean_gaps.min()
    methods = ", ".join(map(str, mean_gaps.index[mean_gaps <= smallest + _TIE]))
    gap = format_percent(smallest)
    if not runs["proven"].all():
        gap = f"at most {gap}"
    conditional_plans = describe_conditions(runs)
    if conditional_plans:
        return (
            f"Nearest to the bounds: {methods}, with a mean gap of {gap}. Some or all of the "
            f"bounds hold only for {conditional_plans}, and other plans may be better."
        )
    return f"Nearest to the optimum: {methods}, with a mean gap of {gap}."


def _pareto_page(table: pd.DataFrame) -> Page:
    """Show a chart for each pair of the front's terms, and then its table."""
    terms = front_terms(table)
    front = table.copy()
    # A table that was read from a file or edited may have lost its attrs.
    front.attrs = {"terms": terms, "complete": table.attrs.get("complete", False)}
    points = front_table(front)

    page = Page("Trade-offs of a reconfiguration")
    trade_off = " against ".join(term.replace("_", " ") for term in terms)
    answer = f"The front trades {trade_off}, and has {format_count(len(front), 'plan')}."
    page.add_paragraph(" ".join([answer, *points.notes]), css_class="answer")
    for pair in combinations(terms, 2):
        caption = "Lower is better on both axes. The points are numbered as in the table."
        page.add_figure(partial(plot_front, front, terms=pair), FRONT_SIZE, caption)
    page.add_table(TextTable(rows=points.rows, align=points.align))  # Its notes are in the answer.
    return page


def _replan_page(table: pd.DataFrame) -> Page:
    """Name the method with the lowest mean cost, and show the charts over time and the table."""
    costs = table.groupby("method", sort=False)["objective"]
    always_has_plan = costs.count() == costs.size()
    mean_costs = costs.mean()[always_has_plan]
    if mean_costs.empty:
        verdict = "no method has a plan in every interval"
    else:
        lowest = format_number(mean_costs.min(), digits=3)
        verdict = f"{mean_costs.idxmin()} has the lowest mean cost, {lowest}"

    page = Page("Reconfiguration over time")
    intervals = format_count(table["interval"].nunique(), "interval")
    page.add_paragraph(f"Over {intervals}, {verdict}.", css_class="answer")
    for column, caption in _INTERVAL_CAPTIONS.items():
        if column in table:
            draw = partial(plot_intervals, table, column=column)
            page.add_figure(draw, TIME_SERIES_SIZE, caption)
    page.add_table(interval_table(table))
    return page
