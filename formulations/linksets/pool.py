"""Link sets as Python values, and the pool of those that are known so far."""

from collections.abc import Iterable, Iterator

import numpy as np

from optmesh.base.arrays import Floats, Ints2
from optmesh.formulations.linksets.powers import FIRST_STACK, load_members, new_stacks
from optmesh.network.signals import SinrModel
from optmesh.problems.schedules import Transmission, to_decibels
from optmesh.problems.verdict import round_significant

# The members of a link set as pairs of arc and level. They are sorted, so equal sets compare equal.
LinkSet = tuple[tuple[int, int], ...]

# Least powers leave no margin, so a plan states them far more finely than the checker's tolerance.
_POWER_DIGITS = 12


def link_set_from_rows(members: Ints2) -> LinkSet:
    """Convert a kernel's rows of arc and level, in any order, to a link set."""
    return tuple(sorted(map(tuple, members.tolist())))


def link_set_to_rows(members: LinkSet) -> Ints2:
    """Convert a link set to the rows of arc and level that the kernels take."""
    return np.array(members, dtype=np.int32).reshape(-1, 2)


def singleton_set(signals: SinrModel, arc: int) -> LinkSet:
    """Return the link set in which one arc sends alone, at its highest rate."""
    return ((arc, int(signals.top_level[arc])),)


class LinkSetPool:
    """Distinct feasible link sets of one network, numbered in the order in which they were added.

    A link set does not depend on a channel, so one pool serves all channels.

    Attributes
    ----------
    signals
        The network's arcs, rates and gains.
    stacks
        Working memory for the kernels. Every test of feasibility and every search overwrites it,
        so two threads must not share a pool.
    sets
        The link sets.
    """

    def __init__(self, signals: SinrModel, sets: Iterable[LinkSet] = ()) -> None:
        self.signals = signals
        self.stacks = new_stacks(signals)
        self.sets: list[LinkSet] = []
        self._known: set[LinkSet] = set()
        for members in sets:
            self.add(members)

    def __iter__(self) -> Iterator[LinkSet]:
        return iter(self.sets)

    def __len__(self) -> int:
        return len(self.sets)

    def add(self, members: LinkSet) -> bool:
        """Add a set unless it is empty, known or infeasible. Return whether it was added."""
        if not members or members in self._known or self.least_powers(members) is None:
            return False
        self._known.add(members)
        self.sets.append(members)
        return True

    def least_powers(self, members: LinkSet) -> Floats | None:
        """Return each member's least power as a share of the maximum, or None if infeasible.

        Like the two methods below, this works for any set, whether it is in the pool or not.
        """
        if not load_members(self.stacks, link_set_to_rows(members)):
            return None
        size = len(members)
        return self.stacks.powers[FIRST_STACK, size, :size].copy()

    def rates(self, members: LinkSet) -> dict[int, float]:
        """Return the rate of each arc of a set, in Mb/s."""
        return {arc: float(self.signals.rates[level]) for arc, level in members}

    def transmissions(self, members: LinkSet, powers: Floats | None = None) -> list[Transmission]:
        """Convert a feasible set to the transmissions of a plan.

        ``powers`` gives each member's power as a share of the maximum. By default, the members
        get their least powers.
        """
        if powers is None:
            powers = self.least_powers(members)
        assert powers is not None
        transmissions = []
        for (arc, rate), power in zip(self.rates(members).items(), powers, strict=True):
            source, target = self.signals.arc_ids[arc]
            power_dbm = self.signals.radio.max_power_dbm + to_decibels(min(power, 1.0))
            transmissions.append(
                Transmission(
                    source=source,
                    target=target,
                    rate_mbps=rate,
                    power_dbm=round_significant(power_dbm, _POWER_DIGITS),
                )
            )
        return transmissions
