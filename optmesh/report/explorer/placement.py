"""Where the interactive map draws each router: to scale, and in a schematic.

Positions are arrays of shape (routers, 2), in metres to the east and to the north.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.report.plots import layout

# The steps of the spirals on which routers are drawn around a spot, in metres: for routers that
# share a position, and for those that have none. In a tiny network, both shrink.
_SHARED_STEP_M = 2.0
_INFERRED_STEP_M = 12.0
_MIN_EXTENT_FOR_FULL_STEPS_M = 200.0
# These describe the box for the meshes without any position, as shares of the network's extent: its
# largest size, the largest spacing of its routers, and its distance from all others.
_BOX_SIZE = 0.3
_BOX_SPACING = 0.05
_BOX_DISTANCE = 0.1

# In a schematic, a typical router is this far from the nearest, and islands are further apart.
_SCHEMATIC_SPACING_M = 100.0
_ISLAND_GAP_M = 250.0
# The islands are arranged in rows, which together are about this many times as wide as high.
_SCHEMATIC_ASPECT = 1.3


class Placement(NamedTuple):
    """The routers on the map to scale.

    Attributes
    ----------
    positions
        For each router, the spot at which it is drawn.
    origins
        For each router, where that spot comes from. It is "stated" for its own position, "shared"
        beside a position that another router has too, "inferred" among its neighbours, and
        "unknown" in the box for the meshes in which no router has a position.
    is_far
        For each router, whether it lies so far out that the first view leaves it out.
    """

    positions: Floats
    origins: list[str]
    is_far: Bools


def place_to_scale(stated: Floats, links: Ints, schematic: Floats, islands: Ints) -> Placement:
    """Give every router a spot of its own. At least one must have a stated position.

    ``schematic`` has the routers' spots in the schematic, and ``islands`` their islands' numbers.
    """
    is_stated = layout.has_position(stated)
    is_outlier = layout.find_outliers(stated, layout.OVERVIEW_OUTLIER_FACTOR)
    extent = max(
        layout.largest_extent(stated[is_stated & ~is_outlier], _MIN_EXTENT_FOR_FULL_STEPS_M), 1.0
    )
    shrink = min(1.0, extent / _MIN_EXTENT_FOR_FULL_STEPS_M)

    positions = stated.copy()
    all_known = np.ones(is_stated.sum(), dtype=bool)
    positions[is_stated] = layout.spread_shared_spots(
        stated[is_stated], all_known, _SHARED_STEP_M * shrink
    )
    is_moved = is_stated & (positions != stated).any(axis=1)

    # An outlier's position may be wrong, so it places only the routers that no other can.
    near_links = links[~is_outlier[links].any(axis=1)]
    near = layout.infer_positions(np.where(is_outlier[:, None], np.nan, positions), near_links)
    is_near = layout.has_position(near)
    positions = layout.infer_positions(np.where(is_near[:, None], near, positions), links)
    is_placed = layout.has_position(positions)
    positions[is_placed] = layout.spread_shared_spots(
        positions[is_placed], is_stated[is_placed], _INFERRED_STEP_M * shrink
    )

    if not is_placed.all():
        unplaced = _arrange_in_rows(schematic[~is_placed], islands[~is_placed])
        fitting = _BOX_SIZE / layout.largest_extent(unplaced, default=1.0)
        unplaced *= extent * min(fitting, _BOX_SPACING / _SCHEMATIC_SPACING_M)
        left = positions[is_near, 0].max() + _BOX_DISTANCE * extent
        bottom = positions[is_near, 1].min()
        positions[~is_placed] = unplaced - unplaced.min(axis=0) + [left, bottom]

    origins = np.select(
        [is_moved, is_stated, is_placed], ["shared", "stated", "inferred"], default="unknown"
    )
    return Placement(positions=positions, origins=origins.tolist(), is_far=is_placed & ~is_near)


def place_in_schematic(links: Ints, islands: Ints) -> Floats:
    """Lay out each island by its links, and arrange the islands in the order of their numbers."""
    positions = np.zeros((len(islands), 2))
    # The matrices are tiny. On a busy machine, BLAS's threads would mostly wait for each other.
    with threadpool_limits(limits=1, user_api="blas"):
        for routers in _members(islands):
            own_links = links[islands[links[:, 0]] == islands[routers[0]]]
            renumbered = np.searchsorted(routers, own_links).astype(np.int32)
            positions[routers] = _lay_out_island(len(routers), renumbered)
    return _arrange_in_rows(positions, islands)


def _lay_out_island(router_count: int, links: Ints) -> Floats:
    """Return the schematic of one island, at the scale that all islands share."""
    if router_count == 1:
        return np.zeros((1, 2))
    positions = layout.schematic_positions(router_count, links)
    distances, _ = KDTree(positions).query(positions, k=[2])  # The nearest is the router itself.
    return positions * _SCHEMATIC_SPACING_M / float(np.median(distances))


def _arrange_in_rows(positions: Floats, islands: Ints) -> Floats:
    """Move the islands side by side, like words on a page."""
    groups = _members(islands)
    sizes = np.array([np.ptp(positions[routers], axis=0) for routers in groups]) + _ISLAND_GAP_M
    row_width = max(sizes[:, 0].max(), np.sqrt(_SCHEMATIC_ASPECT * sizes.prod(axis=1).sum()))
    arranged = np.empty_like(positions)
    left = top = bottom = 0.0
    for routers, (width, height) in zip(groups, sizes, strict=True):
        if left + width > row_width:
            left, top = 0.0, bottom
        own = positions[routers]
        arranged[routers] = own - [own[:, 0].min(), own[:, 1].max()] + [left, top]
        left += width
        bottom = min(bottom, top - height)
    return arranged


def _members(islands: Ints) -> Sequence[Ints]:
    """Return the routers of each island, in ascending order."""
    return [np.flatnonzero(islands == number).astype(np.int32) for number in np.unique(islands)]
