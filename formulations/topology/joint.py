"""The exact model of the topology problem: channels, K-connectivity, routing and scheduling.

Rates and powers are in its link sets. The frame lasts 1, and every demand is delivered at its
share of the throughput.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Ints
from optmesh.base.clock import Clock
from optmesh.formulations.builder import SKIP, Model, ModelBuilder
from optmesh.formulations.channel_order import RANKING_ROUTERS, order_channels
from optmesh.formulations.linksets.pool import LinkSet
from optmesh.problems.topology.data import TopologyData


def joint_model(data: TopologyData, sets: Sequence[LinkSet], clock: Clock | None = None) -> Model:
    """Exact if `sets` has every useful link set."""
    build, signals, ids = ModelBuilder("topology", clock), data.signals, data.mesh.ids
    model, top = build.model, float(signals.top_rate.max())
    radios = dict(zip(ids, data.radios.tolist(), strict=True))
    serving: dict[Any, dict[int, float]] = defaultdict(dict)
    busy: dict[str, list[int]] = defaultdict(list)
    for number, members in enumerate(sets):
        for arc, level in members:
            serving[signals.names[arc]][number] = float(signals.rates[level])
            for router in signals.names[arc]:
                busy[router].append(number)
    due: dict[tuple[str, str], float] = defaultdict(float)
    for source, target, megabits in zip(data.sources, data.targets, data.megabits, strict=True):
        due[ids[source], ids[source]] += float(megabits / data.megabits.sum())
        due[ids[source], ids[target]] -= float(megabits / data.megabits.sum())
    model.routers = pyo.Set(initialize=ids)
    model.channels = pyo.Set(initialize=data.channels)
    model.arcs = pyo.Set(initialize=signals.names, dimen=2)
    model.sources = pyo.Set(initialize=list(dict.fromkeys(ids[s] for s in data.sources)))
    model.link_sets = pyo.Set(initialize=range(len(sets)))
    model.tuned = pyo.Var(model.routers, model.channels, within=pyo.Binary)
    model.share = pyo.Var(model.link_sets, model.channels, bounds=(0, 1), doc="Of the frame")
    model.flow = pyo.Var(model.sources, model.arcs, bounds=lambda _, s, a, b: (0, top * radios[a]))
    most = min(top * radios[source] / due[source, source] for source in model.sources)
    model.throughput = pyo.Var(bounds=(0, most), doc="Mb/s")
    model.objective = pyo.Objective(expr=model.throughput, sense=pyo.maximize)
    peers = _peers(model)

    @build.constraint(model.routers)
    def radio_limit(m: Model, router: str) -> Any:
        """A router tunes all its radios. One more never harms."""
        return sum(m.tuned[router, :]) == radios[router]

    @build.constraint(model.channels)
    def frame(m: Model, channel: Any) -> Any:
        """A channel's link sets follow each other within the frame."""
        return sum(m.share[number, channel] for number in m.link_sets) <= 1

    @build.constraint(model.routers, model.channels)
    def radio_time(m: Model, router: str, channel: Any) -> Any:
        """A router takes part on a channel only if it has it."""
        return sum(m.share[number, channel] for number in busy[router]) <= m.tuned[router, channel]

    @build.constraint(model.sources, model.routers)
    def conservation(m: Model, source: str, router: str) -> Any:
        """The demands of one source are one flow."""
        sent = sum(m.flow[source, router, p] - m.flow[source, p, router] for p in peers[router])
        return sent == due[source, router] * m.throughput

    @build.constraint(model.arcs)
    def capacity(m: Model, *arc: str) -> Any:
        """An arc carries its rate in each link set, for that set's time."""
        carried = sum(r * m.share[at, c] for at, r in serving[arc].items() for c in m.channels)
        return sum(m.flow[source, *arc] for source in m.sources) <= carried

    _require_connectivity(build, data)
    order_channels(build, [ids[router] for router in leading_routers(data)])
    return model


def _peers(model: Model) -> dict[str, list[str]]:
    peers = defaultdict(list)
    for sender, receiver in model.arcs:
        peers[sender].append(receiver)
    return peers


def _require_connectivity(build: ModelBuilder, data: TopologyData) -> None:
    """Even's test as flows: with the routers in order, K paths that share no other router lead
    from each of the first K to each earlier one, and from each later one to any earlier ones.

    Only routers that may lack a common channel with a neighbour make these rows matter.
    """
    model, ids, k, peers = build.model, data.mesh.ids, data.connectivity, _peers(build.model)
    if 2 * data.radios.min() > len(data.channels):
        return
    tests = [(ids[a], {ids[b]}) for a in range(k) for b in range(a)]
    tests += [(ids[a], set(ids[:a])) for a in range(k, len(ids))]
    model.links = pyo.Set(initialize=data.signals.names[::2], dimen=2)
    model.tests = pyo.Set(initialize=range(len(tests)))
    model.shared = pyo.Var(model.links, model.channels, bounds=(0, 1), doc="Both ends have it")
    model.probe = pyo.Var(model.tests, model.arcs, bounds=(0, 1), doc="The paths of a test")

    @build.constraint(model.links, model.channels, (0, 1))
    def both_tuned(m: Model, a: str, b: str, channel: Any, end: int) -> Any:
        """A link is on a channel that both its ends have."""
        return m.shared[a, b, channel] <= m.tuned[(a, b)[end], channel]

    @build.constraint(model.tests, model.links)
    def probe_link(m: Model, test: int, a: str, b: str) -> Any:
        """Paths use the links that are on some channel."""
        return m.probe[test, a, b] + m.probe[test, b, a] <= sum(
            m.shared[a, b, c] for c in m.channels
        )

    @build.constraint(model.tests, model.routers)
    def probe_flow(m: Model, test: int, router: str) -> Any:
        """K paths leave the start, and end at goals."""
        start, goals = tests[test]
        kept = sum(m.probe[test, p, router] - m.probe[test, router, p] for p in peers[router])
        return kept >= 0 if router in goals else kept == -k * (router == start)

    @build.constraint(model.tests, model.routers)
    def probe_once(m: Model, test: int, router: str) -> Any:
        """One path at most enters a router, unless it is the only goal."""
        entering = sum(m.probe[test, peer, router] for peer in peers[router])
        return SKIP if tests[test][1] == {router} else entering <= 1


def leading_routers(data: TopologyData) -> Ints:
    """Those with the most traffic of their own."""
    own = np.bincount([*data.sources, *data.targets], np.tile(data.megabits, 2), data.shape[0])
    return np.argsort(-own, kind="stable")[:RANKING_ROUTERS].astype(np.int32)
