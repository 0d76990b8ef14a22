"""The link sets that are known so far."""

from collections.abc import Iterable, Iterator

import numpy as np

from optmesh.base.arrays import Floats, Ints2
from optmesh.formulations.linksets.powers import fill, new_stacks
from optmesh.network.signals import SinrModel
from optmesh.problems.schedules import Transmission, to_decibels
from optmesh.problems.verdict import round_significant

LinkSet = tuple[tuple[int, int], ...]  # Pairs of arc and level of rate, in order.


def link_set_from_rows(members: Ints2) -> LinkSet:
    return tuple(sorted(map(tuple, members.tolist())))


def link_set_to_rows(members: LinkSet) -> Ints2:
    return np.array(members, dtype=np.int32).reshape(-1, 2)


def singleton_set(signals: SinrModel, arc: int) -> LinkSet:
    """An arc on its own, at its best rate."""
    return ((arc, int(signals.top_level[arc])),)


class LinkSetPool:
    """Feasible link sets, numbered as they came. They do not depend on a channel."""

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
        """False if the set is known, empty or not feasible."""
        if not members or members in self._known or self.least_powers(members) is None:
            return False
        self._known.add(members)
        self.sets.append(members)
        return True

    def least_powers(self, members: LinkSet) -> Floats | None:
        """As shares of the maximum; None if no powers will do."""
        if not fill(self.stacks, link_set_to_rows(members)):
            return None
        return self.stacks.powers[0, len(members), : len(members)].copy()

    def rates(self, members: LinkSet) -> dict[int, float]:
        """Mb/s by arc."""
        return {arc: float(self.signals.rates[level]) for arc, level in members}

    def transmissions(self, members: LinkSet, powers: Floats | None = None) -> list[Transmission]:
        """A feasible set as a plan states it, by default with its least powers."""
        signals = self.signals
        powers = self.least_powers(members) if powers is None else powers
        assert powers is not None
        return [
            Transmission(
                source=signals.names[arc][0],
                target=signals.names[arc][1],
                rate_mbps=rate,
                power_dbm=round_significant(
                    signals.radio.max_power_dbm + to_decibels(min(power, 1.0)), 12
                ),
            )
            for (arc, rate), power in zip(self.rates(members).items(), powers, strict=True)
        ]
