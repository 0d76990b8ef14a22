"""From a setup to its routes, its best shares, its value and its plan."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from optmesh.base.arrays import Floats
from optmesh.problems.deployment.data import DOWN, NONE, UP, DeploymentData
from optmesh.problems.deployment.plan import DeploymentPlan, NextHop
from optmesh.problems.deployment.routing import Routes, routes_of
from optmesh.problems.deployment.setup import (
    Setup,
    channels_by_name,
    current_setup,
    gateways_of,
    link_channels,
    list_purchases,
)
from optmesh.problems.deployment.shares import LimitMatrix, max_min_shares, proportional_shares
from optmesh.problems.deployment.usage import conflicts_among, upward_directions
from optmesh.problems.verdict import PLAN_DIGITS, round_significant

# Up to this size, the limits on the shares are built faster as a dense matrix.
_MAX_DENSE_ROUTERS = 64


class Outcome(NamedTuple):
    """What a mesh does with a setup.

    Attributes
    ----------
    setup, routes
        The channels and purchases, and the routes that follow from them.
    shares
        For each router, its share. It is 0 if the router is cut off, and otherwise 1 for a router
        without demand and for a gateway.
    value
        The objective. It is 0 if any router is cut off.
    """

    setup: Setup
    routes: Routes
    shares: Floats
    value: float


def outcome_of(data: DeploymentData, setup: Setup) -> Outcome:
    """Route a setup, and give the routers the best shares. The setup need not be a valid plan."""
    routes = routes_of(data, setup)
    shares = routes.connected.astype(float)
    senders = routes.order[data.counted[routes.order]]
    if len(senders) > 0:
        limits = csr_array(_limits_on_shares(data, setup, routes)[:, senders])
        limits.eliminate_zeros()
        if data.fair:
            shares[senders] = max_min_shares(limits)
        else:
            shares[senders] = proportional_shares(limits, data.weight[senders])
    value = value_of_shares(data, shares) if routes.connected.all() else 0.0
    return Outcome(setup=setup, routes=routes, shares=shares, value=value)


def current_outcome(data: DeploymentData) -> Outcome:
    """Return the outcome of the current channels, even if they are not allowed."""
    return outcome_of(data, current_setup(data))


def value_of_shares(data: DeploymentData, shares: Floats) -> float:
    """Return the objective, given a share above 0 for each router that counts."""
    if data.fair:
        return float(shares[data.counted].min(initial=1.0))
    return mean_share(data, shares)


def mean_share(data: DeploymentData, shares: Floats) -> float:
    """Return the geometric mean share of the routers that count, weighted by their demands."""
    if not data.counted.any():
        return 1.0
    logarithms = np.log(shares[data.counted])
    return float(np.exp(np.average(logarithms, weights=data.weight[data.counted])))


def build_plan(data: DeploymentData, outcome: Outcome) -> DeploymentPlan:
    """Write an outcome as a plan."""
    routes = outcome.routes
    next_hops = {
        data.ids[router]: NextHop(
            router=data.ids[routes.next_router[router]], link=int(routes.next_link[router])
        )
        for router in np.flatnonzero(routes.next_link != NONE).tolist()
    }
    shares = {
        data.ids[router]: round_significant(outcome.shares[router], PLAN_DIGITS)
        for router in np.flatnonzero(data.counted).tolist()
    }
    return DeploymentPlan(
        channels=channels_by_name(data, outcome.setup),
        next_hops=next_hops,
        shares=shares,
        purchases=list_purchases(data, outcome.setup),
    )


def _limits_on_shares(data: DeploymentData, setup: Setup, routes: Routes) -> Any:
    """Return the limits of channels, cables and gateways as a matrix with a column per router.

    An entry is the part of the row's capacity that the router takes at a share of 1. The matrix is
    dense for a small network, where the overhead of sparse matrices would take most of the time.
    """
    through: Any = _routers_through(routes)
    diagonal: Any = diags_array
    stack: Any = partial(vstack, format="csr")
    if len(data.ids) <= _MAX_DENSE_ROUTERS:
        through, diagonal, stack = through.toarray(), np.diag, np.vstack
    up = through @ diagonal(data.demand[:, UP])
    down = through @ diagonal(data.demand[:, DOWN])

    carries_traffic = (through @ data.weight)[routes.order] > 0
    senders = routes.order[carries_traffic]
    links = routes.next_link[senders]
    upward = upward_directions(data, routes)[carries_traffic]
    up_time = diagonal(1 / data.rates[links, upward]) @ up[senders]
    down_time = diagonal(1 / data.rates[links, 1 - upward]) @ down[senders]

    cables = np.flatnonzero(data.wired[links])
    wireless = np.flatnonzero(~data.wired[links])
    channels = link_channels(data, setup)[links[wireless]]
    capacity = data.airtime_limit[links[wireless], channels]
    conflicts = conflicts_among(data, links[wireless], channels)
    rows = [
        diagonal(1 / capacity) @ (conflicts @ (up_time + down_time)[wireless]),
        up_time[cables],
        down_time[cables],
    ]
    gateways = np.flatnonzero(gateways_of(data, setup))
    for traffic, capacity in zip((up, down, up + down), data.gateway_limits.T, strict=True):
        limited = gateways[np.isfinite(capacity[gateways])]
        rows.append(diagonal(1 / capacity[limited]) @ traffic[limited])
    return stack(rows)


def _routers_through(routes: Routes) -> LimitMatrix:
    """Return a matrix with a 1 at (u, v) if the path of v, which is no gateway, includes u."""
    origins = routes.order
    reached = origins
    rows, columns = [reached], [origins]
    while len(origins) > 0:
        reached = routes.next_router[reached]
        origins = origins[reached != NONE]
        reached = reached[reached != NONE]
        rows.append(reached)
        columns.append(origins)
    entries = (np.concatenate(rows), np.concatenate(columns))
    router_count = len(routes.distance)
    return csr_array((np.ones(len(entries[0])), entries), (router_count, router_count))
