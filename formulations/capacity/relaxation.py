"""A relaxation of the joint MILP, whose optimum is an upper bound on every plan.

It pools the channels: it knows how much airtime a link uses in total, but not on which channels.
Its constraints are the joint model's radio and clique constraints, summed over the channels, so
its size does not grow with their number. docs/capacity.md proves that every plan satisfies them.

It adds these variables to the components of ``traffic.py``:

``pooled[source, target]``
    The link's airtime, summed over all channels. It may be above 1.
``radios[router]``
    The number of radios that the router uses.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.capacity.joint import add_channels, add_traffic_on_all_links
from optmesh.formulations.channel_order import RANKING_ROUTERS, order_channels
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import CapacityData


def relaxed_model(
    data: CapacityData, cliques: Cliques, region: Sequence[int] = (), clock: Clock | None = None
) -> Model:
    """Build the relaxation, optionally with the channels of a region modelled exactly.

    ``region`` has the numbers of some routers, the most important first. They get the joint
    model's variables and constraints too, which tightens the bound.

    The radios are integers if the instance gives only their total, and the gateways are if they
    are to be placed. Otherwise, and without a region, the model is a linear program.
    """
    build = ModelBuilder("capacity_relaxation", clock)
    add_traffic_on_all_links(build, data)
    _add_pooled_variables(build.model, data)
    _add_pooled_constraints(build, data, cliques)
    if len(region) > 0:
        _add_region(build, data, cliques, region)
    return build.model


def _add_pooled_variables(model: Model, data: CapacityData) -> None:
    mesh = data.mesh
    # A link is live on no more channels than both ends are allowed, or than either has radios.
    common_channels = data.live_links(data.allowed_channels).sum(axis=1)
    max_channels = np.minimum(common_channels, data.max_radios[mesh.ends].min(axis=1)).tolist()

    def pooled_bounds(_: Model, source: str, target: str) -> tuple[int, int]:
        link, _direction = mesh.arcs[source, target]
        return 0, max_channels[link]

    def radio_bounds(_: Model, router: str) -> tuple[int, int]:
        index = mesh.router_number[router]
        return int(data.min_radios[index]), int(data.max_radios[index])

    model.pooled = pyo.Var(model.links, bounds=pooled_bounds)
    domain = pyo.Integers if data.total_radios else pyo.Reals
    model.radios = pyo.Var(model.routers, within=domain, bounds=radio_bounds)


def _add_pooled_constraints(build: ModelBuilder, data: CapacityData, cliques: Cliques) -> None:
    model = build.model
    mesh = data.mesh
    pooled = list(model.pooled.values())  # By link number.
    may_be_live = data.live_links(data.allowed_channels)

    @build.constraint(model.links)
    def pooled_carry(m: Model, source: str, target: str) -> Any:
        """A link's pooled airtime is the airtime that its traffic needs.

        airtime_needed[e] == pooled[e]
        """
        return m.airtime_needed[source, target] == m.pooled[source, target]

    @build.constraint(model.routers)
    def pooled_radio_time(m: Model, router: str) -> Any:
        """The links of a router share its radios, each of which is busy at most all the time.

        sum(pooled[e] for e at v) <= radios[v]
        """
        return (
            sum(pooled[link] for link in mesh.links_at[mesh.router_number[router]])
            <= m.radios[router]
        )

    @build.constraint()
    def total_radios(m: Model) -> Any:
        """The network has at most its total number of radios, if the instance gives one.

        sum(radios[v] for v in routers) <= total_radios
        """
        if data.total_radios is None:
            return SKIP
        return sum(m.radios.values()) <= data.total_radios

    @build.constraint(range(len(cliques.members)))
    def pooled_clique_time(m: Model, clique: int) -> Any:
        """Links that all conflict with each other share the time of every channel.

        sum(pooled[e] for e in the clique) <= the number of channels that any of them may use
        """
        links = cliques.members[clique]
        channel_count = int(may_be_live[links].any(axis=0).sum())
        return sum(pooled[link] for link in links) <= channel_count


def _add_region(
    build: ModelBuilder, data: CapacityData, cliques: Cliques, region: Sequence[int]
) -> None:
    """Add the joint model's channel variables and constraints for the routers of a region."""
    ids = [data.mesh.ids[router] for router in region]
    add_channels(build, data, cliques, region=np.isin(np.arange(data.router_count), region))
    order_channels(build, ids[:RANKING_ROUTERS], data.interchangeable_channels)

    @build.constraint(ids)
    def radio_limit(m: Model, router: str) -> Any:
        """A router of the region has at most as many channels as it uses radios.

        sum(tuned[v, k] for k in channels) <= radios[v]
        """
        return sum(m.tuned[router, channel] for channel in m.channels) <= m.radios[router]
