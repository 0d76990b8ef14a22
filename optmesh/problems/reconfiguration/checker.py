"""The solver-free checker of reconfiguration plans. docs/reconfiguration.md has the same rules."""

from collections.abc import Iterator

import numpy as np

from optmesh.problems.instance import Instance
from optmesh.problems.radios import radio_limit_violations, radio_violations
from optmesh.problems.reconfiguration.data import ReconfigurationData, data_of
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.problems.reconfiguration.usage import Usage
from optmesh.problems.verdict import Verdict, duplicates, round_significant


def check_reconfiguration(instance: Instance, plan: ReconfigurationPlan) -> Verdict:
    """Apply every rule of the problem to a plan, and work out its objective."""
    data = data_of(instance)
    violations = [
        *radio_violations(data.mesh, plan.radios),
        *radio_limit_violations(data.mesh, plan.radios),
        *_routes(data, plan),
        *_links(data, plan),
    ]
    if violations:
        return Verdict(tuple(violations))
    usage = Usage(data, plan)
    if violations := list(_use(data, usage)):
        return Verdict(tuple(violations))
    metrics: dict[str, float] = {
        **{
            str(term): round_significant(value)
            for term, value in zip(TERMS, usage.terms, strict=True)
        },
        "overloaded_links": int(usage.overloaded.sum()),
        "radios_retuned": sum(map(len, retuned(data, plan).values())),
        "flows_moved": len(usage.moved),
        "disturbed_mbps": round_significant(sum(data.demand[target] for target in usage.disturbed)),
    }
    return Verdict((), round_significant(float(data.goal.weights @ usage.terms)), metrics)


def retuned(data: ReconfigurationData, plan: ReconfigurationPlan) -> dict[str, list[int | str]]:
    """By router: the channels that it did not have."""
    old = plan.radios if data.old_radios is None else data.old_radios
    return {r: [c for c in own if c not in old.get(r, ())] for r, own in plan.radios.items()}


def _routes(data: ReconfigurationData, plan: ReconfigurationPlan) -> Iterator[str]:
    for target, mbps in data.demand.items():
        if mbps and target not in plan.routes:
            yield f"the flow to {target!r} has no route"
    for target, route in plan.routes.items():
        faults = data.route_faults(target, route) if target in data.demand else ["has no flow"]
        yield from (f"the route to {target!r} {fault}" for fault in faults)


def _links(data: ReconfigurationData, plan: ReconfigurationPlan) -> Iterator[str]:
    for ends in duplicates(tuple(sorted((link.source, link.target))) for link in plan.links):
        yield f"the link {ends!r} is given a channel twice"
    for link in plan.links:
        name, ends = f"the link {link.source!r}–{link.target!r}", (link.source, link.target)
        if ends not in data.mesh.arcs:
            yield f"{name} does not exist"
        elif any(link.channel not in plan.radios.get(end, ()) for end in ends):
            yield f"{name} lacks a radio on channel {link.channel!r} at one end"


def _use(data: ReconfigurationData, usage: Usage) -> Iterator[str]:
    for link in np.flatnonzero((usage.load > 0) & (usage.channel < 0)):
        yield "the link {!r}–{!r} has traffic but no channel".format(*data.mesh.links[link])
    for at in np.flatnonzero(~data.goal.allows(usage.terms)):
        yield f"{TERMS[at]} is {usage.terms[at]:.8g}, above its limit of {data.goal.limits[at]:.5g}"
