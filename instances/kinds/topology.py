"""Generated topology instances, with the settings of Maleki and Mirjalily."""

from typing import Any

from numpy.random import Generator

from optmesh.base.errors import InputError
from optmesh.instances.generator_kind import GeneratorKind

_DEFAULT_DEMANDS = 10
_MIN_MEGABYTES = 15
_MAX_MEGABYTES = 30


def _draw_traffic(non_gateways: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """Draw a pair of routers for each demand, and then each demand's volume in whole MB."""
    if len(non_gateways) < 2:
        raise InputError("a demand needs two routers that are not gateways", ("routers",))
    if count is None:
        count = _DEFAULT_DEMANDS
    pairs = [rng.choice(non_gateways, 2, replace=False).tolist() for _ in range(count)]
    volumes = rng.integers(_MIN_MEGABYTES, _MAX_MEGABYTES + 1, count).tolist()
    demands = [
        {"source": source, "target": target, "megabytes": megabytes}
        for (source, target), megabytes in zip(pairs, volumes, strict=True)
    ]
    return {"demands": demands}


KIND = GeneratorKind(
    layout="random",
    defaults={
        "routers": 20,
        "gateways": 0,
        "radios": 3,
        "channels": 12,
        "spacing_m": 100,
        "range_m": 350,
    },
    draw_traffic=_draw_traffic,
    radio={
        "max_power_dbm": 20,
        "noise_dbm": -90,
        "path_loss_exponent": 2.5,
        "reference_distance_m": 1,
        "interference_range_m": 350,
    },
)
