"""A bound for a large network, from regions that are assumed not to interfere with each other.

On a large network, the exact search cannot finish. It can within a small region, and the sum of
the regions' best values is at least the value of any link set. docs/utility.md has the proof.
"""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.network.signals import RECEIVER
from optmesh.problems.utility.data import UtilityData
from optmesh.solving.utility.column_generation import ColumnGeneration

# These constants are tuned.
# The number of routers in a region at first, and the factor by which it then grows.
INITIAL_REGION_SIZE = 20
_REGION_GROWTH = 1.5
# If a relaxation ends with at least this gap, its regions were already too large to search.
_HOPELESS_GAP = 0.5


def bound_by_regions(data: UtilityData, run: Run, rng: Generator, clock: Clock) -> None:
    """Give the run the bounds of ever larger regions, which ignore ever less interference."""
    region_count = len(data.mesh.positions) // INITIAL_REGION_SIZE
    while region_count > 1 and not clock.expired:
        relaxation = ColumnGeneration(data, run, rng, regions=arc_regions(data, region_count))
        relaxation.optimize(clock)
        if relaxation.gap() >= _HOPELESS_GAP:
            return
        region_count = int(region_count / _REGION_GROWTH)


def arc_regions(data: UtilityData, count: int) -> Ints:
    """Divide the routers into ``count`` regions, and give each arc the region of its receiver."""
    router_regions = _partition_points(data.mesh.positions, count)
    return router_regions[data.signals.arcs[:, RECEIVER]]


def _partition_points(points: Floats, count: int) -> Ints:
    """Divide points into ``count`` compact parts of about equal size, and return each one's part.

    This is recursive bisection. The points are cut across the axis along which they spread most,
    and each side gets a number of points in proportion to the parts that it is to form.
    """
    parts = np.zeros(len(points), np.int32)
    if count > 1:
        widest_axis = np.ptp(points, axis=0).argmax()
        order = np.argsort(points[:, widest_axis], kind="stable")
        lower_count = count // 2
        cut = len(points) * lower_count // count
        lower_side = order[:cut]
        upper_side = order[cut:]
        parts[lower_side] = _partition_points(points[lower_side], lower_count)
        parts[upper_side] = lower_count + _partition_points(points[upper_side], count - lower_count)
    return parts
