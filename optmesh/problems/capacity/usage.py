"""What a capacity plan uses of the network, as arrays. The checker and the tables read these."""

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.problems.capacity.data import DOWNLINK, UPLINK, Assignment, CapacityData
from optmesh.problems.capacity.plan import CapacityPlan

# A cable has no channel, so its load is kept in the column of the first one.
_CABLE_COLUMN = 0


class Usage:
    """The sums over a plan. The plan must name only routers, links and channels that exist.

    Attributes
    ----------
    tuned
        Routers by channels: whether the router has a radio on the channel.
    live
        Links by channels: whether both ends have the channel.
    gateways
        For each router, whether the plan makes it a gateway.
    router_mbps
        Ways by routers: what the router gets, or passes as a gateway, in Mb/s.
    sent, net_sent
        Ways by routers: what the router sends on its links, and that less what it receives,
        in Mb/s.
    load
        Links by directions by channels: the traffic of both ways together, in Mb/s.
    cable_load, cable_utilization
        Cables by directions: the traffic in Mb/s, and that as a share of the cable's rate.
    airtime
        Links by channels: the share of the time for which the link sends.
    contention
        Links by channels: the airtime of all conflicting links, or 0 where the link is not live.
    share
        For each router, the share of its upper demand that it gets, in the way where that is
        lower. It is NaN for a gateway, and for a router without demand.
    """

    def __init__(self, data: CapacityData, plan: CapacityPlan) -> None:
        mesh = data.with_cables
        channel_number = {channel: index for index, channel in enumerate(data.channels)}

        self.tuned = np.zeros(data.shape, dtype=bool)
        for router, channels in plan.radios.items():
            numbers = [channel_number[label] for label in channels]
            self.tuned[mesh.router_number[router], numbers] = True
        self.live = data.live_links(self.tuned)
        self.gateways = np.zeros(data.router_count, dtype=bool)
        self.gateways[[mesh.router_number[router] for router in plan.gateways]] = True

        self.router_mbps = np.zeros_like(data.upper_demand)
        for entry in plan.router_traffic:
            self.router_mbps[:, mesh.router_number[entry.router]] = (
                entry.uplink_mbps,
                entry.downlink_mbps,
            )
        self.share = self._shares_of_demand(data)

        self.sent = np.zeros_like(data.upper_demand)
        received = np.zeros_like(data.upper_demand)
        load = np.zeros((len(mesh.links), 2, data.channel_count))
        for hop in plan.link_traffic:
            link, direction = mesh.arcs[hop.source, hop.target]
            channel = _CABLE_COLUMN if hop.channel is None else channel_number[hop.channel]
            mbps = (hop.uplink_mbps, hop.downlink_mbps)
            load[link, direction, channel] += sum(mbps)
            self.sent[:, mesh.router_number[hop.source]] += mbps
            received[:, mesh.router_number[hop.target]] += mbps
        self.net_sent = self.sent - received

        self.load = load[: len(data.mesh.links)]
        self.airtime: Floats = (self.load / data.mesh.rates[:, :, None]).sum(axis=1)
        self.contention: Floats = np.where(self.live, data.sum_over_conflicts(self.airtime), 0.0)
        self.cable_load = load[data.cables, :, _CABLE_COLUMN]
        self.cable_utilization: Floats = self.cable_load / mesh.rates[data.cables]

    def _shares_of_demand(self, data: CapacityData) -> Floats:
        has_demand = (data.upper_demand > 0) & ~self.gateways
        shares = np.full_like(self.router_mbps, np.nan)
        np.divide(self.router_mbps, data.upper_demand, out=shares, where=has_demand)
        # fmin ignores the NaN of a way without demand.
        lower_share: Floats = np.minimum(np.fmin(shares[UPLINK], shares[DOWNLINK]), 1.0)
        return lower_share


def assignment_of(data: CapacityData, plan: CapacityPlan) -> Assignment:
    """Return the channels and gateways of a plan."""
    usage = Usage(data, plan)
    return Assignment(tuned=usage.tuned, gateways=usage.gateways)
