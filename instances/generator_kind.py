"""What the generator needs to know about a kind of problem.

Each kind declares this as ``KIND`` in ``instances/kinds/<kind>.py``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from numpy.random import Generator
from pydantic import Field

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_CHANNELS, MAX_FLOWS, MAX_ROUTERS
from optmesh.base.records import Name, NonNegativeInt, PositiveFloat, PositiveInt, Rate, Record
from optmesh.core.result import Seed
from optmesh.instances.layouts import Layout
from optmesh.problems.kinds import find_declaration


class GeneratorSettings(Record):
    """The arguments of ``generate``, completed with the kind's defaults and validated."""

    routers: Annotated[PositiveInt, Field(le=MAX_ROUTERS)]
    gateways: NonNegativeInt | None = None
    islands: PositiveInt = 1
    radios: PositiveInt | None = None
    channels: Annotated[PositiveInt, Field(le=MAX_CHANNELS)] | None = None
    country: Name | None = None
    spacing_m: Annotated[PositiveFloat, Field(le=100_000)]
    side_m: Annotated[PositiveFloat, Field(le=1_000_000)] | None = None
    range_m: PositiveFloat
    rate_mbps: Rate | None = None
    flows: Annotated[PositiveInt, Field(le=MAX_FLOWS)] | None = None
    seed: Seed

    def effective_spacing_m(self) -> float:
        """Return the spacing, which follows from the side of the square if that was given."""
        if self.side_m is None:
            return self.spacing_m
        return float(self.side_m / self.routers**0.5)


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
        The arguments ``islands``, ``channels`` and ``country`` apply only if they have a default.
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
    make_network
        ``make_network(layout, settings, rng)`` gives the keys of the network, for a kind that draws
        its own radios and links. Without it, all routers within range are linked at one rate.
    """

    layout: str
    defaults: Mapping[str, float | str]
    draw_traffic: Callable[[list[str], int | None, Generator], dict[str, Any]]
    radio: Mapping[str, float] = field(default_factory=dict)
    central_gateways: bool = False
    min_gateway_radios: int = 1
    make_network: Callable[[Layout, GeneratorSettings, Generator], dict[str, Any]] | None = None


def generator_kind(kind: str) -> GeneratorKind:
    """Return the generator's declaration of the kind with this name."""
    return find_declaration("optmesh.instances.kinds.{kind}", kind, GeneratorKind)


def draw_no_traffic(non_gateways: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """Draw nothing, for a kind in which every router has the same demand."""
    if count is not None:
        raise InputError(
            "does not apply to a problem in which every router has a demand", ("flows",)
        )
    return {}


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
