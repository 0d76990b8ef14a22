"""The positions of the routers and gateways in generated networks.

Every layout takes the number of routers, the typical distance between neighbours, the length of the
longest link and a random generator. It returns an array of shape (routers, 2) with x and y in
metres, such that the links within range connect all routers. Random positions are whole metres.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.cluster.vq import kmeans
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Floats, Ints
from optmesh.base.errors import InputError
from optmesh.network.mesh import component_labels, pairs_within

Layout = Callable[[int, float, float, Generator], Floats]

_MAX_DRAWS = 2000  # After this many attempts to connect a network, the range counts as too short.

# These values only shape the look of the clustered layout. Distances are multiples of the spacing.
_ROUTERS_PER_CLUSTER = 6
_CLUSTER_DISTANCE = 2
_CLUSTER_STANDARD_DEVIATION = 0.4
_CANDIDATES_PER_CLUSTER = 8

# Distances are rounded before they are compared, so that rounding errors do not break ties.
_DISTANCE_DECIMALS = 6


def grid_layout(routers: int, spacing_m: float, range_m: float, rng: Generator) -> Floats:
    """Place the routers row by row on a grid that is as nearly square as possible."""
    if spacing_m > range_m:
        cause = (
            f"a spacing of {spacing_m:g} m is beyond the range of {range_m:g} m, so the grid has "
            "no links; lower the spacing, or raise the range"
        )
        raise InputError(cause, ("spacing_m",))
    width = math.ceil(math.sqrt(routers))
    rows, columns = np.divmod(np.arange(routers), width)
    return np.column_stack([columns, rows]) * float(spacing_m)


def random_layout(routers: int, spacing_m: float, range_m: float, rng: Generator) -> Floats:
    """Place the routers uniformly in a square with the same area per router as the grid has."""
    side_m = spacing_m * math.sqrt(routers)

    def draw_positions(indices: Ints) -> Floats:
        return rng.uniform(0, side_m, (len(indices), 2))

    return _draw_until_connected(draw_positions, routers, range_m)


def clustered_layout(routers: int, spacing_m: float, range_m: float, rng: Generator) -> Floats:
    """Place the routers in clusters of about six, normally distributed around each centre."""
    cluster_count = max(1, round(routers / _ROUTERS_PER_CLUSTER))
    centres = _draw_cluster_centres(cluster_count, spacing_m, rng)

    def draw_positions(indices: Ints) -> Floats:
        clusters = indices % cluster_count
        return rng.normal(centres[clusters], _CLUSTER_STANDARD_DEVIATION * spacing_m)

    points = _draw_until_connected(draw_positions, routers, range_m)
    non_negative_points: Floats = points - points.min(axis=0)
    return non_negative_points


LAYOUTS: dict[str, Layout] = {
    "grid": grid_layout,
    "random": random_layout,
    "clustered": clustered_layout,
}


def arrange_islands(islands: list[Floats], gap_m: float) -> Floats:
    """Move several sets of points into rows that roughly fill a square, and join them in order.

    Points of different sets end up at least ``gap_m`` apart.
    """
    sizes = [np.ptp(points, axis=0) + gap_m for points in islands]
    row_length = math.sqrt(sum(width * height for width, height in sizes))
    x = y = row_height = 0.0
    moved = []
    for points, (width, height) in zip(islands, sizes, strict=True):
        if x >= row_length:
            x, y, row_height = 0.0, y + row_height, 0.0
        moved.append(points - points.min(axis=0) + (x, y))
        x += width
        row_height = max(row_height, height)
    return np.concatenate(moved)


def choose_distant_points(points: Floats, count: int) -> set[int]:
    """Return the indices of points that are far apart, such as the opposite corners of a grid.

    The first point is the one farthest from the centroid. Each further one is the point farthest
    from its nearest chosen point.
    """
    distances = np.linalg.norm(points - points.mean(axis=0), axis=1)
    chosen: set[int] = set()
    for _ in range(count):
        farthest = int(distances.round(_DISTANCE_DECIMALS).argmax())
        from_farthest = np.linalg.norm(points - points[farthest], axis=1)
        distances = np.minimum(distances, from_farthest) if chosen else from_farthest
        distances[farthest] = -1  # It must not be chosen again, even if points coincide.
        chosen.add(farthest)
    return chosen


def choose_central_points(points: Floats, count: int) -> set[int]:
    """Divide the points into ``count`` regions, and return the index of a central point for each.

    The regions come from k-means, started at points that are far apart. Each centre is then
    assigned a point of its own, such that the sum of their distances is least.
    """
    if count == 0:
        return set()
    start = points[sorted(choose_distant_points(points, count))]
    centres, _ = kmeans(points, start)
    centres = np.resize(centres, (count, 2))  # k-means drops empty regions, so repeat others.
    _, assigned = linear_sum_assignment(cdist(centres, points).round(_DISTANCE_DECIMALS))
    return set(assigned.tolist())


def _draw_cluster_centres(count: int, spacing_m: float, rng: Generator) -> Floats:
    """Draw the centres one by one, each at a fixed distance from some earlier centre.

    Several candidates are drawn for each, and the one farthest from all earlier centres is taken.
    """
    centres = np.zeros((count, 2))
    for index in range(1, count):
        angles = rng.uniform(0, 2 * math.pi, _CANDIDATES_PER_CLUSTER)
        steps = _CLUSTER_DISTANCE * spacing_m * np.column_stack([np.cos(angles), np.sin(angles)])
        origins = centres[rng.integers(index, size=_CANDIDATES_PER_CLUSTER)]
        candidates = origins + steps
        # This array has a row for each candidate and a column for each earlier centre.
        distances = np.linalg.norm(candidates[:, None] - centres[:index], axis=2)
        clearances = distances.min(axis=1)
        centres[index] = candidates[clearances.round(_DISTANCE_DECIMALS).argmax()]
    return centres


def _draw_until_connected(
    draw_positions: Callable[[Ints], Floats], routers: int, range_m: float
) -> Floats:
    """Draw all positions, then redraw those outside the largest component until none is left.

    ``draw_positions(indices)`` gives new positions for the routers with these indices.
    """
    points = np.zeros((routers, 2))
    to_draw = np.arange(routers, dtype=np.int32)
    for _ in range(_MAX_DRAWS):
        points[to_draw] = draw_positions(to_draw).round()
        component_of = component_labels(pairs_within(points, range_m), routers)
        largest_component = np.bincount(component_of).argmax()
        to_draw = np.flatnonzero(component_of != largest_component).astype(np.int32)
        if len(to_draw) == 0:
            return points
    cause = "is too short to connect the routers; raise it, or lower spacing_m"
    raise InputError(cause, ("range_m",))
