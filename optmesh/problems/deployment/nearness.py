"""Which wireless links are near each other, and so conflict if their spectra overlap."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import KDTree

from optmesh.base.arrays import Floats2, Ints, Ints2
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_NEAR_PAIRS
from optmesh.network.interference import Conflicts, prepare_for_kernels
from optmesh.network.mesh import RANGE_SLACK
from optmesh.problems.deployment.problem import InterferenceReach

# The matrix is built in blocks of this many rows, so that one past the limit is refused early.
_LINKS_PER_BLOCK = 1024


def find_near_links(
    ends: Ints2, link_band: Ints, positions: Floats2, reach: InterferenceReach
) -> Conflicts:
    """Build the symmetric matrix that is true where two wireless links of one band are near.

    A router is always within reach of itself. The indices of the matrix are sorted 32-bit integers,
    so kernels can take them as they are.

    Parameters
    ----------
    ends
        The two routers of each link.
    link_band
        The band of each link. It is negative for a cable.
    positions
        The position of each router, or NaN.
    reach
        How far interference reaches.
    """
    near = csr_array((len(ends), len(ends)), dtype=np.bool_)
    for band in np.unique(link_band[link_band >= 0]).tolist():
        incidence = incidence_of_band(ends, link_band, band, len(positions))
        near = near + _near_links_of_band(incidence, positions, reach)
    _require_within_limit(near.nnz)
    prepare_for_kernels(near)
    return near


def incidence_of_band(ends: Ints2, link_band: Ints, band: int, router_count: int) -> Conflicts:
    """Return links by routers: true where a router is an end of a wireless link of one band."""
    links = np.flatnonzero(link_band == band)
    return pairs_to_matrix(np.repeat(links, 2), ends[links].ravel(), (len(ends), router_count))


def within_hops(routers: Conflicts, incidence: Conflicts, hops: int) -> Conflicts:
    """Extend each row's set of routers by those that are at most some hops from one of them."""
    one_hop = csr_array(incidence.T @ incidence)
    for _hop in range(hops):
        extended = routers + routers @ one_hop
        if extended.nnz == routers.nnz:
            break
        routers = extended
    return routers


def _near_links_of_band(
    incidence: Conflicts, positions: Floats2, reach: InterferenceReach
) -> Conflicts:
    """Return the matrix for one band, given which routers each of its links has as its ends."""
    links_of_routers = csr_array(incidence.T)
    in_range = _routers_in_range(np.unique(incidence.indices), positions, reach.range_m)
    blocks = []
    pair_count = 0
    for first in range(0, incidence.shape[0], _LINKS_PER_BLOCK):
        own_ends = incidence[first : first + _LINKS_PER_BLOCK]
        heard = within_hops(own_ends, incidence, reach.hops or 0)
        blocks.append((heard + own_ends @ in_range) @ links_of_routers)
        pair_count += blocks[-1].nnz
        _require_within_limit(pair_count)
    return csr_array(vstack(blocks))


def _routers_in_range(routers: Ints, positions: Floats2, range_m: float | None) -> Conflicts:
    """Return a matrix of all routers that is true where two of the given ones are within range."""
    count = len(positions)
    placed = routers[~np.isnan(positions[routers, 0])]
    if range_m is None or len(placed) == 0:
        return csr_array(eye_array(count, dtype=np.bool_))
    tree = KDTree(positions[placed])
    # A pair of links has at most four pairs of ends, so this is a lower limit on the near pairs.
    _require_within_limit(int(tree.count_neighbors(tree, range_m * RANGE_SLACK)) // 4)
    pairs = placed[tree.query_pairs(range_m * RANGE_SLACK, output_type="ndarray")]
    return pairs_to_matrix(pairs.ravel(), pairs[:, ::-1].ravel(), (count, count))


def pairs_to_matrix(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> Conflicts:
    """Return a sparse matrix that is true at some pairs of a row and a column."""
    rows, columns = np.asarray(rows), np.asarray(columns)
    return csr_array((np.ones(len(rows), dtype=np.bool_), (rows, columns)), shape)


def _require_within_limit(pair_count: int) -> None:
    if pair_count > MAX_NEAR_PAIRS:
        cause = f"more than the limit of {MAX_NEAR_PAIRS:,} pairs of links are near each other"
        raise InputError(cause, ("problem", "interference"))
