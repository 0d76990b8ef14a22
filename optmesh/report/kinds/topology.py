"""A topology instance and its plan, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

from optmesh.base.errors import format_count
from optmesh.base.text import format_cell, format_first_rows, format_number
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.topology.problem import TopologyProblem


def limits(instance: Instance) -> str:
    problem = problem_of(instance, TopologyProblem)
    return f"{format_count(len(problem.demands), 'demand')}, to be {problem.connectivity}-connected"


def value(instance: Instance, objective: float) -> str:
    return f"{format_number(objective)} Mb/s"


def unit(instance: Instance) -> str:
    return "Mb/s"


def answer(result: Result) -> str:
    failures = problem_of(result.instance, TopologyProblem).connectivity - 1
    seconds, relays = (
        format_number(result.metrics["frame_seconds"], 3),
        int(result.metrics["relays_added"]),
    )
    return (
        f"This plan delivers all data in {seconds} s, which is {format_number(result.objective, 4)} Mb/s"
        + f", and stays connected after the loss of any {format_count(failures, 'router')}"
        * bool(failures)
        + f". It needs {format_count(relays, 'new relay')}" * bool(relays)
        + "."
    )


def facts(result: Result) -> list[tuple[str, str]]:
    metrics, sets = result.metrics, result.schedule["link_set"].nunique()
    frame = f"{format_number(metrics['frame_seconds'])} s"
    rows = [
        ("Schedule", f"{format_count(sets, 'link set')} deliver all in {frame}; --out saves them")
    ]
    if failures := problem_of(result.instance, TopologyProblem).connectivity - 1:
        rows.append(("Survives", f"the loss of any {format_count(failures, 'router')}"))
    if failing := metrics["failing_if_all_heard"]:
        share = f"{failing} of {metrics['transmissions']} transmissions"
        rows.append(("Far noise", f"{share} would fail if nothing were out of hearing"))
    return rows


def relay_note(node: Mapping[Any, Any]) -> str:
    """Of a row of `result.nodes`."""
    place = [node[key] for key in ("x", "y", "lat", "lon") if not math.isnan(node[key])]
    return "new relay at {:.8g}, {:.8g}".format(*place) if node.get("relay") else ""


def plan_table(result: Result) -> str:
    """Each router's channels, and each demand's paths."""
    nodes = result.nodes.to_dict("records")
    routers = [[node["router"], format_cell(node["channels"]), relay_note(node)] for node in nodes]
    demands = [
        [
            format_number(row["megabytes"]),
            " > ".join(row["primary_path"]),
            "; ".join(map(" > ".join, row["backup_paths"])),
        ]
        for row in result.flows.to_dict("records")
    ]
    routers.sort(key=lambda row: not row[2])
    return "\n\n".join(
        [
            format_first_rows(["router", "channels", ""], routers, "", "router"),
            format_first_rows(["MB", "primary path", "backup paths"], demands, ">", "demand"),
        ]
    )
