"""The topology problem from its definition alone. It shares no code with optmesh."""

import itertools
import random

import networkx as nx
from scipy.optimize import linprog
from scipy.sparse import dok_array

from tests import listing


def link_graph(network):
    """The links that can carry some rate."""
    graph, slowest = nx.Graph(), min(listing.table_of(network), key=listing.table_of(network).get)
    graph.add_nodes_from(node["id"] for node in network["nodes"])
    for a, b in itertools.combinations(graph, 2):
        near = listing.distance(network, a, b) <= network["range_m"]
        if near and listing.least_powers(network, [(a, b, slowest)]) is not None:
            graph.add_edge(a, b)
    return graph


def is_connected(network, radios, k):
    graph = link_graph(network)
    graph.remove_edges_from([(a, b) for a, b in graph.edges if not {*radios[a]} & {*radios[b]}])
    return nx.node_connectivity(graph) >= k


def throughput(instance, sets, radios, routes=None):
    """The best for given channels, by the shortest frame. `routes` fixes each demand's path."""
    demands, ids = instance["problem"]["demands"], list(radios)
    arcs = list(itertools.permutations(ids, 2))
    uses = [
        (channel, one)
        for channel in instance["network"]["channels"]
        for one in sets
        if all(channel in radios[router] for a, b, _ in one for router in (a, b))
    ]
    flows = [(d, arc) for d in range(len(demands)) for arc in arcs]
    if routes:
        flows = [(d, arc) for d, route in enumerate(routes) for arc in itertools.pairwise(route)]
    rows = [*instance["network"]["channels"], *arcs, *itertools.product(range(len(demands)), ids)]
    row = {key: at for at, key in enumerate(rows)}
    matrix, limits = dok_array((len(rows), 1 + len(uses) + len(flows))), [0.0] * len(rows)
    for column, (channel, one) in enumerate(uses, 1):
        matrix[row[channel], column], matrix[row[channel], 0] = 1, -1
        for a, b, rate in one:
            matrix[row[a, b], column] = -rate
    for column, (d, (a, b)) in enumerate(flows, 1 + len(uses)):
        matrix[row[a, b], column], matrix[row[d, a], column], matrix[row[d, b], column] = 1, 1, -1
    for d, demand in enumerate(demands):
        limits[row[d, demand["source"]]] = 8 * demand["megabytes"]
        limits[row[d, demand["target"]]] = -8 * demand["megabytes"]
    frame = linprog([1] + [0] * (matrix.shape[1] - 1), matrix.tocsr(), limits).fun
    return 8 * sum(demand["megabytes"] for demand in demands) / frame


def optimum(instance):
    """None if no channels make it K-connected. One more channel never harms, so all are full."""
    network, sets = instance["network"], listing.link_sets(instance["network"])
    channels, ids = network["channels"], [node["id"] for node in network["nodes"]]
    choices = [
        itertools.combinations(channels, min(n["radios"], len(channels))) for n in network["nodes"]
    ]
    shapes = {
        tuple(sorted(tuple(c in own for own in choice) for c in channels)): choice
        for choice in itertools.product(*choices)
    }
    assignments = [dict(zip(ids, choice, strict=True)) for choice in shapes.values()]
    k = instance["problem"]["connectivity"]
    allowed = [radios for radios in assignments if is_connected(network, radios, k)]
    return max((throughput(instance, sets, radios) for radios in allowed), default=None)


def random_instance(seed, routers, channels=3):
    network, rng = listing.random_network(seed, routers), random.Random(-seed)
    network["channels"] = list(range(1, channels + 1))
    network["range_m"] *= 1.2
    for node in network["nodes"]:
        node["radios"] = rng.choice([1, 1, 2, 2, 3])
    pairs = [rng.sample(network["nodes"], 2) for _ in range(rng.randint(2, 5))]
    demands = [
        {"source": a["id"], "target": b["id"], "megabytes": rng.choice([0.5, 15, 22, 30])}
        for a, b in pairs
    ]
    problem = {"kind": "topology", "connectivity": rng.choice([1, 2, 2, 3]), "demands": demands}
    return {"network": network, "problem": problem}
