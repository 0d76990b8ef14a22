"""``ModelContext``: what the parts of the deployment model share while it is built and solved."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.clock import Clock
from optmesh.formulations.builder import Model, ModelBuilder
from optmesh.formulations.deployment.next_hops import Arc, NextHops
from optmesh.formulations.deployment.reduction import Reduction


class ModelContext:
    """A model under construction, with the way from our numbers to its variables.

    The model is indexed as a user would name things: routers and interfaces by their ids, links by
    their indices, and channels by their 802.11 numbers. The code that builds it works with the
    numbers of ``DeploymentData``. The methods here translate. Where the reduction has settled a
    decision, they return the constant 0 or 1 in place of a variable.
    """

    def __init__(self, reduction: Reduction, hops: NextHops, clock: Clock) -> None:
        self.data = reduction.data
        self.reduction = reduction
        self.hops = hops
        self.build = ModelBuilder("deployment", clock)
        self.model: Model = self.build.model
        self.ids = self.data.ids
        self.interface_keys = list(self.data.interface_number)
        self.channel_numbers: list[int] = self.data.channel_number.tolist()
        # The links between the same two groups share the variables ``agree`` of the first of them.
        self.first_of_bundle = {
            link: links[0] for links in reduction.bundles().values() for link in links
        }
        may_buy_uplink = np.flatnonzero(reduction.gateways & ~self.data.gateway).tolist()
        self.model.routers = pyo.Set(initialize=self.ids)
        self.model.uplink_candidates = pyo.Set(initialize=[self.ids[v] for v in may_buy_uplink])
        self.model.arcs = pyo.Set(initialize=[self.arc_key(arc) for arc in hops.arcs], dimen=2)

    def router(self, router_id: str) -> int:
        """Return the number of a router."""
        return self.data.router_number[router_id]

    def channel(self, link: int, number: int) -> int:
        """Return the index of a channel in the band of a link."""
        return self.data.channel_index[int(self.data.link_band[link]), number]

    def channels_of_link(self, link: int) -> list[int]:
        """Return the indices of the channels on which a link may be live."""
        channels: list[int] = np.flatnonzero(self.reduction.link_channels[link]).tolist()
        return channels

    def channels_of_interface(self, interface: int) -> list[int]:
        """Return the indices of the channels that an interface may take."""
        channels: list[int] = np.flatnonzero(self.reduction.channels[interface]).tolist()
        return channels

    def arc_key(self, arc: Arc) -> tuple[str, int]:
        """Return the index of an arc in the model."""
        return self.ids[arc.router], arc.link

    def arc(self, router_id: str, link: int) -> Arc:
        """Return the arc with an index of the model."""
        router = self.router(router_id)
        source, target = self.data.ends[link].tolist()
        return Arc(router=router, link=link, next_router=target if router == source else source)

    def tuned(self, interface: int, channel: int) -> Any:
        """Whether an interface is on a channel."""
        if not self.reduction.channels[interface, channel]:
            return 0
        return self.model.tuned[*self.interface_keys[interface], self.channel_numbers[channel]]

    def agree(self, link: int, channel: int) -> Any:
        """Whether both interfaces of a link are on a channel that the link may use."""
        if link in self.first_of_bundle:
            return self.model.agree[self.first_of_bundle[link], self.channel_numbers[channel]]
        return self.tuned(self.reduction.link_groups[link, 0], channel)

    def live(self, link: int) -> Any:
        """Whether a link is live."""
        if link in self.model.optional_links:
            return self.model.live[link]
        return int(self.reduction.always_live[link])

    def is_gateway(self, router: int) -> Any:
        """Whether a router has an uplink of its own."""
        if self.ids[router] in self.model.uplink_candidates:
            return self.model.buys_uplink[self.ids[router]]
        return int(self.data.gateway[router])

    def next_hop(self, arc: Arc) -> Any:
        """Whether an arc is its router's next hop."""
        return self.model.next_hop[self.arc_key(arc)]


def is_set(decision: Any) -> bool:
    """Return whether a binary decision is 1 in a solution, which may be off by a tolerance."""
    return bool(pyo.value(decision) > 0.5)
