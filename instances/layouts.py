"""Positions for generated networks, in whole metres."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats, Ints
from optmesh.base.errors import InputError
from optmesh.network.mesh import component_labels, pairs_within

_REDRAWS = 2000
_ROUTERS_PER_CLUSTER = 6


def grid(routers: int, spacing_m: float, range_m: float, rng: Generator) -> Floats:
    """The squarest grid, filled row by row."""
    if spacing_m > range_m:
        raise InputError(f"{spacing_m:g} m is beyond the range of {range_m:g} m", ("spacing_m",))
    rows, columns = np.divmod(np.arange(routers), math.isqrt(routers - 1) + 1)
    return np.column_stack([columns, rows]) * float(spacing_m)


def scattered(routers: int, spacing_m: float, range_m: float, rng: Generator) -> Floats:
    """Uniform in a square that gives each router the area that it has in the grid."""
    side = spacing_m * math.sqrt(routers)
    return _connected(lambda who: rng.uniform(0, side, (len(who), 2)), routers, range_m)


def clustered(routers: int, spacing_m: float, range_m: float, rng: Generator) -> Floats:
    """Hamlets of about six routers. Each lies twice the spacing from an earlier one."""
    centres = np.zeros((max(1, round(routers / _ROUTERS_PER_CLUSTER)), 2))
    for at in range(1, len(centres)):
        angles = rng.uniform(0, 2 * math.pi, 8)
        steps = 2 * spacing_m * np.column_stack([np.cos(angles), np.sin(angles)])
        choices = centres[rng.integers(at, size=8)] + steps
        room = np.linalg.norm(choices[:, None] - centres[:at], axis=2).min(axis=1)
        centres[at] = choices[room.round(6).argmax()]
    points = _connected(
        lambda who: rng.normal(centres[who % len(centres)], 0.4 * spacing_m), routers, range_m
    )
    shifted: Floats = points - points.min(axis=0)
    return shifted


def _connected(draw: Callable[[Ints], Floats], routers: int, range_m: float) -> Floats:
    """Draw the routers outside the largest island again, until there is one island."""
    points, lost = np.zeros((routers, 2)), np.arange(routers, dtype=np.int32)
    for _ in range(_REDRAWS):
        points[lost] = draw(lost).round()
        island = component_labels(pairs_within(points, range_m), routers)
        lost = np.flatnonzero(island != np.bincount(island).argmax()).astype(np.int32)
        if not len(lost):
            return points
    cause = "is too short to connect the routers; raise it, or lower spacing_m"
    raise InputError(cause, ("range_m",))


LAYOUTS = {"grid": grid, "random": scattered, "clustered": clustered}
