"""Groups of radios that are to share a channel, for the baselines and the start of the search."""

import numpy as np

from optmesh.base.arrays import Bools, Ints
from optmesh.network.mesh import component_labels
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.setup import Setup, current_setup, link_channels


def connected_groups(data: DeploymentData) -> Ints:
    """Label each interface with its group: the radios that live links connect it to at present."""
    is_live = link_channels(data, current_setup(data)) != NONE
    return component_labels(data.link_interfaces[is_live], len(data.router_of))


def members_by_label(labels: Ints, included: Bools) -> list[Ints]:
    """List the included radios that have each label, in the order of the groups' first radios."""
    groups: dict[int, list[int]] = {}
    for radio in np.flatnonzero(included).tolist():
        groups.setdefault(int(labels[radio]), []).append(radio)
    return [np.array(radios, dtype=np.int32) for radios in groups.values()]


def one_channel_per_group(data: DeploymentData, labels: Ints) -> Setup:
    """Put the radios with the same label on one channel, with as few changes as possible.

    If no channel is allowed to all of them, they take the one that is allowed to the most, and the
    remaining radios choose again in the same way. Nothing is bought.
    """
    setup = current_setup(data)
    waiting = np.flatnonzero((setup.channels != NONE) & data.allowed.any(axis=1))
    while len(waiting) > 0:
        groups = labels[waiting]
        merit = np.zeros((groups.max() + 1, len(data.channel_number)))
        is_current = data.current[waiting, None] == np.arange(merit.shape[1])
        # One radio that may use a channel outweighs all radios that are on it already.
        allowed_weight = len(waiting) + 1
        votes = np.where(is_current, allowed_weight + 1, allowed_weight)
        np.add.at(merit, groups, np.where(data.allowed[waiting], votes, 0))
        channels = merit.argmax(axis=1)[groups]
        is_allowed = data.allowed[waiting, channels]
        setup.channels[waiting[is_allowed]] = channels[is_allowed]
        waiting = waiting[~is_allowed]
    return setup
