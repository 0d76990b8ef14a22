"""The deployment problem as an instance file states it."""

from typing import Annotated, Any, Literal

from pydantic import Field

from optmesh.base.errors import InputError, Place, describe_unknown, error_context
from optmesh.base.records import NUMERIC, Flag, NonNegativeInt, Record
from optmesh.network.channels import DEFAULT_WIDTH_MHZ
from optmesh.network.fields import DemandRange, GatewayCapacity, GatewayLimits, Price
from optmesh.network.interfaces import Interface
from optmesh.network.model import CHANNEL_KEYS, Link, Network, Node


class InterferenceReach(Record):
    """How far interference reaches, in hops, in metres, or in both.

    Two wireless links of one band are near if an end of one is within either reach of an end of the
    other.
    """

    hops: NonNegativeInt | None = Field(
        default=None,
        description="Interference reaches this many hops along the listed wireless links of a "
        "band. With 0, only links that share a router are near.",
    )
    range_m: Annotated[float, Field(ge=0), NUMERIC] | None = Field(
        default=None,
        description="Interference reaches this distance in metres, between routers that have "
        "positions.",
    )

    def model_post_init(self, _: Any) -> None:
        if self.hops is None and self.range_m is None:
            raise InputError("needs hops, range_m or both")


class DeploymentProblem(Record):
    """The problem of choosing channels for the radios that a real mesh has.

    Each radio stays in its band and takes a legal channel. The routing protocol then picks one path
    for each router, and every router gets a share of its demand. A router may override
    ``uplink_mbps``, ``downlink_mbps`` and ``gateway_mbps`` for itself.

    Parameters
    ----------
    kind : {"deployment"}, default "deployment"
        The name of this kind of problem.
    objective : {"proportional", "fair"}, default "proportional"
        With ``"proportional"``, maximise the geometric mean of the routers' shares, weighted by
        their demands. With ``"fair"``, maximise the smallest share.
    interference : dict, default ``{"hops": 2, "range_m": 50}``
        How near two links of one band must be to disturb each other. If only one of the two keys is
        given, the other is off.
    usable_airtime : float, default 0.85
        The share of the time that links which contend for a channel can fill.
    uplink_mbps : tuple of two floats, default (0.0, 2.0)
        The demand of each router to the Internet, in Mb/s. The lower value must be 0.
    downlink_mbps : tuple of two floats, default (0.0, 10.0)
        The demand of each router from the Internet, in Mb/s. The lower value must be 0.
    gateway_mbps : float or dict, default 100.0
        The capacity of each gateway, in Mb/s. A number limits uplink and downlink together, and
        ``{"up": ..., "down": ...}`` limits each separately.
    keep_backup_paths : bool, default True
        Whether a router that survives the failure of another router at present must also survive it
        under the plan.
    allow_dfs : bool, default True
        Whether the country's channels include those that need radar detection. An interface's own
        ``allowed_channels`` are not affected.
    max_changes : int or None, default None
        The most interfaces that may leave their current channel. By default there is no limit.
    budget : float, default 0.0
        The most that a plan's purchases may cost together.

    Raises
    ------
    InputError
        If a value is not valid. Whether the problem fits a network is checked when both are put
        into an ``Instance``.

    Examples
    --------
    >>> import optmesh
    >>> problem = optmesh.DeploymentProblem(objective="fair", max_changes=5)
    >>> problem.interference.hops, problem.keep_backup_paths
    (2, True)
    """

    kind: Literal["deployment"] = Field(
        default="deployment", description="The name of this kind of problem."
    )
    objective: Literal["proportional", "fair"] = Field(
        default="proportional",
        description="What to maximise: the geometric mean of the routers' shares, weighted by "
        "their demands (proportional), or the smallest share (fair).",
    )
    interference: InterferenceReach = Field(
        default=InterferenceReach(hops=2, range_m=50),
        description="How near two links of one band must be to disturb each other. If only one of "
        "its two keys is given, the other is off.",
    )
    usable_airtime: Annotated[float, Field(gt=0, le=1), NUMERIC] = Field(
        default=0.85,
        description="The share of the time that links which contend for a channel can fill.",
    )
    uplink_mbps: DemandRange = Field(
        default=(0.0, 2.0),
        description="The demand of each router to the Internet in Mb/s, as 0 and the upper demand.",
    )
    downlink_mbps: DemandRange = Field(
        default=(0.0, 10.0),
        description="The demand of each router from the Internet in Mb/s, as 0 and the upper "
        "demand.",
    )
    gateway_mbps: GatewayCapacity = Field(
        default=100.0,
        description="The capacity of each gateway in Mb/s, either as one number for uplink and "
        "downlink together, or as separate limits.",
    )
    keep_backup_paths: Flag = Field(
        default=True,
        description="Whether a router that survives the failure of another router at present must "
        "also survive it under the plan.",
    )
    allow_dfs: Flag = Field(
        default=True,
        description="Whether the country's channels include those that need radar detection.",
    )
    max_changes: NonNegativeInt | None = Field(
        default=None,
        description="The most interfaces that may leave their current channel. By default there is "
        "no limit.",
    )
    budget: Price = Field(
        default=0.0, description="The most that a plan's purchases may cost together."
    )

    def model_post_init(self, _: Any) -> None:
        """Check the rules that involve several fields. pydantic calls this after validation."""
        _check_traffic(self, ())

    def _check_against(self, network: Network) -> None:
        """Raise an InputError if the network lacks something that this problem needs."""
        with error_context(None, "network"):
            if network.channels:
                cause = (
                    "is not used by the deployment problem; set country, or give each interface "
                    "its allowed_channels"
                )
                raise InputError(cause, ("channels",))
            if network.links is None:
                raise InputError("must be listed for the deployment problem", ("links",))
            network.require_rates()
            if all(node.gateway_price is None for node in network.nodes):
                network.require_gateway()
            for index, node in enumerate(network.nodes):
                _check_router(network, node, ("nodes", index))
            interfaces = {
                node.id: {interface.id: interface for interface in node.interfaces or ()}
                for node in network.nodes
            }
            for index, link in enumerate(network.links):
                _check_link(link, interfaces, ("links", index))


def _check_traffic(owner: DeploymentProblem | Node, place: Place) -> None:
    """Refuse lower demands, which the problem lacks, and a gateway that passes nothing."""
    for key in "uplink_mbps", "downlink_mbps":
        demand = getattr(owner, key)
        if demand is not None and demand[0] > 0:
            cause = f"the lower demand must be 0 in the deployment problem, not {demand[0]:g}"
            raise InputError(cause, (*place, key))
    capacity = owner.gateway_mbps
    limits = (capacity.up, capacity.down) if isinstance(capacity, GatewayLimits) else (capacity,)
    if 0 in limits:
        cause = "must be above 0, because every router gets some share of its demand"
        raise InputError(cause, (*place, "gateway_mbps"))


def _check_router(network: Network, node: Node, place: Place) -> None:
    """Refuse the keys of other problems, and an interface whose channels nothing decides."""
    interfaces = node.interfaces or ()
    unused_keys = [key for key in CHANNEL_KEYS if getattr(node, key)]
    if node.radios not in (1, len(interfaces)):
        unused_keys.append("radios")
    if unused_keys:
        cause = (
            "is not used by the deployment problem, which takes the radios and their channels "
            f"from interfaces (router {node.id!r})"
        )
        raise InputError(cause, (*place, unused_keys[0]))
    _check_traffic(node, place)
    for interface in interfaces:
        if interface.allowed_channels is None and network.country is None:
            cause = (
                'is needed to tell which channels are legal; set it to a code such as "DE", or '
                f"give allowed_channels to interface {interface.id!r} of router {node.id!r}"
            )
            raise InputError(cause, ("country",))


def _check_link(link: Link, interfaces: dict[str, dict[str, Interface]], place: Place) -> None:
    """Require that a wireless link joins two interfaces that suit each other, and a cable none."""
    ends = []
    for router, key in (link.source, "source_interface"), (link.target, "target_interface"):
        name = getattr(link, key)
        if link.wired:
            if name is not None:
                raise InputError("a cable has no interfaces", (*place, key))
        elif name is None:
            cause = 'is required for a wireless link; a cable needs "wired": true'
            raise InputError(cause, (*place, key))
        elif not interfaces[router]:
            raise InputError(f"router {router!r} has no interfaces", (*place, key))
        elif name not in interfaces[router]:
            cause = describe_unknown("interface", name, interfaces[router])
            raise InputError(f"{cause} (router {router!r})", (*place, key))
        else:
            ends.append(interfaces[router][name])
    if link.wired:
        return
    source, target = ends
    routers = f"between {link.source!r} and {link.target!r}"
    if source.band != target.band:
        cause = f"joins the bands {source.band} and {target.band} GHz {routers}; they must be equal"
        raise InputError(cause, place)
    widths = (source.width_mhz, target.width_mhz)
    if min(widths) < DEFAULT_WIDTH_MHZ and widths[0] != widths[1]:
        cause = (
            f"joins the widths {widths[0]} and {widths[1]} MHz {routers}; below 20 MHz, both ends "
            "need the same width"
        )
        raise InputError(cause, place)
