"""Generated deployment instances."""

import json
import math

import networkx as nx
import pytest

import optmesh
from optmesh.network.regulations import channel_rule


def generate(layout=None, **arguments):
    return optmesh.generate(layout, kind="deployment", **arguments)


@pytest.mark.parametrize(("routers", "islands"), [(1, 1), (2, 1), (60, 1), (14, 7), (90, 6)])
@pytest.mark.parametrize("layout", ["grid", "random", "clustered"])
def test_every_island_has_a_gateway_and_lies_apart(layout, routers, islands):
    instance = generate(layout, routers=routers, islands=islands, seed=3)
    nodes = {node.id: node for node in instance.network.nodes}
    graph = nx.Graph((link.source, link.target) for link in instance.network.links)
    graph.add_nodes_from(nodes)
    parts = list(nx.connected_components(graph))
    assert (len(nodes), len(parts)) == (routers, islands)
    for part in parts:
        assert any(nodes[router].gateway for router in part)
        assert all(
            math.hypot(nodes[inside].x - other.x, nodes[inside].y - other.y) >= 3 * 130
            for inside in part
            for other in nodes.values()
            if other.id not in part
        )
    assert generate(layout, routers=routers, islands=islands, seed=3) == instance


def test_a_town_resembles_a_community_mesh():
    network = generate(routers=400, country="us").network
    points = {node.id: (node.x, node.y) for node in network.nodes}
    assert sum(node.gateway for node in network.nodes) == 50
    assert sum(len(node.interfaces) == 2 for node in network.nodes) in (80, 81)
    radios = {(r.band, r.current_channel, r.width_mhz) for n in network.nodes for r in n.interfaces}
    assert radios == {("2.4", 1, 20), ("5", 36, 40)}
    assert all(channel_rule("US", *radio, outdoor=True) for radio in radios)

    def length(link):
        return math.dist(points[link.source], points[link.target])

    assert 0 < max(length(link) for link in network.links if link.wired) <= 20
    links = [link for link in network.links if link.source_interface == "radio0"]
    short, long = ([x for x in links if low < length(x) <= low + 30] for low in (0, 100))
    assert min(link.rate_mbps for link in short) > max(link.rate_mbps for link in long)
    assert max(link.metric for link in short) < min(link.metric for link in long)


@pytest.mark.parametrize(
    ("arguments", "radio_counts"),
    [({"radios": 1}, {1}), ({"radios": 2}, {2}), ({"country": "RU"}, {1})],  # RU: 5 GHz indoors.
)
def test_the_number_of_radios(arguments, radio_counts):
    assert {len(node.interfaces) for node in generate(**arguments).network.nodes} == radio_counts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channels": 3}, "channels: does not apply to the deployment problem"),
        ({"flows": 3}, "flows: does not apply"),
        ({"radios": 3}, "radios: must be 1 or 2"),
        ({"islands": 13}, "islands: 13 need at least 26 routers"),
        ({"islands": 3, "gateways": 2}, "gateways: must be at least 3"),
        ({"country": "UK"}, "country: unknown country 'UK'"),
        ({"country": "RU", "radios": 2}, "country: RU permits no outdoor channel"),
        ({"kind": "capacity", "islands": 2}, "islands: does not apply to the capacity problem"),
        ({"kind": "utility", "country": "DE"}, "country: does not apply to the utility problem"),
        ({"layout": "deployment"}, "is a kind of problem, not a layout"),
    ],
)
def test_arguments_that_make_no_sense_are_refused(arguments, message):
    with pytest.raises(optmesh.InputError, match=message):
        optmesh.generate(**{"kind": "deployment", **arguments})


def test_the_command_makes_the_same_instance(cli):
    flags = ["--kind", "deployment", "--islands", "3", "--country", "FR", "--set", "max_changes=2"]
    expected = generate(islands=3, country="FR", problem={"max_changes": 2})
    assert optmesh.Instance(**json.loads(cli("generate", *flags).out)) == expected
