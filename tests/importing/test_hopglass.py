"""Importing the nodes.json and graph.json of HopGlass and of the old meshviewer."""

import pytest

import optmesh
from tests.importing.community import cables_of, clean, gateways_of, radio_links_of
from tests.support import DELETE, with_changes, write_document


def make_node(name, *, online=True, gateway=False, **interfaces):
    return {
        "flags": {"online": online, "gateway": gateway},
        "nodeinfo": {
            "node_id": name,
            "hostname": name.title(),
            "owner": {"contact": "PRIVATE"},
            "network": {"mesh": {"bat0": {"interfaces": interfaces}}},
        },
        "statistics": {},
    }


NODES = {
    "version": 2,
    "nodes": [
        make_node("server", gateway=True, tunnel=["0a:00"]),
        make_node("cellar", tunnel=["0b:00"], other=["0b:01"]),
        make_node("mast", wireless=["0c:00"], other=["0c:01"]),
        make_node("barn", wireless=["0d:00"]),
        make_node("well", wireless=["0e:00"]),
        make_node("kiln", online=False),
    ],
}
NODES["nodes"][3]["nodeinfo"].update(
    location={"latitude": 47.2, "longitude": 8.3, "altitude": 400},
    hardware={"model": "TP-Link TL-WR841N/ND v9"},
)
NODES["nodes"][3]["statistics"] = {"gateway": "server", "gateway_nexthop": "mast"}
# The graph lists its nodes in another order, and knows the last one only by its address.
GRAPH_NODES = [
    {"id": f"mac-{name}", "node_id": name} for name in ("well", "barn", "mast", "cellar", "server")
] + [{"id": "0f:00"}]
WELL, BARN, MAST, CELLAR, SERVER, STRANGER = range(6)


def make_graph(links, *, directed):
    rows = [{"source": one, "target": other, "tq": tq, **more} for one, other, tq, more in links]
    return {"version": 1, "batadv": {"directed": directed, "nodes": GRAPH_NODES, "links": rows}}


GRAPH = make_graph(
    [
        (SERVER, CELLAR, 1, {"type": "fastd"}),
        (CELLAR, MAST, 1, {"type": "Other"}),
        (MAST, BARN, 1.25, {"type": "wireless"}),
        (BARN, MAST, 2, {"type": "wireless"}),
        (BARN, WELL, 4, {"type": "wireless"}),
        (MAST, WELL, 1, {"type": "wireless"}),
        (WELL, MAST, 255, {"type": "wireless"}),
        (STRANGER, WELL, 1, {"type": "wireless"}),
    ],
    directed=True,
)
OLD_GRAPH = make_graph(
    [
        (SERVER, CELLAR, 1, {"vpn": True}),
        (CELLAR, MAST, 1, {"vpn": False}),
        (MAST, BARN, 2, {"vpn": False, "bidirect": True}),
        (BARN, WELL, 4, {"vpn": False}),
        (MAST, WELL, 0, {"vpn": False}),
    ],
    directed=False,
)
OLD_NODES = {"version": 1, "nodes": {node["nodeinfo"]["node_id"]: node for node in NODES["nodes"]}}


def write_files(nodes=NODES, graph=GRAPH):
    return [write_document("nodes.json", nodes), write_document("graph.json", graph)]


@pytest.mark.parametrize("graph", [GRAPH, OLD_GRAPH], ids=["directed", "undirected"])
@pytest.mark.parametrize("nodes", [NODES, OLD_NODES], ids=["version 2", "version 1"])
@pytest.mark.parametrize("order", [1, -1])
def test_every_version_gives_the_same_network(nodes, graph, order):
    imported = optmesh.import_file(write_files(nodes, graph)[::order])
    instance = imported.instance
    assert [node.name for node in instance.network.nodes] == ["Cellar", "Mast", "Barn", "Well"]
    assert radio_links_of(instance) == {("barn", "mast"): 12, ("barn", "well"): 6}
    assert cables_of(instance) == {("cellar", "mast")}
    assert gateways_of(instance) == ["cellar"]
    assert [node.lat for node in instance.network.nodes] == [None, None, 47.2, None]
    assert "PRIVATE" not in imported.summary + str(instance.to_dict())


def test_the_summary_accounts_for_everything_else():
    summary = optmesh.import_file(write_files()).summary
    for text in (
        "1 VPN server outside the mesh: Server",
        "1 link with a quality or rate of 0",
        "1 link to a router that is not in the file",
        "2 links listed in one direction only",
        "nodeinfo.owner (5)",
        "nodeinfo.location.altitude (1)",
    ):
        assert text in summary


def test_the_hardware_is_kept():
    nodes = with_changes(NODES, {"nodes.3.statistics.airtime": [{"frequency": 2437}]})
    cleaned = clean(write_files(nodes))
    barn = cleaned.hardware["barn"]
    assert (barn.bands, barn.next_hop) == (("2.4",), "mast")
    assert cleaned.nodes["barn"].current_channels == (6,)
    interfaces = [(one.address, one.medium) for one in cleaned.hardware["mast"].interfaces]
    assert interfaces == [("0c:00", "radio"), ("0c:01", "cable")]


def test_parallel_links_keep_the_best_of_each_direction():
    listed = [(MAST, BARN, 4), (BARN, MAST, 1), (MAST, BARN, 2), (BARN, MAST, 5)]
    graph = make_graph([(*link, {"type": "wireless"}) for link in listed], directed=True)
    instance = optmesh.import_file(write_files(graph=graph), gateways=["mast"]).instance
    assert radio_links_of(instance) == {("barn", "mast"): 12}


def test_a_link_of_no_type_is_listed_and_can_be_mapped():
    nodes = with_changes(NODES, {f"nodes.{index}.nodeinfo.network": DELETE for index in (1, 2)})
    paths = write_files(nodes, OLD_GRAPH)
    imported = optmesh.import_file(paths)
    assert ("cellar", "mast") in radio_links_of(imported.instance)
    assert "'untyped' (1), taken as a Wi-Fi link" in imported.summary
    mapped = optmesh.import_file(paths, words={"untyped": "cable"})
    assert cables_of(mapped.instance) == {("cellar", "mast")}


def test_one_file_alone_names_the_other():
    nodes, graph = write_files()
    with pytest.raises(optmesh.InputError, match=r"are in graph\.json"):
        optmesh.import_file(nodes)
    assert "are in nodes.json" in optmesh.import_file(graph).summary


@pytest.mark.parametrize(
    ("nodes", "graph", "cause"),
    [
        ({}, {"batadv.links.2.source": 6}, r"graph.json: batadv.links\[2\], source: must be the"),
        ({}, {"batadv.links.2.source": -1}, "source: must not be negative"),
        ({}, {"batadv.links.2.tq": 0.5}, "must be at least 1"),
        ({}, {"batadv.links.2.tq": DELETE}, "tq: is required"),
        ({}, {"batadv.links": [{}] * 200_001}, "more than the limit of 200,000"),
        ({"nodes.1.nodeinfo.node_id": DELETE}, {}, r"nodes.json: nodes\[1\], nodeinfo.node_id"),
        ({"nodes.1.flags.online": "perhaps"}, {}, "flags.online"),
    ],
)
def test_a_bad_file_is_refused(nodes, graph, cause):
    paths = write_files(with_changes(NODES, nodes), with_changes(GRAPH, graph))
    with pytest.raises(optmesh.InputError, match=cause):
        optmesh.import_file(paths)
