"""The network as an instance file states it: routers, links and channels."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, model_serializer

from optmesh.base.errors import InputError, Place, describe_unknown
from optmesh.base.limits import MAX_INTERFACES, MAX_LINKS, MAX_ROUTERS, MAX_SINR_ROUTERS
from optmesh.base.records import FAIL_FAST, Flag, Name, PositiveFloat, PositiveInt, Rate, Record
from optmesh.network.fields import (
    Channels,
    ChannelsOrEmpty,
    DemandRange,
    GatewayCapacity,
    Latitude,
    Longitude,
    Metres,
    Metric,
    Price,
    max_items,
)
from optmesh.network.interfaces import Interface
from optmesh.network.radio import Radio
from optmesh.network.regulations import read_country

# The keys of a router that hold lists of channels.
CHANNEL_KEYS = ("allowed_channels", "fixed_channels", "current_channels")
# The keys of a router and of a link that only the deployment problem uses.
_DEPLOYMENT_NODE_KEYS = ("interfaces", "outdoor", "gateway_price")
_DEPLOYMENT_LINK_KEYS = ("source_interface", "target_interface", "metric", "price")

_Interfaces = Annotated[tuple[Interface, ...], FAIL_FAST, max_items(MAX_INTERFACES, "interfaces")]


class Node(Record):
    """A router of the network.

    The capacity and deployment problems use the demands and the gateway's capacity. Only the
    capacity problem uses the lists of channels. The deployment problem describes a router's radios
    by ``interfaces``, in place of ``radios``.

    Parameters
    ----------
    id : str or int
        The identifier by which links, flows and plans refer to the router. It must be unique. A
        whole number is turned into text.
    name : str or None, default None
        A name for people to read in tables and on maps.
    x, y : float or None, default None
        The position on a plane, in metres. A position is needed only where distances matter.
    lat, lon : float or str or None, default None
        The position as WGS 84 latitude and longitude, in degrees, in place of ``x`` and ``y``.
    radios : int, default 1
        The number of radios, which is the number of channels that the router can use at once.
    gateway : bool, default False
        Whether the router is connected to the Internet.
    uplink_mbps, downlink_mbps : (float, float) or None, default None
        The router's lower and upper demand to and from the Internet, in Mb/s. They override those
        of the problem.
    gateway_mbps : float or dict or None, default None
        The most that the router passes as a gateway, in Mb/s: one number for both directions
        together, or ``{"up": ..., "down": ...}``. It overrides that of the problem.
    allowed_channels : sequence of int or str, or None, default None
        The only channels that the router may use. By default it may use all.
    fixed_channels : sequence of int or str, or None, default None
        The channels that the router must use.
    current_channels : sequence of int or str, or None, default None
        The channels that the router uses at present, against which a plan is compared.
    interfaces : sequence of Interface or dict, or None, default None
        The radios of the router, for the deployment problem. A router may have none.
    outdoor : bool or None, default None
        Whether the router stands outdoors, which decides the channels that its country permits. By
        default it does.
    gateway_price : float or None, default None
        What it costs to give the router an uplink of its own, in the deployment problem.

    Raises
    ------
    InputError
        If a key is unknown, a value is invalid, the position is incomplete or given in both ways,
        a fixed channel is not allowed, or two interfaces have one id.

    Examples
    --------
    >>> import optmesh
    >>> school = optmesh.Node(id="school", x=200, y=0, radios=2, downlink_mbps=[2, 20])
    >>> school.radios, school.downlink_mbps
    (2, (2.0, 20.0))
    """

    id: Name = Field(
        description="The unique identifier by which links, flows and plans refer to the router. "
        "A whole number is read as text."
    )
    name: Name | None = Field(
        default=None, description="A name for people to read in tables and on maps."
    )
    x: Metres | None = Field(
        default=None, description="The first coordinate of the position on a plane, in metres."
    )
    y: Metres | None = Field(
        default=None, description="The second coordinate of the position on a plane, in metres."
    )
    lat: Latitude | None = Field(
        default=None, description="The WGS 84 latitude in degrees, in place of x and y."
    )
    lon: Longitude | None = Field(
        default=None, description="The WGS 84 longitude in degrees, in place of x and y."
    )
    radios: PositiveInt = Field(
        default=1,
        description="The number of radios, which is the number of channels that the router can "
        "use at once.",
    )
    gateway: Flag = Field(
        default=False, description="Whether the router is connected to the Internet."
    )
    uplink_mbps: DemandRange | None = Field(
        default=None,
        description="The router's lower and upper demand to the Internet, in Mb/s. It overrides "
        "the problem's value.",
    )
    downlink_mbps: DemandRange | None = Field(
        default=None,
        description="The router's lower and upper demand from the Internet, in Mb/s. It overrides "
        "the problem's value.",
    )
    gateway_mbps: GatewayCapacity | None = Field(
        default=None,
        description="The most that the router passes as a gateway, in Mb/s, for both directions "
        "together or for each. It overrides the problem's value.",
    )
    allowed_channels: Channels | None = Field(
        default=None,
        description="The only channels that the router may use in a capacity plan. By default it "
        "may use all.",
    )
    fixed_channels: ChannelsOrEmpty | None = Field(
        default=None, description="The channels that the router must use in a capacity plan."
    )
    current_channels: ChannelsOrEmpty | None = Field(
        default=None,
        description="The channels that the router uses at present, against which a capacity plan "
        "is compared.",
    )
    interfaces: _Interfaces | None = Field(
        default=None, description="The radios of the router, for the deployment problem."
    )
    outdoor: Flag | None = Field(
        default=None,
        description="Whether the router stands outdoors, which decides the channels that its "
        "country permits. By default it does.",
    )
    gateway_price: Price | None = Field(
        default=None,
        description="What it costs to give the router an uplink of its own, in the deployment "
        "problem.",
    )

    def model_post_init(self, _: Any) -> None:
        """Check the rules that involve several fields. pydantic calls this after validation."""
        for given, partner in ("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat"):
            if getattr(self, given) is not None and getattr(self, partner) is None:
                raise InputError(f"has {given} but no {partner}")
        if self.x is not None and self.lat is not None:
            raise InputError("has both x, y and lat, lon; keep only one of the two positions")
        for channel in self.fixed_channels or ():
            if self.allowed_channels and channel not in self.allowed_channels:
                cause = f"channel {channel!r} is not among the allowed_channels"
                raise InputError(cause, ("fixed_channels",))
        seen: set[str] = set()
        for index, interface in enumerate(self.interfaces or ()):
            if interface.id in seen:
                cause = f"the router already has an interface {interface.id!r}"
                raise InputError(cause, ("interfaces", index, "id"))
            seen.add(interface.id)

    @model_serializer(mode="wrap")
    def _omit_default_radios(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """Do not write ``radios: 1`` beside a list of interfaces, which it would contradict."""
        fields = serialize(self)
        if self.interfaces is not None and self.radios == 1:
            fields.pop("radios", None)
        return fields


class Link(Record):
    """A two-way connection between two routers, which is wireless unless it is marked as wired.

    Parameters
    ----------
    source : str or int
        The id of the router at one end.
    target : str or int
        The id of the router at the other end.
    rate_mbps : float or None, default None
        The usable rate from the source to the target, in Mb/s. By default it is the network's
        ``rate_mbps``. The problems that work with SINR ignore it.
    reverse_rate_mbps : float or None, default None
        The usable rate from the target to the source, in Mb/s. By default it is the forward rate.
    wired : bool, default False
        Whether the link is a cable, which needs no channel and causes no interference. Only the
        capacity and deployment problems accept cables.
    source_interface, target_interface : str or None, default None
        The ids of the radios at the two ends. The deployment problem needs them for a wireless
        link.
    metric : float or None, default None
        What the routing protocol charges for the link, in the deployment problem. By default it is
        1.
    price : float or None, default None
        What it costs to add the link, in the deployment problem. A link with a price, even of 0,
        does not exist until a plan buys it.

    Raises
    ------
    InputError
        If a key is unknown or a value is invalid.

    Examples
    --------
    >>> import optmesh
    >>> optmesh.Link(source="church", target="school", rate_mbps=36).to_dict()
    {'source': 'church', 'target': 'school', 'rate_mbps': 36.0}
    """

    source: Name = Field(description="The id of the router at one end of the link.")
    target: Name = Field(description="The id of the router at the other end of the link.")
    rate_mbps: Rate | None = Field(
        default=None,
        description="The usable rate from the source to the target, in Mb/s. By default it is the "
        "network's rate_mbps.",
    )
    reverse_rate_mbps: Rate | None = Field(
        default=None,
        description="The usable rate from the target to the source, in Mb/s. By default it is the "
        "rate in the other direction.",
    )
    wired: Flag = Field(
        default=False,
        exclude_if=lambda wired: not wired,
        description="Whether the link is a cable, which needs no channel and causes no "
        "interference. Only the capacity and deployment problems accept cables.",
    )
    source_interface: Name | None = Field(
        default=None,
        description="The id of the source's radio, for a wireless link of the deployment problem.",
    )
    target_interface: Name | None = Field(
        default=None,
        description="The id of the target's radio, for a wireless link of the deployment problem.",
    )
    metric: Metric | None = Field(
        default=None,
        description="What the routing protocol charges for the link, in the deployment problem. By "
        "default it is 1.",
    )
    price: Price | None = Field(
        default=None,
        description="What it costs to add the link, in the deployment problem. A link with a price "
        "does not exist until a plan buys it.",
    )


_Nodes = Annotated[
    tuple[Node, ...], Field(min_length=1), FAIL_FAST, max_items(MAX_ROUTERS, "routers")
]
_Links = Annotated[tuple[Link, ...], FAIL_FAST, max_items(MAX_LINKS, "links")]


class Network(Record):
    """Routers, the links between them, and the channels that they can use.

    Parameters
    ----------
    nodes : sequence of Node or dict
        The routers. There must be at least one.
    links : sequence of Link or dict, or None, default None
        The links, each listed once for both directions. If they are left out, they are found from
        ``range_m``.
    range_m : float or None, default None
        Without ``links``, every two routers within this distance in metres are linked.
    rate_mbps : float or None, default None
        The usable rate, in Mb/s, of the links that state no rate of their own.
    channels : sequence of int or str, default ()
        The labels of the available channels, which must not overlap in frequency. Every problem but
        deployment needs them. Only in a network without them may two routers have several links.
    radio : dict or None, default None
        The parameters of the radios, for the problems that work with SINR. It needs the keys
        ``max_power_dbm``, ``noise_dbm``, ``path_loss_exponent`` and ``reference_distance_m``, and
        may have ``interference_range_m`` and ``rates``.
    country : str or None, default None
        The two-letter code of the country, such as ``"DE"``. In the deployment problem, it decides
        the channels of each interface that lists no ``allowed_channels``.

    Raises
    ------
    InputError
        If a key is unknown, a value is invalid, an id or a link is repeated, a link names an
        unknown router, or neither ``links`` nor ``range_m`` is given.

    Examples
    --------
    >>> import optmesh
    >>> network = optmesh.Network(
    ...     nodes=[optmesh.Node(id="a", gateway=True), {"id": "b", "radios": 2}],
    ...     links=[{"source": "a", "target": "b"}],
    ...     rate_mbps=12,
    ...     channels=[36, 40],
    ... )
    >>> [node.radios for node in network.nodes]
    [1, 2]
    """

    nodes: _Nodes = Field(description="The routers of the network.")
    links: _Links | None = Field(
        default=None,
        description="The links, each listed once for both directions. If they are left out, they "
        "are found from range_m.",
    )
    range_m: PositiveFloat | None = Field(
        default=None,
        description="If no links are listed, every two routers within this distance in metres are "
        "linked.",
    )
    rate_mbps: Rate | None = Field(
        default=None,
        description="The usable rate, in Mb/s, of the links that state no rate of their own.",
    )
    channels: ChannelsOrEmpty = Field(
        default=(),
        exclude_if=lambda channels: not channels,
        description="The labels of the available channels, as numbers or text. The channels must "
        "not overlap in frequency. Every problem but deployment needs them.",
    )
    radio: Radio | None = Field(
        default=None,
        description="The parameters of the radios. The problems that work with SINR need them, "
        "and take their rates from here rather than from the links.",
    )
    country: Annotated[Name, AfterValidator(read_country)] | None = Field(
        default=None,
        description="The two-letter code of the country. In the deployment problem, it decides the "
        "channels of each interface that lists no allowed_channels.",
    )

    def model_post_init(self, _: Any) -> None:
        """Check the rules that involve several fields. pydantic calls this after validation."""
        self._check_nodes()
        if self.links is not None:
            self._check_links(self.links)
        elif self.range_m is None:
            raise InputError("needs links, or range_m to find them from the positions")
        else:
            self.require_positions("to find the links within range_m")

    # Each kind of problem calls the following methods for what it needs of a network.

    def require_positions(self, purpose: str) -> None:
        """Check that every router has a position.

        Parameters
        ----------
        purpose : str
            The end of the error message, which says what the positions are needed for.

        Raises
        ------
        InputError
            If a router has no position.
        """
        for index, node in enumerate(self.nodes):
            if node.x is None and node.lat is None:
                cause = f"router {node.id!r} needs a position (x, y or lat, lon) {purpose}"
                raise InputError(cause, ("nodes", index))

    def require_rates(self) -> None:
        """Check that every link has a rate, either its own or the network's.

        Raises
        ------
        InputError
            If a link has no rate.
        """
        if self.rate_mbps is not None:
            return
        if self.links is None:
            raise InputError("is needed for the links within range_m", ("rate_mbps",))
        for index, link in enumerate(self.links):
            if link.rate_mbps is None:
                cause = "has no rate; set its rate_mbps, or set network.rate_mbps for all links"
                raise InputError(cause, ("links", index))

    def require_radio(self, kind: str) -> None:
        """Check that the SINR model can be built for this network.

        Parameters
        ----------
        kind : str
            The kind of problem that needs the model, for the error message.

        Raises
        ------
        InputError
            If ``radio`` is missing, a router has no position, or there are too many routers.
        """
        if self.radio is None:
            keys = "max_power_dbm, noise_dbm, path_loss_exponent and reference_distance_m"
            raise InputError(f"is needed for the {kind} problem, with {keys}", ("radio",))
        if len(self.nodes) > MAX_SINR_ROUTERS:
            cause = f"{len(self.nodes):,} routers are more than the limit of {MAX_SINR_ROUTERS:,}"
            raise InputError(f"{cause} for the {kind} problem", ("nodes",))
        self.require_positions(f"for the {kind} problem")

    def require_no_hardware(self, kind: str) -> None:
        """Check that the network has no cables, and that no router lists channels of its own.

        A kind of problem that does not support these keys refuses them rather than ignore them.

        Parameters
        ----------
        kind : str
            The kind of problem, for the error message.

        Raises
        ------
        InputError
            If a link is wired, or a router has allowed, fixed or current channels.
        """
        cause = f"only the capacity problem honours it, so remove it for the {kind} problem"
        for index, node in enumerate(self.nodes):
            for key in CHANNEL_KEYS:
                if getattr(node, key):
                    raise InputError(f"{cause} (router {node.id!r})", ("nodes", index, key))
        for index, link in enumerate(self.links or ()):
            if link.wired:
                cause = (
                    "only the capacity and deployment problems accept cables, so remove it for the "
                    f"{kind} problem"
                )
                raise InputError(cause, ("links", index, "wired"))

    def require_gateway(self, alternative: str = "") -> None:
        """Check that at least one router is a gateway.

        Parameters
        ----------
        alternative : str, default ""
            Text to append to the error message, which names another way to get a gateway.

        Raises
        ------
        InputError
            If there is no gateway.
        """
        if not any(node.gateway for node in self.nodes):
            cause = f'there is no gateway; set "gateway": true on a router{alternative}'
            raise InputError(cause, ("nodes",))

    def require_routers(self, mentions: Iterable[tuple[Place, str]]) -> None:
        """Check that each of some ids belongs to a router.

        Parameters
        ----------
        mentions : iterable of (tuple, str)
            Pairs of a place in the file and the id that stands there.

        Raises
        ------
        InputError
            If an id is unknown. The error names the place of that id.
        """
        ids = dict.fromkeys(node.id for node in self.nodes)  # A set that keeps its order.
        for place, router in mentions:
            if router not in ids:
                raise InputError(describe_unknown("router", router, ids), place)

    def _check_nodes(self) -> None:
        """Refuse repeated ids, mixed kinds of position, and channels that the network lacks."""
        index_of_id: dict[str, int] = {}
        planar_node = next((node for node in self.nodes if node.x is not None), None)
        for index, node in enumerate(self.nodes):
            if node.id in index_of_id:
                first = index_of_id[node.id]
                cause = f"the duplicate id {node.id!r} is already used by nodes[{first}]"
                raise InputError(cause, ("nodes", index, "id"))
            index_of_id[node.id] = index
            if planar_node is not None and node.lat is not None:
                raise InputError(
                    f"router {node.id!r} has lat, lon but router {planar_node.id!r} has x, y; "
                    "use one kind of position for all routers",
                    ("nodes", index),
                )
            for key in CHANNEL_KEYS:
                for channel in getattr(node, key) or ():
                    if self.channels and channel not in self.channels:
                        raise InputError(
                            f"router {node.id!r} names the channel {channel!r}, which is not in "
                            "network.channels",
                            ("nodes", index, key),
                        )

    def _check_links(self, links: tuple[Link, ...]) -> None:
        """Refuse links to unknown routers, links from a router to itself, and repeated links.

        Routers with interfaces may have several links, and their network lists no channels.
        """
        self.require_routers(router_references(links, ("links",), "source", "target"))
        index_of_pair: dict[frozenset[str], int] = {}
        for index, link in enumerate(links):
            if link.source == link.target:
                raise InputError(f"links router {link.source!r} to itself", ("links", index))
            pair = frozenset((link.source, link.target))
            if self.channels and pair in index_of_pair:
                raise InputError(
                    f"is a duplicate of links[{index_of_pair[pair]}], between {link.source!r} and "
                    f"{link.target!r}; links are two-way, and reverse_rate_mbps sets the rate of "
                    "the way back",
                    ("links", index),
                )
            index_of_pair[pair] = index


def router_references(
    entries: Iterable[Record], place: Place, *keys: str
) -> Iterator[tuple[Place, str]]:
    """Yield the router ids that a list's entries hold under some keys, each after its place.

    ``place`` is the place of the list itself. The pairs are what ``require_routers`` takes.
    """
    for index, entry in enumerate(entries):
        for key in keys:
            yield (*place, index, key), getattr(entry, key)


def has_current_channels(network: Network) -> bool:
    """Return whether any router states the channels that it uses at present."""
    return any(node.current_channels for node in network.nodes)


def require_channel_labels(network: Network, kind: str) -> None:
    """Check that a network lists channels, and has none of the deployment problem's keys."""
    cause = f"only the deployment problem honours it, so remove it for the {kind} problem"
    if network.country is not None:
        raise InputError(cause, ("country",))
    for index, node in enumerate(network.nodes):
        for key in _DEPLOYMENT_NODE_KEYS:
            if getattr(node, key) is not None:
                raise InputError(f"{cause} (router {node.id!r})", ("nodes", index, key))
    for index, link in enumerate(network.links or ()):
        for key in _DEPLOYMENT_LINK_KEYS:
            if getattr(link, key) is not None:
                raise InputError(cause, ("links", index, key))
    if not network.channels:
        cause = f"is required for the {kind} problem, and must list at least 1 channel"
        raise InputError(cause, ("channels",))
