"""Generated utility instances, with the settings of Aghashahi, Mirjalily and Tadaion."""

from typing import Any

from numpy.random import Generator

from optmesh.instances.generator_kind import GeneratorKind, draw_routers

_DEFAULT_FLOWS = 8


def _draw_traffic(non_gateways: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """Draw the routers that send a flow to the gateways."""
    sources = draw_routers(non_gateways, count, _DEFAULT_FLOWS, rng)
    return {"flows": [{"source": source} for source in sources]}


KIND = GeneratorKind(
    layout="random",
    defaults={
        "routers": 10,
        "gateways": 2,
        "radios": 1,
        "channels": 1,
        "spacing_m": 112,
        "range_m": 750,
    },
    draw_traffic=_draw_traffic,
    radio={
        "max_power_dbm": 20,
        "noise_dbm": -90,
        "path_loss_exponent": 3,
        "reference_distance_m": 10,
    },
)
