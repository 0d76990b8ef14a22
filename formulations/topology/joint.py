"""The exact MILP of the topology problem: channels, K-connectivity, routing and scheduling.

A link set is a set of arcs that can send at once on one channel, each at a given rate. The link
sets are an input of the model, so it needs no variables for rates or powers.

Time is scaled so that the frame lasts 1, and every demand is delivered at its fraction of the
throughput. Maximising the throughput then minimises the real frame time.

Maleki and Mirjalily give no exact model, so the constraints have no equation numbers.
``docs/topology.md`` states the same model.

Sets
----
routers, channels
    The routers' ids and the channels' labels.
arcs
    The links in each direction, as pairs of a sender and a receiver.
sources
    The routers at which a demand starts. All demands of one source form one flow.
link_sets
    The numbers of the link sets.

Variables
---------
tuned[v, k]
    1 if router v has a radio on channel k, and otherwise 0.
share[S, k]
    The fraction of the frame during which link set S sends on channel k.
flow[s, a, b]
    The traffic of source s from router a to router b, in Mb/s.
throughput
    The total demand divided by the frame time, in Mb/s. It is the objective.

``_add_connectivity`` describes the sets and variables that make the network K-connected.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.channel_order import RANKING_ROUTERS, order_channels
from optmesh.formulations.linksets.pool import LinkSet
from optmesh.network.fields import Channel
from optmesh.problems.topology.data import TopologyData


def joint_model(
    data: TopologyData,
    link_sets: Sequence[LinkSet],
    clock: Clock | None = None,
    *,
    use_all_radios: bool = True,
) -> Model:
    """Build the MILP. It is exact if ``link_sets`` holds every link set that is not dominated.

    One more channel never makes a plan worse, so ``use_all_radios`` loses no optimum, and it
    shortens the search. But a user's constraints may call for a radio to stay off.
    """
    build = ModelBuilder("topology", clock)
    _add_sets_and_variables(build.model, data, len(link_sets))
    _add_channel_constraints(build, data, link_sets, use_all_radios)
    _add_traffic_constraints(build, data, link_sets)
    # If every router has more than half of the channels, any two routers share one. The network
    # is then K-connected under every assignment.
    if not use_all_radios or 2 * data.radios.min() <= data.channel_count:
        _add_connectivity(build, data)
    order_channels(build, [data.mesh.ids[router] for router in leading_routers(data)])
    return build.model


def leading_routers(data: TopologyData) -> Ints:
    """Return the routers by which the interchangeable channels are sorted.

    These are the routers at which the most traffic starts or ends.
    """
    busiest_first = np.argsort(-data.endpoint_megabits, kind="stable")
    return busiest_first[:RANKING_ROUTERS].astype(np.int32)


def _add_sets_and_variables(model: Model, data: TopologyData, link_set_count: int) -> None:
    """Add the sets and variables that the module's docstring lists, and the objective."""
    source_ids = [data.mesh.ids[source] for source in data.sources]
    model.routers = pyo.Set(initialize=data.mesh.ids)
    model.channels = pyo.Set(initialize=data.channels)
    model.arcs = pyo.Set(initialize=data.signals.arc_ids, dimen=2)
    model.sources = pyo.Set(initialize=list(dict.fromkeys(source_ids)))
    model.link_sets = pyo.Set(initialize=range(link_set_count))

    # No router sends faster than with all its radios at the highest rate of any link.
    highest_rate = float(data.signals.top_rate.max())
    max_sent = {router: highest_rate * radios for router, radios in _radios_by_id(data).items()}
    supply = _supply_fractions(data)
    max_throughput = min(max_sent[source] / supply[source, source] for source in model.sources)

    def flow_bounds(m: Model, source: str, sender: str, receiver: str) -> tuple[float, float]:
        return 0, max_sent[sender]

    model.tuned = pyo.Var(
        model.routers,
        model.channels,
        within=pyo.Binary,
        doc="1 if the router has a radio on the channel",
    )
    model.share = pyo.Var(
        model.link_sets,
        model.channels,
        bounds=(0, 1),
        doc="The fraction of the frame during which the link set sends on the channel",
    )
    model.flow = pyo.Var(
        model.sources,
        model.arcs,
        bounds=flow_bounds,
        doc="The source's traffic on the arc, in Mb/s",
    )
    model.throughput = pyo.Var(
        bounds=(0, max_throughput), doc="The total demand divided by the frame time, in Mb/s"
    )
    model.objective = pyo.Objective(expr=model.throughput, sense=pyo.maximize)


def _add_channel_constraints(
    build: ModelBuilder, data: TopologyData, link_sets: Sequence[LinkSet], use_all_radios: bool
) -> None:
    """Add the constraints on the radios and on the time of each channel."""
    model = build.model
    radios = _radios_by_id(data)
    link_sets_at: dict[str, list[int]] = defaultdict(list)
    for number, link_set in enumerate(link_sets):
        for arc, _ in link_set:
            for router in data.signals.arc_ids[arc]:
                link_sets_at[router].append(number)

    @build.constraint(model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """A router has at most as many channels as radios.

        sum(tuned[v, k] for all channels k) <= radios[v]

        The method ``exact`` makes this an equality.
        """
        channels_used = sum(m.tuned[router, channel] for channel in m.channels)
        if use_all_radios:
            return channels_used == radios[router]
        return channels_used <= radios[router]

    @build.constraint(model.channels)
    def frame(m: Model, channel: Channel) -> Any:
        """The link sets of a channel send one after the other, within the frame.

        sum(share[S, k] for all link sets S) <= 1
        """
        return sum(m.share[link_set, channel] for link_set in m.link_sets) <= 1

    @build.constraint(model.routers, model.channels)
    def radio_time(m: Model, router: str, channel: Channel) -> Any:
        """A router sends or receives on a channel only if it has a radio on that channel.

        sum(share[S, k] for link sets S that contain v) <= tuned[v, k]
        """
        busy_time = sum(m.share[link_set, channel] for link_set in link_sets_at[router])
        return busy_time <= m.tuned[router, channel]


def _add_traffic_constraints(
    build: ModelBuilder, data: TopologyData, link_sets: Sequence[LinkSet]
) -> None:
    """Add the constraints that deliver the demands within the capacity of the schedule."""
    model = build.model
    neighbours = _neighbours_by_id(data)
    supply = _supply_fractions(data)
    # For each arc, its rate in Mb/s in each link set that contains it.
    rates: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for number, link_set in enumerate(link_sets):
        for arc, level in link_set:
            rates[data.signals.arc_ids[arc]][number] = float(data.signals.rates[level])

    @build.constraint(model.sources, model.routers)
    def conservation(m: Model, source: str, router: str) -> Any:
        """The flow of a source starts there, and ends at the targets of its demands.

        sum(flow[s, v, w] - flow[s, w, v] for neighbours w of v) == supply[s, v] * throughput

        supply[s, v] is the fraction of the total demand that source s sends if v is s. At any
        other router, it is minus the fraction that s sends to v.
        """
        net_outflow = sum(
            m.flow[source, router, neighbour] - m.flow[source, neighbour, router]
            for neighbour in neighbours[router]
        )
        return net_outflow == supply[source, router] * m.throughput

    @build.constraint(model.arcs)
    def capacity(m: Model, sender: str, receiver: str) -> Any:
        """An arc carries at most its rate in each link set, for the time of that link set.

        sum(flow[s, a, b] for all sources s)
            <= sum(rate[a, b, S] * share[S, k] for link sets S with the arc, for all channels k)
        """
        traffic = sum(m.flow[source, sender, receiver] for source in m.sources)
        scheduled_capacity = sum(
            rate * m.share[link_set, channel]
            for link_set, rate in rates[sender, receiver].items()
            for channel in m.channels
        )
        return traffic <= scheduled_capacity


class _PathTest(NamedTuple):
    """The requirement that K disjoint paths lead from one router to some goal routers."""

    start: str
    goals: set[str]


def _path_tests(data: TopologyData) -> list[_PathTest]:
    """Return the tests that a graph passes exactly if it is K-connected (Even's test).

    Each of the first K routers needs K disjoint paths to each router before it. Each later router
    needs K disjoint paths that end at any of the routers before it.
    """
    ids = data.mesh.ids
    tests = []
    for router in range(data.connectivity):
        for earlier in range(router):
            tests.append(_PathTest(start=ids[router], goals={ids[earlier]}))
    for router in range(data.connectivity, data.router_count):
        tests.append(_PathTest(start=ids[router], goals=set(ids[:router])))
    return tests


def _add_connectivity(build: ModelBuilder, data: TopologyData) -> None:
    """Require that the links whose ends share a channel form a K-connected graph.

    Each test of ``_path_tests`` becomes a flow of K units, in which one unit stands for one path.
    These flows only prove that the paths exist. They carry no traffic and take no time.

    The set ``links`` has the undirected links, and ``tests`` has the numbers of the tests. The
    variable ``shared[a, b, k]`` can be positive only if both a and b have channel k. The variable
    ``probe[t, a, b]`` is the flow of test t from a to b. Both lie between 0 and 1.
    """
    model = build.model
    neighbours = _neighbours_by_id(data)
    tests = _path_tests(data)
    forward_arcs = data.signals.arc_ids[::2]
    model.links = pyo.Set(initialize=forward_arcs, dimen=2)
    model.tests = pyo.Set(initialize=range(len(tests)))
    model.shared = pyo.Var(
        model.links,
        model.channels,
        bounds=(0, 1),
        doc="Positive only if both ends of the link have the channel",
    )
    model.probe = pyo.Var(
        model.tests, model.arcs, bounds=(0, 1), doc="The flow of a connectivity test on the arc"
    )

    @build.constraint(model.links, model.channels, (0, 1))
    def both_tuned(m: Model, first: str, second: str, channel: Channel, end: int) -> Any:
        """A link exists on a channel only if each of its ends has that channel.

        shared[a, b, k] <= tuned[v, k], where v is a for end 0 and b for end 1
        """
        router = first if end == 0 else second
        return m.shared[first, second, channel] <= m.tuned[router, channel]

    @build.constraint(model.tests, model.links)
    def probe_link(m: Model, test: int, first: str, second: str) -> Any:
        """The paths of a test use only links that exist on some channel.

        probe[t, a, b] + probe[t, b, a] <= sum(shared[a, b, k] for all channels k)
        """
        paths_on_link = m.probe[test, first, second] + m.probe[test, second, first]
        return paths_on_link <= sum(m.shared[first, second, channel] for channel in m.channels)

    @build.constraint(model.tests, model.routers)
    def probe_flow(m: Model, test: int, router: str) -> Any:
        """K paths leave the start of a test, and they can end only at its goals.

        sum(probe[t, w, v] - probe[t, v, w] for neighbours w of v)
            >= 0 if v is a goal, == -K if v is the start, and == 0 otherwise
        """
        net_inflow = sum(
            m.probe[test, neighbour, router] - m.probe[test, router, neighbour]
            for neighbour in neighbours[router]
        )
        if router in tests[test].goals:
            return net_inflow >= 0
        if router == tests[test].start:
            return net_inflow == -data.connectivity
        return net_inflow == 0

    @build.constraint(model.tests, model.routers)
    def probe_once(m: Model, test: int, router: str) -> Any:
        """At most one path of a test enters a router, so that the paths are disjoint.

        sum(probe[t, w, v] for neighbours w of v) <= 1

        A router that is the only goal of a test is exempt, because all K paths end there.
        """
        if tests[test].goals == {router}:
            return SKIP
        return sum(m.probe[test, neighbour, router] for neighbour in neighbours[router]) <= 1


def _supply_fractions(data: TopologyData) -> dict[tuple[str, str], float]:
    """Return, by source and router, the net outflow of the source's flow per unit of throughput."""
    ids = data.mesh.ids
    fractions = (data.megabits / data.megabits.sum()).tolist()
    supply: dict[tuple[str, str], float] = defaultdict(float)
    for source, target, fraction in zip(data.sources, data.targets, fractions, strict=True):
        supply[ids[source], ids[source]] += fraction
        supply[ids[source], ids[target]] -= fraction
    return supply


def _radios_by_id(data: TopologyData) -> dict[str, int]:
    return dict(zip(data.mesh.ids, data.radios.tolist(), strict=True))


def _neighbours_by_id(data: TopologyData) -> dict[str, list[str]]:
    neighbours = defaultdict(list)
    for sender, receiver in data.signals.arc_ids:
        neighbours[sender].append(receiver)
    return neighbours
