"""Seeded instances. The defaults are the settings of Lin, Hsieh and Huang."""

from typing import Annotated

import numpy as np
from pydantic import Field

from optmesh.arrays import Floats
from optmesh.errors import InputError, unknown
from optmesh.instances.layouts import LAYOUTS
from optmesh.limits import MAX_CHANNELS, MAX_ROUTERS
from optmesh.problems.instance import Instance
from optmesh.readers.parts import ProblemLike, assemble
from optmesh.records import Count, Positive, Rate, Record, Whole
from optmesh.result import Seed

# The twelve 802.11a channels that do not overlap. More than these are numbered from 1.
_CHANNELS = (36, 40, 44, 48, 52, 56, 60, 64, 149, 153, 157, 161)


class _Settings(Record):
    routers: Annotated[Count, Field(le=MAX_ROUTERS)]
    gateways: Whole
    radios: Count
    channels: Annotated[Count, Field(le=MAX_CHANNELS)]
    spacing_m: Annotated[Positive, Field(le=100_000)]
    range_m: Positive
    rate_mbps: Rate
    seed: Seed


def generate(
    layout: str = "grid",
    *,
    routers: int = 16,
    gateways: int = 2,
    radios: int = 2,
    channels: int = 3,
    spacing_m: float = 200,
    range_m: float = 250,
    rate_mbps: float = 12,
    seed: int = 0,
    problem: ProblemLike = None,
    name: str | None = None,
) -> Instance:
    """A connected network on a "grid", "random" or "clustered" layout, gateways far apart."""
    if layout not in LAYOUTS:
        raise InputError(unknown("layout", layout, LAYOUTS))
    given = _Settings(
        routers=routers,
        gateways=gateways,
        radios=radios,
        channels=channels,
        spacing_m=spacing_m,
        range_m=range_m,
        rate_mbps=rate_mbps,
        seed=seed,
    )
    if given.gateways > given.routers:
        raise InputError(f"{gateways} are more than the {routers} routers", ("gateways",))
    rng = np.random.default_rng(given.seed)
    points = LAYOUTS[layout](given.routers, given.spacing_m, given.range_m, rng)
    chosen = _far_apart(points, given.gateways)
    return assemble(
        [
            {"id": f"n{at + 1}", "x": x, "y": y, "gateway": at in chosen}
            for at, (x, y) in enumerate(points.tolist())
        ],
        None,
        _CHANNELS[: given.channels] if given.channels <= 12 else range(1, given.channels + 1),
        problem,
        name or f"{layout}-{given.routers}" + f"-seed-{given.seed}" * (layout != "grid"),
        radios=given.radios,
        range_m=given.range_m,
        rate_mbps=given.rate_mbps,
    )


def _far_apart(points: Floats, count: int) -> set[int]:
    """The point farthest from the middle, then each time the one farthest from those taken."""
    distance = np.linalg.norm(points - points.mean(axis=0), axis=1)
    chosen: set[int] = set()
    for _ in range(count):
        point = int(distance.round(6).argmax())
        from_point = np.linalg.norm(points - points[point], axis=1)
        distance = np.minimum(distance, from_point) if chosen else from_point
        distance[point] = -1
        chosen.add(point)
    return chosen
