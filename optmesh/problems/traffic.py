"""The traffic of numbered flows or demands on links, and the rules for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats2
from optmesh.network.mesh import Mesh
from optmesh.problems.schedules import Arc
from optmesh.problems.verdict import TOLERANCE, duplicates, is_valid_amount


class ArcTraffic(NamedTuple):
    number: int  # Of the flow or the demand.
    source: str
    target: str
    amount: float


def arc_traffic_violations(
    mesh: Mesh, hops: Sequence[ArcTraffic], count: int, noun: str
) -> Iterator[str]:
    """What is wrong with single entries. The functions below need entries without a fault."""
    for key in duplicates(hop[:3] for hop in hops):
        yield f"the traffic of {key!r} is listed twice"
    for number, source, target, amount in hops:
        what = f"the traffic of {noun} {number} from {source!r} to {target!r}"
        if number >= count:
            yield f"{what} belongs to no {noun} of the instance"
        if (source, target) not in mesh.arcs:
            yield f"{what} has no link"
        if not is_valid_amount(amount):
            yield f"{what} is negative or impossible"


def net_outflow(mesh: Mesh, hops: Iterable[ArcTraffic], count: int) -> Floats2:
    """Flows by routers: what leaves, less what arrives."""
    net = np.zeros((count, len(mesh.ids)))
    for number, source, target, amount in hops:
        net[number, mesh.number[source]] += amount
        net[number, mesh.number[target]] -= amount
    return net


def arc_loads(hops: Iterable[ArcTraffic]) -> dict[Arc, float]:
    loads: dict[Arc, float] = defaultdict(float)
    for hop in hops:
        loads[hop.source, hop.target] += hop.amount
    return dict(loads)


def overload_violations(
    hops: Iterable[ArcTraffic], capacity: Mapping[Arc, float], unit: str
) -> Iterator[str]:
    for (source, target), load in arc_loads(hops).items():
        if load > (room := capacity.get((source, target), 0.0)) * (1 + TOLERANCE):
            yield (
                f"the traffic from {source!r} to {target!r} is {load:.8g} {unit}, "
                f"but the schedule carries {room:.8g}"
            )


def router_loads(mesh: Mesh, hops: Iterable[ArcTraffic]) -> Floats2:
    """By router: all that it sends, and in the second row all that it receives."""
    loads = np.zeros((2, len(mesh.ids)))
    for hop in hops:
        loads[(0, 1), (mesh.number[hop.source], mesh.number[hop.target])] += hop.amount
    return loads
