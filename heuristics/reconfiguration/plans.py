"""The way from a configuration, which a method chooses, to a plan that the checker can judge."""

import math

import numpy as np

from optmesh.base.arrays import Bools2, Floats
from optmesh.core.run import NoPlanError, Run
from optmesh.problems.reconfiguration.data import NO_CHANNEL, Configuration, ReconfigurationData
from optmesh.problems.reconfiguration.plan import LinkChannel, ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.problems.reconfiguration.usage import Usage, link_figures


def plan_of(data: ReconfigurationData, configuration: Configuration) -> ReconfigurationPlan:
    """Complete a configuration to a plan, and name its routers and channels as the user does."""
    radios = {}
    for router, is_tuned in zip(data.mesh.ids, _tuned_channels(data, configuration), strict=True):
        radios[router] = tuple(data.channels[channel] for channel in np.flatnonzero(is_tuned))

    links = []
    for link in np.flatnonzero(configuration.channels != NO_CHANNEL):
        source, target = data.mesh.links[link]
        channel = data.channels[configuration.channels[link]]
        links.append(LinkChannel(source=source, target=target, channel=channel))

    routes = _routes_of_all_flows(data, configuration)
    return ReconfigurationPlan(radios=radios, routes=routes, links=tuple(links))


def _tuned_channels(data: ReconfigurationData, configuration: Configuration) -> Bools2:
    """Return, as routers by channels, the channels to which the radios are tuned.

    A router has the channels of its loaded links. Its spare radios stay on their previous channels.
    """
    loaded = np.flatnonzero(configuration.channels != NO_CHANNEL)
    needed = np.zeros((data.router_count, len(data.channels)), dtype=bool)
    for end in range(2):
        needed[data.mesh.ends[loaded, end], configuration.channels[loaded]] = True
    if data.old_radios is None:
        return needed

    # Of the previous channels that it does not need, a router keeps as many as it has radios for.
    spare_radios = data.radios - needed.sum(axis=1)
    idle = data.was_tuned & ~needed
    kept: Bools2 = idle & (idle.cumsum(axis=1) <= spare_radios[:, None])
    return needed | kept


def _routes_of_all_flows(
    data: ReconfigurationData, configuration: Configuration
) -> dict[str, tuple[str, ...]]:
    """Return the route of every flow that a gateway can reach, as router ids.

    A flow that loads no link is not in the configuration. It keeps its route if it can.
    """
    chosen = dict(zip(data.targets, configuration.routes, strict=True))
    routes = {}
    for target_id in data.demand:
        target = data.mesh.router_number[target_id]
        if target in chosen:
            routes[target_id] = data.ids_of(chosen[target])
        elif math.isfinite(data.gateway_hops[target]):
            routes[target_id] = data.ids_of(data.default_route(target))
    return routes


def terms_of(data: ReconfigurationData, configuration: Configuration) -> Floats:
    """Return the objective's terms, in the order of ``TERMS``, without making a whole plan."""
    routes = {data.mesh.ids[route[-1]]: data.ids_of(route) for route in configuration.routes}
    rerouting = sum(data.rerouting(target, routes.get(target, ())) for target in data.demand)
    loads = data.loads(configuration.routes)
    return link_figures(data, loads, configuration.channels).terms(rerouting)


def offer_if_within_limits(data: ReconfigurationData, plan: ReconfigurationPlan, run: Run) -> None:
    """Offer the plan of a method that ignores the problem's limits.

    Raises
    ------
    NoPlanError
        If the plan exceeds a limit. The checker would reject it as a fault of the method.
    """
    terms = Usage(data, plan).terms
    within_limits = data.goal.within_limits(terms)
    for term, value, is_within in zip(TERMS, terms, within_limits, strict=True):
        if not is_within:
            raise NoPlanError(
                f"this method ignores limits, and its plan has a {term} of {value:.5g}, "
                "which is above the limit; use the method auto or exact"
            )
    run.offer(plan)
