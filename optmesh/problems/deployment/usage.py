"""The traffic and the airtime that follow from a setup, its routes and the routers' shares."""

import numpy as np
from scipy.sparse import csr_array

from optmesh.base.arrays import Floats, Floats2, Ints
from optmesh.network.channels import spectra_overlap
from optmesh.network.interference import Conflicts
from optmesh.network.mesh import FORWARD, REVERSE
from optmesh.problems.deployment.data import DOWN, NONE, UP, DeploymentData
from optmesh.problems.deployment.routing import Routes
from optmesh.problems.deployment.setup import Setup, gateways_of, link_channels


class Usage:
    """How much of each link, channel and gateway the routers use.

    Attributes
    ----------
    channels
        For each link, its channel, or ``NONE`` if it is a cable or is not live.
    load
        Links by ``FORWARD`` and ``REVERSE``: the traffic in Mb/s.
    carries_traffic
        For each link, whether a router with a demand sends over it.
    passed
        Routers by ``UP``, ``DOWN`` and ``BOTH_WAYS``: what a gateway passes for others, in Mb/s.
    airtime
        For a wireless link, its traffic over its rate, summed over both directions. For a cable,
        that ratio in its busier direction.
    contention
        For a live wireless link, the airtime of the links that conflict with it. For a cable, its
        ``airtime``.
    limit
        For each link, the most that its ``contention`` may be if it carries traffic. It is NaN for
        a wireless link that is not live.
    """

    def __init__(self, data: DeploymentData, setup: Setup, routes: Routes, shares: Floats) -> None:
        gateways = gateways_of(data, setup)
        own_traffic = data.demand * np.where(data.counted & ~gateways, shares, 0.0)[:, None]
        through = _sum_over_subtrees(routes, own_traffic)
        self.passed: Floats2 = np.column_stack([through, through.sum(axis=1)]) * gateways[:, None]

        senders = routes.order
        links = routes.next_link[senders]
        upward = upward_directions(data, routes)
        self.load: Floats2 = np.zeros(data.rates.shape)
        self.load[links, upward] = through[senders, UP]
        self.load[links, 1 - upward] = through[senders, DOWN]
        # This does not rest on the load, in which a tiny share could be rounded to 0.
        self.carries_traffic = np.zeros(len(data.ends), dtype=bool)
        self.carries_traffic[links] = _sum_over_subtrees(routes, data.demand)[senders].any(axis=1)

        utilization = self.load / data.rates
        self.airtime: Floats = np.where(
            data.wired, utilization.max(axis=1), utilization.sum(axis=1)
        )
        self.channels = link_channels(data, setup)
        tuned = np.flatnonzero(self.channels != NONE).astype(np.int32)
        self.contention: Floats = np.where(data.wired, self.airtime, 0.0)
        self.contention[tuned] = (
            conflicts_among(data, tuned, self.channels[tuned]) @ self.airtime[tuned]
        )
        self.limit: Floats = np.where(data.wired, 1.0, np.nan)
        self.limit[tuned] = data.airtime_limit[tuned, self.channels[tuned]]


def upward_directions(data: DeploymentData, routes: Routes) -> Ints:
    """Return for each router of ``routes.order`` the direction of its next link that leads up."""
    is_source = data.ends[routes.next_link[routes.order], 0] == routes.order
    return np.where(is_source, FORWARD, REVERSE).astype(np.int32)


def conflicts_among(data: DeploymentData, links: Ints, channels: Ints) -> Conflicts:
    """Return which of some wireless links conflict, with a row and a column for each of them.

    Each link is on the channel at its position in ``channels``. Two links conflict if they are near
    and their spectra overlap.
    """
    spectra = data.spectrum[links, channels]
    near = data.near[links][:, links].tocoo()
    overlap = spectra_overlap(spectra[near.row], spectra[near.col])
    return csr_array((near.data[overlap], (near.row[overlap], near.col[overlap])), near.shape)


def _sum_over_subtrees(routes: Routes, own: Floats2) -> Floats2:
    """Add to each router's row the rows of all routers whose paths lead through it."""
    totals = own.tolist()
    next_router = routes.next_router.tolist()
    for router in reversed(routes.order.tolist()):
        above = totals[next_router[router]]
        above[UP] += totals[router][UP]
        above[DOWN] += totals[router][DOWN]
    return np.array(totals)
