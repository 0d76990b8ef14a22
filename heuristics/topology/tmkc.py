"""TMKC, the second part of FITC: a schedule with power control, rates and channel selection.

TMKC stands for throughput maximisation that preserves K-connectivity. The numbers of equations and
pseudo codes are those of Maleki and Mirjalily's paper. Powers are fractions of the maximum power,
and received signals are in units of the noise.
"""

from typing import NamedTuple

import numpy as np

from optmesh.base.arrays import Bools2, Floats, Floats2, Ints
from optmesh.base.clock import Clock
from optmesh.heuristics.topology.plans import TimedLinkSet
from optmesh.network.signals import SinrModel

# An arc is finished when at most this fraction of its traffic is left, which is rounding noise.
_FINISHED = 1e-12

# The channel of an arc that does not send in a slot.
_NOT_SCHEDULED = -1


class Settings(NamedTuple):
    """The choices with which TMKC runs.

    Attributes
    ----------
    interference_snr
        For each sender and receiver, the interference at full power that the scheduler counts.
    min_power
        No arc sends with less power than this (equation 49). A value of 1 fixes the power.
    fixed_level
        The level of the rate at which all arcs send, or None to adapt the rates.
    """

    interference_snr: Floats2
    min_power: float
    fixed_level: int | None


def build_schedule(
    signals: SinrModel,
    arcs: Ints,
    megabits: Floats,
    allowed_channels: Bools2,
    settings: Settings,
    clock: Clock,
) -> list[TimedLinkSet]:
    """Return a schedule in which each of the arcs sends its megabits (pseudo code 5).

    Each round fills one time slot on all channels with arcs that still have traffic. The slot
    lasts until the first of its arcs has finished, so there are at most as many slots as arcs.
    ``megabits`` and ``allowed_channels`` have a row for each of ``arcs``.
    """
    schedule: list[TimedLinkSet] = []
    unsent = megabits.copy()
    while True:
        waiting = np.flatnonzero(unsent > _FINISHED * megabits)
        if len(waiting) == 0:
            return schedule
        slot = _Slot(signals, arcs[waiting], allowed_channels[waiting], settings)
        while slot.add_best_arc():
            clock.check()

        is_sending = slot.channels != _NOT_SCHEDULED
        sending = waiting[is_sending]
        rates = signals.rates[slot.levels[is_sending]]
        seconds = float((unsent[sending] / rates).min())
        unsent[sending] -= seconds * rates
        schedule += slot.periods(seconds)


class _Slot:
    """One time slot, which is filled with arcs one by one.

    Every array has a row for each waiting arc, which is called a candidate here. The arrays with
    two dimensions have a column for each channel.

    Attributes
    ----------
    channels
        The channel on which each candidate sends, or ``_NOT_SCHEDULED``.
    levels, powers
        The level of the rate and the power of each candidate that sends.
    """

    def __init__(
        self, signals: SinrModel, arcs: Ints, allowed_channels: Bools2, settings: Settings
    ) -> None:
        self._arcs = arcs
        self._settings = settings
        self._thresholds = signals.thresholds
        self._senders, self._receivers = signals.arcs[arcs].T
        self._gains = signals.snr[self._senders, self._receivers]

        # The lowest rate that a candidate accepts. An arc that cannot carry a fixed rate even
        # without interference gets its highest rate instead.
        if settings.fixed_level is None:
            self._lowest_levels = np.zeros(len(arcs), dtype=int)
        else:
            self._lowest_levels = signals.top_level[arcs].clip(max=settings.fixed_level)
        self._required_sinr = self._thresholds[self._lowest_levels]

        # Whether the candidate has the channel, is not scheduled, and has both routers idle on it.
        self._is_available = allowed_channels.copy()
        # The highest power that the arcs on the channel would tolerate from the candidate.
        self._max_powers = np.ones(allowed_channels.shape)
        # The noise plus the interference at the candidate's receiver.
        self._noise = np.ones(allowed_channels.shape)

        self.channels = np.full(len(arcs), _NOT_SCHEDULED)
        self.levels = np.zeros(len(arcs), dtype=int)
        self.powers = np.zeros(len(arcs))

    def add_best_arc(self) -> bool:
        """Schedule the arc and channel with the highest possible SINR. Return False if none fit."""
        # Equation 52: the SINR that each candidate would have at its highest tolerated power.
        sinr = self._max_powers * self._gains[:, None] / self._noise
        fits = self._is_available & (sinr >= self._required_sinr[:, None])
        fits &= self._max_powers >= self._settings.min_power
        if not fits.any():
            return False

        # Equation 53.
        row, column = np.unravel_index(np.where(fits, sinr, -1).argmax(), sinr.shape)
        candidate = int(row)
        channel = int(column)
        best_sinr = sinr[candidate, channel]
        self.levels[candidate] = self._choose_level(candidate, best_sinr)
        self.powers[candidate] = self._choose_power(candidate, channel, best_sinr)
        self.channels[candidate] = channel

        self._update_availability(candidate, channel)
        self._update_noise(candidate, channel)
        self._update_max_powers(channel)
        return True

    def periods(self, seconds: float) -> list[TimedLinkSet]:
        """Return a period of this length for each channel on which some arc sends."""
        periods = []
        for channel in np.unique(self.channels[self.channels != _NOT_SCHEDULED]).tolist():
            on_channel = self.channels == channel
            arcs = self._arcs[on_channel].tolist()
            levels = self.levels[on_channel].tolist()
            periods.append(
                TimedLinkSet(
                    channel=channel,
                    seconds=seconds,
                    link_set=tuple(zip(arcs, levels, strict=True)),
                    powers=self.powers[on_channel],
                )
            )
        return periods

    def _choose_level(self, candidate: int, best_sinr: float) -> int:
        """Return the fixed rate's level, or else the highest that the SINR allows (equation 47)."""
        if self._settings.fixed_level is not None:
            return int(self._lowest_levels[candidate])
        return int(np.searchsorted(self._thresholds, best_sinr, side="right")) - 1

    def _choose_power(self, candidate: int, channel: int, best_sinr: float) -> float:
        """Return a power halfway between what the candidate needs and what the others tolerate.

        The first arc on a channel sends with the maximum power.
        """
        max_power = float(self._max_powers[candidate, channel])
        if not (self.channels == channel).any():
            return max_power
        needed = max_power * self._thresholds[self.levels[candidate]] / best_sinr  # Equation 48.
        min_power = max(float(needed), self._settings.min_power)  # Equation 49.
        return (min_power + max_power) / 2

    def _update_availability(self, scheduled: int, channel: int) -> None:
        """Rule out the new arc on all channels, and on its channel all arcs at its two routers."""
        routers = [self._senders[scheduled], self._receivers[scheduled]]
        shares_router = np.isin(self._senders, routers) | np.isin(self._receivers, routers)
        self._is_available[shares_router, channel] = False
        self._is_available[scheduled, :] = False

    def _update_noise(self, scheduled: int, channel: int) -> None:
        """Add the new arc's interference at the receivers of all other arcs (equation 51)."""
        gains = self._settings.interference_snr[self._senders[scheduled], self._receivers]
        interference = self.powers[scheduled] * gains
        interference[scheduled] = 0.0
        self._noise[:, channel] += interference

    def _update_max_powers(self, channel: int) -> None:
        """Limit each candidate's power so that every arc on the channel keeps its rate."""
        on_channel = np.flatnonzero(self.channels == channel)
        # Equation 50: the further interference that each scheduled arc can bear.
        signal = self.powers[on_channel] * self._gains[on_channel]
        bearable_noise = signal / self._thresholds[self.levels[on_channel]]
        margins = (bearable_noise - self._noise[on_channel, channel]).clip(min=0)
        # Equation 45, for each candidate and scheduled arc. An arc out of range sets no limit.
        gains = self._settings.interference_snr[self._senders[:, None], self._receivers[on_channel]]
        limits = np.divide(margins, gains, out=np.ones_like(gains), where=gains > 0)
        # Equation 46.
        self._max_powers[:, channel] = limits.min(axis=1).clip(max=1)
