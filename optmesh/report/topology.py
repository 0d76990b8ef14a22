"""A topology instance and its plan, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

from optmesh.errors import counted
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.topology.problem import TopologyProblem
from optmesh.report.text import figure, first_rows, flat
from optmesh.result import Result

BASELINE = "single-channel"


def limits(instance: Instance) -> str:
    problem = problem_of(instance, TopologyProblem)
    return f"{counted(len(problem.demands), 'demand')}, to be {problem.connectivity}-connected"


def value(instance: Instance, objective: float) -> str:
    return f"{figure(objective)} Mb/s"


def unit(instance: Instance) -> str:
    return "Mb/s"


def answer(result: Result) -> str:
    failures = problem_of(result.instance, TopologyProblem).connectivity - 1
    seconds, relays = (
        figure(result.metrics["frame_seconds"], 3),
        int(result.metrics["relays_added"]),
    )
    return (
        f"This plan delivers all data in {seconds} s, which is {figure(result.objective, 4)} Mb/s"
        + f", and stays connected after the loss of any {counted(failures, 'router')}"
        * bool(failures)
        + f". It needs {counted(relays, 'new relay')}" * bool(relays)
        + "."
    )


def facts(result: Result) -> list[tuple[str, str]]:
    metrics, sets = result.metrics, result.schedule["link_set"].nunique()
    frame = f"{figure(metrics['frame_seconds'])} s"
    rows = [("Schedule", f"{counted(sets, 'link set')} deliver all in {frame}; --out saves them")]
    if failures := problem_of(result.instance, TopologyProblem).connectivity - 1:
        rows.append(("Survives", f"the loss of any {counted(failures, 'router')}"))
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
    routers = [[node["router"], flat(node["channels"]), relay_note(node)] for node in nodes]
    demands = [
        [
            figure(row["megabytes"]),
            " > ".join(row["primary_path"]),
            "; ".join(map(" > ".join, row["backup_paths"])),
        ]
        for row in result.flows.to_dict("records")
    ]
    routers.sort(key=lambda row: not row[2])
    return "\n\n".join(
        [
            first_rows(["router", "channels", ""], routers, "", "router"),
            first_rows(["MB", "primary path", "backup paths"], demands, ">", "demand"),
        ]
    )
