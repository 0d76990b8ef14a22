"""A bound for the largest networks, from separate regions that are assumed not to interfere.

It serves where a network has too many items for overlapping regions. The sum of the regions' best
values is at least the value of any link set. docs/utility.md has the proof.
"""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Floats2, Ints
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.network.signals import RECEIVER
from optmesh.problems.utility.data import UtilityData
from optmesh.solving.utility.column_generation import ColumnGeneration

# These constants are tuned.
# The number of routers in a region at first, and the factor by which it then grows.
_INITIAL_REGION_SIZE = 20
_REGION_GROWTH = 1.5
# If a relaxation ends with at least this gap, its regions were already too large to search.
_HOPELESS_GAP = 0.5


def bound_by_regions(data: UtilityData, run: Run, rng: Generator, clock: Clock) -> None:
    """Give the run the bounds of ever larger regions, which ignore ever less interference."""
    region_count = len(data.mesh.positions) // _INITIAL_REGION_SIZE
    while region_count > 1 and not clock.expired:
        relaxation = ColumnGeneration(data, run, rng, regions=arc_regions(data, region_count))
        relaxation.optimize(clock)
        if relaxation.gap() >= _HOPELESS_GAP:
            return
        region_count = int(region_count / _REGION_GROWTH)


def arc_regions(data: UtilityData, count: int) -> Ints:
    """Divide the routers into ``count`` regions, and give each arc the region of its receiver."""
    positions = data.mesh.positions
    router_regions = partition_points(positions, count, np.ones(len(positions)))
    return router_regions[data.signals.arcs[:, RECEIVER]]


def partition_points(points: Floats2, count: int, weights: Floats) -> Ints:
    """Divide points into ``count`` compact parts of about equal weight. Return each one's part.

    This is recursive bisection. The points are cut across the axis along which they spread most,
    and each side gets a weight in proportion to the parts that it is to form.
    """
    parts = np.zeros(len(points), np.int32)
    if count > 1 and len(points) > 1:
        widest_axis = np.ptp(points, axis=0).argmax()
        order = np.argsort(points[:, widest_axis], kind="stable")
        lower_count = count // 2
        lower_weight = weights.sum() * lower_count / count
        cut = np.searchsorted(weights[order].cumsum(), lower_weight, side="right")
        lower, upper = order[:cut], order[cut:]
        parts[lower] = partition_points(points[lower], lower_count, weights[lower])
        upper_parts = partition_points(points[upper], count - lower_count, weights[upper])
        parts[upper] = lower_count + upper_parts
    return parts
