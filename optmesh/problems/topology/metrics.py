"""The figures that describe a valid topology plan, besides its objective."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from optmesh.base.errors import format_count
from optmesh.network.signals import SinrModel
from optmesh.problems.schedules import sinr_of
from optmesh.problems.topology.data import TopologyData
from optmesh.problems.topology.plan import TopologyPlan, frame_seconds
from optmesh.problems.topology.problem import MEGABITS_PER_MEGABYTE
from optmesh.problems.traffic import ArcTraffic
from optmesh.problems.verdict import TOLERANCE, round_significant


def plan_metrics(
    data: TopologyData, plan: TopologyPlan, traffic: Sequence[ArcTraffic]
) -> dict[str, float]:
    """Return the metrics of a plan whose traffic, in megabits, is ``traffic``.

    The link throughput and the two variances are the measures of Maleki and Mirjalily. The link
    throughput counts data once for every hop that it makes. ``docs/results.md`` describes them all.
    """
    frame = frame_seconds(plan)
    megabits_on_links = sum(hop.amount for hop in traffic)
    transmissions = sum(len(period.transmissions) for period in plan.schedule)
    failures = _count_failures_without_cutoff(data.signals, plan)
    return {
        "frame_seconds": round_significant(frame),
        "link_throughput_mbps": round_significant(megabits_on_links / frame),
        "channel_variance": _variance(_megabytes_by_channel(data, plan).values()),
        "node_variance": _variance(_megabytes_by_router(data, traffic).values()),
        "relays_added": len(plan.relays),
        "transmissions": transmissions,
        "failing_if_all_heard": failures,
        "failing_share": round_significant(failures / transmissions),
    }


def cautions(metrics: Mapping[str, float]) -> list[str]:
    """Return the note that a plan with relays carries."""
    relay_count = int(metrics["relays_added"])
    if relay_count == 0:
        return []
    return [
        "the links cannot give the required connectivity, so the plan adds "
        f"{format_count(relay_count, 'relay')}; other relays may give a better plan"
    ]


def _megabytes_by_channel(data: TopologyData, plan: TopologyPlan) -> dict[int | str, float]:
    """Return the volume that the schedule can carry on each channel (the paper's equation 56)."""
    megabytes = dict.fromkeys(data.channels, 0.0)
    for period in plan.schedule:
        total_mbps = sum(transmission.rate_mbps for transmission in period.transmissions)
        megabytes[period.channel] += period.seconds * total_mbps / MEGABITS_PER_MEGABYTE
    return megabytes


def _megabytes_by_router(data: TopologyData, traffic: Sequence[ArcTraffic]) -> dict[str, float]:
    """Return the volume that each router sends and receives."""
    megabytes = dict.fromkeys(data.mesh.ids, 0.0)
    for hop in traffic:
        megabytes[hop.source] += hop.amount / MEGABITS_PER_MEGABYTE
        megabytes[hop.target] += hop.amount / MEGABITS_PER_MEGABYTE
    return megabytes


def _variance(values: Iterable[float]) -> float:
    """Return the variance. It is rounded to 9 decimals, so that equal values give exactly 0."""
    return round_significant(round(float(np.var(list(values))), 9))


def _count_failures_without_cutoff(signals: SinrModel, plan: TopologyPlan) -> int:
    """Count the transmissions that fail if interference reaches beyond ``interference_range_m``."""
    failures = 0
    for period in plan.schedule:
        rates = [transmission.rate_mbps for transmission in period.transmissions]
        required_sinr = np.array([signals.required_sinr[rate] for rate in rates])
        sinr = sinr_of(signals, period.transmissions, signals.snr_without_cutoff)
        failures += int((sinr < required_sinr * (1 - TOLERANCE)).sum())
    return failures
