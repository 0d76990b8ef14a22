"""A bound for a large network: ever larger regions that are taken not to hear each other."""

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.clock import Clock
from optmesh.core.run import Run
from optmesh.problems.utility.data import UtilityData
from optmesh.solving.utility.column_generation import ColumnGeneration

FIRST_REGION = 20  # Routers.
_GROWTH = 1.5


def bound_by_regions(data: UtilityData, run: Run, rng: Generator, clock: Clock) -> None:
    """An arc belongs to the region of its receiver."""
    positions = data.mesh.positions
    count = len(positions) // FIRST_REGION
    while count > 1 and not clock.expired:
        regions = parted(positions, count)[data.signals.arcs[:, 1]]
        generation = ColumnGeneration(data, run, rng, regions=regions)
        generation.optimize(clock)
        count = int(count / _GROWTH) if generation.gap() < 0.5 else 0  # Or else they are too large.


def parted(points: Floats, count: int) -> Ints:
    """So many compact parts of about equal size, by cutting across the longest side."""
    parts = np.zeros(len(points), np.int32)
    if count > 1:
        order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
        first, second = np.split(order, [len(points) * (count // 2) // count])
        parts[first] = parted(points[first], count // 2)
        parts[second] = count // 2 + parted(points[second], count - count // 2)
    return parts
