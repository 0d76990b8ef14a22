"""Per kind: the settings of its paper, and the parts of a problem that are drawn at random."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from optmesh.base.errors import InputError

Draw = Callable[[list[str], int | None, Generator], dict[str, Any]]  # Non-gateways, and a count.


@dataclass(frozen=True)
class Paper:
    layout: str
    settings: Mapping[str, Any]
    draw: Draw
    radio: Mapping[str, float] | None = None
    hub_radios: int | None = None  # If set, gateways stand in the middle, with this many at least.


def _no_flows(hosts: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    if count is not None:
        raise InputError("the capacity problem has none: every router has a demand", ("flows",))
    return {}


def _uplink_flows(hosts: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    return {"flows": [{"source": router} for router in _some(hosts, count, 8, rng)]}


def _downlink_flows(hosts: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """0.2 Mb/s on average."""
    targets = _some(hosts, count, 20, rng)
    rates = rng.uniform(0.04, 0.36, len(targets)).round(3).tolist()
    return {"flows": [{"target": t, "mbps": mbps} for t, mbps in zip(targets, rates, strict=True)]}


def _transfers(hosts: list[str], count: int | None, rng: Generator) -> dict[str, Any]:
    """Between random pairs, of 15 to 30 MB each."""
    if len(hosts) < 2:
        raise InputError("a demand needs two routers that are not gateways", ("routers",))
    pairs = [rng.choice(hosts, 2, replace=False).tolist() for _ in range(count or 10)]
    volumes = rng.integers(15, 31, len(pairs)).tolist()
    demands = zip(pairs, volumes, strict=True)
    return {"demands": [{"source": a, "target": b, "megabytes": mb} for (a, b), mb in demands]}


def _some(hosts: list[str], count: int | None, default: int, rng: Generator) -> list[str]:
    count = count or max(1, min(default, len(hosts)))
    if count > len(hosts):
        cause = f"{count} are more than the {len(hosts)} routers that are not gateways"
        raise InputError(cause, ("flows",))
    return [hosts[at] for at in sorted(rng.choice(len(hosts), count, replace=False))]


def _radio(exponent: float, reference_m: float, **more: float) -> dict[str, float]:
    path_loss = {"path_loss_exponent": exponent, "reference_distance_m": reference_m}
    return {"max_power_dbm": 20, "noise_dbm": -90, **path_loss, **more}


PAPERS = {
    "capacity": Paper(
        "grid",
        {"routers": 16, "gateways": 2, "radios": 2, "channels": 3}
        | {"spacing_m": 200, "range_m": 250, "rate_mbps": 12},
        _no_flows,
    ),
    "utility": Paper(
        "random",
        {"routers": 10, "gateways": 2, "radios": 1, "channels": 1}
        | {"spacing_m": 112, "range_m": 750},
        _uplink_flows,
        _radio(3, 10),
    ),
    "reconfiguration": Paper(
        "grid",
        {"routers": 49, "gateways": 1, "radios": 2, "channels": 6}
        | {"spacing_m": 250, "range_m": 255, "rate_mbps": 11},
        _downlink_flows,
        hub_radios=3,
    ),
    "topology": Paper(
        "random",
        {"routers": 20, "gateways": 0, "radios": 3, "channels": 12}
        | {"spacing_m": 100, "range_m": 350},
        _transfers,
        _radio(2.5, 1, interference_range_m=350),
    ),
}
