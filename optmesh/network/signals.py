"""The SINR model: how strongly routers receive each other, and which rates their links can carry.

SINR is the signal-to-interference-plus-noise ratio at a receiver. SNR is that ratio when no other
router sends.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Floats, Floats2, Ints, Ints2
from optmesh.base.errors import format_count
from optmesh.network.mesh import RANGE_SLACK, mesh_of
from optmesh.network.model import Network
from optmesh.network.radio import Radio

# Thresholds are lowered by this factor, so that rounding cannot rule out a set of transmissions
# that only just meets them.
THRESHOLD_SLACK = 1 - 1e-9

# The columns of an array that has one row per arc.
SENDER = 0
RECEIVER = 1

# A shorter distance counts as this one, which keeps the gain finite for routers at one position.
_MIN_DISTANCE_M = 1.0


class SinrModel:
    """The signal strengths of a network, and the links that are strong enough to use.

    A transmit power is a share of the maximum power, and a received power is a multiple of the
    noise. If each sender ``s`` has the power ``p[s]``, a transmission from ``a`` to ``b`` has::

        SINR = p[a] * snr[a, b] / (1 + sum(p[s] * snr[s, b] for the other senders s))

    A *level* is a position in ``rates``. An *arc* is a link in one direction. Only those links
    count that can carry some rate when no other router sends, so their numbers may differ from
    those in ``mesh``. Use ``sinr_model_of`` to get a shared copy.

    Attributes
    ----------
    mesh, radio
        The network's arrays, and the parameters of its radios.
    distance
        The distances in metres, of shape (routers, routers).
    snr
        The SNR at full power as a ratio, of shape (senders, receivers). Its diagonal is 0.
    required_sinr
        For every rate of the radios in Mb/s, the SINR that it needs, as a ratio.
    rates
        The rate of each level in Mb/s, from the lowest up. A rate has no level if a higher rate
        needs no more SINR.
    thresholds
        The SINR that each level needs, as a ratio, lowered by ``THRESHOLD_SLACK``.
    links
        The two routers of each usable link, of shape (links, 2).
    arcs
        The sender and the receiver of each arc, of shape (2 * links, 2). Arc ``2 * i`` is link
        ``i`` forwards, and arc ``2 * i + 1`` is the same link backwards.
    top_level, top_rate
        For each arc, the highest level that it reaches alone at full power, and that level's rate.
    arc_ids
        For each arc, the ids of its sender and its receiver.
    arc_number
        The number of each arc, by the numbers of its sender and its receiver.
    """

    def __init__(self, network: Network) -> None:
        assert network.radio is not None
        self.mesh = mesh_of(network)
        self.radio = network.radio
        self.distance: Floats2 = cdist(self.mesh.positions, self.mesh.positions)
        self.snr = _snr_matrix(self.radio, self.distance)

        self.required_sinr = {
            entry.rate_mbps: 10 ** (entry.sinr_db / 10) for entry in self.radio.rates
        }
        rates = _undominated_rates(self.required_sinr)
        self.rates: Floats = np.array(rates)
        self.thresholds: Floats = np.array(
            [self.required_sinr[rate] * THRESHOLD_SLACK for rate in rates]
        )

        ends = self.mesh.ends
        link_snr = self.snr[ends[:, 0], ends[:, 1]]
        # A link that misses even the lowest threshold gets the level -1.
        levels = np.searchsorted(self.thresholds, link_snr, side="right") - 1
        is_usable = levels >= 0
        self.links: Ints2 = ends[is_usable]
        self.arcs: Ints2 = np.hstack([self.links, self.links[:, ::-1]]).reshape(-1, 2)
        self.top_level: Ints = np.repeat(levels[is_usable], 2).astype(np.int32)
        self.top_rate: Floats = self.rates[self.top_level]

        ids = self.mesh.ids
        arcs = self.arcs.tolist()
        self.arc_ids = [(ids[sender], ids[receiver]) for sender, receiver in arcs]
        self.arc_number = {(sender, receiver): arc for arc, (sender, receiver) in enumerate(arcs)}

    @property
    def remarks(self) -> list[str]:
        """The note for a result about links that are too weak to use, if there are any."""
        weak_count = len(self.mesh.links) - len(self.links)
        if weak_count == 0:
            return []
        return [
            f"the plan cannot use {format_count(weak_count, 'link')} on which the signal is "
            "too weak for the lowest rate"
        ]

    @cached_property
    def snr_without_cutoff(self) -> Floats2:
        """The same as ``snr``, but also for routers beyond ``interference_range_m``."""
        return _snr_matrix(self.radio.replace(interference_range_m=None), self.distance)


def _undominated_rates(required_sinr: dict[float, float]) -> list[float]:
    """Return, in rising order, the rates that need less SINR than every higher rate."""
    rates = sorted(required_sinr)
    return [
        rate
        for index, rate in enumerate(rates)
        if all(required_sinr[rate] < required_sinr[higher] for higher in rates[index + 1 :])
    ]


def _snr_matrix(radio: Radio, distance: Floats2) -> Floats2:
    snr = full_power_snr(radio, distance)
    np.fill_diagonal(snr, 0.0)
    return snr


def full_power_snr(radio: Radio, distance: Floats) -> Floats:
    """Return the SNR at full power, as a ratio, for each distance in metres."""
    relative_distance = np.maximum(distance, _MIN_DISTANCE_M) / radio.reference_distance_m
    gain = relative_distance**-radio.path_loss_exponent
    if radio.interference_range_m is not None:
        gain[distance > radio.interference_range_m * RANGE_SLACK] = 0.0
    power_over_noise = 10 ** ((radio.max_power_dbm - radio.noise_dbm) / 10)
    snr: Floats = gain * power_over_noise
    return snr


@lru_cache(maxsize=4)
def sinr_model_of(network: Network) -> SinrModel:
    """Return the SINR model of a network. It is cached and shared, so do not change its arrays."""
    return SinrModel(network)
