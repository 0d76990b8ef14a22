"""What a map says of a network, before anything is assumed: routers, links and their islands."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import networkx as nx

from optmesh.errors import InputError, counted, unknown
from optmesh.limits import MIN_MBPS
from optmesh.network.model import Channels
from optmesh.problems.instance import Instance, Problem
from optmesh.readers.parts import assemble
from optmesh.records import Count, Rate, Record


class Equipment(Record):
    """What a map does not say of the hardware."""

    radios: Count
    channels: Channels
    rate: Rate  # Of a link with the quality 1, in Mb/s.


@dataclass(frozen=True)
class Site:
    """All that is copied of a router. Owners, contacts and addresses have no place here."""

    id: str
    name: str | None = None
    position: tuple[float, float] | None = None  # Latitude and longitude.
    gateway: bool = False


@dataclass(frozen=True)
class Island:
    """Routers that reach each other by radio. Islands are numbered from 1, the largest first."""

    number: int
    sites: list[Site]
    links: dict[tuple[str, str], float]

    @property
    def gateways(self) -> int:
        return sum(site.gateway for site in self.sites)


@dataclass
class Survey:
    sites: dict[str, Site] = field(default_factory=dict)
    links: dict[tuple[str, str], float] = field(default_factory=dict)  # Quality, from 0 to 1.
    left_out: Counter[tuple[str, str]] = field(default_factory=Counter)  # By noun and reason.

    def add_link(self, one: str, other: str, quality: float) -> None:
        """Add a wireless link; of parallel ones the best stays."""
        ends = (other, one) if (other, one) in self.links else (one, other)
        if ends in self.links:
            self.left_out["link", "parallel to a better one"] += 1
        self.links[ends] = max(quality, self.links.get(ends, 0.0))

    def set_gateways(self, names: Iterable[str]) -> None:
        """Make these routers, given by id or by name, the only gateways."""
        chosen = {self.find(name) for name in names}
        self.sites = {key: replace(site, gateway=key in chosen) for key, site in self.sites.items()}

    def find(self, name: str) -> str:
        """The id of the router with this id or name."""
        if name in self.sites:
            return name
        named = [site.id for site in self.sites.values() if site.name == name]
        if len(named) > 1:
            raise InputError(
                f"{len(named)} routers are named {name!r}; give an id: {named[0]}, ..."
            )
        if not named:
            known = [*self.sites, *(site.name for site in self.sites.values() if site.name)]
            raise InputError(unknown("online router", name, known))
        return named[0]

    def islands(self) -> list[Island]:
        """The islands of two routers or more. Of two with as many routers, more links win."""
        graph = nx.Graph(list(self.links))
        parts = sorted(
            nx.connected_components(graph),
            key=lambda part: (-len(part), -sum(len(graph[router]) for router in part)),
        )
        islands = [Island(number, [], {}) for number in range(1, len(parts) + 1)]
        home = {key: island for island, part in zip(islands, parts, strict=True) for key in part}
        for key, site in self.sites.items():
            if key in home:
                home[key].sites.append(site)
        for ends, quality in self.links.items():
            home[ends[0]].links[ends] = quality
        return islands


def choose_island(islands: list[Island], number: int | None, placing: bool) -> Island:
    """The island of that number, or else the largest with both a gateway and another router."""
    if not islands:
        raise InputError("has no wireless link between two online routers")
    advice = "name gateways with --gateways, or let optmesh choose them with --place-gateways"
    usable = [island for island in islands if placing or 0 < island.gateways < len(island.sites)]
    if number is None:
        if not usable:
            raise InputError(f"no island has both a gateway and another router; {advice}")
        return usable[0]
    if not 1 <= number <= len(islands):
        raise InputError(
            f"there is no island {number}; the map has {counted(len(islands), 'island')}"
        )
    if all(island.number != number for island in usable):
        lack = "only gateways" if islands[number - 1].gateways else "no gateway"
        raise InputError(f"island {number} has {lack}; {advice}")
    return islands[number - 1]


def island_instance(island: Island, name: str, equipment: Equipment, problem: Problem) -> Instance:
    """The island as an instance, with each link's rate scaled by its quality."""
    nodes = [
        {"id": site.id, "name": site.name, "gateway": site.gateway}
        | dict(zip(("lat", "lon"), site.position or (), strict=False))
        for site in island.sites
    ]
    rate_mbps = equipment.rate
    links = [
        {"source": one, "target": other, "rate_mbps": max(round(rate_mbps * quality, 6), MIN_MBPS)}
        for (one, other), quality in island.links.items()
    ]
    return assemble(nodes, links, equipment.channels, problem, name, radios=equipment.radios)
