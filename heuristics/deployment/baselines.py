"""The baselines of the deployment problem. None of them buys anything."""

import math

import numpy as np
from scipy.sparse import csr_array

from optmesh.base.arrays import Floats, Ints
from optmesh.base.records import Record
from optmesh.core.run import NoPlanError, Run
from optmesh.heuristics.deployment.groups import (
    connected_groups,
    members_by_label,
    one_channel_per_group,
)
from optmesh.network.channels import WIFI_BANDS, spectra_overlap
from optmesh.problems.deployment.checker import setup_violations
from optmesh.problems.deployment.data import NONE, DeploymentData, data_of
from optmesh.problems.deployment.outcome import build_plan, current_outcome, outcome_of
from optmesh.problems.deployment.remarks import describe_current_faults
from optmesh.problems.deployment.setup import (
    Setup,
    count_changes,
    link_channels,
)
from optmesh.problems.deployment.usage import Usage
from optmesh.problems.instance import Instance

# The airtime that is counted for a link without traffic, so that an empty channel is quieter still.
_IDLE_AIRTIME = 1e-3
# Channels whose occupancies differ by less than this are equally quiet.
_EQUALLY_QUIET = 1e-9


def current(instance: Instance, options: Record, run: Run) -> None:
    """Keep the current channels, and buy nothing."""
    data = data_of(instance)
    faults = describe_current_faults(data)
    if faults:
        raise NoPlanError(faults[0])
    run.offer(build_plan(data, current_outcome(data)))


def single_channel(instance: Instance, options: Record, run: Run) -> None:
    """Put all radios of a band on one channel: the allowed one that needs the fewest changes."""
    data = data_of(instance)
    setup = one_channel_per_group(data, data.band)
    for band, name in enumerate(WIFI_BANDS):
        channels = np.unique(setup.channels[(data.band == band) & (setup.channels != NONE)])
        if len(channels) > 1:
            numbers = ", ".join(str(number) for number in data.channel_number[channels])
            run.notes.append(
                f"no channel is allowed to all radios of the {name} GHz band, so they use the "
                f"channels {numbers}"
            )
    _offer_if_valid(data, setup, run, "with one channel per band")


def least_congested(instance: Instance, options: Record, run: Run) -> None:
    """Give each connected group of radios its quietest channel, the largest group first.

    A group moves as a whole, so its links stay live. It stays where it is if no other channel is
    allowed to all of its radios, or if the move would exceed ``max_changes``.
    """
    data = data_of(instance)
    labels = connected_groups(data)
    setup = one_channel_per_group(data, labels)
    estimator = _OccupancyEstimator(data, setup)
    limit = math.inf if data.problem.max_changes is None else data.problem.max_changes
    spare_changes = limit - count_changes(data, setup)
    # A group whose radios have no channel in common has fallen into a part for each channel.
    parts = labels * len(data.channel_number) + setup.channels
    for radios in sorted(members_by_label(parts, setup.channels != NONE), key=len, reverse=True):
        run.clock.check()
        present = setup.channels[radios[0]]
        changes = (data.current[radios, None] != np.arange(len(data.channel_number))).sum(axis=0)
        added_changes = changes - changes[present]
        is_candidate = data.allowed[radios].all(axis=0) & (added_changes <= max(0, spare_changes))
        occupancy = np.where(is_candidate, estimator.occupancy(radios), np.inf)
        quietest = np.flatnonzero(occupancy <= occupancy.min() + _EQUALLY_QUIET)
        channel = quietest[changes[quietest].argmin()]
        setup.channels[radios] = channel
        spare_changes -= added_changes[channel]
        estimator.place(radios, channel)
    _offer_if_valid(data, setup, run, "with each group of radios on its quietest channel")


class _OccupancyEstimator:
    """What a group of radios hears of other networks, and of the groups that have been placed.

    Each link is heard with the airtime that it has on the current channels.
    """

    def __init__(self, data: DeploymentData, setup: Setup) -> None:
        self._data = data
        outcome = current_outcome(data)
        usage = Usage(data, outcome.setup, outcome.routes, outcome.shares)
        self._airtime = np.maximum(usage.airtime, _IDLE_AIRTIME)
        live = np.flatnonzero(link_channels(data, setup) != NONE)
        entries = (np.ones(len(live)), (data.link_interfaces[live, 0], live))
        self._links_of_radios = csr_array(entries, (len(data.router_of), len(data.ends)))
        self._placed_channel = np.full(len(data.ends), NONE)

    def occupancy(self, radios: Ints) -> Floats:
        """Return for each channel how much of its time is taken, as a mean over the group."""
        data = self._data
        links = self._links_of_radios[radios].indices
        if len(links) == 0:  # The channel of a radio without a live link makes no difference.
            return np.zeros(len(data.channel_number))
        near = data.near[links].tocoo()
        is_placed = self._placed_channel[near.col] != NONE
        own, other = links[near.row[is_placed]], near.col[is_placed]
        placed_spectra = data.spectrum[other, self._placed_channel[other]]
        overlaps = spectra_overlap(data.spectrum[own], placed_spectra[:, None])
        heard = self._airtime[other] @ overlaps / len(links)
        occupancy: Floats = data.busy[radios].mean(axis=0) + heard
        return occupancy

    def place(self, radios: Ints, channel: int) -> None:
        """Let later groups hear the links of this one on a channel."""
        self._placed_channel[self._links_of_radios[radios].indices] = channel


def _offer_if_valid(data: DeploymentData, setup: Setup, run: Run, circumstance: str) -> None:
    violation = next(setup_violations(data, setup), None)
    if violation is not None:
        raise NoPlanError(f"{circumstance}, {violation}")
    run.offer(build_plan(data, outcome_of(data, setup)))
