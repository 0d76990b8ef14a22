"""Taking the traffic of a solved model into a plan as it is, apart from the solver's rounding.

The methods of optmesh may tidy their traffic as they like. The traffic of a user's model must stay,
since the user's constraints may ask for a detour or even a loop. So nothing is removed here but
rounding errors, and a solution that would need more repair than that is rejected.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple, TypeVar

from optmesh.base.errors import RejectedPlanError
from optmesh.network.paths import Walk, split_into_cycles, split_into_paths

# The number of an extra node behind all sinks, at which every path ends.
_BEYOND = -1
# An error of up to this share of the largest amount is put down to the solver's tolerances.
_ROUNDING = 1e-5
# A cycle that carries less than this share of the largest amount is only rounding noise.
_NOISE = 1e-9

Arc = TypeVar("Arc")


class SplitFlow(NamedTuple):
    """A flow as paths from its sources to its sinks, and cycles."""

    paths: list[Walk]
    cycles: list[Walk]


def split_flow(
    flow: Mapping[tuple[int, int], float], supplies: Mapping[int, float], sinks: Mapping[int, float]
) -> SplitFlow:
    """Split a flow into paths and cycles, which conserve the traffic exactly.

    Parameters
    ----------
    flow
        The amount on each arc, by the numbers of its sender and its receiver.
    supplies, sinks
        The amount that starts at each source, and the amount that ends at each sink.

    Raises
    ------
    RejectedPlanError
        If the flow is not conserved.
    """
    remaining = {**flow, **{(sink, _BEYOND): amount for sink, amount in sinks.items()}}
    largest = max([*remaining.values(), *supplies.values()], default=0.0)
    # The smallest supplies go first, since a rounding error would be a large part of theirs.
    unsent = dict(sorted(supplies.items(), key=lambda item: item[1]))

    paths = list(split_into_paths(remaining, unsent, {_BEYOND}))
    for path, amount in paths:
        unsent[path[0]] -= amount
    _subtract(remaining, paths)
    cycles = [cycle for cycle in split_into_cycles(remaining) if cycle[1] > _NOISE * largest]
    _subtract(remaining, cycles)

    error = max(map(abs, [*remaining.values(), *unsent.values()]), default=0.0)
    if error > _ROUNDING * largest:
        raise RejectedPlanError(
            f"the solution is no plan, because {error:.4g} Mb/s of its traffic is not conserved"
        )
    return SplitFlow(paths=[(path[:-1], amount) for path, amount in paths], cycles=cycles)


def shares_within_capacity(
    traffic: Mapping[Arc, float], capacity: Mapping[Arc, float]
) -> dict[Arc, float]:
    """Return the share of each loaded arc's traffic that fits its capacity. It is 1 or nearly 1.

    Raises
    ------
    RejectedPlanError
        If an arc lacks more capacity than rounding can explain.
    """
    largest = max(traffic.values(), default=0.0)
    shares = {}
    for arc, mbps in traffic.items():
        available = capacity.get(arc, 0.0)
        if mbps - available > _ROUNDING * largest:
            raise RejectedPlanError(
                f"the solution is no plan, because the arc {arc!r} has {mbps:.4g} Mb/s of traffic, "
                f"and its schedule carries {available:.4g} Mb/s"
            )
        if mbps > 0:
            shares[arc] = min(1.0, available / mbps)
    return shares


def _subtract(flow: dict[tuple[int, int], float], walks: list[Walk]) -> None:
    for routers, amount in walks:
        for arc in pairwise(routers):
            flow[arc] -= amount
