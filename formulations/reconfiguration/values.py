"""The translation between a configuration and the values of a model's variables."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from optmesh.formulations.builder import Model
from optmesh.problems.reconfiguration.data import NO_CHANNEL, Configuration, ReconfigurationData


def write_configuration(
    model: Model, data: ReconfigurationData, configuration: Configuration
) -> None:
    """Set ``takes``, ``assigned``, ``tuned``, ``traffic`` and ``carries`` to a configuration.

    The other variables follow from these, and are left for the solver to complete.
    """
    for takes in model.takes.values():
        takes.set_value(0)
    for route in configuration.routes:
        routers = data.ids_of(route)
        flow = routers[-1]
        for sender, receiver in pairwise(routers):
            model.takes[flow, sender, receiver].set_value(1)

    loads = data.loads(configuration.routes)
    for tuned in model.tuned.values():
        tuned.set_value(0)
    for (a, b, channel), assigned in model.assigned.items():
        link = data.link_between(a, b)
        if configuration.channels[link] == data.channels.index(channel):
            assigned.set_value(1)
            model.tuned[a, channel].set_value(1)
            model.tuned[b, channel].set_value(1)
            load = loads[link]
        else:
            assigned.set_value(0)
            load = 0.0
        # Rounding may put a load just above its upper bound, which Pyomo would warn about.
        model.traffic[a, b, channel].set_value(load, skip_validation=True)

    for (flow, a, b, channel), carries in model.carries.items():
        if model.assigned[a, b, channel].value == 1:
            carries.set_value(pyo.value(model.crosses[flow, a, b]))
        else:
            carries.set_value(0)


def read_configuration(model: Model, data: ReconfigurationData) -> Configuration:
    """Return the routes and channels of a solved model. Its binary values may be slightly off."""
    predecessor = {}
    for (flow, sender, receiver), takes in model.takes.items():
        if takes.value > 0.5:
            predecessor[flow, receiver] = sender

    routes = []
    for flow in model.flows:
        backwards = [flow]  # A flow is named after its target.
        while (flow, backwards[-1]) in predecessor:
            backwards.append(predecessor.pop((flow, backwards[-1])))
        routes.append(tuple(data.mesh.router_number[router] for router in reversed(backwards)))

    channels = np.full(data.link_count, NO_CHANNEL, dtype=np.int32)
    for (a, b, channel), assigned in model.assigned.items():
        if assigned.value > 0.5:
            channels[data.link_between(a, b)] = data.channels.index(channel)
    return Configuration(routes=routes, channels=channels)
