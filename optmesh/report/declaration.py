"""What the report layer declares about a kind of problem.

Each kind has one module in ``optmesh/report/kinds/``, which holds a ``ReportKind`` under the name
``KIND``. A new kind needs that module, and no other change in this package.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from optmesh.base.arrays import Ints
from optmesh.core.result import Result
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, find_declaration

# A kind that has a schedule ends its printed plan with this.
SCHEDULE_NOT_PRINTED = "The schedule is not printed. Use --out to save it."


class Fact(NamedTuple):
    """One line of a result's summary, such as the label "Value" with the text "48 Mb/s"."""

    label: str
    text: str


@dataclass(frozen=True)
class ScheduleAxis:
    """How a kind's schedule measures time.

    Attributes
    ----------
    column
        The column of ``result.schedule`` that says how long each link set lasts.
    label
        The label of the time axis in a chart.
    end
        The end of the time axis, or None if it ends with the schedule of the busiest channel.
    """

    column: str
    label: str
    end: float | None = None


def _no_gateways(result: Result) -> list[str]:
    return []


def _no_note(router: Mapping[Any, Any]) -> str:
    return ""


@dataclass(frozen=True)
class ReportKind:
    """How the instances and plans of one kind are put into words and drawn.

    None of the functions may use a solver. Those that take a result are called only if it has a
    plan.

    Attributes
    ----------
    describe_problem
        ``describe_problem(instance)`` gives the end of the instance's one-line description, which
        follows the size of the network. An example is "1 gateway, 5 flows".
    format_objective
        ``format_objective(instance, value)`` gives an objective or a bound with its unit.
    objective_unit
        ``objective_unit(instance)`` gives the label of an axis that shows the objective.
    describe_plan
        ``describe_plan(result)`` says what the plan achieves. It opens the HTML report.
    plan_facts
        ``plan_facts(result)`` gives the lines that the kind adds to the summary.
    format_plan
        ``format_plan(result)`` gives the plan as ``optmesh solve`` prints it.
    link_loads
        ``link_loads(result)`` gives a table with a row per link and channel, and the columns that
        ``optmesh.report.loads`` describes. If the kind also declares ``SolvingKind.bottlenecks``,
        these must be the rows of ``result.links``, in the same order.
    bottleneck_meaning
        Completes the sentence "The bottlenecks are ...".
    cut_off_from
        Completes "A router is cut off from ...", to explain ``result.failures``.
    has_fixed_link_rates
        Whether the instance fixes the rate of each link, so that an exported map can state it.
        Otherwise the plan chooses a rate for each transmission.
    schedule_axis
        How ``result.schedule`` measures time, or None if the kind has no schedule.
    saturated_gateways
        ``saturated_gateways(result)`` gives the ids of the gateways that are at their capacity.
    router_note
        ``router_note(row)`` gives a remark on a row of ``result.nodes``, or an empty string.
    share_metrics
        The names of the metrics that are shares, which tables show as percentages.
    parallel_link_columns
        If two routers may have several links, each row of ``link_loads`` is a link of its own, and
        an exported map states these further columns of it.
    current_objective
        ``current_objective(result)`` gives the objective of the current channels, if that needs no
        solver. The gain is then stated against it, and no baseline is used.
    existing_links
        ``existing_links(result)`` gives the two routers of each link that exists under the plan, as
        rows of ``result.nodes``. Without it, all links of the network exist.
    own_page
        The name, as ``"module:function"``, of ``function(result)``, which builds the report of a
        plan in place of the page that the other kinds share.
    """

    describe_problem: Callable[[Instance], str]
    format_objective: Callable[[Instance, float], str]
    objective_unit: Callable[[Instance], str]
    describe_plan: Callable[[Result], str]
    plan_facts: Callable[[Result], list[Fact]]
    format_plan: Callable[[Result], str]
    link_loads: Callable[[Result], pd.DataFrame]
    bottleneck_meaning: str
    cut_off_from: str
    has_fixed_link_rates: bool
    schedule_axis: ScheduleAxis | None = None
    saturated_gateways: Callable[[Result], list[str]] = _no_gateways
    router_note: Callable[[Mapping[Any, Any]], str] = _no_note
    share_metrics: tuple[str, ...] = ()
    parallel_link_columns: tuple[str, ...] = ()
    current_objective: Callable[[Result], float] | None = None
    existing_links: Callable[[Result], Ints] | None = None
    own_page: str | None = None


def report_kind(instance: Instance) -> ReportKind:
    """Return the report layer's declaration of an instance's kind."""
    return _declaration_of(instance.problem.kind)


@cache
def share_metrics() -> frozenset[str]:
    """Return the metrics of all kinds that are shares. A table may mix several kinds."""
    return frozenset(name for kind in PROBLEMS for name in _declaration_of(kind).share_metrics)


def _declaration_of(kind: str) -> ReportKind:
    return find_declaration("optmesh.report.kinds.{kind}", kind, ReportKind)
