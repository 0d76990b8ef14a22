"""How capacity instances and plans are presented."""

import math

import numpy as np
import pandas as pd

from optmesh.base.errors import format_count, join_names
from optmesh.base.text import format_cell, format_first_rows, format_number, format_percent
from optmesh.core.result import Result
from optmesh.problems.capacity.data import data_of
from optmesh.problems.capacity.plan import CapacityPlan
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.capacity.tables import is_saturated
from optmesh.problems.capacity.usage import Usage
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.tables import SATURATED
from optmesh.report.cells import router_names
from optmesh.report.declaration import Fact, ReportKind

# Added before rounding down, so that a share of 0.4999999999 still reads as 50%.
_ROUNDING = 1e-6


def describe_problem(instance: Instance) -> str:
    """Say how many gateways and radios there are."""
    problem = problem_of(instance, CapacityProblem)
    nodes = instance.network.nodes
    if problem.place_gateways:
        gateways = f"{format_count(problem.place_gateways, 'gateway')} to place"
    else:
        gateways = format_count(sum(node.gateway for node in nodes), "gateway")

    fewest = min(node.radios for node in nodes)
    most = max(node.radios for node in nodes)
    if problem.total_radios:
        radios = f"{format_count(problem.total_radios, 'radio')} in total"
    elif fewest == most:
        radios = f"{format_count(most, 'radio')} each"
    else:
        radios = f"{fewest} to {format_count(most, 'radio')} each"
    return f"{gateways}, {radios}"


def format_objective(instance: Instance, value: float) -> str:
    if _is_fair(instance):
        return f"{format_number(value)} ({format_percent(value)} of every router's demand)"
    return f"{format_number(value)} Mb/s"


def objective_unit(instance: Instance) -> str:
    return "share of every router's demand" if _is_fair(instance) else "Mb/s in total"


def describe_plan(result: Result) -> str:
    """Say how much the mesh carries and, under the fair objective, what each router gets."""
    throughput = format_number(result.metrics["throughput_mbps"], digits=4)
    if not _is_fair(result.instance):
        return f"With these channels, the mesh carries {throughput} Mb/s to and from the Internet."
    # The sentence says "at least", so the share is rounded down, to a tenth of a percent.
    percent = math.floor(result.metrics["min_share"] * 1000 + _ROUNDING) / 10
    return (
        f"With these channels, every router gets at least {percent:g}% of its demand when all "
        f"are busy at once, and the mesh carries {throughput} Mb/s in total."
    )


def plan_facts(result: Result) -> list[Fact]:
    """State the traffic, the radios, any routers without traffic, and any saturated links."""
    metrics = result.metrics
    uplink = format_number(metrics["uplink_mbps"])
    downlink = format_number(metrics["downlink_mbps"])
    radios = format_count(int(metrics["radios_used"]), "radio")
    channels = format_count(int(metrics["channels_used"]), "channel")
    facts = [
        Fact("Traffic", f"{uplink} Mb/s up and {downlink} Mb/s down"),
        Fact("Radios", f"{radios} on {channels}"),
    ]

    nodes = result.nodes
    unserved = nodes.query("share == 0 and uplink_mbps + downlink_mbps == 0")["name"].tolist()
    if unserved:
        facts.append(Fact("Unserved", f"there is no traffic for {join_names(unserved, at_most=5)}"))
    saturated = _name_saturated_links(result.links, router_names(nodes))
    if saturated:
        facts.append(
            Fact("Saturated", f"no airtime is left around {join_names(saturated, at_most=2)}")
        )
    return facts


def format_plan(result: Result) -> str:
    """List each router's channels and traffic. Names get a column if any differs from its id."""
    nodes = result.nodes
    name_columns = ["router"]
    if (nodes["name"] != nodes["router"]).any():
        name_columns.append("name")
    rows = [
        [
            *(node[column] for column in name_columns),
            format_cell(node["channels"]),
            f"{node['uplink_mbps']:.3f}",
            f"{node['downlink_mbps']:.3f}",
            "gateway" if node["gateway"] else "",
        ]
        for node in nodes.to_dict("records")
    ]
    header = [*name_columns, "channels", "up Mb/s", "down Mb/s", ""]
    return format_first_rows(header, rows, align="<" * len(name_columns) + "<>>", noun="router")


def link_loads(result: Result) -> pd.DataFrame:
    """Return the loads, with the saturated links as bottlenecks.

    That is all that can be told without a solver. Reports, maps and exports replace these
    bottlenecks with those of ``optmesh.solving.capacity.bottlenecks``.
    """
    links = result.links
    mbps = links["forward_mbps"] + links["reverse_mbps"]
    return links.assign(mbps=mbps, bottleneck=is_saturated(links))


def saturated_gateways(result: Result) -> list[str]:
    """Return the gateways that reach their limit for uplink, for downlink or for the total."""
    assert isinstance(result.plan, CapacityPlan)
    data = data_of(result.instance)
    usage = Usage(data, result.plan)
    traffic = usage.router_mbps  # Mb/s, of shape (2, routers): the uplink, and then the downlink.
    at_one_way_limit = (traffic >= SATURATED * data.gateway_capacity_by_way) & (traffic > 0)
    at_total_limit = traffic.sum(axis=0) >= SATURATED * data.gateway_capacity
    at_limit = usage.gateways & (at_one_way_limit.any(axis=0) | at_total_limit)
    return [data.mesh.ids[router] for router in np.flatnonzero(at_limit)]


def _is_fair(instance: Instance) -> bool:
    return problem_of(instance, CapacityProblem).objective == "fair"


def _name_saturated_links(links: pd.DataFrame, names: dict[str, str]) -> list[str]:
    """Name the saturated links, as in "a - b on 36", with the busiest first."""
    saturated = links[is_saturated(links)].sort_values("airtime", ascending=False, kind="stable")
    texts = []
    for link in saturated.to_dict("records"):
        medium = "cable" if link["channel"] is None else link["channel"]
        texts.append(f"{names[link['source']]} - {names[link['target']]} on {medium}")
    return texts


KIND = ReportKind(
    describe_problem=describe_problem,
    format_objective=format_objective,
    objective_unit=objective_unit,
    describe_plan=describe_plan,
    plan_facts=plan_facts,
    format_plan=format_plan,
    link_loads=link_loads,
    bottleneck_meaning="the busy links where a lack of airtime limits the plan's value",
    cut_off_from="every gateway",
    has_fixed_link_rates=True,
    saturated_gateways=saturated_gateways,
)
