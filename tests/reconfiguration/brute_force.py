"""The reconfiguration problem from its definition alone. It shares no code with optmesh."""

import itertools
import math
import random
from collections import Counter

import networkx as nx

from tests.conflicts import conflicts_of, links_of

TERMS = ["max_utilization", "contention", "channel_switching", "rerouting"]


def allowed_routes(instance, target):
    graph = nx.Graph([link[:2] for link in links_of(instance)])
    gateways = [node["id"] for node in instance["network"]["nodes"] if node.get("gateway")]
    routes = [
        route
        for gateway in gateways
        for route in nx.all_simple_paths(graph, gateway, target)
        if not set(route[1:]) & set(gateways)
    ]
    most = math.floor(instance["problem"]["max_stretch"] * (min(map(len, routes)) - 1))
    return [route for route in routes if len(route) - 1 <= most]


def all_terms(instance):
    """The four terms of every plan."""
    problem, links, conflicts = instance["problem"], links_of(instance), conflicts_of(instance)
    number = {frozenset(link[:2]): at for at, link in enumerate(links)}
    radios = {node["id"]: node["radios"] for node in instance["network"]["nodes"]}
    previous, flows = problem.get("previous"), problem["flows"]
    for routes in itertools.product(*(allowed_routes(instance, flow["target"]) for flow in flows)):
        load, left_out, relayed = Counter(), 0, 0
        for flow, route in zip(flows, routes, strict=True):
            for ends in itertools.pairwise(route if flow["mbps"] else []):
                load[number[frozenset(ends)]] += flow["mbps"]
            relays = previous["routes"].get(flow["target"], [])[1:-1] if previous else []
            left_out += flow["mbps"] * sum(relay not in route for relay in relays)
            relayed += flow["mbps"] * len(relays)
        total = sum(load.values()) or 1
        for choice in itertools.product(instance["network"]["channels"], repeat=len(load)):
            channel = dict(zip(load, choice, strict=True))
            tuned = {(end, c) for k, c in channel.items() for end in links[k][:2]}
            if any(count > radios[r] for r, count in Counter(r for r, _ in tuned).items()):
                continue
            use = {
                k: sum(load[j] for j in load if channel[j] == c and (k, j) in conflicts)
                / links[k][2]
                for k, c in channel.items()
            }
            switched = sum(
                load[k]
                for k, c in channel.items()
                if previous and any(c not in previous["radios"].get(r, []) for r in links[k][:2])
            )
            felt = sum(load[k] * use[k] for k in load)
            yield (
                max(use.values(), default=0),
                felt / total,
                switched / total,
                left_out / (relayed or 1),
            )


def random_instance(seed, routers=None, flows=None, channels=None):
    rng = random.Random(seed)
    routers = routers or rng.randint(4, 6)
    channels = [36, 40, 44, 48][: channels or (rng.randint(1, 3) if routers < 6 else 2)]
    ids = [f"r{at}" for at in range(routers)]
    gateways = rng.sample(ids, rng.choice([1, 1, 2]))
    nodes = [
        {
            "id": r,
            "x": rng.randrange(500),
            "y": rng.randrange(500),
            "radios": rng.choice([1, 2, 2, 3]),
        }
        | {"gateway": r in gateways}
        for r in ids
    ]
    pairs = {(rng.randrange(max(0, at - 2), at), at) for at in range(1, routers)}
    pairs |= {tuple(sorted(rng.sample(range(routers), 2))) for _ in range(routers // 2 + 1)}
    links = [
        {"source": ids[a], "target": ids[b], "rate_mbps": rng.choice([2, 11, 11, 11, 54])}
        for a, b in sorted(pairs)
    ]
    targets = rng.sample(ids, flows or 3)
    problem = {
        "kind": "reconfiguration",
        "interference": rng.choice([{"hops": 0}, {"hops": 1}, {"range_m": 200}]),
        "max_stretch": rng.choice([1, 1.5, 2, 9]),
        "flows": [{"target": t, "mbps": rng.choice([0, 0.05, 0.4, 1, 1, 1.7, 3])} for t in targets],
        "weights": {term: rng.choice([0, 0.1, 1, 1, 3 * rng.random()]) for term in TERMS},
    }
    instance = {
        "network": {"nodes": nodes, "links": links, "channels": channels},
        "problem": problem,
    }
    if rng.random() < 0.75:
        loose = instance | {"problem": {"max_stretch": 3}}
        routes = {t: rng.choice(allowed_routes(loose, t)) for t in targets if rng.random() < 0.9}
        if rng.random() < 0.2:
            routes[targets[0]] = [gateways[0], "gone", targets[0]][
                -3 + (targets[0] == gateways[0]) :
            ]
        radios = {
            r: rng.sample([*channels, 1], rng.randint(1, 2)) for r in ids[rng.randint(0, 1) :]
        }
        problem["previous"] = {"routes": routes, "radios": radios}
    return instance
