"""Instances from code, tables, graphs and generators."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import optmesh
from optmesh.instances.catalogue import bundled_files
from optmesh.instances.recipes import bundled_instances
from optmesh.network.mesh import mesh_of
from tests.support import CASES, chain

CHAIN = optmesh.Instance(**chain())
COMMON = {"channels": [36, 40], "rate_mbps": 12, "radios": 2, "name": "chain"}


def test_in_code():
    network = optmesh.Network(
        nodes=[
            optmesh.Node(id=router, x=200 * at, y=0, radios=2, gateway=at == 0)
            for at, router in enumerate("gab")
        ],
        links=[optmesh.Link(source="g", target="a"), optmesh.Link(source="a", target="b")],
        channels=[36, 40],
        rate_mbps=12,
    )
    problem = optmesh.CapacityProblem()
    assert optmesh.Instance(name="chain", network=network, problem=problem) == CHAIN


def test_an_instance_is_immutable_and_a_changed_copy_is_checked():
    with pytest.raises(ValueError, match="frozen"):
        CHAIN.network.nodes[0].radios = 5
    with pytest.raises(optmesh.InputError, match="too few"):
        CHAIN.replace(problem=CHAIN.problem.replace(total_radios=1))


def test_from_frames():
    nodes = pd.DataFrame({"x": [0, 200, 400], "y": 0.0, "gateway": [True, None, np.nan]}, [*"gab"])
    links = pd.DataFrame({"source": ["g", "a"], "target": ["a", "b"], "rate_mbps": pd.NA})
    assert optmesh.from_frames(nodes, links, **COMMON) == CHAIN
    by_range = optmesh.from_frames(nodes, range_m=200, **COMMON)
    assert mesh_of(by_range.network).links == [("g", "a"), ("a", "b")]


def test_from_frames_takes_numbers_as_ids_and_lists_as_demands():
    nodes = pd.DataFrame({"id": [1, 2], "gateway": [1, 0], "uplink_mbps": [None, [1, 2]]})
    links = pd.DataFrame({"source": [1.0], "target": [2.0]})
    network = optmesh.from_frames(nodes, links, **COMMON).network
    assert (network.links[0].target, network.nodes[1].uplink_mbps) == ("2", (1, 2))


def test_from_frames_refuses_a_misspelt_column():
    with pytest.raises(optmesh.InputError, match=r"nodes\[0\].*did you mean 'gateway'"):
        optmesh.from_frames(pd.DataFrame({"id": ["a"], "gatway": [True]}), range_m=1, **COMMON)


def test_from_networkx():
    graph = nx.path_graph("gab")
    nx.set_node_attributes(graph, {r: np.array([200 * at, 0]) for at, r in enumerate("gab")}, "pos")
    graph.nodes["g"].update(gateway=True, colour="red")
    assert optmesh.from_networkx(graph, **COMMON) == CHAIN


def test_a_directed_graph_gives_each_direction_its_rate():
    graph = nx.DiGraph([(0, 1, {"rate_mbps": 6}), (1, 0, {"rate_mbps": 3})])
    (link,) = optmesh.from_networkx(graph, problem={"place_gateways": 1}, **COMMON).network.links
    assert (link.source, link.rate_mbps, link.reverse_rate_mbps) == ("0", 6, 3)


@pytest.mark.parametrize("routers", [2, 13, 80])
@pytest.mark.parametrize("layout", ["grid", "random", "clustered"])
def test_a_generated_network_is_connected_and_repeatable(layout, routers):
    instance, again, other = (optmesh.generate(layout, routers=routers, seed=s) for s in (5, 5, 6))
    graph = nx.Graph(mesh_of(instance.network).links)
    assert (len(graph), nx.is_connected(graph)) == (routers, True)
    assert sum(node.gateway for node in instance.network.nodes) == 2
    assert instance == again
    assert (instance.network == other.network) == (layout == "grid")


def test_the_grid_is_the_papers():
    ours = optmesh.load("capacity-grid-4x4")
    theirs = optmesh.load(CASES / "capacity-4x4-per-router.json")
    for instance in ours, theirs:
        corners = {(node.x, node.y) for node in instance.network.nodes if node.gateway}
        assert (corners, len(mesh_of(instance.network).links)) == ({(0, 0), (600, 600)}, 24)
    assert ours.problem == theirs.problem


def test_the_bundled_files_are_what_their_recipes_make():
    made = {instance.name: instance for instance in bundled_instances()}
    assert made == {name: optmesh.load(name) for name in bundled_files()}
