"""A utility instance as arrays."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optmesh.base.arrays import Bools, Floats, Ints
from optmesh.base.errors import format_count, join_names
from optmesh.network.signals import sinr_model_of
from optmesh.problems.instance import Instance, problem_of
from optmesh.problems.utility.problem import UtilityProblem


class UtilityData:
    """Arrays over routers and flows. Do not change them."""

    def __init__(self, instance: Instance) -> None:
        problem, network = problem_of(instance, UtilityProblem), instance.network
        self.signals = sinr_model_of(network)
        self.mesh = self.signals.mesh
        self.channels = network.channels[: min(node.radios for node in network.nodes)]
        self.limit = problem.max_source_mbps
        self.gateways: Bools = np.array([node.gateway for node in network.nodes])
        self.sources: Ints = np.array([self.mesh.number[f.source] for f in problem.flows], np.int32)
        self.flows_at = np.bincount(self.sources, minlength=len(network.nodes))

        # The way to a gateway that takes the least airtime per Mb/s, and each router's next hop.
        arcs, shape = self.signals.arcs, self.signals.snr.shape
        graph = csr_array((1 / self.signals.top_rate, (arcs[:, 0], arcs[:, 1])), shape)
        starts = np.flatnonzero(self.gateways)
        found = dijkstra(graph, indices=starts, min_only=True, return_predecessors=True)
        self.airtime: Floats = found[0]
        self.next_hop: Ints = found[1]
        self.relays: Bools = np.isfinite(self.airtime) & ~self.gateways
        # The routers whose flows have to cross the air, and can.
        self.senders: Ints = np.flatnonzero(self.relays & (self.flows_at > 0)).astype(np.int32)

    def fairest(self, costs: Floats, budget: float) -> Floats:
        """What each sender sends at best, at a cost per Mb/s by router and a budget per channel.

        Every flow gets to spend the same, but for those that reach their limit for less.
        """
        flows, full = self.flows_at[self.senders], costs[self.senders] * self.limit
        left, waiting = budget * len(self.channels), int(flows.sum())
        sent = np.full(len(flows), self.limit)
        for at in np.argsort(full / flows, kind="stable"):
            spent = min(full[at], left * flows[at] / waiting)
            if spent < full[at]:
                sent[at] *= spent / full[at]
            left, waiting = left - spent, waiting - flows[at]
        return sent

    def flow_rates(self, sent: Floats) -> Floats:
        """From what each sender sends to a rate per flow. Flows of one router share equally."""
        totals = np.where(self.gateways, self.limit, 0.0)
        totals[self.senders] = sent
        rates: Floats = totals[self.sources] / self.flows_at[self.sources]
        return rates


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> UtilityData:
    """The arrays of an instance, shared by all who ask."""
    return UtilityData(instance)


def geometric_mean(rates: Floats) -> float:
    return float(np.exp(np.log(rates).mean())) if rates.all() else 0.0


def remarks(instance: Instance) -> list[str]:
    """What the user should know of an instance that is solved all the same."""
    data, notes = data_of(instance), []

    def sources(which: Bools) -> str:
        names = [data.mesh.ids[router] for router in np.flatnonzero(which & (data.flows_at > 0))]
        return f"{format_count(len(names), 'source')} ({join_names(names)})" if names else ""

    if lost := sources(np.isinf(data.airtime)):
        notes.append(
            f"no gateway can be reached from {lost}, so the objective is 0 under any plan; "
            "link them, add a gateway or leave their flows out"
        )
    if wired := sources(data.gateways):
        notes.append(f"only max_source_mbps limits the flows of {wired} at a gateway")
    notes += data.signals.remarks
    if len(data.channels) < len(instance.network.channels):
        notes.append(
            f"the router with the fewest radios allows {format_count(len(data.channels), 'channel')}"
        )
    return notes
