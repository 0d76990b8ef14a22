"""Transmissions under SINR, and the rules for them that the scheduled kinds share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.records import Name, Number, Record
from optmesh.network.signals import SinrModel
from optmesh.problems.tables import Columns
from optmesh.problems.verdict import TOLERANCE, duplicates

Arc = tuple[str, str]


class Transmission(Record):
    """`source` sends to `target`."""

    source: Name
    target: Name
    rate_mbps: Number
    power_dbm: Number


# A link set in a schedule: its channel, its share of the time or its seconds, and who sends.
ScheduleEntry = tuple[int | str, float, Sequence[Transmission]]


def link_set_violations(signals: SinrModel, sending: Sequence[Transmission]) -> Iterator[str]:
    """Why these transmissions cannot take place at once, on one channel."""
    faults = [f"router {r!r} is in two transmissions" for r in duplicates(endpoints_of(sending))]
    for one in sending:
        if (one.source, one.target) not in signals.mesh.arcs:
            faults.append(f"{_named(one)} has no link")
        if one.rate_mbps not in signals.required_sinr:
            faults.append(f"{_named(one)} has the rate {one.rate_mbps:g}, which the radios lack")
        if one.power_dbm > signals.radio.max_power_dbm + TOLERANCE:
            faults.append(f"{_named(one)} has {one.power_dbm:.8g} dBm, above the maximum power")
    yield from faults
    for one, sinr in () if faults else zip(sending, sinr_of(signals, sending), strict=True):
        if not sinr >= signals.required_sinr[one.rate_mbps] * (1 - TOLERANCE):
            needed = to_decibels(signals.required_sinr[one.rate_mbps])
            yield f"{_named(one)} has an SINR of {to_decibels(sinr):.6g} dB, but needs {needed:.6g}"


def sinr_of(
    signals: SinrModel, sending: Sequence[Transmission], heard: Floats | None = None
) -> Floats:
    """The SINR at each receiver, as a ratio."""
    routers = np.array([signals.mesh.number[router] for router in endpoints_of(sending)], dtype=int)
    powers = 10 ** ((np.array([t.power_dbm for t in sending]) - signals.radio.max_power_dbm) / 10)
    gains = (signals.snr if heard is None else heard)[routers[::2, None], routers[1::2]]
    received = powers[:, None] * gains
    wanted = received.diagonal().copy()
    np.fill_diagonal(received, 0.0)
    sinr: Floats = wanted / (1 + received.sum(axis=0))
    return sinr


def endpoints_of(sending: Iterable[Transmission]) -> list[str]:
    return [router for one in sending for router in (one.source, one.target)]


def to_decibels(ratio: float) -> float:
    return float(10 * np.log10(ratio)) if ratio > 0 else -np.inf


def arc_totals(turns: Iterable[ScheduleEntry]) -> tuple[dict[Arc, float], dict[Arc, float]]:
    """For each arc in a schedule: its time, and what it can carry in that time."""
    time: dict[Arc, float] = defaultdict(float)
    capacity: dict[Arc, float] = defaultdict(float)
    for _, length, sending in turns:
        for one in sending:
            time[one.source, one.target] += length
            capacity[one.source, one.target] += length * one.rate_mbps
    return dict(time), dict(capacity)


def schedule_columns(signals: SinrModel, turns: Sequence[ScheduleEntry], length: str) -> Columns:
    """One row per transmission. `length` names the column for how long its link set lasts."""
    rows = [(at, *turn[:2], one) for at, turn in enumerate(turns) for one in turn[2]]
    return {
        "link_set": np.array([row[0] for row in rows], dtype=int),
        "channel": [row[1] for row in rows],
        length: [row[2] for row in rows],
        **{key: [getattr(row[3], key) for row in rows] for key in Transmission.model_fields},
        "sinr_db": [to_decibels(sinr) for turn in turns for sinr in sinr_of(signals, turn[2])],
    }


def _named(one: Transmission) -> str:
    return f"the transmission from {one.source!r} to {one.target!r}"
