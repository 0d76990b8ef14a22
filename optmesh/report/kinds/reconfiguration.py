"""How reconfiguration instances and plans are presented."""

import pandas as pd

from optmesh.base.errors import format_count
from optmesh.base.text import (
    PATH_SEPARATOR,
    format_cell,
    format_first_rows,
    format_number,
    format_percent,
)
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.report.declaration import Fact, ReportKind

# A link is a bottleneck if its utilisation is at least this share of the highest.
_SHARE_OF_HIGHEST = 0.999


def describe_problem(instance: Instance) -> str:
    """Say how many gateways and flows there are, and how much traffic."""
    gateways = format_count(sum(node.gateway for node in instance.network.nodes), "gateway")
    flows = problem_of(instance, ReconfigurationProblem).flows
    traffic = format_number(sum(flow.mbps for flow in flows))
    return f"{gateways}, {format_count(len(flows), 'flow')} of {traffic} Mb/s in total"


def format_objective(instance: Instance, value: float) -> str:
    return f"{format_number(value)} ({objective_unit(instance)})"


def objective_unit(instance: Instance) -> str:
    """Name the objective. If the terms are minimised in an order, it is the first of them."""
    order = problem_of(instance, ReconfigurationProblem).order
    return order[0] if order else "weighted cost"


def describe_plan(result: Result) -> str:
    """Say what has to change, and whether all traffic then fits."""
    if _has_previous_plan(result.instance):
        radios, flows = _count_changes(result)
        condition = f"With {radios} retuned and {flows} moved"
    else:
        condition = "With these channels and routes"
    max_utilization = result.metrics["max_utilization"]
    if max_utilization > 1:
        consequence = "That is more than there is, so some traffic does not get through."
    else:
        consequence = "All traffic therefore fits."
    return (
        f"{condition}, the busiest link and the links that conflict with it need "
        f"{max_utilization:.0%} of the airtime. {consequence}"
    )


def plan_facts(result: Result) -> list[Fact]:
    """State the airtime that is needed and, if there is a previous plan, what changes."""
    metrics = result.metrics
    highest = format_percent(metrics["max_utilization"])
    mean = format_percent(metrics["contention"])
    facts = [Fact("Airtime", f"{highest} around the busiest link, and {mean} on average")]
    if _has_previous_plan(result.instance):
        radios, flows = _count_changes(result)
        disturbed = format_number(metrics["disturbed_mbps"])
        switching = format_percent(metrics["channel_switching"])
        rerouting = format_percent(metrics["rerouting"])
        changes = f"{radios} to retune and {flows} to move, which disturbs {disturbed} Mb/s"
        facts.append(Fact("Changes", changes))
        facts.append(Fact("", f"channel switching is {switching}, and rerouting is {rerouting}"))
    return facts


def format_plan(result: Result) -> str:
    """List the radios to tune and the routes to set."""
    rows = [
        [
            change["change"],
            change["router"],
            _format_setting(change["old"]),
            _format_setting(change["new"]),
            f"{change['mbps']:.3f}",
        ]
        for change in result.changes.to_dict("records")
    ]
    if not rows:
        return "Nothing has to change."
    header = ["change", "router", "from", "to", "Mb/s"]
    return format_first_rows(header, rows, align="<<<<>", noun="change")


def link_loads(result: Result) -> pd.DataFrame:
    """Return the loads, with the links of the highest utilisation as bottlenecks."""
    links = result.links
    is_highest = links["utilization"] >= _SHARE_OF_HIGHEST * links["utilization"].max()
    return links.assign(mbps=links["load_mbps"], bottleneck=is_highest)


def _has_previous_plan(instance: Instance) -> bool:
    return problem_of(instance, ReconfigurationProblem).previous is not None


def _count_changes(result: Result) -> tuple[str, str]:
    """Return the radios that are retuned and the flows that move, as in ("2 radios", "1 flow")."""
    radios = format_count(int(result.metrics["radios_retuned"]), "radio")
    flows = format_count(int(result.metrics["flows_moved"]), "flow")
    return radios, flows


def _format_setting(channel_or_route: object) -> str:
    """Return the text of a channel or a route, or a dash if there is none."""
    text = format_cell(channel_or_route, PATH_SEPARATOR)
    return text if text else "-"


KIND = ReportKind(
    describe_problem=describe_problem,
    format_objective=format_objective,
    objective_unit=objective_unit,
    describe_plan=describe_plan,
    plan_facts=plan_facts,
    format_plan=format_plan,
    link_loads=link_loads,
    bottleneck_meaning="the links with the highest utilisation",
    cut_off_from="every gateway",
    has_fixed_link_rates=True,
    share_metrics=("channel_switching", "rerouting"),
)
