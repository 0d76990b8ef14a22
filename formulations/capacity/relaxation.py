"""A relaxation of the joint MILP that pools the channels, except in a region."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.capacity.joint import add_channels
from optmesh.formulations.capacity.traffic import add_traffic
from optmesh.formulations.channel_order import RANKING_ROUTERS, order_channels
from optmesh.network.cliques import Cliques
from optmesh.problems.capacity.data import CapacityData


def relaxed_model(
    data: CapacityData, cliques: Cliques, region: Sequence[int] = (), clock: Clock | None = None
) -> Model:
    """The joint model's radio and clique rows, summed over the channels; and for the routers of
    the region, its rows as they are, less the terms of other routers' links.

    Every plan keeps these rows, so the optimum is a bound. Radios are whole where their number
    is to be chosen, and so are gateways; otherwise, and without a region, this is a linear program.
    """
    mesh = data.mesh
    build = ModelBuilder("capacity_relaxation", clock)
    gateways = None if data.place_gateways else data.fixed_gateways
    add_traffic(build, data, range(len(mesh.links)), gateways)
    model = build.model
    most = dict(zip(mesh.ids, data.radios.tolist(), strict=True))
    common = data.live_links(data.allowed)
    shared = np.minimum(common.sum(axis=1), data.radios[mesh.ends].min(axis=1)).tolist()
    model.pooled = pyo.Var(model.links, bounds=lambda _, *ends: (0, shared[mesh.arcs[ends][0]]))
    model.radios = pyo.Var(
        model.routers,
        within=pyo.Integers if data.total_radios else pyo.Reals,
        bounds=lambda _, router: (int(data.least_radios[mesh.number[router]]), most[router]),
    )
    pooled = list(model.pooled.values())

    @build.constraint(model.links)
    def pooled_carry(m: Model, source: str, target: str) -> Any:
        """A link's airtime, over all channels."""
        return m.airtime_needed[source, target] == m.pooled[source, target]

    @build.constraint(model.routers)
    def pooled_radio_time(m: Model, router: str) -> Any:
        """Each radio is busy at most all of the time."""
        return sum(pooled[link] for link in mesh.links_at[mesh.number[router]]) <= m.radios[router]

    @build.constraint()
    def total_radios(m: Model) -> Any:
        """The network has at most so many radios."""
        return sum(m.radios.values()) <= data.total_radios if data.total_radios else SKIP

    @build.constraint(range(len(cliques.members)))
    def pooled_clique_time(m: Model, clique: int) -> Any:
        """Links that all conflict share each channel's time."""
        links = cliques.members[clique]
        return sum(pooled[link] for link in links) <= int(common[links].any(axis=0).sum())

    if len(region):
        names = [mesh.ids[router] for router in region]
        add_channels(build, data, cliques, np.isin(np.arange(len(mesh.ids)), region))
        order_channels(build, names[:RANKING_ROUTERS], data.twins)

        @build.constraint(names)
        def radio_limit(m: Model, router: str) -> Any:
            """A router tunes at most as many channels as it has radios."""
            return sum(m.tuned[router, channel] for channel in m.channels) <= m.radios[router]

    return model
