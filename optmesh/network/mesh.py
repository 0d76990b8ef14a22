"""A network as arrays, in which routers and links are known by their numbers."""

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

# A range is widened by this factor, so that two routers which are exactly that far apart count as
# within range, however their distance is rounded.
RANGE_SLACK = 1 + 1e-9

# The two directions of a link: from its source to its target, and back.
FORWARD = 0
REVERSE = 1

# The EPSG codes of WGS 84 as latitude, longitude and height, and as metres from the Earth's centre.
_GEOGRAPHIC = "EPSG:4979"
_GEOCENTRIC = "EPSG:4978"


class Mesh:
    """The routers and the wireless links of a network, numbered from 0.

    Routers are numbered in the order of the file. So are links, if the file lists them. Links that
    are found from ``range_m`` are sorted by their ends. Use ``mesh_of`` to get a shared copy.

    Parameters
    ----------
    network
        The network as the instance states it.
    with_cables
        Whether to include the wired links too. They are numbered after the wireless ones.

    Attributes
    ----------
    ids
        The id of each router.
    router_number
        The number of each router, by its id.
    ends
        An array of shape (links, 2) with the numbers of each link's source and target.
    links
        The ids of each link's source and target.
    """

    def __init__(self, network: Network, with_cables: bool = False) -> None:
        self.network = network
        all_listed = network.links or ()
        self._listed_links = [link for link in all_listed if not link.wired]
        if with_cables:
            self._listed_links += [link for link in all_listed if link.wired]
        self.ids = [node.id for node in network.nodes]
        self.router_number = {router: index for index, router in enumerate(self.ids)}
        self.ends = self._find_ends()
        self.links = [(self.ids[source], self.ids[target]) for source, target in self.ends.tolist()]

    @cached_property
    def with_cables(self) -> "Mesh":
        """This mesh with the wired links added. The wireless links keep their numbers."""
        has_all_links = len(self._listed_links) == len(self.network.links or ())
        return self if has_all_links else Mesh(self.network, with_cables=True)

    @cached_property
    def positions(self) -> Floats:
        """The position of each router, in metres.

        The shape is (routers, 2) for ``x`` and ``y``. Latitudes and longitudes become points in
        space, of shape (routers, 3), so that no map projection distorts their distances.
        """
        nodes = self.network.nodes
        if nodes[0].lat is None:
            return np.array([(node.x, node.y) for node in nodes], dtype=float)
        return to_cartesian(np.array([(node.lat, node.lon) for node in nodes], dtype=float))

    @cached_property
    def rates(self) -> Floats:
        """The rates in Mb/s, of shape (links, 2): from source to target, and back."""
        default_rate = self.network.rate_mbps
        if self.network.links is None:
            return np.full(self.ends.shape, default_rate, dtype=float)
        rates = []
        for link in self._listed_links:
            forward = default_rate if link.rate_mbps is None else link.rate_mbps
            reverse = forward if link.reverse_rate_mbps is None else link.reverse_rate_mbps
            rates.append((forward, reverse))
        return np.array(rates, dtype=float).reshape(-1, 2)

    @cached_property
    def arcs(self) -> dict[tuple[str, str], tuple[int, int]]:
        """By the ids of a sender and a receiver, the number of their link and its direction.

        An arc is a link in one direction. The direction is 0 from source to target, and 1 back.
        """
        arcs = {}
        for link, (source, target) in enumerate(self.links):
            arcs[source, target] = (link, FORWARD)
            arcs[target, source] = (link, REVERSE)
        return arcs

    @cached_property
    def incidence(self) -> "csr_array[np.bool_, tuple[int, int]]":
        """A sparse matrix of shape (routers, links), true where the router is an end of a link."""
        routers = self.ends.ravel()
        links = np.repeat(np.arange(len(self.ends)), 2)
        shape = (len(self.ids), len(self.ends))
        return csr_array((np.ones(len(links), dtype=bool), (routers, links)), shape)

    @cached_property
    def links_at(self) -> list[list[int]]:
        """For each router, the numbers of its links."""
        rows = np.split(self.incidence.indices, self.incidence.indptr[1:-1])
        return [row.tolist() for row in rows]

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each router, the routers at the other ends of its links, in ``links_at`` order."""
        # Subtracting one end from the sum of both ends gives the other end.
        sum_of_ends = self.ends.sum(axis=1).tolist()
        return [
            [sum_of_ends[link] - router for link in links]
            for router, links in enumerate(self.links_at)
        ]

    def hops_from(self, routers: Ints, limit: float = np.inf) -> Floats:
        """Count the hops from each of the given routers (rows) to every router (columns).

        The count is infinite if there is no path of at most ``limit`` hops.
        """
        return dijkstra(self._adjacency, directed=False, indices=routers, limit=limit)

    def hops_to_nearest(self, among: Bools) -> Floats:
        """Count the hops from each router to the nearest one that is marked in ``among``.

        The count is infinite if no marked router can be reached.
        """
        marked = np.flatnonzero(among)
        return dijkstra(self._adjacency, directed=False, indices=marked, min_only=True)

    @cached_property
    def _adjacency(self) -> "csr_array[np.float64, tuple[int, int]]":
        return _adjacency_matrix(self.ends, len(self.ids))

    def _find_ends(self) -> Ints:
        if self.network.links is None:
            assert self.network.range_m is not None
            return pairs_within(self.positions, self.network.range_m)
        number = self.router_number
        pairs = [(number[link.source], number[link.target]) for link in self._listed_links]
        return np.array(pairs, dtype=np.int32).reshape(-1, 2)


@lru_cache(maxsize=4)
def mesh_of(network: Network) -> Mesh:
    """Return the mesh of a network. It is cached and shared, so do not change its arrays."""
    return Mesh(network)


def to_cartesian(degrees: Floats) -> Floats:
    """Convert rows of latitude and longitude into points in space, in metres, at height 0."""
    latitudes, longitudes = degrees.T.tolist()
    heights = [0] * len(latitudes)
    coordinates = _geocentric_transformer().transform(latitudes, longitudes, heights)
    return np.array(coordinates).T.copy()


def to_lat_lon(point: Floats) -> tuple[float, float]:
    """Convert one point in space back into its latitude and longitude."""
    x, y, z = point.tolist()
    latitude, longitude, _height = _geocentric_transformer().transform(x, y, z, direction="INVERSE")
    return latitude, longitude


@cache
def _geocentric_transformer() -> Any:
    from pyproj import Transformer  # Only networks with latitudes and longitudes need it.

    return Transformer.from_crs(_GEOGRAPHIC, _GEOCENTRIC)


def component_labels(ends: Ints, routers: int) -> Ints:
    """Label each router with the number of its connected component.

    The graph has ``routers`` routers, and a link for each row of ``ends``.
    """
    _count, labels = connected_components(_adjacency_matrix(ends, routers), directed=False)
    return labels


def _adjacency_matrix(ends: Ints, router_count: int) -> "csr_array[np.float64, tuple[int, int]]":
    """Build a sparse matrix that has a 1 for each link, in one direction only."""
    shape = (router_count, router_count)
    return csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape)


def pairs_within(positions: Floats, range_m: float) -> Ints:
    """Find the pairs of points that are at most ``range_m`` apart, as sorted rows of two numbers.

    The pairs are counted first, so that too many are refused before they fill the memory.
    """
    tree = KDTree(positions)
    reach = range_m * RANGE_SLACK
    # The tree counts each pair twice, and also pairs each point with itself.
    count = (int(tree.count_neighbors(tree, reach)) - len(positions)) // 2
    if count > MAX_LINKS:
        cause = f"gives {count:,} links, more than the limit of {MAX_LINKS:,}"
        raise InputError(cause, ("range_m",))
    pairs = tree.query_pairs(reach, output_type="ndarray")
    order = np.lexsort((pairs[:, 1], pairs[:, 0]))  # The last key is the primary one.
    return pairs[order].astype(np.int32)
