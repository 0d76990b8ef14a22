"""Utility instances for tests, and their optimum from the definition alone."""

import math
import random

import numpy as np
from scipy.optimize import linprog

from tests import listing


def line(places, sources, channels=1, gateways=("g",), **problem):
    """Routers at these x, in metres, with the paper's radio and links of up to 150 m."""
    radio = {"max_power_dbm": 20, "noise_dbm": -90, "path_loss_exponent": 3}
    nodes = [
        {"id": router, "x": x, "y": 0, "radios": channels, "gateway": router in gateways}
        for router, x in places.items()
    ]
    return {
        "network": {
            "nodes": nodes,
            "range_m": 150,
            "channels": [36, 40, 44],
            "radio": radio | {"reference_distance_m": 10},
        },
        "problem": {"kind": "utility", "flows": [{"source": s} for s in sources], **problem},
    }


def random_instance(seed, routers):
    network, rng = listing.random_network(seed, routers), random.Random(-seed)
    radios = rng.choice([1, 1, 2])
    for node in network["nodes"]:
        node["radios"] = radios + rng.choice([0, 0, 1])
    for node in rng.sample(network["nodes"], rng.choice([1, 2, 2])):
        node["gateway"] = True
    hosts = [n for n in network["nodes"] if rng.random() < 0.1 or "gateway" not in n]
    flows = [{"source": node["id"]} for node in rng.choices(hosts, k=rng.randint(1, 5))]
    limit = rng.choice([188.16, 188.16, 14, 3])
    return {
        "network": network,
        "problem": {"kind": "utility", "flows": flows, "max_source_mbps": limit},
    }


def optimum(instance, largest_set=math.inf):
    """Over all link sets, with a rate per flow and the logarithms by cutting planes."""
    network, problem = instance["network"], instance["problem"]
    sets = [one for one in listing.link_sets(network) if len(one) <= largest_set]
    sources = [flow["source"] for flow in problem["flows"]]
    flows, size = len(sources), 2 * len(sources) + len(sets)
    channels = min(len(network["channels"]), *(node["radios"] for node in network["nodes"]))
    # Every part of a set is listed too, so each transmission may be taken as fully used.
    rows, limits = [[0] * 2 * flows + [1] * len(sets)], [channels]
    for node in network["nodes"]:
        own = [source == node["id"] for source in sources] + [0] * flows
        rows, limits = [*rows, own + [0] * len(sets)], [*limits, problem["max_source_mbps"]]
        if not node.get("gateway"):
            net = [sum(r * ((b == node["id"]) - (a == node["id"])) for a, b, r in s) for s in sets]
            rows, limits = [*rows, own + net], [*limits, 0]
    cost = [0] * flows + [-1] * flows + [0] * len(sets)
    bounds = [(1e-4, None)] * flows + [(None, 20)] * flows + [(0, None)] * len(sets)
    while (answer := linprog(cost, np.array(rows, float), limits, bounds=bounds)).status == 0:
        rates = answer.x[:flows]
        if -answer.fun - np.log(rates).sum() < 2e-6 * flows:
            return math.exp(np.log(rates).mean())
        for flow, rate in enumerate(rates):
            rows.append(np.zeros(size))
            rows[-1][[flow, flows + flow]] = -1 / rate, 1
            limits.append(math.log(rate) - 1)
    assert answer.status == 2, answer.message
    return 0.0
