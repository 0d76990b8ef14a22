"""The capacity problem as an instance file states it."""

from typing import Literal

from pydantic import Field

from optmesh.base.errors import InputError, error_context, format_count
from optmesh.base.records import PositiveInt, Record
from optmesh.network.fields import DemandRange, GatewayCapacity
from optmesh.network.interference import Interference
from optmesh.network.model import Network, require_channel_labels


class CapacityProblem(Record):
    """The problem of choosing the channels, radios and gateways that carry the most traffic.

    The problem and its defaults are those of Lin, Hsieh and Huang, "Applying Genetic Algorithms
    for Multiradio Wireless Mesh Network Planning" (2012). The fair objective is an addition.
    A router may override ``uplink_mbps``, ``downlink_mbps`` and ``gateway_mbps`` for itself.

    Parameters
    ----------
    kind : {"capacity"}, default "capacity"
        The name of this kind of problem.
    objective : {"throughput", "fair"}, default "throughput"
        With ``"throughput"``, maximise the total traffic of all routers, in Mb/s. With ``"fair"``,
        maximise the share of its upper demand that every router gets, both up and down.
    interference : Interference or dict, default ``{"hops": 2}``
        How near two links must be to conflict on one channel, in hops or in metres.
    uplink_mbps : tuple of two floats, default (0.2, 10.0)
        The least and the most that each router sends to the Internet, in Mb/s.
    downlink_mbps : tuple of two floats, default (0.2, 10.0)
        The least and the most that each router receives from the Internet, in Mb/s.
    gateway_mbps : float or dict, default 100.0
        The capacity of each gateway, in Mb/s. A number limits uplink and downlink together, and
        ``{"up": ..., "down": ...}`` limits each separately.
    total_radios : int or None, default None
        The number of radios in the whole network. It replaces the routers' own ``radios``.
    place_gateways : int or None, default None
        The number of gateways that the plan must choose. The routers that are marked as gateways
        are then treated like any other.

    Raises
    ------
    InputError
        If a value is not valid. Whether the problem fits a network is checked when both are put
        into an ``Instance``.

    Examples
    --------
    >>> import optmesh
    >>> problem = optmesh.CapacityProblem(objective="fair", downlink_mbps=(0, 20))
    >>> problem.uplink_mbps
    (0.2, 10.0)
    >>> instance = optmesh.load("capacity-grid-2x2").replace(problem=problem)
    >>> optmesh.solve(instance, "exact").status
    'optimal'
    """

    kind: Literal["capacity"] = Field(
        default="capacity", description="The name of this kind of problem."
    )
    objective: Literal["throughput", "fair"] = Field(
        default="throughput",
        description="What to maximise: the total traffic in Mb/s (throughput), or the share of "
        "its upper demand that every router gets (fair).",
    )
    interference: Interference = Field(
        default=Interference(hops=2),
        description="How near two links must be to conflict on one channel.",
    )
    uplink_mbps: DemandRange = Field(
        default=(0.2, 10.0),
        description="The least and the most that each router sends to the Internet, in Mb/s.",
    )
    downlink_mbps: DemandRange = Field(
        default=(0.2, 10.0),
        description="The least and the most that each router receives from the Internet, in Mb/s.",
    )
    gateway_mbps: GatewayCapacity = Field(
        default=100.0,
        description="The capacity of each gateway in Mb/s, either as one number for uplink and "
        "downlink together, or as separate limits.",
    )
    total_radios: PositiveInt | None = Field(
        default=None,
        description="The number of radios in the whole network. It replaces each router's limit.",
    )
    place_gateways: PositiveInt | None = Field(
        default=None,
        description="The number of gateways that the plan chooses, in place of the marked ones.",
    )

    def _check_against(self, network: Network) -> None:
        """Raise an InputError if the network lacks something that this problem needs."""
        with error_context(None, "network"):
            require_channel_labels(network, self.kind)
            network.require_rates()
            if self.interference.range_m is not None:
                network.require_positions("for problem.interference.range_m")
            if self.place_gateways is None:
                network.require_gateway(", or problem.place_gateways")
        routers = len(network.nodes)
        if self.place_gateways is not None and self.place_gateways > routers:
            cause = (
                f"cannot place {self.place_gateways} gateways on {format_count(routers, 'router')}"
            )
            raise InputError(cause, ("problem", "place_gateways"))
        if self.total_radios is None:
            _check_radios_per_router(network)
        else:
            _check_total_radios(network, self.total_radios)


def _check_radios_per_router(network: Network) -> None:
    """Require that every router has a radio for each of its fixed channels."""
    for index, node in enumerate(network.nodes):
        fixed = len(node.fixed_channels or ())
        if fixed > node.radios:
            cause = f"router {node.id!r} has {fixed} fixed channels but radios for {node.radios}"
            raise InputError(cause, ("network", "nodes", index, "fixed_channels"))


def _check_total_radios(network: Network, total_radios: int) -> None:
    """Require enough radios for every fixed channel, and for at least one on every router."""
    routers = len(network.nodes)
    needed = sum(max(1, len(node.fixed_channels or ())) for node in network.nodes)
    if total_radios < needed:
        cause = (
            f"gives too few radios for {format_count(routers, 'router')}: each needs one, and the "
            f"total is {total_radios}"
        )
        if needed > routers:
            cause += f"; with the fixed_channels, {needed} are needed"
        raise InputError(cause, ("problem", "total_radios"))
