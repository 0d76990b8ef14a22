"""Generated capacity instances, on the grid of Lin, Hsieh and Huang.

The spacing and the rate are the paper's. The numbers of radios and channels, and the gateways in
the corners, are our choice.
"""

from typing import Any

from numpy.random import Generator

from optmesh.base.errors import InputError
from optmesh.instances.generator_kind import GeneratorKind


def _draw_traffic(non_gateways: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """Draw nothing, since every router has the same demand."""
    if count is not None:
        cause = "does not apply to the capacity problem, in which every router has a demand"
        raise InputError(cause, ("flows",))
    return {}


KIND = GeneratorKind(
    layout="grid",
    defaults={
        "routers": 16,
        "gateways": 2,
        "radios": 2,
        "channels": 3,
        "spacing_m": 200,
        "range_m": 250,
        "rate_mbps": 12,
    },
    draw_traffic=_draw_traffic,
)
