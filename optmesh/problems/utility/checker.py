"""The solver-free checker of utility plans. docs/utility.md states the same rules."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from optmesh.base.errors import format_count
from optmesh.network.fields import Channel
from optmesh.problems.instance import Instance
from optmesh.problems.schedules import arc_totals, link_set_violations
from optmesh.problems.traffic import (
    ArcTraffic,
    arc_traffic_violations,
    net_outflow,
    overload_violations,
    total_error_violations,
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


def check_utility(instance: Instance, plan: UtilityPlan, strict: bool = True) -> Verdict:
    """Check a plan against every rule of the problem, and compute its objective and metrics.

    ``ProblemKind.check_saved`` explains ``strict``.
    """
    data = data_of(instance)
    traffic = arc_traffic_of(plan)
    violations = [
        *_rate_violations(data, plan),
        *_schedule_violations(data, plan, strict),
        *arc_traffic_violations(data.mesh, traffic, len(data.sources), "flow"),
    ]
    if not violations:  # The remaining rules add entries up, so each entry has to be valid.
        _, capacity = arc_totals(schedule_entries(plan))
        violations += _conservation_violations(data, plan, traffic, strict)
        violations += overload_violations(traffic, capacity, "Mb/s")
    if violations:
        return Verdict(violations=tuple(violations))

    rates = np.array(plan.rates)
    metrics = {
        "throughput_mbps": round_significant(rates.sum()),
        "min_rate_mbps": round_significant(rates.min()),
        "jain_index": jain_index(rates),
        "link_sets": len(plan.schedule),
    }
    return Verdict(objective=round_significant(geometric_mean(rates)), metrics=metrics)


def arc_traffic_of(plan: UtilityPlan) -> list[ArcTraffic]:
    """Return the links' traffic in the form that the utility and topology problems share."""
    return [
        ArcTraffic(number=entry.flow, source=entry.source, target=entry.target, amount=entry.mbps)
        for entry in plan.link_traffic
    ]


def _rate_violations(data: UtilityData, plan: UtilityPlan) -> Iterator[str]:
    """Check that each flow has a valid rate, and that no router sends more than its limit."""
    if len(plan.rates) != len(data.sources):
        rates = format_count(len(plan.rates), "rate")
        yield f"the plan has {rates} for {format_count(len(data.sources), 'flow')}"
        return
    for flow, rate in enumerate(plan.rates):
        if not is_valid_amount(rate):
            yield f"flow {flow} has a negative or impossible rate"
    router_rates = np.bincount(data.sources, weights=plan.rates)
    for router in np.flatnonzero(router_rates > data.max_source_mbps * (1 + TOLERANCE)):
        name = data.mesh.ids[router]
        yield f"router {name!r} sends {router_rates[router]:.8g} Mb/s, above max_source_mbps"


def _schedule_violations(data: UtilityData, plan: UtilityPlan, strict: bool) -> Iterator[str]:
    """Check that every link set is feasible, and that the sets fit into the usable channels."""
    time_used: dict[Channel, float] = defaultdict(float)
    for index, entry in enumerate(plan.schedule):
        time_used[entry.channel] += entry.share
        if not is_valid_amount(entry.share):
            yield f"schedule[{index}] has a negative or impossible share"
        for violation in link_set_violations(data.signals, entry.transmissions, strict):
            yield f"in schedule[{index}], {violation}"
    for channel, share in time_used.items():
        if channel not in data.mesh.network.channels:
            yield f"the schedule has the unknown channel {channel!r}"
        if share > 1 + TOLERANCE:
            yield f"the link sets on channel {channel!r} need {share:.8g} of the time"
    if len(time_used) > len(data.channels):
        yield (
            f"the schedule uses {len(time_used)} channels, but the radios allow "
            f"{len(data.channels)}"
        )


def _conservation_violations(
    data: UtilityData, plan: UtilityPlan, traffic: list[ArcTraffic], strict: bool
) -> Iterator[str]:
    """Check that each flow starts at its source with its rate, and ends only at gateways."""
    rates = np.array(plan.rates)
    # By flow and router: the traffic that leaves, beyond what arrives or rightly starts there.
    surplus = net_outflow(data.mesh, traffic, len(rates))
    surplus[np.arange(len(rates)), data.sources] -= rates
    # A gateway may absorb traffic, but it may not create any.
    error = np.where(data.is_gateway, surplus, np.abs(surplus))
    for flow, router in np.argwhere(error > TOLERANCE * rates[:, None]):
        mbps = surplus[flow, router]
        verb = "appear" if mbps > 0 else "vanish"
        name = data.mesh.ids[router]
        yield f"flow {flow} is not conserved at router {name!r}: {abs(mbps):.8g} Mb/s {verb} there"
    if strict:
        yield from total_error_violations(error.clip(min=0), rates, "flow")
