"""Instances that are built in code, from DataFrames, from graphs and by the generator."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import optmesh
from optmesh.instances.catalogue import example_files
from optmesh.instances.recipes import bundled_instances
from optmesh.network.mesh import mesh_of
from tests.support import CASES, chain_instance

# The gateway g and the routers a and b, in a line and 200 m apart.
CHAIN = optmesh.Instance(**chain_instance())
CHAIN_ARGUMENTS = {"channels": [36, 40], "rate_mbps": 12, "radios": 2, "name": "chain"}


def test_an_instance_can_be_built_from_records():
    network = optmesh.Network(
        nodes=[
            optmesh.Node(id=router, x=x, y=0, radios=2, gateway=router == "g")
            for router, x in [("g", 0), ("a", 200), ("b", 400)]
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


def test_from_frames_takes_ids_from_the_index_and_skips_empty_cells():
    nodes = pd.DataFrame(
        {"x": [0, 200, 400], "y": 0.0, "gateway": [True, None, np.nan]}, index=["g", "a", "b"]
    )
    links = pd.DataFrame({"source": ["g", "a"], "target": ["a", "b"], "rate_mbps": pd.NA})
    assert optmesh.from_frames(nodes, links, **CHAIN_ARGUMENTS) == CHAIN
    by_range = optmesh.from_frames(nodes, range_m=200, **CHAIN_ARGUMENTS)
    assert mesh_of(by_range.network).links == [("g", "a"), ("a", "b")]


def test_from_frames_takes_numbers_as_ids_and_lists_as_demands():
    nodes = pd.DataFrame({"id": [1, 2], "gateway": [1, 0], "uplink_mbps": [None, [1, 2]]})
    links = pd.DataFrame({"source": [1.0], "target": [2.0]})
    network = optmesh.from_frames(nodes, links, **CHAIN_ARGUMENTS).network
    assert (network.links[0].target, network.nodes[1].uplink_mbps) == ("2", (1, 2))


def test_from_frames_refuses_a_misspelt_column():
    with pytest.raises(optmesh.InputError, match=r"nodes\[0\].*did you mean 'gateway'"):
        optmesh.from_frames(
            pd.DataFrame({"id": ["a"], "gatway": [True]}), range_m=1, **CHAIN_ARGUMENTS
        )


def test_from_networkx_reads_positions_and_ignores_unknown_attributes():
    graph = nx.path_graph(["g", "a", "b"])
    positions = {"g": np.array([0, 0]), "a": np.array([200, 0]), "b": np.array([400, 0])}
    nx.set_node_attributes(graph, positions, "pos")
    graph.nodes["g"].update(gateway=True, colour="red")
    assert optmesh.from_networkx(graph, **CHAIN_ARGUMENTS) == CHAIN


def test_a_directed_graph_gives_each_direction_its_rate():
    graph = nx.DiGraph([(0, 1, {"rate_mbps": 6}), (1, 0, {"rate_mbps": 3})])
    instance = optmesh.from_networkx(graph, problem={"place_gateways": 1}, **CHAIN_ARGUMENTS)
    (link,) = instance.network.links
    assert (link.source, link.rate_mbps, link.reverse_rate_mbps) == ("0", 6, 3)


@pytest.mark.parametrize("routers", [2, 13, 80])
@pytest.mark.parametrize("layout", ["grid", "random", "clustered"])
def test_a_generated_network_is_connected_and_repeatable(layout, routers):
    instance = optmesh.generate(layout, routers=routers, seed=5)
    graph = nx.Graph(mesh_of(instance.network).links)
    assert len(graph) == routers
    assert nx.is_connected(graph)
    assert sum(node.gateway for node in instance.network.nodes) == 2
    assert optmesh.generate(layout, routers=routers, seed=5) == instance

    with_other_seed = optmesh.generate(layout, routers=routers, seed=6)
    if layout == "grid":
        assert with_other_seed.network == instance.network
    else:
        assert with_other_seed.network != instance.network


def test_the_bundled_grid_matches_the_reference_case():
    bundled = optmesh.load("capacity-grid-4x4")
    reference = optmesh.load(CASES / "capacity-4x4-per-router.json")
    for instance in (bundled, reference):
        gateway_positions = {(node.x, node.y) for node in instance.network.nodes if node.gateway}
        assert gateway_positions == {(0, 0), (600, 600)}
        assert len(mesh_of(instance.network).links) == 24
    assert bundled.problem == reference.problem


def test_the_bundled_files_are_what_their_recipes_make():
    made = {instance.name: instance for instance in bundled_instances()}
    assert made == {name: optmesh.load(name) for name in example_files()}
