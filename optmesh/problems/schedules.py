"""Schedules of transmissions under the SINR model, with their checks and their table.

A *link set* is a group of transmissions that take place at the same time on one channel. A schedule
says how long each link set is active. The utility and topology problems share this module.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from pydantic import Field

from optmesh.base.arrays import Floats, Ints
from optmesh.base.records import Name, Number, Record
from optmesh.network.signals import THRESHOLD_SLACK, SinrModel
from optmesh.problems.tables import Columns
from optmesh.problems.verdict import TOLERANCE, duplicates

# A link in one direction, as the ids of its sender and its receiver.
Arc = tuple[str, str]

# The checker and the models compute the least powers in different ways. The checker lowers the
# thresholds by this further factor, so that it accepts every link set of the models.
_ROUNDING_SLACK = 1 - 1e-12


class Transmission(Record):
    """One router sending to another, at a given rate and power."""

    source: Name = Field(description="The id of the router that sends.")
    target: Name = Field(description="The id of the router that receives.")
    rate_mbps: Number = Field(
        description="The data rate in Mb/s, which must be one of the rates of the radios."
    )
    power_dbm: Number = Field(description="The power with which the source sends, in dBm.")


# A link set in a schedule: its channel, its duration, and its transmissions. The duration is a
# share of the time in a utility plan, and a number of seconds in a topology plan.
ScheduleEntry = tuple[int | str, float, Sequence[Transmission]]


def link_set_violations(
    signals: SinrModel, transmissions: Sequence[Transmission], strict: bool = True
) -> Iterator[str]:
    """Yield each reason why these transmissions cannot take place at once on one channel.

    If ``strict`` is false, it is enough that each SINR is reached within the tolerance.
    """
    faults = list(basic_violations(signals, transmissions))
    if faults:
        yield from faults  # The SINR of such transmissions may not even be defined.
        return
    for transmission, sinr in zip(transmissions, sinr_of(signals, transmissions), strict=True):
        required = signals.required_sinr[transmission.rate_mbps]
        is_sufficient = sinr >= required * (1 - TOLERANCE)  # This is false for NaN too.
        if not is_sufficient:
            faults.append(
                f"{_describe(transmission)} has an SINR of {to_decibels(sinr):.6g} dB, "
                f"but needs {to_decibels(required):.6g} dB"
            )
    if strict and not faults and not _has_feasible_powers(signals, transmissions):
        faults.append(
            "the SINRs fall short by less than the tolerance, but no powers up to the maximum "
            "would reach them; lower a rate"
        )
    yield from faults


def _has_feasible_powers(signals: SinrModel, transmissions: Sequence[Transmission]) -> bool:
    """Return whether some powers let these transmissions reach their SINRs without the tolerance.

    The tolerance is there for rounded powers. If it also admitted a link set that no powers make
    feasible, a plan could gain a whole step of the rate, and so beat a bound by a wide margin.
    The least powers put every SINR at its threshold, so they solve a linear system.
    """
    senders, receivers = _router_numbers(signals, transmissions)
    required = np.array([signals.required_sinr[entry.rate_mbps] for entry in transmissions])
    thresholds = required * THRESHOLD_SLACK * _ROUNDING_SLACK
    # Row i says that signal / threshold - interference = 1, in multiples of the noise.
    heard = signals.snr[senders, receivers[:, None]]
    system = -heard
    np.fill_diagonal(system, heard.diagonal() / thresholds)
    try:
        power_shares = np.linalg.solve(system, np.ones(len(transmissions)))
    except np.linalg.LinAlgError:
        return False
    return bool(((power_shares > 0) & (power_shares <= 1)).all())


def _router_numbers(signals: SinrModel, transmissions: Sequence[Transmission]) -> tuple[Ints, Ints]:
    """Return the numbers of the senders, and those of the receivers."""
    number = signals.mesh.router_number
    senders = np.array([number[transmission.source] for transmission in transmissions], dtype=int)
    receivers = np.array([number[transmission.target] for transmission in transmissions], dtype=int)
    return senders, receivers


def basic_violations(signals: SinrModel, transmissions: Sequence[Transmission]) -> Iterator[str]:
    """Yield a message for each shared router, missing link, unknown rate and excessive power."""
    for router in duplicates(endpoints_of(transmissions)):
        yield f"router {router!r} is in two transmissions"
    for transmission in transmissions:
        rate = transmission.rate_mbps
        power = transmission.power_dbm
        if (transmission.source, transmission.target) not in signals.mesh.arcs:
            yield f"{_describe(transmission)} has no link"
        if rate not in signals.required_sinr:
            yield f"{_describe(transmission)} has the rate {rate:g} Mb/s, which the radios lack"
        if power > signals.radio.max_power_dbm + TOLERANCE:
            yield f"{_describe(transmission)} uses {power:.8g} dBm, above the maximum power"


def sinr_of(
    signals: SinrModel, transmissions: Sequence[Transmission], snr: Floats | None = None
) -> Floats:
    """Return the SINR of each of some simultaneous transmissions, as a ratio.

    ``snr`` is a matrix of SNRs to use in place of ``signals.snr``.
    """
    if snr is None:
        snr = signals.snr
    senders, receivers = _router_numbers(signals, transmissions)
    power_dbm = np.array([transmission.power_dbm for transmission in transmissions])
    power_shares = 10 ** ((power_dbm - signals.radio.max_power_dbm) / 10)

    # received[i, j] is the power of sender i at receiver j, as a multiple of the noise.
    received = power_shares[:, None] * snr[senders[:, None], receivers]
    signal = received.diagonal().copy()
    np.fill_diagonal(received, 0.0)
    interference = received.sum(axis=0)
    sinr: Floats = signal / (1 + interference)
    return sinr


def endpoints_of(transmissions: Iterable[Transmission]) -> list[str]:
    """List the sender and then the receiver of each transmission."""
    return [
        router
        for transmission in transmissions
        for router in (transmission.source, transmission.target)
    ]


def to_decibels(ratio: float) -> float:
    """Convert a ratio of powers to dB. A ratio of 0 gives minus infinity."""
    return float(10 * np.log10(ratio)) if ratio > 0 else -np.inf


def arc_totals(schedule: Iterable[ScheduleEntry]) -> tuple[dict[Arc, float], dict[Arc, float]]:
    """Return, by arc, the time for which a schedule lets it send, and its capacity in that time.

    The capacity is in Mb/s if the durations are shares, and in Mb if they are seconds.
    """
    time: dict[Arc, float] = defaultdict(float)
    capacity: dict[Arc, float] = defaultdict(float)
    for _channel, duration, transmissions in schedule:
        for transmission in transmissions:
            arc = (transmission.source, transmission.target)
            time[arc] += duration
            capacity[arc] += duration * transmission.rate_mbps
    return dict(time), dict(capacity)


def schedule_columns(
    signals: SinrModel, schedule: Sequence[ScheduleEntry], duration_column: str
) -> Columns:
    """Build the table ``result.schedule``, which has one row per transmission.

    ``duration_column`` is the name of the column that holds the duration of each link set.
    """
    names = ["link_set", "channel", duration_column, *Transmission.model_fields, "sinr_db"]
    columns: Columns = {name: [] for name in names}
    for link_set, (channel, duration, transmissions) in enumerate(schedule):
        for transmission, sinr in zip(transmissions, sinr_of(signals, transmissions), strict=True):
            columns["link_set"].append(link_set)
            columns["channel"].append(channel)
            columns[duration_column].append(duration)
            for field, value in transmission:
                columns[field].append(value)
            columns["sinr_db"].append(to_decibels(sinr))
    # As an array, the column holds integers even if the table is empty.
    columns["link_set"] = np.array(columns["link_set"], dtype=int)
    return columns


def _describe(transmission: Transmission) -> str:
    return f"the transmission from {transmission.source!r} to {transmission.target!r}"
