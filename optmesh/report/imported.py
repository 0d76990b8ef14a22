"""What an import found, left out and assumed."""

from optmesh.errors import counted
from optmesh.network.model import GatewayLimits
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.instance import Instance, problem_of
from optmesh.readers.survey import Island, Survey
from optmesh.report.text import text_table

_MOST_ISLANDS = 10


def island_list(islands: list[Island], chosen: Island | None) -> str:
    """All islands; or, once one is chosen, the largest ones and the chosen one."""
    rows: list[list[object]] = [["island", "routers", "links", "gateways", "for example", ""]]
    for island in islands:
        if chosen is None or island.number <= _MOST_ISLANDS or island is chosen:
            sizes = len(island.sites), len(island.links), island.gateways
            example = island.sites[0].name or island.sites[0].id
            rows.append([island.number, *sizes, example, "<- chosen" * (island is chosen)])
    rest = len(islands) + 1 - len(rows)
    more = f"\n... and {counted(rest, 'more island')}; --list shows all" * (rest > 0)
    return text_table(rows, ">>>>") + more


def left_out(survey: Survey, islands: list[Island], chosen: Island) -> str:
    others = [island for island in islands if island is not chosen]
    counts = {
        **survey.left_out,
        ("router", "without a usable wifi link"): len(survey.sites)
        - sum(len(island.sites) for island in islands),
        ("router", "on other islands"): sum(len(island.sites) for island in others),
        ("link", "on other islands"): sum(len(island.links) for island in others),
    }
    ordered = sorted(counts.items(), key=lambda item: item[0][0], reverse=True)
    lines = [f"  {counted(count, noun)} {why}" for (noun, why), count in ordered if count]
    return "\n".join(["Left out:", *lines]) if lines else "Left out: nothing"


def assumed(instance: Instance, rate_mbps: float) -> str:
    """The settings that no map holds, each beside the flag that changes it."""
    problem, network = problem_of(instance, CapacityProblem), instance.network
    passes = problem.gateway_mbps
    if isinstance(passes, GatewayLimits):
        gateway = f"{passes.up:g} Mb/s up and {passes.down:g} down"
    else:
        gateway = f"{passes:g} Mb/s, up and down together"
    goal = "the most traffic in all"
    if problem.objective == "fair":
        goal = "the largest share of its demand that every router can get"
    channels = network.channels
    rows = [
        ("--radios", f"{network.nodes[0].radios} on each router"),
        ("--channels", f"{counted(len(channels), 'channel')}: {', '.join(map(str, channels))}"),
        ("--rate", f"{rate_mbps:g} Mb/s on a perfect link, scaled by each link's quality"),
        ("--uplink", "{:g} to {:g} Mb/s for each router".format(*problem.uplink_mbps)),
        ("--downlink", "{:g} to {:g} Mb/s for each router".format(*problem.downlink_mbps)),
        ("--gateway-mbps", gateway),
        ("--hops", f"links interfere within {counted(problem.interference.hops or 0, 'hop')}"),
        ("--objective", f"{problem.objective}: {goal}"),
    ]
    return "Assumed, since a map does not say:\n" + text_table(("", *row) for row in rows)
