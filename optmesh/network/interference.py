"""The conflict graph: which links disturb each other when they use the same channel."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field
from scipy.sparse import csr_array, vstack
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Bools, Ints
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_CONFLICTS
from optmesh.base.records import NUMERIC, NonNegativeInt, Record
from optmesh.network.mesh import RANGE_SLACK, Mesh

# A sparse, symmetric matrix with a row and a column per link. It is true where two links conflict.
Conflicts: TypeAlias = "csr_array[np.bool_, tuple[int, int]]"

# The matrix is built in blocks of this many rows, so that the dense arrays on the way stay small.
_LINKS_PER_BLOCK = 256


class Interference(Record):
    """How far interference reaches, in hops or in metres.

    Two links on the same channel conflict if an end of one is within this reach of an end of the
    other.
    """

    hops: NonNegativeInt | None = Field(
        default=None,
        description="Interference reaches this many hops along the wireless links. With 0, only "
        "links that share a router conflict. Give either this or range_m.",
    )
    range_m: Annotated[float, Field(ge=0), NUMERIC] | None = Field(
        default=None,
        description="Interference reaches this distance, in metres. Give either this or hops.",
    )

    def model_post_init(self, _: Any) -> None:
        if (self.hops is None) == (self.range_m is None):
            raise InputError("needs exactly one of hops and range_m")


def find_conflicts(mesh: Mesh, interference: Interference) -> Conflicts:
    """Build the conflict matrix of a network. Every link conflicts with itself.

    The indices of the matrix are sorted 32-bit integers, so kernels can take them as they are.
    """
    link_count = len(mesh.ends)
    # The empty first block gives the right shape to the matrix of a network without links.
    blocks = [csr_array((0, link_count), dtype=np.bool_)]
    pair_count = 0
    for first in range(0, link_count, _LINKS_PER_BLOCK):
        block = _conflict_rows(mesh, interference, mesh.ends[first : first + _LINKS_PER_BLOCK])
        blocks.append(block)
        pair_count += block.nnz
        if pair_count > MAX_CONFLICTS:
            cause = f"more than the limit of {MAX_CONFLICTS:,} pairs of links conflict"
            raise InputError(cause, ("problem", "interference"))
    conflicts = csr_array(vstack(blocks))
    prepare_for_kernels(conflicts)
    return conflicts


def prepare_for_kernels(conflicts: Conflicts) -> None:
    """Sort the indices of a matrix and make them 32-bit integers, in place."""
    conflicts.sort_indices()
    conflicts.indptr = conflicts.indptr.astype(np.int32)
    conflicts.indices = conflicts.indices.astype(np.int32)


def _conflict_rows(mesh: Mesh, interference: Interference, ends: Ints) -> Conflicts:
    """Return the rows of the conflict matrix for the links with these pairs of ends."""
    routers, row_of_end = np.unique(ends, return_inverse=True)
    is_near = near_routers(mesh, interference, routers)
    near_either_end = is_near[row_of_end[:, 0]] | is_near[row_of_end[:, 1]]
    # A link conflicts with all links of the routers that are near either of its ends.
    return csr_array(near_either_end) @ mesh.incidence


def conflicting_links(conflicts: Conflicts, link: int) -> Ints:
    """Return the sorted numbers of the links that conflict with a link, including its own."""
    return conflicts.indices[conflicts.indptr[link] : conflicts.indptr[link + 1]]


def near_routers(mesh: Mesh, interference: Interference, routers: Ints) -> Bools:
    """Mark the routers that are within the reach of interference from each of the given ones.

    The result has a row for each of ``routers`` and a column for each router of the network.
    """
    if interference.hops is not None:
        return mesh.hops_from(routers, limit=interference.hops) <= interference.hops
    assert interference.range_m is not None
    return cdist(mesh.positions[routers], mesh.positions) <= interference.range_m * RANGE_SLACK
