"""What a capacity plan asks of the network, as arrays. The checker and the tables read these."""

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.problems.capacity.data import CapacityData
from optmesh.problems.capacity.plan import CapacityPlan


class Usage:
    """The sums over a plan that names only routers, links and channels of the instance."""

    def __init__(self, data: CapacityData, plan: CapacityPlan) -> None:
        mesh = data.with_cables
        channel_number = {channel: at for at, channel in enumerate(data.channels)}

        self.tuned = np.zeros(data.shape, dtype=bool)
        for router, channels in plan.radios.items():
            self.tuned[mesh.number[router], [channel_number[c] for c in channels]] = True
        self.live = data.live_links(self.tuned)
        self.gateways = np.zeros(data.shape[0], dtype=bool)
        self.gateways[[mesh.number[router] for router in plan.gateways]] = True

        # Ways by routers.
        self.own = np.zeros_like(data.upper)
        for own in plan.router_traffic:
            self.own[:, mesh.number[own.router]] = own.uplink_mbps, own.downlink_mbps
        self.sent, received = np.zeros_like(data.upper), np.zeros_like(data.upper)
        # Links by directions by channels.
        load = np.zeros((len(mesh.links), 2, data.shape[1]))
        for hop in plan.link_traffic:
            link, direction = mesh.arcs[hop.source, hop.target]
            mbps = (hop.uplink_mbps, hop.downlink_mbps)
            load[link, direction, 0 if hop.channel is None else channel_number[hop.channel]] += sum(
                mbps
            )
            self.sent[:, mesh.number[hop.source]] += mbps
            received[:, mesh.number[hop.target]] += mbps
        self.net_sent = self.sent - received
        self.load = load[: data.cables.start]
        # Cables by directions.
        self.cable_load = load[data.cables, :, 0]
        self.cable_use: Floats = self.cable_load / mesh.rates[data.cables]

        # Links by channels.
        self.airtime: Floats = (self.load / data.mesh.rates[:, :, None]).sum(axis=1)
        self.contention: Floats = data.sum_around_links(self.airtime) * self.live

        # The smaller of each router's two shares of its upper demand; NaN where it has none.
        wanted = (data.upper > 0) & ~self.gateways
        shares = np.divide(self.own, data.upper, out=np.full_like(self.own, np.nan), where=wanted)
        self.share: Floats = np.minimum(np.fmin(shares[0], shares[1]), 1.0)
