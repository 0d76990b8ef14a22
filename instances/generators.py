"""Seeded instances. What is not given takes the value of the kind's paper."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.cluster.vq import kmeans
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Floats
from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.base.limits import MAX_CHANNELS, MAX_FLOWS, MAX_ROUTERS
from optmesh.base.records import NonNegativeInt, PositiveFloat, PositiveInt, Rate, Record
from optmesh.core.result import Seed
from optmesh.instances.layouts import LAYOUTS
from optmesh.instances.problems import PAPERS
from optmesh.problems.instance import Instance
from optmesh.readers.parts import ProblemLike, RadioLike, assemble

# The twelve 802.11a channels that do not overlap. More than these are numbered from 1.
_CHANNELS = (36, 40, 44, 48, 52, 56, 60, 64, 149, 153, 157, 161)


class _Settings(Record):
    routers: Annotated[PositiveInt, Field(le=MAX_ROUTERS)]
    gateways: NonNegativeInt
    radios: PositiveInt
    channels: Annotated[PositiveInt, Field(le=MAX_CHANNELS)]
    spacing_m: Annotated[PositiveFloat, Field(le=100_000)]
    side_m: Annotated[PositiveFloat, Field(le=1_000_000)] | None = None
    range_m: PositiveFloat
    rate_mbps: Rate | None = None
    flows: Annotated[PositiveInt, Field(le=MAX_FLOWS)] | None = None
    seed: Seed


def generate(
    layout: str | None = None,
    *,
    kind: str | None = None,
    routers: int | None = None,
    gateways: int | None = None,
    radios: int | None = None,
    channels: int | None = None,
    spacing_m: float | None = None,
    side_m: float | None = None,
    range_m: float | None = None,
    rate_mbps: float | None = None,
    flows: int | None = None,
    seed: int = 0,
    problem: ProblemLike = None,
    radio: RadioLike = None,
    name: str | None = None,
) -> Instance:
    """A connected network on a "grid", "random" or "clustered" layout."""
    for key, value in ("problem", problem), ("radio", radio):
        if not isinstance(value, Mapping | Record | None):
            raise InputError(f"must hold keys and values, not {quote_value(value)}", (key,))
    stated = dict(problem or {})
    kind = kind or str(stated.get("kind", "capacity"))
    if str(kind) not in PAPERS:
        raise InputError(describe_unknown("kind", kind, PAPERS))
    paper = PAPERS[kind]
    layout = paper.layout if layout is None else layout
    if str(layout) not in LAYOUTS:
        raise InputError(describe_unknown("layout", layout, LAYOUTS))
    sizes = {"routers": routers, "gateways": gateways, "radios": radios, "channels": channels}
    asked = {**sizes, "spacing_m": spacing_m, "range_m": range_m, "rate_mbps": rate_mbps}
    settings = {**paper.settings, **{key: v for key, v in asked.items() if v is not None}}
    given = _Settings(**settings, flows=flows, seed=seed, side_m=side_m)
    if given.side_m and spacing_m is not None:
        raise InputError("give it or spacing_m, not both", ("side_m",))
    spacing = given.side_m / given.routers**0.5 if given.side_m else given.spacing_m
    if given.gateways > given.routers:
        cause = f"{given.gateways} are more than the {given.routers} routers"
        raise InputError(cause, ("gateways",))
    rng = np.random.default_rng(given.seed)
    points = LAYOUTS[layout](given.routers, spacing, given.range_m, rng)
    chosen = (_central if paper.hub_radios else _far_apart)(points, given.gateways)
    hub = {"radios": max(given.radios, paper.hub_radios or 0)}
    ids = [f"n{at + 1}" for at in range(given.routers)]
    hosts = [router for at, router in enumerate(ids) if at not in chosen]
    return assemble(
        [
            {
                "id": ids[at],
                "x": x,
                "y": y,
                "gateway": at in chosen,
                **(hub if at in chosen else {}),
            }
            for at, (x, y) in enumerate(points.tolist())
        ],
        None,
        _CHANNELS[: given.channels] if given.channels <= 12 else range(1, given.channels + 1),
        {"kind": kind, **paper.draw(hosts, given.flows, rng), **stated},
        name or f"{layout}-{given.routers}" + f"-seed-{given.seed}" * (layout != "grid"),
        radios=given.radios,
        range_m=given.range_m,
        rate_mbps=given.rate_mbps,
        radio={**(paper.radio or {}), **(radio or {})} or None,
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


def _central(points: Floats, count: int) -> set[int]:
    """The middles of as many regions, by k-means from points that are far apart."""
    if not count:
        return set()
    centres, _ = kmeans(points, points[sorted(_far_apart(points, count))])
    _, nearest = linear_sum_assignment(cdist(np.resize(centres, (count, 2)), points).round(6))
    return set(nearest.tolist())
