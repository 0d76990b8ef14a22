"""Who hears whom how loudly, and so which links can carry which rates."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from optmesh.base.arrays import Floats, Floats2, Ints, Ints2
from optmesh.base.errors import format_count
from optmesh.network.mesh import RANGE_SLACK, mesh_of
from optmesh.network.model import Network
from optmesh.network.radio import Radio

# Thresholds are eased by this factor, so that no rounding rules out a set that is just possible.
THRESHOLD_SLACK = 1 - 1e-9


class SinrModel:
    """Powers are shares of the maximum, and what is heard is in units of the noise.

    An arc is a link in one direction. Only those that carry some rate when all is quiet count.
    """

    def __init__(self, network: Network) -> None:
        assert network.radio is not None
        self.mesh, self.radio = mesh_of(network), network.radio
        self.distance: Floats2 = cdist(self.mesh.positions, self.mesh.positions)
        self.snr = full_power_snr(self.radio, self.distance)
        np.fill_diagonal(self.snr, 0.0)

        # By level, from the lowest rate up. A rate is left out if a higher one needs no more.
        needs = {entry.rate_mbps: 10 ** (entry.sinr_db / 10) for entry in self.radio.rates}
        useful = [r for r in sorted(needs) if all(needs[o] > needs[r] for o in needs if o > r)]
        self.required_sinr = needs
        self.rates: Floats = np.array(useful)
        self.thresholds: Floats = np.array([needs[rate] * THRESHOLD_SLACK for rate in useful])

        ends = self.mesh.ends
        levels = np.searchsorted(self.thresholds, self.snr[*ends.T], side="right") - 1
        self.links: Ints2 = ends[levels >= 0]
        # Arcs 2i and 2i + 1 are link i forwards and back.
        self.arcs: Ints2 = np.hstack([self.links, self.links[:, ::-1]]).reshape(-1, 2)
        self.top_level: Ints = np.repeat(levels[levels >= 0], 2).astype(np.int32)
        self.top_rate: Floats = self.rates[self.top_level]
        self.names = [(self.mesh.ids[a], self.mesh.ids[b]) for a, b in self.arcs.tolist()]
        self.number = {(a, b): arc for arc, (a, b) in enumerate(self.arcs.tolist())}

    @property
    def remarks(self) -> list[str]:
        weak = len(self.mesh.links) - len(self.links)
        return [f"left unused, as too weak for the lowest rate: {format_count(weak, 'link')}"] * (
            weak > 0
        )

    @cached_property
    def snr_without_cutoff(self) -> Floats2:
        heard = full_power_snr(self.radio.replace(interference_range_m=None), self.distance)
        np.fill_diagonal(heard, 0.0)
        return heard


def full_power_snr(radio: Radio, distance: Floats) -> Floats:
    """The SNR at full power over a distance."""
    gain = (np.maximum(distance, 1.0) / radio.reference_distance_m) ** -radio.path_loss_exponent
    if radio.interference_range_m is not None:
        gain[distance > radio.interference_range_m * RANGE_SLACK] = 0.0
    heard: Floats = gain * 10 ** ((radio.max_power_dbm - radio.noise_dbm) / 10)
    return heard


@lru_cache(maxsize=4)
def sinr_model_of(network: Network) -> SinrModel:
    """The signals of a network, shared by all who ask. Do not change them."""
    return SinrModel(network)
