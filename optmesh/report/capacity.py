"""A capacity instance and its plan, in an operator's words."""

from optmesh.errors import counted, listed
from optmesh.problems.instance import Instance
from optmesh.report.text import figure, percent, text_table
from optmesh.result import Result

BASELINE = "single-channel"

_MOST_ROUTERS = 100


def limits(instance: Instance) -> str:
    problem, nodes = instance.problem, instance.network.nodes
    gateways = counted(problem.place_gateways or sum(node.gateway for node in nodes), "gateway")
    fewest, most = min(node.radios for node in nodes), max(node.radios for node in nodes)
    radios = f"{fewest} to " * (fewest != most) + f"{counted(most, 'radio')} each"
    if problem.total_radios:
        radios = f"{counted(problem.total_radios, 'radio')} in all"
    return f"{gateways}{' to place' if problem.place_gateways else ''}, {radios}"


def value(instance: Instance, objective: float) -> str:
    """An objective value with its unit."""
    if instance.problem.objective == "fair":
        return f"{figure(objective)} ({percent(objective)} of every router's demand)"
    return f"{figure(objective)} Mb/s"


def facts(result: Result) -> list[tuple[str, str]]:
    metrics, links = result.metrics, result.links
    up, down = figure(metrics["uplink_mbps"]), figure(metrics["downlink_mbps"])
    radios = counted(int(metrics["radios_used"]), "radio")
    rows = [
        ("Traffic", f"{up} Mb/s up and {down} Mb/s down"),
        ("Radios", f"{radios} on {counted(int(metrics['channels_used']), 'channel')}"),
    ]
    full = links[(links["contention"] > 0.999) & (links["airtime"] > 0)]
    if len(full):
        name = {node.id: node.name or node.id for node in result.instance.network.nodes}
        busiest = full.sort_values("airtime", ascending=False, kind="stable")
        places = zip(busiest["source"], busiest["target"], busiest["channel"], strict=True)
        names = [f"{name[one]} - {name[other]} on {channel}" for one, other, channel in places]
        rows.append(("Full air", f"around {listed(names, most=2)}"))
    return rows


def plan_table(result: Result) -> str:
    """The channels to set on each router."""
    nodes = result.nodes
    named = bool((nodes["name"] != nodes["router"]).any())
    rows: list[list[object]] = [["router", "name", "channels", "up Mb/s", "down Mb/s", ""]]
    for node in nodes.head(_MOST_ROUTERS).to_dict("records"):
        traffic = [f"{node[key]:.3f}" for key in ("uplink_mbps", "downlink_mbps")]
        channels = ", ".join(map(str, node["channels"]))
        rows.append([node["router"], node["name"], channels, *traffic, "gateway" * node["gateway"]])
    table = text_table(([r[0], *r[2 - named :]] for r in rows), "<" * (2 + named) + ">>")
    if len(nodes) > _MOST_ROUTERS:
        table += f"\n... and {counted(len(nodes) - _MOST_ROUTERS, 'more router')}; --out saves all"
    return table
