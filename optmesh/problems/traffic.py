"""The traffic of several flows on the arcs of a network, with its checks and its totals.

The utility and topology problems share this module. The first has flows in Mb/s, and the second has
demands in Mb. Both are called flows here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Floats, Floats2
from optmesh.network.mesh import Mesh
from optmesh.problems.schedules import Arc
from optmesh.problems.verdict import TOLERANCE, duplicates, is_valid_amount

# The errors of a flow's conservation may add up to this share over all routers. Without such a
# limit, a long path could shed enough traffic before its bottleneck to beat a bound.
_TOTAL_TOLERANCE = 5 * TOLERANCE


class ArcTraffic(NamedTuple):
    """The amount of one flow that one router sends to another."""

    number: int  # The position of the flow in the problem's list, from 0.
    source: str  # The id of the router that sends.
    target: str  # The id of the router that receives.
    amount: float  # In Mb/s or in Mb.


def arc_traffic_violations(
    mesh: Mesh, traffic: Sequence[ArcTraffic], flow_count: int, noun: str
) -> Iterator[str]:
    """Yield a message for each entry that is repeated or makes no sense by itself.

    The other functions of this module assume that the entries have passed this check.
    ``flow_count`` is the number of flows in the instance, and ``noun`` is the kind's word for a
    flow.
    """

    def describe(number: int, source: str, target: str) -> str:
        return f"the traffic of {noun} {number} from {source!r} to {target!r}"

    for number, source, target in duplicates(
        (entry.number, entry.source, entry.target) for entry in traffic
    ):
        yield f"{describe(number, source, target)} is listed twice"
    for number, source, target, amount in traffic:
        if number >= flow_count:
            yield f"{describe(number, source, target)} belongs to no {noun} of the instance"
        if (source, target) not in mesh.arcs:
            yield f"{describe(number, source, target)} has no link"
        if not is_valid_amount(amount):
            yield f"{describe(number, source, target)} is negative or impossibly large"


def net_outflow(mesh: Mesh, traffic: Iterable[ArcTraffic], flow_count: int) -> Floats2:
    """Return what leaves each router minus what arrives there, of shape (flows, routers)."""
    outflow = np.zeros((flow_count, len(mesh.ids)))
    for flow, source, target, amount in traffic:
        outflow[flow, mesh.router_number[source]] += amount
        outflow[flow, mesh.router_number[target]] -= amount
    return outflow


def total_error_violations(errors: Floats2, amounts: Floats, noun: str) -> Iterator[str]:
    """Yield a message for each flow whose errors are small at every router, but large in total.

    ``errors`` says by how much each flow is not conserved at each router, and ``amounts`` has the
    size of each flow.
    """
    is_small_everywhere = (errors <= TOLERANCE * amounts[:, None]).all(axis=1)
    totals = errors.sum(axis=1)
    for flow in np.flatnonzero(is_small_everywhere & (totals > _TOTAL_TOLERANCE * amounts)):
        yield (
            f"{noun} {flow} is not conserved: over all routers, the errors add up to "
            f"{totals[flow] / amounts[flow]:.2g} times its size"
        )


def arc_loads(traffic: Iterable[ArcTraffic]) -> dict[Arc, float]:
    """Add up the traffic of all flows on each arc."""
    loads: dict[Arc, float] = defaultdict(float)
    for entry in traffic:
        loads[entry.source, entry.target] += entry.amount
    return dict(loads)


def overload_violations(
    traffic: Iterable[ArcTraffic], capacity: Mapping[Arc, float], unit: str
) -> Iterator[str]:
    """Yield a message for each arc whose traffic exceeds the capacity that the schedule gives."""
    for (source, target), load in arc_loads(traffic).items():
        arc_capacity = capacity.get((source, target), 0.0)
        if load > arc_capacity * (1 + TOLERANCE):
            yield (
                f"the traffic from {source!r} to {target!r} is {load:.8g} {unit}, "
                f"but the schedule carries {arc_capacity:.8g} {unit}"
            )


def router_loads(mesh: Mesh, traffic: Iterable[ArcTraffic]) -> Floats2:
    """Return two rows with a column per router: the total that it sends, and that it receives."""
    sent = np.zeros(len(mesh.ids))
    received = np.zeros(len(mesh.ids))
    for entry in traffic:
        sent[mesh.router_number[entry.source]] += entry.amount
        received[mesh.router_number[entry.target]] += entry.amount
    return np.array([sent, received])
