"""What the generator needs to know about a kind of problem.

Each kind declares this as ``KIND`` in ``instances/kinds/<kind>.py``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.random import Generator

from optmesh.base.errors import InputError
from optmesh.problems.kinds import find_declaration


@dataclass(frozen=True, kw_only=True)
class GeneratorKind:
    """How ``generate`` makes an instance of one kind.

    Attributes
    ----------
    layout
        The name of the default layout.
    defaults
        The default values of the arguments ``routers``, ``gateways``, ``radios``, ``channels``,
        ``spacing_m`` and ``range_m``, and of ``rate_mbps`` if the kind's links have a fixed rate.
    draw_traffic
        ``draw_traffic(non_gateways, count, rng)`` gives the keys of the problem that are random.
        ``non_gateways`` has the ids of the routers that are not gateways. ``count`` is the number
        of flows or demands that the user asked for, or None.
    radio
        The default keys of ``network.radio``, for a kind that uses SINR.
    central_gateways
        Whether the gateways stand in the middle of the network. Otherwise they stand far apart.
    min_gateway_radios
        A gateway has at least this many radios, even if the other routers have fewer.
    """

    layout: str
    defaults: Mapping[str, float]
    draw_traffic: Callable[[list[str], int | None, Generator], dict[str, Any]]
    radio: Mapping[str, float] = field(default_factory=dict)
    central_gateways: bool = False
    min_gateway_radios: int = 1


def generator_kind(kind: str) -> GeneratorKind:
    """Return the generator's declaration of the kind with this name."""
    return find_declaration("optmesh.instances.kinds.{kind}", kind, GeneratorKind)


def draw_routers(
    non_gateways: list[str], count: int | None, default_count: int, rng: Generator
) -> list[str]:
    """Draw distinct routers for the ends of flows, and return them in their original order.

    If ``count`` is None, draw ``default_count`` routers, or all of them if there are fewer.
    """
    if count is None:
        count = max(1, min(default_count, len(non_gateways)))
    if count > len(non_gateways):
        cause = f"{count} are more than the {len(non_gateways)} routers that are not gateways"
        raise InputError(cause, ("flows",))
    indices = rng.choice(len(non_gateways), count, replace=False)
    return [non_gateways[index] for index in sorted(indices)]
