"""The solver-free checker of utility plans. docs/utility.md states the same rules."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from optmesh.problems.instance import Instance
from optmesh.problems.schedules import arc_totals, link_set_violations
from optmesh.problems.traffic import (
    ArcTraffic,
    arc_traffic_violations,
    net_outflow,
    overload_violations,
)
from optmesh.problems.utility.data import UtilityData, data_of, geometric_mean
from optmesh.problems.utility.plan import UtilityPlan, schedule_entries
from optmesh.problems.verdict import (
    TOLERANCE,
    Verdict,
    is_valid_amount,
    jain_index,
    round_significant,
)


def check_utility(instance: Instance, plan: UtilityPlan) -> Verdict:
    """Apply every rule of the problem to a plan, and work out its objective."""
    data, hops = data_of(instance), arc_traffic_of(plan)
    violations = [
        *_rates(data, plan),
        *_schedule(data, plan),
        *arc_traffic_violations(data.mesh, hops, len(data.sources), "flow"),
    ]
    if not violations:
        violations += _conservation(data, plan, hops)
        violations += overload_violations(hops, arc_totals(schedule_entries(plan))[1], "Mb/s")
    if violations:
        return Verdict(tuple(violations))
    rates = np.array(plan.rates)
    metrics = {
        "throughput_mbps": round_significant(rates.sum()),
        "min_rate_mbps": round_significant(rates.min()),
        "jain_index": jain_index(rates),
        "link_sets": len(plan.schedule),
    }
    return Verdict((), round_significant(geometric_mean(rates)), metrics)


def arc_traffic_of(plan: UtilityPlan) -> list[ArcTraffic]:
    return [ArcTraffic(hop.flow, hop.source, hop.target, hop.mbps) for hop in plan.link_traffic]


def _rates(data: UtilityData, plan: UtilityPlan) -> Iterator[str]:
    if len(plan.rates) != len(data.sources):
        yield f"the plan has {len(plan.rates)} rates for {len(data.sources)} flows"
        return
    for flow, rate in enumerate(plan.rates):
        if not is_valid_amount(rate):
            yield f"flow {flow} has a negative or impossible rate"
    totals = np.bincount(data.sources, plan.rates)
    for router in np.flatnonzero(totals > data.limit * (1 + TOLERANCE)):
        name = data.mesh.ids[router]
        yield f"router {name!r} sends {totals[router]:.8g} Mb/s, above max_source_mbps"


def _schedule(data: UtilityData, plan: UtilityPlan) -> Iterator[str]:
    used: dict[int | str, float] = defaultdict(float)
    for at, turn in enumerate(plan.schedule):
        used[turn.channel] += turn.share
        if not is_valid_amount(turn.share):
            yield f"schedule[{at}] has a negative or impossible share"
        for fault in link_set_violations(data.signals, turn.transmissions):
            yield f"in schedule[{at}], {fault}"
    for channel, share in used.items():
        if channel not in data.mesh.network.channels:
            yield f"the schedule has the unknown channel {channel!r}"
        if share > 1 + TOLERANCE:
            yield f"the link sets on channel {channel!r} need {share:.8g} of the time"
    if len(used) > len(data.channels):
        yield f"the schedule uses {len(used)} channels, but the radios allow {len(data.channels)}"


def _conservation(data: UtilityData, plan: UtilityPlan, hops: list[ArcTraffic]) -> Iterator[str]:
    """A flow starts at its source, and may end only at gateways."""
    rates = np.array(plan.rates)
    arising = net_outflow(data.mesh, hops, len(rates))
    arising[np.arange(len(rates)), data.sources] -= rates
    lost = np.where(data.gateways, arising, np.abs(arising))
    for flow, router in np.argwhere(lost > TOLERANCE * rates[:, None]):
        extra, name = arising[flow, router], data.mesh.ids[router]
        change = f"{abs(extra):.8g} Mb/s {'appear' if extra > 0 else 'vanish'}"
        yield f"flow {flow} is not conserved at router {name!r}: {change}"
