"""What a reconfiguration plan asks of the network. The checker and the tables read this."""

from itertools import pairwise

import numpy as np

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.problems.reconfiguration.data import ReconfigurationData
from optmesh.problems.reconfiguration.plan import ReconfigurationPlan
from optmesh.problems.verdict import TOLERANCE


class Usage:
    """The sums over a plan whose routes and links exist. Arrays are by link."""

    def __init__(self, data: ReconfigurationData, plan: ReconfigurationPlan) -> None:
        arcs, links = data.mesh.arcs, np.arange(len(data.rates))
        self.load, self.channel = np.zeros(len(links)), np.full(len(links), -1)
        for target, route in plan.routes.items():
            self.load[[arcs[arc][0] for arc in pairwise(route)]] += data.demand[target]
        for link in plan.links:
            self.channel[arcs[link.source, link.target][0]] = data.channels.index(link.channel)
        self.utilization, self.switched, terms = air_terms(data, self.load, self.channel)
        self.overloaded: Bools = self.utilization > 1 + TOLERANCE
        moves = (data.rerouting(target, route) for target, route in plan.routes.items())
        self.terms: Floats = np.append(terms, sum(moves))
        # The flows that lose their route, or cross a link that has to switch.
        self.moved = [t for t, new in plan.routes.items() if data.old_routes.get(t, new) != new]
        self.disturbed = [
            target
            for target, route in plan.routes.items()
            if data.old_routes.get(target, route) != route
            or any(self.switched[arcs[arc][0]] for arc in pairwise(route))
        ]


def air_terms(
    data: ReconfigurationData, load: Floats, channel: Ints
) -> tuple[Floats, Bools, Floats]:
    """By link its utilisation and whether it switches; and the first three terms."""
    links, total = np.arange(len(load)), load.sum() or 1.0
    by_channel = load[:, None] * (channel[:, None] == np.arange(len(data.channels)))
    utilization = np.where(
        load > 0, (data.conflicts @ by_channel)[links, channel] / data.rates, 0.0
    )
    switched = data.switches[links, channel] & (load > 0)
    terms = utilization.max(initial=0.0), load @ utilization / total, load @ switched / total
    return utilization, switched, np.array(terms)
