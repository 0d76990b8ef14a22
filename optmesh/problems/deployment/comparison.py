"""A plan beside the current channels: what each router gets under both, and what is gained."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.records import Record
from optmesh.problems.deployment.backups import BackupPromise, immediate_dominators
from optmesh.problems.deployment.checker import read_outcome
from optmesh.problems.deployment.data import DeploymentData, data_of
from optmesh.problems.deployment.islands import Part, part_numbers, split_into_islands
from optmesh.problems.deployment.outcome import Outcome, current_outcome
from optmesh.problems.deployment.plan import DeploymentPlan
from optmesh.problems.deployment.setup import (
    Setup,
    are_equal,
    changed_interfaces,
    gateways_of,
    live_links,
)
from optmesh.problems.deployment.usage import Usage
from optmesh.problems.instance import Instance


@dataclass(frozen=True, eq=False)
class Comparison:
    """The outcomes of the current channels and of a plan, on the same network.

    The current channels have an outcome even if they are not allowed, or leave routers cut off.
    """

    data: DeploymentData
    current: Outcome
    planned: Outcome

    @property
    def current_mbps(self) -> Floats:
        """For each router, its traffic up plus down on the current channels."""
        return self.current.shares * self.data.weight

    @property
    def planned_mbps(self) -> Floats:
        """For each router, its traffic up plus down under the plan."""
        return self.planned.shares * self.data.weight

    @property
    def gain(self) -> float:
        """The plan's gain, as ``gain_of`` defines it."""
        return gain_of(self.data, self.current.shares, self.planned.shares)

    @cached_property
    def usage(self) -> Usage:
        """The use that the plan makes of links and gateways."""
        return Usage(self.data, self.planned.setup, self.planned.routes, self.planned.shares)

    @property
    def changes_nothing(self) -> bool:
        """Whether the plan keeps every channel, and buys nothing."""
        return are_equal(self.current.setup, self.planned.setup)

    @cached_property
    def lost_links(self) -> Bools:
        """For each link, whether it is live at present, and down under the plan."""
        data = self.data
        return live_links(data, self.current.setup) & ~live_links(data, self.planned.setup)

    @cached_property
    def unlinked_interfaces(self) -> Bools:
        """For each interface, whether the plan retunes it or cuts a link, and leaves it no link."""
        data, setup = self.data, self.planned.setup
        is_affected = changed_interfaces(data, setup)
        is_affected[data.link_interfaces[self.lost_links]] = True
        is_affected[data.link_interfaces[live_links(data, setup) & ~data.wired]] = False
        return is_affected

    @property
    def islands(self) -> list[Part]:
        """The islands, with the largest first."""
        return islands_by_size(self.data)

    @cached_property
    def island_of(self) -> Ints:
        """For each router, the number of its island. Islands are numbered from 1."""
        return part_numbers(self.data, self.islands) + 1

    def changes(self, island: Part) -> bool:
        """Return whether the plan changes a channel, or buys anything, on one island."""
        return not are_equal(island.extract(self.current.setup), island.extract(self.planned.setup))

    def gain_on(self, island: Part) -> float:
        """Return the plan's gain on one island."""
        routers = island.routers
        return gain_of(island.data, self.current.shares[routers], self.planned.shares[routers])


@lru_cache(maxsize=4)
def comparison_of(instance: Instance, plan: Record) -> Comparison:
    """Compare a valid plan with the current channels. The last few comparisons are cached."""
    assert isinstance(plan, DeploymentPlan)
    data = data_of(instance)
    return Comparison(data=data, current=current_outcome(data), planned=read_outcome(data, plan))


@lru_cache(maxsize=4)
def islands_by_size(data: DeploymentData) -> list[Part]:
    """Return the islands, with the largest first. They are cached, so do not change the list."""
    return sorted(split_into_islands(data), key=lambda island: -len(island.routers))


def gain_of(data: DeploymentData, current: Floats, planned: Floats) -> float:
    """Return the objective of the planned shares as a multiple of that of the current ones.

    Both are taken over the routers that have a demand and are connected in both cases, because one
    router that is cut off would make the objective 0. If there is no such router, the gain is NaN.
    """
    compared = data.counted & (current > 0) & (planned > 0)
    if not compared.any():
        return math.nan
    if data.fair:
        return float(planned[compared].min() / current[compared].min())
    logarithms = np.log(planned[compared] / current[compared])
    return float(np.exp(np.average(logarithms, weights=data.weight[compared])))


def lost_backups(data: DeploymentData, setup: Setup) -> Bools:
    """Mark the routers that survive some failure at present, but not under a setup."""
    promise = BackupPromise(data.with_problem(keep_backup_paths=True))
    dominator = immediate_dominators(data, live_links(data, setup), gateways_of(data, setup))
    has_lost = np.zeros(len(data.ids), dtype=bool)
    for router in range(len(data.ids)):
        failed = dominator[router]
        while failed >= 0 and promise.may_cut_off(failed, router):
            failed = dominator[failed]
        has_lost[router] = failed >= 0
    return has_lost
