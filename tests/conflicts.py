"""Links and their conflicts from the definition alone. It shares no code with optmesh."""

import itertools
import math

import networkx as nx


def links_of(instance):
    """Return (source, target, rate, reverse rate) for every link."""
    network = instance["network"]
    found = []
    for link in network["links"]:
        rate = link.get("rate_mbps", network.get("rate_mbps"))
        found.append((link["source"], link["target"], rate, link.get("reverse_rate_mbps", rate)))
    return found


def cables_of(instance):
    return {index for index, link in enumerate(instance["network"]["links"]) if link.get("wired")}


def conflicts_of(instance):
    """Return the pairs of link numbers that conflict."""
    nodes = {node["id"]: node for node in instance["network"]["nodes"]}
    links, rule = links_of(instance), instance["problem"]["interference"]
    wired = cables_of(instance)
    wireless = nx.Graph([link[:2] for index, link in enumerate(links) if index not in wired])
    hops = dict(nx.all_pairs_shortest_path_length(wireless))

    def near(a, b):
        if "hops" in rule:
            return hops[a].get(b, math.inf) <= rule["hops"]
        return math.dist(*[(nodes[r]["x"], nodes[r]["y"]) for r in (a, b)]) <= rule["range_m"]

    return {
        (i, j)
        for (i, link), (j, other) in itertools.product(enumerate(links), repeat=2)
        if not {i, j} & wired and any(near(a, b) for a in link[:2] for b in other[:2])
    }
