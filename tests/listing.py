"""A reference for link sets that follows their definition and lists them all.

It shares no code with optmesh. A network is a dict in the file format, and a transmission is a
triple of the sender's id, the receiver's id and the rate in Mb/s.
"""

import itertools
import math
import random

import numpy as np

# The SINR in dB that each 802.11a rate in Mb/s needs, from Table II of the JGRP paper.
TABLE = {6: 6.02, 9: 7.78, 12: 9.03, 18: 10.79, 24: 17.04, 36: 18.8, 48: 24.05, 54: 24.56}
# A shorter table keeps the listing small. Its rate 9 is useless, as 12 needs a lower SINR.
SHORT_TABLE = {6: 3, 9: 12, 12: 9.03, 54: 19}


def from_decibels(decibels):
    return 10 ** (decibels / 10)


def position(network, router):
    for node in network["nodes"]:
        if node["id"] == router:
            return node["x"], node["y"]
    raise KeyError(router)


def distance(network, first, second):
    """Return the metres between two routers."""
    return math.dist(position(network, first), position(network, second))


def gain(network, sender, receiver):
    """Return the share of a sender's power that arrives at a receiver."""
    radio = network["radio"]
    metres = distance(network, sender, receiver)
    if metres > radio.get("interference_range_m", math.inf):
        return 0.0
    return (max(metres, 1) / radio["reference_distance_m"]) ** -radio["path_loss_exponent"]


def table_of(network):
    """Return the SINR in dB that each of the network's rates needs."""
    rates = network["radio"].get("rates")
    if not rates:
        return TABLE
    return {entry["rate_mbps"]: entry["sinr_db"] for entry in rates}


def least_powers(network, transmissions):
    """Return the powers in mW that put every SINR at its threshold, or None if none are allowed.

    This solves equations 11 and 12 of the JGRP paper. It does not test for shared routers.
    """
    radio = network["radio"]
    table = table_of(network)
    system = np.empty((len(transmissions), len(transmissions)))
    for row, (_, receiver, rate) in enumerate(transmissions):
        for column, (sender, _, _) in enumerate(transmissions):
            if row == column:
                system[row, column] = gain(network, sender, receiver) / from_decibels(table[rate])
            else:
                system[row, column] = -gain(network, sender, receiver)
    diagonal = system.diagonal()
    if not diagonal.all():
        return None
    # Gains differ by many orders of magnitude, so each row is divided by its diagonal entry.
    noise = from_decibels(radio["noise_dbm"])
    powers = np.linalg.solve(system / diagonal[:, None], noise / diagonal)
    allowed = (powers > 0) & (powers <= from_decibels(radio["max_power_dbm"]))
    return powers if allowed.all() else None


def routers_of(transmissions):
    """Return the set of routers that send or receive."""
    return {router for sender, receiver, _ in transmissions for router in (sender, receiver)}


def link_sets(network):
    """Return every feasible link set, each as a tuple of transmissions."""
    ids = [node["id"] for node in network["nodes"]]
    arcs = [
        (sender, receiver)
        for sender, receiver in itertools.permutations(ids, 2)
        if distance(network, sender, receiver) <= network["range_m"]
    ]

    def extensions(chosen, first_arc):
        """Yield the feasible sets that add arcs from the index first_arc on to a chosen set."""
        busy = routers_of(chosen)
        for index in range(first_arc, len(arcs)):
            sender, receiver = arcs[index]
            if sender in busy or receiver in busy:
                continue
            for rate in table_of(network):
                larger = (*chosen, (sender, receiver, rate))
                if least_powers(network, larger) is not None:
                    yield larger
                    yield from extensions(larger, index + 1)

    return list(extensions((), 0))


def random_network(seed, routers):
    """Return a random network that may have any of the features that the code treats specially.

    A small square is limited by interference, and a large one by noise. Some networks have two
    routers at one position, an interference range, or their own table of rates.
    """
    rng = random.Random(seed)
    side = rng.choice([300, 300, 3000, 15_000])
    positions = [(rng.randrange(side), rng.randrange(side)) for _ in range(routers)]
    if rng.random() < 0.2:
        positions[1] = positions[0]
    radio = {"max_power_dbm": 20, "noise_dbm": -90, "reference_distance_m": 10}
    exponents = [3, 3, 4] if side < 10_000 else [3]
    radio["path_loss_exponent"] = rng.choice(exponents)
    if rng.random() < 0.3:
        radio["interference_range_m"] = 0.6 * side
    if routers > 5 or rng.random() < 0.3:
        radio["rates"] = [{"rate_mbps": rate, "sinr_db": db} for rate, db in SHORT_TABLE.items()]
    return {
        "nodes": [{"id": f"r{index}", "x": x, "y": y} for index, (x, y) in enumerate(positions)],
        "range_m": side * rng.choice([0.55, 0.7, 1.5]),
        "channels": [36, 40, 44],
        "radio": radio,
    }
