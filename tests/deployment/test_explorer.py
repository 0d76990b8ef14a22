"""The data of the report's interactive map, and where it draws the routers."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import optmesh
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.setup import current_setup
from optmesh.report.explorer.content import map_content
from optmesh.report.explorer.placement import place_in_schematic, place_to_scale
from optmesh.report.plots.labels import LabelPlacer
from optmesh.report.plots.network import NetworkMap
from tests.deployment.paper_meshes import line, result_of, result_of_setup
from tests.report.support import new_axes
from tests.support import NETWORKS, needs_networks


def content_of(result):
    return map_content(result, NetworkMap(result))


@pytest.mark.parametrize("seed", range(10))
def test_every_router_has_its_own_spot_and_only_a_true_one_is_called_stated(seed):
    """Routers stand on a few roofs, in five chains. One is far out, and a chain has no position."""
    rng = np.random.default_rng(seed)
    islands = np.repeat(np.arange(5), 6)
    links = np.array([(a, a + 1) for a in range(29) if islands[a] == islands[a + 1]])
    stated = rng.integers(0, 4, (30, 2)) * 100.0
    stated[(rng.random(30) < 0.3) | (islands == 4)] = np.nan
    stated[0] = 1e6

    schematic = place_in_schematic(links, islands)
    positions, origins, is_far = place_to_scale(stated, links, schematic, islands)
    origins = np.array(origins)
    assert pdist(schematic).min() > 1
    assert pdist(positions).min() > 0.05
    assert ((origins == "stated") == (positions == stated).all(axis=1)).all()
    assert (np.isin(origins, ["inferred", "unknown"]) == np.isnan(stated[:, 0])).all()
    assert np.abs(positions - stated)[origins == "shared"].max() < 10
    assert is_far[0]
    assert np.abs(positions[~is_far]).max() < 1000
    in_box = origins == "unknown"
    assert in_box[islands == 4].all()
    assert positions[in_box, 0].min() > positions[~in_box & ~is_far, 0].max()


def test_a_mesh_across_the_180th_meridian_stays_in_one_piece():
    document = line("ga", "g")
    for node, lon in zip(document["network"]["nodes"], (179.999, -179.999), strict=True):
        node |= {"lat": -16.8, "lon": lon}
    points = content_of(result_of(document, {}))["layouts"]["toScale"]["points"]
    assert points == [[-16.8, 179.999], [-16.8, 180.001]]


def test_a_plane_is_drawn_in_metres():
    document = line("gab", "g")
    for node, x in zip(document["network"]["nodes"], (1000, 1300, 1400), strict=True):
        node |= {"x": x, "y": 2 * x}
    layout = content_of(result_of(document, {}))["layouts"]["toScale"]
    assert (layout["unit"], layout["points"]) == ("metres", [[-300, -600], [0, 0], [100, 200]])


def test_no_map_draws_a_candidate_that_is_not_bought():
    document = line("gab", "g")
    network = document["network"]
    for node in network["nodes"]:
        node["interfaces"].append({"id": "new", "band": "5", "price": 60})
    ends = {"source": "g", "target": "b"}
    network["links"] += [
        {**ends, "wired": True, "price": 150},
        {**ends, "source_interface": "new", "target_interface": "new"},
    ]
    result = result_of(document, {})
    content = content_of(result)
    assert [link["ends"] for link in content["links"]] == [[0, 1], [1, 2]]
    assert [len(router["radios"]) for router in content["routers"]] == [1, 1, 1]
    legend = NetworkMap(result).draw(new_axes()).get_legend()
    assert "not in use" not in {text.get_text() for text in legend.get_texts()}


def test_a_bought_radio_and_a_bought_cable_exist_only_under_the_plan():
    document = line("gab", "g")
    document["problem"]["budget"] = 210
    network = document["network"]
    network["nodes"][1]["interfaces"].append({"id": "new", "band": "2.4", "price": 60})
    network["links"].append({"source": "g", "target": "b", "wired": True, "price": 150})
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    setup = current_setup(data)
    setup.channels[data.interface_number["a", "new"]] = data.channel_index[0, 6]
    setup.bought_links[2] = True
    content = content_of(result_of_setup(instance, setup))

    cable = content["links"][2]
    assert (cable["today"], cable["plan"], cable["isBought"]) == (None, "cable", True)
    radios = content["routers"][1]["radios"]
    assert [(radio["today"], radio["plan"]) for radio in radios] == [(1, 1), (None, 6)]
    assert [len(router["purchases"]) for router in content["routers"]] == [1, 1, 1]
    assert [content["routers"][2][state]["nextLink"] for state in ("today", "plan")] == [1, 2]


def test_a_static_map_marks_a_gateway_without_a_position():
    document = line("gab", "g")
    for node, x in zip(document["network"]["nodes"][1:], (0, 100), strict=True):
        node |= {"x": x, "y": 0}
    legend = NetworkMap(result_of(document, {})).draw(new_axes()).get_legend()
    gateways = [text.get_text() for text in legend.get_texts() if "gateway" in text.get_text()]
    assert gateways == ["gateway, not at its true place"]


def test_a_label_of_a_static_map_can_be_kept_off_a_link():
    """The link goes up from the router, where a label is tried first."""
    ax = new_axes()
    ax.set(xlim=(-1, 1), ylim=(-1, 1))
    router = np.zeros(2)
    labels = LabelPlacer(ax, router[None], router_radius=5)
    with labels.keeping_off(np.array([[router, [0, 1]]])):
        labels.add_beside(router, "below", 8)
    labels.add_beside(router, "above", 8)
    assert [np.sign(text.xyann[1]) for text in ax.texts] == [-1, 1]


@needs_networks
def test_the_map_of_leipzig_agrees_with_the_tables():
    path = NETWORKS / "freifunk-leipzig.json"
    instance = optmesh.import_file(path, kind="deployment", country="DE").instance
    result = optmesh.solve(instance, "current")
    content = content_of(result)
    layout = content["layouts"]["toScale"]
    for index, node in enumerate(result.nodes.itertuples()):
        state = content["routers"][index]["plan"]
        if node.gateway:
            assert float(state["relayedMbps"]) == pytest.approx(node.passed_mbps, rel=0.01)
        else:
            ends = content["links"][state["nextLink"]]["ends"]
            assert {content["routers"][end]["id"] for end in ends} == {node.router, node.next_hop}
            mbps = node.uplink_mbps + node.downlink_mbps
            assert float(state["mbps"]) == pytest.approx(mbps, rel=0.01)
        is_true_place = layout["points"][index] == pytest.approx([node.lat, node.lon], abs=1e-7)
        assert is_true_place == (layout["origins"][index] == "stated")
