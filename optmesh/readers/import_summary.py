"""What an import found, left out and assumed."""

from collections.abc import Sequence

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import format_table
from optmesh.network.interference import Interference
from optmesh.network.model import GatewayLimits
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance
from optmesh.problems.reconfiguration.problem import ReconfigurationProblem
from optmesh.problems.topology.problem import TopologyProblem
from optmesh.readers.assumptions import FLOW_MBPS, MEGABYTES, overlap
from optmesh.readers.links import CABLE_MBPS
from optmesh.readers.selection import ImportOptions, Selection
from optmesh.readers.survey import Island, Survey

_MOST_ISLANDS = 10


def import_summary(survey: Survey, choice: Selection, wishes: ImportOptions) -> str:
    remarks = [make_printable(remark) for remark in survey.listing.remarks]
    if not any(node.lat is not None or node.x is not None for node in survey.nodes.values()):
        remarks.append("It has no positions, so interference goes by hops, and maps are schematic.")
    if overlap(choice.instance.network.channels):
        remarks.append("Caution: as 802.11 numbers some channels overlap, which no plan heeds.")
    parts = [
        "\n".join([f"Read as {survey.listing.format}.", *remarks]),
        island_list(choice.islands, choice.chosen),
    ]
    for heading in "Left out", "Noticed":
        if lines := survey.findings.lines(heading):
            parts.append("\n  ".join([f"{heading}:", *lines]))
    rows = (("", *row) for row in _assumed(choice.instance, wishes))
    return "\n\n".join([*parts, f"Assumed, where the file does not say:\n{format_table(rows)}"])


def island_list(islands: Sequence[Island], chosen: Sequence[Island] | None) -> str:
    """All islands; or, once some are chosen, the largest ones and the first that is chosen."""
    rows: list[list[object]] = [["island", "routers", "links", "gateways", "for example", ""]]
    numbers = {island.number for island in chosen or ()}
    for island in islands:
        if chosen is None or island.number <= _MOST_ISLANDS or island is chosen[0]:
            sizes = len(island.nodes), len(island.links), island.gateways
            example = island.nodes[0].name or island.nodes[0].id
            rows.append([island.number, *sizes, example, "<- chosen" * (island.number in numbers)])
    rest = len(islands) + 1 - len(rows)
    more = f"\n... and {format_count(rest, 'more island')}; --list shows all" * (rest > 0)
    return format_table(rows, ">>>>") + more


def _assumed(instance: Instance, wishes: ImportOptions) -> list[tuple[str, str]]:
    """Each beside the flag that changes it."""
    problem, network = instance.problem, instance.network
    channels = ", ".join(map(str, network.channels))
    rows = [
        ("--kind", problem.kind),
        ("--radios", f"{wishes.radios} on each router"),
        ("--channels", f"{format_count(len(network.channels), 'channel')}: {channels}"),
    ]
    if network.radio:
        settings = network.radio.model_dump(exclude={"rates"}, exclude_none=True)
        rows.append(("--radio", ", ".join(f"{key}={value:g}" for key, value in settings.items())))
    else:
        rows.append(
            ("--rate", f"{wishes.rate_mbps:g} Mb/s on a perfect link, scaled by its quality")
        )
    if any(link.wired for link in network.links or ()):
        rows.append(("", f"{CABLE_MBPS:g} Mb/s each way on a cable"))
    if isinstance(problem, CapacityProblem):
        rows += _of_capacity(problem)
    elif isinstance(problem, TopologyProblem):
        rows.append(("--set", f"connectivity={problem.connectivity}"))
    if isinstance(problem, CapacityProblem | ReconfigurationProblem):
        rule = problem.interference or Interference(hops=2)
        reach = f"{rule.range_m:g} m" if rule.hops is None else format_count(rule.hops, "hop")
        rows.append(("--hops", f"links interfere within {reach}"))
    flows = {
        "utility": "a flow from each router that is no gateway",
        "reconfiguration": f"a flow to each router, of its downlink or else {FLOW_MBPS:g} Mb/s",
        "topology": f"{MEGABYTES:g} MB from each router to its nearest gateway, or else to a hub",
    }
    if problem.kind in flows and not wishes.problem.keys() & {"flows", "demands"}:
        rows.append(("--set", flows[problem.kind]))
    return rows


def _of_capacity(problem: CapacityProblem) -> list[tuple[str, str]]:
    passes = problem.gateway_mbps
    if isinstance(passes, GatewayLimits):
        gateway = f"{passes.up:g} Mb/s up and {passes.down:g} down"
    else:
        gateway = f"{passes:g} Mb/s, up and down together"
    goal = "the most traffic in all"
    if problem.objective == "fair":
        goal = "the largest share of its demand that every router can get"
    return [
        ("--uplink", "{:g} to {:g} Mb/s for each router".format(*problem.uplink_mbps)),
        ("--downlink", "{:g} to {:g} Mb/s for each router".format(*problem.downlink_mbps)),
        ("--gateway-mbps", gateway),
        ("--objective", f"{problem.objective}: {goal}"),
    ]
