"""Generated deployment instances, which resemble community meshes.

Most routers mesh on one 2.4 GHz radio, and all radios of a band share one channel at present. The
figures below are our choice, and are not fitted to any map.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.errors import InputError, error_context
from optmesh.base.limits import MAX_MBPS, MIN_MBPS
from optmesh.instances.generator_kind import GeneratorKind, GeneratorSettings, draw_no_traffic
from optmesh.instances.layouts import Layout, arrange_islands
from optmesh.network.mesh import pairs_within
from optmesh.network.regulations import legal_channels, read_country


class _RadioType(NamedTuple):
    """A type of radio. Its range and its rate are multiples of those in the settings."""

    id: str
    band: str
    width_mhz: int
    relative_range: float
    relative_rate: float


_FIRST_RADIO = _RadioType("radio0", "2.4", width_mhz=20, relative_range=1, relative_rate=1)
_SECOND_RADIO = _RadioType("radio1", "5", width_mhz=40, relative_range=0.8, relative_rate=2)

_ROUTERS_PER_GATEWAY = 8
_DUAL_BAND_SHARE = 0.2
_MIN_ISLAND_ROUTERS = 2
_ISLAND_GAP = 3  # As a multiple of the range.

# A link's quality, by which its rate is multiplied, falls with the square of its length. Walls and
# trees multiply that loss by a log-normal factor.
_LOSS_AT_FULL_RANGE = 0.7
_LOSS_SIGMA = 0.3
_MIN_QUALITY = 0.1

_MAX_CABLE_M = 20
_CABLE_PROBABILITY = 0.5
_CABLE_KEYS = {"wired": True, "rate_mbps": 100, "metric": 0.1}


def _make_network(layout: Layout, settings: GeneratorSettings, rng: Generator) -> dict[str, Any]:
    """Draw the routers, their radios and their links. Every router can reach a gateway."""
    with error_context(None, "country"):
        country = read_country(settings.country or "")
    sizes = _draw_island_sizes(settings, rng)
    spacing_m = settings.effective_spacing_m()
    islands = [layout(size, spacing_m, settings.range_m, rng) for size in sizes.tolist()]
    points = arrange_islands(islands, math.ceil(_ISLAND_GAP * settings.range_m))
    is_gateway = _draw_gateways(sizes, settings, rng)

    pairs = pairs_within(points, settings.range_m)
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    has_radio = {
        _FIRST_RADIO: np.ones(settings.routers, dtype=bool),
        _SECOND_RADIO: _draw_dual_band_routers(country, pairs, lengths, settings, rng),
    }

    nodes: list[dict[str, Any]] = [
        {"id": _router_id(index), "x": x, "y": y, "gateway": bool(is_gateway[index])}
        for index, (x, y) in enumerate(points.tolist())
    ]
    is_cabled = (lengths <= _MAX_CABLE_M) & (rng.random(len(pairs)) < _CABLE_PROBABILITY)
    links = [_link(pair, **_CABLE_KEYS) for pair in pairs[is_cabled].tolist()]
    for radio, equipped in has_radio.items():
        for index in np.flatnonzero(equipped):
            nodes[index].setdefault("interfaces", []).append(_interface(radio, country))
        is_linked = equipped[pairs].all(axis=1) & _is_in_range(radio, lengths, settings)
        links += _draw_wireless_links(radio, pairs[is_linked], lengths[is_linked], settings, rng)
    return {"country": country, "nodes": nodes, "links": links}


def _draw_island_sizes(settings: GeneratorSettings, rng: Generator) -> Ints:
    """Divide the routers among the islands, with a few large islands and many small ones."""
    if settings.islands == 1:
        return np.array([settings.routers])
    spare_routers = settings.routers - _MIN_ISLAND_ROUTERS * settings.islands
    if spare_routers < 0:
        needed = _MIN_ISLAND_ROUTERS * settings.islands
        raise InputError(f"{settings.islands} need at least {needed} routers", ("islands",))
    weights = rng.lognormal(size=settings.islands)
    sizes = _MIN_ISLAND_ROUTERS + rng.multinomial(spare_routers, weights / weights.sum())
    return np.sort(sizes)[::-1].astype(np.int32)


def _draw_gateways(sizes: Ints, settings: GeneratorSettings, rng: Generator) -> Bools:
    """Draw one gateway in each island, and the others anywhere."""
    count = settings.gateways
    if count is None:
        count = max(settings.islands, math.ceil(settings.routers / _ROUTERS_PER_GATEWAY))
    if count < settings.islands:
        cause = f"must be at least {settings.islands}, because every island needs a gateway"
        raise InputError(cause, ("gateways",))
    is_gateway = np.zeros(settings.routers, dtype=bool)
    is_gateway[np.cumsum(sizes) - sizes + rng.integers(sizes)] = True
    is_gateway[rng.choice(np.flatnonzero(~is_gateway), count - len(sizes), replace=False)] = True
    return is_gateway


def _draw_dual_band_routers(
    country: str, pairs: Ints, lengths: Floats, settings: GeneratorSettings, rng: Generator
) -> Bools:
    """Draw the routers with a second radio. They come in pairs, so that each has a link on it."""
    if settings.radios not in (None, 1, 2):
        cause = f"must be 1 or 2 for the deployment problem, not {settings.radios}"
        raise InputError(cause, ("radios",))
    is_dual_band = np.full(settings.routers, settings.radios == 2)
    if settings.radios is not None or not _legal_numbers(_SECOND_RADIO, country):
        return is_dual_band
    for pair in rng.permutation(pairs[_is_in_range(_SECOND_RADIO, lengths, settings)]):
        if is_dual_band.sum() >= _DUAL_BAND_SHARE * settings.routers:
            break
        is_dual_band[pair] = True
    return is_dual_band


def _is_in_range(radio: _RadioType, lengths: Floats, settings: GeneratorSettings) -> Bools:
    """Return which pairs of routers, of those within the settings' range, a radio can link."""
    return np.minimum(lengths / settings.range_m, 1) <= radio.relative_range


def _legal_numbers(radio: _RadioType, country: str) -> list[int]:
    channels = legal_channels(country, radio.band, radio.width_mhz, outdoor=True)
    return [channel.number for channel in channels]


def _interface(radio: _RadioType, country: str) -> dict[str, Any]:
    """Return the keys of an interface that is on the lowest legal channel at present."""
    numbers = _legal_numbers(radio, country)
    if not numbers:
        cause = f"{country} permits no outdoor channel of {radio.width_mhz} MHz at {radio.band} GHz"
        raise InputError(cause, ("country",))
    return {
        "id": radio.id,
        "band": radio.band,
        "width_mhz": radio.width_mhz,
        "current_channel": numbers[0],
    }


def _draw_wireless_links(
    radio: _RadioType, pairs: Ints, lengths: Floats, settings: GeneratorSettings, rng: Generator
) -> list[dict[str, Any]]:
    """Draw each link's rate. Its metric is its airtime, relative to the best link at 2.4 GHz."""
    assert settings.rate_mbps is not None
    losses = _LOSS_AT_FULL_RANGE * (lengths / (radio.relative_range * settings.range_m)) ** 2
    qualities = np.maximum(1 - losses * rng.lognormal(0, _LOSS_SIGMA, len(pairs)), _MIN_QUALITY)
    speeds = radio.relative_rate * qualities
    rates = np.clip(settings.rate_mbps * speeds, MIN_MBPS, MAX_MBPS)
    return [
        _link(
            pair,
            source_interface=radio.id,
            target_interface=radio.id,
            rate_mbps=float(f"{rate:.3g}"),
            metric=round(1 / speed, 2),
        )
        for pair, rate, speed in zip(pairs.tolist(), rates.tolist(), speeds.tolist(), strict=True)
    ]


def _link(pair: list[int], **keys: Any) -> dict[str, Any]:
    return {"source": _router_id(pair[0]), "target": _router_id(pair[1]), **keys}


def _router_id(index: int) -> str:
    return f"n{index + 1}"


KIND = GeneratorKind(
    layout="random",
    defaults={
        "routers": 24,
        "islands": 1,
        "country": "DE",
        "spacing_m": 100,
        "range_m": 130,
        "rate_mbps": 24,
    },
    draw_traffic=draw_no_traffic,
    make_network=_make_network,
)
