"""A network as arrays, with routers and links known by their numbers."""

from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_LINKS
from optmesh.network.model import Network

# Routers exactly at a range are within it, whatever the rounding of their distance.
RANGE_SLACK = 1 + 1e-9


class Mesh:
    """Routers in the file's order, and wireless links in that order or sorted by their ends."""

    def __init__(self, network: Network, with_cables: bool = False) -> None:
        self.network = network
        self._listed = [link for link in network.links or () if not link.wired]
        self._listed += [link for link in network.links or () if link.wired and with_cables]
        self.ids = [node.id for node in network.nodes]
        self.number = {router: at for at, router in enumerate(self.ids)}
        self.ends = self._find_ends()
        self.links = [(self.ids[source], self.ids[target]) for source, target in self.ends.tolist()]

    @cached_property
    def with_cables(self) -> "Mesh":
        """The same links under the same numbers, and after them the cables."""
        complete = len(self._listed) == len(self.network.links or ())
        return self if complete else Mesh(self.network, with_cables=True)

    @cached_property
    def positions(self) -> Floats:
        """Points in metres. Degrees become points on the globe, so no projection distorts them."""
        nodes = self.network.nodes
        if nodes[0].lat is None:
            return np.array([(node.x, node.y) for node in nodes], dtype=float)
        return to_cartesian(np.array([(node.lat, node.lon) for node in nodes], dtype=float))

    @cached_property
    def rates(self) -> Floats:
        """Mb/s per link: from source to target, and back."""
        default = self.network.rate_mbps
        if self.network.links is None:
            return np.full(self.ends.shape, default, dtype=float)
        forward = [link.rate_mbps or default for link in self._listed]
        back = [k.reverse_rate_mbps or r for k, r in zip(self._listed, forward, strict=True)]
        return np.array([forward, back], dtype=float).T.copy()

    @cached_property
    def arcs(self) -> dict[tuple[str, str], tuple[int, int]]:
        """(sender, receiver) to the link's number and the direction: 0 forward, 1 back."""
        return {
            arc: (link, direction)
            for link, (source, target) in enumerate(self.links)
            for direction, arc in enumerate([(source, target), (target, source)])
        }

    @cached_property
    def incidence(self) -> "csr_array[np.bool_, tuple[int, int]]":
        """Routers by links: true where the router is an end of the link."""
        links = np.repeat(np.arange(len(self.ends)), 2)
        shape = (len(self.ids), len(self.ends))
        return csr_array((np.ones(len(links), dtype=bool), (self.ends.ravel(), links)), shape)

    @cached_property
    def links_at(self) -> list[list[int]]:
        """The links of each router."""
        parts = np.split(self.incidence.indices, self.incidence.indptr[1:-1])
        return [part.tolist() for part in parts]

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """The far end of each link in `links_at`."""
        both = self.ends.sum(axis=1).tolist()
        return [[both[link] - at for link in links] for at, links in enumerate(self.links_at)]

    def hops_from(self, routers: Ints, limit: float = np.inf) -> Floats:
        """Hops from each of some routers to every router; infinite past the limit."""
        return dijkstra(self._adjacency, directed=False, indices=routers, limit=limit)

    def hops_to_nearest(self, among: Bools) -> Floats:
        """For each router, the hops to the nearest of some routers; infinite if there is none."""
        starts = np.flatnonzero(among)
        return dijkstra(self._adjacency, directed=False, indices=starts, min_only=True)

    @cached_property
    def _adjacency(self) -> "csr_array[np.float64, tuple[int, int]]":
        return _graph(self.ends, len(self.ids))

    def _find_ends(self) -> Ints:
        if self.network.links is None:
            assert self.network.range_m is not None
            return pairs_within(self.positions, self.network.range_m)
        pairs = [(self.number[k.source], self.number[k.target]) for k in self._listed]
        return np.array(pairs, dtype=np.int32).reshape(-1, 2)


@lru_cache(maxsize=4)
def mesh_of(network: Network) -> Mesh:
    """The arrays of a network, shared by all who ask. Do not change them."""
    return Mesh(network)


def to_cartesian(degrees: Floats) -> Floats:
    """From rows of latitude and longitude to points in space, in metres."""
    lat, lon = degrees.T.tolist()
    return np.array(_to_space().transform(lat, lon, [0] * len(lat))).T.copy()


def to_lat_lon(point: Floats) -> tuple[float, float]:
    """Back to latitude and longitude."""
    lat, lon, _ = _to_space().transform(*point.tolist(), direction="INVERSE")
    return lat, lon


@cache
def _to_space() -> Any:
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4979", "EPSG:4978")


def component_labels(ends: Ints, routers: int) -> Ints:
    """For each router, the number of its connected part under these links."""
    return connected_components(_graph(ends, routers), directed=False)[1]


def _graph(ends: Ints, routers: int) -> "csr_array[np.float64, tuple[int, int]]":
    return csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (routers, routers))


def pairs_within(positions: Floats, range_m: float) -> Ints:
    """The sorted pairs of points that are at most `range_m` apart."""
    tree = KDTree(positions)
    count = (int(tree.count_neighbors(tree, range_m * RANGE_SLACK)) - len(positions)) // 2
    if count > MAX_LINKS:
        cause = f"gives {count:,} links, more than the limit of {MAX_LINKS:,}"
        raise InputError(cause, ("range_m",))
    pairs = tree.query_pairs(range_m * RANGE_SLACK, output_type="ndarray")
    return pairs[np.lexsort(pairs.T[::-1])].astype(np.int32)
