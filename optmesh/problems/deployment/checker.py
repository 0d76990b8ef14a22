"""The solver-free checker of deployment plans. docs/deployment.md states the same rules.

Each ``..._violations`` function checks one group of rules, and gives a message for every breach.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import format_count
from optmesh.problems.deployment.backups import BackupPromise
from optmesh.problems.deployment.data import NONE, DeploymentData, data_of
from optmesh.problems.deployment.outcome import Outcome, mean_share, value_of_shares
from optmesh.problems.deployment.plan import DeploymentPlan, Purchase
from optmesh.problems.deployment.routing import Routes, find_routes, routes_of
from optmesh.problems.deployment.setup import (
    Setup,
    count_changes,
    effort_of,
    gateways_of,
    live_links,
    read_setup,
)
from optmesh.problems.deployment.usage import Usage
from optmesh.problems.instance import Instance
from optmesh.problems.verdict import TOLERANCE, Verdict, duplicates, jain_index, round_significant


def check_deployment(instance: Instance, plan: DeploymentPlan) -> Verdict:
    """Apply every rule of the problem to a plan, and compute its objective if it breaks none."""
    data = data_of(instance)
    # Each stage makes sense only if the one before it has found nothing.
    violations = list(decision_violations(data, plan.channels, plan.purchases))
    if violations:
        return Verdict(violations=tuple(violations))
    setup = read_setup(data, plan.channels, plan.purchases)
    violations = [*setup_violations(data, setup), *_share_violations(data, setup, plan)]
    if violations:
        return Verdict(violations=tuple(violations))
    outcome = read_outcome(data, plan)
    usage = Usage(data, setup, outcome.routes, outcome.shares)
    violations = [
        *_next_hop_violations(data, outcome.routes, plan),
        *_link_violations(data, usage),
        *_gateway_violations(data, usage),
    ]
    if violations:
        return Verdict(violations=tuple(violations))
    return Verdict(objective=round_significant(outcome.value), metrics=_metrics(data, outcome))


def read_outcome(data: DeploymentData, plan: DeploymentPlan) -> Outcome:
    """Return the setup, routes and shares of a plan whose names and shares are valid."""
    setup = read_setup(data, plan.channels, plan.purchases)
    routes = routes_of(data, setup)
    shares = np.array([plan.shares.get(router, 1.0) for router in data.ids])
    return Outcome(setup=setup, routes=routes, shares=shares, value=value_of_shares(data, shares))


def decision_violations(
    data: DeploymentData, channels: Mapping[str, Mapping[str, int]], purchases: Sequence[Purchase]
) -> Iterator[str]:
    """Only things with a price are bought, and each existing interface has an allowed channel."""
    for purchase in duplicates(purchases):
        yield f"the purchase {purchase.to_dict()} is listed twice"
    for purchase in purchases:
        if math.isnan(_price_of(data, purchase)):
            yield f"the plan buys {purchase.to_dict()}, which the instance does not offer"
    for router, by_interface in channels.items():
        if router not in data.router_number:
            yield f"the plan has channels for the unknown router {router!r}"
            continue
        for name in by_interface:
            if (router, name) not in data.interface_number:
                yield f"router {router!r} has no interface {name!r}"

    bought = {(purchase.router, purchase.interface) for purchase in purchases}
    for (router, name), interface in data.interface_number.items():
        exists = math.isnan(data.interface_price[interface]) or (router, name) in bought
        number = channels.get(router, {}).get(name)
        if number is None:
            if exists:
                yield f"{data.describe_interface(interface)} has no channel"
            continue
        channel = data.channel_index.get((int(data.band[interface]), number))
        if not exists:
            yield f"{data.describe_interface(interface)} has a channel, but is not bought"
        elif channel is None or not data.allowed[interface, channel]:
            subject = data.describe_interface(interface)
            yield f"{subject} has channel {number}, which it is not allowed to use"


def _price_of(data: DeploymentData, purchase: Purchase) -> float:
    """Return the price of a purchase, or NaN if the thing is unknown or has no price."""
    if purchase.link is not None:
        is_known = purchase.link < len(data.ends)
        return float(data.link_price[purchase.link]) if is_known else math.nan
    if purchase.gateway is not None:
        router = data.router_number.get(purchase.gateway)
        return math.nan if router is None else float(data.gateway_price[router])
    interface = data.interface_number.get((str(purchase.router), str(purchase.interface)))
    return math.nan if interface is None else float(data.interface_price[interface])


def setup_violations(data: DeploymentData, setup: Setup) -> Iterator[str]:
    """The changes and the cost are within their limits, and every router keeps its connections."""
    problem = data.problem
    changes = count_changes(data, setup)
    if problem.max_changes is not None and changes > problem.max_changes:
        changed = format_count(changes, "interface")
        yield f"the plan changes the channel of {changed}, above the limit of {problem.max_changes}"
    cost = effort_of(data, setup).cost
    if cost > data.spending_limit:
        yield f"the purchases cost {cost:.12g}, above the budget of {problem.budget:.12g}"

    live = live_links(data, setup)
    gateways = gateways_of(data, setup)
    for router in np.flatnonzero(~find_routes(data, live, gateways).connected).tolist():
        yield f"router {data.ids[router]!r} cannot reach a gateway"
    for failed, router in BackupPromise(data).breaches(live, gateways):
        yield (
            f"the failure of router {data.ids[failed]!r} would cut off router "
            f"{data.ids[router]!r}, which has a backup path on the current channels"
        )


def _share_violations(data: DeploymentData, setup: Setup, plan: DeploymentPlan) -> Iterator[str]:
    """Exactly the routers that count have a share, which is above 0 and at most 1."""
    for router in np.flatnonzero(data.counted).tolist():
        if data.ids[router] not in plan.shares:
            yield f"router {data.ids[router]!r} has no share"
    for name, share in plan.shares.items():
        router = data.router_number.get(name, NONE)
        if router == NONE:
            yield f"the plan has a share for the unknown router {name!r}"
        elif not data.counted[router]:
            yield f"router {name!r} has a share, but is a gateway or has no demand"
        elif not 0 < share <= 1:
            yield f"router {name!r} has the share {share:.8g}, which must be above 0 and at most 1"
        elif setup.bought_uplinks[router] and share != 1:
            yield f"router {name!r} buys an uplink, so its share is 1 and not {share:.8g}"


def _next_hop_violations(
    data: DeploymentData, routes: Routes, plan: DeploymentPlan
) -> Iterator[str]:
    """The plan states the next hops that the routing protocol picks."""
    for name in plan.next_hops:
        router = data.router_number.get(name)
        if router is None:
            yield f"the plan has a next hop for the unknown router {name!r}"
        elif routes.next_link[router] == NONE:
            yield f"router {name!r} has a next hop, but is a gateway and uses its own uplink"
    for router in np.flatnonzero(routes.next_link != NONE).tolist():
        name = data.ids[router]
        next_router = data.ids[routes.next_router[router]]
        link = routes.next_link[router]
        stated = plan.next_hops.get(name)
        if stated is None:
            yield f"router {name!r} has no next hop"
        elif (stated.router, stated.link) != (next_router, link):
            yield (
                f"router {name!r} has the next hop {stated.router!r} over links[{stated.link}], "
                f"but its path of least metric leads to {next_router!r} over links[{link}]"
            )


def _link_violations(data: DeploymentData, usage: Usage) -> Iterator[str]:
    """A link that carries traffic has enough airtime, and a cable carries at most its rate."""
    is_overloaded = usage.carries_traffic & (usage.contention > usage.limit * (1 + TOLERANCE))
    for link in np.flatnonzero(is_overloaded).tolist():
        needed = usage.contention[link]
        if data.wired[link]:
            yield f"the cable {data.describe_link(link)} carries {needed:.8g} times its rate"
        else:
            yield (
                f"the links in conflict with {data.describe_link(link)} on channel "
                f"{data.channel_number[usage.channels[link]]} need {needed:.8g} of the airtime, "
                f"above the limit of {usage.limit[link]:.8g}"
            )


def _gateway_violations(data: DeploymentData, usage: Usage) -> Iterator[str]:
    """No gateway passes more than its capacity."""
    labels = ("uplink", "downlink", "in total")
    for router, way in np.argwhere(usage.passed > data.gateway_limits * (1 + TOLERANCE)).tolist():
        yield (
            f"gateway {data.ids[router]!r} passes {usage.passed[router, way]:.8g} Mb/s "
            f"{labels[way]}, above its capacity of {data.gateway_limits[router, way]:g}"
        )


def _metrics(data: DeploymentData, outcome: Outcome) -> dict[str, float]:
    """Compute the metrics of a valid plan. docs/results.md describes them."""
    shares = outcome.shares[data.counted]
    mbps: Floats = shares * data.weight[data.counted]
    effort = effort_of(data, outcome.setup)
    changes = count_changes(data, outcome.setup)
    channels = outcome.setup.channels
    return {
        "throughput_mbps": round_significant(mbps.sum()),
        "mean_share": round_significant(mean_share(data, outcome.shares)),
        "min_share": round_significant(shares.min(initial=1.0)),
        "jain_index": jain_index(mbps),
        "channels_used": len(np.unique(channels[channels != NONE])),
        "changes": changes,
        "purchases": effort.actions - changes,
        "cost": round_significant(effort.cost),
    }


def tie_break(metrics: Mapping[str, float]) -> tuple[float, ...]:
    """Rank equally good plans by their cost, and then by their changes and purchases."""
    return metrics["cost"], metrics["changes"] + metrics["purchases"]
