"""FITC's TMKC: a schedule with power control, rate adaptation and channel selection."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints
from optmesh.base.clock import Clock
from optmesh.formulations.linksets.pool import LinkSet
from optmesh.network.signals import SinrModel


class Rules(NamedTuple):
    snr: Floats2  # The interference that the scheduler knows of.
    least_power: float  # 1 fixes the power.
    level: int | None  # Of a fixed rate.


class Period(NamedTuple):
    channel: int
    seconds: float
    members: LinkSet
    powers: Floats


def schedule(
    signals: SinrModel, arcs: Ints, megabits: Floats, usable: Bools2, rules: Rules, clock: Clock
) -> Iterator[Period]:
    """Fill all channels, hold those sets until an arc drains, and so on. `usable` is by arc."""
    left = megabits.copy()
    while len(waiting := np.flatnonzero(left > 1e-12 * megabits)):
        slot = _Slot(signals, arcs[waiting], usable[waiting], rules)
        while slot.add_best():
            clock.check()
        sending = np.flatnonzero(slot.channel >= 0)
        rates = signals.rates[slot.level[sending]]
        seconds = float((left[waiting[sending]] / rates).min())
        left[waiting[sending]] -= seconds * rates
        for channel in np.unique(slot.channel[sending]).tolist():
            own = np.flatnonzero(slot.channel == channel)
            members = zip(arcs[waiting[own]].tolist(), slot.level[own].tolist(), strict=True)
            yield Period(channel, seconds, tuple(members), slot.power[own])


class _Slot:
    """Arrays are by waiting arc, and where they have a second index, by channel."""

    def __init__(self, signals: SinrModel, arcs: Ints, usable: Bools2, rules: Rules) -> None:
        self._thresholds, self._rules = signals.thresholds, rules
        self._senders, self._receivers = signals.arcs[arcs].T
        self._gain = signals.snr[self._senders, self._receivers]
        # An arc that cannot carry a fixed rate even alone gets its best.
        self._fixed = None if rules.level is None else signals.top_level[arcs].clip(max=rules.level)
        self._needed = self._thresholds[0 if self._fixed is None else self._fixed] * np.ones(
            len(arcs)
        )
        self._open = usable.copy()
        self._most_power = np.ones(usable.shape)
        self._noise = np.ones(usable.shape)
        self.channel, self.level = np.full(len(arcs), -1), np.zeros(len(arcs), dtype=int)
        self.power = np.zeros(len(arcs))

    def add_best(self) -> bool:
        """Equations 47 to 53: add the arc of the highest potential SINR. False if none fits."""
        sinr = self._most_power * self._gain[:, None] / self._noise
        fits = self._open & (sinr >= self._needed[:, None])
        fits &= self._most_power >= self._rules.least_power
        if not fits.any():
            return False
        arc, channel = np.unravel_index(np.where(fits, sinr, -1).argmax(), sinr.shape)
        level = np.searchsorted(self._thresholds, sinr[arc, channel], side="right") - 1
        self.level[arc] = level if self._fixed is None else self._fixed[arc]
        most = self._most_power[arc, channel]
        least = most * self._thresholds[self.level[arc]] / sinr[arc, channel]
        first = not (self.channel == channel).any()
        self.power[arc] = most if first else (max(least, self._rules.least_power) + most) / 2
        self.channel[arc], self._open[arc] = channel, False
        self._note(int(arc), int(channel))
        return True

    def _note(self, arc: int, channel: int) -> None:
        """What a new member does to the others, and equations 45 and 46 for those that wait."""
        heard, ends = self._rules.snr, [self._senders[arc], self._receivers[arc]]
        self._open[np.isin(self._senders, ends) | np.isin(self._receivers, ends), channel] = False
        loudness = self.power[arc] * heard[ends[0], self._receivers]
        loudness[arc] = 0.0
        self._noise[:, channel] += loudness
        members = np.flatnonzero(self.channel == channel)
        signal = self.power[members] * self._gain[members]
        margin = signal / self._thresholds[self.level[members]] - self._noise[members, channel]
        gains = heard[self._senders[:, None], self._receivers[members]]
        allowed = np.divide(margin.clip(min=0), gains, out=np.ones_like(gains), where=gains > 0)
        self._most_power[:, channel] = allowed.min(axis=1).clip(max=1)
