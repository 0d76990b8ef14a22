"""From a configuration to a plan."""

import math

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.core.run import NoPlanError, Run
from optmesh.problems.reconfiguration.data import Configuration, ReconfigurationData
from optmesh.problems.reconfiguration.plan import LinkChannel, ReconfigurationPlan
from optmesh.problems.reconfiguration.problem import TERMS
from optmesh.problems.reconfiguration.usage import Usage, air_terms


def plan_of(data: ReconfigurationData, chosen: Configuration) -> ReconfigurationPlan:
    """A radio that is not needed stays where it was, and a flow without traffic keeps its route."""
    mesh, loaded = data.mesh, np.flatnonzero(chosen.channels >= 0)
    needed = np.zeros(data.had.shape, dtype=bool)
    needed[mesh.ends[loaded], chosen.channels[loaded, None]] = True
    idle = data.had & ~needed & (data.old_radios is not None)
    tuned = needed | (idle & (idle.cumsum(axis=1) <= (data.radios - needed.sum(axis=1))[:, None]))
    moving, routes = dict(zip(data.targets, chosen.routes, strict=True)), {}
    for target in (mesh.number[name] for name in data.demand):
        if math.isfinite(data.distance[target]):
            route = moving.get(target) or data.old_route(target) or data.shortest_route(target)
            routes[mesh.ids[target]] = tuple(mesh.ids[router] for router in route)
    return ReconfigurationPlan(
        radios={
            router: tuple(data.channels[channel] for channel in np.flatnonzero(own))
            for router, own in zip(mesh.ids, tuned, strict=True)
        },
        routes=routes,
        links=tuple(
            LinkChannel(source=mesh.links[k][0], target=mesh.links[k][1], channel=data.channels[c])
            for k, c in zip(loaded, chosen.channels[loaded], strict=True)
        ),
    )


def terms_of(data: ReconfigurationData, chosen: Configuration) -> Floats:
    """The checker's four terms, without the time that a plan takes to make."""
    loads, ids = data.loads(chosen.routes), data.mesh.ids
    routes = {ids[route[-1]]: [ids[at] for at in route] for route in chosen.routes}
    moves = (data.rerouting(target, routes.get(target, ())) for target in data.demand)
    return np.append(air_terms(data, loads, chosen.channels)[2], sum(moves))


def finish(data: ReconfigurationData, plan: ReconfigurationPlan, run: Run) -> None:
    """Offer the plan of a method that knows nothing of limits, or end without one."""
    terms = Usage(data, plan).terms
    if broken := [TERMS[at] for at in np.flatnonzero(~data.goal.allows(terms))]:
        value = terms[TERMS.index(broken[0])]
        raise NoPlanError(
            f"this method does not aim at limits, and its plan has {broken[0]} {value:.5g}, "
            "which is above; use auto or exact"
        )
    run.offer(plan)
