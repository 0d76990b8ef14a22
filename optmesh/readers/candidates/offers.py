"""A copy of a deployment instance's network, to which offers are added."""

from collections.abc import Callable, Iterator

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_LINKS
from optmesh.network.interfaces import Interface
from optmesh.network.model import Link
from optmesh.problems.deployment.channel_choice import allowed_channels
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import Instance, problem_of
from optmesh.readers.bands import are_widths_compatible
from optmesh.readers.candidates.radio_ids import is_external_radio

# The ids of a router and of one of its radios.
RadioKey = tuple[str, str]

HOW_TO_OFFER_LESS = (
    "propose fewer kinds, as in --propose spare-radio,cable,uplink, or plan one island at a time"
)


class Offers:
    """The routers, radios and links of an instance, with all that is on offer so far.

    A radio or a link is *installed* if it exists without any purchase, and otherwise *offered*.

    Attributes
    ----------
    nodes
        The routers by their ids. Their ``interfaces`` are those of the original instance.
    radios
        By router and then by id, the radios.
    links
        The links. New ones are appended, so that a tie between routes is settled as before.
    installed_links
        The links that are installed.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.network = instance.network
        self.problem = problem_of(instance, DeploymentProblem)
        self.nodes = {node.id: node for node in self.network.nodes}
        self.radios = {
            node.id: {radio.id: radio for radio in node.interfaces or ()}
            for node in self.network.nodes
        }
        self.links = list(self.network.links or ())
        self.installed_links = [link for link in self.links if not self.is_offered(link)]
        self._channels: dict[tuple[object, ...], frozenset[int]] = {}

    def label(self, router: str) -> str:
        """Return a router's name, or its id if it has no name."""
        return self.nodes[router].name or router

    def radio(self, key: RadioKey) -> Interface:
        router, name = key
        return self.radios[router][name]

    def built_in_radios(self, router: str, band: str) -> list[Interface]:
        """Return a router's radios of a band, installed or offered, except the external ones."""
        radios = self.radios[router].values()
        return [radio for radio in radios if radio.band == band and not is_external_radio(radio)]

    def offered_radios(self) -> Iterator[tuple[str, Interface]]:
        """Yield each radio that has a price, after its router."""
        for router, radios in self.radios.items():
            yield from ((router, radio) for radio in radios.values() if radio.price is not None)

    def is_offered(self, link: Link) -> bool:
        """Return whether a link has a price, or ends on a radio that has one."""
        prices = [link.price, *(self.radio(key).price for key in radios_of(link))]
        return any(price is not None for price in prices)

    def rate_of(self, link: Link) -> float:
        """Return a link's rate from its source to its target, in Mb/s."""
        rate_mbps = link.rate_mbps or self.network.rate_mbps
        assert rate_mbps is not None
        return rate_mbps

    def channels_of(self, router: str, radio: Interface) -> frozenset[int]:
        """Return the channels that a plan may give a radio of a router."""
        node = self.nodes[router]
        if radio.allowed_channels is None and self.network.country is None:
            return frozenset()
        key = (radio.band, radio.width_mhz, radio.allowed_channels, node.outdoor)
        if key not in self._channels:
            channels = allowed_channels(self.network, self.problem, node, radio)
            self._channels[key] = frozenset(channels)
        return self._channels[key]

    def can_link(self, first: RadioKey, second: RadioKey) -> bool:
        """Return whether two radios agree in their band, their widths and some channel."""
        one, other = self.radio(first), self.radio(second)
        if one.band != other.band or not are_widths_compatible(one.width_mhz, other.width_mhz):
            return False
        first_router, _ = first
        second_router, _ = second
        first_channels = self.channels_of(first_router, one)
        return not first_channels.isdisjoint(self.channels_of(second_router, other))

    def remove_links(self, is_unwanted: Callable[[Link], bool]) -> None:
        """Remove the offered links that meet a condition."""
        self.links = [
            link for link in self.links if not (self.is_offered(link) and is_unwanted(link))
        ]

    def remove_radios(self, unwanted: set[RadioKey]) -> None:
        """Remove some offered radios, and their links."""
        self.links = [link for link in self.links if unwanted.isdisjoint(radios_of(link))]
        for router, name in unwanted:
            del self.radios[router][name]

    def linked_radios(self) -> set[RadioKey]:
        """Return the radios that have at least one link."""
        return {key for link in self.links for key in radios_of(link)}

    def build(self) -> Instance:
        """Return the instance with all offers."""
        if len(self.links) > MAX_LINKS:
            raise InputError(
                f"with the candidates, the network has {len(self.links):,} links, which is more "
                f"than the limit of {MAX_LINKS:,}; {HOW_TO_OFFER_LESS}"
            )
        nodes = []
        for router, node in self.nodes.items():
            radios = tuple(self.radios[router].values())
            is_same = radios == (node.interfaces or ())
            # A count of radios beside the interfaces would be out of date, and 1 is the default.
            nodes.append(node if is_same else node.replace(interfaces=radios, radios=1))
        return self.instance.replace(network=self.network.replace(nodes=nodes, links=self.links))


def radios_of(link: Link) -> tuple[RadioKey, ...]:
    """Return the radios at the source and the target of a link. A cable has none."""
    if link.source_interface is None or link.target_interface is None:
        return ()
    return (link.source, link.source_interface), (link.target, link.target_interface)


def routers_of(link: Link) -> frozenset[str]:
    """Return the routers that a link joins, in no order."""
    return frozenset((link.source, link.target))


def metric_of(link: Link) -> float:
    """Return what the routing protocol charges for a link."""
    return link.metric or 1.0
