"""Which links conflict when they use one channel."""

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

Conflicts: TypeAlias = "csr_array[np.bool_, tuple[int, int]]"

_LINKS_AT_ONCE = 256


class Interference(Record):
    """Two links conflict when an end of one is this near to an end of the other."""

    hops: NonNegativeInt | None = None
    range_m: Annotated[float, Field(ge=0), NUMERIC] | None = None

    def model_post_init(self, _: Any) -> None:
        if (self.hops is None) == (self.range_m is None):
            raise InputError("needs exactly one of hops and range_m")


def find_conflicts(mesh: Mesh, interference: Interference) -> Conflicts:
    """Links by links: true where they conflict. A link conflicts with itself."""
    blocks = [csr_array((0, len(mesh.ends)), dtype=np.bool_)]
    pairs = 0
    for first in range(0, len(mesh.ends), _LINKS_AT_ONCE):
        ends = mesh.ends[first : first + _LINKS_AT_ONCE]
        routers, at = np.unique(ends, return_inverse=True)
        near = near_routers(mesh, interference, routers)
        blocks.append(csr_array(near[at[:, 0]] | near[at[:, 1]]) @ mesh.incidence)
        pairs += blocks[-1].nnz
        if pairs > MAX_CONFLICTS:
            cause = f"more than the limit of {MAX_CONFLICTS:,} pairs of links conflict"
            raise InputError(cause, ("problem", "interference"))
    conflicts = csr_array(vstack(blocks))
    conflicts.sort_indices()
    conflicts.indptr = conflicts.indptr.astype(np.int32)
    conflicts.indices = conflicts.indices.astype(np.int32)
    return conflicts


def conflicting_links(conflicts: Conflicts, link: int) -> Ints:
    """The links that conflict with one link, itself included."""
    return conflicts.indices[conflicts.indptr[link] : conflicts.indptr[link + 1]]


def near_routers(mesh: Mesh, interference: Interference, routers: Ints) -> Bools:
    """Some routers by all routers: true within the reach of interference."""
    if interference.hops is not None:
        return mesh.hops_from(routers, limit=interference.hops) <= interference.hops
    assert interference.range_m is not None
    return cdist(mesh.positions[routers], mesh.positions) <= interference.range_m * RANGE_SLACK
