"""How topology instances and plans are presented."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from optmesh.base.errors import format_count
from optmesh.base.text import PATH_SEPARATOR, format_cell, format_first_rows, format_number
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.topology.problem import TopologyProblem
from optmesh.report.declaration import SCHEDULE_NOT_PRINTED, Fact, ReportKind, ScheduleAxis
from optmesh.report.loads import SCHEDULE_BOTTLENECKS, scheduled_link_loads

_BITS_PER_BYTE = 8
_SCHEDULE_AXIS = ScheduleAxis(column="seconds", label="seconds")


def describe_problem(instance: Instance) -> str:
    """Say how many demands there are, and how well the network must be connected."""
    problem = problem_of(instance, TopologyProblem)
    demands = format_count(len(problem.demands), "demand")
    return f"{demands}, must be {problem.connectivity}-connected"


def format_objective(instance: Instance, value: float) -> str:
    return f"{format_number(value)} Mb/s"


def objective_unit(instance: Instance) -> str:
    return "Mb/s"


def describe_plan(result: Result) -> str:
    """Say how fast the data is delivered, what the network survives, and what it needs."""
    seconds = format_number(result.metrics["frame_seconds"], digits=3)
    throughput = format_number(result.objective, digits=4)
    sentences = [f"This plan delivers all data in {seconds} s, which is {throughput} Mb/s."]
    failures = _tolerated_failures(result.instance)
    if failures:
        routers = format_count(failures, "router")
        sentences.append(f"The network stays connected after the loss of any {routers}.")
    relays = int(result.metrics["relays_added"])
    if relays:
        sentences.append(f"The plan needs {format_count(relays, 'new relay')}.")
    return " ".join(sentences)


def plan_facts(result: Result) -> list[Fact]:
    """State the schedule, the failures survived, and any reliance on the interference range."""
    metrics = result.metrics
    link_sets = format_count(result.schedule["link_set"].nunique(), "link set")
    seconds = format_number(metrics["frame_seconds"])
    facts = [Fact("Schedule", f"all data is delivered in {seconds} s, by {link_sets}")]

    failures = _tolerated_failures(result.instance)
    if failures:
        facts.append(Fact("Survives", f"the loss of any {format_count(failures, 'router')}"))
    if metrics["failing_if_all_heard"]:
        text = (
            f"{metrics['failing_if_all_heard']} of {metrics['transmissions']} transmissions would "
            "fail if senders beyond interference_range_m were counted"
        )
        facts.append(Fact("Interference", text))
    return facts


def format_plan(result: Result) -> str:
    """List each router's channels, with any new relays first, and then each demand's paths."""
    nodes = result.nodes.sort_values("relay", ascending=False, kind="stable")
    routers = [
        [node["router"], format_cell(node["channels"]), router_note(node)]
        for node in nodes.to_dict("records")
    ]
    demands = [
        [
            format_number(demand["megabytes"]),
            format_cell(demand["primary_path"], PATH_SEPARATOR),
            format_cell(demand["backup_paths"], PATH_SEPARATOR),
        ]
        for demand in result.flows.to_dict("records")
    ]
    parts = [
        format_first_rows(["router", "channels", ""], routers, align="<<<", noun="router"),
        format_first_rows(
            ["MB", "primary path", "backup paths"], demands, align="><<", noun="demand"
        ),
        SCHEDULE_NOT_PRINTED,
    ]
    return "\n\n".join(parts)


def link_loads(result: Result) -> pd.DataFrame:
    """Return the loads. A link's load is its data divided by the length of the frame."""
    links = result.links
    megabits = _BITS_PER_BYTE * (links["forward_megabytes"] + links["reverse_megabytes"])
    traffic = links.assign(mbps=megabits / result.metrics["frame_seconds"])
    return scheduled_link_loads(traffic, result.schedule, time=_SCHEDULE_AXIS.column)


def router_note(router: Mapping[Any, Any]) -> str:
    """Say where to put a relay that the plan adds. Other routers get no note."""
    if not router["relay"]:
        return ""
    first, second = ("x", "y") if math.isnan(router["lat"]) else ("lat", "lon")
    return f"new relay at {router[first]:.8g}, {router[second]:.8g}"


def _tolerated_failures(instance: Instance) -> int:
    """Return how many routers may fail: a K-connected network survives the loss of K - 1."""
    return problem_of(instance, TopologyProblem).connectivity - 1


KIND = ReportKind(
    describe_problem=describe_problem,
    format_objective=format_objective,
    objective_unit=objective_unit,
    describe_plan=describe_plan,
    plan_facts=plan_facts,
    format_plan=format_plan,
    link_loads=link_loads,
    bottleneck_meaning=SCHEDULE_BOTTLENECKS,
    cut_off_from="the rest of the network",
    has_fixed_link_rates=False,
    schedule_axis=_SCHEDULE_AXIS,
    router_note=router_note,
    share_metrics=("failing_share",),
)
