"""Relays for a network whose links cannot be K-connected. They depend on the instance alone."""

import itertools
import math
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Floats
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_RELAYS, MAX_SINR_ROUTERS
from optmesh.network.connectivity import find_small_cut
from optmesh.network.mesh import to_lat_lon
from optmesh.network.model import Node
from optmesh.network.signals import SinrModel, full_power_snr
from optmesh.problems.instance import Instance
from optmesh.problems.topology.data import TopologyData, data_of, relay_radios, relay_range

_MARGIN = 0.999  # For the rounding of a relay's position.


def repaired(instance: Instance, clock: Clock) -> TopologyData:
    """Bridge the narrowest gap across each cut that is too small, with relays at equal steps."""
    data, network = data_of(instance), instance.network
    if (cut := data.cut) is None:
        return data
    signals, reach = data.signals, relay_range(network) * _MARGIN
    step = min(reach, _full_rate_range(signals) * _MARGIN)
    points, neighbours = data.mesh.positions, [list(own) for own in data.neighbours]
    most = min(MAX_RELAYS, MAX_SINR_ROUTERS - data.shape[0])
    why, added = data.described(cut), 0
    while cut:
        clock.check()
        side = sorted(cut.side)
        rest = sorted(set(range(len(points))) - cut.side - cut.routers)
        gaps = cdist(points[side], points[rest])
        here, there = np.unravel_index(gaps.argmin(), gaps.shape)
        count = max(1, math.ceil(gaps.min() / step) - 1) if step >= 1 else math.inf
        if (added := added + count) > most:  # type: ignore[assignment]
            need = f"at least {added:,.0f} relays" if step >= 1 else "relays less than 1 m apart"
            raise InputError(
                f"{why}, and a repair needs {need}; the limit is {most:,}. "
                "Check the positions and range_m, or lower the connectivity",
                ("network",),
            )
        for point in np.linspace(points[side[here]], points[rest[there]], int(count) + 2)[1:-1]:
            distance = np.linalg.norm(points - point, axis=1)
            heard = full_power_snr(signals.radio, distance / _MARGIN) >= signals.thresholds[0]
            neighbours.append(np.flatnonzero(heard & (distance <= reach)).tolist())
            for other in neighbours[-1]:
                neighbours[other].append(len(points))
            points = np.vstack([points, point])
        cut = find_small_cut(neighbours, data.connectivity)
    names = (name for n in itertools.count(1) if (name := f"relay{n}") not in data.mesh.number)
    relays = [
        Node(id=next(names), radios=relay_radios(network), **_position(point))
        for point in points[data.shape[0] :]
    ]
    return data_of(instance, tuple(relays))


def _full_rate_range(signals: SinrModel) -> float:
    """Equation 15: how far the highest rate reaches at full power."""
    radio = signals.radio
    spare = 10 ** ((radio.max_power_dbm - radio.noise_dbm) / 10) / signals.thresholds[-1]
    log_reach = math.log(radio.reference_distance_m) + math.log(spare) / radio.path_loss_exponent
    return min(math.exp(min(log_reach, 50)), radio.interference_range_m or math.inf)


def _position(point: Floats) -> dict[str, Any]:
    if len(point) == 2:
        return {"x": round(float(point[0]), 4), "y": round(float(point[1]), 4)}
    lat, lon = to_lat_lon(point)
    return {"lat": round(lat, 9), "lon": round(lon, 9)}
