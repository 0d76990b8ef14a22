"""The reconfiguration problem solved from its definition alone, by listing every plan.

This shares no code with optmesh, so the tests can use its values as independent optima. Instances
are plain dicts in the format of an instance file.
"""

import itertools
import math
import random
from collections import Counter

import networkx as nx

from tests.conflicts import conflicts_of, links_of

TERMS = ["max_utilization", "contention", "channel_switching", "rerouting"]


def allowed_routes(instance, target):
    """List the simple paths to a target from a gateway, through no other, within the stretch."""
    graph = nx.Graph([link[:2] for link in links_of(instance)])
    gateways = [node["id"] for node in instance["network"]["nodes"] if node.get("gateway")]
    routes = [
        route
        for gateway in gateways
        for route in nx.all_simple_paths(graph, gateway, target)
        if set(route[1:]).isdisjoint(gateways)
    ]
    fewest_hops = min(len(route) - 1 for route in routes)
    max_hops = math.floor(instance["problem"]["max_stretch"] * fewest_hops)
    return [route for route in routes if len(route) - 1 <= max_hops]


def all_terms(instance):
    """Yield the four terms of every plan: of each choice of routes, with each of channels."""
    network = _Network(instance)
    flows = instance["problem"]["flows"]
    choices_by_flow = [allowed_routes(instance, flow["target"]) for flow in flows]
    for routes in itertools.product(*choices_by_flow):
        load = network.loads(flows, routes)
        rerouting = _rerouting(instance["problem"], routes)
        for channels in itertools.product(instance["network"]["channels"], repeat=len(load)):
            channel = dict(zip(load, channels, strict=True))
            if network.has_enough_radios(channel):
                yield (*network.link_terms(load, channel), rerouting)


class _Network:
    """The links of an instance by number. ``load`` and ``channel`` are dicts by loaded link."""

    def __init__(self, instance):
        links = links_of(instance)
        self.ends = [link[:2] for link in links]
        self.rate = [link[2] for link in links]
        self.link_between = {frozenset(ends): link for link, ends in enumerate(self.ends)}
        self.conflicts = conflicts_of(instance)
        self.radios = {node["id"]: node["radios"] for node in instance["network"]["nodes"]}
        self.previous = instance["problem"].get("previous")

    def loads(self, flows, routes):
        load = Counter()
        for flow, route in zip(flows, routes, strict=True):
            if flow["mbps"] > 0:
                for ends in itertools.pairwise(route):
                    load[self.link_between[frozenset(ends)]] += flow["mbps"]
        return load

    def has_enough_radios(self, channel):
        tuned = {(router, channel[link]) for link in channel for router in self.ends[link]}
        radios_used = Counter(router for router, _ in tuned)
        return all(used <= self.radios[router] for router, used in radios_used.items())

    def needs_switch(self, link, channel):
        if self.previous is None:
            return False
        old_radios = self.previous["radios"]
        return any(channel not in old_radios.get(router, []) for router in self.ends[link])

    def link_terms(self, load, channel):
        """Return the highest utilisation, the contention and the channel switching."""
        if not load:
            return 0, 0, 0
        utilization = {}
        for link in load:
            conflicting_load = sum(
                load[other]
                for other in load
                if channel[other] == channel[link] and (link, other) in self.conflicts
            )
            utilization[link] = conflicting_load / self.rate[link]
        total_load = sum(load.values())
        weighted_utilization = sum(load[link] * utilization[link] for link in load)
        switched_load = sum(load[link] for link in load if self.needs_switch(link, channel[link]))
        return (
            max(utilization.values()),
            weighted_utilization / total_load,
            switched_load / total_load,
        )


def _rerouting(problem, routes):
    """Return the share of the previous relays that the routes leave out, weighted by rate."""
    if "previous" not in problem:
        return 0
    left_out = 0
    relayed = 0
    for flow, route in zip(problem["flows"], routes, strict=True):
        old_relays = problem["previous"]["routes"].get(flow["target"], [])[1:-1]
        missing_relays = [relay for relay in old_relays if relay not in route]
        left_out += flow["mbps"] * len(missing_relays)
        relayed += flow["mbps"] * len(old_relays)
    return left_out / relayed if relayed else 0


def random_instance(seed, routers=None, flows=3, channels=None):
    """Draw an instance. With the default sizes, it is small enough to list all of its plans."""
    rng = random.Random(seed)
    if routers is None:
        routers = rng.randint(4, 6)
    if channels is None:
        channels = rng.randint(1, 3) if routers < 6 else 2
    ids = [f"r{index}" for index in range(routers)]
    gateways = rng.sample(ids, rng.choice([1, 1, 2]))
    network = {
        "nodes": [_random_node(rng, router, gateways) for router in ids],
        "links": _random_links(rng, ids),
        "channels": [36, 40, 44, 48][:channels],
    }
    targets = rng.sample(ids, flows)
    problem = {
        "kind": "reconfiguration",
        "interference": rng.choice([{"hops": 0}, {"hops": 1}, {"range_m": 200}]),
        "max_stretch": rng.choice([1, 1.5, 2, 9]),
        "flows": [
            {"target": target, "mbps": rng.choice([0, 0.05, 0.4, 1, 1, 1.7, 3])}
            for target in targets
        ],
        "weights": {term: rng.choice([0, 0.1, 1, 1, 3 * rng.random()]) for term in TERMS},
    }
    if rng.random() < 0.75:
        problem["previous"] = {
            "routes": _random_previous_routes(rng, network, gateways, targets),
            "radios": _random_previous_radios(rng, ids, network["channels"]),
        }
    return {"network": network, "problem": problem}


def _random_node(rng, router, gateways):
    return {
        "id": router,
        "x": rng.randrange(500),
        "y": rng.randrange(500),
        "radios": rng.choice([1, 2, 2, 3]),
        "gateway": router in gateways,
    }


def _random_links(rng, ids):
    """Link each router to one of the two before it, which connects all, and add random links."""
    pairs = set()
    for router in range(1, len(ids)):
        pairs.add((rng.randrange(max(0, router - 2), router), router))
    for _ in range(len(ids) // 2 + 1):
        pairs.add(tuple(sorted(rng.sample(range(len(ids)), 2))))
    return [
        {"source": ids[a], "target": ids[b], "rate_mbps": rng.choice([2, 11, 11, 11, 54])}
        for a, b in sorted(pairs)
    ]


def _random_previous_routes(rng, network, gateways, targets):
    """Draw routes of which some are missing, some too long, and some pass a router that is gone."""
    with_long_routes = {"network": network, "problem": {"max_stretch": 3}}
    routes = {}
    for target in targets:
        if rng.random() < 0.9:
            routes[target] = rng.choice(allowed_routes(with_long_routes, target))
    if rng.random() < 0.2:
        target = targets[0]
        if target == gateways[0]:
            routes[target] = ["gone", target]
        else:
            routes[target] = [gateways[0], "gone", target]
    return routes


def _random_previous_radios(rng, ids, channels):
    """Draw channels that may include the unknown channel 1, and may leave out the first router."""
    first = rng.randint(0, 1)
    return {router: rng.sample([*channels, 1], rng.randint(1, 2)) for router in ids[first:]}
