"""A utility instance as arrays, for the checker, the models and the methods."""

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
    """The arrays of a utility instance. They are shared, so do not change them.

    Routers and flows are numbered in the order of the instance. A *relay* is a router that is no
    gateway but can reach one. A *sender* is a relay that is the source of at least one flow. Only
    the senders' flows compete for airtime: a flow that starts at a gateway needs none, and a flow
    that can reach no gateway gets no rate.

    Attributes
    ----------
    signals
        The arcs (directed links), rates and gains of the network.
    mesh
        The routers' ids, numbers and positions.
    channels
        The channels that a schedule can use. Every router needs a radio for each of them.
    max_source_mbps
        The most that the flows of one router may send together.
    is_gateway, is_relay
        By router, whether it is a gateway, and whether it is a relay.
    sources
        By flow, the router at which it starts.
    flow_counts
        By router, the number of flows that start there.
    senders
        The numbers of the senders, in rising order. Arrays "by sender" follow this order.
    airtime_per_mbps
        By router, the least share of a channel's time that it takes to bring 1 Mb/s to a gateway,
        if one link sends at a time. It is 0 at a gateway, and infinite where there is no path.
    next_hop
        By relay's router number, the next router on that path of least airtime.
    """

    def __init__(self, instance: Instance) -> None:
        problem = problem_of(instance, UtilityProblem)
        network = instance.network
        self.signals = sinr_model_of(network)
        self.mesh = self.signals.mesh
        fewest_radios = min(node.radios for node in network.nodes)
        self.channels = network.channels[:fewest_radios]
        self.max_source_mbps = problem.max_source_mbps
        self.is_gateway: Bools = np.array([node.gateway for node in network.nodes])
        self.sources: Ints = np.array(
            [self.mesh.router_number[flow.source] for flow in problem.flows], np.int32
        )
        self.flow_counts = np.bincount(self.sources, minlength=len(network.nodes))

        # A link has the same rate both ways. So a router's predecessor on the shortest path from
        # the gateways is also its next hop towards them.
        tails, heads = self.signals.arcs.T
        graph = csr_array((1 / self.signals.top_rate, (tails, heads)), self.signals.snr.shape)
        distances, predecessors, _ = dijkstra(
            graph, indices=np.flatnonzero(self.is_gateway), min_only=True, return_predecessors=True
        )
        self.airtime_per_mbps: Floats = distances
        self.next_hop: Ints = predecessors
        self.is_relay: Bools = np.isfinite(self.airtime_per_mbps) & ~self.is_gateway
        self.senders: Ints = np.flatnonzero(self.is_relay & (self.flow_counts > 0)).astype(np.int32)

    def next_hop_arcs(self) -> dict[int, int]:
        """Return, for each relay, the first arc of its path of least airtime to a gateway."""
        relays = np.flatnonzero(self.is_relay).tolist()
        return {router: self.signals.arc_number[router, self.next_hop[router]] for router in relays}

    def arc_prices(self, potentials: Floats) -> Floats:
        """Return each arc's price per Mb/s: the fall in potential along it, or 0 if that rises."""
        tails, heads = self.signals.arcs.T
        return np.asarray(potentials[tails] - potentials[heads]).clip(min=0)

    def fair_sender_rates(self, cost_per_mbps: Floats, budget_per_channel: float) -> Floats:
        """Return the Mb/s by sender that maximise the objective under a single budget.

        The budget is ``sum(cost_per_mbps[v] * rate[v] for senders v) <= channels *
        budget_per_channel``, where the costs are given by router. A sum of logarithms is then
        largest if every flow spends the same amount, except for the flows whose router reaches
        ``max_source_mbps`` for less. So the senders are served in rising order of what that limit
        costs them per flow, and each may spend its flows' equal part of what is left.
        """
        flow_counts = self.flow_counts[self.senders]
        cost_at_limit = cost_per_mbps[self.senders] * self.max_source_mbps
        budget_left = budget_per_channel * len(self.channels)
        flows_left = int(flow_counts.sum())
        rates = np.full(len(self.senders), self.max_source_mbps)
        for sender in np.argsort(cost_at_limit / flow_counts, kind="stable"):
            equal_part = budget_left * flow_counts[sender] / flows_left
            spent = min(cost_at_limit[sender], equal_part)
            if spent < cost_at_limit[sender]:
                rates[sender] *= spent / cost_at_limit[sender]
            budget_left -= spent
            flows_left -= flow_counts[sender]
        return rates

    def flow_rates(self, sender_rates: Floats) -> Floats:
        """Convert Mb/s by sender to Mb/s by flow.

        The flows of a router share its rate equally. A gateway sends ``max_source_mbps``, and a
        router that can reach no gateway sends nothing.
        """
        router_rates = np.where(self.is_gateway, self.max_source_mbps, 0.0)
        router_rates[self.senders] = sender_rates
        rates: Floats = router_rates[self.sources] / self.flow_counts[self.sources]
        return rates


@lru_cache(maxsize=4)
def data_of(instance: Instance) -> UtilityData:
    """Return the arrays of an instance. They are cached, so all callers share them."""
    return UtilityData(instance)


def geometric_mean(rates: Floats) -> float:
    """Return the geometric mean of some rates, which is 0 if any of them is 0."""
    if not rates.all():
        return 0.0
    return float(np.exp(np.log(rates).mean()))


def remarks(instance: Instance) -> list[str]:
    """Return notes on what is unusual about an instance that can be solved all the same."""
    data = data_of(instance)
    is_source = data.flow_counts > 0
    notes = []

    cut_off = is_source & np.isinf(data.airtime_per_mbps)
    if cut_off.any():
        notes.append(
            f"no gateway can be reached from {_name_sources(data, cut_off)}, so the objective is 0 "
            "under any plan; add links or a gateway, or leave those flows out"
        )
    at_gateway = is_source & data.is_gateway
    if at_gateway.any():
        notes.append(
            f"only max_source_mbps limits the flows of {_name_sources(data, at_gateway)}, because "
            "a flow that starts at a gateway needs no airtime"
        )
    notes += data.signals.remarks
    if len(data.channels) < len(instance.network.channels):
        usable = format_count(len(data.channels), "channel")
        notes.append(
            f"the router with the fewest radios allows {usable}, so a plan cannot use all "
            f"{len(instance.network.channels)}"
        )
    return notes


def _name_sources(data: UtilityData, selected: Bools) -> str:
    """Count and name the selected routers, as in "2 sources (a, b)"."""
    names = [data.mesh.ids[router] for router in np.flatnonzero(selected)]
    return f"{format_count(len(names), 'source')} ({join_names(names)})"
