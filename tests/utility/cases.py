"""Utility instances for tests, and a reference optimum that follows the problem's definition."""

import math
import random

import numpy as np
from scipy.optimize import linprog

from tests import listing

# The statuses of scipy's linprog.
LP_OPTIMAL = 0
LP_INFEASIBLE = 2


def line(positions, sources, channels=1, gateways=("g",), **problem):
    """Return an instance, as a dict, whose routers stand on a line.

    ``positions`` gives each router's x in metres. The radio is the paper's, and links reach 150 m.
    Ids are single letters, so ``sources`` and ``gateways`` may be strings, such as "ab".
    """
    nodes = [
        {"id": router, "x": x, "y": 0, "radios": channels, "gateway": router in gateways}
        for router, x in positions.items()
    ]
    radio = {
        "max_power_dbm": 20,
        "noise_dbm": -90,
        "path_loss_exponent": 3,
        "reference_distance_m": 10,
    }
    flows = [{"source": source} for source in sources]
    return {
        "network": {"nodes": nodes, "range_m": 150, "channels": [36, 40, 44], "radio": radio},
        "problem": {"kind": "utility", "flows": flows, **problem},
    }


def random_instance(seed, routers):
    """Return a random instance as a dict. Now and then, a gateway is the source of a flow."""
    network = listing.random_network(seed, routers)
    rng = random.Random(-seed)
    radios = rng.choice([1, 1, 2])
    for node in network["nodes"]:
        node["radios"] = radios + rng.choice([0, 0, 1])
    for node in rng.sample(network["nodes"], rng.choice([1, 2, 2])):
        node["gateway"] = True
    candidates = [node for node in network["nodes"] if rng.random() < 0.1 or "gateway" not in node]
    flows = [{"source": node["id"]} for node in rng.choices(candidates, k=rng.randint(1, 5))]
    max_source_mbps = rng.choice([188.16, 188.16, 14, 3])
    return {
        "network": network,
        "problem": {"kind": "utility", "flows": flows, "max_source_mbps": max_source_mbps},
    }


def net_inflow(router, transmissions):
    """Return the Mb/s that a router receives in a link set, less those that it sends."""
    inflow = 0
    for sender, receiver, rate in transmissions:
        if receiver == router:
            inflow += rate
        if sender == router:
            inflow -= rate
    return inflow


def optimum(instance, largest_set=math.inf):
    """Return the optimum over all link sets of at most ``largest_set`` transmissions.

    The LP has three blocks of variables: a rate per flow, an estimate of each rate's logarithm,
    and a share of the time per link set. Tangents are added until the estimates are accurate.
    """
    network = instance["network"]
    problem = instance["problem"]
    link_sets = [members for members in listing.link_sets(network) if len(members) <= largest_set]
    sources = [flow["source"] for flow in problem["flows"]]
    flow_count = len(sources)
    rate_columns = np.arange(flow_count)
    log_columns = flow_count + rate_columns
    share_columns = 2 * flow_count + np.arange(len(link_sets))
    column_count = 2 * flow_count + len(link_sets)
    rows = []
    limits = []

    def add_row(columns, coefficients, limit):
        """Add the constraint that the sum of coefficient times variable is at most the limit."""
        row = np.zeros(column_count)
        row[columns] = coefficients
        rows.append(row)
        limits.append(limit)

    fewest_radios = min(node["radios"] for node in network["nodes"])
    add_row(share_columns, 1, min(len(network["channels"]), fewest_radios))
    for node in network["nodes"]:
        own_flows = [flow for flow, source in enumerate(sources) if source == node["id"]]
        add_row(own_flows, 1, problem["max_source_mbps"])
        if not node.get("gateway"):
            # A router sends at least what it receives, plus its own flows. Every part of a link
            # set is listed too, so each transmission may be taken as fully used.
            inflows = [net_inflow(node["id"], members) for members in link_sets]
            add_row([*own_flows, *share_columns], [1] * len(own_flows) + inflows, 0)

    cost = np.zeros(column_count)
    cost[log_columns] = -1
    bounds = [(1e-4, None)] * flow_count + [(None, 20)] * flow_count + [(0, None)] * len(link_sets)
    while True:
        answer = linprog(cost, np.array(rows), limits, bounds=bounds)
        if answer.status != LP_OPTIMAL:
            assert answer.status == LP_INFEASIBLE, answer.message
            return 0.0  # Some flow cannot get a positive rate.
        rates = answer.x[rate_columns]
        overestimate = -answer.fun - np.log(rates).sum()
        if overestimate < 2e-6 * flow_count:
            return math.exp(np.log(rates).mean())
        for flow, rate in enumerate(rates):
            add_row([rate_columns[flow], log_columns[flow]], [-1 / rate, 1], math.log(rate) - 1)
