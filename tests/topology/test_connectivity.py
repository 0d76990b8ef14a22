"""The test for K-connectivity and the search for disjoint paths agree with networkx."""

import itertools

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import optmesh
from optmesh.heuristics.topology.paths import disjoint_paths, new_path_search
from optmesh.network.connectivity import find_small_cut
from optmesh.problems.topology.data import data_of
from tests.topology.cases import instance_document

SEEDS = st.integers(0, 10**6)


@settings(max_examples=300)
@given(seed=SEEDS, routers=st.integers(5, 16), density=st.floats(0.15, 0.7), k=st.integers(1, 4))
def test_a_small_cut_is_found_exactly_where_there_is_one(seed, routers, density, k):
    graph = nx.gnp_random_graph(routers, density, seed)
    cut = find_small_cut([list(graph[router]) for router in graph], k)
    assert (cut is None) == (nx.node_connectivity(graph) >= k)
    if cut is not None:
        other_side = set(graph) - cut.routers - cut.side
        assert len(cut.routers) < k
        assert cut.side
        assert other_side
        assert not any(graph.has_edge(*pair) for pair in itertools.product(cut.side, other_side))


@settings(max_examples=100)
@given(seed=SEEDS)
def test_as_many_disjoint_paths_are_found_as_exist(seed):
    graph = nx.gnm_random_graph(16, 30, seed)
    # The routers are a few metres apart, so every link is usable, but the lengths differ.
    positions = {router: (router, router**2 % 7) for router in graph}
    document = instance_document(positions, [(0, 1)], links=graph.edges)
    signals = data_of(optmesh.Instance(**document)).signals
    search = new_path_search(signals, np.ones(len(graph.edges), dtype=bool))
    _, receivers = signals.arcs.T

    for source, target in itertools.combinations(range(6), 2):
        arc_paths = disjoint_paths(search, source, target, k=99)
        paths = [(source, *receivers[arcs]) for arcs in arc_paths]
        inner_routers = [router for path in paths for router in path[1:-1]]
        assert len(paths) == nx.node_connectivity(graph, source, target)
        assert len(set(paths)) == len(paths)
        assert len(set(inner_routers)) == len(inner_routers)
        for path in paths:
            assert nx.is_simple_path(graph, path)
            assert path[-1] == target
