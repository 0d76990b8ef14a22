"""What a reconfiguration plan asks of the network. The checker and the tables read this."""

from itertools import pairwise

import numpy as np

from optmesh.arrays import Flags, Floats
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
        by_channel = self.load[:, None] * (self.channel[:, None] == np.arange(len(data.channels)))
        around = (data.conflicts @ by_channel)[links, self.channel]
        self.utilization: Floats = np.where(self.load > 0, around / data.rates, 0.0)
        self.overloaded: Flags = self.utilization > 1 + TOLERANCE
        self.switched: Flags = data.switches[links, self.channel] & (self.load > 0)
        total = self.load.sum() or 1.0
        self.terms: Floats = np.array(
            [
                self.utilization.max(initial=0.0),
                self.load @ self.utilization / total,
                self.load @ self.switched / total,
                sum(data.rerouting(target, route) for target, route in plan.routes.items()),
            ]
        )
        # The flows that lose their route, or cross a link that has to switch.
        self.moved = [t for t, new in plan.routes.items() if data.old_routes.get(t, new) != new]
        self.disturbed = [
            target
            for target, route in plan.routes.items()
            if data.old_routes.get(target, route) != route
            or any(self.switched[arcs[arc][0]] for arc in pairwise(route))
        ]
