"""The solver-free checker of reconfiguration plans. docs/reconfiguration.md states its rules."""

from collections.abc import Iterator

import numpy as np

from optmesh.problems.instance import Instance
from optmesh.problems.radios import radio_limit_violations, radio_violations
from optmesh.problems.reconfiguration.data import NO_CHANNEL, ReconfigurationData, data_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.problems.reconfiguration.usage import Usage, retuned_channels
from optmesh.problems.verdict import Verdict, duplicates, round_significant


def check_reconfiguration(instance: Instance, plan: ReconfigurationPlan) -> Verdict:
    """Apply every rule of the problem to a plan, and compute its objective and metrics.

    The structure of the plan is checked first, because loads can be computed only for routes and
    links that exist.
    """
    data = data_of(instance)
    violations = structure_violations(data, plan)
    if violations:
        return Verdict(violations=tuple(violations))

    usage = Usage(data, plan)
    violations = list(_usage_violations(data, usage))
    if violations:
        return Verdict(violations=tuple(violations))

    return Verdict(
        objective=round_significant(data.goal.cost(usage.terms)),
        metrics=_metrics(data, plan, usage),
    )


def structure_violations(data: ReconfigurationData, plan: ReconfigurationPlan) -> list[str]:
    """List what is wrong with the radios, the routes and the listed links, each on its own."""
    return [
        *radio_violations(data.mesh, plan.radios),
        *radio_limit_violations(data.mesh, plan.radios),
        *_route_violations(data, plan),
        *_link_violations(data, plan),
    ]


def _route_violations(data: ReconfigurationData, plan: ReconfigurationPlan) -> Iterator[str]:
    """Every flow with traffic needs a route, and every route must be an allowed one for a flow."""
    for target, mbps in data.demand.items():
        if mbps > 0 and target not in plan.routes:
            yield f"the flow to {target!r} has no route"
    for target, route in plan.routes.items():
        if target not in data.demand:
            yield f"the route to {target!r} has no flow"
            continue
        fault = data.route_fault(target, route)
        if fault is not None:
            yield f"the route to {target!r} {fault}"


def _link_violations(data: ReconfigurationData, plan: ReconfigurationPlan) -> Iterator[str]:
    """Every listed link must exist, be listed once, and have a channel that both its ends have."""
    unordered_ends = [tuple(sorted((link.source, link.target))) for link in plan.links]
    for repeated in duplicates(unordered_ends):
        yield f"the link {repeated!r} is given a channel twice"
    for link in plan.links:
        ends = (link.source, link.target)
        if ends not in data.mesh.arcs:
            yield f"{_describe_link(ends)} does not exist"
        elif any(link.channel not in plan.radios.get(end, ()) for end in ends):
            yield f"{_describe_link(ends)} lacks a radio on channel {link.channel!r} at one end"


def _usage_violations(data: ReconfigurationData, usage: Usage) -> Iterator[str]:
    """Every loaded link needs a channel, and every term must meet its limit."""
    for link in np.flatnonzero((usage.load > 0) & (usage.channel == NO_CHANNEL)):
        yield f"{_describe_link(data.mesh.links[link])} has traffic but no channel"
    for index in np.flatnonzero(~data.goal.within_limits(usage.terms)):
        limit = data.goal.limits[index]
        yield f"{TERMS[index]} is {usage.terms[index]:.8g}, above its limit of {limit:.5g}"


def _describe_link(ends: tuple[str, str]) -> str:
    return f"the link {ends[0]!r}–{ends[1]!r}"


def _metrics(
    data: ReconfigurationData, plan: ReconfigurationPlan, usage: Usage
) -> dict[str, float]:
    """Return the four terms without their weights, and the figures of overload and disturbance."""
    metrics: dict[str, float] = {
        term: round_significant(value) for term, value in zip(TERMS, usage.terms, strict=True)
    }
    retuned = retuned_channels(data, plan)
    disturbed_mbps = sum(data.demand[target] for target in usage.disturbed)
    metrics["overloaded_links"] = int(usage.overloaded.sum())
    metrics["radios_retuned"] = sum(len(channels) for channels in retuned.values())
    metrics["flows_moved"] = len(usage.moved)
    metrics["disturbed_mbps"] = round_significant(disturbed_mbps)
    return metrics
