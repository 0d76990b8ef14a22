"""A capacity instance and its plan, in an operator's words."""

import math

from optmesh.base.errors import format_count, join_names
from optmesh.base.text import format_first_rows, format_number, format_percent
from optmesh.core.result import Result
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of


def limits(instance: Instance) -> str:
    problem, nodes = problem_of(instance, CapacityProblem), instance.network.nodes
    gateways = format_count(
        problem.place_gateways or sum(node.gateway for node in nodes), "gateway"
    )
    fewest, most = min(node.radios for node in nodes), max(node.radios for node in nodes)
    radios = f"{fewest} to " * (fewest != most) + f"{format_count(most, 'radio')} each"
    if problem.total_radios:
        radios = f"{format_count(problem.total_radios, 'radio')} in all"
    return f"{gateways}{' to place' if problem.place_gateways else ''}, {radios}"


def value(instance: Instance, objective: float) -> str:
    """An objective value with its unit."""
    if problem_of(instance, CapacityProblem).objective == "fair":
        return f"{format_number(objective)} ({format_percent(objective)} of every router's demand)"
    return f"{format_number(objective)} Mb/s"


def unit(instance: Instance) -> str:
    fair = problem_of(instance, CapacityProblem).objective == "fair"
    return "share of every router's demand" if fair else "Mb/s in all"


def answer(result: Result) -> str:
    """What the plan achieves, in one sentence."""
    total, share = format_number(result.metrics["throughput_mbps"], 4), result.metrics["min_share"]
    if problem_of(result.instance, CapacityProblem).objective == "fair":
        least = math.floor(share * 1000 + 1e-6) / 10
        return (
            f"With these channels, every router gets at least {least:g}% of its demand when all "
            f"are busy at once, and the mesh carries {total} Mb/s in all."
        )
    return f"With these channels, the mesh carries {total} Mb/s to and from the Internet."


def facts(result: Result) -> list[tuple[str, str]]:
    metrics, links = result.metrics, result.links
    up, down = format_number(metrics["uplink_mbps"]), format_number(metrics["downlink_mbps"])
    radios = format_count(int(metrics["radios_used"]), "radio")
    rows = [
        ("Traffic", f"{up} Mb/s up and {down} Mb/s down"),
        ("Radios", f"{radios} on {format_count(int(metrics['channels_used']), 'channel')}"),
    ]
    if len(unserved := result.nodes.query("share == 0 and uplink_mbps + downlink_mbps == 0")):
        rows.append(("Unserved", f"no traffic for {join_names(unserved['name'].tolist(), 5)}"))
    full = links[(links["contention"] > 0.999) & (links["airtime"] > 0)]
    if len(full):
        name = {node.id: node.name or node.id for node in result.instance.network.nodes}
        busiest = full.sort_values("airtime", ascending=False, kind="stable")
        places = zip(busiest["source"], busiest["target"], busiest["channel"], strict=True)
        names = [f"{name[a]} - {name[b]} on {'cable' if on is None else on}" for a, b, on in places]
        rows.append(("Full air", f"around {join_names(names, most=2)}"))
    return rows


def plan_table(result: Result) -> str:
    """The channels to set on each router."""
    nodes = result.nodes
    named = bool((nodes["name"] != nodes["router"]).any())
    rows: list[list[str]] = [["router", "name", "channels", "up Mb/s", "down Mb/s", ""]]
    for node in nodes.to_dict("records"):
        traffic = [f"{node[key]:.3f}" for key in ("uplink_mbps", "downlink_mbps")]
        channels = ", ".join(map(str, node["channels"]))
        rows.append([node["router"], node["name"], channels, *traffic, "gateway" * node["gateway"]])
    header, *body = ([row[0], *row[2 - named :]] for row in rows)
    return format_first_rows(header, body, "<" * (2 + named) + ">>", "router")
