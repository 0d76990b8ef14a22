"""The capacity problem from its definition alone. It shares no code with optmesh.

Instances are plain dicts in the file format. Every assignment is tried, each with an LP that has
a variable per way, direction and channel of every link that exists.
"""

import itertools
import random

from scipy.optimize import linprog

from tests.conflicts import cables_of, conflicts_of, links_of

WAYS = ("up", "down")


def routing_value(instance, radios, gateways, conflicts=None):
    """The best objective for given channels and gateways, or None."""
    problem, links = instance["problem"], links_of(instance)
    conflicts = conflicts or conflicts_of(instance)
    fair = problem.get("objective") == "fair"
    live = [(i, c) for i, link in enumerate(links) for c in radios[link[0]] if c in radios[link[1]]]
    wired = cables_of(instance)
    live = [(i, c) for i, c in live if i not in wired] + [(i, None) for i in wired]
    bounds = {"share": (0, 1)}
    bounds |= {(way, i, c, back): (0, None) for way in WAYS for i, c in live for back in (0, 1)}
    equal, at_most, gain = [], [], {"share": 1} if fair else {}
    for node in instance["network"]["nodes"]:
        router, setting = node["id"], problem | node
        limit = setting["gateway_mbps"]
        for way in WAYS:
            starts_here = (way == "up") != (router in gateways)
            row = {(way, router): -1 if starts_here else 1}
            for (i, c), back in itertools.product(live, (0, 1)):
                row[way, i, c, back] = (links[i][back] == router) - (links[i][1 - back] == router)
            equal.append(row)
            if router in gateways:
                bounds[way, router] = (0, limit[way] if isinstance(limit, dict) else None)
                continue
            bounds[way, router] = tuple(setting[f"{way}link_mbps"])
            if fair:
                at_most.append(({"share": bounds[way, router][1], (way, router): -1}, 0))
            else:
                gain[way, router] = 1
        if router in gateways and not isinstance(limit, dict):
            at_most.append(({(way, router): 1 for way in WAYS}, limit))
    for i, back in itertools.product(wired, (0, 1)):
        at_most.append(({(way, i, None, back): 1 for way in WAYS}, links[i][2 + back]))
    for i, channel in live:
        rivals = [j for j, c in live if c == channel and (i, j) in conflicts]
        terms = itertools.product(WAYS, rivals, (0, 1))
        at_most.append(({(w, j, channel, b): 1 / links[j][2 + b] for w, j, b in terms}, 1))

    def dense(row):
        return [row.get(key, 0) for key in bounds]

    answer = linprog(
        [-value for value in dense(gain)],
        [dense(row) for row, _ in at_most] or None,
        [limit for _, limit in at_most] or None,
        [dense(row) for row in equal],
        [0] * len(equal),
        list(bounds.values()),
    )
    assert answer.status in (0, 2), answer.message
    return -answer.fun if answer.status == 0 else None


def assignments(instance):
    """Every choice of channels, up to their names, with every choice of gateways."""
    problem, nodes = instance["problem"], instance["network"]["nodes"]
    channels, total = instance["network"]["channels"], problem.get("total_radios")
    ids = [node["id"] for node in nodes]
    choices = [
        [
            subset
            for size in range(1, (len(channels) if total else node["radios"]) + 1)
            for subset in itertools.combinations(node.get("allowed_channels", channels), size)
            if set(node.get("fixed_channels", ())) <= set(subset)
        ]
        for node in nodes
    ]
    placements = [[node["id"] for node in nodes if node.get("gateway")]]
    if "place_gateways" in problem:
        placements = list(itertools.combinations(ids, problem["place_gateways"]))
    seen = set()
    for choice in itertools.product(*choices):
        shape = tuple(sorted(tuple(c in own for own in choice) for c in channels))
        if shape not in seen and (not total or sum(map(len, choice)) <= total):
            seen.add(shape)
            for gateways in placements:
                yield dict(zip(ids, choice, strict=True)), gateways


def optimum(instance):
    """The best objective, or None if the instance is infeasible."""
    conflicts = conflicts_of(instance)
    values = [routing_value(instance, *choice, conflicts) for choice in assignments(instance)]
    return max((value for value in values if value is not None), default=None)


def random_instance(seed, network_type, routers=None, channels=None):
    """An instance of type 1, 2 or 3, or 4 for placed gateways with radios per router."""
    rng = random.Random(f"{seed} {network_type}")
    routers = routers or rng.randint(3, 5)
    channels = channels or (rng.randint(1, 3) if routers < 5 else 2)
    uneven = rng.random() < 0.5

    def demand():
        lower = rng.choice([0, 0, 0, 0.2, 0.2, 1, 3])
        return [lower, lower + rng.choice([0, 2, 10, 10, 40])]

    def capacity():
        if uneven and rng.random() < 0.5:
            return {"up": rng.choice([2, 8, 50]), "down": rng.choice([5, 20, 50])}
        return rng.choice([8, 30, 100, 100])

    nodes = []
    for at in range(routers):
        node = {"id": f"r{at}", "x": rng.randrange(500), "y": rng.randrange(500)}
        for key, draw in ("uplink", demand), ("downlink", demand), ("gateway", capacity):
            if rng.random() < 0.2:
                node[f"{key}_mbps"] = draw()
        nodes.append(node | {"radios": rng.choice([1, 2, 2, 3])})
    pairs = {(rng.randrange(max(0, at - 2), at), at) for at in range(1, routers)}
    pairs |= {tuple(sorted(rng.sample(range(routers), 2))) for _ in range(routers // 2)}
    links = []
    for a, b in sorted(pairs)[rng.random() < 0.1 :]:
        link = {"source": f"r{a}", "target": f"r{b}", "rate_mbps": rng.choice([2, 6, 12, 24, 54])}
        links.append(link | ({"reverse_rate_mbps": rng.choice([3, 12, 36])} if uneven else {}))
    problem = {
        "kind": "capacity",
        "objective": rng.choice(["throughput", "fair"]),
        "interference": rng.choice([{"hops": 0}, {"hops": 1}, {"hops": 2}, {"range_m": 150}]),
        "uplink_mbps": demand(),
        "downlink_mbps": demand(),
        "gateway_mbps": capacity(),
    }
    if network_type in (2, 3):
        problem["total_radios"] = routers + rng.randint(0, routers)
    if network_type in (3, 4):
        problem["place_gateways"] = rng.randint(1, 2)
    else:
        for node in rng.sample(nodes, rng.randint(1, 2)):
            node["gateway"] = True
    network = {"nodes": nodes, "links": links, "channels": [36, 40, 44, 48][:channels]}
    return {"format_version": 1, "name": f"random-{seed}", "network": network, "problem": problem}


def with_hardware(instance, seed):
    """The instance with some cables, and some allowed and fixed channels."""
    rng, network = random.Random(seed), instance["network"]
    for link in network["links"]:
        if rng.random() < 0.25:
            link["wired"] = True
    for node in network["nodes"]:
        channels = rng.sample(network["channels"], rng.randint(1, len(network["channels"])))
        if rng.random() < 0.4:
            node["allowed_channels"] = channels
        if rng.random() < 0.3:
            node["fixed_channels"] = channels[: rng.randint(1, node["radios"])]
            if "total_radios" in instance["problem"]:
                instance["problem"]["total_radios"] += len(node["fixed_channels"]) - 1
    return instance
