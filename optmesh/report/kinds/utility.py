"""A utility instance and its plan, in plain words."""

from optmesh.base.errors import format_count
from optmesh.base.text import format_first_rows, format_number
from optmesh.core.result import Result
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.utility.problem import UtilityProblem


def limits(instance: Instance) -> str:
    gateways = sum(node.gateway for node in instance.network.nodes)
    flows = problem_of(instance, UtilityProblem).flows
    return f"{format_count(gateways, 'gateway')}, {format_count(len(flows), 'flow')}"


def value(instance: Instance, objective: float) -> str:
    return f"{format_number(objective)} Mb/s per flow (geometric mean)"


def unit(instance: Instance) -> str:
    return "Mb/s per flow (geometric mean)"


def answer(result: Result) -> str:
    typical, least = (
        format_number(result.objective, 3),
        format_number(result.metrics["min_rate_mbps"], 3),
    )
    return (
        f"With this schedule, a flow gets {typical} Mb/s in the geometric mean, and the slowest "
        f"gets {least} Mb/s."
    )


def facts(result: Result) -> list[tuple[str, str]]:
    metrics = result.metrics
    total, least = (
        format_number(metrics["throughput_mbps"]),
        format_number(metrics["min_rate_mbps"]),
    )
    rows = [
        ("Traffic", f"{total} Mb/s in all, and {least} for the slowest flow"),
        ("Schedule", f"{format_count(int(metrics['link_sets']), 'link set')}; --out saves them"),
    ]
    if "slots" in metrics:
        packets = f"{metrics['delivered_packets']:,} of {metrics['admitted_packets']:,} delivered"
        delay = f"with a mean delay of {format_number(metrics.get('mean_delay_slots'))}"
        rows.append(("Packets", f"{packets} in {metrics['slots']:,} slots, {delay}"))
    return rows


def plan_table(result: Result) -> str:
    """What each flow gets, and through which gateways."""
    rows = []
    for flow in result.flows.to_dict("records"):
        split = [
            f"{str(key).removeprefix('mbps_to_')} {mbps / flow['rate_mbps']:.0%}"
            for key, mbps in flow.items()
            if str(key).startswith("mbps_to_") and mbps > 0.005 * flow["rate_mbps"]
        ]
        hops = f"{flow['hops']:.1f}" if flow["rate_mbps"] else "-"
        rows.append([flow["source"], f"{flow['rate_mbps']:.3f}", hops, ", ".join(split)])
    return format_first_rows(["source", "Mb/s", "hops", "gateways"], rows, "<>>", "flow")
