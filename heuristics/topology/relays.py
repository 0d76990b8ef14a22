"""The placement of relays in a network whose links are not K-connected.

The relays depend on the instance alone, so every method adds the same ones.
"""

import itertools
import math
from typing import NoReturn

import numpy as np
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Floats, Floats2
from optmesh.base.clock import Clock
from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_RELAYS, MAX_SINR_ROUTERS
from optmesh.network.connectivity import VertexCut, find_small_cut
from optmesh.network.mesh import to_lat_lon
from optmesh.network.model import Node
from optmesh.network.signals import SinrModel, full_power_snr
from optmesh.problems.instance import Instance
from optmesh.problems.topology.data import TopologyData, data_of, relay_radios, relay_range

# Ranges are shortened by this factor, so that a link survives the rounding of a relay's position.
_RANGE_MARGIN = 0.999

# The decimals of a relay's position. Both come to about a tenth of a millimetre.
_METRE_DECIMALS = 4
_DEGREE_DECIMALS = 9

# The signal model counts any shorter distance as 1 m, so closer relays would gain nothing.
_MIN_SPACING_M = 1

# The logarithm of a range in metres is held to this, so that its exponential cannot overflow.
_MAX_LOG_RANGE = 50


def data_with_relays(instance: Instance, clock: Clock) -> TopologyData:
    """Return the arrays of an instance, with relays added if its links are not K-connected.

    Raises
    ------
    InputError
        If the repair would need too many relays, or relays less than 1 m apart.
    """
    data = data_of(instance)
    if data.small_cut is None:
        return data
    positions = _place_relays(data, relay_range(instance.network), clock)
    radios = relay_radios(instance.network)
    ids = (f"relay{number}" for number in itertools.count(1))
    unused_ids = (relay_id for relay_id in ids if relay_id not in data.mesh.router_number)
    relays = [_new_relay(next(unused_ids), radios, position) for position in positions]
    return data_of(instance, tuple(relays))


def _place_relays(data: TopologyData, link_range_m: float, clock: Clock) -> Floats2:
    """Return the positions of relays that make the network K-connected.

    While a cut of fewer than K routers remains, the narrowest gap between its two sides is bridged
    by evenly spaced relays, close enough to each other for the highest rate.
    """
    signals = data.signals
    reach = link_range_m * _RANGE_MARGIN
    max_spacing = min(reach, _highest_rate_range(signals) * _RANGE_MARGIN)
    positions = data.mesh.positions
    neighbours = [list(of_router) for of_router in data.neighbours]
    total_relays = 0

    cut = data.small_cut
    while cut is not None:
        clock.check()
        if max_spacing < _MIN_SPACING_M:
            _refuse_repair(data, f"relays less than {_MIN_SPACING_M} m apart")
        start, end, gap = _narrowest_gap(positions, cut)
        relay_count = max(1, math.ceil(gap / max_spacing) - 1)
        total_relays += relay_count
        if total_relays > _relay_limit(data):
            _refuse_repair(data, f"at least {total_relays:,} relays")

        for position in np.linspace(start, end, relay_count + 2)[1:-1]:
            relay = len(positions)
            linked_routers = _routers_in_reach(signals, positions, position, reach)
            neighbours.append(linked_routers)
            for router in linked_routers:
                neighbours[router].append(relay)
            positions = np.vstack([positions, position])
        cut = find_small_cut(neighbours, data.connectivity)
    return positions[data.router_count :]


def _narrowest_gap(positions: Floats2, cut: VertexCut) -> tuple[Floats, Floats, float]:
    """Return the closest two positions on opposite sides of a cut, and their distance in metres."""
    one_side = positions[sorted(cut.side)]
    other_side = positions[sorted(cut.other_side(len(positions)))]
    distances = cdist(one_side, other_side)
    row, column = np.unravel_index(distances.argmin(), distances.shape)
    return one_side[row], other_side[column], float(distances[row, column])


def _routers_in_reach(
    signals: SinrModel, positions: Floats2, relay_position: Floats, reach: float
) -> list[int]:
    """Return the routers that are within a relay's reach, and hear it at the lowest rate."""
    distances = np.linalg.norm(positions - relay_position, axis=1)
    snr = full_power_snr(signals.radio, distances / _RANGE_MARGIN)
    is_linked = (distances <= reach) & (snr >= signals.thresholds[0])
    routers: list[int] = np.flatnonzero(is_linked).tolist()
    return routers


def _highest_rate_range(signals: SinrModel) -> float:
    """Return how far the highest rate reaches at full power, in metres.

    This is equation 15 of Maleki and Mirjalily, but never more than the interference range, beyond
    which no signal is heard.
    """
    radio = signals.radio
    snr_at_reference = 10 ** ((radio.max_power_dbm - radio.noise_dbm) / 10)
    allowed_loss = snr_at_reference / signals.thresholds[-1]
    log_range = (
        math.log(radio.reference_distance_m) + math.log(allowed_loss) / radio.path_loss_exponent
    )
    range_m = math.exp(min(log_range, _MAX_LOG_RANGE))
    if radio.interference_range_m is None:
        return range_m
    return min(range_m, radio.interference_range_m)


def _new_relay(relay_id: str, radios: int, position: Floats) -> Node:
    """Return a relay at a position of the mesh, which has three coordinates if it is on a map."""
    if len(position) == 2:
        x, y = (round(float(metres), _METRE_DECIMALS) for metres in position)
        return Node(id=relay_id, radios=radios, x=x, y=y)
    lat, lon = (round(degrees, _DEGREE_DECIMALS) for degrees in to_lat_lon(position))
    return Node(id=relay_id, radios=radios, lat=lat, lon=lon)


def _relay_limit(data: TopologyData) -> int:
    return min(MAX_RELAYS, MAX_SINR_ROUTERS - data.router_count)


def _refuse_repair(data: TopologyData, need: str) -> NoReturn:
    """Raise the error that says why the network needs relays, and what the repair would take."""
    assert data.small_cut is not None
    raise InputError(
        f"{data.describe_cut(data.small_cut)}, and a repair needs {need}; the limit is "
        f"{_relay_limit(data):,} relays. "
        "Check the positions and range_m, or lower the connectivity",
        ("network",),
    )
