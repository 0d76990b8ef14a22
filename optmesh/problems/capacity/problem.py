"""The capacity problem as an instance file states it."""

from typing import Literal

from optmesh.base.errors import InputError, error_context
from optmesh.base.records import PositiveInt, Record
from optmesh.network.interference import Interference
from optmesh.network.model import Demand, GatewayCapacity, Network


class CapacityProblem(Record):
    """Which channels, radios and gateways? The defaults are those of Lin, Hsieh and Huang."""

    kind: Literal["capacity"] = "capacity"
    objective: Literal["throughput", "fair"] = "throughput"
    interference: Interference = Interference(hops=2)
    uplink_mbps: Demand = (0.2, 10.0)
    downlink_mbps: Demand = (0.2, 10.0)
    gateway_mbps: GatewayCapacity = 100.0
    total_radios: PositiveInt | None = None
    place_gateways: PositiveInt | None = None

    def _check_against(self, network: Network) -> None:
        routers = len(network.nodes)
        with error_context(None, "network"):
            network.require_rates()
            if self.interference.range_m is not None:
                network.require_positions("for problem.interference.range_m")
            if self.place_gateways is None:
                network.require_gateway(", or problem.place_gateways")
        if self.place_gateways is not None and self.place_gateways > routers:
            cause = f"cannot place {self.place_gateways} gateways on {routers} routers"
            raise InputError(cause, ("problem", "place_gateways"))
        needed = [len(node.fixed_channels or ()) or 1 for node in network.nodes]
        if self.total_radios is not None and self.total_radios < sum(needed):
            cause = f"{self.total_radios} radios are too few: each of {routers} routers needs one"
            cause += f", and with fixed_channels they need {sum(needed)}" * (sum(needed) > routers)
            raise InputError(cause, ("problem", "total_radios"))
        for at, node in enumerate(network.nodes):
            if self.total_radios is None and needed[at] > node.radios:
                cause = f"router {node.id!r} has {needed[at]} of them but radios for {node.radios}"
                raise InputError(cause, ("network", "nodes", at, "fixed_channels"))
