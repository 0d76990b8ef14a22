"""Link sets from their definition alone, by listing them all. It shares no code with optmesh."""

import itertools
import math
import random

import numpy as np

TABLE = {6: 6.02, 9: 7.78, 12: 9.03, 18: 10.79, 24: 17.04, 36: 18.8, 48: 24.05, 54: 24.56}


def distance(network, a, b):
    return math.dist(*((n["x"], n["y"]) for r in (a, b) for n in network["nodes"] if n["id"] == r))


def gain(network, a, b):
    radio, metres = network["radio"], distance(network, a, b)
    if metres > radio.get("interference_range_m", math.inf):
        return 0.0
    return (max(metres, 1) / radio["reference_distance_m"]) ** -radio["path_loss_exponent"]


def table_of(network):
    rates = network["radio"].get("rates")
    return {entry["rate_mbps"]: entry["sinr_db"] for entry in rates} if rates else TABLE


def least_powers(network, sending):
    """In mW, for triples of sender, receiver and rate; None if there are none."""
    radio, table = network["radio"], table_of(network)
    system = -np.array([[gain(network, s[0], r[1]) for s in sending] for r in sending])
    for at, (_, _, rate) in enumerate(sending):
        system[at, at] /= -(10 ** (table[rate] / 10))
    own = system.diagonal()
    if not own.all():
        return None
    powers = np.linalg.solve(system / own[:, None], 10 ** (radio["noise_dbm"] / 10) / own)
    return (
        powers if ((powers > 0) & (powers <= 10 ** (radio["max_power_dbm"] / 10))).all() else None
    )


def link_sets(network):
    """Every feasible set, as a tuple of triples."""
    ids = [node["id"] for node in network["nodes"]]
    arcs = [
        p for p in itertools.permutations(ids, 2) if distance(network, *p) <= network["range_m"]
    ]

    def extended(chosen, first):
        busy = {router for one in chosen for router in one[:2]}
        for at in range(first, len(arcs)):
            for rate in table_of(network) if busy.isdisjoint(arcs[at]) else ():
                if least_powers(network, larger := (*chosen, (*arcs[at], rate))) is not None:
                    yield larger
                    yield from extended(larger, at + 1)

    return list(extended((), 0))


def random_network(seed, routers):
    """Limited by interference or by noise, with or without a range, some routers at one place."""
    rng = random.Random(seed)
    side = rng.choice([300, 300, 3000, 15_000])
    places = [(rng.randrange(side), rng.randrange(side)) for _ in range(routers)]
    if rng.random() < 0.2:
        places[1] = places[0]
    radio = {"max_power_dbm": 20, "noise_dbm": -90, "reference_distance_m": 10}
    radio["path_loss_exponent"] = rng.choice([3, 3, 4] if side < 10_000 else [3])
    if rng.random() < 0.3:
        radio["interference_range_m"] = 0.6 * side
    if routers > 5 or rng.random() < 0.3:
        rates = [(6, 3), (9, 12), (12, 9.03), (54, 19)]
        radio["rates"] = [{"rate_mbps": rate, "sinr_db": db} for rate, db in rates]
    return {
        "nodes": [{"id": f"r{at}", "x": x, "y": y} for at, (x, y) in enumerate(places)],
        "range_m": side * rng.choice([0.55, 0.7, 1.5]),
        "channels": [36, 40, 44],
        "radio": radio,
    }
