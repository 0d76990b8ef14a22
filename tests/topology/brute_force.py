"""The topology problem, solved from its definition alone. This shares no code with optmesh.

It tries every channel assignment, and solves an LP over all link sets for each one. Instances are
dicts with the keys of an instance file.
"""

import itertools
import random

import networkx as nx
from scipy.optimize import linprog
from scipy.sparse import dok_array

from tests import listing


def link_graph(network):
    """Return the graph of the links that are within range and can carry some rate."""
    thresholds = listing.table_of(network)
    easiest_rate = min(thresholds, key=thresholds.get)
    graph = nx.Graph()
    graph.add_nodes_from(node["id"] for node in network["nodes"])
    for first, second in itertools.combinations(graph, 2):
        if listing.distance(network, first, second) > network["range_m"]:
            continue
        if listing.least_powers(network, [(first, second, easiest_rate)]) is not None:
            graph.add_edge(first, second)
    return graph


def is_k_connected(network, radios, k):
    """Return whether the links whose ends share a channel form a k-connected graph."""
    graph = link_graph(network)
    for first, second in list(graph.edges):
        if set(radios[first]).isdisjoint(radios[second]):
            graph.remove_edge(first, second)
    return nx.node_connectivity(graph) >= k


def best_throughput(instance, link_sets, radios, routes=None):
    """Return the best throughput on given channels, in Mb/s. ``routes`` fixes each demand's path.

    The LP minimises the frame time. Its variables are the frame time, the seconds of each link set
    on each channel, and the megabits of each demand on each arc. Its rows are:

    * for each channel, the seconds of its link sets minus the frame time <= 0;
    * for each arc, its megabits minus what the link sets carry on it <= 0;
    * for each demand and router, the net outflow <= what the router should send. These limits sum
      to 0 for each demand, so the rows hold with equality.
    """
    demands = instance["problem"]["demands"]
    channels = instance["network"]["channels"]
    routers = list(radios)
    arcs = list(itertools.permutations(routers, 2))
    periods = [
        (channel, link_set)
        for channel in channels
        for link_set in link_sets
        if _routers_have_channel(link_set, radios, channel)
    ]
    flows = []
    for demand in range(len(demands)):
        allowed_arcs = arcs if routes is None else itertools.pairwise(routes[demand])
        flows += [(demand, sender, receiver) for sender, receiver in allowed_arcs]

    row_keys = [*channels, *arcs, *itertools.product(range(len(demands)), routers)]
    row = {key: index for index, key in enumerate(row_keys)}
    frame_column = 0
    column_count = 1 + len(periods) + len(flows)
    matrix = dok_array((len(row), column_count))
    for column, (channel, link_set) in enumerate(periods, start=1):
        matrix[row[channel], column] = 1
        matrix[row[channel], frame_column] = -1
        for sender, receiver, rate in link_set:
            matrix[row[sender, receiver], column] = -rate
    for column, (demand, sender, receiver) in enumerate(flows, start=1 + len(periods)):
        matrix[row[sender, receiver], column] = 1
        matrix[row[demand, sender], column] = 1
        matrix[row[demand, receiver], column] = -1

    limits = [0.0] * len(row)
    for index, demand in enumerate(demands):
        limits[row[index, demand["source"]]] = 8 * demand["megabytes"]
        limits[row[index, demand["target"]]] = -8 * demand["megabytes"]
    costs = [0] * column_count
    costs[frame_column] = 1
    frame_seconds = linprog(costs, A_ub=matrix.tocsr(), b_ub=limits).fun
    return 8 * sum(demand["megabytes"] for demand in demands) / frame_seconds


def _routers_have_channel(link_set, radios, channel):
    return all(
        channel in radios[sender] and channel in radios[receiver]
        for sender, receiver, _ in link_set
    )


def optimum(instance):
    """Return the optimal throughput, or None if no channels make the network K-connected."""
    network = instance["network"]
    link_sets = listing.link_sets(network)
    throughputs = [
        best_throughput(instance, link_sets, radios)
        for radios in _distinct_assignments(network)
        if is_k_connected(network, radios, instance["problem"]["connectivity"])
    ]
    return max(throughputs, default=None)


def _distinct_assignments(network):
    """Return the channel assignments, with one of any that differ only in the channels' labels.

    One more channel never makes a plan worse, so every router uses all its radios.
    """
    channels = network["channels"]
    routers = [node["id"] for node in network["nodes"]]
    choices = [
        itertools.combinations(channels, min(node["radios"], len(channels)))
        for node in network["nodes"]
    ]
    assignments = {}
    for choice in itertools.product(*choices):
        radios = dict(zip(routers, choice, strict=True))
        routers_by_channel = [
            tuple(router for router in routers if channel in radios[router]) for channel in channels
        ]
        assignments[tuple(sorted(routers_by_channel))] = radios
    return list(assignments.values())


def random_instance(seed, routers, channels=3):
    """Return a random instance with 1 to 3 radios per router, 2 to 5 demands and K from 1 to 3."""
    network = listing.random_network(seed, routers)
    rng = random.Random(-seed)
    network["channels"] = list(range(1, channels + 1))
    network["range_m"] *= 1.2
    for node in network["nodes"]:
        node["radios"] = rng.choice([1, 1, 2, 2, 3])
    pairs = [rng.sample(network["nodes"], 2) for _ in range(rng.randint(2, 5))]
    demands = [
        {"source": source["id"], "target": target["id"], "megabytes": rng.choice([0.5, 15, 22, 30])}
        for source, target in pairs
    ]
    problem = {"kind": "topology", "connectivity": rng.choice([1, 2, 2, 3]), "demands": demands}
    return {"network": network, "problem": problem}
