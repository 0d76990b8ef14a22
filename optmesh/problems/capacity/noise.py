"""Telling an objective that is 0 but for rounding from one that is merely small."""

from optmesh.base.limits import MIN_MBPS
from optmesh.problems.capacity.data import data_of
from optmesh.problems.instance import Instance

# Less traffic than this is a rounding error. It is a millionth of the smallest rate or demand that
# an instance may state.
_NOISE_MBPS = 1e-6 * MIN_MBPS


def is_noise(instance: Instance, objective: float) -> bool:
    """Return whether a throughput, or a share of the demands, stands for no traffic at all."""
    if abs(objective) >= _NOISE_MBPS:
        return False
    data = data_of(instance)
    if not data.fair:
        return True
    # A tiny share of huge demands is real traffic.
    return bool(abs(objective) * data.upper_demand.sum() < _NOISE_MBPS)
