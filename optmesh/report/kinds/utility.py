"""How utility instances and plans are presented."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from optmesh.base.errors import format_count
from optmesh.base.text import format_first_rows, format_number
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.utility.problem import UtilityProblem
from optmesh.report.declaration import SCHEDULE_NOT_PRINTED, Fact, ReportKind, ScheduleAxis
from optmesh.report.loads import SCHEDULE_BOTTLENECKS, scheduled_link_loads

_UNIT = "Mb/s per flow (geometric mean)"
_SCHEDULE_AXIS = ScheduleAxis(column="share", label="share of the time", end=1)
# In result.flows, each gateway has a column whose name is this prefix and the gateway's id.
_GATEWAY_PREFIX = "mbps_to_"
# A smaller share of a flow would be printed as 0%, so its gateway is not listed.
_MIN_LISTED_SHARE = 0.005


def describe_problem(instance: Instance) -> str:
    """Say how many gateways and flows there are."""
    gateways = sum(node.gateway for node in instance.network.nodes)
    flows = problem_of(instance, UtilityProblem).flows
    return f"{format_count(gateways, 'gateway')}, {format_count(len(flows), 'flow')}"


def format_objective(instance: Instance, value: float) -> str:
    return f"{format_number(value)} {_UNIT}"


def objective_unit(instance: Instance) -> str:
    return _UNIT


def describe_plan(result: Result) -> str:
    """Say what rate the flows get on average, and what the slowest gets."""
    mean_rate = format_number(result.objective, digits=3)
    min_rate = format_number(result.metrics["min_rate_mbps"], digits=3)
    return (
        f"With this schedule, the geometric mean of the flows' rates is {mean_rate} Mb/s, and the "
        f"slowest flow gets {min_rate} Mb/s."
    )


def plan_facts(result: Result) -> list[Fact]:
    """State the traffic and the size of the schedule, and the packets if any were simulated."""
    metrics = result.metrics
    throughput = format_number(metrics["throughput_mbps"])
    min_rate = format_number(metrics["min_rate_mbps"])
    facts = [
        Fact("Traffic", f"{throughput} Mb/s in total, and {min_rate} Mb/s for the slowest flow"),
        Fact("Schedule", format_count(int(metrics["link_sets"]), "link set")),
    ]
    if "slots" in metrics:  # The method has simulated packets, slot by slot.
        packets = f"{metrics['delivered_packets']:,} of {metrics['admitted_packets']:,}"
        delay = format_number(metrics.get("mean_delay_slots"))
        text = (
            f"{packets} were delivered in {metrics['slots']:,} slots, "
            f"with a mean delay of {delay} slots"
        )
        facts.append(Fact("Packets", text))
    return facts


def format_plan(result: Result) -> str:
    """List each flow's rate, its mean number of hops, and the gateways that it uses."""
    rows = []
    for flow in result.flows.to_dict("records"):
        hops = f"{flow['hops']:.1f}" if flow["rate_mbps"] else "-"
        rows.append([flow["source"], f"{flow['rate_mbps']:.3f}", hops, _gateway_shares(flow)])
    header = ["source", "Mb/s", "hops", "gateways"]
    table = format_first_rows(header, rows, align="<>>", noun="flow")
    return f"{table}\n\n{SCHEDULE_NOT_PRINTED}"


def link_loads(result: Result) -> pd.DataFrame:
    traffic = result.links.rename(columns={"traffic_mbps": "mbps"})
    return scheduled_link_loads(traffic, result.schedule, time=_SCHEDULE_AXIS.column)


def _gateway_shares(flow: Mapping[Any, Any]) -> str:
    """Say how a row of ``result.flows`` is split among the gateways, as in "a 75%, b 25%"."""
    shares = []
    for column, mbps in flow.items():
        if column.startswith(_GATEWAY_PREFIX) and mbps > _MIN_LISTED_SHARE * flow["rate_mbps"]:
            gateway = column.removeprefix(_GATEWAY_PREFIX)
            shares.append(f"{gateway} {mbps / flow['rate_mbps']:.0%}")
    return ", ".join(shares)


KIND = ReportKind(
    describe_problem=describe_problem,
    format_objective=format_objective,
    objective_unit=objective_unit,
    describe_plan=describe_plan,
    plan_facts=plan_facts,
    format_plan=format_plan,
    link_loads=link_loads,
    bottleneck_meaning=SCHEDULE_BOTTLENECKS,
    cut_off_from="every gateway",
    has_fixed_link_rates=False,
    schedule_axis=_SCHEDULE_AXIS,
)
