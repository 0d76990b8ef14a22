"""Generated reconfiguration instances, with the settings of Zakaria and others."""

from typing import Any

from numpy.random import Generator

from optmesh.instances.generator_kind import GeneratorKind, draw_routers

_DEFAULT_FLOWS = 20
# The rate of a flow is uniform between these two, and so is 0.2 Mb/s on average.
_MIN_FLOW_MBPS = 0.04
_MAX_FLOW_MBPS = 0.36


def _draw_traffic(non_gateways: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """Draw the routers that receive a flow from a gateway, and then the rate of each flow."""
    targets = draw_routers(non_gateways, count, _DEFAULT_FLOWS, rng)
    rates = rng.uniform(_MIN_FLOW_MBPS, _MAX_FLOW_MBPS, len(targets)).round(3).tolist()
    flows = [{"target": target, "mbps": mbps} for target, mbps in zip(targets, rates, strict=True)]
    return {"flows": flows}


KIND = GeneratorKind(
    layout="grid",
    defaults={
        "routers": 49,
        "gateways": 1,
        "radios": 2,
        "channels": 6,
        "spacing_m": 250,
        "range_m": 255,
        "rate_mbps": 11,
    },
    draw_traffic=_draw_traffic,
    central_gateways=True,
    min_gateway_radios=3,
)
